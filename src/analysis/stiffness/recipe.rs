//! What the preconditioner was built from, so that a resumed run can build the very same.

use super::Stiffness;
use crate::analysis::balance::Balance;
use crate::solid::HistoryVariables;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The state in which a snapshot was taken.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::analysis) struct Origin {
    pub memory: HistoryVariables,
    pub displacement: Vec<f64>,
    pub applied: Vec<f64>,
    pub(super) diagonal_shift: f64,
}

/// A [`Stiffness`] without its matrices.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::analysis) struct Recipe {
    diagonal_shift: f64,
    /// Whether iterating has been given up for factorising.
    fell_back: bool,
    /// The snapshot's origin, cracked energy and age.
    snapshot: Option<(Arc<Origin>, f64, usize)>,
}

impl Recipe {
    pub(in crate::analysis) fn origin(&mut self) -> Option<&mut Origin> {
        let (origin, ..) = self.snapshot.as_mut()?;
        Some(Arc::make_mut(origin))
    }
}

impl Stiffness {
    pub(in crate::analysis) fn recipe(&self) -> Recipe {
        let snapshot = self.snapshot.as_ref();
        Recipe {
            diagonal_shift: self.diagonal_shift,
            fell_back: self.direct && self.may_fall_back,
            snapshot: snapshot.map(|kept| (kept.origin.clone(), kept.cracked, kept.age)),
        }
    }

    /// Builds what `recipe` describes, and leaves the solid as it was at that time. Fails if the
    /// recipe is for another solid.
    pub(in crate::analysis) fn rebuild(
        &mut self,
        balance: &mut Balance,
        recipe: Recipe,
    ) -> Option<()> {
        self.direct |= recipe.fell_back && self.may_fall_back;
        if let Some((origin, cracked, age)) = recipe.snapshot {
            let recalled = balance.solid.restore_history(&origin.memory);
            if balance.halo().comm.any(recalled.is_none()) {
                return None;
            }
            balance.applied.clone_from(&origin.applied);
            balance.evaluate(&origin.displacement);
            self.diagonal_shift = origin.diagonal_shift;
            // Should another [solver] break down on it, the next step builds one of its own.
            let _ = self.update(balance, &origin.displacement, cracked);
            self.age(age);
        }
        self.diagonal_shift = recipe.diagonal_shift;
        Some(())
    }
}
