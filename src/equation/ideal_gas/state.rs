//! The state of an ideal gas, in primitive and in conserved variables.

use crate::{Error, Result};

/// Density, three momenta and total energy, each per volume.
pub(crate) type Conserved = [f64; 5];

/// Density, three velocities and pressure.
pub(crate) type Primitive = [f64; 5];

/// The state of an ideal gas.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GasState {
    pub(crate) density: f64,
    pub(crate) velocity: [f64; 3],
    pub(crate) pressure: f64,
}

impl GasState {
    #[inline]
    pub(crate) fn new(q: &Conserved, gamma: f64) -> Self {
        let velocity = [q[1] / q[0], q[2] / q[0], q[3] / q[0]];
        Self {
            density: q[0],
            velocity,
            pressure: (gamma - 1.0) * (q[4] - 0.5 * q[0] * square(velocity)),
        }
    }

    #[inline]
    pub(crate) fn conserved(&self, gamma: f64) -> Conserved {
        let [u, v, w] = self.velocity.map(|v| self.density * v);
        let energy = self.pressure / (gamma - 1.0) + 0.5 * self.density * square(self.velocity);
        [self.density, u, v, w, energy]
    }

    #[inline]
    pub(crate) fn primitive(&self) -> Primitive {
        let [u, v, w] = self.velocity;
        [self.density, u, v, w, self.pressure]
    }

    #[inline]
    pub(crate) fn sound_speed(&self, gamma: f64) -> f64 {
        (gamma * self.pressure / self.density).sqrt()
    }
}

impl From<Primitive> for GasState {
    #[inline]
    fn from([density, u, v, w, pressure]: Primitive) -> Self {
        Self {
            density,
            velocity: [u, v, w],
            pressure,
        }
    }
}

#[inline]
pub(crate) fn is_physical(state: &Primitive) -> bool {
    state[0] > 0.0 && state[4] > 0.0 && state.iter().sum::<f64>().is_finite()
}

fn square([u, v, w]: [f64; 3]) -> f64 {
    u * u + v * v + w * w
}

/// Refuses a ratio of specific heats that would leave a molecule less than one degree of freedom.
pub(crate) fn check_gamma(place: &str, gamma: f64) -> Result<()> {
    if gamma > 1.0 && gamma <= 3.0 {
        return Ok(());
    }
    Err(Error::input(
        place,
        format!("no ideal gas has a gamma of {gamma}"),
        "give a value above 1 and at most 3",
    ))
}

pub(crate) fn check_viscosity(place: &str, viscosity: f64) -> Result<()> {
    if viscosity >= 0.0 && viscosity.is_finite() {
        return Ok(());
    }
    Err(Error::input(
        place,
        format!("no gas has a viscosity of {viscosity}"),
        "give a positive number, or zero for none",
    ))
}
