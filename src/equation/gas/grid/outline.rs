//! The outline of a solid: closed loops through the faces at which its cells are not joined.
//!
//! Both faces of a crack belong to it, and coincide until the crack opens.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::geometry::{JoinedCells, Obstacle};

/// The outward normals of a cell's faces, anticlockwise.
const NORMALS: [[isize; 2]; 4] = [[1, 0], [0, 1], [-1, 0], [0, -1]];

/// A corner is a part of a staircase if the outline turns back within so many faces.
const LONGEST_RISER: usize = 2;

/// Passes of the filter (1, 2, 1) / 4 over a staircase, which then spans about two faces either way.
const SMOOTHING_PASSES: usize = 8;

pub(super) fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub(super) fn minus(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] - b[0], a[1] - b[1]]
}

/// The point at this `fraction` of the way from one of `ends` to the other.
pub(super) fn between(ends: [[f64; 2]; 2], fraction: f64) -> [f64; 2] {
    [0, 1].map(|a| ends[0][a] + fraction * (ends[1][a] - ends[0][a]))
}

/// A face of the outline where it is now, with the solid on its left.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Segment {
    /// The point of the solid whose cell has this face.
    pub(super) point: usize,
    pub(super) ends: [[f64; 2]; 2],
    pub(super) velocities: [[f64; 2]; 2],
    pub(super) length: f64,
    /// Out of the solid.
    pub(super) normal: [f64; 2],
}

/// A face, and the vertex at its end.
#[derive(Clone, Debug)]
struct Face {
    point: usize,
    /// The face that starts at the vertex.
    next: usize,
    /// The points that are joined around the vertex, `point` first: one at a convex corner, two where
    /// the outline is straight, three at a concave corner, and four at a crack's tip.
    around: [usize; 4],
    count: usize,
    /// In cells of the lattice, at rest.
    vertex: [f64; 2],
    is_crack: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Outline {
    pub(super) revision: usize,
    faces: Vec<Face>,
    pub(super) segments: Vec<Segment>,
}

fn index(cells: &JoinedCells, point: usize) -> [isize; 2] {
    [0, 1].map(|a| cells.indices[point][a] as isize)
}

fn beyond(cells: &JoinedCells, point: usize, face: usize) -> [isize; 2] {
    [0, 1].map(|a| index(cells, point)[a] + NORMALS[face][a])
}

/// The point that is joined to this face. The loops close only if joints are mutual and within the box.
fn joined(cells: &JoinedCells, point: usize, face: usize) -> Option<usize> {
    let (axis, side) = (face % 2, usize::from(face < 2));
    let other = cells.joined[point][axis][side]? as usize;
    let is_mutual = cells.joined[other][axis][1 - side] == Some(point as u32);
    (is_mutual && index(cells, other) == beyond(cells, point, face)).then_some(other)
}

impl Outline {
    pub(super) fn new(cells: &JoinedCells) -> Self {
        let all = (0..cells.joined.len()).flat_map(|point| (0..4).map(move |face| (point, face)));
        let bare: Vec<_> = all
            .filter(|&(point, face)| joined(cells, point, face).is_none())
            .collect();
        let numbers: FxHashMap<_, _> = bare.iter().copied().zip(0..).collect();
        let occupied: FxHashSet<_> = bare.iter().map(|face| index(cells, face.0)).collect();
        let face = |&(point, face): &(usize, usize)| {
            let (mut around, mut count, mut turned) = ([point; 4], 1, (face + 1) % 4);
            while let Some(other) = joined(cells, around[count - 1], turned).filter(|_| count < 4) {
                (around[count], count, turned) = (other, count + 1, (turned + 3) % 4);
            }
            let corner = |a: usize| 0.5 * (NORMALS[face][a] + NORMALS[(face + 1) % 4][a]) as f64;
            Face {
                point,
                next: numbers[&(around[count - 1], turned)],
                around,
                count,
                vertex: [0, 1].map(|a| index(cells, point)[a] as f64 + corner(a)),
                is_crack: occupied.contains(&beyond(cells, point, face)),
            }
        };
        let mut faces: Vec<Face> = bare.iter().map(face).collect();
        smooth(&mut faces);
        Self {
            revision: cells.revision,
            segments: vec![Segment::default(); faces.len()],
            faces,
        }
    }

