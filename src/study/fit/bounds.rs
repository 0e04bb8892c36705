//! The parameters of a fit, and their coordinates in the search.

use crate::{
    Error, Result,
    deck::{Deck, suggest},
};

/// Within this fraction of its range, a value is at a bound.
const AT_BOUND: f64 = 0.005;

/// A parameter to adjust, and its bounds.
#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    pub(super) name: String,
    low: f64,
    high: f64,
    /// What the first deck that has it gives it, if that is within the bounds.
    own: Option<f64>,
}

impl Bounds {
    pub(crate) fn parse_all(texts: &[String], decks: &[Deck]) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for text in texts {
            let bounds = Self::parse(text, decks)?;
            if all.iter().any(|other| other.name == bounds.name) {
                let cause = format!("`{}` is varied twice", bounds.name);
                return Err(Error::input("--vary", cause, "give it one range"));
            }
            all.push(bounds);
        }
        Ok(all)
    }

    /// Reads `NAME=LOW..HIGH`, where each bound may be an expression.
    fn parse(text: &str, decks: &[Deck]) -> Result<Self> {
        let place = format!("--vary {text}");
        let form = "write NAME=LOW..HIGH with LOW below HIGH, such as toughness=20..200";
        let malformed = || Error::input(&place, "this is not a parameter with a range", form);
        let (name, range) = text.split_once('=').ok_or_else(malformed)?;
        let (name, (low, high)) = (name.trim(), range.split_once("..").ok_or_else(malformed)?);
        let Some(deck) = decks.iter().find(|deck| has(deck, name)) else {
            let names: Vec<&str> = decks
                .iter()
                .flat_map(|deck| deck.scope().parameters())
                .collect();
            let cause = format!("the deck has no parameter `{name}`");
            return Err(Error::input(place, cause, suggest::one_of(name, &names)));
        };
        let number = |text: &str| {
            let value = deck.scope().compile(text, &place, &[])?.as_constant();
            value
                .filter(|value| value.is_finite())
                .ok_or_else(malformed)
        };
        let (low, high) = (number(low)?, number(high)?);
        let own = number(name).ok().filter(|own| (low..=high).contains(own));
        let name = name.to_owned();
        (low < high)
            .then_some(Self {
                name,
                low,
                high,
                own,
            })
            .ok_or_else(malformed)
    }

    pub(super) fn is_in(&self, deck: &Deck) -> bool {
        has(deck, &self.name)
    }

    /// Its coordinate runs from 0 to this. A positive range is divided by ratio, as suits moduli and
    /// energies: unless it is narrow, a unit is then a factor of e.
    pub(super) fn span(&self) -> f64 {
        match self.low > 0.0 {
            true => (self.high.ln() - self.low.ln()).max(1.0),
            false => 1.0,
        }
    }

    /// The coordinate of the deck's own value, or else the middle.
    pub(super) fn start(&self) -> f64 {
        let fraction = match self.own {
            Some(own) if self.low > 0.0 => (own / self.low).log(self.high / self.low),
            Some(own) => (own - self.low) / (self.high - self.low),
            None => 0.5,
        };
        fraction * self.span()
    }

    /// The value at a coordinate, to the digits that a run is given.
    pub(super) fn value(&self, coordinate: f64) -> f64 {
        let fraction = coordinate / self.span();
        let value = match self.low > 0.0 {
            true => self.low * (self.high / self.low).powf(fraction),
            false => self.low + fraction * (self.high - self.low),
        };
        let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
        rounded.clamp(self.low, self.high)
    }

    pub(super) fn setting(&self, coordinate: f64) -> String {
        format!("{}={:e}", self.name, self.value(coordinate))
    }

    pub(super) fn is_at_bound(&self, coordinate: f64) -> bool {
        !(AT_BOUND..1.0 - AT_BOUND).contains(&(coordinate / self.span()))
    }
}

/// A dotted name is a setting, which every deck is given.
fn has(deck: &Deck, name: &str) -> bool {
    name.contains('.') || deck.scope().parameters().any(|own| own == name)
}
