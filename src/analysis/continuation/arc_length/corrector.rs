//! Equilibrium on a plane: `r(u, λ) = 0`, with `c·u` at the value that a guess has.
//!
//! The control vector c is a parameter, and may be any gauge. As in a step of given load, Newton's
//! method serves while the force is smooth, and minimisation while bonds soften.

use super::plane::{Guess, Plane};
use super::{minimiser, newton};
use crate::Result;
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{Outcome, StepLimits};
use crate::analysis::system::System;
use crate::linear::Symmetry;

impl Plane<'_> {
    /// Improves `guess` until it is in equilibrium. It is the trial state afterwards, in any case.
    ///
    /// Where Newton's method fails though nothing cracks, a shorter step is likelier to help. So that body
    /// is minimised only if the caller `insists`.
    pub(super) fn equilibrate(
        self,
        system: &mut System,
        implicit: &mut Implicit,
        guess: &mut Guess,
        limits: StepLimits,
        insists: bool,
    ) -> Result<Outcome> {
        system.check_interrupt()?;
        let symmetric = system.properties.symmetry == Symmetry::Symmetric;
        if !(insists || symmetric && system.accepted().cracking) {
            // While bonds soften, Newton's method may find a saddle, whose load the body cannot bear.
            let most_cracking = match symmetric {
                true => system.smooth_cracking(),
                false => limits.cracking,
            };
            let mut solution = guess.clone();
            match newton::solve(self, system, implicit, &mut solution, most_cracking) {
                Ok(()) => {
                    *guess = solution;
                    return Ok(Outcome::Converged);
                }
                Err(divergence) if !system.is_cracking() => {
                    self.loading
                        .apply(system, guess.factor, &mut guess.displacement);
                    system.evaluate(&guess.displacement);
                    return Ok(Outcome::Stalled(divergence.to_string()));
                }
                Err(_) => {}
            }
        }
        minimiser::minimise(self, system, implicit, guess, limits)
    }
}
