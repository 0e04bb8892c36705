//! Random changes of state at single nodes, such as the hydrolysis of a polymer.

use super::Rate;
use super::rate::gather;
use crate::equation::transient::data::integral;
use crate::equation::transient::evolution::{Setback, component};
use crate::geometry::Nodes;

/// A change that may happen at each node at random, at the end of a time step.
///
/// Its functions see the concentrations at the node, followed by their means over the domain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    /// How often it happens at a node, per unit of time.
    pub rate: Rate,
    /// The species that it changes, by number, each with its new value.
    pub changes: Vec<(usize, Rate)>,
}

impl Event {
    /// An event that makes these `changes` at this `rate`.
    pub fn new(rate: Rate, changes: Vec<(usize, Rate)>) -> Self {
        Self { rate, changes }
    }
}

/// Lets `events` act on `state` for the step of `dt` from `t`.
pub(super) fn apply_events(
    events: &[Event],
    seed: u64,
    nodes: &Nodes,
    state: &mut [f64],
    [t, dt]: [f64; 2],
) -> Result<(), Setback> {
    let count = state.len() / nodes.len();
    let means: Vec<f64> = (0..count)
        .map(|s| integral(nodes, &component(state, s, count)) / nodes.measure())
        .collect();
    let mut variables = Vec::new();
    for (node, concentrations) in state.chunks_exact_mut(count).enumerate() {
        for (number, event) in events.iter().enumerate() {
            gather(&mut variables, nodes.positions()[node], t, concentrations);
            variables.extend(&means);
            let rate = (event.rate.value)(&variables);
            if rate.is_nan() {
                return Err(Setback::non_finite(format!(
                    "the rate of event {} is not finite at {}",
                    number + 1,
                    nodes.describe(node)
                )));
            }
            if uniform([seed, t.to_bits(), node as u64, number as u64]) < -(-rate * dt).exp_m1() {
                for (species, value) in &event.changes {
                    concentrations[*species] = (value.value)(&variables);
                }
            }
        }
    }
    Ok(())
}

/// A number in [0, 1) that depends on `keys` alone, so that there is no generator to checkpoint.
/// Each key is stirred in by MurmurHash3's finaliser.
fn uniform(keys: [u64; 4]) -> f64 {
    let stir = |hash: u64, key: u64| {
        let multipliers = [0xff51afd7ed558ccd, 0xc4ceb9fe1a85ec53, 1];
        multipliers.into_iter().fold(hash ^ key, |z, multiplier| {
            (z ^ (z >> 33)).wrapping_mul(multiplier)
        })
    };
    (keys.into_iter().fold(u64::MAX, stir) >> 11) as f64 / (1u64 << 53) as f64
}
