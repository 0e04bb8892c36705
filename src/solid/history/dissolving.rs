//! The bonds that corrosion takes away.

use super::History;
use crate::geometry::Body;
use crate::geometry::bonds::LANES;
use crate::parallel;

const POINTS_PER_TASK: usize = 1 << 10;

impl History {
    /// Takes away, in the accepted state, each bond with an end at which `liquid` is not zero.
    pub(in crate::solid) fn dissolve(&mut self, body: &Body, liquid: &[f64]) {
        let lost = |slot: usize| {
            let is_lost = move |&packet: &usize| {
                liquid[slot] + liquid[body.bonds.far(packet, slot % LANES)] > 0.0
            };
            body.bonds.uncut(slot).filter(is_lost)
        };
        let slots = parallel::filter_map(body.slots(), POINTS_PER_TASK, |slot| {
            lost(slot).next().map(|_| slot)
        });
        self.activate_all(body, slots.iter().map(|slot| slot / LANES));
        for slot in slots {
            let first = body.bonds.first_packet(slot / LANES);
            if let Some(active) = &mut self.blocks[slot / LANES] {
                active.damaged = true;
                lost(slot).for_each(|packet| active.packets[packet - first].dissolve(slot % LANES));
            }
        }
    }
}
