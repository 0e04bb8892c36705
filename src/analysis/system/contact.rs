//! Contact as solvers see it. Without any, all of this does nothing.

use super::System;
use crate::solid::{ContactLine, ContactSprings, Pose};
use crate::{Diagnostic, Result};

/// Contact is held anew once what it lags by is this fraction of the residual.
const TOLERATED_LAG: f64 = 0.3;
/// But the normal forces of an early iterate are no better than the last. So the residual must have
/// fallen by this factor since, or so many iterations must have passed.
const FALL_BEFORE_RENEWAL: f64 = 0.2;
const MOST_HELD_ITERATIONS: usize = 30;

/// Contact that is being held.
pub(in crate::analysis) struct HeldContact {
    /// The norm of the residual when it was last renewed, and the iterations up to then.
    residual: Option<f64>,
    iterations: usize,
    /// That norm after the bounds on friction alone were last renewed.
    after_friction: Option<f64>,
    /// The evaluations that renewing it has taken.
    pub renewals: usize,
}

impl HeldContact {
    /// Holds it anew at the trial state, which is at `displacement`, if that is due or if the state
    /// `is_balanced` without. Returns whether the trial state has changed.
    pub(in crate::analysis) fn renew(
        &mut self,
        system: &mut System,
        displacement: &[f64],
        is_balanced: bool,
    ) -> bool {
        let Some(contacts) = &mut system.solid.contacts else {
            return false;
        };
        let (body, iterations) = (&system.solid.body, system.work.newton_iterations);
        let residual = body.halo.norm(&system.forces.residual);
        let is_due = residual < FALL_BEFORE_RENEWAL * *self.residual.get_or_insert(residual)
            || iterations >= self.iterations + MOST_HELD_ITERATIONS
            || contacts.has_drifted(body);
        let tolerated = if is_balanced {
            0.0
        } else {
            TOLERATED_LAG * residual
        };
        let renews = (is_balanced || is_due) && contacts.lag(body) > tolerated;
        if renews {
            contacts.hold(body, displacement, is_balanced);
            system.evaluate(displacement);
            self.renewals += 1;
            self.after_friction = None;
            (self.residual, self.iterations) =
                (Some(system.halo().norm(system.residual())), iterations);
        }
        renews
    }

    /// Renews the bounds on friction alone, if the residual has fallen since it last did. That costs no
    /// evaluation, but corrects nothing of the trial state except its residual and its potential.
    pub(in crate::analysis) fn renew_friction(&mut self, system: &mut System) {
        let Some(contacts) = system
            .solid
            .contacts
            .as_ref()
            .filter(|_| system.properties.has_friction)
        else {
            return;
        };
        let (halo, residual) = (&system.solid.body.halo, &mut system.forces.residual);
        let size = halo.norm(residual);
        if size < *self.after_friction.get_or_insert(size) {
            let mut line = contacts.line();
            system.trial.surplus += line.renew_bounds(residual);
            system.solid.confine(residual);
            self.after_friction = Some(halo.norm(residual));
            system.set_friction_bounds(line.renewed_bounds());
        }
    }
}

impl System {
    /// Runs `minimise` with the geometry of contact and the bounds on friction held, so that the force is
    /// the gradient of an energy. They start as they are near `guess`.
    pub(in crate::analysis) fn with_contact_held<T>(
        &mut self,
        guess: &mut [f64],
        minimise: impl FnOnce(&mut Self, &mut [f64], HeldContact) -> T,
    ) -> T {
        if let Some(contacts) = &mut self.solid.contacts {
            contacts.hold(&self.solid.body, guess, false);
        }
        let held = HeldContact {
            residual: None,
            after_friction: None,
            renewals: 0,
            iterations: self.work.newton_iterations,
        };
        let outcome = minimise(self, guess, held);
        self.solid
            .contacts
            .iter_mut()
            .for_each(|contacts| contacts.release());
        outcome
    }

    /// Holds these `bounds` on friction, if any, from the next evaluation on.
    pub(in crate::analysis) fn set_friction_bounds(&mut self, bounds: Option<Vec<f64>>) {
        if let Some((contacts, bounds)) = self.solid.contacts.as_mut().zip(bounds) {
            contacts.set_bounds(&bounds);
        }
    }

