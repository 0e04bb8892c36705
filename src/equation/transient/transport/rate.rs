//! Functions of the concentrations, with their exact slopes.

use std::{fmt, sync::Arc};

/// A function of `[x, y, z, t, concentrations...]`.
pub(crate) type Formula = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

/// A reaction rate or a diffusivity: a function of position, time and the concentrations, in the
/// order of the species. A plain `f64` converts into one.
#[derive(Clone)]
pub struct Rate {
    pub(crate) value: Formula,
    /// The species that it depends on, each with the derivative by its concentration.
    pub(crate) slopes: Vec<(usize, Formula)>,
}

impl Rate {
    /// `value(x, t, c)`. Give a [`Self::slope`] for each species that it depends on.
    pub fn new(value: impl Fn([f64; 3], f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            value: formula(value),
            slopes: Vec::new(),
        }
    }

    /// Adds the derivative by the concentration of the `species` of this number.
    pub fn slope(
        mut self,
        species: usize,
        slope: impl Fn([f64; 3], f64, &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.slopes.push((species, formula(slope)));
        self
    }

    /// The slopes at `variables`. One that is not finite, as a root's is at zero, counts as flat:
    /// that costs Newton's method an iteration, and the solution nothing.
    pub(super) fn slopes_at(&self, variables: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let slopes = self
            .slopes
            .iter()
            .map(|(species, slope)| (*species, slope(variables)));
        slopes.filter(|slope| slope.1.is_finite())
    }
}

fn formula(value: impl Fn([f64; 3], f64, &[f64]) -> f64 + Send + Sync + 'static) -> Formula {
    Arc::new(move |v| value([v[0], v[1], v[2]], v[3], &v[4..]))
}

/// Fills `variables` with what a [`Formula`] takes.
pub(super) fn gather(variables: &mut Vec<f64>, x: [f64; 3], t: f64, concentrations: &[f64]) {
    variables.clear();
    variables.extend(x.iter().chain([&t]).chain(concentrations));
}

impl From<f64> for Rate {
    fn from(value: f64) -> Self {
        Self::new(move |_, _, _| value)
    }
}

impl fmt::Debug for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Rate(..)")
    }
}
