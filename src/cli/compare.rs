//! `peristat compare`.

use clap::Args;

use super::{Context, DeckPath, catch_interrupts};
use crate::{
    Result, deck,
    output::Writes,
    study::compare::{FILES, compare},
};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    deck: DeckPath,
    /// The methods to run; the last is the reference
    #[arg(long, value_delimiter = ',', default_value = "adaptive,relaxation")]
    methods: Vec<String>,
}

pub(super) fn execute(arguments: &Arguments, context: &mut Context) -> Result<()> {
    catch_interrupts();
    let source = context.source(&arguments.deck)?;
    let folder = context.folder(&source, Writes::Only(&FILES), &deck::inputs(&source)?)?;
    let methods = arguments.methods.iter();
    let methods: Vec<String> = methods.map(|m| m.trim().to_lowercase()).collect();
    let comparison = compare(&source, &methods, &folder, &mut context.console)?;
    context.console.print_table(&comparison.table)?;
    comparison.failure.map_or(Ok(()), Err)
}
