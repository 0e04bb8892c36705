//! The points that each exposed point may touch: Verlet lists, from a cell list in linear time.

use super::connectivity::Connectivity;
use crate::geometry::{Body, CellList};
use crate::parallel;

/// The lists reach this many point sizes further than they need to, and serve until two points may have
/// closed in by as much.
const SKIN: f64 = 0.6;

pub(super) struct Search {
    /// In the mean size of two points.
    reach: f64,
    /// The least point size and the largest.
    sizes: [f64; 2],
    /// The displacement that it was made for, and the positions then.
    displacement: Vec<f64>,
    positions: Vec<[f64; 3]>,
    cells: CellList,
    /// For each slot, the nearby ones that no bond joins it to, in ascending order.
    partners: Vec<Vec<u32>>,
}

impl Search {
    /// For all pairs within `reach` times their size, at `displacement` and near it.
    pub(super) fn new(
        body: &Body,
        connectivity: &Connectivity,
        displacement: &[f64],
        reach: f64,
    ) -> Self {
        let sizes = &body.sizes[body.occupied()];
        let sizes = [f64::min, f64::max].map(|pick| sizes.iter().copied().fold(sizes[0], pick));
        // Debris that has flown far would make the cells huge. Pulling it in can only add pairs.
        let (centre, bound) = (body.centre(), 2.0 * body.extent());
        let position = |slot: usize| {
            let (x, u) = (body.position(slot), body.bonds.vector(displacement, slot));
            [0, 1, 2].map(|a| (x[a] + u[a] - centre[a]).clamp(-bound, bound))
        };
        let positions: Vec<_> = body.occupied().map(position).collect();
        let mut search = Self {
            reach,
            sizes,
            displacement: displacement.to_vec(),
            cells: CellList::of_positions(positions.clone(), (reach + SKIN) * sizes[1]),
            positions,
            partners: vec![Vec::new(); body.slots()],
        };
        search.list(body, connectivity, &connectivity.exposed);
        search
    }

    /// Whether it has all pairs within `reach` at `displacement`.
    pub(super) fn serves(&self, body: &Body, displacement: &[f64], reach: f64) -> bool {
        let is_near = |slot: usize| {
            let [now, then] =
                [displacement, &self.displacement].map(|u| body.bonds.vector(u, slot));
            (0..3).map(|a| (now[a] - then[a]).powi(2)).sum::<f64>()
                < (0.5 * SKIN * self.sizes[0]).powi(2)
        };
        reach <= self.reach && body.occupied().all(is_near)
    }

    /// Makes the lists of these `slots` anew, as when they have lost bonds.
    pub(super) fn list(&mut self, body: &Body, connectivity: &Connectivity, slots: &[usize]) {
        let first = body.occupied().start;
        let lists = parallel::filter_map(slots.len(), 512, |n| {
            let (slot, mut partners) = (slots[n], Vec::new());
            let radius =
                self.reach * 0.5 * (body.sizes[slot] + self.sizes[1]) + SKIN * self.sizes[0];
            let add = |point: usize, _| partners.push((first + point) as u32);
            self.cells
                .for_each_within(self.positions[slot - first], radius, add);
            partners.sort_unstable();
            for far in connectivity.bonded(body, slot).chain([slot]) {
                if let Ok(place) = partners.binary_search(&(far as u32)) {
                    partners.remove(place);
                }
            }
            Some(partners)
        });
        slots
            .iter()
            .zip(lists)
            .for_each(|(&slot, list)| self.partners[slot] = list);
    }

    pub(super) fn partners(&self, slot: usize) -> impl Iterator<Item = usize> + Clone {
        self.partners[slot].iter().map(|&partner| partner as usize)
    }
}
