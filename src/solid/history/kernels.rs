//! The sweeps that compare bonds' stretches with their damage.

use super::{ActiveBlock, BondDamage, History, NEVER, Rules};
use crate::geometry::bonds::{LANES, Lanes};
use crate::solid::calibration::Stretches;
use crate::solid::kernel::{Bond, Eigenstrain, Group, Kernel, Output, Reduction, Wide};
use crate::solid::law::OPENING;
use pulp::Simd;

/// What the stretches that damage sees follow from.
#[derive(Clone, Copy)]
pub(super) struct Deformation<'a> {
    displacement: &'a [f64],
    /// If there is any.
    eigenstrain: Option<&'a Eigenstrain>,
}

impl<'a> Deformation<'a> {
    pub(super) fn new(displacement: &'a [f64], eigenstrain: &'a Eigenstrain) -> Self {
        let is_any = eigenstrain.thermal.is_some() || !eigenstrain.pore_stretches.is_empty();
        Self {
            displacement,
            eigenstrain: is_any.then_some(eigenstrain),
        }
    }
}

/// The [`Stretches`] of the points of a block.
#[derive(Clone, Copy, Default)]
pub(super) struct FamilyStretches([Lanes; 3]);

impl FamilyStretches {
    pub(super) fn of(&self, lane: usize) -> Stretches {
        let [largest, lowest, mean] = &self.0;
        Stretches {
            largest: largest.0[lane],
            lowest: lowest.0[lane],
            mean: mean.0[lane],
        }
    }
}

/// Gathers those of a group, bond by bond.
struct Tally<S: Simd> {
    largest: Wide<S>,
    lowest: Wide<S>,
    sum: Wide<S>,
    count: Wide<S>,
}

impl<S: Simd> Tally<S> {
    #[inline(always)]
    fn new(zero: Wide<S>) -> Self {
        Self {
            largest: zero,
            lowest: zero,
            sum: zero,
            count: zero,
        }
    }

    #[inline(always)]
    fn add<const D: usize, const L: bool>(&mut self, bond: &Bond<S, D, L>, stretch: Wide<S>) {
        (self.largest, self.lowest) = (self.largest.max(stretch), self.lowest.min(stretch));
        if D == 3 {
            (self.sum, self.count) = (self.sum + stretch, self.count + bond.uncut());
        }
    }

    #[inline(always)]
    fn store(&self, stretches: &mut FamilyStretches, lane: usize) {
        let [largest, lowest, mean] = &mut stretches.0;
        self.largest.store(&mut largest.0, lane);
        self.lowest.store(&mut lowest.0, lane);
        (self.sum / self.count.max(self.count.constant(1.0))).store(&mut mean.0, lane);
    }
}

impl Rules {
    #[inline(always)]
    pub(super) fn can_crush(&self) -> bool {
        !self.laws.least_crushing_onsets.is_empty()
    }

    #[inline(always)]
    fn stretch<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        Deformation {
            displacement,
            eigenstrain,
        }: Deformation,
    ) -> Wide<S> {
        let extension = bond
            .displace(bond.across(displacement), self.finite)
            .extension;
        let mut stretch = extension * bond.inverse_length;
        if let Some(eigenstrain) = eigenstrain {
            stretch += eigenstrain.offset(bond);
        }
        stretch * bond.uncut()
    }

    #[inline(always)]
    fn tally<S: Simd, const D: usize, const L: bool>(
        &self,
        group: &Group<S, D, L>,
        deformation: Deformation,
    ) -> Tally<S> {
        let mut tally = Tally::new(group.splat(0.0));
        for n in 0..group.bonds {
            let bond = group.bond(n);
            tally.add(&bond, self.stretch(&bond, deformation));
        }
        tally
    }

    /// The largest stretch or shortening of any point's bonds, over its onset.
    #[inline(always)]
    fn onset_ratio<S: Simd, const D: usize, const L: bool>(
        &self,
        group: &Group<S, D, L>,
        tally: &Tally<S>,
    ) -> f64 {
        let mut ratio = tally.largest / group.near(&self.laws.onsets, 0);
        if self.can_crush() {
            ratio = ratio.max(-tally.lowest / group.near(&self.laws.least_crushing_onsets, 0));
        }
        ratio.largest()
    }
}

