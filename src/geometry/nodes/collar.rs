//! The corners of a grid, continued beyond the domain, on which a nonlocal method prescribes its
//! volume constraint.

use super::{Grid, Sites};
use crate::geometry::indices;

/// The nodes of a grid and then the corners around them, in one numbering. Either kind is a
/// *carrier*: a point that carries a coefficient of the discrete field.
#[derive(Clone, Debug)]
pub(crate) struct Collar {
    pub(crate) grid: Grid,
    /// How many corners it adds at each end of each axis.
    pub(crate) layers: [usize; 3],
    /// The corners along each axis of the padded grid.
    pub(crate) counts: [usize; 3],
    /// The place of each carrier in the padded grid, with x running fastest.
    pub(crate) places: Vec<usize>,
    /// How many of the carriers are nodes.
    pub(crate) nodes: usize,
    carriers: Vec<Option<u32>>,
}

impl Collar {
    /// How many layers of a grid with this `spacing` cover `width`, with one to spare.
    pub(crate) fn layers(width: f64, spacing: [f64; 3]) -> [usize; 3] {
        spacing.map(|h| {
            if h > 0.0 {
                (width / h - 1e-9).clamp(1.0, 1e9).ceil() as usize + 1
            } else {
                0
            }
        })
    }

    /// The number of corners in the padded grid, without building it.
    pub(crate) fn size(grid: &Grid, layers: [usize; 3]) -> f64 {
        (0..3)
            .map(|a| grid.counts()[a] as f64 + 2.0 * layers[a] as f64)
            .product()
    }

    /// Adds every corner that is within so many `layers` of a node along each axis.
    pub(crate) fn around(sites: &Sites, layers: [usize; 3]) -> Self {
        let counts = [0, 1, 2].map(|a| sites.grid.counts()[a] + 2 * layers[a]);
        let total = counts.iter().product();
        let mut collar = Self {
            grid: sites.grid.clone(),
            layers,
            counts,
            places: Vec::new(),
            nodes: sites.of_node.len(),
            carriers: vec![None; total],
        };
        let mut near = vec![false; total];
        for node in 0..collar.nodes {
            let place = collar.flatten(sites.index(node));
            (near[place], collar.carriers[place]) = (true, Some(node as u32));
            collar.places.push(place);
        }
        for a in 0..3 {
            let stride: usize = counts[..a].iter().product();
            let before = near.clone();
            for start in (0..total).filter(|place| (place / stride).is_multiple_of(counts[a])) {
                let mut reached = 0;
                for i in (0..counts[a]).filter(|i| before[start + i * stride]) {
                    for j in reached.max(i - layers[a])..=i + layers[a] {
                        near[start + j * stride] = true;
                    }
                    reached = i + layers[a];
                }
            }
        }
        for place in (0..total).filter(|&place| near[place]) {
            if collar.carriers[place].is_none() {
                collar.carriers[place] = Some(collar.places.len() as u32);
                collar.places.push(place);
            }
        }
        collar
    }

    /// The grid's index of a carrier; it is negative below the box.
    pub(crate) fn index(&self, carrier: usize) -> [isize; 3] {
        let ([nx, ny, _], place) = (self.counts, self.places[carrier]);
        let padded = [place % nx, place / nx % ny, place / (nx * ny)];
        [0, 1, 2].map(|a| padded[a] as isize - self.layers[a] as isize)
    }

    /// The carrier at the grid's `index`, if there is one.
    pub(crate) fn carrier(&self, index: [isize; 3]) -> Option<usize> {
        let within =
            |a: usize| (0..self.counts[a] as isize).contains(&(index[a] + self.layers[a] as isize));
        (0..3)
            .all(within)
            .then(|| self.carriers[self.flatten(index)])?
            .map(|carrier| carrier as usize)
    }

    /// The corner of every carrier.
    pub(crate) fn corners(&self) -> Vec<[f64; 3]> {
        (0..self.places.len())
            .map(|carrier| self.grid.position(self.index(carrier)))
            .collect()
    }

    /// The cells that have a node at every corner, each by its lowest.
    pub(crate) fn full_cells(&self) -> Vec<[isize; 3]> {
        let far =
            |cell: [isize; 3]| [0, 1, 2].map(|a| cell[a] + isize::from(a < self.grid.dimension));
        let is_node = |corner| {
            self.carrier(corner)
                .is_some_and(|carrier| carrier < self.nodes)
        };
        let cells = (0..self.nodes).map(|node| self.index(node));
        cells
            .filter(|&cell| indices(cell, far(cell)).all(is_node))
            .collect()
    }

    fn flatten(&self, index: [isize; 3]) -> usize {
        let [i, j, k] = [0, 1, 2].map(|a| (index[a] + self.layers[a] as isize) as usize);
        i + self.counts[0] * (j + self.counts[1] * k)
    }
}
