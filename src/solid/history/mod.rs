//! The damage of every bond, in the accepted state and in the trial state.
//!
//! Damage is local, so it is stored only for the *active set*: the blocks whose bonds have come
//! near the onset of damage. On the other blocks a force kernel checks that no bond has passed its
//! onset. If one has, the active set is *overrun*: it grows, and the force is evaluated again.

mod bond_damage;
mod crushing;
mod delays;
mod dissolving;
mod handover;
mod kernels;
mod saving;

pub(crate) use bond_damage::BondDamage;
pub(crate) use bond_damage::LargestStretch;
pub(crate) use handover::Handover;

use super::calibration::{Laws, NEVER};
use super::kernel::{Bond, BondField, Eigenstrain, Group, Wide, sweep, sweep_with};
use super::law::{Law, Softening};
use crate::geometry::Body;
use crate::geometry::bonds::{LANES, lanes_in};
use crate::parallel;
use kernels::{Deformation, FamilyStretches, OnsetRatio, Overshoot, Soften, Utilisation};
use pulp::Simd;
use std::sync::Arc;

/// A block joins the active set at this fraction of the onset stretch, so that a growing crack
/// seldom forces a second evaluation.
const ACTIVATION_RATIO: f64 = 0.8;
/// An undamaged block leaves the active set below this fraction. The gap keeps blocks from entering
/// and leaving at every step.
const DEACTIVATION_RATIO: f64 = 0.9 * ACTIVATION_RATIO;

/// The damage of a block in the active set.
#[derive(Clone)]
struct ActiveBlock {
    packets: Box<[BondDamage]>,
    /// The largest trial stretch, over the onset.
    onset_ratio: f64,
    /// Whether any bond has accepted damage.
    damaged: bool,
    /// Whether any bond is beyond its threshold.
    loading: bool,
    /// Whether any was so in the trial state before.
    was_loading: bool,
    stretches: FamilyStretches,
}

impl ActiveBlock {
    /// The lanes that have a [softened](BondDamage::softened) bond.
    fn softened(&self) -> u8 {
        let packets = self.packets.iter().take_while(|_| self.damaged);
        packets.fold(0, |lanes, damage| lanes | damage.softened())
    }
}

/// The damage laws and where they apply. These do not change as damage grows.
struct Rules {
    laws: Laws,
    springs: Arc<BondField>,
    finite: bool,
    /// Whether contact takes over from the bonds that have failed, which then never close.
    has_contact: bool,
}

/// The accepted state of one bond.
#[derive(Clone, Copy)]
pub(super) struct BondState {
    pub law: Law,
    /// The stretch beyond which damage grows.
    pub threshold: f64,
    pub integrity: f64,
    /// The dissipation, over `k L`.
    pub spent: f64,
}

/// The damage of a body's bonds. Both ends of a bond keep it, and compute it bit for bit alike.
#[derive(Clone)]
pub(crate) struct History {
    rules: Arc<Rules>,
    blocks: Vec<Option<ActiveBlock>>,
    handover: Option<Handover>,
    /// That of the trial state.
    pub eigenstrain: Eigenstrain,
    /// What is added to the onsets of each slot's bonds. It is empty if no law has a strength.
    delays: Vec<f64>,
    /// Whether earlier states are being evaluated again.
    is_held: bool,
    /// Whether no bond may soften further, whatever its stretch.
    pub is_frozen: bool,
    /// Whether the trial state would crush a bond outside the active set.
    pub is_overrun_by_crushing: bool,
    /// The accepted dissipation of this process's points.
    pub dissipated: f64,
    /// Accepted failures, counted from both ends.
    pub broken: usize,
    /// The bonds that are closed in the trial state, likewise.
    pub closed: usize,
}

impl History {
    pub(super) fn new(
        laws: Laws,
        springs: Arc<BondField>,
        finite: bool,
        handover: Option<Handover>,
        has_contact: bool,
    ) -> Self {
        Self {
            handover,
            eigenstrain: Eigenstrain::default(),
            delays: vec![0.0; usize::from(laws.has_strength) * laws.onsets.len()],
            is_held: false,
            is_frozen: false,
            is_overrun_by_crushing: false,
            blocks: vec![None; laws.onsets.len() / LANES],
            rules: Arc::new(Rules {
                laws,
                springs,
                finite,
                has_contact,
            }),
            dissipated: 0.0,
            broken: 0,
            closed: 0,
        }
    }

