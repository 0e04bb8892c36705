//! Smoothed-aggregation multigrid on an assembled matrix (Vaněk, Mandel and Brezina, 1996).
//!
//! Written by hand because no Rust crate offers it without a system library.

use super::aggregation::{Aggregates, NONE};
use super::vector::{self, update};
use super::{BlockMatrix, Breakdown, Direct, Operator, Symmetry, dense};
use crate::parallel;

/// The weight of the Jacobi step that smooths the prolongation: about the usual 4/3, once
/// [`RADIUS_MARGIN`] is allowed for.
const PROLONGATION_DAMPING: f64 = 1.45;
/// Power iterations for a spectral radius. They approach it from below.
const POWER_ITERATIONS: usize = 12;
/// Makes that an overestimate, since a smoother diverges on eigenvalues beyond its range.
const RADIUS_MARGIN: f64 = 1.1;
/// A mode that keeps less than this fraction of its squared norm on an aggregate depends on the
/// others there.
const DEPENDENT: f64 = 1e-20;

/// The near null space of a matrix, which every coarse level must be able to represent.
#[derive(Clone, Debug)]
pub(crate) struct Modes {
    pub(super) count: usize,
    /// A row of `count` values for each unknown.
    pub(super) values: Vec<f64>,
}

impl Modes {
    /// A constant in each of the `components` of `nodes` nodes.
    pub(crate) fn constants(nodes: usize, components: usize) -> Self {
        let entry = |n: usize| f64::from(n / components % components == n % components);
        Self {
            count: components,
            values: (0..nodes * components * components).map(entry).collect(),
        }
    }

    /// The translations and rotations of points that move in `dimension` axes.
    pub(crate) fn rigid(dimension: usize, positions: &[[f64; 3]]) -> Self {
        let count = dense::rigid_count(dimension);
        let mut values = Vec::with_capacity(positions.len() * dimension * count);
        for x in positions {
            let arm = std::array::from_fn(|a| x[a] - positions[0][a]);
            for a in 0..dimension {
                values.extend((0..count).map(|mode| dense::rigid_motion(dimension, mode, arm)[a]));
            }
        }
        Self { count, values }
    }
}

/// Whether a cycle smooths before the coarse correction too. Conjugate gradients need that.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cycle {
    Symmetric,
    Half,
}

/// One W-cycle, as an approximate inverse. It is symmetric if the matrix is.
pub(crate) struct Multigrid {
    levels: Vec<Level>,
    /// The matrix that is factorised.
    bottom: BlockMatrix,
    direct: Direct,
}

struct Level {
    matrix: BlockMatrix,
    /// The inverse diagonal blocks, over the spectral radius of the matrix that they precondition.
    jacobi: BlockMatrix,
    prolongation: BlockMatrix,
    restriction: BlockMatrix,
}

/// A coupling is strong from this fraction of its row's strongest.
const STRONG: f64 = 0.05;

/// Reciprocal roots of the Chebyshev polynomial of degree two on the top 7/8 of the spectrum.
const SWEEPS: [f64; 2] = [1.147, 3.950];

impl Multigrid {
    /// Coarsens `matrix` until at most `coarsest` unknowns are left to factorise. The symbolic
    /// analysis of `previous` is reused if it fits.
    pub(crate) fn new(
        mut matrix: BlockMatrix,
        mut modes: Modes,
        symmetry: Symmetry,
        coarsest: usize,
        previous: Option<Self>,
    ) -> Result<Self, Breakdown> {
        let previous = previous.map(|old| old.direct);
        let mut levels = Vec::new();
        while matrix.rows() > coarsest {
            let aggregates = aggregate(&matrix);
            if aggregates.len() == 0 || 10 * aggregates.len() * modes.count > 8 * matrix.rows() {
                break;
            }
            let tentative = tentative_prolongation(&aggregates, matrix.block[0], &mut modes);
            let level = Level::new(matrix, &tentative);
            matrix = level
                .restriction
                .times(&level.matrix.times(&level.prolongation));
            fill_empty_diagonal(&mut matrix);
            levels.push(level);
        }
        let direct = Direct::new(&matrix, symmetry, previous)?;
        Ok(Self {
            levels,
            bottom: matrix,
            direct,
        })
    }

    /// The matrix that this was built for.
    pub(crate) fn matrix(&self) -> &BlockMatrix {
        self.levels
            .first()
            .map_or(&self.bottom, |level| &level.matrix)
    }

    /// Applies one cycle of that `kind` to `b`.
    pub(super) fn solve(&self, kind: Cycle, b: &[f64], x: &mut [f64]) {
        self.cycle(kind, 0, b, x);
    }

    fn cycle(&self, kind: Cycle, depth: usize, b: &[f64], x: &mut [f64]) {
        let Some(level) = self.levels.get(depth) else {
            return self.direct.apply(b, x);
        };
        let mut r = b.to_vec();
        let residual = |x: &[f64], r: &mut [f64]| {
            update(r, [b], |_, [b]| b);
            level.matrix.subtract_product(x, r);
        };
        let sweep = |weight: f64, x: &mut [f64], r: &mut [f64]| {
            residual(x, r);
            level.jacobi.combine(r, x, |x, step| x + weight * step);
        };
        if kind == Cycle::Symmetric {
            level.jacobi.combine(b, x, |_, step| SWEEPS[0] * step);
            sweep(SWEEPS[1], x, &mut r);
            residual(x, &mut r);
        } else {
            x.fill(0.0);
        }
        let [mut coarse_b, mut coarse_x] = [(); 2].map(|()| vec![0.0; level.restriction.rows()]);
        level.restriction.apply(&r, &mut coarse_b);
        self.cycle(kind, depth + 1, &coarse_b, &mut coarse_x);
        // Visiting the small levels twice costs little, and keeps their number from adding iterations.
        if let Some(next) = self.levels.get(depth + 1) {
            let mut more = vec![0.0; coarse_x.len()];
            next.matrix.subtract_product(&coarse_x, &mut coarse_b);
            self.cycle(kind, depth + 1, &coarse_b, &mut more);
            vector::axpy(&mut coarse_x, 1.0, &more);
        }
        level.prolongation.add_product(&coarse_x, x);
        sweep(SWEEPS[1], x, &mut r);
        sweep(SWEEPS[0], x, &mut r);
    }
}

