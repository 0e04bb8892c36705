//! Dissipation control, for bonds with a history.
//!
//! The load rises for as long as the cracks are stable. When they are not, they are given a set amount
//! of energy and stopped; the body is unloaded along its secant, and loaded again. The states in which
//! they are about to grow trace the falling branch, snap-back included, and each of them is a true
//! equilibrium. Sequentially linear analysis (Rots, 2001) does likewise for one element at a time.

use super::state::{ArcLengthState, curve_point};
use crate::Result;
use crate::analysis::continuation::predictor::Predictor;
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{Outcome, StepLimits, carried_off, no_equilibrium};
use crate::analysis::system::System;
use crate::linear::vector;

/// The load at which a crack becomes unstable is found to this fraction.
const PRECISION: f64 = 0.004;
/// A step that is the shortest but for this factor is not cut again.
const SHORTEST_SLACK: f64 = 1.01;
/// A load step that fails is divided by this.
const CUT: f64 = 3.0;
/// A load step may always grow to this fraction of t.
const LONGEST_STEP: f64 = 0.02;
/// The load steps between two recorded points, after which the run gives up.
const MOST_TRIALS: usize = 10_000;
const ITERATIONS: usize = 400;
/// By default one step dissipates this many times the stored energy, over the number of steps.
const DISSIPATION: f64 = 2.0;
/// That amount is scaled to keep the points evenly apart: within these factors at a time, to no less
/// than this multiple of the default, and to no more than that multiple of the number of steps.
const SCALE_CHANGE: [f64; 2] = [0.7, 1.4];
const LEAST_SCALE: f64 = 0.1;
const MOST_SCALE_PER_STEP: f64 = 0.1;
/// A point is recorded from this fraction of the intended distance from the last one.
const FAR_ENOUGH: f64 = 0.7;
/// The same on the rising branch, as a fraction of the first step in t.
const WHOLE_STEP: f64 = 0.99;
/// While the body reloads, a point is recorded if the secant has turned by this many intended angles.
const TURN_WHILE_RELOADING: f64 = 2.0;
/// These find the set amount of dissipation to 1% of a step.
const BISECTIONS: usize = 7;
/// Unloading must not add damage.
const ELASTIC: StepLimits = StepLimits::new(1e-9, 1000);
/// Unloading goes to this fraction of the load. If damage still grows it goes further by the second
/// factor, or by the third once an elastic state is known. It has so many trials.
const UNLOADING: f64 = 0.7;
const FURTHER_UNLOADING: f64 = 0.5;
const FINE_UNLOADING: f64 = 0.95;
const UNLOADING_TRIALS: usize = 12;
/// An unloaded body has parted if its stiffness or its load is below this fraction of what it was.
const PARTED: f64 = 1e-4;

/// What the arc-length method lends to one step.
pub(super) struct DissipationControl<'a> {
    pub system: &'a mut System,
    pub implicit: &'a mut Implicit,
    pub predictor: &'a mut Predictor,
    pub state: &'a mut ArcLengthState,
}

