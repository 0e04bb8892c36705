//! The head of a checkpoint in format 1, which format 2 keeps. **Frozen:** postcard stores no
//! names, so the order and the type of every field are the format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Head {
    /// Every setting that shapes the result, by its path.
    pub(super) model: BTreeMap<String, String>,
    /// `None` once the run is complete.
    pub(super) progress: Option<Progress>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Progress {
    pub(super) t: f64,
    pub(super) rows: usize,
    pub(super) intervals: usize,
    /// The time and the file of each frame.
    pub(super) frames: Vec<(f64, String)>,
    /// The row and the SVG of each picture of the report.
    pub(super) stills: Vec<(usize, String)>,
    /// In all, and in set-up, solving and output.
    pub(super) seconds: [f64; 4],
    /// The number of records that follow.
    pub(super) processes: usize,
}
