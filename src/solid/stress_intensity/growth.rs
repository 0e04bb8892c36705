//! What damage has done to a solid, and the path along which a crack has grown through it.

use super::{Vector, lifted, position};
use crate::geometry::CellList;
use crate::geometry::bonds::{Bond, LANES};
use crate::solid::Solid;
use crate::solid::kernel::BondField;

/// A bond with less than this fraction of its stiffness marks the path of a crack.
const BROKEN: f64 = 0.1;
/// Only bonds up to this many point sizes long do, since those cross it near their middles.
const SHORT: f64 = 1.5;
/// A point whose bonds have lost more than this fraction of their stiffness is no longer elastic.
const SOFTENED: f64 = 0.02;
/// A step along a crack goes to the mean of the marks that lie within the second of these many
/// horizons, and more than the first ahead. It can turn by 70 degrees.
const STRIDE: [f64; 2] = [0.5, 1.5];

/// The fraction of its stiffness that each bond keeps in the accepted state.
pub(super) struct Integrity<'a> {
    solid: &'a Solid,
    weakened: Option<BondField>,
}

impl<'a> Integrity<'a> {
    pub(super) fn new(solid: &'a Solid, displacement: &[f64]) -> Self {
        let weakened = solid.weakened(&solid.springs, displacement, 0.0);
        Self { solid, weakened }
    }

    pub(super) fn of(&self, slot: usize, bond: &Bond) -> f64 {
        let Solid {
            history,
            body,
            springs,
            ..
        } = self.solid;
        let by_model = (self.weakened.as_ref().filter(|_| springs.at(bond) > 0.0))
            .map_or(1.0, |weakened| weakened.at(bond) / springs.at(bond));
        by_model * history.accepted(slot, bond, body)
    }

    fn is_whole(&self, slot: usize) -> bool {
        self.weakened.is_none() && self.solid.history.damage(slot / LANES).is_none()
    }
}

/// The same on every process.
pub(super) struct Growth {
    /// The points that are softened, and those that have yielded.
    pub softened: Vec<Vector>,
    pub yielded: Vec<Vector>,
    /// The middles of the short bonds that are broken, with their number.
    marks: Option<(CellList, usize)>,
}

impl Growth {
    pub(super) fn new(integrity: &Integrity, displacement: &[f64]) -> Self {
        let (solid, body) = (integrity.solid, &integrity.solid.body);
        let [mut softened, mut yielded, mut marks] = [(); 3].map(|()| Vec::new());
        for slot in body.occupied().filter(|&slot| !integrity.is_whole(slot)) {
            let (mut lost, mut count) = (0.0, 0.0);
            for bond in body.bonds.family(slot) {
                let left = integrity.of(slot, &bond);
                (lost, count) = (lost + 1.0 - left, count + 1.0);
                if left < BROKEN && bond.length < SHORT * body.sizes[slot] {
                    marks.push(lifted(
                        0.5 * (position(body, slot) + position(body, bond.far)),
                    ));
                }
            }
            softened.extend((lost > SOFTENED * count).then(|| body.position(slot)));
        }
        if (solid.composition.entries.iter()).any(|material| material.is_plastic()) {
            let strains = solid
                .describe(displacement)
                .plastic_strain
                .unwrap_or_default();
            let points = body.occupied().zip(strains).filter(|point| point.1 > 0.0);
            yielded.extend(points.map(|(slot, _)| body.position(slot)));
        }
        let [softened, yielded, marks] =
            [softened, yielded, marks].map(|own| body.halo.comm.all(own).concat());
        let flat = |points: Vec<[f64; 3]>| points.iter().map(|x| Vector::new(x[0], x[1])).collect();
        let count = marks.len();
        Self {
            softened: flat(softened),
            yielded: flat(yielded),
            marks: (count > 0).then(|| (CellList::of_positions(marks, body.horizons[0]), count)),
        }
    }

    /// The corners of a crack's path, from its drawn `ends` to where the second of them is now.
    /// `horizon` gives the one at a position.
    pub(super) fn path(&self, ends: [Vector; 2], horizon: impl Fn(Vector) -> f64) -> Vec<Vector> {
        let mut path = ends.to_vec();
        let Some((marks, count)) = &self.marks else {
            return path;
        };
        let (mut tip, mut way) = (ends[1], (ends[1] - ends[0]).normalize());
        // Bounded, for a crack that runs in a circle.
        for _ in 0..*count {
            let [least, most] = STRIDE.map(|horizons| horizons * horizon(tip));
            let (mut sum, mut ahead, mut farthest) = (Vector::zeros(), 0.0, 0.0f64);
            marks.for_each_within(lifted(tip), most, |_, [x, y, _]| {
                let (offset, along) = (Vector::new(x, y), x * way.x + y * way.y);
                if along > least {
                    (sum, ahead) = (sum + offset, ahead + 1.0);
                }
                farthest = farthest.max(along);
            });
            if ahead == 0.0 {
                path.extend((farthest > 0.0).then(|| tip + way * farthest));
                break;
            }
            (tip, way) = (tip + sum / ahead, sum.normalize());
            path.push(tip);
        }
        path
    }
}
