//! What a solid remembers of its past, in a form that does not depend on how it is laid out.

use super::Solid;
use crate::geometry::Body;
use serde::{Deserialize, Serialize};

/// The accepted state. Points are named by their `Site::index`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    /// Both ends and the largest stretch of each damaged bond, from each end.
    damage: Vec<(usize, usize, f64)>,
    /// The energy that they have spent. It could be summed again, but not to the last bit.
    dissipated: f64,
    /// For each model, the points that have a state of their own.
    models: Vec<Vec<(usize, Vec<f64>)>>,
}

impl Memory {
    /// Adds what `part` remembers of this process's points.
    pub(crate) fn absorb(&mut self, part: Self, body: &Body) {
        let own = |index: usize| body.slot_of(index).is_some_and(|slot| body.team.owns(slot));
        self.damage
            .extend(part.damage.into_iter().filter(|bond| own(bond.0)));
        // Only the sum over all processes is ever used.
        if body.team.world.is_root() {
            self.dissipated += part.dissipated;
        }
        self.models.resize(part.models.len(), Vec::new());
        for (states, more) in self.models.iter_mut().zip(part.models) {
            states.extend(more.into_iter().filter(|state| own(state.0)));
        }
    }
}

impl Solid {
    pub(crate) fn remember(&self) -> Memory {
        let (body, index) = (&self.body, |slot: usize| self.body.site(slot).index);
        let states = self.models.iter().map(|model| {
            let states = body.occupied().map(|slot| (slot, model.save(body, slot)));
            states
                .filter(|(_, values)| !values.is_empty())
                .map(|(slot, values)| (index(slot), values))
                .collect()
        });
        Memory {
            damage: self
                .history
                .damaged(body)
                .into_iter()
                .map(|(near, far, stretch)| (index(near), index(far), stretch))
                .collect(),
            dissipated: self.history.dissipated,
            models: states.collect(),
        }
    }

    /// Goes back, or forward, to `memory`. Fails if that is of another solid.
    pub(crate) fn recall(&mut self, memory: &Memory) -> Option<()> {
        let body = &self.body;
        self.history.forget();
        self.pending = 0.0;
        for &(near, far, stretch) in &memory.damage {
            self.history
                .restore(body, body.slot_of(near)?, body.slot_of(far)?, stretch)?;
        }
        self.history.dissipated = memory.dissipated;
        for (model, states) in self.models.iter_mut().zip(&memory.models) {
            body.occupied()
                .try_for_each(|slot| model.restore(body, slot, &[]))?;
            states.iter().try_for_each(|(index, values)| {
                model.restore(body, body.slot_of(*index)?, values)
            })?;
        }
        (self.models.len() == memory.models.len()).then_some(())
    }
}
