//! Triangles that cover a plane domain and a collar around it.

use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::Nodes;
use crate::geometry::{CellList, indices};
use crate::{Error, Result};

/// A cell is cut along its other diagonal if the smaller triangle would otherwise have less than
/// this fraction of the area.
const WORST_CUT: f64 = 0.5;
/// The longest side, in spacings, of a triangle that lies wholly in the collar.
const LONGEST_COLLAR_SIDE: f64 = 3.0;
/// A triangle whose area is below this fraction of the product of two sides has collinear corners.
const FLAT: f64 = 1e-12;
/// Points of the collar keep this many spacings from the nodes, which avoids slivers.
const COLLAR_CLEARANCE: f64 = 0.7;

/// Which way a cell of a grid is cut.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Diagonal {
    /// From the upper left corner to the lower right.
    #[default]
    Falling,
    /// From the lower left corner to the upper right.
    Rising,
}

#[derive(Clone, Debug)]
pub(crate) struct Triangles {
    pub(crate) vertices: Vec<[f64; 3]>,
    /// Anticlockwise. Those of the domain come first.
    pub(crate) corners: Vec<[usize; 3]>,
    /// How many belong to the domain.
    pub(crate) inside: usize,
}

impl Triangles {
    /// Cuts in two each cell between the grid's indices `first` and `last`. `vertex` numbers its
    /// corners, and the domain is made of the first `nodes`.
    pub(crate) fn of_cells(
        vertices: Vec<[f64; 3]>,
        nodes: usize,
        [first, last]: [[isize; 3]; 2],
        vertex: impl Fn([isize; 3]) -> Option<usize>,
        diagonal: Diagonal,
    ) -> Self {
        let cut = |[i, j, _]: [isize; 3]| {
            let [a, b, c, d] =
                [[i, j, 0], [i + 1, j, 0], [i + 1, j + 1, 0], [i, j + 1, 0]].map(&vertex);
            let [a, b, c, d] = [a?, b?, c?, d?];
            let mut cuts = [[[a, b, d], [b, c, d]], [[a, b, c], [a, c, d]]];
            if diagonal == Diagonal::Rising {
                cuts.reverse();
            }
            // Jitter can leave a cell that only its other diagonal cuts well.
            let [preferred, other] =
                cuts.map(|[p, q]| area(p.map(|v| vertices[v])).min(area(q.map(|v| vertices[v]))));
            Some(cuts[usize::from(preferred < WORST_CUT * other)])
        };
        let corners = indices(first, last).filter_map(cut).flatten().collect();
        Self::sorted(vertices, corners, |corners| {
            corners.iter().all(|&vertex| vertex < nodes)
        })
    }

    /// The Delaunay triangulation of `nodes` and of points over `width` around them, which keeps
    /// the sides of the mesh that the nodes came from.
    pub(crate) fn around(nodes: &Nodes, width: f64) -> Result<Self> {
        let spacing = nodes.mean_spacing();
        let mut vertices = nodes.positions().to_vec();
        vertices.extend(collar(nodes, width, spacing));
        let points = vertices
            .iter()
            .map(|x| spade::mitigate_underflow(Point2::new(x[0], x[1])));
        // Sides that cross belong to overlapping elements, and one of them is left out.
        let mesh = ConstrainedDelaunayTriangulation::<Point2<f64>>::try_bulk_load_cdt(
            points.collect(),
            nodes.edges.clone(),
            |_| {},
        )
        .ok()
        .filter(|mesh| mesh.num_vertices() == vertices.len())
        .ok_or_else(|| {
            Error::input(
                "domain",
                "two nodes coincide, so they make no mesh",
                "merge them, or use method pddo",
            )
        })?;

        let position = |corners: &[usize; 3]| corners.map(|vertex| vertices[vertex]);
        let is_needed = |corners: &[usize; 3]| {
            let [a, b, c] = position(corners);
            let longest = [(a, b), (b, c), (c, a)].map(|(p, q)| (p[0] - q[0]).hypot(p[1] - q[1]));
            // Long triangles of the collar span a hole or a bay, beyond any horizon.
            let spans = corners.iter().all(|&vertex| vertex >= nodes.len())
                && longest
                    .iter()
                    .any(|&side| side > LONGEST_COLLAR_SIDE * spacing);
            !spans && area([a, b, c]) > FLAT * longest[0] * longest[1]
        };
        let faces = mesh
            .inner_faces()
            .map(|face| face.vertices().map(|vertex| vertex.index()));
        let corners = faces.filter(is_needed).collect();
        let is_inside = |corners: &[usize; 3]| {
            let centre = centroid(position(corners));
            let outward =
                |&vertex: &usize| Some(outward_of(nodes.normal(vertex)?, vertices[vertex], centre));
            corners.iter().all(|&vertex| vertex < nodes.len())
                && corners
                    .iter()
                    .map(outward)
                    .sum::<Option<f64>>()
                    .is_none_or(|sum| sum < 0.0)
        };
        Ok(Self::sorted(vertices.clone(), corners, is_inside))
    }

