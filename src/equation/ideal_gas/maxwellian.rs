//! Moments of a Maxwellian and of its slopes, in vector lanes.
//!
//! A molecule has the velocity `u` along a face's normal, `v` along the face, and internal modes `z`,
//! which make `2 / (gamma - 1)` degrees of freedom in all. It carries
//! `psi = (1, u, v, (u^2 + v^2 + z^2) / 2)`.

use pulp::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

use crate::parallel::Wide;

/// Five variables in each lane, with the normal component first among the three of a vector.
pub(super) type Lanes<S> = [Wide<S>; 5];

/// Beyond this argument erfc is below 1e-16.
const TAIL: f64 = 6.0;

/// `exp(x^2) erfc(x)` up to [`TAIL`], within 3e-11, in powers of `x / (x + 3)`: the polynomial through
/// its values at 13 Chebyshev points. No library offers erfc in vector lanes.
const SCALED_ERFC: [f64; 13] = [
    1.0,
    -3.38513750087209,
    5.61486243889086,
    -5.69595993800149,
    3.18233602661745,
    -0.368479609501466,
    -0.592253736512389,
    0.165917220603051,
    0.102153479144181,
    0.0882496591721227,
    -0.194488031404447,
    0.0996005097674664,
    -0.0167786964384298,
];

/// The molecules of a Maxwellian in `D` dimensions: all of them, or those that move one way.
pub(super) struct Maxwellian<S: Simd, const D: usize> {
    state: Lanes<S>,
    gamma: f64,
    /// Pressure over density, the variance of each velocity.
    theta: Wide<S>,
    per_density: Wide<S>,
    /// `<u^k>`
    moments: [Wide<S>; 5],
    /// The derivative of `<u>` by `theta`.
    edge: Wide<S>,
}

impl<S: Simd, const D: usize> Maxwellian<S, D> {
    #[inline(always)]
    pub(super) fn whole(state: Lanes<S>, gamma: f64) -> Self {
        let (one, zero) = (state[0].constant(1.0), state[0].constant(0.0));
        Self::new(state, gamma, state[0].recip(), one, zero)
    }

    /// The molecules whose normal velocity has this `sign`.
    #[inline(always)]
    pub(super) fn half(state: Lanes<S>, gamma: f64, sign: f64) -> Self {
        let (per_density, zero) = (state[0].recip(), state[0].constant(0.0));
        let root_lambda = (state[0] / state[4]).sqrt() * FRAC_1_SQRT_2;
        let speed = state[1] * root_lambda * sign;
        let x = speed.abs().min(zero + TAIL);
        let bell = (x * x).decay() + 1.0;
        let (t, mut scaled) = (x / (x + 3.0), zero);
        for n in 0..SCALED_ERFC.len() {
            scaled = scaled.mul_add(t, zero + SCALED_ERFC[SCALED_ERFC.len() - 1 - n]);
        }
        let tail = scaled * bell * 0.5;
        let fraction = speed.if_above(zero, -tail + 1.0, tail);
        let at_rest = bell * root_lambda * (0.5 * FRAC_2_SQRT_PI * sign);
        Self::new(state, gamma, per_density, fraction, at_rest)
    }

    /// From `<1>`, and the distribution's value where it is cut off, signed as the half is.
    #[inline(always)]
    fn new(
        state: Lanes<S>,
        gamma: f64,
        per_density: Wide<S>,
        fraction: Wide<S>,
        cut: Wide<S>,
    ) -> Self {
        let (u, theta) = (state[1], state[4] * per_density);
        let mut moments = [fraction; 5];
        moments[1] = u * fraction + theta * cut;
        for k in 2..5 {
            moments[k] = u * moments[k - 1] + theta * moments[k - 2] * (k - 1) as f64;
        }
        Self {
            state,
            gamma,
            theta,
            per_density,
            moments,
            edge: cut * 0.5,
        }
    }

    /// Half the number of a molecule's degrees of freedom other than `u`.
    #[inline(always)]
    fn transverse(&self) -> f64 {
        1.0 / (self.gamma - 1.0) - 0.5
    }

    /// `rho <psi>`
    #[inline(always)]
    pub(super) fn conserved(&self) -> Lanes<S> {
        let (m, zero) = (&self.moments, self.theta.constant(0.0));
        let energy = m[2] * 0.5 + self.theta * m[0] * self.transverse();
        self.in_fixed_frame([m[0], m[1], zero, zero, energy])
    }

