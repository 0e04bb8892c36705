//! Minimises a step's incremental energy by L-BFGS, starting from the secant stiffness.
//!
//! While bonds soften the tangent is indefinite and jumps about, but the energy is continuous and
//! always has a way down. The line search is written by hand because it must stay within the
//! solid's step limit and serve models without a potential, which argmin's cannot.

use super::balance::Balance;
use super::equilibrium::{Allowance, Outcome};
use super::path::Path;
use crate::Result;
use crate::linear::{Team, vector};
use std::collections::VecDeque;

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

    /// Storage for the next pair: the oldest one's, once there are enough.
    fn spare(&mut self, len: usize) -> [Vec<f64>; 2] {
        let oldest = if self.pairs.len() >= crate::linear::tune("MEM", 8.0) as usize {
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
        let len = displacement.len();
        let [mut start, mut gradient] = [(); 2].map(|()| vec![0.0; len]);
        let mut size = self.balance.measure(displacement);
        let reach = self.reach(displacement);
        if crate::linear::tune("KEEP", 0.0) == 0.0 {
            self.curvature.clear();
        }
        let mut onward = None;
        let mut polish = if allowance.polish {
            crate::linear::tune("NPOL", 8.0) as usize
        } else {
            0
        };
        for iteration in 0..=allowance.iterations {
            // The guess may overshoot; only what survives a few iterations counts against it.
            if self.cracking() > allowance.cracking * if size <= self.settings.tolerance { 1.0 } else { crate::linear::tune("SLACK", 1.0) }
                && (iteration >= 3 || size <= self.settings.tolerance)
            {
                return Ok(Outcome::Runaway);
            } else if size <= self.settings.tolerance
                && (polish == 0
                    || !self.is_cracking()
                    || size <= crate::linear::tune("POL", 1e-3) * self.settings.tolerance)
            {
                return Ok(Outcome::Converged);
            } else if iteration % 16 == 15 && self.balance.largest(displacement) > reach {
                return Ok(Outcome::Collapsed(
                    "the displacement grows without bound".into(),
                ));
            }
            polish -= usize::from(size <= self.settings.tolerance);
            self.balance.check_interrupt()?;
            if let Err(breakdown) =
                self.stiffness
                    .update(&mut self.balance, displacement, self.accepted.cracked)
            {
                return Ok(Outcome::Stalled(breakdown.to_string()));
            }
            self.balance.work.newton_iterations += 1;
            let balance = &mut self.balance;
            let [mut step, mut change] = self.curvature.spare(len);
            change.copy_from_slice(&balance.residual);
            if let Some(factor) = onward.take() {
                vector::update(&mut step, [displacement, &start], move |_, [end, start]| {
                    factor * (end - start)
                });
            } else {
                vector::update(&mut gradient, [&change], |_, [r]| -r);
                self.curvature
                    .invert(balance.team(), &mut gradient, &mut step, |r, z| {
                        self.stiffness.precondition(balance, r, z)
                    });
            }
            let slope = balance.team().dot(&change, &step);
            start.copy_from_slice(displacement);
            match (slope < 0.0)
                .then(|| balance.line_search(&start, &step, slope, displacement))
                .flatten()
            {
                Some(share) => {
                    vector::scale(&mut step, share);
                    vector::update(&mut change, [&balance.residual], |before, [after]| {
                        after - before
                    });
                    let curvature = balance.team().dot(&step, &change);
                    let gain = curvature / (-share * slope);
                    if share == 1.0
                        && gain < crate::linear::tune("GAIN", 0.0)
                        && crate::linear::tune("GAIN", 0.0) > 0.0
                    {
                        let most = crate::linear::tune("MOST", 3.0);
                        onward = Some(if gain > 0.0 {
                            (1.0 / gain - 1.0).min(most)
                        } else {
                            most
                        });
                    }
                    if crate::linear::tune("TRACE", 0.0) > 1.0 {
                        eprint!("   share {share:.2} gain {gain:.2}");
                    }
                    if curvature > -1e-3 * share * slope {
                        self.curvature.pairs.push_front(Pair {
                            step,
                            change,
                            inverse: 1.0 / curvature,
                        });
                    }
                }
                None if self.curvature.pairs.is_empty() => break,
                None => {
                    self.curvature.clear();
                    displacement.copy_from_slice(&start);
                    balance.evaluate(displacement);
                }
            }
            size = balance.imbalance(displacement);
            if crate::linear::tune("TRACE", 0.0) > 1.0 {
                eprintln!(
                    "   it {iteration} size {size:.2e} crack {:.3e} evals {}",
                    self.cracking(),
                    self.balance.work.force_evaluations
                );
            }
        }
        if size <= self.settings.tolerance
            && self.balance.measure(displacement) <= self.settings.tolerance
        {
            return Ok(Outcome::Converged);
        }
        Ok(Outcome::Stalled(format!(
            "the residual stayed at {size:.1e}"
        )))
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
