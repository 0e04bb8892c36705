//! The control vector that holds a crack: the force that an equilibrium loses as its bonds soften.
//!
//! For springs whose integrity falls from T₀ to T₁ that is `c = Σ k (T₀ − T₁) x₀ n`, with x₀ their
//! extension in the equilibrium and n their direction. So `c·u` is a weighted opening of the crack.

use super::curve::Increment;
use crate::analysis::system::System;
use crate::linear::vector;

/// Whether the body remembers how it has softened.
pub(super) fn has_history(system: &System) -> bool {
    system.properties.has_damage || system.properties.is_plastic
}

/// What the state at `start`, whose internal force was `force`, would lose by the softening of the
/// trial state, which is at `end`. No state is on trial afterwards.
pub(super) fn lost_on_trial(
    system: &mut System,
    start: &[f64],
    force: &[f64],
    end: &[f64],
) -> Vec<f64> {
    let left = match has_history(system) {
        true => system.force_if_accepted(start),
        false => left_by_tangent(system, start, end),
    };
    difference(force, &left)
}

/// The same for the step `last`, which has led to the accepted state. That must be on trial.
pub(super) fn lost_in_last_step(system: &mut System, last: &Increment) -> Vec<f64> {
    let end = system.start();
    let start = difference(&end, &last.displacement);
    let force = difference(&system.forces().external, &last.force);
    let left = if has_history(system) {
        system.evaluate(&start);
        system.internal_force()
    } else {
        left_by_tangent(system, &start, &end)
    };
    difference(&force, &left)
}

/// A reversible body would heal at `start`, so its tangent at `end` stands in for the damage. As the
/// two states meet, c becomes twice the gradient of the released energy (Gutiérrez, 2004).
fn left_by_tangent(system: &System, start: &[f64], end: &[f64]) -> Vec<f64> {
    let mut force = vec![0.0; start.len()];
    system.tangent_product(end, start, &mut force);
    force
}

pub(super) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut difference = a.to_vec();
    vector::axpy(&mut difference, -1.0, b);
    difference
}
