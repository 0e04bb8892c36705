//! What all simulations share in saving and restoring.

use crate::{Error, Result};

/// The layout of a checkpoint. A released one is read for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    V1 = 1,
    V2 = 2,
}

impl Format {
    /// The one that is written.
    pub(crate) const NEWEST: Self = Self::V2;

    pub(crate) fn from_number(number: u32) -> Option<Self> {
        [Self::V1, Self::V2]
            .into_iter()
            .find(|&format| format as u32 == number)
    }
}

pub(super) fn encoded(bytes: postcard::Result<Vec<u8>>) -> Result<Vec<u8>> {
    bytes.map_err(|error| {
        Error::solver(
            format!("the state cannot be saved: {error}"),
            "report this as a bug",
        )
    })
}

/// The error for a record that is whole, but does not fit the simulation.
pub(super) fn mismatch() -> Error {
    Error::input(
        "",
        "the checkpoint is of another model",
        "run without --resume to start again",
    )
}
