//! Minimises a step's incremental energy by L-BFGS, starting from the secant stiffness.
//!
//! While bonds soften the tangent is indefinite and jumps about, but the energy is continuous and
//! always has a way down. The line search is written by hand because it must stay within the
//! solid's step limit and serve models without a potential, which argmin's cannot.

use super::balance::Balance;
use super::equilibrium::{Allowance, Outcome};
use super::path::Path;
use crate::Result;
use crate::linear::network::Cycle;
use crate::linear::{Team, vector};
use std::collections::VecDeque;

/// A crack that is about to run magnifies any error, and would leave a symmetric body askew. A
/// careful solve goes on to this share of the tolerance, if these few iterations get there.
const POLISH: f64 = 1e-4;
const POLISHING_ITERATIONS: usize = 14;

/// A step, the change of the residual over it, and the inverse of their product.
struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    inverse: f64,
}

/// What the last few iterations have shown of the tangent.
#[derive(Default)]
pub(super) struct Curvature {
    pairs: VecDeque<Pair>,
}

impl Curvature {
    pub(super) fn clear(&mut self) {
        self.pairs.clear();
    }

    /// Nocedal's two loops around `precondition`. They overwrite `gradient`.
    fn invert(
        &self,
        team: &Team,
        gradient: &mut [f64],
        result: &mut [f64],
        precondition: impl FnOnce(&[f64], &mut [f64]),
    ) {
        let weights = self.pairs.iter().map(|pair| {
            let weight = pair.inverse * team.dot(&pair.step, gradient);
            vector::axpy(gradient, -weight, &pair.change);
            weight
        });
        let weights: Vec<f64> = weights.collect();
        precondition(gradient, result);
        for (pair, weight) in self.pairs.iter().zip(weights).rev() {
            let weight = weight - pair.inverse * team.dot(&pair.change, result);
            vector::axpy(result, weight, &pair.step);
        }
    }

    /// Storage for the next pair: the oldest one's, once there are `most`.
    fn spare(&mut self, len: usize, most: usize) -> [Vec<f64>; 2] {
        let oldest = if self.pairs.len() >= most {
            self.pairs.pop_back()
        } else {
            None
        };
        oldest.map_or_else(
            || [vec![0.0; len], vec![0.0; len]],
            |pair| [pair.step, pair.change],
        )
    }
}

impl Balance {
    /// The trial state's stored and dissipated energy, less the work of the applied forces.
    fn potential(&self, displacement: &[f64]) -> f64 {
        self.trial.stored + self.trial.dissipated - self.applied_work(displacement)
    }

    /// Moves from `start`, the trial state, along `step` until the energy has fallen enough.
    /// `slope` is its derivative there. Returns the share of `step` that was taken.
    fn line_search(
        &mut self,
        start: &[f64],
        step: &[f64],
        slope: f64,
        end: &mut [f64],
    ) -> Option<f64> {
        let before = self.potential(start);
        let mut share = self.solid.step_limit(start, step);
        for _ in 0..20 {
            vector::offset(end, start, share, step);
            self.evaluate(end);
            if self.trial.spread {
                let limit = self.solid.step_limit(start, step);
                if limit < share {
                    share = limit;
                    continue;
                }
            }
            // Where energies drown in rounding, or there is none, the force's work tells the change.
            let resolved =
                (share * slope).abs() > 1e-10 * (self.trial.stored + self.trial.dissipated);
            let change = if self.solid.has_potential() && resolved {
                self.potential(end) - before
            } else {
                0.5 * share * (slope + self.team().dot(&self.residual, step))
            };
            if change <= 1e-4 * share * slope {
                return Some(share);
            }
            let parabola = 0.5 * share * slope / (share * slope - change);
            share *= if parabola.is_finite() {
                parabola.clamp(0.1, 0.5)
            } else {
                0.1
            };
        }
        None
    }
}

