//! The damage of the bonds of one packet.

use super::{BondState, NEVER};
use crate::geometry::bonds::{LANES, Lanes, lanes_in};
use crate::solid::law::{Law, Softening};

/// What a damaged bond has accepted: its largest stretch, and its dissipation over `k L`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LargestStretch {
    pub stretch: f64,
    pub spent: f64,
}

/// The damage of one packet's bonds. A bond's *integrity* T is the fraction of its stiffness that
/// is left: one minus its damage.
#[derive(Clone)]
pub(crate) struct BondDamage {
    /// The stretch beyond which damage grows.
    pub(super) threshold: Lanes,
    /// The accepted integrity.
    pub accepted: Lanes,
    /// The trial integrity.
    pub integrity: Lanes,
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
    /// The lanes that are beyond their threshold.
    pub(super) loading: u8,
    /// The lanes whose law [closes](Law::closes), and those of them that have accepted damage.
    cohesive: u8,
    pub closable: u8,
    /// Those of the latter that the trial state compresses, and that have their full stiffness.
    pub closed: u8,
    /// The lanes that have failed, and whether those never close.
    pub failed: u8,
    stays_open: bool,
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
            loading: 0,
            cohesive: 0,
            closable: 0,
            closed: 0,
            failed: 0,
            stays_open,
        }
    }

    /// Lets one lane fail by `law`.
    pub(super) fn set_law(&mut self, lane: usize, law: Law, tables: &[Softening]) {
        self.laws[lane] = Some(law);
        self.threshold.0[lane] = law.onset(tables);
        self.increment_limit.0[lane] = law.increment_limit(tables);
        self.failure_stretch.0[lane] = law.failure_stretch(tables);
        self.cohesive |= u8::from(law.closes()) << lane;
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
        law.map_or(0.0, |law| spent / law.failure_energy(tables))
    }

    /// The accepted integrity of each lane, or one if it is among those that are `closed`.
    pub(crate) fn secant(&self, closed: u8) -> [f64; LANES] {
        let mut stiffness = self.accepted.0;
        lanes_in(closed).for_each(|lane| stiffness[lane] = 1.0);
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

    /// The inverse of [`Self::largest_stretch`]. Returns the number of bonds that failed.
    pub(super) fn restore(
        &mut self,
        lane: usize,
        tables: &[Softening],
        largest_stretch: LargestStretch,
    ) -> Option<usize> {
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
        (self.integrity.0[lane], self.slope.0[lane]) = (state.integrity, state.slope);
        self.trial[lane] = [stretch, state.dissipated.max(self.spent[lane])];
        self.loading |= 1 << lane;
        self.trial[lane][1] - self.spent[lane]
    }

    pub(super) fn unload(&mut self, lane: usize) {
        (self.integrity.0[lane], self.slope.0[lane]) =
            (self.accepted.0[lane], self.accepted.0[lane]);
        self.loading &= !(1 << lane);
    }

    /// Returns the number of bonds that failed.
    pub(super) fn accept(&mut self) -> usize {
        let mut broken = 0;
        self.closable |= self.loading & self.cohesive;
        for lane in lanes_in(self.loading) {
            [self.threshold.0[lane], self.spent[lane]] = self.trial[lane];
            self.accepted.0[lane] = self.integrity.0[lane].max(0.0);
            if self.accepted.0[lane] == 0.0 {
                self.threshold.0[lane] = NEVER;
                self.failed |= 1 << lane;
                self.closable &= !(u8::from(self.stays_open) << lane);
                broken += 1;
            }
            self.unload(lane);
        }
        broken
    }
}
