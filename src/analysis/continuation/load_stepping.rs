//! Steps in t that end in equilibrium.
//!
//! A step is halved until it holds little cracking. If even the shortest holds too much, a crack is
//! growing unstably, and the step *jumps* to the state in which that has stopped. The implicit,
//! adaptive and relaxation methods differ in the solver that they use for each of the two cases.

use super::predictor::Predictor;
use super::step_size::StepSize;
use crate::Result;
use crate::analysis::checkpoint::v2;
use crate::analysis::explicit::{Relaxation, Until, creep_iterations};
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{Outcome, StepLimits, carried_off, tipping};
use crate::analysis::settings::Increments;
use crate::analysis::system::System;
use crate::analysis::{Analysis, Method, Switch};

/// Less cracking than this leaves the path smooth enough to extrapolate.
const MINOR_CRACKING: f64 = 1e-5;
/// The degree of the extrapolation along an elastic path. With plastic flow or after an explicit step
/// it is linear, as a higher one would magnify the kinks.
const SMOOTH_DEGREE: usize = 3;
/// A step in which more than this fraction of the contacts close or open gives no trend for the next.
const NEW_CONTACTS: f64 = 0.6;
/// An unstable crack magnifies any error in the state that it starts from, so that is solved this tightly.
const JUMP_ACCURACY: f64 = 1e-10;
/// A jump alternates between relaxation and minimisation for at most this many rounds.
const MOST_ROUNDS: usize = 12;
/// Relaxation takes at least this many iterations in the first round, and twice as many in each later one.
const FIRST_ROUND: usize = 64;
/// Minimisation that stalls at the end of a jump is tried again this many times.
const RETRIES: usize = 3;
/// A brittle body's step is not cut again once this many attempts have ended without progress.
const MOST_STALLS: usize = 3;

/// Which solver takes which steps.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Policy {
    Implicit,
    Relaxation,
    /// Implicit, and explicit during a jump.
    SwitchIfUnstable,
    /// Implicit, and explicit whenever damage grows.
    SwitchAtOnset,
}

#[derive(Clone)]
pub(in crate::analysis) struct LoadStepping {
    policy: Policy,
    /// What an explicit step is reported as.
    explicit_method: Method,
    increments: Increments,
    step_size: StepSize,
    predictor: Predictor,
    relaxation: Relaxation,
    /// Whether the last step ended with the explicit solver.
    explicit: bool,
}

/// The end of an attempt at a step.
struct Attempt {
    displacement: Vec<f64>,
    outcome: Outcome,
    explicit: bool,
    /// How [overdue](crate::solid::Trial::overdue) the bonds were that its first equilibrium made fail.
    overdue: f64,
}

impl Attempt {
    fn new(displacement: Vec<f64>, outcome: Outcome, explicit: bool) -> Self {
        Self {
            displacement,
            outcome,
            explicit,
            overdue: 0.0,
        }
    }
}

impl LoadStepping {
    pub(in crate::analysis) fn new(
        system: &mut System,
        settings: &Analysis,
        increments: Increments,
    ) -> Result<Self> {
        Ok(Self {
            policy: match (settings.method, settings.switch) {
                (Method::Implicit, _) => Policy::Implicit,
                (Method::Relaxation, _) => Policy::Relaxation,
                (_, Switch::Auto) => Policy::SwitchIfUnstable,
                (_, Switch::Onset) => Policy::SwitchAtOnset,
            },
            explicit_method: match settings.has_inertia() {
                true => Method::Dynamic,
                false => Method::Relaxation,
            },
            increments,
            step_size: StepSize::default(),
            predictor: Predictor::new(system),
            relaxation: Relaxation::new(system, settings)?,
            explicit: false,
        })
    }

