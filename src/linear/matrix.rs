//! Sparse matrices of small dense blocks.
//!
//! Written by hand because sprs stores scalars: blocks make multigrid's triple products several
//! times faster, and these products are threaded without the result depending on the threads.

use super::vector::vectorized;
use super::{Operator, dense};
use crate::parallel;
use sprs::CsMat;
use std::ops::Range;

/// A compressed-row matrix of row-major blocks, with ascending columns in each row. Unknowns run
/// through the components of one node before the next. A scalar matrix has blocks of one by one.
#[derive(Clone, Debug, Default)]
pub(crate) struct BlockMatrix {
    /// Rows and columns of one block.
    pub(crate) block: [usize; 2],
    /// The number of block columns.
    pub(super) width: usize,
    pub(super) starts: Vec<usize>,
    pub(super) columns: Vec<u32>,
    pub(super) values: Vec<f64>,
}

/// One block row under assembly.
pub(crate) struct Row {
    area: usize,
    /// For each column, one more than its place in `columns`; zero if it is absent.
    places: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Row {
    /// The block in `column`, to be added to. It starts as zeros.
    #[inline]
    pub(crate) fn block(&mut self, column: usize) -> &mut [f64] {
        if self.places[column] == 0 {
            self.columns.push(column as u32);
            self.places[column] = self.columns.len() as u32;
            self.values.resize(self.values.len() + self.area, 0.0);
        }
        &mut self.values[(self.places[column] as usize - 1) * self.area..][..self.area]
    }

    fn move_to(&mut self, matrix: &mut BlockMatrix) {
        self.columns.sort_unstable();
        for &column in &self.columns {
            let place = std::mem::take(&mut self.places[column as usize]) as usize - 1;
            matrix
                .values
                .extend_from_slice(&self.values[place * self.area..][..self.area]);
        }
        matrix.columns.append(&mut self.columns);
        matrix.starts.push(matrix.columns.len());
        self.values.clear();
    }
}

impl BlockMatrix {
    fn empty(width: usize, block: [usize; 2]) -> Self {
        Self {
            block,
            width,
            starts: vec![0],
            ..Self::default()
        }
    }

    /// Assembles a matrix of `shape` blocks, each of `block` entries, row by row and in parallel.
    pub(crate) fn from_rows(
        shape: [usize; 2],
        block: [usize; 2],
        fill: impl Fn(usize, &mut Row) + Sync + Send,
    ) -> Self {
        Self::from_rows_dyn(shape, block, &fill)
    }

    /// Not generic, so that it is compiled once for all its callers.
    fn from_rows_dyn(
        shape: [usize; 2],
        block: [usize; 2],
        fill: &(dyn Fn(usize, &mut Row) + Sync),
    ) -> Self {
        let tasks = 16 * rayon::current_num_threads() - 15;
        let parts = parallel::ranges(shape[0], shape[0].div_ceil(tasks).max(64), |rows| {
            let mut part = Self::empty(shape[1], block);
            let mut row = Row {
                area: block[0] * block[1],
                places: vec![0; shape[1]],
                columns: Vec::new(),
                values: Vec::new(),
            };
            for i in rows {
                fill(i, &mut row);
                row.move_to(&mut part);
            }
            part
        });
        Self::stack(Self::empty(shape[1], block), parts)
    }

    /// The rows of `parts`, one under another, below the `empty` matrix.
    fn stack(empty: Self, mut parts: Vec<Self>) -> Self {
        if parts.len() < 2 {
            return parts.pop().unwrap_or(empty);
        }
        let mut whole = empty;
        for part in &parts {
            let before = whole.columns.len();
            let starts = part.starts[1..].iter().map(|start| before + start);
            whole.starts.extend(starts);
            whole.columns.extend_from_slice(&part.columns);
        }
        whole.values = vec![0.0; whole.columns.len() * whole.area()];
        let mut rest = whole.values.as_mut_slice();
        let copies = parts
            .into_iter()
            .filter_map(|part| Some((rest.split_off_mut(..part.values.len())?, part.values)));
        parallel::map(copies, |(target, values)| target.copy_from_slice(&values));
        whole
    }

