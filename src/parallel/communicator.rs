//! The processes of a run, and the messages between them.
//!
//! Without the `mpi` feature, or without a launcher, there is one, and every exchange is trivial.
//! All processes must make the same calls in the same order, from the main thread.

#[cfg(feature = "mpi")]
use super::mpi;
use crate::{Diagnostic, Error, Result};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::sync::OnceLock;

static CURRENT: OnceLock<Communicator> = OnceLock::new();

/// One process's rank among all, and the collective operations on them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Communicator {
    pub rank: usize,
    pub size: usize,
    /// How many of them share this machine's memory.
    pub on_host: usize,
}

impl Default for Communicator {
    fn default() -> Self {
        Self {
            rank: 0,
            size: 1,
            on_host: 1,
        }
    }
}

/// Whether a launcher started this process as one of several.
pub(crate) fn is_launched() -> bool {
    let counts = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
    let several = |name| std::env::var(name).is_ok_and(|count| count != "1");
    counts.into_iter().any(several)
}

/// Runs `program` among the launcher's other processes, if there are any.
pub(crate) fn join<T>(program: impl FnOnce(Communicator) -> T) -> T {
    #[cfg(feature = "mpi")]
    if is_launched() {
        return mpi::join(|comm| program(*CURRENT.get_or_init(|| comm)));
    }
    program(Communicator::default())
}

impl Communicator {
    pub(crate) fn current() -> Self {
        CURRENT.get().copied().unwrap_or_default()
    }

    pub(crate) fn is_alone(self) -> bool {
        self.size == 1
    }

    /// Whether this is the process that prints, and writes the common files.
    pub(crate) fn is_root(self) -> bool {
        self.rank == 0
    }

    /// Adds up each of `values` over all processes.
    pub(crate) fn sum(self, values: &mut [f64]) {
        if !(self.is_alone() || values.is_empty()) {
            #[cfg(feature = "mpi")]
            mpi::sum(values);
        }
    }

    pub(crate) fn max(self, value: f64) -> f64 {
        #[cfg(feature = "mpi")]
        if !self.is_alone() {
            return mpi::max(value);
        }
        value
    }

    pub(crate) fn min(self, value: f64) -> f64 {
        -self.max(-value)
    }

    /// The corners of the box around every process's.
    pub(crate) fn bounds(self, [low, high]: [[f64; 3]; 2]) -> [[f64; 3]; 2] {
        [low.map(|x| self.min(x)), high.map(|x| self.max(x))]
    }

    /// Whether `holds` is true on any process.
    pub(crate) fn any(self, holds: bool) -> bool {
        self.max(f64::from(holds)) > 0.0
    }

    /// Each message is a rank, the values to send to it, and a buffer for the values to receive
    /// from it.
    pub(crate) fn send_and_receive(self, messages: &mut [(usize, [Vec<f64>; 2])]) {
        if !messages.is_empty() {
            #[cfg(feature = "mpi")]
            mpi::send_and_receive(messages);
        }
    }

    /// Every process's `value`, in order of rank.
    pub(crate) fn all<T: Serialize + DeserializeOwned>(self, value: T) -> Vec<T> {
        #[cfg(feature = "mpi")]
        if !self.is_alone() {
            return mpi::all(&value);
        }
        vec![value]
    }

    /// Every process's `values`, end to end.
    pub(crate) fn concat(self, values: Vec<f64>) -> Vec<f64> {
        #[cfg(feature = "mpi")]
        if !self.is_alone() {
            return mpi::concat(&values).0;
        }
        values
    }

    /// Gathers every process's `value` on the root, one at a time. The iterator is empty elsewhere.
    /// The root must run it to its end, or the others wait for ever.
    pub(crate) fn in_turn<T: Serialize + DeserializeOwned>(
        self,
        value: T,
    ) -> impl Iterator<Item = T> {
        #[cfg(feature = "mpi")]
        let (own, others) = if self.is_root() {
            (Some(value), (1..self.size).map(mpi::receive))
        } else {
            mpi::send_to_root(&value);
            (None, (0..0).map(mpi::receive))
        };
        #[cfg(not(feature = "mpi"))]
        let (own, others) = (Some(value), None);
        own.into_iter().chain(others)
    }

    /// Returns an error on every process if `result` is one on any, so that none waits for one that
    /// has stopped.
    pub(crate) fn agree<T>(self, result: Result<T>) -> Result<T> {
        if self.is_alone() || !self.any(result.is_err()) {
            return result;
        }
        let failures = self.all(result.as_ref().err().map(Failure::from));
        failures
            .into_iter()
            .flatten()
            .next()
            .map_or(result, |failure| Err(failure.into()))
    }

    /// Runs `work` on the root, and returns its error on every process.
    pub(crate) fn on_root<T>(self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree(self.is_root().then(work).transpose())
    }

    /// As [`Self::on_root`], for `work` on `parts` whose iterator is collective. Items that `work`
    /// does not take are drawn all the same, so that no process is left waiting.
    pub(crate) fn on_root_with<I: Iterator>(
        self,
        mut parts: I,
        work: impl FnOnce(&mut I) -> Result<()>,
    ) -> Result<()> {
        let done = self.is_root().then(|| work(&mut parts));
        if !self.is_alone() {
            parts.for_each(drop);
        }
        self.agree(done.unwrap_or(Ok(())))
    }
}

/// An [`Error`] on its way between processes.
#[derive(Serialize, Deserialize)]
enum Failure {
    Input([String; 3]),
    Solver([String; 3]),
    Write(String, String),
    Interrupted,
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        let parts = |d: &Diagnostic| [&d.place, &d.cause, &d.cure].map(String::clone);
        match error {
            Error::Input(diagnostic) => Self::Input(parts(diagnostic)),
            Error::Solver(diagnostic) => Self::Solver(parts(diagnostic)),
            Error::Write { path, source } => {
                Self::Write(path.display().to_string(), source.to_string())
            }
            Error::Interrupted => Self::Interrupted,
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Input([place, cause, cure]) => Self::input(place, cause, cure),
            Failure::Solver([place, cause, cure]) => {
                Self::Solver(Diagnostic::new(place, cause, cure))
            }
            Failure::Write(path, cause) => Self::Write {
                path: path.into(),
                source: std::io::Error::other(cause),
            },
            Failure::Interrupted => Self::Interrupted,
        }
    }
}