    /// Takes one step towards `goal`, which it may stop short of. Returns the method that made it.
    pub(in crate::analysis) fn advance(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
        goal: f64,
    ) -> Result<Method> {
        let (from, start) = (system.accepted().t, system.start());
        let (iterations, cracked) = (system.work.newton_iterations, system.accepted().cracked);
        let (mut stalls, closed) = (0, system.closed_contacts());
        let (plan, attempt) = loop {
            let load = conjugate_load(system);
            let plan = self.step_size.plan(from..goal, self.increments, load);
            let attempt = self.attempt(system, implicit, plan.t, plan.limits)?;
            stalls +=
                usize::from(is_brittle(system) && matches!(attempt.outcome, Outcome::Stalled(_)));
            if attempt.outcome == Outcome::Converged
                || stalls == MOST_STALLS
                || !self.step_size.cut(&plan)
            {
                break (plan, attempt);
            }
        };
        let (explicit, cracking) = if attempt.outcome == Outcome::Converged {
            // Turned over, a free body is in equilibrium again, but its forces pull where they pressed.
            if system.has_moved(&attempt.displacement)
                && let Some(error) = tipping(system, &attempt.displacement)
            {
                return Err(error);
            }
            // Part of it may have been accepted on the way.
            let cracking = (system.trial().cracked - cracked) / system.energy_scale();
            self.switch(system, attempt.explicit);
            system.accept(plan.t, attempt.displacement);
            if cracking > system.smooth_cracking() {
                system.mark_cracking();
            }
            (attempt.explicit, cracking)
        } else {
            self.jump(system, implicit, plan.t)?;
            (self.policy != Policy::Implicit, f64::INFINITY)
        };
        self.step_size.accept(&plan, cracking, attempt.overdue);

        let (end, extrapolation) = (system.start(), &mut self.predictor.extrapolation);
        // A state that was extrapolated and never corrected would add its error to the next guess.
        let corrected = system.work.newton_iterations > iterations || explicit;
        let now_closed = system.closed_contacts();
        if closed.abs_diff(now_closed) as f64 > NEW_CONTACTS * closed.max(now_closed) as f64 {
            extrapolation.reset(plan.t, &end);
        } else if cracking > system.smooth_cracking().max(MINOR_CRACKING) {
            extrapolation.push_cracked((from, &start), plan.t, &end, system.halo());
        } else if corrected || !extrapolation.has_trend() {
            let trial = system.trial();
            let elastic = !explicit && trial.dissipated <= trial.cracked && closed == now_closed;
            extrapolation.push(plan.t, &end, if elastic { SMOOTH_DEGREE } else { 1 });
        }
        Ok(if explicit {
            self.explicit_method
        } else {
            Method::Implicit
        })
    }

    /// Tries to reach `t` within `limits`. Unless it converges, the accepted state stays as it was.
    fn attempt(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
        t: f64,
        limits: StepLimits,
    ) -> Result<Attempt> {
        if let Some(piece) = diffuse(system, implicit, t)? {
            system.undo_step();
            return Ok(Attempt::new(Vec::new(), Outcome::Collapsed(piece), false));
        }
        let guess = match self.policy {
            Policy::Relaxation => self.predictor.extrapolate(system, t)?.0,
            _ => self.predictor.predict(system, implicit, t)?,
        };
        if system.oversteps_contact(&guess) {
            return Ok(Attempt::new(guess, Outcome::UnstableGrowth, false));
        }
        let cracked = system.accepted().cracked;
        let left = |system: &System| {
            limits.cracking - (system.accepted().cracked - cracked) / system.energy_scale()
        };
        let mut attempt = self.equilibrate(system, implicit, guess, limits)?;
        let overdue = system.trial().overdue;
        if attempt.outcome == Outcome::Converged && overdue > limits.overdue {
            attempt.outcome = Outcome::UnstableGrowth;
        }
        // The load of plastic bonds that fail goes to their neighbours in this step, and not the next.
        while attempt.outcome == Outcome::Converged && system.trial().failing {
            system.accept_damage();
            let (cracking, explicit) = (left(system), attempt.explicit);
            let limits = StepLimits { cracking, ..limits };
            attempt = self.equilibrate(system, implicit, attempt.displacement, limits)?;
            attempt.explicit |= explicit;
        }
        // Splinters that buckle take as many iterations in a shorter step, so this one goes on.
        if matches!(attempt.outcome, Outcome::Stalled(_)) && !attempt.explicit && is_brittle(system)
        {
            let may_hide_peak = limits.cracking < StepLimits::STABLE.cracking;
            let most = if may_hide_peak {
                left(system)
            } else {
                f64::INFINITY
            };
            attempt.outcome =
                implicit.continue_in_stages(system, &mut attempt.displacement, most)?;
        }
        if attempt.outcome != Outcome::Converged {
            system.undo_step();
        }
        Ok(Attempt { overdue, ..attempt })
    }

