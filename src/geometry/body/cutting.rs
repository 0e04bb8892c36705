//! Cuts the bonds that cross a crack which is there from the start.

use super::bonds::{LANES, lanes_in};
use super::{Body, Domain, SurfaceCorrection};
use crate::geometry::crack::{Crossing, Cutter};
use crate::{Diagnostic, Result, WarningKind};
use nalgebra::Vector3;

/// A bond, as its packet and its lane, and how it crosses a crack.
pub(super) type Crossed = ((usize, usize), Crossing);

/// A bond, likewise, and the fraction of its stiffness that a crack leaves it.
pub(crate) type PartlyCut = ((usize, usize), f64);

/// What is left of a bond through the very tip of a crack, so that the crack is as long as drawn.
const AT_TIP: f64 = 0.5;

impl Body {
    /// The uncut bonds that a crack has weakened, from both of their ends and in ascending order.
    ///
    /// There are some only with [`SurfaceCorrection::Consistent`]; the others cut them whole.
    pub(crate) fn partly_cut(&self) -> &[PartlyCut] {
        &self.partly_cut
    }

    /// The fraction of a bond's stiffness that the cracks leave.
    pub(crate) fn kept(&self, packet: usize, lane: usize) -> f64 {
        if self.bonds.masks()[packet].uncut >> lane & 1 == 0 {
            return 0.0;
        }
        let found = self
            .partly_cut
            .binary_search_by_key(&(packet, lane), |bond| bond.0);
        found.map_or(1.0, |n| self.partly_cut[n].1)
    }

    /// The bonds that [`Self::spare`] has strengthened, with the fraction that they kept before.
    pub(crate) fn spared(&self) -> &[PartlyCut] {
        &self.spared
    }

    /// Gives some cut or weakened `bonds` a part of their stiffness back.
    pub(crate) fn spare(&mut self, mut bonds: Vec<PartlyCut>) {
        let before = |&((packet, lane), _): &PartlyCut| ((packet, lane), self.kept(packet, lane));
        self.spared = bonds.iter().map(before).collect();
        bonds
            .iter()
            .for_each(|&((packet, lane), _)| self.bonds.mend(packet, lane));
        bonds.append(&mut self.partly_cut);
        bonds.sort_by_key(|bond| bond.0);
        bonds.dedup_by_key(|bond| bond.0);
        self.partly_cut = bonds;
    }

    /// Cuts all bonds of the points at which `marks` is not zero.
    pub(crate) fn isolate(&mut self, marks: &[f64]) {
        for slot in self.occupied() {
            for packet in self.bonds.packets(slot / LANES) {
                if marks[slot] + marks[self.bonds.far(packet, slot % LANES)] != 0.0 {
                    self.bonds.cut(packet, slot % LANES);
                }
            }
        }
    }

    /// Cuts the bonds that have `crossed` a seam and those that cross an initial crack, and warns of
    /// any crack that cuts none.
    pub(super) fn cut(
        &mut self,
        domain: &Domain,
        mut crossed: Vec<Crossed>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<()> {
        let own = self.sizes.iter().copied().fold(f64::INFINITY, f64::min);
        for (number, cutter) in (1..).zip(domain.cutters(self.halo.comm.min(own))?) {
            let bonds = self.bonds_across(&cutter);
            if !self.halo.comm.any(!bonds.is_empty()) {
                warnings.push(WarningKind::CrackCutsNothing.at(
                    format!("crack.{number}"),
                    "this crack cuts no bond",
                    "move it into the body, or check its units",
                ));
            }
            crossed.extend(bonds);
        }
        crossed.sort_unstable_by_key(|&(bond, _)| bond);
        let spares_tips = self.surface_correction == SurfaceCorrection::Consistent;
        for crossings in crossed.chunk_by(|a, b| a.0 == b.0) {
            let (packet, lane) = crossings[0].0;
            match crossings {
                // Where two cracks meet there is no tip.
                [(_, Crossing::Tip)] if spares_tips => {
                    self.partly_cut.push(((packet, lane), AT_TIP))
                }
                _ => self.bonds.cut(packet, lane),
            }
        }
        Ok(())
    }

    /// For each slot, the mean unit normal towards the cracks of `domain` that cut its bonds.
    pub(crate) fn crack_normals(&self, domain: &Domain) -> Result<Vec<Option<Vector3<f64>>>> {
        let mut sums = vec![Vector3::zeros(); self.slots()];
        for cutter in domain.cutters(self.sizes.iter().copied().fold(f64::INFINITY, f64::min))? {
            for ((packet, lane), _) in self.bonds_across(&cutter) {
                let slot = self.bonds.block_of(packet) * LANES + lane;
                sums[slot] += cutter.normal
                    * cutter
                        .normal
                        .dot(&Vector3::from(self.bonds.bond(slot, packet).xi));
            }
        }
        Ok(sums.into_iter().map(|sum| sum.try_normalize(0.0)).collect())
    }

    fn bonds_across(&self, cutter: &Cutter) -> Vec<Crossed> {
        let reach = self.horizons.iter().copied().fold(0.0, f64::max);
        let mut crossed = Vec::new();
        for block in 0..self.bonds.blocks() {
            let near = (0..LANES)
                .filter(|lane| cutter.is_near(self.position(block * LANES + lane), reach));
            let near = near.fold(0u8, |bits, lane| bits | 1 << lane);
            for packet in self.bonds.packets(block).take_while(|_| near != 0) {
                for lane in lanes_in(near & self.bonds.masks()[packet].present) {
                    let ends = [block * LANES + lane, self.bonds.far(packet, lane)];
                    let crossing = cutter.crossing(self.position(ends[0]), self.position(ends[1]));
                    crossed.extend(crossing.map(|crossing| ((packet, lane), crossing)));
                }
            }
        }
        crossed
    }
}

impl Domain {
    /// The cracks, checked, for points of at least this `size`.
    pub(super) fn cutters(&self, size: f64) -> Result<Vec<Cutter>> {
        let cutter =
            |(number, crack)| Cutter::new(crack, format!("crack.{number}"), self.dimension, size);
        (1..).zip(&self.cracks).map(cutter).collect()
    }
}
