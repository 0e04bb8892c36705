//! One step: attempts on ever nearer planes, until the equilibrium on one of them passes its tests.

use super::control::{self, difference, has_history};
use super::curve::{Curve, Increment, Point};
use super::loading::Loading;
use super::plane::{Guess, Plane};
use super::predictor;
use super::state::ArcLengthState;
use crate::Result;
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{Outcome, StepLimits, tipping};
use crate::analysis::system::System;
use crate::linear::vector;
use crate::solid::Trial;
use std::sync::Arc;

/// The expected length of a whole curve, with each axis over its extent. Each step has its share of it.
const CURVE_LENGTH: f64 = 3.0;
/// A step of more than this many shares has jumped, or has left for another branch.
const MOST_SHARES: f64 = 2.5;
/// A jump that is shorter than this on the curve is that of a few bonds, and not worth tracing.
const SMALL_JUMP: f64 = 0.1;
/// A snap-back may be short, and is what the method is for, so its steps are this much shorter.
const SNAP_BACK_REFINEMENT: f64 = 3.0;
/// The relative accuracy of the peak load and of the work, and so the shortest step while cracks grow.
const ACCURACY: f64 = 0.005;
/// This much cracking is spread over enough bonds to control by. The opening of a single bond would
/// trace a snap-back of its own.
const WIDE_CRACKING: f64 = 0.02;
/// Cracking is steady, and can be extrapolated, while the cosine of the curve's turn is above this.
const STEADY: f64 = 0.8;
/// After so many failures in one step, minimisation takes over from Newton's method.
const NEWTON_FAILURES: usize = 3;
/// Thirty halvings leave a billionth of a step.
const MOST_ATTEMPTS: usize = 30;

/// How a step ended. Its `guess` is the trial state.
pub(super) struct End {
    pub guess: Guess,
    pub outcome: Outcome,
    pub has_parted: bool,
}

/// A step from the accepted state.
pub(super) struct Step<'a> {
    system: &'a mut System,
    implicit: &'a mut Implicit,
    loading: &'a Loading,
    state: &'a mut ArcLengthState,
    /// The number of steps that the user asks for.
    steps: f64,
    curve: Curve,
    origin: Origin,
}

/// The accepted state.
struct Origin {
    displacement: Arc<Vec<f64>>,
    internal: Vec<f64>,
    external: Vec<f64>,
    energies: Trial,
    point: Point,
}

/// An attempt, as the tests see it.
struct Attempt {
    guess: Guess,
    outcome: Outcome,
    /// The multiple of the predictor that it set out with, and what that moved on the curve.
    scale: f64,
    predicted: Point,
    point: Point,
    cracking: f64,
    /// The curve with this point, and the length of the step on it.
    curve: Curve,
    length: f64,
}

impl<'a> Step<'a> {
    pub(super) fn new(
        system: &'a mut System,
        implicit: &'a mut Implicit,
        loading: &'a Loading,
        state: &'a mut ArcLengthState,
        steps: usize,
    ) -> Self {
        let (displacement, steps) = (system.start(), steps as f64);
        loading.apply(system, state.factor, &mut displacement.to_vec());
        system.evaluate(&displacement);
        let mut curve = state.curve.unwrap_or_else(|| {
            let (curve, elastic) = predictor::set_out(system, implicit, loading, steps);
            state.scale = (CURVE_LENGTH / steps / curve.length([elastic.factor; 2])).min(1.0);
            state.last = elastic;
            curve
        });
        let external = system.forces().external.clone();
        if !curve.is_calibrated() {
            // A run that was saved in format 1 takes the units of its curve from its secant.
            let secant = Increment {
                factor: state.factor,
                displacement: displacement.to_vec(),
                force: external.clone(),
            };
            curve.calibrate(system, loading, &secant);
        }
        let origin = Origin {
            internal: system.internal_force(),
            external,
            energies: *system.trial(),
            point: curve.point(system, loading, state.factor, &displacement),
            displacement,
        };
        Self {
            system,
            implicit,
            loading,
            state,
            steps,
            curve,
            origin,
        }
    }