    /// Solves from `guess` under the present loads, with all damage on trial.
    fn equilibrate(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
        mut guess: Vec<f64>,
        limits: StepLimits,
    ) -> Result<Attempt> {
        let at_onset = self.policy == Policy::SwitchAtOnset;
        let stays_explicit = at_onset && self.explicit && system.accepted().cracking;
        if self.policy != Policy::Relaxation && !stays_explicit {
            let cracking = if at_onset {
                system.smooth_cracking()
            } else {
                limits.cracking
            };
            let mut displacement = guess.clone();
            let outcome = implicit.equilibrate(
                system,
                &mut displacement,
                StepLimits { cracking, ..limits },
            )?;
            if !at_onset || outcome != Outcome::UnstableGrowth {
                return Ok(Attempt::new(displacement, outcome, false));
            }
        }
        self.relaxation.halt(system);
        let until = Until::BalancedOnTrial(limits.cracking);
        let outcome = self.relaxation.relax(system, &mut guess, until)?;
        Ok(Attempt::new(guess, outcome, true))
    }

    /// Applies the loads of `t`, lets the cracks run until they stop, and accepts that state.
    fn jump(&mut self, system: &mut System, implicit: &mut Implicit, t: f64) -> Result<()> {
        if let Some(piece) = diffuse(system, implicit, t)? {
            return Outcome::Collapsed(piece).conclude(system, t, system.start().to_vec());
        }
        let mut displacement = if self.policy == Policy::Relaxation {
            self.predictor.extrapolate(system, t)?.0
        } else {
            let mut elastic = system.start().to_vec();
            system.load_to(t, &mut elastic)?;
            implicit.follow_tangent(system, &mut elastic, JUMP_ACCURACY);
            elastic
        };
        let outcome = match self.policy {
            Policy::Implicit => implicit.minimise_in_stages(system, &mut displacement)?,
            Policy::SwitchIfUnstable => self.alternate(system, implicit, &mut displacement)?,
            Policy::Relaxation | Policy::SwitchAtOnset => {
                self.switch(system, true);
                self.relaxation.halt(system);
                self.relaxation
                    .relax(system, &mut displacement, Until::Balanced)?
            }
        };
        outcome.conclude(system, t, displacement)?;
        system.mark_cracking();
        Ok(())
    }

    /// Relaxes while cracks run, since a minimiser's iterates would not give them a physical path, and
    /// minimises once they have stopped, which is faster.
    fn alternate(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
        displacement: &mut [f64],
    ) -> Result<Outcome> {
        self.relaxation.halt(system);
        for round in 0..MOST_ROUNDS {
            let before = system.work.explicit_iterations;
            let outcome = self.relax_until_arrested(system, displacement, FIRST_ROUND << round)?;
            if !matches!(outcome, Outcome::Stalled(_)) {
                return Ok(outcome);
            }
            implicit.preconditioner().expire();
            if system.work.explicit_iterations - before >= creep_iterations(system) {
                break;
            }
            let arrested = displacement.to_vec();
            match implicit.minimise(system, displacement, StepLimits::STABLE)? {
                Outcome::UnstableGrowth => displacement.copy_from_slice(&arrested),
                Outcome::Converged if system.trial().failing => break,
                // No crack runs, but the body buckles or creeps. Relaxation would be slower still.
                Outcome::Stalled(_) => break,
                outcome => return Ok(outcome),
            }
        }
        self.finish_jump(system, implicit, displacement)
    }

    /// Goes explicit for at `least` so many iterations, and back.
    fn relax_until_arrested(
        &mut self,
        system: &mut System,
        displacement: &mut [f64],
        least: usize,
    ) -> Result<Outcome> {
        self.switch(system, true);
        let outcome = (self.relaxation).relax(system, displacement, Until::Arrested(least))?;
        self.switch(system, false);
        Ok(outcome)
    }

