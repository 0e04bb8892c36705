//! The pressure-dependent plasticity of Lammi and Vogler (2014), written on bond extensions.
//!
//! Each end of a bond takes its own plastic extension from the whole one, which leaves x. With
//! weights w whose `c = sum w L^2` is one in a whole family, a point has the elastic strain
//!
//! ```text
//! trace = d sum w L x / c,    |deviator|^2 = d (d + 2) sum w (x - trace L / d)^2 / (2 c)
//! ```
//!
//! and the fraction c of its volume follows the classical law. So the strain is always that of the
//! surviving bonds, and one that fails takes its plastic extension with it.
//!
//! Bonds fail when a state is accepted, which keeps the equations smooth. So an analysis accepts and
//! solves again under the same load, until no bond is [failing](Energy::failing).

mod cone;
mod flow;
mod hardening;
mod points;
mod settings;

pub use hardening::Hardening;
pub use settings::{Meridian, Plasticity};

pub(super) use cone::{Cone, ON_THE_CONE, Return};
pub(super) use hardening::YieldCurve;

use super::ordinary::{Coupling, Energies, Ordinary, Tension};
use super::position_aware::Weights;
use super::{Energy, Model, ModelInput, ModelProperties, State, component};
use crate::geometry::Body;
use crate::geometry::bonds::LANES;
use crate::linear::{BlockMatrix, Symmetry, vector};
use crate::solid::bulk::Bulk;
use crate::solid::history::{BondDamage, History};
use crate::solid::kernel::{Bond, BondField, Wide, gather, sweep, sweep_with};
use crate::solid::material::{Material, Theory};
use flow::{Advance, Failed, NEVER, PlasticState, PlasticStates, Surviving};
use points::{
    COMPONENTS, DISSIPATED, MODULI, MULTIPLIER, Returns, SLIP, STIFFNESS, STORED, THERMAL,
    THICKNESS, Tensions, UTILISATION,
};
use pulp::Simd;
use std::sync::Arc;

pub(super) struct DruckerPrager {
    /// The constants of each material, and the material of each slot.
    cones: Vec<Cone>,
    cone_of: Vec<usize>,
    /// The weight w that a bond's near end gives it, and that which its far end does.
    weights: [BondField; 2],
    springs: Arc<BondField>,
    /// See [`Advance::limits`].
    limits: Vec<f64>,
    breakable: bool,
    hardens: bool,
    /// Whether any bond of the body has one. The force holds their integrities fixed.
    has_damage_law: bool,
    finite: bool,
    flows: Vec<PlasticStates>,
    accepted: PointHistory,
    /// The trial fields of [`Returns`].
    points: Vec<f64>,
    /// The trial displacement, if any point flows under it.
    flowing: Option<Vec<f64>>,
}

/// The accepted history variables of the points, as fields on slots.
struct PointHistory {
    /// The elastic and the thermal strain through the thickness.
    thickness: Vec<f64>,
    plastic_strain: Vec<f64>,
    dissipated: Vec<f64>,
    /// The elastic energy that failed bonds had, which is part of `dissipated`.
    released: Vec<f64>,
    /// The sum of the plastic multipliers.
    flowed: Vec<f64>,
}

impl PointHistory {
    /// In the order in which they are saved. Perfect plasticity has no use for the last.
    fn fields(&self) -> [&[f64]; 5] {
        [
            &self.thickness,
            &self.plastic_strain,
            &self.dissipated,
            &self.released,
            &self.flowed,
        ]
    }

    fn fields_mut(&mut self) -> [&mut [f64]; 5] {
        [
            &mut self.thickness,
            &mut self.plastic_strain,
            &mut self.dissipated,
            &mut self.released,
            &mut self.flowed,
        ]
    }
}

fn plasticity(material: &Material) -> Option<Plasticity> {
    match material.theory {
        Theory::DruckerPrager(plasticity) => Some(plasticity),
        _ => None,
    }
}

impl DruckerPrager {
    pub(super) fn new(input: &ModelInput) -> Self {
        let (body, composition) = (input.body, input.composition);
        let cones = composition.constants.iter().map(|(material, elasticity)| {
            let own = plasticity(material);
            let [_, friction, dilatancy] = own.map_or([0.0; 3], |own| own.constants());
            let curve = |own| {
                YieldCurve::new(
                    &own,
                    material.hardening.as_ref(),
                    body.dimension(),
                    input.finite,
                )
            };
            Cone {
                bulk: elasticity.bulk_modulus(),
                mu: elasticity.lame(body)[1],
                cohesion: own.map_or_else(|| YieldCurve::level(NEVER), curve),
                friction,
                dilatancy,
            }
        });
        let energies = composition.field(|material, _| {
            plasticity(material)
                .and_then(|own| own.fracture_energy)
                .unwrap_or(0.0)
        });
        let limit = |(&energy, cut): (&f64, f64)| if energy > 0.0 { energy / cut } else { NEVER };
        let zeros = || vec![0.0; body.slots()];
        Self {
            cones: cones.collect(),
            cone_of: composition.constants_of.clone(),
            weights: Weights::isotropic(body).fields(input, &|_| 1.0, false),
            springs: input.springs.clone(),
            limits: energies
                .iter()
                .zip(Bulk::field(body, Bulk::cut))
                .map(limit)
                .collect(),
            breakable: energies.iter().any(|&energy| energy > 0.0),
            hardens: (composition.entries.iter()).any(|material| material.hardening.is_some()),
            has_damage_law: input.has_damage,
            finite: input.finite,
            flows: vec![None; body.bonds.blocks()],
            accepted: PointHistory {
                thickness: zeros(),
                plastic_strain: zeros(),
                dissipated: zeros(),
                released: zeros(),
                flowed: zeros(),
            },
            points: vec![0.0; COMPONENTS * body.slots()],
            flowing: None,
        }
    }

