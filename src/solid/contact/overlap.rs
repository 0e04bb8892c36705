//! Overlaps that contact cannot take up: at the start, after too long a step, and where it is off.

use super::Contacts;
use super::touch::Partner;
use crate::geometry::{Body, CellList, describe};
use crate::linear::vector;
use crate::solid::Solid;
use crate::{Diagnostic, Error, Result, WarningKind};
use rustc_hash::FxHashMap;

/// A part may start this many point sizes inside the surface, which is one but for rounding.
const MOST_INITIAL_OVERLAP: f64 = 1.0 + 1e-9;
/// A first guess that puts a point this many of its sizes inside a part may have it on the wrong side.
const MOST_GUESSED_DEPTH: f64 = 1.0;
/// Two bodies overlap once their points are nearer than this fraction of both their size and their
/// first distance.
const OVERLAPPING: f64 = 0.98;

impl Contacts {
    /// Finds the overlaps at the start anew. Fails, on every process, if one is too deep.
    pub(super) fn find_initial_overlaps(&mut self, body: &Body) -> Result<()> {
        self.overlaps.clear();
        self.overlaps = body.halo.comm.agree(self.initial_overlaps(body))?;
        Ok(())
    }

    /// How far each facet starts inside each part. It is taken to touch there, so that a pin fits a
    /// stepped hole.
    fn initial_overlaps(&self, body: &Body) -> Result<FxHashMap<(usize, Partner), f64>> {
        self.look(body, &self.memory.displacement, 0.0, |scene| {
            let mut found = Vec::new();
            self.connectivity
                .exposed
                .iter()
                .for_each(|&slot| scene.touch_parts(slot, &mut found));
            for (number, part) in self.parts.iter().enumerate() {
                let of_facets = found
                    .iter()
                    .filter(|touch| touch.partner.part() == Some(number));
                let inner = |slot: usize| {
                    Some((
                        slot,
                        self.surface.radii[slot] - scene.distance(slot, number)?,
                    ))
                };
                let depths = of_facets
                    .map(|touch| (touch.slot, -touch.gap))
                    .chain(body.occupied().filter_map(inner));
                let in_sizes = depths.map(|(slot, depth)| (slot, depth / body.sizes[slot]));
                let deepest = in_sizes.max_by(|a, b| a.1.total_cmp(&b.1));
                if let Some((slot, depth)) =
                    deepest.filter(|deepest| deepest.1 > MOST_INITIAL_OVERLAP)
                {
                    let at = describe(&body.position(slot)[..body.dimension()]);
                    return Err(Error::input(
                        &part.place,
                        format!(
                            "`{}` starts {depth:.2} spacings inside the solid, at the point {at}",
                            part.name
                        ),
                        "move it to the surface, which lies half a cell outside the points; \
                         a plane's normal points towards the solid, and a pin needs a hole",
                    ));
                }
            }
            Ok(found
                .iter()
                .map(|touch| ((touch.slot, touch.partner), -touch.gap))
                .collect())
        })
    }

    /// Whether a step to `guess` moves the `held` unknowns so far that something may pass through what
    /// it should touch.
    pub(crate) fn is_overstepped(&self, body: &Body, held: &[usize], guess: &[f64]) -> bool {
        let travel = |n: usize| (guess[n] - self.memory.displacement[n]).abs();
        let allowed = |n: usize| {
            let node = n % body.slots();
            let part = self.parts.iter().find(|part| part.node == node);
            let depth = part
                .and_then(|part| part.shape)
                .map_or(f64::INFINITY, |shape| shape.depth());
            if self.is_between_points() {
                self.longest_move()
            } else {
                depth + self.least_size
            }
        };
        let is_buried = self.look(body, guess, 0.0, |scene| {
            let is_deep = |slot: usize, number: usize| {
                scene
                    .distance(slot, number)
                    .is_some_and(|distance| distance < -MOST_GUESSED_DEPTH * body.sizes[slot])
            };
            (0..self.parts.len()).any(|number| body.occupied().any(|slot| is_deep(slot, number)))
        });
        body.halo
            .comm
            .any(is_buried || held.iter().any(|&n| travel(n) > allowed(n)))
    }

    /// A warning for each part that has not touched the solid so far.
    pub(crate) fn untouched(&self) -> impl Iterator<Item = Diagnostic> {
        let parts = self.parts.iter().zip(&self.memory.has_touched);
        parts
            .filter(|(_, has_touched)| !**has_touched)
            .map(|(part, _)| {
                WarningKind::NeverTouches.at(
                    &part.place,
                    format!("`{}` never touches the solid", part.name),
                    "check its position, and the sign and the size of its motion",
                )
            })
    }
}

impl Solid {
    /// Whether `displacement` has bodies pass into each other that nothing keeps apart.
    pub(crate) fn bodies_overlap(&self, displacement: &[f64]) -> bool {
        let body = &self.body;
        if body.parts() < 2
            || self
                .contacts
                .as_ref()
                .is_some_and(Contacts::is_between_points)
        {
            return false;
        }
        let moved = |slot: usize| {
            let (x, u) = (body.position(slot), body.bonds.vector(displacement, slot));
            [0, 1, 2].map(|a| x[a] + u[a])
        };
        let cells = CellList::of_positions(body.known().map(moved).collect(), body.sizes[0]);
        let overlaps = |slot: usize| {
            let mut overlaps = false;
            cells.for_each_within(
                moved(slot),
                OVERLAPPING * body.sizes[slot],
                |point, between| {
                    let other = body.known().start + point;
                    let before =
                        [0, 1, 2].map(|a| body.position(other)[a] - body.position(slot)[a]);
                    let least = vector::norm(&before).min(body.sizes[other]);
                    overlaps |= body.part_of(other) != body.part_of(slot)
                        && vector::norm(&between) < OVERLAPPING * least;
                },
            );
            overlaps
        };
        body.halo.comm.any(body.occupied().any(overlaps))
    }
}
