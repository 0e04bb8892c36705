//! `[output]`.

use super::{Deck, Formula, Item, suggest};
use crate::{Error, Result};

const DEFAULT_FRAMES: usize = 20;

#[derive(Clone, Debug)]
pub(crate) struct OutputSettings {
    pub(crate) frames: usize,
    /// The factor on the displacement, if pictures show the deformed body.
    pub(crate) magnification: Option<f64>,
    /// What to plot, x first, once it is bound to the history's columns.
    pub(crate) curve: Option<[Formula; 2]>,
}

impl OutputSettings {
    pub(crate) fn read(deck: &Deck) -> Result<Self> {
        let table = deck.root().table("output")?;
        // The curve is read by `bind`. Until then, this counts its parameters as used.
        for item in table.optional("curve", two_items)?.iter().flatten() {
            let _ = Formula::read(item, deck.scope());
        }
        Ok(Self {
            frames: table.count("frames")?.unwrap_or(DEFAULT_FRAMES),
            magnification: match deck.root().has("equation") {
                true => None,
                false => table.optional("deformed", magnification)?.flatten(),
            },
            curve: None,
        })
    }

    /// Reads the curve. The very name of one of the `columns` means that, whatever else has the name.
    pub(crate) fn bind(&mut self, deck: &Deck, columns: &[String]) -> Result<()> {
        let axis = |item: &Item| {
            let text = item.text()?;
            let mut formula = match columns.iter().any(|column| column == text) {
                true => Formula::column(text, item.place()),
                false => Formula::read(item, deck.scope())?,
            };
            formula.bind(columns, deck.scope()).map(|()| formula)
        };
        if let Some([x, y]) = deck.root().table("output")?.optional("curve", two_items)? {
            self.curve = Some([axis(&x)?, axis(&y)?]);
        }
        Ok(())
    }
}

/// A flag, or a factor.
fn magnification(item: &Item) -> Result<Option<f64>> {
    match item.number() {
        Ok(0.0) => Ok(None),
        Ok(_) => item.positive().map(Some),
        Err(error) => item
            .flag()
            .map(|flag| flag.then_some(1.0))
            .map_err(|_| error),
    }
}

fn two_items<'a>(item: &Item<'a>) -> Result<[Item<'a>; 2]> {
    match &item.one_or_list()[..] {
        [x, y] => x.text().and(y.text()).map(|_| [x.clone(), y.clone()]),
        _ => Err(item.error(
            "a curve needs two columns of history.csv, or expressions of them",
            "write [\"punch.uy\", \"punch.fy\"], for example",
        )),
    }
}

/// Refuses a `name`, given at `place`, that is none of the history's `columns`.
pub(crate) fn check_column(place: &str, name: &str, columns: &[String]) -> Result<()> {
    let columns: Vec<&str> = columns.iter().map(String::as_str).collect();
    if columns.contains(&name) {
        return Ok(());
    }
    let cause = format!("the history has no column `{name}`");
    Err(Error::input(place, cause, suggest::one_of(name, &columns)))
}
