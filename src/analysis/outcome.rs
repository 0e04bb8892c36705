//! What an attempt at equilibrium may spend, how it ended, and what the user is told if it failed.

use super::system::System;
use crate::linear::vector;
use crate::solid::RigidBodyModes;
use crate::{Error, Result};

/// Displacements may grow by this factor in one step of a body that can fail. More is collapse.
const MOST_GROWTH: f64 = 30.0;
/// Where there is no earlier displacement to compare with, they may reach this many body sizes.
const MOST_BODY_SIZES: f64 = 100.0;
/// A force may close a gap of this many horizons, however little has moved before.
const LATER_GAP: f64 = 3.0;
/// A loose piece is carried off if the net force on it is over this fraction of the applied force.
const DRIVING_FORCE: f64 = 0.05;
/// A free body has tipped over if this fraction of its motion, by norm, is an unstable rotation.
const TIPPING: f64 = 0.3;
/// A force that was borne is the limit load if one that is larger by this fraction was not. Load
/// stepping closes in further than that, unless its steps cannot be cut.
const LIMIT_BRACKET: f64 = 0.03;

/// What an attempt may spend.
#[derive(Clone, Copy, Debug)]
pub(super) struct StepLimits {
    /// The bound on [`System::cracking`].
    pub cracking: f64,
    /// That on how [overdue](crate::solid::Trial::overdue) failing bonds are.
    pub overdue: f64,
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
            overdue: f64::INFINITY,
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
            Self::Stalled(reason) => {
                let tips = tipping(system, &displacement);
                return Err(tips.unwrap_or_else(|| no_equilibrium(system, t, &reason)));
            }
            Self::Collapsed(reason) => {
                let tips = tipping(system, &displacement);
                return Err(tips.unwrap_or_else(|| collapse(system, t, &reason)));
            }
        }
        Ok(())
    }
}

/// The displacement beyond which forces are taken to have carried off a body that was at `start`.
pub(super) fn collapse_displacement(system: &System, start: &[f64]) -> f64 {
    let properties = system.properties;
    let largest = system.largest(start);
    let bound = match largest {
        _ if !properties.has_forces => return f64::INFINITY,
        largest if properties.can_fail && largest > 0.0 && system.accepted().t > 0.0 => {
            // Under a force that is many times the last one, as after unloading, it may grow as much more.
            let (applied, accepted) = (&system.forces().applied, system.accepted());
            let work =
                system.sum_active(|n| applied[n] * system.free()[n] * accepted.displacement[n]);
            let rise = (0.5 * work / accepted.stored).abs().max(1.0);
            (MOST_GROWTH * rise * largest).min(MOST_BODY_SIZES * system.body().extent())
        }
        _ if properties.finite_kinematics || properties.can_fail => {
            MOST_BODY_SIZES * system.body().extent()
        }
        _ => f64::INFINITY,
    };
    if !properties.has_contact {
        return bound;
    }
    let may_have_gap = system.accepted().cracked == 0.0 || !system.untouched_parts().is_empty();
    let gap = f64::from(may_have_gap) * LATER_GAP;
    // What closes a gap may move any number of times as far as before, but is then caught.
    let (extent, horizon) = (
        system.body().extent(),
        system.halo().max(system.body().horizons[0]),
    );
    bound.max(largest + gap * horizon).min(largest + extent)
}

/// Describes the piece that the applied forces would carry off along one of `modes`, if they would.
/// With contact there is no telling, as something may catch it.
pub(super) fn carried_off(system: &System, modes: &RigidBodyModes) -> Option<String> {
    if system.properties.has_contact {
        return None;
    }
    let bound = DRIVING_FORCE * system.applied_norm();
    modes.driven(system.body(), &system.forces().applied, bound)
}

/// The error for a step to `t` that found no equilibrium, though there may be one.
pub(super) fn no_equilibrium(system: &System, t: f64, reason: &str) -> Error {
    let cure = match system.properties.has_forces && has_weakened(system) {
        true => {
            "if the force is more than the body bears, load by displacement control or set analysis.method = \"arc-length\"; otherwise try more steps or another method"
        }
        false if system.properties.has_forces && system.properties.has_contact => {
            "if the forces are more than friction bears, or press nothing against the body, load by displacement control; otherwise try more steps or another analysis.method"
        }
        false => {
            "try more steps, another analysis.method or a looser analysis.tolerance, and check that the supports hold the body"
        }
    };
    Error::solver(
        format!("no equilibrium was found at t = {t:.6}: {reason}"),
        cure,
    )
}

/// Whether the accepted or the trial state has any damage, plastic flow or dissolved points.
pub(super) fn has_weakened(system: &System) -> bool {
    let trial = system.trial();
    system.accepted().cracked > 0.0
        || trial.cracked > 0.0
        || trial.dissipated > trial.friction
        || system.has_dissolved()
}

