//! A solid's history variables, in a form that does not depend on its layout in memory or among
//! processes.

use super::history::LargestStretch;
use super::{Pose, Solid};
use crate::geometry::bonds::LANES;

/// The accepted state. Points are named by their `Site::index`.
#[derive(Clone, Debug, Default)]
pub(crate) struct HistoryVariables {
    /// Both ends and the largest stretch of each damaged bond, from each end.
    pub damage: Vec<(usize, usize, LargestStretch)>,
    /// The energy that they have spent. It could be summed again, but not to the last bit.
    pub dissipated: f64,
    /// For each model, for the delays of onsets, for the coupled fields and for contact, the points
    ///  that have a state of their own.
    pub models: Vec<Vec<(usize, Vec<f64>)>>,
}

impl Solid {
    pub(crate) fn history_variables(&self) -> HistoryVariables {
        let (body, mut variables) = (&self.body, self.bond_history());
        for (model, states) in self.models.iter().zip(&mut variables.models) {
            let all = body.occupied().map(|slot| (slot, model.save(body, slot)));
            let changed = all.filter(|(_, values)| !values.is_empty());
            states.extend(changed.map(|(slot, values)| (body.site(slot).index, values)));
        }
        variables
    }

    /// The history variables that the secant stiffness in `pose` depends on.
    pub(crate) fn history_variables_for(&self, pose: &Pose) -> HistoryVariables {
        match pose.springs {
            Some(_) => self.history_variables(),
            None => self.bond_history(),
        }
    }

    fn bond_history(&self) -> HistoryVariables {
        let index = |slot: usize| self.body.site(slot).index;
        let damaged = self.history.damaged(&self.body).into_iter();
        HistoryVariables {
            damage: damaged
                .map(|(near, far, largest_stretch)| (index(near), index(far), largest_stretch))
                .collect(),
            dissipated: self.history.dissipated,
            models: (self.models.iter().map(|_| Vec::new()))
                .chain((self.history.has_delays()).then(|| self.history.save_delays(&self.body)))
                .chain(self.save_coupled_state())
                .chain(
                    self.contacts
                        .iter()
                        .map(|contacts| contacts.save(&self.body)),
                )
                .collect(),
        }
    }

    /// The value at each point of each of the [coupled fields](Self::coupled_state), if there are any.
    fn save_coupled_state(&self) -> Option<Vec<(usize, Vec<f64>)>> {
        let fields = self.coupled_state();
        let of_point = |slot: usize| {
            (
                self.body.site(slot).index,
                fields.iter().map(|field| field[slot]).collect(),
            )
        };
        (!fields.is_empty()).then(|| self.body.occupied().map(of_point).collect())
    }

    /// The inverse of that.
    fn restore_coupled_points(&mut self, saved: &[(usize, Vec<f64>)]) -> Option<()> {
        let (slots, mut fields) = (self.body.slots(), self.coupled_state().concat());
        let fits = saved.iter().try_for_each(|(index, values)| {
            let slot = self
                .body
                .slot_of(*index)
                .filter(|_| values.len() * slots == fields.len())?;
            (values.iter().enumerate()).for_each(|(n, &value)| fields[n * slots + slot] = value);
            Some(())
        });
        self.restore_coupled_state(fields);
        fits.filter(|()| saved.len() == self.points().len())
    }

    /// One point of each block in the active set. That set affects step limits and the rounding of
    /// forces, so a run that is to repeat bit for bit must restore it.
    pub(crate) fn active_set(&self) -> Vec<usize> {
        let slots = self.history.active_set();
        slots.map(|slot| self.body.site(slot).index).collect()
    }

    /// Adds to the active set the blocks of those of the points `indices` that this process owns.
    pub(crate) fn activate(&mut self, indices: &[usize]) {
        let slots = indices.iter().filter_map(|&n| self.body.own_slot_of(n));
        (self.history).activate_all(&self.body, slots.map(|slot| slot / LANES));
    }

    /// Replaces the accepted state by `variables`. Fails if they belong to another solid.
    pub(crate) fn restore_history(&mut self, variables: &HistoryVariables) -> Option<()> {
        let body = &self.body;
        self.history.reset();
        self.pending = 0.0;
        let mut others = variables
            .models
            .get(self.models.len()..)
            .unwrap_or_default();
        if self.history.has_delays() {
            let delays = others.split_off_first();
            self.history
                .restore_delays(body, delays.map_or(&[], Vec::as_slice))?;
            delays?;
        }
        (variables.models.len() >= self.models.len()).then_some(())?;
        let on_slots = |&(near, far, largest_stretch): &(usize, usize, LargestStretch)| {
            Some((body.slot_of(near)?, body.slot_of(far)?, largest_stretch))
        };
        let damage: Vec<_> = variables
            .damage
            .iter()
            .map(on_slots)
            .collect::<Option<_>>()?;
        (self.history).activate_all(body, damage.iter().map(|bond| bond.0 / LANES));
        for (near, far, largest_stretch) in damage {
            let restored = self.history.restore(body, near, far, largest_stretch);
            // Splitting cells changes the laws a little, and a bond may now lie just below its onset.
            restored.or(self.is_refined.then_some(()))?;
        }
        self.history.dissipated = variables.dissipated;
        for (model, states) in self.models.iter_mut().zip(&variables.models) {
            body.occupied()
                .try_for_each(|slot| model.restore(body, slot, &[]))?;
            states.iter().try_for_each(|(index, values)| {
                model.restore(body, body.slot_of(*index)?, values)
            })?;
        }
        if !self.coupled_state().is_empty() {
            self.restore_coupled_points(others.split_off_first().map_or(&[], Vec::as_slice))?;
        }
        match (&mut self.contacts, others) {
            (None, []) => return Some(()),
            (Some(contacts), [states]) => contacts.restore(&self.body, states)?,
            _ => return None,
        }
        self.expose_failures();
        Some(())
    }
}
