//! Moves a run on to a solid whose cells are finer in places.
//!
//! That happens between steps alone. A step that outruns the fine cells is undone and taken again,
//! so every step that is reported was made on one set of points.

use super::{Run, copy_external};
use crate::analysis::checkpoint::v2;
use crate::analysis::explicit::Dynamics;
use crate::analysis::outcome::{Outcome, StepLimits};
use crate::analysis::stepper::Stepper;
use crate::analysis::system::Accepted;
use crate::geometry::Grading;
use crate::linear::vector;
use crate::solid::Transfer;
use crate::{Error, Result};
use std::sync::Arc;

impl Run {
    /// Splits the cells that need it. If that fails, the run stands as it did before.
    pub(super) fn refine(&mut self) -> Result<()> {
        while let Some(grading) = self.system.take_finer_grading() {
            let before = self.stopped.clone().unwrap_or_else(|| self.snapshot());
            *self = self
                .moved_to(grading)
                .inspect_err(|_| self.stopped = Some(before))?;
        }
        Ok(())
    }

    /// A run at rest on the points with these `indices`, if they are of a finer grading of its own.
    pub(super) fn restart_on(&mut self, indices: &[usize]) -> Result<()> {
        let body = self.system.body();
        let is_other = indices.len() != body.owned().count();
        if let Some(grading) = body.grading.as_ref().filter(|_| is_other) {
            *self = self.started_on(grading.with_cells(indices))?;
        }
        Ok(())
    }

    /// The same run at t = 0, with the cells of `grading`.
    fn started_on(&self, grading: Grading) -> Result<Self> {
        let mut run = Self::new(self.given.clone(), self.system.rebuilt_solid(grading)?)?;
        (run.energy_check, run.motion_check) = (self.energy_check, self.motion_check);
        run.system.interrupt = self.system.interrupt.clone();
        Ok(run)
    }

    /// The same at its last step.
    fn moved_to(&self, grading: Grading) -> Result<Self> {
        let (mut run, mut part) = (self.started_on(grading)?, self.save_on_slots());
        let transfer = Transfer::new(self.solid(), run.solid());
        carry_over(&transfer, &mut part);
        // The work of a step that was undone counts towards the one that replaces it.
        let stopped = self.stopped.as_ref();
        let undone = stopped.map_or(0, |before| {
            self.work().iterations() - before.work.iterations()
        });
        let stepper = stopped.map_or(&self.stepper, |before| &before.stepper);
        let mut velocity = match stepper {
            Stepper::Dynamic(dynamics) => transfer.motion(&dynamics.velocity(&self.system)),
            Stepper::Ramp(relaxation, _) => transfer.motion(relaxation.velocity()),
            _ => Vec::new(),
        };
        if !velocity.is_empty() {
            vector::multiply(&mut velocity, run.system.free());
        }

        let (sequence, dead_fraction) = (&part.state.sequence, dead_fraction(&part.state));
        let restored = run
            .return_to_analysis(sequence.analysis, sequence.start)
            .and_then(|()| {
                // Masses are those of the new points.
                part.state.leapfrog = run.save_on_slots().state.leapfrog;
                run.restore_on_slots(part)
            });
        restored.ok_or_else(|| {
            Error::solver(
                "the state could not be carried over to finer cells",
                "remove domain.coarsen",
            )
        })?;
        (run.system.work, run.system.dead_fraction) = (self.work(), dead_fraction);
        run.settle_on_new_points()?;
        match (&mut run.stepper, stepper) {
            (Stepper::Dynamic(new), Stepper::Dynamic(old)) => {
                *new = Dynamics::new(
                    &mut run.system,
                    &run.settings,
                    run.increments,
                    Some(velocity),
                )?;
                new.continue_from(old.energies());
            }
            (Stepper::Ramp(relaxation, _), _) => relaxation.set_velocity(&mut run.system, velocity),
            _ => {}
        }
        run.counters.unreported_iterations +=
            undone + run.work().iterations() - self.work().iterations();
        Ok(run)
    }

    /// Gives the new points their prescribed displacements and, unless the body moves, its equilibrium.
    ///
    /// No bond softens meanwhile, which makes that stable under any loads. What it changes in the energy
    /// is an error of the coarse cells, and stays in the balance as one.
    fn settle_on_new_points(&mut self) -> Result<()> {
        let is_static = !matches!(self.stepper, Stepper::Dynamic(_) | Stepper::Ramp(..));
        let (system, implicit) = (&mut self.system, &mut self.implicit);
        let (start, mut displacement) = (system.start(), system.start().to_vec());
        if system.largest(&start) == 0.0 {
            return Ok(());
        }
        system.load_to(system.accepted().t, &mut displacement)?;
        let stored = system.with_damage_frozen(|system| -> Result<f64> {
            let mut balanced = displacement.clone();
            if is_static
                && implicit.equilibrate(system, &mut balanced, StepLimits::STABLE)?
                    == Outcome::Converged
            {
                displacement = balanced;
            }
            system.evaluate(&displacement);
            Ok(system.trial().stored)
        })?;
        self.counters.energy.external_work +=
            system.work_since(&start, &self.external, &displacement) * f64::from(is_static);
        copy_external(system, &mut self.external);
        let accepted = Accepted {
            displacement: Arc::new(displacement),
            stored,
            ..system.accepted().clone()
        };
        system.restore_accepted(accepted, &[]);
        self.stepper.forget_path(system);
        self.rest();
        Ok(())
    }
}

/// The fraction of the loads of t = 0 that `state` bears.
fn dead_fraction(state: &v2::State) -> f64 {
    match (&state.arc_length, &state.gauge_control) {
        (Some(path), _) if !path.bears_dead_load => path.factor,
        (_, Some(control)) => control.dead_fraction,
        _ => 1.0,
    }
}

/// Puts the saved state on the new points. What solvers have learnt of the old ones is dropped.
fn carry_over(transfer: &Transfer, part: &mut v2::Part) {
    let (state, hints) = (&mut part.state, &mut part.hints);
    (hints.predictor, hints.implicit) = (None, None);
    let (mut motions, mut forces) = (
        vec![&mut state.displacement],
        vec![&mut state.external_force],
    );
    if let Some(v2::ArcLength { last, control, .. }) = &mut state.arc_length {
        motions.push(&mut last.1);
        forces.extend([&mut last.2, control]);
    }
    if let Some(v2::GaugeControl { last, .. }) = &mut state.gauge_control {
        motions.push(&mut last.1);
        forces.push(&mut last.2);
    }
    motions
        .into_iter()
        .for_each(|field| *field = transfer.motion(field));
    forces
        .into_iter()
        .for_each(|field| *field = transfer.force(field));
    let history = std::mem::take(&mut state.history).into();
    state.history = transfer.history(history, &state.displacement).into();
}
