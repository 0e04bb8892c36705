//! The damped leapfrog scheme that both relaxation and dynamics step with:
//! `v <- ((2 - c) v - 2 (dt^2 / m) r) / (2 + c)`, then `u <- u + v`.

use crate::Result;
use crate::analysis::checkpoint::v2;
use crate::analysis::system::System;
use crate::linear::vector;
use crate::solid::Pose;

/// The estimate of the highest frequency need not be sharp: whatever uses it keeps a margin.
const POWER_ITERATIONS: usize = 40;
/// Raises that estimate, which is always low, to a bound.
const POWER_ITERATION_MARGIN: f64 = 1.2;
/// Fictitious masses are this much above the least that are stable.
const MASS_MARGIN: f64 = 1.02;
/// The same at contacts, which may chatter, and beside which a state-based solid is stiffer than its springs.
const CONTACT_MASS_MARGIN: f64 = 1.5;
/// At a damping of 2 the scheme forgets its velocity, and beyond that it reverses it.
const MOST_DAMPING: f64 = 1.9;

/// Velocity Verlet in units of one step: velocities are displacements per step.
#[derive(Clone)]
pub(super) struct Leapfrog {
    /// The squared time step over the mass, and zero where the unknown is held.
    pub compliance: Vec<f64>,
    /// Half a step ahead of the displacement, after a kick.
    pub velocity: Vec<f64>,
    pub damping: Damping,
}

#[derive(Clone)]
pub(super) enum Damping {
    /// The damping rate times the time step.
    Fixed(f64),
    /// Critical for the present shape (Underwood, 1983), from the residual of the step before.
    Adaptive(Vec<f64>),
}

impl Leapfrog {
    /// Fictitious masses for which a unit step is stable: a quarter of the tangent's row sums.
    pub(super) fn with_fictitious_masses(system: &mut System) -> Self {
        let sums = system.secant(&Pose::default()).row_sums();
        let mut compliance = inverse_on_free(&sums, system.free());
        let parts = system.free_parts();
        let factor = if system.properties.bounded_by_springs {
            1.0
        } else {
            (POWER_ITERATION_MARGIN * highest_mode(system, &compliance)).max(1.0)
        };
        // Until it touches, a rigid part is as light as a point.
        parts
            .iter()
            .for_each(|&n| compliance[n] = system.properties.stiffest.recip());
        vector::scale(&mut compliance, 4.0 / (MASS_MARGIN * factor));
        Self {
            velocity: vec![0.0; sums.len()],
            damping: Damping::Adaptive(vec![0.0; sums.len()]),
            compliance,
        }
    }

    /// The real masses, at rest, with a drag of `damping_rate` times the momentum.
    pub(super) fn with_real_masses(
        system: &System,
        time_step: f64,
        damping_rate: f64,
    ) -> Result<Self> {
        let mut compliance = inverse_on_free(&system.masses()?, system.free());
        vector::scale(&mut compliance, time_step * time_step);
        Ok(Self {
            velocity: vec![0.0; compliance.len()],
            compliance,
            damping: Damping::Fixed(damping_rate * time_step),
        })
    }

    /// Raises the fictitious masses as far as the contacts of the trial state need.
    pub(super) fn bear_contact(&mut self, system: &System) {
        let Some(sums) = system.contact_row_sums() else {
            return;
        };
        let stiffest = system.properties.stiffest;
        vector::update(&mut self.compliance, [&sums], move |compliance, [sum]| {
            if sum > 0.0 {
                compliance.min(4.0 / (CONTACT_MASS_MARGIN * (stiffest + sum)))
            } else {
                compliance
            }
        });
    }

    /// Updates the velocity with the residual of the trial state, which is at `displacement`.
    pub(super) fn kick(&mut self, system: &System, displacement: &[f64]) {
        let (halo, residual) = (system.halo(), system.residual());
        let c = match &mut self.damping {
            Damping::Fixed(c) => *c,
            Damping::Adaptive(previous) => {
                // Rayleigh's quotient, with each unknown's stiffness taken from its last step.
                let stiffness = halo.total(
                    [
                        displacement,
                        residual,
                        previous,
                        &self.compliance,
                        &self.velocity,
                    ],
                    |[u, r, previous, compliance, v]| {
                        let term = u * u * (r - previous) * compliance / v;
                        if v == 0.0 { 0.0 } else { term }
                    },
                );
                previous.copy_from_slice(residual);
                let quotient =
                    stiffness / halo.total([displacement, system.free()], |[u, free]| u * u * free);
                if quotient > 0.0 {
                    (2.0 * quotient.sqrt()).min(MOST_DAMPING)
                } else {
                    0.0
                }
            }
        };
        self.kick_damped(residual, c);
    }

