//! Any cloud of points as a regular grid of cells, each of which shows one point or none.

use std::f64::consts::PI;

use super::panel::Frame;
use crate::geometry::{Points, indices, length};

const EMPTY: u32 = u32::MAX;
/// Points that have moved farther from the body than this many times its longest side are not shown.
const FARTHEST: f64 = 1.0;
/// Points fill a box if they have this much of its volume, of which compression may take a little.
const FULL: f64 = 0.98;
/// A box shows within this many of its widths, which takes in its corners and closes the gaps between particles.
const BOX_REACH: f64 = 0.9;

#[derive(Clone, Debug)]
pub(super) struct Grid {
    /// The low corner of the first cell.
    pub(super) low: [f64; 3],
    pub(super) cell: [f64; 3],
    pub(super) shape: [usize; 3],
    /// The point that each cell shows, x running fastest.
    owners: Vec<u32>,
}

impl Grid {
    pub(super) fn new(points: &Points) -> Self {
        Self::of_lattice(points).unwrap_or_else(|| Self::resampled(points, sizes(points)))
    }

    /// For points that lie between these `corners`, which are the grid's.
    pub(super) fn within(points: &Points, corners: [[f64; 3]; 2]) -> Self {
        let root = 1.0 / points.dimension() as f64;
        let sizes: Vec<f64> = points.volumes().iter().map(|v| v.powf(root)).collect();
        let grid = Self::empty(points.dimension(), corners, &sizes);
        // Points that fill the box have no outline, however they lie beside its sides.
        let room: f64 = grid.extent()[..points.dimension()].iter().product();
        let is_full = points.volumes().iter().sum::<f64>() > FULL * room;
        let widening = if is_full { 2.0 } else { 1.0 };
        grid.showing(points, sizes.iter().map(|size| widening * size).collect())
    }

    /// For points that stand for `boxes` of the cubes of one lattice. Each is its centre and its edges.
    pub(super) fn of_boxes(boxes: &[[[f64; 3]; 2]]) -> Self {
        let edges = boxes.iter().flat_map(|[_, edges]| *edges);
        let side = edges.fold(f64::INFINITY, f64::min);
        let corner = |[centre, edges]: &[[f64; 3]; 2], a: usize, sign: f64| {
            centre[a] + 0.5 * sign * edges[a]
        };
        let [low, high] = [-1.0, 1.0].map(|sign| {
            let outermost = |a| {
                boxes
                    .iter()
                    .map(|own| sign * corner(own, a, sign))
                    .fold(f64::MIN, f64::max)
            };
            [0, 1, 2].map(|a| sign * outermost(a))
        });
        let count = |a: usize, x: f64| ((x - low[a]) / side).round() as usize;
        let shape = [0, 1, 2].map(|a| count(a, high[a]));
        let mut owners = vec![EMPTY; shape.iter().product()];
        for (point, own) in (0..).zip(boxes) {
            let [xs, ys, zs] =
                [0, 1, 2].map(|a| count(a, corner(own, a, -1.0))..count(a, corner(own, a, 1.0)));
            for row in zs.flat_map(|k| ys.clone().map(move |j| j + shape[1] * k)) {
                owners[row * shape[0]..][xs.clone()].fill(point);
            }
        }
        Self {
            low,
            cell: [side; 3],
            shape,
            owners,
        }
    }

    /// For a `solid` that has `moved`, and the boxes of these `widths` about the `centres`, which show
    /// where it is not. They are numbered after its points. What lies outside the `corners` is left out.
    pub(super) fn of_solid_over_boxes(
        [solid, moved]: [&Points; 2],
        centres: &Points,
        widths: &[[f64; 3]],
        corners @ [low, high]: [[f64; 3]; 2],
    ) -> Self {
        let is_shown = |x: &[f64; 3]| (0..3).all(|a| (low[a]..=high[a]).contains(&x[a]));
        let sizes = sizes(solid);
        let empty = Self::empty(solid.dimension(), corners, &sizes);
        let mut grid = empty.showing_some(moved, sizes, is_shown);
        let (strides, mut nearest) = (grid.strides(), vec![BOX_REACH; grid.owners.len()]);
        let first = solid.len() as u32;
        for (point, (x, widths)) in (first..).zip(centres.positions().iter().zip(widths)) {
            let [from, to] = [-BOX_REACH, BOX_REACH]
                .map(|side| [0, 1, 2].map(|a| grid.index(a, x[a] + side * widths[a]) as isize));
            for index in indices(from, to) {
                let index = index.map(|n| n as usize);
                let cell: usize = (0..3).map(|a| index[a] * strides[a]).sum();
                // A box that is finer than the grid still shows in the cell that it lies in.
                let along =
                    |a: usize| (grid.centre(a, index[a]) - x[a]) / widths[a].max(grid.cell[a]);
                let distance = length([0, 1, 2].map(along));
                if grid.owners[cell] >= first && distance < nearest[cell] {
                    (grid.owners[cell], nearest[cell]) = (point, distance);
                }
            }
        }
        grid
    }

