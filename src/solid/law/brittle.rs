//! The prototype microelastic brittle bond of Silling and Askari (2005).

use super::BondLaw;

/// Undamaged up to the critical stretch, and broken beyond it.
pub(crate) struct Brittle {
    pub critical: f64,
}

impl BondLaw for Brittle {
    fn onset_stretch(&self) -> f64 {
        self.critical
    }

    fn critical_stretch(&self) -> f64 {
        self.critical
    }

    fn integrity(&self, _: f64) -> (f64, f64) {
        (1.0, 0.0)
    }
}
