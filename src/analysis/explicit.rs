//! The damped leapfrog that both relaxation and dynamics step with.

use super::balance::Balance;
use super::stiffness::constrained_product;
use crate::linear::vector;
use crate::solid::Pose;
use serde::{Deserialize, Serialize};

/// Velocity Verlet in units of one step: velocities are displacements per step.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Leapfrog {
    /// The squared time step over the mass, and zero where the unknown is held.
    pub compliance: Vec<f64>,
    /// Half a step ahead of the displacement, after a kick.
    pub velocity: Vec<f64>,
    pub damping: Damping,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Damping {
    /// The damping rate times the time step.
    Fixed(f64),
    /// Critical for the present shape (Underwood, 1983), from the residual of the step before.
    Adaptive(Vec<f64>),
}

impl Leapfrog {
    /// Fictitious masses for which a unit step is stable: a quarter of the tangent's row sums.
    pub(super) fn for_relaxation(balance: &mut Balance) -> Self {
        let sums = balance.solid.secant(&Pose::default()).row_sums();
        let mut compliance = inverse_on_free(&sums, balance.free());
        let factor = if balance.solid.is_bounded_by_springs() {
            1.0
        } else {
            (1.2 * highest_mode(balance, &compliance)).max(1.0)
        };
        vector::scale(&mut compliance, 4.0 / (1.02 * factor));
        Self {
            velocity: vec![0.0; sums.len()],
            damping: Damping::Adaptive(vec![0.0; sums.len()]),
            compliance,
        }
    }

    /// All its vectors.
    pub(super) fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let previous = match &mut self.damping {
            Damping::Fixed(_) => None,
            Damping::Adaptive(previous) => Some(previous),
        };
        [&mut self.compliance, &mut self.velocity]
            .into_iter()
            .chain(previous)
    }

    /// Updates the velocity with the residual of the trial state, which is at `displacement`.
    pub(super) fn kick(&mut self, balance: &Balance, displacement: &[f64]) {
        let (halo, residual) = (balance.halo(), balance.residual.as_slice());
        let c = match &mut self.damping {
            Damping::Fixed(c) => *c,
            Damping::Adaptive(previous) => {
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
                let ratio = stiffness
                    / halo.total([displacement, balance.free()], |[u, free]| u * u * free);
                if ratio > 0.0 {
                    (2.0 * ratio.sqrt()).min(1.9)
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

    /// Moves `displacement` on by one step.
    pub(super) fn drift(&self, balance: &mut Balance, displacement: &mut [f64]) {
        balance.work.explicit_iterations += 1;
        vector::axpy(displacement, 1.0, &self.velocity);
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
pub(super) fn highest_mode(balance: &mut Balance, inverse_masses: &[f64]) -> f64 {
    let [rest, mut image] = [(); 2].map(|()| vec![0.0; inverse_masses.len()]);
    let mut mode = vector::noise(rest.len());
    balance.halo().exchange(&mut mode);
    balance.evaluate(&rest);
    let mut growth = 0.0;
    for _ in 0..40 {
        constrained_product(balance, &rest, &mode, &mut image);
        vector::multiply(&mut image, inverse_masses);
        growth = balance.halo().norm(&image);
        let scale = 1.0 / growth.max(f64::MIN_POSITIVE);
        vector::update(&mut mode, [&image], move |_, [image]| scale * image);
    }
    growth
}
