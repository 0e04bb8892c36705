//! A stress that is right up to the surface, for bonds that pass the patch test.
//!
//! The virial gives each end half of a bond's force times its length. That is the stress only where
//! the family is whole and isotropic. Here each point instead fits, by least squares, the strain that
//! explains the forces in its bonds, and applies Hooke's law to it. In a lattice's bulk the two agree.
//! A failed bond counts with no force, so the stress falls across a crack as it should.

use super::ordinary::{Ordinary, Tension, own_springs};
use super::{ModelInput, component};
use crate::solid::consistency::PAIRS;
use crate::solid::history::History;
use crate::solid::kernel::{BondField, Group, Kernel, Output, Reduction, Vector, Wide};
use pulp::Simd;
use std::sync::Arc;

/// A bond into another material, whose strain differs, has this fraction of its weight. It then
/// decides only what the others leave open.
const FOREIGN_WEIGHT: f64 = 1e-4;
/// What is added to the diagonal of a fit, as a fraction of its trace, so that a flat family has one.
const RIDGE: f64 = 1e-12;

/// What the fit needs to know of a model.
pub(super) struct Recovery {
    springs: Arc<BondField>,
    /// The springs' shear modulus, or zero where the point is of another model.
    pub moduli: Vec<f64>,
    /// The number of each point's material.
    materials: Vec<f64>,
}

impl Recovery {
    /// One for a model of springs, if those pass the patch test.
    pub(super) fn if_consistent(input: &ModelInput) -> Option<Self> {
        input.consistent.map(|_| Self::new(input))
    }

    pub(super) fn new(input: &ModelInput) -> Self {
        let modulus = |(slot, compliance): (usize, &f64)| input.member(slot) / compliance;
        Self {
            springs: own_springs(input),
            moduli: input
                .series
                .compliances
                .iter()
                .enumerate()
                .map(modulus)
                .collect(),
            materials: input
                .composition
                .of
                .iter()
                .map(|&index| index as f64)
                .collect(),
        }
    }
}

/// Adds each point's Kirchhoff stress times its volume.
pub(super) struct Stress<'a, T>(pub &'a Ordinary<'a, T>, pub &'a Recovery);

impl<T: Tension> Kernel for Stress<'_, T> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (Ordinary { law, state, finite }, recovery) = (self.0, self.1);
        let (damage, zero, pairs) = (
            state.history.damage(group.block),
            group.splat(0.0),
            D * (D + 1) / 2,
        );
        let (mut strain, mut gradient) = (Fit::<S, 6, 1>::new(zero), Fit::<S, D, D>::new(zero));
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let (eta, e) = (
                bond.across(state.displacement),
                bond.xi * bond.inverse_length,
            );
            let deformed = bond.deform(eta, state.measure(*finite));
            let is_foreign =
                (bond.far(&recovery.materials, 0) - group.near(&recovery.materials, 0)).abs();
            let share = is_foreign.if_above(zero, group.splat(FOREIGN_WEIGHT), group.splat(1.0))
                * bond.square;
            let weight = share * bond.of(&recovery.springs);
            let mut basis = [zero; 6];
            for m in 0..pairs {
                let [p, q] = PAIRS[m];
                basis[m] = e[p] * e[q] * if p == q { 1.0 } else { 2.0 };
            }
            // Over the deformed length, the force gives the second Piola-Kirchhoff stress.
            let pull =
                law.pull_for_stress(&bond, damage, deformed.extension) * deformed.inverse_length;
            strain.add(pairs, weight, basis, [share * pull]);
            if *finite {
                let weight = weight * History::integrity(damage, &bond);
                gradient.add(D, weight, e.0, (eta * (weight * bond.inverse_length)).0);
            }
        }
        let ridge = strain.trace(pairs) * RIDGE + f64::MIN_POSITIVE.sqrt();
        let ([strain], gradient) = (strain.solve(pairs, ridge), gradient.solve(D, ridge));

        let modulus = group.near(&recovery.moduli, 0) * group.near(&group.body.volumes, 0);
        let (mut stress, mut dilatation) = ([group.zero_vector(); D], zero);
        for m in 0..pairs {
            let [p, q] = PAIRS[m];
            (stress[p].0[q], stress[q].0[p]) = (strain[m] * 2.0, strain[m] * 2.0);
            dilatation += if p == q { strain[m] } else { zero };
        }
        let mut deformation = [group.zero_vector(); D];
        for a in 0..D {
            stress[a].0[a] += dilatation;
            deformation[a] = Vector(gradient[a]);
            deformation[a].0[a] += group.splat(1.0);
        }
        for n in 0..component::STRESS.len() {
            let [a, b] = component::STRESS[n];
            if b < D {
                let mut pushed = zero;
                for p in 0..D {
                    pushed += deformation[a][p] * stress[p].dot(deformation[b]);
                }
                out.add(&group, n, modulus * pushed);
            }
        }
        Reduction::default()
    }
}

/// The normal equations of `R` fits in the same basis. Methods use the first `n` of its `N` functions.
struct Fit<S: Simd, const N: usize, const R: usize> {
    /// The lower triangle.
    matrix: [[Wide<S>; N]; N],
    right: [[Wide<S>; N]; R],
}

impl<S: Simd, const N: usize, const R: usize> Fit<S, N, R> {
    #[inline(always)]
    fn new(zero: Wide<S>) -> Self {
        Self {
            matrix: [[zero; N]; N],
            right: [[zero; N]; R],
        }
    }

    /// Adds a sample, whose `values` have been multiplied by its `weight`.
    #[inline(always)]
    fn add(&mut self, n: usize, weight: Wide<S>, basis: [Wide<S>; N], values: [Wide<S>; R]) {
        for p in 0..n {
            let weighted = weight * basis[p];
            for q in 0..n {
                if q <= p {
                    self.matrix[p][q] = weighted.mul_add(basis[q], self.matrix[p][q]);
                }
            }
            for r in 0..R {
                self.right[r][p] = values[r].mul_add(basis[p], self.right[r][p]);
            }
        }
    }

    #[inline(always)]
    fn trace(&self, n: usize) -> Wide<S> {
        let mut trace = self.matrix[0][0];
        for p in 1..n {
            trace += self.matrix[p][p];
        }
        trace
    }

    /// Gaussian elimination, which a positive definite matrix allows without pivoting.
    #[inline(always)]
    fn solve(self, n: usize, ridge: Wide<S>) -> [[Wide<S>; N]; R] {
        let Self {
            mut matrix,
            mut right,
        } = self;
        for k in 0..n {
            matrix[k][k] = (matrix[k][k] + ridge).max(ridge).recip();
            for p in k + 1..n {
                let factor = matrix[p][k] * matrix[k][k];
                for q in k + 1..p + 1 {
                    matrix[p][q] = matrix[p][q] - factor * matrix[q][k];
                }
                for r in 0..R {
                    right[r][p] = right[r][p] - factor * right[r][k];
                }
            }
        }
        for back in 0..n {
            let k = n - 1 - back;
            for r in 0..R {
                for p in k + 1..n {
                    right[r][k] = right[r][k] - matrix[p][k] * right[r][p];
                }
                right[r][k] = right[r][k] * matrix[k][k];
            }
        }
        right
    }
}
