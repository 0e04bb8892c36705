//! The damage of every bond, accepted and on trial.
//!
//! Damage is rare, so only blocks that come near their onset are *watched* and get storage. On the
//! others a force kernel merely checks that no bond has reached it.

use super::kernel::{Bond, BondField, Group, Kernel, Output, Tally, Wide, sweep, sweep_with};
use super::law::Softening;
use crate::geometry::Body;
use crate::geometry::bonds::{LANES, Lanes, lanes_in};
use pulp::Simd;
use std::sync::Arc;

/// A stretch that nothing reaches. Unlike infinity, it can be multiplied by zero.
const NEVER: f64 = 1e100;
/// The law of a point whose bonds cannot fail.
pub(super) const UNBREAKABLE: u16 = u16::MAX;
/// Blocks are watched from this share of the onset, so that a crack seldom outruns the watch.
const MARGIN: f64 = 0.8;

/// The damage of one packet.
#[derive(Clone)]
pub(crate) struct Wear {
    /// The stretch beyond which damage grows.
    threshold: Lanes,
    /// The accepted integrity.
    pub accepted: Lanes,
    /// The trial integrity.
    pub integrity: Lanes,
    /// The derivative of the trial integrity times the stretch.
    pub slope: Lanes,
    stride: Lanes,
    /// The accepted dissipation, over `k L`.
    spent: [f64; LANES],
    /// The trial stretch and dissipation of the `loading` lanes.
    trial: [[f64; 2]; LANES],
    laws: [u16; LANES],
    /// The lanes that are beyond their threshold.
    loading: u8,
}

#[derive(Clone)]
struct Watched {
    packets: Box<[Wear]>,
    /// The largest trial stretch, over the onset.
    nearness: f64,
    /// Whether any bond has accepted damage.
    worn: bool,
    /// Whether any bond is beyond its threshold.
    loading: bool,
}

/// What stays the same as damage grows.
struct Rules {
    laws: Vec<Softening>,
    /// The law of each slot.
    law_of: Vec<u16>,
    /// For each slot, a stretch below which none of its bonds is damaged.
    onsets: Vec<f64>,
    springs: Arc<BondField>,
    finite: bool,
}

/// The damage of a body's bonds. Both ends of a bond keep it, and compute it bit for bit alike.
#[derive(Clone)]
pub(crate) struct History {
    rules: Arc<Rules>,
    blocks: Vec<Option<Watched>>,
    /// The accepted dissipation of this process's points.
    pub dissipated: f64,
    /// Accepted failures, counted from both ends.
    pub broken: usize,
}

impl History {
    pub(super) fn new(
        laws: Vec<Softening>,
        law_of: Vec<u16>,
        springs: Arc<BondField>,
        finite: bool,
    ) -> Self {
        let lowest = laws.iter().map(|law| law.onset).fold(NEVER, f64::min);
        let onsets = law_of
            .iter()
            .map(|&law| if law == UNBREAKABLE { NEVER } else { lowest })
            .collect();
        let blocks = vec![None; law_of.len() / LANES];
        Self {
            rules: Arc::new(Rules {
                laws,
                law_of,
                onsets,
                springs,
                finite,
            }),
            blocks,
            dissipated: 0.0,
            broken: 0,
        }
    }

    pub(crate) fn can_fail(&self) -> bool {
        !self.rules.laws.is_empty()
    }

    /// The damage of a block's packets, if it is watched.
    #[inline(always)]
    pub(crate) fn wear(&self, block: usize) -> Option<&[Wear]> {
        self.blocks[block].as_ref().map(|watched| &*watched.packets)
    }

    /// The trial integrity of `bond`, whose block has `wear`.
    #[inline(always)]
    pub(crate) fn integrity<S: Simd, const D: usize, const L: bool>(
        wear: Option<&[Wear]>,
        bond: &Bond<S, D, L>,
    ) -> Wide<S> {
        match wear {
            Some(wear) => bond.group.part(&wear[bond.number].integrity),
            None => bond.group.splat(1.0),
        }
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
        self.wear(block).map_or(1.0, |wear| {
            wear[bond.packet - body.bonds.starts[block]].accepted.0[bond.lane]
        })
    }

    /// Whether a group whose largest stretches are `stretch` has outrun the watch.
    #[inline(always)]
    pub(crate) fn is_overrun<S: Simd, const D: usize, const L: bool>(
        &self,
        group: &Group<S, D, L>,
        stretch: Wide<S>,
    ) -> bool {
        self.blocks[group.block].is_none() && stretch.any_above(group.near(&self.rules.onsets, 0))
    }

    /// Starts to watch the blocks that `displacement` brings near their onset.
    pub(super) fn widen(&mut self, body: &Body, displacement: &[f64]) {
        let mut nearness = vec![0.0; self.blocks.len()];
        sweep_with(
            body,
            &Nearness {
                rules: &self.rules,
                displacement,
            },
            &mut nearness,
            &mut [],
        );
        for block in (0..nearness.len()).filter(|&block| nearness[block] > MARGIN) {
            self.watch(body, block);
        }
    }

