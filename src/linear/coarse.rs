//! The solver of a multigrid's first assembled level, whose rows may be spread over processes.

use super::{BlockMatrix, Breakdown, Modes, Multigrid, Operator, Symmetry};
use crate::cluster::World;

/// Up to this many unknowns, every process solves the whole level rather than talk about it.
#[cfg(feature = "mpi")]
const SMALL: usize = 10_000;

/// Where this process's nodes stand among those of all.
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
        world: World,
        /// This process's first unknown.
        first: usize,
    },
    #[cfg(feature = "mpi")]
    Spread(crate::cluster::petsc::Gamg),
}

impl Coarse {
    /// `rows` and `modes` are those of this process's nodes.
    pub(super) fn new(
        world: World,
        mut rows: BlockMatrix,
        numbering: &Numbering,
        mut modes: Modes,
        previous: Option<Self>,
    ) -> Result<Self, Breakdown> {
        let previous = previous.and_then(|old| match old {
            Self::Whole { multigrid, .. } => Some(*multigrid),
            #[cfg(feature = "mpi")]
            Self::Spread(_) => None,
        });
        if !world.is_alone() {
            #[cfg(feature = "mpi")]
            if numbering.total * rows.block[0] > SMALL {
                return Ok(Self::Spread(crate::cluster::petsc::Gamg::new(
                    rows,
                    &numbering.numbers,
                    &modes.values,
                )));
            }
            let row = |i: usize| {
                rows.row(i)
                    .map(|(j, block)| (numbering.numbers[j], block.to_vec()))
                    .collect()
            };
            let all: Vec<Vec<(usize, Vec<f64>)>> = world
                .all((0..rows.nodes()).map(row).collect::<Vec<_>>())
                .concat();
            rows = BlockMatrix::from_rows([numbering.total; 2], rows.block, |i, row| {
                all[i]
                    .iter()
                    .for_each(|(j, block)| row.block(*j).copy_from_slice(block))
            });
            modes.values = world.all(modes.values).concat();
        }
        let first = numbering.first * rows.block[0];
        // Blocks of six fill their factors in so fast that another level pays sooner.
        let coarsest = if rows.block[0] > 3 { 1500 } else { 4000 };
        let multigrid = Multigrid::new(rows, modes, Symmetry::Symmetric, coarsest, previous)?;
        Ok(Self::Whole {
            multigrid: Box::new(multigrid),
            world,
            first,
        })
    }
}

impl Operator for Coarse {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Whole {
                multigrid, world, ..
            } if world.is_alone() => multigrid.apply(x, y),
            Self::Whole {
                multigrid,
                world,
                first,
            } => {
                let [mut right, mut solution] =
                    [(); 2].map(|()| vec![0.0; multigrid.matrix().rows()]);
                right[*first..][..x.len()].copy_from_slice(x);
                world.sum(&mut right);
                multigrid.apply(&right, &mut solution);
                y.copy_from_slice(&solution[*first..][..x.len()]);
            }
            #[cfg(feature = "mpi")]
            Self::Spread(gamg) => gamg.apply(x, y),
        }
    }
}
