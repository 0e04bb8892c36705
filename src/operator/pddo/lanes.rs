//! The fit of second order in difference form, for a family in every vector lane.
//!
//! Moving points are fitted anew in every time step, which leaves no time for QR. With `q` the
//! monomials of a bond and `w` its weight, the Taylor coefficients `a` of a field `f` solve
//!
//! ```text
//! (sum_j w q q^T) a = sum_j w q (f_j - f_i)
//! ```
//!
//! by the factors L D L^T of the moment matrix. At this order its conditioning does no harm.

use pulp::{Scalar, Simd};

use crate::parallel::{Vector, Wide};

/// The monomials of degree one and two in 3D.
const MOST_TERMS: usize = terms(3);
const MOST_ENTRIES: usize = entry(MOST_TERMS, 0);

/// Below these fractions of their values in a whole family, the pivots of the linear and of the
/// quadratic terms would magnify noise too much to be used.
const LEAST_LINEAR_PIVOT: f64 = 0.25;
const LEAST_QUADRATIC_PIVOT: f64 = 0.05;

/// The number of monomials: first each `x_a`, then each `x_a x_b` with `b <= a`.
const fn terms(dimension: usize) -> usize {
    dimension + entry(dimension, 0)
}

/// Where a lower triangle, stored row by row, has this entry.
const fn entry(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

/// How many numbers [`Fit::store`] writes for each lane.
pub(crate) const fn stored_numbers(dimension: usize) -> usize {
    entry(terms(dimension), 0) + 1
}

/// The weight `exp(-4 s)` at `s`, a bond's squared length over the horizon's; zero beyond the horizon,
/// and for a bond of no length. It is right to 1e-7, and the fit is exact with any weight.
#[inline(always)]
pub(crate) fn weight<S: Simd>(s: Wide<S>) -> Wide<S> {
    // The series of exp(x) in Estrin's order, whose terms do not wait for each other.
    let (zero, x) = (s.constant(0.0), s * -0.5);
    let square = x * x;
    let low = x
        .mul_add(s.constant(1.0 / 6.0), s.constant(0.5))
        .mul_add(square, x + 1.0);
    let middle = x.mul_add(s.constant(1.0 / 120.0), s.constant(1.0 / 24.0));
    let high = x.mul_add(s.constant(1.0 / 5040.0), s.constant(1.0 / 720.0));
    let mut weight = high.mul_add(square, middle).mul_add(square * square, low);
    for _ in 0..3 {
        weight = weight * weight;
    }
    s.if_above(s.constant(1.0), zero, s.if_above(zero, weight, zero))
}

/// The monomials of a bond.
#[derive(Clone, Copy)]
pub(crate) struct Monomials<S: Simd, const D: usize>([Wide<S>; MOST_TERMS]);

impl<S: Simd, const D: usize> Monomials<S, D> {
    #[inline(always)]
    pub(crate) fn of(offset: Vector<S, D>) -> Self {
        let mut values = [offset[0]; MOST_TERMS];
        for a in 0..D {
            values[a] = offset[a];
            for b in 0..a + 1 {
                values[D + entry(a, b)] = offset[a] * offset[b];
            }
        }
        Self(values)
    }
}

/// The right side for one field: the sum of its weighted differences times the monomials.
#[derive(Clone, Copy)]
pub(crate) struct Projection<S: Simd, const D: usize>([Wide<S>; MOST_TERMS]);

impl<S: Simd, const D: usize> Projection<S, D> {
    #[inline(always)]
    pub(crate) fn new(simd: S) -> Self {
        Self([Wide::splat(simd, 0.0); MOST_TERMS])
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, monomials: &Monomials<S, D>, weighted_difference: Wide<S>) {
        for k in 0..terms(D) {
            self.0[k] = weighted_difference.mul_add(monomials.0[k], self.0[k]);
        }
    }
}

/// The moment matrix.
pub(crate) struct Moments<S: Simd, const D: usize>([Wide<S>; MOST_ENTRIES]);

impl<S: Simd, const D: usize> Moments<S, D> {
    #[inline(always)]
    pub(crate) fn new(simd: S) -> Self {
        Self([Wide::splat(simd, 0.0); MOST_ENTRIES])
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, monomials: &Monomials<S, D>, weight: Wide<S>) {
        for i in 0..terms(D) {
            let weighted = weight * monomials.0[i];
            for j in 0..i + 1 {
                self.0[entry(i, j)] = weighted.mul_add(monomials.0[j], self.0[entry(i, j)]);
            }
        }
    }

    /// The same without the quadratic terms, which leaves a fit of first order.
    #[inline(always)]
    pub(crate) fn add_linear(&mut self, offset: Vector<S, D>, weight: Wide<S>) {
        for i in 0..D {
            let weighted = weight * offset[i];
            for j in 0..i + 1 {
                self.0[entry(i, j)] = weighted.mul_add(offset[j], self.0[entry(i, j)]);
            }
        }
    }

    /// The fit of the highest order that each family determines.
    #[inline(always)]
    pub(crate) fn fit(self, whole: &WholeFamily) -> Fit<S, D> {
        let mut fit = self.factorise();
        let linear = fit.has_pivots(whole, D, LEAST_LINEAR_PIVOT);
        let quadratic = fit.has_pivots(whole, terms(D), LEAST_QUADRATIC_PIVOT);
        fit.lower(whole, linear + linear * quadratic);
        fit
    }

    /// A singular matrix leaves entries that are not finite, but only after its last good pivot.
    #[inline(always)]
    fn factorise(self) -> Fit<S, D> {
        let mut factors = self.0;
        for k in 0..terms(D) {
            let inverse = factors[entry(k, k)].recip();
            for i in (k + 1..terms(D)).rev() {
                let multiplier = factors[entry(i, k)] * inverse;
                for j in k + 1..i + 1 {
                    factors[entry(i, j)] = factors[entry(i, j)] - multiplier * factors[entry(j, k)];
                }
                factors[entry(i, k)] = multiplier;
            }
            factors[entry(k, k)] = inverse;
        }
        Fit {
            factors,
            order: factors[0].constant(2.0),
        }
    }
}

/// The factors of an undisturbed family, by which others are judged and which stand in for theirs.
#[derive(Clone, Debug)]
pub(crate) struct WholeFamily([f64; MOST_ENTRIES]);

impl WholeFamily {
    /// From the offset and the weight of each bond.
    pub(crate) fn new(dimension: usize, bonds: impl Iterator<Item = ([f64; 3], f64)>) -> Self {
        match dimension {
            2 => Self::of::<2>(bonds),
            _ => Self::of::<3>(bonds),
        }
    }

    fn of<const D: usize>(bonds: impl Iterator<Item = ([f64; 3], f64)>) -> Self {
        let mut moments = Moments::<_, D>::new(Scalar);
        for (offset, weight) in bonds {
            let monomials = Monomials::of(Vector::splat(Scalar, offset));
            moments.add(&monomials, Wide::splat(Scalar, weight));
        }
        Self(moments.factorise().factors.map(Wide::sum))
    }
}

/// A factorised moment matrix: L below the diagonal, and the inverse of D on it.
pub(crate) struct Fit<S: Simd, const D: usize> {
    factors: [Wide<S>; MOST_ENTRIES],
    /// The degree of the polynomials on which the derivatives are exact: 2, 1 or 0.
    pub(crate) order: Wide<S>,
}

impl<S: Simd, const D: usize> Fit<S, D> {
    /// One where all pivots are at least this `fraction` of a whole family's, and elsewhere zero.
    #[inline(always)]
    pub(crate) fn is_nearly(&self, whole: &WholeFamily, fraction: f64) -> Wide<S> {
        self.has_pivots(whole, terms(D), fraction) * (self.order - 1.0).max(self.order * 0.0)
    }

    #[inline(always)]
    fn has_pivots(&self, whole: &WholeFamily, count: usize, fraction: f64) -> Wide<S> {
        let zero = self.order.constant(0.0);
        let mut has = zero + 1.0;
        for k in 0..count {
            let inverse = self.factors[entry(k, k)];
            let bound = zero + whole.0[entry(k, k)] / fraction;
            has = bound.if_above(inverse, inverse.if_above(zero, has, zero), zero);
        }
        has
    }

    /// Falls back to at most this `order`. The terms beyond it take the moments of a whole family, so
    /// that they stay bounded however few the bonds are.
    #[inline(always)]
    pub(crate) fn lower(&mut self, whole: &WholeFamily, order: Wide<S>) {
        self.order = self.order.min(order);
        for i in 0..terms(D) {
            let degree_below = order.constant(if i < D { 0.5 } else { 1.5 });
            for j in 0..i + 1 {
                let at = entry(i, j);
                let substitute = order.constant(whole.0[at]);
                self.factors[at] = self
                    .order
                    .if_above(degree_below, self.factors[at], substitute);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn derivatives(&self, projection: &Projection<S, D>) -> Derivatives<S, D> {
        let mut a = projection.0;
        for i in 0..terms(D) {
            for j in 0..i {
                a[i] = a[i] - self.factors[entry(i, j)] * a[j];
            }
        }
        for i in (0..terms(D)).rev() {
            a[i] = a[i] * self.factors[entry(i, i)];
            for j in i + 1..terms(D) {
                a[i] = a[i] - self.factors[entry(j, i)] * a[j];
            }
        }
        Derivatives(a)
    }

    /// The rows of the matrix that takes the weighted sum of differences times bonds to the gradient,
    /// below second order.
    #[inline(always)]
    pub(crate) fn inverse_of_linear(&self) -> [Vector<S, D>; D] {
        std::array::from_fn(|a| {
            let unit = std::array::from_fn(|k| self.order.constant(f64::from(k == a)));
            self.derivatives(&Projection(unit)).gradient()
        })
    }

    #[inline(always)]
    pub(crate) fn store(&self, values: &mut [f64]) {
        self.order.store(values, 0);
        for at in 1..stored_numbers(D) {
            self.factors[at - 1].store(values, at * Wide::<S>::LANES);
        }
    }

    #[inline(always)]
    pub(crate) fn load(simd: S, values: &[f64]) -> Self {
        let order = Wide::load(simd, values, 0);
        let mut factors = [order; MOST_ENTRIES];
        for at in 1..stored_numbers(D) {
            factors[at - 1] = Wide::load(simd, values, at * Wide::<S>::LANES);
        }
        Self { factors, order }
    }
}

/// The Taylor coefficients of a field.
#[derive(Clone, Copy)]
pub(crate) struct Derivatives<S: Simd, const D: usize>([Wide<S>; MOST_TERMS]);

impl<S: Simd, const D: usize> Derivatives<S, D> {
    #[inline(always)]
    pub(crate) fn gradient(&self) -> Vector<S, D> {
        let mut gradient = [self.0[0]; D];
        gradient.copy_from_slice(&self.0[..D]);
        Vector(gradient)
    }

    /// Along the axes `a` and `b`.
    #[inline(always)]
    pub(crate) fn second(&self, a: usize, b: usize) -> Wide<S> {
        self.0[D + entry(a.max(b), a.min(b))] * if a == b { 2.0 } else { 1.0 }
    }

    #[inline(always)]
    pub(crate) fn laplacian(&self) -> Wide<S> {
        let mut sum = self.second(0, 0);
        for a in 1..D {
            sum += self.second(a, a);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Grid, indices};
    use crate::operator::pddo::{Pddo, along};

    const HORIZON: f64 = 3.015;

    fn weighted(offset: [f64; 3]) -> ([f64; 3], f64) {
        let s = offset.iter().map(|x| (x / HORIZON).powi(2)).sum();
        (offset, weight(Wide::splat(Scalar, s)).sum())
    }

    /// The order, and the derivatives of the field with these `differences`.
    fn fitted<const D: usize>(
        offsets: &[[f64; 3]],
        difference: impl Fn([f64; 3]) -> f64,
    ) -> (f64, Derivatives<Scalar, D>) {
        let reach = [0, 1, 2].map(|a| if a < D { 3 } else { 0 });
        let lattice = indices(reach.map(|n| -n), reach).map(|n| weighted(n.map(|n| n as f64)));
        let (mut moments, mut projection) = (Moments::new(Scalar), Projection::new(Scalar));
        for (offset, weight) in offsets.iter().copied().map(weighted) {
            let monomials = Monomials::of(Vector::splat(Scalar, offset));
            moments.add(&monomials, Wide::splat(Scalar, weight));
            projection.add(&monomials, Wide::splat(Scalar, weight * difference(offset)));
        }
        let fit = moments.fit(&WholeFamily::new(D, lattice));
        (fit.order.sum(), fit.derivatives(&projection))
    }

    fn agrees_with_qr<const D: usize>() {
        let grid = Grid::new(&[-5.0; D], &[5.0; D], &[1.0]).unwrap();
        let mut nodes = grid.jitter(0.3).unwrap().nodes();
        nodes.points.volumes.fill(1.0);
        let (middle, pddo) = (nodes.len() / 2, Pddo::new(2).horizon(HORIZON));
        let offsets: Vec<_> = (0..nodes.len()).map(|j| nodes.bond(middle, j)).collect();
        let difference =
            |[x, y, z]: [f64; 3]| (0.7 * x - 0.4 * y + 0.3 * z + 1.0).sin() - 1f64.sin();
        let by_qr = |axes: &[usize]| -> f64 {
            let matrix = pddo.on(&nodes).unwrap().derivative(along(axes)).unwrap();
            let row = matrix.outer_view(middle).unwrap();
            row.iter().map(|(j, g)| g * difference(offsets[j])).sum()
        };
        let (order, derivatives) = fitted::<D>(&offsets, difference);
        assert_eq!(order, 2.0);
        for a in 0..D {
            assert!((derivatives.gradient()[a].sum() - by_qr(&[a])).abs() < 1e-6);
            for b in 0..D {
                assert!((derivatives.second(a, b).sum() - by_qr(&[a, b])).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn the_fit_is_that_of_fixed_nodes() {
        agrees_with_qr::<2>();
        agrees_with_qr::<3>();
    }

    #[test]
    fn a_singular_family_falls_back_to_the_order_that_it_determines() {
        let plane = |[x, y, _]: [f64; 3]| 2.0 * x - 3.0 * y;
        // No bond of a cross tells anything of the mixed derivative.
        let arms = [-2.0, -1.0, 1.0, 2.0];
        let (row, column) = (arms.map(|x| [x, 0.0, 0.0]), arms.map(|y| [0.0, y, 0.0]));
        let (order, derivatives) = fitted::<2>(&[row, column].concat(), plane);
        assert_eq!(order, 1.0);
        assert!((derivatives.gradient()[0].sum() - 2.0).abs() < 1e-12);
        assert!((derivatives.gradient()[1].sum() + 3.0).abs() < 1e-12);
        for family in [&row[..], &[]] {
            let (order, derivatives) = fitted::<2>(family, plane);
            assert_eq!(order, 0.0);
            assert!(derivatives.gradient().norm().sum() < 2.0);
            assert!(derivatives.laplacian().sum().abs() < 1e-12);
        }
    }
}
