//! `peristat fit`.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::{Context, DeckPath, catch_interrupts, console::rounded};
use crate::{
    Error, Result,
    deck::{self, Deck, Source},
    output::Writes,
    study::fit::{Bounds, FILES, Fit, Specimen},
    text::{Choice, Input, Request},
};

const RUNS_PER_PARAMETER: usize = 150;

#[derive(Args)]
pub(super) struct Arguments {
    /// The deck, or one for each specimen
    #[arg(value_name = "DECK", required = true, value_hint = ValueHint::FilePath)]
    decks: Vec<PathBuf>,
    /// A measured curve, as a table or a workbook; repeatable [default: the deck's output.measured]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    data: Vec<PathBuf>,
    /// A setting with a value for each specimen; repeatable
    #[arg(long, value_name = "KEY=A,B,...")]
    each: Vec<String>,
    /// A parameter to adjust, with its bounds; repeatable
    #[arg(long, value_name = "NAME=LOW..HIGH", required = true)]
    vary: Vec<String>,
    /// The column of history.csv that is x [default: that of the load curve]
    #[arg(long, value_name = "SET.uy", requires = "y")]
    x: Option<String>,
    /// The column of history.csv that is y
    #[arg(long, value_name = "SET.fy", requires = "x")]
    y: Option<String>,
    /// The data's column for x, by its heading or its number from 1 [default: by the headings]
    #[arg(long, value_name = "COLUMN", requires = "data")]
    x_column: Option<String>,
    /// The data's column for y
    #[arg(long, value_name = "COLUMN", requires = "data")]
    y_column: Option<String>,
    /// The sheet of a workbook, or one for each curve [default: that with the most numbers]
    #[arg(long, value_name = "NAME", requires = "data")]
    sheet: Vec<String>,
    /// Multiplies the data's x, such as 1e-3 for mm to m
    #[arg(
        long,
        value_name = "FACTOR",
        default_value_t = 1.0,
        allow_hyphen_values = true,
        requires = "data"
    )]
    x_scale: f64,
    /// Multiplies the data's y, such as 1e3 for kN to N
    #[arg(
        long,
        value_name = "FACTOR",
        default_value_t = 1.0,
        allow_hyphen_values = true,
        requires = "data"
    )]
    y_scale: f64,
    /// Give up after this many runs of each specimen [default: 150 for each parameter]
    #[arg(long, value_name = "N")]
    max_runs: Option<usize>,
}

pub(super) fn execute(arguments: &Arguments, context: &mut Context) -> Result<()> {
    catch_interrupts();
    let sources = sources(arguments, context)?;
    let (mut decks, mut inputs) = (
        Vec::new(),
        Vec::from_iter(arguments.data.iter().map(|file| Input::new(file, []))),
    );
    for (_, source) in &sources {
        context.console.quote_from(source);
        decks.push(Deck::new(source)?);
        inputs.extend(deck::inputs(source)?);
    }
    let parameters = Bounds::parse_all(&arguments.vary, &decks)?;
    let mut specimens = Vec::new();
    for ((name, source), requests) in sources
        .iter()
        .cloned()
        .zip(requests(arguments, sources.len())?)
    {
        context.console.quote_from(&source);
        let columns = arguments.x.clone().zip(arguments.y.clone()).map(Into::into);
        specimens.push(Specimen::new(
            name,
            source,
            columns,
            requests,
            &parameters,
            &mut context.console,
        )?);
    }
    if sources.len() > 1 {
        context.console.quote_from_none();
    }
    let fit = Fit {
        max_runs: (arguments.max_runs).unwrap_or(RUNS_PER_PARAMETER * parameters.len()),
        specimens,
        parameters,
    };
    let folder = context.folder(&sources[0].1, Writes::RunAnd(&FILES), &inputs)?;
    let fitted = fit.run(&folder, &inputs, &mut context.console)?;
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
    facts.extend(fitted.curves.iter().map(|curve| match fitted.curves.len() {
        1 => ("data".into(), curve.data.clone()),
        _ => (
            "data".into(),
            format!("{}; misfit {}", curve.data, rounded(curve.misfit)),
        ),
    }));
    let verdict = if fitted.converged {
        "fitted"
    } else {
        "the best so far"
    };
    (context.console).print_facts(&format!("{}: {verdict}", decks[0].title()), &facts)?;
    match fitted.converged {
        true => Ok(()),
        false => Err(Error::solver(
            format!("the search had not settled after {} runs", fitted.runs),
            "raise --max-runs, or narrow the ranges around these values",
        )),
    }
}

/// The name and the deck of each specimen.
fn sources(arguments: &Arguments, context: &mut Context) -> Result<Vec<(String, Source)>> {
    let mut lists = Vec::new();
    for text in &arguments.each {
        let Some((key, values)) = text.split_once('=') else {
            let cure = "write a value for each specimen, such as depth=0.05,0.1";
            return Err(Error::input(
                format!("--each {text}"),
                "this is not of the form KEY=A,B",
                cure,
            ));
        };
        lists.push(Vec::from_iter(
            values
                .split(',')
                .map(|value| format!("{key}={}", value.trim())),
        ));
    }
    let count = lists
        .iter()
        .map(Vec::len)
        .fold(arguments.decks.len(), usize::max);
    let decks = arguments.decks.len();
    if lists.iter().any(|list| list.len() != count) || ![1, count].contains(&decks) {
        let cause = format!("there are {count} specimens, but not as many decks or values");
        return Err(Error::input(
            "--each",
            cause,
            "give each key a value for every specimen",
        ));
    }
    let specimen = |n: usize| {
        let deck = arguments.decks[n % decks].clone();
        let source = context.source(&DeckPath { deck })?;
        let settings: Vec<&str> = lists.iter().map(|list| list[n].as_str()).collect();
        let name = [&[source.stem()], &settings[..]].concat().join(" ");
        Ok((name, source.with(settings)))
    };
    (0..count).map(specimen).collect()
}

/// The curves of each of so many `specimens`. A single one takes all.
fn requests(arguments: &Arguments, specimens: usize) -> Result<Vec<Vec<Request>>> {
    let (files, sheets) = (&arguments.data, &arguments.sheet);
    let count = files.len().max(sheets.len());
    if ![1, count].contains(&files.len()) || ![0, 1, count].contains(&sheets.len()) {
        let cause = format!(
            "there are {} files and {} sheets",
            files.len(),
            sheets.len()
        );
        return Err(Error::input(
            "--sheet",
            cause,
            "give one sheet, one file, or as many of each",
        ));
    }
    let choice = |axis: &str, column: &Option<String>, scale: f64| Choice {
        place: format!("--{axis}-column"),
        columns: Vec::from_iter(column.clone()),
        scale,
    };
    let request = |n: usize| Request {
        file: files[n % files.len()].clone(),
        sheet: sheets.get(n).or(sheets.first()).cloned(),
        axes: [
            choice("x", &arguments.x_column, arguments.x_scale),
            choice("y", &arguments.y_column, arguments.y_scale),
        ],
    };
    match (specimens, count) {
        (_, 0) => Ok(vec![Vec::new(); specimens]),
        (1, _) => Ok(vec![(0..count).map(request).collect()]),
        _ if count == specimens => Ok((0..count).map(|n| vec![request(n)]).collect()),
        _ => {
            let cause = format!("there are {specimens} specimens, and {count} curves");
            Err(Error::input(
                "--data",
                cause,
                "give a curve for each, in their order",
            ))
        }
    }
}
