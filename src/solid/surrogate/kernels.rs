//! The loops over a [`SpringNetwork`](super::network::SpringNetwork), in single precision.

// A bounds check for every load would take as long as the arithmetic.
#![allow(unsafe_code)]

use crate::geometry::Body;
use crate::geometry::bonds::LANES;
use crate::solid::kernel::prefetch;
use pulp::{Arch, Simd, WithSimd, bytemuck};
use std::ops::Range;

/// A value for each bond of a packet.
pub(super) type Eight = [f32; LANES];

/// What one load gathers.
pub(super) type Quad = [f32; 4];

/// The quads of a slot's record, which holds all components of one field and then of the other.
pub(super) const fn records(dimension: usize) -> usize {
    dimension.div_ceil(2)
}

/// Keeps the quotients of empty lanes finite.
pub(super) const TINY: f32 = 1e-20;

/// The springs, with their positions and one other field to take across them.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub body: &'a Body,
    pub places: &'a [u32],
    pub stiffnesses: &'a [Eight],
    pub fields: [&'a [f32]; 2],
    /// The same with a [record](records) for each slot, if any packet is scattered.
    pub records: &'a [Quad],
}

/// Work on the bonds of a register's worth of points. It must be `#[inline(always)]`.
pub(super) trait SingleKernel {
    fn visit<S: Simd, const D: usize>(&mut self, group: SingleGroup<S, D>);
}

impl Sweep<'_> {
    pub(super) fn run(self, blocks: Range<usize>, kernel: &mut impl SingleKernel) {
        match self.body.arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => self.shape(simd, blocks, kernel),
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => self.shape(simd, blocks, kernel),
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(simd) => self.shape(simd, blocks, kernel),
            _ => self.shape(pulp::Scalar, blocks, kernel),
        }
    }

    fn shape<S: Simd>(self, simd: S, blocks: Range<usize>, kernel: &mut impl SingleKernel) {
        match self.body.dimension() {
            1 => simd.vectorize(Task::<_, 1>(self, blocks, kernel)),
            2 => simd.vectorize(Task::<_, 2>(self, blocks, kernel)),
            _ => simd.vectorize(Task::<_, 3>(self, blocks, kernel)),
        }
    }
}

/// A kernel on some blocks. A closure of this size would not be inlined, and so not be vectorised.
struct Task<'a, 'k, K, const D: usize>(Sweep<'a>, Range<usize>, &'k mut K);

impl<K: SingleKernel, const D: usize> WithSimd for Task<'_, '_, K, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(sweep, blocks, kernel) = self;
        for slot in (blocks.start * LANES..blocks.end * LANES).step_by(SingleGroup::<S, D>::POINTS)
        {
            kernel.visit(SingleGroup::<S, D> { simd, sweep, slot });
        }
    }
}

/// Consecutive points of one block from `slot` on, as many of them as a register holds.
pub(super) struct SingleGroup<'a, S, const D: usize> {
    simd: S,
    sweep: Sweep<'a>,
    slot: usize,
}

