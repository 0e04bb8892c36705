//! The damage that compression does to the bonds of one packet.
//!
//! A bond that can be crushed follows its cohesive law a second time, mirrored and enlarged to the
//! compressive strength. That gives it a second integrity, which is all the stiffness that it has
//! in compression, and a factor on that which it has in tension.

use super::{LargestStretch, NEVER};
use crate::geometry::bonds::{LANES, Lanes};
use crate::solid::law::Cohesive;

/// Stretches here are shortenings, and so positive.
#[derive(Clone)]
pub(super) struct Crushing {
    /// The shortening beyond which damage grows.
    pub threshold: Lanes,
    pub increment_limit: Lanes,
    /// The integrity in compression, accepted and on trial, and the slope that goes with the latter.
    pub accepted: Lanes,
    pub integrity: Lanes,
    pub slope: Lanes,
    /// The integrity that tension alone has left, accepted and on trial.
    pub tensile: [[f64; 2]; LANES],
    /// The accepted dissipation, over `k L`.
    spent: [f64; LANES],
    /// The trial shortening and dissipation of the `loading` lanes.
    trial: [[f64; 2]; LANES],
    laws: [Option<Cohesive>; LANES],
    /// The lanes that are beyond their threshold, and those that have accepted damage.
    pub loading: u8,
    pub crushed: u8,
}

impl Crushing {
    pub(super) fn new() -> Self {
        let one = Lanes([1.0; LANES]);
        Self {
            threshold: Lanes([NEVER; LANES]),
            increment_limit: one,
            accepted: one,
            integrity: one,
            slope: one,
            tensile: [[1.0; 2]; LANES],
            spent: [0.0; LANES],
            trial: [[0.0; 2]; LANES],
            laws: [None; LANES],
            loading: 0,
            crushed: 0,
        }
    }

    pub(super) fn set_law(&mut self, lane: usize, law: Cohesive, increment_limit: f64) {
        self.laws[lane] = Some(law);
        self.threshold.0[lane] = law.onset;
        self.increment_limit.0[lane] = increment_limit;
    }

    /// The fraction of its energy of crushing that one lane has dissipated, in the trial state.
    pub(super) fn exhaustion(&self, lane: usize) -> f64 {
        let spent = match self.loading >> lane & 1 {
            0 => self.spent[lane],
            _ => self.trial[lane][1],
        };
        let law = self.laws[lane].filter(|_| spent > 0.0);
        law.map_or(0.0, |law| spent / law.failure_energy())
    }

    /// The lowest stretch of one lane, which is negative, if that has damaged it.
    pub(super) fn lowest_stretch(&self, lane: usize) -> Option<LargestStretch> {
        (self.crushed >> lane & 1 == 1).then(|| LargestStretch {
            stretch: -self.threshold.0[lane],
            spent: self.spent[lane],
        })
    }

    /// Puts on trial what [`Self::lowest_stretch`] gave.
    pub(super) fn restore(&mut self, lane: usize, lowest: LargestStretch) -> Option<()> {
        self.laws[lane].filter(|law| -lowest.stretch > law.onset)?;
        self.load(lane, -lowest.stretch);
        self.trial[lane][1] = lowest.spent;
        Some(())
    }

    /// Sets the trial state of one lane whose `shortening` exceeds its threshold, and returns the
    /// rise of its dissipation.
    pub(super) fn load(&mut self, lane: usize, shortening: f64) -> f64 {
        let Some(law) = &self.laws[lane] else {
            return 0.0;
        };
        let state = law.at(shortening);
        (self.integrity.0[lane], self.slope.0[lane]) = (state.integrity, state.slope);
        self.trial[lane] = [shortening, state.dissipated.max(self.spent[lane])];
        self.loading |= 1 << lane;
        self.trial[lane][1] - self.spent[lane]
    }

    pub(super) fn unload(&mut self, lane: usize) {
        (self.integrity.0[lane], self.slope.0[lane]) =
            (self.accepted.0[lane], self.accepted.0[lane]);
        self.loading &= !(1 << lane);
    }

    /// Makes the trial state of one `loading` lane permanent.
    pub(super) fn accept(&mut self, lane: usize) {
        [self.threshold.0[lane], self.spent[lane]] = self.trial[lane];
        self.accepted.0[lane] = self.integrity.0[lane].max(0.0);
        if self.accepted.0[lane] == 0.0 {
            self.threshold.0[lane] = NEVER;
        }
        self.crushed |= 1 << lane;
        self.unload(lane);
    }
}
