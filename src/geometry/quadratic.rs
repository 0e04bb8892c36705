//! The quadratic that fits scattered values about a point, by weighted least squares.
//!
//! The Gaussian weights are those of Ongaro and others (2023).

use crate::linear::dense;

/// The weight falls by this many e-folds over the radius.
const STEEPNESS: f64 = 16.0;
/// The axes of each monomial, where 3 stands for none. The first 3, 6 and 10 serve 1D, 2D and 3D.
const MONOMIALS: [[usize; 2]; 10] = [
    [3, 3],
    [0, 3],
    [0, 0],
    [1, 3],
    [0, 1],
    [1, 1],
    [2, 3],
    [0, 2],
    [1, 2],
    [2, 2],
];

fn monomials(xi: [f64; 3], radius: f64) -> [f64; 10] {
    let x = [xi[0] / radius, xi[1] / radius, xi[2] / radius, 1.0];
    MONOMIALS.map(|[p, q]| x[p] * x[q])
}

/// A polynomial in the offset from that point.
#[derive(Clone, Copy)]
pub(crate) struct Quadratic {
    radius: f64,
    coefficients: [f64; 10],
}

impl Quadratic {
    pub(crate) fn at(&self, xi: [f64; 3]) -> f64 {
        let terms = monomials(xi, self.radius)
            .into_iter()
            .zip(self.coefficients);
        terms
            .map(|(monomial, coefficient)| monomial * coefficient)
            .sum()
    }

    /// Its second derivative by the axes `a` and `b`.
    pub(crate) fn curvature(&self, a: usize, b: usize) -> f64 {
        let terms = MONOMIALS.into_iter().zip(self.coefficients);
        let mixed = terms.filter(|&(axes, _)| axes == [a.min(b), a.max(b)]);
        let coefficient: f64 = mixed.map(|term| term.1).sum();
        (1.0 + f64::from(a == b)) * coefficient / (self.radius * self.radius)
    }

    pub(crate) fn laplacian(&self) -> f64 {
        (0..3).map(|a| self.curvature(a, a)).sum()
    }

    /// Component `a` of `mu lap u + (lambda + mu) grad div u`, if it is component `b` of u.
    pub(crate) fn navier(&self, [lambda, mu]: [f64; 2], a: usize, b: usize) -> f64 {
        f64::from(a == b) * mu * self.laplacian() + (lambda + mu) * self.curvature(a, b)
    }
}

/// For each sample, the quadratic that a value of one there alone gives.
pub(crate) struct QuadraticFit(Vec<Quadratic>);

impl QuadraticFit {
    /// Each sample is its offset and the volume that it stands for. A monomial that they cannot tell
    /// from the lower ones is left out.
    pub(crate) fn new(
        dimension: usize,
        radius: f64,
        samples: impl Iterator<Item = ([f64; 3], f64)>,
    ) -> Self {
        let n = (dimension + 1) * (dimension + 2) / 2;
        let weighted = |(xi, volume): ([f64; 3], f64)| {
            let square = xi.iter().map(|x| x * x).sum::<f64>() / (radius * radius);
            (monomials(xi, radius), volume * (-STEEPNESS * square).exp())
        };
        let (samples, mut moments): (Vec<_>, _) =
            (samples.map(weighted).collect(), vec![0.0; n * n]);
        for (basis, weight) in &samples {
            for (p, row) in moments.chunks_mut(n).enumerate() {
                (0..n).for_each(|q| row[q] += weight * basis[p] * basis[q]);
            }
        }
        dense::invert(&mut moments, n);
        let of_sample = |(basis, weight): &([f64; 10], f64)| {
            let mut coefficients = [0.0; 10];
            for (coefficient, row) in coefficients.iter_mut().zip(moments.chunks(n)) {
                *coefficient = weight * (0..n).map(|q| row[q] * basis[q]).sum::<f64>();
            }
            Quadratic {
                radius,
                coefficients,
            }
        };
        Self(samples.iter().map(of_sample).collect())
    }

    /// For each sample, the fit to a value of one there and zero at the others.
    pub(crate) fn units(&self) -> &[Quadratic] {
        &self.0
    }

    /// The fit to a value at each sample.
    pub(crate) fn of(&self, values: impl Iterator<Item = f64>) -> Quadratic {
        let mut sum = Quadratic {
            radius: self.0.first().map_or(1.0, |first| first.radius),
            coefficients: [0.0; 10],
        };
        for (unit, value) in self.0.iter().zip(values) {
            (0..10).for_each(|n| sum.coefficients[n] += value * unit.coefficients[n]);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{family_offsets, random::uniform};

    #[test]
    fn it_reproduces_a_quadratic_on_jittered_points() {
        let field = |[x, y, z]: [f64; 3]| 1.0 - 2.0 * x + 0.3 * y * y + x * y - 0.7 * z * (x + z);
        for dimension in 1..=3 {
            let jittered = |(n, offset): (usize, [isize; 3])| {
                [0, 1, 2].map(|a| {
                    f64::from(a < dimension) * (offset[a] as f64 + 0.3 * uniform(1, 3 * n + a))
                })
            };
            let offsets = family_offsets(dimension, 3.0, [3; 3]).into_iter();
            let points: Vec<_> = offsets.enumerate().map(jittered).collect();
            let fit = QuadraticFit::new(dimension, 3.0, points.iter().map(|&xi| (xi, 1.0)));
            let quadratic = fit.of(points.iter().copied().map(field));
            let at = [0, 1, 2].map(|a| f64::from(a < dimension) * [0.4, -0.3, 0.2][a]);
            assert!((quadratic.at(at) - field(at)).abs() < 1e-10, "{dimension}");
        }
    }
}
