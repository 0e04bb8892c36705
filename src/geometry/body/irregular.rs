//! Points moved off the sites of a lattice, so that a crack finds no rows to follow.
//!
//! Each point is thrown at random, and then close points push each other apart for a few sweeps.
//! That evens out their density, as Lloyd's algorithm would, and ends long before they crystallise.
//! Only arithmetic and square roots are used, which every platform rounds alike. Every process
//! moves all points, as it holds all of a cloud.

use super::domain::Keep;
use super::surface::sides;
use super::{Domain, Lattice};
use crate::geometry::{CellList, Site, crack::Cutter, facet::Facet, random};
use crate::parallel;
use nalgebra::Vector3;

type Vector = Vector3<f64>;

/// The radius of the ball that a point is thrown into, in spacings. In 2D and 3D this leaves under
/// 1% of the lattice's Bragg peaks.
const THROW: f64 = 0.8;
/// The farthest that a point gets from its site, in spacings, so that sets keep their shape.
pub(super) const FARTHEST: f64 = 1.1;
/// Points repel within this many spacings: just beyond the neighbours in a close packing.
const RANGE: f64 = 1.2;
/// A sweep moves a point by this fraction of each overlap. From about 0.45 on, it overshoots.
const RELAXATION: f64 = 0.35;
/// Enough to part the closest pairs by about 0.7 spacings.
const SWEEPS: usize = 12;
/// The fractions of a move that are tried, until one is allowed.
const BACKTRACKING: [f64; 3] = [1.0, 0.5, 0.25];
/// Points per parallel task.
const CHUNK: usize = 4096;

/// The cells of a lattice that are kept, and which of their faces are exposed.
pub(super) struct Cells {
    lattice: Lattice,
    /// For each cell of the box that is kept, a bit for each of its [`sides`].
    exposed: Vec<Option<u8>>,
    /// The [`Domain::label`] of each cell. It is empty if the domain is not divided.
    labels: Vec<u32>,
}

impl Cells {
    /// A face is exposed if the lattice would have no bond through it.
    pub(super) fn new(lattice: Lattice, domain: &Domain) -> Self {
        let keep = domain.keep.as_deref();
        let mut exposed = vec![None; lattice.cells.iter().product()];
        let mut labels = vec![0; exposed.len() * usize::from(domain.is_divided())];
        parallel::fill(&mut labels, CHUNK, |index| {
            let site = lattice.site_of(index);
            match keep.is_none_or(|keep| keep(site.position)) {
                true => domain.label(&site) as u32,
                false => 0,
            }
        });
        parallel::fill(&mut exposed, CHUNK, |index| {
            let kept = |axis: usize, quarters: isize| {
                let mut cell = lattice.cell(index).map(|n| n as f64);
                cell[axis] += quarters as f64 / 4.0;
                keep.is_none_or(|keep| keep(lattice.position(cell)))
            };
            let bit = |(number, (axis, side))| {
                let bonded = (lattice.neighbour(index, axis, side))
                    .is_some_and(|other| labels.get(other) == labels.get(index))
                    && (1..=4).all(|quarters| kept(axis, side * quarters));
                u8::from(!bonded) << number
            };
            kept(0, 0).then(|| sides(lattice.dimension).enumerate().map(bit).sum())
        });
        Self {
            lattice,
            exposed,
            labels,
        }
    }

    pub(super) fn is_kept(&self, index: usize) -> bool {
        self.exposed[index].is_some()
    }

    /// The number of those that are kept.
    pub(super) fn kept(&self) -> usize {
        self.exposed.iter().flatten().count()
    }

    /// The axis and the sign of each exposed face of the cell with `index`.
    pub(super) fn exposed_sides(&self, index: usize) -> impl Iterator<Item = (usize, isize)> {
        let bits = self.exposed[index].unwrap_or(0);
        let numbered = sides(self.lattice.dimension).enumerate();
        numbered.filter_map(move |(number, side)| (bits >> number & 1 == 1).then_some(side))
    }

