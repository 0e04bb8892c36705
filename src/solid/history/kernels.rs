//! The sweeps that compare bonds' stretches with their damage.

use super::{ActiveBlock, BondDamage, History, NEVER, Rules};
use crate::geometry::bonds::LANES;
use crate::solid::kernel::{Bond, Group, Kernel, Output, Reduction, Wide};
use crate::solid::law::OPENING;
use pulp::Simd;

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
    fn onset_ratio<S: Simd, const D: usize, const L: bool>(
        &self,
        group: &Group<S, D, L>,
        displacement: &[f64],
    ) -> f64 {
        let mut largest = group.splat(0.0);
        for n in 0..group.bonds {
            largest = largest.max(self.stretch(&group.bond(n), displacement));
        }
        (largest / group.near(&self.laws.onsets, 0)).largest()
    }
}

/// Finds each block's largest stretch over its onset, which decides whether it joins the active
/// set.
pub(super) struct OnsetRatio<'a> {
    pub rules: &'a Rules,
    pub displacement: &'a [f64],
}

impl Kernel for OnsetRatio<'_> {
    type State = f64;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        onset_ratio: &mut f64,
        _: &mut Output,
    ) -> Reduction {
        *onset_ratio = onset_ratio.max(self.rules.onset_ratio(&group, self.displacement));
        Reduction::default()
    }
}

/// Updates the trial damage of the active blocks, and sums the energy that it dissipates and the
/// bonds that are closed.
pub(super) struct Soften<'a> {
    pub rules: &'a Rules,
    pub displacement: &'a [f64],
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
        let Some(active) = state else {
            return Reduction::default();
        };
        if group.lane == 0 {
            active.was_loading = active.loading;
            (active.onset_ratio, active.loading) = (0.0, false);
        }
        // Most active blocks are intact, and need not read their packets to tell that they stay so.
        if !active.damaged && !active.was_loading {
            let ratio = self.rules.onset_ratio(&group, self.displacement);
            if ratio <= 1.0 {
                active.onset_ratio = active.onset_ratio.max(ratio);
                return Reduction::default();
            }
        }
        let (mut largest, mut energy, mut closed) = (group.splat(0.0), 0.0, 0);
        for n in 0..group.bonds {
            let (bond, damage) = (group.bond(n), &mut active.packets[n]);
            let stretch = self.rules.stretch(&bond, self.displacement);
            largest = largest.max(stretch);
            if damage.closable != 0 {
                closed += close(&group, damage, stretch);
            }
            if damage.loading == 0 && !stretch.any_above(group.load(&damage.threshold)) {
                continue;
            }
            let weights =
                (bond.of(&self.rules.springs) * bond.length * bond.length * 0.5).to_array();
            for (part, &stretch) in stretch.to_array()[..Wide::<S>::LANES].iter().enumerate() {
                let lane = group.lane + part;
                if stretch > damage.threshold.0[lane] && stretch < NEVER {
                    energy += weights[part] * damage.load(lane, self.rules.laws.tables(), stretch);
                    active.loading = true;
                } else if damage.loading >> lane & 1 == 1 {
                    damage.unload(lane);
                }
            }
        }
        active.onset_ratio = active
            .onset_ratio
            .max((largest / group.near(&self.rules.laws.onsets, 0)).largest());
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
            let before = bond.deform(eta, finite).extension * bond.inverse_length;
            let after = bond.deform(eta + step, finite).extension * bond.inverse_length;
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
    pub displacement: &'a [f64],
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
                peak: rules.onset_ratio(&group, self.displacement),
            };
        };
        let mut worst = group.splat(0.0);
        for n in 0..group.bonds {
            worst = worst.max(
                rules.stretch(&group.bond(n), self.displacement) / group.load(&damage[n].threshold),
            );
        }
        Reduction {
            sums: [0.0; 2],
            peak: worst.largest(),
        }
    }
}
