//! The coarse cells of a graded lattice, as solvers see them. Without any, all of this does nothing.

use super::System;
use crate::geometry::Grading;
use crate::solid::Solid;
use crate::{Error, Result};

impl System {
    /// Fails if a step that passes through `displacement` must be taken again on finer cells. The run
    /// then finds those in [`Self::take_finer_grading`], and its user never sees the error.
    pub(in crate::analysis) fn check_resolution(&mut self, displacement: &[f64]) -> Result<()> {
        if !self.solid.is_resolution_wanting(displacement) {
            return Ok(());
        }
        self.finer_grading = self.grading_for(displacement);
        Err(Error::solver(
            "a coarse cell would have cracked or touched",
            "remove domain.coarsen",
        ))
    }

    /// Refuses an implicit method for a solid that has the least-squares stencil.
    pub(in crate::analysis) fn check_stencil(&self, is_explicit: bool) -> Result<()> {
        if is_explicit || !self.solid.has_stencil {
            return Ok(());
        }
        Err(Error::input(
            "domain.coarse_stencil",
            "the least-squares stencil is unsymmetric, so it has no energy for an implicit step to minimise",
            "remove it, or use the method `dynamic` or `relaxation`",
        ))
    }

    /// The cells that a failed step has asked for, or else any that the accepted state calls for.
    pub(in crate::analysis) fn take_finer_grading(&mut self) -> Option<Grading> {
        (self.finer_grading.take()).or_else(|| self.grading_for(&self.accepted.displacement))
    }

    fn grading_for(&self, displacement: &[f64]) -> Option<Grading> {
        self.solid
            .finer_grading(displacement, self.work.iterations())
    }

    /// Whether the last step has failed for want of finer cells.
    pub(in crate::analysis) fn wants_finer_cells(&self) -> bool {
        self.finer_grading.is_some()
    }

    /// Its solid, undamaged, with the cells of a finer `grading`.
    pub(in crate::analysis) fn rebuilt_solid(&self, grading: Grading) -> Result<Solid> {
        self.solid.rebuilt(grading)
    }

    /// Runs `solve` while no bond can soften further.
    pub(in crate::analysis) fn with_damage_frozen<T>(
        &mut self,
        solve: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let was_cracking = std::mem::take(&mut self.accepted.cracking);
        self.solid.freeze_damage(true);
        let outcome = solve(self);
        self.solid.freeze_damage(false);
        self.accepted.cracking = was_cracking;
        outcome
    }
}
