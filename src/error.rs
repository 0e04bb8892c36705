//! What can go wrong, in the terms that decide the program's exit status.

use std::{fmt, io, path::PathBuf};

use crate::WarningKind;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a problem could not be read, built or solved.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is wrong, and nothing was solved.
    #[error("{0}")]
    Input(Diagnostic),
    /// The solver gave up. Every step finished before it stands.
    #[error("{0}")]
    Solver(Diagnostic),
    /// A result could not be written.
    #[error("cannot write {}: {source}", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the system reported.
        source: io::Error,
    },
    /// The run was asked to stop, and stands at its last finished step.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// Bad input at `place`: see [`Diagnostic::place`].
    pub(crate) fn input(
        place: impl Into<String>,
        cause: impl Into<String>,
        cure: impl Into<String>,
    ) -> Self {
        Self::Input(Diagnostic::new(place, cause, cure))
    }

    /// `value`, unless it is not a positive, finite number.
    pub(crate) fn positive(place: impl Into<String>, value: f64) -> Result<f64> {
        if value > 0.0 && value.is_finite() {
            return Ok(value);
        }
        Err(Self::input(
            place,
            format!("this must be positive, and is {value}"),
            "give a finite number above zero",
        ))
    }

    /// A solver that gave up.
    pub(crate) fn solver(cause: impl Into<String>, cure: impl Into<String>) -> Self {
        Self::Solver(Diagnostic::new("", cause, cure))
    }
}

/// An error or a warning: where, why, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The setting at fault, by its path in a deck with entries counted from one
    /// (`material.2.youngs_modulus`), or a file and line (`plate.msh:12`). Empty if there is none.
    pub place: String,
    /// What is wrong, with the numbers involved.
    pub cause: String,
    /// What to change.
    pub cure: String,
    /// What a warning about a model or its run is about. An error has none.
    pub kind: Option<WarningKind>,
}

impl Diagnostic {
    pub(crate) fn new(
        place: impl Into<String>,
        cause: impl Into<String>,
        cure: impl Into<String>,
    ) -> Self {
        Self {
            place: place.into(),
            cause: cause.into(),
            cure: cure.into(),
            kind: None,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.place.is_empty() {
            write!(f, "{}: ", self.place)?;
        }
        write!(f, "{}; {}", self.cause, self.cure)
    }
}
