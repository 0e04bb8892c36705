//! The compiled part of the Python package: `peristat::run`, with arrays as bytes.
//!
//! What users call is in `python/peristat`, which makes NumPy's arrays of those bytes.

mod deck;
mod errors;
#[cfg(target_os = "linux")]
#[path = "../../src/huge_pages.rs"]
mod huge_pages;
mod job;
mod tables;
mod workers;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{deck::Deck, job::Job};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `peristat` program, and returns its exit status.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| peristat::cli::main_with(arguments))
    }

    /// Panics where a solver would, so that the tests can see what becomes of that.
    #[pyfunction]
    fn panic(py: Python<'_>, message: String) -> PyResult<()> {
        let workers = super::workers::Workers::new(None);
        workers.compute(py, move || panic!("{message}"))
    }
}
