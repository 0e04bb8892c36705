//! Spreads a face of the boundary over the points behind it.
//!
//! A face lies half a cell beyond the outermost points. What acts on it does the right work on a
//! linear field only if it is extrapolated there, by moving least squares (Lancaster and Salkauskas,
//! 1981). So the nearest points take more than all of it, and deeper ones take some back.

use super::coarse_faces::cancel_curvature;
use super::compatibility::Correction;
use crate::geometry::{Body, Face, SurfaceCorrection};
use crate::linear::dense::invert;
use crate::parallel;
use nalgebra::{Matrix4, Vector3, Vector4};

/// The radius of a face's support, in point sizes. It takes in three layers of a lattice, and smooths
/// the steps of a slanted edge.
const RADIUS: f64 = 2.6;
/// The same for a face of an element in 3D, over the root of its area. A narrower support gives
/// tetrahedra areas that vary too much from point to point.
const RADIUS_IN_3D_MESH: f64 = 4.0;
/// The multiples of it that are tried in turn. Stretched elements need the later ones.
const WIDENINGS: [f64; 5] = [1.0, 1.2, 1.45, 1.75, 2.1];
/// That of a coarse face, which needs more points for the further conditions on its weights.
const COARSE_WIDENING: f64 = 1.3;
/// A support is wide enough once the magnitudes of its weights add up to less than this.
const MOST_AMPLIFICATION: f64 = 3.0;
/// Weights reproduce a linear field if they miss the face by less than this fraction of the radius.
const REPRODUCTION: f64 = 1e-8;
pub(super) const FACES_PER_TASK: usize = 256;

/// The neighbours that a face is spread over.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::solid) enum Reach {
    /// All, as if there were no crack.
    AcrossCracks,
    /// Those that no initial crack parts from it.
    OwnSide,
}

/// The surface of a body whose bonds are to pass the patch test.
pub(in crate::solid) struct ShapeFunctions {
    faces: Vec<Face>,
    correction: Option<Correction>,
}

impl ShapeFunctions {
    /// `None` for other bodies, and if the surface is not known.
    pub(in crate::solid) fn new(body: &Body) -> Option<Self> {
        (body.surface_correction == SurfaceCorrection::Consistent).then(|| Self::of_any(body))?
    }

    /// The same under any surface correction.
    pub(in crate::solid) fn of_any(body: &Body) -> Option<Self> {
        let faces = body.surface()?;
        Some(Self {
            correction: Correction::new(body, &faces),
            faces,
        })
    }

    /// The slots that `face` is spread over and their weights, which add up to one.
    pub(in crate::solid) fn of(&self, body: &Body, face: &Face, reach: Reach) -> Vec<(usize, f64)> {
        let support = Support::new(body, face, reach);
        let mut weights = support.weights();
        cancel_curvature(body, face, &support, &mut weights);
        if let Some(correction) = &self.correction {
            correction.apply(body, face, &support, &mut weights);
        }
        support.slots().zip(weights).collect()
    }

    /// Those on the face's own side of any crack, each with the gradient of its weight. Without `shapes`
    /// the weights are those of a plain fit.
    pub(in crate::solid) fn with_gradients(
        shapes: Option<&Self>,
        body: &Body,
        face: &Face,
    ) -> Vec<(usize, f64, Vector3<f64>)> {
        let support = Support::new(body, face, Reach::OwnSide);
        let mut weights = support.weights();
        if let Some(correction) = shapes.and_then(|shapes| shapes.correction.as_ref()) {
            correction.apply(body, face, &support, &mut weights);
        }
        let each = support.points.iter().zip(weights);
        each.map(|(&(slot, window, basis), weight)| {
            let fit = support.inverse_moments * basis * (window / support.radius);
            (slot, weight, fit.remove_row(0))
        })
        .collect()
    }

    /// Each owned point's part of the outward area.
    pub(super) fn areas(&self, body: &Body) -> Vec<[f64; 3]> {
        let spread = parallel::map(self.faces.chunks(FACES_PER_TASK), |faces| {
            let parts = faces.iter().flat_map(|face| {
                let weights = self.of(body, face, Reach::AcrossCracks).into_iter();
                weights.map(|(slot, weight)| (slot, <[f64; 3]>::from(face.area * weight)))
            });
            parts.collect::<Vec<_>>()
        });
        let mut areas = vec![[0.0; 3]; body.slots()];
        let add = |sum: &mut [f64; 3], part: [f64; 3]| (0..3).for_each(|a| sum[a] += part[a]);
        for (slot, part) in spread.into_iter().flatten() {
            add(&mut areas[slot], part);
        }
        let ghosts =
            (body.occupied().end..body.known().end).filter(|&slot| areas[slot] != [0.0; 3]);
        let sent: Vec<_> = (ghosts.map(|slot| (body.site(slot).index, areas[slot]))).collect();
        for (index, part) in body.halo.comm.all(sent).into_iter().flatten() {
            if let Some(slot) = body.own_slot_of(index) {
                add(&mut areas[slot], part);
            }
        }
        areas
    }
}

