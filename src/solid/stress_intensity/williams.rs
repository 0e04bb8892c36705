//! Plane elasticity, and Williams' fields at the tip of a crack that lies along the negative x axis.

use nalgebra::{Matrix2, Vector2};
use std::f64::consts::TAU;

/// Lamé's constants, reduced for plane stress if that is the case.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hooke {
    pub lambda: f64,
    pub mu: f64,
}

impl Hooke {
    /// The stress for a displacement's `gradient`.
    pub(super) fn stress(&self, gradient: &Matrix2<f64>) -> Matrix2<f64> {
        Matrix2::identity() * (self.lambda * gradient.trace())
            + (gradient + gradient.transpose()) * self.mu
    }

    /// The modulus E' in `J = K^2 / E'`.
    pub(super) fn plane_modulus(&self) -> f64 {
        4.0 * self.mu * (self.lambda + self.mu) / (self.lambda + 2.0 * self.mu)
    }

    /// The gradients of the displacement for a unit K_I and a unit K_II, at polar coordinates.
    pub(super) fn williams(&self, radius: f64, angle: f64) -> [Matrix2<f64>; 2] {
        let kappa = (self.lambda + 3.0 * self.mu) / (self.lambda + self.mu);
        let ((s, c), (sin, cos)) = ((0.5 * angle).sin_cos(), angle.sin_cos());
        // The displacement is `sqrt(r / 2 pi) / (2 mu)` times a function of the angle. These are
        // that function and its derivative.
        let (both, more, less) = (kappa - cos, kappa + 2.0 + cos, kappa - 2.0 + cos);
        let modes = [
            [
                [c * both, s * both],
                [c * sin - 0.5 * s * both, s * sin + 0.5 * c * both],
            ],
            [
                [s * more, -c * less],
                [0.5 * c * more - s * sin, 0.5 * s * less + c * sin],
            ],
        ];
        modes.map(|mode| {
            let [value, slope] = mode.map(Vector2::from);
            let columns = [
                value * (0.5 * cos) - slope * sin,
                value * (0.5 * sin) + slope * cos,
            ];
            Matrix2::from_columns(&columns) / (2.0 * self.mu * (TAU * radius).sqrt())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    /// By the definition of K, the traction ahead of the tip is `K / sqrt(2 pi r)`.
    #[test]
    fn the_faces_are_free_and_the_traction_ahead_defines_the_factors() {
        let hooke = Hooke {
            lambda: 1.3,
            mu: 0.7,
        };
        for (angle, size) in [(0.0, 1.0), (PI, 0.0), (-PI, 0.0)] {
            let [one, two] = hooke
                .williams(1.0 / TAU, angle)
                .map(|mode| hooke.stress(&mode) * Vector2::y());
            assert!(
                (one - Vector2::y() * size).norm() + (two - Vector2::x() * size).norm() < 1e-12
            );
        }
    }
}
