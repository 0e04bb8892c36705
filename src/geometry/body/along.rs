//! The cells that a bond passes through.

use super::{Body, Lattice, bonds::LANES};
use crate::geometry::CellList;
use std::sync::OnceLock;

/// The equal parts of a bond. Twelve divide evenly among the cells of a lattice's bonds that are
/// one, two or three spacings long.
const PARTS: usize = 12;

impl Body {
    /// For the bond between two slots, the slots of the points nearest to the middles of its twelve
    /// equal parts. For a point of another body, the nearer end stands in.
    ///
    /// They run from the end with the lower index, and a tie goes to the lower index. None is
    /// farther from an end than the other end is, so any process that owns an end gets the same.
    pub(crate) fn cells_along(&self) -> impl Fn(usize, usize) -> [usize; PARTS] + Sync {
        // A lattice needs no search, unless a bond passes over a cell that is left out.
        let cells = OnceLock::new();
        move |a, b| {
            let ends = self.in_order([a, b]);
            let on_lattice = (self.lattice.as_ref()).map_or([None; PARTS], |lattice| {
                self.lattice_cells_along(lattice, ends)
            });
            std::array::from_fn(|part| {
                let nearest = on_lattice[part].unwrap_or_else(|| {
                    let [from, to] = ends.map(|slot| self.position(slot));
                    let along = (part as f64 + 0.5) / PARTS as f64;
                    let x = [0, 1, 2].map(|a| from[a] + along * (to[a] - from[a]));
                    let cells = cells.get_or_init(|| self.cell_list(self.sizes[0]));
                    self.nearest(cells, x, self.sizes[ends[0]])
                });
                match self.part_of(nearest) == self.part_of(a) {
                    true => nearest,
                    false => ends[2 * part / PARTS],
                }
            })
        }
    }

    /// In whole numbers, so that no rounding decides a tie.
    fn lattice_cells_along(&self, lattice: &Lattice, ends: [usize; 2]) -> [Option<usize>; PARTS] {
        let indices = ends.map(|slot| self.site(slot).index);
        let [from, to] = indices.map(|index| lattice.cell(index));
        std::array::from_fn(|part| {
            let (done, whole) = (2 * part + 1, 2 * PARTS);
            let index = lattice.index(
                [0, 1, 2].map(|a| (from[a] * (whole - done) + to[a] * done + PARTS - 1) / whole),
            );
            // Where no cell between them is left out, slots are as far apart as indices.
            let guess = (ends[0] + index).wrapping_sub(indices[0]);
            match self.known().contains(&guess) && self.indices[guess - LANES] == index {
                true => Some(guess),
                false => self.slot_of(index),
            }
        })
    }

    /// The slot of the point nearest to `x`, by searches that widen from `radius`.
    fn nearest(&self, cells: &CellList, x: [f64; 3], mut radius: f64) -> usize {
        loop {
            let mut best = (f64::INFINITY, usize::MAX, None);
            cells.for_each_within(x, radius, |point, offset| {
                let square: f64 = offset.iter().map(|x| x * x).sum();
                if (square, self.indices[point]) < (best.0, best.1) {
                    best = (square, self.indices[point], Some(point + LANES));
                }
            });
            match best.2 {
                Some(slot) => return slot,
                None => radius *= 2.0,
            }
        }
    }
}
