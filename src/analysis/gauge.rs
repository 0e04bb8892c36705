//! A measure of the displacement that can control an analysis.

use super::Step;

/// A weighted sum of the mean displacements of named sets, such as the opening of a crack's mouth.
///
/// ```
/// use peristat::analysis::{Analysis, Gauge};
///
/// let cmod = Gauge::default().plus(1.0, "right_lip", 0).plus(-1.0, "left_lip", 0);
/// let test = Analysis::default().end(2e-4).steps(50).control(cmod);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Gauge {
    /// Each weight, with its set and its axis.
    pub(super) terms: Vec<(f64, String, usize)>,
    pub(super) offset: f64,
}

impl Gauge {
    /// Adds `weight` times the mean displacement of `set` along `axis`, which is 0 for x.
    #[must_use]
    pub fn plus(mut self, weight: f64, set: impl Into<String>, axis: usize) -> Self {
        self.terms.push((weight, set.into(), axis));
        self
    }

    /// What it reads without any displacement. The default is zero.
    #[must_use]
    pub fn offset(self, offset: f64) -> Self {
        Self { offset, ..self }
    }

    /// What it reads at `step`, if that has its sets.
    pub fn read(&self, step: &Step) -> Option<f64> {
        let term = |(weight, set, axis): &(f64, String, usize)| {
            Some(weight * step.set(set)?.displacement.get(*axis)?)
        };
        Some(self.terms.iter().map(term).sum::<Option<f64>>()? + self.offset)
    }
}
