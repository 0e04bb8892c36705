//! Gives gas to the cells that the solid uncovers.

use super::cells::Cells;
use super::cover::Cover;
use crate::equation::ideal_gas::{GasState, Primitive};

/// A wall moves less than a cell in a step, so what it uncovers lies within two links of the gas.
const LAYERS: usize = 2;

/// An empty space that the gas reaches starts with this part of its density and pressure, in place of
/// a vacuum, and fills by the flow into it.
const RAREFIED: f64 = 0.01;

/// The cells that hold gas. The others are covered, or lie in a space that no gas has reached.
#[derive(Clone, Debug)]
pub(super) struct Filling {
    pub(super) has_gas: Vec<bool>,
    /// Those of the [`Cover`] in the last step.
    pub(super) covered: Vec<bool>,
    pub(super) walled: Vec<u8>,
}

impl Filling {
    pub(super) fn new(cover: &Cover) -> Self {
        Self {
            has_gas: cover.covered.iter().map(|covered| !covered).collect(),
            covered: cover.covered.clone(),
            walled: cover.walled.clone(),
        }
    }

    /// Follows the solid to its new `cover`.
    pub(super) fn update(
        &mut self,
        cells: &Cells,
        cover: &Cover,
        gamma: f64,
        states: &mut [Primitive],
    ) {
        self.merge_covered(cells, cover, gamma, states);
        let (mut uncovered, mut empty) = (Vec::new(), Vec::new());
        for cell in 0..cells.len() {
            if cover.covered[cell] {
                self.has_gas[cell] = false;
            } else if self.covered[cell] || is_passed(self.walled[cell], cover.walled[cell]) {
                self.has_gas[cell] = false;
                // Behind a wall that recedes lay gas of the next cell. A gap that opens held none.
                let is_gap = [0, 2].iter().any(|&low| cover.walled[cell] >> low & 3 == 3);
                if is_gap { &mut empty } else { &mut uncovered }.push(cell);
            } else if !self.has_gas[cell] {
                empty.push(cell);
            }
        }
        self.covered.copy_from_slice(&cover.covered);
        self.walled.copy_from_slice(&cover.walled);
        for _ in 0..LAYERS {
            let mean = |&cell: &usize| Some((cell, self.mean_beside(cells, cover, states, cell)?));
            for (cell, state) in uncovered.iter().filter_map(mean).collect::<Vec<_>>() {
                (self.has_gas[cell], states[cell]) = (true, state);
            }
            uncovered.retain(|&cell| !self.has_gas[cell]);
        }
        for cell in uncovered.into_iter().chain(empty) {
            if let Some(state) = self.mean_beside(cells, cover, states, cell) {
                self.flood(cells, cover, states, cell, state);
            }
        }
    }

    /// Mixes the half of a newly covered cell that lies before the wall into the cells that now face the
    /// wall. If its gas were dropped, a supersonic wall would overrun the shock that it drives.
    fn merge_covered(&self, cells: &Cells, cover: &Cover, gamma: f64, states: &mut [Primitive]) {
        for wall in cover.walls.iter().filter(|wall| self.has_gas[wall.cell]) {
            let was_linked = self.walled[wall.cell] & (1 << wall.direction) == 0;
            let is_lost =
                |&other: &usize| was_linked && self.has_gas[other] && cover.covered[other];
            if let Some(lost) = cells.beside(wall.cell, wall.direction).filter(is_lost) {
                let part = 0.5 * wall.normal[wall.direction / 2].powi(2);
                let [own, other] =
                    [wall.cell, lost].map(|n| GasState::from(states[n]).conserved(gamma));
                let mixed = std::array::from_fn(|k| (own[k] + part * other[k]) / (1.0 + part));
                states[wall.cell] = GasState::new(&mixed, gamma).primitive();
            }
        }
    }

    /// Lets gas of the state `source` reach the empty space that `from` lies in, if it is empty.
    pub(super) fn flood(
        &mut self,
        cells: &Cells,
        cover: &Cover,
        states: &mut [Primitive],
        from: usize,
        mut source: Primitive,
    ) {
        source[0] *= RAREFIED;
        source[4] *= RAREFIED;
        let mut reached = vec![from];
        while let Some(cell) = reached.pop() {
            if !self.has_gas[cell] {
                (self.has_gas[cell], states[cell]) = (true, source);
                reached.extend((0..4).filter_map(|direction| cover.linked(cells, cell, direction)));
            }
        }
    }

    /// The mean state of the linked neighbours that hold gas.
    fn mean_beside(
        &self,
        cells: &Cells,
        cover: &Cover,
        states: &[Primitive],
        cell: usize,
    ) -> Option<Primitive> {
        let (mut sum, mut count) = ([0.0; 5], 0.0);
        let linked = (0..4).filter_map(|direction| cover.linked(cells, cell, direction));
        for other in linked.filter(|&other| self.has_gas[other]) {
            (0..5).for_each(|k| sum[k] += states[other][k]);
            count += 1.0;
        }
        (count > 0.0).then(|| sum.map(|sum| sum / count))
    }
}

/// Whether a thin solid has passed over a cell within one step: its wall has changed sides.
fn is_passed(before: u8, now: u8) -> bool {
    let changed = before ^ now;
    changed != 0
        && [0, 2]
            .iter()
            .any(|&a| changed >> a & 3 == 3 && matches!(now >> a & 3, 1 | 2))
}