    fn watch(&mut self, body: &Body, block: usize) -> &mut Watched {
        let rules = &self.rules;
        let fresh = |packet: usize| {
            let one = Lanes([1.0; LANES]);
            let (mut threshold, mut stride, mut laws) =
                (Lanes([NEVER; LANES]), one, [UNBREAKABLE; LANES]);
            for lane in lanes_in(body.bonds.masks[packet].uncut) {
                let ends = [block * LANES + lane, body.bonds.far(packet, lane)]
                    .map(|slot| rules.law_of[slot]);
                // Laws are sorted by onset, so a bond between two materials follows the weaker.
                if !ends.contains(&UNBREAKABLE) {
                    laws[lane] = ends[0].min(ends[1]);
                    let law = &rules.laws[usize::from(laws[lane])];
                    (threshold.0[lane], stride.0[lane]) = (law.onset, law.stride());
                }
            }
            Wear {
                threshold,
                accepted: one,
                integrity: one,
                slope: one,
                stride,
                spent: [0.0; LANES],
                trial: [[0.0; 2]; LANES],
                laws,
                loading: 0,
            }
        };
        self.blocks[block].get_or_insert_with(|| Watched {
            packets: body.bonds.packets(block).map(fresh).collect(),
            nearness: 1.0,
            worn: false,
            loading: false,
        })
    }

    /// Sets the trial damage of the watched blocks, and returns the energy that it would dissipate.
    pub(super) fn try_out(&mut self, body: &Body, displacement: &[f64]) -> f64 {
        if !self.can_fail() {
            return 0.0;
        }
        sweep_with(
            body,
            &Soften {
                rules: &self.rules,
                displacement,
            },
            &mut self.blocks,
            &mut [],
        )
        .sums[0]
    }

    /// Makes the trial damage permanent. It dissipates `energy`.
    pub(super) fn accept(&mut self, energy: f64) {
        self.dissipated += energy;
        for entry in &mut self.blocks {
            let Some(watched) = entry else { continue };
            if std::mem::take(&mut watched.loading) {
                watched.worn = true;
                self.broken += watched.packets.iter_mut().map(Wear::accept).sum::<usize>();
            } else if !watched.worn && watched.nearness < 0.9 * MARGIN {
                *entry = None;
            }
        }
    }

    /// How many times too long `step` is, if no bond is to go more than a stride into softening.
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

    /// The largest stretch under `displacement` of any live bond, over that at which its damage grows.
    pub(super) fn utilisation(&self, body: &Body, displacement: &[f64]) -> f64 {
        sweep(
            body,
            &Utilisation {
                history: self,
                displacement,
            },
            &mut [],
        )
        .peak
    }

    /// The near slot, the far slot and the largest stretch of every damaged bond.
    pub(super) fn damaged(&self, body: &Body) -> Vec<(usize, usize, f64)> {
        let mut bonds = Vec::new();
        for block in 0..self.blocks.len() {
            for (wear, packet) in self
                .wear(block)
                .into_iter()
                .flatten()
                .zip(body.bonds.packets(block))
            {
                let damaged = (0..LANES).filter(|&lane| wear.accepted.0[lane] < 1.0);
                bonds.extend(damaged.map(|lane| {
                    (
                        block * LANES + lane,
                        body.bonds.far(packet, lane),
                        wear.threshold.0[lane],
                    )
                }));
            }
        }
        bonds
    }

    /// Undoes all damage.
    pub(super) fn forget(&mut self) {
        self.blocks.fill(None);
        (self.dissipated, self.broken) = (0.0, 0);
    }

    /// Gives an undamaged bond the history of having reached `stretch`. Fails if it cannot have.
    pub(super) fn restore(
        &mut self,
        body: &Body,
        slot: usize,
        far: usize,
        stretch: f64,
    ) -> Option<()> {
        let bond = body.bonds.family(slot).find(|bond| bond.far == far)?;
        let (rules, block) = (self.rules.clone(), slot / LANES);
        let watched = self.watch(body, block);
        watched.worn = true;
        let wear = &mut watched.packets[bond.packet - body.bonds.starts[block]];
        let law = rules
            .laws
            .get(usize::from(wear.laws[bond.lane]))
            .filter(|law| stretch >= law.onset)?;
        wear.load(bond.lane, law, stretch);
        self.broken += wear.accept();
        Some(())
    }
}

impl Wear {
    /// Puts one lane on trial beyond its threshold, and returns the rise of its dissipation.
    fn load(&mut self, lane: usize, law: &Softening, stretch: f64) -> f64 {
        let state = law.at(stretch);
        (self.integrity.0[lane], self.slope.0[lane]) = (state.integrity, state.slope);
        self.trial[lane] = [stretch, state.dissipated.max(self.spent[lane])];
        self.loading |= 1 << lane;
        self.trial[lane][1] - self.spent[lane]
    }

    fn unload(&mut self, lane: usize) {
        (self.integrity.0[lane], self.slope.0[lane]) =
            (self.accepted.0[lane], self.accepted.0[lane]);
        self.loading &= !(1 << lane);
    }

