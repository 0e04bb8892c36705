//! Several analyses in a row.

use super::{Analysis, Gauge, Method, Run};
use crate::solid::Solid;
use crate::{Diagnostic, Error, Result};

/// Analyses that run one after another, each from the state at which the last one ended. t runs on, so
/// each [`Analysis::end`] is absolute. [`Analysis::then`] and [`Analysis::control`] make one.
///
/// The initial velocity is given when the first dynamic analysis starts, and counts as external work
/// unless that is the very first. A quasi-static analysis brings a moving body to rest, and counts what
/// that takes from it as released.
///
/// ```
/// use peristat::analysis::{Analysis, Method};
///
/// let preload = Analysis::new(Method::Implicit).end(1.0);
/// let impact = Analysis::new(Method::Dynamic).end(1.0002).steps(100);
/// let sequence = preload.then(impact);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Sequence {
    /// Never empty.
    pub(super) entries: Vec<Entry>,
}

/// One analysis of a sequence.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Entry {
    pub settings: Analysis,
    pub control: Option<Gauge>,
    /// Whether its caller means to [stop](Run::stop) it.
    pub may_stop: bool,
}

impl Entry {
    /// Whether t is an unknown.
    pub(super) fn solves_for_t(&self) -> bool {
        self.control.is_some() || self.settings.method == Method::ArcLength
    }

    fn check(&self, is_first: bool) -> Result<()> {
        let Analysis { method, end, .. } = self.settings;
        if self.control.is_some() && matches!(method, Method::Dynamic | Method::Relaxation) {
            return Err(Error::input(
                "analysis.control",
                format!("the {} method cannot solve for t", method.name()),
                "remove `method`, or remove `control`",
            ));
        }
        if self.control.is_none() {
            Error::positive("analysis.end", end)?;
        } else if !end.is_finite() || (end == 0.0 && is_first) {
            return Err(Error::input(
                "analysis.end",
                format!("the gauge cannot be taken to {end}"),
                "give the value at which the gauge ends, above or below zero",
            ));
        }
        self.settings.check()
    }
}

impl From<Analysis> for Sequence {
    fn from(settings: Analysis) -> Self {
        Self::of(settings, None)
    }
}

impl Sequence {
    pub(super) fn of(settings: Analysis, control: Option<Gauge>) -> Self {
        let entry = Entry {
            settings,
            control,
            may_stop: false,
        };
        Self {
            entries: vec![entry],
        }
    }

    /// Adds an analysis, or another sequence, at the end.
    #[must_use]
    pub fn then(mut self, next: impl Into<Self>) -> Self {
        self.entries.extend(next.into().entries);
        self
    }

    /// Says that the last analysis may be stopped, so that the next need not end later than it.
    pub(crate) fn may_stop(mut self, may_stop: bool) -> Self {
        if let Some(last) = self.entries.last_mut() {
            last.may_stop = may_stop;
        }
        self
    }

    /// Sets `solid` at rest at t = 0.
    ///
    /// # Errors
    /// As [`Analysis::start`], with places such as `analysis.2.end`. Also for an analysis that would end
    /// before it starts, and for a gauge of a set that `solid` lacks.
    pub fn start(&self, solid: Solid) -> Result<Run> {
        for (index, entry) in self.entries.iter().enumerate() {
            let checked = entry.check(index == 0);
            checked.map_err(|error| self.locate_error(index, error))?;
        }
        Run::new(self.clone(), solid)
    }

    /// Makes `diagnostic` name the settings of the analysis with this index, if there are several.
    pub(super) fn locate(&self, index: usize, mut diagnostic: Diagnostic) -> Diagnostic {
        if self.entries.len() > 1 {
            let own = format!("analysis.{}.", index + 1);
            let Diagnostic {
                place, cause, cure, ..
            } = &mut diagnostic;
            for text in [place, cause, cure] {
                *text = text.replace("analysis.", &own);
            }
        }
        diagnostic
    }

    pub(super) fn locate_error(&self, index: usize, error: Error) -> Error {
        match error {
            Error::Input(diagnostic) => Error::Input(self.locate(index, diagnostic)),
            Error::Solver(diagnostic) => Error::Solver(self.locate(index, diagnostic)),
            other => other,
        }
    }
}
