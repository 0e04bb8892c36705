//! The rate of change of every species at every node, and its Jacobian.

use super::rate::gather;
use super::{Exchange, Mean, Species};
use crate::Result;
use crate::equation::transient::bonds::{Conductances, dot};
use crate::equation::transient::data::{CHUNK, Face, faces, site};
use crate::geometry::{Field, Nodes, Site};
use crate::linear::BlockMatrix;
use crate::parallel;

/// The right side of the transport equation. Values run through the species of one node before
/// the next node.
pub(super) struct Operator {
    pub(super) nodes: Nodes,
    pub(super) bonds: Conductances,
    pub(super) species: Vec<Species>,
    velocity: Vec<Field>,
    upwind: f64,
    means: Vec<Mean>,
    /// For each value, the boundary part that prescribes it.
    pub(super) held: Vec<Option<usize>>,
    /// The faces through which a species is exchanged.
    open: Vec<(usize, Face)>,
    t: f64,
    /// Half the volume that flows along each directed bond in unit time.
    flows: Vec<f64>,
    /// For each value, `[a, b]` of the inflow `a - b c` through the boundary.
    exchange: Vec<[f64; 2]>,
    /// At the concentrations last evaluated.
    pub(super) diffusivities: Vec<f64>,
}

impl Operator {
    pub(super) fn new(
        nodes: Nodes,
        bonds: Conductances,
        species: Vec<Species>,
        velocity: Vec<Field>,
        upwind: f64,
        mean: Option<Mean>,
    ) -> Result<Self> {
        let count = species.len();
        let (mut held, mut open) = (vec![None; nodes.len() * count], Vec::new());
        for (s, species) in species.iter().enumerate() {
            for face in faces(&nodes, &species.boundaries)? {
                let held = &mut held[face.node * count + s];
                match face.part.map(|part| &species.boundaries[part].condition) {
                    Some(Exchange::Value(_)) => *held = face.part.max(*held),
                    Some(_) => open.push((s, face)),
                    None => {}
                }
            }
        }
        let natural = |species: &Species| {
            if species.diffusivity.slopes.is_empty() {
                Mean::Harmonic
            } else {
                Mean::Arithmetic
            }
        };
        let mut operator = Self {
            means: species
                .iter()
                .map(|species| mean.unwrap_or_else(|| natural(species)))
                .collect(),
            exchange: vec![[0.0; 2]; held.len()],
            diffusivities: vec![0.0; held.len()],
            nodes,
            bonds,
            species,
            velocity,
            upwind,
            held,
            open,
            t: 0.0,
            flows: Vec::new(),
        };
        operator.set_time(0.0);
        Ok(operator)
    }

    /// Takes the velocity and the boundary's fluxes at `t`.
    pub(super) fn set_time(&mut self, t: f64) {
        if self.flows.is_empty() || self.t != t && self.velocity.iter().any(|v| v.varies_in_time) {
            let flows = |node: usize| {
                let this = &*self;
                this.bonds.of(node).iter().map(move |bond| {
                    let position =
                        [0, 1, 2].map(|a| this.nodes.positions()[node][a] + 0.5 * bond.vector[a]);
                    0.5 * bond.conductance
                        * dot(
                            this.velocity_at(
                                &Site {
                                    index: node,
                                    position,
                                },
                                t,
                            ),
                            bond.vector,
                        )
                })
            };
            self.flows = parallel::ranges(self.nodes.len(), CHUNK, |nodes| {
                nodes.flat_map(flows).collect::<Vec<_>>()
            })
            .concat();
        }
        self.t = t;
        let count = self.species.len();
        self.open
            .iter()
            .for_each(|(s, face)| self.exchange[face.node * count + s] = [0.0; 2]);
        for &(s, face) in &self.open {
            let here = site(&self.nodes, face.node);
            let terms = match face
                .part
                .map(|part| &self.species[s].boundaries[part].condition)
            {
                Some(Exchange::Flux { flux, robin }) => [flux.at(&here, t), robin.at(&here, t)],
                Some(Exchange::Inflow(value)) => {
                    let speed = (-dot(self.velocity_at(&here, t), face.normal)).max(0.0);
                    [speed * value.at(&here, t), speed]
                }
                _ => [0.0; 2],
            };
            let area = self.bonds.area(face.node, face.normal);
            (0..2).for_each(|k| self.exchange[face.node * count + s][k] += area * terms[k]);
        }
    }