/// Finds each block's largest stretch over its onset, which decides whether it joins the active
/// set.
pub(super) struct OnsetRatio<'a> {
    pub rules: &'a Rules,
    pub deformation: Deformation<'a>,
    /// The blocks before this one are left out.
    pub first: usize,
}

impl Kernel for OnsetRatio<'_> {
    type State = (f64, FamilyStretches);
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        (onset_ratio, stretches): &mut Self::State,
        _: &mut Output,
    ) -> Reduction {
        if group.block < self.first {
            return Reduction::default();
        }
        let tally = self.rules.tally(&group, self.deformation);
        tally.store(stretches, group.lane);
        *onset_ratio = onset_ratio.max(self.rules.onset_ratio(&group, &tally));
        Reduction::default()
    }
}

/// Updates the trial damage of the active blocks, and sums the energy that it dissipates and the
/// bonds that are closed. If bonds can be crushed, which force kernels do not look out for, it also
/// finds the largest onset ratio of the other blocks.
pub(super) struct Soften<'a> {
    pub rules: &'a Rules,
    pub may_soften: bool,
    pub deformation: Deformation<'a>,
}

impl Kernel for Soften<'_> {
    type State = Option<ActiveBlock>;
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        state: &mut Self::State,
        _: &mut Output,
    ) -> Reduction {
        if state.is_none() && !self.rules.can_crush() {
            return Reduction::default();
        }
        if let Some(active) = state.as_mut().filter(|_| group.lane == 0) {
            active.was_loading = active.loading;
            (active.onset_ratio, active.loading) = (0.0, false);
        }
        // Most active blocks are intact, and need not read their packets to tell that they stay so.
        if !matches!(state, Some(active) if active.damaged || active.was_loading) {
            let tally = self.rules.tally(&group, self.deformation);
            let ratio = self.rules.onset_ratio(&group, &tally);
            let Some(active) = state else {
                return Reduction {
                    sums: [0.0; 2],
                    peak: ratio,
                };
            };
            if ratio <= 1.0 {
                tally.store(&mut active.stretches, group.lane);
                active.onset_ratio = active.onset_ratio.max(ratio);
                return Reduction::default();
            }
        }
        let Some(active) = state else {
            return Reduction::default();
        };
        let (mut tally, mut energy, mut closed) = (Tally::new(group.splat(0.0)), 0.0, 0);
        for n in 0..group.bonds {
            let (bond, damage) = (group.bond(n), &mut active.packets[n]);
            damage.prefetch(&damage.threshold);
            let stretch = self.rules.stretch(&bond, self.deformation);
            tally.add(&bond, stretch);
            if damage.closable != 0 {
                closed += close(&group, damage, stretch);
            }
            let is_crushing = match &damage.crushing {
                Some(own) => own.loading != 0 || (-stretch).any_above(group.load(&own.threshold)),
                None => false,
            };
            if damage.loading == 0
                && !is_crushing
                && !stretch.any_above(group.load(&damage.threshold))
            {
                continue;
            }
            let weights =
                (bond.of(&self.rules.springs) * bond.length * bond.length * 0.5).to_array();
            for (part, &stretch) in stretch.to_array()[..Wide::<S>::LANES].iter().enumerate() {
                let lane = group.lane + part;
                if stretch > damage.threshold.0[lane] && stretch < NEVER && self.may_soften {
                    energy += weights[part] * damage.load(lane, self.rules.laws.tables(), stretch);
                    active.loading = true;
                } else if damage.loading >> lane & 1 == 1 {
                    damage.unload(lane);
                }
                if is_crushing && let Some(rise) = damage.crush(lane, stretch) {
                    energy += weights[part] * rise;
                    active.loading = true;
                }
            }
        }
        tally.store(&mut active.stretches, group.lane);
        active.onset_ratio = (active.onset_ratio).max(self.rules.onset_ratio(&group, &tally));
        Reduction {
            sums: [energy, f64::from(closed)],
            peak: 0.0,
        }
    }
}

