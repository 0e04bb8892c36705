//! A solid as analyses see it: energy, force, tangent, and "accept this state".

use super::Material;
use super::RigidBodyModes;
use super::Solid;
use super::contact::Contacts;
use super::fragments::{loose_groups, pieces};
use super::kernel::BondField;
use super::model::{Energy, ModelProperties, State};
use super::secant::{Pose, RESIDUAL_STIFFNESS, Secant};
use crate::geometry::bonds::Bond;
use crate::linear::network::Network;
use crate::linear::{BlockMatrix, Symmetry, vector};
use crate::{Error, Result};

/// The displacement, in horizons, from which the secant stiffness is taken in the deformed
/// geometry.
const LARGE_DISPLACEMENT: f64 = 1.2;
/// A bond with less than this fraction of its stiffness holds nothing to within any tolerance.
const SEVERED: f64 = 1e-12;
/// One with more than this fraction is sound.
const SOUND: f64 = 0.5;

/// The energies of a state that has been evaluated.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Trial {
    pub stored: f64,
    /// The part of that which is in the bonds.
    pub in_bonds: f64,
    /// The dissipated energy, that of the trial state included.
    pub dissipated: f64,
    /// The energy that has gone into cracks, whether or not they could heal. Plastic work is not in it.
    pub cracked: f64,
    /// Whether bonds that bear force in it will fail if it is accepted, or a fluid will spread, and so end
    /// its equilibrium.
    pub failing: bool,
    /// The mean fraction by which the plastic work of those bonds is beyond its limit, if they harden.
    pub overdue: f64,
    /// Whether this evaluation enlarged the active set.
    pub widened: bool,
    /// The damaged bonds that it has closed, counted from both ends.
    pub closed: usize,
    /// By how much the incremental potential of friction exceeds what that has dissipated, and the
    /// potential of a crack pressure the work of its force.
    pub surplus: f64,
    /// The part of `dissipated` that contact has spent.
    pub friction: f64,
}

impl Solid {
    /// The length of a vector of unknowns, empty slots included.
    pub(crate) fn len(&self) -> usize {
        self.loads.free.len()
    }

    pub(super) fn state<'a>(&'a self, displacement: &'a [f64]) -> State<'a> {
        State {
            body: &self.body,
            history: &self.history,
            displacement,
        }
    }

    /// The stretch that the damage of one bond of the point in `slot` follows.
    #[inline]
    pub(super) fn effective_stretch(&self, displacement: &[f64], slot: usize, bond: &Bond) -> f64 {
        let stretch = self
            .body
            .bonds
            .stretch(displacement, slot, bond, self.finite);
        stretch + self.history.eigenstrain.offset_of(slot, bond)
    }

    fn all(&self, property: impl Fn(ModelProperties) -> bool) -> bool {
        self.models.iter().all(|model| property(model.properties()))
    }

    /// Whether bonds can suffer lasting damage.
    pub(crate) fn has_damage(&self) -> bool {
        self.history.can_fail()
    }

    /// Whether any bonds have a law that is calibrated to the body. Those never snap.
    pub(crate) fn is_cohesive(&self) -> bool {
        self.history.laws().is_cohesive
    }

    /// Whether the body can lose strength in any way.
    pub(crate) fn can_fail(&self) -> bool {
        self.has_damage() || self.weakens_itself()
    }

    /// Whether a model can, without a damage law.
    pub(super) fn weakens_itself(&self) -> bool {
        !self.all(|properties| !properties.weakens)
    }

    /// Whether the force is the gradient of the stored and dissipated energy.
    pub(crate) fn has_potential(&self) -> bool {
        // As with symmetry, some processes alone may lack one.
        let follows_models =
            self.crack_pressure.is_some() && self.weakens_itself() && !self.is_plastic();
        let has_own = self.all(|properties| properties.potential) && !follows_models;
        !self.body.halo.comm.any(!has_own)
    }

    pub(crate) fn symmetry(&self) -> Symmetry {
        // Graded constants may be unsymmetric on some processes alone.
        let is_symmetric = self.all(|properties| properties.symmetry == Symmetry::Symmetric);
        if !self.body.halo.comm.any(!is_symmetric) {
            Symmetry::Symmetric
        } else {
            Symmetry::General
        }
    }