    /// Finds the next point of the curve. If it converges, the state is ready for the step after.
    pub(super) fn take(mut self) -> Result<End> {
        let previous = self.direction();
        self.prepare();
        let longest = (MOST_SHARES * self.share()).max(SMALL_JUMP);
        // A long step may hold up to twice the cracking of a stable step of given load.
        let mut limits = StepLimits::STABLE;
        limits.cracking *= (longest / limits.cracking).clamp(1.0, 2.0);
        let (mut attempts, mut failures, mut has_new_control) = (0, 0, false);
        let mut is_last_resort = false;
        loop {
            attempts += 1;
            let attempt = self.attempt(limits, failures >= NEWTON_FAILURES)?;
            let converged = attempt.outcome == Outcome::Converged;
            let (is_short, is_wide) = (attempt.length <= longest, attempt.cracking > WIDE_CRACKING);
            let is_sound =
                is_short && !self.may_hide_peak(&attempt) && self.has_accurate_work(&attempt);
            let is_shortest = self.is_shortest(&attempt);
            let has_tipped = !(converged && is_short)
                && tipping(self.system, &attempt.guess.displacement).is_some();
            // A long jump stands only if the crack that made it has been controlled.
            let must_jump = is_shortest && (is_short || !is_wide || has_new_control) && !has_tipped;
            let retraces = converged && !is_last_resort && self.retraces(&attempt);
            if converged && !retraces && (is_sound || must_jump) {
                return Ok(self.conclude(attempt, previous, attempts == 1));
            } else if has_tipped || attempts == MOST_ATTEMPTS {
                return Ok(End {
                    guess: attempt.guess,
                    outcome: match attempt.outcome {
                        Outcome::Converged => {
                            Outcome::Stalled("even the shortest step leaves it".into())
                        }
                        outcome => outcome,
                    },
                    has_parted: false,
                });
            }

            failures += usize::from(!converged);
            self.state.scale = attempt.scale * if is_shortest { 1.0 } else { 0.5 };
            let has_stalled = matches!(attempt.outcome, Outcome::Stalled(_));
            if is_last_resort {
                // The control stays as it is.
            } else if retraces || (self.is_reversible() && 2 * attempts == MOST_ATTEMPTS) {
                self.control_displacement();
                (is_last_resort, has_new_control) = (true, true);
            } else if is_shortest
                && has_stalled
                && failures > NEWTON_FAILURES
                && self.system.properties.has_damage
            {
                // Bonds that break and heal by turns stop doing so, and the preconditioner follows them.
                self.system.accept_damage();
                self.implicit.preconditioner().expire();
            } else if is_wide && !(converged && is_short) {
                self.control_crack_of(&attempt);
                has_new_control = true;
            } else if !converged && !self.system.is_cracking() {
                self.state.control.clear();
            }
            if is_shortest && attempt.outcome == Outcome::UnstableGrowth {
                limits.cracking *= 2.0;
            }
        }
    }

    /// The length on the curve that a step should have.
    fn share(&self) -> f64 {
        CURVE_LENGTH / self.steps
    }

    /// The same for the step after one that has brought `curve` to `point`.
    fn share_after(&self, point: Point, curve: &Curve) -> f64 {
        let [x, y] = [0, 1].map(|n| point[n] - self.origin.point[n]);
        if x < 0.0 && self.system.cracking() > WIDE_CRACKING {
            self.share() / SNAP_BACK_REFINEMENT
        } else if y > 0.0 && point[1] < curve.peak && point[0] < curve.extent[0] {
            // However many steps are asked for, climbing back up a tooth of the curve needs few.
            self.share().max(SMALL_JUMP / MOST_SHARES)
        } else {
            self.share()
        }
    }

    fn shortest(&self) -> f64 {
        ACCURACY.min(1.0 / self.steps) * self.curve.length(self.origin.point)
    }

    /// What the whole predictor moves on the curve.
    fn direction(&self) -> Point {
        self.curve
            .change(self.system, self.loading, &self.state.last)
    }

    fn opens_control(&self) -> bool {
        let ArcLengthState { control, last, .. } = &*self.state;
        control.is_empty() || self.system.halo().dot(control, &last.displacement) > 0.0
    }

