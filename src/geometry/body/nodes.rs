//! Reference nodes: slots beyond those of the points, whose unknowns are the motions of rigid parts.
//!
//! They have no volume and no bond. The first process owns them, and the others have them as ghosts.

use super::Body;
use super::bonds::LANES;
use std::ops::Range;

/// The `Site::index` of the first, which is beyond that of any point.
pub(super) const FIRST_INDEX: usize = 1 << 52;

impl Body {
    /// Adds a node at each of `positions`. No field on its slots may exist yet.
    pub(crate) fn add_nodes(&mut self, positions: &[[f64; 3]]) {
        if positions.is_empty() {
            return;
        }
        self.nodes = self.slots()..self.slots() + positions.len();
        self.bonds
            .add_blocks(positions.len().div_ceil(LANES), positions);
        let slots = self.slots();
        for field in [&mut self.volumes, &mut self.sizes, &mut self.horizons] {
            field.resize(slots, field[0]);
        }
        self.halo.share(self.nodes.start..slots);
    }

    /// Their slots.
    pub(crate) fn nodes(&self) -> Range<usize> {
        self.nodes.clone()
    }

    /// The slots of the points and then of the nodes that this process owns.
    pub(crate) fn owned(&self) -> impl Iterator<Item = usize> + Clone {
        self.occupied()
            .chain(self.nodes().filter(|&slot| self.halo.owns(slot)))
    }
}