    pub(crate) fn is_bounded_by_springs(&self) -> bool {
        self.all(|properties| properties.bounded_by_springs)
    }

    /// Whether it takes a solve to tell that the body is stable at rest.
    pub(crate) fn may_be_unstable(&self) -> bool {
        let is_own = self.models.iter().any(|model| model.may_be_unstable());
        self.body.halo.comm.any(is_own)
    }

    /// Makes it stable, at some cost to the patch test.
    pub(crate) fn stabilise(&mut self) {
        self.models.iter_mut().for_each(|model| model.stabilise());
    }

    /// Whether a [`Surrogate`](super::Surrogate) can approximate it.
    pub(crate) fn has_surrogate(&self) -> bool {
        self.has_damage()
            && !(self.history.can_crush() || self.history.is_frozen)
            && matches!(&self.models[..], [model] if model.is_springs())
    }

    /// Zeroes `residual` where unknowns are held, and brings its ghosts up to date.
    pub(crate) fn confine(&self, residual: &mut [f64]) {
        vector::multiply(residual, &self.loads.free);
        self.body.halo.exchange(residual);
    }

    /// Writes the internal force at `displacement`, which becomes the trial state.
    pub(crate) fn evaluate(&mut self, displacement: &[f64], force: &mut [f64]) -> Trial {
        let mut trial = self.evaluate_bonds(displacement, force);
        if let Some(contacts) = &mut self.contacts {
            let energies = contacts.evaluate(&self.body, displacement, force);
            trial.stored += energies.stored;
            trial.dissipated += energies.dissipated;
            (trial.friction, trial.surplus) = (energies.dissipated, energies.surplus);
        }
        self.body.halo.exchange(force);
        trial
    }

    /// The same without contact, and for the owned entries of `force` alone.
    pub(super) fn evaluate_bonds(&mut self, displacement: &[f64], force: &mut [f64]) -> Trial {
        let mut widened = false;
        // Such points count what their bonds take with them. Springs would have stored far more.
        let counts_damage = (self.composition.entries.iter()).all(Material::has_plastic_points);
        loop {
            self.pending = self.history.try_out(&self.body, displacement);
            vector::clear(force);
            let state = State {
                body: &self.body,
                history: &self.history,
                displacement,
            };
            let parts: Vec<Energy> = self
                .models
                .iter_mut()
                .map(|model| model.force(state, force))
                .collect();
            let total = |part: fn(&Energy) -> f64| parts.iter().map(part).sum::<f64>();
            let [
                stored,
                spent,
                softened,
                failing,
                overdue,
                overrun,
                damage,
                closed,
            ] = self.body.halo.sum([
                total(|energy| energy.stored),
                total(|energy| energy.dissipated),
                total(|energy| energy.softened),
                total(|energy| energy.failing),
                total(|energy| energy.overdue),
                total(|energy| f64::from(energy.overrun))
                    + f64::from(self.history.is_overrun_by_crushing),
                self.history.dissipated + self.pending,
                self.history.closed as f64,
            ]);
            if overrun == 0.0 || widened {
                return Trial {
                    stored,
                    in_bonds: stored,
                    dissipated: if counts_damage { spent } else { damage + spent },
                    cracked: damage + softened,
                    failing: failing > 0.0,
                    overdue: overdue / failing.max(1.0),
                    widened,
                    closed: closed as usize,
                    ..Trial::default()
                };
            }
            self.history.grow_active_set(&self.body, displacement);
            widened = true;
        }
    }

    /// Makes the trial state permanent.
    pub(crate) fn commit(&mut self) {
        let broken = self.history.broken;
        self.history
            .accept(&self.body, std::mem::take(&mut self.pending));
        for model in &mut self.models {
            model.accept(&self.body, &self.history);
        }
        self.spread_crack_pressure();
        self.contacts.iter_mut().for_each(Contacts::accept);
        let may_have_failed = self.history.broken != broken
            || (self.composition.entries.iter()).any(Material::has_plastic_bonds);
        if self.contacts.is_some() && may_have_failed {
            self.expose_failures();
        }
    }

