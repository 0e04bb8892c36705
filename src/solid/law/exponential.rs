//! Exponential softening: a steep first drop and a long tail, as concrete has.

use super::BondLaw;

/// The force decays by `beta` e-folds between the onset and the critical stretch, and is lowered
/// so that it ends at zero.
pub(crate) struct Exponential {
    pub onset: f64,
    pub critical: f64,
    pub beta: f64,
}

impl Exponential {
    /// The area under the softening branch, over that of the rectangle around it.
    pub(crate) fn fullness(beta: f64) -> f64 {
        1.0 / beta - 1.0 / beta.exp_m1()
    }
}

impl BondLaw for Exponential {
    fn onset_stretch(&self) -> f64 {
        self.onset
    }

    fn critical_stretch(&self) -> f64 {
        self.critical
    }

    fn integrity(&self, stretch: f64) -> (f64, f64) {
        let rate = self.beta / (self.critical - self.onset);
        let (decay, end) = ((rate * (self.onset - stretch)).exp(), (-self.beta).exp());
        let scale = self.onset / ((1.0 - end) * stretch);
        let integrity = scale * (decay - end);
        (integrity, -scale * rate * decay - integrity / stretch)
    }
}
