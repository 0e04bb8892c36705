//! Sums over a point's family: the weights, the shape tensor, and the gradient of a field.

use super::tensor::Tensor;
use super::{ModelInput, NonOrdinary, State, wu_ren};
use crate::Diagnostic;
use crate::geometry::{Body, describe};
use crate::linear::vector;
use crate::solid::history::{Handover, History};
use crate::solid::kernel::{
    Bond, BondField, Formula, Group, Kernel, Output, Reduction, Wide, gather, sweep,
};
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

/// The weights of the bonds, and the shape tensors of the points.
pub(super) struct Families {
    /// The weight w that a bond's near end gives it, and that which its far end does.
    pub weights: [BondField; 2],
    /// The fields of [`ShapeTensor`] in the trial state, and before any damage.
    pub shape: Vec<f64>,
    undamaged: Vec<f64>,
    /// The model's points that have a singular shape tensor even without damage.
    flat: Vec<usize>,
}

impl Families {
    pub(super) fn new(input: &ModelInput, boundary_weights: bool) -> Self {
        let ModelInput { body, finite, .. } = *input;
        let members = input
            .members
            .clone()
            .unwrap_or_else(|| vec![1.0; body.slots()]);
        let basis = boundary_weights.then(|| wu_ren::Basis::new(body));
        let plain = |far| {
            let weight = Weight {
                members: &members,
                basis: basis.as_ref(),
                far,
            };
            BondField::new(body, &weight)
        };
        let weights = match input.consistent.filter(|_| basis.is_none()) {
            Some(fit) => fit.gradient_weights(body, |[own, _], length| members[own] / length),
            None => [false, true].map(plain),
        };
        let (d, shape) = (
            body.dimension(),
            ShapeTensor {
                weights: &weights[0],
                finite,
                damaged: None,
                handover: None,
            },
        );
        let undamaged = gather(body, &shape, ShapeTensor::components(d));
        Self {
            flat: body
                .occupied()
                .filter(|&slot| {
                    // A liquid point has all its bonds cut.
                    let is_liquid = body.bonds.uncut(slot).next().is_none()
                        && body.bonds.cut_from(slot).next().is_some();
                    members[slot] > 0.0
                        && !is_liquid
                        && undamaged[VOLUME * body.slots() + slot] == 0.0
                })
                .collect(),
            weights,
            shape: undamaged.clone(),
            undamaged,
        }
    }

    /// Brings the shape tensors up to the trial damage. Returns whether the active set is overrun.
    pub(super) fn update(
        &mut self,
        state: State,
        finite: bool,
        handover: Option<&Handover>,
    ) -> bool {
        if !state.history.can_fail() && handover.is_none() {
            return false;
        }
        let shape = ShapeTensor {
            weights: &self.weights[0],
            finite,
            damaged: Some((state, &self.undamaged)),
            handover,
        };
        vector::clear(&mut self.shape);
        let overrun = sweep(state.body, &shape, &mut self.shape).peak > 0.0;
        state.body.halo.exchange(&mut self.shape);
        overrun
    }

    /// Tells of the points that never bear stress.
    pub(super) fn warning(&self, body: &Body) -> Option<Diagnostic> {
        let firsts = body
            .halo
            .comm
            .all(self.flat.first().map(|&slot| body.position(slot)));
        let first = describe(&firsts.into_iter().flatten().next()?[..body.dimension()]);
        Some(Diagnostic::new(
            "domain.spacing",
            format!(
                "{} correspondence points bear no stress, since their neighbours do not span every axis; the first is at {first}",
                body.halo.count(self.flat.len())
            ),
            "make every part two points thick or more (four with boundary weights), or use model = \"lps\"",
        ))
    }
}

/// The weight w that one end gives a bond: zero if that end is of another model.
struct Weight<'a> {
    members: &'a [f64],
    basis: Option<&'a wu_ren::Basis>,
    far: bool,
}

impl Formula for Weight<'_> {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        let (group, body) = (&bond.group, bond.group.body);
        let volume = if self.far {
            bond.far(self.members, 0) * group.near(&body.volumes, 0)
        } else {
            group.near(self.members, 0) * bond.far(&body.volumes, 0)
        };
        let Some(basis) = self.basis else {
            return volume * bond.volume_fraction();
        };
        let (slot, lane, packet) = (group.slot(), group.lane, bond.packet);
        volume.map(|n, volume| {
            let (near, far) = (slot + n, body.bonds.far(packet, lane + n));
            volume
                * if self.far {
                    basis.value(body, far, near)
                } else {
                    basis.value(body, near, far)
                }
        })
    }
}

/// The shape tensor `K = sum w T xi (x) xi`. The reduction's peak tells whether the active set is
/// overrun.
///
/// A damaged point's volume is scaled by the harmonic mean of the eigenvalues of K over the
/// undamaged one. That falls to zero as fast as the inverse of K grows, so the stiffness stays
/// bounded and the point fades out as its family becomes flat. The volume also lacks
/// what the point has [handed over](History::handover).
struct ShapeTensor<'a> {
    weights: &'a BondField,
    finite: bool,
    /// The state, and this kernel's output for the undamaged body.
    damaged: Option<(State<'a>, &'a [f64])>,
    handover: Option<&'a Handover>,
}

impl ShapeTensor<'_> {
    fn components(dimension: usize) -> usize {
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
            if let Some(handover) = self.handover {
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
            let weighted = eta
                * (bond.of(&self.model.families.weights[0]) * History::integrity(damage, &bond));
            moment = moment.plus_outer(weighted, bond.xi);
            squares += weighted.dot(eta);
        }
        out.add(&group, SQUARES, squares);
        (moment * Tensor::near(&group, &self.model.families.shape, INVERSE))
            .add_to(out, &group, GRADIENT);
        Reduction::default()
    }
}
