//! The line search on a solid's incremental energy.

use crate::analysis::system::{Properties, System};
use crate::linear::vector;
use crate::nonlinear::lbfgs::Direction;
use crate::nonlinear::line_search::backtrack;

/// A smooth energy needs two or three trials of the line search. More than this have met a jump.
const TRIALS_AT_DISCONTINUITY: usize = 6;
/// The step across it is at least this fraction of the first trial, so that the damage gets on.
const LEAST_CROSSING: f64 = 0.25;

/// The lengths that a search has found, as multiples of its direction.
pub(in crate::analysis) struct Search {
    /// One at which the energy has fallen enough. It has left the trial state there.
    pub descent: Option<f64>,
    /// If the force jumps as a state-based bond fails, one that lies beyond that.
    pub across_discontinuity: Option<f64>,
}

/// Searches along `direction` from `start`, the trial state, up to the length `longest`. Each trial
/// is written to `end`.
pub(in crate::analysis) fn line_search(
    system: &mut System,
    start: &[f64],
    direction: &Direction,
    longest: f64,
    end: &mut [f64],
) -> Search {
    let (before, step, slope) = (system.potential(start), &direction.step, direction.slope);
    let (cracked, mut trials, mut shortest_that_cracks) = (system.trial().cracked, 0, None);
    let mut first = system.step_limit(start, step).min(longest);
    if let Some(line) = system.contact_line(step) {
        first = line.best_fraction(slope, first);
    }
    let found = backtrack(slope, first, |length| {
        // Bonds that this evaluation adds to the active set may lower the limit.
        loop {
            vector::offset(end, start, *length, step);
            system.evaluate(end);
            match system
                .trial()
                .widened
                .then(|| system.step_limit(start, step))
            {
                Some(limit) if limit < *length => *length = limit,
                _ => break,
            }
        }
        trials += 1;
        if system.trial().cracked > cracked {
            shortest_that_cracks = Some(*length);
        }
        if system.properties.has_potential && system.resolves(*length * slope) {
            system.potential(end) - before
        } else {
            // The work of the residual by the trapezoidal rule stands in for the energy.
            0.5 * *length * (slope + system.halo().dot(system.residual(), step))
        }
    });
    let Properties {
        has_damage,
        has_potential,
        ..
    } = system.properties;
    let jumps = has_damage && !has_potential && trials > TRIALS_AT_DISCONTINUITY;
    Search {
        descent: found.map(|decrease| decrease.length),
        across_discontinuity: shortest_that_cracks
            .filter(|_| jumps)
            .map(|length| length.max(LEAST_CROSSING * first)),
    }
}
