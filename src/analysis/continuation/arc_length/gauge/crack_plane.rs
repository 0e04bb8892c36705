//! Reaches a value of the gauge on planes that hold the whole crack.
//!
//! The minimiser needs a plane on which the crack is stable at a fixed t. That of the gauge may not be
//! one, though the gauge rises along the path: a ligament that softens all over can turn about its mouth.

use super::{ARRIVAL, GaugeControl};
use crate::Result;
use crate::analysis::continuation::arc_length::{
    control::lost_in_last_step,
    plane::{Guess, Plane},
};
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{Outcome, StepLimits};
use crate::analysis::system::System;
use crate::linear::vector;

/// The secant method needs three or four planes where the path is smooth.
const MOST_PLANES: usize = 10;
/// It has failed if it would extrapolate by more than this many times the distance of its two states.
const MOST_EXTRAPOLATION: f64 = 3.0;

impl GaugeControl {
    /// The control vector of the crack that grew in the last sub-step, if one did.
    pub(super) fn crack_vector(&self, system: &mut System) -> Result<Option<Vec<f64>>> {
        let last = &self.state.last;
        if self.is_prescribed || !system.accepted().cracking || last.force.is_empty() {
            return Ok(None);
        }
        system.return_to_accepted()?;
        let crack = lost_in_last_step(system, last);
        Ok((system.halo().dot(&crack, &last.displacement) > 0.0).then_some(crack))
    }

    /// Brings `guess` into equilibrium at its value of the gauge, by the secant method on the place of
    /// `plane`. It is the trial state afterwards.
    pub(super) fn correct_on_crack(
        &self,
        system: &mut System,
        implicit: &mut Implicit,
        plane: Plane,
        guess: &mut Guess,
    ) -> Result<Outcome> {
        let goal = self.change(system, &guess.displacement);
        let mut other = Guess {
            displacement: system.start().to_vec(),
            factor: system.accepted().t,
        };
        for _ in 0..MOST_PLANES {
            let outcome = plane.equilibrate(system, implicit, guess, StepLimits::STABLE, true)?;
            let [near, far] =
                [&*guess, &other].map(|state| self.change(system, &state.displacement));
            if outcome != Outcome::Converged || (goal - near).abs() <= ARRIVAL * self.step() {
                return Ok(outcome);
            }
            let fraction = (goal - near) / (far - near);
            if !(-MOST_EXTRAPOLATION..1.0).contains(&fraction) {
                break;
            }
            std::mem::swap(guess, &mut other);
            guess.factor = other.factor + fraction * (guess.factor - other.factor);
            let between = move |far: f64, [near]: [f64; 1]| near + fraction * (far - near);
            vector::update(&mut guess.displacement, [&other.displacement], between);
        }
        Ok(Outcome::Stalled("the gauge turns back".into()))
    }
}
