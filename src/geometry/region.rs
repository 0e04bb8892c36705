//! Parts of a body, and quantities that vary over it.

use crate::corners::{Increments, PiecewiseLinear};
use crate::{Error, Result};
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
type Corners = dyn Fn(Increments) -> Vec<f64> + Send + Sync;

/// A number that may vary with the reference position and with t. A plain `f64` converts into one.
#[derive(Clone)]
pub struct Field {
    formula: Arc<Formula>,
    corners: Option<Arc<Corners>>,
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

    /// Linear in t between `rows` of t and a value, and level beyond them. The steps of a solid land
    /// on the rows at which it turns.
    ///
    /// ```
    /// let cycle = peristat::geometry::Field::table([[0.0, 0.0], [0.25, 100.0], [1.0, 0.0]])?;
    /// # Ok::<(), peristat::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Input`] unless there are two rows or more, all finite and with t rising.
    pub fn table(rows: impl IntoIterator<Item = [f64; 2]>) -> Result<Self> {
        let rows: Vec<_> = rows.into_iter().collect();
        let refuse = |cause: String| {
            let cure = "give two rows or more of finite numbers, with t rising";
            Err(Error::input("table", cause, cure))
        };
        let is_sound = |n: usize| {
            rows[n].iter().all(|x| x.is_finite()) && (n == 0 || rows[n - 1][0] < rows[n][0])
        };
        if let Some(n) = (0..rows.len()).find(|&n| !is_sound(n)) {
            return refuse(format!("row {} is {:?}", n + 1, rows[n]));
        } else if rows.len() < 2 {
            return refuse(format!("this has {} row(s)", rows.len()));
        }
        let table = Arc::new(PiecewiseLinear(rows));
        let values = Arc::clone(&table);
        Ok(
            Self::of_time(move |t| values.at(t)).add_corners(move |increments| {
                increments.needed(table.0.iter().map(|row| row[0]).collect(), |t| table.at(t))
            }),
        )
    }

    /// Makes the steps of a solid land on these values of t, such as those at which a function turns.
    /// An equation takes them as [`Schedule::corners`](crate::equation::transient::Schedule::corners).
    pub fn with_corners(self, times: impl IntoIterator<Item = f64>) -> Self {
        let times: Vec<f64> = times.into_iter().collect();
        self.add_corners(move |_| times.clone())
    }

    /// Adds the corners that `find` gives for the planned steps.
    pub(crate) fn add_corners(
        mut self,
        find: impl Fn(Increments) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        let earlier = self.corners.take();
        self.corners = Some(Arc::new(move |increments| {
            let earlier = earlier.iter().flat_map(|earlier| earlier(increments));
            increments.inside(earlier.chain(find(increments)).collect())
        }));
        self
    }

    /// The values of t between the planned steps at which it turns, in rising order.
    pub(crate) fn corners(&self, increments: Increments) -> Vec<f64> {
        (self.corners.as_ref()).map_or_else(Vec::new, |find| find(increments))
    }

    /// The same field, taken at the site that `moved` gives for each.
    pub(crate) fn taken_at(self, moved: impl Fn(&Site) -> Site + Send + Sync + 'static) -> Self {
        let formula = self.formula;
        Self {
            formula: Arc::new(move |site, t| formula(&moved(site), t)),
            ..self
        }
    }

    pub(crate) fn of_sites(
        varies_in_space: bool,
        varies_in_time: bool,
        value: impl Fn(&Site, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self {
            formula: Arc::new(value),
            corners: None,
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
