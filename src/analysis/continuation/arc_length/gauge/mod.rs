//! Indirect displacement control (de Borst, 1987): a gauge `c·u` is prescribed, and t is solved for.
//!
//! Each step is made of sub-steps. At first the gauge may not respond at all, as while a gap closes, so
//! the [`approach`] takes steps of given t until it does. From then on each [`sub_step`] ends on a plane.

mod approach;
mod crack_plane;
mod jump;
mod sub_step;

use super::curve::Increment;
use super::loading::Loading;
use crate::analysis::checkpoint::v2;
use crate::analysis::implicit::Implicit;
use crate::analysis::settings::Increments;
use crate::analysis::system::System;
use crate::analysis::{Analysis, Gauge, Method};
use crate::linear::vector;
use crate::{Error, Result};
use std::sync::Arc;

/// A step has arrived once the gauge is within this fraction of a step of its goal.
const ARRIVAL: f64 = 1e-7;
/// The rate of the loads is their mean over this fraction of [`GaugeState::rise`].
const RATE_INTERVAL: f64 = 1e-2;
/// A step of more sub-steps than this has lost its way.
const MOST_SUB_STEPS: usize = 2000;

#[derive(Clone)]
pub(in crate::analysis) struct GaugeControl {
    /// The gauge is `control·u + offset`.
    control: Arc<Vec<f64>>,
    offset: f64,
    /// Whether all that it measures is held, so that it follows from t alone.
    is_prescribed: bool,
    /// The t at the start, the gauge's last value, and the steps.
    plan: Increments,
    /// Whether no analysis comes before.
    is_first: bool,
    /// What its steps are reported as.
    method: Method,
    tolerance: f64,
    /// Those of the step that is under way, and zero after it.
    sub_steps: usize,
    /// The resultant load of the last of them.
    load: f64,
    state: GaugeState,
}

/// What one step hands to the next.
#[derive(Clone)]
struct GaugeState {
    /// How much of the loads of t = 0 is on.
    dead_fraction: f64,
    /// The gauge once all of them are.
    first_reading: Option<f64>,
    /// Whether the gauge is known to respond to t.
    is_engaged: bool,
    /// Whether the body has come apart, so that the gauge controls nothing.
    has_parted: bool,
    /// A typical change of t, and the next one of the approach.
    rise: f64,
    /// The longest change of the gauge in the next sub-step.
    length: f64,
    /// The last sub-step, and whether it was enough like the one before to be extrapolated.
    last: Increment,
    is_steady: bool,
    /// Whether it needed a [`crack_plane`].
    holds_crack: bool,
    /// The highest resultant load of any step, and of any sub-step.
    highest_step: f64,
    highest_load: f64,
}

impl GaugeControl {
    /// `plan` has the t of the accepted state, and the end of the gauge.
    pub(in crate::analysis) fn new(
        system: &mut System,
        gauge: &Gauge,
        settings: &Analysis,
        plan: Increments,
        is_first: bool,
    ) -> Result<Self> {
        if !system.properties.loads_vary_in_time {
            return Err(Error::input(
                "analysis.control",
                "control by a gauge solves for t, and no load depends on it",
                "multiply a force or a displacement by t",
            ));
        }
        let control = system.gauge_vector(gauge)?;
        let mut on_free = control.clone();
        vector::multiply(&mut on_free, system.free());
        let has_dead_load = is_first && system.starts_loaded();
        system.dead_fraction = if has_dead_load { 0.0 } else { 1.0 };
        Ok(Self {
            control: Arc::new(control),
            offset: gauge.offset,
            is_prescribed: system.largest(&on_free) == 0.0,
            plan,
            is_first,
            method: match settings.method {
                Method::Adaptive => Method::Implicit,
                method => method,
            },
            tolerance: settings.tolerance,
            sub_steps: 0,
            load: 0.0,
            state: GaugeState {
                dead_fraction: system.dead_fraction,
                first_reading: None,
                is_engaged: false,
                has_parted: false,
                rise: 1.0 / plan.steps as f64,
                length: f64::INFINITY,
                last: Increment::default(),
                is_steady: false,
                holds_crack: false,
                highest_step: 0.0,
                highest_load: 0.0,
            },
        })
    }

    pub(in crate::analysis) fn is_between_steps(&self) -> bool {
        self.sub_steps > 0
    }

