//! Cuts a domain into a box for each process, by recursive bisection of a sample of its points.
//!
//! Every process makes the same cuts, so each knows its neighbours without a message.

use crate::geometry::Site;
use crate::parallel::Neighbour;

/// Ghosts reach a little beyond the longest bond, so that rounding leaves none out.
const GHOST_MARGIN: f64 = 1.0 + 1e-4;
/// When the axis to cut is chosen, each counts as this much longer than the one before.
const LATER_AXIS_BIAS: f64 = 0.05;

/// The low corner, which is inside, and the high one, which is not.
pub(super) type Bounds = [[f64; 3]; 2];

/// A point, and its weight in the partition, which is proportional to its number of bonds.
pub(super) type Sample = ([f64; 3], f64);

pub(super) struct Partition {
    boxes: Vec<Bounds>,
    /// The longest bond.
    reach: f64,
}

pub(super) fn contains([low, high]: Bounds, x: [f64; 3]) -> bool {
    (0..3).all(|a| low[a] <= x[a] && x[a] < high[a])
}

impl Partition {
    pub(super) fn new(samples: &mut [Sample], ranks: usize, reach: f64) -> Self {
        let mut boxes = Vec::with_capacity(ranks);
        bisect(
            [[f64::NEG_INFINITY; 3], [f64::INFINITY; 3]],
            samples,
            ranks,
            &mut boxes,
        );
        Self {
            boxes,
            reach: reach * GHOST_MARGIN,
        }
    }

    pub(super) fn owns(&self, rank: usize, x: [f64; 3]) -> bool {
        contains(self.boxes[rank], x)
    }

    /// The box around all that the points of `rank` may be bonded to.
    pub(super) fn window(&self, rank: usize) -> Bounds {
        let [low, high] = self.boxes[rank];
        [low.map(|x| x - self.reach), high.map(|x| x + self.reach)]
    }

    /// The ranks that `rank` exchanges ghosts with. Its `sites`, ghosts included, fill the slots
    /// from `first` on.
    pub(super) fn neighbours(&self, rank: usize, sites: &[Site], first: usize) -> Vec<Neighbour> {
        let [low, high] = self.window(rank);
        let slots = |owner: usize, viewer: usize| -> Vec<usize> {
            let window = self.window(viewer);
            let seen =
                |site: &Site| self.owns(owner, site.position) && contains(window, site.position);
            (first..)
                .zip(sites)
                .filter(|(_, site)| seen(site))
                .map(|(slot, _)| slot)
                .collect()
        };
        let is_near = |&other: &usize| {
            let [from, to] = self.boxes[other];
            other != rank
                && (0..3).all(|a| from[a] <= high[a] + self.reach && low[a] - self.reach <= to[a])
        };
        (0..self.boxes.len())
            .filter(is_near)
            .map(|other| Neighbour {
                rank: other,
                sent: slots(rank, other),
                received: slots(other, rank),
            })
            .filter(|neighbour| neighbour.sent.len() + neighbour.received.len() > 0)
            .collect()
    }
}

fn bisect(bounds: Bounds, samples: &mut [Sample], ranks: usize, boxes: &mut Vec<Bounds>) {
    if ranks == 1 {
        return boxes.push(bounds);
    }
    // The longest side is cut. Near-ties go to the later axis, which leaves a lattice's rows whole.
    let side = |a: usize| {
        let along = || samples.iter().map(|sample| sample.0[a]);
        (along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min))
            * (1.0 + LATER_AXIS_BIAS * a as f64)
    };
    let axis = (0..3)
        .max_by(|&a, &b| side(a).total_cmp(&side(b)))
        .unwrap_or(0);
    samples.sort_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
    let lower = ranks / 2;
    let mut wanted =
        samples.iter().map(|sample| sample.1).sum::<f64>() * lower as f64 / ranks as f64;
    let mut below = 0;
    for layer in samples.chunk_by(|a, b| a.0[axis] == b.0[axis]) {
        let weight: f64 = layer.iter().map(|sample| sample.1).sum();
        if weight > 2.0 * wanted {
            break;
        }
        (wanted, below) = (wanted - weight, below + layer.len());
    }
    let (mut low, mut high) = (bounds, bounds);
    let cut = samples
        .get(below)
        .map_or(bounds[1][axis], |sample| sample.0[axis]);
    (low[1][axis], high[0][axis]) = (cut, cut);
    let (first, second) = samples.split_at_mut(below);
    bisect(low, first, lower, boxes);
    bisect(high, second, ranks - lower, boxes);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::body::Lattice;

    #[test]
    fn every_point_has_one_owner_and_the_owners_have_equal_work() {
        let lattice = Lattice::new(2, [0.0; 3], [600.0, 400.0, 0.0], 1.0);
        let keep = |[x, y, _]: [f64; 3]| x < 200.0 || y > 250.0;
        let sites = lattice.sites(&lattice.window([[f64::MIN; 3], [f64::MAX; 3]]), Some(&keep));
        for ranks in [2, 3, 7] {
            let partition =
                Partition::new(&mut lattice.sample(ranks, 3.0, Some(&keep)), ranks, 3.0);
            let owned = |rank: usize| {
                sites
                    .iter()
                    .filter(|site| partition.owns(rank, site.position))
                    .count()
            };
            let counts: Vec<usize> = (0..ranks).map(owned).collect();
            // A cut falls between layers of cells, one of which is 2% of the smallest subdomain.
            assert_eq!(counts.iter().sum::<usize>(), sites.len());
            assert!(
                counts
                    .iter()
                    .all(|&count| 100 * count * ranks < 105 * sites.len()),
                "{counts:?}"
            );
        }
    }
}
