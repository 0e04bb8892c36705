//! Contacts whose linearisation and bounds on friction stand still while a minimiser works. The energy is
//! then convex in them, and its gradient is their force.

use super::element::Element;
use super::{Contacts, TrialContacts, is_further};
use crate::geometry::Body;

/// The widest gap that is listed, in point sizes. One iteration moves no point further.
const HELD_MARGIN: f64 = 0.5;
/// The factor by which the bounds on friction may change at once, away from equilibrium.
const BOUNDS_GROWTH: f64 = 2.5;

impl Contacts {
    /// How far one iteration may move a point while contact is held.
    pub(crate) fn longest_move(&self) -> f64 {
        HELD_MARGIN * self.least_size
    }

    /// Holds the linearisation and the bounds on friction as they are at `displacement`. Unless that
    /// `is_balanced`, a small error in its gaps is a large one in the normal forces, which could lock the
    /// body. The bounds then rise by no more than a factor, taken together.
    pub(crate) fn hold(&mut self, body: &Body, displacement: &[f64], is_balanced: bool) {
        let total = |contacts: &Self, bound: fn(&Element) -> f64| -> f64 {
            let elements = contacts.trial.linearisation.elements.iter();
            elements
                .filter(|element| !element.is_glued())
                .map(bound)
                .sum()
        };
        let held = self.is_held.then(|| total(self, |element| element.bound));
        self.renew(body, displacement, HELD_MARGIN);
        self.is_held = true;
        let accepted = total(self, |element| element.bound_at(element.earlier));
        let most = BOUNDS_GROWTH * held.unwrap_or(0.0).max(accepted);
        let scale = most / total(self, |element| element.bound);
        for element in self
            .trial
            .linearisation
            .elements
            .iter_mut()
            .filter(|element| !element.is_glued())
        {
            if !is_balanced && most > 0.0 && scale < 1.0 {
                element.bound *= scale;
            }
            // A first guess may as well have lifted off a contact that will stay closed.
            if held.is_none() {
                element.bound = element
                    .bound
                    .max(element.bound_at(element.earlier) / BOUNDS_GROWTH);
            }
        }
    }

    /// Whether the trial state has moved so far that contacts which are not held may soon close.
    pub(crate) fn has_drifted(&self, body: &Body) -> bool {
        let origin = self
            .trial
            .origin
            .as_ref()
            .map_or(&self.memory.displacement, |origin| &origin.0);
        is_further(
            body,
            [origin, &self.trial.displacement],
            0.25 * self.longest_move(),
        )
    }

    pub(crate) fn release(&mut self) {
        self.is_held = false;
    }

    /// The norm of the forces that holding them anew at the trial state would add, or infinity if that
    /// would change the geometry too.
    pub(crate) fn lag(&self, body: &Body) -> f64 {
        let TrialContacts {
            displacement,
            linearisation,
            values,
            ..
        } = &self.trial;
        let is_at_rest = || {
            !body
                .halo
                .comm
                .any(*displacement != self.memory.displacement)
        };
        if !(self.is_linearised_near(body, displacement, HELD_MARGIN) || is_at_rest()) {
            return f64::INFINITY;
        }
        let changes = linearisation
            .elements
            .iter()
            .zip(values)
            .map(|(element, &values)| {
                let (held, coulomb) = (
                    element.forces(values),
                    element.forces_under(values, element.bound_at(values)),
                );
                [0, 1, 2].map(|a| coulomb[a] - held[a])
            });
        if changes.clone().all(|change| change == [0.0; 3]) {
            return 0.0;
        }
        let mut force = vec![0.0; displacement.len()];
        linearisation.add_forces(changes, &mut force);
        body.halo.norm(&force)
    }
}
