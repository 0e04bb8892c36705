//! Continuation: which equilibrium to find next, and a first guess of it.

mod arc_length;
mod extrapolation;
mod load_stepping;
mod predictor;
mod step_size;

pub(super) use arc_length::{ArcLength, GaugeControl};
pub(super) use load_stepping::LoadStepping;
