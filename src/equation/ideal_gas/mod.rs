//! An ideal gas, for the Euler equations and for the gas around a solid alike.

mod kinetic;
mod maxwellian;
mod reconstruction;
mod state;

pub(crate) use kinetic::KineticFlux;
pub(crate) use reconstruction::Cell;
pub(crate) use state::{Conserved, GasState, Primitive, check_gamma, check_viscosity, is_physical};
