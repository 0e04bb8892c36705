//! Penalties `k (b . x)^2 / 2` on a few linear functions of the unknowns, and a smoother for a matrix
//! that has them.
//!
//! They may be far stiffer than the rest, and would stall a point smoother. So they are inverted
//! exactly with it, by the Sherman-Morrison-Woodbury formula.

use super::{BlockMatrix, Breakdown, Direct, Operator, Symmetry};
use crate::parallel::Halo;

/// Linear functions of a vector field. All processes list the same ones, each with the terms of the
/// points that it owns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Functionals {
    dimension: usize,
    /// Where the terms of each end.
    ends: Vec<usize>,
    terms: Vec<(usize, [f64; 3])>,
}

impl Functionals {
    pub(crate) fn new(dimension: usize) -> Self {
        Self {
            dimension,
            ..Self::default()
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    /// Adds the one that has this gradient at each of some points.
    pub(crate) fn push(&mut self, terms: impl IntoIterator<Item = (usize, [f64; 3])>) {
        self.terms.extend(terms);
        self.ends.push(self.terms.len());
    }

    pub(crate) fn append(&mut self, other: &Self) {
        let before = self.terms.len();
        self.ends.extend(other.ends.iter().map(|end| before + end));
        self.terms.extend_from_slice(&other.terms);
    }

    pub(crate) fn terms(&self, row: usize) -> &[(usize, [f64; 3])] {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.terms[start..self.ends[row]]
    }

    /// The value of each at `x`.
    pub(crate) fn values(&self, halo: &Halo, x: &[f64]) -> Vec<f64> {
        let (d, points) = (self.dimension, x.len() / self.dimension.max(1));
        let value = |row: usize| {
            let term = |(point, gradient): &(usize, [f64; 3])| {
                (0..d)
                    .map(|a| gradient[a] * x[a * points + point])
                    .sum::<f64>()
            };
            self.terms(row).iter().map(term).sum()
        };
        let mut values: Vec<f64> = (0..self.len()).map(value).collect();
        halo.comm.sum(&mut values);
        values
    }

    /// Adds to `y` the gradient of each times its factor. The ghosts of `y` are then out of date.
    pub(crate) fn add_gradients(&self, factors: impl IntoIterator<Item = f64>, y: &mut [f64]) {
        let (d, points) = (self.dimension, y.len() / self.dimension.max(1));
        for (row, factor) in factors.into_iter().enumerate().filter(|row| row.1 != 0.0) {
            for (point, gradient) in self.terms(row) {
                (0..d).for_each(|a| y[a * points + point] += factor * gradient[a]);
            }
        }
    }

    /// The same with each term changed, or left out.
    pub(crate) fn filter_map(
        &self,
        change: impl Fn(usize, [f64; 3]) -> Option<(usize, [f64; 3])>,
    ) -> Self {
        let mut changed = Self::new(self.dimension);
        for row in 0..self.len() {
            let terms = self.terms(row).iter();
            changed.push(terms.filter_map(|&(point, gradient)| change(point, gradient)));
        }
        changed
    }

    /// A row for each, times its `factor`, with a block column for each of `points`.
    pub(crate) fn matrix(
        &self,
        points: usize,
        factor: impl Fn(usize) -> f64 + Sync + Send,
    ) -> BlockMatrix {
        BlockMatrix::from_rows([self.len(), points], [1, self.dimension], |n, row| {
            for &(point, gradient) in self.terms(n) {
                let entries = row.block(point).iter_mut().zip(gradient);
                entries.for_each(|(entry, slope)| *entry += factor(n) * slope);
            }
        })
    }
}

/// The matrix `B^T k B`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Penalty {
    pub rows: Functionals,
    pub stiffnesses: Vec<f64>,
}

impl Penalty {
    pub(crate) fn is_empty(&self) -> bool {
        self.stiffnesses.is_empty()
    }

    /// Adds its product with `x` to `y`.
    pub(crate) fn add_product(&self, halo: &Halo, x: &[f64], y: &mut [f64]) {
        if !self.is_empty() {
            let values = self.rows.values(halo, x);
            let forces = values
                .iter()
                .zip(&self.stiffnesses)
                .map(|(value, k)| k * value);
            self.rows.add_gradients(forces, y);
            halo.exchange(y);
        }
    }

    /// `matrix` with it added.
    pub(crate) fn added_to(&self, matrix: BlockMatrix) -> BlockMatrix {
        if self.is_empty() {
            return matrix;
        }
        let root = self
            .rows
            .matrix(matrix.nodes(), |n| self.stiffnesses[n].sqrt());
        matrix.plus(&root.transpose().times(&root))
    }
}

/// What turns an inverse `J` into that of `J^-1 + B^T k B`: `-J B^T (k^-1 + B J B^T)^-1 B J`.
pub(crate) struct Woodbury {
    /// `B J`
    images: Functionals,
    capacitance: Direct,
}

impl Woodbury {
    /// `inverse` multiplies a vector at one of `points` by its block of `J`.
    pub(super) fn new(
        penalty: &Penalty,
        halo: &Halo,
        points: usize,
        inverse: impl Fn(usize, [f64; 3]) -> [f64; 3],
        previous: Option<Self>,
    ) -> Result<Self, Breakdown> {
        let images = penalty.rows.filter_map(|point, gradient| {
            Some((point, inverse(point, gradient))).filter(|term| term.1 != [0.0; 3])
        });
        let rows = penalty.rows.filter_map(|point, gradient| {
            (inverse(point, gradient) != [0.0; 3]).then_some((point, gradient))
        });
        let own = (images.matrix(points, |_| 1.0)).times(&rows.matrix(points, |_| 1.0).transpose());
        let entries = |n: usize| {
            own.row(n)
                .map(|(m, entry)| (m, entry[0]))
                .collect::<Vec<_>>()
        };
        let all = halo
            .comm
            .all((0..rows.len()).map(entries).collect::<Vec<_>>());
        let capacitance = BlockMatrix::from_rows([rows.len(); 2], [1; 2], |n, row| {
            row.block(n)[0] += penalty.stiffnesses[n].recip();
            for &(m, entry) in all.iter().flat_map(|process| &process[n]) {
                row.block(m)[0] += entry;
            }
        });
        let previous = previous.map(|old| old.capacitance);
        Ok(Self {
            images,
            capacitance: Direct::new(&capacitance, Symmetry::Symmetric, previous)?,
        })
    }

    /// Adds its product with `r` to `z`.
    pub(super) fn add(&self, halo: &Halo, r: &[f64], z: &mut [f64]) {
        let values = self.images.values(halo, r);
        let mut multipliers = vec![0.0; values.len()];
        self.capacitance.apply(&values, &mut multipliers);
        self.images
            .add_gradients(multipliers.iter().map(|multiplier| -multiplier), z);
        halo.exchange(z);
    }
}
