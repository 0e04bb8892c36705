//! The choice of analysis.

use super::{Gauge, Run, Sequence};
pub(super) use crate::corners::Increments;
use crate::linear::Solver;
use crate::solid::Solid;
use crate::{Error, Result};

const DEFAULT_TOLERANCE: f64 = 1e-6;
/// The rounding of a sum of bond forces leaves a residual of about this size.
const TIGHTEST_TOLERANCE: f64 = 1e-14;

/// How the load path is followed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Method {
    /// Implicit steps, and explicit ones while a crack runs.
    #[default]
    Adaptive,
    /// Newton's method, and quasi-Newton minimisation while bonds soften.
    Implicit,
    /// Adaptive dynamic relaxation.
    Relaxation,
    /// Velocity Verlet in real time.
    Dynamic,
    /// t is an unknown, so the path can pass limit points and snap back.
    ArcLength,
}

impl Method {
    /// Its name in a deck and in the history.
    pub fn name(self) -> &'static str {
        match self {
            Self::Adaptive => "adaptive",
            Self::Implicit => "implicit",
            Self::Relaxation => "relaxation",
            Self::Dynamic => "dynamic",
            Self::ArcLength => "arc-length",
        }
    }
}

/// What an adaptive analysis switches to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Explicit {
    /// Adaptive dynamic relaxation, with fictitious masses.
    #[default]
    Relaxation,
    /// Velocity Verlet, with the real ones.
    Dynamic,
}

/// When an adaptive analysis goes explicit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Switch {
    /// While a crack runs unstably.
    #[default]
    Auto,
    /// In every step in which damage grows, as Hu and others published it.
    Onset,
}

/// The settings of an analysis. They are checked by [`Analysis::start`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Analysis {
    pub(super) method: Method,
    pub(super) steps: Option<usize>,
    pub(super) end: f64,
    pub(super) tolerance: f64,
    pub(super) explicit: Explicit,
    pub(super) switch: Switch,
    pub(super) ramp_iterations: Option<usize>,
    pub(super) time_step: Option<f64>,
    pub(super) damping: f64,
    pub(super) eigenvalues: bool,
    pub(super) energy_corrections: bool,
    pub(super) solver: Solver,
}

impl Default for Analysis {
    fn default() -> Self {
        Self::new(Method::default())
    }
}

impl Analysis {
    /// An analysis by `method`, with t running from 0 to 1.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            steps: None,
            end: 1.0,
            tolerance: DEFAULT_TOLERANCE,
            explicit: Explicit::default(),
            switch: Switch::default(),
            ramp_iterations: None,
            time_step: None,
            damping: 0.0,
            eigenvalues: false,
            energy_corrections: true,
            solver: Solver::default(),
        }
    }

    /// The number of recorded steps, to which sub-steps and the corners of the loads may add.
    /// The default is 100 where something can fail, and otherwise 1.
    pub fn steps(self, steps: usize) -> Self {
        Self {
            steps: Some(steps),
            ..self
        }
    }

    /// The last value of t, or of the gauge that [controls](Self::control) the analysis.
    pub fn end(self, end: f64) -> Self {
        Self { end, ..self }
    }

    /// The bound on [`Step::residual`](super::Step::residual). The default is 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// What [`Method::Adaptive`] switches to.
    pub fn explicit(self, explicit: Explicit) -> Self {
        Self { explicit, ..self }
    }

    /// When [`Method::Adaptive`] switches.
    pub fn switch(self, switch: Switch) -> Self {
        Self { switch, ..self }
    }

    /// Makes [`Method::Relaxation`] advance t on each of this many iterations, as explicit codes
    /// do. It is then in equilibrium only at the end.
    pub fn ramp_iterations(self, iterations: usize) -> Self {
        Self {
            ramp_iterations: Some(iterations),
            ..self
        }
    }

    /// The longest time step of dynamics. The default is a safe fraction of the stable one.
    pub fn time_step(self, time_step: f64) -> Self {
        Self {
            time_step: Some(time_step),
            ..self
        }
    }

    /// In dynamics, a drag of `rate` times the momentum.
    pub fn damping(self, rate: f64) -> Self {
        Self {
            damping: rate,
            ..self
        }
    }

    /// Follows the tangent's extreme eigenvalues and its condition number in
    /// [`Step::figures`](super::Step::figures).
    pub fn eigenvalues(self, eigenvalues: bool) -> Self {
        Self {
            eigenvalues,
            ..self
        }
    }

    /// Whether the reported work includes what the trapezoidal rule misses while bonds soften, and the
    /// dissipation what damage takes from a state-based model's coupling terms. They do by default,
    /// and did not in format 1. The solution is the same either way.
    pub fn energy_corrections(self, energy_corrections: bool) -> Self {
        Self {
            energy_corrections,
            ..self
        }
    }

    /// How linear systems are solved.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Makes t the load factor, which is solved for, and takes `gauge` to [`Self::end`] in equal steps.
    /// That follows a crack through a snap-back, if the gauge spans it. The method must be neither
    /// relaxation nor dynamics.
    pub fn control(self, gauge: Gauge) -> Sequence {
        Sequence::of(self, Some(gauge))
    }

    /// This analysis, and then `next` from the state at which it ends.
    pub fn then(self, next: impl Into<Sequence>) -> Sequence {
        Sequence::from(self).then(next)
    }

    /// Sets `solid` at rest at t = 0.
    ///
    /// # Errors
    /// [`Error::Input`] for a setting out of range, a load that is not finite, or a loaded body
    /// that nothing holds.
    pub fn start(&self, solid: Solid) -> Result<Run> {
        Sequence::from(*self).start(solid)
    }

    /// Refuses any setting but `end` that is out of range.
    pub(super) fn check(&self) -> Result<()> {
        for (key, count) in [
            ("steps", self.steps),
            ("ramp_iterations", self.ramp_iterations),
        ] {
            if count == Some(0) {
                return Err(Error::input(
                    format!("analysis.{key}"),
                    "there must be at least one",
                    "give a positive whole number",
                ));
            }
        }
        if !(TIGHTEST_TOLERANCE..1.0).contains(&self.tolerance) {
            return Err(Error::input(
                "analysis.tolerance",
                format!(
                    "a relative residual of {} cannot serve as a tolerance",
                    self.tolerance
                ),
                "give one from 1e-14 to below 1; the default is 1e-6",
            ));
        }
        if let Some(time_step) = self.time_step {
            Error::positive("analysis.time_step", time_step)?;
        }
        if self.damping != 0.0 {
            Error::positive("analysis.damping", self.damping)?;
        }
        Ok(())
    }

    /// Whether any stage needs the real masses.
    pub(crate) fn has_inertia(&self) -> bool {
        self.method == Method::Dynamic
            || (self.method == Method::Adaptive && self.explicit == Explicit::Dynamic)
    }
}