    pub(crate) fn can_fail(&self) -> bool {
        self.rules.laws.can_fail
    }

    /// Whether any material has a compressive strength.
    pub(crate) fn can_crush(&self) -> bool {
        self.rules.can_crush()
    }

    /// The damage of a block's packets, if any has some in the trial state.
    #[inline(always)]
    pub(crate) fn damage(&self, block: usize) -> Option<&[BondDamage]> {
        let active = self.blocks[block].as_ref()?;
        (active.damaged || active.loading).then_some(&active.packets)
    }

    /// A block's packets, damaged or not, if it is in the active set.
    #[inline(always)]
    fn packets(&self, block: usize) -> Option<&[BondDamage]> {
        self.blocks[block].as_ref().map(|active| &*active.packets)
    }

    /// The trial integrity of `bond`, whose block has `damage`.
    #[inline(always)]
    pub(crate) fn integrity<S: Simd, const D: usize, const L: bool>(
        damage: Option<&[BondDamage]>,
        bond: &Bond<S, D, L>,
    ) -> Wide<S> {
        match damage {
            Some(damage) => {
                let own = &damage[bond.number];
                own.prefetch(&own.integrity);
                bond.group.load(&own.integrity)
            }
            None => bond.group.splat(1.0),
        }
    }

    /// The same, but that in compression where the bond is closed: the fraction of its spring that it has.
    #[inline(always)]
    pub(crate) fn stiffness<S: Simd, const D: usize, const L: bool>(
        damage: Option<&[BondDamage]>,
        bond: &Bond<S, D, L>,
    ) -> Wide<S> {
        match damage {
            Some(damage) => {
                let own = &damage[bond.number];
                own.prefetch(&own.integrity);
                let mut closed = bond.group.bits(own.closed);
                if let Some(crushing) = &own.crushing {
                    closed = closed * bond.group.load(&crushing.integrity);
                }
                bond.group.load(&own.integrity).max(closed)
            }
            None => bond.group.splat(1.0),
        }
    }

    /// The derivative by the stretch of that fraction times the stretch.
    #[inline(always)]
    pub(crate) fn slope<S: Simd, const D: usize, const L: bool>(
        damage: &[BondDamage],
        bond: &Bond<S, D, L>,
    ) -> Wide<S> {
        let (group, own) = (&bond.group, &damage[bond.number]);
        let closed = group.bits(own.closed);
        let in_compression = match &own.crushing {
            Some(crushing) => group.load(&crushing.slope),
            None => closed,
        };
        closed.if_above(group.splat(0.0), in_compression, group.load(&own.slope))
    }

    /// What a correspondence solid has handed over to springs, if it does so.
    #[inline(always)]
    pub(crate) fn handover(&self) -> Option<&Handover> {
        self.handover.as_ref()
    }

    /// Keeps the handover and the damage as they are, or lets them change again. An earlier state
    /// could otherwise soften the bonds whose delay has fallen since.
    pub(super) fn hold(&mut self, is_held: bool) {
        self.is_held = is_held;
    }

    fn may_soften(&self) -> bool {
        !(self.is_frozen || self.is_held && self.has_delays())
    }

    /// [`BondDamage::closed`] of every packet, or nothing if no bond is closed.
    pub(super) fn closed_lanes(&self, body: &Body) -> Vec<u8> {
        let mut lanes = vec![
            0;
            if self.closed > 0 {
                body.bonds.masks().len()
            } else {
                0
            }
        ];
        for block in (0..self.blocks.len()).take_while(|_| self.closed > 0) {
            let packets = self.damage(block).into_iter().flatten();
            for (damage, packet) in packets.zip(body.bonds.packets(block)) {
                lanes[packet] = damage.closed;
            }
        }
        lanes
    }

