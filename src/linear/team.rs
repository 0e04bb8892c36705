//! The one interface through which solvers take sums, and kernels see points that they do not own.

use super::vector;
use crate::cluster::World;

/// The processes that share a problem, and the layout of this one's fields.
///
/// A field holds whole components one after another. Each ends in *ghosts*: copies of entries that
/// other processes own. Whatever computes a field from its neighbours' entries calls
/// [`Team::share`] on the result, so that pointwise arithmetic needs no communication.
#[derive(Clone, Debug)]
pub(crate) struct Team {
    pub world: World,
    /// The length of a component, and how much of that comes before the ghosts.
    slots: usize,
    owned: usize,
    neighbours: Vec<Neighbour>,
}

/// A process whose points lie near this one's.
#[derive(Clone, Debug)]
pub(crate) struct Neighbour {
    pub rank: usize,
    /// The entries that it has ghosts of, and the ghosts of its own, each in an order that both share.
    pub sent: Vec<usize>,
    pub received: Vec<usize>,
}

impl Default for Team {
    /// One process, whose vectors may have any length.
    fn default() -> Self {
        Self {
            world: World::default(),
            slots: usize::MAX,
            owned: usize::MAX,
            neighbours: Vec::new(),
        }
    }
}

impl Team {
    pub(crate) fn new(
        world: World,
        slots: usize,
        owned: usize,
        neighbours: Vec<Neighbour>,
    ) -> Self {
        if world.is_alone() {
            Self::default()
        } else {
            Self {
                world,
                slots,
                owned,
                neighbours,
            }
        }
    }

    /// Whether the entry at `place` in a field is no ghost.
    #[inline]
    pub(crate) fn owns(&self, place: usize) -> bool {
        place < self.owned || place % self.slots < self.owned
    }

    /// The components of `field` without their ghosts.
    #[cfg(feature = "mpi")]
    pub(crate) fn own_parts<'a>(&self, field: &'a [f64]) -> impl Iterator<Item = &'a [f64]> {
        field
            .chunks(self.slots)
            .map(|component| &component[..self.owned])
    }

    #[cfg(feature = "mpi")]
    pub(crate) fn own_parts_mut<'a>(
        &self,
        field: &'a mut [f64],
    ) -> impl Iterator<Item = &'a mut [f64]> {
        field
            .chunks_mut(self.slots)
            .map(|component| &mut component[..self.owned])
    }

    /// Adds up `values` over all processes.
    pub(crate) fn sum<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.world.sum(&mut values);
        values
    }

    /// Adds up a count over all processes.
    pub(crate) fn count(&self, own: usize) -> usize {
        self.sum([own as f64])[0] as usize
    }

    /// The largest `value` of any process.
    pub(crate) fn max(&self, value: f64) -> f64 {
        self.world.max(value)
    }

    /// Refreshes the ghosts in `field`.
    pub(crate) fn share(&self, field: &mut [f64]) {
        let letter = |neighbour: &Neighbour| {
            let components = field.chunks(self.slots);
            let received = vec![0.0; components.len() * neighbour.received.len()];
            let mut sent = Vec::with_capacity(components.len() * neighbour.sent.len());
            components.for_each(|component| {
                sent.extend(neighbour.sent.iter().map(|&slot| component[slot]))
            });
            (neighbour.rank, [sent, received])
        };
        let mut letters: Vec<_> = self.neighbours.iter().map(letter).collect();
        self.world.exchange(&mut letters);
        for (neighbour, (_, [_, received])) in self.neighbours.iter().zip(letters) {
            let parts = received.chunks(neighbour.received.len().max(1));
            for (component, values) in field.chunks_mut(self.slots).zip(parts) {
                neighbour
                    .received
                    .iter()
                    .zip(values)
                    .for_each(|(&slot, &value)| component[slot] = value);
            }
        }
    }

    /// Adds up `term` over the entries of `inputs` that this process owns.
    #[inline(always)]
    pub(crate) fn own_total<const N: usize>(
        &self,
        inputs: [&[f64]; N],
        term: impl Fn([f64; N]) -> f64 + Sync + Send,
    ) -> f64 {
        let (len, mut total) = (inputs[0].len(), 0.0);
        for start in (0..len).step_by(self.slots) {
            total += vector::sum(
                inputs.map(|input| &input[start..][..self.owned.min(len)]),
                &term,
            );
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

    /// As [`Team::dot`], with `x` in single precision.
    pub(crate) fn dot_single(&self, x: &[f32], y: &[f64]) -> f64 {
        let owned = self.owned.min(x.len());
        let components = x.chunks(self.slots).zip(y.chunks(self.slots));
        let own = components.map(|(x, y)| super::single::dot(&x[..owned], &y[..owned]));
        self.sum([own.sum()])[0]
    }

    pub(crate) fn norm(&self, x: &[f64]) -> f64 {
        self.dot(x, x).sqrt()
    }
}
