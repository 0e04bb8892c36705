//! What a kernel sees: a register's worth of points, and their bonds a register at a time.

// A bounds check for every load would take as long as the arithmetic.
#![allow(unsafe_code)]

use super::{BondField, StrainMeasure, Vector, Wide};
use crate::geometry::bonds::{LANES, Lanes, Mask, Offset, SlotRun};
use crate::geometry::{Body, VolumeCorrection};
use pulp::Simd;

/// For each mask, a one in the lanes whose bit is set and a zero in the others.
static BITS: [Lanes; 256] = {
    let mut table = [Lanes([0.0; LANES]); 256];
    let mut n = 0;
    while n < 256 * LANES {
        table[n / LANES].0[n % LANES] = ((n / LANES) >> (n % LANES) & 1) as f64;
        n += 1;
    }
    table
};

/// Off a lattice packets stream from memory, in bursts that are too short for the hardware prefetcher.
/// So those this far ahead, about a block, are prefetched.
const AHEAD: usize = 128;

/// Prefetches what lies `bytes` beyond `value`.
#[inline(always)]
pub(crate) fn prefetch_beyond<T>(value: &T, bytes: usize) {
    let _ahead = std::ptr::from_ref(value).wrapping_byte_add(bytes);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and faults on no address, and every x86-64 has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_ahead.cast());
    }
}

/// Prefetches the entry [`AHEAD`] of `packet` in its list.
#[inline(always)]
pub(crate) fn prefetch<T>(packet: &T) {
    prefetch_beyond(packet, AHEAD * size_of::<T>());
}

/// Consecutive points of one block, as many as a register holds. `LATTICE` says that all packets
/// are known, when compiling, to be runs.
#[derive(Clone, Copy)]
pub(crate) struct Group<'a, S: Simd, const D: usize, const LATTICE: bool> {
    pub(super) simd: S,
    pub body: &'a Body,
    pub block: usize,
    /// The first of the block's lanes that this group covers.
    pub lane: usize,
    first_packet: usize,
    /// The [`Bond::number`] of the first bond to visit.
    first_number: usize,
    /// The number of bonds to visit.
    pub bonds: usize,
    slots: usize,
    masks: &'a [Mask],
    /// The leading packets. The others are scattered.
    runs: &'a [SlotRun],
    stencil: &'a [Offset],
    scattered: &'a [[u32; LANES]],
    inverse_lengths: &'a [Lanes],
    positions: &'a [f64],
}

impl<'a, S: Simd, const D: usize, const LATTICE: bool> Group<'a, S, D, LATTICE> {
    #[inline(always)]
    pub(super) fn new(simd: S, body: &'a Body, block: usize, lane: usize) -> Self {
        let (packets, ends) = (body.bonds.packets(block), body.bonds.ends());
        let (first, bonds) = (packets.start, packets.len());
        let (runs, scattered) = match LATTICE {
            true => (&ends.runs[first..][..bonds], 0..0),
            false => (body.bonds.runs(block), body.bonds.scattered(block)),
        };
        Self {
            simd,
            body,
            block,
            lane,
            first_packet: first,
            first_number: 0,
            bonds,
            slots: body.slots(),
            masks: &body.bonds.masks()[first..][..bonds],
            runs,
            stencil: &ends.stencil,
            scattered: &ends.scattered[scattered.clone()],
            inverse_lengths: &ends.inverse_lengths[scattered],
            positions: &body.bonds.positions()[..D * body.slots()],
        }
    }

    /// The same points with only `bonds` bonds, from number `first` on. They keep their
    /// [`Bond::number`].
    #[inline(always)]
    pub(super) fn window(&self, first: usize, bonds: usize) -> Self {
        let mut part = Self {
            first_packet: self.first_packet + first,
            first_number: self.first_number + first,
            bonds,
            masks: &self.masks[first..][..bonds],
            ..*self
        };
        if LATTICE {
            part.runs = &self.runs[first..][..bonds];
        } else {
            let skipped = first.saturating_sub(self.runs.len());
            part.runs = &self.runs[first - skipped..];
            part.scattered = &self.scattered[skipped..];
            part.inverse_lengths = &self.inverse_lengths[skipped..];
        }
        part
    }

    /// Whether the kernel was compiled for the layout at hand.
    #[inline(always)]
    pub(super) fn knows_layout(&self) -> bool {
        LATTICE || !self.body.bonds.on_lattice()
    }

    /// The slot of the first point.
    #[inline(always)]
    pub(crate) fn slot(&self) -> usize {
        self.block * LANES + self.lane
    }

    #[inline(always)]
    pub(crate) fn splat(&self, value: f64) -> Wide<S> {
        Wide::splat(self.simd, value)
    }

    #[inline(always)]
    pub(crate) fn zero_vector(&self) -> Vector<S, D> {
        Vector([self.splat(0.0); D])
    }

