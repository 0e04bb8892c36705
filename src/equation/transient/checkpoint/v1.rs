//! An equation's run in checkpoint format 1, which format 2 keeps. **Frozen:** postcard stores no
//! names, so the order and the type of every field are the format.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct Saved {
    pub(super) step: usize,
    /// In the layout of the equation's [`Evolution`](super::super::evolution::Evolution).
    pub(super) state: Vec<f64>,
    pub(super) rates: Vec<f64>,
    pub(super) next_time_step: f64,
    pub(super) last_row: LastRow,
    pub(super) work: Work,
}

#[derive(Serialize, Deserialize)]
pub(super) struct LastRow {
    pub(super) time_steps: usize,
    pub(super) time_step: f64,
    pub(super) iterations: usize,
    pub(super) residual: f64,
    pub(super) rate: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Work {
    pub(super) time_steps: usize,
    pub(super) newton_iterations: usize,
    pub(super) linear_iterations: usize,
    pub(super) factorizations: usize,
    pub(super) evaluations: usize,
    pub(super) linear_seconds: f64,
}
