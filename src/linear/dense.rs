//! Arithmetic on the small row-major blocks of a sparse matrix, whose size is known at run time.

/// A pivot below this fraction of a block's largest diagonal entry is zero but for rounding.
const NEGLIGIBLE_PIVOT: f64 = 1e-14;

/// `c += a b`, for `a` of `rows` by `inner` and `b` of `inner` by `cols`.
#[inline(always)]
pub(super) fn multiply_add(c: &mut [f64], a: &[f64], b: &[f64], [rows, inner, cols]: [usize; 3]) {
    let (c, a, b) = (
        &mut c[..rows * cols],
        &a[..rows * inner],
        &b[..inner * cols],
    );
    for r in 0..rows {
        for k in 0..inner {
            for s in 0..cols {
                c[r * cols + s] += a[r * inner + k] * b[k * cols + s];
            }
        }
    }
}

/// Inverts an `n` by `n` block in place, without pivoting. Unknowns that have no stiffness of their
/// own get a row and a column of zeros.
pub(crate) fn invert(a: &mut [f64], n: usize) {
    let negligible = NEGLIGIBLE_PIVOT * (0..n).map(|k| a[k * n + k].abs()).fold(0.0, f64::max);
    for k in 0..n {
        let pivot = a[k * n + k];
        let inverse = if pivot.abs() > negligible {
            1.0 / pivot
        } else {
            0.0
        };
        a[k * n + k] = 1.0;
        a[k * n..][..n]
            .iter_mut()
            .for_each(|entry| *entry *= inverse);
        for r in (0..n).filter(|&r| r != k) {
            let factor = std::mem::take(&mut a[r * n + k]);
            for s in 0..n {
                a[r * n + s] -= factor * a[k * n + s];
            }
        }
    }
}

pub(crate) fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    ]
}

/// The number of rigid motions in `dimension` axes.
pub(crate) const fn rigid_count(dimension: usize) -> usize {
    dimension * (dimension + 1) / 2
}

/// The displacement that rigid motion number `mode` gives at `arm` from the centre. Translations
/// come first, then the rotations about z, or about x, y and z.
pub(crate) fn rigid_motion(dimension: usize, mode: usize, arm: [f64; 3]) -> [f64; 3] {
    let unit = |axis: usize| std::array::from_fn(|a| f64::from(a == axis));
    match mode.checked_sub(dimension) {
        None => unit(mode),
        Some(_) if dimension == 2 => cross(unit(2), arm),
        Some(axis) => cross(unit(axis), arm),
    }
}
