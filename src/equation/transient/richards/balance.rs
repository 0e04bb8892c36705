//! The water balance of one implicit step, and its Jacobian.

use super::soil::{Moisture, Soil};
use crate::equation::transient::bonds::{Bond, Conductances, dot};
use crate::equation::transient::data::CHUNK;
use crate::equation::transient::solves::StepEquations;
use crate::geometry::Nodes;
use crate::linear::BlockMatrix;
use crate::parallel;

/// Below this effective saturation a correction is made to the water content, not to the head.
const DRY: f64 = 0.9;
/// Scales a node's residual down by the size of its fluxes, whose rounding would keep it above the
/// tolerance.
const FLUX_ROUNDING: f64 = 1e-2;
/// The capacity, as a fraction of a typical one, that keeps the Jacobian of a closed, saturated
/// soil regular.
const SATURATED_CAPACITY: f64 = 1e-3;
/// A correction below this fraction of the head is made as it is, since converting it would lose
/// digits.
const SMALL_CORRECTION: f64 = 1e-4;
/// One correction leaves at least this fraction of the saturation, which so stays positive.
const MOST_DRYING: f64 = 0.1;

/// The discretised soil: its nodes, bonds, curves and boundary conditions.
pub(super) struct SoilDomain {
    pub(super) nodes: Nodes,
    pub(super) bonds: Conductances,
    pub(super) soils: Vec<Soil>,
    pub(super) down: [f64; 3],
    /// For each node, the boundary part that prescribes its head.
    pub(super) held: Vec<Option<usize>>,
    /// For each node, the horizontal area through which it drains freely.
    pub(super) drains: Vec<f64>,
}

/// One implicit step. A node's residual is its gain in water content less its net inflow.
pub(super) struct Step<'a> {
    domain: &'a SoilDomain,
    before: Vec<f64>,
    supplies: Vec<f64>,
    dt: f64,
    /// At the heads last evaluated.
    moisture: Vec<Moisture>,
}

impl<'a> Step<'a> {
    /// A step of `dt` from the water contents `before`, with `supplies` in volume per time.
    pub(super) fn new(
        domain: &'a SoilDomain,
        before: Vec<f64>,
        supplies: Vec<f64>,
        dt: f64,
    ) -> Self {
        Self {
            domain,
            before,
            supplies,
            dt,
            moisture: vec![Moisture::default(); domain.soils.len()],
        }
    }

    /// The mean conductivity along a bond of node `i`, and its rise in total head.
    fn along(&self, heads: &[f64], i: usize, bond: &Bond) -> [f64; 2] {
        let conductivity =
            0.5 * (self.moisture[i].conductivity + self.moisture[bond.to].conductivity);
        [
            conductivity,
            heads[bond.to] - heads[i] - dot(self.domain.down, bond.vector),
        ]
    }

    /// What reaches node `i` in unit time from outside the soil, but for a prescribed head.
    fn supplied(&self, i: usize) -> f64 {
        self.supplies[i] - self.domain.drains[i] * self.moisture[i].conductivity
    }

    /// The residual of node `i`, and the size of the terms whose rounding limits it.
    fn unbalanced(&self, heads: &[f64], i: usize) -> [f64; 2] {
        let (mut gain, mut terms) = (self.supplied(i), 0.0);
        for bond in self.domain.bonds.of(i) {
            let [conductivity, rise] = self.along(heads, i, bond);
            gain += bond.conductance * conductivity * rise;
            terms += bond.conductance * conductivity * (heads[i].abs() + rise.abs());
        }
        let weight = self.dt / self.domain.nodes.points().volumes()[i];
        [
            self.moisture[i].content - self.before[i] - weight * gain,
            weight * terms,
        ]
    }

    /// The volume that enters the soil during the step, at the heads last evaluated.
    pub(super) fn inflow(&self, heads: &[f64]) -> f64 {
        let volumes = self.domain.nodes.points().volumes();
        let reaction = |i: usize| {
            self.domain.held[i].map_or(0.0, |_| volumes[i] * self.unbalanced(heads, i)[0])
        };
        (0..heads.len())
            .map(|i| self.dt * self.supplied(i) + reaction(i))
            .sum()
    }
}

impl StepEquations for Step<'_> {
    fn nodes(&self) -> &Nodes {
        &self.domain.nodes
    }

    fn residual(&mut self, heads: &[f64], r: &mut [f64]) -> f64 {
        let soils = &self.domain.soils;
        parallel::fill(&mut self.moisture, CHUNK, |i| soils[i].at(heads[i]));
        let squares = parallel::chunks(r, CHUNK, |start, r| {
            let mut squares = 0.0;
            for (i, r) in (start..).zip(r) {
                let [residual, terms] =
                    self.domain.held[i].map_or_else(|| self.unbalanced(heads, i), |_| [0.0; 2]);
                *r = residual;
                squares += (residual / (1.0 + FLUX_ROUNDING * terms)).powi(2);
            }
            squares
        });
        (squares.iter().sum::<f64>() / heads.len() as f64).sqrt()
    }

    fn jacobian(&mut self, heads: &[f64]) -> BlockMatrix {
        let SoilDomain {
            nodes,
            bonds,
            soils,
            held,
            drains,
            ..
        } = self.domain;
        // Saturated throughout and held nowhere, the level of the heads would be undetermined.
        let floating = held.iter().all(Option::is_none) && heads.iter().all(|&head| head >= 0.0);
        BlockMatrix::from_rows([heads.len(); 2], [1, 1], |i, row| {
            if held[i].is_some() {
                row.block(i)[0] = 1.0;
                return;
            }
            let (own, weight) = (self.moisture[i], self.dt / nodes.points().volumes()[i]);
            let capacity = if floating {
                SATURATED_CAPACITY * soils[i].alpha * soils[i].range()
            } else {
                own.capacity
            };
            let mut diagonal = capacity + weight * drains[i] * own.conductivity_slope;
            for bond in bonds.of(i) {
                let ([conductivity, rise], weight) =
                    (self.along(heads, i, bond), weight * bond.conductance);
                diagonal += weight * (conductivity - 0.5 * own.conductivity_slope * rise);
                if held[bond.to].is_none() {
                    row.block(bond.to)[0] -= weight
                        * (conductivity + 0.5 * self.moisture[bond.to].conductivity_slope * rise);
                }
            }
            row.block(i)[0] += diagonal;
        })
    }

    /// Dry soil has so little capacity that a Newton correction of the head overshoots by far. The
    /// same first-order change is therefore made to the water content, and converted back to a
    /// head.
    fn limit_correction(&self, heads: &[f64], correction: &mut [f64]) {
        for (i, correction) in correction.iter_mut().enumerate() {
            let (soil, moisture) = (&self.domain.soils[i], self.moisture[i]);
            if moisture.saturation >= DRY {
                // A saturated node has no capacity, so the Jacobian cannot tell how far its head
                // falls once it drains.
                *correction = correction.min(heads[i].abs() + 1.0 / soil.alpha);
            } else if correction.abs() > SMALL_CORRECTION * heads[i].abs()
                && moisture.capacity > 0.0
            {
                let saturation =
                    moisture.saturation - moisture.capacity * *correction / soil.range();
                *correction = heads[i]
                    - soil.head_at(
                        saturation.clamp(MOST_DRYING * moisture.saturation, 0.5 * (1.0 + DRY)),
                    );
            }
        }
    }
}
