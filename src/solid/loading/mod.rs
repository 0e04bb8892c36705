//! What acts on a solid from outside: prescribed displacements, forces, tractions and pressures.

mod crack_pressure;
mod faces;
pub(crate) mod loads;
mod traction;

pub(super) use crack_pressure::CrackPressure;
pub use faces::Faces;
pub(super) use faces::WithoutNormal;
pub use loads::Load;
pub use traction::Traction;
