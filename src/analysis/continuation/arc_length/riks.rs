//! Arc-length steps by Newton's method, for smooth models.
//!
//! Each step ends on a plane in the space of displacements. While the body is elastic or flows
//! plastically, the plane is normal to the last step (Riks, 1979). Once it softens, the plane is
//! one of equal released energy (Gutiérrez, 2004), which a snap-back cannot slip past.

use super::finish_at;
use super::state::{ArcLengthState, curve_point};
use crate::Result;
use crate::analysis::implicit::{Implicit, SecantPreconditioner, accept_inexact};
use crate::analysis::system::System;
use crate::linear::krylov::Krylov;
use crate::linear::network::Cycle;
use crate::linear::{Breakdown, Effort, Symmetry, vector};
use crate::nonlinear::newton::{Equations, Newton};

/// A step that fails is divided by this, and the path is lost after so many trials.
const CUT: f64 = 2.5;
const TRIALS: usize = 4;
/// The chords of a step that is accepted. A longer one has left for another branch, and a shorter one
/// is stuck at a corner of the path.
const LONGEST_CHORD: f64 = 3.0;
const SHORTEST_CHORD: f64 = 0.1;
/// A step is at most this many times as long or as short as the one before.
const MOST_CHANGE: f64 = 2.0;
/// Each loss of the path doubles the steps that indirect control takes, up to this many times.
const MOST_DOUBLINGS: u32 = 10;
/// The body softens if its last step released this fraction of the external work.
const SOFTENING: f64 = 0.1;
/// A corrector that needs more iterations is better served by a shorter step.
const NEWTON_ITERATIONS: usize = 8;
/// Two cycles of restarted GMRES.
const GMRES_ITERATIONS: usize = 120;
/// The difference in t, as a fraction of its end, from which loads are differentiated.
const DIFFERENCE: f64 = 1e-6;

/// Finds and accepts the next point of the curve. Returns false if it has lost the path.
pub(super) fn advance(
    system: &mut System,
    implicit: &mut Implicit,
    state: &mut ArcLengthState,
) -> Result<bool> {
    let (from, start) = (system.accepted().t, system.start());
    let normal = normal(system, &state.last_increment.1)?;
    for _ in 0..TRIALS {
        system.check_interrupt()?;
        let (scale, (last_t, last)) = (state.step_scale, &state.last_increment);
        let mut displacement = vec![0.0; start.len()];
        vector::offset(&mut displacement, &start, scale, last);
        let tolerance = implicit.tolerance();
        let plane = OnPlane {
            system,
            preconditioner: implicit.preconditioner(),
            normal: &normal,
            difference: DIFFERENCE * state.end(),
        };
        let solved = plane.solve(tolerance, from + scale * last_t, &mut displacement);
        let chord = state.chord(curve_point(system, &displacement));
        match solved {
            Some(t) if t > state.end() => {
                return finish_at(system, implicit, state.end(), (t, &displacement)).map(|()| true);
            }
            Some(t) if chord < LONGEST_CHORD => {
                let wanted = (1.0 / chord).min(state.first_step / (t - from).max(0.0));
                state.step_scale = wanted.clamp(MOST_CHANGE.recip(), MOST_CHANGE);
                system.accept(t, displacement);
                if chord < SHORTEST_CHORD {
                    break;
                }
                return Ok(true);
            }
            _ => state.step_scale /= CUT,
        }
    }
    state.indirect_steps = 2 << state.newton_failures.min(MOST_DOUBLINGS);
    state.newton_failures += 1;
    Ok(*system.start() != *start)
}

/// The normal of the plane on which the step after `last` ends.
fn normal(system: &mut System, last: &[f64]) -> Result<Vec<f64>> {
    system.return_to_accepted()?;
    let (start, external) = (system.start(), &system.forces().external);
    // f - K u is twice the gradient of the released energy.
    let mut release = vec![0.0; start.len()];
    system.tangent_product(&start, &start, &mut release);
    vector::update(&mut release, [external], |tangent, [external]| {
        external - tangent
    });
    let work = system.sum_active(|n| external[n] * last[n]);
    let softens =
        system.trial().cracked > 0.0 && system.halo().dot(&release, last) > SOFTENING * work.abs();
    Ok(if softens { release } else { last.to_vec() })
}

