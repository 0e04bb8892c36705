//! The implicit solver: Newton's method while the force is smooth, and minimisation while bonds soften.

mod factors;
mod free_parts;
mod line_search;
mod minimiser;
mod preconditioner;
mod secant_inverse;
mod stability;
mod stages;
mod surrogate;
mod tangent;
#[cfg(test)]
mod tests;

pub(super) use line_search::line_search;
pub(super) use preconditioner::SecantPreconditioner;
pub(super) use stability::stabilise;
pub(super) use tangent::accept_inexact;

use super::checkpoint::v2;
use super::outcome::{Outcome, StepLimits};
use super::plastic_collapse::is_plastic_collapse;
use super::system::System;
use crate::Result;
use crate::linear::network::Cycle;
use crate::linear::{Breakdown, Solver, Symmetry, extreme_eigenvalues, vector};
use crate::nonlinear::lbfgs::LbfgsHistory;
use crate::nonlinear::newton::{Equations, Newton};
use minimiser::{Minimiser, longest_move};
use preconditioner::PreconditionerState;
use tangent::TangentSolver;

/// Newton's method gives way to the minimiser after this many iterations.
const NEWTON_ITERATIONS: usize = 30;
/// The full Newton steps that may raise the residual. Large rotations need them; plastic flow,
/// whose tangent is not symmetric, needs every step to lower it.
const WATCHDOG_STEPS: usize = 4;
/// Newton's method that has failed after this many linear iterations escalates the preconditioner.
const HARD_LINEAR_ITERATIONS: usize = 600;
/// A solve with the tangent may move a point as far as this many iterations of the minimiser.
const TANGENT_MOVES: f64 = 4.0;

/// Finds the equilibrium under the system's present loads, from a guess.
pub(super) struct Implicit {
    tolerance: f64,
    tangent: TangentSolver,
    minimiser: Minimiser,
}

/// What an [`Implicit`] has learnt from earlier steps. It shares its vectors with that.
#[derive(Clone)]
pub(super) struct ImplicitState {
    lbfgs: LbfgsHistory,
    fell_back: bool,
    preconditioner: PreconditionerState,
}

