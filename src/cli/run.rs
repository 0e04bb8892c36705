//! `peristat run`.

use clap::Args;
use serde_json::Value;

use super::{Context, DeckPath, catch_interrupts, console::rounded};
use crate::{
    Result,
    output::{Folder, Status, Writes},
    run::{Job, Outcome},
};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    deck: DeckPath,
    /// Go on from the last checkpoint in the results folder
    #[arg(long)]
    resume: bool,
}

pub(super) fn execute(arguments: &Arguments, context: &mut Context) -> Result<()> {
    catch_interrupts();
    let source = context.source(&arguments.deck)?;
    let job = match arguments.resume {
        true => Job::resuming(&source, &context.folder_path(&source))?,
        false => Job::new(&source)?,
    };
    let folder = context.folder(&source, Writes::RUN, &job.inputs())?;
    let console = &mut context.console;
    let outcome = match arguments.resume {
        true => job.resume(&folder, console)?,
        false => Some(job.run(Some(&folder), console)?),
    };
    let Some(outcome) = outcome else {
        return console.print(&format!(
            "The run in {} is completed already; without --resume it runs again.",
            folder.path().display()
        ));
    };
    let verdict = match outcome.summary.status() {
        Status::Completed => "completed",
        Status::Failed => "FAILED before the end; the finished steps are kept",
        Status::Interrupted => "interrupted; --resume goes on from here",
    };
    let heading = format!("{}: {verdict}", outcome.deck.title());
    console.print_facts(&heading, &facts(&outcome, &folder))?;
    outcome.completed().map(drop)
}

fn facts(outcome: &Outcome, folder: &Folder) -> Vec<(String, String)> {
    let (summary, mut facts) = (&outcome.summary, Vec::new());
    let (work, seconds) = (summary.work, summary.seconds);
    let mut add = |name: &str, value: String| facts.push((name.to_owned(), value));
    let model = [
        (summary.points as u64, "points"),
        (summary.bonds, "bonds"),
        (summary.broken_bonds, "broken"),
    ];
    add("model", counts(&model));
    if let Some(curve) = &outcome.curve {
        let [x_label, y_label] = &curve.labels;
        let at =
            |[x, y]: [f64; 2]| format!("{y_label} = {} at {x_label} = {}", rounded(y), rounded(x));
        let last = curve.x.last().zip(curve.y.last()).map(|(&x, &y)| [x, y]);
        if let Some(peak) = curve.peak().filter(|&peak| Some(peak) != last) {
            add("peak", at(peak));
        }
        if let Some(last) = last {
            add("last", at(last));
        }
    }
    for (name, value) in &summary.extra {
        match value {
            _ if ["message", "unknowns", "horizon"].contains(&name.as_str()) => {}
            Value::Number(n) if n.is_f64() => {
                add(name, n.as_f64().map(rounded).unwrap_or_default())
            }
            Value::Number(n) => add(name, n.to_string()),
            Value::String(text) => add(name, text.clone()),
            Value::Array(values) if name == "eigenvalues" => {
                let values = values.iter().filter_map(Value::as_f64).map(rounded);
                add(name, values.collect::<Vec<_>>().join(", "))
            }
            _ => {}
        }
    }
    let effort = [
        (work.newton_iterations, "Newton iterations"),
        (work.linear_iterations, "linear iterations"),
        (work.explicit_iterations, "explicit iterations"),
        (work.factorizations, "factorizations"),
    ];
    if effort.iter().any(|part| part.0 > 0) {
        add("work", counts(&effort));
    }
    let time = format!(
        "{:.3} s: set-up {:.3}, solve {:.3}, output {:.3}",
        seconds.total, seconds.setup, seconds.solve, seconds.output
    );
    add("time", time);
    add(
        "results",
        folder.path().join("report.html").display().to_string(),
    );
    facts
}

/// "12 points, 30 bonds", leaving out what there is none of.
fn counts(parts: &[(u64, &str)]) -> String {
    let present = parts.iter().filter(|part| part.0 > 0);
    let present: Vec<_> = present
        .map(|(count, name)| match count {
            1 => format!("1 {}", name.trim_end_matches('s')),
            _ => format!("{count} {name}"),
        })
        .collect();
    present.join(", ")
}
