//! Expressions as the regions and fields of a solid.

use std::sync::{Arc, OnceLock};

use crate::{
    Error, Result,
    deck::{Expr, Item, Table, not_finite},
    geometry::{Field, Region, describe},
};

/// Makes regions and fields, and remembers where one of them first had no value: a region can only
/// answer yes or no.
#[derive(Clone, Debug)]
pub(super) struct Formulas {
    pub(super) dimension: usize,
    fault: Arc<OnceLock<(String, [f64; 3])>>,
}

impl Formulas {
    pub(super) fn new(dimension: usize) -> Self {
        Self {
            dimension,
            fault: Arc::default(),
        }
    }

    /// The test of position that `expr`, which stands at `place`, describes.
    pub(super) fn test(
        &self,
        expr: Expr,
        place: &str,
    ) -> Result<impl Fn([f64; 3]) -> bool + Send + Sync + 'static> {
        if expr.mentions_time() {
            return Err(Error::input(
                place,
                "a part of the body cannot change with t",
                "select all that is ever loaded, and switch the load itself with if(condition, a, b)",
            ));
        }
        let (fault, place) = (Arc::clone(&self.fault), place.to_owned());
        Ok(move |position| {
            let value = expr.at(position, 0.0);
            if value.is_nan() {
                fault.get_or_init(|| (place.clone(), position));
            }
            value.abs() > 0.0
        })
    }

    /// The table's `where`, which is everywhere by default.
    pub(super) fn region(&self, table: &Table) -> Result<Region> {
        let region = |item: &Item| Ok(Region::new(self.test(item.condition()?, item.place())?));
        Ok(table.optional("where", region)?.unwrap_or_default())
    }

    /// Refuses a condition that has given NaN so far.
    pub(super) fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |(place, position)| {
            let at = format!("at {}", describe(&position[..self.dimension]));
            Err(not_finite(place, f64::NAN, &at))
        })
    }
}

impl From<Expr> for Field {
    fn from(expr: Expr) -> Self {
        let values = expr.clone();
        Self::of_sites(
            expr.mentions_position(),
            expr.mentions_time(),
            move |site, t| values.at(site.position, t),
        )
        .add_corners(move |increments| expr.corners(increments))
    }
}

pub(super) fn field(expr: Expr) -> Field {
    expr.into()
}
