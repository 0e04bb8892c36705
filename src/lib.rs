//! Implicit, quasi-static peridynamics.

mod error;
pub mod geometry;
pub mod operator;

pub use error::{Diagnostic, Error, Result};
