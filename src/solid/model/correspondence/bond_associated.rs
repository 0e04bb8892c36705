//! A deformation gradient for each bond, in the manner of Breitzman and Dayal (2018).
//!
//! A bond corrects its point's gradient along itself, `H_b = H + (eta - H xi) (x) xi / L^2`, and
//! the point stores `c sum w L^2 W(H_b)` with `c = V / tr K`. Its force state is
//! `w (c P_b + A) xi`, where `A = c sum w (L^2 P_b - P_b xi (x) xi) K^-1` carries the bonds'
//! contribution through H.

use super::family::{GRADIENT, INVERSE, SPREAD};
use super::law::Elastic;
use super::tensor::Tensor;
use super::{ENERGY, NonOrdinary, STRESS, State};
use crate::solid::history::History;
use crate::solid::kernel::{Group, Kernel, Output, Reduction, Vector, Wide};
use pulp::Simd;

/// A point's gradient and a bond's relative displacement, or changes of them.
pub(super) type Motion<S, const D: usize> = (Tensor<S, D>, Vector<S, D>);

/// `weight` times the stress of the bond `xi`, or its derivative along `change`; and likewise the
/// energy density.
#[inline(always)]
pub(super) fn bond_stress<S: Simd, const D: usize>(
    elastic: Elastic<S>,
    (xi, inverse_length, weight): (Vector<S, D>, Wide<S>, Wide<S>),
    (h, eta): Motion<S, D>,
    change: Option<Motion<S, D>>,
) -> (Tensor<S, D>, Wide<S>) {
    // A broken bond may be opened or inverted so far that the law is undefined, so it gets no
    // correction.
    let zero = weight.constant(0.0);
    let reach = xi * weight.if_above(zero, inverse_length * inverse_length, zero);
    let (dh, deta) = change.unwrap_or((h, eta));
    let change = change.and(Some(dh.plus_outer(deta - dh * xi, reach)));
    let (stress, density) = elastic.stress(h.plus_outer(eta - h * xi, reach), change);
    (stress * weight, density * weight)
}

/// The trial state, or its change along a direction.
#[derive(Clone, Copy)]
pub(super) struct Variation<'a> {
    pub model: &'a NonOrdinary,
    pub state: State<'a>,
    /// The direction's gradient, and the direction.
    pub change: Option<(&'a [f64], &'a [f64])>,
}

impl<'a> Variation<'a> {
    /// The fields of `change`, or of the state in their place.
    #[inline(always)]
    fn varied(&self) -> (&'a [f64], &'a [f64]) {
        self.change
            .unwrap_or((&self.model.gradient, self.state.displacement))
    }
}

/// The energy and A of each point.
pub(super) struct AveragedStress<'a>(pub Variation<'a>);

impl Kernel for AveragedStress<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (
            Variation {
                model,
                state,
                change,
            },
            (gradient, field),
        ) = (self.0, self.0.varied());
        let (damage, spread) = (
            state.history.damage(group.block),
            group.near(&model.families.shape, SPREAD),
        );
        let (h, dh) = (
            Tensor::near(&group, &model.gradient, GRADIENT),
            Tensor::near(&group, gradient, GRADIENT),
        );
        let (mut average, mut energy) = (Tensor::filled(group.splat(0.0)), group.splat(0.0));
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let weight =
                spread * bond.of(&model.families.weights[0]) * History::integrity(damage, &bond);
            let (stress, density) = bond_stress(
                model.elastic(&group),
                (bond.xi, bond.inverse_length, weight),
                (h, bond.across(state.displacement)),
                change.and(Some((dh, bond.across(field)))),
            );
            let square = bond.length * bond.length;
            average = (average + stress * square)
                .plus_outer(stress * bond.xi, bond.xi * group.splat(-1.0));
            energy += density * square;
        }
        out.add(&group, ENERGY, energy);
        (average * Tensor::near(&group, &model.families.shape, INVERSE))
            .add_to(out, &group, STRESS);
        Reduction::default()
    }
}

/// The force of the states `w c P_b xi`. Each end works out the other's, so that nothing is scattered.
pub(super) struct Tractions<'a>(pub Variation<'a>);

impl Kernel for Tractions<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (
            Variation {
                model,
                state,
                change,
            },
            (gradient, field),
        ) = (self.0, self.0.varied());
        let (damage, mut force) = (state.history.damage(group.block), group.zero_vector());
        // One loop over both ends of every bond keeps to one copy of the law.
        for end in 0..2 * group.bonds {
            let bond = group.bond(end / 2);
            let (elastic, spread, h, dh) = if end % 2 == 0 {
                (
                    model.elastic(&group),
                    group.near(&model.families.shape, SPREAD),
                    Tensor::near(&group, &model.gradient, GRADIENT),
                    Tensor::near(&group, gradient, GRADIENT),
                )
            } else {
                (
                    model.elastic_of(
                        #[inline(always)]
                        |field, component| bond.far(field, component),
                    ),
                    bond.far(&model.families.shape, SPREAD),
                    Tensor::far(&bond, &model.gradient, GRADIENT),
                    Tensor::far(&bond, gradient, GRADIENT),
                )
            };
            let weight = spread
                * bond.of(&model.families.weights[end % 2])
                * History::integrity(damage, &bond);
            let (stress, _) = bond_stress(
                elastic,
                (bond.xi, bond.inverse_length, weight),
                (h, bond.across(state.displacement)),
                change.and(Some((dh, bond.across(field)))),
            );
            force = force - stress * bond.xi;
        }
        out.add_vector(&group, force);
        Reduction::default()
    }
}
