//! The halo: copies of the entries that neighbouring processes own, and their exchange.

use super::Communicator;
use std::ops::Range;

/// This process's neighbours, and the layout of its fields.
///
/// A field holds whole components one after another. Each ends in *ghosts*: copies of entries that
/// other processes own. Whatever computes a field from its neighbours' entries calls
/// [`Halo::exchange`] on the result, so that pointwise arithmetic needs no communication.
#[derive(Clone, Debug)]
pub(crate) struct Halo {
    pub comm: Communicator,
    /// The length of a component, and how much of that comes before the ghosts.
    slots: usize,
    owned: usize,
    /// The end of each component, which the first process owns and all others have as ghosts.
    shared: Range<usize>,
    neighbours: Vec<Neighbour>,
}

/// A process whose points lie near this one's.
#[derive(Clone, Debug)]
pub(crate) struct Neighbour {
    pub rank: usize,
    /// The owned entries that it keeps ghosts of, and the ghosts of entries that it owns. Both
    /// processes list them in the same order.
    pub sent: Vec<usize>,
    pub received: Vec<usize>,
}

impl Default for Halo {
    /// One process, whose vectors may have any length.
    fn default() -> Self {
        Self {
            comm: Communicator::default(),
            slots: usize::MAX,
            owned: usize::MAX,
            shared: 0..0,
            neighbours: Vec::new(),
        }
    }
}

impl Halo {
    pub(crate) fn new(
        comm: Communicator,
        slots: usize,
        owned: usize,
        neighbours: Vec<Neighbour>,
    ) -> Self {
        if comm.is_alone() {
            Self::default()
        } else {
            Self {
                comm,
                slots,
                owned,
                shared: 0..0,
                neighbours,
            }
        }
    }

    /// Lengthens each component by the `slots` that all processes know.
    pub(crate) fn share(&mut self, slots: Range<usize>) {
        if !self.comm.is_alone() {
            (self.slots, self.shared) = (slots.end, slots);
        }
    }

    /// Those, if this process owns them.
    #[inline]
    pub(crate) fn own_shared(&self) -> Range<usize> {
        if self.comm.is_root() {
            self.shared.clone()
        } else {
            0..0
        }
    }

    /// Whether the entry at `place` in a field is no ghost.
    #[inline]
    pub(crate) fn owns(&self, place: usize) -> bool {
        place < self.owned
            || place % self.slots < self.owned
            || self.own_shared().contains(&(place % self.slots))
    }

    /// The length of a component, and the number of its entries that this process owns.
    #[inline]
    pub(crate) fn layout(&self) -> (usize, usize) {
        (self.slots, self.owned)
    }

    /// The components of `field` without their ghosts.
    #[cfg(feature = "mpi")]
    pub(crate) fn own_parts<'a>(&self, field: &'a [f64]) -> impl Iterator<Item = &'a [f64]> {
        let parts =
            |component: &'a [f64]| [&component[..self.owned], &component[self.own_shared()]];
        field.chunks(self.slots).flat_map(parts)
    }

    #[cfg(feature = "mpi")]
    pub(crate) fn own_parts_mut<'a>(
        &self,
        field: &'a mut [f64],
    ) -> impl Iterator<Item = &'a mut [f64]> {
        field.chunks_mut(self.slots).flat_map(|component| {
            let (own, rest) = component.split_at_mut(self.owned);
            let ghosts = rest.len() - self.own_shared().len();
            [own, &mut rest[ghosts..]]
        })
    }

    /// Adds up `values` over all processes.
    pub(crate) fn sum<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.comm.sum(&mut values);
        values
    }

    /// Adds up a count over all processes.
    pub(crate) fn count(&self, own: usize) -> usize {
        self.sum([own as f64])[0] as usize
    }

    /// The largest `value` of any process.
    pub(crate) fn max(&self, value: f64) -> f64 {
        self.comm.max(value)
    }

    /// Refreshes the ghosts in `field`.
    pub(crate) fn exchange(&self, field: &mut [f64]) {
        let message = |neighbour: &Neighbour| {
            let components = field.chunks(self.slots);
            let received = vec![0.0; components.len() * neighbour.received.len()];
            let mut sent = Vec::with_capacity(components.len() * neighbour.sent.len());
            components.for_each(|component| {
                sent.extend(neighbour.sent.iter().map(|&slot| component[slot]))
            });
            (neighbour.rank, [sent, received])
        };
        let mut messages: Vec<_> = self.neighbours.iter().map(message).collect();
        self.comm.send_and_receive(&mut messages);
        for (neighbour, (_, [_, received])) in self.neighbours.iter().zip(messages) {
            let parts = received.chunks(neighbour.received.len().max(1));
            for (component, values) in field.chunks_mut(self.slots).zip(parts) {
                neighbour
                    .received
                    .iter()
                    .zip(values)
                    .for_each(|(&slot, &value)| component[slot] = value);
            }
        }
        for component in field
            .chunks_mut(self.slots)
            .filter(|_| !self.shared.is_empty())
        {
            let shared = &mut component[self.shared.clone()];
            if !self.comm.is_root() {
                shared.fill(0.0);
            }
            self.comm.sum(shared);
        }
    }
}
