//! The sweeps that compare bonds' stretches with their damage.

use super::{History, NEVER, Rules, Watched};
use crate::solid::kernel::{Bond, Group, Kernel, Output, Tally, Wide};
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

pub(super) struct Nearness<'a> {
    pub rules: &'a Rules,
    pub displacement: &'a [f64],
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

pub(super) struct Soften<'a> {
    pub rules: &'a Rules,
    pub displacement: &'a [f64],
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

/// The vector form of [`Softening::room`](crate::solid::law::Softening::room).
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
            worst = worst.max(
                (after - before)
                    / before.if_above(group.part(&wear[n].doomed), room + before * OPENING, room),
            );
        }
        Tally {
            sums: [0.0; 2],
            peak: worst.largest(),
        }
    }
}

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
