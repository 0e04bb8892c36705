//! A solid under its loads, as solvers see it: energy, residual, tangent, and "accept this state".
//!
//! No other module of `analysis` looks inside a [`Solid`]. The residual at a displacement `u` is
//! `r = f_int(u) - f_ext(t)` on the free unknowns. The state last evaluated is the *trial* state,
//! whose damage is undone by the next evaluation unless it is accepted.

mod accepted;
mod contact;
mod coupled;
mod gauge;
mod loads;
mod readings;
mod refinement;
mod residual;
mod surroundings;

pub(super) use accepted::Accepted;
pub(super) use contact::HeldContact;
pub(super) use coupled::Start;
pub(super) use residual::ROUNDING;

use super::Work;
use crate::geometry::{Body, Grading};
use crate::interrupt::Interrupt;
use crate::linear::{BlockMatrix, Symmetry, vector};
use crate::parallel::Halo;
use crate::solid::{
    Anchored, EarlierDamage, Fields, HistoryVariables, Origin, Pose, Release, RigidBodyModes,
    Secant, Solid, Surrogate, Trial,
};
use crate::{Error, Result};
use residual::Forces;
use std::sync::Arc;

/// What stays the same about a solid and its loads throughout a run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Properties {
    /// Whether bonds can suffer lasting damage.
    pub has_damage: bool,
    /// Whether any of them have a law that is calibrated to the body.
    pub is_cohesive: bool,
    /// Whether the body can lose strength in any way.
    pub can_fail: bool,
    /// Whether its state depends on the path of the loads, and not on their present values alone.
    pub is_path_dependent: bool,
    /// Whether any part of the run moves the real masses.
    pub has_inertia: bool,
    pub has_contact: bool,
    pub has_friction: bool,
    /// Whether any unknown is held.
    pub has_supports: bool,
    /// Whether the force is the gradient of the stored and dissipated energy.
    pub has_potential: bool,
    pub is_plastic: bool,
    pub symmetry: Symmetry,
    /// Whether the tangent is never stiffer than the bonds taken as springs.
    pub bounded_by_springs: bool,
    pub finite_kinematics: bool,
    pub has_forces: bool,
    pub has_crack_pressure: bool,
    pub loads_vary_in_time: bool,
    /// The largest row sum of the undamaged stiffness.
    pub stiffest: f64,
}

/// A solid, its loads at some t, its trial state and its accepted state.
pub(super) struct System {
    solid: Solid,
    pub properties: Properties,
    pub work: Work,
    pub interrupt: Interrupt,
    /// Loads that are not zero at t = 0 grow to their value over this much of t, so that the
    /// first step can be cut like any other.
    lead_in: f64,
    /// The fraction of those loads that acts at t = 0 itself. Arc-length raises it before t moves.
    pub dead_fraction: f64,
    /// In an analysis that solves for t, the t whose temperature stays.
    fixed_time: Option<f64>,
    /// What is projected out of the applied forces, to balance them on a free body.
    relief: RigidBodyModes,
    /// That of a gas, if there is one.
    surrounding_force: Option<Vec<f64>>,
    forces: Forces,
    trial: Trial,
    accepted: Accepted,
    /// The relative residual of the accepted state, or zero if that is not known.
    accepted_residual: f64,
    /// The state at the last recorded step, if anything has been accepted since.
    recorded: Option<(HistoryVariables, Accepted)>,
    /// The cells on which the step that has just failed is to be taken again.
    finer_grading: Option<Grading>,
}