    /// How many of [`PointHistory::fields`] are saved.
    fn saved_fields(&self) -> usize {
        4 + usize::from(self.hardens)
    }

    /// One component of the trial fields.
    fn trial(&self, component: usize) -> &[f64] {
        &self.points[component * self.limits.len()..][..self.limits.len()]
    }

    fn bonds<'a>(&'a self, points: &'a [f64]) -> PlasticBonds<'a> {
        PlasticBonds {
            tensions: Tensions {
                weights: &self.weights,
                points,
            },
            flows: &self.flows,
        }
    }

    fn at<'a>(&'a self, state: State<'a>) -> Ordinary<'a, PlasticBonds<'a>> {
        Ordinary {
            law: self.bonds(&self.points),
            state,
            finite: self.finite,
        }
    }

    fn try_out(&mut self, state: State) {
        self.points = gather(
            state.body,
            &Returns {
                model: self,
                state,
                direction: None,
            },
            COMPONENTS,
        );
    }

    /// Runs [`Advance`], and returns the energy that failing bonds release, and their number.
    fn advance(&mut self, state: State, accept: bool, released: &mut [f64]) -> [f64; 2] {
        let Self {
            finite,
            weights,
            springs,
            points,
            limits,
            flows,
            ..
        } = self;
        sweep_with(
            state.body,
            &Advance {
                state,
                finite: *finite,
                weights,
                springs,
                points,
                limits,
                accept,
            },
            flows,
            released,
        )
        .sums
    }
}

impl Model for DruckerPrager {
    fn properties(&self) -> ModelProperties {
        let associated = self
            .cones
            .iter()
            .all(|cone| cone.dilatancy == cone.friction);
        ModelProperties {
            potential: associated && !self.has_damage_law,
            symmetry: if associated {
                Symmetry::Symmetric
            } else {
                Symmetry::General
            },
            bounded_by_springs: false,
            weakens: true,
        }
    }

    fn force(&mut self, state: State, force: &mut [f64]) -> Energy {
        self.try_out(state);
        let flows = state.body.halo.max(vector::largest(self.trial(SLIP))) > 0.0;
        self.flowing = flows.then(|| state.displacement.to_vec());
        let mut overdue = vec![0.0; usize::from(self.hardens) * state.body.slots()];
        let [releasing, failing] = if flows && self.breakable {
            self.advance(state, false, &mut overdue)
        } else {
            [0.0; 2]
        };
        let total = |field: &[f64]| state.body.halo.own_total([field], |[value]| value);
        Energy {
            stored: total(self.trial(STORED)),
            dissipated: total(&self.accepted.dissipated) + total(self.trial(DISSIPATED)),
            softened: total(&self.accepted.released) + releasing,
            failing,
            overdue: overdue.iter().sum(),
            overrun: self.at(state).force(force).overrun,
        }
    }

    fn tangent(&self, state: State, direction: &[f64], product: &mut [f64]) {
        let changes = gather(
            state.body,
            &Returns {
                model: self,
                state,
                direction: Some(direction),
            },
            2,
        );
        self.at(state)
            .tangent(&self.bonds(&changes), direction, product);
    }

    fn assemble(&self, state: State) -> BlockMatrix {
        let (bonds, ordinary) = (&state.body.bonds, self.at(state));
        let extensions = ordinary.extensions();
        ordinary.assemble_coupled(
            &|slot, bond| {
                let flows = self.flows[slot / LANES].as_ref();
                let flow = flows.map_or_else(PlasticState::default, |flows| {
                    flows[bond.packet - bonds.first_packet(slot / LANES)]
                });
                let weight = self.weights[0].at(bond) * (1.0 - flow.failed.0[bond.lane]);
                [
                    weight * bond.length,
                    weight * (extensions.at(bond) - flow.extensions[0].0[bond.lane]),
                ]
            },
            &|slot| [0, 1, 2, 3].map(|n| self.trial(MODULI + n)[slot]),
        )
    }

    fn thermal_force(&self, state: State, force: &mut [f64]) {
        self.at(state).thermal_force(force);
        vector::axpy(force, 1.0, self.trial(THERMAL));
    }

