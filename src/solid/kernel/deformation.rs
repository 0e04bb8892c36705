//! The loop over deformed bonds that forces and tangents spend their time in.
//!
//! From a displacement to a force is a dependency chain of some ninety cycles, too long for a
//! processor to overlap with the next bond's. So undamaged bonds go in batches through two shorter
//! loops. Up to a stretch of 3%, a polynomial replaces the square root and the division, and is
//! exact to rounding.

use super::{Bond, Deformed, Group, StrainMeasure, Vector, Wide};
use pulp::Simd;
use std::mem::MaybeUninit;

const BATCH: usize = 64;

/// `(1 - (1 + q)^(-1/2)) / q`, interpolated at the Chebyshev points of a range about zero.
struct Series<const N: usize> {
    range: f64,
    terms: [f64; N],
}

const SHORT: Series<4> = Series {
    range: 3e-4,
    terms: [
        0.4999999999999998,
        -0.3749999999999998,
        0.31250002214843897,
        -0.27343752030273577,
    ],
};
const LONG: Series<10> = Series {
    range: 0.06,
    terms: [
        0.5000000000000002,
        -0.37500000000000017,
        0.3124999999972185,
        -0.27343749999733424,
        0.24609375617901275,
        -0.22558594342184407,
        0.2094678540518013,
        -0.1963760129242283,
        0.1869924706732731,
        -0.1776555785091149,
    ],
};

impl<const N: usize> Series<N> {
    /// Swainger's strain at `q`.
    #[inline(always)]
    fn strain<S: Simd>(&self, q: Wide<S>) -> Wide<S> {
        if const { N <= 4 } {
            let mut sum = q.constant(self.terms[N - 1]);
            for n in (0..N - 1).rev() {
                sum = sum.mul_add(q, q.constant(self.terms[n]));
            }
            return sum * q;
        }
        // Summing even and odd terms apart costs one more product than Horner's rule, but halves
        // the latency.
        let (square, mut even, mut odd) = (
            q * q,
            q.constant(self.terms[N - 2]),
            q.constant(self.terms[N - 1]),
        );
        for n in 1..N / 2 {
            even = even.mul_add(square, q.constant(self.terms[N - 2 - 2 * n]));
            odd = odd.mul_add(square, q.constant(self.terms[N - 1 - 2 * n]));
        }
        odd.mul_add(square, even * q)
    }
}

/// The stretch of a bond, without a division.
#[inline(always)]
fn stretch<S: Simd>(q: Wide<S>, strain: Wide<S>) -> Wide<S> {
    (-strain).mul_add(q + 1.0, q)
}

/// A deformed bond between the loops, and q: the relative change of its squared length.
type Staged<S, const D: usize> = (Vector<S, D>, Wide<S>);

/// What is done with each bond, given the sum so far and its block's damage.
pub(crate) trait Visit<S: Simd, const D: usize, const L: bool, W, R>:
    Fn(&mut R, &Bond<S, D, L>, Deformed<S, D>, Option<W>)
{
}

impl<S: Simd, const D: usize, const L: bool, W, R, F> Visit<S, D, L, W, R> for F where
    F: Fn(&mut R, &Bond<S, D, L>, Deformed<S, D>, Option<W>)
{
}

