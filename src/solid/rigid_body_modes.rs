//! The rigid-body modes of a body's fragments: the translations and rotations that no support
//! prevents.

use super::loading::loads::AXES;
use crate::geometry::{Body, describe};
use crate::linear::dense::{rigid_count, rigid_motion};
use crate::linear::vector;
use crate::parallel::Halo;
use nalgebra::{DMatrix, DVector, Matrix3x4, Matrix4, Vector3, Vector4};

/// The supports do not resist a mode whose eigenvalue is below this fraction of the largest: it is
/// rounding.
const NULL_EIGENVALUE: f64 = 1e-12;
/// A mode whose mean square falls below this when it is orthogonalised depends on the earlier ones.
const DEPENDENT: f64 = 1e-12;
/// A unit mode that keeps less than this norm on some unknowns does not move them independently.
const VANISHING_NORM: f64 = 1e-9;
/// A mode with less than this fraction of rotation is described as a translation.
const NEGLIGIBLE_ROTATION: f64 = 1e-6;
/// A piece is large if it has one in this many of the points.
const LARGE: usize = 8;

/// Orthonormal rigid-body modes that move no prescribed unknown.
#[derive(Clone, Debug, Default)]
pub(crate) struct RigidBodyModes(Vec<Mode>);

#[derive(Clone, Debug)]
struct Mode {
    /// Its displacement to first order and to second order. Dead loads resist a rotation through
    /// the second.
    values: [Vec<f64>; 2],
    /// The unknowns that those are of. A large piece has values for all, which is faster.
    unknowns: Option<Vec<usize>>,
    /// The translation and the rotation that it is made of.
    coordinates: DVector<f64>,
    /// The points in its piece, unless that is the whole body.
    points: Option<usize>,
    centre: [f64; 3],
}

/// A piece, about whose centre and in units of whose size rotations are taken.
struct Piece<'a> {
    slots: &'a [usize],
    points: usize,
    centre: [f64; 3],
    size: f64,
}

