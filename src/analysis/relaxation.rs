//! Explicit iteration towards equilibrium: adaptive dynamic relaxation, and the explicit stage of
//! an adaptive run.

use super::equilibrium::Outcome;
use super::explicit::{Damping, Leapfrog};
use super::path::Path;
use crate::Result;

/// Iterations between the checks that cost as much as a few of them.
const WINDOW: usize = 32;
/// Cracks have stopped once they grow at this share of their fastest.
const ARREST: f64 = 0.1;
/// The damping while cracks run. Relaxation's own is too weak to keep them from branching, and so
/// erratic that rounding would decide their path.
const BRAKE: f64 = 0.1;
/// Far beyond what any body needs that is held and has an equilibrium.
const MOST_ITERATIONS: usize = 2_000_000;

/// When explicit iteration stops, and what it does with damage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Until {
    /// At equilibrium, or as a runaway if the trial damage takes more than this share of the energy.
    BalancedOnTrial(f64),
    /// At equilibrium, accepting damage as it comes.
    Balanced,
    /// Once cracks have stopped and this many iterations have passed, accepting damage as it comes.
    /// It then reports a stall, for an implicit method to finish.
    Arrested(usize),
}

impl Path {
    /// Brings the explicit integrator to rest, building it if need be.
    pub(super) fn halt(&mut self) {
        match &mut self.leapfrog {
            Some(leapfrog) => leapfrog.velocity.fill(0.0),
            None => self.leapfrog = Some(Leapfrog::for_relaxation(&mut self.balance)),
        }
    }

    /// Iterates from `displacement` under the present loads, with the velocity that it had.
    pub(super) fn relax(&mut self, displacement: &mut [f64], until: Until) -> Result<Outcome> {
        self.explicitly(|path, leapfrog| path.iterate(leapfrog, displacement, until))
    }

    /// Lends `work` the explicit integrator, and puts that back as it was should the work fail.
    pub(super) fn explicitly<T>(
        &mut self,
        work: impl FnOnce(&mut Self, &mut Leapfrog) -> Result<T>,
    ) -> Result<T> {
        let mut leapfrog = self
            .leapfrog
            .take()
            .unwrap_or_else(|| Leapfrog::for_relaxation(&mut self.balance));
        let before = leapfrog.clone();
        let result = work(self, &mut leapfrog);
        self.leapfrog = Some(if result.is_ok() { leapfrog } else { before });
        result
    }

    fn iterate(
        &mut self,
        leapfrog: &mut Leapfrog,
        displacement: &mut [f64],
        until: Until,
    ) -> Result<Outcome> {
        let reach = self.reach(displacement);
        let (mut cracked, mut fastest) = (self.accepted.cracked, 0.0f64);
        let mut failed = self.balance.solid.failed_bonds();
        let mut size = f64::NAN;
        let braked = matches!(
            (until, &leapfrog.damping),
            (Until::Arrested(_), Damping::Adaptive(_))
        );
        for iteration in 1..=MOST_ITERATIONS {
            size = self.balance.measure(displacement);
            match until {
                Until::BalancedOnTrial(allowance) if self.cracking() > allowance => {
                    return Ok(Outcome::Runaway);
                }
                _ if size <= self.settings.tolerance => return Ok(Outcome::Converged),
                _ if !size.is_finite() => break,
                Until::BalancedOnTrial(_) => {}
                _ => self.commit_early(),
            }
            if iteration % WINDOW == 0 {
                self.balance.check_interrupt()?;
                if self.balance.largest(displacement) > reach {
                    return Ok(Outcome::Collapsed(
                        "the displacement grows without bound".into(),
                    ));
                }
                if std::mem::replace(&mut failed, self.balance.solid.failed_bonds()) != failed
                    && let Some(piece) = self.stop_fragments(leapfrog, displacement)
                {
                    return Ok(Outcome::Collapsed(piece));
                }
                let growth = self.balance.trial.cracked
                    - std::mem::replace(&mut cracked, self.balance.trial.cracked);
                fastest = fastest.max(growth);
                if matches!(until, Until::Arrested(least) if iteration >= least && growth <= ARREST * fastest)
                {
                    break;
                }
            }
            if braked {
                leapfrog.kick_damped(&self.balance.residual, BRAKE);
            } else {
                leapfrog.kick(&self.balance, displacement);
            }
            leapfrog.drift(&mut self.balance, displacement);
        }
        Ok(Outcome::Stalled(format!(
            "relaxation left a residual of {size:.1e}"
        )))
    }

    /// Takes their momentum from loose pieces, which nothing else would slow. Describes one that
    /// the applied forces carry off, if there is such.
    fn stop_fragments(&self, leapfrog: &mut Leapfrog, displacement: &[f64]) -> Option<String> {
        let motions = self
            .balance
            .solid
            .rigid_body_modes(&self.balance.solid.pose(displacement));
        motions.remove_from(self.balance.halo(), &mut leapfrog.velocity);
        self.balance.unsupported(&motions, 0.05)
    }

    /// Planned step `number` of a relaxation that reaches the end in `iterations`.
    pub(super) fn ramp(
        &mut self,
        leapfrog: &mut Leapfrog,
        number: usize,
        iterations: usize,
    ) -> Result<()> {
        let reached =
            |number: usize| (number as u128 * iterations as u128 / self.steps as u128) as usize;
        let count = (reached(number) - reached(number - 1)).max(1);
        let (from, to) = (self.accepted.t, self.planned(number));
        let (mut displacement, failed) = (
            self.accepted.displacement.clone(),
            self.balance.solid.failed_bonds(),
        );
        for iteration in 1..=count {
            self.balance.check_interrupt()?;
            leapfrog.drift(&mut self.balance, &mut displacement);
            self.balance.load_to(
                to - (to - from) * (count - iteration) as f64 / count as f64,
                &mut displacement,
            )?;
            self.balance.evaluate(&displacement);
            self.commit_early();
            leapfrog.kick(&self.balance, &displacement);
        }
        let lost = (self.balance.solid.failed_bonds() != failed)
            .then(|| self.stop_fragments(leapfrog, &displacement))
            .flatten();
        let outcome = match lost {
            Some(piece) => Outcome::Collapsed(piece),
            None if !self.balance.trial.stored.is_finite() => {
                Outcome::Stalled("the iteration became unstable".into())
            }
            None if number < self.steps => Outcome::Converged,
            None => {
                leapfrog.drift(&mut self.balance, &mut displacement);
                self.iterate(leapfrog, &mut displacement, Until::Balanced)?
            }
        };
        self.conclude(to, displacement, outcome)
    }

    /// Accepts `displacement` at `t` if the `outcome` of the last means of finding it allows.
    pub(super) fn conclude(
        &mut self,
        t: f64,
        displacement: Vec<f64>,
        outcome: Outcome,
    ) -> Result<()> {
        match outcome {
            Outcome::Converged => self.accept(t, displacement),
            Outcome::Runaway => return Err(self.give_up(t, "the cracks did not stop")),
            Outcome::Stalled(reason) | Outcome::Collapsed(reason) => {
                return Err(self.give_up(t, &reason));
            }
        }
        Ok(())
    }
}
