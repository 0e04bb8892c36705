//! The cells of a grid: which are whole, and the simplices of those that a boundary has deformed.

use std::collections::BTreeMap;

use nalgebra::{Matrix3, Vector3};

use super::{Index, add, is_moved};
use crate::geometry::{Nodes, Sites, indices};

/// The cells of the grid, each known by its lowest corner.
pub(super) struct Cells<'a> {
    nodes: &'a Nodes,
    sites: &'a Sites,
    /// The offset of a cell's highest corner.
    far: Index,
    /// For each site, whether its cell has all its corners, none of them moved.
    whole: Vec<bool>,
}

impl<'a> Cells<'a> {
    pub(super) fn new(nodes: &'a Nodes, sites: &'a Sites) -> Self {
        let far = [0, 1, 2].map(|a| isize::from(a < nodes.dimension()));
        let in_place = |corner| {
            sites
                .node(corner)
                .is_some_and(|node| !is_moved(nodes, sites, node))
        };
        let whole = |site| {
            let cell = sites.grid.index(site);
            indices(cell, add(cell, far)).all(in_place)
        };
        Self {
            nodes,
            sites,
            far,
            whole: (0..sites.nodes.len()).map(whole).collect(),
        }
    }

    fn is_whole(&self, cell: Index) -> bool {
        self.sites
            .grid
            .site(cell)
            .is_some_and(|site| self.whole[site])
    }

    /// The fraction of a bond that whole cells hold. A bond in a plane of the grid has a box on
    /// either side, and counts half if only one is whole.
    pub(super) fn fraction(&self, start: Index, offset: Index) -> f64 {
        let sides = indices(
            [0; 3],
            [0, 1, 2].map(|a| self.far[a] * isize::from(offset[a] == 0)),
        );
        let whole = sides.clone().filter(|side| {
            let first = [0, 1, 2].map(|a| start[a] + offset[a].min(0) - side[a]);
            let last = [0, 1, 2].map(|a| first[a] + (offset[a].abs() - 1).max(0));
            indices(first, last).all(|cell| self.is_whole(cell))
        });
        whole.count() as f64 / sides.count() as f64
    }

    /// The bond from node `i` to node `j`, which lies `offset` sites on.
    pub(super) fn vector(&self, i: usize, j: usize, offset: Index) -> [f64; 3] {
        let (from, to) = (
            shift(self.nodes, self.sites, i),
            shift(self.nodes, self.sites, j),
        );
        [0, 1, 2].map(|a| offset[a] as f64 * self.sites.grid.spacing[a] + (to[a] - from[a]))
    }

    /// The conductances of the cells that are not whole, from the simplices at their corners.
    pub(super) fn simplices(&self) -> BTreeMap<(usize, Index), f64> {
        let dimension = self.nodes.dimension();
        let mut conductances = BTreeMap::new();
        let last = self.sites.grid.cells.map(|n| n.max(1) as isize - 1);
        for cell in indices([0; 3], last).filter(|&cell| !self.is_whole(cell)) {
            let mut simplices: Vec<_> = indices([0; 3], self.far)
                .filter_map(|corner| self.simplex(cell, corner))
                .collect();
            if dimension == 2 && simplices.len() == 4 {
                // Of the two ways to halve a quadrilateral, Delaunay's has no negative diagonal.
                let diagonal =
                    |pair: &[usize; 2]| simplices[pair[0]][2].1 + simplices[pair[1]][2].1;
                let pair = if diagonal(&[0, 3]) >= diagonal(&[1, 2]) {
                    [0, 3]
                } else {
                    [1, 2]
                };
                simplices = pair.map(|k| simplices[k].clone()).into();
            }
            // If the simplices overlap, their conductances are averaged so that the cell counts
            // once. Otherwise each counts in full.
            let factorial = [1.0, 2.0, 6.0][dimension - 1];
            let copies = (simplices.len() as f64).max(factorial);
            for (bond, conductance) in simplices.into_iter().flatten() {
                *conductances.entry(bond).or_default() += conductance / copies;
            }
        }
        conductances
    }

    /// The edges of the simplex at a `corner` of a `cell`, those at that corner first, each with its
    /// conductance times the factorial of the dimension.
    fn simplex(&self, cell: Index, corner: Index) -> Option<Vec<((usize, Index), f64)>> {
        let dimension = self.nodes.dimension();
        let flipped = |a: usize| [0, 1, 2].map(|b| if a == b { 1 - corner[b] } else { corner[b] });
        let corners: Vec<Index> = std::iter::once(corner)
            .chain((0..dimension).map(flipped))
            .collect();
        let nodes: Vec<usize> = corners
            .iter()
            .map(|&corner| self.sites.node(add(cell, corner)))
            .collect::<Option<_>>()?;
        let mut sides = Matrix3::identity();
        for a in 0..dimension {
            sides.set_column(
                a,
                &self
                    .vector(nodes[0], nodes[a + 1], subtract(corners[a + 1], corner))
                    .into(),
            );
        }
        let inverse = sides.try_inverse()?;
        let mut gradients: Vec<Vector3<f64>> =
            (0..dimension).map(|a| inverse.row(a).transpose()).collect();
        gradients.insert(0, -gradients.iter().sum::<Vector3<f64>>());
        let edge = |(p, q): (usize, usize)| {
            let (first, second) = if corners[p] < corners[q] {
                (p, q)
            } else {
                (q, p)
            };
            let conductance = -sides.determinant().abs() * gradients[p].dot(&gradients[q]);
            (
                (nodes[first], subtract(corners[second], corners[first])),
                conductance,
            )
        };
        Some(
            (0..dimension)
                .flat_map(|p| (p + 1..=dimension).map(move |q| (p, q)))
                .map(edge)
                .collect(),
        )
    }
}

/// How far `node` lies from its site.
pub(super) fn shift(nodes: &Nodes, sites: &Sites, node: usize) -> [f64; 3] {
    let site = sites.grid.position(sites.index(node));
    [0, 1, 2].map(|a| nodes.positions()[node][a] - site[a])
}

fn subtract(p: Index, q: Index) -> Index {
    [0, 1, 2].map(|a| p[a] - q[a])
}
