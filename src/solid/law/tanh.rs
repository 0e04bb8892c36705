//! The smooth degradation of Hu and others, rescaled so that it has no jump at either end.

use super::BondLaw;

/// The integrity falls along a hyperbolic tangent whose steepness is `beta`.
pub(crate) struct Tanh {
    onset: f64,
    critical: f64,
    /// The argument's change per unit stretch.
    rate: f64,
    /// The factor that makes the ends exactly one and zero.
    scale: f64,
}

impl Tanh {
    pub(crate) fn new(onset: f64, critical: f64, beta: f64) -> Self {
        Self {
            onset,
            critical,
            rate: 2.0 * beta / (critical - onset),
            scale: 0.5 / beta.tanh(),
        }
    }
}

impl BondLaw for Tanh {
    fn onset_stretch(&self) -> f64 {
        self.onset
    }

    fn critical_stretch(&self) -> f64 {
        self.critical
    }

    fn integrity(&self, stretch: f64) -> (f64, f64) {
        let tanh = (self.rate * (stretch - 0.5 * (self.onset + self.critical))).tanh();
        (
            0.5 - self.scale * tanh,
            -self.scale * self.rate * (1.0 - tanh * tanh),
        )
    }
}
