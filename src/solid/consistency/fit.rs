//! Finds positive values on the edges of a [`Graph`] that meet linear conditions `A k = b` at its
//! nodes, and lie near the given ones.
//!
//! Each step multiplies the values by `1 + A^T y`, the least change in the metric of relative
//! entropy. Conjugate gradients solve `(A K A^T + damping) y = b - A k` for it, with K the diagonal
//! of k. The damping is Levenberg and Marquardt's. It bounds the step where the conditions cannot be
//! met, as at a spike, and those then stay unmet.

use super::graph::{Graph, Node};
use crate::linear::krylov::Krylov;
use crate::linear::{Effort, Symmetry, dense, vector};
use crate::parallel::{self, Halo};

/// The most steps, and iterations of conjugate gradients in each.
const MOST_STEPS: usize = 30;
const MOST_ITERATIONS: usize = 100;
/// No step begins after this many iterations in all, unless they have visited fewer unknowns than
/// this: about a second's work.
const ITERATION_BUDGET: usize = 250;
const VISIT_BUDGET: usize = 100_000_000;
/// Each step lowers the linearised residual by this factor.
const FORCING: f64 = 0.1;
/// The fractions of a step that are tried in turn, until one leaves under this much of the residual.
const STEP_LENGTHS: [f64; 3] = [1.0, 0.5, 0.25];
const AMPLE_REDUCTION: f64 = 0.5;
/// The factors between which one step keeps a value.
const FACTORS: [f64; 2] = [0.1, 4.0];
/// No value falls below this fraction of its start, so that no point comes loose.
const LEAST_FRACTION: f64 = 2e-3;
/// The damping as a fraction of the diagonal: at first, at least, and at least in the preconditioner.
const FIRST_DAMPING: f64 = 1e-3;
const LEAST_DAMPING: f64 = 1e-7;
const BLOCK_DAMPING: f64 = 1e-4;
/// The factor by which it falls after a whole step, and rises after a useless one.
const DAMPING_FACTOR: f64 = 5.0;
/// Defects below this put a stress out by about a tenth of a per cent.
const GOOD_ENOUGH: f64 = 3e-4;
/// A small graph goes on to this defect, until it has visited so many unknowns: some milliseconds' work.
const EXACT: f64 = 1e-7;
const FREE_VISITS: usize = 2_000_000;
/// This many steps in a row that leave over this fraction of the residual have met all that can be met.
const MOST_STALLS: usize = 3;
const STAGNATION: f64 = 0.95;
/// Each task sums over at least this many edges into a vector of its own, so tasks are few.
const EDGES_PER_TASK: usize = 1 << 13;
const MOST_TASKS: usize = 8;

/// The unknowns of an edge.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unknowns {
    Shared,
    /// They are numbered as [`Link::directed`](super::graph::Link::directed).
    OneForEachEnd,
}

/// `M` conditions at each node.
pub(super) trait Conditions<const M: usize>: Sync {
    const UNKNOWNS: Unknowns;
    /// The first so many are balances of forces: an unknown adds to its own end's what it takes from
    /// the other's. The rest are moments of its own end, with the dimension of a force times a length.
    const BALANCES: usize;

    /// What a unit value adds to its own end's sums, on a bond along `e`.
    fn coefficients(&self, e: [f64; 3], length: f64) -> [f64; M];

    fn targets(&self, node: &Node) -> [f64; M];
}

/// Fits `values`, and returns each node's largest defect as a fraction of the sum of its values.
pub(super) fn fit<const M: usize, C: Conditions<M>>(
    graph: &Graph,
    conditions: &C,
    values: &mut [f64],
) -> Vec<f64> {
    let system = System::new(graph, conditions, values);
    // The steps work on what the values have above their floors.
    let floors: Vec<f64> = values.iter().map(|value| LEAST_FRACTION * value).collect();
    let targets = system.residual(&system.targets(), &floors);
    vector::axpy(values, -1.0, &floors);
    let mut residual = system.residual(&targets, values);
    let (mut effort, mut damping, mut stalls) = (Effort::default(), FIRST_DAMPING, 0);
    for _ in 0..MOST_STEPS {
        let visits = effort.iterations * values.len();
        let goal = if visits < FREE_VISITS {
            EXACT
        } else {
            GOOD_ENOUGH
        };
        let is_spent = effort.iterations > ITERATION_BUDGET && visits > VISIT_BUDGET;
        if vector::largest(&residual) < goal || stalls == MOST_STALLS || is_spent {
            break;
        }
        let changes = system.changes(values, damping, &residual, &mut effort);
        let (size, mut best) = (vector::norm(&residual), None);
        for length in STEP_LENGTHS {
            let mut trial = values.to_vec();
            vector::update(&mut trial, [&changes], |value, [change]| {
                value * factor(length * change)
            });
            let next = system.residual(&targets, &trial);
            if vector::norm(&next) < vector::norm(&residual) {
                (residual, best) = (next, Some((length, trial)));
            }
            if vector::norm(&residual) < AMPLE_REDUCTION * size {
                break;
            }
        }
        stalls = if vector::norm(&residual) > STAGNATION * size {
            stalls + 1
        } else {
            0
        };
        damping = match &best {
            Some((1.0, _)) => LEAST_DAMPING.max(damping / DAMPING_FACTOR),
            Some(_) => damping,
            None => damping * DAMPING_FACTOR,
        };
        if let Some((_, trial)) = best {
            values.copy_from_slice(&trial);
        }
    }
    vector::axpy(values, 1.0, &floors);
    residual.chunks(M).map(vector::largest).collect()
}