/// A linear fit over the points around a face.
pub(super) struct Support {
    /// Each one's slot, its weight in the fit, and the basis there. The weights add up to one.
    points: Vec<(usize, f64, Vector4<f64>)>,
    inverse_moments: Matrix4<f64>,
    /// The unit of length of the basis.
    radius: f64,
}

impl Support {
    /// The narrowest that serves. Where the body is a single point thick none can reproduce a linear
    /// field, and the face stays with its own point.
    pub(super) fn new(body: &Body, face: &Face, reach: Reach) -> Self {
        let bonds: Vec<_> = match reach {
            Reach::AcrossCracks => body.bonds.whole_family(face.slot).collect(),
            Reach::OwnSide => body.bonds.family(face.slot).collect(),
        };
        let own = -body.offset_of(face);
        let neighbours = bonds
            .iter()
            .map(|bond| (bond.far, own + Vector3::from(bond.xi)));
        let candidates: Vec<_> = neighbours.chain([(face.slot, own)]).collect();
        let radius = match body.dimension() == 3 && !body.has_cubic_cells() {
            true => {
                (RADIUS_IN_3D_MESH * face.area.norm().sqrt()).max(RADIUS * body.sizes[face.slot])
            }
            false => RADIUS * body.sizes[face.slot],
        };
        if body.coarse().contains(&face.slot) {
            return Self::within(body, &candidates, COARSE_WIDENING * radius);
        }

        let mut best = (
            f64::INFINITY,
            Self::within(body, &[(face.slot, Vector3::zeros())], 1.0),
        );
        for widening in WIDENINGS {
            let support = Self::within(body, &candidates, widening * radius);
            let weights = support.weights();
            let moments = support
                .points
                .iter()
                .zip(&weights)
                .map(|(point, &weight)| point.2 * weight);
            let miss = (moments.sum::<Vector4<f64>>() - Vector4::x()).abs().sum();
            let amplification = weights.iter().map(|weight| weight.abs()).sum();
            if miss < REPRODUCTION && amplification < best.0 {
                best = (amplification, support);
            }
            if best.0 < MOST_AMPLIFICATION {
                break;
            }
        }
        best.1
    }

    /// Of the `candidates`, each with its offset from the face, those within `radius`.
    fn within(body: &Body, candidates: &[(usize, Vector3<f64>)], radius: f64) -> Self {
        let inside = candidates.iter().filter_map(|&(slot, offset)| {
            let x = offset / radius;
            let window = 1.0 - x.norm_squared();
            (window > 0.0).then(|| {
                (
                    slot,
                    window * window * body.volumes[slot],
                    Vector4::new(1.0, x.x, x.y, x.z),
                )
            })
        });
        let mut points: Vec<_> = inside.collect();
        let whole: f64 = points.iter().map(|point| point.1).sum();
        let mut moments = Matrix4::zeros();
        for (_, weight, basis) in &mut points {
            *weight /= whole;
            moments += *basis * (basis.transpose() * *weight);
        }
        invert(moments.as_mut_slice(), 4);
        Self {
            points,
            inverse_moments: moments,
            radius,
        }
    }

    pub(super) fn slots(&self) -> impl Iterator<Item = usize> {
        self.points.iter().map(|point| point.0)
    }

    /// Where each point lies from the face.
    pub(super) fn offsets(&self) -> impl Iterator<Item = Vector3<f64>> {
        (self.points.iter()).map(|point| point.2.remove_row(0) * self.radius)
    }

    /// The weight of each point in the fit.
    pub(super) fn windows(&self) -> impl Iterator<Item = f64> {
        self.points.iter().map(|point| point.1)
    }

    /// The weight of each point in the fit's value at the face.
    pub(super) fn weights(&self) -> Vec<f64> {
        let at_face = self.inverse_moments.column(0);
        (self
            .points
            .iter()
            .map(|(_, weight, basis)| weight * at_face.dot(basis)))
        .collect()
    }

    /// Takes their fit away from the `values` at the points.
    pub(super) fn detrend(&self, values: &mut [f64]) {
        let terms = self
            .points
            .iter()
            .zip(&*values)
            .map(|((_, weight, basis), value)| basis * (weight * value));
        let fit = self.inverse_moments * terms.sum::<Vector4<f64>>();
        (self.points.iter().zip(values)).for_each(|(point, value)| *value -= fit.dot(&point.2));
    }
}
