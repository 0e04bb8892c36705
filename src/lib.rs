//! Implicit, quasi-static peridynamics: fracture under slow load, and nonlocal discretisations.
//!
//! # A deck
//!
//! [`run`] loads the decks that the `peristat` program reads, steps them, and reads and writes their
//! results. A crate that needs no command line can turn the default feature `cli` off.
//!
//! # A solid
//!
//! Describe a [`Domain`](geometry::Domain), give it materials and loads in a
//! [`Problem`](solid::Problem), and step through an [`Analysis`](analysis::Analysis):
//!
//! ```
//! use peristat::analysis::Analysis;
//! use peristat::geometry::{Crack, Domain, Field, Region};
//! use peristat::solid::{Damage, Load, Material, Problem};
//!
//! let plate = Domain::lattice([0.0, 0.0], [30.0, 24.0], 1.0)
//!     .crack(Crack::segment([0.0, 12.0], [10.0, 12.0]));
//! let [bottom, top] = [Region::new(|x| x[1] < 3.0), Region::new(|x| x[1] > 21.0)];
//! let solid = Problem::new(plate)
//!     .material(Material::bond_based(70e3).damage(Damage::brittle_by_energy(0.01)))
//!     .set("top", top.clone())
//!     .displacement(Load::on(bottom).x(0.0).y(0.0))
//!     .displacement(Load::on(top).x(0.0).y(Field::ramp(0.004)))
//!     .build()?;
//!
//! let mut run = Analysis::default().steps(20).start(solid)?;
//! for step in &mut run {
//!     let step = step?;
//!     println!("{} {}", step.t, step.sets[0].force[1]);
//! }
//! assert!(run.fields().damage.iter().any(|&damage| damage > 0.3));
//! # Ok::<(), peristat::Error>(())
//! ```
//!
//! # Your own law, or your own loop
//!
//! - A [`BondLaw`](solid::BondLaw) of three methods runs in every analysis.
//! - A [`Solid`](solid::Solid) gives its force, energy and tangent at any displacement, the last as
//!   a [`sprs`] matrix. Damage is on trial until you accept it.
//!
//! The `examples` folder has a program for each.
//!
//! # Equations
//!
//! [`equation`] solves Poisson's and Navier's equations by the discretisations of [`operator`], whose
//! derivative matrices are public too. [`linear`] chooses the solver for either kind of problem.
//!
//! Whatever can fail returns an [`Error`] that names the place, the cause and the cure. Work is shared
//! among rayon's threads, and no result depends on their number.

// The commands `check`, `export` and `schema` reach into most modules.
#![cfg_attr(
    not(feature = "cli"),
    expect(
        dead_code,
        unused_imports,
        reason = "what the command line alone calls"
    )
)]

pub mod analysis;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod corners;
mod deck;
pub mod equation;
mod error;
pub mod geometry;
mod interrupt;
pub mod linear;
mod memory;
mod nonlinear;
pub mod operator;
mod output;
mod parallel;
pub mod run;
mod simulation;
pub mod solid;
#[cfg(feature = "cli")]
mod study;
mod text;
mod warning;

pub use error::{Diagnostic, Error, Result};
pub use sprs;
pub use warning::WarningKind;
