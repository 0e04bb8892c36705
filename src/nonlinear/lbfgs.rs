//! Preconditioned L-BFGS (Nocedal, 1980): search directions from the last few steps and the changes
//! of the gradient over them.
//!
//! Written by hand because argmin's takes no preconditioner and cannot sum across processes.

use crate::linear::{single, vector};
use crate::parallel::Halo;
use std::{collections::VecDeque, sync::Arc};

/// More pairs save fewer iterations than they cost.
const PAIRS: usize = 6;
/// A pair is kept if the slope has risen over its step by this fraction of what it was. That is
/// Wolfe's curvature condition, and keeps the approximate Hessian positive definite.
const LEAST_CURVATURE: f64 = 1e-3;
/// The same for a step that the line search shortened. The function has kinks along such a step, and
/// if it was nearly flat on average, learning that would make the next step far too long.
const LEAST_CURVATURE_IF_SHORTENED: f64 = 0.4;
/// The fraction of the expected curvature that Powell's damping gives a step without any.
const DAMPED_CURVATURE: f64 = 0.2;

/// A step `s` and the change `y` of the gradient over it, scaled alike so that `s . y = 1`. That
/// keeps them within the range of single precision, whatever the units.
#[derive(Clone)]
struct Pair {
    step: Vec<f32>,
    change: Vec<f32>,
}

/// The L-BFGS history. It affects the direction and not the minimum, so single precision serves, and
/// halves what an iteration reads.
#[derive(Default)]
pub(crate) struct LbfgsHistory {
    /// Newest first.
    pairs: VecDeque<Arc<Pair>>,
    spare_vectors: [Vec<f64>; 2],
    spare_pair: Option<Pair>,
}

/// A direction in which the function decreases.
pub(crate) struct Direction {
    pub step: Vec<f64>,
    /// The derivative of the function along the step.
    pub slope: f64,
    /// At the start of the step.
    gradient: Vec<f64>,
}

/// A clone shares the pairs, and so costs next to nothing.
impl Clone for LbfgsHistory {
    fn clone(&self) -> Self {
        Self {
            pairs: self.pairs.clone(),
            ..Self::default()
        }
    }
}

impl LbfgsHistory {
    pub(crate) fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub(crate) fn clear(&mut self) {
        self.pairs.clear();
    }

    /// `[s, y]` of each pair, newest first.
    pub(crate) fn to_pairs(&self) -> Vec<[Vec<f64>; 2]> {
        let widen = |vector: &Vec<f32>| vector.iter().copied().map(f64::from).collect();
        let pairs = self.pairs.iter();
        pairs
            .map(|pair| [&pair.step, &pair.change].map(widen))
            .collect()
    }

    /// The inverse of [`Self::to_pairs`].
    pub(crate) fn from_pairs(pairs: &[[Vec<f64>; 2]]) -> Self {
        let narrow = |vector: &[f64]| vector.iter().map(|&entry| entry as f32).collect();
        let pairs = pairs.iter().map(|[step, change]| Pair {
            step: narrow(step),
            change: narrow(change),
        });
        Self {
            pairs: pairs.map(Arc::new).collect(),
            ..Self::default()
        }
    }

    /// The two-loop recursion, with `precondition` as the initial inverse Hessian. `None` if the
    /// result is not a descent direction.
    pub(crate) fn direction(
        &mut self,
        halo: &Halo,
        gradient: &[f64],
        precondition: impl FnOnce(&[f64], &mut [f64]),
    ) -> Option<Direction> {
        if self.pairs.len() >= PAIRS {
            self.spare_pair = self.pairs.pop_back().and_then(Arc::into_inner);
        }
        let [mut step, mut q] = std::mem::take(&mut self.spare_vectors);
        step.resize(gradient.len(), 0.0);
        q.resize(gradient.len(), 0.0);
        vector::update(&mut q, [gradient], |_, [g]| -g);
        let alphas = self.pairs.iter().map(|pair| {
            let alpha = halo.dot_single(&pair.step, &q);
            single::axpy(&mut q, -alpha, &pair.change);
            alpha
        });
        let alphas: Vec<f64> = alphas.collect();
        precondition(&q, &mut step);
        for (pair, alpha) in self.pairs.iter().zip(alphas).rev() {
            let beta = halo.dot_single(&pair.change, &step);
            single::axpy(&mut step, alpha - beta, &pair.step);
        }
        let slope = halo.dot(gradient, &step);
        q.copy_from_slice(gradient);
        (slope < 0.0).then_some(Direction {
            step,
            slope,
            gradient: q,
        })
    }

    /// [`Self::update`] with the damping of Powell (1978). Where a full step has met no curvature, the
    /// next one is longer along it, which is what leads away from a saddle.
    pub(crate) fn update_damped(
        &mut self,
        halo: &Halo,
        direction: Direction,
        length: f64,
        gradient: &[f64],
    ) {
        // As a fraction of the curvature that was expected.
        let curvature = 1.0 - halo.dot(&direction.step, gradient) / direction.slope;
        if length < 1.0 || curvature > LEAST_CURVATURE {
            return self.update(halo, direction, length, gradient);
        }
        // The mix of the gradient that was found with the zero that was expected.
        let mut damped = gradient.to_vec();
        vector::scale(&mut damped, (1.0 - DAMPED_CURVATURE) / (1.0 - curvature));
        self.update(halo, direction, length, &damped);
    }

