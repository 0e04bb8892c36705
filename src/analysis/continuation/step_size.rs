//! Step-size control: how long a step in t is, and how much cracking it may hold.
//!
//! Cracks lower the load by about the fraction of the stored energy that they take. So where the load
//! could be at its peak, a step is halved until its cracking or its length is small.

use crate::analysis::checkpoint::v2;
use crate::analysis::outcome::StepLimits;
use crate::analysis::settings::Increments;
use std::ops::Range;

/// The relative accuracy of the peak load, and so the shortest step there as a fraction of t.
const PEAK_ACCURACY: f64 = 0.0075;
/// The cracking that a step near the peak may hold beyond what is steady.
const PEAK_CRACKING: f64 = 2.0 * PEAK_ACCURACY;
/// Steady cracking may grow by this factor from one step to the next, and still not count as a burst.
const STEADY_GROWTH: f64 = 2.5;
/// The load is still far from its peak while the cracking of a step is under this fraction of the
/// step's relative length.
const SLIGHT_CRACKING: f64 = 0.3;
/// Below the highest load so far, the shortest step is this many times as long.
const SHORTEST_OFF_PEAK: f64 = 3.0;
/// At t = 0 the shortest step is this fraction of a planned one.
const SHORTEST_AT_START: f64 = 1e-6;
/// A step is stretched by up to this factor to reach its goal, so that no sliver is left.
const STRETCH: f64 = 1.01;
/// Values of t within this fraction of a planned step are the same but for rounding.
const ROUNDING: f64 = 1e-9;
/// A step that cracked this much has released what stopped a longer one, which is then worth a new try.
const RELEASE: f64 = 0.5 * PEAK_ACCURACY;
/// A step is doubled if this many like it would have stayed within its limit.
const MARGIN_TO_DOUBLE: f64 = 3.0;
/// A hardening bond bears its load to the end of the step in which it fails. A step is halved until those
/// that fail have taken no more than this fraction too much work.
const MOST_OVERDUE: f64 = 0.02;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StepSize {
    /// How often the planned step is halved.
    cuts: u32,
    highest_load: f64,
    /// The cracking of the last two steps, per unit of t.
    rates: [f64; 2],
    /// A value of t that could not be reached in one step.
    barrier: Option<f64>,
}

/// A step to attempt.
pub(super) struct Plan {
    pub t: f64,
    pub limits: StepLimits,
    from: f64,
    /// The length of a whole planned step.
    planned: f64,
    /// Its own, before it was stretched to reach the goal.
    length: f64,
    can_cut: bool,
}

impl StepSize {
    /// The next attempt at what is `left` of one of `increments`, from a state under `load`.
    pub(super) fn plan(&mut self, left: Range<f64>, increments: Increments, load: f64) -> Plan {
        let (from, goal, planned) = (left.start, left.end, increments.length());
        // Loads are taken to grow in proportion to this. A short analysis that follows a long one has a
        // pace of its own.
        let elapsed = from - increments.start + increments.start.clamp(0.0, increments.span());
        self.highest_load = self.highest_load.max(load);
        let mut length = (planned * 0.5f64.powi(self.cuts as i32)).min(goal - from);
        // The secant bounds what the load can reach in this step.
        let near_peak = elapsed == 0.0 || load * (elapsed + length) / elapsed > self.highest_load;
        let slack = if near_peak { 1.0 } else { SHORTEST_OFF_PEAK };
        let shortest = (PEAK_ACCURACY * elapsed * slack).max(SHORTEST_AT_START * planned);
        if let Some(barrier) = self.barrier.filter(|&t| t < from + STRETCH * length) {
            length = (barrier - from) / if barrier - from > shortest { 2.0 } else { 1.0 };
        }
        // Steady softening hides no peak, however much of it a step holds. A burst may, and one
        // that no shorter step avoids is unstable growth.
        let steady = self.rates[0].min(self.rates[1]) * length;
        let burst = if near_peak {
            PEAK_CRACKING + STEADY_GROWTH * steady
        } else {
            f64::INFINITY
        };
        let still_rises =
            self.barrier.is_none() && steady > 0.0 && self.rates[0] * elapsed < SLIGHT_CRACKING;
        let reaches_goal = from + STRETCH * length > goal;
        Plan {
            t: if reaches_goal { goal } else { from + length },
            limits: StepLimits {
                cracking: burst.min(StepLimits::STABLE.cracking),
                overdue: if length > shortest {
                    MOST_OVERDUE
                } else {
                    f64::INFINITY
                },
                near_peak: near_peak && steady < PEAK_CRACKING && !still_rises,
                ..StepLimits::STABLE
            },
            from,
            planned,
            length,
            can_cut: length > shortest,
        }
    }

