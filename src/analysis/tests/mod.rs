//! Tests of whole runs, and the specimen that each solver is tried on by itself.

pub(super) mod chain;
mod every_model;
mod restart;
