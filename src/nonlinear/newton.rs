//! Newton's method for any system of equations.
//!
//! The line search is a watchdog (Chamberlain and others, 1982), which argmin does not have. Full
//! steps that raise the residual are tolerated for a while: a slender body that rotates overshoots
//! on its way to the solution, and cutting those steps would cost it dozens of iterations.

use super::line_search::SUFFICIENT_DECREASE;
use crate::linear::{Breakdown, vector};

/// A step that is a thousandth of Newton's and still no better will not become so.
const MOST_HALVINGS: i32 = 10;
/// The loosest relative accuracy of a linear solve. A looser one costs more Newton iterations than
/// it saves linear ones.
const LOOSEST_FORCING: f64 = 1e-3;
/// The last linear solve aims at this fraction of the tolerance, which leaves room for nonlinearity.
const SAFETY: f64 = 0.3;

/// A system of equations, as Newton's method sees it.
pub(crate) trait Equations {
    /// Writes the residual at `x`, and returns its size on the scale of the tolerance. A size that
    /// is not finite makes the line search step back.
    fn residual(&mut self, x: &[f64], r: &mut [f64]) -> f64;

    /// Solves `J dx = r` with the Jacobian at `x`, which is where the residual was last taken.
    /// It is enough to reduce the linear residual by the factor `accuracy`.
    fn correction(
        &mut self,
        x: &[f64],
        r: &[f64],
        dx: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown>;
}

/// Why Newton's method stopped short.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Divergence {
    #[error("{0}")]
    Linear(#[from] Breakdown),
    #[error("the residual stayed at {0:.1e}")]
    Stalled(f64),
}

/// When to stop, and how long to trust full steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Newton {
    pub tolerance: f64,
    pub max_iterations: usize,
    /// How many full steps may pass without a new lowest residual. Zero is plain backtracking.
    pub patience: usize,
}

impl Newton {
    /// Improves `x` until the residual meets the tolerance, and returns that residual, which is
    /// the last one taken. Each correction adds one to `iterations`.
    pub(crate) fn solve(
        &self,
        equations: &mut impl Equations,
        x: &mut [f64],
        iterations: &mut usize,
    ) -> Result<f64, Divergence> {
        let mut r = vec![0.0; x.len()];
        let mut size = equations.residual(x, &mut r);
        if size <= self.tolerance {
            return Ok(size);
        }
        let [mut dx, mut best_x, mut best_dx] = [(); 3].map(|()| vec![0.0; x.len()]);
        let (mut best, mut waited) = (f64::INFINITY, 0);
        for _ in 0..self.max_iterations {
            if !size.is_finite() {
                break;
            }
            *iterations += 1;
            dx.fill(0.0);
            equations.correction(x, &r, &mut dx, self.accuracy(size))?;
            if size < best {
                (best, waited) = (size, 0);
                best_x.copy_from_slice(x);
                best_dx.copy_from_slice(&dx);
            }
            vector::axpy(x, -1.0, &dx);
            size = equations.residual(x, &mut r);
            waited += 1;
            if !size.is_finite() || (size >= best && waited > self.patience) {
                let shorter = (1..=MOST_HALVINGS)
                    .map(|halvings| 0.5f64.powi(halvings))
                    .find(|&length| {
                        vector::offset(x, &best_x, -length, &best_dx);
                        size = equations.residual(x, &mut r);
                        size < (1.0 - SUFFICIENT_DECREASE * length) * best
                    });
                shorter.ok_or(Divergence::Stalled(best))?;
            }
            if size <= self.tolerance {
                return Ok(size);
            }
        }
        Err(Divergence::Stalled(size))
    }

    /// The forcing term: in step with the residual, which keeps convergence quadratic, but never
    /// tighter than the tolerance needs.
    fn accuracy(&self, size: f64) -> f64 {
        size.min(LOOSEST_FORCING / size.max(1.0))
            .max(SAFETY * self.tolerance / size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Full Newton steps on the arctangent diverge from beyond 1.392.
    struct Arctangent;

    impl Equations for Arctangent {
        fn residual(&mut self, x: &[f64], r: &mut [f64]) -> f64 {
            r[0] = x[0].atan();
            r[0].abs()
        }

        fn correction(
            &mut self,
            x: &[f64],
            r: &[f64],
            dx: &mut [f64],
            _: f64,
        ) -> Result<(), Breakdown> {
            dx[0] = r[0] * (1.0 + x[0] * x[0]);
            Ok(())
        }
    }

    #[test]
    fn the_line_search_rescues_a_diverging_iteration() {
        for patience in [0, 3] {
            let (mut x, mut iterations) = ([3.0], 0);
            let newton = Newton {
                tolerance: 1e-12,
                max_iterations: 20,
                patience,
            };
            newton
                .solve(&mut Arctangent, &mut x, &mut iterations)
                .unwrap();
            assert!(x[0].abs() < 1e-12 && iterations <= 5 + patience);
        }
    }

    /// `x^2 + 1 = 0` has no real root.
    #[test]
    fn an_equation_without_a_root_is_reported_as_stalled() {
        struct NoRoot;
        impl Equations for NoRoot {
            fn residual(&mut self, x: &[f64], r: &mut [f64]) -> f64 {
                r[0] = x[0] * x[0] + 1.0;
                r[0]
            }

            fn correction(
                &mut self,
                x: &[f64],
                r: &[f64],
                dx: &mut [f64],
                _: f64,
            ) -> Result<(), Breakdown> {
                dx[0] = r[0] / (2.0 * x[0]);
                Ok(())
            }
        }
        let newton = Newton {
            tolerance: 1e-6,
            max_iterations: 50,
            patience: 2,
        };
        let solved = newton.solve(&mut NoRoot, &mut [3.0], &mut 0);
        assert!(matches!(solved, Err(Divergence::Stalled(least)) if least >= 1.0));
    }
}
