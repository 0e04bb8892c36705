//! Implicit, quasi-static peridynamics.

pub mod analysis;
#[doc(hidden)]
pub mod cli;
mod cluster;
mod deck;
pub mod equation;
mod error;
pub mod geometry;
pub mod linear;
mod memory;
pub mod operator;
mod output;
mod text;

mod run;
pub mod solid;
mod study;

pub use error::{Diagnostic, Error, Result};
