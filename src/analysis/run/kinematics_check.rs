//! Whether a cracked body has turned too far for small kinematics.
//!
//! Nothing stiffens a linearised bond as it turns. So a splinter that is a nearly straight chain of bonds
//! gives way by any distance, and is in equilibrium there.

use serde::{Deserialize, Serialize};

use crate::analysis::system::System;
use crate::{Diagnostic, WarningKind};

/// The turn of a sound bond that gets a warning, in radians.
const MOST_TURN: f64 = 1.0;
/// Until a point has moved by this many horizons, no bond needs looking at.
const LEAST_MOVE: f64 = 0.1;

/// It is part of a checkpoint, so the order and the type of its fields are part of the format.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct KinematicsCheck {
    /// The t of the earliest step in which a bond turned too far.
    exceeded_at: Option<f64>,
}

impl KinematicsCheck {
    /// Checks the accepted state. An elastic body is linear at any scale, and is let be.
    pub(super) fn add(&mut self, system: &System) {
        let accepted = system.accepted();
        if self.exceeded_at.is_some()
            || system.properties.finite_kinematics
            || accepted.cracked <= 0.0
        {
            return;
        }
        let horizon = system.halo().max(system.body().horizons[0]);
        if system.largest(&accepted.displacement) > LEAST_MOVE * horizon
            && system.solid().largest_turn(&accepted.displacement) > MOST_TURN
        {
            self.exceeded_at = Some(accepted.t);
        }
    }

    pub(super) fn warning(&self) -> Option<Diagnostic> {
        self.exceeded_at.map(|t| {
            WarningKind::LargeRotation.at(
                "material",
                format!(
                    "at t = {t:.4e}, a part of the cracked body has turned by more than a radian, for which small kinematics do not hold"
                ),
                "trust the rows before that; for the rest use finite `kinematics`, which every model but rnp has",
            )
        })
    }
}
