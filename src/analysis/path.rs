//! What all analyses carry from one step to the next.

use super::Analysis;
use super::balance::Balance;
use super::curvature::Curvature;
use super::equilibrium::Debris;
use super::explicit::Leapfrog;
use super::predictor::Predictor;
use super::stiffness::Stiffness;
use crate::solid::{HistoryVariables, Surrogate};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// The last accepted state, but for what the solid itself remembers.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Accepted {
    pub t: f64,
    pub displacement: Vec<f64>,
    pub stored: f64,
    most_stored: f64,
    pub cracked: f64,
    /// Whether cracks grew on the way here.
    pub cracking: bool,
}

impl Accepted {
    pub(super) fn at_rest(len: usize) -> Self {
        Self {
            displacement: vec![0.0; len],
            ..Self::default()
        }
    }
}

/// A solid on its way along a load path.
pub(super) struct Path {
    pub settings: Analysis,
    pub steps: usize,
    pub balance: Balance,
    pub stiffness: Stiffness,
    pub accepted: Accepted,
    pub predictor: Predictor,
    pub curvature: Curvature,
    /// The solid's stand-in, once one has been needed.
    pub surrogate: Option<Surrogate>,
    /// What is loose, once bonds have failed.
    pub debris: Option<Debris>,
    /// The explicit integrator, once one has been needed.
    pub leapfrog: Option<Leapfrog>,
    /// The solid as it was at the last recorded step, if it has accepted anything since.
    pub fallback: Option<(HistoryVariables, Accepted)>,
}

impl Path {
    /// The value of t at the end of planned step `number`.
    pub(super) fn planned(&self, number: usize) -> f64 {
        if number == self.steps {
            self.settings.end
        } else {
            self.settings.end * number as f64 / self.steps as f64
        }
    }

    /// Makes the trial damage permanent in the middle of a step, which can still be undone.
    pub(super) fn commit_early(&mut self) {
        if self.fallback.is_none() {
            self.fallback = Some((
                self.balance.solid.history_variables(),
                self.accepted.clone(),
            ));
        }
        self.balance.solid.commit();
        self.accepted.cracked = self.balance.trial.cracked;
    }

    /// Accepts the trial state, which is `displacement` at `t`.
    pub(super) fn accept(&mut self, t: f64, displacement: Vec<f64>) {
        let cracking = self.is_cracking();
        self.balance.solid.commit();
        self.balance.keep_scale(&displacement);
        let trial = self.balance.trial;
        let most_stored = self.accepted.most_stored.max(trial.stored);
        self.accepted = Accepted {
            t,
            displacement,
            stored: trial.stored,
            most_stored,
            cracked: trial.cracked,
            cracking,
        };
    }

    /// The energy that the trial state puts into cracks, over [`Self::energy_scale`].
    pub(super) fn cracking(&self) -> f64 {
        (self.balance.trial.cracked - self.accepted.cracked) / self.energy_scale()
    }

    /// The stored energy. A body that has all but parted stores next to none, so there a quarter of
    /// the most that it has stored counts.
    pub(super) fn energy_scale(&self) -> f64 {
        let stored = self.balance.trial.stored.max(self.accepted.stored);
        stored
            .max(0.25 * self.accepted.most_stored)
            .max(f64::MIN_POSITIVE)
    }

    /// The [`Self::cracking`] that Newton's method can bear. Lasting damage puts a kink in the force;
    /// a reversible model is smooth, and softens a little everywhere.
    pub(super) fn smooth_cracking(&self) -> f64 {
        if self.balance.solid.has_damage() {
            1e-14
        } else {
            5e-3
        }
    }

    pub(super) fn is_cracking(&self) -> bool {
        self.cracking() > self.smooth_cracking()
    }

    /// Makes the accepted state the trial state again.
    pub(super) fn return_to_accepted(&mut self) -> Result<()> {
        self.balance
            .load_to(self.accepted.t, &mut self.accepted.displacement.clone())?;
        self.balance.evaluate(&self.accepted.displacement);
        Ok(())
    }

    /// Undoes whatever was accepted since the last recorded step.
    pub(super) fn roll_back(&mut self) {
        if let Some((memory, accepted)) = self.fallback.take() {
            self.balance.solid.restore_history(&memory);
            self.accepted = accepted;
        }
    }

    /// The error for a step to `t` that found no equilibrium, for the given `reason`.
    pub(super) fn give_up(&self, t: f64, reason: &str) -> Error {
        let solid = &self.balance.solid;
        let last = self
            .fallback
            .as_ref()
            .map_or(self.accepted.t, |(_, accepted)| accepted.t);
        if solid.loads.forces.is_empty() || !solid.can_fail() {
            return Error::solver(
                format!("no equilibrium was found at t = {t:.6}: {reason}"),
                "try more steps, another analysis.method or a looser analysis.tolerance, and check that the supports hold the body",
            );
        }
        Error::solver(
            format!(
                "the body cannot bear the force at t = {t:.6} ({reason}); the limit load is {}, reached at t = {last:.6}",
                self.resultants(last)
            ),
            "to follow the path beyond it, load by displacement control or set analysis.method = \"arc-length\"",
        )
    }

    /// The total of each applied force that acts at `t`.
    fn resultants(&self, t: f64) -> String {
        let (solid, lead_in) = (&self.balance.solid, self.balance.lead_in);
        let totals = solid.loads.forces.iter().filter_map(|term| {
            let total = term.total(&solid.body, t).ok()?
                - if t < lead_in {
                    (1.0 - t / lead_in) * term.total(&solid.body, 0.0).ok()?
                } else {
                    0.0
                };
            (total != 0.0 || t == 0.0).then(|| format!("{total:.5e} in {}", term.place))
        });
        totals.collect::<Vec<_>>().join(" and ")
    }
}
