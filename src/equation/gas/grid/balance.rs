//! The gas's totals, and the return of the mass that immersed walls lose or make.

use super::cells::{Cells, sign};
use super::cover::Wall;
use super::outline::dot;
use super::volumes::CHUNK;
use crate::equation::gas::solver::Totals;
use crate::equation::ideal_gas::{GasState, Primitive};
use crate::parallel;

/// A defect of mass is returned over so many steps, which evens out the jumps as cells change side.
const RETURN_STEPS: f64 = 2.0;

/// The most that is returned at a wall's face in a step, as a part of what has passed through that face.
const OF_FLUX: f64 = 1.0;

/// The same, as a part of the cell's mass.
const OF_MASS: f64 = 0.1;

/// The area of gas between a cell's face and its wall after this `delay`; negative if the wall cuts the
/// cell. A slanted wall is met along both axes, which share it by the squares of its normal.
fn sliver(cells: &Cells, wall: &Wall, delay: f64) -> f64 {
    let (axis, widths) = (wall.direction / 2, cells.widths(wall.cell));
    let facing = sign(wall.direction) * wall.normal[axis];
    let gap =
        facing * (wall.distance - 0.5 * widths[axis]) + delay * dot(wall.velocity, wall.normal);
    facing * gap * widths[1 - axis]
}

/// The gas up to the walls as they stand after this `delay`.
pub(super) struct Inventory<'a> {
    pub(super) cells: &'a Cells,
    pub(super) walls: &'a [Wall],
    pub(super) has_gas: &'a [bool],
    pub(super) gamma: f64,
    pub(super) thickness: f64,
    pub(super) delay: f64,
}

impl Inventory<'_> {
    /// All but the inflow.
    pub(super) fn totals(&self, states: &[Primitive]) -> Totals {
        let add = |mut sum: [f64; 5], (cell, area): (usize, f64)| {
            if self.has_gas[cell] {
                let q = GasState::from(states[cell]).conserved(self.gamma);
                (0..5).for_each(|k| sum[k] += q[k] * area);
            }
            sum
        };
        let parts = parallel::ranges(self.cells.len(), CHUNK, |range| {
            (range.map(|cell| (cell, self.cells.area(cell)))).fold([0.0; 5], add)
        });
        let slivers = (self.walls.iter())
            .map(|wall| (wall.cell, sliver(self.cells, wall, self.delay)))
            .fold([0.0; 5], add);
        let total = |k: usize| {
            self.thickness * (slivers[k] + parts.iter().map(|part| part[k]).sum::<f64>())
        };
        Totals {
            mass: total(0),
            inflow: 0.0,
            momentum: [total(1), total(2), 0.0],
            energy: total(4),
        }
    }
}

/// Gives a part of the `missing` mass to the cells at walls, by the mass that has `passed` through each
/// one's wall, so that gas at rest is left alone. It keeps its velocity and entropy. Masses are per thickness.
pub(super) fn return_mass(
    missing: f64,
    passed: &[(usize, f64)],
    cells: &Cells,
    gamma: f64,
    states: &mut [Primitive],
) {
    let all: f64 = passed.iter().map(|(_, mass)| mass.abs()).sum();
    if all == 0.0 {
        return;
    }
    let ratio = (missing / (RETURN_STEPS * all)).clamp(-OF_FLUX, OF_FLUX);
    for &(cell, mass) in passed {
        let state = &mut states[cell];
        let gain = (ratio * mass.abs() / (state[0] * cells.area(cell))).clamp(-OF_MASS, OF_MASS);
        state[0] *= 1.0 + gain;
        state[4] *= 1.0 + gamma * gain;
    }
}
