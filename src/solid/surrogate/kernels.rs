//! The loops over a [`Network`](super::network::Network), in single precision.

// A bounds check for every load would take as long as the arithmetic.
#![allow(unsafe_code)]

use crate::geometry::Body;
use crate::geometry::bonds::LANES;
use pulp::{Arch, Simd, bytemuck};
use std::ops::Range;

/// A value for each bond of a packet.
pub(super) type Eight = [f32; LANES];

/// Keeps the quotients of empty lanes finite.
pub(super) const TINY: f32 = 1e-20;

/// The springs, with their positions and one other field to take across them.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub body: &'a Body,
    pub places: &'a [u32],
    pub stiffnesses: &'a [Eight],
    pub fields: [&'a [f32]; 2],
}

/// Work on the bonds of a register's worth of points. It must be `#[inline(always)]`.
pub(super) trait Kernel {
    fn visit<S: Simd, const D: usize, const LATTICE: bool>(&mut self, group: Group<S, D, LATTICE>);
}

impl Sweep<'_> {
    pub(super) fn run(self, blocks: Range<usize>, kernel: &mut impl Kernel) {
        match self.body.arch {
            // A packet fills no wider register.
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => self.shape(*simd, blocks, kernel),
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => self.shape(simd, blocks, kernel),
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(simd) => self.shape(simd, blocks, kernel),
            _ => self.shape(pulp::Scalar, blocks, kernel),
        }
    }

    fn shape<S: Simd>(self, simd: S, blocks: Range<usize>, kernel: &mut impl Kernel) {
        match (self.body.dimension(), self.body.bonds.on_lattice()) {
            (1, _) => self.each::<S, 1, false>(simd, blocks, kernel),
            (2, true) => self.each::<S, 2, true>(simd, blocks, kernel),
            (2, false) => self.each::<S, 2, false>(simd, blocks, kernel),
            (_, true) => self.each::<S, 3, true>(simd, blocks, kernel),
            (_, false) => self.each::<S, 3, false>(simd, blocks, kernel),
        }
    }

    fn each<S: Simd, const D: usize, const LATTICE: bool>(
        self,
        simd: S,
        blocks: Range<usize>,
        kernel: &mut impl Kernel,
    ) {
        simd.vectorize(
            #[inline(always)]
            || {
                for slot in (blocks.start * LANES..blocks.end * LANES).step_by(S::F32_LANES) {
                    let sweep = self;
                    kernel.visit(Group::<S, D, LATTICE> { simd, sweep, slot });
                }
            },
        );
    }
}

/// Consecutive points of one block from `slot` on, as many as a register holds.
pub(super) struct Group<'a, S, const D: usize, const LATTICE: bool> {
    simd: S,
    sweep: Sweep<'a>,
    slot: usize,
}

impl<S: Simd, const D: usize, const LATTICE: bool> Group<'_, S, D, LATTICE> {
    /// Visits each packet with its stiffnesses, and the change of both fields across it.
    #[inline(always)]
    fn bonds(&self, mut visit: impl FnMut(usize, S::f32s, [[S::f32s; D]; 2])) {
        let Self { simd, sweep, slot } = *self;
        let (bonds, slots) = (&sweep.body.bonds, sweep.body.slots());
        let first = slot % LANES / S::F32_LANES * S::F32_LANES;
        let (mut fields, mut near) = ([[&[][..]; D]; 2], [[simd.splat_f32s(0.0); D]; 2]);
        for n in 0..2 {
            for a in 0..D {
                fields[n][a] = &sweep.fields[n][a * slots..][..slots];
                near[n][a] = load::<S>(&fields[n][a][slot..]);
            }
        }
        let packets = bonds.packets(slot / LANES);
        let runs = &bonds.ends.runs[if LATTICE { packets.clone() } else { 0..0 }];
        for (number, &place) in sweep.places[packets.clone()].iter().enumerate() {
            let packet = packets.start + number;
            let mut ends = [0; LANES];
            for lane in 0..if LATTICE { 0 } else { S::F32_LANES } {
                ends[lane] = bonds.far(packet, first + lane);
            }
            let mut across = near;
            for n in 0..2 {
                for a in 0..D {
                    let far = if LATTICE {
                        let start = runs[number].far as usize + first;
                        // SAFETY: `Bonds::new` asserts that every run ends within the slots.
                        load::<S>(unsafe {
                            fields[n][a].get_unchecked(start..start + S::F32_LANES)
                        })
                    } else {
                        let mut values = [0.0; LANES];
                        for lane in 0..S::F32_LANES {
                            // SAFETY: likewise, it asserts that every scattered end is a slot.
                            values[lane] = unsafe { *fields[n][a].get_unchecked(ends[lane]) };
                        }
                        load::<S>(&values)
                    };
                    across[n][a] = simd.sub_f32s(far, near[n][a]);
                }
            }
            visit(
                packet,
                load::<S>(&sweep.stiffnesses[place as usize][first..]),
                across,
            );
        }
    }

    /// `start + x . y`
    #[inline(always)]
    fn dot(&self, start: f32, x: [S::f32s; D], y: [S::f32s; D]) -> S::f32s {
        let mut sum = self.simd.splat_f32s(start);
        for a in 0..D {
            sum = self.simd.mul_add_e_f32s(x[a], y[a], sum);
        }
        sum
    }
}

