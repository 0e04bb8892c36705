//! The boundary weights of Wu and Ren (2015): point J weighs its neighbour I by `Psi_J(X_I)`.
//!
//! Psi is a non-negative basis that reproduces linear fields, so the functions of inner points vanish
//! on the boundary. The paper only cites its basis; this one has the generator that it names:
//!
//! ```text
//! Psi_J(X) = q_J / sum q,    q_J = N(|X_J - X| / r_J) (1 + 2 atan(l . (X_J - X)) / pi)
//! ```
//!
//! N is the cubic spline, and the tilt l makes `sum q_J (X_J - X)` zero.

use crate::geometry::Body;
use crate::geometry::bonds::Bond;
use crate::parallel;
use nalgebra::{Matrix3, Vector3};
use std::f64::consts::FRAC_2_PI;

/// On the boundary the tilt grows without bound. Newton's method stops when the first moment is
/// this small.
const TOLERANCE: f64 = 1e-7;
/// A tilt, per horizon, that only a point on the boundary has.
const STEEP: f64 = 1e4;
/// The support of a point on the boundary, over the horizon.
const CUT: f64 = 2.0 / 3.0;
/// Added to the Jacobian's diagonal, as a fraction of its trace.
const RIDGE: f64 = 1e-15;
/// Newton iterations for one tilt. On the boundary each gains only a constant factor.
const MOST_ITERATIONS: usize = 100;
/// Halvings of a Newton step before the tilt is taken as converged.
const MOST_HALVINGS: i32 = 20;

/// The basis at every point.
pub(super) struct Basis {
    supports: Vec<f64>,
    /// Four fields on slots: the tilt, and `sum q`.
    tilts: Vec<f64>,
}

fn window(t: f64) -> f64 {
    if t < 0.5 {
        2.0 / 3.0 + 4.0 * t * t * (t - 1.0)
    } else {
        4.0 / 3.0 * (1.0 - t).max(0.0).powi(3)
    }
}

fn generator(argument: f64) -> f64 {
    1.0 + FRAC_2_PI * argument.atan()
}

impl Basis {
    pub(super) fn new(body: &Body) -> Self {
        let mut basis = Self::with(body, body.horizons.clone());
        for slot in 0..body.slots() {
            if basis.tilt(slot).norm() * body.horizons[slot] > STEEP {
                basis.supports[slot] *= CUT;
            }
        }
        Self::with(body, basis.supports)
    }

    fn with(body: &Body, supports: Vec<f64>) -> Self {
        let solve = |slot: usize| {
            let horizon = body.horizons[slot];
            let sample = |bond: Bond| {
                (
                    Vector3::from(bond.xi) / horizon,
                    window(bond.length / supports[bond.far]),
                )
            };
            let samples: Vec<_> = body.bonds.family(slot).map(sample).collect();
            let tilt = solve_tilt(&samples);
            let others: f64 = samples
                .iter()
                .map(|(xi, window)| window * generator(tilt.dot(xi)))
                .sum();
            (tilt / horizon).push(window(0.0) + others)
        };
        let solved = parallel::ranges(body.slots(), 256, |slots| {
            slots.map(solve).collect::<Vec<_>>()
        })
        .concat();
        let mut tilts: Vec<f64> = (0..4)
            .flat_map(|n| solved.iter().map(move |values| values[n]))
            .collect();
        body.halo.exchange(&mut tilts);
        Self { supports, tilts }
    }

    fn tilt(&self, slot: usize) -> Vector3<f64> {
        Vector3::from_fn(|a, _| self.tilts[a * self.supports.len() + slot])
    }

    /// The function of the point in slot `owner`, at the one in `slot`.
    pub(super) fn value(&self, body: &Body, owner: usize, slot: usize) -> f64 {
        let xi = Vector3::from(body.position(owner)) - Vector3::from(body.position(slot));
        let generated = generator(self.tilt(slot).dot(&xi));
        if generated < 1.0 / STEEP {
            return 0.0;
        }
        window(xi.norm() / self.supports[owner]) * generated
            / self.tilts[3 * self.supports.len() + slot]
    }
}

/// The tilt that cancels the first moment of bonds and their windows, by Newton's method.
fn solve_tilt(samples: &[(Vector3<f64>, f64)]) -> Vector3<f64> {
    let moment = |tilt: &Vector3<f64>| -> Vector3<f64> {
        samples
            .iter()
            .map(|(xi, window)| xi * (window * generator(tilt.dot(xi))))
            .sum()
    };
    let mut tilt = Vector3::zeros();
    for _ in 0..MOST_ITERATIONS {
        let residual = moment(&tilt);
        if residual.norm() < TOLERANCE {
            break;
        }
        let slope = |(xi, window): &(Vector3<f64>, f64)| {
            xi * xi.transpose() * (FRAC_2_PI * window / (1.0 + tilt.dot(xi).powi(2)))
        };
        let jacobian: Matrix3<f64> = samples.iter().map(slope).sum();
        // The ridge stands in for axes along which the family has no extent.
        let ridge = Matrix3::identity() * (RIDGE * jacobian.trace());
        let Some(step) = (jacobian + ridge)
            .cholesky()
            .map(|factor| factor.solve(&residual))
        else {
            break;
        };
        let mut shorter = (0..MOST_HALVINGS).map(|halvings| tilt - step * 0.5f64.powi(halvings));
        match shorter.find(|next| moment(next).norm() < residual.norm()) {
            Some(next) => tilt = next,
            None => break,
        }
    }
    tilt
}
