//! One time step of a conservation law, and its stability limit.

use std::borrow::Cow;

use super::kinetic::KineticFaces;
use super::law::spread;
use super::upwind::Link;
use super::{Conservation, Edge, Law};
use crate::equation::Errors;
use crate::equation::ideal_gas::{Conserved, GasState};
use crate::equation::transient::Scheme;
use crate::equation::transient::bonds::dot;
use crate::equation::transient::data::{CHUNK, Sampled, integral, nodal_errors, site};
use crate::equation::transient::evolution::{
    Evolution, Limit, Setback, Sizes, Solved, Tally, Unknown, component,
};
use crate::equation::transient::run::digits;
use crate::geometry::{Field, Nodes, Points};
use crate::parallel;

/// The fraction of the longest monotone step that is taken.
const SAFETY: f64 = 0.9;

/// The upwind operator along one axis of the grid.
pub(super) struct Axis {
    pub(super) fractions: Vec<f64>,
    /// The largest stable Courant number.
    pub(super) stable: f64,
    pub(super) lines: Vec<[usize; 2]>,
}

pub(super) struct UpwindScheme {
    pub(super) problem: Conservation,
    pub(super) nodes: Nodes,
    pub(super) links: Vec<Link>,
    pub(super) axes: Vec<Axis>,
    pub(super) horizon: f64,
    pub(super) velocity: Vec<Sampled>,
    pub(super) source: Vec<Sampled>,
    /// For each node, the boundary part that prescribes its state.
    pub(super) held: Vec<Option<usize>>,
    /// The node and the area times the normal of each face of a wall.
    pub(super) walls: Vec<(usize, [f64; 3])>,
    /// For each node and axis, how far the boundary across that axis is open, from 0 to 1.
    pub(super) open: Vec<[f64; 3]>,
    /// In place of the upwind operator along the axes.
    pub(super) kinetic: Option<KineticFaces>,
    pub(super) steps: usize,
}

impl UpwindScheme {
    pub(super) fn state_of(&self, fields: &[Field], node: usize, t: f64) -> Conserved {
        let values: Vec<f64> = fields
            .iter()
            .map(|field| field.at(&site(&self.nodes, node), t))
            .collect();
        self.problem.law.conserved(&values)
    }

    fn velocity_at(&self, node: usize) -> [f64; 3] {
        [0, 1, 2].map(|a| {
            self.velocity
                .get(a)
                .map_or(0.0, |component| component.values[node])
        })
    }

    fn split(&self, state: &[Conserved], node: usize, normal: [f64; 3]) -> [Conserved; 2] {
        self.problem
            .law
            .split(&state[node], self.velocity_at(node), normal)
    }

    /// Imposes the prescribed states, and stops a gas from moving through a wall.
    pub(super) fn constrain(&self, state: &mut [Conserved], t: f64) {
        for &(node, area) in &self.walls {
            let q = &mut state[node];
            let through = dot([q[1], q[2], q[3]], area) / dot(area, area).max(f64::MIN_POSITIVE);
            (0..3).for_each(|a| q[1 + a] -= through * area[a]);
        }
        for node in self.nodes.boundary() {
            if let Some(Edge::State(fields)) =
                self.held[node].map(|part| &self.problem.boundaries[part].condition)
            {
                state[node] = self.state_of(fields, node, t);
            }
        }
    }

    /// The first place where a gas has no positive density or pressure.
    pub(super) fn unphysical(&self, state: &[Conserved]) -> Option<String> {
        let Law::Euler { gamma } = self.problem.law else {
            return None;
        };
        state.iter().enumerate().find_map(|(node, q)| {
            let gas = GasState::new(q, gamma);
            let (name, value) = [("density", gas.density), ("pressure", gas.pressure)]
                .into_iter()
                .find(|value| value.1 <= 0.0)?;
            let sign = if value < 0.0 {
                format!("negative ({})", digits(value))
            } else {
                "zero".into()
            };
            Some(format!(
                "the {name} is {sign} at {}",
                self.nodes.describe(node)
            ))
        })
    }