#[inline(always)]
fn load<S: Simd>(values: &[f32]) -> S::f32s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..S::F32_LANES]))
}

/// Writes the springs' product with the second field, times `scale`, to `parts` of its components
/// that begin with slot `first`.
pub(super) struct Forces<'a> {
    pub scale: f64,
    pub first: usize,
    pub parts: Vec<&'a mut [f64]>,
}

impl Kernel for Forces<'_> {
    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(&mut self, group: Group<S, D, L>) {
        let simd = group.simd;
        let mut sums = [simd.splat_f32s(0.0); D];
        group.bonds(
            #[inline(always)]
            |_, stiffness, [y, x]| {
                let along = simd.mul_f32s(stiffness, group.dot(0.0, y, x));
                let pull = simd.div_f32s(along, group.dot(TINY, y, y));
                for a in 0..D {
                    sums[a] = simd.mul_add_e_f32s(pull, y[a], sums[a]);
                }
            },
        );
        for a in 0..D {
            let forces = &mut self.parts[a][group.slot - self.first..][..S::F32_LANES];
            let sums: &[f32] = bytemuck::cast_slice(&sums[a..=a]);
            for lane in 0..S::F32_LANES {
                forces[lane] = -self.scale * f64::from(sums[lane]);
            }
        }
    }
}

/// Finds the near slots and the packets of the sound bonds that the second field, as a displacement,
/// stretches beyond the `floor` of that slot.
pub(super) struct Beyond<'a> {
    pub floor: &'a dyn Fn(usize) -> f64,
    /// One if the positions include the displacement, else zero.
    pub turning: f32,
    pub hits: Vec<(usize, usize)>,
}

impl Kernel for Beyond<'_> {
    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(&mut self, group: Group<S, D, L>) {
        const NEVER: f64 = 1e20;
        let (simd, mut floors) = (group.simd, [NEVER as f32; LANES]);
        for lane in 0..S::F32_LANES {
            floors[lane] = (self.floor)(group.slot + lane).min(NEVER) as f32;
        }
        if floors == [NEVER as f32; LANES] {
            return;
        }
        let (floor, back) = (load::<S>(&floors), simd.splat_f32s(-self.turning));
        group.bonds(
            #[inline(always)]
            |packet, stiffness, [y, eta]| {
                let (mut xi, mut both) = (y, y);
                for a in 0..D {
                    xi[a] = simd.mul_add_e_f32s(back, eta[a], y[a]);
                    both[a] = simd.add_f32s(xi[a], y[a]);
                }
                // Half the relative change of the squared length is never less than the stretch.
                let least = simd.mul_f32s(simd.add_f32s(floor, floor), group.dot(0.0, xi, xi));
                let excess =
                    simd.mul_f32s(stiffness, simd.sub_f32s(group.dot(0.0, both, eta), least));
                let above = simd.greater_than_f32s(excess, simd.splat_f32s(0.0));
                if simd.first_true_m32s(above) < S::F32_LANES {
                    let excess: &[f32] = bytemuck::cast_slice(std::slice::from_ref(&excess));
                    for lane in (0..S::F32_LANES).filter(|&lane| excess[lane] > 0.0) {
                        self.hits.push((group.slot + lane, packet));
                    }
                }
            },
        );
    }
}