    fn velocity_at(&self, site: &Site, t: f64) -> [f64; 3] {
        [0, 1, 2].map(|a| self.velocity.get(a).map_or(0.0, |v| v.at(site, t)))
    }

    /// Overwrites the prescribed ones among the concentrations `c` with their values at `t`.
    pub(super) fn prescribe(&self, c: &mut [f64], t: f64) {
        let count = self.species.len();
        for (n, part) in self.held.iter().enumerate() {
            if let Some(Exchange::Value(value)) =
                part.map(|part| &self.species[n % count].boundaries[part].condition)
            {
                c[n] = value.at(&site(&self.nodes, n / count), t);
            }
        }
    }

    pub(super) fn set_diffusivities(&mut self, c: &[f64]) {
        let (count, species, nodes, t) = (self.species.len(), &self.species, &self.nodes, self.t);
        parallel::chunks(&mut self.diffusivities, CHUNK * count, |start, values| {
            let mut variables = Vec::new();
            for (node, values) in (start / count..).zip(values.chunks_exact_mut(count)) {
                gather(
                    &mut variables,
                    nodes.positions()[node],
                    t,
                    &c[node * count..][..count],
                );
                values
                    .iter_mut()
                    .zip(species)
                    .for_each(|(value, species)| *value = (species.diffusivity.value)(&variables));
            }
        });
    }

    /// Calls `visit(j, a, slopes)` for each bond of node `i`, which adds `a (c_j - c_i)` to the
    /// amount of species `s` there. The slopes are those of `a` by the diffusivity at either end.
    #[inline]
    fn for_each_bond(&self, i: usize, s: usize, mut visit: impl FnMut(usize, f64, [f64; 2])) {
        let count = self.species.len();
        let carried = f64::from(self.species[s].carried);
        for (bond, flow) in self.bonds.of(i).iter().zip(&self.flows[self.bonds.span(i)]) {
            let ends = [i, bond.to].map(|node| self.diffusivities[node * count + s]);
            let (diffusivity, slopes) = self.means[s].of(ends);
            let flow = carried * flow;
            let spread = bond.conductance * diffusivity + self.upwind * flow.abs();
            // With less diffusion than this the bond's weight would be negative, and a
            // concentration could fall below zero.
            if spread < flow.abs() {
                visit(bond.to, flow.abs() - flow, [0.0; 2]);
            } else {
                visit(
                    bond.to,
                    spread - flow,
                    slopes.map(|slope| slope * bond.conductance),
                );
            }
        }
    }

    /// Writes how fast the concentrations `c` change; zero where they are prescribed.
    pub(super) fn rates(&mut self, c: &[f64], rates: &mut [f64]) {
        self.set_diffusivities(c);
        let count = self.species.len();
        parallel::chunks(rates, CHUNK * count, |start, rates| {
            let mut variables = Vec::new();
            for (i, rates) in (start / count..).zip(rates.chunks_exact_mut(count)) {
                gather(
                    &mut variables,
                    self.nodes.positions()[i],
                    self.t,
                    &c[i * count..][..count],
                );
                for (s, species) in self.species.iter().enumerate() {
                    let own = i * count + s;
                    let mut gain = self.exchange[own][0] - self.exchange[own][1] * c[own];
                    self.for_each_bond(i, s, |j, a, _| gain += a * (c[j * count + s] - c[own]));
                    rates[s] = match self.held[own] {
                        Some(_) => 0.0,
                        None => {
                            gain / self.nodes.points().volumes()[i]
                                + (species.reaction.value)(&variables)
                        }
                    };
                }
            }
        });
    }

