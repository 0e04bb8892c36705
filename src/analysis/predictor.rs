//! The first guess of a step, extrapolated from those before it.

use crate::linear::vector;
use serde::{Deserialize, Serialize};

/// The last few equilibrium states, oldest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Predictor {
    pub states: Vec<(f64, Vec<f64>)>,
}

impl Predictor {
    /// Adds a state, and keeps no more than a polynomial of `degree` needs.
    pub(super) fn push(&mut self, t: f64, displacement: &[f64], degree: usize) {
        let surplus = self.states.len().saturating_sub(degree);
        let mut copy = self
            .states
            .drain(..surplus)
            .next()
            .map(|state| state.1)
            .unwrap_or_default();
        displacement.clone_into(&mut copy);
        self.states.push((t, copy));
    }

    /// Writes the polynomial through the states at `t`, if there are two or more.
    pub(super) fn extrapolate(&self, t: f64, guess: &mut [f64]) -> bool {
        let [.., _, (_, last)] = self.states.as_slice() else {
            return false;
        };
        guess.copy_from_slice(last);
        for (n, (own, state)) in self.states[..self.states.len() - 1].iter().enumerate() {
            let others = self.states.iter().enumerate().filter(|&(m, _)| m != n);
            let weight: f64 = others
                .map(|(_, (other, _))| (t - other) / (own - other))
                .product();
            vector::update(guess, [state, last], move |guess, [state, last]| {
                guess + weight * (state - last)
            });
        }
        true
    }
}
