//! L-BFGS iterations on a [`Surrogate`], which one evaluation of the solid then accepts or rejects.
//!
//! As in a trust-region method, the test is the trust ratio: the actual decrease of the energy over
//! the predicted one. Where there is no energy, it is how well the change of the residual was predicted.

use super::SecantPreconditioner;
use crate::analysis::outcome::StepLimits;
use crate::analysis::system::System;
use crate::linear::network::Cycle;
use crate::linear::vector;
use crate::nonlinear::lbfgs::LbfgsHistory;
use crate::nonlinear::line_search::{Decrease, backtrack};
use crate::solid::{ContactLine, Surrogate};
use std::ops::Range;

/// The most iterations between two evaluations of the solid.
const MOST_ITERATIONS: usize = 32;
/// The surrogate errs by about this fraction of the largest residual on its way, and by
/// this one where the body turns little.
const ACCURACY: f64 = 0.01;
const BEST_ACCURACY: f64 = 0.001;
/// It aims at this fraction of the goal, which leaves room for that error.
const SAFETY: f64 = 0.7;
/// The trust ratios that are accepted. One is too high where a bond that was taken as linear has failed.
const TRUST_RATIOS: Range<f64> = 0.3..2.0;
/// Below this ratio the solid takes over. The body then hangs by taut bonds, whose geometric stiffness
/// the surrogate lacks.
const TRUSTED_RATIO: f64 = 0.8;
/// Whatever the ratio, a residual that falls by these factors has the step accepted, and the surrogate kept.
const ACCEPTED_REDUCTION: f64 = 0.5;
const TRUSTED_REDUCTION: f64 = 0.2;
/// A displacement that grows by more than this factor is rounding error of single precision, magnified
/// along a mechanism that the preconditioner does not resist.
const MOST_GROWTH: f64 = 2.0;

/// What one round of iterations has done.
#[derive(Default)]
struct Descent {
    iterations: usize,
    /// The change of the surrogate's energy along its steps, and that from renewing the bounds on friction.
    predicted: f64,
    jump: f64,
    /// Those bounds, if it has renewed them.
    bounds: Option<Vec<f64>>,
    /// The norm of the largest residual on its way.
    largest: f64,
}

/// What the minimiser lends to one round of surrogate iterations.
pub(super) struct SurrogateIterations<'a> {
    pub surrogate: &'a mut Surrogate,
    pub lbfgs: &'a mut LbfgsHistory,
    pub preconditioner: &'a mut SecantPreconditioner,
}

impl SurrogateIterations<'_> {
    /// Moves the trial state, at `displacement`, towards a relative residual of `goal`, unless the
    /// solid rejects the move. Returns whether the surrogate is worth another round.
    pub(super) fn run(
        mut self,
        system: &mut System,
        displacement: &mut [f64],
        start: &mut [f64],
        goal: f64,
        limits: StepLimits,
    ) -> bool {
        start.copy_from_slice(displacement);
        let (energy, size) = (system.potential(start), system.relative_residual(start));
        let most_dissipation = (limits.cracking - system.cracking()) * system.energy_scale();
        let Descent {
            iterations,
            predicted,
            jump,
            bounds,
            largest,
        } = self.descend(system, displacement, goal / size, most_dissipation);
        system.set_friction_bounds(bounds);
        self.preconditioner.age(iterations);
        system.work.newton_iterations += iterations;
        let reduction = system.measure(displacement) / size;
        let trust_ratio = if !system.properties.has_potential {
            let residuals = [system.residual(), self.surrogate.residual()];
            let error = system.halo().total(residuals, |[a, b]| (a - b) * (a - b));
            f64::from(predicted < 0.0) * (1.0 - error.sqrt() / largest)
        } else if system.resolves(predicted) {
            (system.potential(displacement) - jump - energy) / predicted
        } else {
            1.0 - reduction
        };
        if system.largest(displacement) > MOST_GROWTH * system.largest(start) {
            self.preconditioner.raise_shift();
        } else if TRUST_RATIOS.contains(&trust_ratio) || reduction < ACCEPTED_REDUCTION {
            return trust_ratio > TRUSTED_RATIO || reduction < TRUSTED_REDUCTION;
        }
        displacement.copy_from_slice(start);
        system.evaluate(displacement);
        self.lbfgs.clear();
        false
    }

    /// Iterates until the residual has fallen by the factor `reduction`, or as far as the surrogate
    /// is accurate, or until cracks have taken `most_dissipation`.
    fn descend(
        &mut self,
        system: &System,
        displacement: &mut [f64],
        reduction: f64,
        most_dissipation: f64,
    ) -> Descent {
        let (halo, mut model) = (system.halo(), system.anchor(self.surrogate, displacement));
        let mut at_renewal = halo.norm(system.residual());
        // A goal that is all but within reach is worth a try, which may save a round.
        let is_last = SAFETY * reduction > BEST_ACCURACY;
        let accuracy = if is_last { BEST_ACCURACY } else { ACCURACY };
        let mut enough = at_renewal * accuracy.max(SAFETY * reduction);
        let (mut descent, mut reach) = (Descent::default(), system.longest_held_move());
        descent.largest = at_renewal;
        while descent.iterations < MOST_ITERATIONS {
            descent.iterations += 1;
            let product = |x: &[f64], y: &mut [f64]| model.multiply(x, y);
            let precondition = |r: &[f64], z: &mut [f64]| {
                self.preconditioner
                    .apply_with(system, Some(&product), Cycle::Half, r, z);
            };
            let Some(mut direction) = self.lbfgs.direction(halo, model.residual, precondition)
            else {
                break;
            };
            let ([mut limit, curvature], slope) = (model.aim(&mut direction.step), direction.slope);
            if let Some(line) = model.contacts() {
                limit = limit.min(reach / system.largest(&direction.step));
                limit = line.best_fraction(slope, limit);
            }
            let change_over = |&mut length: &mut f64| {
                let of_contacts = model
                    .contacts()
                    .map_or(0.0, |line| line.energy_change(length));
                length * (slope + 0.5 * length * curvature) + model.softening(length) + of_contacts
            };
            let Some(Decrease { length, change }) = backtrack(slope, limit, change_over) else {
                break;
            };
            model.advance(length);
            vector::axpy(displacement, length, &direction.step);
            if reach.is_finite() {
                reach -= length * system.largest(&direction.step);
            }
            self.lbfgs.update(halo, direction, length, model.residual);
            descent.predicted += change;
            let mut size = halo.norm(model.residual);
            if system.properties.has_friction && size < at_renewal {
                descent.jump += model.renew_friction();
                size = halo.norm(model.residual);
                at_renewal = size;
            }
            descent.largest = descent.largest.max(size);
            enough = enough.max(accuracy * size);
            // The first iterations overshoot, and are soon taken back.
            let over_limit = (model.overrun || model.dissipated > most_dissipation)
                && descent.iterations >= StepLimits::EXEMPT_ITERATIONS;
            if size < enough || over_limit || reach < 0.5 * system.longest_held_move() {
                break;
            }
        }
        descent.bounds = model.contacts().and_then(ContactLine::renewed_bounds);
        descent
    }
}