/// The error for a free body that its forces have turned over on the way to `displacement`, if they
/// have. Forces that press on a body keep their direction, and so overturn it at any size.
pub(super) fn tipping(system: &System, displacement: &[f64]) -> Option<Error> {
    let properties = system.properties;
    if !(properties.finite_kinematics && properties.has_forces)
        || properties.has_contact && properties.has_supports
    {
        return None;
    }
    let (halo, start) = (system.halo(), system.start());
    let modes = system.rigid_body_modes(&system.pose(&start));
    if modes.is_empty() || system.failed_bonds() > 0 {
        return None;
    }
    let mut motion = displacement.to_vec();
    vector::axpy(&mut motion, -1.0, &start);
    let bound = TIPPING * halo.norm(&motion);
    let amounts = modes.remove_from(halo, &mut motion);
    // This is the second derivative of the forces' work, which is positive where they press.
    let overturning = modes.stiffnesses(halo, &system.forces().applied);
    let tips = |(amount, moment): (&f64, f64)| moment > 0.0 && amount.abs() > bound;
    amounts.iter().zip(overturning).any(tips).then(|| {
        Error::solver(
            format!(
                "the body tips over after t = {:.6}: nothing keeps it from turning, and forces that press on a free body overturn it however small they are",
                system.recorded_t()
            ),
            "hold it against turning with a [[displacement]] across the line of the forces, or set material.kinematics = \"small\"",
        )
    })
}

/// The error for a step to `t` in which the forces carried the body off. It gives a limit load only if
/// a rising force has broken the body or made it flow.
fn collapse(system: &mut System, t: f64, reason: &str) -> Error {
    let last = system.recorded_t();
    if !has_weakened(system) && system.properties.has_contact {
        return Error::solver(
            format!("at t = {t:.6} the forces carry off the body or a rigid part ({reason})"),
            "check that they press it against something and that friction can bear them, or load by displacement control",
        );
    } else if !has_weakened(system) {
        return Error::solver(
            format!("the body gives way at t = {t:.6} without any damage ({reason})"),
            "check that the supports hold it; if it buckles or snaps through, set analysis.method = \"arc-length\"",
        );
    }
    let [borne, failed] = [last, t].map(|t| {
        // The loads of both have been applied before, so they cannot fail now.
        let _ = system.load_to(t, &mut vec![0.0; system.len()]);
        system.applied_norm()
    });
    if failed <= borne && system.has_dissolved() {
        return Error::solver(
            format!(
                "the body bears its load at t = {last:.6e}, and by t = {t:.6e} has corroded so far that it fails ({reason})"
            ),
            "that is its life under this load; to end the run before it, give analysis.end",
        );
    } else if failed <= borne {
        return Error::solver(
            format!(
                "at t = {t:.6} the body has been weakened so far that it cannot bear forces that it bore before ({reason})"
            ),
            "end the run before that with analysis.end, or hold the part that these forces carry off",
        );
    }
    let forces = changing_forces(system, [last, t]);
    // A ramp of relaxation accepts states that are out of balance, whose forces were never borne.
    let was_borne = system.accepted_residual() <= LIMIT_BRACKET;
    let limit = match was_borne && failed - borne <= LIMIT_BRACKET * failed {
        true => format!("{}, reached at t = {last:.6}", list_forces(&forces, 0)),
        false => format!("below {}", list_forces(&forces, 1)),
    };
    Error::solver(
        format!(
            "the body cannot bear the force at t = {t:.6} ({reason}); the limit load is {limit}"
        ),
        match system.properties.has_crack_pressure {
            true => {
                "to follow the path beyond it, set analysis.control to a gauge of the crack's opening"
            }
            false => {
                "to follow the path beyond it, load by displacement control or set analysis.method = \"arc-length\""
            }
        },
    )
}

/// The place of each force that differs between two values of t, and its total at both. That leaves
/// out dead loads, and forces whose parts cancel.
pub(super) fn changing_forces(system: &System, times: [f64; 2]) -> Vec<(&str, [f64; 2])> {
    let [before, after] = times.map(|t| system.force_totals(t));
    let forces = system.force_places().zip(before.zip(after));
    forces
        .filter_map(|(place, (before, after))| Some((place, [before?, after?])))
        .filter(|(_, [before, after])| before != after)
        .collect()
}

/// The first or the second total of each, in words.
pub(super) fn list_forces(forces: &[(&str, [f64; 2])], which: usize) -> String {
    if forces.is_empty() {
        return "what the forces are at that t".into();
    }
    let entry = |(place, totals): &(&str, [f64; 2])| format!("{:.5e} in {place}", totals[which]);
    forces.iter().map(entry).collect::<Vec<_>>().join(" and ")
}
