//! Follows the equilibrium path with t as an unknown, through limit points and snap-backs.
//!
//! A smooth model is followed by [`riks`], and by [`indirect`] displacement control where that loses
//! the path. Bonds with a history make the path a sawtooth, which takes [`dissipation`] control.

mod dissipation;
mod indirect;
mod riks;
mod state;
#[cfg(test)]
mod tests;

use super::predictor::Predictor;
use crate::analysis::checkpoint::v2;
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{Outcome, StepLimits, no_equilibrium};
use crate::analysis::settings::Increments;
use crate::analysis::system::System;
use crate::linear::vector;
use crate::{Error, Result};
use dissipation::DissipationControl;
use state::{ArcLengthState, CURVE_LENGTH, curve_point};

/// The first step must be elastic, since it sets the scales of the curve.
const FIRST_STEP: StepLimits = StepLimits::new(1e-3, 300);
/// A first step that fails is divided by this, up to so many times.
const FIRST_STEP_CUT: f64 = 4.0;
const FIRST_STEP_TRIALS: usize = 60;
/// A first step may be this many times as long as intended.
const FIRST_STEP_SLACK: f64 = 1.5;
/// A guess of the peak load, over the load at which the body starts to weaken.
const PEAK_OVER_ONSET: f64 = 1.3;
/// The length of the rising branch, in the units of [`CURVE_LENGTH`]: about that of a unit square's diagonal.
const RISING_LENGTH: f64 = 1.5;
/// A path this many times as long as expected is taken to have no end.
const MOST_PROGRESS: f64 = 10.0;
/// The reported progress is 1 - exp(-rate * length), with the length of the curve over its expected one.
const PROGRESS_RATE: f64 = 1.5;
/// The last step goes to the end of t, whatever cracks on the way.
const LAST_STEP: StepLimits = StepLimits::new(f64::INFINITY, 2000);

#[derive(Clone)]
pub(in crate::analysis) struct ArcLength {
    state: ArcLengthState,
    predictor: Predictor,
}

impl ArcLength {
    pub(in crate::analysis) fn new(system: &System, increments: Increments) -> Self {
        Self {
            state: ArcLengthState::new(increments),
            predictor: Predictor::new(system),
        }
    }

    pub(in crate::analysis) fn is_finished(&self) -> bool {
        self.state.finished
    }

    /// The fraction of the path that is done. It is a guess, since the length is not known until the end.
    pub(in crate::analysis) fn progress(&self) -> f64 {
        match self.state.finished {
            true => 1.0,
            false => 1.0 - (-PROGRESS_RATE * self.state.progress).exp(),
        }
    }

    /// Finds the next point of the curve, and accepts it.
    pub(in crate::analysis) fn advance(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
    ) -> Result<()> {
        let (from, start) = (system.accepted().t, system.start());
        let first = self.state.first_step == 0.0;
        let Self { state, predictor } = self;
        if first {
            self.take_first_step(system, implicit)?;
        } else if system.properties.has_damage {
            DissipationControl {
                system,
                implicit,
                predictor,
                state,
            }
            .advance()?;
        } else if state.indirect_steps > 0 || !riks::advance(system, implicit, state)? {
            indirect::advance(system, implicit, state)?;
        }
        let (state, t, end) = (&mut self.state, system.accepted().t, system.start());
        let point = curve_point(system, &end);
        if !first {
            state.progress += state.chord(point).min(1.0) / state.steps();
        }
        state.last_increment = (t - from, start.to_vec());
        vector::update(&mut state.last_increment.1, [&end], |start, [end]| {
            end - start
        });
        state.record(point);
        state.finished |= t >= state.end() || state.has_parted(point);
        if !state.finished && state.progress > MOST_PROGRESS {
            return Err(Error::solver(
                format!("the path has run ten times its expected length, and t is still {t:.6}"),
                "the load has a limit below analysis.end: lower that, or load by displacement",
            ));
        }
        Ok(())
    }

    /// Its size is set by the load at which the body starts to weaken.
    fn take_first_step(&mut self, system: &mut System, implicit: &mut Implicit) -> Result<()> {
        let (end, steps) = (self.state.end(), self.state.steps());
        let mut t = end / steps;
        for _ in 0..FIRST_STEP_TRIALS {
            let mut displacement = self.predictor.predict(system, implicit, t)?;
            let outcome = implicit.equilibrate(system, &mut displacement, FIRST_STEP)?;
            let peak = (PEAK_OVER_ONSET * t / system.utilisation(&displacement)).min(end);
            let intended = (peak * CURVE_LENGTH / (RISING_LENGTH * steps)).min(end / steps);
            match outcome {
                Outcome::Converged if t < FIRST_STEP_SLACK * intended => {
                    let (state, point) = (&mut self.state, curve_point(system, &displacement));
                    (state.first_step, state.step_scale) = (t, 1.0);
                    state.stiffness = point[1] / point[0];
                    state.extent = point.map(|x| x.abs() * peak / t);
                    self.predictor.extrapolation.push(t, &displacement, 1);
                    system.accept(t, displacement);
                    return Ok(());
                }
                Outcome::Converged => t = intended,
                _ => t /= FIRST_STEP_CUT,
            }
        }
        Err(no_equilibrium(system, t, "even the smallest step failed"))
    }

    pub(in crate::analysis) fn save(self, state: &mut v2::State, hints: &mut v2::Hints) {
        (state.arc_length, hints.predictor) =
            (Some(self.state.save()), Some(self.predictor.save()));
    }

    /// Takes its part out of `state` and `hints`. The system must be restored already.
    pub(in crate::analysis) fn restore(
        &mut self,
        system: &System,
        state: &mut v2::State,
        hints: &mut v2::Hints,
    ) -> Option<()> {
        self.state.restore(state.arc_length.take()?);
        self.predictor = Predictor::restore(system, hints.predictor.take());
        Some(())
    }
}

/// Ends the run at t = `end`, which lies between the accepted state and one `beyond` it at `t`.
fn finish_at(
    system: &mut System,
    implicit: &mut Implicit,
    end: f64,
    (t, beyond): (f64, &[f64]),
) -> Result<()> {
    let (from, mut displacement) = (system.accepted().t, system.start().to_vec());
    let fraction = (end - from) / (t - from);
    vector::update(&mut displacement, [beyond], move |start, [beyond]| {
        start + fraction * (beyond - start)
    });
    system.load_to(end, &mut displacement)?;
    let outcome = implicit.equilibrate(system, &mut displacement, LAST_STEP)?;
    outcome.conclude(system, end, displacement)
}
