//! A run in progress: it takes steps and reports them.

mod energy_check;
mod handover;
mod motion_check;
mod refinement;
mod snapshot;
mod surroundings;

use super::energy::EnergyBalance;
use super::implicit::{Implicit, stabilise};
use super::sequence::Entry;
use super::settings::Increments;
use super::stepper::{Handover, Stepper};
use super::system::{Start, System};
use super::{Analysis, Method, Reading, Sequence, Step, Surroundings, Work};
use crate::corners::next_stop;
use crate::interrupt::Interrupt;
use crate::linear::{SPECTRUM, spectrum};
use crate::solid::{CrackTips, Fields, Origin, Solid, StressIntensity};
use crate::{Diagnostic, Result};
use energy_check::EnergyCheck;
use motion_check::MotionCheck;
use snapshot::Snapshot;
use std::fmt;
use std::sync::{Arc, atomic::AtomicBool};

/// A solid part of the way through an [`Analysis`] or a [`Sequence`]. It is an iterator over its steps, the first
/// of which is the state at t = 0, and it ends after an error.
///
/// With [`Domain::coarsen`](crate::geometry::Domain::coarsen), any step may add to the points of its solid.
pub struct Run {
    /// As it was given, and with the time steps that suit the present points.
    given: Sequence,
    sequence: Sequence,
    /// The index of the present analysis, and of those that were stopped before their end.
    analysis: usize,
    stopped_analyses: Vec<usize>,
    /// These three are the present analysis's.
    settings: Analysis,
    increments: Increments,
    /// The values of t between the planned steps at which a load turns.
    corners: Vec<f64>,
    system: System,
    implicit: Implicit,
    stepper: Stepper,
    counters: Counters,
    /// Only a finished step changes these two, so they are no part of a [`Snapshot`].
    pub(crate) energy_check: EnergyCheck,
    pub(crate) motion_check: MotionCheck,
    /// The external forces of the last step.
    external: Vec<f64>,
    /// After an error, the solvers as they stood before the step that failed.
    stopped: Option<Snapshot>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Counters {
    /// The steps that have been reported, the state at rest and sub-steps included.
    rows: usize,
    /// The planned steps of the present analysis that are done.
    done: usize,
    /// The iterations that its start has taken, until a step reports them.
    unreported_iterations: usize,
    energy: EnergyBalance,
}

impl Run {
    pub(super) fn new(mut sequence: Sequence, solid: Solid) -> Result<Self> {
        let (given, mut system) = (sequence.clone(), System::new(solid));
        let has_inertia = |entry: &Entry| entry.control.is_none() && entry.settings.has_inertia();
        if sequence.entries.iter().any(has_inertia) {
            system.expect_inertia();
        }
        if sequence
            .entries
            .iter()
            .all(|entry| has_inertia(entry) && entry.settings.method == Method::Dynamic)
        {
            system.soften_contact()?;
        }
        stabilise(&mut system);
        handover::check_later_analyses(&mut system, &mut sequence)?;
        let entry = &sequence.entries[0];
        let (settings, increments) = (entry.settings, handover::plan(&system, entry, 0.0));
        let corners = handover::corners(&system, entry, increments);
        if settings.method != Method::Dynamic && !entry.solves_for_t() {
            system.lead_in_over(next_stop(&corners, 0.0, increments.t(1)));
        }
        let from_rest = Handover {
            is_first: true,
            velocity: None,
        };
        let mut stepper = handover::check_entry(&mut system, entry, increments, Start::AtRest)
            .and_then(|()| Stepper::new(&mut system, entry, increments, from_rest))
            .map_err(|error| sequence.locate_error(0, error))?;
        let initial = match &mut stepper {
            Stepper::Dynamic(dynamics) => {
                // A temperature at t = 0 has done its work before anything moves.
                dynamics.continue_work(system.trial().in_bonds);
                dynamics.energies().kinetic
            }
            _ => 0.0,
        };
        Ok(Self {
            given,
            sequence,
            analysis: 0,
            stopped_analyses: Vec::new(),
            settings,
            increments,
            corners,
            implicit: Implicit::new(&system, settings.solver, settings.tolerance),
            stepper,
            energy_check: EnergyCheck::new(initial),
            motion_check: MotionCheck::default(),
            counters: Counters::default(),
            external: vec![0.0; system.len()],
            stopped: None,
            system,
        })
    }

