//! Ways to follow a body along its load path.
//!
//! An [`Analysis`] holds the settings; [`Analysis::start`] gives a [`Run`], which yields one
//! [`Step`] after another. A [`Sequence`] is several analyses in a row, any of which a [`Gauge`] may control.

// `system` is all that the solvers see of a solid. `implicit` and `explicit` find one equilibrium,
// `continuation` chooses the next, and `run` records it with its `energy`. `docs/solvers.md` has the
// mathematics.
pub(crate) mod checkpoint;
mod continuation;
mod energy;
mod explicit;
mod gauge;
mod implicit;
mod outcome;
mod plastic_collapse;
mod run;
mod sequence;
mod settings;
mod step;
mod stepper;
mod support;
mod surroundings;
mod system;
#[cfg(test)]
mod tests;

pub use gauge::Gauge;
pub use run::Run;
pub use sequence::Sequence;
pub use settings::{Analysis, Explicit, Method, Switch};
pub use step::{Reading, Step, Work};
pub(crate) use surroundings::{Motion, Surroundings};
