//! The smooth remainder of the kernel as a hierarchical matrix.
//!
//! Written by hand because no Rust crate compresses a kernel of the user's choosing.

use std::ops::Range;
use std::sync::OnceLock;

use nalgebra::{DMatrix, DVector};
use pulp::Arch;

use super::panels::{Panel, Panels, between, square};
use crate::geometry::indices;
use crate::operator::kernel::Split;
use crate::parallel;

/// A block of up to this many entries is stored as it is.
const SMALL: usize = 400;

/// How one panel of sources acts on one of targets.
struct Block {
    targets: Range<usize>,
    sources: Range<usize>,
    left: DMatrix<f64>,
    /// With it the block is `left * right^T`; without, `left` alone.
    right: Option<DMatrix<f64>>,
}

impl Block {
    /// Most blocks are small, and a general product would spend longer on its call than on them.
    #[inline(always)]
    fn add(&self, charges: &[f64], product: &mut [f64]) {
        for (k, column) in self.left.as_slice().chunks_exact(product.len()).enumerate() {
            let weight = match &self.right {
                Some(right) => dot(
                    &right.as_slice()[k * charges.len()..][..charges.len()],
                    charges,
                ),
                None => charges[k],
            };
            product
                .iter_mut()
                .zip(column)
                .for_each(|(sum, entry)| *sum += weight * entry);
        }
    }
}

#[inline(always)]
fn dot(x: &[f64], y: &[f64]) -> f64 {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in x.iter().zip(y) {
        (0..4).for_each(|lane| sums[lane] += x[lane] * y[lane]);
    }
    sums.iter().sum::<f64>() + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
}

pub(super) struct Compressed {
    /// Sorted by their targets.
    blocks: Vec<Block>,
    /// The number of each target, in the order that the blocks use.
    order: Vec<usize>,
}

impl Compressed {
    pub(super) fn new(
        sources: &Panels,
        targets: &[[f64; 3]],
        radii: &[f64],
        split: &Split,
        tolerance: f64,
    ) -> Self {
        let targets = Panels::new(sources.dimension, targets);
        let builder = Builder {
            radii: targets.order.iter().map(|&i| radii[i]).collect(),
            samples: [&targets, sources].map(|tree| vec![OnceLock::new(); tree.panels.len()]),
            trees: [&targets, sources],
            split,
            tolerance,
        };
        let mut blocks = builder.blocks([0, 0]);
        blocks.sort_by_key(|block| (block.targets.start, block.targets.end));
        Self {
            blocks,
            order: targets.order,
        }
    }

    /// Adds to `sums` the product with `charges`, which are in the order of the sources' tree.
    pub(super) fn add(&self, charges: &[f64], sums: &mut [f64]) {
        let groups: Vec<&[Block]> = self
            .blocks
            .chunk_by(|p, q| p.targets == q.targets)
            .collect();
        let products = parallel::map(&groups, |blocks| {
            let mut product = vec![0.0; blocks[0].targets.len()];
            Arch::new().dispatch(
                #[inline(always)]
                || {
                    for block in *blocks {
                        block.add(&charges[block.sources.clone()], &mut product);
                    }
                },
            );
            product
        });
        for (blocks, product) in groups.iter().zip(products) {
            for (&target, value) in self.order[blocks[0].targets.clone()].iter().zip(&product) {
                sums[target] += value;
            }
        }
    }

    /// How many numbers it keeps.
    #[cfg(test)]
    pub(super) fn stored(&self) -> usize {
        let size = |block: &Block| block.left.len() + block.right.as_ref().map_or(0, DMatrix::len);
        self.blocks.iter().map(size).sum()
    }
}

struct Builder<'a> {
    /// Of the targets, and of the sources.
    trees: [&'a Panels; 2],
    samples: [Vec<OnceLock<Vec<usize>>>; 2],
    radii: Vec<f64>,
    split: &'a Split,
    tolerance: f64,
}