    /// Brings the control vector and the predictor up to what the last step has shown.
    fn prepare(&mut self) {
        if self.system.accepted().cracking {
            predictor::hold_fragments(self.system, &mut self.state.last);
        }
        if self.state.softened {
            self.state.control = control::lost_in_last_step(self.system, &self.state.last);
        }
        if let Some(length) = self.state.reload.take() {
            let Self {
                system,
                implicit,
                loading,
                state,
                curve,
                ..
            } = self;
            state.last =
                predictor::elastic_response(system, implicit, loading, state.factor, curve);
            let length = length.max(self.shortest()).min(self.share());
            self.state.scale = length / self.curve.length(self.direction());
        }
        if !self.opens_control() {
            self.state.control.clear();
        }
    }

    /// Controls the crack that has grown in `attempt`, the trial state. If the predictor would close that
    /// crack, the attempt takes its place.
    fn control_crack_of(&mut self, attempt: &Attempt) {
        let (increment, origin) = (self.increment_to(&attempt.guess), &self.origin);
        let (start, end) = (&origin.displacement, &attempt.guess.displacement);
        self.state.control = control::lost_on_trial(self.system, start, &origin.internal, end);
        if !self.opens_control() {
            let length = self.state.scale * self.curve.length(self.direction());
            self.state.last = increment;
            self.state.scale = (length / self.curve.length(self.direction())).min(0.5);
        }
    }

    /// Whether the body can soften and heal again.
    fn is_reversible(&self) -> bool {
        self.system.properties.can_fail && !has_history(self.system)
    }

    /// Whether `attempt` has gone back down the path of such a body, or over to its mirror image.
    fn retraces(&self, attempt: &Attempt) -> bool {
        let utilisation = |displacement: &[f64]| self.system.utilisation(displacement);
        let heals = || {
            attempt.cracking < 0.0
                && attempt.guess.factor < self.state.factor
                && utilisation(&attempt.guess.displacement) < utilisation(&self.origin.displacement)
        };
        let is_mirrored = self.origin.point[0] > 0.0 && attempt.point[0] <= 0.0;
        self.is_reversible() && (is_mirrored || heals())
    }

    /// Has the next attempt enlarge the whole displacement by the shortest step, as a stiff testing
    /// machine would.
    fn control_displacement(&mut self) {
        let has_forces = self.system.largest(&self.loading.force) > 0.0;
        self.state.last = Increment {
            factor: self.origin.point[usize::from(has_forces)],
            displacement: self.origin.displacement.to_vec(),
            force: self.origin.external.clone(),
        };
        self.state.scale = self.shortest() / self.curve.length(self.direction());
        self.state.control.clear();
    }

    /// The way to `guess`, the trial state.
    fn increment_to(&self, guess: &Guess) -> Increment {
        Increment {
            factor: guess.factor - self.state.factor,
            displacement: difference(&guess.displacement, &self.origin.displacement),
            force: difference(&self.system.forces().external, &self.origin.external),
        }
    }

    fn attempt(&mut self, limits: StepLimits, insists: bool) -> Result<Attempt> {
        let regained = self.state.highest_factor - self.state.factor;
        let room =
            (self.loading.end - self.state.factor).min(self.loading.longest_step.max(regained));
        let scale = match self.state.last.factor {
            rise if rise > 0.0 => self.state.scale.min(room / rise),
            _ => self.state.scale,
        };
        let predicted = self.direction().map(|x| scale * x);
        let (guess, outcome) = self.solve(scale, limits, insists)?;
        let point = self
            .curve
            .point(self.system, self.loading, guess.factor, &guess.displacement);
        let (curve, cracking) = (self.curve.reaching(point), self.system.cracking());
        // A steep snap-back runs close to the elastic line, so its cracking counts as length too.
        let chord = curve.length([0, 1].map(|n| point[n] - self.origin.point[n]));
        Ok(Attempt {
            guess,
            outcome,
            scale,
            predicted,
            point,
            cracking,
            curve,
            length: chord.max(0.5 * cracking),
        })
    }