    /// `rho <u (w0 + w1 (a u + b v) + w2 A) psi>` for the `weights` w, where the distribution's slopes
    /// `a` and `b` are those of the primitive variables' `slopes`, and its rate `A` conserves `psi`.
    #[inline(always)]
    pub(super) fn transport(&self, slopes: &[Lanes<S>; D], weights: [Wide<S>; 3]) -> Lanes<S> {
        let (m, [constant, in_space, in_time]) = (&self.moments, weights);
        // A slope is linear in the change of state, so A and the mean flow's part of b v are one.
        let (mut change, mut normal) = (self.rate(slopes), slopes[0]);
        for k in 0..5 {
            change[k] = change[k] * in_time;
            for a in 1..D {
                change[k] += slopes[a][k] * self.state[1 + a] * in_space;
            }
            normal[k] = normal[k] * in_space;
        }
        change[0] += self.state[0] * constant;
        change[4] += self.state[4] * constant;
        let (mut sum, along) = (self.variation::<1>(&change), self.variation::<2>(&normal));
        for k in 0..5 {
            sum[k] += along[k];
        }
        // What is left of b v, from the molecules' thermal motion along the face.
        for a in 1..D {
            let (slope, spreading) = (&slopes[a], slopes[a][1 + a] * in_space);
            let heating = (slope[4] - self.theta * slope[0]) * self.per_density;
            let pushed = m[1] * slope[4] * self.per_density
                + self.theta * (m[0] * slope[1] + self.edge * heating);
            sum[0] += spreading * m[1];
            sum[1] += spreading * m[2];
            sum[1 + a] += pushed * in_space;
            sum[4] += spreading * (m[3] * 0.5 + self.theta * m[1] * (self.transverse() + 1.0));
        }
        self.in_fixed_frame(sum)
    }

    /// The primitive variables' rates by Euler's equations, which say `<(a u + b v + A) psi> = 0`.
    #[inline(always)]
    fn rate(&self, slopes: &[Lanes<S>; D]) -> Lanes<S> {
        let mut rate = [self.theta.constant(0.0); 5];
        for a in 0..D {
            let mut loss = slopes[a];
            for k in 0..5 {
                loss[k] = loss[k] * self.state[1 + a];
            }
            loss[0] += self.state[0] * slopes[a][1 + a];
            loss[1 + a] += slopes[a][4] * self.per_density;
            loss[4] += self.state[4] * slopes[a][1 + a] * self.gamma;
            for k in 0..5 {
                rate[k] = rate[k] - loss[k];
            }
        }
        rate
    }

    /// `<u^K a psi>` for the slope `a` of this `change` of state, in the frame that moves along the face.
    #[inline(always)]
    fn variation<const K: usize>(&self, change: &Lanes<S>) -> Lanes<S> {
        let m = &self.moments;
        let relative = change[0] * self.per_density;
        let heating = change[4] * self.per_density - self.theta * relative;
        let mut varied = [relative; 3];
        for n in 0..3 {
            let k = K + n;
            let by_theta = match k {
                1 => self.edge,
                _ => m[k - 2] * (k * (k - 1) / 2) as f64,
            };
            varied[n] = relative * m[k] + change[1] * m[k - 1] * k as f64 + heating * by_theta;
        }
        let thermal = (self.theta * varied[0] + heating * m[K]) * self.transverse();
        let energy = varied[2] * 0.5 + thermal;
        let sheared = [change[2] * m[K], change[3] * m[K]];
        [varied[0], varied[1], sheared[0], sheared[1], energy]
    }

    /// Moments per mass in the frame that moves along the face with the gas, as amounts at rest.
    #[inline(always)]
    fn in_fixed_frame(&self, mut moments: Lanes<S>) -> Lanes<S> {
        for k in 2..=D {
            let carried = self.state[k] * moments[0];
            moments[4] += self.state[k] * (moments[k] + carried * 0.5);
            moments[k] += carried;
        }
        for k in 0..5 {
            moments[k] = moments[k] * self.state[0];
        }
        moments
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;
    use pulp::Scalar;

    #[test]
    fn the_fraction_of_molecules_that_move_one_way_is_half_of_erfc() {
        for n in -80..=80 {
            // With this pressure, lambda is one.
            let u = 0.1 * f64::from(n);
            let state = [1.0, u, 0.0, 0.0, 0.5].map(|value| Wide::splat(Scalar, value));
            let half = Maxwellian::<_, 1>::half(state, 1.4, 1.0);
            assert_abs_diff_eq!(half.moments[0].sum(), 0.5 * libm::erfc(-u), epsilon = 1e-11);
        }
    }
}
