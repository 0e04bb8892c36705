//! What is stepped in turn with a solid in dynamics, and exchanges momentum with it.

use crate::Result;
use crate::solid::Solid;

/// A medium with time steps of its own. Vectors are on the solid's slots.
pub(crate) trait Surroundings {
    /// The longest time for which its force may be held constant.
    fn interval(&self) -> f64;

    /// Advances over `span`, at whose start the solid has this `motion`. Returns the momentum that
    /// it gives the solid.
    fn advance(&mut self, motion: Motion, span: [f64; 2]) -> Result<Vec<f64>>;
}

/// A solid in the middle of a run.
#[derive(Clone, Copy)]
pub(crate) struct Motion<'a> {
    pub solid: &'a Solid,
    pub displacement: &'a [f64],
    pub velocity: &'a [f64],
}
