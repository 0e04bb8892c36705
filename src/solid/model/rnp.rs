//! Lipton's regularised nonlinear peridynamics, as Diehl and Lipton use it for quasi-static fracture.
//!
//! A bond has the bounded potential `k (1 - exp(-z)) / (2 beta)` with `z = beta L s^2`. It keeps no
//! history, and counts as broken while it is past the inflection at `z = 1/2`.

use super::ordinary::{Energies, Ordinary, Tension, own_springs};
use super::stress::Recovery;
use super::{Energy, Model, ModelInput, ModelProperties, State, component};
use crate::linear::BlockMatrix;
use crate::solid::bulk::Bulk;
use crate::solid::history::BondDamage;
use crate::solid::kernel::{
    Bond, BondField, Formula, Group, Kernel, Output, Reduction, StrainMeasure, Wide, sweep,
};
use crate::solid::material::{self, Theory};
use pulp::Simd;
use std::sync::Arc;

pub(super) struct Rnp {
    springs: Arc<BondField>,
    /// `beta / L`, which turns a squared extension into `z`.
    decay: BondField,
    recovery: Option<Recovery>,
}

impl Rnp {
    pub(super) fn new(input: &ModelInput) -> Self {
        let crossing = Bulk::field(input.body, |bulk| bulk.crossing(0));
        let beta = input
            .composition
            .constants_of
            .iter()
            .zip(crossing)
            .map(|(&index, crossing)| {
                let (material, elasticity) = &input.composition.constants[index];
                match material.theory {
                    Theory::Rnp(material::Rnp::Constants { beta, .. }) => beta,
                    Theory::Rnp(material::Rnp::Measured { fracture_energy }) => {
                        elasticity.youngs_modulus * crossing / (2.0 * fracture_energy)
                    }
                    _ => 0.0,
                }
            });
        Self {
            springs: own_springs(input),
            recovery: Recovery::if_consistent(input),
            decay: BondField::new(input.body, &Decay(beta.collect())),
        }
    }

    fn at<'a>(&'a self, state: State<'a>) -> Ordinary<'a, &'a Self> {
        Ordinary {
            law: self,
            state,
            finite: false,
        }
    }

    /// An `extension` over that at the inflection.
    #[inline(always)]
    fn ratio<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        extension: Wide<S>,
    ) -> Wide<S> {
        extension * (bond.of(&self.decay) * 2.0).sqrt()
    }

    /// That of the extension in `state`.
    #[inline(always)]
    fn ratio_in<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        state: State,
    ) -> Wide<S> {
        let deformed = bond.deform(bond.across(state.displacement), state.measure(false));
        if_solid(
            bond,
            state.history.damage(bond.group.block),
            self.ratio(bond, deformed.extension),
        )
    }
}

/// `value`, or zero where corrosion has taken the bond. No other `damage` concerns this model.
#[inline(always)]
fn if_solid<S: Simd, const D: usize, const L: bool>(
    bond: &Bond<S, D, L>,
    damage: Option<&[BondDamage]>,
    value: Wide<S>,
) -> Wide<S> {
    match damage {
        Some(damage) => value * bond.group.bits(!damage[bond.number].dissolved),
        None => value,
    }
}

/// A bond between two materials follows the weaker, which has the larger `beta`.
struct Decay(Vec<f64>);

impl Formula for Decay {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        bond.group.near(&self.0, 0).max(bond.far(&self.0, 0)) * bond.inverse_length
    }
}

impl Tension for &Rnp {
    #[inline(always)]
    fn pull<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
        energies: &mut Energies<S>,
    ) -> Wide<S> {
        let (spring, decay) = (
            if_solid(bond, damage, bond.of(&self.springs)),
            bond.of(&self.decay),
        );
        let lost = (decay * extension * extension).decay();
        let tension = spring * extension * (lost + 1.0);
        let stored = -spring * lost / (decay + f64::MIN_POSITIVE);
        *energies = [
            energies[0] + stored,
            energies[1] + stored - tension * extension,
        ];
        tension
    }

    #[inline(always)]
    fn stiffness<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
    ) -> Wide<S> {
        let z = bond.of(&self.decay) * extension * extension;
        if_solid(bond, damage, bond.of(&self.springs)) * (z * -2.0 + 1.0) * (z.decay() + 1.0)
    }
}

impl Model for Rnp {
    fn properties(&self) -> ModelProperties {
        ModelProperties {
            weakens: true,
            ..ModelProperties::SPRINGS
        }
    }

    fn force(&mut self, state: State, force: &mut [f64]) -> Energy {
        self.at(state).force(force)
    }

    fn tangent(&self, state: State, direction: &[f64], product: &mut [f64]) {
        self.at(state).tangent(&(), direction, product);
    }

    fn assemble(&self, state: State) -> BlockMatrix {
        self.at(state).assemble(|_, _| ())
    }

    fn thermal_force(&self, state: State, force: &mut [f64]) {
        self.at(state).thermal_force(force);
    }