    fn sorted(
        vertices: Vec<[f64; 3]>,
        corners: Vec<[usize; 3]>,
        is_inside: impl Fn(&[usize; 3]) -> bool,
    ) -> Self {
        let (mut corners, outside): (Vec<_>, Vec<_>) = corners.into_iter().partition(is_inside);
        let inside = corners.len();
        corners.extend(outside);
        Self {
            vertices,
            corners,
            inside,
        }
    }

    /// The same triangles, each with three vertices of its own.
    pub(crate) fn separated(&self) -> Self {
        Self {
            vertices: self
                .corners
                .as_flattened()
                .iter()
                .map(|&vertex| self.vertices[vertex])
                .collect(),
            corners: (0..self.corners.len())
                .map(|n| [3 * n, 3 * n + 1, 3 * n + 2])
                .collect(),
            inside: self.inside,
        }
    }

    pub(crate) fn positions(&self, triangle: usize) -> [[f64; 3]; 3] {
        self.corners[triangle].map(|vertex| self.vertices[vertex])
    }

    pub(crate) fn area(&self, triangle: usize) -> f64 {
        area(self.positions(triangle))
    }

    pub(crate) fn centroid(&self, triangle: usize) -> [f64; 3] {
        centroid(self.positions(triangle))
    }
}

/// The points of a lattice that are outside the domain, clear of it, and within about `width`.
fn collar(nodes: &Nodes, width: f64, spacing: f64) -> Vec<[f64; 3]> {
    let coarsest = nodes.spacings.iter().copied().fold(spacing, f64::max);
    let reach = width + 2.0 * (spacing + coarsest);
    let [low, high] = nodes.points().bounds();
    let margin = (reach / spacing).ceil() as isize;
    let [nx, ny] = [0, 1].map(|a| ((high[a] - low[a]) / spacing).ceil() as isize + margin);
    let cells = CellList::new(nodes.points(), 2.0 * spacing);
    let is_collar = |&x: &[f64; 3]| {
        cells.nearest(x).is_some_and(|node| {
            let y = nodes.positions()[node];
            (COLLAR_CLEARANCE * nodes.spacings[node]..reach)
                .contains(&(x[0] - y[0]).hypot(x[1] - y[1]))
                && nodes
                    .normal(node)
                    .is_some_and(|normal| outward_of(normal, y, x) > 0.0)
        })
    };
    let lattice = indices([-margin, -margin, 0], [nx, ny, 0]);
    let position = |[i, j, _]: [isize; 3]| {
        [
            low[0] + i as f64 * spacing,
            low[1] + j as f64 * spacing,
            0.0,
        ]
    };
    lattice.map(position).filter(is_collar).collect()
}

/// How far `x` lies along `normal` from `origin`.
fn outward_of(normal: [f64; 3], origin: [f64; 3], x: [f64; 3]) -> f64 {
    normal[0] * (x[0] - origin[0]) + normal[1] * (x[1] - origin[1])
}

fn area([a, b, c]: [[f64; 3]; 3]) -> f64 {
    0.5 * ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]))
}

fn centroid([a, b, c]: [[f64; 3]; 3]) -> [f64; 3] {
    [0, 1, 2].map(|axis| (a[axis] + b[axis] + c[axis]) / 3.0)
}
