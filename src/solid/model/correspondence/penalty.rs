//! One stress for each point, and a penalty on what its gradient leaves out (after Silling, 2017).
//!
//! With `z = eta - H xi`, a point stores `V W(H) + s sum w |z|^2 / 2`. As `sum w z (x) xi` is zero,
//! its force state is `w (A xi + s eta)` with `A = V P K^-1 - s H`.

use super::family::{GRADIENT, INVERSE, SPREAD, SQUARES, VOLUME};
use super::tensor::Tensor;
use super::{ENERGY, NonOrdinary, PENALTY, STRESS};
use crate::solid::history::History;
use crate::solid::kernel::{Group, Kernel, Output, Reduction};
use pulp::Simd;

/// The energy, s and A of each point; or the change of A, given that of the gradient.
pub(super) struct PointStress<'a> {
    pub model: &'a NonOrdinary,
    pub penalty: &'a [f64],
    pub change: Option<&'a [f64]>,
}

impl Kernel for PointStress<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (shape, gradient) = (&self.model.families.shape, &self.model.gradient);
        let h = Tensor::near(&group, gradient, GRADIENT);
        let varied = Tensor::near(&group, self.change.unwrap_or(gradient), GRADIENT);
        let (stress, density) = self
            .model
            .elastic(&group)
            .stress(h, self.change.and(Some(varied)));
        let volume = group.near(shape, VOLUME);
        let penalty = group.near(self.penalty, 0) * group.near(shape, SPREAD);
        let affine = (h * Tensor::near(&group, shape, INVERSE + D * D)).dot(h);
        let energy = volume * density + penalty * (group.near(gradient, SQUARES) - affine) * 0.5;
        out.add(&group, ENERGY, energy);
        out.add(&group, PENALTY, penalty);
        (stress * Tensor::near(&group, shape, INVERSE) * volume - varied * penalty)
            .add_to(out, &group, STRESS);
        Reduction::default()
    }
}

/// The force of the states `w (A xi + s eta)`, with `eta` taken from `field`. As that is linear, it
/// is also the tangent's product.
pub(super) struct Divergence<'a> {
    pub model: &'a NonOrdinary,
    pub history: &'a History,
    pub stresses: &'a [f64],
    pub field: &'a [f64],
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
        let (damage, weights) = (
            self.history.damage(group.block),
            &self.model.families.weights,
        );
        let (near, penalty) = (
            group.near_vector(self.field),
            group.near(self.stresses, PENALTY),
        );
        let (mut pull, mut lean) = (group.zero_vector(), group.zero_vector());
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let integrity = History::integrity(damage, &bond);
            let (own, other) = (
                bond.of(&weights[0]) * integrity,
                bond.of(&weights[1]) * integrity,
            );
            lean.add_scaled(own, bond.xi);
            pull.add_scaled(other, Tensor::far(&bond, self.stresses, STRESS) * bond.xi);
            let spring = own.mul_add(penalty, other * bond.far(self.stresses, PENALTY));
            pull.add_scaled(spring, bond.far_vector(self.field) - near);
        }
        let pull = pull + Tensor::near(&group, self.stresses, STRESS) * lean;
        out.add_vector(&group, pull * group.splat(-1.0));
        Reduction::default()
    }
}
