//! Whole-vector arithmetic, in the widest instructions that the processor has.

use crate::parallel;

/// Entries per task. Below this, waking a thread costs more than the arithmetic.
pub(crate) const CHUNK: usize = 1 << 15;

/// Runs `work`, which must be `#[inline(always)]`, compiled for this processor's vectors.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

// These two replace `array::map`, which the compiler may leave out of line and so not vectorise.
#[inline(always)]
fn windows<T, const N: usize>(mut inputs: [&[T]; N], start: usize, len: usize) -> [&[T]; N] {
    for k in 0..N {
        inputs[k] = &inputs[k][start..][..len];
    }
    inputs
}

#[inline(always)]
fn entries<T: Copy + Default, const N: usize>(inputs: [&[T]; N], n: usize) -> [T; N] {
    let mut entries = [T::default(); N];
    for k in 0..N {
        entries[k] = inputs[k][n];
    }
    entries
}

/// Adds up `term` over the entries of `inputs`, in an order that is the same on every machine.
#[inline(always)]
pub(crate) fn sum<const N: usize>(
    inputs: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64 + Sync + Send,
) -> f64 {
    const WAYS: usize = 32;
    let parts = parallel::ranges(inputs[0].len(), CHUNK, |range| {
        vectorized(
            #[inline(always)]
            || {
                let (len, mut sums) = (range.len(), [0.0; WAYS]);
                let inputs = windows(inputs, range.start, len);
                for start in (0..len / WAYS).map(|n| n * WAYS) {
                    let runs = windows(inputs, start, WAYS);
                    for way in 0..WAYS {
                        sums[way] += term(entries(runs, way));
                    }
                }
                for n in len / WAYS * WAYS..len {
                    sums[0] += term(entries(inputs, n));
                }
                sums.iter().sum::<f64>()
            },
        )
    });
    parts.iter().sum()
}

/// Replaces each entry of `y` by `formula` of itself and the matching entries of `inputs`.
#[inline(always)]
pub(crate) fn update<const N: usize>(
    y: &mut [f64],
    inputs: [&[f64]; N],
    formula: impl Fn(f64, [f64; N]) -> f64 + Sync + Send + Copy,
) {
    update_mixed(y, inputs, formula);
}

/// As [`update`], in any two precisions.
#[inline(always)]
pub(super) fn update_mixed<Y: Copy + Send, X: Copy + Default + Sync, const N: usize>(
    y: &mut [Y],
    inputs: [&[X]; N],
    formula: impl Fn(Y, [X; N]) -> Y + Sync + Send + Copy,
) {
    parallel::chunks(y, CHUNK, |start, y| {
        vectorized(
            #[inline(always)]
            move || {
                let len = y.len();
                let inputs = windows(inputs, start, len);
                for n in 0..len {
                    y[n] = formula(y[n], entries(inputs, n));
                }
            },
        )
    });
}

pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    sum([x, y], |[x, y]| x * y)
}

pub(crate) fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// `y += a x`
pub(crate) fn axpy(y: &mut [f64], a: f64, x: &[f64]) {
    update(y, [x], move |y, [x]| y + a * x);
}

/// `y = x + a z`
pub(crate) fn offset(y: &mut [f64], x: &[f64], a: f64, z: &[f64]) {
    update(y, [x, z], move |_, [x, z]| x + a * z);
}

/// `y *= a`
pub(crate) fn scale(y: &mut [f64], a: f64) {
    update(y, [], move |y, []| a * y);
}

/// Multiplies `y` by `x`, entry by entry.
pub(crate) fn multiply(y: &mut [f64], x: &[f64]) {
    update(y, [x], |y, [x]| y * x);
}

/// A repeatable vector with some of every mode in it, to start eigenvalue iterations from.
pub(crate) fn noise(len: usize) -> Vec<f64> {
    let hash = |n: u64| (n ^ (n >> 29)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (1..=len as u64)
        .map(|n| (hash(hash(hash(n))) >> 11) as f64 / (1u64 << 53) as f64 - 0.5)
        .collect()
}

pub(crate) fn clear(y: &mut [f64]) {
    parallel::chunks(y, 4 * CHUNK, |_, y| y.fill(0.0));
}

/// The largest magnitude in `x`.
pub(crate) fn largest(x: &[f64]) -> f64 {
    // Magnitudes order as their bits do, and integers reduce in vector instructions.
    f64::from_bits(vectorized(|| {
        x.iter().map(|x| x.abs().to_bits()).max().unwrap_or(0)
    }))
}