/// The solid, and what solvers ask about it.
impl System {
    /// At rest and unloaded.
    pub(super) fn new(solid: Solid) -> Self {
        let [applied, residual, external] = [(); 3].map(|()| vec![0.0; solid.len()]);
        let has_friction = solid
            .contacts
            .as_ref()
            .is_some_and(|contacts| contacts.has_friction());
        let pressures = solid.crack_pressures();
        let row_sums = solid.secant(&Pose::default()).row_sums();
        Self {
            properties: Properties {
                has_damage: solid.has_damage(),
                is_cohesive: solid.is_cohesive(),
                can_fail: solid.can_fail(),
                is_path_dependent: solid.can_fail() || has_friction || solid.conducts(),
                has_friction,
                has_supports: solid.body.halo.comm.any(!solid.loads.held.is_empty()),
                has_contact: solid.contacts.is_some(),
                has_inertia: false,
                has_potential: solid.has_potential(),
                is_plastic: solid.is_plastic(),
                symmetry: solid.symmetry(),
                bounded_by_springs: solid.is_bounded_by_springs(),
                finite_kinematics: solid.finite,
                has_forces: !(solid.loads.forces.is_empty() && pressures.is_empty()),
                has_crack_pressure: !pressures.is_empty(),
                loads_vary_in_time: solid.loads.vary_in_time()
                    || pressures.iter().any(|entry| entry.1.varies_in_time),
                stiffest: solid.body.halo.max(vector::largest(&row_sums)),
            },
            work: Work::default(),
            interrupt: Interrupt::default(),
            lead_in: 0.0,
            dead_fraction: 1.0,
            fixed_time: None,
            relief: RigidBodyModes::default(),
            surrounding_force: None,
            forces: Forces {
                given: (!pressures.is_empty()).then(|| applied.clone()),
                applied,
                residual,
                external,
                thermal: 0.0,
                load: 0.0,
                scale: 0.0,
            },
            trial: Trial::default(),
            accepted: Accepted::at_rest(solid.len()),
            accepted_residual: 0.0,
            recorded: None,
            finer_grading: None,
            solid,
        }
    }

    /// To be called before the first step, if any part of the run moves the real masses.
    pub(super) fn expect_inertia(&mut self) {
        self.properties.has_inertia = true;
    }

    /// For [`Run`](super::Run) to hand to its user, as are the next two.
    pub(super) fn solid(&self) -> &Solid {
        &self.solid
    }

    pub(super) fn solid_mut(&mut self) -> &mut Solid {
        &mut self.solid
    }

    pub(super) fn into_solid(self) -> Solid {
        self.solid
    }

    /// The points, and how vectors are laid out on them.
    pub(super) fn body(&self) -> &Body {
        &self.solid.body
    }

    pub(super) fn halo(&self) -> &Halo {
        &self.solid.body.halo
    }

    /// The length of every vector.
    pub(super) fn len(&self) -> usize {
        self.solid.len()
    }

    /// One for each free unknown, and zero for the others.
    pub(super) fn free(&self) -> &[f64] {
        &self.solid.loads.free
    }

    pub(super) fn held(&self) -> &[usize] {
        &self.solid.loads.held
    }

    /// The unknowns that are held or loaded.
    pub(super) fn active(&self) -> &[usize] {
        &self.solid.loads.active
    }

    /// Adds up `term` over [`Self::active`].
    pub(super) fn sum_active(&self, term: impl Fn(usize) -> f64) -> f64 {
        self.body().sum_over(self.active(), term)
    }

    /// The largest magnitude in `vector`.
    pub(super) fn largest(&self, vector: &[f64]) -> f64 {
        self.halo().max(vector::largest(vector))
    }

    pub(super) fn masses(&self) -> Result<Vec<f64>> {
        self.solid.lumped_masses()
    }

    /// Fails if the run has been asked to stop.
    pub(super) fn check_interrupt(&self) -> Result<()> {
        if self.halo().comm.any(self.interrupt.is_raised()) {
            return Err(Error::Interrupted);
        }
        Ok(())
    }

    /// The largest fraction of `step` that cannot pass over a bond's softening branch unnoticed.
    pub(super) fn step_limit(&self, displacement: &[f64], step: &[f64]) -> f64 {
        self.solid.step_limit(displacement, step)
    }

    /// `displacement`, as a multiple of the one along it at which the body starts to weaken further.
    pub(super) fn utilisation(&self, displacement: &[f64]) -> f64 {
        self.solid.utilisation(displacement)
    }

    /// Whether it takes a solve to tell that the body is stable at rest.
    pub(super) fn may_be_unstable(&self) -> bool {
        self.solid.may_be_unstable()
    }

    pub(super) fn stabilise(&mut self) {
        self.solid.stabilise();
    }

    pub(super) fn failed_bonds(&self) -> usize {
        self.solid.failed_bonds()
    }

    /// Those, and the bonds that a model counts as broken at `displacement`.
    pub(super) fn broken_bonds(&self, displacement: &[f64]) -> usize {
        self.solid.monitor(displacement).0
    }