    /// Returns the number of bonds that failed.
    fn accept(&mut self) -> usize {
        let mut broken = 0;
        for lane in lanes_in(self.loading) {
            [self.threshold.0[lane], self.spent[lane]] = self.trial[lane];
            self.accepted.0[lane] = self.integrity.0[lane].max(0.0);
            if self.accepted.0[lane] == 0.0 {
                self.threshold.0[lane] = NEVER;
                broken += 1;
            }
            self.unload(lane);
        }
        broken
    }
}

impl Rules {
    #[inline(always)]
    fn stretch<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        displacement: &[f64],
    ) -> Wide<S> {
        bond.deform(bond.across(displacement), self.finite)
            .extension
            * bond.inverse_length
            * bond.uncut()
    }

    /// The largest stretch of each point's bonds, over its onset.
    #[inline(always)]
    fn nearness<S: Simd, const D: usize, const L: bool>(
        &self,
        group: &Group<S, D, L>,
        displacement: &[f64],
    ) -> f64 {
        let mut largest = group.splat(0.0);
        for n in 0..group.bonds {
            largest = largest.max(self.stretch(&group.bond(n), displacement));
        }
        (largest / group.near(&self.onsets, 0)).largest()
    }
}

struct Nearness<'a> {
    rules: &'a Rules,
    displacement: &'a [f64],
}

impl Kernel for Nearness<'_> {
    type State = f64;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        nearness: &mut f64,
        _: &mut Output,
    ) -> Tally {
        *nearness = nearness.max(self.rules.nearness(&group, self.displacement));
        Tally::default()
    }
}

struct Soften<'a> {
    rules: &'a Rules,
    displacement: &'a [f64],
}

impl Kernel for Soften<'_> {
    type State = Option<Watched>;
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        state: &mut Self::State,
        _: &mut Output,
    ) -> Tally {
        let Some(watched) = state else {
            return Tally::default();
        };
        if group.lane == 0 {
            (watched.nearness, watched.loading) = (0.0, false);
        }
        let (mut largest, mut energy) = (group.splat(0.0), 0.0);
        for n in 0..group.bonds {
            let (bond, wear) = (group.bond(n), &mut watched.packets[n]);
            let stretch = self.rules.stretch(&bond, self.displacement);
            largest = largest.max(stretch);
            if wear.loading == 0 && !stretch.any_above(group.part(&wear.threshold)) {
                continue;
            }
            let weights =
                (bond.of(&self.rules.springs) * bond.length * bond.length * 0.5).to_array();
            for (part, &stretch) in stretch.to_array()[..Wide::<S>::LANES].iter().enumerate() {
                let lane = group.lane + part;
                if stretch > wear.threshold.0[lane] && stretch < NEVER {
                    energy += weights[part]
                        * wear.load(
                            lane,
                            &self.rules.laws[usize::from(wear.laws[lane])],
                            stretch,
                        );
                    watched.loading = true;
                } else {
                    wear.unload(lane);
                }
            }
        }
        watched.nearness = watched
            .nearness
            .max((largest / group.near(&self.rules.onsets, 0)).largest());
        Tally {
            sums: [energy, 0.0],
            peak: 0.0,
        }
    }
}

struct Overshoot<'a> {
    history: &'a History,
    displacement: &'a [f64],
    step: &'a [f64],
}

impl Kernel for Overshoot<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        _: &mut Output,
    ) -> Tally {
        let Some(wear) = self.history.wear(group.block) else {
            return Tally::default();
        };
        let (finite, mut worst) = (self.history.rules.finite, group.splat(0.0));
        for n in 0..group.bonds {
            let (bond, stride) = (group.bond(n), group.part(&wear[n].stride));
            let step = bond.across(self.step);
            // Most bonds are not moved a stride at all, and need no square root to show it.
            let reach = stride * bond.length;
            if !step.dot(step).any_above(reach * reach) {
                continue;
            }
            let eta = bond.across(self.displacement);
            let before = bond.deform(eta, finite).extension * bond.inverse_length;
            let after = bond.deform(eta + step, finite).extension * bond.inverse_length;
            let room = (group.part(&wear[n].threshold) - before).max(group.splat(0.0)) + stride;
            worst = worst.max((after - before) / room);
        }
        Tally {
            sums: [0.0; 2],
            peak: worst.largest(),
        }
    }
}

struct Utilisation<'a> {
    history: &'a History,
    displacement: &'a [f64],
}

impl Kernel for Utilisation<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        _: &mut Output,
    ) -> Tally {
        let rules = &self.history.rules;
        let Some(wear) = self.history.wear(group.block) else {
            return Tally {
                sums: [0.0; 2],
                peak: rules.nearness(&group, self.displacement),
            };
        };
        let mut worst = group.splat(0.0);
        for n in 0..group.bonds {
            worst = worst.max(
                rules.stretch(&group.bond(n), self.displacement) / group.part(&wear[n].threshold),
            );
        }
        Tally {
            sums: [0.0; 2],
            peak: worst.largest(),
        }
    }
}
