//! The part of a correspondence solid that springs carry in its place, around cohesive cracks and those
//! under pressure.
//!
//! A deformation gradient smears a crack over the family and resists its opening, so such a solid
//! would bear half as much again as its strength. So a point whose cohesive bonds are cut or damaged
//! hands its energy over to the linear peridynamic solid, and its neighbours hand over a part. The
//! change then happens ahead of the crack, where the strain is smooth and the two models agree.

use super::ActiveBlock;
use crate::geometry::Body;
use crate::geometry::bonds::{LANES, lanes_in};
use crate::solid::kernel::{Group, Kernel, Output, Reduction, gather};
use pulp::Simd;

/// A point has handed all over once one in this many of its neighbours is cracked.
const REACH: f64 = 8.0;

/// It follows the accepted damage, and so is fixed during a step.
#[derive(Clone)]
pub(crate) struct Handover {
    /// For each block, the lanes that may open and have a cut bond; and those with the damaged ones.
    cut: Vec<u8>,
    cracked: Option<Vec<u8>>,
    /// The part that each slot has handed over.
    pub shares: Vec<f64>,
    /// Whether no bond of each block has an end that has handed any over.
    pub idle: Vec<bool>,
}

impl Handover {
    /// Cut bonds count at the slots that `may_open`.
    pub(in crate::solid) fn new(body: &Body, may_open: impl Fn(usize) -> bool) -> Self {
        let mut cut = vec![0; body.bonds.blocks()];
        for slot in body.occupied().filter(|&slot| may_open(slot)) {
            cut[slot / LANES] |=
                u8::from(body.bonds.cut_from(slot).next().is_some()) << (slot % LANES);
        }
        Self {
            cracked: None,
            shares: vec![0.0; body.slots()],
            idle: vec![true; cut.len()],
            cut,
        }
    }

    /// Brings it up to the accepted damage of `blocks`.
    pub(super) fn update(&mut self, body: &Body, blocks: &[Option<ActiveBlock>]) {
        let lanes = |(&cut, block): (&u8, &Option<ActiveBlock>)| {
            let packets = block.iter().flat_map(|active| &active.packets);
            packets.fold(cut, |lanes, damage| {
                lanes | damage.softened() | damage.crushed()
            })
        };
        let cracked: Vec<u8> = self.cut.iter().zip(blocks).map(lanes).collect();
        if !body.halo.comm.any(self.cracked.as_ref() != Some(&cracked)) {
            return;
        }
        let mut marks = vec![0.0; body.slots()];
        for (block, &lanes) in cracked.iter().enumerate() {
            lanes_in(lanes).for_each(|lane| marks[block * LANES + lane] = 1.0);
        }
        body.halo.exchange(&mut marks);
        self.shares = gather(body, &Widen(&marks, REACH), 1);
        let reached = gather(body, &Widen(&self.shares, 1.0), 1);
        self.idle = reached
            .chunks(LANES)
            .map(|block| block == [0.0; LANES])
            .collect();
        self.cracked = Some(cracked);
    }
}

/// A field plus a factor times its mean over the family, up to one.
struct Widen<'a>(&'a [f64], f64);

impl Kernel for Widen<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (mut sum, mut family) = (group.splat(0.0), group.splat(f64::MIN_POSITIVE));
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let volume = bond.covered_volume();
            (sum, family) = (volume.mul_add(bond.far(self.0, 0), sum), family + volume);
        }
        let widened = group.near(self.0, 0) + sum / family * self.1;
        out.add(&group, 0, widened.min(group.splat(1.0)));
        Reduction::default()
    }
}
