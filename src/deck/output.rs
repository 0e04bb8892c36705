//! `[output]`.

use super::{Deck, Formula, Item, Table, suggest};
use crate::{
    Error, Result,
    text::{Choice, Input, Request},
};

const DEFAULT_FRAMES: usize = 20;

#[derive(Clone, Debug)]
pub(crate) struct OutputSettings {
    pub(crate) frames: usize,
    /// The factor on the displacement, if pictures show the deformed body.
    pub(crate) magnification: Option<f64>,
    /// What to plot, x first, once it is bound to the history's columns.
    pub(crate) curve: Option<[Formula; 2]>,
    pub(crate) exodus: bool,
    pub(crate) measured: Vec<Measured>,
}

/// A measured curve or band, to be drawn behind the computed one.
#[derive(Clone, Debug)]
pub(crate) struct Measured {
    pub(crate) label: String,
    pub(crate) request: Request,
}

impl OutputSettings {
    pub(crate) fn read(deck: &Deck) -> Result<Self> {
        let table = deck.root().table("output")?;
        // The curve is read by `bind`. Until then, this counts its parameters as used.
        for item in table.optional("curve", two_items)?.iter().flatten() {
            let _ = Formula::read(item, deck.scope());
        }
        let measured: Vec<_> = table
            .tables("measured")?
            .iter()
            .map(measured)
            .collect::<Result<_>>()?;
        let files = measured.iter().map(|own| Input::new(&own.request.file, []));
        deck.data_files.get_or_init(|| files.collect());
        Ok(Self {
            measured,
            exodus: table.flag("exodus")?.unwrap_or(false),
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

fn measured(table: &Table) -> Result<Measured> {
    let item = table.require("file")?;
    let file = table.deck().source().beside(item.text()?);
    if !file.exists() {
        let cause = format!("there is no file {}", file.display());
        return Err(item.error(cause, "give its path from the deck's folder"));
    }
    let heading = |item: &Item| {
        item.text()
            .map(String::from)
            .or_else(|_| Ok(item.count()?.to_string()))
    };
    let choice = |axis: &str, most: usize| {
        let key = format!("{axis}_column");
        let columns = table
            .get(&key)
            .map_or(Vec::new(), |item| item.one_or_list());
        if columns.len() > most {
            let cure = "give one column; for a band, y_column has two";
            return Err(table.error(&key, "these are too many columns", cure));
        }
        Ok(Choice {
            columns: columns.iter().map(heading).collect::<Result<_>>()?,
            place: table.place(&key),
            scale: table.number(&format!("{axis}_scale"))?.unwrap_or(1.0),
        })
    };
    Ok(Measured {
        label: table
            .optional("label", Item::text)?
            .unwrap_or("measured")
            .to_owned(),
        request: Request {
            sheet: table.optional("sheet", Item::text)?.map(String::from),
            axes: [choice("x", 1)?, choice("y", 2)?],
            file,
        },
    })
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
