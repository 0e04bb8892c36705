//! A tree that halves every axis of a cloud of points, down to single points.

use std::ops::Range;

/// Points that are consecutive in the tree's order, and the box around them.
#[derive(Clone, Debug)]
pub(super) struct Panel {
    pub(super) points: Range<usize>,
    pub(super) children: Range<usize>,
    pub(super) low: [f64; 3],
    pub(super) high: [f64; 3],
}

impl Panel {
    fn around(points: Range<usize>, members: &[(usize, [f64; 3])]) -> Self {
        let coordinates = |a: usize| {
            members[points.clone()]
                .iter()
                .map(move |member| member.1[a])
        };
        Self {
            low: [0, 1, 2].map(|a| coordinates(a).fold(f64::INFINITY, f64::min)),
            high: [0, 1, 2].map(|a| coordinates(a).fold(f64::NEG_INFINITY, f64::max)),
            children: 0..0,
            points,
        }
    }

    pub(super) fn centre(&self) -> [f64; 3] {
        [0, 1, 2].map(|a| 0.5 * (self.low[a] + self.high[a]))
    }

    pub(super) fn diameter(&self) -> f64 {
        square([0, 1, 2].map(|a| self.high[a] - self.low[a])).sqrt()
    }

    /// The squared distance to the box from `low` to `high`.
    pub(super) fn gap(&self, low: [f64; 3], high: [f64; 3]) -> f64 {
        square([0, 1, 2].map(|a| (self.low[a] - high[a]).max(low[a] - self.high[a]).max(0.0)))
    }

    /// The squared distance from `x` to the farthest corner.
    pub(super) fn reach(&self, x: [f64; 3]) -> f64 {
        square([0, 1, 2].map(|a| (self.high[a] - x[a]).max(x[a] - self.low[a])))
    }
}

#[inline]
pub(super) fn square([x, y, z]: [f64; 3]) -> f64 {
    x * x + y * y + z * z
}

#[inline]
pub(super) fn between(from: [f64; 3], to: [f64; 3]) -> [f64; 3] {
    [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
}

pub(super) struct Panels {
    pub(super) dimension: usize,
    /// The root first, and every panel before its children.
    pub(super) panels: Vec<Panel>,
    /// The number of each point, in the tree's order.
    pub(super) order: Vec<usize>,
    /// In the tree's order.
    pub(super) positions: Vec<[f64; 3]>,
}

impl Panels {
    pub(super) fn new(dimension: usize, positions: &[[f64; 3]]) -> Self {
        let mut members: Vec<_> = positions.iter().copied().enumerate().collect();
        let mut panels = vec![Panel::around(0..members.len(), &members)];
        let mut next = 0;
        while let Some(panel) = panels.get(next).cloned() {
            let centre = panel.centre();
            let corner = |member: &(usize, [f64; 3])| [2, 1, 0].map(|a| member.1[a] > centre[a]);
            members[panel.points.clone()].sort_by_key(corner);
            let parts = members[panel.points.clone()].chunk_by(|p, q| corner(p) == corner(q));
            let (first, mut start) = (panels.len(), panel.points.start);
            for part in parts.filter(|part| part.len() < panel.points.len()) {
                panels.push(Panel::around(start..start + part.len(), &members));
                start += part.len();
            }
            panels[next].children = first..panels.len();
            next += 1;
        }
        let (order, positions) = members.into_iter().unzip();
        Self {
            dimension,
            panels,
            order,
            positions,
        }
    }
}
