//! The pressure and the viscous traction on the outline, from the cells that each part of it can see.

use super::cells::Cells;
use super::cover::ROUNDING;
use super::ghosts::{LEAST_WEIGHT, Probe};
use super::outline::{Segment, between, dot, minus};
use crate::equation::ideal_gas::Primitive;

/// How far from the wall the gas is read, in cells.
const PROBE_DISTANCE: f64 = 0.5;

/// A pressure within this part of the ambient one differs from it by rounding, and leaves the solid at rest.
const AT_REST: f64 = 1e-10;

/// The segments that may pass through each cell, as linked lists.
#[derive(Clone, Debug, Default)]
pub(super) struct Bins {
    first: Vec<Option<u32>>,
    /// A segment, and the cell's next entry.
    entries: Vec<(u32, Option<u32>)>,
}

/// The cells of the box that these two points span.
fn spanned(cells: &Cells, [from, to]: [[f64; 2]; 2]) -> impl Iterator<Item = usize> {
    let [columns, rows] = [0, 1].map(|a| {
        cells.axes[a].locate(from[a].min(to[a]))..cells.axes[a].locate(from[a].max(to[a])) + 1
    });
    rows.flat_map(move |j| columns.clone().map(move |i| cells.number([i, j])))
}

/// The fractions of a segment between which it lies in the grid.
fn clipped(cells: &Cells, segment: &Segment) -> Option<[f64; 2]> {
    let mut within = [0.0f64, 1.0];
    for (a, axis) in cells.axes.iter().enumerate() {
        let (from, run) = (segment.ends[0][a], segment.ends[1][a] - segment.ends[0][a]);
        let margin = ROUNDING * segment.length;
        if run.abs() > margin {
            let [low, high] = [0, 1].map(|side| (axis.end(side) - from) / run);
            within = [within[0].max(low.min(high)), within[1].min(low.max(high))];
        } else if !(axis.end(0) - margin..=axis.end(1) + margin).contains(&from) {
            return None;
        }
    }
    (within[0] < within[1]).then_some(within)
}

impl Bins {
    pub(super) fn update(&mut self, cells: &Cells, segments: &[Segment]) {
        self.first.clear();
        self.first.resize(cells.len(), None);
        self.entries.clear();
        for (n, segment) in segments.iter().enumerate() {
            for cell in clipped(cells, segment)
                .into_iter()
                .flat_map(|_| spanned(cells, segment.ends))
            {
                let next = self.first[cell].replace(self.entries.len() as u32);
                self.entries.push((n as u32, next));
            }
        }
    }

    fn of(&self, cell: usize) -> impl Iterator<Item = usize> {
        let entry = |n: Option<u32>| n.map(|n| self.entries[n as usize]);
        std::iter::successors(entry(self.first[cell]), move |last| entry(last.1))
            .map(|entry| entry.0 as usize)
    }
}

/// The gas as the outline sees it.
pub(super) struct Surroundings<'a> {
    pub(super) cells: &'a Cells,
    pub(super) segments: &'a [Segment],
    pub(super) bins: &'a Bins,
    pub(super) has_gas: &'a [bool],
    pub(super) states: &'a [Primitive],
    pub(super) viscosity: f64,
    pub(super) ambient_pressure: f64,
}

impl Surroundings<'_> {
    /// The force on a segment, per thickness. A part that sees no gas carries none.
    pub(super) fn force(&self, segment: &Segment) -> [f64; 2] {
        let mut force = [0.0; 2];
        let Some([from, to]) = clipped(self.cells, segment) else {
            return force;
        };
        let (length, normal) = ((to - from) * segment.length, segment.normal);
        let middle = between(segment.ends, 0.5 * (from + to));
        let widths =
            [0, 1].map(|a| self.cells.axes[a].widths[self.cells.axes[a].locate(middle[a])]);
        let across = dot(widths, normal.map(|c| c * c));
        let samples = (length / (widths[0] + widths[1] - across) - ROUNDING)
            .ceil()
            .max(1.0);
        for sample in 0..samples as usize {
            let fraction = from + (to - from) * (sample as f64 + 0.5) / samples;
            let foot = between(segment.ends, fraction);
            let Some((state, distance)) = self.probe(foot, normal, across) else {
                continue;
            };
            let past = minus([state[1], state[2]], between(segment.velocities, fraction));
            let friction = self.viscosity / distance.max(0.5 * PROBE_DISTANCE * across);
            let excess = state[4] - self.ambient_pressure;
            let pressure = excess * f64::from(excess.abs() > AT_REST * self.ambient_pressure);
            for a in 0..2 {
                let shear = friction * (past[a] - dot(past, normal) * normal[a]);
                force[a] += (shear - pressure * normal[a]) * length / samples;
            }
        }
        force
    }

    /// The state in front of the outline's point `foot`, where cells are so `wide`, and how far away that
    /// holds: bilinear in the four cells around, or else the mean of the next twelve.
    fn probe(&self, foot: [f64; 2], normal: [f64; 2], wide: f64) -> Option<(Primitive, f64)> {
        let ahead = |distance: f64| [0, 1].map(|a| foot[a] + distance * wide * normal[a]);
        // From just in front of a closed crack's face, every line of sight crosses the other side's outline.
        let (eye, target) = (ahead(ROUNDING), ahead(PROBE_DISTANCE));
        let axes = &self.cells.axes;
        let above = [0, 1].map(|a| axes[a].below(target[a]));
        (1..=2).find_map(|reach| {
            let near =
                |a: usize| above[a].saturating_sub(reach)..axes[a].len().min(above[a] + reach);
            let weight = |a: usize, i: usize| {
                let offset = target[a] - axes[a].centres[i];
                (1.0 - offset.abs() / axes[a].distance(i, usize::from(offset > 0.0))).max(0.0)
            };
            let mut probe = Probe::default();
            for (i, j) in near(1).flat_map(|j| near(0).map(move |i| (i, j))) {
                let cell = self.cells.number([i, j]);
                let centre = self.cells.centre(cell);
                let distance = dot(minus(centre, foot), normal);
                if self.has_gas[cell] && distance > 0.0 && self.is_clear([eye, centre]) {
                    let weight = (weight(0, i) * weight(1, j)).max(LEAST_WEIGHT);
                    probe.add(weight, &self.states[cell], distance);
                }
            }
            probe.mean()
        })
    }

    /// Whether no segment crosses this line of sight.
    fn is_clear(&self, sight: [[f64; 2]; 2]) -> bool {
        let parts = |[from, to]: [[f64; 2]; 2], points: [[f64; 2]; 2]| {
            let normal = [to[1] - from[1], from[0] - to[0]];
            let [first, second] = points.map(|x| dot(minus(x, from), normal) > 0.0);
            first != second
        };
        let mut near = spanned(self.cells, sight).flat_map(|cell| self.bins.of(cell));
        !near.any(|n| parts(sight, self.segments[n].ends) && parts(self.segments[n].ends, sight))
    }
}
