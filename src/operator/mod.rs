//! Discretisations of a field: what turns a differential or nonlocal operator into a matrix.

pub mod pddo;
