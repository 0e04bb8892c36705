//! Lists the accepted damage and the active set, and restores them.

use super::{History, LargestStretch};
use crate::geometry::Body;
use crate::geometry::bonds::{LANES, lanes_in};

impl History {
    /// The near slot, the far slot and the largest stretch of every damaged bond.
    pub(in crate::solid) fn damaged(&self, body: &Body) -> Vec<(usize, usize, LargestStretch)> {
        let mut bonds = Vec::new();
        for (block, active) in self.blocks.iter().enumerate() {
            let damaged = active.iter().filter(|active| active.damaged);
            let packets = damaged.flat_map(|active| &active.packets);
            for (damage, packet) in packets.zip(body.bonds.packets(block)) {
                for lane in lanes_in(damage.may_be_damaged()) {
                    let largest = damage.largest_stretch(lane, self.tables());
                    for extreme in largest.into_iter().chain(damage.lowest_stretch(lane)) {
                        bonds.push((block * LANES + lane, body.bonds.far(packet, lane), extreme));
                    }
                }
            }
        }
        bonds
    }

    /// The first slot of each block in the active set.
    pub(in crate::solid) fn active_set(&self) -> impl Iterator<Item = usize> {
        let blocks = self.blocks.iter().enumerate();
        blocks.filter_map(|(block, active)| active.as_ref().map(|_| block * LANES))
    }

    /// Undoes all damage.
    pub(in crate::solid) fn reset(&mut self) {
        self.blocks.fill(None);
        (self.dissipated, self.broken, self.closed) = (0.0, 0, 0);
    }

    /// Restores the `largest_stretch` of an undamaged bond in the active set. Fails if there is no such bond, or if
    /// that stretch would not damage it.
    pub(in crate::solid) fn restore(
        &mut self,
        body: &Body,
        slot: usize,
        far: usize,
        largest_stretch: LargestStretch,
    ) -> Option<()> {
        let (block, lane) = (slot / LANES, slot % LANES);
        let packet =
            (body.bonds.uncut(slot)).find(|&packet| body.bonds.far(packet, lane) == far)?;
        let active = self.blocks[block].as_mut()?;
        active.damaged = true;
        let damage = &mut active.packets[packet - body.bonds.first_packet(block)];
        self.broken += damage.restore(lane, self.rules.laws.tables(), largest_stretch)?;
        Some(())
    }
}
