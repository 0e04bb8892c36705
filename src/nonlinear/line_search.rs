//! Backtracking to Armijo's condition, `f(x + a d) - f(x) <= c a f'(x) d`, by quadratic
//! interpolation (Nocedal and Wright, Numerical Optimization, section 3.5).
//!
//! Written by hand because the caller must be able to shorten a trial step itself, and to estimate
//! the change of `f` where there is no `f`. argmin's line searches allow neither.

/// Armijo's `c`: the fraction of the first-order decrease that a step must achieve.
pub(super) const SUFFICIENT_DECREASE: f64 = 1e-4;
/// Each trial is between these fractions of the one before, so that a poor fit cannot stall the search.
const LEAST_CONTRACTION: f64 = 0.1;
const MOST_CONTRACTION: f64 = 0.5;
/// After this many the step is below a millionth of the first.
const MOST_TRIALS: usize = 20;

/// A step that decreases the function enough.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decrease {
    /// As a multiple of the search direction.
    pub length: f64,
    /// The change of the function, which is negative.
    pub change: f64,
}

/// Searches from `length` down, along a direction on which the function has this negative `slope`.
/// `change_over` returns the function's change over a length, which it may reduce first.
pub(crate) fn backtrack(
    slope: f64,
    mut length: f64,
    mut change_over: impl FnMut(&mut f64) -> f64,
) -> Option<Decrease> {
    for _ in 0..MOST_TRIALS {
        let change = change_over(&mut length);
        let linear = length * slope;
        if change <= SUFFICIENT_DECREASE * linear {
            return Some(Decrease { length, change });
        }
        let minimum_of_parabola = 0.5 * linear / (linear - change);
        length *= if minimum_of_parabola.is_finite() {
            minimum_of_parabola.clamp(LEAST_CONTRACTION, MOST_CONTRACTION)
        } else {
            LEAST_CONTRACTION
        };
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `2 a^2 - a` is least at a = 1/4, where it is -1/8.
    #[test]
    fn the_second_trial_is_the_minimum_of_a_parabola() {
        let mut trials = 0;
        let found = backtrack(-1.0, 1.0, |&mut a| {
            trials += 1;
            2.0 * a * a - a
        });
        let Decrease { length, change } = found.unwrap();
        assert_eq!((length, change, trials), (0.25, -0.125, 2));
    }

    #[test]
    fn it_steps_back_from_where_the_function_is_undefined() {
        let found = backtrack(-1.0, 1.0, |&mut a| if a > 0.05 { f64::NAN } else { -a });
        assert!(found.unwrap().length <= 0.05);
    }

    #[test]
    fn a_length_that_the_caller_reduces_is_the_one_returned() {
        let found = backtrack(-1.0, 1.0, |a| {
            *a = a.min(0.3);
            -*a
        });
        assert_eq!(found.unwrap().length, 0.3);
    }

    #[test]
    fn it_fails_where_the_function_rises() {
        assert!(backtrack(-1.0, 1.0, |&mut a| a).is_none());
    }
}
