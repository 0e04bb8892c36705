//! Decks with an `[equation]`.

mod boundary;
mod coefficients;
mod conservation;
mod data;
mod domain;
mod eikonal;
mod flow;
pub(super) mod frame;
mod heat;
mod linear;
mod particles;
mod richards;
mod steady;
mod transport;

use super::Deck;
use crate::Result;
use crate::geometry::Points;
use crate::simulation::Simulation;

type Reader = fn(&Deck) -> Result<Box<dyn Simulation>>;

/// So many of the kinds, which come first, are static and linear in their derivatives.
const STATIC_KINDS: usize = 2;
const KINDS: &[(&str, Reader)] = &[
    ("poisson", |deck| steady::read(deck, linear::Kind::Poisson)),
    ("navier", |deck| steady::read(deck, linear::Kind::Navier)),
    ("heat", heat::read),
    ("transport", transport::read),
    ("richards", richards::read),
    ("flow", flow::read),
    ("particles", particles::read),
    ("conservation-law", conservation::read),
    ("eikonal", eikonal::read),
];

pub(super) fn read(deck: &Deck) -> Result<Box<dyn Simulation>> {
    let root = deck.root();
    if root.has("material") {
        let cause = "a deck is either a solid or an equation, and this has both";
        return Err(root.error("material", cause, "remove [[material]] or [equation]"));
    }
    if root.has("gas") {
        let cure = "remove it; a gas by itself is kind = \"conservation-law\" with law = \"euler\"";
        return Err(root.error("gas", "[gas] loads a solid, and this deck has none", cure));
    }
    let kind = root.table("equation")?.require("kind")?;
    let reader = kind.choice(KINDS)?;
    let analysis = root.table("analysis")?;
    if analysis.has("modes") && kind.choice(&KINDS[..STATIC_KINDS]).is_err() {
        let cure = "use kind = \"poisson\", whose modes are those of heat, or \"navier\"";
        return Err(analysis.error("modes", "this kind of equation has no modes", cure));
    }
    reader(deck)
}

/// The nodes, before any method is built on them; for particles, the cells that a phase may fill.
pub(super) fn points(deck: &Deck) -> Result<Points> {
    let (domain, kind) = (
        domain::Domain::read(deck)?,
        deck.root().table("equation")?.get("kind"),
    );
    match kind.is_some_and(|kind| kind.choice(&[("particles", ())]).is_ok()) {
        true => Ok(domain.whole_box()?.cell_centres()),
        false => Ok(domain.nodes()?.points),
    }
}
