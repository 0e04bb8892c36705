//! Which bonds are lost to cracks, and so which points contact can reach.

use super::Vector;
use super::crack_faces::CrackFace;
use super::surface::Surface;
use crate::geometry::Body;
use crate::geometry::bonds::{Bond, LANES, lanes_in};

pub(super) struct Connectivity {
    /// For each packet, the lanes that have failed.
    failed: Vec<u8>,
    /// The owned points that have a facet or a lost bond, in ascending order.
    pub exposed: Vec<usize>,
    pub is_exposed: Vec<bool>,
    /// For each facet, whether its point has lost the bond to any of those that it moves with.
    pub is_torn: Vec<bool>,
    /// For each slot, if crack faces touch.
    pub crack_faces: Vec<Option<Box<CrackFace>>>,
    /// For each slot that an initial crack runs by, the unit normal towards that crack.
    cut_normals: Vec<Option<Vector>>,
}

impl Connectivity {
    /// Before any bond has failed. Crack faces touch if there are `cut_normals`, and then need the
    /// `moduli` of the springs.
    pub(super) fn new(
        body: &Body,
        surface: &Surface,
        cut_normals: Vec<Option<Vector>>,
        moduli: &[f64],
    ) -> Self {
        let mut connectivity = Self {
            failed: vec![0; body.bonds.masks().len()],
            exposed: Vec::new(),
            is_exposed: vec![false; body.slots()],
            is_torn: vec![false; surface.facets.len()],
            crack_faces: cut_normals.iter().map(|_| None).collect(),
            cut_normals,
        };
        let is_cut = |block: usize| {
            let masks = &body.bonds.masks()[body.bonds.packets(block)];
            masks.iter().any(|mask| mask.present != mask.uncut)
        };
        let cut: Vec<bool> = (0..body.bonds.blocks()).map(is_cut).collect();
        let outer = body
            .occupied()
            .filter(|&slot| cut[slot / LANES] || !surface.of(slot).is_empty());
        connectivity.examine(body, surface, moduli, &outer.collect::<Vec<_>>());
        connectivity
    }

    /// Whether `bond` is neither cut nor has failed.
    pub(super) fn holds(&self, body: &Body, bond: &Bond) -> bool {
        (body.bonds.masks()[bond.packet].uncut & !self.failed[bond.packet]) >> bond.lane & 1 == 1
    }

    /// The slots that such bonds join `slot` to.
    pub(super) fn bonded<'a>(
        &'a self,
        body: &'a Body,
        slot: usize,
    ) -> impl Iterator<Item = usize> + 'a {
        let (lane, bonds) = (slot % LANES, &body.bonds);
        let holding = bonds
            .uncut(slot)
            .filter(move |&packet| self.failed[packet] >> lane & 1 == 0);
        holding.map(move |packet| bonds.far(packet, lane))
    }

    /// Takes over the lanes that have `failed` in each packet of each block, and returns the slots
    /// whose bonds have changed.
    pub(super) fn update(
        &mut self,
        body: &Body,
        surface: &Surface,
        moduli: &[f64],
        failed: impl Fn(usize, &mut [u8]),
    ) -> Vec<usize> {
        let (mut changed, mut lanes) = (Vec::new(), Vec::new());
        for block in 0..body.bonds.blocks() {
            let known = &mut self.failed[body.bonds.packets(block)];
            lanes.clear();
            lanes.resize(known.len(), 0);
            failed(block, &mut lanes);
            let differing = known
                .iter()
                .zip(&lanes)
                .fold(0, |all, (a, b)| all | (a ^ b));
            known.copy_from_slice(&lanes);
            changed.extend(lanes_in(differing).map(|lane| block * LANES + lane));
        }
        self.examine(body, surface, moduli, &changed);
        changed
    }

    fn examine(&mut self, body: &Body, surface: &Surface, moduli: &[f64], slots: &[usize]) {
        let mut is_relisted = false;
        for &slot in slots {
            let (sound, lost): (Vec<Bond>, Vec<Bond>) = body
                .bonds
                .whole_family(slot)
                .partition(|bond| self.holds(body, bond));
            for number in surface.of(slot) {
                let mut weights = surface.facets[number].weights.iter();
                self.is_torn[number] =
                    weights.any(|weight| lost.iter().any(|bond| bond.far == weight.slot));
            }
            let is_exposed = !(lost.is_empty() && surface.of(slot).is_empty());
            is_relisted |= std::mem::replace(&mut self.is_exposed[slot], is_exposed) != is_exposed;
            if let Some(face) = self.crack_faces.get_mut(slot) {
                *face = CrackFace::new(body, slot, [&sound, &lost], moduli, self.cut_normals[slot])
                    .map(Box::new);
            }
        }
        if is_relisted {
            self.exposed = body
                .occupied()
                .filter(|&slot| self.is_exposed[slot])
                .collect();
        }
    }
}
