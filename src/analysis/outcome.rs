//! What an attempt at equilibrium may spend, how it ended, and what the user is told if it failed.

use super::system::System;
use crate::solid::RigidBodyModes;
use crate::{Error, Result};

/// Displacements may grow by this factor in one step of a body that can fail. More is collapse.
const MOST_GROWTH: f64 = 30.0;
/// Where there is no earlier displacement to compare with, they may reach this many body sizes.
const MOST_BODY_SIZES: f64 = 100.0;
/// A loose piece is carried off if the net force on it is over this fraction of the applied force.
const DRIVING_FORCE: f64 = 0.05;

/// What an attempt may spend.
#[derive(Clone, Copy, Debug)]
pub(super) struct StepLimits {
    /// The bound on [`System::cracking`].
    pub cracking: f64,
    pub iterations: usize,
    /// Whether the load may be at its peak, where errors grow and the solve must be tighter.
    pub near_peak: bool,
}

impl StepLimits {
    /// A crack that takes more of the stored energy than this in one step is growing unstably.
    pub(super) const STABLE: Self = Self::new(0.18, 300);
    /// A guess may overshoot, so its cracking counts against the limit after this many iterations.
    pub(super) const EXEMPT_ITERATIONS: usize = 3;

    pub(super) const fn new(cracking: f64, iterations: usize) -> Self {
        Self {
            cracking,
            iterations,
            near_peak: false,
        }
    }
}

/// How an attempt ended. Unless it converged, the trial state is of no use.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Outcome {
    Converged,
    /// Cracks took more energy than the limits allow.
    UnstableGrowth,
    /// With the reason.
    Stalled(String),
    /// The forces carry the body off; with the reason.
    Collapsed(String),
}

impl Outcome {
    pub(super) fn unbounded() -> Self {
        Self::Collapsed("the displacement grows without bound".into())
    }

    /// Accepts the trial state, which is `displacement` at `t`, if the attempt converged. Otherwise
    /// nothing is left to try, and the run fails.
    pub(super) fn conclude(
        self,
        system: &mut System,
        t: f64,
        displacement: Vec<f64>,
    ) -> Result<()> {
        match self {
            Self::Converged => system.accept(t, displacement),
            Self::UnstableGrowth => {
                return Err(no_equilibrium(system, t, "the cracks did not stop"));
            }
            Self::Stalled(reason) | Self::Collapsed(reason) => {
                return Err(no_equilibrium(system, t, &reason));
            }
        }
        Ok(())
    }
}

/// The displacement beyond which forces are taken to have carried off a body that was at `start`.
pub(super) fn collapse_displacement(system: &System, start: &[f64]) -> f64 {
    let properties = system.properties;
    match system.largest(start) {
        _ if !properties.has_forces => f64::INFINITY,
        largest if properties.can_fail && largest > 0.0 && system.accepted().t > 0.0 => {
            MOST_GROWTH * largest
        }
        _ if properties.finite_kinematics || properties.can_fail => {
            MOST_BODY_SIZES * system.body().extent()
        }
        _ => f64::INFINITY,
    }
}

/// Describes the piece that the applied forces would carry off along one of `modes`, if they would.
pub(super) fn carried_off(system: &System, modes: &RigidBodyModes) -> Option<String> {
    let bound = DRIVING_FORCE * system.applied_norm();
    modes.driven(system.body(), &system.forces().applied, bound)
}

/// The error for a step to `t` that found no equilibrium, for the given `reason`.
pub(super) fn no_equilibrium(system: &System, t: f64, reason: &str) -> Error {
    if !(system.properties.has_forces && system.properties.can_fail) {
        return Error::solver(
            format!("no equilibrium was found at t = {t:.6}: {reason}"),
            "try more steps, another analysis.method or a looser analysis.tolerance, and check that the supports hold the body",
        );
    }
    let last = system.recorded_t();
    let totals = system.force_totals(last).zip(system.force_places());
    let limit_load: Vec<String> = totals
        .filter_map(|(total, place)| {
            let total = total.filter(|&total| total != 0.0 || last == 0.0)?;
            Some(format!("{total:.5e} in {place}"))
        })
        .collect();
    Error::solver(
        format!(
            "the body cannot bear the force at t = {t:.6} ({reason}); the limit load is {}, reached at t = {last:.6}",
            limit_load.join(" and ")
        ),
        "to follow the path beyond it, load by displacement control or set analysis.method = \"arc-length\"",
    )
}
