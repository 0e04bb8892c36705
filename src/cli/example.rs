//! `peristat example`.

use clap::Args;

use super::Context;
use crate::{
    Error, Result,
    deck::{Deck, Source, suggest},
};

/// The name and text of each deck in `problems/`, listed by `build.rs`.
const EXAMPLES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

#[derive(Args)]
pub(super) struct Arguments {
    /// The deck to print
    name: Option<String>,
}

pub(super) fn execute(arguments: &Arguments, context: &mut Context) -> Result<()> {
    if !context.flags.set.is_empty() || context.flags.output.is_some() {
        let cure = "save it with `> deck.toml`, and give --set and -o to `run`";
        return Err(Error::input("", "`example` only prints a deck", cure));
    }
    let names: Vec<&str> = EXAMPLES.iter().map(|example| example.0).collect();
    let Some(name) = &arguments.name else {
        let width = names.iter().map(|name| name.len()).max().unwrap_or(0);
        return EXAMPLES.iter().try_for_each(|(name, text)| {
            let deck = Deck::new(&Source::new(name, text))?;
            context
                .console
                .print(&format!("{name:width$}  {}", deck.title()))
        });
    };
    let stem = name.strip_suffix(".toml").unwrap_or(name);
    match EXAMPLES.iter().find(|e| e.0.eq_ignore_ascii_case(stem)) {
        Some((_, text)) => context.console.print(text.trim_end()),
        None => Err(Error::input(
            "",
            format!("there is no example `{name}`"),
            suggest::one_of(stem, &names),
        )),
    }
}
