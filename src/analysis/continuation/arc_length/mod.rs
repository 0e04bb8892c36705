//! Follows the path of equilibria with the load factor as an unknown, through limit points and snap-backs.
//!
//! Every [`step`] ends on a plane through its [`predictor`], where the [`corrector`] finds the
//! equilibrium. The normal of that plane is the last step until the body cracks, and then a [`control`]
//! vector that holds the crack. `docs/arc-length.md` has the equations. Under control by a [`gauge`], the
//! user gives that vector.

mod control;
mod corrector;
mod curve;
mod gauge;
mod loading;
mod minimiser;
mod newton;
mod plane;
mod predictor;
mod state;
mod step;
#[cfg(test)]
mod tests;

pub(in crate::analysis) use gauge::GaugeControl;

use crate::analysis::checkpoint::v2;
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{
    Outcome, carried_off, changing_forces, has_weakened, list_forces, tipping,
};
use crate::analysis::settings::Increments;
use crate::analysis::system::System;
use crate::{Error, Result};
use loading::{Loading, Stages};
use state::ArcLengthState;
use std::sync::Arc;
use step::{End, Step};

/// A path that takes this many times the steps that were asked for, and this many more, has no end.
const MOST_STEPS: [usize; 2] = [20, 1000];
/// The load no longer rises if the displacement is this many times what it would cause elastically.
const RUN_OFF: f64 = 100.0;

#[derive(Clone)]
pub(in crate::analysis) struct ArcLength {
    increments: Increments,
    /// Whether an earlier analysis has put on the loads of the first t.
    is_preloaded: bool,
    /// Split before the first step.
    stages: Option<Arc<Stages>>,
    state: ArcLengthState,
}

impl ArcLength {
    pub(in crate::analysis) fn new(system: &mut System, increments: Increments) -> Self {
        system.dead_fraction = 0.0;
        Self {
            is_preloaded: false,
            ..Self::after_preload(increments)
        }
    }

    pub(in crate::analysis) fn after_preload(increments: Increments) -> Self {
        Self {
            increments,
            is_preloaded: true,
            stages: None,
            state: ArcLengthState::default(),
        }
    }

    pub(in crate::analysis) fn is_finished(&self) -> bool {
        self.state.finished
    }

    /// The fraction of the path that is done. It is a guess, since the length is not known until the end.
    pub(in crate::analysis) fn progress(&self) -> f64 {
        match self.state {
            ArcLengthState { finished: true, .. } => 1.0,
            ArcLengthState {
                bears_dead_load: false,
                ..
            } => 0.0,
            ArcLengthState { length, .. } => length.tanh(),
        }
    }

    /// Finds the next point of the curve, and accepts it.
    pub(in crate::analysis) fn advance(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
    ) -> Result<()> {
        let stages = match &self.stages {
            Some(stages) => stages.clone(),
            None => Arc::new(Stages::split(system, self.increments)?),
        };
        let (state, steps) = (&mut self.state, self.increments.steps);
        self.stages = Some(stages.clone());
        let dead = stages
            .dead
            .as_ref()
            .filter(|_| !(state.bears_dead_load || self.is_preloaded));
        let loading = dead.unwrap_or(&stages.reference);
        state.bears_dead_load = dead.is_none();
        // Format 1 saved t in place of the load factor.
        if state
            .curve
            .as_ref()
            .is_some_and(|curve| !curve.is_calibrated())
        {
            state.factor = loading.factor_at(system, state.factor)?;
        }

        let end = Step::new(system, implicit, loading, state, steps).take()?;
        let has_arrived = end.guess.factor == loading.end;
        if end.outcome != Outcome::Converged {
            return Err(lost_path(system, loading, state, &end));
        } else if loading.is_dead && end.has_parted {
            return Err(overloaded(system, loading, state));
        } else if !(has_arrived || end.has_parted) {
            if has_run_off(system, loading, state, &end) {
                return Err(overloaded(system, loading, state));
            } else if state.steps >= MOST_STEPS[0] * steps + MOST_STEPS[1] {
                return Err(Error::solver(
                    format!(
                        "the path has not ended after {} steps, {}",
                        state.steps,
                        place(system, loading, state)
                    ),
                    "lower analysis.end, or load by displacement with the adaptive method",
                ));
            }
        }

        let End {
            mut guess,
            has_parted,
            ..
        } = end;
        let t = loading.time_of(system, guess.factor)?;
        loading.apply(system, guess.factor, &mut guess.displacement);
        system.dead_fraction = if loading.is_dead { guess.factor } else { 1.0 };
        system.accept(t, guess.displacement);
        if loading.is_dead && has_arrived {
            *state = ArcLengthState {
                bears_dead_load: true,
                ..ArcLengthState::default()
            };
        } else {
            state.finished = has_arrived || has_parted;
        }
        Ok(())
    }

    pub(in crate::analysis) fn save(self, state: &mut v2::State, _: &mut v2::Hints) {
        state.arc_length = Some(self.state.save());
    }

    /// Takes its part out of `state`.
    pub(in crate::analysis) fn restore(
        &mut self,
        _: &System,
        state: &mut v2::State,
        _: &mut v2::Hints,
    ) -> Option<()> {
        self.state = ArcLengthState::restore(state.arc_length.take()?);
        Some(())
    }
}

/// Whether forces have moved a body that cracks or flows by more than its size, and no longer rise.
fn has_run_off(system: &System, loading: &Loading, state: &ArcLengthState, end: &End) -> bool {
    system.largest(&loading.displacement) == 0.0
        && has_weakened(system)
        && state
            .curve
            .is_some_and(|curve| curve.extent[0] > RUN_OFF * curve.extent[1])
        && system.largest(&end.guess.displacement) > system.body().extent()
}

/// Where the accepted state is, in words.
fn place(system: &System, loading: &Loading, state: &ArcLengthState) -> String {
    match loading.is_dead {
        true => format!("at {:.1}% of the loads of t = 0", 100.0 * state.factor),
        false => format!("at t = {:.6}", system.accepted().t),
    }
}

/// The error for a step that found no equilibrium.
fn lost_path(system: &System, loading: &Loading, state: &ArcLengthState, end: &End) -> Error {
    let modes = system.rigid_body_modes(&system.pose(&system.start()));
    let reason = carried_off(system, &modes).unwrap_or_else(|| match &end.outcome {
        Outcome::Stalled(reason) | Outcome::Collapsed(reason) => reason.clone(),
        _ => "the cracks did not stop".into(),
    });
    tipping(system, &end.guess.displacement).unwrap_or_else(|| {
        Error::solver(
            format!("arc-length lost the path {}: {reason}", place(system, loading, state)),
            "the rows so far are sound; to go further, try other analysis.steps, or load by displacement with the adaptive method",
        )
    })
}

/// The error for loads that the body has been shown never to bear.
fn overloaded(system: &mut System, loading: &Loading, state: &ArcLengthState) -> Error {
    if loading.is_dead {
        return Error::solver(
            format!(
                "the body cannot bear the loads of t = 0: it gives way at {:.1}% of them",
                100.0 * state.highest_factor
            ),
            "lower the loads that do not depend on t, or multiply them by t to follow the failure",
        );
    }
    let t = match loading.time_of(system, state.highest_factor) {
        Ok(t) => t,
        Err(error) => return error,
    };
    let forces = list_forces(&changing_forces(system, [t, loading.times[1]]), 0);
    Error::solver(
        format!(
            "the body has given way by more than its own size; the limit load is {forces}, reached at t = {t:.6}"
        ),
        "set analysis.end below that t, or load by displacement",
    )
}
