//! Makes sure that a body is stable at rest, where its model cannot tell from each point alone.

use super::SecantPreconditioner;
use crate::analysis::system::System;
use crate::linear::krylov::Krylov;
use crate::linear::network::Cycle;
use crate::linear::{Breakdown, Effort, Preconditioner, Symmetry, vector};

/// Noise puts this much of its force into one mode of a body of a hundred million unknowns.
const ACCURACY: f64 = 1e-4;
/// Multigrid takes some tens.
const MOST_ITERATIONS: usize = 200;

/// Gives the solid its safe moduli, if it may be unstable and proves to be.
pub(in crate::analysis) fn stabilise(system: &mut System) {
    if !system.may_be_unstable() {
        return;
    }
    let work = system.work;
    if !is_definite_at_rest(system) {
        system.stabilise();
    }
    system.work = work;
}

/// Conjugate gradients cannot reduce the force in an unstable mode without meeting negative curvature.
fn is_definite_at_rest(system: &mut System) -> bool {
    let rest = system.start();
    system.evaluate(&rest);
    let mut secant = SecantPreconditioner::new(system, Preconditioner::Multigrid, false, false);
    // One that cannot be built only makes the iteration slower.
    let _ = secant.update(system, &rest);
    let (halo, mut force) = (system.halo(), vector::noise(system.len()));
    halo.exchange(&mut force);
    vector::multiply(&mut force, system.free());
    let modes = system.rigid_body_modes(&system.pose(&rest));
    modes.remove_from(halo, &mut force);
    let krylov = Krylov {
        matrix: &|v: &[f64], product: &mut [f64]| system.constrained_product(&rest, v, product),
        preconditioner: &|r: &[f64], z: &mut [f64]| secant.apply(system, Cycle::Symmetric, r, z),
        halo,
        tolerance: ACCURACY,
        max_iterations: MOST_ITERATIONS,
    };
    let (mut response, mut effort) = (vec![0.0; force.len()], Effort::default());
    let solved = krylov.solve(Symmetry::Symmetric, &force, &mut response, &mut effort);
    !matches!(solved, Err(Breakdown::Indefinite))
}
