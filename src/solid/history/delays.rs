//! The delay that compression gives to the onsets of each point, as the state changes.
//!
//! A delay follows the accepted state, so it is fixed during a step, and the step keeps its
//! potential. Once a bond of the point has softened it stays as it is, so the law of a softened bond
//! never changes. Only the active set needs delays. A block that joins it takes them from the trial
//! state, which alters no state that was tried before: its bonds were all below their onset.

use super::kernels::FamilyStretches;
use super::{ActiveBlock, History};
use crate::geometry::Body;
use crate::geometry::bonds::{Bond, LANES, lanes_in};
use crate::parallel;

const BLOCKS_PER_TASK: usize = 16;

/// The delay of a bond of the point in `slot`: the lesser of its ends', if there are any `delays`.
#[inline]
pub(super) fn of_bond(delays: &[f64], slot: usize, bond: &Bond) -> f64 {
    delays
        .get(slot)
        .map_or(0.0, |near| near.min(delays[bond.far]))
}

impl History {
    /// Whether compression can delay the onset of any bond, on any process.
    pub(crate) fn has_delays(&self) -> bool {
        !self.delays.is_empty()
    }

    /// Brings the delays up to the state that has just been accepted.
    pub(super) fn renew_delays(&mut self, body: &Body) {
        if !self.has_delays() {
            return;
        }
        let mut changes = Vec::new();
        for (block, active) in self.blocks.iter().enumerate() {
            let free = !active.as_ref().map_or(0, ActiveBlock::softened);
            for lane in lanes_in(free) {
                let slot = block * LANES + lane;
                let before = self.delays[slot];
                let delay = active.as_ref().map_or(0.0, |active| {
                    (self.rules.laws).delay(slot, active.stretches.of(lane), before)
                });
                if delay != before && body.occupied().contains(&slot) {
                    changes.push((slot, delay));
                }
            }
        }
        self.change_delays(body, &changes);
    }

    /// Raises the delays of the blocks that are `joining` the active set, to suit their stretches.
    pub(super) fn start_delays(&mut self, body: &Body, joining: &[(usize, FamilyStretches)]) {
        if !self.has_delays() {
            return;
        }
        let mut changes = Vec::new();
        for (block, stretches) in joining {
            for slot in (block * LANES..(block + 1) * LANES).filter(|n| body.occupied().contains(n))
            {
                let delay = self.rules.laws.delay(slot, stretches.of(slot % LANES), 0.0);
                if delay > self.delays[slot] {
                    changes.push((slot, delay));
                }
            }
        }
        self.change_delays(body, &changes);
    }

    fn change_delays(&mut self, body: &Body, changes: &[(usize, f64)]) {
        if !body.halo.comm.any(!changes.is_empty()) {
            return;
        }
        let before = self.delays.clone();
        for &(slot, delay) in changes {
            self.delays[slot] = delay;
        }
        body.halo.exchange(&mut self.delays);
        let (laws, after) = (&self.rules.laws, &self.delays);
        let renew = |slot: usize, active: &mut ActiveBlock| {
            let first = body.bonds.first_packet(slot / LANES);
            for packet in body.bonds.uncut(slot) {
                let bond = body.bonds.bond(slot, packet);
                let delay = of_bond(after, slot, &bond);
                if delay != of_bond(&before, slot, &bond)
                    && let Some(law) = laws.of(slot, &bond).filter(|law| law.closes())
                {
                    active.packets[packet - first].set_law(
                        bond.lane,
                        law.delayed(delay),
                        laws.tables(),
                    );
                }
            }
        };
        parallel::chunks(&mut self.blocks, BLOCKS_PER_TASK, |first, blocks| {
            for (block, active) in (first..).zip(blocks) {
                let Some(active) = active else { continue };
                let slots = block * LANES..(block + 1) * LANES;
                (slots.filter(|slot| body.occupied().contains(slot)))
                    .filter(|&slot| before[slot] > 0.0 || after[slot] > 0.0)
                    .for_each(|slot| renew(slot, active));
            }
        });
    }

    /// The points of this process that have a delay, by their index.
    pub(in crate::solid) fn save_delays(&self, body: &Body) -> Vec<(usize, Vec<f64>)> {
        let delayed = body.occupied().filter(|&slot| self.delays[slot] > 0.0);
        delayed
            .map(|slot| (body.site(slot).index, vec![self.delays[slot]]))
            .collect()
    }

    /// The inverse of [`Self::save_delays`], while the active set is empty. All processes must call it.
    pub(in crate::solid) fn restore_delays(
        &mut self,
        body: &Body,
        saved: &[(usize, Vec<f64>)],
    ) -> Option<()> {
        self.delays.fill(0.0);
        let fits = saved.iter().try_for_each(|(index, values)| {
            self.delays[body.slot_of(*index)?] = *values.first()?;
            Some(())
        });
        body.halo.exchange(&mut self.delays);
        fits
    }
}
