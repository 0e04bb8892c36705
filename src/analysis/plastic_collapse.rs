//! The limit load of a plastic body under force.
//!
//! Beyond it the change of shape may still bring the body to rest, so a bound on the displacement
//! does not find it.

use super::system::System;

/// The work of the applied forces in one step, over the stored energy. An elastic step has at most 2.
/// The shortest step has this much when the body is 400 times as compliant as it was.
const MOST_WORK: f64 = 6.0;

/// Whether the body flows freely on the way to the trial state, which is at `displacement`.
pub(super) fn is_plastic_collapse(system: &System, displacement: &[f64]) -> bool {
    if !(system.properties.is_plastic && system.properties.has_forces) {
        return false;
    }
    let (applied, start) = (&system.forces().applied, system.start());
    let work = system.sum_active(|n| applied[n] * system.free()[n] * (displacement[n] - start[n]));
    // A guess that falls short of an elastic state has such work too, but dissipates none of it.
    work > MOST_WORK * system.energy_scale() && system.trial().dissipated > 0.5 * work
}
