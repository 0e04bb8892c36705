//! The one interface through which solvers take sums, and kernels see points that they do not own.

use super::vector;

/// The processes that share a problem.
///
/// Vectors hold a copy of the entries that neighbouring processes own. Whatever computes a vector
/// from its neighbours' entries calls [`Team::share`] on the result, so that pointwise arithmetic
/// needs no communication.
#[derive(Clone, Debug, Default)]
pub(crate) struct Team {}

impl Team {
    /// Adds up `values` over all processes.
    pub(crate) fn sum<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        values
    }

    /// The largest `value` of any process.
    pub(crate) fn max(&self, value: f64) -> f64 {
        value
    }

    /// Refreshes the copies in `field`, which holds whole components one after another.
    pub(crate) fn share(&self, _field: &mut [f64]) {}

    /// Adds up `term` over the entries of `inputs`, counting each once.
    #[inline(always)]
    pub(crate) fn total<const N: usize>(
        &self,
        inputs: [&[f64]; N],
        term: impl Fn([f64; N]) -> f64 + Sync + Send,
    ) -> f64 {
        vector::sum(inputs, term)
    }

    pub(crate) fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.total([x, y], |[x, y]| x * y)
    }

    pub(crate) fn norm(&self, x: &[f64]) -> f64 {
        self.dot(x, x).sqrt()
    }
}