impl Path {
    /// Improves `displacement` until it balances the present loads.
    pub(super) fn minimise(
        &mut self,
        displacement: &mut [f64],
        allowance: Allowance,
    ) -> Result<Outcome> {
        let (tolerance, reach) = (self.settings.tolerance, self.reach(displacement));
        let mut scratch = [(); 2].map(|()| vec![0.0; displacement.len()]);
        let mut size = self.balance.measure(displacement);
        // The soft modes of the last step are mostly those of this one, but could carry it over a peak.
        if allowance.careful || self.accepted.t == 0.0 {
            self.curvature.clear();
        }
        // Iterations in a row whose step had to be cut more than once.
        let mut setbacks = 0;
        let mut polish = if allowance.careful {
            POLISHING_ITERATIONS
        } else {
            0
        };
        for iteration in 0..=allowance.iterations {
            let balanced = size <= tolerance;
            // The guess may overshoot; only what survives a few iterations counts against it.
            if self.cracking() > allowance.cracking && (iteration >= 3 || balanced) {
                self.curvature.clear();
                return Ok(Outcome::Runaway);
            } else if balanced && (polish == 0 || size <= POLISH * tolerance || !self.is_cracking())
            {
                return Ok(Outcome::Converged);
            } else if iteration % 16 == 15 && self.balance.largest(displacement) > reach {
                return Ok(Outcome::Collapsed(
                    "the displacement grows without bound".into(),
                ));
            }
            polish -= usize::from(balanced);
            self.balance.check_interrupt()?;
            if let Err(breakdown) =
                self.stiffness
                    .update(&mut self.balance, displacement, self.accepted.cracked)
            {
                return Ok(Outcome::Stalled(breakdown.to_string()));
            }
            let evaluations = self.balance.work.force_evaluations;
            let improved = self.improve(displacement, &mut scratch);
            setbacks = if self.balance.work.force_evaluations > evaluations + 2 && !balanced {
                setbacks + 1
            } else {
                0
            };
            if setbacks == 4 {
                self.stiffness.tighten();
                self.curvature.clear();
                setbacks = 0;
            }
            if !improved {
                if balanced {
                    return Ok(Outcome::Converged);
                } else if self.curvature.pairs.is_empty() {
                    break;
                }
                self.curvature.clear();
            }
            size = self.balance.imbalance(displacement);
        }
        self.curvature.clear();
        Ok(Outcome::Stalled(format!(
            "the residual stayed at {size:.1e}"
        )))
    }

    /// One iteration from the trial state. Unless it finds a way down, it leaves that as it was.
    fn improve(&mut self, displacement: &mut [f64], [start, gradient]: &mut [Vec<f64>; 2]) -> bool {
        let (balance, wide) = (&mut self.balance, self.stiffness.is_wide());
        balance.work.newton_iterations += 1;
        let [mut step, mut change] = self
            .curvature
            .spare(displacement.len(), if wide { 16 } else { 8 });
        change.copy_from_slice(&balance.residual);
        vector::update(gradient, [&change], |_, [r]| -r);
        let cycle = if wide { Cycle::Half } else { Cycle::Symmetric };
        self.curvature
            .invert(balance.team(), gradient, &mut step, |r, z| {
                self.stiffness.precondition(balance, cycle, r, z)
            });
        let slope = balance.team().dot(&change, &step);
        start.copy_from_slice(displacement);
        let Some(share) = (slope < 0.0)
            .then(|| balance.line_search(start, &step, slope, displacement))
            .flatten()
        else {
            displacement.copy_from_slice(start);
            balance.evaluate(displacement);
            return false;
        };
        vector::scale(&mut step, share);
        vector::update(&mut change, [&balance.residual], |before, [after]| {
            after - before
        });
        // A step that was cut short has bonds snapping along it. Its flatness says nothing of
        // the next, and would fling that far ahead.
        let (curvature, least) = (
            balance.team().dot(&step, &change),
            if share < 1.0 { 0.4 } else { 1e-3 },
        );
        if curvature > -least * share * slope {
            self.curvature.pairs.push_front(Pair {
                step,
                change,
                inverse: 1.0 / curvature,
            });
        }
        true
    }

    /// The displacement beyond which forces are taken to have carried off a body that was at `start`.
    pub(super) fn reach(&self, start: &[f64]) -> f64 {
        let solid = &self.balance.solid;
        let extent = solid.body.extent();
        match self.balance.largest(start) {
            _ if solid.loads.forces.is_empty() => f64::INFINITY,
            largest if solid.can_fail() && largest > 0.0 && self.accepted.t > 0.0 => 30.0 * largest,
            _ if solid.finite || solid.can_fail() => 100.0 * extent,
            _ => f64::INFINITY,
        }
    }
}
