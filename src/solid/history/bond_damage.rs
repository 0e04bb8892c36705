//! The damage of the bonds of one packet.

use super::crushing::Crushing;
use super::{BondState, NEVER};
use crate::geometry::bonds::{LANES, Lanes, lanes_in};
use crate::solid::kernel::prefetch_beyond;
use crate::solid::law::{Cohesive, Law, Softening};

/// What a damaged bond has accepted: its largest stretch, and its dissipation over `k L`. A bond
/// that has been crushed has a second of these, whose stretch is negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LargestStretch {
    pub stretch: f64,
    pub spent: f64,
}

/// The damage of one packet's bonds. A bond's *integrity* T is the fraction of its stiffness that
/// is left: one minus its damage.
///
/// What every iteration reads comes first, in three cache lines.
#[derive(Clone)]
#[repr(C)]
pub(crate) struct BondDamage {
    /// Present if any lane can be crushed. The integrities then include its factor.
    pub(super) crushing: Option<Box<Crushing>>,
    with_law: u8,
    /// The lanes that are beyond their threshold.
    pub(super) loading: u8,
    /// The lanes whose law [closes](Law::closes), and those of them that have accepted damage.
    cohesive: u8,
    pub closable: u8,
    /// Those of the latter that the trial state compresses. Damage in tension does not weaken them.
    pub closed: u8,
    /// The lanes that have failed, and whether those never close.
    pub failed: u8,
    stays_open: bool,
    /// The lanes that corrosion has taken before they failed. They count as failed, but not as cracked.
    pub dissolved: u8,
    /// The trial integrity.
    pub integrity: Lanes,
    /// The stretch beyond which damage grows.
    pub(super) threshold: Lanes,
    /// The accepted integrity.
    pub accepted: Lanes,
    /// The derivative of `T s` by the stretch s, in the trial state.
    pub slope: Lanes,
    /// For each lane, [`Law::increment_limit`] and [`Law::failure_stretch`].
    pub(super) increment_limit: Lanes,
    pub(super) failure_stretch: Lanes,
    /// The accepted dissipation, over `k L`.
    spent: [f64; LANES],
    /// The trial stretch and dissipation of the `loading` lanes.
    trial: [[f64; 2]; LANES],
    laws: [Option<Law>; LANES],
}

impl BondDamage {
    /// A packet of undamaged bonds that cannot fail.
    pub(super) fn new(stays_open: bool) -> Self {
        let one = Lanes([1.0; LANES]);
        Self {
            threshold: Lanes([NEVER; LANES]),
            accepted: one,
            integrity: one,
            slope: one,
            increment_limit: one,
            failure_stretch: Lanes([NEVER; LANES]),
            spent: [0.0; LANES],
            trial: [[0.0; 2]; LANES],
            laws: [None; LANES],
            with_law: 0,
            loading: 0,
            cohesive: 0,
            closable: 0,
            closed: 0,
            failed: 0,
            stays_open,
            dissolved: 0,
            crushing: None,
        }
    }

    /// Prefetches the flags of a packet a little further on in its block, and the same `field` of it.
    /// Packets are too far apart for the hardware prefetcher.
    #[inline(always)]
    pub(crate) fn prefetch(&self, field: &Lanes) {
        const AHEAD: usize = 10 * size_of::<BondDamage>();
        prefetch_beyond(self, AHEAD);
        prefetch_beyond(field, AHEAD);
    }

    /// Lets one lane fail by `law`.
    pub(super) fn set_law(&mut self, lane: usize, law: Law, tables: &[Softening]) {
        if self.failed >> lane & 1 == 1 {
            return;
        }
        self.laws[lane] = Some(law);
        self.with_law |= 1 << lane;
        self.threshold.0[lane] = law.onset(tables);
        self.increment_limit.0[lane] = law.increment_limit(tables);
        self.failure_stretch.0[lane] = law.failure_stretch(tables);
        self.cohesive |= u8::from(law.closes()) << lane;
    }

