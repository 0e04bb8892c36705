//! Decks with an `[equation]`.

mod boundary;
mod data;
mod domain;
mod linear;
mod steady;

use super::Deck;
use crate::Result;
use crate::run::Simulation;

type Reader = fn(&Deck) -> Result<Box<dyn Simulation>>;

const KINDS: &[(&str, Reader)] = &[
    ("poisson", |deck| steady::read(deck, linear::Kind::Poisson)),
    ("navier", |deck| steady::read(deck, linear::Kind::Navier)),
];

pub(super) fn read(deck: &Deck) -> Result<Box<dyn Simulation>> {
    let root = deck.root();
    if root.has("material") {
        let cause = "a deck is either a solid or an equation, and this has both";
        return Err(root.error("material", cause, "remove [[material]] or [equation]"));
    }
    root.table("equation")?.require("kind")?.choice(KINDS)?(deck)
}