impl Implicit {
    pub(super) fn new(system: &System, solver: Solver, tolerance: f64) -> Self {
        Self {
            tolerance,
            tangent: TangentSolver::new(system, solver),
            minimiser: Minimiser::new(tolerance, LbfgsHistory::default()),
        }
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    pub(super) fn preconditioner(&mut self) -> &mut SecantPreconditioner {
        &mut self.tangent.preconditioner
    }

    /// Improves `displacement` until it balances the present loads.
    pub(super) fn equilibrate(
        &mut self,
        system: &mut System,
        displacement: &mut [f64],
        limits: StepLimits,
    ) -> Result<Outcome> {
        system.check_interrupt()?;
        let symmetric = system.properties.symmetry == Symmetry::Symmetric;
        // Contacts open, close and slip, so their force is no smoother than that of a crack. But a free body
        // that is pressed is at a saddle, from which the minimiser would turn it over.
        let has_kinks = system.properties.has_contact && system.properties.has_supports;
        if !(symmetric && (system.accepted().cracking || has_kinks)) {
            let (guess, linear) = (displacement.to_vec(), system.work.linear_iterations);
            let newton = Newton {
                tolerance: self.tolerance,
                max_iterations: NEWTON_ITERATIONS,
                patience: if symmetric { WATCHDOG_STEPS } else { 0 },
            };
            let mut equations = SmoothEquilibrium {
                longest_move: longest_tangent_move(system, displacement),
                system,
                tangent: &mut self.tangent,
                limits,
            };
            let mut iterations = 0;
            let solved = newton.solve(&mut equations, displacement, &mut iterations);
            system.work.newton_iterations += iterations;
            // While bonds soften, Newton's method may have found a saddle and not a minimum.
            let stable = iterations == 0 || !symmetric || !system.is_cracking();
            if solved.is_ok() && system.cracking() <= limits.cracking && stable {
                return Ok(match is_plastic_collapse(system, displacement) {
                    true => Outcome::unbounded(),
                    false => Outcome::Converged,
                });
            }
            if system.work.linear_iterations - linear > HARD_LINEAR_ITERATIONS {
                self.preconditioner().escalate();
            }
            displacement.copy_from_slice(&guess);
        }
        self.minimise(system, displacement, limits)
    }

    /// The same by minimisation alone.
    pub(super) fn minimise(
        &mut self,
        system: &mut System,
        displacement: &mut [f64],
        limits: StepLimits,
    ) -> Result<Outcome> {
        let preconditioner = &mut self.tangent.preconditioner;
        system.with_contact_held(displacement, |system, displacement, contact| {
            self.minimiser
                .minimise(system, preconditioner, contact, displacement, limits)
        })
    }

    /// The tangent predictor: one Newton step, to the relative `accuracy`, from the accepted state to
    /// the present loads. `guess` comes with the prescribed values, and otherwise the accepted ones.
    pub(super) fn follow_tangent(&mut self, system: &mut System, guess: &mut [f64], accuracy: f64) {
        let start = system.start();
        let [mut shift, mut force] = [(); 2].map(|()| vec![0.0; guess.len()]);
        vector::offset(&mut shift, guess, -1.0, &start);
        system.about_accepted(|system, residual| {
            system.constrained_product(&start, &shift, &mut force);
            vector::axpy(&mut force, 1.0, &residual);
            shift.fill(0.0);
            if system.largest(&force) != 0.0 {
                system.work.newton_iterations += 1;
                // Should the solve break down, its last iterate is still the best guess there is.
                let _ = self
                    .tangent
                    .solve(system, &start, &force, &mut shift, accuracy);
            }
        });
        let longest = longest_tangent_move(system, guess);
        for shift in shift.iter_mut().filter(|shift| shift.abs() > longest) {
            *shift = 0.0;
        }
        vector::axpy(guess, -1.0, &shift);
    }

    /// The lowest and the highest eigenvalue of the accepted state's tangent, on the free unknowns.
    pub(super) fn extreme_eigenvalues(&mut self, system: &mut System) -> [f64; 2] {
        let (start, preconditioner) = (system.start(), self.preconditioner());
        // A preconditioner that cannot be built only makes the iteration slower.
        let _ = preconditioner.update(system, &start);
        extreme_eigenvalues(
            &|v: &[f64], product: &mut [f64]| system.constrained_product(&start, v, product),
            &|r: &[f64], z: &mut [f64]| preconditioner.apply(system, Cycle::Symmetric, r, z),
            system.free(),
            system.halo(),
        )
    }

    pub(super) fn state(&self) -> ImplicitState {
        ImplicitState {
            lbfgs: self.minimiser.lbfgs().clone(),
            fell_back: self.tangent.has_fallen_back(),
            preconditioner: self.tangent.preconditioner.state(),
        }
    }

    /// Has a new solver take over what a saved one had learnt. That leaves the system in the state in
    /// which the preconditioner was built. Fails if the hints are for another solid.
    pub(super) fn restore(&mut self, system: &mut System, saved: v2::Implicit) -> Option<()> {
        self.minimiser = Minimiser::new(self.tolerance, LbfgsHistory::from_pairs(&saved.lbfgs));
        if saved.fell_back {
            self.tangent.fall_back();
        }
        self.preconditioner().restore(system, saved.preconditioner)
    }
}

impl ImplicitState {
    pub(super) fn save(&self) -> v2::Implicit {
        v2::Implicit {
            lbfgs: self.lbfgs.to_pairs(),
            fell_back: self.fell_back,
            preconditioner: self.preconditioner.save(),
        }
    }
}

/// The longest move from `guess` for which the tangent is trusted. That of a cracked body is all but
/// singular at points that hang by a few bonds, and would throw them off.
fn longest_tangent_move(system: &System, guess: &[f64]) -> f64 {
    match system.accepted().cracked > 0.0 {
        true => TANGENT_MOVES * longest_move(system, guess),
        false => f64::INFINITY,
    }
}

/// The equations of equilibrium, for as long as they are smooth.
struct SmoothEquilibrium<'a> {
    system: &'a mut System,
    tangent: &'a mut TangentSolver,
    limits: StepLimits,
    longest_move: f64,
}

impl Equations for SmoothEquilibrium<'_> {
    fn residual(&mut self, x: &[f64], r: &mut [f64]) -> f64 {
        let size = self.system.measure(x);
        r.copy_from_slice(self.system.residual());
        size
    }

    fn correction(
        &mut self,
        x: &[f64],
        r: &[f64],
        dx: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown> {
        let system = &mut *self.system;
        if (system.properties.symmetry == Symmetry::Symmetric && system.is_cracking())
            || system.cracking() > self.limits.cracking
            || is_plastic_collapse(system, x)
            || system.check_interrupt().is_err()
        {
            return Err(Breakdown::Indefinite);
        }
        self.tangent.solve(system, x, r, dx, accuracy)?;
        match self.longest_move.is_finite() && system.largest(dx) > self.longest_move {
            true => Err(Breakdown::Singular),
            false => Ok(()),
        }
    }
}