    /// This group's lanes of a block's or a packet's values.
    #[inline(always)]
    pub(crate) fn load(&self, values: &Lanes) -> Wide<S> {
        Wide::load(
            self.simd,
            &values.0,
            self.lane % LANES / Wide::<S>::LANES * Wide::<S>::LANES,
        )
    }

    /// One in those of this group's lanes whose bit is set in `mask`, else zero.
    #[inline(always)]
    pub(crate) fn bits(&self, mask: u8) -> Wide<S> {
        self.load(&BITS[usize::from(mask)])
    }

    /// One component of a field on slots, at these points.
    #[inline(always)]
    pub(crate) fn near(&self, field: &[f64], component: usize) -> Wide<S> {
        // The same slice as `Bond::far` takes, so that the compiler can hoist its bounds check out
        // of the loop.
        Wide::load(
            self.simd,
            &field[component * self.slots..][..self.slots],
            self.slot(),
        )
    }

    #[inline(always)]
    pub(crate) fn near_vector(&self, field: &[f64]) -> Vector<S, D> {
        let mut vector = self.zero_vector();
        for a in 0..D {
            vector.0[a] = self.near(field, a);
        }
        vector
    }

    /// Bond `n` of those to visit, of each point.
    #[inline(always)]
    pub(crate) fn bond(&self, n: usize) -> Bond<'a, S, D, LATTICE> {
        let packet = self.first_packet + n;
        let one = self.splat(1.0);
        let mut bond = Bond {
            group: *self,
            number: self.first_number + n,
            packet,
            run: 0,
            scattered: None,
            xi: self.zero_vector(),
            length: one,
            square: one,
            inverse_length: one,
            inverse_square: one,
        };
        if LATTICE || n < self.runs.len() {
            let run = self.runs[n];
            // SAFETY: `Bonds` has its "offsets in range", and both slices are of one `Bonds`.
            let offset = unsafe { self.stencil.get_unchecked(run.offset as usize) };
            for a in 0..D {
                bond.xi.0[a] = self.splat(offset.xi[a]);
            }
            bond.run = run.far as usize + self.lane;
            (bond.length, bond.inverse_length) =
                (self.splat(offset.length), self.splat(offset.inverse_length));
            (bond.square, bond.inverse_square) =
                (self.splat(offset.square), self.splat(offset.inverse_square));
        } else {
            let n = n - self.runs.len();
            bond.scattered = Some(&self.scattered[n]);
            prefetch(&self.scattered[n]);
            prefetch(&self.inverse_lengths[n]);
            bond.xi = bond.across(self.positions);
            bond.inverse_length = self.load(&self.inverse_lengths[n]);
            bond.inverse_square = bond.inverse_length * bond.inverse_length;
            bond.length = bond.inverse_length.recip();
            bond.square = bond.length * bond.length;
        }
        bond
    }
}

/// One bond of each point of a [`Group`]. Lanes without a bond hold arbitrary finite values, which
/// a [`BondField`] or [`Bond::uncut`] multiplies by zero.
#[derive(Clone, Copy)]
pub(crate) struct Bond<'a, S: Simd, const D: usize, const LATTICE: bool> {
    pub group: Group<'a, S, D, LATTICE>,
    /// Its place among the packets of its block.
    pub number: usize,
    pub packet: usize,
    run: usize,
    scattered: Option<&'a [u32; LANES]>,
    pub xi: Vector<S, D>,
    pub length: Wide<S>,
    pub square: Wide<S>,
    pub inverse_length: Wide<S>,
    pub inverse_square: Wide<S>,
}

/// A bond as the displacement leaves it.
#[derive(Clone, Copy)]
pub(crate) struct Deformed<S: Simd, const D: usize> {
    /// The bond that its force acts along: deformed under finite kinematics, else as it was.
    pub vector: Vector<S, D>,
    pub inverse_length: Wide<S>,
    /// The change of length, less that which the temperature accounts for.
    pub extension: Wide<S>,
    /// Swainger's strain: the extension over the length of `vector`.
    pub strain: Wide<S>,
    /// The squared length of `vector`.
    pub square: Wide<S>,
}

impl<S: Simd, const D: usize> Deformed<S, D> {
    /// The extension of `bond` or, given a `direction` of the displacement, its change along that.
    #[inline(always)]
    pub(crate) fn extension_along<const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        direction: Option<&[f64]>,
    ) -> Wide<S> {
        match direction {
            Some(direction) => self.vector.dot(bond.across(direction)) * self.inverse_length,
            None => self.extension,
        }
    }
}