    /// Takes one lane away for good, without any dissipation.
    pub(super) fn dissolve(&mut self, lane: usize) {
        let bit = 1 << lane;
        if self.failed & bit == 0 {
            self.laws[lane] = None;
            (self.with_law, self.cohesive) = (self.with_law & !bit, self.cohesive & !bit);
            (self.failed, self.dissolved) = (self.failed | bit, self.dissolved | bit);
        }
        (self.closable, self.closed) = (self.closable & !bit, self.closed & !bit);
        (self.threshold.0[lane], self.accepted.0[lane]) = (NEVER, 0.0);
        self.unload(lane);
    }

    /// Lets one lane be crushed by `law`.
    pub(super) fn set_crushing(&mut self, lane: usize, law: Cohesive) {
        let crushing = self
            .crushing
            .get_or_insert_with(|| Box::new(Crushing::new()));
        crushing.set_law(lane, law, Law::Cohesive(law).increment_limit(&[]));
    }

    /// The lanes with a cohesive law that have accepted damage in tension, or have failed.
    pub(super) fn softened(&self) -> u8 {
        self.closable | self.failed & self.cohesive
    }

    /// The lanes that have accepted damage of any kind, and some whose law is not cohesive.
    pub(super) fn may_be_damaged(&self) -> u8 {
        self.softened() | self.crushed() | !self.cohesive & self.with_law
    }

    /// The lanes that have accepted damage in compression.
    pub(super) fn crushed(&self) -> u8 {
        self.crushing
            .as_ref()
            .map_or(0, |crushing| crushing.crushed)
    }

    /// The lanes that have failed and bear no compression either.
    pub(super) fn severed(&self) -> u8 {
        self.failed & !self.closable
    }

    /// The accepted integrity in compression, if any lane can be crushed.
    #[inline(always)]
    pub(crate) fn compressive(&self) -> Option<&Lanes> {
        self.crushing.as_ref().map(|crushing| &crushing.accepted)
    }

    /// The accepted state of one lane, if that can fail.
    #[inline]
    pub(super) fn bond_state(&self, lane: usize) -> Option<BondState> {
        Some(BondState {
            law: self.laws[lane]?,
            threshold: self.threshold.0[lane],
            integrity: self.accepted.0[lane],
            spent: self.spent[lane],
        })
    }

    /// The fraction of its energy of failure that one lane has dissipated, in the trial state.
    pub(crate) fn exhaustion(&self, lane: usize, tables: &[Softening]) -> f64 {
        let spent = match self.loading >> lane & 1 {
            0 => self.spent[lane],
            _ => self.trial[lane][1],
        };
        let law = self.laws[lane].filter(|_| spent > 0.0);
        let in_tension = law.map_or(0.0, |law| spent / law.failure_energy(tables));
        (self.crushing.as_ref()).map_or(in_tension, |own| own.exhaustion(lane).max(in_tension))
    }

    /// The accepted integrity of each lane, or that in compression if it is among those that are `closed`.
    pub(crate) fn secant(&self, closed: u8) -> [f64; LANES] {
        let mut stiffness = self.accepted.0;
        let whole = self.compressive().map_or([1.0; LANES], |lanes| lanes.0);
        lanes_in(closed).for_each(|lane| stiffness[lane] = whole[lane]);
        stiffness
    }

    /// The largest stretch of one lane, if it has passed the onset of its law.
    pub(super) fn largest_stretch(
        &self,
        lane: usize,
        tables: &[Softening],
    ) -> Option<LargestStretch> {
        let (stretch, spent) = (self.threshold.0[lane], self.spent[lane]);
        (stretch > self.laws[lane]?.onset(tables)).then_some(LargestStretch { stretch, spent })
    }

    /// The lowest stretch of one lane, if that has crushed it.
    pub(super) fn lowest_stretch(&self, lane: usize) -> Option<LargestStretch> {
        self.crushing.as_ref()?.lowest_stretch(lane)
    }

