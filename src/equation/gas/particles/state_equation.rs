//! The pressure of a gas, from its density and its internal energy per unit mass.

use crate::{Error, Result};

/// The products of a detonation, by the equation of Jones, Wilkins and Lee. With `v = density / rho`,
///
/// ```text
/// p = a (1 - omega / (r1 v)) exp(-r1 v) + b (1 - omega / (r2 v)) exp(-r2 v) + omega rho e
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Explosive {
    density: f64,
    energy: f64,
    /// `a` with `r1`, and `b` with `r2`.
    terms: [[f64; 2]; 2],
    omega: f64,
}

impl Explosive {
    /// From the charge's `density`, the `energy` that a unit volume of it sets free, and the constants
    /// in the order of the usual tables.
    pub fn new(density: f64, energy: f64, [a, b, r1, r2, omega]: [f64; 5]) -> Self {
        Self {
            density,
            energy,
            terms: [[a, r1], [b, r2]],
            omega,
        }
    }

    pub(super) fn density(&self) -> f64 {
        self.density
    }

    /// Per unit mass.
    pub(super) fn specific_energy(&self) -> f64 {
        self.energy / self.density
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum StateEquation {
    Ideal { gamma: f64 },
    Jwl(Explosive),
}

impl StateEquation {
    pub(super) fn check(&self) -> Result<()> {
        match *self {
            Self::Ideal { gamma } if gamma > 1.0 && gamma <= 3.0 => Ok(()),
            Self::Ideal { gamma } => Err(Error::input(
                "gas.gamma",
                format!("no ideal gas has a gamma of {gamma}"),
                "give a value above 1 and at most 3",
            )),
            Self::Jwl(explosive) => {
                let [[a, r1], [b, r2]] = explosive.terms;
                let constants = [
                    ("density", explosive.density),
                    ("energy", explosive.energy),
                    ("a", a),
                    ("b", b),
                    ("r1", r1),
                    ("r2", r2),
                    ("omega", explosive.omega),
                ];
                constants.into_iter().try_for_each(|(key, value)| {
                    Error::positive(format!("gas.explosive.{key}"), value).map(drop)
                })
            }
        }
    }

    /// Both have the form `p = cold(rho) + omega rho e`. This gives `cold`, its derivative and `omega`.
    fn terms(&self, density: f64) -> [f64; 3] {
        match *self {
            Self::Ideal { gamma } => [0.0, 0.0, gamma - 1.0],
            Self::Jwl(explosive) => {
                let (v, omega) = (explosive.density / density, explosive.omega);
                let [mut cold, mut slope] = [0.0; 2];
                for [factor, r] in explosive.terms {
                    let decay = factor * (-r * v).exp();
                    cold += decay * (1.0 - omega / (r * v));
                    slope += decay * (r * v - omega - omega / (r * v)) / density;
                }
                [cold, slope, omega]
            }
        }
    }

    pub(super) fn pressure(&self, density: f64, energy: f64) -> f64 {
        let [cold, _, omega] = self.terms(density);
        cold + omega * density * energy
    }

    pub(super) fn energy(&self, density: f64, pressure: f64) -> f64 {
        let [cold, _, omega] = self.terms(density);
        (pressure - cold) / (omega * density)
    }

    pub(super) fn sound_speed(&self, density: f64, energy: f64) -> f64 {
        let [cold, slope, omega] = self.terms(density);
        let square = slope + omega * (1.0 + omega) * energy + omega * cold / density;
        square.max(0.0).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn the_speed_of_sound_is_the_slope_of_the_isentrope() {
        let charge = Explosive::new(1601.0, 8.7e9, [5.98e11, 1.38e9, 4.5, 1.5, 0.32]);
        for gas in [
            StateEquation::Jwl(charge),
            StateEquation::Ideal { gamma: 1.4 },
        ] {
            for density in [2000.0, 1601.0, 500.0, 2.0] {
                let (energy, change) = (4e6, 1e-6 * density);
                let pressure = gas.pressure(density, energy);
                let heating = pressure / (density * density) * change;
                let [below, above] =
                    [-1.0, 1.0].map(|s| gas.pressure(density + s * change, energy + s * heating));
                let expected = ((above - below) / (2.0 * change)).sqrt();
                assert_relative_eq!(
                    gas.sound_speed(density, energy),
                    expected,
                    max_relative = 1e-6
                );
                assert_relative_eq!(gas.energy(density, pressure), energy, max_relative = 1e-12);
            }
        }
    }
}