impl<S: Simd, const D: usize> SingleGroup<'_, S, D> {
    /// A register that is wider than a packet takes two side by side.
    const PACKETS: usize = S::F32_LANES.div_ceil(LANES);
    const POINTS: usize = S::F32_LANES / Self::PACKETS;

    /// Visits each register's worth of packets with the number of the first, their stiffnesses, and
    /// the change of both fields across them.
    #[inline(always)]
    fn bonds(&self, mut visit: impl FnMut(usize, S::f32s, [[S::f32s; D]; 2])) {
        self.bonds_of_kind::<true>(&mut visit);
        if !self
            .sweep
            .body
            .bonds
            .scattered(self.slot / LANES)
            .is_empty()
        {
            self.bonds_of_kind::<false>(&mut visit);
        }
    }

    /// The same for the runs alone, or for the scattered packets.
    #[inline(always)]
    fn bonds_of_kind<const RUNS: bool>(
        &self,
        visit: &mut impl FnMut(usize, S::f32s, [[S::f32s; D]; 2]),
    ) {
        let Self { simd, sweep, slot } = *self;
        let (bonds, slots) = (&sweep.body.bonds, sweep.body.slots());
        let first = slot % LANES / Self::POINTS * Self::POINTS;
        let (mut fields, mut near) = ([[&[][..]; D]; 2], [[simd.splat_f32s(0.0); D]; 2]);
        for n in 0..2 {
            for a in 0..D {
                fields[n][a] = &sweep.fields[n][a * slots..][..slots];
                near[n][a] = Self::load([&fields[n][a][slot..]; 2]);
            }
        }
        let (all, runs) = (bonds.packets(slot / LANES), bonds.runs(slot / LANES));
        let scattered = &bonds.ends().scattered[bonds.scattered(slot / LANES)];
        let packets = match RUNS {
            true => all.start..all.start + runs.len(),
            false => all.start + runs.len()..all.end,
        };
        let places = &sweep.places[packets.clone()];
        let mut visit_packets = {
            #[inline(always)]
            |numbers: [usize; 2], stiffnesses: [&Eight; 2]| {
                let mut across = near;
                if RUNS {
                    let starts = numbers.map(|n| runs[n].far as usize + first);
                    for n in 0..2 {
                        for a in 0..D {
                            // SAFETY: `Bonds` has its "runs in range", `first + POINTS` is at
                            // most `LANES`, and each field was cut to one value for each slot.
                            let run = |start: usize| unsafe {
                                fields[n][a].get_unchecked(start..start + Self::POINTS)
                            };
                            across[n][a] = Self::load([run(starts[0]), run(starts[1])]);
                        }
                    }
                } else {
                    prefetch(&scattered[numbers[0]]);
                    across = self.gather([&scattered[numbers[0]], &scattered[numbers[1]]], first);
                }
                for n in 0..2 {
                    for a in 0..D {
                        across[n][a] = simd.sub_f32s(across[n][a], near[n][a]);
                    }
                }
                prefetch(stiffnesses[0]);
                let stiffness = Self::load([&stiffnesses[0][first..], &stiffnesses[1][first..]]);
                (*visit)(packets.start + numbers[0], stiffness, across);
            }
        };
        let stiffness = |number: usize| &sweep.stiffnesses[places[number] as usize];
        for whole in 0..places.len() / Self::PACKETS {
            let (low, high) = (whole * Self::PACKETS, (whole + 1) * Self::PACKETS - 1);
            visit_packets([low, high], [stiffness(low), stiffness(high)]);
        }
        if places.len() % Self::PACKETS != 0 {
            let last = places.len() - 1;
            visit_packets([last; 2], [stiffness(last), &[0.0; LANES]]);
        }
    }

    /// Both fields at the far `ends` of a register's worth of scattered packets, from lane `first` on.
    /// Loading whole records and transposing them needs fewer loads than gathering each value.
    #[inline(always)]
    fn gather(&self, ends: [&[u32; LANES]; 2], first: usize) -> [[S::f32s; D]; 2] {
        let records = &self.sweep.records[..records(D) * self.sweep.body.slots()];
        let mut fields = [[self.simd.splat_f32s(0.0); D]; 2];
        for quad in 0..self::records(D) {
            let mut quads = [[0.0f32; 4]; 2 * LANES];
            for lane in 0..S::F32_LANES {
                let end = ends[lane / Self::POINTS][first + lane % Self::POINTS] as usize;
                // The shuffle transposes each four lanes of the four registers.
                let place = lane % 4 * (S::F32_LANES / 4) + lane / 4;
                // SAFETY: `Bonds` has its "ends in range", and there is a record for each slot.
                quads[place] = unsafe { *records.get_unchecked(self::records(D) * end + quad) };
            }
            let registers: [S::f32s; 4] =
                bytemuck::pod_read_unaligned(bytemuck::cast_slice(&quads[..S::F32_LANES]));
            let components = self.simd.deinterleave_shfl_f32s(registers);
            for n in 4 * quad..(4 * quad + 4).min(2 * D) {
                fields[n / D][n % D] = components[n % 4];
            }
        }
        fields
    }

    /// The leading values of as many `halves` as a register has packets.
    #[inline(always)]
    fn load(halves: [&[f32]; 2]) -> S::f32s {
        let mut values = [[0.0; LANES]; 2];
        for half in 0..Self::PACKETS {
            values[half][..Self::POINTS].copy_from_slice(&halves[half][..Self::POINTS]);
        }
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values.as_flattened()[..S::F32_LANES]))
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

/// What each bond adds to the sums of a [`Sums`], from its coefficient and both fields across it.
pub(super) trait Term: Copy + Sync {
    fn add<S: Simd, const D: usize>(
        self,
        group: &SingleGroup<S, D>,
        coefficient: S::f32s,
        across: [[S::f32s; D]; 2],
        sums: &mut [S::f32s; D],
    );
}