impl Operator for Multigrid {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.solve(Cycle::Symmetric, x, y);
    }
}

impl Level {
    fn new(matrix: BlockMatrix, tentative: &BlockMatrix) -> Self {
        let mut jacobi = matrix.inverse_diagonal();
        let radius = spectral_radius(&matrix, &jacobi);
        vector::scale(&mut jacobi.values, 1.0 / radius);
        let mut prolongation = jacobi.times(&matrix.times(tentative));
        prolongation.edit(|i, j, block| {
            block
                .iter_mut()
                .for_each(|entry| *entry *= -PROLONGATION_DAMPING);
            for (_, plain) in tentative.row(i).filter(|&(column, _)| column == j) {
                block
                    .iter_mut()
                    .zip(plain)
                    .for_each(|(entry, plain)| *entry += plain);
            }
        });
        Self {
            matrix,
            jacobi,
            restriction: prolongation.transpose(),
            prolongation,
        }
    }
}

/// A slight overestimate of the largest eigenvalue of `jacobi * matrix`, by power iteration.
fn spectral_radius(matrix: &BlockMatrix, jacobi: &BlockMatrix) -> f64 {
    let mut x = vector::noise(matrix.rows());
    let mut y = vec![0.0; x.len()];
    for _ in 0..POWER_ITERATIONS {
        let size = vector::norm(&x);
        matrix.apply(&x, &mut y);
        jacobi.combine(&y, &mut x, |_, image| image / size);
    }
    RADIUS_MARGIN * vector::norm(&x)
}

fn aggregate(matrix: &BlockMatrix) -> Aggregates {
    let square = |block: &[f64]| block.iter().map(|entry| entry * entry).sum::<f64>();
    let couplings = |i: usize| {
        matrix
            .row(i)
            .filter(move |&(j, _)| j != i)
            .map(move |(j, block)| (j, square(block)))
    };
    let strongest = |i: usize| couplings(i).map(|coupling| coupling.1).fold(0.0, f64::max);
    let strongest = parallel::ranges(matrix.nodes(), 1 << 10, |rows| {
        rows.map(strongest).collect::<Vec<_>>()
    })
    .concat();
    let strong = |i: usize| {
        let floor = STRONG * STRONG * strongest[i];
        couplings(i)
            .filter(move |coupling| coupling.1 >= floor)
            .map(|(j, size)| (j, -size))
    };
    // Rows that hold a prescribed value couple to nothing, and smoothing alone solves them.
    Aggregates::new(matrix.nodes(), |i| strongest[i] > 0.0, strong)
}

/// Orthonormalises the modes on each aggregate, and replaces them by their coarse coordinates.
fn tentative_prolongation(aggregates: &Aggregates, size: usize, modes: &mut Modes) -> BlockMatrix {
    let m = modes.count;
    let mut coarse = vec![0.0; aggregates.len() * m * m];
    let q = &mut modes.values;
    for (aggregate, r) in coarse.chunks_mut(m * m).enumerate() {
        let rows = aggregates
            .members(aggregate)
            .flat_map(|i| (i * size..(i + 1) * size).map(|row| row * m));
        let dot = |q: &[f64], a: usize, b: usize| {
            rows.clone().map(|row| q[row + a] * q[row + b]).sum::<f64>()
        };
        for b in 0..m {
            let whole = dot(q, b, b);
            for a in 0..b {
                r[a * m + b] = dot(q, a, b);
                rows.clone()
                    .for_each(|row| q[row + b] -= r[a * m + b] * q[row + a]);
            }
            let rest = dot(q, b, b);
            r[b * m + b] = rest.sqrt();
            let scale = if rest > DEPENDENT * whole {
                1.0 / rest.sqrt()
            } else {
                0.0
            };
            rows.clone().for_each(|row| q[row + b] *= scale);
        }
    }
    let q = std::mem::replace(q, coarse);
    BlockMatrix::from_rows(
        [aggregates.of.len(), aggregates.len()],
        [size, m],
        |i, row| {
            if aggregates.of[i] != NONE {
                row.block(aggregates.of[i] as usize)
                    .copy_from_slice(&q[i * size * m..][..size * m]);
            }
        },
    )
}

/// An aggregate too small to tell all modes apart leaves empty rows; this decouples them.
fn fill_empty_diagonal(matrix: &mut BlockMatrix) {
    let size = matrix.block[0];
    matrix.edit(|i, j, block| {
        if i == j {
            let largest = block
                .iter()
                .fold(f64::MIN_POSITIVE.sqrt(), |m, entry| m.max(entry.abs()));
            block
                .iter_mut()
                .step_by(size + 1)
                .filter(|entry| **entry == 0.0)
                .for_each(|entry| *entry = largest);
        }
    });
}
