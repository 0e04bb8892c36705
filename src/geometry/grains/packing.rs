//! A dense random packing of balls in a box.
//!
//! The balls start at random, too large for the box, and push each other apart. All the while their
//! common scale is adjusted to keep their mean overlap at a target, which falls to nearly nothing. So
//! they jam as frictionless grains do, with the sizes that were asked for. Only arithmetic and square
//! roots are used, which every platform rounds alike.

use crate::geometry::{CellList, random};

/// The sweeps, and the factor by which each lowers the target: to a thousandth in all.
const SWEEPS: usize = 2000;
const DECAY: f64 = 0.996_552;
/// The first target, as the sum of the overlaps over that of the radii.
const FIRST_OVERLAP: f64 = 0.4;
/// A sweep moves a ball by this fraction of its overlaps, and by this of its last move. Twelve
/// contacts are stable with them.
const RELAXATION: f64 = 0.2;
const MOMENTUM: f64 = 0.9;
/// The relative change of the scale in a sweep, over the miss of the target.
const GAIN: f64 = 0.02;
/// Pairs are listed up to this many mean radii apart.
const SKIN: f64 = 0.6;

/// A box with its low corner at the origin.
#[derive(Clone, Copy)]
pub(super) struct Container {
    pub dimension: usize,
    pub size: [f64; 3],
    /// The least distance between two balls. They may touch the walls.
    pub gap: f64,
}

pub(super) struct Packing {
    pub centres: Vec<[f64; 3]>,
    /// The largest factor on the radii with which no balls overlap. It is negative if the gap alone
    /// is too wide.
    pub scale: f64,
}

impl Container {
    /// Packs balls whose `radii` have a mean of one, starting from the factor `scale` on those.
    pub(super) fn pack(&self, radii: &[f64], mut scale: f64, seed: u64) -> Packing {
        let place =
            |ball: usize| [0, 1, 2].map(|a| self.size[a] * random::uniform(seed, 3 * ball + a));
        let mut centres: Vec<_> = (0..radii.len()).map(place).collect();
        let mut moves = vec![[0.0; 3]; radii.len()];
        let (mut pairs, mut slack, mut target) = (Vec::new(), 0.0, FIRST_OVERLAP);
        for _ in 0..SWEEPS {
            let unit = scale + 0.5 * self.gap;
            if slack <= 0.0 {
                slack = SKIN * unit;
                pairs = self.pairs(&centres, radii, scale, slack);
            }
            (moves.as_flattened_mut().iter_mut()).for_each(|step| *step *= MOMENTUM);
            let overlap = self.push(&centres, radii, scale, &pairs, &mut moves);
            let mut farthest = 0.0f64;
            for (centre, step) in centres.iter_mut().zip(&moves) {
                (0..3).for_each(|a| centre[a] += step[a]);
                farthest = farthest.max(square(*step));
            }
            let growth = GAIN * (target * unit - overlap / radii.len() as f64);
            let growth = growth.max(-0.5 * scale);
            // No radius is twice the mean.
            slack -= 2.0 * farthest.sqrt() + 4.0 * growth.max(0.0);
            (scale, target) = (scale + growth, target * DECAY);
        }
        let scale = self.largest_scale(&centres, radii, scale);
        Packing { centres, scale }
    }

    /// The pairs of balls that are less than `slack` from touching.
    fn pairs(
        &self,
        centres: &[[f64; 3]],
        radii: &[f64],
        scale: f64,
        slack: f64,
    ) -> Vec<[usize; 2]> {
        let reach = |sum: f64| scale * sum + self.gap + slack;
        let widest = reach(2.0 * radii.iter().copied().fold(0.0, f64::max));
        let (cells, mut pairs) = (CellList::of_positions(centres.to_vec(), widest), Vec::new());
        for (i, &centre) in centres.iter().enumerate() {
            cells.for_each_within(centre, widest, |j, between| {
                if i < j && square(between).sqrt() < reach(radii[i] + radii[j]) {
                    pairs.push([i, j]);
                }
            });
        }
        pairs
    }

    /// Adds to `moves` what parts the balls from each other and from the walls. Returns the sum of
    /// their overlaps.
    fn push(
        &self,
        centres: &[[f64; 3]],
        radii: &[f64],
        scale: f64,
        pairs: &[[usize; 2]],
        moves: &mut [[f64; 3]],
    ) -> f64 {
        let mut sum = 0.0;
        for &[i, j] in pairs {
            let between = [0, 1, 2].map(|a| centres[j][a] - centres[i][a]);
            let distance = square(between).sqrt();
            let overlap = scale * (radii[i] + radii[j]) + self.gap - distance;
            if overlap > 0.0 && distance > 0.0 {
                sum += overlap;
                for a in 0..3 {
                    let step = RELAXATION * overlap / distance * between[a];
                    moves[i][a] -= step;
                    moves[j][a] += step;
                }
            }
        }
        for ((centre, radius), step) in centres.iter().zip(radii).zip(moves) {
            for a in 0..self.dimension {
                let [low, high] = [centre[a], self.size[a] - centre[a]]
                    .map(|room| (scale * radius - room).max(0.0));
                sum += low + high;
                step[a] += RELAXATION * (low - high);
            }
        }
        sum
    }

    /// The largest scale with no overlap, which is near the `last` one.
    fn largest_scale(&self, centres: &[[f64; 3]], radii: &[f64], last: f64) -> f64 {
        let between = |[i, j]: [usize; 2]| {
            let distance = square([0, 1, 2].map(|a| centres[j][a] - centres[i][a])).sqrt();
            (distance - self.gap) / (radii[i] + radii[j])
        };
        let to_walls = centres.iter().zip(radii).flat_map(|(centre, radius)| {
            (0..self.dimension).map(move |a| centre[a].min(self.size[a] - centre[a]) / radius)
        });
        let pairs = self.pairs(centres, radii, last, 0.0).into_iter();
        pairs.map(between).chain(to_walls).fold(last, f64::min)
    }
}

fn square(x: [f64; 3]) -> f64 {
    x[0] * x[0] + x[1] * x[1] + x[2] * x[2]
}
