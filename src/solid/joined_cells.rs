//! Which cells of a lattice still hang together, for a gas that may pass between the others.

use super::Solid;
use crate::geometry::bonds::Bond;
use crate::geometry::{JoinedCells, length};

/// A model whose bonds keep no damage has cracked where neighbours are this many spacings apart.
const PARTED: f64 = 1.5;

/// The bond through each face at which two cells were joined at the start.
pub(crate) struct FaceBonds(Vec<FaceBond>);

struct FaceBond {
    /// The slot of the cell on the face's low side.
    slot: usize,
    axis: usize,
    bond: Bond,
}

impl FaceBonds {
    /// With the cells of `solid`, none of which are joined yet. `None` unless it is a lattice.
    pub(crate) fn new(solid: &Solid) -> Option<(Self, JoinedCells)> {
        let (body, mut faces) = (&solid.body, Vec::new());
        let lattice = body.lattice?;
        let indices: Vec<_> = body.indices().iter().map(|&n| lattice.cell(n)).collect();
        let cell = |slot: usize| indices[slot - body.occupied().start];
        for slot in body.occupied() {
            for bond in body.bonds.family(slot) {
                let is_next_along = |axis: &usize| {
                    let mut next = cell(slot);
                    next[*axis] += 1;
                    next == cell(bond.far)
                };
                let axis = (0..lattice.dimension).find(is_next_along);
                faces.extend(axis.map(|axis| FaceBond { slot, axis, bond }));
            }
        }
        let cells = JoinedCells {
            spacing: lattice.spacing,
            joined: vec![Default::default(); indices.len()],
            indices,
            revision: 0,
        };
        Some((Self(faces), cells))
    }

    /// Brings `cells` up to the accepted damage of `solid`, whose points are at `positions`.
    pub(crate) fn update(&self, cells: &mut JoinedCells, solid: &Solid, positions: &[[f64; 3]]) {
        let (body, is_reversible) = (&solid.body, solid.can_fail() && !solid.has_damage());
        let mut has_changed = false;
        for FaceBond { slot, axis, bond } in &self.0 {
            let [low, high] = [*slot, bond.far].map(|slot| slot - body.occupied().start);
            let distance = || length([0, 1, 2].map(|a| positions[high][a] - positions[low][a]));
            let holds = solid.history.accepted(*slot, bond, body) > 0.0
                && !(is_reversible && distance() > PARTED * cells.spacing);
            has_changed |= holds != cells.joined[low][*axis][1].is_some();
            cells.joined[low][*axis][1] = holds.then_some(high as u32);
            cells.joined[high][*axis][0] = holds.then_some(low as u32);
        }
        cells.revision += usize::from(has_changed);
    }
}
