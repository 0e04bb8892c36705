//! A deck with its overrides and its arrays.

use std::path::PathBuf;

use peristat::run;
use pyo3::prelude::*;

use crate::{
    errors::exception,
    tables::{self, Columns},
    workers::Workers,
};

/// Each method is that of `peristat::run::Deck`.
#[pyclass(frozen, module = "peristat._native")]
pub(crate) struct Deck(pub(crate) run::Deck);

#[pymethods]
impl Deck {
    #[staticmethod]
    fn from_text(text: &str) -> Self {
        Self(run::Deck::from_text(text))
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let deck = py.detach(|| run::Deck::read(path));
        deck.map(Self)
            .map_err(|error| exception(&run::Deck::from_text(""), &error))
    }

    fn set(&self, key: &str, value: &str) -> Self {
        Self(self.0.set(key, value))
    }

    fn with_points(&self, positions: &[u8], volumes: Option<&[u8]>) -> Self {
        let numbers = |bytes: &[u8]| {
            Vec::from_iter(bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes))
        };
        let positions = numbers(positions).as_chunks().0.to_vec();
        Self(self.0.with_points(positions, volumes.map(numbers)))
    }

    fn with_mask(&self, name: &str, flags: &[u8]) -> Self {
        Self(
            self.0
                .with_mask(name, flags.iter().map(|&flag| flag != 0).collect()),
        )
    }

    fn points(&self, py: Python<'_>) -> PyResult<Columns> {
        let deck = self.0.clone();
        let points = Workers::new(None).compute(py, move || deck.points())?;
        Ok(tables::of_points(
            &points.map_err(|error| exception(&self.0, &error))?,
        ))
    }
}
