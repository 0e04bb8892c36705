//! One sub-step at a given value of the gauge. It is halved until it holds little cracking, and if
//! even the shortest holds too much, it is tried on the [`crack_plane`](super::crack_plane) and then
//! [jumps](super::jump).

use super::GaugeControl;
use crate::Result;
use crate::analysis::continuation::arc_length::{
    control::difference,
    curve::Increment,
    loading::Loading,
    plane::{Guess, Plane},
    predictor,
};
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{Outcome, StepLimits, tipping};
use crate::analysis::system::System;
use crate::linear::vector;

/// The shortest sub-step, as a fraction of the gauge's value. It is the accuracy of a peak at a jump.
const SHORTEST: f64 = 0.0075;
/// Nor is it shorter than this fraction of a step.
const SHORTEST_IN_STEP: f64 = 1e-6;
/// The elastic response is only a guess.
const RESPONSE_ACCURACY: f64 = 1e-4;
/// Cracking is steady while the motion per unit of the gauge changes by less than this fraction.
const STEADY: f64 = 0.5;
/// A sub-step is doubled if this many like it would have stayed within its limit.
const MARGIN_TO_DOUBLE: f64 = 2.5;
/// After so many failures, minimisation takes over from Newton's method. A body that cracks and has
/// stalled so often would do no better in a shorter sub-step.
const MOST_STALLS: usize = 2;
/// A cracked body has parted if it bears less than this fraction of its highest load, and either a
/// piece is loose or no equilibrium can be found.
const PARTED_LOAD: f64 = 0.02;
/// Loose pieces matter if the loads or the gauge act on their rigid motion by this fraction.
const LOOSE: f64 = 1e-3;

impl GaugeControl {
    /// Accepts a state whose gauge is nearer to `goal`, unless it jumps. Returns false if only a step of given t can
    /// go on from here. The system must have the external forces of the accepted state.
    pub(super) fn move_gauge(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
        goal: f64,
    ) -> Result<bool> {
        let external = system.forces().external.clone();
        let loading = self.loading(system)?;
        let reading = self.read(system, &system.start());
        let travelled = (reading - self.offset).abs();
        let shortest = (SHORTEST * travelled).max(SHORTEST_IN_STEP * self.step());
        let mut direction = self.direction(system, implicit, &loading);
        let mut crack = match self.state.holds_crack && self.state.is_steady {
            true => self.crack_vector(system)?,
            false => None,
        };
        let (mut stalls, mut has_held_crack) = (0, crack.is_some());
        loop {
            let parts = ((goal - reading).abs() / self.state.length).ceil().max(1.0);
            let length = (goal - reading) / parts;
            let Some(predicted) = self.predict(system, &direction, length) else {
                return self.give_up(system, "it does not respond to the loads");
            };
            let mut guess = predicted.clone();
            let (limits, insists) = (StepLimits::STABLE, stalls >= MOST_STALLS);
            let mut outcome = match &crack {
                Some(control) => {
                    let plane = Plane {
                        loading: &loading,
                        control,
                    };
                    self.correct_on_crack(system, implicit, plane, &mut guess)?
                }
                None => self.correct(system, implicit, &loading, &mut guess, limits, insists)?,
            };
            let cracks = system.is_cracking() || system.accepted().cracking;
            stalls += usize::from(!matches!(
                outcome,
                Outcome::Converged | Outcome::UnstableGrowth
            ));
            let is_shortest = length.abs() <= shortest || (cracks && stalls > MOST_STALLS);
            if outcome != Outcome::Converged && is_shortest && cracks {
                if !std::mem::replace(&mut has_held_crack, true) {
                    crack = self.crack_vector(system)?;
                    if crack.is_some() {
                        continue;
                    }
                }
                crack = None;
                guess = predicted;
                outcome = self.jump(system, implicit, &loading, &mut guess)?;
            }
            let reason = match outcome {
                Outcome::Converged => {
                    self.state.holds_crack = crack.is_some();
                    self.accept(system, &loading, guess, &external, shortest)?;
                    return Ok(true);
                }
                Outcome::UnstableGrowth => "the cracks did not stop".into(),
                Outcome::Stalled(reason) | Outcome::Collapsed(reason) => reason,
            };
            if is_shortest {
                return match tipping(system, &guess.displacement) {
                    Some(error) => Err(error),
                    None => self.give_up(system, &reason),
                };
            }
            self.state.length = 0.5 * length.abs();
            if stalls > 0 && std::mem::take(&mut self.state.is_steady) {
                direction = self.direction(system, implicit, &loading);
            }
        }
    }

    /// The last sub-step if that was steady, and otherwise the elastic response: a guess that repeated a
    /// burst would break bonds that the load does not.
    fn direction(
        &self,
        system: &mut System,
        implicit: &mut Implicit,
        loading: &Loading,
    ) -> Increment {
        if !self.state.is_steady {
            let rise = [system.accepted().t, self.state.rise];
            return predictor::respond(system, implicit, loading, rise, RESPONSE_ACCURACY);
        }
        let mut last = self.state.last.clone();
        if system.failed_bonds() > 0 {
            predictor::hold_fragments(system, &mut last);
        }
        last
    }