    /// The same matrix, entry by entry.
    pub(crate) fn to_sprs(&self) -> CsMat<f64> {
        let [rows, cols] = self.block;
        let mut starts = vec![0];
        let mut columns = Vec::with_capacity(self.values.len());
        let mut values = Vec::with_capacity(self.values.len());
        for i in 0..self.nodes() {
            for a in 0..rows {
                for (j, block) in self.row(i) {
                    columns.extend(j * cols..(j + 1) * cols);
                    values.extend_from_slice(&block[a * cols..][..cols]);
                }
                starts.push(columns.len());
            }
        }
        CsMat::new((self.rows(), self.width * cols), starts, columns, values)
    }

    /// The number of block rows.
    pub(crate) fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of scalar rows.
    pub(crate) fn rows(&self) -> usize {
        self.nodes() * self.block[0]
    }

    /// The number of stored scalars.
    pub(crate) fn entries(&self) -> usize {
        self.values.len()
    }

    fn area(&self) -> usize {
        self.block[0] * self.block[1]
    }

    pub(super) fn span(&self, i: usize) -> Range<usize> {
        self.starts[i]..self.starts[i + 1]
    }

    /// The columns and blocks of block row `i`.
    #[inline]
    pub(crate) fn row(&self, i: usize) -> impl Iterator<Item = (usize, &[f64])> {
        let area = self.area();
        self.span(i)
            .map(move |n| (self.columns[n] as usize, &self.values[n * area..][..area]))
    }

    /// Changes every block in place, given its row and column.
    pub(crate) fn edit(&mut self, mut change: impl FnMut(usize, usize, &mut [f64])) {
        let area = self.area();
        for i in 0..self.nodes() {
            for n in self.span(i) {
                change(
                    i,
                    self.columns[n] as usize,
                    &mut self.values[n * area..][..area],
                );
            }
        }
    }

    /// Puts the columns of each row, which must differ, back in order after a renumbering.
    pub(super) fn sort_rows(&mut self) {
        let area = self.area();
        for i in 0..self.nodes() {
            let span = self.span(i);
            if self.columns[span.clone()].is_sorted() {
                continue;
            }
            let mut blocks: Vec<_> = self.row(i).map(|(j, block)| (j, block.to_vec())).collect();
            blocks.sort_unstable_by_key(|&(j, _)| j);
            for (n, (j, block)) in span.zip(blocks) {
                self.columns[n] = j as u32;
                self.values[n * area..][..area].copy_from_slice(&block);
            }
        }
    }

    /// The inverses of the diagonal blocks, as a matrix.
    pub(crate) fn inverse_diagonal(&self) -> Self {
        Self::from_rows([self.nodes(); 2], self.block, |i, row| {
            let inverse = row.block(i);
            if let Some((_, block)) = self.row(i).find(|&(j, _)| j == i) {
                inverse.copy_from_slice(block);
                dense::invert(inverse, self.block[0]);
            }
        })
    }

    pub(crate) fn transpose(&self) -> Self {
        let ([rows, cols], area) = (self.block, self.area());
        let mut starts = vec![0; self.width + 1];
        self.columns
            .iter()
            .for_each(|&j| starts[j as usize + 1] += 1);
        (0..self.width).for_each(|j| starts[j + 1] += starts[j]);
        let mut next = starts.clone();
        let (mut columns, mut sources) = (vec![0; self.columns.len()], vec![0; self.columns.len()]);
        for i in 0..self.nodes() {
            for n in self.span(i) {
                let place = &mut next[self.columns[n] as usize];
                (columns[*place], sources[*place]) = (i as u32, n);
                *place += 1;
            }
        }
        let mut values = vec![0.0; self.values.len()];
        parallel::chunks(&mut values, 4096 * area, |start, values| {
            for (target, &n) in values.chunks_mut(area).zip(&sources[start / area..]) {
                let block = &self.values[n * area..][..area];
                for r in 0..rows {
                    for s in 0..cols {
                        target[s * rows + r] = block[r * cols + s];
                    }
                }
            }
        });
        Self {
            block: [cols, rows],
            width: self.nodes(),
            starts,
            columns,
            values,
        }
    }

    /// The sum with `other`.
    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self::from_rows([self.nodes(), self.width], self.block, |i, row| {
            for (j, block) in self.row(i).chain(other.row(i)) {
                row.block(j)
                    .iter_mut()
                    .zip(block)
                    .for_each(|(sum, entry)| *sum += entry);
            }
        })
    }