/// `1 + change`, bent away from zero with a continuous slope, and kept within [`FACTORS`].
fn factor(change: f64) -> f64 {
    let bent = if change > -0.5 {
        1.0 + change
    } else {
        -0.25 / change
    };
    bent.clamp(FACTORS[0], FACTORS[1])
}

/// The matrix A, with each row scaled to the size of its node's values.
struct System<'a, const M: usize, C> {
    graph: &'a Graph,
    conditions: &'a C,
    /// Zero for a condition that is left open.
    scales: Vec<[f64; M]>,
    /// The size of each node's diagonal entries in `A K A^T`.
    diagonals: Vec<f64>,
}

/// One column of A, before its rows are scaled.
struct Column<'a, const M: usize> {
    coefficients: [f64; M],
    /// The nodes at its own end, and at the other.
    ends: [&'a [u32]; 2],
    fixed: bool,
}

impl<'a, const M: usize, C: Conditions<M>> System<'a, M, C> {
    /// The directed links to an unknown.
    const LINKS: usize = match C::UNKNOWNS {
        Unknowns::Shared => 2,
        Unknowns::OneForEachEnd => 1,
    };

    fn new(graph: &'a Graph, conditions: &'a C, values: &[f64]) -> Self {
        let inverse_sum = |node: &Node| {
            let own = node.links.iter().map(|link| link.directed() / Self::LINKS);
            let sum: f64 = own.map(|unknown| values[unknown]).sum();
            if sum > 0.0 { sum.recip() } else { 0.0 }
        };
        let diagonals: Vec<f64> = graph.nodes.iter().map(inverse_sum).collect();
        let scales = graph.nodes.iter().zip(&diagonals).map(|(node, scale)| {
            std::array::from_fn(|m| match m < C::BALANCES {
                true => scale * f64::from(node.enclosed),
                false => scale / (2.0 * node.size),
            })
        });
        Self {
            graph,
            conditions,
            scales: scales.collect(),
            diagonals,
        }
    }