    /// The accepted integrity of one bond of the point in `slot`.
    #[inline]
    pub(crate) fn accepted(
        &self,
        slot: usize,
        bond: &crate::geometry::bonds::Bond,
        body: &Body,
    ) -> f64 {
        let block = slot / LANES;
        self.damage(block).map_or(1.0, |damage| {
            damage[bond.packet - body.bonds.first_packet(block)]
                .accepted
                .0[bond.lane]
        })
    }

    pub(super) fn laws(&self) -> &Laws {
        &self.rules.laws
    }

    #[inline]
    pub(super) fn tables(&self) -> &[Softening] {
        self.rules.laws.tables()
    }

    /// A stretch below which no bond of the point in `slot` is damaged.
    pub(super) fn onset(&self, slot: usize) -> f64 {
        self.rules.laws.onsets[slot]
    }

    /// The accepted state of one bond of the point in `slot`, if that bond can fail.
    #[inline]
    pub(super) fn bond_state(
        &self,
        body: &Body,
        slot: usize,
        bond: &crate::geometry::bonds::Bond,
    ) -> Option<BondState> {
        let block = slot / LANES;
        if let Some(damage) = self.packets(block) {
            return damage[bond.packet - body.bonds.first_packet(block)].bond_state(bond.lane);
        }
        let law = self.rules.laws.of(slot, bond)?;
        let law = law.delayed(delays::of_bond(&self.delays, slot, bond));
        Some(BondState {
            law,
            threshold: law.onset(self.tables()),
            integrity: 1.0,
            spent: 0.0,
        })
    }

    /// Whether a group outside the active set has passed its onset. `stretch` is the largest of
    /// each of its points.
    #[inline(always)]
    pub(crate) fn is_overrun<S: Simd, const D: usize, const L: bool>(
        &self,
        group: &Group<S, D, L>,
        stretch: Wide<S>,
    ) -> bool {
        self.blocks[group.block].is_none()
            && stretch.any_above(group.near(&self.rules.laws.onsets, 0))
    }

    /// For each slot of the blocks from `first` on, its bonds' largest stretch over their onset, or
    /// their largest shortening over the onset of crushing. It is zero for the others.
    pub(super) fn onset_ratios(&self, body: &Body, displacement: &[f64], first: usize) -> Vec<f64> {
        let (laws, found) = (self.laws(), self.stretches(body, displacement, first));
        let ratio = |slot: usize| {
            let stretches = found[slot / LANES].1.of(slot % LANES);
            let delay = if self.has_delays() {
                laws.delay(slot, stretches, 0.0)
            } else {
                0.0
            };
            let crushing = laws.least_crushing_onsets.get(slot).unwrap_or(&NEVER);
            (stretches.largest / (laws.onsets[slot] + delay)).max(-stretches.lowest / crushing)
        };
        (0..body.slots()).map(ratio).collect()
    }

    /// The onset ratio and the stretches of each block from `first` on.
    fn stretches(
        &self,
        body: &Body,
        displacement: &[f64],
        first: usize,
    ) -> Vec<(f64, FamilyStretches)> {
        let mut found = vec![(0.0, FamilyStretches::default()); self.blocks.len()];
        let kernel = OnsetRatio {
            rules: &self.rules,
            deformation: Deformation::new(displacement, &self.eigenstrain),
            first,
        };
        sweep_with(body, &kernel, &mut found, &mut []);
        found
    }

    /// Adds to the active set the blocks that `displacement` brings near their onset.
    pub(super) fn grow_active_set(&mut self, body: &Body, displacement: &[f64]) {
        if !self.may_soften() {
            return;
        }
        let found = self.stretches(body, displacement, 0);
        let joining: Vec<_> = (found.into_iter().enumerate())
            .filter(|&(block, (ratio, _))| ratio > ACTIVATION_RATIO && self.blocks[block].is_none())
            .map(|(block, (_, stretches))| (block, stretches))
            .collect();
        self.start_delays(body, &joining);
        self.activate_all(body, joining.into_iter().map(|(block, _)| block));
    }