    /// Whether `displacement` may have rotated any part by enough to change its stiffness.
    pub(super) fn has_moved(&self, displacement: &[f64]) -> bool {
        self.solid.has_moved(displacement)
    }

    pub(super) fn pose(&self, displacement: &[f64]) -> Pose {
        self.solid.pose(displacement)
    }

    pub(super) fn secant<'a>(&'a self, pose: &'a Pose) -> Secant<'a> {
        self.solid.secant(pose)
    }

    /// Those of the pieces that nothing holds.
    pub(super) fn rigid_body_modes(&self, pose: &Pose) -> RigidBodyModes {
        self.solid.rigid_body_modes(pose)
    }

    /// Brings `surrogate` up to the accepted damage. Returns whether there can be one.
    pub(super) fn update_surrogate(&self, surrogate: &mut Option<Surrogate>) -> bool {
        let available = self.solid.has_surrogate();
        if available {
            let surrogate = surrogate.get_or_insert_with(|| Surrogate::new(&self.solid));
            surrogate.update_damage(&self.solid);
        }
        available
    }

    /// Makes `surrogate` agree with the trial state, which is at `displacement`.
    pub(super) fn anchor<'a>(
        &'a self,
        surrogate: &'a mut Surrogate,
        displacement: &[f64],
    ) -> Anchored<'a> {
        surrogate.anchor(&self.solid, displacement, &self.forces.residual)
    }
}

/// The trial state.
impl System {
    pub(super) fn trial(&self) -> &Trial {
        &self.trial
    }

    /// Makes `displacement` the trial state.
    pub(super) fn evaluate(&mut self, displacement: &[f64]) {
        self.trial = self.solid.evaluate(displacement, &mut self.forces.residual);
        self.trial = self.add_crack_pressure(displacement);
        let Forces {
            applied,
            residual,
            external,
            ..
        } = &mut self.forces;
        self.work.force_evaluations += 1 + usize::from(self.trial.widened);
        let loads = &self.solid.loads;
        for &n in &loads.active {
            external[n] = if loads.free[n] == 0.0 {
                residual[n]
            } else {
                applied[n]
            };
            residual[n] -= external[n];
        }
        let load = self.sum_active(|n| self.forces.external[n].powi(2)).sqrt();
        self.forces.load = load.max(self.forces.thermal);
    }

    /// The internal force at `displacement`, were the trial damage and flow permanent. They are not
    /// made so, and no state is on trial afterwards.
    pub(super) fn force_if_accepted(&mut self, displacement: &[f64]) -> Vec<f64> {
        let history = self.solid.history_variables();
        self.solid.commit();
        self.evaluate(displacement);
        self.solid.restore_history(&history);
        self.internal_force()
    }

    /// The tangent of the trial state, which is at `displacement`, times `direction`.
    pub(super) fn tangent_product(
        &self,
        displacement: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) {
        self.solid.tangent_product(displacement, direction, product);
    }

    /// The same on the free unknowns, and zero on the others.
    pub(super) fn constrained_product(
        &self,
        displacement: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) {
        self.tangent_product(displacement, direction, product);
        self.held().iter().for_each(|&n| product[n] = 0.0);
    }

    pub(super) fn tangent_matrix(&self, displacement: &[f64]) -> BlockMatrix {
        self.solid.tangent_matrix(displacement)
    }

    /// The same without contact.
    pub(super) fn tangent_of_bonds(&self, displacement: &[f64]) -> BlockMatrix {
        self.solid.tangent_of_bonds(displacement)
    }
}

/// The accepted state.
impl System {
    /// Accepts the trial state, which is `displacement` at `t`. Unless that ends the step, call
    /// [`Self::keep_recorded`] first.
    pub(super) fn accept(&mut self, t: f64, displacement: Vec<f64>) {
        // Which points touch is known only once the state is accepted.
        if self.solid.may_be_refined() && self.properties.has_contact
            || self.solid.is_resolution_wanting(&displacement)
        {
            self.keep_recorded();
        }
        let cracking = self.is_cracking();
        self.solid.commit();
        self.solid.accept_temperature(t);
        self.update_scale(&displacement);
        self.accepted_residual = self.relative_residual(&displacement);
        self.accepted = Accepted {
            t,
            displacement: Arc::new(displacement),
            stored: self.trial.stored,
            most_stored: self.accepted.most_stored.max(self.trial.stored),
            cracked: self.trial.cracked,
            cracking,
        };
    }