    /// Puts the outline where the solid will be after this `delay`.
    pub(super) fn place(&mut self, solid: &Obstacle, cells: &JoinedCells, delay: f64) {
        for (n, face) in self.faces.iter().enumerate() {
            let (mut position, mut velocity) = ([0.0; 2], [0.0; 2]);
            for &point in &face.around[..face.count] {
                let offset = minus(face.vertex, index(cells, point).map(|i| i as f64));
                let [along, across] = cell_edges(solid, cells, point);
                for a in 0..2 {
                    position[a] += solid.positions[point][a] + dot(offset, [along[a], across[a]]);
                    velocity[a] += solid.velocities[point][a] / face.count as f64;
                }
            }
            let position = [0, 1].map(|a| position[a] / face.count as f64 + delay * velocity[a]);
            self.segments[n].point = face.point;
            for (segment, end) in [(n, 1), (face.next, 0)] {
                self.segments[segment].ends[end] = position;
                self.segments[segment].velocities[end] = velocity;
            }
        }
        for segment in &mut self.segments {
            let along = minus(segment.ends[1], segment.ends[0]);
            segment.length = dot(along, along).sqrt();
            segment.normal =
                [along[1], -along[0]].map(|c| c / segment.length.max(f64::MIN_POSITIVE));
        }
    }
}

/// The edges of a point's cell as it is now. Along an axis without joints, the cell stays square.
fn cell_edges(solid: &Obstacle, cells: &JoinedCells, point: usize) -> [[f64; 2]; 2] {
    let edge = |axis: usize| {
        let ends = [axis + 2, axis].map(|face| joined(cells, point, face));
        let count = ends.iter().flatten().count();
        let [low, high] = ends.map(|end| solid.positions[end.unwrap_or(point)]);
        (count > 0).then(|| [0, 1].map(|a| (high[a] - low[a]) / count as f64))
    };
    match (edge(0), edge(1)) {
        (Some(along), Some(across)) => [along, across],
        (Some([x, y]), None) => [[x, y], [-y, x]],
        (None, Some([x, y])) => [[y, -x], [x, y]],
        (None, None) => [[cells.spacing, 0.0], [0.0, cells.spacing]],
    }
}

/// Turns the staircases of a curved or slanted surface into curves. True corners stay, and so do cracks,
/// whose two faces must go on fitting each other.
fn smooth(faces: &mut [Face]) {
    let mut previous = vec![0; faces.len()];
    (0..faces.len()).for_each(|n| previous[faces[n].next] = n);
    let turn = |n: usize| 2 - faces[n].count as isize;
    let turns_back = |from: usize, step: &dyn Fn(usize) -> usize| {
        let onward = std::iter::successors(Some(step(from)), |&n| Some(step(n)));
        let mut turns = onward.take(LONGEST_RISER).map(turn);
        turns.find(|&turn| turn != 0) == Some(-turn(from))
    };
    let is_free = |&n: &usize| {
        let is_stair = || turns_back(n, &|n| faces[n].next) || turns_back(n, &|n| previous[n]);
        !faces[n].is_crack && !faces[faces[n].next].is_crack && (turn(n) == 0 || is_stair())
    };
    let free: Vec<usize> = (0..faces.len()).filter(is_free).collect();
    let filtered = |mut x: Vec<[f64; 2]>| {
        let mut old = x.clone();
        for _ in 0..SMOOTHING_PASSES {
            old.copy_from_slice(&x);
            for &n in &free {
                let middle = between([old[previous[n]], old[faces[n].next]], 0.5);
                x[n] = between([old[n], middle], 0.5);
            }
        }
        x
    };
    // The second filtering measures how much the first has shrunk the curves.
    let once = filtered(faces.iter().map(|face| face.vertex).collect());
    let twice = filtered(once.clone());
    for n in free {
        faces[n].vertex = between([twice[n], once[n]], 2.0);
    }
}
