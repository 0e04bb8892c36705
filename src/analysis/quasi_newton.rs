//! Minimises a step's incremental energy by L-BFGS, starting from the secant stiffness.
//!
//! While bonds soften the tangent is indefinite and jumps about, but the energy is continuous and
//! always has a way down.

use super::balance::Balance;
use super::curvature::Descent;
use super::equilibrium::{Allowance, Outcome};
use super::path::Path;
use crate::Result;
use crate::linear::vector;

/// A crack that is about to run magnifies any error, and would leave a symmetric body askew. A
/// careful solve goes on to this share of the tolerance, if these few iterations get there.
const POLISH: f64 = 1e-4;
const POLISHING_ITERATIONS: usize = 14;

impl Balance {
    /// The trial state's stored and dissipated energy, less the work of the applied forces.
    pub(super) fn potential(&self, displacement: &[f64]) -> f64 {
        self.trial.stored + self.trial.dissipated - self.applied_work(displacement)
    }

    /// Whether a `change` of the energy stands out from its rounding.
    pub(super) fn resolves(&self, change: f64) -> bool {
        change.abs() > 1e-10 * (self.trial.stored + self.trial.dissipated)
    }

    /// Moves from `start`, the trial state, to an `end` along `descent` at which the energy has fallen
    /// enough. Returns the share of the step that was taken.
    fn line_search(&mut self, start: &[f64], descent: &Descent, end: &mut [f64]) -> Option<f64> {
        let (before, step, slope) = (self.potential(start), &descent.step, descent.slope);
        let limit = self.solid.step_limit(start, step);
        let found = descent.backtrack(limit, |share| {
            // Bonds that have only now come under watch may lower the limit.
            loop {
                vector::offset(end, start, *share, step);
                self.evaluate(end);
                let limit = self
                    .trial
                    .spread
                    .then(|| self.solid.step_limit(start, step));
                match limit {
                    Some(limit) if limit < *share => *share = limit,
                    _ => break,
                }
            }
            // Where energies drown in rounding, or there is none, the force's work tells the change.
            if self.solid.has_potential() && self.resolves(*share * slope) {
                self.potential(end) - before
            } else {
                0.5 * *share * (slope + self.halo().dot(&self.residual, step))
            }
        });
        found.map(|[share, _]| share)
    }
}

impl Path {
    /// Improves `displacement` until it balances the present loads.
    pub(super) fn minimise(
        &mut self,
        displacement: &mut [f64],
        allowance: Allowance,
    ) -> Result<Outcome> {
        let (tolerance, reach) = (self.settings.tolerance, self.reach(displacement));
        let mut scratch = vec![0.0; displacement.len()];
        let mut size = self.balance.measure(displacement);
        // The soft modes of the last step are mostly those of this one, but could carry it over a peak.
        if allowance.careful || self.accepted.t == 0.0 {
            self.curvature.clear();
        }
        // Iterations in a row whose step had to be cut more than once.
        let mut setbacks = 0;
        let mut polish = if allowance.careful {
            POLISHING_ITERATIONS
        } else {
            0
        };
        let mut rehearsing = self.prepare_surrogate();
        let first = self.balance.work.newton_iterations;
        loop {
            let iteration = self.balance.work.newton_iterations - first;
            let balanced = size <= tolerance;
            // The guess may overshoot; only what survives a few iterations counts against it.
            if self.cracking() > allowance.cracking && (iteration >= 3 || balanced) {
                self.curvature.clear();
                return Ok(Outcome::Runaway);
            } else if balanced && (polish == 0 || size <= POLISH * tolerance || !self.is_cracking())
            {
                return Ok(Outcome::Converged);
            } else if iteration > allowance.iterations {
                break;
            } else if iteration >= 15 && self.balance.largest(displacement) > reach {
                return Ok(Outcome::Collapsed(
                    "the displacement grows without bound".into(),
                ));
            }
            polish -= usize::from(balanced);
            self.balance.check_interrupt()?;
            if let Err(breakdown) =
                self.stiffness
                    .update(&mut self.balance, displacement, self.accepted.cracked)
            {
                return Ok(Outcome::Stalled(breakdown.to_string()));
            }
            if rehearsing {
                let goal = tolerance * if polish > 0 { POLISH } else { 1.0 };
                rehearsing = self.rehearse(displacement, &mut scratch, goal, allowance);
                size = self.balance.imbalance(displacement);
                continue;
            }
            let evaluations = self.balance.work.force_evaluations;
            let improved = self.improve(displacement, &mut scratch);
            setbacks = if self.balance.work.force_evaluations > evaluations + 2 && !balanced {
                setbacks + 1
            } else {
                0
            };
            if setbacks == 4 {
                self.stiffness.tighten();
                self.curvature.clear();
                setbacks = 0;
            }
            if !improved {
                if balanced {
                    return Ok(Outcome::Converged);
                } else if self.curvature.is_empty() {
                    break;
                }
                self.curvature.clear();
            }
            size = self.balance.imbalance(displacement);
        }
        self.curvature.clear();
        Ok(Outcome::Stalled(format!(
            "the residual stayed at {size:.1e}"
        )))
    }

    /// One iteration from the trial state. Unless it finds a way down, it leaves that as it was.
    fn improve(&mut self, displacement: &mut [f64], start: &mut [f64]) -> bool {
        let (balance, stiffness) = (&mut self.balance, &self.stiffness);
        balance.work.newton_iterations += 1;
        let precondition = |r: &[f64], z: &mut [f64]| {
            stiffness.precondition(balance, stiffness.cycle(), r, z);
        };
        let Some(descent) = self
            .curvature
            .descent(balance.halo(), &balance.residual, precondition)
        else {
            return false;
        };
        start.copy_from_slice(displacement);
        let Some(share) = balance.line_search(start, &descent, displacement) else {
            displacement.copy_from_slice(start);
            balance.evaluate(displacement);
            return false;
        };
        self.curvature
            .learn(balance.halo(), descent, share, &balance.residual);
        true
    }

    /// The displacement beyond which forces are taken to have carried off a body that was at `start`.
    pub(super) fn reach(&self, start: &[f64]) -> f64 {
        let solid = &self.balance.solid;
        let extent = solid.body.extent();
        match self.balance.largest(start) {
            _ if solid.loads.forces.is_empty() => f64::INFINITY,
            largest if solid.can_fail() && largest > 0.0 && self.accepted.t > 0.0 => 30.0 * largest,
            _ if solid.finite || solid.can_fail() => 100.0 * extent,
            _ => f64::INFINITY,
        }
    }
}
