//! One deck by several methods.

use crate::{
    Error, Result,
    deck::{Deck, Source},
    output::{
        Claim, Folder, Table, Writes,
        plot::{Chart, Curve},
    },
    run::{Job, Monitor, Outcome},
    simulation::Trace,
};

const TABLE: &str = "comparison.csv";
const PLOT: &str = "comparison.svg";
pub(crate) const FILES: [&str; 2] = [TABLE, PLOT];
const COLUMNS: [&str; 6] = [
    "method",
    "seconds",
    "speedup",
    "force_evaluations",
    "peak_force",
    "displacement_difference",
];

/// The table of `comparison.csv`, and the first method that gave up, if any did.
pub(crate) struct Comparison {
    pub(crate) table: Table,
    pub(crate) failure: Option<Error>,
}

/// Runs each method into a folder of its name, and measures them against the last.
pub(crate) fn compare(
    source: &Source,
    methods: &[String],
    folder: &Folder,
    monitor: &mut dyn Monitor,
) -> Result<Comparison> {
    let deck = Deck::new(source)?;
    let analyses = deck.root().get("analysis");
    if analyses.is_some_and(|item| item.one_or_list().len() > 1) {
        return Err(Error::input(
            "analysis",
            "compare varies the method of one analysis, and this deck has several",
            "run it once for each method, as with --set analysis.2.method=implicit",
        ));
    }
    let key = match deck.root().has("equation") {
        true => "equation.method",
        false => "analysis.method",
    };
    let job = |method: &str| Job::new(&source.with([format!("{key}={method}")]));
    // A mistake in the last method should not show only when the others have run.
    for (index, method) in methods.iter().enumerate().skip(1) {
        if methods[..index].contains(method) {
            let cause = format!("`{method}` is listed twice");
            return Err(Error::input("--methods", cause, "list each method once"));
        }
        job(method)?;
    }
    let mut outcomes = Vec::new();
    let mut claims = Vec::new();
    for (index, method) in methods.iter().enumerate() {
        let job = job(method)?;
        if index == 0 {
            let claim =
                |method| Claim::new(&folder.path().join(method), Writes::RUN, &job.inputs());
            claims = methods.iter().map(claim).collect::<Result<_>>()?;
            FILES.into_iter().try_for_each(|file| folder.remove(file))?;
        }
        monitor.note(&format!("method {method}"));
        let outcome = job.run(Some(&claims[index]), monitor)?;
        match outcome.failure {
            None | Some(Error::Solver(_)) => outcomes.push(outcome),
            Some(error) => return Err(error),
        }
    }
    let table = table(methods, &outcomes);
    table.write(folder, TABLE)?;
    if let Some(chart) = chart(methods, &outcomes) {
        folder.write(PLOT, chart.svg())?;
    }
    let mut failures = methods.iter().zip(outcomes);
    let failure = failures.find_map(|(method, outcome)| match outcome.failure? {
        Error::Solver(why) => Some(Error::solver(format!("{method}: {}", why.cause), why.cure)),
        other => Some(other),
    });
    Ok(Comparison { table, failure })
}

/// A run that gave up has no speed-up or difference, nor has any run measured against it.
fn table(methods: &[String], outcomes: &[Outcome]) -> Table {
    let mut table = Table::new(COLUMNS);
    let reference = outcomes.last().filter(|last| last.failure.is_none());
    for (method, outcome) in methods.iter().zip(outcomes) {
        let seconds = outcome.summary.seconds.total;
        let reference = reference.filter(|_| outcome.failure.is_none());
        let peak = outcome.curve.as_ref().and_then(Trace::peak);
        table.push(vec![
            method.clone().into(),
            seconds.into(),
            reference.map(|r| r.summary.seconds.total / seconds).into(),
            outcome.summary.work.force_evaluations.into(),
            peak.map(|[_, force]| force.abs()).into(),
            reference.and_then(|r| difference(outcome, r)).into(),
        ]);
    }
    table
}

/// The relative 2-norm of the gap between two solutions, if they lie on the same points.
fn difference(outcome: &Outcome, reference: &Outcome) -> Option<f64> {
    if outcome.points.positions() != reference.points.positions() {
        return None;
    }
    let a = outcome.state.fields.first()?.values();
    let b = reference.state.fields.first()?.values();
    let gap: f64 = a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum();
    let size: f64 = b.iter().map(|b| b * b).sum();
    Some(if gap == 0.0 { 0.0 } else { (gap / size).sqrt() })
}

fn chart(methods: &[String], outcomes: &[Outcome]) -> Option<Chart> {
    let first = outcomes.first()?;
    let [x, y] = &first.curve.as_ref()?.labels;
    let mut chart = Chart::new(first.deck.title(), x, y);
    for (method, outcome) in methods.iter().zip(outcomes) {
        if let Some(curve) = &outcome.curve {
            chart = chart.curve(Curve::new(method, &curve.x, &curve.y));
        }
    }
    Some(chart)
}
