//! Adjusts parameters until a computed curve matches a measured one.

mod misfit;
mod search;

use serde::Serialize;
use serde_json::{Map, Value};

use crate::{
    Diagnostic, Error, Result,
    deck::{Deck, Source, check_column, suggest},
    output::{
        Folder,
        plot::{Chart, Curve},
    },
    run::{Job, Monitor, Outcome},
    simulation::Trace,
};

const RESULT: &str = "fit.json";
const PLOT: &str = "fit.svg";
/// What a fit writes beside the results of its best run.
pub(crate) const FILES: [&str; 2] = [RESULT, PLOT];
/// The version of the layout of `fit.json`.
const FORMAT: u32 = 1;
/// The cost of values with which the deck does not run: more than any misfit.
const UNUSABLE: f64 = 1e6;

/// A parameter to adjust, and its bounds.
#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    name: String,
    low: f64,
    high: f64,
}

impl Bounds {
    pub(crate) fn parse_all(texts: &[String], deck: &Deck) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for text in texts {
            let bounds = Self::parse(text, deck)?;
            if all.iter().any(|other| other.name == bounds.name) {
                let cause = format!("`{}` is varied twice", bounds.name);
                return Err(Error::input("--vary", cause, "give it one range"));
            }
            all.push(bounds);
        }
        Ok(all)
    }

    /// Reads `NAME=LOW..HIGH`, where each bound may be an expression.
    fn parse(text: &str, deck: &Deck) -> Result<Self> {
        let place = format!("--vary {text}");
        let form = "write NAME=LOW..HIGH with LOW below HIGH, such as toughness=20..200";
        let malformed = || Error::input(&place, "this is not a parameter with a range", form);
        let (name, range) = text.split_once('=').ok_or_else(malformed)?;
        let (low, high) = range.split_once("..").ok_or_else(malformed)?;
        let bound = |text: &str| {
            let value = deck.scope().compile(text, &place, &[])?.as_constant();
            value
                .filter(|value| value.is_finite())
                .ok_or_else(malformed)
        };
        let (name, low, high) = (name.trim().to_owned(), bound(low)?, bound(high)?);
        let parameters = deck.root().table("parameters")?.entries();
        let names: Vec<&str> = parameters.iter().map(|entry| entry.0).collect();
        if !name.contains('.') && !names.contains(&name.as_str()) {
            let cause = format!("the deck has no parameter `{name}`");
            return Err(Error::input(place, cause, suggest::one_of(&name, &names)));
        }
        (low < high)
            .then_some(Self { name, low, high })
            .ok_or_else(malformed)
    }

    /// The value at a fraction of the range. Positive ranges are divided by ratio, as suits moduli and
    /// energies.
    fn value(&self, fraction: f64) -> f64 {
        let value = match self.low > 0.0 {
            true => self.low * (self.high / self.low).powf(fraction),
            false => self.low + fraction * (self.high - self.low),
        };
        value.clamp(self.low, self.high)
    }

    /// Where the deck's own value lies in the range; its middle if the value is outside.
    fn start(&self, deck: &Deck) -> f64 {
        let value = deck.scope().compile(&self.name, "", &[]).ok();
        let value = value.and_then(|expr| expr.as_constant());
        match value.filter(|value| (self.low..=self.high).contains(value)) {
            Some(value) if self.low > 0.0 => (value / self.low).log(self.high / self.low),
            Some(value) => (value - self.low) / (self.high - self.low),
            None => 0.5,
        }
    }
}

/// What to fit to what.
pub(crate) struct Fit {
    pub(crate) source: Source,
    pub(crate) data: Trace,
    /// The history's columns for x and y; by default the plotted curve.
    pub(crate) columns: Option<[String; 2]>,
    pub(crate) parameters: Vec<Bounds>,
    pub(crate) max_runs: usize,
}

/// `fit.json`.
#[derive(Serialize)]
pub(crate) struct Fitted {
    format: u32,
    pub(crate) parameters: Map<String, Value>,
    pub(crate) misfit: f64,
    pub(crate) runs: usize,
    /// False if the search ran out of runs.
    pub(crate) converged: bool,
}

