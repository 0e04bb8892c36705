//! The last accepted state, and how much cracking a trial state adds to it.

use super::System;
use crate::Result;
use std::sync::Arc;

/// A body that has all but parted stores next to no energy, and any cracking would look large
/// against that. So the scale is at least this fraction of the most that it has stored.
const LEAST_ENERGY_SCALE: f64 = 0.25;
/// The cracking that Newton's method can bear. Lasting damage puts a kink in the force, so it bears
/// none beyond rounding; a reversible model is smooth, and softens a little everywhere.
const SMOOTH_CRACKING_WITH_DAMAGE: f64 = 1e-14;
const SMOOTH_CRACKING_REVERSIBLE: f64 = 5e-3;

/// The last accepted state, apart from the solid's history variables.
#[derive(Clone, Debug, Default)]
pub(in crate::analysis) struct Accepted {
    pub t: f64,
    pub displacement: Arc<Vec<f64>>,
    /// The stored energy, and the most that it has been.
    pub stored: f64,
    pub most_stored: f64,
    /// The energy that has gone into cracks.
    pub cracked: f64,
    /// Whether cracks grew on the way here.
    pub cracking: bool,
}

impl Accepted {
    pub(super) fn at_rest(len: usize) -> Self {
        Self {
            displacement: Arc::new(vec![0.0; len]),
            ..Self::default()
        }
    }
}

impl System {
    pub(in crate::analysis) fn accepted(&self) -> &Accepted {
        &self.accepted
    }

    /// The accepted displacement, without borrowing the system.
    pub(in crate::analysis) fn start(&self) -> Arc<Vec<f64>> {
        self.accepted.displacement.clone()
    }

    /// The t of the last recorded step.
    pub(in crate::analysis) fn recorded_t(&self) -> f64 {
        self.recorded
            .as_ref()
            .map_or(self.accepted.t, |(_, state)| state.t)
    }

    /// The energy that cracking is measured against.
    pub(in crate::analysis) fn energy_scale(&self) -> f64 {
        (self.trial.stored.max(self.accepted.stored))
            .max(LEAST_ENERGY_SCALE * self.accepted.most_stored)
            .max(f64::MIN_POSITIVE)
    }

    /// The energy that the trial state adds to the cracks, over [`Self::energy_scale`].
    pub(in crate::analysis) fn cracking(&self) -> f64 {
        (self.trial.cracked - self.accepted.cracked) / self.energy_scale()
    }

    /// The [`Self::cracking`] up to which the force counts as smooth.
    pub(in crate::analysis) fn smooth_cracking(&self) -> f64 {
        if self.properties.has_damage {
            SMOOTH_CRACKING_WITH_DAMAGE
        } else {
            SMOOTH_CRACKING_REVERSIBLE
        }
    }

    pub(in crate::analysis) fn is_cracking(&self) -> bool {
        self.cracking() > self.smooth_cracking()
    }

    /// Notes that cracks grew on the way to the accepted state, though the last trial added nothing.
    pub(in crate::analysis) fn mark_cracking(&mut self) {
        self.accepted.cracking = true;
    }

    /// Makes the accepted state the trial state again, under its loads.
    pub(in crate::analysis) fn return_to_accepted(&mut self) -> Result<()> {
        let start = self.start();
        self.load_to(self.accepted.t, &mut start.to_vec())?;
        self.evaluate(&start);
        Ok(())
    }

    /// The same with or without its loads, which then count towards the scale of residuals.
    pub(in crate::analysis) fn rest(&mut self, loaded: bool) {
        let start = self.start();
        // The loads of an accepted state have been evaluated before, so they cannot fail now.
        if !loaded || self.return_to_accepted().is_err() {
            self.apply(&vec![0.0; self.len()]);
            self.unload_fields();
            self.evaluate(&start);
        }
        self.update_scale(&start);
    }
}
