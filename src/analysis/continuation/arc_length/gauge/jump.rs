//! A sub-step in which a crack runs although the gauge is held.

use super::GaugeControl;
use crate::Result;
use crate::analysis::continuation::arc_length::{
    loading::Loading,
    plane::{Guess, Plane},
};
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{Outcome, StepLimits};
use crate::analysis::system::System;

/// The times that a jump may accept its damage and go on.
const MOST_STAGES: usize = 40;
/// Cracks that take more than all the stored energy are fed by forces, and will not stop.
const MOST_CRACKING_UNDER_FORCES: f64 = 1.0;

impl GaugeControl {
    /// Lets the cracks run from `guess` until they stop. It is the trial state afterwards.
    ///
    /// They run at its value of the gauge. If forces then carry the body off, they run instead while the
    /// forces' points are held, as in a stiff testing machine, and the gauge ends where it may.
    pub(super) fn jump(
        &self,
        system: &mut System,
        implicit: &mut Implicit,
        loading: &Loading,
        guess: &mut Guess,
    ) -> Result<Outcome> {
        if self.is_prescribed {
            system.load_to(guess.factor, &mut guess.displacement)?;
            return implicit.minimise_in_stages(system, &mut guess.displacement);
        }
        system.return_to_accepted()?;
        // A body that has all but parted may end here, and so must stay in equilibrium.
        let stages = if self.is_spent(system) {
            0
        } else {
            MOST_STAGES
        };
        let mut plane = Plane {
            loading,
            control: &self.control,
        };
        let mut limits = StepLimits::new(MOST_CRACKING_UNDER_FORCES, StepLimits::STABLE.iterations);
        if system.largest(&loading.force) > 0.0 {
            let mut held = guess.clone();
            if plane.equilibrate(system, implicit, &mut held, limits, true)? == Outcome::Converged {
                *guess = held;
                return Ok(Outcome::Converged);
            }
            plane.control = &loading.force;
        }
        limits.cracking = f64::INFINITY;
        let mut outcome = plane.equilibrate(system, implicit, guess, limits, true)?;
        for _ in 0..stages {
            let is_sound = system.largest(&guess.displacement) < system.body().extent();
            if outcome == Outcome::Converged || !is_sound {
                break;
            }
            // Accepted bonds cannot break and heal by turns, and the preconditioner follows them.
            system.accept_damage();
            implicit.preconditioner().expire();
            outcome = plane.equilibrate(system, implicit, guess, limits, true)?;
        }
        Ok(outcome)
    }
}
