//! Equations of a field, and their solution by any of the discretisations in [`crate::operator`].
//!
//! A [`Problem`] gathers nodes, an [`Equation`], a [`Method`] and the data. The nonlocal methods
//! scale their kernel so that a vanishing horizon gives the classical equation, so that one
//! problem serves them all.
//!
//! ```
//! use peristat::equation::{Equation, Function, Method, Problem};
//! use peristat::{geometry::Grid, linear::Solver, operator::pddo::Pddo};
//!
//! let nodes = Grid::new(&[0.0, 0.0], &[1.0, 1.0], &[0.1])?.jitter(0.25)?.nodes();
//! let problem = Problem::new(nodes, Equation::poisson(1.0), Method::Pddo(Pddo::new(2)))
//!     .source(Function::scalar(|_| -6.0))
//!     .exact(Function::scalar(|[x, y, _]| x * x + 2.0 * y * y));
//! let solution = problem.discretise()?.solve(Solver::default())?;
//! // A fit of order two reproduces a quadratic.
//! assert!(solution.errors().is_some_and(|errors| errors.max < 1e-12));
//! # Ok::<(), peristat::Error>(())
//! ```

mod advice;
pub(crate) mod boundary;
mod constrained;
mod discretisation;
pub(crate) mod eikonal;
mod export;
mod extension;
mod function;
pub mod gas;
mod ideal_gas;
pub(crate) mod law;
mod manufactured;
mod methods;
mod problem;
pub(crate) mod reaction;
mod sampling;
mod scheme;
mod singular;
mod solution;
mod space;
mod spectrum;
mod stiffness;
mod stress;
#[cfg(test)]
mod tests;
pub mod transient;

pub use boundary::Boundary;
pub(crate) use constrained::Constrained;
pub use discretisation::Discretisation;
pub use eikonal::{Arrivals, Eikonal, Upwinding};
pub use export::System;
pub use extension::CollarValues;
pub use function::Function;
pub use law::Equation;
pub use methods::{Method, Summation};
pub use problem::Problem;
pub(crate) use scheme::Role;
pub(crate) use solution::TOLERANCE;
pub use solution::{Errors, Solution};
pub(crate) use stress::Stresses;
