//! The curve of load against displacement, on which steps are measured.
//!
//! Its axes are the displacement that the reference forces work through, and the reaction that works
//! through the reference displacements. Each is made up with the load factor λ so that, while the
//! body is linear, both equal λ plus the dead load's worth of it.

use super::loading::Loading;
use crate::analysis::checkpoint::v2;
use crate::analysis::system::System;

/// A body has parted once its load is below this fraction of the peak, and its secant stiffness below
/// that fraction of the first. The second tells it from one that has snapped back. Below that load a
/// body hangs by single bonds, whose equilibria are costly and say nothing of the material.
const PARTED_LOAD: f64 = 0.02;
const PARTED_STIFFNESS: f64 = 0.05;
/// Reference loads that meet less than this fraction of the largest stiffness move the body rigidly.
const LEAST_STIFFNESS: f64 = 1e-11;

/// A displacement and a load, or a change of both.
pub(super) type Point = [f64; 2];

/// A change of state, or a direction of one.
#[derive(Clone, Debug, Default)]
pub(super) struct Increment {
    pub factor: f64,
    pub displacement: Vec<f64>,
    /// That of the applied forces and the reactions.
    pub force: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Curve {
    /// The work of the reference displacements and of the reference forces in the first elastic
    /// response, per λ². Zero until [`Self::calibrate`].
    weights: [f64; 2],
    offset: Point,
    /// The largest magnitude on each axis so far, or the one that is expected.
    pub extent: Point,
    /// The highest load so far.
    pub peak: f64,
    /// The first stiffness.
    slope: f64,
    /// What was stored before the load factor moved.
    initial_energy: f64,
}

impl Curve {
    /// Starts at the trial state, which is accepted and responds to the load factor by `elastic`.
    pub(super) fn new(system: &System, loading: &Loading, elastic: &Increment) -> Self {
        let mut curve = Self {
            weights: [0.0; 2],
            offset: [0.0; 2],
            extent: [0.0; 2],
            peak: 0.0,
            slope: 1.0,
            initial_energy: system.trial().stored,
        };
        curve.calibrate(system, loading, elastic);
        let [x, y] = curve.point(system, loading, 0.0, &system.start());
        (curve.offset, curve.peak) = ([y, x], x + y);
        curve
    }

    pub(super) fn is_calibrated(&self) -> bool {
        self.weights != [0.0; 2]
    }

    /// Scales the axes so that `increment` moves along each by its change of the load factor.
    pub(super) fn calibrate(&mut self, system: &System, loading: &Loading, increment: &Increment) {
        let [travel, reaction] =
            conjugates(system, loading, &increment.displacement, &increment.force)
                .map(|work| (work / increment.factor).abs());
        let square = system.sum_active(|n| loading.displacement[n].powi(2));
        let least = LEAST_STIFFNESS * system.properties.stiffest * square;
        self.weights = [reaction.max(least), travel];
    }

    /// Where the trial state lies, which is `displacement` under `factor`.
    pub(super) fn point(
        &self,
        system: &System,
        loading: &Loading,
        factor: f64,
        displacement: &[f64],
    ) -> Point {
        let works = conjugates(system, loading, displacement, &system.forces().external);
        let point = self.project(factor, works);
        [0, 1].map(|n| point[n] + self.offset[n])
    }

    /// How far `increment` moves along each axis.
    pub(super) fn change(
        &self,
        system: &System,
        loading: &Loading,
        increment: &Increment,
    ) -> Point {
        let works = conjugates(system, loading, &increment.displacement, &increment.force);
        self.project(increment.factor, works)
    }

    fn project(&self, factor: f64, works: [f64; 2]) -> Point {
        [0, 1].map(|n| (works[n] + self.weights[n] * factor) / (self.weights[0] + self.weights[1]))
    }

    /// The length of `change`, with each axis over its extent.
    pub(super) fn length(&self, change: Point) -> f64 {
        (change[0] / self.extent[0]).hypot(change[1] / self.extent[1])
    }

    /// The cosine of the angle between two changes.
    pub(super) fn cosine(&self, a: Point, b: Point) -> f64 {
        let [x, y] = [0, 1].map(|n| a[n] * b[n] / self.extent[n].powi(2));
        (x + y) / (self.length(a) * self.length(b))
    }

    /// The same curve, gone on to `point`.
    pub(super) fn reaching(&self, point: Point) -> Self {
        Self {
            extent: [0, 1].map(|n| self.extent[n].max(point[n].abs())),
            peak: self.peak.max(point[1]),
            ..*self
        }
    }

    /// Whether cracks have taken all but the last of the strength of the trial state, which is at
    /// `displacement` and `point`.
    pub(super) fn has_parted(&self, system: &System, displacement: &[f64], [x, y]: Point) -> bool {
        // A dead load works differently on a mechanism than on the sound body, so y need not end at
        // zero. The work of all loads through the present displacement does.
        let work = system.sum_active(|n| system.forces().external[n] * displacement[n]);
        let load = y.min(work.abs() / ((self.weights[0] + self.weights[1]) * x));
        // An arch passes through zero load too, but by storing energy.
        let trial = system.trial();
        let has_cracked = trial.cracked > (0.5 * trial.stored - self.initial_energy).max(0.0);
        let bound = (PARTED_LOAD * self.peak).min(PARTED_STIFFNESS * self.slope * x);
        has_cracked && x > 0.0 && load < bound
    }
}

/// The work of the reference forces through `displacement`, and that of `force` through the reference
/// displacements.
fn conjugates(system: &System, loading: &Loading, displacement: &[f64], force: &[f64]) -> [f64; 2] {
    [
        system.sum_active(|n| loading.force[n] * displacement[n]),
        system.sum_active(|n| loading.displacement[n] * force[n]),
    ]
}

impl From<Curve> for v2::Curve {
    fn from(curve: Curve) -> Self {
        Self {
            weights: curve.is_calibrated().then_some(curve.weights),
            offset: curve.offset,
            extent: curve.extent,
            peak: curve.peak,
            slope: curve.slope,
            initial_energy: curve.initial_energy,
        }
    }
}

impl From<v2::Curve> for Curve {
    fn from(saved: v2::Curve) -> Self {
        Self {
            weights: saved.weights.unwrap_or_default(),
            offset: saved.offset,
            extent: saved.extent,
            peak: saved.peak,
            slope: saved.slope,
            initial_energy: saved.initial_energy,
        }
    }
}
