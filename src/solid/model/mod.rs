//! Material models: what force the points feel, given the displacement.
//!
//! A model covers the points of some materials, and owns the energy of those points. The forces of
//! all models add up, so any of them can meet in one body.

mod bond_based;
mod coarse_stencil;
mod consistent_lps;
mod correspondence;
mod drucker_prager;
mod lps;
mod ordinary;
mod position_aware;
mod rnp;
mod stability;
mod stress;
#[cfg(test)]
pub(super) mod tests;

pub use correspondence::{Cap, Correspondence, ElasticLaw, Stabilization};
pub use drucker_prager::{Hardening, Meridian, Plasticity};

use super::composition::Composition;
use super::consistency::Consistent;
use super::history::History;
use super::kernel::{BondField, StrainMeasure, ThermalStrain};
use super::material::{Material, Theory};
use super::series::Series;
use crate::Diagnostic;
use crate::geometry::Body;
use crate::geometry::bonds::{Bond, LANES};
use crate::linear::{BlockMatrix, Symmetry};
use consistent_lps::ConsistentLps;
use std::sync::Arc;

/// The state that a model is asked about.
#[derive(Clone, Copy)]
pub(crate) struct State<'a> {
    pub body: &'a Body,
    /// Its trial damage is that of `displacement`.
    pub history: &'a History,
    pub displacement: &'a [f64],
}

impl<'a> State<'a> {
    #[inline(always)]
    pub(super) fn measure(&self, finite: bool) -> StrainMeasure<'a> {
        self.history.eigenstrain.measure(finite)
    }

    #[inline(always)]
    fn thermal(&self) -> Option<&'a ThermalStrain> {
        self.history.eigenstrain.thermal.as_ref()
    }

    /// [`History::integrity`] of one bond of the point in `slot`.
    fn integrity(&self, slot: usize, bond: &Bond) -> f64 {
        let block = slot / LANES;
        self.history.damage(block).map_or(1.0, |damage| {
            damage[bond.packet - self.body.bonds.first_packet(block)]
                .integrity
                .0[bond.lane]
        })
    }
}

/// What a force evaluation finds besides the force, over this process's points.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Energy {
    /// What unloading would give back.
    pub stored: f64,
    /// What the model itself has dissipated, in the trial state too. Bond damage is counted by
    /// [`History`].
    pub dissipated: f64,
    /// The model's own measure of its cracks: for a reversible one, the part of `stored` that lies
    /// above the secant.
    pub softened: f64,
    /// The directed bonds that bear force now, but will fail if the state is accepted.
    pub failing: f64,
    /// For those that harden, the sum of the fractions by which their work is beyond its limit.
    pub overdue: f64,
    /// Whether a bond passed its onset in a block outside the active set.
    pub overrun: bool,
}

/// The term that the [linear peridynamic solid](consistent_lps) adds to its springs, in the trial state.
#[derive(Clone, Copy)]
pub(crate) struct Dilatation<'a> {
    /// The weight g that a bond's near end gives it, and that which its far end does.
    pub weights: &'a [BondField; 2],
    /// `(lambda - mu) / V` and `(lambda - mu) theta` of each slot.
    pub moduli: &'a [f64],
    pub pressures: &'a [f64],
}

/// The components that [`Model::describe`] adds to, each a total over a point's volume.
pub(crate) mod component {
    /// The axes of the first six components, which hold the stress.
    pub(crate) const STRESS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]];
    pub(crate) const ENERGY: usize = 6;
    /// The covered volume of the neighbours that the model counts as lost.
    pub(crate) const LOST: usize = 7;
    pub(crate) const PLASTIC_STRAIN: usize = 8;
    pub(crate) const COUNT: usize = 9;
}

/// What solvers may assume of a model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ModelProperties {
    /// Whether the force is the gradient of the energy, also while bonds soften.
    pub potential: bool,
    pub symmetry: Symmetry,
    /// Whether it is never stiffer than the springs, so that they bound an explicit step.
    pub bounded_by_springs: bool,
    /// Whether it can lose its strength without a damage law.
    pub weakens: bool,
}

impl ModelProperties {
    pub(crate) const SPRINGS: Self = Self {
        potential: true,
        symmetry: Symmetry::Symmetric,
        bounded_by_springs: true,
        weakens: false,
    };
    /// Its force holds the integrities fixed, and couples the bonds of a family.
    pub(crate) const STATE_BASED: Self = Self {
        potential: false,
        bounded_by_springs: false,
        ..Self::SPRINGS
    };
}

/// A material model. Vectors hold one whole component after another, and every method adds to its
/// output. Methods that take `&self` refer to the trial state of the last [`Model::force`].
pub(crate) trait Model: Send + Sync {
    fn properties(&self) -> ModelProperties;

    /// Whether its force is that of the springs at their integrity, and of any [`Model::dilatation`].
    fn is_springs(&self) -> bool {
        false
    }

