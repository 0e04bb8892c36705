//! Makes the points' areas such that the conditions on the stiffnesses have a solution.
//!
//! For three rigid-body motions a, b and c, the product `(a.e) (b.e) (c.e)` is the same at both ends
//! of any bond along e. Weighted by it, the conditions therefore add up to one that has no stiffness
//! in it: the points' areas must let nothing through of the field
//!
//! ```text
//! v = (a.b) c + (b.c) a + (c.a) b
//! ```
//!
//! The true surface does not, as v has no divergence. But v is quadratic or cubic once two of the
//! motions are rotations, and shape functions miss it by an error that cancels only if all faces are
//! alike. On a graded mesh that would put the stress out by several per cent. So the weights get the
//! least change that cancels it, and that no linear field sees.

use super::shape_functions::{FACES_PER_TASK, Reach, Support};
use crate::geometry::{Body, Face};
use crate::linear::{dense, vector};
use crate::parallel;
use nalgebra::Vector3;
use std::collections::BTreeMap;

/// What is added to the diagonal of the normal equations, as a fraction of its largest entry. The
/// fields are not all independent.
const RIDGE: f64 = 1e-9;
/// A change of the weights whose mean square is beyond this mends no error of theirs, but a surface
/// that is not quite closed.
const MOST_CHANGE: f64 = 1.0;

/// The change: a point's weight gains its window times the detrended flux of a sum of the fields.
pub(super) struct Correction {
    fields: Fields,
    /// For each part of the body, since each has to meet the conditions by itself.
    multipliers: Vec<Option<Vec<f64>>>,
}

impl Correction {
    /// The one for the owned points' `faces`, if they need one. Those of a lattice are all alike,
    /// or are [made so](super::coarse_faces).
    pub(super) fn new(body: &Body, faces: &[Face]) -> Option<Self> {
        if body.lattice.is_some() || body.grading.is_some() || body.dimension() == 1 {
            return None;
        }
        let fields = Fields::new(body);
        let n = fields.triples.len();
        // The normal matrix, then the flux of each field, then the area.
        let length = n * n + n + 1;
        let tasks = parallel::map(faces.chunks(FACES_PER_TASK), |faces| {
            let mut parts = BTreeMap::new();
            for face in faces {
                let sums =
                    (parts.entry(body.part_of(face.slot))).or_insert_with(|| vec![0.0; length]);
                let (support, area) = (
                    Support::new(body, face, Reach::AcrossCracks),
                    face.area.norm(),
                );
                let (weights, mut fluxes) =
                    (support.weights(), fields.fluxes(body, face, &support));
                let roots: Vec<f64> = support.windows().map(f64::sqrt).collect();
                for (m, flux) in fluxes.iter_mut().enumerate() {
                    sums[n * n + m] += area * vector::dot(&weights, flux);
                    support.detrend(flux);
                    vector::multiply(flux, &roots);
                }
                for entry in 0..n * n {
                    sums[entry] += area * vector::dot(&fluxes[entry / n], &fluxes[entry % n]);
                }
                sums[n * n + n] += area;
            }
            parts
        });
        let mut sums = vec![0.0; body.parts() * length];
        for (part, own) in tasks.into_iter().flatten() {
            vector::axpy(&mut sums[part * length..][..length], 1.0, &own);
        }
        body.halo.comm.sum(&mut sums);
        let multipliers: Vec<_> =
            (sums.chunks_mut(length).map(|sums| Self::solve(sums, n))).collect();
        multipliers.iter().any(Option::is_some).then_some(Self {
            fields,
            multipliers,
        })
    }

    /// The multipliers of `n` fields from the `sums` over one part, unless they change too much.
    fn solve(sums: &mut [f64], n: usize) -> Option<Vec<f64>> {
        let (matrix, rest) = sums.split_at_mut(n * n);
        let (fluxes, area, ridge) = (&rest[..n], rest[n], RIDGE * vector::largest(matrix));
        (0..n).for_each(|m| matrix[m * n + m] += ridge);
        dense::invert(matrix, n);
        let multipliers: Vec<f64> = matrix
            .chunks(n)
            .map(|row| -vector::dot(row, fluxes))
            .collect();
        let change = -vector::dot(&multipliers, fluxes) / area;
        (change < MOST_CHANGE).then_some(multipliers)
    }

    /// Changes the `weights` of the points of `support`.
    pub(super) fn apply(&self, body: &Body, face: &Face, support: &Support, weights: &mut [f64]) {
        let Some(multipliers) = &self.multipliers[body.part_of(face.slot)] else {
            return;
        };
        let mut sum = vec![0.0; weights.len()];
        for (flux, &multiplier) in self
            .fields
            .fluxes(body, face, support)
            .iter()
            .zip(multipliers)
        {
            vector::axpy(&mut sum, multiplier, flux);
        }
        support.detrend(&mut sum);
        for ((weight, window), flux) in weights.iter_mut().zip(support.windows()).zip(sum) {
            *weight += window * flux;
        }
    }
}

/// The fields v that are not linear, in coordinates that are of the order of one.
struct Fields {
    extent: f64,
    /// Their motions, numbered as the translations along x, y and z and then the rotations about those.
    triples: Vec<[usize; 3]>,
}

impl Fields {
    fn new(body: &Body) -> Self {
        let (translations, rotations) = if body.dimension() == 2 {
            (0..2, 5..6)
        } else {
            (0..3, 3..6)
        };
        let mut triples = Vec::new();
        for a in translations.chain(rotations.clone()) {
            for b in a.max(rotations.start)..rotations.end {
                triples.extend((b..rotations.end).map(|c| [a, b, c]));
            }
        }
        Self {
            extent: body.extent(),
            triples,
        }
    }

    /// Each field's component along the normal of `face`, at each point of `support`.
    fn fluxes(&self, body: &Body, face: &Face, support: &Support) -> Vec<Vec<f64>> {
        let normal = face.area.normalize();
        let motions = |slot: usize| {
            let x = Vector3::from(body.offset_from_centre(slot)) / self.extent;
            let [i, j, k] = [Vector3::x(), Vector3::y(), Vector3::z()];
            [i, j, k, i.cross(&x), j.cross(&x), k.cross(&x)]
        };
        let points: Vec<_> = support.slots().map(motions).collect();
        let flux = |triple: [usize; 3], motions: &[Vector3<f64>; 6]| {
            let [a, b, c] = triple.map(|motion| motions[motion]);
            (a.dot(&b) * c + b.dot(&c) * a + c.dot(&a) * b).dot(&normal)
        };
        let each = self.triples.iter();
        each.map(|&triple| points.iter().map(|motions| flux(triple, motions)).collect())
            .collect()
    }
}
