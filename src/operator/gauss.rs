//! Gauss rules on the unit interval, by the eigenvalue method of Golub and Welsch (1969).
//!
//! Written out because it is a dozen lines on top of nalgebra.

use nalgebra::DMatrix;

/// The `n` points, rising, and weights that integrate `f(x)` over (0, 1).
pub(crate) fn legendre(n: usize) -> Vec<(f64, f64)> {
    jacobi(n, 0.0)
}

/// The `n` points, rising, and weights that integrate `f(x) x^power` over (0, 1), for `power > -1`.
pub(crate) fn jacobi(n: usize, power: f64) -> Vec<(f64, f64)> {
    let recurrence = DMatrix::from_fn(n, n, |i, j| {
        let k = i.max(j) as f64;
        let m = 2.0 * k + power;
        match i.abs_diff(j) {
            0 if i == 0 => power / (power + 2.0),
            0 => power * power / (m * (m + 2.0)),
            1 => 2.0 * k * (k + power) / (m * (m * m - 1.0).sqrt()),
            _ => 0.0,
        }
    });
    let eigen = recurrence.symmetric_eigen();
    let mut rule: Vec<(f64, f64)> = (0..n)
        .map(|i| {
            (
                0.5 * (1.0 + eigen.eigenvalues[i]),
                eigen.eigenvectors[(0, i)].powi(2) / (power + 1.0),
            )
        })
        .collect();
    rule.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    rule
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_to_degree_twice_the_points_less_one() {
        for (n, power) in [(1, 0.0), (4, -0.9), (5, 0.0), (25, 2.0)] {
            for degree in 0..2 * n as i32 {
                let sum: f64 = jacobi(n, power)
                    .iter()
                    .map(|(x, w)| w * x.powi(degree))
                    .sum();
                approx::assert_relative_eq!(
                    sum,
                    1.0 / (f64::from(degree) + power + 1.0),
                    max_relative = 1e-12
                );
            }
        }
    }
}
