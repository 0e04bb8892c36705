//! Minimises a step's incremental energy by L-BFGS, preconditioned by the secant stiffness.
//!
//! While bonds soften the tangent is indefinite and discontinuous, but the energy is continuous, and
//! away from equilibrium it always has a descent direction.

use super::SecantPreconditioner;
use super::line_search::line_search;
use super::surrogate::SurrogateIterations;
use crate::Result;
use crate::analysis::outcome::{Outcome, StepLimits, collapse_displacement};
use crate::analysis::plastic_collapse::is_plastic_collapse;
use crate::analysis::system::{HeldContact, System};
use crate::linear::vector;
use crate::nonlinear::lbfgs::LbfgsHistory;
use crate::solid::Surrogate;

/// A crack that is about to run magnifies any error, and would leave a symmetric body askew. Near
/// the peak a solve goes on to this fraction of the tolerance, if these few iterations get there.
const POLISH: f64 = 1e-4;
const POLISHING_ITERATIONS: usize = 14;
/// A guess may overshoot, so large displacements count as collapse after this many iterations.
const ITERATIONS_BEFORE_COLLAPSE: usize = 15;
/// After this many iterations in a row whose step was shortened more than once, the preconditioner is
/// taken to be too soft.
const MOST_SETBACKS: usize = 4;
/// A solve that takes this many iterations, or evaluations of the force, escalates the preconditioner.
/// One that converges within the last number would have done without.
const HARD_ITERATIONS: usize = 250;
const HARD_EVALUATIONS: usize = 150;
const EASY_ITERATIONS: usize = 40;
/// A solve on the surrogate is long and not hard if its cracking has grown by this factor within so many
/// iterations. A crack then breaks one row of bonds after another.
const CRACK_ADVANCE: f64 = 1.02;
const ADVANCE_ITERATIONS: usize = 120;
/// The bounds on friction take rounds of iterations to settle, so all three are then this many times as high.
const FRICTION_EFFORT: usize = 2;
/// A state-based solid may be many times as stiff as its springs. So the preconditioner is scaled by
/// the first factor after a step that was shortened, and by the second after a full one.
const SCALE_CHANGE: [f64; 2] = [0.6, 1.05];
const LEAST_SCALE: f64 = 0.1;
/// One iteration moves no point by more than this fraction of the largest displacement, or else by
/// these horizons: under small kinematics, and under finite ones, where splinters buckle.
const MOVE: f64 = 0.5;
const ALLOWED_MOVE: [f64; 2] = [1e-3, 0.1];

/// Where an iteration has left the trial state.
#[derive(Clone, Copy)]
enum Progress {
    /// At a lower energy.
    Descent,
    /// Where it was.
    None,
    /// Where it was, for another try with a stiffer preconditioner.
    Retry,
    /// Just beyond the failure of a state-based bond, which pushes the body back. There is no
    /// equilibrium on either side until that damage is accepted.
    Discontinuity,
}

/// What keeps the steps of a solve short.
#[derive(Clone, Copy)]
struct Bounds {
    /// The factor on the preconditioner.
    scale: f64,
    longest_move: f64,
}

struct Iteration {
    progress: Progress,
    /// Its evaluations of the force.
    trials: usize,
}

pub(super) struct Minimiser {
    tolerance: f64,
    lbfgs: LbfgsHistory,
    /// Built when it is first needed.
    surrogate: Option<Surrogate>,
}

impl Minimiser {
    pub(super) fn new(tolerance: f64, lbfgs: LbfgsHistory) -> Self {
        Self {
            tolerance,
            lbfgs,
            surrogate: None,
        }
    }

    pub(super) fn lbfgs(&self) -> &LbfgsHistory {
        &self.lbfgs
    }