    /// The inverse of either of those. Returns the number of bonds that failed.
    pub(super) fn restore(
        &mut self,
        lane: usize,
        tables: &[Softening],
        largest_stretch: LargestStretch,
    ) -> Option<usize> {
        if largest_stretch.stretch < 0.0 {
            self.crushing.as_mut()?.restore(lane, largest_stretch)?;
            return Some(self.accept());
        }
        self.laws[lane].filter(|law| largest_stretch.stretch > law.onset(tables))?;
        self.load(lane, tables, largest_stretch.stretch);
        self.trial[lane][1] = largest_stretch.spent;
        Some(self.accept())
    }

    /// Sets the trial state of one lane whose `stretch` exceeds its threshold, and returns the rise
    /// of its dissipation.
    pub(super) fn load(&mut self, lane: usize, tables: &[Softening], stretch: f64) -> f64 {
        let Some(law) = &self.laws[lane] else {
            return 0.0;
        };
        let state = law.at(tables, stretch);
        let left = self.crushing.as_mut().map_or(1.0, |crushing| {
            crushing.tensile[lane][1] = state.integrity;
            crushing.accepted.0[lane]
        });
        (self.integrity.0[lane], self.slope.0[lane]) = (left * state.integrity, left * state.slope);
        self.trial[lane] = [stretch, state.dissipated.max(self.spent[lane])];
        self.loading |= 1 << lane;
        left * (self.trial[lane][1] - self.spent[lane])
    }

    /// Sets the trial crushing of one lane at `stretch`, after that in tension. Returns the rise of
    /// its dissipation, or nothing if it is not beyond its threshold.
    pub(super) fn crush(&mut self, lane: usize, stretch: f64) -> Option<f64> {
        let bears = self.severed() >> lane & 1 == 0;
        let crushing = self.crushing.as_mut()?;
        if bears && -stretch > crushing.threshold.0[lane] {
            let (rise, tensile) = (crushing.load(lane, -stretch), crushing.tensile[lane][0]);
            self.integrity.0[lane] = tensile * crushing.integrity.0[lane];
            self.slope.0[lane] = tensile * crushing.slope.0[lane];
            return Some(rise);
        }
        if crushing.loading >> lane & 1 == 1 {
            crushing.unload(lane);
            if self.loading >> lane & 1 == 0 {
                self.unload(lane);
            }
        }
        None
    }

    pub(super) fn unload(&mut self, lane: usize) {
        (self.integrity.0[lane], self.slope.0[lane]) =
            (self.accepted.0[lane], self.accepted.0[lane]);
        self.loading &= !(1 << lane);
    }

    /// Returns the number of bonds that failed.
    pub(super) fn accept(&mut self) -> usize {
        let failed = self.failed;
        self.closable |= self.loading & self.cohesive;
        let crushed = self
            .crushing
            .as_ref()
            .map_or(0, |crushing| crushing.loading);
        for lane in lanes_in(self.loading | crushed) {
            let (is_stretched, mut stays_open) = (self.loading >> lane & 1 == 1, self.stays_open);
            if is_stretched {
                [self.threshold.0[lane], self.spent[lane]] = self.trial[lane];
            }
            self.accepted.0[lane] = self.integrity.0[lane].max(0.0);
            if let Some(crushing) = &mut self.crushing {
                match is_stretched {
                    true => crushing.tensile[lane][0] = crushing.tensile[lane][1].max(0.0),
                    false => crushing.accept(lane),
                }
                self.accepted.0[lane] = crushing.tensile[lane][0] * crushing.accepted.0[lane];
                stays_open |= crushing.accepted.0[lane] == 0.0;
            }
            if self.accepted.0[lane] == 0.0 {
                self.threshold.0[lane] = NEVER;
                self.failed |= 1 << lane;
                self.closable &= !(u8::from(stays_open) << lane);
            }
            self.unload(lane);
        }
        self.closed &= self.closable | !crushed;
        (self.failed & !failed).count_ones() as usize
    }
}
