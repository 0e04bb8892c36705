//! Explicit solvers: dynamics in real time, and dynamic relaxation towards equilibrium.

mod dynamics;
mod leapfrog;
mod relaxation;
#[cfg(test)]
mod tests;

pub(super) use dynamics::{Dynamics, Energies};
pub(super) use relaxation::{Relaxation, Until, creep_iterations};
