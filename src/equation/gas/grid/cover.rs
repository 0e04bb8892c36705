//! Which cells a solid covers, and where its outline passes between two cells.
//!
//! Each row and each column of centres is followed through the outline. A wall belongs to the cell that
//! faces it, so a solid that is thinner than a cell still parts the gas.

use super::cells::{Cells, Direction, sign};
use super::outline::{Segment, between};

/// A gap between two walls holds gas once it is this many cells wide.
const NARROWEST_GAP: f64 = 0.5;

/// Lengths that differ by this part of a cell are equal, but for rounding.
pub(super) const ROUNDING: f64 = 1e-6;

/// The outline, where a cell meets it on the way to a neighbour.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wall {
    pub(super) cell: usize,
    pub(super) direction: Direction,
    /// From the cell's centre.
    pub(super) distance: f64,
    /// Out of the solid.
    pub(super) normal: [f64; 2],
    pub(super) velocity: [f64; 2],
}

/// Where a segment crosses a line of centres.
#[derive(Clone, Copy, Debug)]
struct Crossing {
    line: usize,
    at: f64,
    enters: bool,
    normal: [f64; 2],
    velocity: [f64; 2],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Cover {
    /// For each cell: whether its centre lies in the solid, or in too narrow a gap.
    pub(super) covered: Vec<bool>,
    /// For each cell that is not covered: a bit for each direction in which it has a wall.
    pub(super) walled: Vec<u8>,
    pub(super) walls: Vec<Wall>,
    /// The axis, the line and the places of each covered stretch of cells, with the solid's velocity there.
    stretches: Vec<(usize, usize, std::ops::Range<usize>, [f64; 2])>,
    crossings: Vec<Crossing>,
}

impl Cover {
    pub(super) fn update(&mut self, cells: &Cells, segments: &[Segment]) {
        self.covered.clear();
        self.covered.resize(cells.len(), false);
        self.walled.clear();
        self.walled.resize(cells.len(), 0);
        self.walls.clear();
        self.stretches.clear();
        let mut crossings = std::mem::take(&mut self.crossings);
        for axis in 0..2 {
            find_crossings(cells, segments, axis, &mut crossings);
            for line in crossings.chunk_by(|a, b| a.line == b.line) {
                self.follow(cells, axis, line);
            }
        }
        self.crossings = crossings;
        self.walls.retain(|wall| !self.covered[wall.cell]);
        for wall in &self.walls {
            self.walled[wall.cell] |= 1 << wall.direction;
        }
        self.close(cells);
    }

    pub(super) fn has_wall(&self, cell: usize, direction: Direction) -> bool {
        self.walled[cell] & (1 << direction) != 0
    }

    /// The neighbour of an uncovered cell, unless a wall or a side of the grid comes first.
    pub(super) fn linked(&self, cells: &Cells, cell: usize, direction: Direction) -> Option<usize> {
        (cells.beside(cell, direction)).filter(|_| !self.has_wall(cell, direction))
    }

    /// Goes along one line. Counting the loops that it is within lets fragments overlap.
    fn follow(&mut self, cells: &Cells, axis: usize, crossings: &[Crossing]) {
        let (along, line) = (&cells.axes[axis], crossings[0].line);
        let (mut depth, mut last) = (0, None::<&Crossing>);
        for next in crossings.iter().map(Some).chain([None]) {
            let low = last.map_or(f64::NEG_INFINITY, |crossing| crossing.at);
            let high = next.map_or(f64::INFINITY, |crossing| crossing.at);
            let places = along.below(low)..along.below(high);
            let is_narrow = || high - low < NARROWEST_GAP * along.widths[places.start];
            if places.is_empty() {
            } else if depth > 0 || is_narrow() {
                for place in places.clone() {
                    self.covered[cells.on_line(axis, line, place)] = true;
                }
                let velocity = last.map_or([0.0; 2], |crossing| crossing.velocity);
                self.stretches.push((axis, line, places, velocity));
            } else {
                for (side, crossing, place) in [(0, last, places.start), (1, next, places.end - 1)]
                {
                    let is_within = |crossing: &&Crossing| {
                        sign(side) * (crossing.at - along.end(side))
                            < ROUNDING * along.widths[place]
                    };
                    self.walls
                        .extend(crossing.filter(is_within).map(|crossing| Wall {
                            cell: cells.on_line(axis, line, place),
                            direction: 2 * axis + side,
                            distance: (crossing.at - along.centres[place]).abs(),
                            normal: crossing.normal,
                            velocity: crossing.velocity,
                        }));
                }
            }
            depth += next.map_or(0, |crossing| if crossing.enters { 1 } else { -1 });
            last = next;
        }
    }

    /// Puts a wall on each face that leads into a narrow gap, which no segment crosses.
    fn close(&mut self, cells: &Cells) {
        for (axis, line, places, velocity) in &self.stretches {
            for (place, side) in places.clone().flat_map(|place| [(place, 0), (place, 1)]) {
                let outward = 2 * (1 - axis) + side;
                let inward = outward ^ 1;
                let Some(cell) = cells.beside(cells.on_line(*axis, *line, place), outward) else {
                    continue;
                };
                if !self.covered[cell] && !self.has_wall(cell, inward) {
                    self.walled[cell] |= 1 << inward;
                    self.walls.push(Wall {
                        cell,
                        direction: inward,
                        distance: 0.5 * cells.widths(cell)[1 - axis],
                        normal: [0, 1].map(|a| f64::from(a != *axis) * sign(outward)),
                        velocity: *velocity,
                    });
                }
            }
        }
    }
}

/// Where the segments cross the lines along `axis`, in order along each line.
fn find_crossings(cells: &Cells, segments: &[Segment], axis: usize, found: &mut Vec<Crossing>) {
    let across = &cells.axes[1 - axis];
    found.clear();
    for segment in segments {
        let [from, to] = segment.ends.map(|end| end[1 - axis]);
        for line in across.below(from.min(to))..across.below(from.max(to)) {
            let fraction = (across.centres[line] - from) / (to - from);
            found.push(Crossing {
                line,
                at: between(segment.ends, fraction)[axis],
                enters: segment.normal[axis] < 0.0,
                normal: segment.normal,
                velocity: between(segment.velocities, fraction),
            });
        }
    }
    found.sort_unstable_by(|a, b| a.line.cmp(&b.line).then(a.at.total_cmp(&b.at)));
}
