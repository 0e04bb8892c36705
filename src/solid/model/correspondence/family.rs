//! Sums over a point's family: the shape tensor, and the gradient of a field.

use super::tensor::Tensor;
use super::{NonOrdinary, State};
use crate::solid::history::History;
use crate::solid::kernel::{BondField, Group, Kernel, Output, Reduction};
use pulp::Simd;

/// The components that [`ShapeTensor`] gives. First, the volume that still bears stress.
pub(super) const VOLUME: usize = 0;
/// That volume over the trace of the shape tensor K.
pub(super) const SPREAD: usize = 1;
/// The inverse of K. The components after it hold K itself.
pub(super) const INVERSE: usize = 2;

/// A shape tensor whose determinant is below this fraction of that of an isotropic one with the
/// same trace is taken to be singular.
const FLAT: f64 = 1e-12;

/// The shape tensor `K = sum w T xi (x) xi`. The reduction's peak tells whether the active set is
/// overrun.
///
/// A damaged point's volume is scaled by the harmonic mean of the eigenvalues of K over the
/// undamaged one. That falls to zero as fast as the inverse of K grows, so the stiffness stays
/// bounded and the point fades out as its family becomes flat. The volume also lacks
/// what the point has [handed over](History::handover).
pub(super) struct ShapeTensor<'a> {
    pub weights: &'a BondField,
    pub finite: bool,
    /// The state, and this kernel's output for the undamaged body.
    pub damaged: Option<(State<'a>, &'a [f64])>,
}

impl ShapeTensor<'_> {
    pub(super) fn components(dimension: usize) -> usize {
        INVERSE + 2 * dimension * dimension
    }
}

impl Kernel for ShapeTensor<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let zero = group.splat(0.0);
        let damage = self
            .damaged
            .and_then(|(state, _)| state.history.damage(group.block));
        let (mut shape, mut stretch) = (Tensor::filled(zero), zero);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let weight = bond.of(self.weights) * History::integrity(damage, &bond);
            shape = shape.plus_outer(bond.xi * weight, bond.xi);
            if let (Some((state, _)), None) = (self.damaged, damage) {
                let deformed =
                    bond.deform(bond.across(state.displacement), state.measure(self.finite));
                stretch = stretch.max(deformed.extension * bond.inverse_length * bond.uncut());
            }
        }
        let (trace, (cofactors, determinant)) = (shape.trace(), shape.cofactors());
        let mut least = group.splat(FLAT);
        for _ in 0..D {
            least = least * trace / D as f64;
        }
        let least = least + f64::MIN_POSITIVE;
        let inverse = cofactors * determinant.if_above(least, determinant.recip(), zero);
        let (mut volume, mut overrun) = (group.near(&group.body.volumes, 0), false);
        if let Some((state, undamaged)) = self.damaged {
            volume =
                volume * D as f64 / inverse.dot(Tensor::near(&group, undamaged, INVERSE + D * D));
            if let Some(handover) = state.history.handover() {
                volume = volume * (-group.near(&handover.shares, 0) + 1.0);
            }
            overrun = state.history.is_overrun(&group, stretch);
        }
        out.add(&group, VOLUME, determinant.if_above(least, volume, zero));
        out.add(
            &group,
            SPREAD,
            determinant.if_above(least, volume / trace, zero),
        );
        inverse.add_to(out, &group, INVERSE);
        shape.add_to(out, &group, INVERSE + D * D);
        Reduction {
            sums: [0.0; 2],
            peak: f64::from(overrun),
        }
    }
}

/// The components that [`Gradient`] gives: `sum w T |eta|^2`, and the gradient.
pub(super) const SQUARES: usize = 0;
pub(super) const GRADIENT: usize = 1;

/// The least-squares gradient of a vector field, `(sum w T eta (x) xi) K^-1`.
pub(super) struct Gradient<'a> {
    pub model: &'a NonOrdinary,
    pub history: &'a History,
    pub field: &'a [f64],
}

impl Kernel for Gradient<'_> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (damage, near) = (
            self.history.damage(group.block),
            group.near_vector(self.field),
        );
        let (mut moment, mut squares) = (Tensor::filled(group.splat(0.0)), group.splat(0.0));
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let eta = bond.far_vector(self.field) - near;
            let weighted =
                eta * (bond.of(&self.model.weights[0]) * History::integrity(damage, &bond));
            moment = moment.plus_outer(weighted, bond.xi);
            squares += weighted.dot(eta);
        }
        out.add(&group, SQUARES, squares);
        (moment * Tensor::near(&group, &self.model.shape, INVERSE)).add_to(out, &group, GRADIENT);
        Reduction::default()
    }
}
