//! The force of the surroundings, which acts beside the loads until it is replaced.

use super::System;
use crate::Result;
use crate::analysis::{Motion, Surroundings};
use crate::linear::vector;

impl System {
    /// Lets `force` act, on any point, from the next time that loads are applied.
    pub(in crate::analysis) fn set_surrounding_force(&mut self, force: Vec<f64>) {
        if self.surrounding_force.replace(force).is_none() {
            self.solid.loads.activate_all(&self.solid.body);
        }
    }

    pub(in crate::analysis) fn surrounding_force(&self) -> &[f64] {
        self.surrounding_force.as_deref().unwrap_or_default()
    }

    /// Advances `surroundings` over `span` beside the trial state, and gives that the force which passes
    /// on their momentum in `duration`. That differs from the span where a corner of the loads ends it.
    /// The `velocity` of held unknowns is not used. Returns the change of the force on the others.
    pub(in crate::analysis) fn exchange(
        &mut self,
        surroundings: &mut dyn Surroundings,
        (span, duration): ([f64; 2], f64),
        displacement: &[f64],
        mut velocity: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let (solid, rate) = (&self.solid, (span[1] - span[0]).recip());
        for &n in self.held() {
            velocity[n] = -rate * displacement[n];
        }
        (solid.loads).add_prescribed(&solid.body, span[1], rate, &mut velocity)?;
        let motion = Motion {
            solid,
            displacement,
            velocity: &velocity,
        };
        let mut force = surroundings.advance(motion, span)?;
        vector::scale(&mut force, duration.recip());

        let mut change = force.clone();
        if let Some(earlier) = self.surrounding_force.replace(force) {
            vector::axpy(&mut change, -1.0, &earlier);
        }
        vector::multiply(&mut change, self.free());
        vector::axpy(&mut self.forces.external, 1.0, &change);
        vector::axpy(&mut self.forces.residual, -1.0, &change);
        Ok(change)
    }
}
