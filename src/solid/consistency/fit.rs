//! Finds positive values on the edges of a [`Graph`] that meet linear conditions `A k = b` at its
//! nodes, and lie near the given ones.
//!
//! Each step multiplies the values by `1 + A^T y`, the least change in the metric of relative
//! entropy. Conjugate gradients solve `(A K A^T + damping) y = b - A k` for it, with K the diagonal
//! of k. The damping is Levenberg and Marquardt's. It bounds the step where the conditions cannot be
//! met, as at a spike, and those then stay unmet.

use super::graph::{Graph, Node};
use super::system::System;
use crate::linear::{Effort, vector};

const MOST_STEPS: usize = 30;
/// No step begins after this many iterations in all, unless they have visited fewer unknowns than
/// this: about a second's work.
const ITERATION_BUDGET: usize = 250;
const VISIT_BUDGET: usize = 100_000_000;
/// The fractions of a step that are tried in turn, until one leaves under this much of the residual.
const STEP_LENGTHS: [f64; 3] = [1.0, 0.5, 0.25];
const AMPLE_REDUCTION: f64 = 0.5;
/// The factors between which one step keeps a value.
const FACTORS: [f64; 2] = [0.1, 4.0];
/// No value falls below this fraction of its start, so that no point comes loose.
const LEAST_FRACTION: f64 = 2e-3;
/// The damping as a fraction of the diagonal: at first, and at least.
const FIRST_DAMPING: f64 = 1e-3;
const LEAST_DAMPING: f64 = 1e-7;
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
        let is_spent = match graph.budget {
            Some(budget) => effort.iterations >= budget && visits > FREE_VISITS,
            None => effort.iterations > ITERATION_BUDGET && visits > VISIT_BUDGET,
        };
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
