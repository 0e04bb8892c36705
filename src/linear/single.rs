//! Vectors that are kept in single precision, where reading them takes longer than the arithmetic.

use super::vector::{CHUNK, update_mixed, vectorized};
use crate::parallel;

/// Sets `y` to `scale` times `x`, rounded.
pub(crate) fn narrow(y: &mut [f32], scale: f64, x: &[f64]) {
    update_mixed(y, [x], move |_, [x]| (scale * x) as f32);
}

/// `y += a x`
pub(crate) fn axpy(y: &mut [f64], a: f64, x: &[f32]) {
    update_mixed(y, [x], move |y, [x]| y + a * f64::from(x));
}

/// Adds up in double precision, in an order that is the same on every machine.
pub(super) fn dot(x: &[f32], y: &[f64]) -> f64 {
    const WAYS: usize = 32;
    let parts = parallel::ranges(x.len(), CHUNK, |range| {
        vectorized(
            #[inline(always)]
            || {
                let (x, x_rest) = x[range.clone()].as_chunks::<WAYS>();
                let (y, y_rest) = y[range].as_chunks::<WAYS>();
                let mut sums = [0.0; WAYS];
                for (x, y) in x.iter().zip(y) {
                    for way in 0..WAYS {
                        sums[way] += f64::from(x[way]) * y[way];
                    }
                }
                let rest = x_rest.iter().zip(y_rest).map(|(&x, y)| f64::from(x) * y);
                sums.into_iter().chain(rest).sum::<f64>()
            },
        )
    });
    parts.iter().sum()
}
