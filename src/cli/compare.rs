//! `peristat compare`.

use clap::Args;

use super::{DeckPath, Session, catch_interrupts};
use crate::{Result, study::compare::compare};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    deck: DeckPath,
    /// The methods to run; the last is the reference
    #[arg(long, value_delimiter = ',', default_value = "adaptive,relaxation")]
    methods: Vec<String>,
}

pub(super) fn execute(arguments: &Arguments, session: &mut Session) -> Result<()> {
    catch_interrupts();
    let source = session.source(&arguments.deck)?;
    let folder = session.folder(&source)?;
    let methods = arguments.methods.iter();
    let methods: Vec<String> = methods.map(|m| m.trim().to_lowercase()).collect();
    let comparison = compare(&source, &methods, &folder, &mut session.console)?;
    session.console.print_table(&comparison.table)?;
    comparison.failure.map_or(Ok(()), Err)
}
