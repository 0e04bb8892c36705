//! Whether bodies, or the pieces of a cracked one, have moved too far to be believed, though they are in equilibrium.
//!
//! Nothing stiffens a linearised bond as it turns, so a splinter that is a nearly straight chain of them
//! gives way by any distance. And rubble is in equilibrium wherever the iterations have left it.

use serde::{Deserialize, Serialize};

use crate::analysis::system::System;
use crate::linear::vector;
use crate::{Diagnostic, WarningKind};

/// The turn of a sound bond that gets a warning under small kinematics, in radians.
const MOST_TURN: f64 = 1.0;
/// Until a point has moved by this many horizons, no bond needs looking at.
const LEAST_MOVE: f64 = 0.1;
/// A point with this damage is loose. It gets a warning once it has moved by a horizon more than this many
/// times the grips.
const LOOSE: f64 = 0.999;
const MOST_LEVERAGE: f64 = 10.0;
/// A whole specimen that moves as far has escaped, if it stores this fraction of what one point would
/// store if it alone moved with the grips.
const UNLOADED: f64 = 1e-12;

/// It is part of a checkpoint, so the order and the type of its fields are part of the format.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct MotionCheck {
    /// The largest prescribed displacement so far.
    travel: f64,
    /// The t of the earliest step in which a bond turned too far, and in which a loose point moved too far.
    turned_at: Option<f64>,
    scattered_at: Option<f64>,
    /// That in which bodies passed into each other.
    overlapped_at: Option<f64>,
    /// That in which a whole specimen slid out of its rig.
    escaped_at: Option<f64>,
}

impl MotionCheck {
    /// Checks the accepted state. Fragments that have inertia may fly.
    pub(super) fn add(&mut self, system: &System, has_inertia: bool) {
        let (accepted, properties, halo) = (system.accepted(), system.properties, system.halo());
        let held = system
            .held()
            .iter()
            .map(|&n| accepted.displacement[n].abs());
        self.travel = halo.max(held.fold(self.travel, f64::max));
        if self.overlapped_at.is_none() && system.bodies_overlap() {
            self.overlapped_at = Some(accepted.t);
        }
        if self.escaped_at.is_none()
            && !(properties.has_forces || has_inertia)
            && system.is_specimen_loose()
            && accepted.stored < UNLOADED * properties.stiffest * self.travel.powi(2)
            && system.failed_bonds() == 0
            && system.largest(&accepted.displacement) > MOST_LEVERAGE * self.travel
        {
            self.escaped_at = Some(accepted.t);
        }
        // An elastic body may be loaded at any scale.
        if accepted.cracked <= 0.0 {
            return;
        }
        let (horizon, largest) = (
            halo.max(system.body().horizons[0]),
            system.largest(&accepted.displacement),
        );
        if self.turned_at.is_none()
            && !properties.finite_kinematics
            && largest > LEAST_MOVE * horizon
            && system.largest_turn() > MOST_TURN
        {
            self.turned_at = Some(accepted.t);
        }
        let reach = horizon + MOST_LEVERAGE * self.travel.max(system.thermal_scales().travel);
        // The largest component is more than half the length of a displacement.
        if self.scattered_at.is_none()
            && !(properties.has_forces || has_inertia)
            && 2.0 * largest > reach
            && farthest_loose_point(system) > reach
        {
            self.scattered_at = Some(accepted.t);
        }
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let turned = self.turned_at.map(|t| {
            WarningKind::LargeRotation.at(
                "material",
                format!(
                    "at t = {t:.4e}, a part of the cracked body has turned by more than a radian, for which small kinematics do not hold"
                ),
                "trust the rows before that; for the rest use finite `kinematics`, which every model but rnp has",
            )
        });
        let scattered = self.scattered_at.map(|t| {
            WarningKind::ScatteredFragments.at(
                "analysis",
                format!(
                    "at t = {t:.4e}, loose points have moved more than {MOST_LEVERAGE} times as far as the grips, and may have broken bonds on their way"
                ),
                "trust the rows before that; for the rest compare with a run of other `steps`",
            )
        });
        let overlapped = self.overlapped_at.map(|t| {
            WarningKind::BodiesOverlap.at(
                "body",
                format!("at t = {t:.4e}, two bodies pass through each other, as nothing makes them touch"),
                "add a [contact] table",
            )
        });
        let escaped = self.escaped_at.map(|t| {
            WarningKind::EscapedSpecimen.at(
                "rigid",
                format!("by t = {t:.4e} the specimen has slid out from between the rigid parts, and bears no load"),
                "give them more `friction`, or hold it sideways by a [[displacement]]",
            )
        });
        [turned, scattered, overlapped, escaped]
            .into_iter()
            .flatten()
    }
}

fn farthest_loose_point(system: &System) -> f64 {
    let fields = system.fields();
    let points = fields.displacement.iter().zip(&fields.damage);
    let loose = points.filter(|&(_, &damage)| damage > LOOSE);
    system
        .halo()
        .max(loose.map(|(u, _)| vector::norm(u)).fold(0.0, f64::max))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::tests::chain::{self, ONSET, Pull};
    use crate::solid::{Damage, Limits};

    /// The third point of the chain tears both its springs, and the horizon is 1.5.
    #[test]
    fn a_loose_point_may_move_a_horizon_beyond_ten_times_the_grips() {
        let limits = Limits::Stretches {
            onset: ONSET,
            critical: 2.0 * ONSET,
        };
        for (moved, has_inertia, is_scattered) in
            [(2.6, false, true), (2.4, false, false), (2.6, true, false)]
        {
            let material = chain::elastic().damage(Damage::bilinear(limits));
            let mut system = chain::system(material, Pull::Displacement(0.1));
            let mut displacement = chain::uniform_guess(&mut system, 1.0);
            let slots: Vec<usize> = system.body().occupied().collect();
            (displacement[slots[2]], displacement[slots[3]]) = (moved, moved + 1.0);
            system.evaluate(&displacement);
            system.accept(1.0, displacement);
            let mut check = MotionCheck::default();
            check.add(&system, has_inertia);
            assert_eq!(check.scattered_at.is_some(), is_scattered, "{moved}");
        }
    }
}
