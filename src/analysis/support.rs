//! Whether the loads can be borne at all, checked before the first step.

use super::Method;
use super::path::Path;
use crate::linear::vector;
use crate::solid::{Pose, RigidBodyModes};
use crate::{Diagnostic, Error, Result};

/// The centroids of a mesh lie a little off the lines of action of its loads. Forces on a free
/// body count as balanced if changing them by this share would make them so.
const SKEW: f64 = 0.05;

impl Path {
    /// Refuses loads that are not finite, or that would carry off a body that nothing holds.
    pub(super) fn check_loads(&mut self) -> Result<()> {
        let solid = &self.balance.solid;
        if self.settings.method == Method::ArcLength && !solid.loads.vary_in_time() {
            return Err(Error::input(
                "analysis.method",
                "arc-length solves for t, and no load depends on it",
                "multiply a force or a displacement by t",
            ));
        }
        let held = self.settings.method == Method::Dynamic || solid.loads.forces.is_empty();
        let motions = if held {
            RigidBodyModes::default()
        } else {
            solid.rigid_body_modes(&Pose::default())
        };
        let mut unused = vec![0.0; solid.len()];
        let samples = self.steps.min(8);
        for number in (0..=samples).rev() {
            let t = self.planned((number * self.steps / samples).max(1));
            self.balance.load_to(t, &mut unused)?;
            if let Some(motion) = self
                .balance
                .unsupported(&motions, 0.5 * self.settings.tolerance)
                && !self.relieve(&motions)
            {
                return Err(Error::input(
                    &self.balance.solid.loads.forces[0].place,
                    format!("{motion}, and the forces at t = {t} would drive it"),
                    "hold it with a [[displacement]], or balance the forces",
                ));
            }
        }
        Ok(())
    }

    /// Balances the applied forces from now on, if only a mesh's unevenness unbalances them.
    fn relieve(&mut self, motions: &RigidBodyModes) -> bool {
        let (balance, halo) = (&self.balance, self.balance.halo());
        if balance.solid.body.lattice.is_some() {
            return false;
        }
        let relief =
            motions
                .clone()
                .confined_to(halo, &balance.solid.loads.active, balance.solid.len());
        let change = vector::norm(&relief.remove_from(halo, &mut balance.applied.clone()))
            / balance.applied_norm();
        if change < SKEW {
            let solid = &mut self.balance.solid;
            solid.warnings.push(Diagnostic::new(
                &solid.loads.forces[0].place,
                format!("the forces on this free body are not quite in balance on its points, and were changed by {:.2}% to be so", 100.0 * change),
                "hold the body with a [[displacement]] to have them act as given",
            ));
            self.balance.relief = relief;
        }
        change < SKEW
    }
}
