//! A gas on a fixed Cartesian grid, after Han, Hu, Xiao and Zhang: finite volumes with the gas-kinetic
//! flux, and ghost cells behind the outline of an immersed solid.

mod balance;
mod cells;
mod cover;
mod filling;
mod ghosts;
mod loads;
mod outline;
mod settings;
mod sides;
mod step;
#[cfg(test)]
mod tests;
mod volumes;

pub use settings::{GridGas, GridSide};

use super::solver::GasSolver;
use crate::Result;
use crate::geometry::Obstacle;

impl GridGas {
    /// Sets the gas at t = 0 in every cell that the `solid` does not cover.
    pub(crate) fn start(self, solid: &Obstacle) -> Result<impl GasSolver + use<>> {
        step::GridSolver::new(self, solid)
    }
}
