//! The stiffness of hat functions on a line, in closed form (Chen, Sheng and Wang).
//!
//! The second derivative of a hat is three point loads, so an entry is nine values of the kernel's
//! fourth antiderivative. They cancel badly where hats are small, which the paper does not treat;
//! each regime therefore has its own form.

use std::f64::consts::PI;

use crate::operator::{RadialKernel, gauss};

/// The three nodes of a hat function, rising.
pub(crate) type Hat = [f64; 3];

/// An order this close to 0 or 1 takes the logarithmic form.
const NEARLY: f64 = 1e-7;

/// The operator `int (u(x) - u(x + s)) scale |s|^(-1 - order) ds` over `|s| < horizon`.
pub(crate) struct Line {
    scale: f64,
    order: f64,
    pub(crate) horizon: f64,
    /// For hats that are near, far and very far apart for their size.
    rules: [Vec<(f64, f64)>; 3],
}

impl Line {
    /// The operator that tends to `-u''` as the horizon vanishes.
    pub(crate) fn new(kernel: &RadialKernel) -> Self {
        let order = kernel.exponent - 1.0;
        Self::scaled(
            (2.0 - order) / kernel.horizon.powf(2.0 - order),
            order,
            kernel.horizon,
        )
    }

    /// `(-d^2/dx^2)^(order / 2)`, cut off at a `horizon` that may be infinite.
    pub(crate) fn fractional(order: f64, horizon: f64) -> Self {
        let ratio = libm::tgamma(0.5 + 0.5 * order) / libm::tgamma(1.0 - 0.5 * order);
        Self::scaled(
            (order - 1.0).exp2() * order * ratio / PI.sqrt(),
            order,
            horizon,
        )
    }

    fn scaled(scale: f64, order: f64, horizon: f64) -> Self {
        Self {
            scale,
            order,
            horizon,
            rules: [8, 5, 4].map(gauss::legendre),
        }
    }

    pub(crate) fn entry(&self, first: Hat, second: Hat) -> f64 {
        let (left, right) = if first[1] <= second[1] {
            (first, second)
        } else {
            (second, first)
        };
        let gap = right[0] - left[2];
        let size = (left[2] - left[0]).max(right[2] - right[0]);
        if gap >= self.horizon {
            0.0
        } else if gap >= size {
            self.apart(
                left,
                right,
                &self.rules[usize::from(gap >= 8.0 * size) + usize::from(gap >= 64.0 * size)],
            )
        } else if right[2] - left[0] <= self.horizon {
            nine_terms(left, right, |z| self.within(z))
        } else {
            let moment = self.scale * self.horizon.powf(2.0 - self.order) / (2.0 - self.order);
            moment * classical(left, right) - nine_terms(left, right, |z| self.tail(z))
        }
    }

    /// The antiderivative inside the horizon, less the constant and square that hats annihilate.
    fn within(&self, z: f64) -> f64 {
        let (a, d) = (self.order, self.horizon);
        self.scale
            * if z == 0.0 {
                0.0
            } else if a.abs() < NEARLY {
                z.powi(3) * ((d / z).ln() + 11.0 / 6.0) / 6.0
            } else if (a - 1.0).abs() < NEARLY {
                z * z * (0.5 * z.ln() - z / (6.0 * d))
            } else {
                z.powi(3) * (z.powf(-a) / ((1.0 - a) * (2.0 - a) * (3.0 - a)) - d.powf(-a) / 6.0)
                    / a
            }
    }

    /// The integral of `(s - z)^3 / 6` times the kernel from `z` to the horizon.
    fn tail(&self, z: f64) -> f64 {
        let (a, t) = (self.order, z / self.horizon);
        let power = |p: f64| {
            if p == 0.0 {
                -t.ln()
            } else {
                -(p * t.ln()).exp_m1() / p
            }
        };
        let sum = if t >= 1.0 {
            0.0
        } else if t == 0.0 {
            1.0 / (3.0 - a)
        } else {
            power(3.0 - a) - t * (3.0 * power(2.0 - a) - t * (3.0 * power(1.0 - a) - t * power(-a)))
        };
        self.scale * self.horizon.powf(3.0 - a) * sum / 6.0
    }

    /// Minus the double integral of both hats and the kernel, by Gauss's `rule`.
    fn apart(&self, left: Hat, right: Hat, rule: &[(f64, f64)]) -> f64 {
        let mut sum = 0.0;
        for (e, f) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let (outer, inner) = (left[e + 1] - left[e], right[f + 1] - right[f]);
            let offset = right[f] - left[e];
            // In each element's own coordinate, the horizon of x ends at y = `reach(x)`.
            let reach = |x: f64| ((self.horizon - offset + x * outer) / inner).min(1.0);
            let cut = |y: f64| ((offset + y * inner - self.horizon) / outer).clamp(0.0, 1.0);
            let hat = |rising: bool, t: f64| if rising { t } else { 1.0 - t };
            for (from, to) in [(cut(0.0), cut(1.0)), (cut(1.0), 1.0)] {
                for &(p, outer_weight) in rule.iter().filter(|_| from < to) {
                    let x = from + p * (to - from);
                    let term = |&(q, weight): &(f64, f64)| {
                        let y = q * reach(x);
                        weight
                            * hat(f == 0, y)
                            * (offset + y * inner - x * outer).powf(-1.0 - self.order)
                    };
                    let area = (to - from) * outer * reach(x) * inner;
                    sum +=
                        area * outer_weight * hat(e == 0, x) * rule.iter().map(term).sum::<f64>();
                }
            }
        }
        -self.scale * sum
    }
}

/// The point loads that make up the second derivative of a hat.
pub(super) fn kinks([a, b, c]: Hat) -> [f64; 3] {
    [1.0 / (b - a), -1.0 / (b - a) - 1.0 / (c - b), 1.0 / (c - b)]
}

fn nine_terms(left: Hat, right: Hat, function: impl Fn(f64) -> f64) -> f64 {
    let against_right = |x: f64| -> f64 {
        (0..3)
            .map(|q| kinks(right)[q] * function((x - right[q]).abs()))
            .sum()
    };
    (0..3)
        .map(|p| kinks(left)[p] * against_right(left[p]))
        .sum()
}

/// The entry of `-u''`.
pub(super) fn classical(left: Hat, right: Hat) -> f64 {
    (0..3)
        .filter(|&p| left[p] == right[1])
        .map(|p| -kinks(left)[p])
        .sum()
}