    /// As [`Self::showing`], for those of the points that are at a position which `is_shown`.
    fn showing_some(
        self,
        points: &Points,
        sizes: Vec<f64>,
        is_shown: impl Fn(&[f64; 3]) -> bool,
    ) -> Self {
        let all = 0..points.len();
        let shown: Vec<usize> = all.filter(|&n| is_shown(&points.positions[n])).collect();
        let some = Points {
            dimension: points.dimension(),
            positions: shown.iter().map(|&n| points.positions[n]).collect(),
            volumes: Vec::new(),
        };
        let mut grid = self.showing(&some, shown.iter().map(|&n| sizes[n]).collect());
        for owner in &mut grid.owners {
            *owner = shown.get(*owner as usize).map_or(EMPTY, |&n| n as u32);
        }
        grid
    }

    /// The grid of the `points` that this one shows, once each has made its move.
    pub(super) fn moved(&self, points: &Points, moves: impl Iterator<Item = [f64; 3]>) -> Self {
        let Frame { low, extent } = self.frame();
        let margin = FARTHEST * extent.into_iter().fold(0.0, f64::max);
        let (mut shown, mut positions, mut own_sizes) = (Vec::new(), Vec::new(), Vec::new());
        for (((point, x), step), size) in
            (0..).zip(points.positions()).zip(moves).zip(sizes(points))
        {
            let x = [0, 1, 2].map(|a| x[a] + step[a]);
            if (0..3).all(|a| (-margin..extent[a] + margin).contains(&(x[a] - low[a]))) {
                shown.push(point);
                positions.push(x);
                own_sizes.push(size);
            }
        }
        if shown.is_empty() {
            let owners = vec![EMPTY; self.owners.len()];
            return Self { owners, ..*self };
        }
        let moved = Points {
            dimension: points.dimension(),
            positions,
            volumes: Vec::new(),
        };
        let mut grid = Self::resampled(&moved, own_sizes);
        for owner in &mut grid.owners {
            *owner = shown.get(*owner as usize).copied().unwrap_or(EMPTY);
        }
        grid
    }

    pub(super) fn frame(&self) -> Frame {
        Frame {
            low: self.low,
            extent: self.extent(),
        }
    }

    /// In 2D, the ends of each edge between two cells whose points have different `numbers`.
    pub(super) fn borders(&self, numbers: &[usize]) -> Vec<[[f64; 3]; 2]> {
        let number = |cell: usize| numbers.get(self.owners[cell] as usize);
        let (strides, mut borders) = (self.strides(), Vec::new());
        for (cell, a) in (0..self.owners.len()).flat_map(|cell| [(cell, 0), (cell, 1)]) {
            let index = [cell % strides[1], cell / strides[1]];
            if index[a] + 1 < self.shape[a]
                && number(cell)
                    .zip(number(cell + strides[a]))
                    .is_some_and(|(one, other)| one != other)
            {
                let [x, y] = [0, 1].map(|a| self.centre(a, index[a]) + 0.5 * self.cell[a]);
                let mut start = [x, y, 0.0];
                start[1 - a] -= self.cell[1 - a];
                borders.push([start, [x, y, 0.0]]);
            }
        }
        borders
    }

    pub(super) fn extent(&self) -> [f64; 3] {
        [0, 1, 2].map(|a| self.cell[a] * self.shape[a] as f64)
    }

    pub(super) fn strides(&self) -> [usize; 3] {
        [1, self.shape[0], self.shape[0] * self.shape[1]]
    }

    /// The level of each cell's point, and 0 where there is none.
    pub(super) fn paint(&self, levels: &[u8]) -> Vec<u8> {
        self.owners
            .iter()
            .map(|&owner| levels.get(owner as usize).copied().unwrap_or(0))
            .collect()
    }

    /// The centres of the cells that show one of `members`.
    pub(super) fn centres_of(&self, members: &[bool]) -> Vec<[f64; 3]> {
        let strides = self.strides();
        (self.owners.iter().enumerate())
            .filter(|(_, owner)| members.get(**owner as usize) == Some(&true))
            .map(|(cell, _)| [0, 1, 2].map(|a| self.centre(a, cell / strides[a] % self.shape[a])))
            .collect()
    }

