//! Points and boxes in the space of a solid.

use super::Item;
use crate::Result;

/// The low and the high corner of a box.
pub(super) fn corners(item: &Item, dimension: usize) -> Result<[[f64; 3]; 2]> {
    let [low, high] = &item.list()?[..] else {
        return Err(item.error(
            "a box is its low corner and its high one",
            "write it as the domain's is written, such as [[0, 0], [0.1, 0.05]]",
        ));
    };
    Ok([point(low, dimension)?, point(high, dimension)?])
}

pub(super) fn point(item: &Item, dimension: usize) -> Result<[f64; 3]> {
    let numbers = item.numbers()?;
    if numbers.len() != dimension {
        let cause = format!(
            "this has {} coordinates in a body in {dimension}D",
            numbers.len()
        );
        return Err(item.error(cause, format!("give {dimension}")));
    }
    Ok(std::array::from_fn(|a| {
        numbers.get(a).copied().unwrap_or(0.0)
    }))
}