/// The pull of a spring, if the second field is a displacement.
#[derive(Clone, Copy)]
pub(super) struct Pull;

impl Term for Pull {
    #[inline(always)]
    fn add<S: Simd, const D: usize>(
        self,
        group: &SingleGroup<S, D>,
        stiffness: S::f32s,
        [y, x]: [[S::f32s; D]; 2],
        sums: &mut [S::f32s; D],
    ) {
        let along = group.simd.mul_f32s(stiffness, group.dot(0.0, y, x));
        let pull = group.simd.div_f32s(along, group.dot(TINY, y, y));
        for a in 0..D {
            sums[a] = group.simd.mul_add_e_f32s(pull, y[a], sums[a]);
        }
    }
}

/// The product of the bond and its ends' relative displacement, which is the second field. It has one sum.
#[derive(Clone, Copy)]
pub(super) struct Extension;

impl Term for Extension {
    #[inline(always)]
    fn add<S: Simd, const D: usize>(
        self,
        group: &SingleGroup<S, D>,
        weight: S::f32s,
        [y, x]: [[S::f32s; D]; 2],
        sums: &mut [S::f32s; D],
    ) {
        sums[0] = (group.simd).mul_add_e_f32s(weight, group.dot(0.0, y, x), sums[0]);
    }
}

/// The bond, times this number plus the change of the second field's first component.
#[derive(Clone, Copy)]
pub(super) struct Pressure(pub f32);

impl Term for Pressure {
    #[inline(always)]
    fn add<S: Simd, const D: usize>(
        self,
        group: &SingleGroup<S, D>,
        weight: S::f32s,
        [y, p]: [[S::f32s; D]; 2],
        sums: &mut [S::f32s; D],
    ) {
        let simd = group.simd;
        let pull = simd.mul_f32s(weight, simd.add_f32s(p[0], simd.splat_f32s(self.0)));
        for a in 0..D {
            sums[a] = simd.mul_add_e_f32s(pull, y[a], sums[a]);
        }
    }
}

/// Writes each point's sums of a `term`, times `scale`, to `parts` of their components that begin
/// with slot `first`.
pub(super) struct Sums<'a, T> {
    pub term: T,
    pub scale: f64,
    pub first: usize,
    pub parts: Vec<&'a mut [f64]>,
}

impl<T: Term> SingleKernel for Sums<'_, T> {
    #[inline(always)]
    fn visit<S: Simd, const D: usize>(&mut self, group: SingleGroup<S, D>) {
        let (term, points) = (self.term, SingleGroup::<S, D>::POINTS);
        let mut sums = [group.simd.splat_f32s(0.0); D];
        group.bonds(
            #[inline(always)]
            |_, coefficient, across| term.add(&group, coefficient, across, &mut sums),
        );
        for (part, sums) in self.parts.iter_mut().zip(sums) {
            let totals = &mut part[group.slot - self.first..][..points];
            let sums: &[f32] = bytemuck::cast_slice(std::slice::from_ref(&sums));
            for lane in 0..points {
                // The upper half, if there is one, has summed every other packet.
                let sum = sums
                    .get(points + lane)
                    .map_or(sums[lane], |other| sums[lane] + other);
                totals[lane] = self.scale * f64::from(sum);
            }
        }
    }
}

/// Finds the near slots and the packets of the unbroken bonds that the second field, as a
/// displacement, stretches beyond the `floor` of that slot.
pub(super) struct Overstretched<'a> {
    pub floor: &'a dyn Fn(usize) -> f64,
    /// One if the positions include the displacement, else zero.
    pub turning: f32,
    pub hits: Vec<(usize, usize)>,
}

impl SingleKernel for Overstretched<'_> {
    #[inline(always)]
    fn visit<S: Simd, const D: usize>(&mut self, group: SingleGroup<S, D>) {
        const NEVER: f64 = 1e20;
        let (simd, mut floors) = (group.simd, [NEVER as f32; LANES]);
        let points = SingleGroup::<S, D>::POINTS;
        for lane in 0..points {
            floors[lane] = (self.floor)(group.slot + lane).min(NEVER) as f32;
        }
        if floors == [NEVER as f32; LANES] {
            return;
        }
        let (floor, back) = (
            SingleGroup::<S, D>::load([&floors; 2]),
            simd.splat_f32s(-self.turning),
        );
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
                        self.hits
                            .push((group.slot + lane % points, packet + lane / points));
                    }
                }
            },
        );
    }
}