    /// The identity less `factor` times the Jacobian of the rates, at the `c` last evaluated.
    pub(super) fn jacobian(&self, c: &[f64], factor: f64) -> BlockMatrix {
        let (count, n) = (self.species.len(), self.nodes.len());
        let variables = |node: usize| {
            let mut variables = Vec::new();
            gather(
                &mut variables,
                self.nodes.positions()[node],
                self.t,
                &c[node * count..][..count],
            );
            variables
        };
        let slopes: Vec<Vec<(usize, f64)>> = (0..n * count)
            .map(|k| match &self.species[k % count].diffusivity {
                diffusivity if diffusivity.slopes.is_empty() => Vec::new(),
                diffusivity => diffusivity.slopes_at(&variables(k / count)).collect(),
            })
            .collect();
        BlockMatrix::from_rows([n; 2], [count; 2], |i, row| {
            let (variables, weight) = (variables(i), factor / self.nodes.points().volumes()[i]);
            for (s, species) in self.species.iter().enumerate() {
                let own = i * count + s;
                row.block(i)[s * count + s] += 1.0;
                if self.held[own].is_some() {
                    continue;
                }
                row.block(i)[s * count + s] += weight * self.exchange[own][1];
                for (by, slope) in species.reaction.slopes_at(&variables) {
                    row.block(i)[s * count + by] -= factor * slope;
                }
                self.for_each_bond(i, s, |j, a, by_end| {
                    row.block(i)[s * count + s] += weight * a;
                    row.block(j)[s * count + s] -= weight * a;
                    for (node, by_end) in [i, j].into_iter().zip(by_end) {
                        for &(by, slope) in &slopes[node * count + s] {
                            row.block(node)[s * count + by] -=
                                weight * by_end * slope * (c[j * count + s] - c[own]);
                        }
                    }
                });
            }
        })
    }

    /// The fastest relative rate at which any value is drained, at the `c` last evaluated. A step
    /// of forward Euler within its inverse keeps every concentration from turning negative.
    pub(super) fn stiffness(&self, c: &[f64]) -> f64 {
        let count = self.species.len();
        let (mut variables, mut fastest) = (Vec::new(), 0.0);
        for own in (0..c.len()).filter(|&own| self.held[own].is_none()) {
            let (i, s) = (own / count, own % count);
            gather(
                &mut variables,
                self.nodes.positions()[i],
                self.t,
                &c[i * count..][..count],
            );
            let mut drain = self.exchange[own][1];
            self.for_each_bond(i, s, |_, a, _| drain += a);
            let reaction = self.species[s]
                .reaction
                .slopes_at(&variables)
                .find(|slope| slope.0 == s);
            fastest = f64::max(
                fastest,
                drain / self.nodes.points().volumes()[i]
                    + reaction.map_or(0.0, |slope| slope.1.abs()),
            );
        }
        fastest
    }

    /// The diffusion that keeping species `s` positive adds, over the diffusion that it has.
    pub(super) fn added_diffusion(&self, s: usize) -> f64 {
        let count = self.species.len();
        let (mut added, mut own) = (0.0, 0.0);
        for i in (0..self.nodes.len()).filter(|_| self.species[s].carried) {
            for (bond, flow) in self.bonds.of(i).iter().zip(&self.flows[self.bonds.span(i)]) {
                let (spread, moment) = (
                    bond.conductance * self.diffusivities[i * count + s],
                    dot(bond.vector, bond.vector),
                );
                added += ((1.0 - self.upwind) * flow.abs() - spread).max(0.0) * moment;
                own += spread * moment;
            }
        }
        if own > 0.0 { added / own } else { 0.0 }
    }
}