    /// The exposed faces inside the box. No bond can reach those on its walls.
    pub(super) fn inner_facets(&self) -> Vec<Facet> {
        let (lattice, mut facets) = (&self.lattice, Vec::new());
        for index in 0..self.exposed.len() {
            for (axis, side) in self.exposed_sides(index) {
                if lattice.neighbour(index, axis, side).is_some() {
                    let corners = lattice.face_corners(index, axis, side);
                    facets.extend(Facet::cover(&corners, Vector::ith(axis, side as f64)));
                }
            }
        }
        facets
    }

    /// The points, in ascending order of index. None has left `keep` or crossed one of `cracks`.
    pub(super) fn scatter(&self, seed: u64, keep: Option<&Keep>, cracks: &[Cutter]) -> Vec<Site> {
        let kept = (0..self.exposed.len()).filter(|&index| self.is_kept(index));
        let homes: Vec<Site> = kept.map(|index| self.lattice.site_of(index)).collect();
        let advance = |point: usize, from: [f64; 3], step: Vector| {
            let home = &homes[point];
            let step = step.component_mul(&self.free_axes(home.index));
            let offset = Vector::from(from) - Vector::from(home.position);
            let farthest = FARTHEST * self.lattice.spacing;
            let mut tried = BACKTRACKING.iter().map(|&fraction| {
                let offset = (offset + step * fraction).cap_magnitude(farthest);
                (Vector::from(home.position) + offset).into()
            });
            let allowed = |x: &[f64; 3]| {
                self.is_like(home.index, *x)
                    && keep.is_none_or(|keep| keep(*x))
                    && (cracks.iter()).all(|crack| crack.crossing(home.position, *x).is_none())
            };
            tried.find(allowed).unwrap_or(from)
        };
        let mut positions = vec![[0.0; 3]; homes.len()];
        parallel::fill(&mut positions, CHUNK, |point| {
            let Site { index, position } = homes[point];
            advance(point, position, self.throw(seed, index))
        });
        let range = RANGE * self.lattice.spacing;
        for _ in 0..SWEEPS {
            let before = positions.clone();
            let neighbours = CellList::of_positions(before.clone(), 2.0 * range);
            parallel::fill(&mut positions, CHUNK, |point| {
                let x = before[point];
                advance(point, x, RELAXATION * overlap(&neighbours, x, range))
            });
        }
        let moved = homes.iter().zip(positions);
        moved
            .map(|(home, position)| Site { position, ..*home })
            .collect()
    }

    /// One along the axes that a cell's point may move along, and zero along the others.
    ///
    /// A point on a flat face of a 3D body moves within it, since that face has rows of its own.
    /// The rest of the outline stays, and with it the supports and loads that are placed there.
    fn free_axes(&self, index: usize) -> Vector {
        let mut free = Vector::from_fn(|a, _| f64::from(a < self.lattice.dimension));
        (self.exposed_sides(index)).for_each(|(axis, _)| free[axis] = 0.0);
        match self.exposed[index] == Some(0) || free.sum() == 2.0 {
            true => free,
            false => Vector::zeros(),
        }
    }

    /// Whether `x` is in a cell with the same body and exposed faces as that with `index`. So inner
    /// points stay inside, and those on a face stay on it.
    fn is_like(&self, index: usize, x: [f64; 3]) -> bool {
        (self.lattice.index_at(x)).is_some_and(|other| {
            self.exposed[other] == self.exposed[index]
                && self.labels.get(other) == self.labels.get(index)
        })
    }

    /// A vector drawn evenly from the ball of radius [`THROW`], by rejection from its cube.
    fn throw(&self, seed: u64, index: usize) -> Vector {
        let dimension = self.lattice.dimension;
        let mut draw = index;
        loop {
            let vector = Vector::from_fn(|a, _| match a < dimension {
                true => 2.0 * random::uniform(seed, 3 * draw + a) - 1.0,
                false => 0.0,
            });
            if vector.norm_squared() <= 1.0 {
                return vector * (THROW * self.lattice.spacing);
            }
            draw += self.exposed.len();
        }
    }
}

/// The sum, over the points within `range` of `x`, of the move that would put `x` out of it.
fn overlap(points: &CellList, x: [f64; 3], range: f64) -> Vector {
    let mut sum = Vector::zeros();
    points.for_each_within(x, range, |_, towards| {
        let towards = Vector::from(towards);
        let distance = towards.norm();
        if distance > 0.0 {
            sum -= towards * (range / distance - 1.0);
        }
    });
    sum
}
