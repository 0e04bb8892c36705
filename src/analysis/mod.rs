//! Ways to follow a body along its load path.

pub(crate) mod newton;
