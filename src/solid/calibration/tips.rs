//! Makes a brittle crack start at Griffith's load for the length with which it is drawn.
//!
//! Bonds fail over about a horizon, so a crack has grown by half of one before its load peaks. One
//! that is four horizons long would then start a tenth too early. So the last bonds that it cuts keep
//! a part of their stiffness, and that growth takes it to its drawn tip. They and the bonds beside
//! them are up to twice as tough, so that a kink leaves from that tip too.
//!
//! Tips are found from the bonds alone. A cut bond is near one if some third point is still bonded
//! to both its ends, which never happens at a crack's mouth or where two cracks meet.

use super::Laws;
use crate::geometry::bonds::{Bond, LANES};
use crate::geometry::{Body, PartlyCut};
use crate::parallel;
use crate::solid::series::mean;
use rustc_hash::FxHashMap;
use std::cmp::Ordering;

/// What a bond keeps, over the fraction of third points around it. This shortens a crack by about half
/// a horizon at each tip.
const GAIN: f64 = 6.0;
/// That fraction, as a mean over the cut bonds of a point that lies level with the tip.
const AT_TIP: f64 = 0.25;
/// The energy of the bonds around a tip over that of the others, in 1D, 2D and 3D. A drawn crack is
/// sharper than one that has grown, and has no softened bonds in its wake to shield it.
const TOUGHENING: [f64; 3] = [1.0, 1.1, 1.27];
/// The most that a bond keeps, so that the shortest flaw still weakens the body.
const MOST_KEPT: f64 = 0.9;
const POINTS_PER_TASK: usize = 256;

/// The index of each neighbour in ascending order, and whether its bond is uncut.
type Family = Vec<(usize, bool)>;

/// Where the initial cracks end.
pub(in crate::solid) struct Tips {
    /// The owned slots that have cut bonds.
    cracked: Vec<usize>,
    /// For each slot, the sum of [`bonded_to_both`] over its cut bonds, and their number.
    sums: Vec<f64>,
    counts: Vec<f64>,
}

impl Tips {
    /// `None` if the body has no cracks.
    pub(in crate::solid) fn find(body: &Body) -> Option<Self> {
        let (bonds, index) = (&body.bonds, |slot| body.site(slot).index);
        let is_cracked = |&slot: &usize| bonds.cut_from(slot).next().is_some();
        let cracked: Vec<usize> = body.occupied().filter(is_cracked).collect();
        if !body.halo.comm.any(!cracked.is_empty()) {
            return None;
        }
        let own: Vec<_> = cracked
            .iter()
            .map(|&slot| (index(slot), family(body, slot)))
            .collect();
        let families: FxHashMap<usize, Family> =
            body.halo.comm.all(own).into_iter().flatten().collect();
        let total = |&slot: &usize| {
            let own = &families[&index(slot)];
            let others = bonds
                .cut_from(slot)
                .map(|packet| &families[&index(bonds.far(packet, slot % LANES))]);
            others.fold([0.0; 2], |[sum, count], other| {
                [sum + bonded_to_both(own, other), count + 1.0]
            })
        };
        let totals = parallel::map(cracked.chunks(POINTS_PER_TASK), |slots| {
            slots.iter().map(total).collect::<Vec<_>>()
        });
        let [mut sums, mut counts] = [(); 2].map(|()| vec![0.0; body.slots()]);
        for (&slot, total) in cracked.iter().zip(totals.into_iter().flatten()) {
            [sums[slot], counts[slot]] = total;
        }
        body.halo.exchange(&mut sums);
        body.halo.exchange(&mut counts);
        Some(Self {
            cracked,
            sums,
            counts,
        })
    }

