//! Steps in t that end in equilibrium, and who finishes one that a crack runs away with. The
//! implicit, adaptive and converged relaxation methods differ only in that.

use super::control::{Control, STABLE};
use super::equilibrium::{Allowance, Outcome};
use super::path::Path;
use super::relaxation::Until;
use super::{Explicit, Method, Switch};
use crate::Result;

/// Less cracking than this leaves the path smooth enough to extrapolate.
const MINOR_CRACKING: f64 = 1e-5;

impl Path {
    /// Takes one step or sub-step, and returns the method that made it.
    pub(super) fn advance(&mut self, control: &mut Control) -> Result<Method> {
        let (from, goal) = (self.accepted.t, self.planned(control.done + 1));
        let iterations = self.balance.work.newton_iterations;
        let (plan, (displacement, outcome, method)) = loop {
            let plan = control.plan(from..goal, self.planned(1), self.effort());
            let attempt = self.attempt(plan.t, plan.allowance, control.explicit)?;
            if attempt.1 == Outcome::Converged || !control.cut(&plan) {
                break (plan, attempt);
            }
        };
        let start = self.accepted.displacement.clone();
        let (method, cracking) = if outcome == Outcome::Converged {
            let cracking = self.cracking();
            self.switch_to(method, control);
            self.accept(plan.t, displacement);
            (method, cracking)
        } else {
            (self.jump_to(plan.t, control)?, f64::INFINITY)
        };
        let (t, end, trial) = (plan.t, &self.accepted.displacement, self.balance.trial);
        let implicit = method == Method::Implicit;
        let solved = self.balance.work.newton_iterations > iterations || !implicit;
        if cracking > self.smooth_cracking().max(MINOR_CRACKING) {
            self.predictor
                .push_cracked((from, &start), t, end, self.balance.halo());
        } else if solved || !self.predictor.has_trend() {
            // A state that was only extrapolated would add its error to the next guess.
            let smooth = implicit && trial.dissipated <= trial.cracked;
            self.predictor.push(t, end, if smooth { 3 } else { 1 });
        }
        control.pass(&plan, cracking);
        Ok(method)
    }

    /// Reaches `t` through cracks that run, and returns the method that did.
    fn jump_to(&mut self, t: f64, control: &mut Control) -> Result<Method> {
        let mut displacement = match self.settings.method {
            Method::Relaxation => self.extrapolate(t)?.0,
            _ => self.launch(t)?,
        };
        let (outcome, method) = self.jump(&mut displacement, control)?;
        self.conclude(t, displacement, outcome)?;
        self.accepted.cracking = true;
        Ok(method)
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
                .unsupported(&solid.rigid_body_modes(&solid.pose(displacement)), 0.05)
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