impl<S: Simd, const D: usize, const LATTICE: bool> Bond<'_, S, D, LATTICE> {
    /// One component of a field on slots, at the far ends.
    #[inline(always)]
    pub(crate) fn far(&self, field: &[f64], component: usize) -> Wide<S> {
        let field = &field[component * self.group.slots..][..self.group.slots];
        let Some(scattered) = self.scattered else {
            // SAFETY: `Bonds` has its "runs in range", and `field` was just cut to one value for each
            // slot. `self.run` is a run's start plus the group's first lane, and a group's lanes
            // end within its block.
            let run = unsafe { field.get_unchecked(self.run..self.run + Wide::<S>::LANES) };
            return Wide::load(self.group.simd, run, 0);
        };
        let mut values = [0.0; LANES];
        let first = self.group.lane % LANES / Wide::<S>::LANES * Wide::<S>::LANES;
        for lane in 0..Wide::<S>::LANES {
            // SAFETY: `Bonds` has its "ends in range", and `field` has one value for each slot.
            values[lane] = unsafe { *field.get_unchecked(scattered[first + lane] as usize) };
        }
        Wide::load(self.group.simd, &values, 0)
    }

    #[inline(always)]
    pub(crate) fn far_vector(&self, field: &[f64]) -> Vector<S, D> {
        let mut vector = self.xi;
        for a in 0..D {
            vector.0[a] = self.far(field, a);
        }
        vector
    }

    /// A vector field's value at the far end less that at the near end.
    #[inline(always)]
    pub(crate) fn across(&self, field: &[f64]) -> Vector<S, D> {
        self.far_vector(field) - self.group.near_vector(field)
    }

    /// The mean of a scalar field at both ends.
    #[inline(always)]
    pub(crate) fn mean(&self, field: &[f64], component: usize) -> Wide<S> {
        (self.group.near(field, component) + self.far(field, component)) * 0.5
    }

    #[inline(always)]
    pub(crate) fn of(&self, field: &BondField) -> Wide<S> {
        let (places, values) = field.parts();
        debug_assert_eq!(places.len(), self.group.body.bonds.masks().len());
        // SAFETY: `self.packet` is a packet of the group's body, and `BondField` has "a place for
        // every packet" and its "places in range". The field was made for this body, because a
        // `Solid` owns one body for life and all the fields that its kernels see.
        let values = unsafe { values.get_unchecked(*places.get_unchecked(self.packet) as usize) };
        if !LATTICE {
            prefetch(values);
        }
        self.group.load(values)
    }

    #[inline(always)]
    fn mask(&self) -> Mask {
        self.group.masks[self.number - self.group.first_number]
    }

    /// One where there is a bond that no crack cuts, else zero.
    #[inline(always)]
    pub(crate) fn uncut(&self) -> Wide<S> {
        self.group.bits(self.mask().uncut)
    }

    /// The far point's volume, as far as it lies within the horizon. Cracks do not change it.
    #[inline(always)]
    pub(crate) fn covered_volume(&self) -> Wide<S> {
        self.volume_fraction() * self.far(&self.group.body.volumes, 0)
    }

    /// [`VolumeCorrection::volume_fraction`], and zero where there was no bond even before the cracks.
    #[inline(always)]
    pub(crate) fn volume_fraction(&self) -> Wide<S> {
        let (body, present) = (self.group.body, self.group.bits(self.mask().present));
        match body.volume_correction {
            VolumeCorrection::None => present,
            VolumeCorrection::Linear => {
                let inside =
                    (self.mean(&body.horizons, 0) - self.length) / self.mean(&body.sizes, 0) + 0.5;
                present * inside.min(self.group.splat(1.0))
            }
        }
    }

    /// The bond under the relative displacement `eta`.
    #[inline(always)]
    pub(crate) fn deform(&self, eta: Vector<S, D>, measure: StrainMeasure) -> Deformed<S, D> {
        let mut deformed = self.displace(eta, measure.finite);
        if let Some(thermal) = measure.thermal {
            deformed.extension = (-thermal.stretch(self)).mul_add(self.length, deformed.extension);
            deformed.strain = deformed.extension * deformed.inverse_length;
        }
        deformed
    }

    /// The same, as if it had no thermal strain.
    #[inline(always)]
    pub(crate) fn displace(&self, eta: Vector<S, D>, finite: bool) -> Deformed<S, D> {
        if !finite {
            let extension = self.xi.dot(eta) * self.inverse_length;
            return Deformed {
                vector: self.xi,
                inverse_length: self.inverse_length,
                extension,
                strain: extension * self.inverse_length,
                square: self.square,
            };
        }
        let vector = self.xi + eta;
        let mut square = self.group.splat(1e-200);
        for a in 0..D {
            square = vector[a].mul_add(vector[a], square);
        }
        let length = square.sqrt();
        // One division serves both quotients, and l - L is never formed: it cancels at small strain.
        let sum = length + self.length;
        let inverse = (sum * length).recip();
        let strain = eta.dot(self.xi + vector) * inverse;
        Deformed {
            vector,
            inverse_length: sum * inverse,
            extension: strain * length,
            strain,
            square,
        }
    }
}