    /// What leaves each node in unit time. Each face's flux is taken less the node's own, which
    /// changes nothing at an inner node and supplies the flux through the boundary at any other.
    /// `given` has the fluxes along each axis through each node's high face, unless they are the upwind ones.
    fn outflow(&self, state: &[Conserved], given: Option<&[Vec<Conserved>]>) -> Vec<Conserved> {
        let along = |a: usize| -> Vec<[Conserved; 2]> {
            let normal = [0, 1, 2].map(|b| f64::from(a == b));
            let mut splits = vec![[[0.0; 5]; 2]; state.len()];
            parallel::fill(&mut splits, CHUNK, |node| self.split(state, node, normal));
            splits
        };
        let splits: Vec<_> = (0..self.axes.len()).map(along).collect();
        let mut outflow = vec![[0.0; 5]; state.len()];
        for link in &self.links {
            let own = link.ends.map(|node| {
                link.axis
                    .map_or_else(|| self.split(state, node, link.normal), |a| splits[a][node])
            });
            let mut flux = [0.0; 5];
            for side in 0..2 {
                let Some(a) = link.axis else {
                    (0..5).for_each(|k| flux[k] += own[side][side][k]);
                    continue;
                };
                if let Some(given) = given {
                    flux = given[a][link.ends[0]];
                    break;
                }
                let mut node = link.ends[side];
                for fraction in &self.axes[a].fractions {
                    (0..5).for_each(|k| flux[k] += fraction * splits[a][node][side][k]);
                    node = self.axes[a].lines[node][side];
                }
            }
            for ((node, own), sign) in link.ends.into_iter().zip(own).zip([1.0, -1.0]) {
                // The cell of a node at an open end reaches as far beyond it as within.
                let open = dot(self.open[node], link.normal.map(|c| c * c)).min(1.0);
                let area = sign * link.area * (1.0 - 0.5 * open);
                (0..5).for_each(|k| outflow[node][k] += area * (flux[k] - own[0][k] - own[1][k]));
            }
        }
        if !self.velocity.is_empty() {
            for &(node, area) in &self.walls {
                outflow[node][0] -= self
                    .split(state, node, area)
                    .iter()
                    .map(|part| part[0])
                    .sum::<f64>();
            }
        }
        outflow
    }

    /// Sets `new` to the state at `t + dt`, with the fluxes that are `given` or else the upwind ones.
    fn update(
        &self,
        old: &[Conserved],
        new: &mut [Conserved],
        given: Option<&[Vec<Conserved>]>,
        t: f64,
        dt: f64,
    ) {
        let (outflow, mut source) = (self.outflow(old, given), vec![0.0; self.source.len()]);
        for (node, (q, volume)) in new.iter_mut().zip(self.points().volumes()).enumerate() {
            source
                .iter_mut()
                .zip(&self.source)
                .for_each(|(value, source)| *value = source.values[node]);
            let source = spread(&source);
            (0..5).for_each(|k| q[k] = old[node][k] + dt * (source[k] - outflow[node][k] / volume));
        }
        self.constrain(new, t + dt);
    }

    /// The speed of signals through a face at one of its nodes, and the Courant numbers that are stable
    /// and monotone there.
    fn signal(&self, link: &Link, node: usize, q: &Conserved) -> (f64, [f64; 2]) {
        let courant = match (link.axis, &self.kinetic) {
            (Some(a), Some(kinetic)) => return (kinetic.signal_speed(q, a), [1.0; 2]),
            (Some(a), None) => {
                let axis = &self.axes[a];
                [axis.stable, axis.stable.min(axis.fractions[0].recip())]
            }
            (None, _) => [1.0; 2],
        };
        let law = &self.problem.law;
        (law.speed(q, self.velocity_at(node), link.normal), courant)
    }
}

impl Evolution for UpwindScheme {
    fn points(&self) -> &Points {
        self.nodes.points()
    }