    /// Tells contact which bonds have failed.
    pub(super) fn expose_failures(&mut self) {
        let failed = |block: usize, lanes: &mut [u8]| {
            let packets = self.history.damage(block).unwrap_or_default();
            lanes
                .iter_mut()
                .zip(packets)
                .for_each(|(lanes, damage)| *lanes = damage.failed);
            self.models
                .iter()
                .for_each(|model| model.add_failures(block, lanes));
        };
        if let Some(contacts) = &mut self.contacts {
            contacts.update_connectivity(&self.body, failed);
        }
    }

    /// Gives contact some friction, if nothing else keeps the body from moving rigidly.
    pub(super) fn steady_by_friction(&mut self) {
        let is_loose =
            self.contacts.is_some() && !self.rigid_body_modes(&Pose::default()).is_empty();
        self.contacts
            .iter_mut()
            .for_each(|contacts| contacts.has_least_friction = is_loose);
    }

    /// The tangent of the trial state, which is at `displacement`, times `direction`.
    pub(crate) fn tangent_product(
        &self,
        displacement: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) {
        vector::clear(product);
        self.models
            .iter()
            .for_each(|model| model.tangent(self.state(displacement), direction, product));
        if let Some(contacts) = &self.contacts {
            let is_coupled = self.symmetry() == Symmetry::General;
            contacts.add_tangent_product(&self.body, is_coupled, direction, product);
        }
        self.body.halo.exchange(product);
    }

    /// The tangent of the trial state, which is at `displacement`, with a block row for each slot.
    pub(crate) fn tangent_matrix(&self, displacement: &[f64]) -> BlockMatrix {
        let matrix = self.tangent_of_bonds(displacement);
        match &self.contacts {
            Some(contacts) => contacts.add_tangent(self.symmetry() == Symmetry::General, matrix),
            None => matrix,
        }
    }

    /// The same without contact.
    pub(crate) fn tangent_of_bonds(&self, displacement: &[f64]) -> BlockMatrix {
        let parts = self
            .models
            .iter()
            .map(|model| model.assemble(self.state(displacement)));
        parts
            .reduce(|sum, part| sum.plus(&part))
            .unwrap_or_default()
    }

    /// The largest fraction of `step` that takes no bond through its softening range at once.
    pub(crate) fn step_limit(&self, displacement: &[f64], step: &[f64]) -> f64 {
        let own = self
            .models
            .iter()
            .map(|model| model.overshoot(self.state(displacement), step));
        1.0 / self
            .body
            .halo
            .max(own.fold(
                self.history.overshoot(&self.body, displacement, step),
                f64::max,
            ))
            .max(1.0)
    }

    /// The factor by which `displacement` exceeds the multiple of itself at which the body starts
    /// to weaken further.
    pub(crate) fn utilisation(&self, displacement: &[f64]) -> f64 {
        let own = self
            .models
            .iter()
            .map(|model| model.utilisation(self.state(displacement)));
        self.body
            .halo
            .max(own.fold(self.history.utilisation(&self.body, displacement), f64::max))
    }

    /// Bonds that have failed for good.
    pub(crate) fn failed_bonds(&self) -> usize {
        self.body.halo.count(self.history.broken) / 2
    }

