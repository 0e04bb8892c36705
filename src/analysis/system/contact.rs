//! Contact as solvers see it. Without any, all of this does nothing.

use super::System;
use crate::Diagnostic;
use crate::solid::{ContactLine, ContactSprings, Pose};

/// Contact is held anew once what it lags by is this fraction of the residual.
const TOLERATED_LAG: f64 = 0.3;

impl System {
    /// Holds the geometry of contact and the bounds on friction as they are at `displacement`, so that
    /// the force is the gradient of an energy. The next evaluation has them.
    pub(in crate::analysis) fn hold_contact(&mut self, displacement: &[f64]) {
        if let Some(contacts) = &mut self.solid.contacts {
            contacts.hold(&self.solid.body, displacement);
        }
    }

    /// Has every evaluation renew them again.
    pub(in crate::analysis) fn release_contact(&mut self) {
        self.solid
            .contacts
            .iter_mut()
            .for_each(|contacts| contacts.release());
    }

    /// Holds them anew at the trial state, which is at `displacement`, if they lag by enough to matter
    /// or if that state `is_balanced` without. Returns whether the trial state has changed.
    pub(in crate::analysis) fn renew_contact(
        &mut self,
        displacement: &[f64],
        is_balanced: bool,
    ) -> bool {
        let Some(contacts) = &self.solid.contacts else {
            return false;
        };
        let lag = contacts.lag(self.body());
        let renews =
            lag > 0.0 && (is_balanced || lag > TOLERATED_LAG * self.halo().norm(self.residual()));
        if renews {
            self.hold_contact(displacement);
            self.evaluate(displacement);
        }
        renews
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
    pub(in crate::analysis) fn soften_contact(&mut self) {
        self.solid
            .contacts
            .iter_mut()
            .for_each(|contacts| contacts.soften());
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
