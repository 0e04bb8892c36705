//! Conditions that a program gives as a flag for each point, in place of an expression.

use std::sync::Arc;

use super::{Deck, Source, equation, solid};
use crate::{
    Error, Result,
    geometry::{CellList, Points},
};

/// Points that masks may be given over, and the search for the nearest of them.
struct Reference {
    count: usize,
    cells: Arc<CellList>,
}

impl Reference {
    fn new(points: Points) -> Self {
        let (count, [low, high]) = (points.len(), points.bounds());
        let length = (0..3)
            .map(|a| high[a] - low[a])
            .fold(f64::MIN_POSITIVE, f64::max);
        let spacing = length / (count as f64).powf(1.0 / points.dimension() as f64);
        let cells = Arc::new(CellList::of_positions(points.positions, spacing));
        Self { count, cells }
    }
}

/// The points of a deck's domain, found without building its model.
pub(crate) fn points(source: &Source) -> Result<Points> {
    points_with(source, before_keep(source)?.as_slice())
}

/// Makes the deck's masks known to its expressions: a position is in one if the nearest point is.
pub(super) fn define(deck: &Deck) -> Result<()> {
    let source = deck.source();
    if source.masks.is_empty() {
        return Ok(());
    }
    let mut references = Vec::from_iter(before_keep(source)?);
    references.push(Reference::new(points_with(source, &references)?));
    let is_over_points = |flags: &[bool]| references.iter().any(|own| own.count == flags.len());
    if let Some((name, flags)) = source.masks.iter().find(|mask| !is_over_points(&mask.1)) {
        let counts: Vec<_> = references
            .iter()
            .rev()
            .map(|own| own.count.to_string())
            .collect();
        return Err(Error::input(
            deck.place_of(name).unwrap_or_else(|| name.clone()),
            format!(
                "this mask has {} flags, but there are {} points",
                flags.len(),
                counts.join(", or before `keep` ")
            ),
            "give a flag for each of the deck's points, in their order",
        ));
    }
    define_over(deck, &references);
    Ok(())
}

/// The points that `keep` chooses from, if a mask may be what it chooses by.
fn before_keep(source: &Source) -> Result<Option<Reference>> {
    if source.masks.is_empty() || !Deck::new(source)?.root().table("domain")?.has("keep") {
        return Ok(None);
    }
    let all = points_with(&source.with(["domain.keep=true"]), &[])?;
    Ok(Some(Reference::new(all)))
}

fn points_with(source: &Source, references: &[Reference]) -> Result<Points> {
    let deck = Deck::new(source)?;
    define_over(&deck, references);
    match deck.root().has("equation") {
        true => equation::points(&deck),
        false => solid::points(&deck),
    }
}

/// A mask that is over none of the `references` holds everywhere.
fn define_over(deck: &Deck, references: &[Reference]) {
    let masks = deck.source().masks.iter().cloned().map(|(name, flags)| {
        let reference = references.iter().find(|own| own.count == flags.len());
        let cells = reference.map(|own| Arc::clone(&own.cells));
        let holds = move |x| {
            let nearest = cells.as_ref().and_then(|cells| cells.nearest(x));
            nearest.is_none_or(|point| flags[point])
        };
        (name, holds)
    });
    deck.scope().define_masks(masks);
}
