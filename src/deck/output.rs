//! `[output]`.

use super::{Deck, Item, suggest};
use crate::{Error, Result};

const DEFAULT_FRAMES: usize = 20;

#[derive(Clone, Debug)]
pub(crate) struct OutputSettings {
    pub(crate) frames: usize,
    /// The columns of the history to plot, x first.
    pub(crate) curve: Option<[String; 2]>,
}

impl OutputSettings {
    pub(crate) fn read(deck: &Deck) -> Result<Self> {
        let table = deck.root().table("output")?;
        Ok(Self {
            frames: table.count("frames")?.unwrap_or(DEFAULT_FRAMES),
            curve: table.optional("curve", two_columns)?,
        })
    }

    pub(crate) fn check_columns(&self, columns: &[String]) -> Result<()> {
        let mut names = self.curve.iter().flatten();
        names.try_for_each(|name| check_column("output.curve", name, columns))
    }
}

fn two_columns(item: &Item) -> Result<[String; 2]> {
    match &item.one_or_list()[..] {
        [x, y] => Ok([x.text()?.to_owned(), y.text()?.to_owned()]),
        _ => Err(item.error(
            "a curve needs two columns of history.csv",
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
