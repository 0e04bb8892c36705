//! Minimises a step's incremental energy by L-BFGS, preconditioned by the secant stiffness.
//!
//! While bonds soften the tangent is indefinite and discontinuous, but the energy is continuous, and
//! away from equilibrium it always has a descent direction.

use super::SecantPreconditioner;
use super::surrogate::SurrogateIterations;
use crate::Result;
use crate::analysis::outcome::{Outcome, StepLimits, collapse_displacement};
use crate::analysis::system::System;
use crate::linear::vector;
use crate::nonlinear::lbfgs::{Direction, LbfgsHistory};
use crate::nonlinear::line_search::backtrack;
use crate::solid::Surrogate;

/// A crack that is about to run magnifies any error, and would leave a symmetric body askew. Near
/// the peak a solve goes on to this fraction of the tolerance, if these few iterations get there.
const POLISH: f64 = 1e-4;
const POLISHING_ITERATIONS: usize = 14;
/// A guess may overshoot, so large displacements count as collapse after this many iterations.
const ITERATIONS_BEFORE_COLLAPSE: usize = 15;
/// After this many iterations in a row whose step was shortened more than once, the preconditioner is
/// taken to be too soft.
const MOST_SETBACKS: usize = 4;

pub(super) struct Minimiser {
    tolerance: f64,
    lbfgs: LbfgsHistory,
    /// Built when it is first needed.
    surrogate: Option<Surrogate>,
}

impl Minimiser {
    pub(super) fn new(tolerance: f64, lbfgs: LbfgsHistory) -> Self {
        Self {
            tolerance,
            lbfgs,
            surrogate: None,
        }
    }

    pub(super) fn lbfgs(&self) -> &LbfgsHistory {
        &self.lbfgs
    }

    /// Improves `displacement` until it balances the present loads.
    pub(super) fn minimise(
        &mut self,
        system: &mut System,
        preconditioner: &mut SecantPreconditioner,
        displacement: &mut [f64],
        limits: StepLimits,
    ) -> Result<Outcome> {
        let (tolerance, collapse) = (self.tolerance, collapse_displacement(system, displacement));
        let mut scratch = vec![0.0; displacement.len()];
        let mut size = system.measure(displacement);
        // The soft modes of the last step are mostly those of this one, but could carry it over a peak.
        if limits.near_peak || system.accepted().t == 0.0 {
            self.lbfgs.clear();
        }
        let mut setbacks = 0;
        let mut polish = if limits.near_peak {
            POLISHING_ITERATIONS
        } else {
            0
        };
        let mut on_surrogate = system.update_surrogate(&mut self.surrogate);
        let first = system.work.newton_iterations;
        loop {
            let iteration = system.work.newton_iterations - first;
            let balanced = size <= tolerance;
            if system.cracking() > limits.cracking
                && (iteration >= StepLimits::EXEMPT_ITERATIONS || balanced)
            {
                self.lbfgs.clear();
                return Ok(Outcome::UnstableGrowth);
            } else if balanced
                && (polish == 0 || size <= POLISH * tolerance || !system.is_cracking())
            {
                return Ok(Outcome::Converged);
            } else if iteration > limits.iterations {
                break;
            } else if iteration >= ITERATIONS_BEFORE_COLLAPSE
                && system.largest(displacement) > collapse
            {
                return Ok(Outcome::unbounded());
            }
            polish -= usize::from(balanced);
            system.check_interrupt()?;
            if let Err(breakdown) = preconditioner.update(system, displacement) {
                return Ok(Outcome::Stalled(breakdown.to_string()));
            }
            if on_surrogate && let Some(surrogate) = &mut self.surrogate {
                let goal = tolerance * if polish > 0 { POLISH } else { 1.0 };
                let iterations = SurrogateIterations {
                    surrogate,
                    lbfgs: &mut self.lbfgs,
                    preconditioner,
                };
                on_surrogate = iterations.run(system, displacement, &mut scratch, goal, limits);
                size = system.relative_residual(displacement);
                continue;
            }
            let evaluations = system.work.force_evaluations;
            let improved = self.iterate(system, preconditioner, displacement, &mut scratch);
            let trials = system.work.force_evaluations - evaluations;
            setbacks = if trials > 2 && !balanced {
                setbacks + 1
            } else {
                0
            };
            if setbacks == MOST_SETBACKS {
                preconditioner.raise_shift();
                self.lbfgs.clear();
                setbacks = 0;
            }
            if !improved {
                if balanced {
                    return Ok(Outcome::Converged);
                } else if self.lbfgs.is_empty() {
                    break;
                }
                self.lbfgs.clear();
            }
            size = system.relative_residual(displacement);
        }
        self.lbfgs.clear();
        Ok(Outcome::Stalled(format!(
            "the residual stayed at {size:.1e}"
        )))
    }

    /// One iteration from the trial state. Unless it lowers the energy, it leaves that as it was.
    fn iterate(
        &mut self,
        system: &mut System,
        preconditioner: &SecantPreconditioner,
        displacement: &mut [f64],
        start: &mut [f64],
    ) -> bool {
        system.work.newton_iterations += 1;
        let cycle = preconditioner.best_cycle();
        let precondition = |r: &[f64], z: &mut [f64]| preconditioner.apply(system, cycle, r, z);
        let Some(direction) = self
            .lbfgs
            .direction(system.halo(), system.residual(), precondition)
        else {
            return false;
        };
        start.copy_from_slice(displacement);
        let Some(length) = line_search(system, start, &direction, displacement) else {
            displacement.copy_from_slice(start);
            system.evaluate(displacement);
            return false;
        };
        self.lbfgs
            .update(system.halo(), direction, length, system.residual());
        true
    }
}

/// Moves from `start`, the trial state, to an `end` along `direction` at which the energy has fallen
/// enough. Returns the length of that step.
fn line_search(
    system: &mut System,
    start: &[f64],
    direction: &Direction,
    end: &mut [f64],
) -> Option<f64> {
    let (before, step, slope) = (system.potential(start), &direction.step, direction.slope);
    let found = backtrack(slope, system.step_limit(start, step), |length| {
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
        if system.properties.has_potential && system.resolves(*length * slope) {
            system.potential(end) - before
        } else {
            // The work of the residual by the trapezoidal rule stands in for the energy.
            0.5 * *length * (slope + system.halo().dot(system.residual(), step))
        }
    });
    found.map(|decrease| decrease.length)
}
