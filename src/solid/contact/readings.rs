//! The forces of the rigid parts in the trial state, as they are reported.

use super::{Contacts, Part, Vector};
use crate::geometry::Body;

impl Contacts {
    /// The force on the solid at each contact of a part, with the number of the part and the slot of the
    /// point, if this process owns that.
    fn forces_of_parts(&self) -> impl Iterator<Item = (usize, Option<usize>, Vector)> {
        let each = self
            .trial
            .linearisation
            .elements
            .iter()
            .zip(&self.trial.values);
        each.filter_map(|(element, &values)| {
            let parts = element.frame.iter().zip(element.forces(values));
            let force = parts
                .map(|(&direction, force)| -force * Vector::from(direction))
                .sum();
            Some((
                element.partner.part()?,
                element.ends.map(|ends| ends.0),
                force,
            ))
        })
    }

    /// The force on the solid of the part whose first node is `node`.
    pub(crate) fn force_of(&self, node: usize) -> [f64; 3] {
        let own = self
            .forces_of_parts()
            .filter(|contact| self.parts[contact.0].node == node);
        own.map(|contact| contact.2).sum::<Vector>().into()
    }

    /// Adds to `external` the force of the parts on each facet, at the point that owns it.
    pub(crate) fn credit(&self, body: &Body, external: &mut [f64]) {
        for (_, slot, force) in self.forces_of_parts() {
            for (a, slot) in (0..body.dimension()).filter_map(|a| Some((a, slot?))) {
                external[a * body.slots() + slot] += force[a];
            }
        }
    }

    /// The rotation of each part that may turn, and its moment on the solid.
    pub(crate) fn figures(&self, body: &Body, displacement: &[f64]) -> Vec<(&'static str, f64)> {
        if self.parts.iter().all(|part| part.turns.is_empty()) {
            return Vec::new();
        }
        let mut force = vec![0.0; displacement.len()];
        self.add_force(&self.trial.linearisation, &self.trial.values, &mut force);
        body.halo.exchange(&mut force);
        let of_part = |part: &Part| {
            let [_, angles] = part.motion(body, displacement);
            let moments = part.about_axes(body, &force) * part.gyration;
            let of_axis = |&(axis, [angle, moment]): &(usize, [&'static str; 2])| {
                [(angle, angles[axis]), (moment, moments[axis])]
            };
            part.turns.iter().flat_map(of_axis).collect::<Vec<_>>()
        };
        self.parts.iter().flat_map(of_part).collect()
    }
}
