//! Implicit, quasi-static peridynamics.

pub mod analysis;
mod deck;
mod error;
pub mod geometry;
pub mod linear;
pub mod operator;
mod output;

pub use error::{Diagnostic, Error, Result};