    pub(in crate::analysis) fn has_parted(&self) -> bool {
        self.state.has_parted
    }

    /// The fraction of the highest load of any sub-step by which the steps fall short of it.
    pub(in crate::analysis) fn missed_peak(&self) -> f64 {
        match self.state.highest_load {
            0.0 => 0.0,
            highest => 1.0 - self.state.highest_step / highest,
        }
    }

    /// Takes one sub-step, and counts it in `done` if it ends a planned step.
    pub(in crate::analysis) fn advance(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
        done: &mut usize,
    ) -> Result<Method> {
        system.keep_recorded();
        self.sub_steps += 1;
        if self.state.dead_fraction < 1.0 {
            self.raise_dead_load(system, implicit)?;
            if self.state.dead_fraction == 1.0 {
                self.sub_steps = 0;
            }
            return Ok(self.method);
        }
        system.dead_fraction = 1.0;
        if self.state.first_reading.is_none() {
            self.set_out(system, implicit)?;
        }
        let goal = self.readings().t(*done + 1);
        if self.sub_steps > MOST_SUB_STEPS {
            let reason = format!("{MOST_SUB_STEPS} sub-steps have not made one step");
            return Err(self.lost_path(system, &reason));
        }
        if !(self.state.is_engaged && self.move_gauge(system, implicit, goal)?) {
            self.approach(system, implicit, goal)?;
        }
        let has_arrived =
            (self.read(system, &system.start()) - goal).abs() <= ARRIVAL * self.step();
        if has_arrived || self.state.has_parted {
            *done += usize::from(has_arrived);
            self.state.highest_step = self.state.highest_step.max(std::mem::take(&mut self.load));
            self.sub_steps = 0;
        }
        Ok(self.method)
    }

    /// The planned values of the gauge.
    fn readings(&self) -> Increments {
        Increments {
            start: self.state.first_reading.unwrap_or(self.offset),
            ..self.plan
        }
    }

    /// The magnitude of one of their steps.
    fn step(&self) -> f64 {
        self.readings().length().abs()
    }

    fn read(&self, system: &System, displacement: &[f64]) -> f64 {
        self.change(system, displacement) + self.offset
    }

    /// What `motion` adds to the gauge.
    fn change(&self, system: &System, motion: &[f64]) -> f64 {
        system.halo().dot(&self.control, motion)
    }

    /// The loads near the accepted state, on the side that t is moving to.
    fn loading(&self, system: &mut System) -> Result<Loading> {
        let interval = (RATE_INTERVAL * self.state.rise).copysign(self.state.last.factor);
        Loading::near(system, system.accepted().t, interval)
    }

    fn lost_path(&self, system: &System, reason: &str) -> Error {
        Error::solver(
            format!(
                "the gauge could not be taken beyond {:.6e}, at t = {:.6}: {reason}",
                self.read(system, &system.start()),
                system.accepted().t
            ),
            "the rows so far are sound; control by a gauge that spans the growing crack and that the loads keep moving, or try other analysis.steps, or method = \"arc-length\" without `control`",
        )
    }

    pub(in crate::analysis) fn save(self) -> v2::GaugeControl {
        let state = self.state;
        v2::GaugeControl {
            dead_fraction: state.dead_fraction,
            first_reading: state.first_reading,
            is_engaged: state.is_engaged,
            has_parted: state.has_parted,
            rise: state.rise,
            length: state.length,
            last: (state.last.factor, state.last.displacement, state.last.force),
            is_steady: state.is_steady,
            holds_crack: state.holds_crack,
            highest_step: state.highest_step,
            highest_load: state.highest_load,
        }
    }

    pub(in crate::analysis) fn restore(&mut self, saved: v2::GaugeControl) {
        (self.sub_steps, self.load) = (0, 0.0);
        self.state = GaugeState {
            dead_fraction: saved.dead_fraction,
            first_reading: saved.first_reading,
            is_engaged: saved.is_engaged,
            has_parted: saved.has_parted,
            rise: saved.rise,
            length: saved.length,
            last: Increment {
                factor: saved.last.0,
                displacement: saved.last.1,
                force: saved.last.2,
            },
            is_steady: saved.is_steady,
            holds_crack: saved.holds_crack,
            highest_step: saved.highest_step,
            highest_load: saved.highest_load,
        };
    }
}
