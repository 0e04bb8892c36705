//! What a result must satisfy, and the verdict on it.

use crate::{
    Result,
    deck::{Item, Table},
};

/// The limits on a result. With none at all it is only reported.
#[derive(Clone, Debug)]
pub(crate) struct Expected {
    pub(crate) value: Option<f64>,
    /// The allowed gap from the value, as a fraction of it.
    pub(crate) tolerance: Option<f64>,
    /// The allowed gap from the value.
    pub(crate) absolute: Option<f64>,
    pub(crate) at_least: Option<f64>,
    pub(crate) at_most: Option<f64>,
    /// Why the result is known to lie outside these limits.
    pub(crate) miss: Option<String>,
    /// How far a known miss may go, so that the mark cannot hide a new fault.
    pub(crate) at_worst: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Pass,
    /// Within its limits, though marked as a known miss.
    UnexpectedPass,
    KnownMiss,
    Fail,
    /// It has no limits.
    Reported,
}

impl Expected {
    pub(super) fn read(table: &Table) -> Result<Self> {
        let expected = Self {
            value: table.number("value")?,
            tolerance: table.number("tolerance")?,
            absolute: table.number("absolute")?,
            at_least: table.number("at_least")?,
            at_most: table.number("at_most")?,
            miss: table.optional("miss", Item::text)?.map(str::to_owned),
            at_worst: table.number("at_worst")?,
        };
        if expected.value.is_none() && expected.tolerance.or(expected.absolute).is_some() {
            return Err(table.missing("value"));
        }
        expected.check_miss(table)?;
        Ok(expected)
    }

    fn check_miss(&self, table: &Table) -> Result<()> {
        let (key, cause, cure) = match (&self.miss, self.at_worst) {
            (Some(why), _) if why.trim().is_empty() => (
                "miss",
                "this known miss gives no reason",
                "say why the result misses, or that the cause is not known",
            ),
            (Some(_), _) if !self.has_limits() => (
                "miss",
                "there is no limit for the result to miss",
                "add `tolerance`, `absolute`, `at_least` or `at_most`",
            ),
            (None, Some(_)) => (
                "at_worst",
                "only a known miss has a worst value",
                "add `miss`, or use `at_least` or `at_most`",
            ),
            (Some(_), Some(worst)) if self.admits(worst) == Some(true) => (
                "at_worst",
                "a result of this value would pass",
                "give a value outside the limits, a little beyond the result",
            ),
            _ => return Ok(()),
        };
        Err(table.error(key, cause, cure))
    }

    pub(super) fn has_limits(&self) -> bool {
        self.admits(0.0).is_some()
    }

    /// The verdict on a result, which is NaN if its run gave up. That always fails.
    pub(super) fn verdict(&self, obtained: f64) -> Verdict {
        match (self.admits(obtained), &self.miss) {
            _ if obtained.is_nan() => Verdict::Fail,
            (None, _) => Verdict::Reported,
            (Some(true), None) => Verdict::Pass,
            (Some(true), Some(_)) => Verdict::UnexpectedPass,
            (Some(false), Some(_)) if self.is_no_worse_than_known(obtained) => Verdict::KnownMiss,
            (Some(false), _) => Verdict::Fail,
        }
    }

    /// Whether `obtained` is within the limits; `None` if there are none.
    fn admits(&self, obtained: f64) -> Option<bool> {
        let value = self.value.unwrap_or(0.0);
        let gap = (obtained - value).abs();
        let tests = [
            self.tolerance.map(|fraction| gap <= fraction * value.abs()),
            self.absolute.map(|most| gap <= most),
            self.at_least.map(|least| obtained >= least),
            self.at_most.map(|most| obtained <= most),
        ];
        tests.into_iter().flatten().reduce(|a, b| a && b)
    }

    /// Whether a result outside the limits lies between them and `at_worst`.
    fn is_no_worse_than_known(&self, obtained: f64) -> bool {
        let inside = self.value.or(self.at_least).or(self.at_most);
        let range = inside.zip(self.at_worst);
        range.is_none_or(|(a, b)| (a.min(b)..=a.max(b)).contains(&obtained))
    }
}
