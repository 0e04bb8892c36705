//! A run put aside, in a form that depends neither on the layout nor on the number of processes.

use super::explicit::Leapfrog;
use super::path::{Accepted, Path};
use super::predictor::Predictor;
use super::run::Ledger;
use super::{Run, Work};
use crate::solid::Memory;
use serde::{Deserialize, Serialize};

/// One process's part of a run. Its fields are a stored format: see `docs/results.md`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Saved {
    /// The points that its vectors run through.
    indices: Vec<usize>,
    ledger: Ledger,
    accepted: Accepted,
    predictor: Predictor,
    memory: Memory,
    /// The explicit integrator's velocity and, for relaxation, its last residual.
    leapfrog: Vec<Vec<f64>>,
    scale: f64,
    work: Work,
}

impl Saved {
    fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let states = self.predictor.vectors();
        let all = [&mut self.accepted.displacement, &mut self.ledger.arc.last.1]
            .into_iter()
            .chain(states)
            .chain(&mut self.leapfrog);
        all.filter(|vector| !vector.is_empty())
    }
}

impl Run {
    pub(crate) fn save(&self) -> Saved {
        let Path {
            balance,
            accepted,
            predictor,
            leapfrog,
            ..
        } = &self.path;
        let mut saved = Saved {
            indices: balance.solid.body.indices().to_vec(),
            ledger: self.ledger.clone(),
            accepted: accepted.clone(),
            predictor: predictor.clone(),
            memory: balance.solid.remember(),
            leapfrog: leapfrog.iter().flat_map(Leapfrog::state).collect(),
            scale: balance.scale,
            work: balance.work,
        };
        saved
            .vectors()
            .for_each(|vector| *vector = balance.solid.flatten(vector));
        saved
    }

    /// Adds what concerns this process in `part` to the parts `so_far`. Fails if it is of another problem.
    pub(crate) fn gather(&self, so_far: Option<Saved>, mut part: Saved) -> Option<Saved> {
        let (solid, indices) = (self.solid(), std::mem::take(&mut part.indices));
        let (body, d, memory) = (
            &solid.body,
            solid.body.dimension(),
            std::mem::take(&mut part.memory),
        );
        let mut whole = so_far.unwrap_or_else(|| {
            let mut blank = part.clone();
            blank
                .vectors()
                .for_each(|vector| *vector = vec![0.0; solid.len()]);
            blank
        });
        let slots: Vec<Option<usize>> = indices.iter().map(|&index| body.slot_of(index)).collect();
        for (vector, flat) in whole.vectors().zip(part.vectors()) {
            (flat.len() == d * slots.len()).then_some(())?;
            for (slot, values) in slots.iter().zip(flat.chunks(d)) {
                slot.iter().for_each(|slot| {
                    (0..d).for_each(|a| vector[a * body.slots() + slot] = values[a])
                });
            }
        }
        whole.indices.extend(
            indices
                .iter()
                .zip(slots)
                .filter_map(|(index, slot)| slot.map(|_| index)),
        );
        whole.memory.absorb(memory, body);
        Some(whole)
    }

    /// Puts a new run where the one stood whose parts [`Run::gather`] has put together.
    pub(crate) fn restore(&mut self, saved: Saved) -> Option<()> {
        let path = &mut self.path;
        let solid = &mut path.balance.solid;
        let complete = saved.indices.len() == solid.body.known().len()
            && saved.accepted.displacement.len() == solid.len();
        let recalled = complete && solid.recall(&saved.memory).is_some();
        if solid.body.team.world.any(!recalled) {
            return None;
        }
        if !saved.leapfrog.is_empty() {
            path.halt();
            path.leapfrog.as_mut()?.set_state(saved.leapfrog);
        }
        (self.ledger, path.accepted, path.predictor) =
            (saved.ledger, saved.accepted, saved.predictor);
        path.rest();
        (path.balance.scale, path.balance.work) = (saved.scale, saved.work);
        self.external.clone_from(&path.balance.external);
        Some(())
    }
}