    /// Improves `displacement` until it balances the present loads.
    pub(super) fn minimise(
        &mut self,
        system: &mut System,
        preconditioner: &mut SecantPreconditioner,
        mut contact: HeldContact,
        displacement: &mut [f64],
        limits: StepLimits,
    ) -> Result<Outcome> {
        let (tolerance, collapse) = (self.tolerance, collapse_displacement(system, displacement));
        let mut scratch = vec![0.0; displacement.len()];
        let mut size = system.measure(displacement);
        // The soft modes of the last step are mostly those of this one, but could carry it over a peak.
        if limits.near_peak || system.accepted().t == 0.0 {
            self.lbfgs.clear();
        }
        let mut setbacks = 0;
        let mut bounds = Bounds {
            scale: 1.0,
            longest_move: longest_move(system, displacement).min(system.longest_held_move()),
        };
        let mut polish = if limits.near_peak {
            POLISHING_ITERATIONS
        } else {
            0
        };
        let mut on_surrogate = system.update_surrogate(&mut self.surrogate);
        let (before, mut cracking, mut advanced) = (system.work, 0.0, 0);
        let effort = if system.properties.has_friction {
            FRICTION_EFFORT
        } else {
            1
        };
        loop {
            let iteration = system.work.newton_iterations - before.newton_iterations;
            if contact.renew(system, displacement, size <= tolerance) {
                size = system.relative_residual(displacement);
            }
            let balanced = size <= tolerance;
            if system.cracking() > limits.cracking
                && (iteration >= StepLimits::EXEMPT_ITERATIONS || balanced)
            {
                self.lbfgs.clear();
                return Ok(Outcome::UnstableGrowth);
            } else if (balanced || iteration >= ITERATIONS_BEFORE_COLLAPSE)
                && is_plastic_collapse(system, displacement)
            {
                return Ok(Outcome::unbounded());
            } else if balanced
                && (polish == 0 || size <= POLISH * tolerance || !system.is_cracking())
            {
                preconditioner.count_solve(iteration < effort * EASY_ITERATIONS);
                return Ok(Outcome::Converged);
            } else if iteration > limits.iterations {
                break;
            } else if iteration >= ITERATIONS_BEFORE_COLLAPSE
                && system.largest(displacement) > collapse
            {
                return Ok(Outcome::unbounded());
            }
            polish -= usize::from(balanced);
            system.check_interrupt()?;
            let is_advancing = on_surrogate && iteration < advanced + ADVANCE_ITERATIONS;
            let evaluations =
                system.work.force_evaluations - before.force_evaluations - contact.renewals;
            if (iteration >= effort * HARD_ITERATIONS || evaluations > effort * HARD_EVALUATIONS)
                && !is_advancing
                && preconditioner.escalate()
            {
                self.lbfgs.clear();
            }
            if let Err(breakdown) = preconditioner.update(system, displacement) {
                return Ok(Outcome::Stalled(breakdown.to_string()));
            }
            // The surrogate has no geometric stiffness, which is what makes a solve hard.
            on_surrogate &= !preconditioner.is_escalated();
            if on_surrogate && let Some(surrogate) = &mut self.surrogate {
                let goal = tolerance * if polish > 0 { POLISH } else { 1.0 };
                let iterations = SurrogateIterations {
                    surrogate,
                    lbfgs: &mut self.lbfgs,
                    preconditioner,
                };
                on_surrogate = iterations.run(system, displacement, &mut scratch, goal, limits);
                if system.cracking() > CRACK_ADVANCE * cracking {
                    (cracking, advanced) = (system.cracking(), iteration);
                }
                size = system.relative_residual(displacement);
                continue;
            }
            if !balanced {
                contact.renew_friction(system);
            }
            let Iteration { progress, trials } =
                self.iterate(system, preconditioner, bounds, displacement, &mut scratch);
            size = system.relative_residual(displacement);
            if !system.properties.bounded_by_springs {
                bounds.scale =
                    (bounds.scale * SCALE_CHANGE[usize::from(trials == 1)]).clamp(LEAST_SCALE, 1.0);
            }
            setbacks = if trials > 2 && !balanced {
                setbacks + 1
            } else {
                0
            };
            if setbacks == MOST_SETBACKS {
                preconditioner.raise_shift();
                self.lbfgs.clear();
                setbacks = 0;
            }
            match progress {
                Progress::Descent => {}
                Progress::Retry => self.lbfgs.clear(),
                Progress::None if balanced => return Ok(Outcome::Converged),
                Progress::None if !self.lbfgs.is_empty() => self.lbfgs.clear(),
                Progress::None | Progress::Discontinuity => break,
            }
        }
        Ok(Outcome::Stalled(format!(
            "the residual stayed at {size:.1e}"
        )))
    }

    /// One iteration from the trial state.
    fn iterate(
        &mut self,
        system: &mut System,
        preconditioner: &mut SecantPreconditioner,
        bounds: Bounds,
        displacement: &mut [f64],
        start: &mut [f64],
    ) -> Iteration {
        system.work.newton_iterations += 1;
        let (cycle, evaluations) = (preconditioner.best_cycle(), system.work.force_evaluations);
        let ended = |progress, system: &System| Iteration {
            progress,
            trials: system.work.force_evaluations - evaluations,
        };
        let precondition = |r: &[f64], z: &mut [f64]| {
            preconditioner.apply(system, cycle, r, z);
            if bounds.scale < 1.0 {
                vector::scale(z, bounds.scale);
            }
        };
        let Some(mut direction) =
            self.lbfgs
                .direction(system.halo(), system.residual(), precondition)
        else {
            return ended(Progress::None, system);
        };
        if preconditioner.is_escalated() && system.accepted().cracked > 0.0 {
            // A point that has just come loose would keep the momentum that L-BFGS has given it.
            vector::update(&mut direction.step, [system.residual()], |step, [r]| {
                if r == 0.0 { 0.0 } else { step }
            });
        }
        let longest = (bounds.longest_move / system.largest(&direction.step)).min(1.0);
        if longest < 1.0 && !preconditioner.is_escalated() && preconditioner.regularise() {
            return ended(Progress::Retry, system);
        }
        start.copy_from_slice(displacement);
        let search = line_search(system, start, &direction, longest, displacement);
        let (length, progress) = match (search.across_discontinuity, search.descent) {
            (Some(length), _) => (length, Progress::Discontinuity),
            (None, Some(length)) => (length, Progress::Descent),
            (None, None) => (0.0, Progress::None),
        };
        match progress {
            Progress::Descent if preconditioner.is_escalated() => {
                self.lbfgs
                    .update_damped(system.halo(), direction, length, system.residual())
            }
            Progress::Descent => {
                self.lbfgs
                    .update(system.halo(), direction, length, system.residual())
            }
            _ => {
                vector::offset(displacement, start, length, &direction.step);
                system.evaluate(displacement);
            }
        }
        ended(progress, system)
    }
}

/// How far one iteration from `guess` on may move a point. Nothing else bounds that for a point that has
/// all but come loose, or along a mechanism.
pub(super) fn longest_move(system: &System, guess: &[f64]) -> f64 {
    if !system.properties.can_fail {
        return f64::INFINITY;
    }
    let horizons = ALLOWED_MOVE[usize::from(system.properties.finite_kinematics)];
    let so_far = system.largest(&system.start()).max(system.largest(guess));
    (MOVE * so_far).max(horizons * system.halo().max(system.body().horizons[0]))
}
