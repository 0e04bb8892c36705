//! The solver of a multigrid's first assembled level, whose rows may be spread over processes.

use super::multigrid::Cycle;
use super::{BlockMatrix, Breakdown, Modes, Multigrid, Symmetry};
use crate::parallel::Communicator;

/// The most unknowns that are factorised in 3D. Blocks of six fill their factors in so fast that
/// another level pays sooner.
const COARSEST_OF_LARGE_BLOCKS: usize = 1500;
/// The same in 1D and 2D.
const COARSEST: usize = 4000;

/// Up to this many unknowns, every process solves the whole level redundantly, which is faster than
/// a distributed solve. With two processes the limit is far higher, because GAMG's set-up then
/// costs more than the whole of [`Multigrid`]'s.
#[cfg(feature = "mpi")]
fn is_small(comm: Communicator, unknowns: usize) -> bool {
    unknowns <= if comm.size == 2 { 300_000 } else { 10_000 }
}

/// The global numbers of this process's nodes.
pub(super) struct Numbering {
    /// The number of each of its nodes, and then of the others that they are coupled to.
    pub numbers: Vec<usize>,
    /// The number of its first node, and the count of all.
    pub first: usize,
    pub total: usize,
}

pub(super) enum Coarse {
    Whole {
        multigrid: Box<Multigrid>,
        comm: Communicator,
        /// This process's first unknown.
        first: usize,
    },
    #[cfg(feature = "mpi")]
    Spread(crate::linear::petsc::Gamg),
}

impl Coarse {
    /// `rows` and `modes` are those of this process's nodes.
    pub(super) fn new(
        comm: Communicator,
        mut rows: BlockMatrix,
        numbering: &Numbering,
        mut modes: Modes,
        previous: Option<Self>,
    ) -> Result<Self, Breakdown> {
        let previous = match previous {
            Some(Self::Whole { multigrid, .. }) => Some(*multigrid),
            _ => None,
        };
        if !comm.is_alone() {
            #[cfg(feature = "mpi")]
            if !is_small(comm, numbering.total * rows.block[0]) {
                return Ok(Self::Spread(crate::linear::petsc::Gamg::new(
                    rows,
                    &numbering.numbers,
                    numbering.total,
                    &modes.values,
                )));
            }
            rows = whole(comm, rows, numbering);
            modes.values = comm.concat(modes.values);
        }
        let first = numbering.first * rows.block[0];
        let coarsest = if rows.block[0] > 3 {
            COARSEST_OF_LARGE_BLOCKS
        } else {
            COARSEST
        };
        let multigrid = Multigrid::new(rows, modes, Symmetry::Symmetric, coarsest, previous)?;
        Ok(Self::Whole {
            multigrid: Box::new(multigrid),
            comm,
            first,
        })
    }
}

/// The matrix of all processes' `rows`.
fn whole(comm: Communicator, rows: BlockMatrix, numbering: &Numbering) -> BlockMatrix {
    let lengths: Vec<_> = (0..rows.nodes()).map(|i| rows.span(i).len()).collect();
    let mut starts = vec![0];
    for length in comm.all(lengths).concat() {
        starts.push(starts[starts.len() - 1] + length);
    }
    let number = |&j: &u32| numbering.numbers[j as usize] as u32;
    let columns: Vec<_> = rows.columns.iter().map(number).collect();
    let mut matrix = BlockMatrix {
        block: rows.block,
        width: numbering.total,
        starts,
        columns: comm.all(columns).concat(),
        values: comm.concat(rows.values),
    };
    matrix.sort_rows();
    matrix
}

impl Coarse {
    /// Applies one `cycle` to `x`. That of PETSc is always symmetric.
    pub(super) fn solve(&self, cycle: Cycle, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Whole {
                multigrid, comm, ..
            } if comm.is_alone() => multigrid.solve(cycle, x, y),
            Self::Whole {
                multigrid,
                comm,
                first,
            } => {
                let [mut right, mut solution] =
                    [(); 2].map(|()| vec![0.0; multigrid.matrix().rows()]);
                right[*first..][..x.len()].copy_from_slice(x);
                comm.sum(&mut right);
                multigrid.solve(cycle, &right, &mut solution);
                y.copy_from_slice(&solution[*first..][..x.len()]);
            }
            #[cfg(feature = "mpi")]
            Self::Spread(gamg) => super::Operator::apply(gamg, x, y),
        }
    }
}
