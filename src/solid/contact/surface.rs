//! The exposed faces of a body, as contact sees them.
//!
//! A face moves with the same shape functions that spread a traction on it. A uniform contact pressure
//! then gives a uniform strain, and the points next to the surface bear no more than the others.

use super::{Vector, tangents};
use crate::geometry::Body;
use crate::parallel;
use crate::solid::consistency::ShapeFunctions;
use std::ops::Range;

/// The part that one point has in the motion of a face.
#[derive(Clone, Copy)]
pub(super) struct Weight {
    pub slot: usize,
    pub value: f64,
    /// Its derivative along each of the face's tangents.
    pub slopes: [f64; 2],
}

pub(super) struct Facet {
    /// Its centre, from its point.
    pub offset: Vector,
    pub tangents: [Vector; 2],
    pub area: f64,
    pub half_width: f64,
    /// How far it lies outside its point.
    pub depth: f64,
    /// Its own point is among them.
    pub weights: Vec<Weight>,
}

pub(super) struct Surface {
    pub facets: Vec<Facet>,
    /// The first facet of each slot, and then their number.
    starts: Vec<usize>,
    /// How far the surface lies outside the point in each slot.
    pub radii: Vec<f64>,
}

impl Surface {
    pub(super) fn new(body: &Body, shapes: Option<&ShapeFunctions>) -> Self {
        let d = body.dimension();
        let of_cells = || body.cell_faces(&body.occupied().collect::<Vec<_>>());
        let faces = body.surface().unwrap_or_else(of_cells);
        let facets = parallel::filter_map(faces.len(), 256, |n| {
            let (face, offset) = (&faces[n], body.offset_of(&faces[n]));
            let (area, normal) = (face.area.norm(), face.area.normalize());
            let tangents = tangents(d, normal);
            let weight = |(slot, value, gradient): (usize, f64, Vector)| Weight {
                slot,
                value,
                slopes: tangents.map(|tangent| tangent.dot(&gradient)),
            };
            let fit = ShapeFunctions::with_gradients(shapes, body, face);
            Some(Facet {
                offset,
                tangents,
                area,
                half_width: 0.5 * (area / body.section).powf(1.0 / (d.max(2) - 1) as f64),
                depth: offset.dot(&normal),
                weights: fit.into_iter().map(weight).collect(),
            })
        });
        let first = |slot: usize| faces.partition_point(|face| face.slot < slot);
        let starts: Vec<usize> = (0..=body.slots()).map(first).collect();
        let radius = |slot: usize| match &facets[starts[slot]..starts[slot + 1]] {
            [] => 0.5 * body.sizes[slot],
            own => own.iter().map(|facet| facet.depth).sum::<f64>() / own.len() as f64,
        };
        Self {
            radii: (0..body.slots()).map(radius).collect(),
            facets,
            starts,
        }
    }

    /// The numbers of the facets of the point in `slot`.
    pub(super) fn of(&self, slot: usize) -> Range<usize> {
        self.starts[slot]..self.starts[slot + 1]
    }
}

impl Facet {
    /// The `field` at the points, weighted by `weight` and summed.
    pub(super) fn sum(
        &self,
        body: &Body,
        field: &[f64],
        weight: impl Fn(&Weight) -> f64,
    ) -> Vector {
        let term = |own: &Weight| Vector::from(body.bonds.vector(field, own.slot)) * weight(own);
        self.weights.iter().map(term).sum()
    }
}
