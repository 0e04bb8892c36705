//! The linear peridynamic solid on bonds that pass the patch test.
//!
//! The springs have `lambda = mu` already, so a point adds what its dilatation lacks. With extensions
//! x, integrities T and the weights g of the gradient,
//!
//! ```text
//! V theta = sum g T x,    W V = (lambda - mu) V theta^2 / 2 + sum (k / L) T x^2 / 4
//! ```
//!
//! In the bulk this is the energy of Silling and others (2007). Force and tangent hold T fixed.
//!
//! It also carries the part of a correspondence solid that has been [handed over](Handover).

use super::ordinary::{Coupling, Energies, Ordinary, Tension, own_springs};
use super::stability::WeakPoints;
use super::stress::Recovery;
use super::{Dilatation, Energy, Model, ModelInput, ModelProperties, State, component};
use crate::linear::{BlockMatrix, vector};
use crate::solid::consistency::Consistent;
use crate::solid::history::{BondDamage, Handover, History};
use crate::solid::kernel::{Bond, BondField, Group, Kernel, Output, Reduction, Wide, gather};
use pulp::Simd;
use std::sync::Arc;

pub(super) struct ConsistentLps {
    springs: Arc<BondField>,
    /// The weight g that a bond's near end gives it, and that which its far end does.
    weights: [BondField; 2],
    /// `(lambda - mu) / V`, or zero where the point is of another model.
    moduli: Vec<f64>,
    /// The points at which that is limited.
    weak_points: WeakPoints,
    recovery: Recovery,
    finite: bool,
    /// `(lambda - mu) theta` in the trial state.
    pressures: Vec<f64>,
    /// Where it takes over from a correspondence solid: [`ModelInput::member`] of each slot, and the
    /// part of the slot that it has in the trial state.
    shares: Option<[Vec<f64>; 2]>,
}

impl ConsistentLps {
    pub(super) fn new(input: &ModelInput, consistent: &Consistent) -> Self {
        let (body, series) = (input.body, input.series);
        let mut moduli = input.composition.field(|_, elasticity| {
            let [lambda, mu] = elasticity.lame(body);
            lambda - mu
        });
        for (slot, modulus) in moduli.iter_mut().enumerate() {
            let volume = body.volumes[slot];
            *modulus *= if volume > 0.0 {
                input.member(slot) / volume
            } else {
                0.0
            };
        }
        // A bond into a softer material stretches mostly there. Counted in full, that would give the
        // stiff end a dilatation whose energy, negative if lambda < mu, outweighs the springs'.
        let own_part = |ends: [usize; 2], _| series.modulus(ends) * series.compliances[ends[0]];
        let weights = consistent.gradient_weights(body, own_part);
        Self {
            weak_points: WeakPoints::new(input, consistent, &weights[0], &moduli),
            springs: own_springs(input),
            weights,
            moduli,
            recovery: Recovery::new(input),
            finite: input.finite,
            pressures: vec![0.0; body.slots()],
            shares: None,
        }
    }

    /// The model that takes over from the correspondence solid of `input` where that cracks.
    pub(super) fn where_cracked(input: &ModelInput, consistent: &Consistent) -> Self {
        let body = input.body;
        Self {
            springs: input.springs.clone(),
            shares: Some([
                (0..body.slots()).map(|slot| input.member(slot)).collect(),
                vec![0.0; body.slots()],
            ]),
            ..Self::new(input, consistent)
        }
    }

    /// The part of `(lambda - mu) / V` in `slot` that the model has.
    fn modulus(&self, slot: usize) -> f64 {
        self.moduli[slot] * self.shares.as_ref().map_or(1.0, |[_, shares]| shares[slot])
    }

    /// The energy of the dilatation in `slot`.
    fn energy(&self, slot: usize) -> f64 {
        energy(self.pressures[slot], self.modulus(slot))
    }

    /// The part of each point of `group` that the model has.
    #[inline(always)]
    fn share<S: Simd, const D: usize, const L: bool>(&self, group: &Group<S, D, L>) -> Wide<S> {
        match &self.shares {
            Some([_, shares]) => group.near(shares, 0),
            None => group.splat(1.0),
        }
    }

    /// That of `state`, if it is what this model carries.
    #[inline(always)]
    fn handover<'a>(&self, state: State<'a>) -> Option<&'a Handover> {
        state.history.handover().filter(|_| self.shares.is_some())
    }

    fn bonds<'a>(&'a self, state: State<'a>, pressures: &'a [f64]) -> Bonds<'a> {
        Bonds {
            handover: self.handover(state),
            model: self,
            pressures,
        }
    }

    fn at<'a>(&'a self, state: State<'a>) -> Ordinary<'a, Bonds<'a>> {
        Ordinary {
            law: self.bonds(state, &self.pressures),
            state,
            finite: self.finite,
        }
    }

    fn pressures(&self, state: State, direction: Option<&[f64]>) -> Vec<f64> {
        let kernel = Pressure {
            model: self,
            state,
            direction,
        };
        gather(state.body, &kernel, 1)
    }
}

/// The energy of a point's dilatation.
fn energy(pressure: f64, modulus: f64) -> f64 {
    if modulus == 0.0 {
        0.0
    } else {
        0.5 * pressure * pressure / modulus
    }
}

impl Model for ConsistentLps {
    fn properties(&self) -> ModelProperties {
        ModelProperties::STATE_BASED
    }

