//! The method that takes a run from one recorded step to the next.

use super::checkpoint::v2;
use super::continuation::{ArcLength, GaugeControl, LoadStepping};
use super::energy::TimeSteps;
use super::explicit::{Dynamics, Relaxation};
use super::implicit::Implicit;
use super::sequence::Entry;
use super::settings::Increments;
use super::system::System;
use super::{Method, Surroundings};
use crate::Result;
use crate::corners::next_stop;

/// A method with all its state.
#[derive(Clone)]
pub(super) enum Stepper {
    Load(LoadStepping),
    /// Relaxation that reaches the end of t in this many iterations.
    Ramp(Relaxation, usize),
    Dynamic(Dynamics),
    ArcLength(ArcLength),
    Gauge(GaugeControl),
}

/// What an analysis takes over from the one before, beside the accepted state.
pub(super) struct Handover {
    /// Whether there is none before, so that the loads of t = 0 have yet to be put on.
    pub is_first: bool,
    /// `None` if dynamics is to start with the solid's initial velocity.
    pub velocity: Option<Vec<f64>>,
}

impl Stepper {
    /// One that sets out from the accepted state.
    pub(super) fn new(
        system: &mut System,
        entry: &Entry,
        increments: Increments,
        handover: Handover,
    ) -> Result<Self> {
        let (settings, is_first) = (&entry.settings, handover.is_first);
        if let Some(gauge) = &entry.control {
            let control = GaugeControl::new(system, gauge, settings, increments, is_first);
            return control.map(Self::Gauge);
        }
        Ok(match (settings.method, settings.ramp_iterations) {
            (Method::ArcLength, _) if is_first => {
                Self::ArcLength(ArcLength::new(system, increments))
            }
            (Method::ArcLength, _) => Self::ArcLength(ArcLength::after_preload(increments)),
            (Method::Dynamic, _) => Self::Dynamic(Dynamics::new(
                system,
                settings,
                increments,
                handover.velocity,
            )?),
            (Method::Relaxation, Some(iterations)) => {
                Self::Ramp(Relaxation::new(system, settings)?, iterations)
            }
            _ => Self::Load(LoadStepping::new(system, settings, increments)?),
        })
    }

    /// Whether the accepted state is on the way to the next step, and is not to be reported.
    pub(super) fn is_between_steps(&self) -> bool {
        matches!(self, Self::Gauge(control) if control.is_between_steps())
    }

    /// Accepts the next state, and counts it in `done` if it ends a planned step. Returns
    /// the method that found it. No step but those of arc-length passes any of `corners`. A method
    /// whose steps are not equilibria adds to `sums`. Dynamics alone heeds `surroundings`.
    pub(super) fn advance(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
        (increments, corners): (Increments, &[f64]),
        done: &mut usize,
        sums: &mut TimeSteps,
        surroundings: Option<&mut dyn Surroundings>,
    ) -> Result<Method> {
        let (number, goal) = (*done + 1, increments.t(*done + 1));
        let stop = next_stop(corners, system.accepted().t, goal);
        let method = match self {
            Self::ArcLength(arc_length) => {
                return arc_length
                    .advance(system, implicit)
                    .map(|()| Method::ArcLength);
            }
            Self::Gauge(control) => return control.advance(system, implicit, done),
            Self::Load(stepping) => stepping.advance(system, implicit, stop)?,
            Self::Ramp(relaxation, iterations) => {
                let span = [system.accepted().t, stop];
                let (increments, number, iterations) =
                    part_of_ramp(increments, number, *iterations, span);
                relaxation.ramp(system, increments, number, iterations, sums)?;
                Method::Relaxation
            }
            Self::Dynamic(dynamics) => {
                dynamics.advance(system, goal, sums, surroundings)?;
                Method::Dynamic
            }
        };
        *done += usize::from(system.accepted().t == goal);
        Ok(method)
    }

    /// Makes its guesses start from the accepted state, which has been changed.
    pub(super) fn forget_path(&mut self, system: &System) {
        if let Self::Load(stepping) = self {
            stepping.forget_path(system);
        }
    }

    /// Puts its part into `state` and `hints`.
    pub(super) fn save(self, state: &mut v2::State, hints: &mut v2::Hints) {
        match self {
            Self::Load(stepping) => stepping.save(state, hints),
            Self::ArcLength(arc_length) => arc_length.save(state, hints),
            Self::Gauge(control) => state.gauge_control = Some(control.save()),
            Self::Ramp(relaxation, _) => state.leapfrog = relaxation.save(),
            Self::Dynamic(dynamics) => {
                let (leapfrog, motion) = dynamics.save();
                (state.leapfrog, state.motion) = (Some(leapfrog), Some(motion));
            }
        }
    }

    /// Takes its part out of them, once the system is restored. Fails if they are of another method.
    pub(super) fn restore(
        &mut self,
        system: &System,
        state: &mut v2::State,
        hints: &mut v2::Hints,
    ) -> Option<()> {
        match self {
            Self::Load(stepping) => stepping.restore(system, state, hints),
            Self::ArcLength(arc_length) => arc_length.restore(system, state, hints)?,
            Self::Gauge(control) => control.restore(state.gauge_control.take()?),
            Self::Ramp(relaxation, _) => relaxation.restore(state.leapfrog.take()),
            Self::Dynamic(dynamics) => {
                dynamics.restore(state.leapfrog.take()?, state.motion.take()?)
            }
        }
        Some(())
    }
}

/// The increments, the number and the iterations with which a ramp covers `span` of step `number`. A
/// span that a corner bounds is the first step of a ramp of its own, at the same pace.
fn part_of_ramp(
    increments: Increments,
    number: usize,
    iterations: usize,
    [from, to]: [f64; 2],
) -> (Increments, usize, usize) {
    if [from, to] == [increments.t(number - 1), increments.t(number)] {
        return (increments, number, iterations);
    }
    let count = ((to - from) / increments.span() * iterations as f64).ceil() as usize;
    // Only the last step of a ramp ends at rest.
    let steps = if to == increments.end { 1 } else { 2 };
    let end = to * steps as f64;
    (Increments::new(end, steps), 1, count * steps)
}