    fn dilatation(&self) -> Option<Dilatation<'_>> {
        None
    }

    /// The internal force, which is the energy's gradient. It sets the trial state.
    fn force(&mut self, state: State, force: &mut [f64]) -> Energy;

    /// The product of the tangent stiffness with `direction`.
    fn tangent(&self, state: State, direction: &[f64], product: &mut [f64]);

    /// The tangent stiffness, with a block row for each slot.
    fn assemble(&self, state: State) -> BlockMatrix;

    /// The fields of [`component`].
    fn describe(&self, state: State, fields: &mut [f64]);

    /// The derivative of the stored energy by the temperature of each point, if there is one.
    fn thermal_force(&self, state: State, force: &mut [f64]);

    /// Makes the trial state permanent.
    fn accept(&mut self, _body: &Body, _history: &History) {}

    /// Whether some points have a negative energy that their own bonds do not outweigh.
    fn may_be_unstable(&self) -> bool {
        false
    }

    /// Limits that energy to what they do outweigh.
    fn stabilise(&mut self) {}

    /// What the model cannot do with this body.
    fn warning(&self, _body: &Body) -> Option<Diagnostic> {
        None
    }

    /// The factor by which `step` exceeds the longest one that can follow the model's own
    /// softening.
    fn overshoot(&self, _state: State, _step: &[f64]) -> f64 {
        0.0
    }

    /// The factor by which the displacement exceeds the multiple of itself at which the model
    /// starts to weaken.
    fn utilisation(&self, _state: State) -> f64 {
        0.0
    }

    /// For a model that softens without a history, on the way from `start`: the work
    /// on its bonds by the trapezoidal rule less the rise of their energy, and the number that broke.
    fn chord_excess(&self, _state: State, _start: (&[f64], StrainMeasure)) -> Option<[f64; 2]> {
        None
    }

    /// The secant stiffness of `springs`, if the model has weakened them by itself. Each keeps the
    /// fraction `least`, or more.
    fn weaken(&self, _state: State, _springs: &BondField, _least: f64) -> Option<BondField> {
        None
    }

    /// Adds to the `lanes` of each packet of `block` those that have failed for good by its own law.
    fn add_failures(&self, _block: usize, _lanes: &mut [u8]) {}

    /// The directed bonds that the model counts as broken, and its own columns of `history.csv`.
    fn monitor(&self, _state: State) -> (usize, Vec<(&'static str, f64)>) {
        (0, Vec::new())
    }

    /// The accepted state of the point in `slot`, in an order that does not depend on the layout.
    /// It is empty for a point in its initial state.
    fn save(&self, _body: &Body, _slot: usize) -> Vec<f64> {
        Vec::new()
    }

    /// Restores what [`Model::save`] gave. Fails if `values` cannot have come from there.
    fn restore(&mut self, _body: &Body, _slot: usize, values: &[f64]) -> Option<()> {
        values.is_empty().then_some(())
    }
}

/// What a model is built from.
pub(super) struct ModelInput<'a> {
    pub body: &'a Body,
    pub composition: &'a Composition,
    pub springs: &'a Arc<BondField>,
    pub series: &'a Series<'a>,
    /// The fit that the springs come from, if they pass the patch test.
    pub consistent: Option<&'a Consistent>,
    /// Whether any bond has a damage law.
    pub has_damage: bool,
    /// Whether there is a [`History::handover`].
    pub hands_over: bool,
    /// Whether coarse cells have the least-squares stencil.
    pub has_stencil: bool,
    /// One in the slots that the model covers, else zero; `None` if it covers all.
    pub members: Option<Vec<f64>>,
    pub finite: bool,
}

impl ModelInput<'_> {
    /// One if the model covers `slot`, else zero.
    fn member(&self, slot: usize) -> f64 {
        self.members.as_ref().map_or(1.0, |members| members[slot])
    }
}

/// One model for each set of materials that the same code can serve. `whole` is what they all share.
pub(super) fn build(whole: &ModelInput) -> Vec<Box<dyn Model>> {
    let entries = &whole.composition.entries;
    let mut models: Vec<Box<dyn Model>> = Vec::new();
    for (n, leader) in entries.iter().enumerate() {
        if entries[..n].iter().any(|other| leader.is_like(other)) {
            continue;
        }
        let is_member = |material: &Material, _: &_| f64::from(leader.is_like(material));
        let mixed = entries.iter().any(|other| !leader.is_like(other));
        let input = ModelInput {
            members: mixed.then(|| whole.composition.field(is_member)),
            finite: leader.is_finite(),
            ..*whole
        };
        models.push(match (leader.theory, input.consistent) {
            (Theory::BondBased, Some(fit)) if input.has_stencil && input.body.grading.is_some() => {
                Box::new(coarse_stencil::CoarseStencil::new(&input, fit))
            }
            (Theory::BondBased, _) => Box::new(bond_based::BondBased::new(&input)),
            (Theory::Rnp(_), _) => Box::new(rnp::Rnp::new(&input)),
            (Theory::Lps, Some(fit)) => Box::new(ConsistentLps::new(&input, fit)),
            (Theory::Lps, None) => Box::new(lps::Lps::new(&input)),
            (Theory::Correspondence(settings), _) if leader.is_plastic() => {
                Box::new(correspondence::Elastoplastic::new(&input, settings))
            }
            (Theory::Correspondence(settings), _) => {
                Box::new(correspondence::NonOrdinary::new(&input, settings))
            }
            (Theory::DruckerPrager(_), _) => Box::new(drucker_prager::DruckerPrager::new(&input)),
        });
        if let (Some(fit), true) = (input.consistent, input.hands_over && leader.can_hand_over()) {
            models.push(Box::new(ConsistentLps::where_cracked(&input, fit)));
        }
    }
    models
}
