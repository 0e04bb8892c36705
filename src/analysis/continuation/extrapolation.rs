//! The displacement as a function of t, extrapolated from the last few equilibria.
//!
//! A guess that repeats the last step's burst of cracking would start beyond the nearest
//! equilibrium, and the minimiser would then keep damage that the load never caused. So cracking is
//! extrapolated only while it is steady.

use crate::analysis::checkpoint::v2;
use crate::linear::vector;
use crate::parallel::Halo;

/// Cracking is steady while it differs from that of the step before by less than this fraction.
const STEADY: f64 = 0.3;

#[derive(Clone, Debug, Default)]
pub(super) struct Extrapolation {
    /// The last few equilibria since anything cracked, oldest first.
    states: Vec<(f64, Vec<f64>)>,
    /// While cracks grow: the change with t were they frozen, and the change that they add.
    elastic: Vec<f64>,
    inelastic: Vec<f64>,
    steady: bool,
}

impl Extrapolation {
    /// Starts afresh from one state.
    pub(super) fn reset(&mut self, t: f64, displacement: &[f64]) {
        self.push(t, displacement, 0);
    }

    /// Adds a state that was reached smoothly, and keeps no more than a polynomial of `degree` needs.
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
        self.elastic.clear();
        self.inelastic.clear();
    }

    /// Adds a state that cracks opened on the way to, from the state `before`.
    pub(super) fn push_cracked(
        &mut self,
        before: (f64, &[f64]),
        t: f64,
        displacement: &[f64],
        halo: &Halo,
    ) {
        let (start, rate) = (before.1, 1.0 / (t - before.0));
        let (mut elastic, previous) = (
            std::mem::take(&mut self.elastic),
            std::mem::take(&mut self.inelastic),
        );
        if elastic.is_empty() {
            elastic = start.to_vec();
            self.extrapolate(t, &mut elastic);
            vector::update(&mut elastic, [start], move |guess, [start]| {
                rate * (guess - start)
            });
        }
        let mut inelastic = displacement.to_vec();
        vector::update(
            &mut inelastic,
            [start, &elastic],
            move |end, [start, elastic]| rate * (end - start) - elastic,
        );
        // What has opened will go on opening in proportion to the load.
        vector::axpy(&mut elastic, 1.0 / (rate * t), &inelastic);
        self.steady = !previous.is_empty() && {
            let change = halo.total([&inelastic, &previous], |[now, before]| {
                (now - before).powi(2)
            });
            change < STEADY * STEADY * halo.dot(&inelastic, &inelastic)
        };
        self.reset(t, displacement);
        (self.elastic, self.inelastic) = (elastic, inelastic);
    }

    /// Takes `frozen` for the displacement at `t` were the cracks frozen. A step that follows a reset has
    /// no trend, so all its change passes for cracking, and the guesses would long be slow to recover.
    pub(super) fn correct_elastic(&mut self, t: f64, frozen: &[f64]) {
        if let Some((last_t, last)) = self.states.last().filter(|_| !self.elastic.is_empty()) {
            let rate = 1.0 / (t - last_t);
            vector::update(
                &mut self.elastic,
                [frozen, last],
                move |_, [frozen, last]| rate * (frozen - last),
            );
            self.steady = false;
        }
    }

    /// Stops extrapolating the cracks unless `is_gentle` holds for what they would add over `length`.
    pub(super) fn check_cracking(&mut self, length: f64, is_gentle: impl FnOnce(&[f64]) -> bool) {
        if self.steady && !self.inelastic.is_empty() {
            let mut opening = self.inelastic.clone();
            vector::scale(&mut opening, length);
            self.steady = is_gentle(&opening);
        }
    }

    /// Whether it knows how the displacement changes with t.
    pub(super) fn has_trend(&self) -> bool {
        self.states.len() > 1
    }

    /// Writes the guess for `t`, if it has one.
    pub(super) fn extrapolate(&self, t: f64, guess: &mut [f64]) {
        let Some(((last_t, last), earlier)) = self.states.split_last() else {
            return;
        };
        if !self.elastic.is_empty() {
            let (length, weight) = (t - last_t, f64::from(self.steady));
            vector::update(
                guess,
                [last, &self.elastic, &self.inelastic],
                move |_, [last, elastic, inelastic]| last + length * (elastic + weight * inelastic),
            );
        } else if self.has_trend() {
            guess.copy_from_slice(last);
        }
        for (n, (own, state)) in earlier.iter().enumerate() {
            let others = self.states.iter().enumerate().filter(|&(m, _)| m != n);
            let weight: f64 = others
                .map(|(_, (other, _))| (t - other) / (own - other))
                .product();
            vector::update(guess, [state, last], move |guess, [state, last]| {
                guess + weight * (state - last)
            });
        }
    }
}

impl From<Extrapolation> for v2::Extrapolation {
    fn from(
        Extrapolation {
            states,
            elastic,
            inelastic,
            steady,
        }: Extrapolation,
    ) -> Self {
        Self {
            states,
            elastic,
            inelastic,
            steady,
        }
    }
}

impl From<v2::Extrapolation> for Extrapolation {
    fn from(
        v2::Extrapolation {
            states,
            elastic,
            inelastic,
            steady,
        }: v2::Extrapolation,
    ) -> Self {
        Self {
            states,
            elastic,
            inelastic,
            steady,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    fn at(extrapolation: &Extrapolation, t: f64) -> f64 {
        let mut guess = [f64::NAN];
        extrapolation.extrapolate(t, &mut guess);
        guess[0]
    }

    #[test]
    fn a_cubic_is_extrapolated_exactly_from_uneven_steps() {
        let (cubic, mut extrapolation) =
            (|t: f64| t * (t - 1.0) * (t + 3.0), Extrapolation::default());
        for t in [0.0, 0.3, 0.5, 1.2, 1.4] {
            extrapolation.push(t, &[cubic(t)], 3);
        }
        assert_relative_eq!(at(&extrapolation, 2.0), cubic(2.0), max_relative = 1e-12);
    }

    /// The displacement t jumps by 1 at t = 2, after which the body is elastic again: 3 t / 2.
    #[test]
    fn a_single_burst_of_cracking_is_not_repeated() {
        let mut extrapolation = Extrapolation::default();
        extrapolation.reset(0.0, &[0.0]);
        extrapolation.push(1.0, &[1.0], 1);
        extrapolation.push_cracked((1.0, &[1.0]), 2.0, &[3.0], &Halo::default());
        assert_relative_eq!(at(&extrapolation, 3.0), 4.5);
    }

    /// The displacement is t throughout, though the step after the reset was taken for cracking.
    #[test]
    fn the_tangent_restores_the_trend_after_a_reset() {
        let mut extrapolation = Extrapolation::default();
        extrapolation.reset(1.0, &[1.0]);
        extrapolation.push_cracked((1.0, &[1.0]), 2.0, &[2.0], &Halo::default());
        extrapolation.correct_elastic(3.0, &[3.0]);
        extrapolation.push_cracked((2.0, &[2.0]), 3.0, &[3.0], &Halo::default());
        assert_relative_eq!(at(&extrapolation, 4.0), 4.0);
    }
}
