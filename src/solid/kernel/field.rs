//! A number for every bond, stored once for all packets that are alike.

use super::{Bond, Group, Kernel, Output, Reduction, Wide, run};
use crate::geometry::Body;
use crate::geometry::bonds::{self, LANES, Lanes};
use crate::parallel;
use pulp::Simd;

/// What a [`BondField`] is computed from.
pub(crate) trait Formula: Sync {
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S>;
}

/// Sets the values of some consecutive blocks, given the number of the first and the packets of each.
type FillBlocks<'a> = dyn Fn(usize, &mut [&mut [Lanes]]) + Sync + 'a;

/// A value for each directed bond. It is zero where there is no bond, and where a crack has cut one
/// unless the field is said to be on *whole families*.
///
/// Away from surfaces a lattice repeats itself, so its distinct packets fit in the cache where
/// all of them would have to stream from memory.
///
/// # Invariants
/// [`Bond::of`] loads without bounds checks, and relies on the following. Its constructors assert
/// them, and a field never changes afterwards.
///
/// - *A place for every packet* of the body that the field was made for. Use it with no other.
/// - *Places in range*: every place is an index into `values`.
#[derive(Clone, Debug)]
pub(crate) struct BondField {
    /// Each packet's place in `values`.
    places: Vec<u32>,
    values: Vec<Lanes>,
}

impl BondField {
    pub(crate) fn new(body: &Body, formula: &impl Formula) -> Self {
        Self::filled(
            body,
            Fill {
                formula,
                with_cut: false,
            },
        )
    }

    /// The same on whole families. `formula` must give zero where there is no bond.
    pub(crate) fn on_whole_families(body: &Body, formula: &impl Formula) -> Self {
        Self::filled(
            body,
            Fill {
                formula,
                with_cut: true,
            },
        )
    }

    fn filled(body: &Body, fill: Fill<impl Formula>) -> Self {
        Self::by_blocks(body, &|first, blocks| {
            let mut blocks: Vec<_> = blocks.iter_mut().map(|packets| &mut **packets).collect();
            run(body, &fill, first, &mut blocks, Output::default());
        })
    }

    /// The `value` of each bond of the point in a slot, on whole families.
    pub(crate) fn by_bonds(
        body: &Body,
        value: &(dyn Fn(usize, &bonds::Bond) -> f64 + Sync),
    ) -> Self {
        Self::by_points(body, &|slot, packets| {
            let first = body.bonds.first_packet(slot / LANES);
            for bond in body.bonds.whole_family(slot) {
                packets[bond.packet - first].0[bond.lane] = value(slot, &bond);
            }
        })
    }

    /// For values that have no vector form. `fill` is given the slot of each owned point and the
    /// packets of its block, whose lane for that slot it sets where there is an uncut bond.
    pub(crate) fn by_points(body: &Body, fill: &(dyn Fn(usize, &mut [Lanes]) + Sync)) -> Self {
        Self::by_blocks(body, &|first, blocks| {
            for (block, packets) in (first..).zip(blocks) {
                packets.fill(Lanes::default());
                let slots = block * LANES..(block + 1) * LANES;
                (slots.filter(|slot| body.occupied().contains(slot)))
                    .for_each(|slot| fill(slot, packets));
            }
        })
    }

    fn by_blocks(body: &Body, fill: &FillBlocks) -> Self {
        const BLOCKS_PER_TASK: usize = 16;
        const BLOCKS_AT_ONCE: usize = 16 * BLOCKS_PER_TASK;
        let bonds = &body.bonds;
        let mut field = Self {
            places: Vec::with_capacity(bonds.masks().len()),
            values: vec![Lanes::default()],
        };
        // The last packet seen with each hash. A collision costs only a little memory.
        let mut seen = vec![
            0u32;
            (bonds.masks().len() / 4)
                .clamp(2, 1 << 18)
                .next_power_of_two()
        ];
        let mut batch = Vec::new();
        for first in (0..bonds.blocks()).step_by(BLOCKS_AT_ONCE) {
            let blocks = first..bonds.blocks().min(first + BLOCKS_AT_ONCE);
            batch.resize(
                bonds.first_packet(blocks.end) - bonds.first_packet(first),
                Lanes::default(),
            );
            let mut rest = batch.as_mut_slice();
            let mut states: Vec<_> = blocks
                .filter_map(|block| rest.split_off_mut(..bonds.packets(block).len()))
                .collect();
            parallel::chunks(&mut states, BLOCKS_PER_TASK, |start, states| {
                fill(first + start, states)
            });
            batch.iter().for_each(|lanes| field.push(lanes, &mut seen));
        }
        let in_range = |&place: &u32| (place as usize) < field.values.len();
        assert!(
            field.places.len() == bonds.masks().len() && field.places.iter().all(in_range),
            "every packet must have a value"
        );
        field
    }

    fn push(&mut self, lanes: &Lanes, seen: &mut [u32]) {
        let mixed = (0..).zip(lanes.0).fold(0u64, |sum, (n, value)| {
            sum.wrapping_add(value.to_bits().rotate_left(7 * n))
        });
        let place = &mut seen
            [(mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40) as usize & (seen.len() - 1)];
        if self.values[*place as usize] != *lanes {
            *place = self.values.len() as u32;
            self.values.push(*lanes);
        }
        self.places.push(*place);
    }

    /// Each packet's place, and the values at the places.
    #[inline(always)]
    pub(crate) fn parts(&self) -> (&[u32], &[Lanes]) {
        (&self.places, &self.values)
    }

    /// The value of one bond.
    #[inline]
    pub(crate) fn at(&self, bond: &bonds::Bond) -> f64 {
        self.values[self.places[bond.packet] as usize].0[bond.lane]
    }
}

struct Fill<'a, F> {
    formula: &'a F,
    with_cut: bool,
}

impl<'a, F: Formula> Kernel for Fill<'a, F> {
    type State = &'a mut [Lanes];

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        packets: &mut Self::State,
        _: &mut Output,
    ) -> Reduction {
        let zero = group.splat(0.0);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            (bond.uncut() + f64::from(self.with_cut))
                .if_above(zero, self.formula.value(&bond), zero)
                .store(&mut packets[n].0, group.lane);
        }
        Reduction::default()
    }
}
