//! Inverts an operator that sine waves diagonalise, as a preconditioner for stencils on a box.
//!
//! Unlike multigrid it needs no matrix, and does not care how wide the stencil is. The transforms
//! are dense products, which at these sizes cost less than one application of such a stencil.

use std::f64::consts::PI;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// The inverse of a scalar stencil, made even along each axis, on a box with zeros all round.
pub(crate) struct Sines {
    transforms: [Mat<f64>; 3],
    reciprocals: Vec<f64>,
}

impl Sines {
    /// The longest axis for which a dense transform is still quick.
    pub(crate) const LONGEST: usize = 3000;

    /// For a box of `counts` unknowns, and `weights` at the offsets from `-reach` to `reach`, with
    /// x running fastest in both.
    pub(crate) fn new(counts: [usize; 3], reach: [usize; 3], weights: Vec<f64>) -> Self {
        let wave = |a: usize, k: usize| PI * (k + 1) as f64 / (counts[a] + 1) as f64;
        let cosines = [0, 1, 2].map(|a| {
            let offset = |n: usize| n as f64 - reach[a] as f64;
            Mat::from_fn(2 * reach[a] + 1, counts[a], |n, k| {
                (wave(a, k) * offset(n)).cos()
            })
        });
        let symbol = along_axes(&cosines, weights);
        // The floor keeps the inverse bounded where the stencil's symbol nearly vanishes for a
        // short wave.
        let floor = symbol[0].abs();
        Self {
            reciprocals: symbol.iter().map(|value| 1.0 / value.max(floor)).collect(),
            transforms: [0, 1, 2].map(|a| {
                let scale = (2.0 / (counts[a] + 1) as f64).sqrt();
                Mat::from_fn(counts[a], counts[a], |i, k| {
                    scale * (wave(a, k) * (i + 1) as f64).sin()
                })
            }),
        }
    }

    pub(crate) fn solve(&self, values: Vec<f64>) -> Vec<f64> {
        let mut waves = along_axes(&self.transforms, values);
        super::vector::multiply(&mut waves, &self.reciprocals);
        along_axes(&self.transforms, waves)
    }
}

/// Contracts each axis of `values` with the rows of its matrix. Each product moves the fastest
/// axis to the back, so that three restore the order.
fn along_axes(matrices: &[Mat<f64>; 3], mut values: Vec<f64>) -> Vec<f64> {
    for matrix in matrices {
        let rest = values.len() / matrix.nrows();
        let mut product = vec![0.0; rest * matrix.ncols()];
        matmul(
            MatMut::from_column_major_slice_mut(&mut product, rest, matrix.ncols()),
            Accum::Replace,
            MatRef::from_row_major_slice(&values, rest, matrix.nrows()),
            matrix,
            1.0,
            Par::Seq,
        );
        values = product;
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inverts_the_five_point_laplacian() {
        let five_points = vec![0.0, -1.0, 0.0, -2.0, 6.0, -2.0, 0.0, -1.0, 0.0];
        let load = crate::linear::vector::noise(12);
        let u = Sines::new([4, 3, 1], [1, 1, 0], five_points).solve(load.clone());
        let at = |i: isize, j: isize| {
            let inside = (0..4).contains(&i) && (0..3).contains(&j);
            if inside { u[(i + 4 * j) as usize] } else { 0.0 }
        };
        for (n, load) in (0..).zip(load) {
            let (i, j) = (n % 4, n / 4);
            let image =
                6.0 * at(i, j) - 2.0 * (at(i - 1, j) + at(i + 1, j)) - at(i, j - 1) - at(i, j + 1);
            approx::assert_abs_diff_eq!(image, load, epsilon = 1e-13);
        }
    }
}