    /// Records that a step of `length` along `direction` has led to `gradient`.
    pub(crate) fn update(
        &mut self,
        halo: &Halo,
        direction: Direction,
        length: f64,
        gradient: &[f64],
    ) {
        let (step, mut change) = (direction.step, direction.gradient);
        vector::update(&mut change, [gradient], |before, [after]| after - before);
        let least = if length < 1.0 {
            LEAST_CURVATURE_IF_SHORTENED
        } else {
            LEAST_CURVATURE
        };
        let curvature = length * halo.dot(&step, &change);
        if curvature > -least * length * direction.slope {
            let mut pair = self.spare_pair.take().unwrap_or_else(|| Pair {
                step: vec![0.0; step.len()],
                change: vec![0.0; step.len()],
            });
            let scale = curvature.sqrt().recip();
            single::narrow(&mut pair.step, length * scale, &step);
            single::narrow(&mut pair.change, scale, &change);
            self.pairs.push_front(Arc::new(pair));
        }
        self.spare_vectors = [step, change];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nonlinear::line_search::backtrack;

    /// Down a plane, each full step is followed by one that is five times as long.
    #[test]
    fn damping_lengthens_steps_that_meet_no_curvature() {
        let (halo, mut history, gradient) = (Halo::default(), LbfgsHistory::default(), [1.0, 0.0]);
        for expected in [-1.0, -5.0, -25.0] {
            let direction = history
                .direction(&halo, &gradient, |r, z| z.copy_from_slice(r))
                .unwrap();
            approx::assert_relative_eq!(direction.step[0], expected, max_relative = 1e-5);
            history.update_damped(&halo, direction, 1.0, &gradient);
        }
    }

    /// Moves `x` to where the gradient of `function` vanishes, and returns the iterations taken.
    fn minimise(
        function: impl Fn(&[f64]) -> (f64, Vec<f64>),
        precondition: impl Fn(&[f64], &mut [f64]),
        x: &mut [f64],
    ) -> usize {
        let (halo, mut history) = (Halo::default(), LbfgsHistory::default());
        for iteration in 0..500 {
            let ((value, gradient), start) = (function(x), x.to_vec());
            if vector::norm(&gradient) < 1e-6 {
                return iteration;
            }
            let direction = history.direction(&halo, &gradient, &precondition).unwrap();
            let found = backtrack(direction.slope, 1.0, |&mut length| {
                vector::offset(x, &start, length, &direction.step);
                function(x).0 - value
            });
            history.update(&halo, direction, found.unwrap().length, &function(x).1);
        }
        panic!("no minimum near {x:?}");
    }

    /// Half the sum of `(n + 1) x_n^2`.
    fn quadratic(x: &[f64]) -> (f64, Vec<f64>) {
        let gradient: Vec<f64> = (1..).zip(x).map(|(n, x)| f64::from(n) * x).collect();
        (0.5 * vector::dot(x, &gradient), gradient)
    }

    /// Steepest descent needs thousands of iterations for the minimum at (1, 1).
    #[test]
    fn it_follows_the_valley_of_rosenbrocks_function() {
        let rosenbrock = |x: &[f64]| {
            let (a, b) = (1.0 - x[0], x[1] - x[0] * x[0]);
            let gradient = vec![-2.0 * a - 400.0 * x[0] * b, 200.0 * b];
            (a * a + 100.0 * b * b, gradient)
        };
        let mut x = [-1.2, 1.0];
        let iterations = minimise(rosenbrock, |r, z| z.copy_from_slice(r), &mut x);
        assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-5), "{x:?}");
        assert!(iterations < 80, "{iterations}");
    }

    #[test]
    fn an_exact_preconditioner_takes_one_iteration() {
        let inverse = |r: &[f64], z: &mut [f64]| {
            (0..r.len()).for_each(|n| z[n] = r[n] / (n + 1) as f64);
        };
        assert_eq!(minimise(quadratic, inverse, &mut [1.0; 50]), 1);
    }

    /// Every quasi-Newton update satisfies `H y = s`, so the direction for the gradient `y` is `-s`.
    #[test]
    fn a_restored_history_satisfies_the_secant_equation() {
        let (halo, mut history) = (Halo::default(), LbfgsHistory::default());
        let identity = |r: &[f64], z: &mut [f64]| z.copy_from_slice(r);
        let (mut x, before) = ([1.0; 4], quadratic(&[1.0; 4]).1);
        let direction = history.direction(&halo, &before, identity).unwrap();
        let s = direction.step.clone();
        vector::axpy(&mut x, 1.0, &s);
        history.update(&halo, direction, 1.0, &quadratic(&x).1);

        let mut restored = LbfgsHistory::from_pairs(&history.to_pairs());
        let y = quadratic(&s).1;
        let mut sum = restored.direction(&halo, &y, identity).unwrap().step;
        vector::axpy(&mut sum, 1.0, &s);
        assert!(vector::norm(&sum) < 1e-5 * vector::norm(&s), "{sum:?}");
    }
}
