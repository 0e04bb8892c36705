//! Explicit dynamics by velocity Verlet.

use super::Analysis;
use super::balance::Balance;
use super::explicit::{Damping, Leapfrog, highest_mode, inverse_on_free};
use super::path::Path;
use crate::linear::vector;
use crate::solid::Pose;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// The energies that only dynamics has, and its work, which is summed over every time step.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Motion {
    pub kinetic_energy: f64,
    pub damped: f64,
    pub work: f64,
    /// The time steps to a row.
    pub substeps: usize,
}

/// The longest time step that `settings` allow.
pub(super) fn time_step(settings: &Analysis, balance: &mut Balance) -> Result<f64> {
    let inverse_masses = inverse_on_free(&balance.solid.lumped_masses()?, balance.free());
    let mut squares = balance.solid.secant(&Pose::default()).row_sums();
    vector::multiply(&mut squares, &inverse_masses);
    // Gershgorin's bound is safe where it holds, but short of the true limit.
    let safe = balance
        .solid
        .is_bounded_by_springs()
        .then(|| 2.0 / balance.largest(&squares).sqrt());
    match (settings.time_step, safe) {
        (None, Some(safe)) => Ok(0.8 * safe),
        (Some(given), Some(safe)) if given <= safe => Ok(given),
        (given, _) => {
            let limit = 2.0 / highest_mode(balance, &inverse_masses).sqrt();
            match given {
                None => Ok(0.6 * limit),
                Some(given) if given <= limit => Ok(given),
                Some(given) => Err(Error::input(
                    "analysis.time_step",
                    format!(
                        "a time step of {given:e} is beyond the stability limit of {limit:.3e}"
                    ),
                    "give a shorter one, or leave it out",
                )),
            }
        }
    }
}

impl Leapfrog {
    /// The real masses, at rest.
    pub(super) fn for_dynamics(
        settings: &Analysis,
        balance: &Balance,
        time_step: f64,
    ) -> Result<Self> {
        let mut compliance = inverse_on_free(&balance.solid.lumped_masses()?, balance.free());
        vector::scale(&mut compliance, time_step * time_step);
        Ok(Self {
            velocity: vec![0.0; compliance.len()],
            compliance,
            damping: Damping::Fixed(settings.damping * time_step),
        })
    }

    /// Twice the kinetic energy of the product of two velocities.
    fn momentum_product(&self, balance: &Balance, a: &[f64], b: &[f64]) -> f64 {
        balance
            .halo()
            .total([a, b, &self.compliance], |[a, b, compliance]| {
                if compliance == 0.0 {
                    0.0
                } else {
                    a * b / compliance
                }
            })
    }
}

impl Path {
    /// Gives the body its initial velocity, and the first half kick.
    pub(super) fn set_in_motion(&mut self) -> Result<Motion> {
        let (row, longest) = (
            self.planned(1),
            time_step(&self.settings, &mut self.balance)?,
        );
        let substeps = (row / longest - 1e-9).ceil().max(1.0);
        if substeps * self.steps as f64 > 1e9 {
            return Err(Error::input(
                "analysis.end",
                format!(
                    "{} s would take {:.1e} time steps of {longest:.3e} s",
                    self.settings.end,
                    substeps * self.steps as f64
                ),
                "in dynamics `end` is in seconds: shorten it, or use a quasi-static method for slow loads",
            ));
        }
        let mut leapfrog = Leapfrog::for_dynamics(&self.settings, &self.balance, row / substeps)?;
        let solid = &self.balance.solid;
        leapfrog.velocity = solid
            .body
            .halo
            .comm
            .agree(solid.loads.initial_velocity(&solid.body))?;
        vector::scale(&mut leapfrog.velocity, row / substeps);
        let kinetic_energy =
            0.5 * leapfrog.momentum_product(&self.balance, &leapfrog.velocity, &leapfrog.velocity);
        self.return_to_accepted()?;
        let kept = 1.0 - 0.5 * self.settings.damping * row / substeps;
        vector::update(
            &mut leapfrog.velocity,
            [&self.balance.residual, &leapfrog.compliance],
            move |v, [r, compliance]| kept.max(0.0) * v - 0.5 * compliance * r,
        );
        self.leapfrog = Some(leapfrog);
        Ok(Motion {
            kinetic_energy,
            substeps: substeps as usize,
            ..Motion::default()
        })
    }

    /// Integrates through planned step `number`. The trial state must be the accepted one.
    pub(super) fn integrate(
        &mut self,
        leapfrog: &mut Leapfrog,
        number: usize,
        mut motion: Motion,
    ) -> Result<Motion> {
        let (from, to, count) = (self.accepted.t, self.planned(number), motion.substeps);
        let mut displacement = self.accepted.displacement.clone();
        let active = self.balance.solid.loads.active.clone();
        let [mut start, mut force, mut before] = [(); 3].map(|()| vec![0.0; displacement.len()]);
        let damping = self.settings.damping * (to - from) / count as f64;
        for substep in 1..=count {
            self.balance.check_interrupt()?;
            for &unknown in &active {
                (start[unknown], force[unknown]) =
                    (displacement[unknown], self.balance.external[unknown]);
            }
            leapfrog.drift(&mut self.balance, &mut displacement);
            self.balance.load_to(
                to - (to - from) * (count - substep) as f64 / count as f64,
                &mut displacement,
            )?;
            self.balance.evaluate(&displacement);
            if !self.balance.trial.stored.is_finite() {
                return Err(Error::solver(
                    format!("the motion became unstable between t = {from:e} and {to:e}"),
                    "give a shorter analysis.time_step",
                ));
            }
            self.commit_early();
            let balance = &self.balance;
            motion.work += 0.5
                * balance.sum_active(|unknown| {
                    (force[unknown] + balance.external[unknown])
                        * (displacement[unknown] - start[unknown])
                });
            if damping > 0.0 || substep == count {
                before.copy_from_slice(&leapfrog.velocity);
            }
            leapfrog.kick(balance, &displacement);
            if substep == count {
                // The product of the velocities either side is what the scheme conserves exactly.
                motion.kinetic_energy = 0.5
                    * leapfrog
                        .momentum_product(balance, &before, &leapfrog.velocity)
                        .max(0.0);
            }
            if damping > 0.0 {
                vector::axpy(&mut before, 1.0, &leapfrog.velocity);
                motion.damped +=
                    0.25 * damping * leapfrog.momentum_product(balance, &before, &before);
            }
        }
        self.accept(to, displacement);
        Ok(motion)
    }
}