    fn centre(&self, axis: usize, index: usize) -> f64 {
        self.low[axis] + (index as f64 + 0.5) * self.cell[axis]
    }

    pub(super) fn index(&self, axis: usize, coordinate: f64) -> usize {
        (((coordinate - self.low[axis]) / self.cell[axis]) as usize).min(self.shape[axis] - 1)
    }

    fn cell_at(&self, x: &[f64; 3]) -> usize {
        self.index(0, x[0])
            + self.shape[0] * (self.index(1, x[1]) + self.shape[1] * self.index(2, x[2]))
    }

    /// A cell for each point, if they lie row by row on a lattice.
    fn of_lattice(points: &Points) -> Option<Self> {
        let (positions, [low, high]) = (points.positions(), points.bounds());
        let noise = 1e-7 * (0..3).map(|a| high[a] - low[a]).fold(0.0, f64::max);
        let mut cell = [f64::INFINITY; 3];
        let mut along_rows = 0;
        for pair in positions.windows(2) {
            let gaps = [0, 1, 2].map(|a| (pair[1][a] - pair[0][a]).abs());
            (0..3)
                .filter(|&a| gaps[a] > noise)
                .for_each(|a| cell[a] = cell[a].min(gaps[a]));
            along_rows += usize::from(gaps.iter().filter(|&&gap| gap > noise).count() == 1);
        }
        let counts = [0, 1, 2].map(|a| ((high[a] - low[a]) / cell[a]).round() + 1.0);
        let sparse = counts.iter().product::<f64>() > 16.0 * points.len() as f64;
        if 3 * along_rows < points.len().max(1) || sparse {
            return None;
        }
        let finest = cell.into_iter().fold(f64::INFINITY, f64::min);
        let cell = [0, 1, 2].map(|a| {
            if counts[a] > 1.0 {
                (high[a] - low[a]) / (counts[a] - 1.0)
            } else {
                finest
            }
        });
        let shape = counts.map(|count| count as usize);
        let low = [0, 1, 2].map(|a| low[a] - cell[a] / 2.0);
        let mut grid = Self {
            low,
            cell,
            shape,
            owners: vec![EMPTY; shape.iter().product()],
        };
        for (point, x) in positions.iter().enumerate() {
            if (0..3).any(|a| (x[a] - grid.centre(a, grid.index(a, x[a]))).abs() > 0.01 * cell[a]) {
                return None;
            }
            let index = grid.cell_at(x);
            grid.owners[index] = point as u32;
        }
        Some(grid)
    }

    /// Fine cells around the points, which show them.
    fn resampled(points: &Points, sizes: Vec<f64>) -> Self {
        Self::empty(points.dimension(), corners_around(points, &sizes), &sizes)
            .showing(points, sizes)
    }

    /// With the nearest point in each cell. The body ends where the smoothed density of the points has
    /// fallen to about half, which keeps holes at their true size.
    fn showing(self, points: &Points, sizes: Vec<f64>) -> Self {
        let mut grid = self;
        // How far a point counts, in its own size, and the integral of 1 - r² over the unit ball.
        let (reach, ball): (f64, f64) =
            [(1.6, 4.0 / 3.0), (1.6, PI / 2.0), (1.45, 8.0 * PI / 15.0)][points.dimension() - 1];
        let mut nearest = vec![1.0f32; grid.owners.len()];
        let mut densities = vec![0.0f32; grid.owners.len()];
        let strides = grid.strides();
        let mut squares = [Vec::new(), Vec::new(), Vec::new()];
        for (point, (x, size)) in (0..).zip(points.positions().iter().zip(sizes)) {
            let radius = reach * size;
            let first = [0, 1, 2].map(|a| grid.index(a, x[a] - radius));
            for (a, squares) in squares.iter_mut().enumerate() {
                let cells = first[a]..=grid.index(a, x[a] + radius);
                squares.clear();
                squares.extend(cells.map(|i| ((grid.centre(a, i) - x[a]) / radius).powi(2) as f32));
            }
            // Distances are in units of each point's size, so that large points get large cells.
            for (k, zz) in squares[2].iter().enumerate() {
                for (j, yy) in squares[1]
                    .iter()
                    .enumerate()
                    .filter(|(_, yy)| *yy + zz < 1.0)
                {
                    let row = first[0] + (first[1] + j) * strides[1] + (first[2] + k) * strides[2];
                    let cells = (nearest[row..].iter_mut().zip(&mut grid.owners[row..]))
                        .zip(&mut densities[row..]);
                    for (xx, ((nearest, owner), density)) in squares[0].iter().zip(cells) {
                        let square = xx + yy + zz;
                        *density += (1.0 - square).max(0.0);
                        *owner = if square < *nearest { point } else { *owner };
                        *nearest = nearest.min(square);
                    }
                }
            }
        }
        let edge = (0.4 * ball * reach.powi(points.dimension() as i32)) as f32;
        // Corners and thin parts are never dense, so each point keeps its core.
        let core = (0.5 / reach).powi(2) as f32;
        for ((owner, density), nearest) in grid.owners.iter_mut().zip(densities).zip(nearest) {
            if density < edge && nearest > core {
                *owner = EMPTY;
            }
        }
        for (point, x) in (0..).zip(points.positions()) {
            let own = grid.cell_at(x);
            if grid.owners[own] == EMPTY {
                grid.owners[own] = point;
            }
        }
        grid
    }