    pub(super) fn accepted_residual(&self) -> f64 {
        self.accepted_residual
    }

    /// Accepts the trial damage alone, in the middle of a step.
    pub(super) fn accept_damage(&mut self) {
        self.keep_recorded();
        self.solid.commit();
        self.accepted.cracked = self.trial.cracked;
    }

    /// Makes sure that [`Self::undo_step`] can go back to the last recorded step.
    pub(super) fn keep_recorded(&mut self) {
        let now = || (self.solid.history_variables(), self.accepted.clone());
        self.recorded.get_or_insert_with(now);
    }

    pub(super) fn end_step(&mut self) {
        self.recorded = None;
    }

    pub(super) fn can_undo_step(&self) -> bool {
        self.recorded.is_some()
    }

    pub(super) fn undo_step(&mut self) {
        if let Some((history, accepted)) = self.recorded.take() {
            self.solid.restore_history(&history);
            self.accepted = accepted;
        }
    }

    pub(super) fn history_variables(&self) -> HistoryVariables {
        self.solid.history_variables()
    }

    /// As much of them as the secant stiffness in `pose` depends on.
    pub(super) fn history_variables_for(&self, pose: &Pose) -> HistoryVariables {
        self.solid.history_variables_for(pose)
    }

    /// Puts `history` in place of the solid's. Fails, on every process, if it is of another solid.
    pub(super) fn restore_history(&mut self, history: &HistoryVariables) -> Option<()> {
        let fits = self.solid.restore_history(history).is_some();
        (!self.halo().comm.any(!fits)).then_some(())
    }

    /// The points whose bonds are tested against their damage law.
    pub(super) fn active_set(&self) -> Vec<usize> {
        self.solid.active_set()
    }

    /// Takes over the accepted state of a saved run, whose history variables are restored already.
    pub(super) fn restore_accepted(&mut self, accepted: Accepted, active_set: &[usize]) {
        self.solid.activate(active_set);
        (self.accepted, self.recorded) = (accepted, None);
    }
}

/// What is reported of the accepted state.
impl System {
    pub(super) fn fields(&self) -> Fields {
        self.solid.describe(&self.accepted.displacement)
    }

    /// The largest linearised rotation of a sound bond.
    pub(super) fn largest_turn(&self) -> f64 {
        self.solid.largest_turn(&self.accepted.displacement)
    }

    pub(super) fn accepted_damage(&mut self) -> EarlierDamage {
        self.solid.accepted_damage()
    }

    /// By how much the trapezoidal rule overestimates the work on contacts since the equilibrium `origin`.
    pub(super) fn excess_of_contacts(&mut self, origin: &Origin) -> f64 {
        self.solid
            .excess_of_contacts(origin, &self.accepted.displacement)
    }

    /// Whether [`Self::release`] applies.
    pub(super) fn has_closure_integral(&self) -> bool {
        self.solid.has_closure_integral()
    }

    /// What cracks have shed since the equilibrium `origin`.
    pub(super) fn release(&mut self, origin: &Origin) -> Release {
        let displacement = &self.accepted.displacement;
        let mut release = self.solid.release(origin, displacement);
        if self.properties.has_contact {
            // Across a gap the body moves so far that a residual within the tolerance does work.
            let fields = [self.residual(), displacement, origin.displacement];
            release.missed_work += self
                .halo()
                .total(fields, |[r, end, start]| 0.5 * r * (end - start));
        }
        release
    }

    /// `vector`, with x, y and z of each point in turn.
    pub(super) fn flatten(&self, vector: &[f64]) -> Vec<f64> {
        self.solid.flatten(vector)
    }

    pub(super) fn crack_area(&self) -> f64 {
        self.solid.crack_area(&self.accepted.displacement)
    }

    /// The number of broken bonds, and the models' own figures.
    pub(super) fn figures(&self) -> (usize, Vec<(&'static str, f64)>) {
        let (solid, displacement) = (&self.solid, &self.accepted.displacement);
        let (broken, mut figures) = solid.monitor(displacement);
        figures.extend(
            solid
                .contacts
                .iter()
                .flat_map(|contacts| contacts.figures(&solid.body, displacement)),
        );
        figures.extend(solid.coupled_figures());
        (broken, figures)
    }
}