    /// How much tougher than elsewhere brittle bonds are around them.
    pub(super) fn toughening(&self, body: &Body) -> TipToughening {
        let zone = near(body, &self.sums);
        let flank = |slot: usize| match self.counts[slot] {
            0.0 => 0.0,
            count => zone[slot] * (1.0 - self.sums[slot] / (count * AT_TIP)).max(0.0),
        };
        TipToughening {
            factor: TOUGHENING[body.dimension() - 1],
            flanks: (0..body.slots()).map(flank).collect(),
            zone,
        }
    }

    /// The slot and the packet of each bond that a crack has cut or weakened.
    fn crossing(&self, body: &Body) -> impl Iterator<Item = (usize, usize)> {
        let bonds = &body.bonds;
        let cut = self
            .cracked
            .iter()
            .flat_map(|&slot| bonds.cut_from(slot).map(move |packet| (slot, packet)));
        let weakened = body.partly_cut().iter();
        cut.chain(
            weakened.map(|&((packet, lane), _)| (bonds.block_of(packet) * LANES + lane, packet)),
        )
    }

    /// The cut and the weakened bonds that are to keep more of their stiffness.
    pub(in crate::solid) fn spared(&self, body: &Body, laws: &Laws) -> Vec<PartlyCut> {
        let (bonds, Self { sums, counts, .. }) = (&body.bonds, self);
        let spared = |(slot, packet): (usize, usize)| {
            let bond @ Bond { far, lane, .. } = bonds.bond(slot, packet);
            // The mean over the cut bonds of both ends smooths out the few third points of each.
            let nearness = (sums[slot] + sums[far]) / (counts[slot] + counts[far]).max(1.0);
            let kept = laws.of(slot, &bond)?.brittleness() * (GAIN * nearness).min(MOST_KEPT);
            (kept > body.kept(packet, lane)).then_some(((packet, lane), kept))
        };
        self.crossing(body).filter_map(spared).collect()
    }
}

/// The factor on the energy of each brittle bond.
pub(super) struct TipToughening {
    factor: f64,
    /// One in the slots through which a crack has to pass as it starts.
    zone: Vec<f64>,
    /// From zero at a tip to one beside the faces behind it.
    flanks: Vec<f64>,
}

impl TipToughening {
    #[inline]
    pub(super) fn of(&self, ends: [usize; 2]) -> f64 {
        let flank = self.flanks[ends[0]].min(self.flanks[ends[1]]);
        (1.0 + (self.factor - 1.0) * mean(&self.zone, &ends)) * (1.0 + flank)
    }
}

/// One in the slots that have a neighbour where `field` is positive, and zero in the others.
pub(super) fn near(body: &Body, field: &[f64]) -> Vec<f64> {
    let mut zone = vec![0.0; body.slots()];
    parallel::fill(&mut zone, POINTS_PER_TASK, |slot| {
        let packets = body.bonds.present(slot);
        let mut neighbours = packets.map(|packet| body.bonds.far(packet, slot % LANES));
        f64::from(neighbours.any(|far| field[far] > 0.0))
    });
    body.halo.exchange(&mut zone);
    zone
}

fn family(body: &Body, slot: usize) -> Family {
    let (bonds, lane) = (&body.bonds, slot % LANES);
    let neighbour = |packet| {
        (
            body.site(bonds.far(packet, lane)).index,
            body.kept(packet, lane) > 0.0,
        )
    };
    let mut family: Family = bonds.present(slot).map(neighbour).collect();
    family.sort_unstable();
    family
}

/// The fraction of two points' common neighbours that no crack parts from either.
fn bonded_to_both(mut one: &[(usize, bool)], mut other: &[(usize, bool)]) -> f64 {
    let (mut common, mut bonded) = (0, 0);
    while let ([a, after_a @ ..], [b, after_b @ ..]) = (one, other) {
        match a.0.cmp(&b.0) {
            Ordering::Less => one = after_a,
            Ordering::Greater => other = after_b,
            Ordering::Equal => {
                (one, other) = (after_a, after_b);
                common += 1;
                bonded += u32::from(a.1 && b.1);
            }
        }
    }
    f64::from(bonded) / f64::from(common.max(1))
}