    /// The product with `right`.
    pub(crate) fn times(&self, right: &Self) -> Self {
        let block = [self.block[0], right.block[1]];
        Self::from_rows([self.nodes(), right.width], block, |i, row| {
            self.add_row_times(i, right, row)
        })
    }

    /// Adds block row `i` of the product with `right` to `row`.
    pub(crate) fn add_row_times(&self, i: usize, right: &Self, row: &mut Row) {
        vectorized(
            #[inline(always)]
            || match [self.block[0], self.block[1], right.block[1]] {
                // Constant sizes let the compiler unroll the block product.
                [1, 1, 1] => self.row_times(i, right, [1, 1, 1], row),
                [2, 2, 3] => self.row_times(i, right, [2, 2, 3], row),
                [3, 2, 3] => self.row_times(i, right, [3, 2, 3], row),
                [3, 3, 3] => self.row_times(i, right, [3, 3, 3], row),
                [6, 6, 6] => self.row_times(i, right, [6, 6, 6], row),
                sizes => self.row_times(i, right, sizes, row),
            },
        )
    }

    #[inline(always)]
    fn row_times(&self, i: usize, right: &Self, sizes: [usize; 3], row: &mut Row) {
        for (k, a) in self.row(i) {
            for (j, b) in right.row(k) {
                dense::multiply_add(row.block(j), a, b, sizes);
            }
        }
    }

    /// Replaces each entry of `y` by `combine` of itself and that entry of the product with `x`.
    pub(crate) fn combine(
        &self,
        x: &[f64],
        y: &mut [f64],
        combine: impl Fn(f64, f64) -> f64 + Sync,
    ) {
        const ENTRIES_PER_TASK: usize = 1 << 16;
        let nodes = (ENTRIES_PER_TASK * self.nodes() / self.entries().max(1)).max(1);
        parallel::chunks(y, nodes * self.block[0], |start, y| {
            let first = start / self.block[0];
            vectorized(
                #[inline(always)]
                || match self.block {
                    [1, 1] => self.combine_rows::<1>(first, x, y, &combine),
                    [2, 2] => self.combine_rows::<2>(first, x, y, &combine),
                    [3, 3] => self.combine_rows::<3>(first, x, y, &combine),
                    [6, 6] => self.combine_rows::<6>(first, x, y, &combine),
                    [rows, cols] => {
                        for (n, y) in y.iter_mut().enumerate() {
                            let terms = self.row(first + n / rows).flat_map(|(j, block)| {
                                block[n % rows * cols..][..cols].iter().zip(&x[j * cols..])
                            });
                            *y = combine(*y, terms.map(|(a, x)| a * x).sum());
                        }
                    }
                },
            )
        });
    }

    #[inline(always)]
    fn combine_rows<const B: usize>(
        &self,
        first: usize,
        x: &[f64],
        y: &mut [f64],
        combine: &impl Fn(f64, f64) -> f64,
    ) {
        let blocks = self.values.as_chunks::<B>().0.as_chunks::<B>().0;
        let x = x.as_chunks::<B>().0;
        for (n, y) in y.chunks_exact_mut(B).enumerate() {
            let span = self.span(first + n);
            // Summing across the block only at the end keeps the loop in whole vectors.
            let mut sums = [[0.0; B]; B];
            for (&j, block) in self.columns[span.clone()].iter().zip(&blocks[span]) {
                let x = &x[j as usize];
                for r in 0..B {
                    for s in 0..B {
                        sums[r][s] += block[r][s] * x[s];
                    }
                }
            }
            for r in 0..B {
                y[r] = combine(y[r], sums[r].iter().sum());
            }
        }
    }

    /// `y -= A x`
    pub(crate) fn subtract_product(&self, x: &[f64], y: &mut [f64]) {
        self.combine(x, y, |y, product| y - product);
    }

    /// `y += A x`
    pub(crate) fn add_product(&self, x: &[f64], y: &mut [f64]) {
        self.combine(x, y, |y, product| y + product);
    }
}

impl Operator for BlockMatrix {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.combine(x, y, |_, product| product);
    }
}
