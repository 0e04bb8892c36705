//! Minimisation on a plane.
//!
//! A point of a falling branch is a saddle of the incremental energy, but a minimum once the opening of
//! the crack is held. So L-BFGS lowers the energy within the plane at a fixed λ, which leaves the
//! residual `μ c`: the force that holds the body there. Whenever that is the larger part of the
//! residual, λ takes a Newton step towards `μ = 0`.

use super::plane::{Guess, Plane, update_preconditioner};
use crate::Result;
use crate::analysis::implicit::{Implicit, SecantPreconditioner, line_search};
use crate::analysis::outcome::{Outcome, StepLimits};
use crate::analysis::system::{HeldContact, System};
use crate::linear::krylov::{Krylov, RESTART};
use crate::linear::network::Cycle;
use crate::linear::{Effort, Symmetry, vector};
use crate::nonlinear::lbfgs::{Direction, LbfgsHistory};

/// The relative accuracy of the response to λ. Its error must not damage bonds beside a support.
const RESPONSE_ACCURACY: f64 = 1e-2;

/// Improves `guess` until it is in equilibrium. It is the trial state afterwards, in any case.
pub(super) fn minimise(
    plane: Plane,
    system: &mut System,
    implicit: &mut Implicit,
    guess: &mut Guess,
    limits: StepLimits,
) -> Result<Outcome> {
    let Guess {
        displacement,
        factor,
    } = guess;
    // The tangent of the accepted state, in which no bond is softening yet.
    let start = system.start();
    system.evaluate(&start);
    let built = update_preconditioner(system, implicit, &start);
    let projection = Projection::new(system, implicit.preconditioner(), plane.control);
    let (response, elastic_slope) =
        projection.response(plane, system, implicit.preconditioner(), &start);
    plane.loading.apply(system, *factor, displacement);
    let response = (response, elastic_slope);
    system.with_contact_held(displacement, |system, displacement, contact| {
        system.evaluate(displacement);
        if let Err(breakdown) = built {
            return Ok(Outcome::Stalled(breakdown.to_string()));
        }
        let iterations = Iterations {
            plane,
            projection,
            response,
            contact,
            limits,
        };
        iterations.run(system, implicit, displacement, factor)
    })
}

struct Iterations<'a> {
    plane: Plane<'a>,
    projection: Projection,
    /// See [`Projection::response`].
    response: (Vec<f64>, f64),
    contact: HeldContact,
    limits: StepLimits,
}

impl Iterations<'_> {
    /// From the trial state, which is at `displacement` under `factor`.
    fn run(
        self,
        system: &mut System,
        implicit: &mut Implicit,
        displacement: &mut [f64],
        factor: &mut f64,
    ) -> Result<Outcome> {
        let Self {
            plane,
            projection,
            response: (response, elastic_slope),
            mut contact,
            limits,
        } = self;
        let mut lbfgs = LbfgsHistory::default();
        let (mut slope, mut last_multiplier) = (elastic_slope, f64::NAN);
        let (mut gradient, mut multiplier) = projection.split(system, system.residual());
        let (mut size, mut has_moved_load) = (f64::NAN, false);
        for iteration in 0..limits.iterations {
            size = system.relative_residual(displacement);
            if contact.renew(system, displacement, size <= implicit.tolerance()) {
                size = system.relative_residual(displacement);
                (gradient, multiplier) = projection.split(system, system.residual());
            }
            let balanced = size <= implicit.tolerance();
            // A guess may overshoot, in u and in λ.
            let is_judged = balanced || iteration >= 2 * StepLimits::EXEMPT_ITERATIONS;
            if system.cracking() > limits.cracking && is_judged {
                return Ok(Outcome::UnstableGrowth);
            } else if balanced {
                return Ok(Outcome::Converged);
            } else if !(size.is_finite() && slope.is_normal()) {
                break;
            }
            system.check_interrupt()?;
            system.work.newton_iterations += 1;
            let holding_force = multiplier.abs() * projection.norm;
            has_moved_load = !has_moved_load && holding_force > system.halo().norm(&gradient);
            if has_moved_load {
                // The elastic slope of μ is a first guess, which changes that go far too far or not far
                // enough correct.
                match multiplier / last_multiplier {
                    ..-0.5 => slope *= 2.0,
                    0.5.. if slope != elastic_slope => slope *= 0.5,
                    _ => {}
                }
                let mut step = response.clone();
                vector::scale(&mut step, -multiplier / slope);
                let fraction = system.step_limit(displacement, &step);
                *factor -= fraction * multiplier / slope;
                vector::axpy(displacement, fraction, &step);
                plane.loading.apply(system, *factor, displacement);
                system.evaluate(displacement);
                last_multiplier = multiplier;
                (gradient, multiplier) = projection.split(system, system.residual());
                continue;
            }
            if let Err(breakdown) = update_preconditioner(system, implicit, displacement) {
                return Ok(Outcome::Stalled(breakdown.to_string()));
            }
            let preconditioner = implicit.preconditioner();
            let precondition =
                |r: &[f64], z: &mut [f64]| projection.precondition(system, preconditioner, r, z);
            let direction = lbfgs.direction(system.halo(), &gradient, precondition);
            let descent = direction.and_then(|d| Some((descend(system, displacement, &d)?, d)));
            (gradient, multiplier) = projection.split(system, system.residual());
            match descent {
                Some((length, direction)) if implicit.preconditioner().is_escalated() => {
                    lbfgs.update_damped(system.halo(), direction, length, &gradient)
                }
                Some((length, direction)) => {
                    lbfgs.update(system.halo(), direction, length, &gradient)
                }
                None if lbfgs.is_empty() => break,
                None => lbfgs.clear(),
            }
        }
        if system.properties.has_damage {
            implicit.preconditioner().escalate();
        }
        Ok(Outcome::Stalled(format!(
            "the residual stayed at {size:.1e}"
        )))
    }
}

