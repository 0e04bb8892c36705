//! Parts of a body, and quantities that vary over it.

use std::{fmt, sync::Arc};

/// A point of a body, as regions and fields see it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    /// The point's place in the cloud as it was given, or its cell's place in the lattice's box.
    pub index: usize,
    pub position: [f64; 3],
}

/// A part of a body. Any test on the reference position `[x, y, z]` converts into one.
#[derive(Clone, Default)]
pub struct Region(Option<Arc<Test>>);

type Test = dyn Fn(&Site) -> bool + Send + Sync;

impl Region {
    /// The whole body.
    pub fn everywhere() -> Self {
        Self(None)
    }

    /// The points whose reference position passes `test`.
    pub fn new(test: impl Fn([f64; 3]) -> bool + Send + Sync + 'static) -> Self {
        Self::of_sites(move |site| test(site.position))
    }

    pub(crate) fn of_sites(test: impl Fn(&Site) -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(test)))
    }

    pub(crate) fn contains(&self, site: &Site) -> bool {
        self.0.as_ref().is_none_or(|test| test(site))
    }
}

impl<F: Fn([f64; 3]) -> bool + Send + Sync + 'static> From<F> for Region {
    fn from(test: F) -> Self {
        Self::new(test)
    }
}

impl fmt::Debug for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() {
            "Region(..)"
        } else {
            "Region(everywhere)"
        })
    }
}

type Formula = dyn Fn(&Site, f64) -> f64 + Send + Sync;

/// A number that may vary with the reference position and with t. A plain `f64` converts into one.
#[derive(Clone)]
pub struct Field {
    formula: Arc<Formula>,
    /// Knowing what a field does not depend on saves evaluating it on every point in every step.
    pub(crate) varies_in_space: bool,
    pub(crate) varies_in_time: bool,
}

impl Field {
    /// Any function of the reference position and t.
    pub fn new(value: impl Fn([f64; 3], f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::of_sites(true, true, move |site, t| value(site.position, t))
    }

    /// The same everywhere, and a function of t.
    pub fn of_time(value: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::of_sites(false, true, move |_, t| value(t))
    }

    /// `rate` times t.
    pub fn ramp(rate: f64) -> Self {
        Self::of_time(move |t| rate * t)
    }

    pub(crate) fn of_sites(
        varies_in_space: bool,
        varies_in_time: bool,
        value: impl Fn(&Site, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self {
            formula: Arc::new(value),
            varies_in_space,
            varies_in_time,
        }
    }

    pub(crate) fn at(&self, site: &Site, t: f64) -> f64 {
        (self.formula)(site, t)
    }
}

impl From<f64> for Field {
    fn from(value: f64) -> Self {
        Self::of_sites(false, false, move |_, _| value)
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Field(..)")
    }
}
