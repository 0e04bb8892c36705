//! The one policy for choosing between a factorisation and a Krylov method.
//!
//! Costs are counted in visits to a stored matrix entry. The constants are rough fits to timings:
//! they decide speed, and change a result only within the tolerance.

use super::{Linear, Preconditioner, Solver};

/// `auto` never plans for factors with more entries than this, about 1.6 GB of them.
const MOST_FILL: f64 = 2e8;
/// The same for a factorisation that only rescues an iteration, whose storage is still held.
const MOST_FALLBACK_FILL: f64 = 1e8;
/// Factors with fewer entries than this are made in a fraction of a second.
const SMALL_FILL: f64 = 1e7;
/// Visits to each entry that building an algebraic multigrid takes, and that each solve with it does.
const MULTIGRID_SETUP: f64 = 100.0;
const MULTIGRID_SOLVE: f64 = 100.0;
/// The same for a solve with a matrix-free product in vector instructions. In 1D there are none.
const MATRIX_FREE_SOLVE: f64 = 30.0;
const MATRIX_FREE_SOLVE_1D: f64 = 200.0;

/// A matrix that couples neighbouring nodes, and how it will be used.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Workload {
    pub dimension: usize,
    pub nodes: usize,
    pub unknowns_per_node: usize,
    /// The scalars that it has, or would have if it were assembled.
    pub entries: usize,
    /// The right sides that one matrix will have.
    pub solves: usize,
    /// Whether iterations can apply it without assembling it.
    pub matrix_free: bool,
    /// Whether it is divided among processes, which rules a factorisation out.
    pub distributed: bool,
}

/// How the systems of a [`Workload`] are solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    Factorise,
    Iterate,
    /// Iterate, and factorise after all if that stalls.
    IterateFirst,
}

impl Solver {
    /// What the user chose, or else whichever is estimated to be cheaper.
    pub(crate) fn strategy(&self, workload: &Workload) -> Strategy {
        match (self.linear, self.preconditioner) {
            _ if workload.distributed => Strategy::Iterate,
            (Linear::Direct, _) => Strategy::Factorise,
            (Linear::Auto, Preconditioner::Multigrid) => workload.cheapest(),
            _ => Strategy::Iterate,
        }
    }
}

impl Workload {
    /// Whether a solve with its factors costs no more than a few multigrid cycles.
    pub(crate) fn has_small_factors(&self) -> bool {
        self.direct_cost().1 < SMALL_FILL
    }

    fn cheapest(&self) -> Strategy {
        let (cost, fill) = self.direct_cost();
        if cost < self.iterative_cost() && fill < MOST_FILL {
            Strategy::Factorise
        } else if fill < MOST_FALLBACK_FILL {
            Strategy::IterateFirst
        } else {
            Strategy::Iterate
        }
    }

    fn iterative_cost(&self) -> f64 {
        let (setup, solve) = match (self.matrix_free, self.dimension) {
            (false, _) => (MULTIGRID_SETUP, MULTIGRID_SOLVE),
            (true, 1) => (0.0, MATRIX_FREE_SOLVE_1D),
            (true, _) => (0.0, MATRIX_FREE_SOLVE),
        };
        (setup + self.solves as f64 * solve) * self.entries as f64
    }

    /// The cost of factorising and solving, and the entries of the factors, under nested dissection.
    fn direct_cost(&self) -> (f64, f64) {
        let (d, size) = (self.dimension as f64, self.unknowns_per_node as f64);
        let (n, entries) = (self.nodes as f64 * size, self.entries as f64);
        // The top separator is a slab as thick as the stencil's reach, and its block is dense.
        let side = (self.nodes as f64).powf(1.0 / d);
        let reach = (0.5 * (entries / n / size).powf(1.0 / d)).max(1.0);
        let separator = (size * reach * side.powf(d - 1.0)).min(n);
        // In 2D every level of the dissection adds as much fill; in 3D the top ones dominate.
        let levels = match self.dimension {
            2 => 2.5 * side.log2(),
            _ => 4.0,
        };
        let fill = (entries + separator.powi(2) * levels).min(n * n / 2.0);
        // Ordering and scattering, the dense arithmetic, and two substitutions for each solve.
        let cost = 20.0 * fill + 0.3 * separator.powi(3) + self.solves as f64 * 2.0 * fill;
        (cost, fill)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A scalar on a grid of `side` nodes along each axis, with three nodes of stencil along each.
    fn grid(dimension: usize, side: usize) -> Workload {
        let nodes = side.pow(dimension as u32);
        Workload {
            dimension,
            nodes,
            unknowns_per_node: 1,
            entries: nodes * 3usize.pow(dimension as u32),
            solves: 1,
            matrix_free: false,
            distributed: false,
        }
    }

    #[test]
    fn auto_factorises_what_is_narrow_or_solved_often() {
        let auto = |workload: Workload| Solver::default().strategy(&workload);
        assert_eq!(auto(grid(1, 1_000_000)), Strategy::Factorise);
        assert_eq!(auto(grid(3, 40)), Strategy::IterateFirst);
        assert_eq!(auto(grid(3, 200)), Strategy::Iterate);
        let often = Workload {
            solves: 1000,
            ..grid(3, 40)
        };
        assert_eq!(auto(often), Strategy::Factorise);
    }

    #[test]
    fn the_users_choice_holds_in_one_process() {
        let direct = Solver::new(Linear::Direct, Preconditioner::Multigrid);
        assert_eq!(direct.strategy(&grid(3, 200)), Strategy::Factorise);
        let jacobi = Solver::new(Linear::Auto, Preconditioner::Jacobi);
        assert_eq!(jacobi.strategy(&grid(1, 10)), Strategy::Iterate);
        let distributed = Workload {
            distributed: true,
            ..grid(1, 10)
        };
        assert_eq!(direct.strategy(&distributed), Strategy::Iterate);
    }
}
