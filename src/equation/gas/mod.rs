//! Compressible gases that load a solid: on a fixed grid, or as particles.

mod solver;

pub(crate) use solver::{GasFields, GasSolver, Totals};
