//! The arc-length state: where a run is on its curve of load against displacement, and how far
//! apart its points should be.

use crate::analysis::checkpoint::v2;
use crate::analysis::settings::Increments;
use crate::analysis::system::System;
use std::f64::consts::FRAC_PI_4;

/// The expected length of a whole curve, with load and displacement each over its largest value.
pub(super) const CURVE_LENGTH: f64 = 3.0;
/// The fraction of the steps that should go to the falling branch.
const FALLING_STEPS: f64 = 0.6;
/// A body has parted once its load is below this fraction of the peak, and its secant stiffness below
/// that fraction of the first.
const PARTED_LOAD: f64 = 0.01;
const PARTED_STIFFNESS: f64 = 0.05;

#[derive(Clone, Debug)]
pub(super) struct ArcLengthState {
    increments: Increments,
    pub finished: bool,
    /// The length of curve so far, over [`CURVE_LENGTH`].
    pub progress: f64,
    /// The first step in t, which is also the longest on a rising branch. Zero before it is taken.
    pub first_step: f64,
    /// The next step: a multiple of the last one, or of the energy that a step dissipates by default.
    pub step_scale: f64,
    /// The last change of t and of the displacement.
    pub last_increment: (f64, Vec<f64>),
    /// The displacement and the load of the last recorded point, and the largest of each.
    pub point: [f64; 2],
    pub extent: [f64; 2],
    /// The first step's load over its displacement.
    pub stiffness: f64,
    /// Whether a crack has grown unstably.
    pub falling: bool,
    /// How often Newton's method has lost the path, and the steps before it is tried again.
    pub newton_failures: u32,
    pub indirect_steps: u32,
}

/// The trial state's place on the curve: the displacement that its load works through, and the load.
pub(super) fn curve_point(system: &System, displacement: &[f64]) -> [f64; 2] {
    let (external, load) = (&system.forces().external, system.forces().load);
    let work = system.sum_active(|n| external[n] * displacement[n]);
    [if load > 0.0 { work / load } else { 0.0 }, load]
}

impl ArcLengthState {
    pub(super) fn new(increments: Increments) -> Self {
        Self::from_saved(increments, v2::ArcLength::default())
    }

    /// The t at which the run ends, if the body has not parted before.
    pub(super) fn end(&self) -> f64 {
        self.increments.end
    }

    /// The number of points that the curve should have.
    pub(super) fn steps(&self) -> f64 {
        self.increments.steps as f64
    }

    /// The distance of `point` from the last recorded one, over that which points should keep.
    pub(super) fn chord(&self, point: [f64; 2]) -> f64 {
        let [x, y] =
            [0, 1].map(|n| (point[n] - self.point[n]) / self.extent[n].max(point[n].abs()));
        x.hypot(y) * self.steps() / CURVE_LENGTH
    }

    /// The angle through which the secant has turned since the last recorded point, over that which
    /// points should keep. Unlike the chord, it does not grow during elastic unloading and reloading.
    pub(super) fn turn(&self, point: [f64; 2]) -> f64 {
        let angle = |[x, y]: [f64; 2]| y.atan2(self.stiffness * x.abs());
        (angle(self.point) - angle(point)) * FALLING_STEPS * self.steps() / FRAC_PI_4
    }

    /// Whether the load or the displacement has never been as large as at `point`.
    pub(super) fn is_new_extreme(&self, point: [f64; 2]) -> bool {
        (0..2).any(|n| point[n].abs() > self.extent[n])
    }

    pub(super) fn has_parted(&self, [displacement, load]: [f64; 2]) -> bool {
        load < PARTED_LOAD * self.extent[1]
            && load < PARTED_STIFFNESS * self.stiffness * displacement.abs()
    }

    pub(super) fn record(&mut self, point: [f64; 2]) {
        self.point = point;
        self.extent = [0, 1].map(|n| self.extent[n].max(point[n].abs()));
    }

    pub(super) fn save(self) -> v2::ArcLength {
        v2::ArcLength {
            finished: self.finished,
            progress: self.progress,
            first_step: self.first_step,
            step_scale: self.step_scale,
            last_increment: self.last_increment,
            point: self.point,
            extent: self.extent,
            stiffness: self.stiffness,
            falling: self.falling,
            newton_failures: self.newton_failures,
            indirect_steps: self.indirect_steps,
        }
    }

    pub(super) fn restore(&mut self, saved: v2::ArcLength) {
        *self = Self::from_saved(self.increments, saved);
    }

    fn from_saved(increments: Increments, saved: v2::ArcLength) -> Self {
        Self {
            increments,
            finished: saved.finished,
            progress: saved.progress,
            first_step: saved.first_step,
            step_scale: saved.step_scale,
            last_increment: saved.last_increment,
            point: saved.point,
            extent: saved.extent,
            stiffness: saved.stiffness,
            falling: saved.falling,
            newton_failures: saved.newton_failures,
            indirect_steps: saved.indirect_steps,
        }
    }
}
