//! The cells of a Cartesian grid that is uniform in a box, and grows outside it.

/// A side of a cell or of the grid: twice the axis, and one more for the high side.
pub(super) type Direction = usize;

/// One along the axis for a high side, and minus one for a low one.
pub(super) fn sign(direction: Direction) -> f64 {
    [-1.0, 1.0][direction % 2]
}

/// The cells along one axis.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub(super) edges: Vec<f64>,
    pub(super) centres: Vec<f64>,
    pub(super) widths: Vec<f64>,
}

/// What the cells along an axis are made from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grading {
    pub(super) ends: [f64; 2],
    /// Within the ends.
    pub(super) fine: [f64; 2],
    pub(super) spacing: f64,
    pub(super) growth: f64,
}

impl Grading {
    /// The ends of the uniform cells. They take in a margin that is too short for cells of its own.
    fn uniform(&self) -> [f64; 2] {
        [0, 1].map(|side| match (self.ends[side] - self.fine[side]).abs() {
            margin if margin < 2.0 * self.spacing => self.ends[side],
            _ => self.fine[side],
        })
    }

    /// The cells below, within and above the fine part, as reals because there may be too many.
    pub(super) fn counts(&self) -> [f64; 3] {
        let uniform = self.uniform();
        let growing = |side: usize| {
            let spacings = (self.ends[side] - uniform[side]).abs() / self.spacing;
            match self.growth > 1.0 {
                true => (spacings * (1.0 - self.growth.recip())).ln_1p() / self.growth.ln(),
                false => spacings,
            }
        };
        let within = ((uniform[1] - uniform[0]) / self.spacing).max(1.0);
        [growing(0), within, growing(1)].map(f64::round)
    }

    pub(super) fn axis(&self) -> Axis {
        let (uniform, [below, within, above]) = (self.uniform(), self.counts().map(|n| n as usize));
        let part = |from: f64, to: f64, count: usize, growth: f64| {
            let reach = move |n: usize| match growth > 1.0 {
                true => growth.powi(n as i32) - 1.0,
                false => n as f64,
            };
            (1..=count).map(move |n| to - (to - from) * (1.0 - reach(n) / reach(count)))
        };
        let edges: Vec<f64> = (part(uniform[0], self.ends[0], below, self.growth).rev())
            .chain([uniform[0]])
            .chain(part(uniform[0], uniform[1], within, 1.0))
            .chain(part(uniform[1], self.ends[1], above, self.growth))
            .collect();
        Axis {
            centres: edges.windows(2).map(|x| 0.5 * (x[0] + x[1])).collect(),
            widths: edges.windows(2).map(|x| x[1] - x[0]).collect(),
            edges,
        }
    }
}

impl Axis {
    pub(super) fn len(&self) -> usize {
        self.centres.len()
    }

    pub(super) fn end(&self, side: usize) -> f64 {
        self.edges[side * self.len()]
    }

    /// The cell that holds `x`, or else the nearest.
    pub(super) fn locate(&self, x: f64) -> usize {
        self.edges[1..self.len()].partition_point(|&edge| edge <= x)
    }

    /// How many centres lie below `x`.
    pub(super) fn below(&self, x: f64) -> usize {
        self.centres.partition_point(|&centre| centre < x)
    }

    /// From the centre of cell `i` to the next on this side, or to its own image in the end.
    pub(super) fn distance(&self, i: usize, side: usize) -> f64 {
        let next = (i + 2 * side).saturating_sub(1).min(self.len() - 1);
        0.5 * (self.widths[i] + self.widths[next])
    }
}

/// The cells, numbered with x running fastest.
#[derive(Clone, Debug)]
pub(super) struct Cells {
    pub(super) axes: [Axis; 2],
    indices: Vec<[u32; 2]>,
}

impl Cells {
    pub(super) fn new(axes: [Axis; 2]) -> Self {
        let [columns, rows] = [0, 1].map(|a| axes[a].len() as u32);
        let indices = (0..rows).flat_map(|j| (0..columns).map(move |i| [i, j]));
        Self {
            indices: indices.collect(),
            axes,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.indices.len()
    }

    pub(super) fn index(&self, cell: usize) -> [usize; 2] {
        self.indices[cell].map(|i| i as usize)
    }

    pub(super) fn number(&self, [i, j]: [usize; 2]) -> usize {
        i + j * self.axes[0].len()
    }

    /// The cell at `place` on a `line` of cells along `axis`.
    pub(super) fn on_line(&self, axis: usize, line: usize, place: usize) -> usize {
        self.number([[place, line], [line, place]][axis])
    }

    pub(super) fn centre(&self, cell: usize) -> [f64; 2] {
        let [i, j] = self.index(cell);
        [self.axes[0].centres[i], self.axes[1].centres[j]]
    }

    pub(super) fn widths(&self, cell: usize) -> [f64; 2] {
        let [i, j] = self.index(cell);
        [self.axes[0].widths[i], self.axes[1].widths[j]]
    }

    pub(super) fn area(&self, cell: usize) -> f64 {
        self.widths(cell).iter().product()
    }

    /// The next cell, unless the grid ends there.
    pub(super) fn beside(&self, cell: usize, direction: Direction) -> Option<usize> {
        let ([i, j], columns) = (self.index(cell), self.axes[0].len());
        match direction {
            0 => (i > 0).then(|| cell - 1),
            1 => (i + 1 < columns).then(|| cell + 1),
            2 => (j > 0).then(|| cell - columns),
            _ => (j + 1 < self.axes[1].len()).then(|| cell + columns),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn cells_are_uniform_in_the_fine_part_and_grow_steadily_to_the_ends() {
        let grading = Grading {
            ends: [-0.3, 10.0],
            fine: [1.0, 2.0],
            spacing: 0.02,
            growth: 1.1,
        };
        let axis = grading.axis();
        assert_eq!([axis.end(0), axis.end(1)], grading.ends);
        assert_eq!(axis.below(2.0) - axis.below(1.0), 50);
        assert_relative_eq!(axis.widths[axis.locate(1.5)], 0.02, epsilon = 1e-14);
        let ratios = axis.widths.windows(2).map(|w| (w[1] / w[0]).ln().abs());
        assert!(ratios.fold(0.0, f64::max) < 1.16f64.ln());
    }
}
