//! Sums over vectors that are divided among processes, counting each entry once.

use super::{single, vector};
use crate::parallel::Halo;

impl Halo {
    /// Adds up `term` over the entries of `inputs` that this process owns.
    #[inline(always)]
    pub(crate) fn own_total<const N: usize>(
        &self,
        inputs: [&[f64]; N],
        term: impl Fn([f64; N]) -> f64 + Sync + Send,
    ) -> f64 {
        let (slots, owned) = self.layout();
        let (len, mut total) = (inputs[0].len(), 0.0);
        for start in (0..len).step_by(slots) {
            total += vector::sum(inputs.map(|input| &input[start..][..owned.min(len)]), &term);
            total = self.own_shared().fold(total, |sum, slot| {
                sum + term(inputs.map(|input| input[start + slot]))
            });
        }
        total
    }

    /// Adds up `term` over the entries of `inputs` on all processes, counting each once.
    #[inline(always)]
    pub(crate) fn total<const N: usize>(
        &self,
        inputs: [&[f64]; N],
        term: impl Fn([f64; N]) -> f64 + Sync + Send,
    ) -> f64 {
        self.sum([self.own_total(inputs, term)])[0]
    }

    pub(crate) fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.total([x, y], |[x, y]| x * y)
    }

    /// As [`Halo::dot`], with `x` in single precision.
    pub(crate) fn dot_single(&self, x: &[f32], y: &[f64]) -> f64 {
        let (slots, owned) = self.layout();
        let owned = owned.min(x.len());
        let components = x.chunks(slots).zip(y.chunks(slots));
        let own = components.map(|(x, y)| {
            let add = |sum: f64, slot: usize| sum + f64::from(x[slot]) * y[slot];
            self.own_shared()
                .fold(single::dot(&x[..owned], &y[..owned]), add)
        });
        self.sum([own.sum()])[0]
    }

    pub(crate) fn norm(&self, x: &[f64]) -> f64 {
        self.dot(x, x).sqrt()
    }
}