    #[inline(always)]
    fn column(&self, unknown: usize) -> Column<'a, M> {
        let link = unknown * Self::LINKS;
        let (edge, sign) = (&self.graph.edges[link / 2], [1.0, -1.0][link % 2]);
        let [x, y, z] = edge.direction;
        let e = [
            sign * f64::from(x),
            sign * f64::from(y),
            sign * f64::from(z),
        ];
        Column {
            coefficients: self.conditions.coefficients(e, f64::from(edge.length)),
            ends: [self.graph.ends(link), self.graph.ends(link ^ 1)],
            fixed: edge.fixed,
        }
    }

    /// A column's product with the multipliers `y`, which are scaled already.
    #[inline(always)]
    fn gather(column: &Column<M>, y: &[[f64; M]]) -> f64 {
        let mut sum = [0.0; M];
        for &node in column.ends[0] {
            let y = &y[node as usize];
            (0..M).for_each(|m| sum[m] += y[m]);
        }
        for &node in column.ends[1] {
            let y = &y[node as usize];
            (0..C::BALANCES).for_each(|m| sum[m] -= y[m]);
        }
        // Two running sums let the additions overlap.
        let mut halves = [0.0; 2];
        (0..M).for_each(|m| halves[m % 2] += sum[m] * column.coefficients[m]);
        if column.fixed {
            0.0
        } else {
            halves[0] + halves[1]
        }
    }

    /// Writes the product of A and the vector that has `entry` for each of `count` columns.
    fn multiply(
        &self,
        count: usize,
        entry: impl Fn(usize, &Column<M>) -> f64 + Sync,
        image: &mut [f64],
    ) {
        let size = count.div_ceil(MOST_TASKS).max(EDGES_PER_TASK);
        let parts = parallel::ranges(count, size, |unknowns| {
            let mut sums = vec![[0.0; M]; self.scales.len()];
            for unknown in unknowns {
                let column = self.column(unknown);
                let value = entry(unknown, &column);
                for &node in column.ends[0] {
                    let sum = &mut sums[node as usize];
                    (0..M).for_each(|m| sum[m] += value * column.coefficients[m]);
                }
                for &node in column.ends[1] {
                    let sum = &mut sums[node as usize];
                    (0..C::BALANCES).for_each(|m| sum[m] -= value * column.coefficients[m]);
                }
            }
            sums
        });
        image.fill(0.0);
        for part in parts {
            vector::axpy(image, 1.0, part.as_flattened());
        }
        vector::multiply(image, self.scales.as_flattened());
    }

    fn scaled(&self, y: &[f64]) -> Vec<[f64; M]> {
        let mut scaled = self.scales.clone();
        vector::multiply(scaled.as_flattened_mut(), y);
        scaled
    }

    /// b, scaled.
    fn targets(&self) -> Vec<f64> {
        let targets: Vec<_> = self
            .graph
            .nodes
            .iter()
            .map(|node| self.conditions.targets(node))
            .collect();
        self.scaled(targets.as_flattened()).into_flattened()
    }

    /// `targets - A values`
    fn residual(&self, targets: &[f64], values: &[f64]) -> Vec<f64> {
        let mut residual = vec![0.0; targets.len()];
        self.multiply(values.len(), |unknown, _| -values[unknown], &mut residual);
        vector::axpy(&mut residual, 1.0, targets);
        residual
    }

    /// `(A K A^T + damping) y`
    fn product(&self, values: &[f64], damping: f64, y: &[f64], image: &mut [f64]) {
        let scaled = self.scaled(y);
        let entry = |unknown, column: &Column<M>| values[unknown] * Self::gather(column, &scaled);
        self.multiply(values.len(), entry, image);
        for (n, entry) in image.iter_mut().enumerate() {
            *entry += damping * self.diagonals[n / M] * y[n];
        }
    }

    /// The inverse of each node's diagonal block of that matrix.
    fn inverse_blocks(&self, values: &[f64], damping: f64) -> Vec<[[f64; M]; M]> {
        let mut blocks = vec![[[0.0; M]; M]; self.scales.len()];
        parallel::fill(&mut blocks, 256, |node| {
            let mut block = [[0.0; M]; M];
            let mut add = |unknown: usize, rows: usize| {
                let Column { coefficients, .. } = self.column(unknown);
                for p in 0..rows {
                    let scaled = values[unknown] * coefficients[p];
                    (0..rows).for_each(|q| block[p][q] += scaled * coefficients[q]);
                }
            };
            for link in &self.graph.nodes[node].links {
                add(link.directed() / Self::LINKS, M);
                if C::UNKNOWNS == Unknowns::OneForEachEnd {
                    add(link.reversed().directed(), C::BALANCES);
                }
            }
            let scales = &self.scales[node];
            for p in 0..M {
                (0..M).for_each(|q| block[p][q] *= scales[p] * scales[q]);
                block[p][p] += BLOCK_DAMPING.max(damping) * self.diagonals[node];
            }
            dense::invert(block.as_flattened_mut(), M);
            block
        });
        blocks
    }

    /// `A^T y`: the relative change of each value that would remove `residual`.
    fn changes(
        &self,
        values: &[f64],
        damping: f64,
        residual: &[f64],
        effort: &mut Effort,
    ) -> Vec<f64> {
        let (blocks, mut y) = (
            self.inverse_blocks(values, damping),
            vec![0.0; residual.len()],
        );
        let krylov = Krylov {
            matrix: &|y: &[f64], image: &mut [f64]| self.product(values, damping, y, image),
            preconditioner: &|r: &[f64], z: &mut [f64]| apply_blocks(&blocks, r, z),
            halo: &Halo::default(),
            tolerance: FORCING,
            max_iterations: MOST_ITERATIONS,
        };
        // An unfinished solve still gives a direction of descent.
        let _ = krylov.solve(Symmetry::Symmetric, residual, &mut y, effort);
        let (scaled, mut changes) = (self.scaled(&y), vec![0.0; values.len()]);
        parallel::fill(&mut changes, EDGES_PER_TASK, |unknown| {
            Self::gather(&self.column(unknown), &scaled)
        });
        changes
    }
}

fn apply_blocks<const M: usize>(blocks: &[[[f64; M]; M]], r: &[f64], z: &mut [f64]) {
    for ((block, r), z) in blocks
        .iter()
        .zip(r.chunks_exact(M))
        .zip(z.chunks_exact_mut(M))
    {
        for p in 0..M {
            z[p] = (0..M).map(|q| block[p][q] * r[q]).sum();
        }
    }
}