impl<S: Simd, const D: usize, const L: bool> Group<'_, S, D, L> {
    /// Folds `visit` over the bonds as `displacement` leaves them. Also returns the largest stretch
    /// of each point's bonds. `visit` must be `#[inline(always)]`: each loop gets its own copy.
    #[inline(always)]
    pub(crate) fn fold_deformed<W: Copy, R: Copy>(
        &self,
        displacement: &[f64],
        measure: StrainMeasure,
        damage: Option<W>,
        start: R,
        visit: impl Visit<S, D, L, W, R>,
    ) -> (R, Wide<S>) {
        if const { S::F64_LANES > 1 }
            && self.knows_layout()
            && measure.finite
            && measure.thermal.is_none()
            && damage.is_none()
            && let Some(result) = self.fold_in_batches(displacement, start, &visit)
        {
            return result;
        }
        let (near, mut sum, mut largest) = (self.near_vector(displacement), start, self.splat(0.0));
        for n in 0..self.bonds {
            let bond = self.bond(n);
            let deformed = bond.deform(bond.far_vector(displacement) - near, measure);
            largest = largest.max(deformed.extension * (bond.inverse_length * bond.uncut()));
            visit(&mut sum, &bond, deformed, damage);
        }
        (sum, largest)
    }

    /// The fast path of [`Self::fold_deformed`]. `None` if any bond is strained beyond the range of
    /// the series.
    #[inline(always)]
    #[expect(
        unsafe_code,
        reason = "zeroing a batch would cost as much as filling it"
    )]
    fn fold_in_batches<W, R: Copy>(
        &self,
        displacement: &[f64],
        mut sum: R,
        visit: &impl Visit<S, D, L, W, R>,
    ) -> Option<(R, Wide<S>)> {
        let mut storage = [const { MaybeUninit::<Staged<S, D>>::uninit() }; BATCH];
        let (mut first, mut high) = (0, self.splat(0.0));
        while first < self.bonds {
            let batch = &mut storage[..BATCH.min(self.bonds - first)];
            let range = self.stage(first, displacement, batch);
            high = high.max(range[1]);
            // SAFETY: `stage` has written every entry.
            let batch = unsafe { batch.assume_init_ref() };
            match range[1].max(-range[0]) {
                widest if widest.any_above(self.splat(LONG.range)) => return None,
                widest if widest.any_above(self.splat(SHORT.range)) => {
                    self.finish(first, batch, &LONG, &mut sum, visit)
                }
                _ => self.finish(first, batch, &SHORT, &mut sum, visit),
            }
            first += BATCH;
        }
        Some((sum, stretch(high, LONG.strain(high))))
    }

    /// Fills `batch` with the bonds from number `first` on, and returns the range of their q.
    ///
    /// Both loops are functions of their own, since each needs every register.
    #[inline(never)]
    fn stage(
        &self,
        first: usize,
        displacement: &[f64],
        batch: &mut [MaybeUninit<Staged<S, D>>],
    ) -> [Wide<S>; 2] {
        self.simd.vectorize(
            #[inline(always)]
            || {
                let part = self.window(first, batch.len());
                let (near, batch) = (part.near_vector(displacement), &mut batch[..part.bonds]);
                let [mut low, mut high] = [part.splat(0.0); 2];
                for n in 0..part.bonds {
                    let bond = part.bond(n);
                    let eta = bond.far_vector(displacement) - near;
                    let vector = bond.xi + eta;
                    let q = eta.dot(bond.xi + vector) * (bond.inverse_square * bond.uncut());
                    (low, high) = (low.min(q), high.max(q));
                    batch[n].write((vector, q));
                }
                [low, high]
            },
        )
    }

    #[inline(never)]
    fn finish<const N: usize, W, R: Copy>(
        &self,
        first: usize,
        batch: &[Staged<S, D>],
        series: &Series<N>,
        sum: &mut R,
        visit: &impl Visit<S, D, L, W, R>,
    ) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                let (part, mut local) = (self.window(first, batch.len()), *sum);
                let batch = &batch[..part.bonds];
                for n in 0..part.bonds {
                    let (bond, (vector, q)) = (part.bond(n), batch[n]);
                    let strain = series.strain(q);
                    let deformed = Deformed {
                        vector,
                        inverse_length: (-strain).mul_add(bond.inverse_length, bond.inverse_length),
                        extension: stretch(q, strain) * bond.length,
                        strain,
                        square: q.mul_add(bond.square, bond.square),
                    };
                    (*visit)(&mut local, &bond, deformed, None);
                }
                *sum = local;
            },
        );
    }
}

#[test]
fn the_series_are_exact_to_rounding() {
    for (range, terms) in [(SHORT.range, &SHORT.terms[..]), (LONG.range, &LONG.terms)] {
        for q in (-100..=100).map(|n| range * f64::from(n) / 100.0) {
            let (series, root) = (
                terms.iter().rfold(0.0, |sum, term| sum * q + term),
                (1.0 + q).sqrt(),
            );
            assert!((series * root * (1.0 + root) - 1.0).abs() < 2e-15, "{q}");
        }
    }
}
