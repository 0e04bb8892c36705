//! Ways to follow a body along its load path.
//!
//! An [`Analysis`] holds the settings; [`Analysis::start`] gives a [`Run`], which yields one
//! [`Step`] after another.

mod adaptive;
mod arc_length;
mod balance;
mod control;
mod curvature;
mod dynamic;
mod equilibrium;
mod explicit;
mod leap;
mod path;
mod predictor;
mod quasi_newton;
mod ratchet;
mod rehearsal;
mod relaxation;
mod run;
mod saved;
mod settings;
mod step;
mod stiffness;
mod support;
#[cfg(test)]
mod tests;

pub use run::Run;
pub(crate) use saved::Saved;
pub use settings::{Analysis, Explicit, Method, Switch};
pub use step::{Reading, Step, Work};
