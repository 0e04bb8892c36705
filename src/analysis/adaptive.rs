//! Steps in t that end in equilibrium: how long they are, and who finishes one that a crack runs
//! away with. The implicit, adaptive and converged relaxation methods differ only in that.

use super::equilibrium::{Allowance, Outcome};
use super::path::Path;
use super::relaxation::Until;
use super::{Explicit, Method, Switch};
use crate::Result;
use serde::{Deserialize, Serialize};

/// A crack that takes more of the stored energy than this in one step is running.
const STABLE: Allowance = Allowance::new(0.18, 300);
/// Cracks lower the load by about the share of the energy that they take. So where the load could
/// set a record, steps are cut until they take less than this, or until they are this share of t.
const PEAK_ACCURACY: f64 = 0.0075;

/// Less cracking than this leaves the path smooth enough to extrapolate.
const MINOR_CRACKING: f64 = 1e-5;

/// The state of the step-size control.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Control {
    /// The planned steps that are done.
    pub done: usize,
    /// How often the planned step is halved.
    cuts: u32,
    /// The highest [`Path::effort`] so far.
    record: f64,
    /// The [`Path::cracking`] of the last two steps, per unit of t.
    rates: [f64; 2],
    /// A value of t that could not be reached in one step.
    barrier: Option<f64>,
    /// Whether the last step ended with an explicit method.
    explicit: bool,
}

impl Path {
    /// Takes one step or sub-step, and returns the method that made it.
    pub(super) fn advance(&mut self, control: &mut Control) -> Result<Method> {
        let (from, goal, planned) = (
            self.accepted.t,
            self.planned(control.done + 1),
            self.planned(1),
        );
        let iterations = self.balance.work.newton_iterations;
        let effort = self.effort();
        control.record = control.record.max(effort);
        loop {
            let mut length = (planned * 0.5f64.powi(control.cuts as i32)).min(goal - from);
            // The secant bounds what the load can reach in this step.
            let near_peak = from == 0.0 || effort * (from + length) / from > control.record;
            let shortest =
                (PEAK_ACCURACY * from * if near_peak { 1.0 } else { 3.0 }).max(1e-6 * planned);
            if let Some(barrier) = control
                .barrier
                .filter(|&barrier| barrier < from + 1.01 * length)
            {
                length = (barrier - from) / if barrier - from > shortest { 2.0 } else { 1.0 };
            }
            let t = if from + 1.01 * length > goal {
                goal
            } else {
                from + length
            };
            let can_cut = length > shortest;
            // Steady softening hides no peak, however much of it a step holds. A burst may.
            let steady = control.rates[0].min(control.rates[1]) * length;
            let burst = if can_cut && near_peak {
                2.0 * PEAK_ACCURACY + 2.5 * steady
            } else {
                f64::INFINITY
            };
            let allowance = Allowance {
                cracking: burst.min(STABLE.cracking),
                careful: near_peak && steady < 2.0 * PEAK_ACCURACY,
                ..STABLE
            };
            let (displacement, outcome, method) = self.attempt(t, allowance, control.explicit)?;
            if can_cut && outcome != Outcome::Converged {
                (control.cuts, control.barrier) = (
                    control.cuts.max((planned / length).log2().round() as u32) + 1,
                    Some(t),
                );
                continue;
            }
            let start = self.accepted.displacement.clone();
            let (method, cracking) = if outcome == Outcome::Converged {
                let cracking = self.cracking();
                self.switch_to(method, control);
                self.accept(t, displacement);
                (method, cracking)
            } else {
                let mut displacement = match self.settings.method {
                    Method::Relaxation => self.extrapolate(t)?.0,
                    _ => self.launch(t)?,
                };
                let (outcome, method) = self.jump(&mut displacement, control)?;
                self.conclude(t, displacement, outcome)?;
                self.accepted.cracking = true;
                (method, f64::INFINITY)
            };
            let solved =
                self.balance.work.newton_iterations > iterations || method != Method::Implicit;
            if cracking > self.smooth_cracking().max(MINOR_CRACKING) {
                self.predictor.push_cracked(
                    (from, &start),
                    t,
                    &self.accepted.displacement,
                    self.balance.team(),
                );
            } else if solved || !self.predictor.has_trend() {
                // A state that was only extrapolated would add its error to the next guess.
                let degree = if method == Method::Implicit
                    && self.balance.trial.dissipated <= self.balance.trial.cracked
                {
                    3
                } else {
                    1
                };
                self.predictor.push(t, &self.accepted.displacement, degree);
            }

            control.rates = [
                if cracking.is_finite() {
                    cracking / (t - from)
                } else {
                    0.0
                },
                control.rates[0],
            ];
            // A step that took a good part of what barred the way has made the rest worth a try.
            control.barrier = control
                .barrier
                .filter(|&barrier| barrier > t + 1e-9 * planned && cracking < 0.5 * PEAK_ACCURACY);
            if cracking < allowance.cracking / 3.0 || !can_cut {
                control.cuts = control.cuts.saturating_sub(1);
            }
            control.done += usize::from(t == goal);
            return Ok(method);
        }
    }

