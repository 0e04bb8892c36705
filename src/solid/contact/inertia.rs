//! Contact in dynamics: the masses of rigid parts, a bound on the frequencies, and damping.

use super::Contacts;
use super::part::Part;
use super::touch::Penalties;
use crate::Result;
use crate::geometry::Body;
use crate::linear::vector;

/// A point between two others is held by two contacts, each of which adds twice its stiffness to a row.
const ROW_SUM_BETWEEN_POINTS: f64 = 4.0;
/// A part whose mass is not given has at least that of this many layers of the points that it can touch.
/// It then hardly shortens the time step.
const LEAST_LAYERS: f64 = 2.0;

impl Contacts {
    /// Makes contact soft enough for time steps that are nearly as long as without it.
    pub(crate) fn soften(&mut self, body: &Body) -> Result<()> {
        self.penalties = Penalties::DYNAMIC;
        self.has_least_friction = false;
        self.find_initial_overlaps(body)
    }

    /// Has the dashpots act in time steps of this length, or not at all.
    pub(crate) fn set_time_step(
        &mut self,
        time_step: Option<f64>,
        masses: impl FnOnce() -> Vec<f64>,
    ) {
        let ratio = self.between_points.map_or(0.0, |contact| contact.damping);
        self.damping = time_step
            .filter(|_| ratio > 0.0)
            .map(|time_step| (ratio / time_step, masses()));
    }

    /// The area that `part` can touch, or that of the points which are glued to it.
    fn reachable_area(&self, body: &Body, part: &Part) -> f64 {
        let [surface] = body
            .halo
            .sum([self.surface.facets.iter().map(|facet| facet.area).sum()]);
        match part.shape {
            Some(shape) => (shape.measures(body.dimension(), body.extent())[2] * body.section)
                .min(0.5 * surface),
            None => body.sum_over(&part.glued, |slot| body.volumes[slot] / body.sizes[slot]),
        }
    }

    /// Gives the nodes their `masses`, which hold those of the points.
    pub(in crate::solid) fn add_masses(&self, body: &Body, masses: &mut [f64]) {
        let density = body.sum(masses) / body.sum(&body.volumes);
        for part in &self.parts {
            let volume = part.shape.map_or(0.0, |shape| {
                shape.measures(body.dimension(), body.extent())[1]
            });
            let layers = LEAST_LAYERS * self.reachable_area(body, part) * self.least_size;
            let mass = part
                .mass
                .unwrap_or(density * (volume * body.section).max(layers));
            masses[part.node..][..2].fill(mass);
        }
    }

    /// For each slot, a bound on what contact can add to the sum of the magnitudes in a row of the stiffness.
    pub(crate) fn row_sum_bounds(&self, body: &Body) -> Vec<f64> {
        let layer = |slot: usize, area: f64| self.moduli[0][slot] * area / body.sizes[slot];
        let side = |slot: usize| body.volumes[slot] / body.sizes[slot];
        let mut bounds = vec![0.0; body.slots()];
        let shapes = || self.parts.iter().filter(|part| part.shape.is_some());
        for slot in body.occupied().filter(|_| shapes().next().is_some()) {
            for facet in self
                .surface
                .of(slot)
                .map(|facet| &self.surface.facets[facet])
            {
                // Faces that look different ways do not bear along one axis.
                let share = 1.0 / self.surface.of(slot).len() as f64;
                let stiffness = share * self.penalties.rigid[0] * layer(slot, facet.area);
                if !self.penalties.follows_facets {
                    bounds[slot] += stiffness;
                    continue;
                }
                let spread: f64 = facet.weights.iter().map(|weight| weight.value.abs()).sum();
                facet.weights.iter().for_each(|weight| {
                    bounds[weight.slot] += stiffness * spread * weight.value.abs()
                });
            }
        }
        if self.is_between_points() {
            let between = |slot: usize| {
                ROW_SUM_BETWEEN_POINTS * self.penalties.points[0] * layer(slot, side(slot))
            };
            body.occupied()
                .for_each(|slot| bounds[slot] = bounds[slot].max(between(slot)));
        }
        let modulus = body
            .halo
            .max(self.moduli[0].iter().copied().fold(0.0, f64::max));
        for part in &self.parts {
            let penalty = if part.shape.is_some() {
                self.penalties.rigid[0]
            } else {
                self.penalties.glue
            };
            let ends = 1.0 + f64::from(part.is_free);
            part.glued
                .iter()
                .for_each(|&slot| bounds[slot] += ends * penalty * layer(slot, side(slot)));
            let whole = penalty * modulus * self.reachable_area(body, part) / self.least_size;
            // Its translation and its rotation are coupled to each other, and to the points.
            bounds[part.node..][..2].fill(3.0 * whole);
        }
        // A dashpot shortens the stable time step as a spring would that is this much stiffer.
        let damping = self.between_points.map_or(0.0, |contact| contact.damping);
        vector::scale(&mut bounds, (damping + damping.hypot(1.0)).powi(2));
        body.halo.exchange(&mut bounds);
        bounds
    }
}
