//! `[analysis] exact` of a solid: the displacement that errors are measured from.

use crate::{
    Result,
    deck::{Deck, Expr, not_finite},
    geometry::{Points, describe},
};

/// An expression for each axis, or none.
pub(super) fn read(deck: &Deck, dimension: usize) -> Result<Vec<Expr>> {
    let root = deck.root();
    if root.has("exact") {
        let cure = "move it to [analysis]";
        return Err(root.error("exact", "`exact` cannot stand at the top level", cure));
    }
    let mut tables = super::analysis::tables(deck)?;
    let last = tables.pop();
    if let Some(earlier) = tables.iter().find(|table| table.has("exact")) {
        let cause = "errors are measured when the run ends";
        return Err(earlier.error("exact", cause, "move `exact` to the last analysis"));
    }
    let Some(item) = last.and_then(|table| table.get("exact")) else {
        return Ok(Vec::new());
    };
    let components = item.one_or_list();
    if components.len() != dimension {
        let count = components.len();
        return Err(item.error(
            format!("the body is in {dimension}D, but this displacement is in {count}D"),
            "give a list with one number or expression for each axis",
        ));
    }
    components.iter().map(|item| item.field()).collect()
}

/// Refuses a displacement that has no value at one of the `points` when the run ends.
pub(super) fn check(exact: &[Expr], points: &Points, end: f64) -> Result<()> {
    for (number, component) in (1..).zip(exact) {
        let mut values = points
            .positions()
            .iter()
            .map(|&x| (x, component.at(x, end)));
        if let Some((x, value)) = values.find(|(_, value)| !value.is_finite()) {
            let at = format!("at {}", describe(&x[..points.dimension()]));
            return Err(not_finite(&format!("analysis.exact.{number}"), value, &at));
        }
    }
    Ok(())
}
