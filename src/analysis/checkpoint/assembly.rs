//! Puts together what one process needs from the parts that any number of processes saved.

use super::v2::{HistoryVariables, Part};
use crate::geometry::Body;

/// The parts that have been read so far, as one whose vectors are laid out on this process's slots.
#[derive(Default)]
pub(crate) struct Assembly {
    whole: Option<Part>,
    /// How many of this process's points, ghosts and nodes they have covered.
    covered: usize,
}

impl Assembly {
    /// Fails if `part` is of a body of another dimension.
    pub(in crate::analysis) fn add(&mut self, body: &Body, mut part: Part) -> Option<()> {
        let (d, indices) = (body.dimension(), std::mem::take(&mut part.indices));
        let active_set = std::mem::take(&mut part.hints.active_set);
        let histories: Vec<HistoryVariables> = part.histories().map(std::mem::take).collect();
        // All that is neither a vector nor a history is the same in every part.
        let whole = self.whole.get_or_insert_with(|| {
            let mut blank = part.clone();
            blank
                .vectors()
                .for_each(|vector| *vector = vec![0.0; d * body.slots()]);
            blank
        });
        let slots: Vec<Option<usize>> = indices.iter().map(|&index| body.slot_of(index)).collect();
        for (vector, flat) in whole.vectors().zip(part.vectors()) {
            (flat.len() == d * slots.len()).then_some(())?;
            for (slot, values) in slots.iter().zip(flat.chunks(d)) {
                if let Some(slot) = slot {
                    (0..d).for_each(|a| vector[a * body.slots() + slot] = values[a]);
                }
            }
        }
        for (history, more) in whole.histories().zip(histories) {
            add_history(history, more, &indices, body);
        }
        whole.hints.active_set.extend(active_set);
        self.covered += slots.iter().flatten().count();
        Some(())
    }

    /// The whole, if the parts have covered all that this process holds.
    pub(in crate::analysis) fn finish(self, body: &Body) -> Option<Part> {
        let len = body.dimension() * body.slots();
        self.whole.filter(|Part { state, .. }| {
            self.covered == body.known().len() + body.nodes().len()
                && state.displacement.len() == len
                && state.external_force.len() == len
        })
    }
}

/// Adds what `part`, which is that of the points `indices`, holds of this process's points.
fn add_history(
    whole: &mut HistoryVariables,
    part: HistoryVariables,
    indices: &[usize],
    body: &Body,
) {
    let own = |index: usize| body.own_slot_of(index).is_some();
    whole
        .bonds
        .extend(part.bonds.into_iter().filter(|bond| own(bond.0)));
    // Runs use the sum over all processes, so any one could take a part's energy. Giving it to the owner
    // of the part's first point keeps the rounding of that sum, if the partition is the same.
    if indices.first().is_some_and(|&index| own(index)) {
        whole.dissipated += part.dissipated;
    }
    whole.models.resize(part.models.len(), Vec::new());
    for (states, more) in whole.models.iter_mut().zip(part.models) {
        states.extend(more.into_iter().filter(|state| own(state.0)));
    }
}
