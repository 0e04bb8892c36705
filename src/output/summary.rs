//! `summary.json`: how a run ended, and what it cost.

use serde::Serialize;
use serde_json::{Map, Value};

use super::Folder;
use crate::Result;

/// The version of the file's layout.
const FORMAT: u32 = 1;

/// How a run stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It has reached its end.
    Completed,
    /// The solver gave up before the end. The finished steps stand.
    Failed,
    /// It has not reached its end, and can go on.
    Interrupted,
}

/// The solver's work, counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Work {
    pub(crate) newton_iterations: u64,
    pub(crate) linear_iterations: u64,
    pub(crate) factorizations: u64,
    pub(crate) explicit_iterations: u64,
    pub(crate) force_evaluations: u64,
    pub(crate) switches: u64,
}

/// Where the wall-clock time went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Seconds {
    pub(crate) total: f64,
    pub(crate) setup: f64,
    pub(crate) solve: f64,
    pub(crate) output: f64,
}

/// How a run stands and what it has cost: the contents of `summary.json`, as which it serialises.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    format: u32,
    pub(crate) status: Status,
    pub(crate) points: usize,
    pub(crate) bonds: u64,
    pub(crate) volume: f64,
    pub(crate) broken_bonds: u64,
    pub(crate) work: Work,
    pub(crate) seconds: Seconds,
    /// What only some runs have, such as `error_l2`.
    #[serde(flatten)]
    pub(crate) extra: Map<String, Value>,
}

impl Summary {
    /// A summary with every count at zero.
    pub(crate) fn new(status: Status) -> Self {
        Self {
            format: FORMAT,
            status,
            points: 0,
            bonds: 0,
            volume: 0.0,
            broken_bonds: 0,
            work: Work::default(),
            seconds: Seconds::default(),
            extra: Map::new(),
        }
    }

    /// Whether the run has reached its end.
    pub fn status(&self) -> Status {
        self.status
    }

    /// A figure by its path in `summary.json`, such as `bonds`, `error_l2` or `work.newton_iterations`.
    pub fn number(&self, path: &str) -> Option<f64> {
        let whole = serde_json::to_value(self).ok()?;
        let figure = path
            .split('.')
            .try_fold(&whole, |value, key| value.get(key));
        figure?.as_f64()
    }

    pub(crate) fn insert(&mut self, key: &str, value: impl Into<Value>) {
        self.extra.insert(key.to_owned(), value.into());
    }

    pub(crate) fn write(&self, folder: &Folder) -> Result<()> {
        folder.write_json("summary.json", self)
    }
}
