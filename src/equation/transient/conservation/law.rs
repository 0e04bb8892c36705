//! Conservation laws, each with its flux split into the parts that travel either way.

use crate::equation::ideal_gas::{Conserved, GasState};
use crate::equation::transient::bonds::dot;
use crate::geometry::Field;

/// What is conserved, and how it moves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Law {
    /// `du/dt + div(velocity u) = source`
    Advection {
        /// One component per axis.
        velocity: Vec<Field>,
    },
    /// `du/dt + div(velocity u^2 / 2) = source`; the classical equation has a velocity of 1.
    Burgers {
        /// One component per axis.
        velocity: Vec<Field>,
    },
    /// An ideal gas. Its state is given as the density, the velocity's components and the pressure.
    Euler {
        /// The ratio of specific heats.
        gamma: f64,
    },
}

impl GasState {
    /// Van Leer's (1982) splitting of the flux through a face with unit normal `n`.
    fn split(&self, gamma: f64, n: [f64; 3]) -> [Conserved; 2] {
        let (u, c) = (dot(self.velocity, n), self.sound_speed(gamma));
        if u.abs() >= c {
            let mut flux = self.conserved(gamma).map(|q| q * u);
            (0..3).for_each(|a| flux[1 + a] += self.pressure * n[a]);
            flux[4] += self.pressure * u;
            return if u > 0.0 {
                [flux, [0.0; 5]]
            } else {
                [[0.0; 5], flux]
            };
        }
        let tangential = 0.5 * (dot(self.velocity, self.velocity) - u * u);
        [1.0, -1.0].map(|s| {
            let mass = s * self.density * (u + s * c).powi(2) / (4.0 * c);
            let z = (gamma - 1.0) * u + 2.0 * s * c;
            let [x, y, w] = [0, 1, 2].map(|a| self.velocity[a] + (z / gamma - u) * n[a]);
            [
                1.0,
                x,
                y,
                w,
                z * z / (2.0 * (gamma * gamma - 1.0)) + tangential,
            ]
            .map(|part| mass * part)
        })
    }

    /// The speed that limits the step. In subsonic flow the split fluxes carry more than the fastest
    /// wave does, by the factor in van Leer's stability condition.
    fn speed(&self, gamma: f64, n: [f64; 3]) -> f64 {
        let (u, c) = (dot(self.velocity, n).abs(), self.sound_speed(gamma));
        (u + c) * (gamma + 3.0) / (2.0 * gamma + (u / c).min(1.0) * (3.0 - gamma))
    }
}

impl Law {
    /// The parts of the flux along `n` that travel with it and against it. A scalar law's
    /// `velocity` is that at the node.
    #[inline]
    pub(super) fn split(&self, q: &Conserved, velocity: [f64; 3], n: [f64; 3]) -> [Conserved; 2] {
        let along = dot(velocity, n);
        let (flux, forward) = match self {
            Self::Advection { .. } => (along * q[0], along > 0.0),
            // Splitting the flux, rather than choosing a side by the sign of u, keeps it conservative.
            Self::Burgers { .. } => (0.5 * along * q[0] * q[0], along * q[0] > 0.0),
            Self::Euler { gamma } => return GasState::new(q, *gamma).split(*gamma, n),
        };
        [forward, !forward].map(|goes| [if goes { flux } else { 0.0 }, 0.0, 0.0, 0.0, 0.0])
    }

    /// How fast signals cross a face with unit normal `n`.
    pub(super) fn speed(&self, q: &Conserved, velocity: [f64; 3], n: [f64; 3]) -> f64 {
        match self {
            Self::Advection { .. } => dot(velocity, n).abs(),
            Self::Burgers { .. } => (dot(velocity, n) * q[0]).abs(),
            Self::Euler { gamma } => GasState::new(q, *gamma).speed(*gamma, n),
        }
    }

    /// The number of values that give a state in `dimension` axes.
    pub(super) fn values(&self, dimension: usize) -> usize {
        if matches!(self, Self::Euler { .. }) {
            dimension + 2
        } else {
            1
        }
    }

    /// The state that these values give.
    pub(super) fn conserved(&self, values: &[f64]) -> Conserved {
        let q = spread(values);
        match self {
            Self::Euler { gamma } => GasState::from(q).conserved(*gamma),
            _ => q,
        }
    }
}

/// One value, or those of a gas in any dimension, in their places among five. A scalar law has the first.
pub(super) fn spread(values: &[f64]) -> Conserved {
    let mut q = [0.0; 5];
    q[..values.len()].copy_from_slice(values);
    if values.len() > 1 {
        q.swap(values.len() - 1, 4);
    }
    q
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn the_split_fluxes_of_a_gas_add_up_to_its_flux_at_any_mach_number() {
        let n = [0.6, 0.0, 0.8];
        for speed in [-4.0, -0.7, 0.0, 0.3, 5.0] {
            let gas = GasState {
                density: 1.3,
                velocity: [speed, 0.4, 0.5 * speed],
                pressure: 0.9,
            };
            let ([forward, backward], q, u) =
                (gas.split(1.4, n), gas.conserved(1.4), dot(gas.velocity, n));
            let work = [0.0, n[0], n[1], n[2], u].map(|factor| gas.pressure * factor);
            for k in 0..5 {
                assert_relative_eq!(
                    forward[k] + backward[k],
                    q[k] * u + work[k],
                    epsilon = 1e-12
                );
            }
            assert!(forward[0] >= 0.0 && backward[0] <= 0.0);
        }
    }
}
