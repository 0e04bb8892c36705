//! Forward and back substitution of one vector through faer's supernodal Cholesky factor.
//!
//! faer's own is made for many vectors, and calls a matrix product for every supernode. On a
//! multigrid's coarsest level those are a few columns wide, and the calls cost more than the sums.

use faer::sparse::linalg::cholesky::supernodal::{SupernodalLltRef, SupernodeRef};
use pulp::{Arch, Simd};

/// Columns that go together: the unknowns of a rigid body in the plane.
const PANEL: usize = 3;

/// Replaces `x` by the solution of `L L^T y = x`.
pub(super) fn substitute(factor: SupernodalLltRef<usize, f64>, x: &mut [f64]) {
    match Arch::new() {
        // The columns are too short for wider registers.
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) => substitute_with(*simd, factor, x),
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) => substitute_with(simd, factor, x),
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(simd) => substitute_with(simd, factor, x),
        _ => substitute_with(pulp::Scalar, factor, x),
    }
}

fn substitute_with<S: Simd>(simd: S, factor: SupernodalLltRef<usize, f64>, x: &mut [f64]) {
    let supernodes = (0..factor.symbolic().n_supernodes()).map(|n| factor.supernode(n));
    let mut rows = Vec::new();
    simd.vectorize(
        #[inline(always)]
        || {
            for supernode in supernodes.clone() {
                let (start, width) = gather(supernode, x, &mut rows);
                let panels = width / PANEL;
                for panel in 0..panels {
                    forward::<S, PANEL>(simd, supernode, panel * PANEL, &mut rows);
                }
                for column in panels * PANEL..width {
                    forward::<S, 1>(simd, supernode, column, &mut rows);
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
                    back::<S, 1>(simd, supernode, column, &mut rows);
                }
                for panel in (0..panels).rev() {
                    back::<S, PANEL>(simd, supernode, panel * PANEL, &mut rows);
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
fn forward<S: Simd, const N: usize>(simd: S, supernode: Supernode, first: usize, rows: &mut [f64]) {
    let (own, below) = rows[first..].split_at_mut(N);
    let ([diagonal, columns], mut solved) = (panel::<N>(supernode, first, below.len()), [0.0; N]);
    for k in 0..N {
        let rest = (0..k).fold(own[k], |rest, j| rest - diagonal[j][k] * solved[j]);
        solved[k] = rest * diagonal[k][k].recip();
    }
    own.copy_from_slice(&solved);
    let (near, runs) = S::as_mut_rsimd_f64s(below);
    for i in 0..near.len() {
        near[i] = (0..N).fold(near[i], |rest, k| rest - columns[k][i] * solved[k]);
    }
    let columns = registers::<S, N>(columns, runs.len());
    for n in 0..runs.len() {
        for k in 0..N {
            runs[n] = simd.mul_add_e_f64s(columns[k][n], simd.splat_f64s(-solved[k]), runs[n]);
        }
    }
}

#[inline(always)]
fn back<S: Simd, const N: usize>(simd: S, supernode: Supernode, first: usize, rows: &mut [f64]) {
    let (own, below) = rows[first..].split_at_mut(N);
    let [diagonal, columns] = panel::<N>(supernode, first, below.len());
    let (near, runs) = S::as_rsimd_f64s(below);
    let (entries, mut sums) = (
        registers::<S, N>(columns, runs.len()),
        [simd.splat_f64s(0.0); N],
    );
    // From the far end, so that what the last panel has only just solved is needed last.
    for n in (0..runs.len()).rev() {
        for k in 0..N {
            sums[k] = simd.mul_add_e_f64s(entries[k][n], runs[n], sums[k]);
        }
    }
    for k in (0..N).rev() {
        let mut rest = own[k] - simd.reduce_sum_f64s(sums[k]);
        for i in 0..near.len() {
            rest -= columns[k][i] * near[i];
        }
        for j in k + 1..N {
            rest -= diagonal[k][j] * own[j];
        }
        own[k] = rest * diagonal[k][k].recip();
    }
}

/// The last `count` registers' worth of each column.
#[inline(always)]
fn registers<S: Simd, const N: usize>(columns: [&[f64]; N], count: usize) -> [&[S::f64s]; N] {
    let mut registers = [&[][..]; N];
    for k in 0..N {
        registers[k] = &S::as_rsimd_f64s(columns[k]).1[..count];
    }
    registers
}
