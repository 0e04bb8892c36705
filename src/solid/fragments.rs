//! The pieces that a body is in, and the rigid motions that nothing keeps them from.

use super::history::History;
use super::loads::AXES;
use crate::geometry::bonds::{LANES, lanes_in};
use crate::geometry::{Body, describe};
use crate::linear::dense::{rigid_count, rigid_motion};
use nalgebra::{DMatrix, DVector};
use std::collections::BTreeMap;

/// A rigid motion of one piece that moves no held unknown.
#[derive(Clone, Debug)]
pub(crate) struct FreeMotion {
    /// The unknowns that move, and by how much. Its norm is one.
    entries: Vec<(usize, f64)>,
    /// For a rotation, how each entry changes to second order: this is where dead loads resist it.
    curvature: Vec<f64>,
    /// The translation and the rotation that it is made of.
    coordinates: DVector<f64>,
    points: usize,
    centre: [f64; 3],
}

impl FreeMotion {
    pub(crate) fn dot(&self, vector: &[f64]) -> f64 {
        self.entries
            .iter()
            .map(|&(unknown, value)| value * vector[unknown])
            .sum()
    }

    pub(crate) fn add_to(&self, vector: &mut [f64], amount: f64) {
        self.entries
            .iter()
            .for_each(|&(unknown, value)| vector[unknown] += amount * value);
    }

    /// Takes this motion out of `vector`, and returns how much of it there was.
    pub(crate) fn remove_from(&self, vector: &mut [f64]) -> f64 {
        let amount = self.dot(vector);
        self.add_to(vector, -amount);
        amount
    }

    /// The size of the stiffness that dead `forces` give this motion.
    pub(crate) fn stiffness(&self, forces: &[f64]) -> f64 {
        self.entries
            .iter()
            .zip(&self.curvature)
            .map(|(entry, curvature)| curvature * forces[entry.0])
            .sum::<f64>()
            .abs()
    }

    /// What can move and how, as in "the body is free to move along y".
    pub(crate) fn describe(&self, body: &Body) -> String {
        let d = body.dimension();
        let what = match self.points {
            points if points == body.points.len() => "the body".to_owned(),
            points => format!(
                "a piece of {points} point(s) around {}",
                describe(&self.centre[..d])
            ),
        };
        let turns = self
            .coordinates
            .iter()
            .skip(d)
            .any(|spin| spin.abs() > 1e-6 * self.coordinates.amax());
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

/// Orthonormal free motions of all the pieces that unbroken bonds hold together.
pub(super) fn free_motions(
    body: &Body,
    history: &History,
    free: &[f64],
    position: impl Fn(usize) -> [f64; 3],
) -> Vec<FreeMotion> {
    let mut sets = pieces(body, history);
    let mut pieces = BTreeMap::<_, Vec<usize>>::new();
    body.occupied()
        .for_each(|slot| pieces.entry(sets.find(slot)).or_default().push(slot));
    pieces
        .values()
        .flat_map(|piece| motions_of(body, piece, free, &position))
        .collect()
}

struct DisjointSets(Vec<u32>);

impl DisjointSets {
    fn find(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    /// Returns whether the two were apart.
    fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b) as u32;
        a != b
    }
}

fn pieces(body: &Body, history: &History) -> DisjointSets {
    let bonds = &body.bonds;
    let (mut sets, mut count) = (
        DisjointSets((0..body.slots() as u32).collect()),
        body.points.len(),
    );
    // Nearest neighbours nearly always join everything, and are few.
    for reach in [1.01 * body.sizes[0], f64::INFINITY] {
        for block in (0..bonds.blocks()).take_while({
            let apart = count > 1;
            move |_| apart
        }) {
            let wear = history.wear(block);
            for (n, packet) in bonds
                .packets(block)
                .enumerate()
                .filter(|&(_, packet)| bonds.length(packet, 0) <= reach)
            {
                for lane in lanes_in(bonds.masks[packet].uncut) {
                    let (near, far) = (block * LANES + lane, bonds.far(packet, lane));
                    if far < near && wear.is_none_or(|wear| wear[n].accepted.0[lane] > 0.0) {
                        count -= usize::from(sets.join(near, far));
                    }
                }
            }
        }
    }
    sets
}

fn motions_of(
    body: &Body,
    piece: &[usize],
    free: &[f64],
    position: impl Fn(usize) -> [f64; 3],
) -> Vec<FreeMotion> {
    let (d, m, slots) = (
        body.dimension(),
        rigid_count(body.dimension()),
        body.slots(),
    );
    let sum = piece
        .iter()
        .map(|&slot| position(slot))
        .fold([0.0; 3], |sum, x| [0, 1, 2].map(|a| sum[a] + x[a]));
    let (centre, size) = (
        sum.map(|x| x / piece.len() as f64),
        body.sizes[piece[0]] * (piece.len() as f64).powf(1.0 / d as f64),
    );
    let arm = |slot: usize| {
        let x = position(slot);
        [0, 1, 2].map(|a| (x[a] - centre[a]) / size)
    };
    let unknowns = || {
        piece
            .iter()
            .flat_map(|&slot| (0..d).map(move |a| (slot, a)))
    };
    let mut held = DMatrix::zeros(m, m);
    for (slot, a) in unknowns().filter(|&(slot, a)| free[a * slots + slot] == 0.0) {
        let row = DVector::from_fn(m, |mode, _| rigid_motion(d, mode, arm(slot))[a]);
        held.ger(1.0, &row, &row, 1.0);
    }
    let eigen = held.symmetric_eigen();
    let null: Vec<usize> = (0..m)
        .filter(|&n| eigen.eigenvalues[n] <= 1e-12 * eigen.eigenvalues.amax())
        .collect();
    let basis = eigen.eigenvectors.select_columns(&null);
    let projector = &basis * basis.transpose();

    // Projecting the plain motions in turn keeps translations apart from rotations.
    let mut motions: Vec<FreeMotion> = Vec::new();
    for mut coordinates in projector
        .column_iter()
        .map(|column| column.into_owned())
        .filter(|column| column.norm() > 1e-6)
    {
        let displace =
            |coordinates: &DVector<f64>, modes: std::ops::Range<usize>, arm: [f64; 3]| {
                modes.fold([0.0; 3], |sum, mode| {
                    [0, 1, 2].map(|a| sum[a] + coordinates[mode] * rigid_motion(d, mode, arm)[a])
                })
            };
        let values = |coordinates: &DVector<f64>| {
            unknowns()
                .map(|(slot, a)| displace(coordinates, 0..m, arm(slot))[a])
                .collect::<Vec<f64>>()
        };
        for earlier in &motions {
            let overlap: f64 = values(&coordinates)
                .iter()
                .zip(&earlier.entries)
                .map(|(value, entry)| value * entry.1)
                .sum();
            coordinates.axpy(-overlap, &earlier.coordinates, 1.0);
        }
        let norm = values(&coordinates)
            .iter()
            .map(|value| value * value)
            .sum::<f64>()
            .sqrt();
        if norm > 1e-6 * (piece.len() as f64).sqrt() {
            coordinates /= norm;
            let entries = unknowns()
                .zip(values(&coordinates))
                .map(|((slot, a), value)| (a * slots + slot, value * free[a * slots + slot]));
            let curvature = unknowns().map(|(slot, a)| {
                displace(&coordinates, d..m, displace(&coordinates, 0..m, arm(slot)))[a] / size
            });
            let (entries, curvature) = (entries.collect(), curvature.collect());
            motions.push(FreeMotion {
                entries,
                curvature,
                coordinates,
                points: piece.len(),
                centre,
            });
        }
    }
    motions
}
