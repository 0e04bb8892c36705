//! Implicit steps of `M du/dt + K u = f(t)`: the theta method, and what is built from it.

use super::vector;
use crate::Result;

/// The second difference in time, over the field's range, above which the start is damped.
const RINGING: f64 = 0.25;
/// A step is halved at most so often. Data that jump have the same error in a step of any length.
const MOST_HALVINGS: usize = 10;

/// A step from `t` to `t + dt`, which solves for the field a fraction `theta` into it.
#[derive(Clone, Copy)]
pub(crate) struct TimeStep {
    pub t: f64,
    pub dt: f64,
    pub theta: f64,
}

impl TimeStep {
    fn backward_euler(t: f64, dt: f64) -> Self {
        Self { t, dt, theta: 1.0 }
    }
}

/// An equation of first order in time, discretised in space.
pub(crate) trait FirstOrderSystem {
    /// Gives the prescribed entries of `u` their values at `t`.
    fn prescribe(&self, t: f64, u: &mut [f64]) -> Result<()>;

    /// Overwrites the other entries so that `M (u - old) / (theta dt) + K u = f(t + theta dt)`.
    /// Returns the relative residual.
    fn solve_within(&mut self, step: TimeStep, old: &[f64], u: &mut [f64]) -> Result<f64>;

    /// The largest magnitude of `values` at the entries that obey the equation.
    fn largest(&self, values: &[f64]) -> f64;

    /// Solves for the field within the step and extrapolates, which spares the product with the
    /// stiffness that the textbook form has on its right side.
    fn theta_step(&mut self, step: TimeStep, old: &[f64], new: &mut [f64]) -> Result<f64> {
        let TimeStep { t, dt, theta } = step;
        new.copy_from_slice(old);
        self.prescribe(t + dt, new)?;
        vector::update(new, [old], |new, [old]| old + theta * (new - old));
        let residual = self.solve_within(step, old, new)?;
        vector::update(new, [old], |within, [old]| old + (within - old) / theta);
        Ok(residual)
    }

    /// Two steps of backward Euler, each over half of `dt`. Returns the field between them, and the last
    /// residual.
    fn half_steps(
        &mut self,
        t: f64,
        dt: f64,
        old: &[f64],
        new: &mut [f64],
    ) -> Result<(Vec<f64>, f64)> {
        let (mut half, dt) = (old.to_vec(), 0.5 * dt);
        self.theta_step(TimeStep::backward_euler(t, dt), old, &mut half)?;
        let residual = self.theta_step(TimeStep::backward_euler(t + dt, dt), &half, new)?;
        Ok((half, residual))
    }

    /// Rannacher's start: two half steps, which share Crank-Nicolson's matrix. They are kept only if the
    /// field is so rough, for this step, that Crank-Nicolson would ring.
    fn damped_start(&mut self, dt: f64, old: &[f64], new: &mut [f64]) -> Result<Option<f64>> {
        let (mut bend, residual) = self.half_steps(0.0, dt, old, new)?;
        let [low, high] = (old.iter().chain(&*new))
            .fold([f64::MAX, f64::MIN], |[low, high], &u| {
                [low.min(u), high.max(u)]
            });
        // For a single mode the second difference passes a quarter of the range just where
        // Crank-Nicolson would flip its sign.
        vector::update(&mut bend, [new, old], |half, [new, old]| {
            new - 2.0 * half + old
        });
        Ok((self.largest(&bend) > RINGING * (high - low)).then_some(residual))
    }

    /// Advances `u` by `dt`, in as many steps as `accuracy` needs, by backward Euler with Richardson's
    /// extrapolation (Lawson and Morris, 1978). That is of second order, and damps what Crank-Nicolson
    /// would let ring.
    fn advance_within(
        &mut self,
        accuracy: Accuracy,
        t: f64,
        dt: f64,
        u: &mut Vec<f64>,
    ) -> Result<()> {
        // The steps that are left, the next one last. Each has its halvings so far, and perhaps its result
        // by backward Euler.
        let mut steps = vec![(t, dt, 0, None)];
        while let Some((t, dt, halvings, known)) = steps.pop() {
            let (mut gap, mut new) = (u.clone(), u.clone());
            match known {
                Some(whole) => gap = whole,
                None => drop(self.theta_step(TimeStep::backward_euler(t, dt), u, &mut gap)?),
            }
            let (half, _) = self.half_steps(t, dt, u, &mut new)?;
            vector::update(&mut gap, [&new], |whole, [halves]| halves - whole);
            if self.largest(&gap) <= accuracy.fraction * accuracy.scale.max(self.largest(&new)) {
                vector::axpy(&mut new, 1.0, &gap);
            } else if halvings < MOST_HALVINGS {
                let dt = 0.5 * dt;
                steps.extend([
                    (t + dt, dt, halvings + 1, None),
                    (t, dt, halvings + 1, Some(half)),
                ]);
                continue;
            }
            *u = new;
        }
        Ok(())
    }
}

/// How far one step of backward Euler may end from two: a `fraction` of the `scale`, or of the field if
/// that is larger.
#[derive(Clone, Copy)]
pub(crate) struct Accuracy {
    pub fraction: f64,
    pub scale: f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `du/dt = -rate u` for each entry. It counts its solves.
    struct Decay([f64; 2], usize);

    impl FirstOrderSystem for Decay {
        fn prescribe(&self, _: f64, _: &mut [f64]) -> Result<()> {
            Ok(())
        }

        fn solve_within(&mut self, step: TimeStep, old: &[f64], u: &mut [f64]) -> Result<f64> {
            (0..2).for_each(|n| u[n] = old[n] / (1.0 + step.theta * step.dt * self.0[n]));
            self.1 += 1;
            Ok(0.0)
        }

        fn largest(&self, values: &[f64]) -> f64 {
            vector::largest(values)
        }
    }

    #[test]
    fn a_slow_mode_is_followed_and_a_stiff_one_is_damped_without_being_resolved() {
        let (mut decay, mut u) = (Decay([1.0, 1e9], 0), vec![1.0; 2]);
        let accuracy = Accuracy {
            fraction: 3e-3,
            scale: 1.0,
        };
        decay.advance_within(accuracy, 0.0, 2.0, &mut u).unwrap();
        assert!(
            (u[0] - (-2.0f64).exp()).abs() < 2e-3 && u[1].abs() < 1e-12,
            "{u:?}"
        );
        assert!(decay.1 < 100, "{}", decay.1);
    }
}
