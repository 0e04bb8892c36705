//! Contacts whose linearisation and bounds on friction stand still while a minimiser works. The energy is
//! then convex in them, and its gradient is their force.

use super::element::Element;
use super::{Contacts, TrialContacts, is_further};
use crate::geometry::Body;

/// The widest gap that is listed, in point sizes. One iteration moves no point further.
const HELD_MARGIN: f64 = 0.5;
/// The longest move for which a linearisation may serve, in point sizes.
const LONGEST_RANGE: f64 = 0.06;
/// The factor by which the bounds on friction may change at once, away from equilibrium.
pub(super) const BOUNDS_GROWTH: f64 = 2.5;

/// The sum of a `bound` over the `elements` that can slide.
fn total(elements: &[Element], bound: fn(&Element) -> f64) -> f64 {
    let can_slide = elements.iter().filter(|element| !element.is_glued());
    can_slide.map(bound).sum()
}

pub(super) fn total_bound(elements: &[Element]) -> f64 {
    total(elements, |element| element.bound)
}

impl Contacts {
    /// How far one iteration may move a point while contact is held.
    pub(crate) fn longest_move(&self) -> f64 {
        HELD_MARGIN * self.least_size
    }

    /// Holds the linearisation and the bounds on friction as they are at `displacement`. Unless that
    /// `is_balanced`, a small error in its gaps is a large one in the normal forces, which could lock the
    /// body. The bounds then rise by no more than a factor, taken together.
    pub(crate) fn hold(&mut self, body: &Body, displacement: &[f64], is_balanced: bool) {
        let held = self
            .is_held
            .then(|| total_bound(&self.trial.linearisation.elements));
        self.renew_held(body, displacement);
        self.is_held = true;
        let elements = &mut self.trial.linearisation.elements;
        let accepted = total(elements, |element| element.bound_at(element.earlier));
        let most = BOUNDS_GROWTH * held.unwrap_or(0.0).max(accepted);
        let scale = most / total_bound(elements);
        for element in elements.iter_mut().filter(|element| !element.is_glued()) {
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

    /// A body that slides on two rough supports is free to shift between them, and each new linearisation
    /// would nudge it out of range again. So one that follows a short move gets a longer range.
    fn renew_held(&mut self, body: &Body, displacement: &[f64]) {
        let is_nudged = self.is_held
            && !self.is_linearised_near(body, displacement, HELD_MARGIN)
            && !self.has_drifted(body);
        self.renew(body, displacement, HELD_MARGIN);
        if let Some(origin) = self.trial.origin.as_mut().filter(|_| is_nudged) {
            origin.range = LONGEST_RANGE;
        }
    }

    /// Whether the trial state has moved so far that contacts which are not held may soon close.
    pub(crate) fn has_drifted(&self, body: &Body) -> bool {
        let origin = self
            .trial
            .origin
            .as_ref()
            .map_or(&self.memory.displacement, |origin| &origin.displacement);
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
        let each = linearisation.elements.iter().zip(values);
        let lags = each.map(|(element, &values)| element.lag(values));
        if lags.clone().all(|lag| lag == [0.0; 3]) {
            return 0.0;
        }
        let mut force = vec![0.0; displacement.len()];
        linearisation.add_forces(lags, &mut force);
        body.halo.norm(&force)
    }

    /// Takes over the `bounds` on friction that a [`ContactLine`](super::ContactLine) has renewed.
    pub(crate) fn set_bounds(&mut self, bounds: &[f64]) {
        for (element, &bound) in self.trial.linearisation.elements.iter_mut().zip(bounds) {
            element.bound = bound;
        }
    }
}
