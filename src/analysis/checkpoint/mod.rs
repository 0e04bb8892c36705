//! A solid's run as checkpoints store it, in a form that depends neither on the layout of its vectors
//! nor on the number of processes. `docs/results.md` describes the file around it.
//!
//! These types are plain data, apart from those that solvers work with. A solver can therefore change
//! without changing a format, and an old format is migrated without a solver.

mod assembly;
mod migration;
pub(crate) mod v1;
pub(crate) mod v2;

pub(crate) use assembly::Assembly;
