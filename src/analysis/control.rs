//! How long a step in t is, and how much cracking it may hold.

use super::equilibrium::Allowance;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A crack that takes more of the stored energy than this in one step is running.
pub(super) const STABLE: Allowance = Allowance::new(0.18, 300);
/// Cracks lower the load by about the share of the energy that they take. So where the load could
/// set a record, steps are cut until they take less than this, or until they are this share of t.
const PEAK_ACCURACY: f64 = 0.0075;

/// The state of the step-size control.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Control {
    /// The planned steps that are done.
    pub done: usize,
    /// How often the planned step is halved.
    cuts: u32,
    /// The highest effort so far.
    record: f64,
    /// The cracking of the last two steps, per unit of t.
    rates: [f64; 2],
    /// A value of t that could not be reached in one step.
    barrier: Option<f64>,
    /// Whether the last step ended with an explicit method.
    pub explicit: bool,
}

/// A step to attempt.
pub(super) struct Plan {
    pub t: f64,
    pub allowance: Allowance,
    /// What is left of the planned step, and the whole length of one.
    left: Range<f64>,
    planned: f64,
    /// Its length, before it was stretched to end where the planned step does.
    length: f64,
    can_cut: bool,
}

impl Control {
    /// The next attempt at what is `left` of a step of length `planned`. The force that works on t
    /// is at `effort`.
    pub(super) fn plan(&mut self, left: Range<f64>, planned: f64, effort: f64) -> Plan {
        let (from, goal) = (left.start, left.end);
        self.record = self.record.max(effort);
        let mut length = (planned * 0.5f64.powi(self.cuts as i32)).min(goal - from);
        // The secant bounds what the load can reach in this step.
        let near_peak = from == 0.0 || effort * (from + length) / from > self.record;
        let shortest =
            (PEAK_ACCURACY * from * if near_peak { 1.0 } else { 3.0 }).max(1e-6 * planned);
        if let Some(barrier) = self.barrier.filter(|&t| t < from + 1.01 * length) {
            length = (barrier - from) / if barrier - from > shortest { 2.0 } else { 1.0 };
        }
        // Steady softening hides no peak, however much of it a step holds. A burst may, and one
        // that no shorter step avoids is a crack that runs.
        let steady = self.rates[0].min(self.rates[1]) * length;
        let burst = if near_peak {
            2.0 * PEAK_ACCURACY + 2.5 * steady
        } else {
            f64::INFINITY
        };
        let ends = from + 1.01 * length > goal;
        Plan {
            t: if ends { goal } else { from + length },
            allowance: Allowance {
                cracking: burst.min(STABLE.cracking),
                careful: near_peak && steady < 2.0 * PEAK_ACCURACY,
                ..STABLE
            },
            left,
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

    /// Notes that `plan` was carried out with this much `cracking`, which is infinite if cracks ran.
    pub(super) fn pass(&mut self, plan: &Plan, cracking: f64) {
        let rate = cracking / (plan.t - plan.left.start);
        self.rates = [if rate.is_finite() { rate } else { 0.0 }, self.rates[0]];
        // A step that took a good part of what barred the way has made the rest worth a try.
        self.barrier = self
            .barrier
            .filter(|&t| t > plan.t + 1e-9 * plan.planned && cracking < 0.5 * PEAK_ACCURACY);
        if cracking < plan.allowance.cracking / 3.0 || !plan.can_cut {
            self.cuts = self.cuts.saturating_sub(1);
        }
        self.done += usize::from(plan.t == plan.left.end);
    }
}
