//! What one step of the arc-length method hands to the next.

use super::curve::{Curve, Increment};
use crate::analysis::checkpoint::v2;

#[derive(Clone, Debug, Default)]
pub(super) struct ArcLengthState {
    pub finished: bool,
    /// Whether the dead loads are on. All that follows starts afresh once they are.
    pub bears_dead_load: bool,
    /// The steps so far, and their length over that which a whole curve is expected to have.
    pub steps: usize,
    pub length: f64,
    /// The load factor of the accepted state, and the highest that it has been.
    pub factor: f64,
    pub highest_factor: f64,
    /// `None` before the first step.
    pub curve: Option<Curve>,
    /// The last step, and the multiple of it that the next should be.
    pub last: Increment,
    pub scale: f64,
    /// If the last step jumped, the next starts elastically instead, by this length on the curve.
    pub reload: Option<f64>,
    /// Whether the last step softened the body, so that the control vector must follow it.
    pub softened: bool,
    /// The control vector. While it is empty, the last step stands in for it.
    pub control: Vec<f64>,
}

impl ArcLengthState {
    pub(super) fn save(self) -> v2::ArcLength {
        v2::ArcLength {
            finished: self.finished,
            bears_dead_load: self.bears_dead_load,
            steps: self.steps,
            length: self.length,
            factor: self.factor,
            highest_factor: self.highest_factor,
            curve: self.curve.map(Into::into),
            last: (self.last.factor, self.last.displacement, self.last.force),
            scale: self.scale,
            reload: self.reload,
            softened: self.softened,
            control: self.control,
        }
    }

    pub(super) fn restore(saved: v2::ArcLength) -> Self {
        let (factor, displacement, mut force) = saved.last;
        // Format 1 did not keep it.
        force.resize(displacement.len(), 0.0);
        Self {
            finished: saved.finished,
            bears_dead_load: saved.bears_dead_load,
            steps: saved.steps,
            length: saved.length,
            factor: saved.factor,
            highest_factor: saved.highest_factor,
            curve: saved.curve.map(Into::into),
            last: Increment {
                factor,
                displacement,
                force,
            },
            scale: saved.scale,
            reload: saved.reload,
            softened: saved.softened,
            control: saved.control,
        }
    }
}
