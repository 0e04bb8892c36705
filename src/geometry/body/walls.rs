//! The faces of a body that a bond may not pass: its free surface, and the lips of seams.
//!
//! A bond that leaves the body comes back through a face that looks at its start. So only those
//! faces are tested, and a convex body has none. To settle bonds through nodes and edges, of which
//! a structured mesh has many, two copies are tested, shifted a little to either side.

use crate::geometry::{
    CellList,
    crack::Crossing,
    facet::{Facet, SKEW},
};
use nalgebra::Vector3;
use std::collections::BTreeMap;

type Vector = Vector3<f64>;

/// The copies' shift over the bond's length: more than rounding in single precision moves a node.
const SHIFT: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Wall {
    pub facet: Facet,
    /// Whether the body goes on behind it, with no gap.
    pub is_seam: bool,
}

/// What is in the way of a bond.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Obstacle {
    Gap,
    Seam(Crossing),
}

/// Walls, sorted by size so that the large ones of a graded mesh widen no search for small ones.
pub(super) struct Walls(Vec<SizeClass>);

struct SizeClass {
    walls: Vec<Wall>,
    centres: CellList,
    /// The farthest that a corner is from its wall's centre.
    radius: f64,
}

impl Walls {
    /// `horizon` is a typical one.
    pub(super) fn new(walls: impl IntoIterator<Item = Wall>, horizon: f64) -> Self {
        let radius = |wall: &Wall| wall.facet.reach_from(&wall.facet.centre());
        let mut classes = BTreeMap::<_, Vec<_>>::new();
        for wall in walls {
            let octave = radius(&wall).log2().floor() as i32;
            classes.entry(octave).or_default().push(wall);
        }
        let class = |walls: Vec<Wall>| {
            let centres = walls.iter().map(|wall| wall.facet.centre().into());
            SizeClass {
                centres: CellList::of_positions(centres.collect(), horizon),
                radius: walls.iter().map(radius).fold(0.0, f64::max),
                walls,
            }
        };
        Self(classes.into_values().map(class).collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The walls that look at `x`, and that a bond from there could meet if at most `reach` long.
    pub(super) fn facing(&self, x: [f64; 3], reach: f64) -> Vec<&Wall> {
        let (reach, mut found) = (reach * (1.0 + 2.0 * SHIFT), Vec::new());
        for class in &self.0 {
            (class.centres).for_each_within(x, reach + class.radius, |number, _| {
                let wall = &class.walls[number];
                if wall.facet.height(&x.into()) > 0.0 {
                    found.push(wall);
                }
            });
        }
        found
    }
}

/// What the bond between `ends` meets, given the walls that are `facing` the first of them.
pub(super) fn obstacle(
    facing: &[&Wall],
    ends: [[f64; 3]; 2],
    dimension: usize,
) -> Option<Obstacle> {
    let [from, to] = ends.map(Vector::from);
    let aside = (to - from).cross(&if dimension == 3 { SKEW } else { Vector::z() });
    let shift = aside.try_normalize(0.0).unwrap_or_default() * (SHIFT * (to - from).norm());
    let (mut gaps, mut seams) = ([0; 2], [0; 2]);
    for (copy, shift) in [shift, -shift].into_iter().enumerate() {
        let (from, to) = (from + shift, to + shift);
        for wall in facing.iter().filter(|w| w.facet.is_entered(&from, &to)) {
            let count = if wall.is_seam { &mut seams } else { &mut gaps };
            count[copy] += 1;
        }
    }
    match (gaps, seams[0] + seams[1]) {
        _ if !gaps.contains(&0) => Some(Obstacle::Gap),
        // At most it touches a corner of the surface.
        (_, 0) => None,
        ([0, 0], 1) => Some(Obstacle::Seam(Crossing::Tip)),
        _ => Some(Obstacle::Seam(Crossing::Interior)),
    }
}
