//! Plans each analysis of a run, and hands the body from one to the next.

use super::{Run, copy_external};
use crate::analysis::explicit::Dynamics;
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{Outcome, StepLimits};
use crate::analysis::sequence::Entry;
use crate::analysis::settings::Increments;
use crate::analysis::stepper::{Handover, Stepper};
use crate::analysis::support::check_loads;
use crate::analysis::system::{Start, System};
use crate::analysis::{Method, Sequence};
use crate::solid::loads::corners_of;
use crate::{Error, Result};

/// The steps of an analysis in which something can fail, unless the user says otherwise.
const DEFAULT_STEPS: usize = 100;

/// The steps of `entry` from t = `start`. If a gauge controls it, their end is the gauge's.
pub(super) fn plan(system: &System, entry: &Entry, start: f64) -> Increments {
    let nonlinear = system.properties.is_path_dependent || entry.solves_for_t();
    let default = if nonlinear { DEFAULT_STEPS } else { 1 };
    Increments {
        start,
        end: entry.settings.end,
        steps: entry.settings.steps.unwrap_or(default),
    }
}

pub(super) fn corners(system: &System, entry: &Entry, increments: Increments) -> Vec<f64> {
    match entry.control {
        Some(_) => Vec::new(),
        None => corners_of(system.solid(), increments),
    }
}

fn check_order(entry: &Entry, Increments { start, end, .. }: Increments) -> Result<()> {
    if entry.control.is_some() || end > start {
        return Ok(());
    }
    Err(Error::input(
        "analysis.end",
        format!("this analysis would end at t = {end}, but the one before it ends at t = {start}"),
        "t runs on from one analysis to the next, so give the sum of their durations",
    ))
}

/// Refuses an analysis that ends before it starts, or whose loads cannot be borne.
pub(super) fn check_entry(
    system: &mut System,
    entry: &Entry,
    mut plan: Increments,
    start: Start,
) -> Result<()> {
    check_order(entry, plan)?;
    let mut settings = entry.settings;
    let is_explicit = matches!(settings.method, Method::Dynamic | Method::Relaxation);
    system.check_stencil(is_explicit && entry.control.is_none())?;
    if entry.control.is_some() {
        // How far t will go is not known, but its first unit shows the pattern of the loads.
        (plan.end, plan.steps) = (plan.start + 1.0, 1);
        settings.method = Method::Implicit;
    }
    system.check_fields(entry, plan, start)?;
    check_loads(system, &settings, plan, &corners(system, entry, plan))?;
    system.unload_fields();
    Ok(())
}

/// Finds what mistakes it can in the analyses after the first, before any time is spent on that. It also
/// fixes their time steps, which must be stable for the sound body, since cracks may close.
pub(super) fn check_later_analyses(system: &mut System, sequence: &mut Sequence) -> Result<()> {
    let work = system.work;
    for index in 1..sequence.entries.len() {
        let (before, entries) = sequence.entries.split_at_mut(index);
        let last = &before[index - 1];
        let start = (!last.solves_for_t() && !last.may_stop).then_some(last.settings.end);
        let checked = check_later(system, &mut entries[0], start);
        checked.map_err(|error| sequence.locate_error(index, error))?;
    }
    system.work = work;
    system.unload_fields();
    Ok(())
}

/// The same for one, whose `start` may be known.
fn check_later(system: &mut System, entry: &mut Entry, start: Option<f64>) -> Result<()> {
    if entry.control.is_none() && entry.settings.has_inertia() {
        entry.settings.time_step = Some(Dynamics::longest_step(system, &entry.settings)?);
    }
    let increments = plan(system, entry, start.unwrap_or(0.0));
    check_entry(
        system,
        entry,
        increments,
        start.map_or(Start::Unknown, |_| Start::Known),
    )?;
    if start.is_some() || entry.control.is_some() {
        let handover = Handover {
            is_first: false,
            velocity: None,
        };
        Stepper::new(system, entry, increments, handover)?;
    } else if entry.settings.method == Method::Dynamic {
        system.initial_velocity()?;
    }
    Ok(())
}

