//! Carries fields and history variables from a solid to the same one with some cells split.

use crate::geometry::{Body, QuadraticFit};
use crate::solid::contact::Contacts;
use crate::solid::{HistoryVariables, Solid};
use std::collections::BTreeMap;

pub(crate) struct Transfer<'a> {
    from: &'a Body,
    to: &'a Body,
    has_contact: bool,
    /// The old solid's coupled fields, and how many of them are temperatures.
    coupled: Vec<&'a [f64]>,
    temperatures: usize,
    /// The old and the new slot of each point and node that both have.
    kept: Vec<[usize; 2]>,
    /// The old slot of each cell that is split, with the new slots of its parts.
    split: BTreeMap<usize, Vec<usize>>,
}

impl<'a> Transfer<'a> {
    /// `to` must have been [rebuilt](Solid::rebuilt) from `from`.
    pub(crate) fn new(from: &'a Solid, to: &'a Solid) -> Self {
        let mut transfer = Self {
            has_contact: from.contacts.is_some(),
            coupled: from.coupled_state(),
            temperatures: from.saved_temperatures(),
            from: &from.body,
            to: &to.body,
            kept: Vec::new(),
            split: BTreeMap::new(),
        };
        let (from, to) = (&from.body, &to.body);
        for slot in to.owned() {
            let index = to.site(slot).index;
            if let Some(old) = from.slot_of(index) {
                transfer.kept.push([old, slot]);
                continue;
            }
            let mut enclosing = from
                .grading
                .iter()
                .flat_map(|grading| grading.hierarchy().enclosing(index));
            let parent = enclosing.find_map(|index| from.slot_of(index));
            (transfer
                .split
                .entry(parent.expect("cells are never joined"))
                .or_default())
            .push(slot);
        }
        transfer
    }

    /// A displacement, a velocity or a temperature. Within a split cell it is the quadratic that fits the cell's family.
    pub(crate) fn motion(&self, field: &[f64]) -> Vec<f64> {
        let (from, to, mut moved) = (self.from, self.to, self.copy(field));
        if field.is_empty() {
            return moved;
        }
        for (&parent, parts) in &self.split {
            let family: Vec<_> = from.bonds.family(parent).collect();
            let samples = family.iter().map(|bond| (bond.xi, from.volumes[bond.far]));
            let fit = QuadraticFit::new(
                from.dimension(),
                from.horizons[parent],
                samples.chain([([0.0; 3], from.volumes[parent])]),
            );
            for (old, new) in field.chunks(from.slots()).zip(moved.chunks_mut(to.slots())) {
                let values = family.iter().map(|bond| old[bond.far] - old[parent]);
                let quadratic = fit.of(values.chain([0.0]));
                for &slot in parts {
                    let offset = [0, 1, 2].map(|a| to.position(slot)[a] - from.position(parent)[a]);
                    new[slot] = old[parent] + quadratic.at(offset) - quadratic.at([0.0; 3]);
                }
            }
        }
        moved
    }

    /// A force, or a weight on the displacement. That of a split cell is divided by volume.
    pub(crate) fn force(&self, field: &[f64]) -> Vec<f64> {
        let (from, to, mut divided) = (self.from, self.to, self.copy(field));
        for (old, new) in field
            .chunks(from.slots())
            .zip(divided.chunks_mut(to.slots()))
        {
            for (&parent, parts) in &self.split {
                let density = old[parent] / from.volumes[parent];
                (parts.iter()).for_each(|&slot| new[slot] = density * to.volumes[slot]);
            }
        }
        divided
    }

    /// Those of the state that has the new `displacement`. Only fine cells have damage, and they all stay.
    pub(crate) fn history(
        &self,
        mut history: HistoryVariables,
        displacement: &[f64],
    ) -> HistoryVariables {
        for states in &mut history.models {
            states.retain(|state| self.to.slot_of(state.0).is_some());
        }
        if !self.coupled.is_empty() {
            let place = history.models.len() - 1 - usize::from(self.has_contact);
            history.models[place].extend(self.coupled_in_split_cells());
        }
        if let Some(of_contact) = history.models.last_mut().filter(|_| self.has_contact) {
            of_contact.extend(self.split.values().flatten().map(|&slot| {
                let own = self.to.bonds.vector(displacement, slot);
                (self.to.site(slot).index, Contacts::state_apart(own))
            }));
        }
        history
    }

    /// The coupled fields of each new point. Temperatures are fitted, and it has the others of its cell.
    fn coupled_in_split_cells(&self) -> impl Iterator<Item = (usize, Vec<f64>)> {
        let (smooth, others) = self.coupled.split_at(self.temperatures);
        let fitted = self.motion(&smooth.concat());
        let parts = (self.split.iter())
            .flat_map(|(&parent, parts)| parts.iter().map(move |&slot| (parent, slot)));
        parts.map(move |(parent, slot)| {
            let own = fitted.chunks(self.to.slots()).map(|field| field[slot]);
            (
                self.to.site(slot).index,
                own.chain(others.iter().map(|field| field[parent]))
                    .collect(),
            )
        })
    }

    /// `field` on the new slots, and zero in the split cells. An empty one stays so.
    fn copy(&self, field: &[f64]) -> Vec<f64> {
        let mut copy = vec![0.0; field.len() / self.from.slots() * self.to.slots()];
        for (old, new) in field
            .chunks(self.from.slots())
            .zip(copy.chunks_mut(self.to.slots()))
        {
            self.kept.iter().for_each(|&[from, to]| new[to] = old[from]);
        }
        copy
    }
}
