//! The memory that a solid will need, estimated before any of it is built.

use super::Problem;
use crate::geometry::SizeEstimate;
use crate::parallel::Communicator;
use crate::{Error, Result, memory};

/// The most points of one process: slots are numbered with 32 bits.
const MOST_POINTS: f64 = 4e9;
/// A suggested coarser model takes at most this fraction of the free memory, since its size is an
/// estimate.
const HEADROOM: f64 = 0.9;

impl Problem {
    /// The peak bytes of a run, from measurements on blocks and plates.
    fn bytes(&self, estimate: &SizeEstimate) -> f64 {
        let (d, fails) = (
            self.domain.dimension as f64,
            self.materials().any(|material| material.damage.is_some())
                || !self.interfaces.is_empty(),
        );
        // On a lattice a field on the bonds costs little more than an index for each packet.
        let (ends, field) = if estimate.regular {
            (2.5, 0.8)
        } else {
            (24.0, 10.0)
        };
        let per_bond = self
            .materials()
            .map(|material| material.theory.bytes_per_bond(field, fails))
            .fold(0.0, f64::max);
        let (damage_bytes, vectors) = if fails { (8.0, 116.0) } else { (0.0, 36.0) };
        let per_point =
            estimate.family * (ends + per_bond + damage_bytes) + 8.0 * d * vectors + 220.0 * d;
        16e6 + estimate.search_bytes + estimate.points * per_point
    }

    /// The estimated bytes on this machine, or an error if less memory is free.
    pub(super) fn check_memory(&self, estimate: SizeEstimate) -> Result<f64> {
        let comm = Communicator::current();
        let host_fraction = comm.on_host as f64 / comm.size as f64;
        let (bytes, own) = (
            host_fraction * self.bytes(&estimate),
            estimate.points / comm.size as f64,
        );
        let free =
            memory::shortage(bytes).or((own > MOST_POINTS).then_some(bytes * MOST_POINTS / own));
        let Some(free) = free else { return Ok(bytes) };
        let d = self.domain.dimension as i32;
        let fits = |factor: f64| {
            host_fraction * self.bytes(&self.domain.coarsened(&estimate, factor)) < HEADROOM * free
        };
        let factor = (1..20_000)
            .map(|n| 1.05f64.powi(n))
            .find(|&factor| fits(factor))
            .unwrap_or(f64::INFINITY);
        let (place, cure) = match estimate.spacing {
            Some(spacing) => (
                "domain.spacing",
                format!(
                    "a spacing of {:.2e} or more would fit",
                    1.01 * factor * spacing
                ),
            ),
            None => (
                "domain.file",
                format!(
                    "a mesh of about {:.2e} points would fit, as might a smaller horizon",
                    estimate.points / factor.powi(d)
                ),
            ),
        };
        let points = if estimate.points < 1e15 {
            format!("{:.0}", estimate.points)
        } else {
            format!("{:.2e}", estimate.points)
        };
        let cause = format!(
            "{points} points with about {:.0} bonds each need an estimated {} of memory, and {} is free",
            estimate.family,
            memory::describe(bytes),
            memory::describe(free)
        );
        Err(Error::input(place, cause, cure))
    }
}
