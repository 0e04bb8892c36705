//! Second-order tensors with a value in every lane, which nalgebra's cannot hold.

use crate::solid::kernel::{Bond, Group, Output, Vector, Wide};
use pulp::Simd;
use std::ops::{Add, Mul, Sub};

/// A square matrix, row by row. In a field on slots it takes `D * D` components in that order.
#[derive(Clone, Copy)]
pub(super) struct Tensor<S: Simd, const D: usize>(pub [Vector<S, D>; D]);

impl<S: Simd, const D: usize> Tensor<S, D> {
    /// `value` in every entry.
    #[inline(always)]
    pub(super) fn filled(value: Wide<S>) -> Self {
        Self([Vector([value; D]); D])
    }

    /// The tensor of `field` that starts at component `first`, at the points of `group`.
    #[inline(always)]
    pub(super) fn near<const L: bool>(group: &Group<S, D, L>, field: &[f64], first: usize) -> Self {
        let mut tensor = Self::filled(group.splat(0.0));
        for n in 0..D * D {
            tensor.0[n / D].0[n % D] = group.near(field, first + n);
        }
        tensor
    }

    /// As [`Self::near`], at the far ends of `bond`.
    #[inline(always)]
    pub(super) fn far<const L: bool>(bond: &Bond<S, D, L>, field: &[f64], first: usize) -> Self {
        let mut tensor = Self::filled(bond.length);
        for n in 0..D * D {
            tensor.0[n / D].0[n % D] = bond.far(field, first + n);
        }
        tensor
    }

    #[inline(always)]
    pub(super) fn add_to<const L: bool>(
        self,
        out: &mut Output,
        group: &Group<S, D, L>,
        first: usize,
    ) {
        for n in 0..D * D {
            out.add(group, first + n, self.0[n / D][n % D]);
        }
    }

    /// The sum with the outer product of `left` and `right`.
    #[inline(always)]
    pub(super) fn plus_outer(mut self, left: Vector<S, D>, right: Vector<S, D>) -> Self {
        for a in 0..D {
            self.0[a].add_scaled(left[a], right);
        }
        self
    }

    /// The sum with `value` times the identity.
    #[inline(always)]
    pub(super) fn plus_diagonal(mut self, value: Wide<S>) -> Self {
        for a in 0..D {
            self.0[a].0[a] += value;
        }
        self
    }

    #[inline(always)]
    pub(super) fn transpose(self) -> Self {
        let mut result = self;
        for n in 0..D * D {
            result.0[n / D].0[n % D] = self.0[n % D][n / D];
        }
        result
    }

    #[inline(always)]
    pub(super) fn trace(self) -> Wide<S> {
        let mut sum = self.0[0][0];
        for a in 1..D {
            sum += self.0[a][a];
        }
        sum
    }

    /// The double contraction.
    #[inline(always)]
    pub(super) fn dot(self, other: Self) -> Wide<S> {
        let mut sum = self.0[0].dot(other.0[0]);
        for a in 1..D {
            sum += self.0[a].dot(other.0[a]);
        }
        sum
    }

    /// The cofactors, which are the inverse's transpose times the determinant, and the determinant.
    #[inline(always)]
    pub(super) fn cofactors(self) -> (Self, Wide<S>) {
        let (rows, mut result) = (self.0, self);
        for n in 0..D * D {
            let (a, b) = (n / D, n % D);
            let (next, last) = (rows[(a + 1) % D], rows[(a + 2) % D]);
            let (right, left) = ((b + 1) % D, (b + 2) % D);
            result.0[a].0[b] = match D {
                1 => next[0].constant(1.0),
                2 if a == b => next[right],
                2 => -next[right],
                _ => next[right] * last[left] - next[left] * last[right],
            };
        }
        (result, result.0[0].dot(rows[0]))
    }
}

macro_rules! rowwise {
    ($($trait:ident $method:ident),*) => {$(
        impl<S: Simd, const D: usize> $trait for Tensor<S, D> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for a in 0..D {
                    self.0[a] = self.0[a].$method(other.0[a]);
                }
                self
            }
        }
    )*};
}

rowwise!(Add add, Sub sub);

impl<S: Simd, const D: usize> Mul<Wide<S>> for Tensor<S, D> {
    type Output = Self;
    #[inline(always)]
    fn mul(mut self, factor: Wide<S>) -> Self {
        for a in 0..D {
            self.0[a] = self.0[a] * factor;
        }
        self
    }
}

impl<S: Simd, const D: usize> Mul<Vector<S, D>> for Tensor<S, D> {
    type Output = Vector<S, D>;
    #[inline(always)]
    fn mul(self, vector: Vector<S, D>) -> Vector<S, D> {
        let mut image = vector;
        for a in 0..D {
            image.0[a] = self.0[a].dot(vector);
        }
        image
    }
}

impl<S: Simd, const D: usize> Mul for Tensor<S, D> {
    type Output = Self;
    #[inline(always)]
    fn mul(mut self, other: Self) -> Self {
        let columns = other.transpose();
        for a in 0..D {
            self.0[a] = columns * self.0[a];
        }
        self
    }
}
