//! One deck at several values of a parameter, and the order at which its results settle.

use crate::deck::{Deck, Source, check_column};
use crate::output::plot::{Chart, Curve};
use crate::output::{Cell, Folder, Table};
use crate::run::{Job, Monitor, Outcome};
use crate::{Diagnostic, Error, Result};

const TABLE: &str = "convergence.csv";
const PLOT: &str = "convergence.svg";
pub(crate) const FILES: [&str; 2] = [TABLE, PLOT];

/// The orders that an extrapolation is tried with.
const ORDERS: [f64; 2] = [0.05, 12.0];

/// What to vary, and what to measure.
pub(crate) struct Study {
    /// `NAME=A,B,C`
    pub(crate) vary: String,
    /// The column of the history to follow, in place of the errors.
    pub(crate) column: Option<String>,
    /// Whether to take its largest magnitude, rather than its last value.
    pub(crate) peak: bool,
}

/// The runs that finished, and why the next did not.
pub(crate) struct Convergence {
    pub(crate) table: Table,
    /// The observed order and the limit, in a sentence.
    pub(crate) verdict: Option<String>,
    pub(crate) failure: Option<Error>,
}

/// What is kept of a run.
struct Sample {
    parameter: f64,
    horizon: Option<f64>,
    unknowns: usize,
    errors: [Option<f64>; 2],
    seconds: f64,
    history: Table,
    /// The columns of its load curve.
    curve: Vec<String>,
}

impl Sample {
    fn new(parameter: f64, outcome: Outcome) -> Self {
        let figure = |key: &str| {
            outcome
                .summary
                .extra
                .get(key)
                .and_then(|value| value.as_f64())
        };
        let solution = outcome.points.len() * outcome.points.dimension();
        Self {
            parameter,
            horizon: figure("horizon"),
            unknowns: figure("unknowns").map_or(solution, |count| count as usize),
            errors: [figure("error_l2"), figure("error_max")],
            seconds: outcome.summary.seconds.total,
            curve: outcome
                .curve
                .map_or(Vec::new(), |curve| curve.labels.to_vec()),
            history: outcome.history,
        }
    }

    fn take(&self, column: &str, peak: bool) -> f64 {
        let values = self.history.column(column).unwrap_or_default().into_iter();
        let taken = if peak {
            values.max_by(|a, b| a.abs().total_cmp(&b.abs()))
        } else {
            values.into_iter().next_back()
        };
        taken.unwrap_or(f64::NAN)
    }
}

/// Runs the study, and writes its table and plot as each run ends.
pub(crate) fn converge(
    source: &Source,
    study: &Study,
    folder: &Folder,
    monitor: &mut dyn Monitor,
) -> Result<Convergence> {
    let (name, values) = values(source, &study.vary)?;
    let mut runs = Vec::new();
    let mut convergence = Convergence {
        table: Table::default(),
        verdict: None,
        failure: None,
    };
    for (text, parameter) in values {
        let setting = format!("{name}={text}");
        let outcome = Job::new(&source.with([&setting])).and_then(|job| {
            if let Some(column) = &study.column {
                check_column("--column", column, job.history().columns())?;
            }
            if runs.is_empty() {
                FILES.into_iter().try_for_each(|file| folder.remove(file))?;
            }
            monitor.note(&setting);
            job.run(None, monitor)?.completed()
        });
        let outcome = match outcome {
            Ok(outcome) => outcome,
            Err(Error::Solver(why)) => {
                convergence.failure = Some(Error::solver(
                    format!("with {setting}: {}", why.cause),
                    why.cure,
                ));
                break;
            }
            Err(error) => {
                convergence.failure = Some(error);
                break;
            }
        };
        let title = outcome.deck.title().to_owned();
        runs.push(Sample::new(parameter, outcome));
        let chart;
        (convergence, chart) = tabulate(&runs, name, &title, study);
        convergence.table.write(folder, TABLE)?;
        folder.write(PLOT, chart.svg())?;
    }
    if convergence.failure.is_none() && convergence.verdict.is_none() {
        monitor.warn(&Diagnostic::new(
            "--vary",
            "these runs show no order of convergence",
            "errors need two runs, and a column of the history needs three whose changes shrink in one direction",
        ));
    }
    Ok(convergence)
}

