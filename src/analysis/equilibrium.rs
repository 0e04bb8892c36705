//! One implicit attempt at equilibrium: a guess, Newton's method, and minimisation if bonds soften.

use super::path::Path;
use super::stiffness::constrained_product;
use crate::Result;
use crate::linear::{Breakdown, Symmetry, vector};
use crate::nonlinear::newton::{Equations, Newton};
use crate::solid::{RigidBodyModes, Solid};
use std::sync::Arc;

/// How an attempt ended. Unless it converged, the trial state is of no use.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Outcome {
    Converged,
    /// Cracks took more energy than they were allowed.
    Runaway,
    /// With the reason.
    Stalled(String),
    /// The forces carry the body off; with the reason.
    Collapsed(String),
}

/// What an attempt may spend.
#[derive(Clone, Copy, Debug)]
pub(super) struct Allowance {
    /// The bound on [`Path::cracking`].
    pub cracking: f64,
    pub iterations: usize,
    /// Whether the load may be at its peak.
    pub careful: bool,
}

impl Allowance {
    pub(super) const fn new(cracking: f64, iterations: usize) -> Self {
        Self {
            cracking,
            iterations,
            careful: false,
        }
    }
}

/// The pieces that were loose when some bonds had `failed`.
pub(super) struct Debris {
    pub failed: usize,
    pub displacement: Arc<Vec<f64>>,
    pub motions: RigidBodyModes,
}

impl Debris {
    pub(super) fn new(solid: &Solid, displacement: &[f64]) -> Self {
        Self {
            failed: solid.failed_bonds(),
            displacement: Arc::new(displacement.to_vec()),
            motions: solid.rigid_body_modes(&solid.pose(displacement)),
        }
    }
}

impl Path {
    /// Applies the loads of `t`, and extrapolates to them. Also tells whether that guess fits
    /// the prescribed displacements; if it would not, the accepted state stands in for it.
    pub(super) fn extrapolate(&mut self, t: f64) -> Result<(Vec<f64>, bool)> {
        let start = &self.accepted.displacement;
        let mut guess = start.clone();
        // Bursts can come at regular intervals, and so pass for steady. They take bonds right through.
        let solid = &self.balance.solid;
        self.predictor.vet(2.0 * (t - self.accepted.t), |opening| {
            solid.step_limit(start, opening) == 1.0
        });
        self.predictor.extrapolate(t, &mut guess);
        // Nothing would bring a loose piece back from where a guess had put it.
        if self.debris.as_ref().map_or(0, |debris| debris.failed) != solid.failed_bonds() {
            self.debris = Some(Debris::new(solid, start));
        }
        if let Some(Debris { motions, .. }) = &self.debris
            && !motions.is_empty()
        {
            vector::axpy(&mut guess, -1.0, start);
            motions.remove_from(self.balance.halo(), &mut guess);
            vector::axpy(&mut guess, 1.0, start);
        }
        let held = &self.balance.solid.loads.held;
        let predicted: Vec<f64> = held.iter().map(|&unknown| guess[unknown]).collect();
        self.balance.load_to(t, &mut guess)?;
        let held = &self.balance.solid.loads.held;
        let largest = |gaps: &mut dyn Iterator<Item = f64>| {
            self.balance
                .halo()
                .max(gaps.fold(0.0, |most, gap| gap.abs().max(most)))
        };
        let miss = largest(
            &mut held
                .iter()
                .zip(&predicted)
                .map(|(&unknown, predicted)| guess[unknown] - predicted),
        );
        let fits = miss
            <= 1e-3 * largest(&mut held.iter().map(|&unknown| guess[unknown] - start[unknown]));
        if !fits {
            vector::update(
                &mut guess,
                [start, self.balance.free()],
                |guess, [start, free]| if free == 0.0 { guess } else { start },
            );
        }
        Ok((guess, fits))
    }

    /// Applies the loads of `t`, and guesses the displacement under them.
    pub(super) fn predict(&mut self, t: f64) -> Result<Vec<f64>> {
        let (mut guess, fits) = self.extrapolate(t)?;
        // Moving only the held points would tear them off.
        if !fits {
            self.follow_linearly(&mut guess, 1e-4);
        }
        Ok(guess)
    }

    /// The state under the loads of `t` were no damage to grow, with next to no error to magnify.
    pub(super) fn launch(&mut self, t: f64) -> Result<Vec<f64>> {
        let mut guess = self.accepted.displacement.clone();
        self.balance.load_to(t, &mut guess)?;
        self.follow_linearly(&mut guess, 1e-10);
        Ok(guess)
    }

    /// Makes the free unknowns of `guess`, which are the accepted ones, follow the loads on the tangent.
    fn follow_linearly(&mut self, guess: &mut [f64], accuracy: f64) {
        let start = &self.accepted.displacement;
        let [mut shift, mut force] = [(); 2].map(|()| vec![0.0; guess.len()]);
        vector::offset(&mut shift, guess, -1.0, start);
        self.balance.evaluate(start);
        constrained_product(&self.balance, start, &shift, &mut force);
        vector::axpy(&mut force, 1.0, &self.balance.residual);
        self.balance.work.newton_iterations += 1;
        // Should the solve break down, its last iterate is still the best guess there is.
        shift.fill(0.0);
        let _ = self.stiffness.solve(
            &mut self.balance,
            start,
            self.accepted.cracked,
            &force,
            &mut shift,
            accuracy,
        );
        vector::axpy(guess, -1.0, &shift);
    }

    /// Improves `displacement` until it balances the present loads.
    pub(super) fn equilibrate(
        &mut self,
        displacement: &mut [f64],
        allowance: Allowance,
    ) -> Result<Outcome> {
        self.balance.check_interrupt()?;
        let symmetric = self.balance.solid.symmetry() == Symmetry::Symmetric;
        if !(symmetric && self.accepted.cracking) {
            let guess = displacement.to_vec();
            // Large rotations need full steps; plastic flow needs them cut.
            let newton = Newton {
                tolerance: self.settings.tolerance,
                max_iterations: 30,
                patience: if symmetric { 4 } else { 0 },
            };
            let mut iterations = 0;
            let solved = newton.solve(
                &mut Smooth {
                    path: self,
                    allowance,
                    symmetric,
                },
                displacement,
                &mut iterations,
            );
            self.balance.work.newton_iterations += iterations;
            if solved.is_ok()
                && self.cracking() <= allowance.cracking
                && (iterations == 0 || !symmetric || !self.is_cracking())
            {
                return Ok(Outcome::Converged);
            }
            displacement.copy_from_slice(&guess);
        }
        self.minimise(displacement, allowance)
    }
}

/// The equations of equilibrium, for as long as they are smooth.
struct Smooth<'a> {
    path: &'a mut Path,
    allowance: Allowance,
    symmetric: bool,
}

impl Equations for Smooth<'_> {
    fn residual(&mut self, x: &[f64], r: &mut [f64]) -> f64 {
        let size = self.path.balance.measure(x);
        r.copy_from_slice(&self.path.balance.residual);
        size
    }

    fn correction(
        &mut self,
        x: &[f64],
        r: &[f64],
        dx: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown> {
        let path = &mut *self.path;
        if (self.symmetric && path.is_cracking())
            || path.cracking() > self.allowance.cracking
            || path.balance.check_interrupt().is_err()
        {
            return Err(Breakdown::Indefinite);
        }
        path.stiffness
            .solve(&mut path.balance, x, path.accepted.cracked, r, dx, accuracy)
    }
}