impl Builder<'_> {
    fn entry(&self, target: usize, source: usize) -> f64 {
        let bond = between(
            self.trees[0].positions[target],
            self.trees[1].positions[source],
        );
        let scaled = square(bond) / self.radii[target].powi(2);
        if scaled > 1e-12 {
            self.split.remainder(scaled)
        } else {
            0.0
        }
    }

    fn blocks(&self, pair: [usize; 2]) -> Vec<Block> {
        let panels = [0, 1].map(|side| &self.trees[side].panels[pair[side]]);
        let [targets, sources] = panels.map(|panel| panel.points.clone());
        let gap = panels[0].gap(panels[1].low, panels[1].high).sqrt();
        if self.radii[targets.clone()]
            .iter()
            .all(|&radius| radius <= gap)
        {
            return Vec::new();
        }
        let diameters = panels.map(Panel::diameter);
        let largest = diameters[0].max(diameters[1]);
        if 2.0 * gap >= largest
            && let Some(factors) = self.factorise(pair)
        {
            let block = |(left, right)| Block {
                targets,
                sources,
                left,
                right: Some(right),
            };
            return Some(factors)
                .filter(|factors| factors.0.ncols() > 0)
                .map(block)
                .into_iter()
                .collect();
        }
        if targets.len() * sources.len() <= SMALL
            || panels.iter().all(|panel| panel.children.is_empty())
        {
            let entry = |i, j| self.entry(targets.start + i, sources.start + j);
            let left = DMatrix::from_fn(targets.len(), sources.len(), entry);
            return vec![Block {
                targets,
                sources,
                left,
                right: None,
            }];
        }
        let [rows, columns] = [0, 1].map(|side| match &panels[side].children {
            children
                if !children.is_empty()
                    && (diameters[side] > 0.6 * largest
                        || panels[1 - side].children.is_empty()) =>
            {
                children.clone()
            }
            _ => pair[side]..pair[side] + 1,
        });
        let pairs: Vec<_> = rows
            .flat_map(|row| columns.clone().map(move |column| [row, column]))
            .collect();
        parallel::map(pairs, |pair| self.blocks(pair))
            .into_iter()
            .flatten()
            .collect()
    }

    /// Cross approximation, if it saves anything. The pivots are chosen among samples that span
    /// both panels: the usual partial search can miss a kernel that is zero on most of a block.
    fn factorise(&self, pair: [usize; 2]) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
        let [targets, sources] =
            [0, 1].map(|side| self.trees[side].panels[pair[side]].points.clone());
        let [rows, columns] = [0, 1].map(|side| {
            self.samples[side][pair[side]].get_or_init(|| sample(self.trees[side], pair[side]))
        });
        let saving = targets.len() * sources.len() / (targets.len() + sources.len());
        let most = saving.min(rows.len().min(columns.len()) / 2);
        let mut rest = DMatrix::from_fn(rows.len(), columns.len(), |i, j| {
            self.entry(rows[i], columns[j])
        });
        let mut pivots = Vec::new();
        loop {
            let (i, j) = rest.iamax_full();
            if rest[(i, j)].abs() <= self.tolerance {
                break;
            } else if pivots.len() == most {
                return None;
            }
            let (column, row) = (rest.column(j).into_owned(), rest.row(i).transpose());
            rest.ger(-1.0 / rest[(i, j)], &column, &row, 1.0);
            pivots.push((rows[i] - targets.start, columns[j] - sources.start));
        }

        let entry = |i: usize, j: usize| self.entry(targets.start + i, sources.start + j);
        let mut left = DMatrix::<f64>::zeros(targets.len(), pivots.len());
        let mut right = DMatrix::<f64>::zeros(sources.len(), pivots.len());
        for (k, &(i, j)) in pivots.iter().enumerate() {
            let column = DVector::from_fn(targets.len(), |i, _| entry(i, j))
                - &left * right.row(j).transpose();
            let row = DVector::from_fn(sources.len(), |j, _| entry(i, j))
                - &right * left.row(i).transpose();
            right.set_column(k, &(row / column[i]));
            left.set_column(k, &column);
        }
        Some((left, right))
    }
}

/// The points of a panel that are nearest to a Chebyshev grid on its box, or all if they are few.
fn sample(tree: &Panels, panel: usize) -> Vec<usize> {
    let panel = &tree.panels[panel];
    let intervals = [31, 8, 4][tree.dimension - 1];
    let grid = indices(
        [0; 3],
        [0, 1, 2].map(|a| if a < tree.dimension { intervals } else { 0 }),
    );
    if panel.points.len() <= grid.clone().count() {
        return panel.points.clone().collect();
    }
    let nearest = |index: [isize; 3]| {
        let along =
            index.map(|n| 0.5 - 0.5 * (std::f64::consts::PI * n as f64 / intervals as f64).cos());
        let x = [0, 1, 2].map(|a| panel.low[a] + along[a] * (panel.high[a] - panel.low[a]));
        let distance = |j: &usize| square(between(x, tree.positions[*j]));
        panel
            .points
            .clone()
            .min_by(|i, j| distance(i).total_cmp(&distance(j)))
    };
    let mut samples: Vec<usize> = grid.filter_map(nearest).collect();
    samples.sort_unstable();
    samples.dedup();
    samples
}
