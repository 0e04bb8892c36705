//! The forces of the trial state, and the measures of how far it is from equilibrium.

use super::System;
use crate::linear::vector;

/// Below this fraction of the largest stiffness times a displacement, a force is rounding error.
pub(in crate::analysis) const ROUNDING: f64 = 1e-14;
/// Before there is any load to compare with, a residual counts as this large.
const LARGEST_RESIDUAL: f64 = 1e3;
/// A change of the energy below this fraction of it is lost in the rounding of the sum over bonds.
const ENERGY_RESOLUTION: f64 = 1e-10;

/// The forces of the trial state.
pub(in crate::analysis) struct Forces {
    pub applied: Vec<f64>,
    /// Those without the pressure in cracks, if there is one. That changes with the trial damage.
    pub(super) given: Option<Vec<f64>>,
    /// The internal less the applied force, on the free unknowns.
    pub residual: Vec<f64>,
    /// The applied forces, and the reactions where unknowns are held.
    pub external: Vec<f64>,
    /// The force that stands for the temperature, which may stress a body that has no other load.
    pub(super) thermal: f64,
    /// The norm of `external`, or `thermal` if that is larger.
    pub load: f64,
    /// The largest `load` of any accepted state, which residuals are relative to.
    pub scale: f64,
}

impl System {
    pub(in crate::analysis) fn forces(&self) -> &Forces {
        &self.forces
    }

    pub(in crate::analysis) fn residual(&self) -> &[f64] {
        &self.forces.residual
    }

    pub(in crate::analysis) fn internal_force(&self) -> Vec<f64> {
        let mut force = self.forces.residual.clone();
        vector::axpy(&mut force, 1.0, &self.forces.external);
        force
    }

    /// Applies forces that are not those of any t.
    pub(in crate::analysis) fn apply(&mut self, forces: &[f64]) {
        self.forces.applied.copy_from_slice(forces);
        self.keep_given_forces();
    }

    /// What [`Self::apply`] would need to apply the present ones.
    pub(in crate::analysis) fn given_forces(&self) -> &[f64] {
        self.forces.given.as_ref().unwrap_or(&self.forces.applied)
    }

    pub(in crate::analysis) fn applied_norm(&self) -> f64 {
        self.sum_active(|n| self.forces.applied[n].powi(2)).sqrt()
    }

    /// The residual of the trial state, which is at `displacement`, over the largest load so far.
    pub(in crate::analysis) fn relative_residual(&self, displacement: &[f64]) -> f64 {
        let size = self.halo().norm(self.residual());
        let scale = self.forces.scale.max(self.forces.load);
        if size == 0.0 || self.is_unloaded(displacement, size.max(scale)) {
            0.0
        } else {
            size / scale.max(LARGEST_RESIDUAL.recip() * size)
        }
    }

    /// Evaluates `displacement`, and returns its relative residual.
    pub(in crate::analysis) fn measure(&mut self, displacement: &[f64]) -> f64 {
        self.evaluate(displacement);
        self.relative_residual(displacement)
    }

    /// Whether `force` is no more than the rounding that a rigid motion leaves.
    fn is_unloaded(&self, displacement: &[f64], force: f64) -> bool {
        self.forces.scale == 0.0
            && force < ROUNDING * self.properties.stiffest * self.halo().norm(displacement)
            && self.sum_active(|n| self.forces.applied[n].abs()) == 0.0
    }

    /// The incremental energy of the trial state: stored and dissipated energy, less the work of the
    /// applied forces through `displacement`. Its gradient is the residual.
    pub(in crate::analysis) fn potential(&self, displacement: &[f64]) -> f64 {
        let work = self.sum_active(|n| self.forces.applied[n] * self.free()[n] * displacement[n]);
        self.trial.stored + self.trial.dissipated + self.trial.surplus - work
    }

    pub(super) fn update_scale(&mut self, displacement: &[f64]) {
        if !self.is_unloaded(displacement, self.forces.load) {
            self.forces.scale = self.forces.scale.max(self.forces.load);
        }
    }

    /// Whether a `change` of the trial state's energy stands out from its rounding.
    pub(in crate::analysis) fn resolves(&self, change: f64) -> bool {
        change.abs() > ENERGY_RESOLUTION * (self.trial.stored + self.trial.dissipated)
    }

    /// The work of the external forces by the trapezoidal rule, from `start`, where they were `force`,
    /// to the trial state at `end`.
    pub(in crate::analysis) fn work_since(&self, start: &[f64], force: &[f64], end: &[f64]) -> f64 {
        0.5 * self.sum_active(|n| (force[n] + self.forces.external[n]) * (end[n] - start[n]))
    }

    /// Takes over the external forces and the scale of residuals of a saved run.
    pub(in crate::analysis) fn restore_forces(&mut self, external: &[f64], scale: f64) {
        self.forces.external.copy_from_slice(external);
        self.forces.scale = scale;
    }
}