    /// Adds `blocks` to the active set, if they are not in it.
    pub(super) fn activate_all(&mut self, body: &Body, blocks: impl Iterator<Item = usize>) {
        let mut new: Vec<usize> = blocks.filter(|&n| self.blocks[n].is_none()).collect();
        // Blocks come in runs, so this leaves far fewer to sort.
        new.dedup();
        new.sort_unstable();
        new.dedup();
        let fresh = parallel::filter_map(new.len(), 4, |n| Some(self.undamaged(body, new[n])));
        for (block, active) in new.into_iter().zip(fresh) {
            self.blocks[block] = Some(active);
        }
    }

    fn undamaged(&self, body: &Body, block: usize) -> ActiveBlock {
        let (rules, delays) = (&self.rules, &self.delays);
        let fresh = |packet: usize| {
            let mut damage = BondDamage::new(rules.has_contact);
            for lane in lanes_in(body.bonds.masks()[packet].uncut) {
                let slot = block * LANES + lane;
                let bond = body.bonds.bond(slot, packet);
                if let Some(law) = rules.laws.of(slot, &bond) {
                    let delayed = law.delayed(delays::of_bond(delays, slot, &bond));
                    damage.set_law(lane, delayed, rules.laws.tables());
                    if let Some(law) = rules.laws.crushing(slot, &bond, law) {
                        damage.set_crushing(lane, law);
                    }
                }
            }
            damage
        };
        ActiveBlock {
            packets: body.bonds.packets(block).map(fresh).collect(),
            onset_ratio: 1.0,
            damaged: false,
            loading: false,
            was_loading: false,
            stretches: FamilyStretches::default(),
        }
    }

    /// Sets the trial damage of the active blocks, and returns the energy that it would dissipate.
    pub(super) fn try_out(&mut self, body: &Body, displacement: &[f64]) -> f64 {
        if let Some(handover) = self.handover.as_mut().filter(|_| !self.is_held) {
            handover.update(body, &self.blocks);
        }
        if !self.can_fail() {
            return 0.0;
        }
        let kernel = Soften {
            rules: &self.rules,
            deformation: Deformation::new(displacement, &self.eigenstrain),
            may_soften: self.may_soften(),
        };
        let found = sweep_with(body, &kernel, &mut self.blocks, &mut []);
        let [energy, closed] = found.sums;
        self.is_overrun_by_crushing = found.peak > 1.0;
        self.closed = closed as usize;
        energy
    }

    /// Makes the trial damage permanent. It dissipates `energy`.
    pub(super) fn accept(&mut self, body: &Body, energy: f64) {
        self.dissipated += energy;
        let pores = &self.eigenstrain.pore_stretches;
        // Force kernels do not see what a fluid adds to the stretch, so they could not tell an overrun.
        let is_dry =
            |block: usize| (pores.chunks(LANES).nth(block)).is_none_or(|own| own == [0.0; LANES]);
        for (block, entry) in self.blocks.iter_mut().enumerate() {
            let Some(active) = entry else { continue };
            if std::mem::take(&mut active.loading) {
                active.damaged = true;
                self.broken += active
                    .packets
                    .iter_mut()
                    .map(BondDamage::accept)
                    .sum::<usize>();
            } else if !active.damaged && active.onset_ratio < DEACTIVATION_RATIO && is_dry(block) {
                *entry = None;
            }
        }
        self.renew_delays(body);
    }

    /// The factor by which `step` exceeds the allowed increment of the worst bond.
    pub(super) fn overshoot(&self, body: &Body, displacement: &[f64], step: &[f64]) -> f64 {
        if self.can_fail() {
            sweep(
                body,
                &Overshoot {
                    history: self,
                    displacement,
                    step,
                },
                &mut [],
            )
            .peak
        } else {
            0.0
        }
    }

    /// The largest stretch under `displacement` of any unbroken bond, over that at which its damage
    /// grows.
    pub(super) fn utilisation(&self, body: &Body, displacement: &[f64]) -> f64 {
        sweep(
            body,
            &Utilisation {
                history: self,
                deformation: Deformation::new(displacement, &self.eigenstrain),
            },
            &mut [],
        )
        .peak
    }
}