impl RigidBodyModes {
    pub(super) fn new(
        body: &Body,
        pieces: &[Vec<usize>],
        free: &[f64],
        position: impl Fn(usize) -> [f64; 3],
    ) -> Self {
        let (d, m, halo) = (body.dimension(), rigid_count(body.dimension()), &body.halo);
        let mut sums = vec![[0.0; 5]; pieces.len()];
        for (slots, sums) in pieces.iter().zip(&mut sums) {
            for &slot in slots.iter().filter(|&&slot| halo.owns(slot)) {
                let [x, y, z] = position(slot);
                sums.iter_mut()
                    .zip([1.0, body.volumes[slot], x, y, z])
                    .for_each(|(sum, term)| *sum += term);
            }
        }
        halo.comm.sum(sums.as_flattened_mut());
        let pieces: Vec<Piece> = (pieces.iter().zip(sums))
            .map(|(slots, [count, volume, centre @ ..])| Piece {
                slots,
                points: count as usize,
                centre: centre.map(|x| x / count),
                size: (volume / body.section).powf(1.0 / d as f64),
            })
            .collect();
        let arm = |piece: &Piece, slot: usize| {
            let x = position(slot);
            [0, 1, 2].map(|a| (x[a] - piece.centre[a]) / piece.size)
        };
        // For each piece, the Gram matrix of the unit translations and rotations, over its
        // prescribed unknowns or over its free ones.
        let products = |pieces: &[&Piece], held: bool| {
            let mut sums = vec![0.0; pieces.len() * m * m];
            for (piece, sums) in pieces.iter().zip(sums.chunks_mut(m * m)) {
                for a in 0..d {
                    // The motions are linear in the arm, so its moments give their products.
                    let counts = |&&slot: &&usize| {
                        (free[a * body.slots() + slot] == 0.0) == held && halo.owns(slot)
                    };
                    let mut moments = Matrix4::zeros();
                    for [x, y, z] in piece
                        .slots
                        .iter()
                        .filter(counts)
                        .map(|&slot| arm(piece, slot))
                    {
                        let basis = Vector4::new(1.0, x, y, z);
                        moments += basis * basis.transpose();
                    }
                    for (n, sum) in sums.iter_mut().enumerate() {
                        *sum += polynomial(d, n / m, a).dot(&(moments * polynomial(d, n % m, a)));
                    }
                }
            }
            halo.comm.sum(&mut sums);
            sums.chunks(m * m)
                .map(|sums| DMatrix::from_row_slice(m, m, sums))
                .collect::<Vec<_>>()
        };
        let projectors = products(&pieces.iter().collect::<Vec<_>>(), true)
            .into_iter()
            .map(null_projector);
        let (unconstrained, projectors): (Vec<&Piece>, Vec<_>) = pieces
            .iter()
            .zip(projectors)
            .filter(|(_, projector)| projector.trace() > 0.5)
            .unzip();
        let (mut motions, all_points) = (Vec::new(), halo.count(body.points.len()));
        for ((piece, projector), gram) in unconstrained
            .iter()
            .zip(projectors)
            .zip(products(&unconstrained, false))
        {
            for coordinates in orthonormal(&projector, &gram, piece.points) {
                let mut shift = Matrix3x4::zeros();
                for (mode, a) in (0..m).flat_map(|mode| (0..d).map(move |a| (mode, a))) {
                    let term = polynomial(d, mode, a).transpose() * coordinates[mode];
                    shift.set_row(a, &(shift.row(a) + term));
                }
                let curvature = shift.fixed_columns::<3>(1) * shift / piece.size;
                let is_large = LARGE * piece.points >= all_points;
                let mut values = [(); 2].map(|()| vec![0.0; usize::from(is_large) * free.len()]);
                let mut unknowns = Vec::new();
                for &slot in piece.slots {
                    let [x, y, z] = arm(piece, slot);
                    let motions = [shift, curvature].map(|map| map * Vector4::new(1.0, x, y, z));
                    for a in (0..d).filter(|a| free[a * body.slots() + slot] != 0.0) {
                        let unknown = a * body.slots() + slot;
                        for (values, motion) in values.iter_mut().zip(&motions) {
                            match is_large {
                                true => values[unknown] = motion[a],
                                false => values.push(motion[a]),
                            }
                        }
                        unknowns.extend((!is_large).then_some(unknown));
                    }
                }
                let points = (pieces.len() > 1).then_some(piece.points);
                motions.push(Mode {
                    values,
                    unknowns: (!is_large).then_some(unknowns),
                    coordinates,
                    points,
                    centre: piece.centre,
                });
            }
        }
        Self(motions)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The product of `vector` with each mode, or with its second-order part.
    fn products(&self, halo: &Halo, order: usize, vector: &[f64]) -> Vec<f64> {
        let product = |motion: &Mode| match &motion.unknowns {
            None => halo.own_total([&motion.values[order], vector], |[x, y]| x * y),
            Some(unknowns) => {
                let entries = unknowns.iter().zip(&motion.values[order]);
                let own = entries.filter(|entry| halo.owns(*entry.0));
                own.map(|(&unknown, value)| value * vector[unknown]).sum()
            }
        };
        let mut products: Vec<f64> = self.0.iter().map(product).collect();
        halo.comm.sum(&mut products);
        products
    }

    /// Adds an amount of each mode to `vector`.
    pub(crate) fn add_to(&self, vector: &mut [f64], amounts: impl IntoIterator<Item = f64>) {
        for (motion, amount) in self.0.iter().zip(amounts) {
            match &motion.unknowns {
                _ if amount == 0.0 => {}
                None => vector::axpy(vector, amount, &motion.values[0]),
                Some(unknowns) => (unknowns.iter().zip(&motion.values[0]))
                    .for_each(|(&unknown, value)| vector[unknown] += amount * value),
            }
        }
    }

    /// Projects the modes out of `vector`, and returns how much of each there was.
    pub(crate) fn remove_from(&self, halo: &Halo, vector: &mut [f64]) -> Vec<f64> {
        let amounts = self.products(halo, 0, vector);
        self.add_to(vector, amounts.iter().map(|amount| -amount));
        amounts
    }

    /// How much of each mode `vector` has.
    pub(crate) fn components(&self, halo: &Halo, vector: &[f64]) -> Vec<f64> {
        self.products(halo, 0, vector)
    }

    /// The stiffness that dead `forces` give each mode.
    pub(crate) fn stiffnesses(&self, halo: &Halo, forces: &[f64]) -> Vec<f64> {
        self.products(halo, 1, forces)
    }

    /// Describes a mode along which `forces` exceed `bound`, if there is one.
    pub(crate) fn driven(&self, body: &Body, forces: &[f64], bound: f64) -> Option<String> {
        let amounts = self.products(&body.halo, 0, forces);
        let driven = amounts.iter().position(|amount| amount.abs() > bound)?;
        Some(self.0[driven].describe(body.dimension()))
    }

    /// The same modes, restricted to the sorted `unknowns` and orthonormalised again. Forces on
    /// those unknowns are in equilibrium once these modes are projected out of them.
    pub(crate) fn confined_to(self, halo: &Halo, unknowns: &[usize], len: usize) -> Self {
        let mut confined = Self::default();
        for motion in self.0 {
            let (mut whole, mut values) = (vec![0.0; len], vec![0.0; len]);
            let single = Self(vec![motion]);
            single.add_to(&mut whole, [1.0]);
            unknowns.iter().for_each(|&n| values[n] = whole[n]);
            confined.remove_from(halo, &mut values);
            let norm = halo.norm(&values);
            let restricted = |motion: Mode| Mode {
                values: [1.0 / norm, 0.0]
                    .map(|scale| unknowns.iter().map(|&n| scale * values[n]).collect()),
                unknowns: Some(unknowns.to_vec()),
                ..motion
            };
            (confined.0).extend(
                single
                    .0
                    .into_iter()
                    .filter(|_| norm > VANISHING_NORM)
                    .map(restricted),
            );
        }
        confined
    }
}

/// The component along `axis` of a unit `mode`, as its factors on one and on the three of the arm.
fn polynomial(dimension: usize, mode: usize, axis: usize) -> Vector4<f64> {
    let at = |arm: [f64; 3]| rigid_motion(dimension, mode, arm)[axis];
    let [x, y, z] = [0, 1, 2].map(|a| at(Vector3::ith(a, 1.0).into()) - at([0.0; 3]));
    Vector4::new(at([0.0; 3]), x, y, z)
}

/// The projection onto the coordinates that `held` does not resist.
fn null_projector(held: DMatrix<f64>) -> DMatrix<f64> {
    let eigen = held.symmetric_eigen();
    let is_null = |&n: &usize| eigen.eigenvalues[n] <= NULL_EIGENVALUE * eigen.eigenvalues.amax();
    let null: Vec<usize> = (0..eigen.eigenvalues.len()).filter(is_null).collect();
    let basis = eigen.eigenvectors.select_columns(&null);
    &basis * basis.transpose()
}

/// A basis of the range of `projector` that is orthonormal under `gram`. Projecting the unit modes
/// in turn keeps translations apart from rotations.
fn orthonormal(projector: &DMatrix<f64>, gram: &DMatrix<f64>, points: usize) -> Vec<DVector<f64>> {
    let mut basis: Vec<DVector<f64>> = Vec::new();
    for column in projector.column_iter() {
        let mut coordinates = column.into_owned();
        for earlier in &basis {
            coordinates -= earlier * (gram * earlier).dot(&coordinates);
        }
        let square = (gram * &coordinates).dot(&coordinates);
        if square > DEPENDENT * points as f64 {
            basis.push(coordinates / square.sqrt());
        }
    }
    basis
}

impl Mode {
    /// What can move and how, as in "the body is free to move along y".
    fn describe(&self, d: usize) -> String {
        let what = self.points.map_or_else(
            || "the body".to_owned(),
            |points| {
                format!(
                    "a piece of {points} point(s) around {}",
                    describe(&self.centre[..d])
                )
            },
        );
        let turns = self
            .coordinates
            .iter()
            .skip(d)
            .any(|spin| spin.abs() > NEGLIGIBLE_ROTATION * self.coordinates.amax());
        match (turns, d) {
            (false, _) => format!(
                "{what} is free to move along {}",
                AXES[self.coordinates.iamax()]
            ),
            (true, 2) => format!("{what} is free to rotate about z"),
            (true, _) => format!(
                "{what} is free to rotate about {}",
                AXES[self.coordinates.rows(3, 3).iamax()]
            ),
        }
    }
}