    fn scheme(&self) -> Scheme {
        Scheme::ForwardEuler
    }

    fn limit(&mut self, state: &[f64], t: f64) -> Option<Limit> {
        self.velocity
            .iter_mut()
            .for_each(|component| component.update(&self.nodes, t));
        let state = state.as_chunks::<5>().0;
        let mut rates = vec![[0.0; 2]; state.len()];
        for link in &self.links {
            for node in link.ends {
                let (speed, courant) = self.signal(link, node, &state[node]);
                let swept = 0.5 * link.area * speed;
                (0..2).for_each(|k| rates[node][k] += swept / courant[k]);
            }
        }
        let longest = |k: usize| {
            rates
                .iter()
                .zip(self.points().volumes())
                .map(|(rate, volume)| volume / rate[k])
                .fold(f64::INFINITY, f64::min)
        };
        Some(Limit {
            stable: longest(0),
            safe: SAFETY * longest(1),
        })
    }

    fn advance(
        &mut self,
        old: &[f64],
        new: &mut [f64],
        t: f64,
        dt: f64,
    ) -> Result<Solved, Setback> {
        self.steps += 1;
        self.source
            .iter_mut()
            .for_each(|source| source.update(&self.nodes, t + 0.5 * dt));
        let (old, new) = (old.as_chunks::<5>().0, new.as_chunks_mut::<5>().0);
        match &self.kinetic {
            Some(kinetic) => kinetic.advance(old, new, dt, |fluxes, new| {
                self.update(old, new, Some(fluxes), t, dt)
            }),
            None => self.update(old, new, None, t, dt),
        }
        match self.unphysical(new) {
            Some(fault) => Err(Setback::lasting(
                fault,
                "check the sources and boundary states there, or shorten analysis.time_step",
            )),
            None => Ok(Solved::default()),
        }
    }

    fn monitored<'s>(&self, state: &'s [f64]) -> Cow<'s, [f64]> {
        state.into()
    }

    fn unknowns(&self, state: &[f64]) -> Vec<Unknown> {
        let Law::Euler { gamma } = self.problem.law else {
            return vec![Unknown::scalar("u", component(state, 0, 5))];
        };
        let gases: Vec<GasState> = state
            .as_chunks::<5>()
            .0
            .iter()
            .map(|q| GasState::new(q, gamma))
            .collect();
        vec![
            Unknown::scalar("density", gases.iter().map(|gas| gas.density).collect()),
            Unknown::velocity(
                (0..self.axes.len())
                    .map(|a| gases.iter().map(|gas| gas.velocity[a]).collect())
                    .collect(),
            ),
            Unknown::scalar("pressure", gases.iter().map(|gas| gas.pressure).collect()),
        ]
    }

    fn totals(&self, state: &[f64]) -> Vec<(String, f64)> {
        let names: &[_] = if self.velocity.is_empty() {
            &[("mass", 0), ("energy", 4)]
        } else {
            &[("total_u", 0)]
        };
        names
            .iter()
            .map(|&(name, k)| (name.into(), integral(&self.nodes, &component(state, k, 5))))
            .collect()
    }

    fn tally(&self) -> Tally {
        Tally {
            evaluations: self.steps,
            ..Tally::default()
        }
    }

    fn sizes(&self) -> Sizes {
        let free = self.held.iter().filter(|held| held.is_none()).count();
        let reach = |link: &Link| link.axis.map_or(1, |a| self.axes[a].fractions.len());
        Sizes {
            unknowns: free * self.problem.initial.len(),
            bonds: self.links.iter().map(reach).sum(),
            horizon: self.horizon,
        }
    }

    fn errors(&self, state: &[f64], t: f64) -> Option<Errors> {
        let columns = self
            .unknowns(state)
            .into_iter()
            .flat_map(|unknown| unknown.components);
        nodal_errors(&self.nodes, columns.zip(&self.problem.exact), t)
    }
}