impl Run {
    /// Ends the present analysis, and readies the next for its first step.
    pub(super) fn start_next_analysis(&mut self) -> Result<()> {
        let (index, before) = (self.analysis + 1, self.work());
        let entry = self.sequence.entries[index].clone();
        let increments = plan(&self.system, &entry, self.t());
        check_order(&entry, increments)?;
        if entry.control.is_none() {
            self.system.check_fields(&entry, increments, Start::Known)?;
        }
        self.system.end_lead_in();
        self.system.enter_analysis(&entry, increments.start);
        self.system.return_to_accepted()?;

        let is_dynamic = |entry: &Entry| entry.settings.method == Method::Dynamic;
        let has_moved = self.sequence.entries[..index].iter().any(is_dynamic);
        let mut velocity = has_moved.then(|| vec![0.0; self.system.len()]);
        let was_dynamic = matches!(self.stepper, Stepper::Dynamic(_));
        let energy = &mut self.counters.energy;
        if let Stepper::Dynamic(dynamics) = &self.stepper {
            energy.end_dynamics(dynamics.energies());
            velocity = Some(dynamics.velocity(&self.system));
        }
        energy.end_analysis(was_dynamic && is_dynamic(&entry));

        let settings = entry.settings;
        self.implicit = Implicit::new(&self.system, settings.solver, settings.tolerance);
        if !is_dynamic(&entry) && (was_dynamic || self.is_ramped()) {
            self.settle(settings.energy_corrections)?;
        }
        let handover = Handover {
            is_first: false,
            velocity,
        };
        let mut stepper = Stepper::new(&mut self.system, &entry, increments, handover)?;
        if let Stepper::Dynamic(dynamics) = &mut stepper {
            let given = if has_moved {
                0.0
            } else {
                dynamics.energies().kinetic
            };
            dynamics.continue_work(self.counters.energy.external_work + given);
        }
        self.system.return_to_accepted()?;
        self.system.end_step();
        copy_external(&self.system, &mut self.external);
        self.counters.done = 0;
        self.counters.unreported_iterations += self.work().iterations() - before.iterations();
        self.enter(index, increments, stepper);
        Ok(())
    }

    /// Brings a body that was moving into equilibrium, at the same t.
    fn settle(&mut self, corrected: bool) -> Result<()> {
        let (system, implicit) = (&mut self.system, &mut self.implicit);
        let (t, start) = (system.accepted().t, system.start());
        let mut displacement = start.to_vec();
        system.keep_recorded();
        let mut outcome = implicit.equilibrate(system, &mut displacement, StepLimits::STABLE)?;
        if outcome != Outcome::Converged {
            displacement.copy_from_slice(&start);
            outcome = implicit.minimise_in_stages(system, &mut displacement)?;
        }
        outcome.conclude(system, t, displacement)?;
        let work = system.work_since(&start, &self.external, &system.start());
        let energy = &mut self.counters.energy;
        let release = energy.settling_release(system.trial(), work);
        energy.add(system.trial(), work, release, corrected);
        Ok(())
    }

    /// Makes the analysis with this index the present one, with a stepper that has yet to be restored.
    /// Fails if there is no such analysis.
    pub(super) fn return_to_analysis(&mut self, index: usize, start: f64) -> Option<()> {
        if index != self.analysis {
            let entry = self.sequence.entries.get(index)?;
            let increments = plan(&self.system, entry, start);
            let handover = Handover {
                is_first: false,
                velocity: None,
            };
            self.system.end_lead_in();
            self.system.enter_analysis(entry, start);
            let stepper = Stepper::new(&mut self.system, entry, increments, handover).ok()?;
            self.enter(index, increments, stepper);
        }
        Some(())
    }

    fn enter(&mut self, index: usize, increments: Increments, stepper: Stepper) {
        let entry = &self.sequence.entries[index];
        self.corners = corners(&self.system, entry, increments);
        (self.analysis, self.settings) = (index, entry.settings);
        (self.increments, self.stepper) = (increments, stepper);
    }
}