    /// Minimises in stages. In rubble those may stall at a kink of the force, from which relaxation
    /// moves the body on.
    fn finish_jump(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
        displacement: &mut [f64],
    ) -> Result<Outcome> {
        for _ in 0..RETRIES {
            match implicit.minimise_in_stages(system, displacement)? {
                Outcome::Stalled(_) => self.relaxation.halt(system),
                outcome => return Ok(outcome),
            }
            let least = creep_iterations(system);
            let outcome = self.relax_until_arrested(system, displacement, least)?;
            if !matches!(outcome, Outcome::Stalled(_)) {
                return Ok(outcome);
            }
            implicit.preconditioner().expire();
        }
        implicit.minimise_in_stages(system, displacement)
    }

    /// Makes its guesses start from the accepted state.
    pub(in crate::analysis) fn forget_path(&mut self, system: &System) {
        self.predictor = Predictor::new(system);
    }

    fn switch(&mut self, system: &mut System, explicit: bool) {
        let changes = std::mem::replace(&mut self.explicit, explicit) != explicit;
        system.work.switches += usize::from(changes && self.policy != Policy::Relaxation);
    }

    pub(in crate::analysis) fn save(self, state: &mut v2::State, hints: &mut v2::Hints) {
        (state.leapfrog, hints.explicit) = (self.relaxation.save(), self.explicit);
        (hints.step_size, hints.predictor) = (self.step_size.into(), Some(self.predictor.save()));
    }

    /// Takes its part out of `state` and `hints`. The system must be restored already.
    pub(in crate::analysis) fn restore(
        &mut self,
        system: &System,
        state: &mut v2::State,
        hints: &mut v2::Hints,
    ) {
        self.relaxation.restore(state.leapfrog.take());
        self.predictor = Predictor::restore(system, hints.predictor.take());
        (self.step_size, self.explicit) = (hints.step_size.into(), hints.explicit);
    }
}

/// Lets heat and ions diffuse to `t`. Describes the piece that corrosion has then cut loose, if the forces
/// carry it off.
fn diffuse(system: &mut System, implicit: &mut Implicit, t: f64) -> Result<Option<String>> {
    if !system.diffuse_to(t)? {
        return Ok(None);
    }
    implicit.preconditioner().expire();
    if !system.properties.has_forces {
        return Ok(None);
    }
    let start = system.start();
    system.load_to(t, &mut start.to_vec())?;
    Ok(carried_off(
        system,
        &system.rigid_body_modes(&system.pose(&start)),
    ))
}

/// Whether it cracks and does not flow. A solve that stalls is then little easier in a shorter step.
fn is_brittle(system: &System) -> bool {
    system.properties.can_fail && !system.properties.is_plastic
}

/// The force that does work on t, were the loads proportional to it. The norm of the reactions would
/// not do: a rigid grip has large ones that cancel.
fn conjugate_load(system: &System) -> f64 {
    let accepted = system.accepted();
    if accepted.t > 0.0 {
        2.0 * accepted.stored / accepted.t
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::tests::chain::{self, ONSET, Pull, SPRINGS};
    use approx::assert_relative_eq;

    /// The chain snaps back at its strength, `k ONSET`, inside the one step that is planned.
    #[test]
    fn every_policy_finds_the_peak_and_jumps_to_the_broken_state() {
        let adaptive = Analysis::new(Method::Adaptive);
        for (settings, switches) in [
            (Analysis::new(Method::Implicit), false),
            (Analysis::new(Method::Relaxation), false),
            (adaptive, true),
            (adaptive.switch(Switch::Onset), true),
        ] {
            let pull = Pull::Displacement(1.7 * SPRINGS * ONSET);
            let mut system = chain::system(chain::softening(2.0 * ONSET), pull);
            let mut implicit = Implicit::new(&system, settings.solver, settings.tolerance);
            let increments = Increments::new(1.0, 1);
            let mut stepping = LoadStepping::new(&mut system, &settings, increments).unwrap();
            let mut forces = Vec::new();
            while system.accepted().t < 1.0 {
                stepping.advance(&mut system, &mut implicit, 1.0).unwrap();
                system.end_step();
                forces.push(chain::end(&system, &system.start())[1]);
            }
            let peak = forces.iter().copied().fold(0.0, f64::max);
            assert_relative_eq!(peak, chain::stiffness() * ONSET, max_relative = 0.0075);
            assert!(forces[forces.len() - 1].abs() < 1e-5 * peak, "{forces:?}");
            assert_eq!(
                (system.failed_bonds(), system.work.switches > 0),
                (1, switches)
            );
        }
    }
}