    /// The force that works on t, were the loads proportional to it. The norm of the reactions
    /// would not do: a rigid grip has large ones that cancel.
    fn effort(&self) -> f64 {
        if self.accepted.t > 0.0 {
            2.0 * self.accepted.stored / self.accepted.t
        } else {
            0.0
        }
    }

    /// Tries to reach `t` without a crack running. Returns the result and its method.
    fn attempt(
        &mut self,
        t: f64,
        allowance: Allowance,
        explicit: bool,
    ) -> Result<(Vec<f64>, Outcome, Method)> {
        let onset =
            self.settings.method == Method::Adaptive && self.settings.switch == Switch::Onset;
        let relaxes = self.settings.method == Method::Relaxation;
        let guess = if relaxes {
            self.extrapolate(t)?.0
        } else {
            self.predict(t)?
        };
        let mut displacement = guess.clone();
        if !(relaxes || (onset && explicit && self.accepted.cracking)) {
            let allowance = if onset {
                Allowance {
                    cracking: self.smooth_cracking(),
                    ..allowance
                }
            } else {
                allowance
            };
            let outcome = self.equilibrate(&mut displacement, allowance)?;
            if !onset || outcome != Outcome::Runaway {
                return Ok((displacement, outcome, Method::Implicit));
            }
            displacement.clone_from(&guess);
        }
        self.halt();
        let outcome = self.relax(
            &mut displacement,
            Until::BalancedOnTrial(allowance.cracking),
        )?;
        Ok((displacement, outcome, self.explicit_method()))
    }

    fn explicit_method(&self) -> Method {
        if self.settings.method == Method::Adaptive && self.settings.explicit == Explicit::Dynamic {
            Method::Dynamic
        } else {
            Method::Relaxation
        }
    }

    fn switch_to(&mut self, method: Method, control: &mut Control) {
        let explicit = method != Method::Implicit;
        if std::mem::replace(&mut control.explicit, explicit) != explicit
            && self.settings.method == Method::Adaptive
        {
            self.balance.work.switches += 1;
        }
    }

    /// Lets the cracks run from `displacement` under the present loads, until they stop.
    fn jump(
        &mut self,
        displacement: &mut [f64],
        control: &mut Control,
    ) -> Result<(Outcome, Method)> {
        let explicit = self.explicit_method();
        match (self.settings.method, self.settings.switch) {
            (Method::Implicit, _) => Ok((self.descend(displacement)?, Method::Implicit)),
            (Method::Adaptive, Switch::Auto) => {
                Ok((self.alternate(displacement, control)?, explicit))
            }
            _ => {
                self.switch_to(explicit, control);
                self.halt();
                Ok((self.relax(displacement, Until::Balanced)?, explicit))
            }
        }
    }

    /// Minimises without a bound on the damage. What has cracked is accepted in stages, so that the
    /// preconditioner can follow it.
    pub(super) fn descend(&mut self, displacement: &mut [f64]) -> Result<Outcome> {
        let mut stalls = 0;
        loop {
            match self.minimise(displacement, Allowance::new(2.0 * STABLE.cracking, 500))? {
                Outcome::Runaway => {}
                Outcome::Stalled(_) if stalls < 8 => stalls += usize::from(!self.is_cracking()),
                outcome => return Ok(outcome),
            }
            self.balance.evaluate(displacement);
            self.commit_early();
            self.stiffness.expire();
            let solid = &self.balance.solid;
            if let Some(piece) = self
                .balance
                .unsupported(&solid.free_motions(&solid.pose(displacement)), 0.05)
            {
                return Ok(Outcome::Collapsed(piece));
            }
        }
    }

    /// Steps explicitly while cracks run, and leaves the rest to the minimiser, for whom a crack's
    /// path would not be a physical one.
    fn alternate(&mut self, displacement: &mut [f64], control: &mut Control) -> Result<Outcome> {
        self.halt();
        let mut outcome = Outcome::Runaway;
        for round in 0..12 {
            self.switch_to(Method::Relaxation, control);
            outcome = self.relax(displacement, Until::Arrested(64 << round))?;
            self.switch_to(Method::Implicit, control);
            if !matches!(outcome, Outcome::Stalled(_)) {
                break;
            }
            self.stiffness.expire();
            let arrested = displacement.to_vec();
            outcome = self.minimise(
                displacement,
                Allowance {
                    iterations: STABLE.iterations << round.min(3),
                    ..STABLE
                },
            )?;
            if matches!(outcome, Outcome::Converged | Outcome::Collapsed(_)) {
                break;
            }
            displacement.copy_from_slice(&arrested);
        }
        Ok(outcome)
    }
}
