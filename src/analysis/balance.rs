//! A solid under its loads: the residual that every analysis drives to zero.

use super::Work;
use crate::linear::vector;
use crate::parallel::Halo;
use crate::solid::{Pose, RigidBodyModes, Solid, Trial};
use crate::{Error, Result};
use std::sync::atomic::{AtomicBool, Ordering};

/// A solid, the loads at some t, and the last state that was evaluated.
pub(super) struct Balance {
    pub solid: Solid,
    pub work: Work,
    pub interrupt: Option<&'static AtomicBool>,
    /// Loads that are not zero at t = 0 grow to their value over this much of t, so that the
    /// first step can be cut like any other.
    pub lead_in: f64,
    /// What is taken out of the applied forces, to balance them on a free body.
    pub relief: RigidBodyModes,
    pub machine: Option<Machine>,
    pub applied: Vec<f64>,
    /// The internal less the applied force, on the free unknowns.
    pub residual: Vec<f64>,
    /// The applied forces, and the reactions where unknowns are held.
    pub external: Vec<f64>,
    /// The norm of `external`.
    pub load: f64,
    /// The largest such norm of any accepted state.
    pub scale: f64,
    pub trial: Trial,
    /// The stiffness of the stiffest unknown.
    pub stiffest: f64,
}

/// A spring that sets t, and with it the forces, so as to move their points by about `target`.
#[derive(Clone)]
pub(super) struct Machine {
    /// The derivative of the forces by t. Its product with the displacement is the travel.
    pub pattern: Vec<f64>,
    pub target: f64,
    pub stiffness: f64,
    /// The t that was applied, and what the spring adds to that in the trial state.
    pub t: f64,
    pub rise: f64,
}

impl Balance {
    pub(super) fn new(solid: Solid, lead_in: f64) -> Self {
        let [applied, residual, external] = [(); 3].map(|()| vec![0.0; solid.len()]);
        let stiffest = solid
            .body
            .halo
            .max(vector::largest(&solid.secant(&Pose::default()).row_sums()));
        Self {
            solid,
            work: Work::default(),
            interrupt: None,
            lead_in,
            machine: None,
            relief: RigidBodyModes::default(),
            applied,
            residual,
            external,
            load: 0.0,
            scale: 0.0,
            trial: Trial::default(),
            stiffest,
        }
    }

    pub(super) fn halo(&self) -> &Halo {
        &self.solid.body.halo
    }

    pub(super) fn free(&self) -> &[f64] {
        &self.solid.loads.free
    }

    /// Adds up `term` over the unknowns that are held or loaded.
    pub(super) fn sum_active(&self, term: impl Fn(usize) -> f64) -> f64 {
        self.solid.body.sum_over(&self.solid.loads.active, term)
    }

    /// Applies the forces of `t`, and gives `displacement` its prescribed values.
    pub(super) fn load_to(&mut self, t: f64, displacement: &mut [f64]) -> Result<()> {
        let Solid { loads, body, .. } = &self.solid;
        loads
            .held
            .iter()
            .for_each(|&unknown| displacement[unknown] = 0.0);
        loads
            .active
            .iter()
            .for_each(|&unknown| self.applied[unknown] = 0.0);
        let lead_in = (t < self.lead_in).then(|| (0.0, t / self.lead_in - 1.0));
        let loaded = [(t, 1.0)]
            .into_iter()
            .chain(lead_in)
            .try_for_each(|(t, factor)| {
                loads.add_prescribed(body, t, factor, displacement)?;
                loads.add_applied(body, t, factor, &mut self.applied)
            });
        body.halo.comm.agree(loaded)?;
        self.relief.remove_from(&body.halo, &mut self.applied);
        Ok(())
    }

    /// Makes `displacement` the trial state.
    pub(super) fn evaluate(&mut self, displacement: &[f64]) {
        self.trial = self.solid.evaluate(displacement, &mut self.residual);
        self.work.force_evaluations += 1 + usize::from(self.trial.spread);
        let loads = &self.solid.loads;
        if let Some(machine) = &mut self.machine {
            machine.rise = machine.stiffness
                * (machine.target - self.solid.body.halo.dot(&machine.pattern, displacement));
        }
        let added = |unknown: usize| {
            self.machine
                .as_ref()
                .map_or(0.0, |machine| machine.rise * machine.pattern[unknown])
        };
        for &unknown in &loads.active {
            self.external[unknown] = if loads.free[unknown] == 0.0 {
                self.residual[unknown]
            } else {
                self.applied[unknown] + added(unknown)
            };
            self.residual[unknown] -= self.external[unknown];
        }
        self.load = self
            .sum_active(|unknown| self.external[unknown].powi(2))
            .sqrt();
    }

    /// The relative residual of the trial state, which is at `displacement`.
    pub(super) fn imbalance(&self, displacement: &[f64]) -> f64 {
        let (size, scale) = (self.halo().norm(&self.residual), self.scale.max(self.load));
        if size == 0.0 || self.is_unloaded(displacement, size.max(scale)) {
            0.0
        } else {
            size / scale.max(1e-3 * size)
        }
    }

    /// Whether `force` is no more than the rounding that a rigid motion leaves.
    fn is_unloaded(&self, displacement: &[f64], force: f64) -> bool {
        self.scale == 0.0
            && force < 1e-14 * self.stiffest * self.halo().norm(displacement)
            && self.sum_active(|unknown| self.applied[unknown].abs()) == 0.0
    }

    /// Evaluates `displacement`, and returns its relative residual.
    pub(super) fn measure(&mut self, displacement: &[f64]) -> f64 {
        self.evaluate(displacement);
        self.imbalance(displacement)
    }

    /// Lets the trial state's load set the scale of later residuals.
    pub(super) fn keep_scale(&mut self, displacement: &[f64]) {
        if !self.is_unloaded(displacement, self.load) {
            self.scale = self.scale.max(self.load);
        }
    }

    /// The work of the applied forces, were they to act in full through `displacement`, less what a
    /// machine stores.
    pub(super) fn applied_work(&self, displacement: &[f64]) -> f64 {
        let spring = self.machine.as_ref().map_or(0.0, |machine| {
            0.5 * machine.rise.powi(2) / machine.stiffness
        });
        self.sum_active(|unknown| {
            self.applied[unknown] * self.free()[unknown] * displacement[unknown]
        }) - spring
    }

    pub(super) fn largest(&self, vector: &[f64]) -> f64 {
        self.halo().max(vector::largest(vector))
    }

    /// Fails if the run has been asked to stop.
    pub(super) fn check_interrupt(&self) -> Result<()> {
        let raised = self
            .interrupt
            .is_some_and(|flag| flag.load(Ordering::Relaxed));
        if self.halo().comm.any(raised) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    /// The norm of the applied forces.
    pub(super) fn applied_norm(&self) -> f64 {
        self.sum_active(|unknown| self.applied[unknown].powi(2))
            .sqrt()
    }

    /// Describes a piece of the body that the applied forces would carry off, if there is one.
    pub(super) fn unsupported(&self, motions: &RigidBodyModes, tolerance: f64) -> Option<String> {
        motions.driven(
            &self.solid.body,
            &self.applied,
            tolerance * self.applied_norm(),
        )
    }
}