    /// Has the next attempt be shorter than `plan`, which failed. Returns false if it cannot be.
    pub(super) fn cut(&mut self, plan: &Plan) -> bool {
        if plan.can_cut {
            let cuts = (plan.planned / plan.length).log2().round() as u32;
            (self.cuts, self.barrier) = (self.cuts.max(cuts) + 1, Some(plan.t));
        }
        plan.can_cut
    }

    /// Notes that `plan` was carried out with this much `cracking`, which is infinite if it was unstable,
    /// and that its failing bonds were so `overdue`.
    pub(super) fn accept(&mut self, plan: &Plan, cracking: f64, overdue: f64) {
        let rate = cracking / (plan.t - plan.from);
        self.rates = [if rate.is_finite() { rate } else { 0.0 }, self.rates[0]];
        let stands = |&t: &f64| t > plan.t + ROUNDING * plan.planned && cracking < RELEASE;
        self.barrier = self.barrier.filter(stands);
        let has_margin =
            cracking < plan.limits.cracking / MARGIN_TO_DOUBLE && 2.0 * overdue < MOST_OVERDUE;
        if has_margin || !plan.can_cut {
            self.cuts = self.cuts.saturating_sub(1);
        }
    }
}

impl From<StepSize> for v2::StepSize {
    fn from(
        StepSize {
            cuts,
            highest_load,
            rates,
            barrier,
        }: StepSize,
    ) -> Self {
        Self {
            cuts,
            highest_load,
            rates,
            barrier,
        }
    }
}

impl From<v2::StepSize> for StepSize {
    fn from(
        v2::StepSize {
            cuts,
            highest_load,
            rates,
            barrier,
        }: v2::StepSize,
    ) -> Self {
        Self {
            cuts,
            highest_load,
            rates,
            barrier,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An elastic body whose load is t, and that breaks at `peak`. Returns the last t before that, and
    /// the attempts that it took.
    fn approach(peak: f64) -> (f64, usize) {
        let (mut control, mut t) = (StepSize::default(), 0.0);
        for attempts in 1.. {
            let plan = control.plan(t..1.0, Increments::new(1.0, 1), t);
            if plan.t <= peak {
                control.accept(&plan, 0.0, 0.0);
                t = plan.t;
            } else if !control.cut(&plan) {
                return (t, attempts);
            }
        }
        unreachable!()
    }

    /// Bisection needs log2(1 / (0.0075 peak)) attempts, which is 14 at most here.
    #[test]
    fn a_peak_inside_one_planned_step_is_found_by_bisection() {
        for peak in [0.013, 0.31, 0.5, 0.777] {
            let (t, attempts) = approach(peak);
            assert!(
                t <= peak && peak - t <= PEAK_ACCURACY * peak,
                "{t} for {peak}"
            );
            assert!(attempts <= 2 * 14, "{attempts} for {peak}");
        }
    }

    #[test]
    fn slight_and_steady_cracking_is_not_taken_for_a_peak() {
        let increments = Increments::new(1.0, 100);
        let is_near_peak = |cracking: f64| {
            let mut control = StepSize::default();
            for t in [0.48, 0.49] {
                let plan = control.plan(t..1.0, increments, t);
                control.accept(&plan, cracking, 0.0);
            }
            control.plan(0.5..1.0, increments, 0.5).limits.near_peak
        };
        assert_eq!([0.0, 1e-4, 1e-2].map(is_near_peak), [true, false, true]);
    }

    #[test]
    fn below_the_highest_load_a_step_may_hold_any_stable_cracking() {
        let mut control = StepSize::default();
        let increments = Increments::new(1.0, 10);
        let rising = control.plan(0.4..0.5, increments, 1.0);
        assert_eq!(rising.limits.cracking, PEAK_CRACKING);
        let fallen = control.plan(0.5..0.6, increments, 0.2);
        assert_eq!(
            (fallen.t, fallen.limits.cracking),
            (0.6, StepLimits::STABLE.cracking)
        );
    }
}
