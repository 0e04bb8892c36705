//! The rigid-body modes of a body's fragments: the translations and rotations that no support
//! prevents.

use super::loading::loads::AXES;
use crate::geometry::{Body, describe};
use crate::linear::dense::{rigid_count, rigid_motion};
use crate::parallel::Halo;
use nalgebra::{DMatrix, DVector};

/// The supports do not resist a mode whose eigenvalue is below this fraction of the largest: it is
/// rounding.
const NULL_EIGENVALUE: f64 = 1e-12;
/// A mode whose mean square falls below this when it is orthogonalised depends on the earlier ones.
const DEPENDENT: f64 = 1e-12;
/// A unit mode that keeps less than this norm on some unknowns does not move them independently.
const VANISHING_NORM: f64 = 1e-9;
/// A mode with less than this fraction of rotation is described as a translation.
const NEGLIGIBLE_ROTATION: f64 = 1e-6;

/// Orthonormal rigid-body modes that move no prescribed unknown.
#[derive(Clone, Debug, Default)]
pub(crate) struct RigidBodyModes(Vec<Mode>);

#[derive(Clone, Debug)]
struct Mode {
    /// Each unknown that moves, with its displacement to first order and to second order. Dead
    /// loads resist a rotation through the second.
    entries: Vec<(usize, [f64; 2])>,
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
                    let counts = |&&slot: &&usize| {
                        (free[a * body.slots() + slot] == 0.0) == held && halo.owns(slot)
                    };
                    for arm in piece
                        .slots
                        .iter()
                        .filter(counts)
                        .map(|&slot| arm(piece, slot))
                    {
                        let row: [f64; 6] =
                            std::array::from_fn(|mode| rigid_motion(d, mode % m, arm)[a]);
                        for (sums, factor) in sums.chunks_mut(m).zip(row) {
                            sums.iter_mut()
                                .zip(row)
                                .for_each(|(sum, entry)| *sum += factor * entry);
                        }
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
        let mut motions = Vec::new();
        for ((piece, projector), gram) in unconstrained
            .iter()
            .zip(projectors)
            .zip(products(&unconstrained, false))
        {
            for coordinates in orthonormal(&projector, &gram, piece.points) {
                let displace = |first: usize, arm: [f64; 3]| {
                    (first..m).fold([0.0; 3], |sum, mode| {
                        [0, 1, 2]
                            .map(|a| sum[a] + coordinates[mode] * rigid_motion(d, mode, arm)[a])
                    })
                };
                let mut entries = Vec::with_capacity(d * piece.slots.len());
                for &slot in piece.slots {
                    let shift = displace(0, arm(piece, slot));
                    let curvature = displace(d, shift);
                    let unknowns = (0..d).map(|a| {
                        (
                            a * body.slots() + slot,
                            [shift[a], curvature[a] / piece.size],
                        )
                    });
                    entries.extend(unknowns.filter(|entry| free[entry.0] != 0.0));
                }
                let points = (pieces.len() > 1).then_some(piece.points);
                motions.push(Mode {
                    entries,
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
        let product = |motion: &Mode| {
            let own = motion.entries.iter().filter(|entry| halo.owns(entry.0));
            own.map(|(unknown, values)| values[order] * vector[*unknown])
                .sum()
        };
        let mut products: Vec<f64> = self.0.iter().map(product).collect();
        halo.comm.sum(&mut products);
        products
    }

    /// Adds an amount of each mode to `vector`.
    pub(crate) fn add_to(&self, vector: &mut [f64], amounts: impl IntoIterator<Item = f64>) {
        for (motion, amount) in self.0.iter().zip(amounts) {
            motion
                .entries
                .iter()
                .for_each(|(unknown, values)| vector[*unknown] += amount * values[0]);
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
        for mut motion in self.0 {
            let mut values = vec![0.0; len];
            motion
                .entries
                .retain(|entry| unknowns.binary_search(&entry.0).is_ok());
            motion
                .entries
                .iter()
                .for_each(|(unknown, own)| values[*unknown] = own[0]);
            confined.remove_from(halo, &mut values);
            let norm = halo.norm(&values);
            if norm > VANISHING_NORM {
                motion
                    .entries
                    .iter_mut()
                    .for_each(|(unknown, own)| own[0] = values[*unknown] / norm);
                confined.0.push(motion);
            }
        }
        confined
    }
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
