//! `peristat validate`.

use std::{fs, path::PathBuf};

use clap::Args;

use super::{Context, DeckPath, catch_interrupts, console::rounded};
use crate::{
    Error, Result,
    deck::Source,
    output::{Cell, Table},
    run::Monitor,
    study::validate::{Case, Expected, Finding, validate},
};

const COLUMNS: [&str; 5] = ["quantity", "expected", "obtained", "verdict", "source"];
const PREFACE: &str = "# Validation\n\n\
    Each section is a file of `validation/`, which holds the deck and the expected values. This page is the\n\
    output of `peristat validate --all --markdown`. A result marked \"reported\" has no tolerance: it is shown\n\
    as it comes out. The [deck reference](deck.md#expected-results) says how to write such a file.";

#[derive(Args)]
pub(super) struct Arguments {
    /// Decks with [[expect]] entries, or folders of them
    #[arg(default_value = "validation")]
    paths: Vec<PathBuf>,
    /// Run the cases marked as slow too
    #[arg(long)]
    all: bool,
    /// Print a Markdown page
    #[arg(long)]
    markdown: bool,
}

pub(super) fn execute(arguments: &Arguments, context: &mut Context) -> Result<()> {
    catch_interrupts();
    let files = files(&arguments.paths)?;
    if arguments.markdown {
        context.console.print(PREFACE)?;
    }
    let (mut verdicts, mut skipped) = (Vec::new(), 0);
    for deck in files {
        let name = deck.file_name().unwrap_or_default().display().to_string();
        let file = context.source(&DeckPath { deck })?;
        let settings = &context.flags.set;
        let case = validate(&file, arguments.all, |path| {
            Ok(Source::read(path)?.with(settings))
        })?;
        case.failures
            .iter()
            .for_each(|failure| context.console.error(failure));
        verdicts.extend(
            case.findings
                .iter()
                .filter_map(|f| f.expected.verdict(f.obtained)),
        );
        skipped += case.skipped;
        if !case.findings.is_empty() {
            print(&case, &name, arguments.markdown, context)?;
        }
    }
    let (total, failed) = (verdicts.len(), verdicts.iter().filter(|&&v| !v).count());
    context
        .console
        .print(&format!("\n{} of {total} checks pass.", total - failed))?;
    if skipped > 0 {
        context
            .console
            .note(&format!("{skipped} slow ones were left out: add --all."));
    }
    match failed {
        0 => Ok(()),
        _ => Err(Error::solver(
            format!("{failed} of {total} results are not as expected"),
            "see the rows marked FAIL",
        )),
    }
}

/// The files given, and the TOML files in the folders given.
fn files(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        let Ok(entries) = fs::read_dir(path) else {
            files.push(path.clone());
            continue;
        };
        let first = files.len();
        let paths = entries.flatten().map(|entry| entry.path());
        files.extend(paths.filter(|path| path.extension().is_some_and(|e| e == "toml")));
        files[first..].sort();
        if files.len() == first {
            let place = path.display().to_string();
            return Err(Error::input(
                place,
                "this folder holds no .toml file",
                "name another",
            ));
        }
    }
    Ok(files)
}

fn print(case: &Case, name: &str, markdown: bool, context: &Context) -> Result<()> {
    let rows = case.findings.iter().map(row);
    if markdown {
        let mut text = format!("\n## {}\n\n[{name}](../validation/{name})\n", case.title);
        let head = [COLUMNS, ["---"; 5]].map(|row| row.map(String::from));
        for row in head.into_iter().chain(rows) {
            let cells = row.map(|cell| cell.replace('|', "\\|").replace('*', "\\*"));
            text += &format!("\n| {} |", cells.join(" | "));
        }
        return context.console.print(&text);
    }
    let mut table = Table::new(COLUMNS);
    rows.for_each(|row| table.push(row.map(Cell::from).into()));
    context
        .console
        .print(&format!("\n{name}: {}", case.title))?;
    context.console.print_table(&table)
}

fn row(finding: &Finding) -> [String; 5] {
    let verdict = match finding.expected.verdict(finding.obtained) {
        Some(true) => "pass",
        Some(false) => "FAIL",
        None => "reported",
    };
    [
        finding.what.clone(),
        expectation(&finding.expected),
        rounded(finding.obtained),
        verdict.to_owned(),
        finding.source.clone(),
    ]
}

fn expectation(expected: &Expected) -> String {
    let parts = [
        expected.value.map(rounded),
        (expected.tolerance).map(|share| format!("± {}%", rounded(100.0 * share))),
        expected.absolute.map(|gap| format!("± {}", rounded(gap))),
        expected
            .at_least
            .map(|least| format!("≥ {}", rounded(least))),
        expected.at_most.map(|most| format!("≤ {}", rounded(most))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
}
