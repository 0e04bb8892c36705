//! The bond-based model: every bond is a spring that follows its damage law.

use super::ordinary::{Energies, Ordinary, Tension, own_springs};
use super::stress::Recovery;
use super::{Energy, Model, ModelInput, ModelProperties, State};
use crate::linear::BlockMatrix;
use crate::solid::history::{BondDamage, History};
use crate::solid::kernel::{Bond, BondField, Deformed, Wide};
use pulp::Simd;
use std::sync::Arc;

pub(super) struct BondBased {
    springs: Arc<BondField>,
    recovery: Option<Recovery>,
    finite: bool,
    /// The blocks whose force is left out, if any are.
    idle: Vec<bool>,
}

impl BondBased {
    pub(super) fn new(input: &ModelInput) -> Self {
        Self {
            springs: own_springs(input),
            recovery: Recovery::if_consistent(input),
            finite: input.finite,
            idle: Vec::new(),
        }
    }

    /// The same, with no force and no product with the tangent in the blocks that are `idle`.
    pub(super) fn without(self, idle: Vec<bool>) -> Self {
        Self { idle, ..self }
    }

    fn at<'a>(&'a self, state: State<'a>) -> Ordinary<'a, Springs<'a>> {
        Ordinary {
            law: Springs(&self.springs, &self.idle),
            state,
            finite: self.finite,
        }
    }
}

struct Springs<'a>(&'a BondField, &'a [bool]);

impl Tension for Springs<'_> {
    #[inline(always)]
    fn is_idle(&self, block: usize) -> bool {
        self.1.get(block) == Some(&true)
    }

    #[inline(always)]
    fn pull<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
        energies: &mut Energies<S>,
    ) -> Wide<S> {
        let tension = bond.of(self.0) * History::stiffness(damage, bond) * extension;
        energies[0] = tension.mul_add(extension, energies[0]);
        tension
    }

    #[inline(always)]
    fn pull_per_length<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        Deformed { strain, square, .. }: Deformed<S, D>,
        energies: &mut Energies<S>,
    ) -> Wide<S> {
        let pull = bond.of(self.0) * History::stiffness(damage, bond) * strain;
        energies[0] = pull.mul_add(strain * square, energies[0]);
        pull
    }

    #[inline(always)]
    fn stiffness<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        _: Wide<S>,
    ) -> Wide<S> {
        match damage {
            Some(damage) => bond.of(self.0) * History::slope(damage, bond),
            None => bond.of(self.0),
        }
    }
}

impl Model for BondBased {
    fn properties(&self) -> ModelProperties {
        ModelProperties::SPRINGS
    }

    fn is_springs(&self) -> bool {
        true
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
    }
}