/// Equilibrium on a plane. The unknowns are the displacement, followed by t.
struct OnPlane<'a> {
    system: &'a mut System,
    preconditioner: &'a mut SecantPreconditioner,
    normal: &'a [f64],
    difference: f64,
}

impl OnPlane<'_> {
    /// Newton's method on the plane through `displacement`. Returns the t that it ends at.
    fn solve(mut self, tolerance: f64, t: f64, displacement: &mut Vec<f64>) -> Option<f64> {
        let newton = Newton {
            tolerance,
            max_iterations: NEWTON_ITERATIONS,
            patience: 1,
        };
        let mut iterations = 0;
        displacement.push(t);
        let solved = newton.solve(&mut self, displacement, &mut iterations);
        let t = displacement.pop().unwrap_or(t);
        self.system.work.newton_iterations += iterations;
        let loaded = self.system.load_to(t, displacement);
        (loaded.is_ok() && solved.is_ok()).then_some(t)
    }

    /// The displacement in `x`, with the loads of `t` applied.
    fn load(&mut self, x: &[f64], t: f64) -> Option<Vec<f64>> {
        let mut displacement = x[..x.len() - 1].to_vec();
        self.system.load_to(t, &mut displacement).ok()?;
        Some(displacement)
    }
}

impl Equations for OnPlane<'_> {
    fn residual(&mut self, x: &[f64], r: &mut [f64]) -> f64 {
        let Some(displacement) = self.load(x, x[x.len() - 1]) else {
            return f64::NAN;
        };
        let size = self.system.measure(&displacement);
        r[..displacement.len()].copy_from_slice(self.system.residual());
        size
    }

    /// The change of t is eliminated inside the preconditioner, so one GMRES solve does, and its
    /// operator stays regular at a limit point.
    fn correction(
        &mut self,
        x: &[f64],
        r: &[f64],
        dx: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown> {
        let (len, t, dt) = (x.len() - 1, x[x.len() - 1], self.difference);
        let mut held_rate = self.load(x, t + dt).ok_or(Breakdown::Singular)?;
        let mut force_rate = self.system.forces().applied.clone();
        let displacement = self.load(x, t).ok_or(Breakdown::Singular)?;
        let Self {
            system,
            preconditioner,
            normal,
            ..
        } = self;
        let cracked = system.trial().cracked.max(system.accepted().cracked);
        preconditioner.update_for(system, &displacement, cracked)?;

        // The derivatives by t of the prescribed displacements and of the applied forces.
        vector::update(&mut held_rate, [&displacement], move |ahead, [here]| {
            (ahead - here) / dt
        });
        vector::update(
            &mut force_rate,
            [&system.forces().applied, system.free()],
            move |ahead, [here, free]| free * (ahead - here) / dt,
        );
        // An approximation of du/dt.
        let [mut load_rate, mut along] = [(); 2].map(|()| vec![0.0; len]);
        system.constrained_product(&displacement, &held_rate, &mut load_rate);
        vector::update(&mut load_rate, [&force_rate], |reaction, [force]| {
            force - reaction
        });
        preconditioner.apply(system, Cycle::Symmetric, &load_rate, &mut along);
        vector::axpy(&mut along, 1.0, &held_rate);

        let crossing = system.halo().dot(normal, &along);
        let step_in_plane = |z: &[f64], step: &mut [f64]| {
            preconditioner.apply(system, Cycle::Symmetric, z, step);
            let change_of_t = -system.halo().dot(normal, step) / crossing;
            vector::axpy(step, change_of_t, &along);
            change_of_t
        };
        let matrix = |z: &[f64], image: &mut [f64]| {
            let mut step = vec![0.0; len];
            let change_of_t = step_in_plane(z, &mut step);
            system.constrained_product(&displacement, &step, image);
            vector::axpy(image, -change_of_t, &force_rate);
        };
        let krylov = Krylov {
            matrix: &matrix,
            preconditioner: &|x: &[f64], y: &mut [f64]| y.copy_from_slice(x),
            halo: system.halo(),
            tolerance: accuracy,
            max_iterations: GMRES_ITERATIONS,
        };
        let (mut z, mut effort) = (vec![0.0; len], Effort::default());
        let solved = krylov.solve(Symmetry::General, &r[..len], &mut z, &mut effort);
        dx[len] = step_in_plane(&z, &mut dx[..len]);
        preconditioner.count(system, effort);
        accept_inexact(solved)
    }
}