    /// The equilibrium on the plane through `scale` times the predictor, or else at the end of the loads.
    fn solve(&mut self, scale: f64, limits: StepLimits, insists: bool) -> Result<(Guess, Outcome)> {
        let Self {
            system,
            implicit,
            loading,
            state,
            origin,
            ..
        } = self;
        let mut guess = Guess {
            displacement: origin.displacement.to_vec(),
            factor: state.factor + scale * state.last.factor,
        };
        vector::axpy(&mut guess.displacement, scale, &state.last.displacement);
        // No sliver of a step is left.
        let is_last = |factor: f64| factor + ACCURACY * (factor - state.factor) >= loading.end;
        if !is_last(guess.factor) {
            let control = match state.control.is_empty() {
                true => &state.last.displacement,
                false => &state.control,
            };
            let plane = Plane { loading, control };
            let outcome = plane.equilibrate(system, implicit, &mut guess, limits, insists)?;
            if outcome != Outcome::Converged || !is_last(guess.factor) {
                return Ok((guess, outcome));
            }
        }
        let fraction = (loading.end - state.factor) / (guess.factor - state.factor);
        let between = move |end: f64, [start]: [f64; 1]| start + fraction * (end - start);
        vector::update(&mut guess.displacement, [&origin.displacement], between);
        guess.factor = loading.end;
        loading.apply(system, guess.factor, &mut guess.displacement);
        let outcome = implicit.equilibrate(system, &mut guess.displacement, limits)?;
        Ok((guess, outcome))
    }

    /// The curve bends down from its predictor, so a peak within the step lies below that.
    fn may_hide_peak(
        &self,
        Attempt {
            predicted, curve, ..
        }: &Attempt,
    ) -> bool {
        self.origin.point[1] + predicted[1] - curve.peak > ACCURACY * curve.extent[1]
    }

    /// Whether the trapezoidal rule gives the work of the step to the trial state. Where bonds soften or
    /// flow, the energy balance corrects that rule instead.
    fn has_accurate_work(&self, Attempt { guess, .. }: &Attempt) -> bool {
        let (system, origin) = (&*self.system, &self.origin);
        let (before, after) = (origin.energies, system.trial());
        if (after.dissipated, after.cracked) != (before.dissipated, before.cracked) {
            return true;
        }
        let ends = [
            &origin.internal[..],
            &system.internal_force(),
            &origin.displacement,
            &guess.displacement,
        ];
        let work = system
            .halo()
            .total(ends, |[f0, f1, u0, u1]| 0.5 * (f0 + f1) * (u1 - u0));
        let rounding =
            f64::EPSILON * system.properties.stiffest * system.largest(&guess.displacement).powi(2);
        let bound = ACCURACY * work.abs().max(system.energy_scale() / self.steps) + rounding;
        (work - (after.stored - before.stored)).abs() <= bound
    }

    /// Whether `attempt`, the trial state, holds a burst of cracking that no shorter step would avoid.
    fn is_shortest(&self, attempt: &Attempt) -> bool {
        // A plastic body gives way in the step after its bonds have failed.
        let has_cracked = self.system.trial().cracked != self.origin.energies.cracked;
        (has_cracked || self.system.accepted().cracking)
            && self.curve.length(attempt.predicted) <= (1.0 + ACCURACY) * self.shortest()
            && attempt.guess.factor != self.loading.end
    }

    /// Makes `attempt`, the trial state, the last step. The one before it moved by `previous`.
    fn conclude(self, attempt: Attempt, previous: Point, may_grow: bool) -> End {
        let Attempt {
            guess,
            curve,
            point,
            ..
        } = attempt;
        let (increment, is_cracking) = (self.increment_to(&guess), self.system.is_cracking());
        let predictor = std::mem::replace(&mut self.state.last, increment);
        // A guess that repeated a burst would break bonds that the load does not.
        let is_burst = is_cracking
            && self.system.properties.has_damage
            && curve.cosine(previous, self.direction()) < STEADY;
        let share = self.share_after(point, &curve);
        let (shares, state) = (attempt.length / share, self.state);
        // A plane that turned with the steps could turn onto the line of elastic unloading.
        if is_cracking && state.control.is_empty() {
            state.control = predictor.displacement;
        }
        state.scale = (1.0 / shares).min(if may_grow { 2.0 } else { 1.0 });
        state.reload = is_burst.then(|| state.scale * curve.length(attempt.predicted));
        state.softened = attempt.cracking > WIDE_CRACKING;
        (state.factor, state.curve) = (guess.factor, Some(curve));
        state.highest_factor = state.highest_factor.max(guess.factor);
        state.length += shares.min(1.0) / self.steps;
        state.steps += 1;
        End {
            has_parted: curve.has_parted(self.system, &guess.displacement, point),
            guess,
            outcome: Outcome::Converged,
        }
    }
}