    fn describe(&self, state: State, fields: &mut [f64]) {
        self.at(state).describe(None, fields);
        let slots = state.body.slots();
        sweep(
            state.body,
            &Failed(&self.flows),
            &mut fields[component::LOST * slots..][..slots],
        );
        for slot in state.body.occupied() {
            let strain = self.accepted.plastic_strain[slot] + self.trial(SLIP)[slot];
            fields[component::ENERGY * slots + slot] += self.trial(STORED)[slot];
            fields[component::PLASTIC_STRAIN * slots + slot] += strain * state.body.volumes[slot];
        }
    }

    fn accept(&mut self, body: &Body, history: &History) {
        let Some(displacement) = self.flowing.take() else {
            return;
        };
        let (state, mut released) = (
            State {
                body,
                history,
                displacement: &displacement,
            },
            vec![0.0; body.slots()],
        );
        self.advance(state, true, &mut released);
        let (accepted, points) = (
            &mut self.accepted,
            self.points.chunks(body.slots()).collect::<Vec<_>>(),
        );
        accepted.thickness.copy_from_slice(points[THICKNESS]);
        vector::axpy(&mut accepted.plastic_strain, 1.0, points[SLIP]);
        vector::axpy(&mut accepted.flowed, 1.0, points[MULTIPLIER]);
        vector::axpy(&mut accepted.released, 1.0, &released);
        vector::axpy(&mut accepted.dissipated, 1.0, points[DISSIPATED]);
        let stored = points[STORED].to_vec();
        self.try_out(state);
        // Whatever is no longer stored has gone with the failed bonds. The survivors may be strained
        // more on average than all were, but failure gives no energy back.
        let points: Vec<_> = self.points.chunks(body.slots()).collect();
        vector::update(
            &mut self.accepted.dissipated,
            [&stored, points[DISSIPATED], points[STORED]],
            |sum, [before, flow, after]| sum + (before - flow - after).max(0.0),
        );
    }

    fn utilisation(&self, state: State) -> f64 {
        let points = gather(
            state.body,
            &Returns {
                model: self,
                state,
                direction: None,
            },
            COMPONENTS,
        );
        points[UTILISATION * state.body.slots()..]
            .iter()
            .copied()
            .fold(0.0, f64::max)
    }

    fn weaken(&self, state: State, springs: &BondField, least: f64) -> Option<BondField> {
        (state.body.sum(&self.accepted.released) > 0.0)
            .then(|| BondField::new(state.body, &Surviving(&self.flows, springs, least)))
    }

    fn add_failures(&self, block: usize, lanes: &mut [u8]) {
        for (lanes, flow) in lanes.iter_mut().zip(self.flows[block].iter().flatten()) {
            (0..LANES).for_each(|lane| *lanes |= u8::from(flow.failed.0[lane] > 0.0) << lane);
        }
    }

    fn monitor(&self, state: State) -> (usize, Vec<(&'static str, f64)>) {
        let failed = sweep(state.body, &Failed(&self.flows), &mut []).sums[0];
        (
            failed as usize,
            vec![(
                "plastic_strain",
                state
                    .body
                    .halo
                    .max(vector::largest(&self.accepted.plastic_strain)),
            )],
        )
    }

    fn save(&self, body: &Body, slot: usize) -> Vec<f64> {
        let fields = &self.accepted.fields()[..self.saved_fields()];
        let mut values: Vec<f64> = fields.iter().map(|field| field[slot]).collect();
        values.extend(
            self.flows[slot / LANES]
                .iter()
                .flat_map(|flows| flow::save(flows, body, slot)),
        );
        if values.iter().all(|&value| value == 0.0) {
            Vec::new()
        } else {
            values
        }
    }

    fn restore(&mut self, body: &Body, slot: usize, values: &[f64]) -> Option<()> {
        let (own, bonds) = if values.is_empty() {
            (values, values)
        } else {
            values.split_at_checked(self.saved_fields())?
        };
        for (n, field) in self.accepted.fields_mut().into_iter().enumerate() {
            field[slot] = own.get(n).copied().unwrap_or(0.0);
        }
        self.flowing = None;
        flow::restore(&mut self.flows[slot / LANES], body, slot, bonds)
    }
}

/// The bonds, given their points' returns or the changes of those.
struct PlasticBonds<'a> {
    tensions: Tensions<'a>,
    flows: &'a [PlasticStates],
}

impl Coupling for PlasticBonds<'_> {
    #[inline(always)]
    fn change<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
    ) -> Wide<S> {
        let (plastic, intact) = PlasticState::of(&self.flows[bond.group.block], bond);
        let [near, far] = self
            .tensions
            .of(bond, [extension - plastic[0], extension - plastic[1]]);
        (near + far) * intact * History::integrity(damage, bond)
    }
}

impl Tension for PlasticBonds<'_> {
    #[inline(always)]
    fn pull<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
        _: &mut Energies<S>,
    ) -> Wide<S> {
        self.change(bond, damage, extension)
    }

    #[inline(always)]
    fn stiffness<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        _: Wide<S>,
    ) -> Wide<S> {
        let Tensions { weights, points } = self.tensions;
        let both = bond.of(&weights[0]) * bond.group.near(points, STIFFNESS)
            + bond.of(&weights[1]) * bond.far(points, STIFFNESS);
        both * PlasticState::of(&self.flows[bond.group.block], bond).1
            * History::integrity(damage, bond)
    }
}
