//! The size of a body, estimated before any of it is built.

use super::domain::Shape;
use super::lattice::low_discrepancy;
use super::{Domain, Lattice};
use crate::geometry::DEFAULT_HORIZON;

/// Up to this many spacings, a horizon is assumed to shrink and grow with the spacing.
const WIDEST_TIED_HORIZON: f64 = 8.5;
/// A box of up to this many cells is small enough to be counted as full.
const MOST_CELLS_UNSAMPLED: f64 = 1e5;

/// Moving a lattice's points holds each one's site, three copies of its position and a search's
/// entry for it.
const BYTES_TO_SCATTER: f64 = 150.0;
/// Grading a lattice holds each site's exposed faces, its regions and its graded constants.
const BYTES_TO_SURVEY: f64 = 24.0;

/// Counts, as floats because a mistyped spacing overflows any integer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SizeEstimate {
    pub points: f64,
    /// Bonds to a point.
    pub family: f64,
    /// Bytes that finding the bonds needs for the whole box, kept or not.
    pub search_bytes: f64,
    /// The spacing, if this is a lattice or comes from one.
    pub spacing: Option<f64>,
    /// Whether the bonds are those of a lattice, which take far less room than a cloud's.
    pub regular: bool,
    /// The horizon over the size of a typical point.
    pub ratio: f64,
}

impl Domain {
    pub(crate) fn as_lattice(&self) -> Option<Lattice> {
        match self.shape {
            Shape::Lattice { low, high, spacing } => {
                Some(Lattice::new(self.dimension, low, high, spacing))
            }
            Shape::Cloud { .. } => None,
        }
    }

    /// The edge of a cube of `volume`.
    pub(super) fn size_of(&self, volume: f64) -> f64 {
        (volume / self.section).powf(1.0 / self.dimension as f64)
    }

    pub(crate) fn size_estimate(&self) -> SizeEstimate {
        let d = self.dimension as i32;
        let (points, size, search_bytes, spacing) = match &self.shape {
            Shape::Lattice { low, high, spacing } => {
                let cells: f64 = (0..self.dimension)
                    .map(|a| ((high[a] - low[a]) / spacing).round())
                    .product();
                let kept = self.kept_fraction(low, high, cells);
                let per_cell = match self.seed {
                    Some(_) => 2.0 + kept * BYTES_TO_SCATTER,
                    None if self.keep.is_none() && self.grains.is_empty() => 4.0,
                    None => 4.0 + 4f64.powi(d),
                };
                (cells * kept, *spacing, cells * per_cell, Some(*spacing))
            }
            Shape::Cloud { volumes, .. } => {
                let harmonic_mean =
                    volumes.len() as f64 / volumes.iter().map(|v| 1.0 / v).sum::<f64>();
                (volumes.len() as f64, self.size_of(harmonic_mean), 0.0, None)
            }
        };
        let ratio = self
            .horizon
            .map_or(DEFAULT_HORIZON, |horizon| horizon / size);
        let family = (unit_ball(self.dimension) * ratio.powi(d)).min(points);
        SizeEstimate {
            points,
            family,
            search_bytes,
            spacing,
            regular: spacing.is_some() && self.seed.is_none(),
            ratio,
        }
    }

    /// The same for a graded lattice of so many `points`.
    pub(crate) fn graded_estimate(&self, points: usize) -> SizeEstimate {
        let uniform = self.size_estimate();
        let cells = self.as_lattice().map_or([0; 3], |lattice| lattice.cells);
        let per_site = BYTES_TO_SURVEY + f64::from(self.seed.is_some()) * BYTES_TO_SCATTER;
        SizeEstimate {
            points: points as f64,
            search_bytes: per_site * cells.iter().map(|&n| n as f64).product::<f64>(),
            regular: false,
            ..uniform
        }
    }

    /// `estimate` with points that are `factor` times as far apart.
    pub(crate) fn coarsened(&self, estimate: &SizeEstimate, factor: f64) -> SizeEstimate {
        let fewer = factor.powi(self.dimension as i32);
        // A horizon of a few spacings is taken to be tied to them, and a wider one to be fixed.
        let ratio = (estimate.ratio / factor).max(estimate.ratio.min(WIDEST_TIED_HORIZON));
        let family = (unit_ball(self.dimension) * ratio.powi(self.dimension as i32))
            .min(estimate.points / fewer);
        SizeEstimate {
            points: estimate.points / fewer,
            family,
            search_bytes: estimate.search_bytes / fewer,
            ratio,
            ..*estimate
        }
    }

    /// The fraction of the box that `keep` admits, from a sample.
    fn kept_fraction(&self, low: &[f64; 3], high: &[f64; 3], cells: f64) -> f64 {
        const SAMPLES: usize = 4096;
        let Some(keep) = self.keep.as_ref().filter(|_| cells > MOST_CELLS_UNSAMPLED) else {
            return 1.0;
        };
        let sample =
            |n: usize| [0, 1, 2].map(|a| low[a] + (high[a] - low[a]) * low_discrepancy(n)[a]);
        ((0..SAMPLES).filter(|&n| keep(sample(n))).count().max(1)) as f64 / SAMPLES as f64
    }
}

/// The length, area or volume of the ball of radius one.
pub(crate) fn unit_ball(dimension: usize) -> f64 {
    use std::f64::consts::PI;
    [2.0, PI, 4.0 * PI / 3.0][dimension - 1]
}