    /// The solid, with the damage of the last step.
    pub fn solid(&self) -> &Solid {
        self.system.solid()
    }

    pub(crate) fn solid_mut(&mut self) -> &mut Solid {
        self.system.solid_mut()
    }

    /// Ends the run, and hands back the solid.
    pub fn into_solid(self) -> Solid {
        self.system.into_solid()
    }

    /// The work so far.
    pub fn work(&self) -> Work {
        self.system.work
    }

    /// How far the energies of any [`Step`] so far have been from adding up to its external work and
    /// the body's first kinetic energy, over the largest energy up to that step.
    pub fn energy_error(&self) -> f64 {
        self.energy_check.error()
    }

    /// Those of the solid, one if [`Run::energy_error`] is above 2%, and any about pieces of a cracked
    /// body that have turned or moved too far.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let of_energy = self.energy_check.warning(&self.sequence);
        let own = Solid::warnings(self.solid()).iter().cloned();
        own.chain(of_energy)
            .chain(self.motion_check.warnings())
            .chain(
                self.system
                    .untouched_parts()
                    .into_iter()
                    .filter(|_| self.is_finished()),
            )
            .collect()
    }

    /// The fraction of the run that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        if self.is_finished() {
            return 1.0;
        }
        let Increments { start, steps, .. } = self.increments;
        let own = match &self.stepper {
            _ if self.has_ended_analysis() => 1.0,
            Stepper::ArcLength(arc_length) => arc_length.progress(),
            Stepper::Gauge(_) => self.counters.done as f64 / steps as f64,
            _ => (self.t() - start) / self.increments.span(),
        };
        // Each analysis counts by its planned steps.
        let steps_of = |entries: &[Entry]| -> f64 {
            let plans = entries
                .iter()
                .map(|entry| handover::plan(&self.system, entry, 0.0));
            plans.map(|plan| plan.steps as f64).sum()
        };
        let entries = &self.sequence.entries;
        let (before, all) = (steps_of(&entries[..self.analysis]), steps_of(entries));
        before / all + own * (steps as f64 / all)
    }

    /// The analysis of a [`Sequence`] that made the last step, counted from zero.
    pub fn analysis(&self) -> usize {
        self.analysis
    }

    /// Ends that analysis at the last step, as if it were complete. The next one starts from there.
    pub fn stop(&mut self) {
        if !self.has_ended_analysis() {
            self.stopped_analyses.push(self.analysis);
        }
    }

    /// The analyses that [`Run::stop`] has ended.
    pub(crate) fn stopped_analyses(&self) -> &[usize] {
        &self.stopped_analyses
    }

    /// Whether control by a gauge has ended early, because the body has come apart.
    pub(crate) fn has_parted(&self) -> bool {
        matches!(&self.stepper, Stepper::Gauge(control) if control.has_parted())
    }

    /// Under control by a gauge, the fraction of the peak load that lies above all steps.
    pub(crate) fn missed_peak(&self) -> f64 {
        match &self.stepper {
            Stepper::Gauge(control) if self.stopped.is_none() => control.missed_peak(),
            _ => 0.0,
        }
    }

    /// Whether t is an unknown in any analysis, and so may fall.
    pub(crate) fn solves_for_t(&self) -> bool {
        self.sequence.entries.iter().any(Entry::solves_for_t)
    }

    /// Makes the run stop with [`Error::Interrupted`](crate::Error::Interrupted), at its last step, soon after `flag` is raised.
    pub fn interrupt_on(&mut self, flag: &'static AtomicBool) {
        self.set_interrupt(Interrupt::Static(flag));
    }

    /// The same, for a flag that belongs to this run.
    pub fn interrupt_with(&mut self, flag: Arc<AtomicBool>) {
        self.set_interrupt(Interrupt::Shared(flag));
    }

    pub(crate) fn set_interrupt(&mut self, interrupt: Interrupt) {
        self.system.interrupt = interrupt;
    }

    /// The t of the last step.
    pub(crate) fn t(&self) -> f64 {
        self.system.accepted().t
    }

    /// The fields at the last step.
    pub fn fields(&self) -> Fields {
        self.system.fields()
    }

    /// The displacement at the last step, as [`Solid::internal_force`] takes it.
    pub fn displacement(&self) -> Vec<f64> {
        self.system.flatten(&self.system.start())
    }

    /// The same on slots.
    pub(crate) fn accepted(&self) -> &[f64] {
        &self.system.accepted().displacement
    }

    /// J and K at `tips`, at the last step.
    pub(crate) fn stress_intensities(&self, tips: &CrackTips) -> Vec<StressIntensity> {
        tips.read(self.solid(), self.accepted(), &self.system.internal_force())
    }

    /// [`Step::released_energy`] at the last step.
    pub(crate) fn released_energy(&self) -> f64 {
        self.counters.energy.released
    }

    /// [`Step::broken_bonds`] and [`Step::crack_area`] at the last step.
    pub(crate) fn cracks(&self) -> (usize, f64) {
        (self.system.figures().0, self.system.crack_area())
    }

    /// Whether the steps before the last are out of equilibrium by design.
    pub(crate) fn is_ramped(&self) -> bool {
        matches!(self.stepper, Stepper::Ramp(..))
    }

    /// The mean displacement of some slots, and the force on them, at the last step.
    pub(crate) fn read(&self, name: &str, slots: &[usize]) -> Reading {
        self.system.read(name, slots, &self.external)
    }

    /// The names of every step's [`Step::figures`].
    pub(crate) fn figure_names(&self) -> Vec<&'static str> {
        let own = self.system.figures().1.into_iter().map(|figure| figure.0);
        let spectrum = SPECTRUM.into_iter().filter(|_| self.has_spectrum());
        own.chain(spectrum).collect()
    }

    /// Every step has the same figures, so one analysis that asks for these gets them for all.
    fn has_spectrum(&self) -> bool {
        let mut entries = self.sequence.entries.iter();
        entries.any(|entry| entry.settings.eigenvalues)
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.has_ended_analysis() && self.analysis + 1 == self.sequence.entries.len()
    }

    fn has_ended_analysis(&self) -> bool {
        match &self.stepper {
            _ if self.stopped_analyses.last() == Some(&self.analysis) || self.has_parted() => true,
            Stepper::ArcLength(arc_length) => arc_length.is_finished(),
            _ => self.counters.done == self.increments.steps,
        }
    }

    /// Makes the accepted state the trial state. At t = 0 a body is loaded in dynamics alone.
    fn rest(&mut self) {
        let loaded = self.system.accepted().t != 0.0
            || self.settings.method == Method::Dynamic
            || self.analysis > 0;
        self.system.rest(loaded);
    }

    fn take_step(&mut self, surroundings: Option<&mut dyn Surroundings>) -> Result<Step> {
        let before = self.work();
        let method = if self.counters.rows == 0 {
            self.rest();
            match self.settings.method {
                Method::Adaptive => Method::Implicit,
                method => method,
            }
        } else {
            self.advance(surroundings)?
        };
        copy_external(&self.system, &mut self.external);
        let step = self.report(method, before);
        let size = self.system.halo().norm(&self.system.start());
        let scale = self.system.properties.stiffest * size * size;
        let thermal = self.settings.tolerance * self.system.thermal_scales().energy;
        if !self.system.surrounding_force().is_empty() {
            self.energy_check.forget_precursor();
        }
        self.energy_check.add(&step, self.analysis, scale, thermal);
        self.motion_check
            .add(&self.system, self.system.properties.has_inertia);
        self.counters.rows += 1;
        self.counters.unreported_iterations = 0;
        Ok(step)
    }

    /// Accepts the next state to report.
    fn advance(&mut self, surroundings: Option<&mut dyn Surroundings>) -> Result<Method> {
        let mut method = self.advance_once(None, surroundings)?;
        let mut external = Vec::new();
        while self.stepper.is_between_steps() {
            external.resize(self.external.len(), 0.0);
            copy_external(&self.system, &mut external);
            method = self.advance_once(Some(&external), None)?;
        }
        self.system.end_step();
        Ok(method)
    }

    /// Accepts the next state, and adds the way there to the energy balance. It starts under the
    /// `external` forces, or else under those of the last step.
    fn advance_once(
        &mut self,
        external: Option<&[f64]>,
        surroundings: Option<&mut dyn Surroundings>,
    ) -> Result<Method> {
        let external = external.unwrap_or(&self.external);
        let (system, Counters { done, energy, .. }) = (&mut self.system, &mut self.counters);
        let (start, damage) = (system.accepted().clone(), system.accepted_damage());
        let thermal = system.accepted_thermal_forces();
        let mut sums = energy.time_steps();
        let method = self.stepper.advance(
            system,
            &mut self.implicit,
            (self.increments, &self.corners),
            done,
            &mut sums,
            surroundings,
        )?;
        if system.can_undo_step() {
            system.check_resolution(&system.start())?;
        }
        let work = system.work_since(&start.displacement, external, &system.start())
            + system.thermal_work(&mut thermal.clone(), &system.start());
        let corrected = self.settings.energy_corrections;
        let origin = Origin {
            displacement: &start.displacement,
            force: external,
            thermal: thermal.as_ref(),
            stored: start.stored,
            damage: &damage,
        };
        let release = match self.stepper {
            Stepper::Dynamic(_) => energy.dynamic_release(sums),
            Stepper::Ramp(..) => energy.ramp_release(sums, work, corrected),
            _ if !system.has_closure_integral() => {
                let missed_work = -system.excess_of_contacts(&origin);
                energy.plastic_release(system, work, missed_work)
            }
            _ => system.release(&origin),
        };
        energy.add(system.trial(), work, release, corrected);
        Ok(method)
    }

    /// The accepted state, which `method` has found with the work since `before`.
    fn report(&mut self, method: Method, before: Work) -> Step {
        let (system, trial) = (&self.system, *self.system.trial());
        let energy = self.counters.energy;
        let (kinetic_energy, damped, external_work) = match &self.stepper {
            Stepper::Dynamic(dynamics) => {
                let energies = dynamics.energies();
                (energies.kinetic, energies.damped, energies.external_work)
            }
            _ => (energy.kinetic, 0.0, energy.external_work),
        };
        let (broken_bonds, figures) = system.figures();
        let mut step = Step {
            number: self.counters.rows,
            t: system.accepted().t,
            method,
            iterations: system.work.iterations() - before.iterations()
                + self.counters.unreported_iterations,
            residual: match system.forces().scale {
                0.0 => 0.0,
                _ => system.relative_residual(&system.start()),
            },
            strain_energy: trial.stored,
            kinetic_energy,
            external_work,
            dissipated_energy: energy.dissipated + energy.damped + damped,
            released_energy: energy.released,
            broken_bonds,
            crack_area: system.crack_area(),
            sets: system.readings(&self.external),
            figures,
        };
        if self.has_spectrum() {
            let spectrum = spectrum(self.implicit.extreme_eigenvalues(&mut self.system));
            step.figures.extend(SPECTRUM.into_iter().zip(spectrum));
        }
        step
    }

    /// Takes the next step, in the next analysis if this one has ended.
    fn try_step(&mut self, surroundings: Option<&mut dyn Surroundings>) -> Result<Step> {
        if self.has_ended_analysis() && self.counters.rows > 0 {
            self.guarded(self.analysis + 1, Self::start_next_analysis)?;
        }
        self.guarded(self.analysis, |run| run.take_step(surroundings))
    }

    /// Does `work` for the analysis with this index. If it fails, the run stands as it did before.
    fn guarded<T>(&mut self, index: usize, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let snapshot = self.snapshot();
        work(self).map_err(|error| {
            self.stopped = Some(snapshot);
            self.system.undo_step();
            self.rest();
            self.sequence.locate_error(index, error)
        })
    }
}

/// Copies the external forces of the trial state.
fn copy_external(system: &System, external: &mut [f64]) {
    for &n in system.active() {
        external[n] = system.forces().external[n];
    }
}

impl Iterator for Run {
    type Item = Result<Step>;

    fn next(&mut self) -> Option<Result<Step>> {
        if self.stopped.is_some() || self.is_finished() {
            return None;
        }
        loop {
            let step = self.refine().and_then(|()| self.try_step(None));
            if step.is_ok() || !self.system.wants_finer_cells() {
                return Some(step);
            }
        }
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("t", &self.system.accepted().t)
            .field("work", &self.work())
            .finish_non_exhaustive()
    }
}