impl Fit {
    /// Searches, and leaves the best run's results in `folder` with `fit.json` and `fit.svg`.
    pub(crate) fn run(mut self, folder: &Folder, monitor: &mut dyn Monitor) -> Result<Fitted> {
        let deck = Deck::new(&self.source)?;
        let start: Vec<f64> = self.parameters.iter().map(|p| p.start(&deck)).collect();
        let (mut runs, mut aligned) = (0, false);
        // Why the search must end, and why the first unusable values were.
        let (mut fatal, mut refusal) = (None, None);
        let mut cost = |fractions: &[f64]| {
            // One run is kept for the results.
            if runs + 1 >= self.max_runs.max(2) {
                return None;
            }
            runs += 1;
            let label = format!("run {runs}: {}", self.settings(fractions).join(" "));
            let measured = match self.solve(fractions, None, &mut monitor.interrupt()) {
                Ok(outcome) => self.measure(&outcome, &mut aligned, monitor),
                Err(error @ (Error::Input(_) | Error::Solver(_))) => {
                    monitor.note(&format!("{label}  unusable: {error}"));
                    refusal.get_or_insert(error);
                    // A deck that fails whatever the values has a mistake of its own.
                    return (aligned || runs < 4 + 2 * fractions.len()).then_some(UNUSABLE);
                }
                Err(error) => Err(error),
            };
            let misfit = measured.map_err(|error| fatal = Some(error)).ok()?;
            monitor.note(&format!("{label}  misfit {misfit:.5}"));
            Some(misfit.min(UNUSABLE))
        };
        let found = search::minimise(&start, &mut cost);
        if let Some(error) = fatal.or(refusal.filter(|_| !aligned)) {
            return Err(error);
        }
        let (best, converged) = found.unwrap_or((start, false));
        self.report(&best, runs + 1, converged, folder, monitor)
    }

    fn settings(&self, fractions: &[f64]) -> Vec<String> {
        let parameters = self.parameters.iter().zip(fractions);
        parameters
            .map(|(p, &fraction)| format!("{}={:.6e}", p.name, p.value(fraction)))
            .collect()
    }

    fn solve(
        &self,
        fractions: &[f64],
        folder: Option<&Folder>,
        monitor: &mut dyn Monitor,
    ) -> Result<Outcome> {
        let job = Job::new(&self.source.with(self.settings(fractions)))?;
        for (flag, name) in ["--x", "--y"].iter().zip(self.columns.iter().flatten()) {
            check_column(flag, name, job.history().columns())?;
        }
        job.run(folder, monitor)?.completed()
    }

    fn curve(&self, outcome: &Outcome) -> Result<Trace> {
        let curve = match &self.columns {
            Some([x, y]) => Trace::of(&outcome.history, x, y),
            None => outcome.curve.clone(),
        };
        let cure = "name two columns of history.csv with --x and --y";
        curve.ok_or_else(|| Error::input("", "this deck has no load curve", cure))
    }

    /// The misfit of a run. The first one also sets the data's signs.
    fn measure(
        &mut self,
        outcome: &Outcome,
        aligned: &mut bool,
        monitor: &mut dyn Monitor,
    ) -> Result<f64> {
        let curve = self.curve(outcome)?;
        if !std::mem::replace(aligned, true) {
            if let Some(notice) = outcome.deck.format_notice() {
                monitor.notify(&notice);
            }
            let warnings = misfit::align(&mut self.data, &curve)?;
            monitor.warn_of_all(&warnings);
        }
        Ok(misfit::misfit(&curve, &self.data))
    }

    fn report(
        &self,
        best: &[f64],
        runs: usize,
        converged: bool,
        folder: &Folder,
        monitor: &mut dyn Monitor,
    ) -> Result<Fitted> {
        monitor.note(&format!(
            "run {runs}: the best values again, for the results"
        ));
        let outcome = self.solve(best, Some(folder), monitor)?;
        let curve = self.curve(&outcome)?;
        if let Some(warning) = misfit::overhang(&self.data, &curve) {
            monitor.warn(&warning);
        }
        let mut parameters = Map::new();
        for (bounds, &fraction) in self.parameters.iter().zip(best) {
            let value = bounds.value(fraction);
            let as_run: f64 = format!("{value:.6e}").parse().unwrap_or(value);
            parameters.insert(
                bounds.name.clone(),
                as_run.clamp(bounds.low, bounds.high).into(),
            );
            if !(0.005..0.995).contains(&fraction) {
                let cause = format!("`{}` ended at a bound of its range", bounds.name);
                monitor.warn(&Diagnostic::new("--vary", cause, "widen the range"));
            }
        }
        let [x, y] = &curve.labels;
        let chart = Chart::new(outcome.deck.title(), x, y)
            .curve(Curve::new("fitted", &curve.x, &curve.y))
            .curve(Curve::new("measured", &self.data.x, &self.data.y).scattered());
        folder.write(PLOT, chart.svg())?;
        let fitted = Fitted {
            format: FORMAT,
            parameters,
            misfit: misfit::misfit(&curve, &self.data),
            runs,
            converged,
        };
        folder.write_json(RESULT, &fitted)?;
        Ok(fitted)
    }
}
