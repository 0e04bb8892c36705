//! The memory of L-BFGS, and the backtracking that its steps go through.
//!
//! Both are written by hand because a step must stay within the solid's limit, and serve models
//! without a potential, which argmin's cannot.

use crate::linear::{Team, vector};
use serde::{Deserialize, Serialize};
use std::{collections::VecDeque, sync::Arc};

/// More pairs save fewer iterations than they cost.
const PAIRS: usize = 6;

/// A step, the change of the residual over it, and the inverse of their product.
#[derive(Clone, Serialize, Deserialize)]
struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    inverse: f64,
}

/// What the last few iterations have shown of the tangent.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Curvature {
    pairs: VecDeque<Arc<Pair>>,
    #[serde(skip)]
    gradient: Vec<f64>,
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
            gradient: Vec::new(),
        }
    }

    /// The vectors of all pairs.
    pub(super) fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let pairs = self.pairs.iter_mut().map(Arc::make_mut);
        pairs.flat_map(|pair| [&mut pair.step, &mut pair.change])
    }

    /// Nocedal's two loops around `precondition`, unless they find no way down from `residual`.
    pub(super) fn descent(
        &mut self,
        team: &Team,
        residual: &[f64],
        precondition: impl FnOnce(&[f64], &mut [f64]),
    ) -> Option<Descent> {
        // The oldest pair gives up its storage, unless that is shared.
        let oldest = (self.pairs.len() >= PAIRS).then(|| self.pairs.pop_back());
        let [mut step, mut copy] = match oldest.flatten().and_then(Arc::into_inner) {
            Some(pair) => [pair.step, pair.change],
            None => [(); 2].map(|()| vec![0.0; residual.len()]),
        };
        copy.copy_from_slice(residual);
        let gradient = &mut self.gradient;
        gradient.resize(residual.len(), 0.0);
        vector::update(gradient, [residual], |_, [r]| -r);
        let weights = self.pairs.iter().map(|pair| {
            let weight = pair.inverse * team.dot(&pair.step, gradient);
            vector::axpy(gradient, -weight, &pair.change);
            weight
        });
        let weights: Vec<f64> = weights.collect();
        precondition(gradient, &mut step);
        for (pair, weight) in self.pairs.iter().zip(weights).rev() {
            let weight = weight - pair.inverse * team.dot(&pair.change, &step);
            vector::axpy(&mut step, weight, &pair.step);
        }
        let slope = team.dot(residual, &step);
        (slope < 0.0).then_some(Descent {
            step,
            slope,
            residual: copy,
        })
    }

    /// Learns from a `share` of `descent` having led to `residual`.
    pub(super) fn learn(&mut self, team: &Team, descent: Descent, share: f64, residual: &[f64]) {
        let (mut step, mut change) = (descent.step, descent.residual);
        vector::scale(&mut step, share);
        vector::update(&mut change, [residual], |before, [after]| after - before);
        // A step that was cut short has bonds snapping along it. Its flatness says nothing of
        // the next, and would fling that far ahead.
        let least = if share < 1.0 { 0.4 } else { 1e-3 };
        let curvature = team.dot(&step, &change);
        if curvature > -least * share * descent.slope {
            self.pairs.push_front(Arc::new(Pair {
                step,
                change,
                inverse: 1.0 / curvature,
            }));
        }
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