    /// The bonds that count as broken at `displacement`, and the models' own figures.
    pub(crate) fn monitor(&self, displacement: &[f64]) -> (usize, Vec<(&'static str, f64)>) {
        let (own, figures): (Vec<usize>, Vec<_>) = self
            .models
            .iter()
            .map(|model| model.monitor(self.state(displacement)))
            .unzip();
        // Each is a largest value, so models that have the same one share a column.
        let mut columns: Vec<(&str, f64)> = Vec::new();
        for (name, value) in figures.concat() {
            match columns.iter_mut().find(|column| column.0 == name) {
                Some(column) => column.1 = column.1.max(value),
                None => columns.push((name, value)),
            }
        }
        (
            self.failed_bonds() + self.body.halo.count(own.iter().sum()) / 2,
            columns,
        )
    }

    /// Whether the secant stiffness needs the deformed geometry. Until points have moved by about a
    /// horizon, rotations hardly change it, and the reference geometry is faster.
    pub(crate) fn has_moved(&self, displacement: &[f64]) -> bool {
        self.finite
            && self.body.halo.max(vector::largest(displacement))
                > LARGE_DISPLACEMENT * self.body.horizons[0]
    }

    /// The largest relative displacement of the ends of a sound bond, over its length. Such a bond
    /// hardly stretches, so that is its linearised rotation.
    pub(crate) fn largest_turn(&self, displacement: &[f64]) -> f64 {
        let (body, weakened) = (&self.body, self.weakened(&self.springs, displacement, 0.0));
        let springs = weakened.as_ref().unwrap_or(&self.springs);
        let mut largest = 0.0;
        for slot in body.occupied() {
            for packet in body.bonds.uncut(slot) {
                let bond = body.bonds.bond(slot, packet);
                let stiffness = springs.at(&bond) * self.history.accepted(slot, &bond, body);
                if stiffness > SOUND * self.springs.at(&bond) {
                    let [near, far] =
                        [slot, bond.far].map(|end| body.bonds.vector(displacement, end));
                    let apart = vector::norm(&[0, 1, 2].map(|a| far[a] - near[a]));
                    largest = f64::max(largest, apart / bond.length);
                }
            }
        }
        body.halo.max(largest)
    }

    /// The `whole` springs at their secant stiffness, if a model has weakened them by itself. Each
    /// keeps the fraction `least`, or more.
    pub(super) fn weakened(
        &self,
        whole: &BondField,
        displacement: &[f64],
        least: f64,
    ) -> Option<BondField> {
        let weakened = |springs: Option<_>, model: &dyn super::model::Model| {
            model
                .weaken(
                    self.state(displacement),
                    springs.as_ref().unwrap_or(whole),
                    least,
                )
                .or(springs)
        };
        self.models.iter().map(AsRef::as_ref).fold(None, weakened)
    }

    /// Fixes the geometry of a secant stiffness at `displacement`, and the bonds that are closed.
    pub(crate) fn pose(&self, displacement: &[f64]) -> Pose {
        Pose {
            displacement: self.has_moved(displacement).then(|| displacement.to_vec()),
            springs: self.weakened(&self.secant_springs, displacement, RESIDUAL_STIFFNESS),
            bare_springs: self.weakened(&self.springs, displacement, 0.0),
            closed_lanes: self.history.closed_lanes(&self.body),
            closed: self.body.halo.count(self.history.closed),
            joints: self
                .contacts
                .as_ref()
                .map_or_else(Vec::new, Contacts::joints),
        }
    }

    pub(crate) fn secant<'a>(&'a self, pose: &'a Pose) -> Secant<'a> {
        Secant {
            body: &self.body,
            history: &self.history,
            springs: pose.springs.as_ref().unwrap_or(&self.secant_springs),
            displacement: pose.displacement.as_deref(),
            closed_lanes: &pose.closed_lanes,
            free: self.loads.free_points(),
        }
    }

    /// The rigid-body modes, in `pose`, that the supports leave to each fragment. Closed bonds and
    /// contacts hold fragments together, and one that touches a rigid part has none.
    pub(crate) fn rigid_body_modes(&self, pose: &Pose) -> RigidBodyModes {
        let secant = self.secant(pose);
        let holds = |slot: usize, bond: &Bond| {
            let bare = pose.bare_springs.as_ref();
            secant.integrity_of(slot, bond) > 0.0
                && bare.is_none_or(|bare| bare.at(bond) > SEVERED * self.springs.at(bond))
        };
        let mut pieces = pieces(&self.body, &holds);
        if self.contacts.is_some() {
            pieces = loose_groups(&self.body, pieces, &pose.joints);
        }
        RigidBodyModes::new(&self.body, &pieces, &self.loads.free, |slot| {
            secant.position(slot)
        })
    }

    /// The mass of each unknown.
    pub(crate) fn lumped_masses(&self) -> Result<Vec<f64>> {
        if let Some(index) = self
            .composition
            .entries
            .iter()
            .position(|material| material.density.is_none())
        {
            return Err(Error::input(
                format!("material.{}", index + 1),
                "dynamics and modes need the material's `density`",
                "give it, as mass per volume",
            ));
        }
        let density = self
            .composition
            .field(|material, _| material.density.unwrap_or_default());
        let mut masses: Vec<f64> = density
            .iter()
            .zip(&self.body.volumes)
            .map(|(density, volume)| density * volume)
            .collect();
        self.contacts
            .iter()
            .for_each(|contacts| contacts.add_masses(&self.body, &mut masses));
        Ok(masses.repeat(self.body.dimension()))
    }
}
