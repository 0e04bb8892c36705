//! Compressible gases that load a solid: on a fixed grid, or as particles.
//!
//! A [`Coupling`](crate::run::Coupling) steps one together with the solid.

mod grid;
mod particles;
mod solver;

pub use grid::{GridGas, GridSide};
pub use particles::{Explosive, ParticleGas};
pub(crate) use solver::GasSolver;
pub use solver::{GasFields, Totals};

use crate::Result;
use crate::geometry::Obstacle;

/// A gas, and how it is discretised.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Gas {
    /// By finite volumes on a fixed grid.
    Grid(GridGas),
    /// By particles that move with it.
    Particles(ParticleGas),
}

impl Gas {
    /// Whether it needs to know which cells of the solid are joined.
    pub(crate) fn is_on_grid(&self) -> bool {
        !matches!(self, Self::Particles(_))
    }

    /// Sets it at t = 0 beside the `solid`.
    pub(crate) fn start(self, solid: &Obstacle) -> Result<Box<dyn GasSolver>> {
        Ok(match self {
            Self::Grid(gas) => Box::new(gas.start(solid)?),
            Self::Particles(gas) => Box::new(gas.start(solid)?),
        })
    }
}

impl From<GridGas> for Gas {
    fn from(gas: GridGas) -> Self {
        Self::Grid(gas)
    }
}

impl From<ParticleGas> for Gas {
    fn from(gas: ParticleGas) -> Self {
        Self::Particles(gas)
    }
}
