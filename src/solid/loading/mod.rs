//! What acts on a solid from outside: prescribed displacements, forces, tractions and pressures.

pub(crate) mod loads;
mod traction;

pub use loads::Load;
pub use traction::Traction;
