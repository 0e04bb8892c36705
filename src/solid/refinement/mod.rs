//! Decides when and where the coarse cells of a graded lattice must be split.
//!
//! No bond of a coarse cell can soften. So cells are split once their bonds near the onset that fine
//! ones would have, once a crack comes near, and once they touch anything.

mod crack_path;
mod transfer;

pub(crate) use transfer::Transfer;

use super::Solid;
use crate::Result;
use crate::geometry::bonds::LANES;
use crate::geometry::{Cell, Grading};
use crack_path::CrackPath;

/// Cells are split once a bond of any is at this fraction of its onset (Ongaro and others, 2023).
const SPLITTING_RATIO: f64 = 0.95;
/// All whose bonds are at this fraction are split with them.
const JOINING_RATIO: f64 = 0.8;
/// The fine spacings beyond a horizon that a crack must have around it. Nearer to a step in size, the
/// fitted springs are not those of the uniform lattice.
const CLEARANCE: usize = 2;
/// Each rebuild should add a fraction to the points, and the margin around the cells that are split is
/// widened until it does. As with an economic order quantity, rebuilds and spare points cost least
/// together if that is the root of this number over the iterations so far.
const GROWTH_ITERATIONS: f64 = 60.0;
const MOST_GROWTH: f64 = 0.3;
/// The margin is widened by at most this fraction of the side of a cube of all points, or else doubled.
const WIDEST: f64 = 0.15;
/// A crack is extrapolated by this many times that fraction of its length, but at most by all of it.
const EXTRAPOLATION: f64 = 5.0;

impl Solid {
    /// Whether it has coarse cells that a state could need split.
    pub(crate) fn may_be_refined(&self) -> bool {
        self.problem.is_some() && (self.has_damage() || self.contacts.is_some())
    }

    /// Whether `displacement` is beyond what its coarse cells can stand for.
    pub(crate) fn is_resolution_wanting(&self, displacement: &[f64]) -> bool {
        self.may_be_refined() && {
            let first = self.body.coarse().start / LANES;
            let ratios = self.history.onset_ratios(&self.body, displacement, first);
            self.largest_coarse(&ratios) > 1.0 || self.pressed_coarse().next().is_some()
        }
    }

    /// The finer grading that `displacement` calls for, if any, after so many `iterations` of the run.
    pub(crate) fn finer_grading(&self, displacement: &[f64], iterations: usize) -> Option<Grading> {
        let (body, grading) = (
            &self.body,
            self.body
                .grading
                .as_ref()
                .filter(|_| self.may_be_refined())?,
        );
        let ratios = self.history.onset_ratios(body, displacement, 0);
        let (largest, path) = (
            self.largest_coarse(&ratios),
            CrackPath::new(self, grading, displacement, &ratios),
        );
        let (margin, cell) = (grading.reach() + CLEARANCE, |slot: usize| {
            grading.hierarchy().cell(body.site(slot).index)
        });
        // A state far beyond the onset is not reached once the most strained cells can crack.
        let strained = |ratio: f64| {
            let (least, ratios) = (ratio * largest.max(1.0), &ratios);
            body.coarse()
                .filter(move |&slot| ratios[slot] > least)
                .map(cell)
        };
        let crowded = path
            .cells()
            .filter(|&cell| !grading.is_fine_around(cell, margin));
        let causes = strained(SPLITTING_RATIO).chain(self.pressed_coarse().map(cell));
        let causes: Vec<_> = (causes.map(|cell| (cell, 0)))
            .chain(crowded.map(|cell| (cell, margin)))
            .collect();
        if causes.is_empty() {
            return None;
        }
        let growth = (GROWTH_ITERATIONS / iterations as f64)
            .sqrt()
            .min(MOST_GROWTH);
        let ahead = path.ahead((EXTRAPOLATION * growth).min(1.0)).into_iter();
        let threatened: Vec<(Cell, usize)> = (ahead.map(|(cell, stray)| (cell, margin + stray)))
            .chain(strained(JOINING_RATIO).map(|cell| (cell, 0)))
            .chain(causes)
            .collect();
        let widened =
            |by: usize| grading.refined(threatened.iter().map(|&(cell, own)| (cell, own + by)));
        let (points, mut finer) = (body.points.len() as f64, widened(0));
        let widest = margin.max((WIDEST * points.powf(1.0 / body.dimension() as f64)) as usize);
        let is_small = |grading: &Grading| {
            (grading.points_if_few()).is_some_and(|count| (count as f64) < (1.0 + growth) * points)
        };
        let mut by = 2;
        while by <= widest && is_small(&finer) {
            match widened(by) {
                wider if wider.points_if_few().is_some() => finer = wider,
                _ => break,
            }
            by += 2 + by / 4;
        }
        Some(finer)
    }

    /// The same solid, undamaged, with the cells of a finer `grading`.
    pub(crate) fn rebuilt(&self, grading: Grading) -> Result<Self> {
        let problem = self
            .problem
            .as_ref()
            .expect("a graded solid keeps its problem");
        let mut solid = problem.build_graded(grading)?;
        (solid.is_refined, solid.body.arch) = (true, self.body.arch);
        Ok(solid)
    }

    /// Keeps all bonds from softening further, or lets them again.
    pub(crate) fn freeze_damage(&mut self, is_frozen: bool) {
        self.history.is_frozen = is_frozen;
    }

    fn largest_coarse(&self, ratios: &[f64]) -> f64 {
        ratios[self.body.coarse()]
            .iter()
            .copied()
            .fold(0.0, f64::max)
    }

    fn pressed_coarse(&self) -> impl Iterator<Item = usize> {
        let (coarse, contacts) = (self.body.coarse(), self.contacts.iter());
        (contacts.flat_map(|contacts| contacts.pressed())).filter(move |slot| coarse.contains(slot))
    }
}