    /// The state along `direction` in which the gauge has changed by `length`, if there is one within
    /// the body's size.
    fn predict(&self, system: &System, direction: &Increment, length: f64) -> Option<Guess> {
        let scale = length / self.change(system, &direction.displacement);
        let mut displacement = system.start().to_vec();
        vector::axpy(&mut displacement, scale, &direction.displacement);
        let reach = (scale * system.largest(&direction.displacement)).abs();
        let is_linear = !(system.properties.can_fail || system.properties.finite_kinematics);
        (reach < system.body().extent() || (is_linear && reach.is_finite())).then(|| Guess {
            displacement,
            factor: system.accepted().t + scale * direction.factor,
        })
    }

    /// Brings `guess` into equilibrium at its value of the gauge. It is the trial state afterwards.
    fn correct(
        &self,
        system: &mut System,
        implicit: &mut Implicit,
        loading: &Loading,
        guess: &mut Guess,
        limits: StepLimits,
        insists: bool,
    ) -> Result<Outcome> {
        if self.is_prescribed {
            system.load_to(guess.factor, &mut guess.displacement)?;
            return implicit.equilibrate(system, &mut guess.displacement, limits);
        }
        let control = &self.control;
        Plane { loading, control }.equilibrate(system, implicit, guess, limits, insists)
    }

    /// Accepts `guess`, the trial state, which was reached from under the `external` forces.
    fn accept(
        &mut self,
        system: &mut System,
        loading: &Loading,
        mut guess: Guess,
        external: &[f64],
        shortest: f64,
    ) -> Result<()> {
        system.load_to(guess.factor, &mut guess.displacement)?;
        let displacement = difference(&guess.displacement, &system.start());
        let length = self.change(system, &displacement).abs();
        // What only makes up for the curvature of the loads says nothing of the path.
        if length > SHORTEST * self.step().min(self.state.length) {
            let increment = Increment {
                factor: guess.factor - system.accepted().t,
                displacement,
                force: difference(&system.forces().external, external),
            };
            let is_smooth = !(system.is_cracking() && system.properties.has_damage);
            self.state.is_steady = is_smooth || self.resembles_last(system, &increment);
            self.state.rise = self.state.rise.max(increment.factor.abs());
            self.state.last = increment;
            if MARGIN_TO_DOUBLE * system.cracking() < StepLimits::STABLE.cracking {
                self.state.length *= 2.0;
            }
            self.state.length = self.state.length.max(shortest);
        }
        system.accept(guess.factor, guess.displacement);
        self.load = loading.resultant(system);
        self.state.highest_load = self.state.highest_load.max(self.load);
        self.state.has_parted = self.is_spent(system) && self.has_loose_piece(system, loading);
        Ok(())
    }

    /// Whether `increment` moves the body as the last sub-step did, per unit of the gauge.
    fn resembles_last(&self, system: &System, increment: &Increment) -> bool {
        let (now, before) = (&increment.displacement, &self.state.last.displacement);
        !before.is_empty() && {
            let scale = self.change(system, now) / self.change(system, before);
            let halo = system.halo();
            let change = halo.total([now, before], |[now, before]| {
                (now - scale * before).powi(2)
            });
            change < STEADY * STEADY * halo.dot(now, now)
        }
    }

    /// Whether cracks have left the trial state next to none of the load that the body has borne.
    pub(super) fn is_spent(&self, system: &System) -> bool {
        let forces = system.forces();
        system.accepted().cracked > system.accepted().stored
            && forces.load < PARTED_LOAD * forces.scale
    }

    /// Whether the gauge or the forces act on a piece that cracks have set free.
    fn has_loose_piece(&self, system: &System, loading: &Loading) -> bool {
        let halo = system.halo();
        let modes = system.rigid_body_modes(&system.pose(&system.start()));
        [&*self.control, &loading.force].into_iter().any(|acting| {
            let mut rest = acting.clone();
            modes.remove_from(halo, &mut rest);
            halo.norm(&difference(acting, &rest)) > LOOSE * halo.norm(acting)
        })
    }

    /// Ends a sub-step that cannot be taken. A body that is still whole may take one of given t instead.
    fn give_up(&mut self, system: &mut System, reason: &str) -> Result<bool> {
        system.return_to_accepted()?;
        // A jump accepts no damage once the body is spent, but may have before.
        let is_balanced = system.relative_residual(&system.start()) <= self.tolerance;
        self.state.has_parted = is_balanced && self.is_spent(system);
        if self.state.has_parted {
            return Ok(true);
        } else if system.accepted().cracked > 0.0 {
            return Err(self.lost_path(system, reason));
        }
        (self.state.is_engaged, self.state.length) = (false, f64::INFINITY);
        Ok(false)
    }
}
