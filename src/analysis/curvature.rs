//! The memory of L-BFGS, and the backtracking that its steps go through.
//!
//! Both are written by hand because a step must stay within the solid's limit, and serve models
//! without a potential, which argmin's cannot.

use crate::linear::{single, vector};
use crate::parallel::Halo;
use serde::{Deserialize, Serialize};
use std::{collections::VecDeque, sync::Arc};

/// More pairs save fewer iterations than they cost.
const PAIRS: usize = 6;

/// A step and the change of the residual over it, scaled alike so that their product is one. That
/// keeps them within the range of single precision, whatever the units.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Pair<T> {
    pub step: Vec<T>,
    pub change: Vec<T>,
}

impl<T: Copy> Pair<T> {
    fn map<U>(&self, convert: impl Fn(T) -> U) -> Pair<U> {
        let all = |vector: &[T]| vector.iter().copied().map(&convert).collect();
        Pair {
            step: all(&self.step),
            change: all(&self.change),
        }
    }
}

/// What the last few iterations have shown of the tangent. It does no more than steer, so single
/// precision serves, and halves what an iteration reads.
#[derive(Clone, Default)]
pub(super) struct Curvature {
    pairs: VecDeque<Arc<Pair<f32>>>,
    // Storage that the last iteration has left.
    spare: [Vec<f64>; 2],
    oldest: Option<Pair<f32>>,
}

/// A way down from a state.
pub(super) struct Descent {
    pub step: Vec<f64>,
    /// The derivative of the energy along the step.
    pub slope: f64,
    residual: Vec<f64>,
}

impl Curvature {
    pub(super) fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub(super) fn clear(&mut self) {
        self.pairs.clear();
    }

    /// A copy that shares the pairs.
    pub(super) fn share(&self) -> Self {
        Self {
            pairs: self.pairs.clone(),
            ..Self::default()
        }
    }

    /// The pairs as a checkpoint holds them.
    pub(super) fn save(&self) -> Vec<Pair<f64>> {
        self.pairs.iter().map(|pair| pair.map(f64::from)).collect()
    }

    pub(super) fn restore(pairs: &[Pair<f64>]) -> Self {
        let narrow = |pair: &Pair<f64>| Arc::new(pair.map(|entry| entry as f32));
        Self {
            pairs: pairs.iter().map(narrow).collect(),
            ..Self::default()
        }
    }

    /// Nocedal's two loops around `precondition`, unless they find no way down from `residual`.
    pub(super) fn descent(
        &mut self,
        halo: &Halo,
        residual: &[f64],
        precondition: impl FnOnce(&[f64], &mut [f64]),
    ) -> Option<Descent> {
        // The oldest pair gives up its storage, unless that is shared.
        if self.pairs.len() >= PAIRS {
            self.oldest = self.pairs.pop_back().and_then(Arc::into_inner);
        }
        let [mut step, mut gradient] = std::mem::take(&mut self.spare);
        step.resize(residual.len(), 0.0);
        gradient.resize(residual.len(), 0.0);
        vector::update(&mut gradient, [residual], |_, [r]| -r);
        let weights = self.pairs.iter().map(|pair| {
            let weight = halo.dot_single(&pair.step, &gradient);
            single::axpy(&mut gradient, -weight, &pair.change);
            weight
        });
        let weights: Vec<f64> = weights.collect();
        precondition(&gradient, &mut step);
        for (pair, weight) in self.pairs.iter().zip(weights).rev() {
            let weight = weight - halo.dot_single(&pair.change, &step);
            single::axpy(&mut step, weight, &pair.step);
        }
        let slope = halo.dot(residual, &step);
        gradient.copy_from_slice(residual);
        (slope < 0.0).then_some(Descent {
            step,
            slope,
            residual: gradient,
        })
    }

    /// Learns from a `share` of `descent` having led to `residual`.
    pub(super) fn learn(&mut self, halo: &Halo, descent: Descent, share: f64, residual: &[f64]) {
        let (step, mut change) = (descent.step, descent.residual);
        vector::update(&mut change, [residual], |before, [after]| after - before);
        // A step that was cut short has bonds snapping along it. Its flatness says nothing of
        // the next, and would fling that far ahead.
        let least = if share < 1.0 { 0.4 } else { 1e-3 };
        let curvature = share * halo.dot(&step, &change);
        if curvature > -least * share * descent.slope {
            let mut pair = self.oldest.take().unwrap_or_else(|| Pair {
                step: vec![0.0; step.len()],
                change: vec![0.0; step.len()],
            });
            let scale = curvature.sqrt().recip();
            single::narrow(&mut pair.step, share * scale, &step);
            single::narrow(&mut pair.change, scale, &change);
            self.pairs.push_front(Arc::new(pair));
        }
        self.spare = [step, change];
    }
}

impl Descent {
    /// Shortens `share` of the step until the energy falls enough over it. `change` gives that
    /// change, and may shorten the share itself. Returns the share and its change.
    pub(super) fn backtrack(
        &self,
        mut share: f64,
        mut change: impl FnMut(&mut f64) -> f64,
    ) -> Option<[f64; 2]> {
        for _ in 0..20 {
            let change = change(&mut share);
            let linear = share * self.slope;
            if change <= 1e-4 * linear {
                return Some([share, change]);
            }
            let parabola = 0.5 * linear / (linear - change);
            share *= if parabola.is_finite() {
                parabola.clamp(0.1, 0.5)
            } else {
                0.1
            };
        }
        None
    }
}
