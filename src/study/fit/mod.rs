//! Adjusts parameters until computed curves match measured ones.

mod bounds;
mod misfit;
mod search;
mod specimen;

pub(crate) use bounds::Bounds;
use search::Residuals;
use serde::Serialize;
use serde_json::{Map, Value};
pub(crate) use specimen::Specimen;

use crate::{
    Diagnostic, Error, Result,
    output::{
        Claim, Folder, Writes,
        plot::{Chart, Curve},
    },
    parallel,
    run::Monitor,
    simulation::Trace,
    text::Input,
};

const RESULT: &str = "fit.json";
const PLOT: &str = "fit.svg";
/// What a fit writes beside the results of its best run.
pub(crate) const FILES: [&str; 2] = [RESULT, PLOT];
/// The version of the layout of `fit.json`.
const FORMAT: u32 = 1;

/// What to fit to what.
pub(crate) struct Fit {
    pub(crate) specimens: Vec<Specimen>,
    pub(crate) parameters: Vec<Bounds>,
    /// Of each specimen.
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
    pub(crate) curves: Vec<FittedCurve>,
}

#[derive(Serialize)]
pub(crate) struct FittedCurve {
    specimen: String,
    /// Which columns of which file.
    pub(crate) data: String,
    pub(crate) misfit: f64,
}

/// How far the search has come.
#[derive(Default)]
struct Tally {
    runs: usize,
    /// Whether a run has worked, and has given the data their signs.
    is_aligned: bool,
    /// Why the first unusable values were.
    refusal: Option<Error>,
}

impl Fit {
    /// Searches, and leaves the best results in `folder` with `fit.json` and `fit.svg`. Several
    /// specimens get a folder each within it.
    pub(crate) fn run(
        mut self,
        folder: &Folder,
        inputs: &[Input],
        monitor: &mut dyn Monitor,
    ) -> Result<Fitted> {
        let count = self.specimens.len();
        let claim = |number| {
            Claim::new(
                &folder.path().join(format!("specimen-{number}")),
                Writes::RUN,
                inputs,
            )
        };
        let claims: Vec<Claim> = (1..=count)
            .filter(|_| count > 1)
            .map(claim)
            .collect::<Result<_>>()?;

        let [start, spans] =
            [Bounds::start, Bounds::span].map(|of| Vec::from_iter(self.parameters.iter().map(of)));
        // One run is kept for the results.
        let (mut tally, budget) = (Tally::default(), self.max_runs.max(2) - 1);
        let mut evaluate = |points: &[Vec<f64>]| self.residuals(points, &mut tally, monitor);
        let found = search::minimise(&start, &spans, budget, &mut evaluate)?;
        let best = match (found.best, tally.refusal) {
            (None, Some(refusal)) => return Err(refusal),
            (best, _) => best.unwrap_or(start),
        };
        for (k, bounds) in self.parameters.iter().enumerate() {
            let (cause, cure) = match &bounds.name {
                name if found.level.contains(&k) => (
                    format!(
                        "the curve does not depend on `{name}` here, so the data do not settle it"
                    ),
                    "leave it out, or give data in which it shows",
                ),
                name if bounds.is_at_bound(best[k]) => (
                    format!("`{name}` ended at a bound of its range"),
                    "widen the range",
                ),
                _ => continue,
            };
            monitor.warn(&Diagnostic::new("--vary", cause, cure));
        }
        let runs = tally.runs + 1;
        monitor.note(&format!(
            "run {runs}: the best values again, for the results"
        ));
        if count > 1 {
            folder.clear_run()?;
        }
        let folders: Vec<&Folder> = match count {
            1 => vec![folder],
            _ => claims.iter().map(|claim| &**claim).collect(),
        };
        let (chart, curves) = self.report(&best, &folders, monitor)?;
        let values = self.parameters.iter().zip(&best);
        let squares: f64 = curves.iter().map(|curve| curve.misfit.powi(2)).sum();
        let fitted = Fitted {
            format: FORMAT,
            parameters: values
                .map(|(bounds, &at)| (bounds.name.clone(), bounds.value(at).into()))
                .collect(),
            misfit: (squares / curves.len() as f64).sqrt(),
            runs,
            converged: found.is_settled,
            curves,
        };
        folder.write(PLOT, chart.svg())?;
        folder.write_json(RESULT, &fitted)?;
        Ok(fitted)
    }

