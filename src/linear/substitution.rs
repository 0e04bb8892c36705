//! Forward and back substitution of one vector through faer's supernodal Cholesky factor.
//!
//! faer's own is made for many vectors, and calls a matrix product for every supernode. On a
//! multigrid's coarsest level those are a few columns wide, and the calls cost more than the sums.

use super::vector::vectorized;
use faer::sparse::linalg::cholesky::supernodal::{SupernodalLltRef, SupernodeRef};

/// Columns that go together: the unknowns of a rigid body in the plane.
const PANEL: usize = 3;

/// Replaces `x` by the solution of `L L^T y = x`.
pub(super) fn substitute(factor: SupernodalLltRef<usize, f64>, x: &mut [f64]) {
    let supernodes = (0..factor.symbolic().n_supernodes()).map(|n| factor.supernode(n));
    let mut rows = Vec::new();
    vectorized(
        #[inline(always)]
        || {
            for supernode in supernodes.clone() {
                let (start, width) = gather(supernode, x, &mut rows);
                let panels = width / PANEL;
                for panel in 0..panels {
                    forward::<PANEL>(supernode, panel * PANEL, &mut rows);
                }
                for column in panels * PANEL..width {
                    forward::<1>(supernode, column, &mut rows);
                }
                x[start..][..width].copy_from_slice(&rows[..width]);
                for (&i, &value) in supernode.pattern().iter().zip(&rows[width..]) {
                    x[i] = value;
                }
            }
            for supernode in supernodes.rev() {
                let (start, width) = gather(supernode, x, &mut rows);
                let panels = width / PANEL;
                for column in (panels * PANEL..width).rev() {
                    back::<1>(supernode, column, &mut rows);
                }
                for panel in (0..panels).rev() {
                    back::<PANEL>(supernode, panel * PANEL, &mut rows);
                }
                x[start..][..width].copy_from_slice(&rows[..width]);
            }
        },
    );
}

type Supernode<'a> = SupernodeRef<'a, usize, f64>;

/// Copies the entries of `x` in the supernode's `rows`. Returns its first column and its width.
#[inline(always)]
fn gather(supernode: Supernode, x: &[f64], rows: &mut Vec<f64>) -> (usize, usize) {
    let (start, width) = (supernode.start(), supernode.val().ncols());
    rows.clear();
    rows.extend_from_slice(&x[start..][..width]);
    rows.extend(supernode.pattern().iter().map(|&i| x[i]));
    (start, width)
}

/// `N` columns from the `first` on, each as its part in the diagonal block and the `len` below that.
#[inline(always)]
fn panel<const N: usize>(supernode: Supernode<'_>, first: usize, len: usize) -> [[&[f64]; N]; 2] {
    let mut parts = [[&[][..]; N]; 2];
    for k in 0..N {
        let column = supernode.val().col(first + k).try_as_col_major();
        let column = column.expect("faer stores by columns").as_slice();
        (parts[0][k], parts[1][k]) = (&column[first..][..N], &column[first + N..][..len]);
    }
    parts
}

#[inline(always)]
fn forward<const N: usize>(supernode: Supernode, first: usize, rows: &mut [f64]) {
    let (own, below) = rows[first..].split_at_mut(N);
    let ([diagonal, columns], mut solved) = (panel::<N>(supernode, first, below.len()), [0.0; N]);
    for k in 0..N {
        let rest = (0..k).fold(own[k], |rest, j| rest - diagonal[j][k] * solved[j]);
        solved[k] = rest * diagonal[k][k].recip();
    }
    own.copy_from_slice(&solved);
    for i in 0..below.len() {
        below[i] = (0..N).fold(below[i], |rest, k| rest - columns[k][i] * solved[k]);
    }
}

#[inline(always)]
fn back<const N: usize>(supernode: Supernode, first: usize, rows: &mut [f64]) {
    const WAYS: usize = 4;
    let (own, below) = rows[first..].split_at_mut(N);
    let ([diagonal, columns], mut sums) =
        (panel::<N>(supernode, first, below.len()), [[0.0; WAYS]; N]);
    // From the far end, so that what the last panel has only just solved is needed last.
    let (near, runs) = below.as_rchunks::<WAYS>();
    for (n, run) in runs.iter().enumerate().rev() {
        for k in 0..N {
            let entries = &columns[k][near.len()..].as_chunks::<WAYS>().0[n];
            for way in 0..WAYS {
                sums[k][way] += entries[way] * run[way];
            }
        }
    }
    for k in (0..N).rev() {
        let mut rest = own[k] - sums[k].iter().sum::<f64>();
        for i in 0..near.len() {
            rest -= columns[k][i] * near[i];
        }
        for j in k + 1..N {
            rest -= diagonal[k][j] * own[j];
        }
        own[k] = rest * diagonal[k][k].recip();
    }
}