impl DissipationControl<'_> {
    /// Finds and accepts the next point of the curve.
    pub(super) fn advance(mut self) -> Result<()> {
        let (end, first_step) = (self.state.end(), self.state.first_step);
        let dissipation = self.state.step_scale * DISSIPATION / self.state.steps();
        let limits = StepLimits::new(dissipation, ITERATIONS);
        let (recorded, last_step) = (self.system.accepted().t, self.state.last_increment.0);
        let mut length = if last_step > 0.0 {
            (2.0 * last_step).min(first_step)
        } else {
            0.0
        };
        // Whether the body has been unloaded in this step, and has a state that was not yet weighed for
        // recording; and the turn of the secant at the last that was.
        let (mut unloaded, mut moved, mut turned) = (false, false, 0.0);
        for _ in 0..MOST_TRIALS {
            let from = self.system.accepted().t;
            let shortest = PRECISION * from;
            length = length.max(shortest);
            let t = (from + length).min(end);
            let guess = self.predictor.predict(self.system, self.implicit, t)?;
            let mut displacement = guess.clone();
            let outcome = self
                .implicit
                .equilibrate(self.system, &mut displacement, limits)?;
            if outcome == Outcome::Converged {
                let point = curve_point(self.system, &displacement);
                self.accept(t, displacement);
                let (state, far) = (&self.state, self.state.chord(point) > FAR_ENOUGH);
                // On the falling branch, elastic reloading does not count as progress.
                let is_due = match state.falling {
                    false => far || t - recorded > WHOLE_STEP * first_step,
                    true => {
                        state.turn(point) > TURN_WHILE_RELOADING
                            || (far && state.is_new_extreme(point))
                    }
                };
                if t >= end || is_due {
                    return Ok(());
                }
                moved = true;
                length = (2.0 * length).min(first_step.max(LONGEST_STEP * t));
            } else if length > SHORTEST_SLACK * shortest {
                length /= CUT;
            } else if moved {
                // The accepted state is the last stable one, and so a point of the curve.
                self.system.return_to_accepted()?;
                let point = curve_point(self.system, &self.system.start());
                let turn = self.state.turn(point);
                if unloaded {
                    self.rescale(turn - turned);
                }
                if turn > FAR_ENOUGH || self.state.is_new_extreme(point) {
                    return Ok(());
                }
                (moved, turned) = (false, turn);
            } else {
                self.dissipate(&guess, &displacement, dissipation);
                let Some(t) = self.unload()? else {
                    self.state.finished = true;
                    return Ok(());
                };
                (unloaded, moved, length, self.state.falling) = (true, true, 0.0, true);
                if t >= end {
                    return Ok(());
                }
            }
        }
        let t = self.system.accepted().t;
        Err(no_equilibrium(
            self.system,
            t,
            "the cracks neither ran nor stopped",
        ))
    }

    /// Scales the dissipation of a step so that it would have turned the secant by one and not by `turn`.
    fn rescale(&mut self, turn: f64) {
        let change = (1.0 / turn.max(0.0)).clamp(SCALE_CHANGE[0], SCALE_CHANGE[1]);
        let most = MOST_SCALE_PER_STEP * self.state.steps();
        self.state.step_scale = (self.state.step_scale * change).clamp(LEAST_SCALE, most);
    }

    /// Accepts a state that may not be recorded.
    fn accept(&mut self, t: f64, displacement: Vec<f64>) {
        let (accepted, halo) = (self.system.accepted(), self.system.halo());
        let before = (accepted.t, &accepted.displacement[..]);
        self.predictor
            .extrapolation
            .push_cracked(before, t, &displacement, halo);
        self.system.keep_recorded();
        self.system.accept(t, displacement);
    }

    /// Accepts the damage of the state between `from` and `to` whose cracking is `dissipation`.
    fn dissipate(&mut self, from: &[f64], to: &[f64], dissipation: f64) {
        let mut between = to.to_vec();
        let mut cracking_at = |fraction: f64| {
            vector::update(&mut between, [from, to], move |_, [from, to]| {
                from + fraction * (to - from)
            });
            self.system.evaluate(&between);
            self.system.cracking()
        };
        let (mut short, mut long) = (0.0, 1.0);
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (short + long);
            if cracking_at(middle) > dissipation {
                long = middle;
            } else {
                short = middle;
            }
        }
        cracking_at(long);
        self.system.accept_damage();
    }

    /// Finds the t at which the damaged body is about to take more damage, and accepts that state.
    /// If the body has parted there is none, and an unloaded state is accepted.
    fn unload(&mut self) -> Result<Option<f64>> {
        let Self {
            system, implicit, ..
        } = self;
        let (mut displacement, mut last) = (system.start().to_vec(), system.accepted().t);
        let (mut t, mut has_elastic_state) = (UNLOADING * last, false);
        for _ in 0..UNLOADING_TRIALS {
            vector::scale(&mut displacement, t / last);
            system.load_to(t, &mut displacement)?;
            if carried_off(
                system,
                &system.rigid_body_modes(&system.pose(&displacement)),
            )
            .is_some()
            {
                break;
            }
            let start = displacement.clone();
            last = t;
            if implicit.minimise(system, &mut displacement, ELASTIC)? != Outcome::Converged {
                t *= if has_elastic_state {
                    FINE_UNLOADING
                } else {
                    FURTHER_UNLOADING
                };
                displacement = start;
                implicit.preconditioner().expire();
                continue;
            }
            let utilisation = system.utilisation(&displacement);
            let [travel, load] = curve_point(system, &displacement);
            let parted = load < PARTED * self.state.stiffness * travel.abs()
                || load < PARTED * system.forces().scale;
            if has_elastic_state || parted || utilisation > 1.0 - PRECISION {
                let extrapolation = &mut self.predictor.extrapolation;
                extrapolation.reset(0.0, &vec![0.0; start.len()]);
                extrapolation.push(t, &displacement, 1);
                system.accept(t, displacement);
                return Ok((!parted).then_some(t));
            }
            has_elastic_state = true;
            t = (t * (1.0 - 0.5 * PRECISION) / utilisation).min(self.state.end());
        }
        let mut rest = vec![0.0; displacement.len()];
        system.load_to(0.0, &mut rest)?;
        let outcome = implicit.minimise_in_stages(system, &mut rest)?;
        outcome.conclude(system, 0.0, rest).map(|()| None)
    }
}
