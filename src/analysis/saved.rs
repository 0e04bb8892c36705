//! A run put aside, in a form that depends neither on the layout nor on the number of processes.
//!
//! A running crack magnifies any difference, rounding included. So all is kept that colours a later
//! step, what the solvers have learnt too, and a resumed run has the digits of an unbroken one.

use super::curvature::{Curvature, Pair};
use super::equilibrium::Debris;
use super::explicit::Leapfrog;
use super::path::Accepted;
use super::predictor::Predictor;
use super::run::Ledger;
use super::stiffness::Recipe;
use super::{Run, Work};
use crate::solid::HistoryVariables;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What a step changes even if it is never finished. One is taken before every step, so it shares
/// its larger parts with the run.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Bookmark {
    ledger: Ledger,
    predictor: Predictor,
    /// Stored as [`Saved::pairs`].
    #[serde(skip)]
    curvature: Curvature,
    stiffness: Recipe,
    /// The failed bonds and the displacement at which loose pieces were last looked for.
    debris: Option<(usize, Arc<Vec<f64>>)>,
    /// Points whose bonds are watched for damage.
    active_set: Vec<usize>,
    has_leapfrog: bool,
    scale: f64,
    work: Work,
}

/// One process's part of a run. Its fields are a stored format: see `docs/results.md`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Saved {
    /// The points that its vectors run through.
    indices: Vec<usize>,
    accepted: Accepted,
    memory: HistoryVariables,
    external: Vec<f64>,
    leapfrog: Option<Leapfrog>,
    pairs: Vec<Pair<f64>>,
    bookmark: Bookmark,
}

impl Saved {
    fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let mark = &mut self.bookmark;
        let origin = mark.stiffness.origin().into_iter();
        let own = [
            &mut self.accepted.displacement,
            &mut self.external,
            &mut mark.ledger.arc.last.1,
        ];
        own.into_iter()
            .chain(self.leapfrog.iter_mut().flat_map(Leapfrog::vectors))
            .chain(mark.predictor.vectors())
            .chain(
                self.pairs
                    .iter_mut()
                    .flat_map(|pair| [&mut pair.step, &mut pair.change]),
            )
            .chain(origin.flat_map(|origin| [&mut origin.displacement, &mut origin.applied]))
            .chain(mark.debris.iter_mut().map(|at| Arc::make_mut(&mut at.1)))
            .filter(|vector| !vector.is_empty())
    }

    fn memories(&mut self) -> impl Iterator<Item = &mut HistoryVariables> {
        let origin = self.bookmark.stiffness.origin();
        let earlier = origin.map(|origin| &mut origin.memory);
        [&mut self.memory].into_iter().chain(earlier)
    }
}

impl Run {
    pub(super) fn bookmark(&self) -> Bookmark {
        let path = &self.path;
        let debris = path.debris.as_ref();
        Bookmark {
            ledger: self.ledger.clone(),
            predictor: path.predictor.clone(),
            curvature: path.curvature.share(),
            stiffness: path.stiffness.recipe(),
            debris: debris.map(|debris| (debris.failed, debris.displacement.clone())),
            active_set: self.solid().active_set(),
            has_leapfrog: path.leapfrog.is_some(),
            scale: path.balance.scale,
            work: path.balance.work,
        }
    }

    /// The run as its last finished step left it.
    pub(crate) fn save(&self) -> Saved {
        let (path, solid) = (&self.path, self.solid());
        let bookmark = self.stopped.clone().unwrap_or_else(|| self.bookmark());
        let mut saved = Saved {
            indices: solid.body.indices().to_vec(),
            accepted: path.accepted.clone(),
            memory: solid.history_variables(),
            external: self.external.clone(),
            leapfrog: path.leapfrog.clone().filter(|_| bookmark.has_leapfrog),
            pairs: bookmark.curvature.save(),
            bookmark,
        };
        saved
            .vectors()
            .for_each(|vector| *vector = solid.flatten(vector));
        saved
    }

    /// Adds what concerns this process in `part` to the parts `so_far`. Fails if it is of another problem.
    pub(crate) fn gather(&self, so_far: Option<Saved>, mut part: Saved) -> Option<Saved> {
        let (solid, indices) = (self.solid(), std::mem::take(&mut part.indices));
        let (body, d) = (&solid.body, solid.body.dimension());
        let active_set = std::mem::take(&mut part.bookmark.active_set);
        let memories: Vec<HistoryVariables> = part.memories().map(std::mem::take).collect();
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
        for (memory, more) in whole.memories().zip(memories) {
            memory.absorb(more, &indices, body);
        }
        whole.bookmark.active_set.extend(active_set);
        whole.indices.extend(
            indices
                .iter()
                .zip(slots)
                .filter_map(|(index, slot)| slot.map(|_| index)),
        );
        Some(whole)
    }

    /// Puts a new run where the one stood whose parts [`Run::gather`] has put together.
    pub(crate) fn restore(&mut self, saved: Saved) -> Option<()> {
        let (path, mark) = (&mut self.path, saved.bookmark);
        let (solid, comm) = (&path.balance.solid, path.balance.halo().comm);
        let complete = saved.indices.len() == solid.body.known().len()
            && saved.accepted.displacement.len() == solid.len()
            && saved.external.len() == solid.len();
        if comm.any(!complete) {
            return None;
        }
        path.stiffness.rebuild(&mut path.balance, mark.stiffness)?;
        let solid = &mut path.balance.solid;
        if comm.any(solid.restore_history(&saved.memory).is_none()) {
            return None;
        }
        solid.activate(&mark.active_set);
        (self.ledger, path.accepted, path.leapfrog) = (mark.ledger, saved.accepted, saved.leapfrog);
        (path.predictor, path.curvature) = (mark.predictor, Curvature::restore(&saved.pairs));
        path.rest();
        path.debris = mark.debris.map(|(failed, displacement)| Debris {
            failed,
            ..Debris::new(&path.balance.solid, &displacement)
        });
        (path.balance.scale, path.balance.work) = (mark.scale, mark.work);
        path.balance.external.clone_from(&saved.external);
        self.external = saved.external;
        Some(())
    }
}