    fn is_springs(&self) -> bool {
        self.shares.is_none()
    }

    fn dilatation(&self) -> Option<Dilatation<'_>> {
        Some(Dilatation {
            weights: &self.weights,
            moduli: &self.moduli,
            pressures: &self.pressures,
        })
    }

    fn force(&mut self, state: State, force: &mut [f64]) -> Energy {
        if let (Some([members, shares]), Some(handover)) =
            (&mut self.shares, state.history.handover())
        {
            vector::update(shares, [members, &handover.shares], |_, [member, share]| {
                member * share
            });
        }
        self.weak_points.limit(state, &mut self.moduli);
        self.pressures = self.pressures(state, None);
        let mut total = self.at(state).force(force);
        let (halo, pressures, moduli) = (&state.body.halo, &self.pressures, &self.moduli);
        total.stored += match &self.shares {
            Some([_, shares]) => halo.own_total([pressures, moduli, shares], |[p, m, share]| {
                energy(p, m * share)
            }),
            None => halo.own_total([pressures, moduli], |[p, m]| energy(p, m)),
        };
        total
    }

    fn may_be_unstable(&self) -> bool {
        // Nothing is handed over at rest.
        self.shares.is_none() && self.weak_points.are_far_from_safe()
    }

    fn stabilise(&mut self) {
        self.weak_points.make_safe();
    }

    fn tangent(&self, state: State, direction: &[f64], product: &mut [f64]) {
        let changes = self.pressures(state, Some(direction));
        self.at(state)
            .tangent(&self.bonds(state, &changes), direction, product);
    }

    fn assemble(&self, state: State) -> BlockMatrix {
        self.at(state)
            .assemble_coupled(&|_, bond| [self.weights[0].at(bond), 0.0], &|slot| {
                [self.modulus(slot), 0.0, 0.0, 0.0]
            })
    }

    fn thermal_force(&self, state: State, force: &mut [f64]) {
        self.at(state).thermal_force(force);
    }

    fn describe(&self, state: State, fields: &mut [f64]) {
        self.at(state).describe(Some(&self.recovery), fields);
        let energies = &mut fields[component::ENERGY * state.body.slots()..];
        for slot in state.body.occupied() {
            energies[slot] += self.energy(slot);
        }
    }
}

/// The bonds, given their points' pressures or the changes of those.
struct Bonds<'a> {
    model: &'a ConsistentLps,
    handover: Option<&'a Handover>,
    pressures: &'a [f64],
}

impl Coupling for Bonds<'_> {
    #[inline(always)]
    fn change<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        _: Wide<S>,
    ) -> Wide<S> {
        let [near, far] = &self.model.weights;
        let own = bond.of(near) * bond.group.near(self.pressures, 0);
        History::integrity(damage, bond) * bond.of(far).mul_add(bond.far(self.pressures, 0), own)
    }
}

impl Tension for Bonds<'_> {
    #[inline(always)]
    fn is_idle(&self, block: usize) -> bool {
        self.handover.is_some_and(|handover| handover.idle[block])
    }

    #[inline(always)]
    fn pull<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
        energies: &mut Energies<S>,
    ) -> Wide<S> {
        let spring = self.stiffness(bond, damage, extension) * extension;
        energies[0] = spring.mul_add(extension, energies[0]);
        spring + self.change(bond, damage, extension)
    }

    #[inline(always)]
    fn stiffness<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        _: Wide<S>,
    ) -> Wide<S> {
        let whole = bond.of(&self.model.springs) * History::stiffness(damage, bond);
        match &self.model.shares {
            Some([_, shares]) => whole * bond.mean(shares, 0),
            None => whole,
        }
    }

    /// The weights g are not in proportion to the springs, so the pressure is spread as those are.
    #[inline(always)]
    fn pull_for_stress<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
    ) -> Wide<S> {
        let modulus = bond.group.near(&self.model.recovery.moduli, 0) * (D + 2) as f64;
        let stretch =
            bond.group.near(self.pressures, 0) / modulus.max(modulus.constant(f64::MIN_POSITIVE));
        let swelling = History::integrity(damage, bond) * stretch * bond.length;
        let own = History::stiffness(damage, bond) * self.model.share(&bond.group);
        bond.of(&self.model.springs) * own.mul_add(extension, swelling)
    }
}

/// The pressure of each point or, as that is linear in the extensions, its change along `direction`.
struct Pressure<'a> {
    model: &'a ConsistentLps,
    state: State<'a>,
    direction: Option<&'a [f64]>,
}

impl Kernel for Pressure<'_> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let Self {
            model,
            state,
            direction,
        } = self;
        if model
            .handover(*state)
            .is_some_and(|handover| handover.idle[group.block])
        {
            return Reduction::default();
        }
        let (swelling, _) = group.fold_deformed(
            state.displacement,
            state.measure(model.finite),
            state.history.damage(group.block),
            group.splat(0.0),
            #[inline(always)]
            |sum, bond, deformed, damage| {
                let weight = History::integrity(damage, bond) * bond.of(&model.weights[0]);
                *sum = weight.mul_add(deformed.extension_along(bond, *direction), *sum);
            },
        );
        out.add(
            &group,
            0,
            group.near(&model.moduli, 0) * model.share(&group) * swelling,
        );
        Reduction::default()
    }
}
