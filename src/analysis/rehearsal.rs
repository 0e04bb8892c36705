//! Iterations of the minimiser on a [`Surrogate`], which the solid then confirms or rejects.

use super::equilibrium::Allowance;
use super::path::Path;
use crate::linear::network::Cycle;
use crate::linear::vector;
use crate::solid::Surrogate;
use std::ops::Range;

/// The most iterations between two evaluations of the solid.
const LONGEST: usize = 32;
/// The surrogate errs by about this share of the largest residual on its way.
const ACCURACY: f64 = 0.01;
/// What the energy may fall by, over what the surrogate promised. It falls by more where a bond that
/// was taken as linear has failed.
const AGREEMENT: Range<f64> = 0.3..2.0;
/// Below this agreement the body hangs by taut bonds, whose stiffness in turning the surrogate lacks.
const FAITHFUL: f64 = 0.8;

impl Path {
    /// Brings the surrogate up to the accepted damage. Returns whether the solid has one.
    pub(super) fn prepare_surrogate(&mut self) -> bool {
        let solid = &self.balance.solid;
        if !solid.has_surrogate() || self.balance.machine.is_some() {
            return false;
        }
        self.surrogate
            .get_or_insert_with(|| Surrogate::new(solid))
            .update_damage(solid);
        true
    }

    /// Moves the trial state, at `displacement`, towards a relative residual of `goal`, unless the
    /// solid disagrees. Returns whether the surrogate is worth asking again.
    pub(super) fn rehearse(
        &mut self,
        displacement: &mut [f64],
        start: &mut [f64],
        goal: f64,
        allowance: Allowance,
    ) -> bool {
        start.copy_from_slice(displacement);
        let (energy, size) = (self.balance.potential(start), self.balance.imbalance(start));
        let room = (allowance.cracking - self.cracking()) * self.energy_scale();
        let (iterations, promised) = self.descend_surrogate(displacement, goal / size, room);
        self.stiffness.age(iterations);
        let balance = &mut self.balance;
        balance.work.newton_iterations += iterations;
        let reduction = balance.measure(displacement) / size;
        let agreement = match balance.resolves(promised) {
            true => (balance.potential(displacement) - energy) / promised,
            false => 1.0 - reduction,
        };
        // A hinge costs nothing to swing, so the rounding of single precision can fling it anywhere.
        if balance.largest(displacement) > 2.0 * balance.largest(start) {
            self.stiffness.tighten();
        } else if AGREEMENT.contains(&agreement) || reduction < 0.5 {
            return agreement > FAITHFUL || reduction < 0.2;
        }
        displacement.copy_from_slice(start);
        balance.evaluate(displacement);
        self.curvature.clear();
        false
    }

    /// Iterates until the residual has fallen by the factor `reduction`, or as far as the surrogate
    /// is accurate, or until cracks have taken more energy than there is `room` for. Returns the
    /// number of iterations, and the change of the surrogate's energy.
    fn descend_surrogate(
        &mut self,
        displacement: &mut [f64],
        reduction: f64,
        room: f64,
    ) -> (usize, f64) {
        let (balance, Some(surrogate)) = (&self.balance, &mut self.surrogate) else {
            return (0, 0.0);
        };
        let (solid, halo, stiffness) = (&balance.solid, balance.halo(), &self.stiffness);
        let mut surrogate: crate::solid::Anchored =
            surrogate.anchor(solid, displacement, &balance.residual);
        let first = halo.norm(&balance.residual);
        let (mut promised, mut enough) = (0.0, first * ACCURACY.max(0.7 * reduction));
        for iteration in 1..=LONGEST {
            let product = |x: &[f64], y: &mut [f64]| surrogate.multiply(x, y);
            let precondition = |r: &[f64], z: &mut [f64]| {
                stiffness.precondition_with(balance, Some(&product), Cycle::Half, r, z);
            };
            let Some(mut descent) = self
                .curvature
                .descent(halo, surrogate.residual, precondition)
            else {
                return (iteration, promised);
            };
            let [limit, curvature] = surrogate.aim(&mut descent.step);
            let Some([share, change]) = descent.backtrack(limit, |&mut share| {
                share * (descent.slope + 0.5 * share * curvature) + surrogate.softening(share)
            }) else {
                return (iteration, promised);
            };
            surrogate.advance(share);
            vector::axpy(displacement, share, &descent.step);
            self.curvature
                .learn(halo, descent, share, surrogate.residual);
            promised += change;
            let size = halo.norm(surrogate.residual);
            enough = enough.max(ACCURACY * size);
            if size < enough || surrogate.outrun || (surrogate.dissipated > room && iteration >= 3)
            {
                return (iteration, promised);
            }
        }
        (LONGEST, promised)
    }
}
