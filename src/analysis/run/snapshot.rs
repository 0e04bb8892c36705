//! Saves a run as its last finished step left it, and restores it.
//!
//! An unstable crack magnifies any difference, rounding included. So what the solvers have learnt is
//! saved too, and a resumed run has the digits of an unbroken one.

use super::{Counters, Run};
use crate::analysis::Work;
use crate::analysis::checkpoint::{Assembly, v2};
use crate::analysis::energy::EnergyBalance;
use crate::analysis::implicit::{Implicit, ImplicitState};
use crate::analysis::stepper::Stepper;
use crate::analysis::system::Accepted;
use std::sync::Arc;

/// What a step changes even if it is never finished. One is taken before every step, so it shares
/// its larger parts with the run.
#[derive(Clone)]
pub(super) struct Snapshot {
    counters: Counters,
    pub stepper: Stepper,
    implicit: ImplicitState,
    active_set: Vec<usize>,
    residual_scale: f64,
    pub work: Work,
}

impl Run {
    pub(super) fn snapshot(&self) -> Snapshot {
        Snapshot {
            counters: self.counters,
            stepper: self.stepper.clone(),
            implicit: self.implicit.state(),
            active_set: self.system.active_set(),
            residual_scale: self.system.forces().scale,
            work: self.system.work,
        }
    }

    /// This process's part of the run.
    pub(crate) fn save(&self) -> v2::Part {
        let mut part = self.save_on_slots();
        let body = self.system.body();
        part.indices = body.owned().map(|slot| body.site(slot).index).collect();
        for vector in part.vectors() {
            let components = |slot: usize| vector.iter().skip(slot).step_by(body.slots()).copied();
            *vector = body.owned().flat_map(components).collect();
        }
        part
    }

    /// The same with its vectors as the solvers hold them.
    pub(super) fn save_on_slots(&self) -> v2::Part {
        let snapshot = self.stopped.clone().unwrap_or_else(|| self.snapshot());
        let accepted = self.system.accepted();
        let mut state = v2::State {
            rows: snapshot.counters.rows,
            steps_done: snapshot.counters.done,
            t: accepted.t,
            displacement: accepted.displacement.to_vec(),
            external_force: self.external.clone(),
            external_work: snapshot.counters.energy.external_work,
            energy_sums: Some(snapshot.counters.energy.save()),
            stored_energy: accepted.stored,
            most_stored_energy: accepted.most_stored,
            cracked_energy: accepted.cracked,
            cracking: accepted.cracking,
            residual_scale: snapshot.residual_scale,
            history: self.system.history_variables().into(),
            work: v2::name_counts(snapshot.work),
            leapfrog: None,
            motion: None,
            arc_length: None,
            gauge_control: None,
            sequence: v2::Sequence {
                analysis: self.analysis,
                start: self.increments.start,
                stopped: self.stopped_analyses.clone(),
                unreported_iterations: snapshot.counters.unreported_iterations,
            },
        };
        let mut hints = v2::Hints {
            implicit: Some(snapshot.implicit.save()),
            active_set: snapshot.active_set,
            ..v2::Hints::default()
        };
        snapshot.stepper.save(&mut state, &mut hints);
        v2::Part {
            indices: Vec::new(),
            state,
            hints,
        }
    }

    /// Adds what concerns this process in `part` to `assembly`. Fails if it is of another problem.
    pub(crate) fn gather(&mut self, assembly: &mut Assembly, part: v2::Part) -> Option<()> {
        self.restart_on(&part.indices).ok()?;
        assembly.add(self.system.body(), part)
    }

    /// Goes to where the run stood whose parts have been gathered. Fails if some are missing.
    pub(crate) fn restore(&mut self, assembly: Assembly) -> Option<()> {
        let whole = assembly.finish(self.system.body());
        if self.system.halo().comm.any(whole.is_none()) {
            return None;
        }
        self.restore_on_slots(whole?)
    }

    /// After an error, goes back to the last finished step so that the next can be tried again.
    pub(crate) fn rewind(&mut self) {
        if self.stopped.is_some() {
            let restored = self.restore_on_slots(self.save_on_slots());
            restored.expect("a run can take its own state");
        }
    }

    pub(super) fn restore_on_slots(
        &mut self,
        v2::Part {
            mut state,
            mut hints,
            ..
        }: v2::Part,
    ) -> Option<()> {
        self.return_to_analysis(state.sequence.analysis, state.sequence.start)?;
        self.stopped_analyses = std::mem::take(&mut state.sequence.stopped);
        let system = &mut self.system;
        self.implicit = Implicit::new(system, self.settings.solver, self.settings.tolerance);
        if let Some(saved) = hints.implicit.take() {
            self.implicit.restore(system, saved)?;
        }
        system.restore_history(&std::mem::take(&mut state.history).into())?;
        let accepted = Accepted {
            t: state.t,
            displacement: Arc::new(std::mem::take(&mut state.displacement)),
            stored: state.stored_energy,
            most_stored: state.most_stored_energy,
            cracked: state.cracked_energy,
            cracking: state.cracking,
        };
        system.restore_accepted(accepted, &hints.active_set);
        self.rest();
        self.stepper.restore(&self.system, &mut state, &mut hints)?;
        self.system
            .restore_forces(&state.external_force, state.residual_scale);
        self.system.work = v2::read_counts(&state.work);
        let is_dynamic = matches!(self.stepper, Stepper::Dynamic(_));
        self.counters = Counters {
            rows: state.rows,
            done: state.steps_done,
            unreported_iterations: state.sequence.unreported_iterations,
            energy: EnergyBalance::restore(&state, self.system.trial(), is_dynamic),
        };
        (self.external, self.stopped) = (state.external_force, None);
        Some(())
    }
}
