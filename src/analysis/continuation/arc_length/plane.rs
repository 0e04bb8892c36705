//! The equations and the unknowns that the corrector's two solvers share.

use super::control::has_history;
use super::loading::Loading;
use crate::analysis::implicit::Implicit;
use crate::analysis::system::System;
use crate::linear::Breakdown;

/// A displacement and a load factor.
#[derive(Clone)]
pub(super) struct Guess {
    pub displacement: Vec<f64>,
    pub factor: f64,
}

/// The equations of one step.
#[derive(Clone, Copy)]
pub(super) struct Plane<'a> {
    pub loading: &'a Loading,
    pub control: &'a [f64],
}

/// Counts an iteration at `displacement`, and rebuilds the preconditioner if it is stale.
pub(super) fn update_preconditioner(
    system: &mut System,
    implicit: &mut Implicit,
    displacement: &[f64],
) -> Result<(), Breakdown> {
    // The secant follows lasting damage once that is accepted, and reversible softening at once.
    let cracked = match has_history(system) {
        true => system.accepted().cracked,
        false => system.trial().cracked,
    };
    implicit
        .preconditioner()
        .update_for(system, displacement, cracked)
}
