//! From the bonds to a point's generalised strain, and from its generalised stress back to them.
//!
//! The hourglass strain is the family's mean of `eta - H xi`, over the root mean square of its bonds'
//! lengths. It is zero in a linear field, and sees every mode that H does not.

use super::super::family::{Families, INVERSE};
use super::super::tensor::Tensor;
use crate::solid::history::History;
use crate::solid::kernel::{Group, Kernel, Output, Reduction};
use pulp::Simd;

/// The components that [`Strains`] gives in a body of this dimension: H row by row, the hourglass
/// strain, `sum w xi`, and the factor by which `sum w (eta - H xi)` becomes that strain.
#[derive(Clone, Copy)]
pub(super) struct Layout(pub usize);

impl Layout {
    /// The number of generalised strains.
    pub(super) const fn entries(self) -> usize {
        self.0 * (self.0 + 1)
    }

    /// The row and the column of one of them.
    #[inline]
    pub(super) const fn entry(self, n: usize) -> (usize, usize) {
        match (self.0, n) {
            (3, ..9) => (n / 3, n % 3),
            (2, ..4) => (n / 2, n % 2),
            (1, 0) => (0, 0),
            (d, _) => (n - d * d, 3),
        }
    }

    pub(super) const fn moment(self) -> usize {
        self.entries()
    }

    pub(super) const fn scale(self) -> usize {
        self.moment() + self.0
    }

    pub(super) const fn components(self) -> usize {
        self.scale() + 1
    }
}

/// The generalised strains of a vector field.
pub(super) struct Strains<'a> {
    pub families: &'a Families,
    pub history: &'a History,
    pub field: &'a [f64],
}

impl Kernel for Strains<'_> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (damage, zero) = (self.history.damage(group.block), group.splat(0.0));
        let (near, shape) = (group.near_vector(self.field), &self.families.shape);
        let (mut product, mut total) = (Tensor::filled(zero), zero);
        let (mut sum, mut moment) = (group.zero_vector(), group.zero_vector());
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let weight = bond.of(&self.families.weights[0]) * History::integrity(damage, &bond);
            let weighted = (bond.far_vector(self.field) - near) * weight;
            product = product.plus_outer(weighted, bond.xi);
            moment.add_scaled(weight, bond.xi);
            (sum, total) = (sum + weighted, total + weight);
        }
        let gradient = product * Tensor::near(&group, shape, INVERSE);
        let square = total * Tensor::near(&group, shape, INVERSE + D * D).trace();
        let scale = square.if_above(zero, square.sqrt().recip(), zero);
        let hourglass = (sum - gradient * moment) * scale;
        gradient.add_to(out, &group, 0);
        for a in 0..D {
            out.add(&group, D * D + a, hourglass[a]);
            out.add(&group, Layout(D).moment() + a, moment[a]);
        }
        out.add(&group, Layout(D).scale(), scale);
        Reduction::default()
    }
}

/// The force of the states `w (A xi + b)`.
pub(super) struct Divergence<'a> {
    pub families: &'a Families,
    pub history: &'a History,
    /// A row by row, and b.
    pub states: &'a [f64],
}

impl Kernel for Divergence<'_> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (damage, weights) = (self.history.damage(group.block), &self.families.weights);
        let constants = &self.states[D * D * group.body.slots()..];
        let (mut pull, mut moment) = (group.zero_vector(), group.zero_vector());
        let mut total = group.splat(0.0);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let integrity = History::integrity(damage, &bond);
            let own = bond.of(&weights[0]) * integrity;
            moment.add_scaled(own, bond.xi);
            total += own;
            let far = Tensor::far(&bond, self.states, 0) * bond.xi - bond.far_vector(constants);
            pull.add_scaled(bond.of(&weights[1]) * integrity, far);
        }
        pull.add_scaled(total, group.near_vector(constants));
        let pull = pull + Tensor::near(&group, self.states, 0) * moment;
        out.add_vector(&group, pull * group.splat(-1.0));
        Reduction::default()
    }
}
