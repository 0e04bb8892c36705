//! Materials and damage laws whose numbers may depend on position.

use std::{fmt, sync::Arc};

type Formula<T> = dyn Fn([f64; 3]) -> T + Send + Sync;

/// One value for all points, or one for each.
#[derive(Clone)]
pub(crate) struct Graded<T> {
    /// The value; or if that varies, one that tells its kind and whose numbers mean nothing.
    pub sample: T,
    formula: Option<Arc<Formula<T>>>,
}

impl<T: Clone> Graded<T> {
    pub(crate) fn uniform(value: T) -> Self {
        Self {
            sample: value,
            formula: None,
        }
    }

    pub(crate) fn new(formula: impl Fn([f64; 3]) -> T + Send + Sync + 'static) -> Self {
        Self {
            sample: formula([0.0; 3]),
            formula: Some(Arc::new(formula)),
        }
    }

    pub(crate) fn varies(&self) -> bool {
        self.formula.is_some()
    }

    pub(crate) fn at(&self, position: [f64; 3]) -> T {
        match &self.formula {
            Some(formula) => formula(position),
            None => self.sample.clone(),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Graded<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sample.fmt(f)
    }
}
