//! `[gas]`, which loads a solid.

mod grid;
mod particles;

use super::{Deck, Table};
use crate::Result;
use crate::equation::gas::Gas;

type Reader = fn(&Deck, &Table, usize) -> Result<Gas>;

const KINDS: &[(&str, Reader)] = &[
    ("grid", |_, table, dimension| {
        grid::read(table, dimension).map(Gas::from)
    }),
    ("particles", |_, table, dimension| {
        particles::read(table, dimension).map(Gas::from)
    }),
];

/// The gas beside a solid of this `dimension`, if the deck has one.
pub(super) fn read(deck: &Deck, dimension: usize) -> Result<Option<Gas>> {
    let Some(item) = deck.root().get("gas") else {
        return Ok(None);
    };
    let table = item.table()?;
    let reader = table.require("kind")?.choice(KINDS)?;
    reader(deck, &table, dimension).map(Some)
}
