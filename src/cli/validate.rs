//! `peristat validate`.

use std::{fs, path::PathBuf};

use clap::Args;

use super::{Context, DeckPath, catch_interrupts, console::rounded};
use crate::{
    Diagnostic, Error, Result,
    deck::Source,
    output::{Cell, Table},
    run::Monitor,
    study::validate::{Case, Evidence, Expected, Finding, Verdict, validate},
};

const PREFACE: &str = "# Validation\n\n\
    This page is the output of `peristat validate --all --markdown`. A check compares one result with an expected\n\
    value, and shows only as much as the evidence for that value. The [deck reference](deck.md#expected-results)\n\
    says how to write one.";
const MISSES: &str = "## Known misses\n\n\
    These results lie outside their limits. They count as checks that do not pass.";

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

/// A case, and the name of its file.
type NamedCase = (String, Case);

pub(super) fn execute(arguments: &Arguments, context: &mut Context) -> Result<()> {
    catch_interrupts();
    let mut cases = Vec::new();
    for deck in files(&arguments.paths)? {
        let name = deck.file_name().unwrap_or_default().display().to_string();
        let file = context.source(&DeckPath { deck })?;
        let settings = &context.flags.set;
        let case = validate(&file, arguments.all, &context.console.interrupt(), |path| {
            Ok(Source::read(path)?.with(settings))
        })?;
        if let Some(notice) = &case.notice {
            context.console.notify(notice);
        }
        print_faults(&name, &case, context);
        // The page opens with the totals, so it has to wait for the last case.
        if !arguments.markdown && !case.findings.is_empty() {
            let console = &context.console;
            console.print(&format!("\n{name}: {}", case.title))?;
            console.print_table(&terminal_table(results(&case)))?;
        }
        cases.push((name, case));
    }
    match arguments.markdown {
        true => context.console.print(&page(&cases))?,
        false => print_totals(&cases, context)?,
    }
    let skipped: usize = cases.iter().map(|(_, case)| case.skipped).sum();
    if skipped > 0 {
        context
            .console
            .note(&format!("{skipped} slow ones were left out: add --all."));
    }
    let tally = Totals::of(findings(&cases));
    let (failed, checks) = (tally.failed, tally.checks());
    match failed {
        0 => Ok(()),
        _ => Err(Error::solver(
            format!("{failed} of {checks} results are not as expected"),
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
        files[first..].sort_unstable();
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

fn findings(cases: &[NamedCase]) -> impl Iterator<Item = &Finding> {
    cases.iter().flat_map(|(_, case)| &case.findings)
}

/// How many findings have each verdict.
#[derive(Default)]
struct Totals {
    passed: usize,
    missed: usize,
    failed: usize,
    reported: usize,
}

impl Totals {
    fn of<'a>(findings: impl Iterator<Item = &'a Finding>) -> Self {
        let mut tally = Self::default();
        for finding in findings {
            match finding.verdict() {
                Verdict::Pass | Verdict::UnexpectedPass => tally.passed += 1,
                Verdict::KnownMiss => tally.missed += 1,
                Verdict::Fail => tally.failed += 1,
                Verdict::Reported => tally.reported += 1,
            }
        }
        tally
    }

    fn checks(&self) -> usize {
        self.passed + self.missed + self.failed
    }

    fn sentence(&self) -> String {
        let mut text = format!("{} of {} checks pass.", self.passed, self.checks());
        let others = [
            ("Known misses", self.missed),
            ("Failures", self.failed),
            (
                "Results without limits, which are not checks",
                self.reported,
            ),
        ];
        for (name, count) in others.into_iter().filter(|other| other.1 > 0) {
            text += &format!(" {name}: {count}.");
        }
        text
    }
}

/// Shows the runs that gave up, and the marks of known misses that no longer hold.
fn print_faults(name: &str, case: &Case, context: &mut Context) {
    for failure in &case.failures {
        context.console.error(failure);
    }
    for finding in &case.findings {
        if finding.verdict() == Verdict::UnexpectedPass {
            let what = &finding.what;
            let cause = format!("\"{what}\" in {name} passes, but is marked as a known miss");
            let cure = "remove its `miss`, and its `at_worst` if it has one";
            context.console.warn(&Diagnostic::new("", cause, cure));
        }
    }
}

fn print_totals(cases: &[NamedCase], context: &Context) -> Result<()> {
    let (console, tally) = (&context.console, Totals::of(findings(cases)));
    if findings(cases).any(|finding| finding.evidence.is_some()) {
        console.print("")?;
        console.print_table(&terminal_table(by_evidence(cases, false)))?;
    }
    if tally.missed > 0 {
        console.print("\nKnown misses")?;
        console.print_table(&terminal_table(misses(cases, str::to_owned)))?;
    }
    console.print(&format!("\n{}", tally.sentence()))
}

/// The Markdown page: the totals and the known misses, then every case.
fn page(cases: &[NamedCase]) -> String {
    let link = |name: &str| format!("[{name}](../validation/{name})");
    let tally = Totals::of(findings(cases));
    let mut blocks = vec![
        PREFACE.to_owned(),
        tally.sentence(),
        markdown_table(by_evidence(cases, true)),
    ];
    if tally.missed > 0 {
        blocks.extend([MISSES.to_owned(), markdown_table(misses(cases, link))]);
    }
    for (name, case) in cases.iter().filter(|(_, case)| !case.findings.is_empty()) {
        let heading = format!("## {}", case.title);
        blocks.extend([heading, link(name), markdown_table(results(case))]);
    }
    blocks.join("\n\n")
}

/// The names of a table's columns, and its rows.
type Rows = (Vec<&'static str>, Vec<Vec<String>>);

fn by_evidence(cases: &[NamedCase], with_meanings: bool) -> Rows {
    let mut columns = vec!["evidence", "checks", "pass", "known misses", "fail"];
    columns.extend(with_meanings.then_some("compared with"));
    let kinds = Evidence::KEYWORDS.map(|(_, kind)| Some(kind));
    let row = |kind: Option<Evidence>| {
        let tally = Totals::of(findings(cases).filter(|finding| finding.evidence == kind));
        let counts = [tally.checks(), tally.passed, tally.missed, tally.failed];
        let mut row = vec![evidence_name(kind)];
        row.extend(counts.map(|count| count.to_string()));
        row.extend(with_meanings.then(|| kind.map_or("", Evidence::meaning).to_owned()));
        (kind.is_some() || tally.checks() > 0).then_some(row)
    };
    let rows = kinds.into_iter().chain([None]).filter_map(row);
    (columns, rows.collect())
}

fn misses(cases: &[NamedCase], file_cell: impl Fn(&str) -> String) -> Rows {
    let mut rows = Vec::new();
    for (name, case) in cases {
        let all = case.findings.iter();
        for finding in all.filter(|finding| finding.verdict() == Verdict::KnownMiss) {
            rows.push(vec![
                file_cell(name),
                finding.what.clone(),
                expectation(&finding.expected),
                rounded(finding.obtained),
                finding.expected.miss.clone().unwrap_or_default(),
            ]);
        }
    }
    let columns = vec!["file", "quantity", "expected", "obtained", "why"];
    (columns, rows)
}

fn results(case: &Case) -> Rows {
    let row = |finding: &Finding| {
        vec![
            finding.what.clone(),
            expectation(&finding.expected),
            rounded(finding.obtained),
            verdict(finding),
            evidence_name(finding.evidence),
            finding.source.clone(),
        ]
    };
    let columns = vec![
        "quantity", "expected", "obtained", "verdict", "evidence", "source",
    ];
    (columns, case.findings.iter().map(row).collect())
}

fn evidence_name(kind: Option<Evidence>) -> String {
    kind.map_or("not stated", Evidence::name).to_owned()
}

fn verdict(finding: &Finding) -> String {
    match (finding.verdict(), finding.expected.at_worst) {
        (Verdict::Pass, _) => "pass".to_owned(),
        (Verdict::UnexpectedPass, _) => "pass, though marked as a miss".to_owned(),
        (Verdict::KnownMiss, _) => "known miss".to_owned(),
        (Verdict::Fail, Some(worst)) => format!("FAIL, known to miss up to {}", rounded(worst)),
        (Verdict::Fail, None) => "FAIL".to_owned(),
        (Verdict::Reported, _) => "reported".to_owned(),
    }
}

fn expectation(expected: &Expected) -> String {
    let parts = [
        expected.value.map(rounded),
        (expected.tolerance).map(|fraction| format!("± {}%", rounded(100.0 * fraction))),
        expected.absolute.map(|gap| format!("± {}", rounded(gap))),
        expected
            .at_least
            .map(|least| format!("≥ {}", rounded(least))),
        expected.at_most.map(|most| format!("≤ {}", rounded(most))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn terminal_table((columns, rows): Rows) -> Table {
    let mut table = Table::new(columns);
    for row in rows {
        table.push(row.into_iter().map(Cell::from).collect());
    }
    table
}

fn markdown_table((columns, rows): Rows) -> String {
    let escape = |cell: &String| {
        let one_line = cell.trim().replace('\n', " ");
        one_line.replace('|', "\\|").replace('*', "\\*")
    };
    let head = [columns.join(" | "), vec!["---"; columns.len()].join(" | ")];
    let body = (rows.iter()).map(|row| row.iter().map(escape).collect::<Vec<_>>().join(" | "));
    let lines = head
        .into_iter()
        .chain(body)
        .map(|line| format!("| {line} |"));
    lines.collect::<Vec<_>>().join("\n")
}
