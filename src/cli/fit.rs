//! `peristat fit`.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::{Context, DeckPath, catch_interrupts, console::rounded};
use crate::{
    Error, Result,
    deck::{self, Deck, suggest},
    output::Writes,
    simulation::Trace,
    study::fit::{Bounds, FILES, Fit},
    text::{Input, Table},
};

const RUNS_PER_PARAMETER: usize = 150;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    deck: DeckPath,
    /// The measured curve: a table whose first two columns of numbers are x and y
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    data: PathBuf,
    /// A parameter to adjust, with its bounds; repeatable
    #[arg(long, value_name = "NAME=LOW..HIGH", required = true)]
    vary: Vec<String>,
    /// The column of history.csv that is x [default: that of the load curve]
    #[arg(long, value_name = "SET.uy", requires = "y")]
    x: Option<String>,
    /// The column of history.csv that is y
    #[arg(long, value_name = "SET.fy", requires = "x")]
    y: Option<String>,
    /// The data's column for x, by its heading or its number from 1
    #[arg(long, value_name = "COLUMN")]
    x_column: Option<String>,
    /// The data's column for y
    #[arg(long, value_name = "COLUMN")]
    y_column: Option<String>,
    /// Multiplies the data's x, such as 1e-3 for mm to m
    #[arg(
        long,
        value_name = "FACTOR",
        default_value_t = 1.0,
        allow_hyphen_values = true
    )]
    x_scale: f64,
    /// Multiplies the data's y, such as 1e3 for kN to N
    #[arg(
        long,
        value_name = "FACTOR",
        default_value_t = 1.0,
        allow_hyphen_values = true
    )]
    y_scale: f64,
    /// Give up after this many runs [default: 150 for each parameter]
    #[arg(long, value_name = "N")]
    max_runs: Option<usize>,
}

pub(super) fn execute(arguments: &Arguments, context: &mut Context) -> Result<()> {
    catch_interrupts();
    let source = context.source(&arguments.deck)?;
    let deck = Deck::new(&source)?;
    let parameters = Bounds::parse_all(&arguments.vary, &deck)?;
    let fit = Fit {
        data: data(arguments)?,
        columns: arguments.x.clone().zip(arguments.y.clone()).map(Into::into),
        max_runs: (arguments.max_runs).unwrap_or(RUNS_PER_PARAMETER * parameters.len()),
        source: source.clone(),
        parameters,
    };
    let mut inputs = deck::inputs(&source)?;
    inputs.push(Input::new(&arguments.data, []));
    let folder = context.folder(&source, Writes::RunAnd(&FILES), &inputs)?;
    let fitted = fit.run(&folder, &mut context.console)?;
    let values = fitted.parameters.iter();
    let mut facts: Vec<_> = values
        .filter_map(|(name, value)| Some((name.clone(), rounded(value.as_f64()?))))
        .collect();
    facts.extend([
        ("misfit".into(), rounded(fitted.misfit)),
        ("runs".into(), fitted.runs.to_string()),
        (
            "plot".into(),
            folder.path().join("fit.svg").display().to_string(),
        ),
    ]);
    let verdict = if fitted.converged {
        "fitted"
    } else {
        "the best so far"
    };
    (context.console).print_facts(&format!("{}: {verdict}", deck.title()), &facts)?;
    match fitted.converged {
        true => Ok(()),
        false => Err(Error::solver(
            format!("the search had not settled after {} runs", fitted.runs),
            "raise --max-runs, or narrow the ranges around these values",
        )),
    }
}

/// The measured curve, in the deck's units.
fn data(arguments: &Arguments) -> Result<Trace> {
    let table = Table::read(&arguments.data)?;
    let file = arguments.data.display().to_string();
    let named = [
        find(&table, "--x-column", arguments.x_column.as_deref())?,
        find(&table, "--y-column", arguments.y_column.as_deref())?,
    ];
    let mut others = table.numeric_columns();
    others.retain(|column| !named.contains(&Some(*column)));
    let mut others = others.into_iter();
    let [Some(x), Some(y)] = named.map(|column| column.or_else(|| others.next())) else {
        let cause = "there are fewer than two columns of numbers";
        return Err(Error::input(file, cause, "give x and y side by side"));
    };
    let scaled = |column: usize, scale: f64| {
        let values: Vec<f64> = table.numbers(column)?.iter().map(|v| v * scale).collect();
        if values.iter().all(|v| v.is_finite()) && values.iter().any(|&v| v != 0.0) {
            return Ok(values);
        }
        let cause = format!(
            "{} times {scale} is all zero, or not finite",
            table.heading(column)
        );
        Err(Error::input(&file, cause, "choose another column or scale"))
    };
    Ok(Trace {
        labels: [x, y].map(|column| table.heading(column)),
        x: scaled(x, arguments.x_scale)?,
        y: scaled(y, arguments.y_scale)?,
    })
}

/// The column that a flag names by its heading or its number.
fn find(table: &Table, flag: &str, name: Option<&str>) -> Result<Option<usize>> {
    let Some(name) = name else {
        return Ok(None);
    };
    let number = name
        .parse::<usize>()
        .ok()
        .filter(|n| (1..=table.width()).contains(n));
    let column = table.find(&[name]).or(number.map(|n| n - 1));
    column.map(Some).ok_or_else(|| {
        let headings: Vec<String> = (0..table.width()).map(|c| table.heading(c)).collect();
        let headings: Vec<&str> = headings.iter().map(|h| h.trim_matches('`')).collect();
        let cause = format!("the data have no column `{name}`");
        Error::input(flag, cause, suggest::one_of(name, &headings))
    })
}
