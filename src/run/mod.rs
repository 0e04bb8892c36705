//! Decks from Rust: load one, step it, read its history and fields, and write its results.
//!
//! A [`Deck`] is the text that the `peristat` program reads. [`Deck::start`] builds it into a [`Job`],
//! which is `Send`, and gives the same results and the same files as `peristat run`.
//!
//! ```
//! use peristat::run::{Deck, Status};
//!
//! let deck = Deck::from_text(
//!     r#"
//!     parameters = { h = 0.1 }
//!     domain = { box = [[0], [1]], spacing = "h" }
//!     sets = { left = "x < 3 * h", right = "x > 1 - 3 * h" }
//!     material = { youngs_modulus = 1000 }
//!     displacement = { where = "left", x = 0 }
//!     force = { where = "right", x = "2 * t" }
//!     "#,
//! );
//! let mut job = deck.set("h", 0.01).set("analysis.steps", 4).start()?;
//! while job.step()? {
//!     println!("{:?}", job.history().last("right.ux"));
//! }
//! assert_eq!(job.summary().status(), Status::Completed);
//! // The support bears the whole force.
//! assert!((job.history().last("left.fx").unwrap() + 2.0).abs() < 1e-5);
//! assert_eq!(job.fields().column("ux").unwrap().len(), 100);
//! # let folder = tempfile::tempdir().unwrap();
//! job.write(&folder)?;
//! # Ok::<(), peristat::Error>(())
//! ```

mod checkpoint;
mod deck;
#[cfg(feature = "cli")]
mod driver;
mod job;
mod overview;
mod painter;
mod point_table;
mod recorder;
mod solution;
#[cfg(test)]
mod tests;

pub use crate::output::{Status, Summary, Table};
pub use crate::simulation::Coupling;
pub use deck::Deck;
#[cfg(feature = "cli")]
pub(crate) use driver::{Monitor, Outcome};
pub use job::Job;
pub use point_table::PointTable;