/// The name in `NAME=A,B,C`, and each value as written and as a number.
fn values<'a>(source: &Source, vary: &'a str) -> Result<(&'a str, Vec<(&'a str, f64)>)> {
    let refuse = |cause: String| {
        Error::input(
            "--vary",
            cause,
            "write a parameter and its values, as in h=1/8,1/16,1/32",
        )
    };
    let (name, list) = vary
        .split_once('=')
        .ok_or_else(|| refuse(format!("`{vary}` has no `=`")))?;
    let (name, mut depth) = (name.trim(), 0);
    let at_top = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    let mut values: Vec<(&str, f64)> = Vec::new();
    for text in list.split(at_top).map(str::trim) {
        if text.is_empty() {
            return Err(refuse(format!("`{vary}` lacks a value")));
        }
        let deck = Deck::new(&source.with([format!("{name}={text}")]))?;
        let number = deck
            .scope()
            .compile(text, "--vary", &[])
            .ok()
            .and_then(|value| value.as_constant());
        let number = number
            .filter(|n| n.is_finite())
            .ok_or_else(|| refuse(format!("`{text}` is not a number")))?;
        if values.iter().any(|value| value.1 == number) {
            return Err(refuse(format!("{number} is listed twice")));
        }
        values.push((text, number));
    }
    Ok((name, values))
}

fn tabulate(runs: &[Sample], name: &str, title: &str, study: &Study) -> (Convergence, Chart) {
    let parameters: Vec<f64> = runs.iter().map(|run| run.parameter).collect();
    let errors = |norm: usize| {
        runs.iter()
            .map(|run| run.errors[norm].unwrap_or(f64::NAN))
            .collect::<Vec<_>>()
    };
    let exact = runs.iter().all(|run| run.errors[0].is_some());
    let column = study
        .column
        .clone()
        .or_else(|| (!exact).then(|| most_telling(runs, study.peak)));
    let followed = column.as_ref().map(|column| {
        runs.iter()
            .map(|run| run.take(column, study.peak))
            .collect::<Vec<_>>()
    });
    let limits: Vec<Option<Limit>> = (0..runs.len())
        .map(|n| {
            extrapolate(
                parameters[..=n].last_chunk()?,
                followed.as_ref()?[..=n].last_chunk()?,
            )
        })
        .collect();
    let rate = |n: usize| match exact {
        true => {
            let (before, l2) = (n.checked_sub(1)?, errors(0));
            Some((l2[before] / l2[n]).ln() / (parameters[before] / parameters[n]).ln())
                .filter(|rate| rate.is_finite())
        }
        false => limits[n].map(|limit| limit.order),
    };

    let further = column
        .iter()
        .flat_map(|column| [column.as_str(), "extrapolated"]);
    let mut table = Table::new(
        [
            name,
            "horizon",
            "unknowns",
            "error_l2",
            "error_max",
            "rate",
            "seconds",
        ]
        .into_iter()
        .chain(further),
    );
    for (n, run) in runs.iter().enumerate() {
        let mut row: Vec<Cell> = vec![
            run.parameter.into(),
            run.horizon.into(),
            run.unknowns.into(),
        ];
        row.extend([run.errors[0], run.errors[1], rate(n), Some(run.seconds)].map(Cell::from));
        row.extend(followed.iter().flat_map(|values| {
            [Some(values[n]), limits[n].map(|limit| limit.value)].map(Cell::from)
        }));
        table.push(row);
    }

    let last = runs.len() - 1;
    let curve = |label: &str, values: &[f64]| Curve::new(label, &parameters, values).marked();
    let (verdict, chart, order) = match column.zip(followed) {
        Some((column, values)) => {
            let (limit, reference) = (
                limits[last],
                limits[last].map_or("the last run", |_| "its limit"),
            );
            let gaps: Vec<f64> = values
                .iter()
                .map(|v| (v - limit.map_or(values[last], |limit| limit.value)).abs())
                .collect();
            let verdict = |Limit { value, order }| {
                format!("{column} tends to {value:.6e} with order {order:.2} in {name}.")
            };
            let chart = Chart::new(
                title,
                name,
                format!("distance of {column} from {reference}"),
            );
            (
                limit.map(verdict),
                chart.curve(curve("", &gaps)),
                limit.map(|limit| limit.order),
            )
        }
        None => {
            let verdict = |order: f64| {
                format!("The L2 error of the last two runs has order {order:.2} in {name}.")
            };
            let mut chart = Chart::new(title, name, "error").curve(curve("L2", &errors(0)));
            // Where the nodes are exact, their rounding would flatten the curve that matters.
            if errors(1)[last] > 1e-4 * errors(0)[last] {
                chart = chart.curve(curve("maximum", &errors(1)).dashed());
            }
            (rate(last).map(verdict), chart, rate(last))
        }
    };
    // The whole order nearest to the observed one, and the one below it or else the one above.
    let order = order.unwrap_or(0.0);
    let sign = if order < -0.5 { -1.0 } else { 1.0 };
    let nearest = order.abs().round().clamp(2.0, ORDERS[1]);
    let chart = chart
        .log_log()
        .slope(sign * (nearest - 1.0))
        .slope(sign * nearest);
    (
        Convergence {
            table,
            verdict,
            failure: None,
        },
        chart,
    )
}

