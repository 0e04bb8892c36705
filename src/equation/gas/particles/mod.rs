//! A gas of particles in a vacuum, after Fan and Li (2017). `docs/gas.md` has the equations.

mod family;
mod search;
mod settings;
mod state_equation;
mod step;
#[cfg(test)]
mod tests;

pub use settings::ParticleGas;
pub use state_equation::Explosive;