/// Marks as closed those of a group's damaged bonds that `stretch` compresses, and counts them.
#[inline(always)]
fn close<S: Simd, const D: usize, const L: bool>(
    group: &Group<S, D, L>,
    damage: &mut BondDamage,
    stretch: Wide<S>,
) -> u32 {
    let compression = -stretch * group.bits(damage.closable);
    let mut closed = 0u8;
    if compression.any_above(group.splat(0.0)) {
        let compression = compression.to_array();
        for part in 0..Wide::<S>::LANES {
            closed |= u8::from(compression[part] > 0.0) << (group.lane + part);
        }
    }
    let own = u8::MAX >> (LANES - Wide::<S>::LANES) << group.lane;
    damage.closed = damage.closed & !own | closed;
    closed.count_ones()
}

/// Finds the largest ratio of a bond's stretch increment to
/// [`Law::allowed_increment`](crate::solid::law::Law::allowed_increment).
pub(super) struct Overshoot<'a> {
    pub history: &'a History,
    pub displacement: &'a [f64],
    pub step: &'a [f64],
}

impl Kernel for Overshoot<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        _: &mut Output,
    ) -> Reduction {
        let Some(damage) = self.history.packets(group.block) else {
            return Reduction::default();
        };
        let (finite, mut worst) = (self.history.rules.finite, group.splat(0.0));
        for n in 0..group.bonds {
            let (bond, increment_limit) = (group.bond(n), group.load(&damage[n].increment_limit));
            let step = bond.across(self.step);
            // Most bonds move by less than the increment limit, which shows without a square root.
            let reach = increment_limit * bond.length;
            if !step.dot(step).any_above(reach * reach) {
                continue;
            }
            let eta = bond.across(self.displacement);
            let offset = self.history.eigenstrain.offset(&bond);
            let before = bond.displace(eta, finite).extension * bond.inverse_length + offset;
            let after = bond.displace(eta + step, finite).extension * bond.inverse_length + offset;
            if let Some(crushing) = &damage[n].crushing {
                let room = (group.load(&crushing.threshold) + before).max(group.splat(0.0));
                let bears = group.bits(!damage[n].severed());
                let allowed = room + group.load(&crushing.increment_limit);
                worst = worst.max(bears * (before - after) / allowed);
            }
            let allowed_increment =
                (group.load(&damage[n].threshold) - before).max(group.splat(0.0)) + increment_limit;
            worst = worst.max(
                (after - before)
                    / before.if_above(
                        group.load(&damage[n].failure_stretch),
                        allowed_increment + before * OPENING,
                        allowed_increment,
                    ),
            );
        }
        Reduction {
            sums: [0.0; 2],
            peak: worst.largest(),
        }
    }
}

/// Finds the largest ratio of a bond's stretch to the stretch at which its damage grows.
pub(super) struct Utilisation<'a> {
    pub history: &'a History,
    pub deformation: Deformation<'a>,
}

impl Kernel for Utilisation<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        _: &mut Output,
    ) -> Reduction {
        let rules = &self.history.rules;
        let Some(damage) = self.history.packets(group.block) else {
            return Reduction {
                sums: [0.0; 2],
                peak: rules.onset_ratio(&group, &rules.tally(&group, self.deformation)),
            };
        };
        let mut worst = group.splat(0.0);
        for n in 0..group.bonds {
            let stretch = rules.stretch(&group.bond(n), self.deformation);
            worst = worst.max(stretch / group.load(&damage[n].threshold));
            if let Some(crushing) = &damage[n].crushing {
                let bears = group.bits(!damage[n].severed());
                worst = worst.max(-stretch * bears / group.load(&crushing.threshold));
            }
        }
        Reduction {
            sums: [0.0; 2],
            peak: worst.largest(),
        }
    }
}
