//! Minimisation in stages, between which the damage is accepted.
//!
//! The preconditioner then follows the cracks, and pieces that have come loose are left where they are.
//! Accepted damage cannot heal, so a state-based solid, whose force has no potential, cannot cycle.

use super::Implicit;
use crate::Result;
use crate::analysis::outcome::{Outcome, StepLimits, carried_off, collapse_displacement};
use crate::analysis::system::System;

/// The cracking of one stage.
const STAGE_CRACKING: f64 = 2.0 * StepLimits::STABLE.cracking;
/// Its iterations: few where they are likely to stall, and otherwise enough to converge.
const SHORT_STAGE: usize = 100;
const LONG_STAGE: usize = 500;
/// A stage that stalls has made progress if it has halved the residual, or lowered the energy by the
/// square of that or by this much, both as fractions. A step gives up after so many stages in a row
/// without progress, or so many in all.
const CLEAR_FALL: f64 = 1e-6;
const MOST_IDLE_STAGES: usize = 20;
const MOST_STAGES: usize = 1000;

impl Implicit {
    /// Minimises without a bound on the damage.
    pub(in crate::analysis) fn minimise_in_stages(
        &mut self,
        system: &mut System,
        displacement: &mut [f64],
    ) -> Result<Outcome> {
        self.take_stages(system, displacement, f64::INFINITY)
    }

    /// Goes on from a `displacement` at which [`Self::minimise`] has stalled, unless the cracking
    /// passes `most_cracking`.
    pub(in crate::analysis) fn continue_in_stages(
        &mut self,
        system: &mut System,
        displacement: &mut [f64],
        most_cracking: f64,
    ) -> Result<Outcome> {
        let left = most_cracking - system.cracking();
        match self.end_stage(system, displacement) {
            Some(piece) => Ok(Outcome::Collapsed(piece)),
            None => self.take_stages(system, displacement, left),
        }
    }

    fn take_stages(
        &mut self,
        system: &mut System,
        displacement: &mut [f64],
        mut cracking_left: f64,
    ) -> Result<Outcome> {
        // The fall of the energy since the last progress. Rounding cancels in that sum.
        let (mut idle, mut lowest, mut fall) = (0, f64::INFINITY, 0.0);
        let collapse = collapse_displacement(system, displacement);
        for _ in 0..MOST_STAGES {
            let is_hard = !system.properties.has_potential || self.preconditioner().is_escalated();
            let iterations = if is_hard { SHORT_STAGE } else { LONG_STAGE };
            let limits = StepLimits::new(STAGE_CRACKING.min(cracking_left), iterations);
            system.evaluate(displacement);
            let energy = system.potential(displacement);
            match self.minimise(system, displacement, limits)? {
                Outcome::Converged if system.trial().failing => {}
                Outcome::UnstableGrowth if cracking_left > STAGE_CRACKING => {}
                Outcome::Stalled(reason) => {
                    fall += (energy - system.potential(displacement)) / system.energy_scale();
                    let size = system.relative_residual(displacement);
                    if fall > size.powi(2).min(CLEAR_FALL) || size < 0.5 * lowest {
                        (idle, lowest, fall) = (0, size.min(lowest), fall.min(0.0));
                    } else {
                        idle += 1;
                    }
                    if idle > MOST_IDLE_STAGES {
                        return Ok(Outcome::Stalled(reason));
                    }
                }
                outcome => return Ok(outcome),
            }
            if system.largest(displacement) > collapse {
                return Ok(Outcome::unbounded());
            }
            system.check_resolution(displacement)?;
            cracking_left -= system.cracking();
            if let Some(piece) = self.end_stage(system, displacement) {
                return Ok(Outcome::Collapsed(piece));
            }
        }
        Ok(Outcome::Stalled("the body does not come to rest".into()))
    }

    /// Accepts the damage at `displacement`. Describes the piece that the forces then carry off, if any.
    fn end_stage(&mut self, system: &mut System, displacement: &[f64]) -> Option<String> {
        system.evaluate(displacement);
        system.accept_damage();
        self.preconditioner().expire();
        let modes = system
            .properties
            .has_forces
            .then(|| system.rigid_body_modes(&system.pose(displacement)));
        carried_off(system, &modes?)
    }
}