/// Splits forces into a multiple of the control vector and a rest, and keeps steps within the plane.
struct Projection {
    /// The control vector on the free unknowns, and its norm.
    control: Vec<f64>,
    norm: f64,
    /// The displacement that a force along it causes, roughly, scaled to move the gauge by one.
    opening: Vec<f64>,
}

impl Projection {
    fn new(system: &System, preconditioner: &SecantPreconditioner, control: &[f64]) -> Self {
        let (mut control, mut opening) = (control.to_vec(), vec![0.0; control.len()]);
        vector::multiply(&mut control, system.free());
        preconditioner.apply(system, Cycle::Symmetric, &control, &mut opening);
        let gauge = system.halo().dot(&control, &opening);
        vector::scale(&mut opening, 1.0 / gauge);
        Self {
            norm: system.halo().norm(&control),
            control,
            opening,
        }
    }

    /// The rest of `force`, and its multiple of the control vector.
    fn split(&self, system: &System, force: &[f64]) -> (Vec<f64>, f64) {
        let (mut rest, multiplier) = (force.to_vec(), system.halo().dot(&self.opening, force));
        vector::axpy(&mut rest, -multiplier, &self.control);
        (rest, multiplier)
    }

    fn precondition(
        &self,
        system: &System,
        inverse: &SecantPreconditioner,
        r: &[f64],
        z: &mut [f64],
    ) {
        inverse.apply(system, Cycle::Symmetric, r, z);
        let gauge = system.halo().dot(&self.control, z);
        vector::axpy(z, -gauge, &self.opening);
    }

    /// The derivatives by λ of the displacement within the plane and of μ, by the tangent of the trial
    /// state, which is at `displacement`.
    fn response(
        &self,
        plane: Plane,
        system: &mut System,
        preconditioner: &mut SecantPreconditioner,
        displacement: &[f64],
    ) -> (Vec<f64>, f64) {
        let unbalanced = |motion: &[f64]| {
            let mut force = vec![0.0; motion.len()];
            system.constrained_product(displacement, motion, &mut force);
            vector::axpy(&mut force, -1.0, &plane.loading.force);
            self.split(system, &force)
        };
        let mut response = plane.loading.displacement.clone();
        let gauge = system.halo().dot(plane.control, &response);
        vector::axpy(&mut response, -gauge, &self.opening);
        let krylov = Krylov {
            matrix: &|x: &[f64], y: &mut [f64]| {
                system.constrained_product(displacement, x, y);
                let multiplier = system.halo().dot(&self.opening, y);
                vector::axpy(y, -multiplier, &self.control);
            },
            preconditioner: &|r: &[f64], z: &mut [f64]| {
                self.precondition(system, preconditioner, r, z)
            },
            halo: system.halo(),
            tolerance: RESPONSE_ACCURACY,
            max_iterations: RESTART,
        };
        let (mut correction, mut effort) = (vec![0.0; response.len()], Effort::default());
        // Should the solve break down, its last iterate is still the best guess there is.
        let _ = krylov.solve(
            Symmetry::Symmetric,
            &unbalanced(&response).0,
            &mut correction,
            &mut effort,
        );
        vector::axpy(&mut response, -1.0, &correction);
        let slope = unbalanced(&response).1;
        preconditioner.count(system, effort);
        (response, slope)
    }
}

/// Moves `displacement`, the trial state, along `direction` to where the energy has fallen enough.
/// Returns the length of that step, or leaves the state as it was.
fn descend(system: &mut System, displacement: &mut [f64], direction: &Direction) -> Option<f64> {
    let start = displacement.to_vec();
    let longest = (system.longest_held_move() / system.largest(&direction.step)).min(1.0);
    let length = line_search(system, &start, direction, longest, displacement).descent;
    if length.is_none() {
        displacement.copy_from_slice(&start);
        system.evaluate(displacement);
    }
    length
}