    /// The same, with the damping `c` in place of its own.
    pub(super) fn kick_damped(&mut self, residual: &[f64], c: f64) {
        let (kept, gain) = ((2.0 - c) / (2.0 + c), 2.0 / (2.0 + c));
        vector::update(
            &mut self.velocity,
            [residual, &self.compliance],
            move |v, [r, compliance]| kept * v - gain * compliance * r,
        );
    }

    /// Takes the velocity of the trial state half a step ahead, in which a `drag` takes that fraction of it.
    pub(super) fn half_kick(&mut self, system: &System, drag: f64) {
        let kept = (1.0 - drag).max(0.0);
        vector::update(
            &mut self.velocity,
            [system.residual(), &self.compliance],
            move |v, [r, compliance]| kept * v - 0.5 * compliance * r,
        );
    }

    /// Lets a further `force` have acted in the second half of the last kick.
    pub(super) fn add_to_half_kick(&mut self, force: &[f64]) {
        vector::update(
            &mut self.velocity,
            [force, &self.compliance],
            |v, [force, compliance]| v + 0.5 * compliance * force,
        );
    }

    /// Moves `displacement` on by one step.
    pub(super) fn drift(&self, system: &mut System, displacement: &mut [f64]) {
        system.work.explicit_iterations += 1;
        vector::axpy(displacement, 1.0, &self.velocity);
    }

    /// That at the last kick, from the velocity `before` it. The product of the velocities either side
    /// is what the scheme conserves exactly.
    pub(super) fn kinetic_energy(&self, system: &System, before: &[f64]) -> f64 {
        0.5 * self.mass_product(system, before, &self.velocity).max(0.0)
    }

    /// `a . M b` for two velocities, which is twice the kinetic energy if they are the same.
    pub(super) fn mass_product(&self, system: &System, a: &[f64], b: &[f64]) -> f64 {
        let term = |[a, b, compliance]: [f64; 3]| {
            if compliance == 0.0 {
                0.0
            } else {
                a * b / compliance
            }
        };
        system.halo().total([a, b, &self.compliance], term)
    }
}

impl From<Leapfrog> for v2::Leapfrog {
    fn from(leapfrog: Leapfrog) -> Self {
        let (damping, previous_residual) = match leapfrog.damping {
            Damping::Fixed(c) => (Some(c), Vec::new()),
            Damping::Adaptive(previous) => (None, previous),
        };
        Self {
            compliance: leapfrog.compliance,
            velocity: leapfrog.velocity,
            damping,
            previous_residual,
        }
    }
}

impl From<v2::Leapfrog> for Leapfrog {
    fn from(saved: v2::Leapfrog) -> Self {
        let adaptive = Damping::Adaptive(saved.previous_residual);
        Self {
            compliance: saved.compliance,
            velocity: saved.velocity,
            damping: saved.damping.map_or(adaptive, Damping::Fixed),
        }
    }
}

/// The reciprocals of `masses`, and zero where an unknown is held or has none.
pub(super) fn inverse_on_free(masses: &[f64], free: &[f64]) -> Vec<f64> {
    masses
        .iter()
        .zip(free)
        .map(|(&mass, &free)| if mass > 0.0 { free / mass } else { 0.0 })
        .collect()
}

/// The highest squared frequency of the body at rest, by power iteration and so a little low.
pub(super) fn highest_mode(system: &mut System, inverse_masses: &[f64]) -> f64 {
    let [rest, mut image] = [(); 2].map(|()| vec![0.0; inverse_masses.len()]);
    let mut mode = vector::noise(rest.len());
    system.halo().exchange(&mut mode);
    system.evaluate(&rest);
    let mut growth = 0.0;
    for _ in 0..POWER_ITERATIONS {
        system.constrained_product(&rest, &mode, &mut image);
        vector::multiply(&mut image, inverse_masses);
        growth = system.halo().norm(&image);
        let scale = 1.0 / growth.max(f64::MIN_POSITIVE);
        vector::update(&mut mode, [&image], move |_, [image]| scale * image);
    }
    growth
}
