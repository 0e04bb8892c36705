//! Equations that evolve in time, on one time stepper.
//!
//! Each equation is described by a value, whose `start` gives a [`Run`]. Coefficients and data
//! are [`Field`](crate::geometry::Field)s: numbers, or functions of position and time.
//!
//! ```
//! use peristat::equation::transient::{Exchange, Rate, Schedule, Species, Transport};
//! use peristat::geometry::Grid;
//!
//! // A solute that diffuses in from the left and decays.
//! let mut solute = Species::new("c", 0.01);
//! solute.reaction = Rate::new(|_, _, c| -c[0]).slope(0, |_, _, _| -1.0);
//! solute.boundary(|x: [f64; 3]| x[0] == 0.0, Exchange::Value(1.0.into()));
//!
//! let nodes = Grid::new(&[0.0], &[1.0], &[0.005])?.nodes();
//! let mut run = Transport::new(vec![solute]).start(nodes, &Schedule::new(20.0, 10))?;
//! run.finish()?;
//! // The steady profile is exp(-10 x).
//! assert!((run.column("c").unwrap()[20] - (-1.0f64).exp()).abs() < 1e-3);
//! # Ok::<(), peristat::Error>(())
//! ```

mod bonds;
mod checkpoint;
mod conservation;
mod data;
mod evolution;
mod flow;
mod heat;
mod particles;
mod richards;
mod run;
mod schedule;
mod solves;
mod transport;

pub(crate) use checkpoint::Saved;
pub use conservation::{Conservation, Edge, Flux, Law};
pub(crate) use data::{BoundaryPart, faces, nodal_errors, sample, site};
pub use evolution::{Tally, Unknown};
pub use flow::{Flow, Ghosts, Side};
pub use heat::Heat;
pub use particles::{Description, Particles, Phase, Wall};
pub use richards::{Richards, Soil, Supply, Wetness};
pub(crate) use run::digits;
pub use run::{Record, Run};
pub use schedule::{Schedule, Scheme};
pub use transport::{Event, Exchange, Mean, Rate, Species, Transport};
