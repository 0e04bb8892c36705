//! A deck that is built, and is stepped from Python.

use std::{
    collections::HashSet,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use peristat::{Diagnostic, run};
use pyo3::{exceptions::PyValueError, prelude::*};

use crate::{
    deck::Deck,
    errors::{exception, internal},
    tables::{self, Buffer, Columns},
    workers::Workers,
};

/// The one column of a history that holds words.
const METHOD: &str = "method";

/// Each method is that of `peristat::run::Job`.
#[pyclass(frozen, module = "peristat._native")]
pub(crate) struct Job {
    deck: run::Deck,
    /// Work that was interrupted may still hold the job. `None` once it is closed.
    job: Mutex<Option<Arc<Mutex<run::Job>>>>,
    workers: Workers,
    warned: Mutex<HashSet<Diagnostic>>,
}

impl Job {
    fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut run::Job) -> peristat::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let job = self
            .job
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        let job = job.ok_or_else(|| PyValueError::new_err("this model is closed"))?;
        let result = self.workers.delegate(py, move |pool, flag| {
            let job = &mut *job.lock().ok()?;
            job.interrupt_with(flag);
            Some(pool.install(|| work(job)))
        })?;
        let result = result.ok_or_else(|| internal("an earlier panic has spoilt this model"))?;
        result.map_err(|error| exception(&self.deck, &error))
    }
}

#[pymethods]
impl Job {
    #[new]
    fn new(
        py: Python<'_>,
        deck: &Deck,
        threads: Option<usize>,
        output: Option<PathBuf>,
        resume: bool,
    ) -> PyResult<Self> {
        let (workers, deck, own) = (Workers::new(threads), deck.0.clone(), deck.0.clone());
        let built = workers.compute(py, move || match &output {
            Some(folder) if resume => own.resume_in(folder).map(|job| (job, None)),
            _ => own.start().map(|job| (job, output)),
        })?;
        let (job, folder) = built.map_err(|error| exception(&deck, &error))?;
        let job = Self {
            deck,
            job: Mutex::new(Some(Arc::new(Mutex::new(job)))),
            workers,
            warned: Mutex::default(),
        };
        // Apart from building, so that a build which was abandoned clears no folder.
        if let Some(folder) = folder {
            job.with(py, |job| job.record_in(folder))?;
        }
        Ok(job)
    }

    /// Frees the model and its folder.
    fn close(&self) {
        self.job
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
    }

    /// The numbers of the new row and its method, or `None` once the run is complete.
    #[expect(clippy::type_complexity, reason = "Python gets it as tuples")]
    fn step(&self, py: Python<'_>) -> PyResult<Option<(Vec<(String, f64)>, Option<String>)>> {
        self.with(py, |job| {
            Ok(job.step()?.then(|| {
                let history = job.history();
                let cell = |name: &String| (name.clone(), history.last(name).unwrap_or(f64::NAN));
                let method = history.text(METHOD).and_then(|mut words| words.pop());
                (
                    history.columns().iter().map(cell).collect(),
                    method.map(String::from),
                )
            }))
        })
    }

    fn finish(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, run::Job::finish)
    }

    fn write(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        self.with(py, |job| job.write(folder))
    }

    /// Its numbers, and its methods.
    fn history(&self, py: Python<'_>) -> PyResult<(Columns, Option<Vec<String>>)> {
        self.with(py, |job| {
            let methods = job.history().text(METHOD);
            let methods = methods.map(|words| words.into_iter().map(String::from).collect());
            Ok((tables::of_rows(job.history()), methods))
        })
    }

    fn fields(&self, py: Python<'_>) -> PyResult<Columns> {
        self.with(py, |job| Ok(tables::of_points(&job.fields())))
    }

    fn gas(&self, py: Python<'_>) -> PyResult<Option<Columns>> {
        self.with(py, |job| Ok(job.gas().as_ref().map(tables::of_points)))
    }

    /// As JSON.
    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |job| Ok(serde_json::json!(job.summary()).to_string()))
    }

    fn title(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |job| Ok(job.title().to_owned()))
    }

    /// The computed curve, if there is one, and then the measured ones.
    fn curves(&self, py: Python<'_>) -> PyResult<Vec<Columns>> {
        self.with(py, |job| {
            Ok(job
                .curve()
                .iter()
                .chain(&job.measured())
                .map(tables::of_rows)
                .collect())
        })
    }

    fn pictures(&self, py: Python<'_>) -> PyResult<(Option<String>, Buffer<u8>)> {
        self.with(py, |job| Ok((job.curve_svg(), Buffer(job.field_png()))))
    }

    fn notes(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |job| Ok(job.notes()))
    }

    /// The texts of the warnings that this method has not returned yet.
    fn new_warnings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        let mut warnings = self.with(py, |job| Ok(job.warnings().to_vec()))?;
        let mut warned = self.warned.lock().unwrap_or_else(PoisonError::into_inner);
        warnings.retain(|warning| warned.insert(warning.clone()));
        Ok(self.deck.explain_warnings(&warnings))
    }

    /// The entries, their columns, and where each row starts.
    fn tangent(&self, py: Python<'_>) -> PyResult<(Buffer<f64>, Buffer<usize>, Buffer<usize>)> {
        self.with(py, |job| {
            let (starts, columns, entries) = job.tangent()?.into_csr().into_raw_storage();
            Ok((Buffer(entries), Buffer(columns), Buffer(starts)))
        })
    }
}
