//! Newton's method on a plane (Riks, 1979).

use super::plane::{Guess, Plane, update_preconditioner};
use crate::analysis::implicit::{Implicit, accept_inexact};
use crate::analysis::system::System;
use crate::linear::krylov::{Krylov, RESTART};
use crate::linear::network::Cycle;
use crate::linear::{Breakdown, Effort, Symmetry, vector};
use crate::nonlinear::newton::{Divergence, Equations, Newton};

/// A corrector that needs more iterations is better served by a shorter step.
const ITERATIONS: usize = 8;

/// Makes `guess` an equilibrium, which is then the trial state. It gives up beyond `most_cracking`.
pub(super) fn solve(
    plane: Plane,
    system: &mut System,
    implicit: &mut Implicit,
    guess: &mut Guess,
    most_cracking: f64,
) -> Result<(), Divergence> {
    let newton = Newton {
        tolerance: implicit.tolerance(),
        max_iterations: ITERATIONS,
        patience: 1,
    };
    let mut equations = Bordered {
        plane,
        system,
        implicit,
        most_cracking,
    };
    let (x, mut iterations) = (&mut guess.displacement, 0);
    x.push(guess.factor);
    let solved = newton.solve(&mut equations, x, &mut iterations);
    guess.factor = x.pop().unwrap_or(guess.factor);
    system.work.newton_iterations += iterations;
    plane.loading.apply(system, guess.factor, x);
    solved?;
    match system.cracking() <= most_cracking {
        true => Ok(()),
        false => Err(Breakdown::Indefinite.into()),
    }
}

/// The unknowns are the displacement, followed by the load factor.
struct Bordered<'a> {
    plane: Plane<'a>,
    system: &'a mut System,
    implicit: &'a mut Implicit,
    most_cracking: f64,
}

impl Bordered<'_> {
    /// Applies the loads of `x`, and returns its displacement.
    fn load(&mut self, x: &[f64]) -> Vec<f64> {
        let (mut displacement, factor) = (x[..x.len() - 1].to_vec(), x[x.len() - 1]);
        self.plane
            .loading
            .apply(self.system, factor, &mut displacement);
        displacement
    }
}

impl Equations for Bordered<'_> {
    fn residual(&mut self, x: &[f64], r: &mut [f64]) -> f64 {
        let displacement = self.load(x);
        let size = self.system.measure(&displacement);
        r[..displacement.len()].copy_from_slice(self.system.residual());
        size
    }

    /// The change of λ is eliminated inside the preconditioner, so one GMRES solve does, and its
    /// operator stays regular at a limit point.
    fn correction(
        &mut self,
        x: &[f64],
        r: &[f64],
        dx: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown> {
        let (displacement, len) = (self.load(x), x.len() - 1);
        let (Plane { loading, control }, system) = (self.plane, &mut *self.system);
        if system.cracking() > self.most_cracking {
            return Err(Breakdown::Indefinite);
        }
        update_preconditioner(system, self.implicit, &displacement)?;
        let preconditioner = self.implicit.preconditioner();

        // An approximation of du/dλ.
        let [mut load_rate, mut along] = [(); 2].map(|()| vec![0.0; len]);
        system.constrained_product(&displacement, &loading.displacement, &mut load_rate);
        vector::update(&mut load_rate, [&loading.force], |held, [force]| {
            force - held
        });
        preconditioner.apply(system, Cycle::Symmetric, &load_rate, &mut along);
        vector::axpy(&mut along, 1.0, &loading.displacement);

        let crossing = system.halo().dot(control, &along);
        let step_in_plane = |z: &[f64], step: &mut [f64]| {
            preconditioner.apply(system, Cycle::Symmetric, z, step);
            let change_of_factor = -system.halo().dot(control, step) / crossing;
            vector::axpy(step, change_of_factor, &along);
            change_of_factor
        };
        let matrix = |z: &[f64], image: &mut [f64]| {
            let mut step = vec![0.0; len];
            let change_of_factor = step_in_plane(z, &mut step);
            system.constrained_product(&displacement, &step, image);
            vector::axpy(image, -change_of_factor, &loading.force);
        };
        let krylov = Krylov {
            matrix: &matrix,
            preconditioner: &|x: &[f64], y: &mut [f64]| y.copy_from_slice(x),
            halo: system.halo(),
            tolerance: accuracy,
            max_iterations: 2 * RESTART,
        };
        let (mut z, mut effort) = (vec![0.0; len], Effort::default());
        let solved = krylov.solve(Symmetry::General, &r[..len], &mut z, &mut effort);
        dx[len] = step_in_plane(&z, &mut dx[..len]);
        preconditioner.count(system, effort);
        accept_inexact(solved)
    }
}
