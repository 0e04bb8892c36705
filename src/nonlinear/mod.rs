//! Solvers for nonlinear equations and for minima. They see vectors and know no physics.

pub(crate) mod lbfgs;
pub(crate) mod line_search;
pub(crate) mod newton;
