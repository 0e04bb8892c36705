//! Runs decks that carry their expected results, and judges what comes out.

mod evidence;
mod expected;
mod measure;

use std::path::Path;

pub(crate) use evidence::Evidence;
pub(crate) use expected::{Expected, Verdict};
use measure::{Columns, Measure, Origin};

use crate::{
    Error, Result,
    deck::{Deck, Item, Source, Table},
    interrupt::Interrupt,
    run::{Job, Outcome},
};

/// One result beside what was expected of it.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub(crate) what: String,
    pub(crate) source: String,
    pub(crate) evidence: Option<Evidence>,
    pub(crate) expected: Expected,
    /// NaN if the run gave up.
    pub(crate) obtained: f64,
}

impl Finding {
    pub(crate) fn verdict(&self) -> Verdict {
        self.expected.verdict(self.obtained)
    }
}

/// The findings of one file.
#[derive(Debug, Default)]
pub(crate) struct Case {
    pub(crate) title: String,
    pub(crate) findings: Vec<Finding>,
    /// How many expectations were left out as slow.
    pub(crate) skipped: usize,
    /// Why runs gave up.
    pub(crate) failures: Vec<Error>,
    /// That the deck states no format, if this changes its results.
    pub(crate) notice: Option<String>,
}

/// One `[[expect]]`.
struct Entry<'a> {
    name: Option<&'a str>,
    /// The description and the source of the expected value, unless this is only an intermediate.
    shown: Option<[&'a str; 2]>,
    evidence: Option<Evidence>,
    settings: Vec<&'a str>,
    slow: bool,
    measure: Measure<'a>,
    expected: Expected,
}

impl<'a> Entry<'a> {
    fn read(table: &Table<'a>) -> Result<Self> {
        let root = table.deck().root();
        let (name, expected) = (table.optional("name", Item::text)?, Expected::read(table)?);
        let evidence = table.choice("evidence", &Evidence::KEYWORDS)?;
        let judged = evidence.is_some() || expected.has_limits();
        let hidden = name.is_some() && !table.has("what") && !judged;
        let shown = match hidden {
            true => table.get("source").and(None),
            false => Some([
                table.require("what")?.text()?,
                table.require("source")?.text()?,
            ]),
        };
        let lists = [&root, table].map(|table| table.get("set"));
        let settings = lists.iter().flatten().flat_map(Item::one_or_list);
        let slow = [root.flag("slow")?, table.flag("slow")?];
        Ok(Self {
            name,
            shown,
            evidence,
            settings: settings.map(|item| item.text()).collect::<Result<_>>()?,
            slow: slow.contains(&Some(true)),
            measure: Measure::read(table)?,
            expected,
        })
    }
}

/// Judges the expectations of one file. `deck_of` reads the deck that it names, if it names one.
pub(crate) fn validate(
    file: &Source,
    slow_too: bool,
    interrupt: &Interrupt,
    deck_of: impl FnOnce(&Path) -> Result<Source>,
) -> Result<Case> {
    let deck = Deck::new(file)?;
    let root = deck.root();
    root.require("expect")?;
    let tables = root.tables("expect")?;
    let entries: Vec<Entry> = tables.iter().map(Entry::read).collect::<Result<_>>()?;
    tables.iter().try_for_each(Table::finish)?;
    let source = match root.optional("deck", Item::text)? {
        Some(other) => {
            root.finish()?;
            let format = deck
                .stated_format()
                .map(|format| format!("format={format}"));
            deck_of(&file.beside(other))?.with(format)
        }
        None => file.clone(),
    };
    let mut case = Case {
        title: deck.title().to_owned(),
        ..Case::default()
    };
    let mut runs: Vec<(&[&str], Option<Outcome>)> = Vec::new();
    let mut named = Columns::new();
    for entry in &entries {
        let needs_skipped = |other: &Entry| {
            let absent = |name: &&str| named.iter().all(|column| column.0 != *name);
            other
                .name
                .filter(absent)
                .is_some_and(|name| entry.measure.mentions(name))
        };
        if !slow_too && (entry.slow || entries.iter().any(needs_skipped)) {
            case.skipped += usize::from(entry.shown.is_some());
            continue;
        }
        let obtained = match entry.measure.origin {
            Origin::Formula => entry.measure.of(&named, &deck)?,
            origin => {
                if runs.iter().all(|run| run.0 != entry.settings) {
                    runs.push((
                        &entry.settings,
                        run(&source.with(&entry.settings), interrupt, &mut case)?,
                    ));
                }
                let run = runs.iter().find(|run| run.0 == entry.settings);
                match run.and_then(|run| run.1.as_ref()) {
                    Some(run) => entry
                        .measure
                        .of(&measure::columns(run, origin), &run.deck)?,
                    None => f64::NAN,
                }
            }
        };
        named.extend(entry.name.map(|name| (name.to_owned(), vec![obtained])));
        case.findings
            .extend(entry.shown.map(|[what, source]| Finding {
                what: what.to_owned(),
                source: source.to_owned(),
                evidence: entry.evidence,
                expected: entry.expected.clone(),
                obtained,
            }));
    }
    Ok(case)
}

/// The outcome of a run; `None`, and a note in the case, if the solver gave up.
fn run(source: &Source, interrupt: &Interrupt, case: &mut Case) -> Result<Option<Outcome>> {
    let outcome = Job::new(source)?.run(None, &mut interrupt.clone());
    if let (Ok(outcome), None) = (&outcome, &case.notice) {
        case.notice = outcome.deck.format_notice();
    }
    match outcome.and_then(Outcome::completed) {
        Err(error @ Error::Solver(_)) => {
            case.failures.push(error);
            Ok(None)
        }
        other => other.map(Some),
    }
}
