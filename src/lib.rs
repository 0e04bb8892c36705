//! Implicit, quasi-static peridynamics.

mod error;
pub mod geometry;

pub use error::{Diagnostic, Error, Result};