    /// How far one iteration may move a point while they are held.
    pub(in crate::analysis) fn longest_held_move(&self) -> f64 {
        self.solid
            .contacts
            .as_ref()
            .map_or(f64::INFINITY, |contacts| contacts.longest_move())
    }

    /// Whether a step to `guess` is too long for contact to be found.
    pub(in crate::analysis) fn oversteps_contact(&self, guess: &[f64]) -> bool {
        let contacts = self.solid.contacts.as_ref();
        contacts.is_some_and(|contacts| contacts.is_overstepped(self.body(), self.held(), guess))
    }

    /// The contacts that bear a force in the accepted state.
    pub(in crate::analysis) fn closed_contacts(&self) -> usize {
        self.solid
            .contacts
            .as_ref()
            .map_or(0, |contacts| contacts.closed(self.body()))
    }

    /// Whether the specimen merely lies between rigid parts.
    pub(in crate::analysis) fn is_specimen_loose(&self) -> bool {
        let contacts = self.solid.contacts.as_ref();
        contacts.is_some_and(|contacts| contacts.is_specimen_loose())
    }

    /// The contacts of the trial state along `step`.
    pub(in crate::analysis) fn contact_line(&self, step: &[f64]) -> Option<ContactLine<'_>> {
        let mut line = self.solid.contacts.as_ref()?.line();
        line.aim(self.body(), step);
        Some(line)
    }

    /// Those of the trial state.
    pub(in crate::analysis) fn contact_springs(&self) -> Option<ContactSprings> {
        Some(self.solid.contacts.as_ref()?.springs())
    }

    /// Those at `displacement`, whatever has been evaluated. `pose` gets the pieces that they join.
    pub(in crate::analysis) fn contact_springs_at(
        &mut self,
        displacement: &[f64],
        pose: &mut Pose,
    ) -> ContactSprings {
        let Some(contacts) = &mut self.solid.contacts else {
            return ContactSprings::default();
        };
        let (springs, joints) = contacts.springs_at(&self.solid.body, displacement);
        pose.joints = joints;
        springs
    }

    /// What the contacts of the trial state add to the row sums of the stiffness.
    pub(in crate::analysis) fn contact_row_sums(&self) -> Option<Vec<f64>> {
        Some(self.solid.contacts.as_ref()?.row_sums(self.body()))
    }

    /// The most that any contact could add to them.
    pub(in crate::analysis) fn contact_row_sum_bounds(&self) -> Option<Vec<f64>> {
        let bounds = self.solid.contacts.as_ref()?.row_sum_bounds(self.body());
        Some(bounds.repeat(self.body().dimension()))
    }

    /// Makes contact as soft as suits a run that is dynamic throughout.
    pub(in crate::analysis) fn soften_contact(&mut self) -> Result<()> {
        let contacts = self.solid.contacts.as_mut();
        contacts.map_or(Ok(()), |contacts| contacts.soften(&self.solid.body))
    }

    /// Has the dashpots of contact act in time steps of this length, or not at all.
    pub(in crate::analysis) fn damp_contact(&mut self, time_step: Option<f64>) {
        let masses = self
            .solid
            .contacts
            .as_ref()
            .and(time_step)
            .and_then(|_| self.masses().ok());
        if let Some(contacts) = &mut self.solid.contacts {
            contacts.set_time_step(time_step, || masses.unwrap_or_default());
        }
    }

    /// The unknowns of rigid parts that are free.
    pub(in crate::analysis) fn free_parts(&self) -> Vec<usize> {
        let (body, free) = (self.body(), self.free());
        let of_axis = |a: usize| body.nodes().map(move |node| a * body.slots() + node);
        (0..body.dimension())
            .flat_map(of_axis)
            .filter(|&n| free[n] != 0.0)
            .collect()
    }

    /// One for each rigid part that has not touched so far.
    pub(in crate::analysis) fn untouched_parts(&self) -> Vec<Diagnostic> {
        self.solid
            .contacts
            .iter()
            .flat_map(|contacts| contacts.untouched())
            .collect()
    }

    /// Whether bodies have passed into each other in the accepted state, for want of contact.
    pub(in crate::analysis) fn bodies_overlap(&self) -> bool {
        self.solid.bodies_overlap(&self.accepted.displacement)
    }
}