/// Of a load curve's two columns the one that the runs differ in, since the other is prescribed;
/// without a curve, the stored energy.
fn most_telling(runs: &[Sample], peak: bool) -> String {
    let (first, last) = (&runs[0], &runs[runs.len() - 1]);
    let change =
        |column: &&String| (first.take(column, peak) / last.take(column, peak) - 1.0).abs();
    let candidates = first
        .curve
        .iter()
        .filter(|column| *column != "t" && first.history.columns.contains(column));
    let energy = first
        .history
        .columns
        .iter()
        .find(|column| *column == "strain_energy");
    let chosen = candidates
        .max_by(|a, b| change(a).total_cmp(&change(b)))
        .or(energy);
    chosen
        .or(first.history.columns.last())
        .cloned()
        .unwrap_or_default()
}

#[derive(Clone, Copy, Debug)]
struct Limit {
    value: f64,
    order: f64,
}

/// Richardson's extrapolation: fits `value + c p^order` to three runs, at any ratios. There is none
/// unless the values close in on a limit from one side as `p` falls to zero or grows without end.
fn extrapolate(p: &[f64; 3], v: &[f64; 3]) -> Option<Limit> {
    let observed = (v[0] - v[1]) / (v[1] - v[2]);
    let sign = if p[2] < p[0] { 1.0 } else { -1.0 };
    let power = |n: usize, order: f64| (p[n] / p[2]).powf(sign * order);
    let ratio = |order: f64| (power(0, order) - power(1, order)) / (power(1, order) - 1.0);
    let [mut low, mut high] = ORDERS;
    let monotone = (p[0] - p[1]) * (p[1] - p[2]) > 0.0;
    if !(monotone && (ratio(low)..ratio(high)).contains(&observed)) {
        return None;
    }
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if ratio(middle) < observed {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    Some(Limit {
        value: v[2] - (v[1] - v[2]) / (power(1, low) - 1.0),
        order: sign * low,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn a_power_law_is_recovered_from_uneven_steps() {
        for (p, order) in [([0.3, 0.1, 0.07], 1.7), ([10.0, 20.0, 50.0], -1.0)] {
            let limit = extrapolate(&p, &p.map(|p: f64| 4.0 - 3.0 * p.powf(order))).unwrap();
            assert_abs_diff_eq!(limit.value, 4.0, epsilon = 1e-10);
            assert_abs_diff_eq!(limit.order, order, epsilon = 1e-10);
        }
    }

    #[test]
    fn values_that_do_not_settle_have_no_limit() {
        for values in [[1.0, 2.0, 1.5], [1.0, 2.0, 4.0], [1.0; 3]] {
            assert!(extrapolate(&[0.4, 0.2, 0.1], &values).is_none());
        }
    }
}