    /// An empty grid between two corners, as fine as the smallest point needs or a picture can show.
    fn empty(dimension: usize, [mut low, high]: [[f64; 3]; 2], sizes: &[f64]) -> Self {
        let extent = [0, 1, 2].map(|a| high[a] - low[a]);
        let (cells_a_point, most) = if dimension == 3 {
            (3.0, 1.5e6)
        } else {
            (10.0, 5e5)
        };
        let side = (sizes.iter().copied().fold(f64::INFINITY, f64::min) / cells_a_point)
            .max((extent[..dimension].iter().product::<f64>() / most).powf(1.0 / dimension as f64))
            .max(extent.into_iter().fold(0.0, f64::max) / 900.0);
        let shape = extent.map(|length| ((length / side).round() as usize).max(1));
        let cell = [0, 1, 2].map(|a| {
            if a < dimension {
                extent[a] / shape[a] as f64
            } else {
                side
            }
        });
        (dimension..3).for_each(|a| low[a] = -side / 2.0);
        Self {
            low,
            cell,
            shape,
            owners: vec![EMPTY; shape.iter().product()],
        }
    }
}

/// The corners of the box around points of these `sizes`.
fn corners_around(points: &Points, sizes: &[f64]) -> [[f64; 3]; 2] {
    let (mut low, mut high) = ([0.0; 3], [0.0; 3]);
    for a in 0..points.dimension() {
        let each = || points.positions().iter().zip(sizes);
        low[a] = each()
            .map(|(x, size)| x[a] - 0.4 * size)
            .reduce(f64::min)
            .unwrap_or(0.0);
        high[a] = each()
            .map(|(x, size)| x[a] + 0.4 * size)
            .reduce(f64::max)
            .unwrap_or(1.0);
    }
    [low, high]
}

/// The side of the square or cube that each point fills.
fn sizes(points: &Points) -> Vec<f64> {
    let (section, root) = (points.apparent_section(), 1.0 / points.dimension() as f64);
    points
        .volumes()
        .iter()
        .map(|volume| (volume / section).max(1e-100).powf(root))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plate(jitter: f64) -> Points {
        let positions: Vec<_> = (0..600)
            .map(|n| [f64::from(n % 30), f64::from(n / 30), f64::from(n * n)])
            .map(|[x, y, seed]| {
                [
                    x + jitter * seed.sin(),
                    y + jitter * (1.7 * seed).cos(),
                    0.0,
                ]
            })
            .collect();
        Points {
            dimension: 2,
            volumes: vec![1e-3; positions.len()],
            positions,
        }
    }

    #[test]
    fn a_lattice_has_a_cell_for_each_point() {
        let grid = Grid::new(&plate(0.0));
        assert_eq!(grid.shape, [30, 20, 1]);
        assert_eq!(grid.owners, Vec::from_iter(0..600));
    }

    #[test]
    fn a_box_covers_all_its_cubes() {
        let cube = |y: f64| [[2.5, y, 0.0], [1.0; 3]];
        let grid = Grid::of_boxes(&[cube(0.5), cube(1.5), [[1.0, 1.0, 0.0], [2.0, 2.0, 1.0]]]);
        assert_eq!(
            (grid.shape, grid.owners),
            ([3, 2, 1], vec![2, 2, 0, 2, 2, 1])
        );
    }

    #[test]
    fn an_irregular_cloud_shows_every_point_and_leaves_no_gaps() {
        let grid = Grid::new(&plate(0.25));
        let mut shown = grid.owners.clone();
        shown.sort_unstable();
        // The outline is ragged; within it there must be no gap at all.
        let [nx, ny, _] = grid.shape;
        let mut inner =
            (ny / 10..ny - ny / 10).flat_map(|j| (nx / 10..nx - nx / 10).map(move |i| i + nx * j));
        assert!(inner.all(|cell| grid.owners[cell] != EMPTY));
        shown.dedup();
        assert_eq!(shown[..600], Vec::from_iter(0..600));
    }
}