    fn describe(&self, state: State, fields: &mut [f64]) {
        self.at(state).describe(self.recovery.as_ref(), fields);
        sweep(state.body, &Inflected(self, state), fields);
    }

    fn overshoot(&self, state: State, step: &[f64]) -> f64 {
        sweep(
            state.body,
            &Overshoot {
                model: self,
                state,
                step,
            },
            &mut [],
        )
        .peak
    }

    fn utilisation(&self, state: State) -> f64 {
        sweep(state.body, &Inflected(self, state), &mut []).peak
    }

    fn chord_excess(&self, state: State, start: (&[f64], StrainMeasure)) -> Option<[f64; 2]> {
        let kernel = ChordExcess(self, start, state);
        Some(sweep(state.body, &kernel, &mut []).sums)
    }

    fn weaken(&self, state: State, springs: &BondField, least: f64) -> Option<BondField> {
        Some(BondField::new(
            state.body,
            &SecantSprings {
                model: self,
                state,
                springs,
                least,
            },
        ))
    }

    fn monitor(&self, state: State) -> (usize, Vec<(&'static str, f64)>) {
        let reduction = sweep(state.body, &Inflected(self, state), &mut []);
        (
            reduction.sums[0] as usize,
            vec![("inflection_ratio", state.body.halo.max(reduction.peak))],
        )
    }
}

/// The bonds past their inflection: their covered volume, their number and the largest ratio.
struct Inflected<'a>(&'a Rnp, State<'a>);

impl Kernel for Inflected<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (zero, one) = (group.splat(0.0), group.splat(1.0));
        let (mut lost, mut count, mut largest) = (zero, zero, zero);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let ratio = self.0.ratio_in(&bond, self.1).abs();
            largest = largest.max(ratio);
            if ratio.any_above(one) {
                count += ratio.if_above(one, one, zero);
                lost += ratio.if_above(one, bond.covered_volume(), zero);
            }
        }
        if out.is_wanted() {
            out.add(&group, component::LOST, lost);
        }
        Reduction {
            sums: [count.sum(), 0.0],
            peak: largest.largest(),
        }
    }
}

/// The sums of [`Model::chord_excess`], from a start to a state.
struct ChordExcess<'a>(&'a Rnp, (&'a [f64], StrainMeasure<'a>), State<'a>);

impl Kernel for ChordExcess<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        _: &mut Output,
    ) -> Reduction {
        let Self(model, (start, measure), end) = *self;
        let (zero, one) = (group.splat(0.0), group.splat(1.0));
        let (mut excess, mut broken) = (zero, zero);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let before = bond.deform(bond.across(start), measure).extension;
            let after = bond
                .deform(bond.across(end.displacement), end.measure(false))
                .extension;
            // Each gets twice the bond's energy.
            let (mut first, mut last) = ([zero; 2], [zero; 2]);
            let damage = end.history.damage(group.block);
            let tensions = model.pull(&bond, damage, before, &mut first)
                + model.pull(&bond, damage, after, &mut last);
            excess += tensions * (after - before) - (last[0] - first[0]);
            let was_whole = model.ratio(&bond, before).abs().if_above(one, zero, one);
            broken += model
                .ratio_in(&bond, end)
                .abs()
                .if_above(one, was_whole, zero);
        }
        // Each bond is met from both ends.
        Reduction {
            sums: [0.25 * excess.sum(), broken.sum()],
            peak: 0.0,
        }
    }
}

struct Overshoot<'a> {
    model: &'a Rnp,
    state: State<'a>,
    step: &'a [f64],
}

impl Kernel for Overshoot<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        _: &mut Output,
    ) -> Reduction {
        /// In units of the extension at the inflection: the largest increment of one iteration, and
        /// the extension beyond which the force is negligible.
        const INCREMENT_LIMIT: f64 = 1.0;
        const SPENT: f64 = 4.0;
        let (zero, mut worst) = (group.splat(0.0), group.splat(0.0));
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let change = self.model.ratio(
                &bond,
                bond.displace(bond.across(self.step), false).extension,
            );
            if change.abs().any_above(group.splat(INCREMENT_LIMIT)) {
                let before = self.model.ratio_in(&bond, self.state);
                let allowed_increment = (-before.abs() + 1.0).max(zero) + INCREMENT_LIMIT;
                worst = worst.max(before.abs().if_above(
                    group.splat(SPENT),
                    zero,
                    ((before + change).abs() - before.abs()) / allowed_increment,
                ));
            }
        }
        Reduction {
            sums: [0.0; 2],
            peak: worst.largest(),
        }
    }
}

struct SecantSprings<'a> {
    model: &'a Rnp,
    state: State<'a>,
    springs: &'a BondField,
    least: f64,
}

impl Formula for SecantSprings<'_> {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        let ratio = self.model.ratio_in(bond, self.state);
        bond.of(self.springs)
            * ((ratio * ratio * 0.5).decay() + 1.0).max(ratio.constant(self.least))
    }
}
