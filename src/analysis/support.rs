//! Whether the loads can be borne at all, checked before the first step.

use super::settings::Increments;
use super::system::System;
use super::{Analysis, Method};
use crate::linear::vector;
use crate::solid::{Pose, RigidBodyModes};
use crate::{Error, Result, WarningKind};

/// The loads are checked at about this many planned values of t, and at as many corners.
const SAMPLES: usize = 8;
/// The net force on a free body stays in every residual, and may take this fraction of the tolerance.
const NET_FORCE_IN_TOLERANCE: f64 = 0.5;
/// The centroids of a mesh lie a little off the lines of action of its loads. Forces on a free
/// body count as balanced if changing them by this fraction would make them so.
const MOST_RELIEF: f64 = 0.05;

/// Refuses loads that are not finite, or that would carry off a body that nothing holds.
pub(super) fn check_loads(
    system: &mut System,
    settings: &Analysis,
    increments: Increments,
    corners: &[f64],
) -> Result<()> {
    if settings.method == Method::ArcLength && !system.properties.loads_vary_in_time {
        return Err(Error::input(
            "analysis.method",
            "arc-length solves for t, and no load depends on it",
            "multiply a force or a displacement by t",
        ));
    }
    // Whether contact will hold a body shows as it moves.
    let must_be_held = settings.method != Method::Dynamic && !system.properties.has_contact;
    let modes = if must_be_held && system.properties.has_forces {
        system.rigid_body_modes(&Pose::default())
    } else {
        RigidBodyModes::default()
    };
    let mut unused = vec![0.0; system.len()];
    let samples = increments.steps.min(SAMPLES);
    let planned = (0..=samples).rev();
    let planned = planned.map(|number| increments.t((number * increments.steps / samples).max(1)));
    let corners = corners.iter().step_by(corners.len() / SAMPLES + 1);
    for t in planned.chain(corners.copied()) {
        system.load_to(t, &mut unused)?;
        let bound = NET_FORCE_IN_TOLERANCE * settings.tolerance * system.applied_norm();
        if let Some(motion) = modes.driven(system.body(), &system.forces().applied, bound)
            && !relieve(system, &modes)
        {
            return Err(Error::input(
                first_force(system),
                format!("{motion}, and the forces at t = {t} would drive it"),
                "hold it with a [[displacement]], or balance the forces",
            ));
        }
    }
    Ok(())
}

/// Balances the applied forces from now on, if no more than a mesh's unevenness unbalances them.
fn relieve(system: &mut System, modes: &RigidBodyModes) -> bool {
    if system.body().lattice.is_some() {
        return false;
    }
    let halo = system.halo();
    let relief = modes
        .clone()
        .confined_to(halo, system.active(), system.len());
    let removed = relief.remove_from(halo, &mut system.forces().applied.clone());
    let change = vector::norm(&removed) / system.applied_norm();
    if change < MOST_RELIEF {
        let warning = WarningKind::RebalancedForces.at(
            first_force(system),
            format!(
                "the forces on this free body are not quite in balance on its points, and were changed by {:.2}% to be so",
                100.0 * change
            ),
            "hold the body with a [[displacement]] to have them act as given",
        );
        system.relieve(relief, warning);
    }
    change < MOST_RELIEF
}

fn first_force(system: &System) -> &str {
    system.force_places().next().unwrap_or_default()
}
