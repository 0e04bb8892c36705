//! The displacement of the named sets in the accepted state, and the force on them.

use super::System;
use crate::analysis::Reading;
use crate::solid::Solid;
use std::borrow::Cow;

impl System {
    /// One for each named set, under the `external` force.
    pub(in crate::analysis) fn readings(&self, external: &[f64]) -> Vec<Reading> {
        let sets = self.solid.sets.iter();
        sets.map(|(name, slots)| self.read(name, slots, external))
            .collect()
    }

    /// The mean displacement of some slots, and the force on them.
    pub(in crate::analysis) fn read(
        &self,
        name: &str,
        slots: &[usize],
        external: &[f64],
    ) -> Reading {
        let body = self.body();
        if let (Some(contacts), &[node]) = (&self.solid.contacts, slots)
            && body.nodes().contains(&node)
        {
            return Reading {
                name: name.to_owned(),
                displacement: body.bonds.vector(&self.start(), node),
                force: contacts.force_of(node),
            };
        }
        let sum = |field: &[f64], weight: &dyn Fn(usize) -> f64| {
            let mut sums = [0.0; 3];
            for (sum, component) in sums.iter_mut().zip(field.chunks(body.slots())) {
                *sum = body.sum_over(slots, |slot| weight(slot) * component[slot]);
            }
            sums
        };
        let volume = body.sum_over(slots, |slot| body.volumes[slot]);
        Reading {
            name: name.to_owned(),
            displacement: sum(&self.start(), &|slot| body.volumes[slot]).map(|sum| sum / volume),
            force: sum(&self.credited(external), &|_| 1.0),
        }
    }

    /// The `external` force and that of rigid parts, with the load on each face at the point that owns it.
    fn credited<'a>(&self, external: &'a [f64]) -> Cow<'a, [f64]> {
        let (Solid { loads, body, .. }, mut credited) = (&self.solid, Cow::from(external));
        for (t, factor) in self.blend(self.accepted.t).filter(|_| loads.has_spreads()) {
            loads.add_spread(body, t, -factor, credited.to_mut());
        }
        if let Some(contacts) = &self.solid.contacts {
            contacts.credit(body, credited.to_mut());
        }
        credited
    }
}
