//! Linear softening.

use super::BondLaw;

/// The force falls in a straight line from its peak at the onset to zero.
pub(crate) struct Bilinear {
    pub onset: f64,
    pub critical: f64,
}

impl BondLaw for Bilinear {
    fn onset_stretch(&self) -> f64 {
        self.onset
    }

    fn critical_stretch(&self) -> f64 {
        self.critical
    }

    fn integrity(&self, stretch: f64) -> (f64, f64) {
        let steepness = self.onset / (self.critical - self.onset);
        let ratio = self.critical / stretch;
        (steepness * (ratio - 1.0), -steepness * ratio / stretch)
    }
}
