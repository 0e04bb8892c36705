//! The linear conditions of a [fit](super::fit) as a matrix A, and the solve for one of its steps.

use super::fit::{Conditions, Unknowns};
use super::graph::{Graph, Node};
use crate::linear::krylov::Krylov;
use crate::linear::{Effort, Symmetry, dense, vector};
use crate::parallel::{self, Halo};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Each step lowers the linearised residual by this factor.
const FORCING: f64 = 0.1;
/// The most iterations of conjugate gradients in one step.
const MOST_ITERATIONS: usize = 100;
/// The least damping in the preconditioner.
const BLOCK_DAMPING: f64 = 1e-4;
/// Each task sums over at least this many edges into a vector of its own, so tasks are few.
const EDGES_PER_TASK: usize = 1 << 13;
const MOST_TASKS: usize = 4;
/// The most distinct columns whose coefficients are tabulated: about what the cache holds.
const MOST_TABULATED: usize = 4096;

/// Adds one part of the columns, given by its number and how many there are, to the sums of all nodes.
type AddPart<'a, const M: usize> = dyn Fn([usize; 2], &mut [[f64; M]]) + Sync + 'a;

/// The matrix A, with each row scaled to the size of its node's values.
pub(super) struct System<'a, const M: usize, C> {
    graph: &'a Graph,
    conditions: &'a C,
    /// Zero for a condition that is left open.
    scales: Vec<[f64; M]>,
    /// The size of each node's diagonal entries in `A K A^T`.
    diagonals: Vec<f64>,
    /// The columns that are not fixed, in two lists.
    pairs: Vec<Pair>,
    others: Vec<u32>,
    coefficients: Vec<[f64; M]>,
}

/// A column with one node at each end, whose coefficients are tabulated. Nearly all of a graded
/// lattice's are such, and a product reads under half as many bytes for them.
#[derive(Clone, Copy)]
struct Pair {
    unknown: u32,
    ends: [u32; 2],
    coefficients: u32,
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

    pub(super) fn new(graph: &'a Graph, conditions: &'a C, values: &[f64]) -> Self {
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
        let mut system = Self {
            graph,
            conditions,
            scales: scales.collect(),
            diagonals,
            pairs: Vec::new(),
            others: Vec::new(),
            coefficients: Vec::new(),
        };
        system.list_columns(values.len());
        system
    }

    fn list_columns(&mut self, count: usize) {
        let mut numbers = FxHashMap::default();
        for unknown in 0..count {
            let (link, known) = (unknown * Self::LINKS, numbers.len());
            let edge = &self.graph.edges[link / 2];
            let key = (
                edge.direction.map(f32::to_bits),
                edge.length.to_bits(),
                link % 2,
            );
            match [self.graph.ends(link), self.graph.ends(link ^ 1)] {
                _ if edge.fixed => {}
                [&[near], &[far]] if known < MOST_TABULATED => {
                    let coefficients = *numbers.entry(key).or_insert(known as u32);
                    if numbers.len() > known {
                        self.coefficients.push(self.column(unknown).coefficients);
                    }
                    let (unknown, ends) = (unknown as u32, [near, far]);
                    self.pairs.push(Pair {
                        unknown,
                        ends,
                        coefficients,
                    });
                }
                _ => self.others.push(unknown as u32),
            }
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
        halves[0] + halves[1]
    }

    /// Adds `value` times a column to `sums`.
    #[inline(always)]
    fn scatter(column: &Column<M>, value: f64, sums: &mut [[f64; M]]) {
        let scaled = column.coefficients.map(|coefficient| value * coefficient);
        for &node in column.ends[0] {
            let sum = &mut sums[node as usize];
            (0..M).for_each(|m| sum[m] += scaled[m]);
        }
        for &node in column.ends[1] {
            let sum = &mut sums[node as usize];
            (0..C::BALANCES).for_each(|m| sum[m] -= scaled[m]);
        }
    }

    /// Writes the scaled sum of what `add` gives for the parts of `count` columns.
    fn sum_parts(&self, count: usize, add: &AddPart<M>, image: &mut [f64]) {
        let tasks = (count / EDGES_PER_TASK).clamp(1, MOST_TASKS);
        let parts = parallel::map(0..tasks, |task| {
            let mut sums = vec![[0.0; M]; self.scales.len()];
            add([task, tasks], &mut sums);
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
    pub(super) fn targets(&self) -> Vec<f64> {
        let targets: Vec<_> = self
            .graph
            .nodes
            .iter()
            .map(|node| self.conditions.targets(node))
            .collect();
        self.scaled(targets.as_flattened()).into_flattened()
    }

    /// `targets - A values`
    pub(super) fn residual(&self, targets: &[f64], values: &[f64]) -> Vec<f64> {
        let mut residual = vec![0.0; targets.len()];
        let add = |part: [usize; 2], sums: &mut [[f64; M]]| {
            for unknown in part_of(values.len(), part) {
                Self::scatter(&self.column(unknown), -values[unknown], sums);
            }
        };
        self.sum_parts(values.len(), &add, &mut residual);
        vector::axpy(&mut residual, 1.0, targets);
        residual
    }

    /// `(A K A^T + damping) y`
    fn product(&self, values: &[f64], damping: f64, y: &[f64], image: &mut [f64]) {
        let scaled = self.scaled(y);
        let add = |part: [usize; 2], sums: &mut [[f64; M]]| {
            for &unknown in &self.others[part_of(self.others.len(), part)] {
                let column = self.column(unknown as usize);
                Self::scatter(
                    &column,
                    values[unknown as usize] * Self::gather(&column, &scaled),
                    sums,
                );
            }
            let pairs = &self.pairs[part_of(self.pairs.len(), part)];
            vector::vectorized(
                #[inline(always)]
                || self.add_pairs(pairs, values, &scaled, sums),
            );
        };
        self.sum_parts(values.len(), &add, image);
        for (n, entry) in image.iter_mut().enumerate() {
            *entry += damping * self.diagonals[n / M] * y[n];
        }
    }

    /// Adds the part of `A K A^T y` that `pairs` give to `sums`.
    #[inline(always)]
    fn add_pairs(&self, pairs: &[Pair], values: &[f64], y: &[[f64; M]], sums: &mut [[f64; M]]) {
        for pair in pairs {
            let column = Column {
                coefficients: self.coefficients[pair.coefficients as usize],
                ends: [&pair.ends[..1], &pair.ends[1..]],
                fixed: false,
            };
            Self::scatter(
                &column,
                values[pair.unknown as usize] * Self::gather(&column, y),
                sums,
            );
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
    pub(super) fn changes(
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
            max_iterations: (self
                .graph
                .budget
                .filter(|&budget| effort.iterations < budget))
            .map_or(MOST_ITERATIONS, |budget| budget - effort.iterations),
        };
        // An unfinished solve still gives a direction of descent.
        let _ = krylov.solve(Symmetry::Symmetric, residual, &mut y, effort);
        let (scaled, mut changes) = (self.scaled(&y), vec![0.0; values.len()]);
        parallel::fill(&mut changes, EDGES_PER_TASK, |unknown| {
            let column = self.column(unknown);
            if column.fixed {
                0.0
            } else {
                Self::gather(&column, &scaled)
            }
        });
        changes
    }
}

/// Part number `part` of so many `parts` of the numbers below `count`.
fn part_of(count: usize, [part, parts]: [usize; 2]) -> Range<usize> {
    part * count / parts..(part + 1) * count / parts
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