    /// Runs every specimen at every point, side by side. Each measured curve has the same weight.
    fn residuals(
        &mut self,
        points: &[Vec<f64>],
        tally: &mut Tally,
        monitor: &mut dyn Monitor,
    ) -> Result<Vec<Option<Residuals>>> {
        let (count, interrupt) = (self.specimens.len(), monitor.interrupt());
        let curves = parallel::side_by_side(points.len() * count, |task| {
            let (specimen, point) = (&self.specimens[task % count], &points[task / count]);
            match specimen.solve((&self.parameters, point), None, &mut interrupt.clone()) {
                Ok((_, curve)) => Ok(curve),
                Err(error) if count > 1 => Err(of_specimen(error, &specimen.name)),
                Err(error) => Err(error),
            }
        });
        let mut curves = curves.into_iter();
        let mut all = Vec::new();
        for point in points {
            tally.runs += 1;
            let settings = self
                .parameters
                .iter()
                .zip(point)
                .map(|(bounds, &at)| bounds.setting(at));
            let label = format!("run {}: {}", tally.runs, Vec::from_iter(settings).join(" "));
            let own: Vec<Result<Trace>> = curves.by_ref().take(count).collect();
            let own: Vec<Trace> = match own.into_iter().collect() {
                Ok(own) => own,
                Err(error @ (Error::Input(_) | Error::Solver(_))) => {
                    monitor.note(&format!("{label}  unusable: {error}"));
                    tally.refusal.get_or_insert(error);
                    all.push(None);
                    continue;
                }
                Err(error) => return Err(error),
            };
            let mut gaps = Vec::new();
            for (specimen, curve) in self.specimens.iter_mut().zip(&own) {
                if !tally.is_aligned {
                    specimen.align(curve, monitor)?;
                }
                gaps.extend(
                    specimen
                        .data
                        .iter()
                        .map(|data| misfit::residuals(curve, &data.trace)),
                );
            }
            tally.is_aligned = true;
            let weight = (gaps.len() as f64).sqrt().recip();
            gaps.iter_mut().flatten().for_each(|gap| *gap *= weight);
            let residuals = Residuals {
                sums: gaps
                    .iter()
                    .flat_map(|gaps| misfit::running_sums(gaps))
                    .collect(),
                gaps: gaps.concat(),
                may_jump: own.iter().any(misfit::has_sudden_drop),
            };
            let misfit = misfit::norm(&residuals.gaps);
            monitor.note(&format!("{label}  misfit {misfit:.5}"));
            all.push(misfit.is_finite().then_some(residuals));
        }
        Ok(all)
    }

    /// Runs each specimen with the `best` values into its folder, and compares the curves.
    fn report(
        &self,
        best: &[f64],
        folders: &[&Folder],
        monitor: &mut dyn Monitor,
    ) -> Result<(Chart, Vec<FittedCurve>)> {
        let (mut chart, mut curves) = (None, Vec::new());
        let is_alone = self.specimens.len() == 1;
        for (index, (specimen, folder)) in self.specimens.iter().zip(folders).enumerate() {
            let (outcome, curve) =
                specimen.solve((&self.parameters, best), Some(folder), monitor)?;
            let [x, y] = &curve.labels;
            let mut own = chart.unwrap_or_else(|| Chart::new(outcome.deck.title(), x, y));
            let label = if is_alone { "fitted" } else { &specimen.name };
            own = own.curve(Curve::new(label, &curve.x, &curve.y).coloured(index));
            for (number, data) in specimen.data.iter().enumerate() {
                let Trace { x, y, .. } = &data.trace;
                own = own.curve(match (is_alone, specimen.data.len()) {
                    (true, 1) => Curve::new("measured", x, y).scattered(),
                    (true, _) => Curve::new(format!("measured {}", number + 1), x, y).scattered(),
                    (false, _) => Curve::new("", x, y).scattered().coloured(index),
                });
                monitor.warn_of_all(misfit::overhang(&data.trace, &curve).as_slice());
                curves.push(FittedCurve {
                    specimen: specimen.name.clone(),
                    data: data.description.clone(),
                    misfit: misfit::norm(&misfit::residuals(&curve, &data.trace)),
                });
            }
            chart = Some(own);
        }
        Ok((chart.expect("a fit has a specimen"), curves))
    }
}

/// Says which of several specimens an error is about.
fn of_specimen(mut error: Error, name: &str) -> Error {
    if let Error::Input(problem) | Error::Solver(problem) = &mut error {
        problem.place = format!("{name} {}", problem.place).trim_end().to_owned();
    }
    error
}
