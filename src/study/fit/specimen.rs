//! One deck of a fit, and the curves that were measured on what it describes.

use super::{bounds::Bounds, misfit};
use crate::{
    Error, Result,
    deck::{Deck, OutputSettings, Source, check_column},
    output::Folder,
    run::{Job, Monitor, Outcome},
    simulation::Trace,
    text::Request,
};

/// Reading the deck's own measurements again for each run of the search would be wasted.
const NO_MEASUREMENTS: &str = "output.measured=[]";

pub(super) struct Measured {
    pub(super) trace: Trace,
    /// Which columns of which file it is.
    pub(super) description: String,
}

pub(crate) struct Specimen {
    pub(super) name: String,
    source: Source,
    /// The history's columns for x and y; by default the plotted curve.
    columns: Option<[String; 2]>,
    /// Whether the deck has each of the fit's parameters.
    has: Vec<bool>,
    pub(super) data: Vec<Measured>,
}

impl Specimen {
    /// Checks the deck, and reads the data of the `requests`, or without any those that the deck names.
    pub(crate) fn new(
        name: String,
        source: Source,
        columns: Option<[String; 2]>,
        mut requests: Vec<Request>,
        parameters: &[Bounds],
        monitor: &mut dyn Monitor,
    ) -> Result<Self> {
        let deck = Deck::new(&source)?;
        if requests.is_empty() {
            let own = OutputSettings::read(&deck)?.measured.into_iter();
            requests.extend(own.map(|measured| measured.request));
        }
        if requests.is_empty() {
            let cure = "give it with --data FILE, or as [[output.measured]] in the deck";
            return Err(Error::input(
                "--data",
                format!("{name} has no measured curve"),
                cure,
            ));
        }
        let mut specimen = Self {
            has: parameters
                .iter()
                .map(|bounds| bounds.is_in(&deck))
                .collect(),
            name,
            source,
            columns,
            data: Vec::new(),
        };
        let build = |at: fn(&Bounds) -> f64| {
            let point: Vec<f64> = parameters.iter().map(at).collect();
            Job::new(&specimen.at(parameters, &point).with([NO_MEASUREMENTS]))
        };
        let job = build(Bounds::start)
            .or_else(|error| build(|bounds| 0.5 * bounds.span()).map_err(|_| error))?;
        for (flag, name) in ["--x", "--y"].iter().zip(specimen.columns.iter().flatten()) {
            check_column(flag, name, job.history().columns())?;
        }
        job.notes().iter().for_each(|note| monitor.notify(note));
        let own = job
            .curve()
            .map(|curve| [0, 1].map(|axis| curve.columns()[axis].clone()));
        let labels = specimen.columns.clone().or(own).ok_or_else(no_curve)?;
        for request in requests {
            let measurement = request.read(&labels)?;
            monitor.notify(&measurement.description);
            monitor.warn_of_all(&measurement.warnings);
            specimen.data.push(Measured {
                trace: Trace {
                    labels: labels.clone(),
                    y: measurement.middle(),
                    x: measurement.x,
                },
                description: measurement.description,
            });
        }
        Ok(specimen)
    }

    /// Its deck with the values at a `point` of the search.
    fn at(&self, parameters: &[Bounds], point: &[f64]) -> Source {
        let own = (0..parameters.len()).filter(|&k| self.has[k]);
        self.source
            .with(own.map(|k| parameters[k].setting(point[k])))
    }

    /// Runs it, and returns its curve too. Without a `folder`, nothing is written.
    pub(super) fn solve(
        &self,
        (parameters, point): (&[Bounds], &[f64]),
        folder: Option<&Folder>,
        monitor: &mut dyn Monitor,
    ) -> Result<(Outcome, Trace)> {
        let source = self
            .at(parameters, point)
            .with(folder.is_none().then_some(NO_MEASUREMENTS));
        let outcome = Job::new(&source)?.run(folder, monitor)?.completed()?;
        let curve = match &self.columns {
            Some([x, y]) => Trace::of(&outcome.history, x, y),
            None => outcome.curve.clone(),
        };
        Ok((outcome, curve.ok_or_else(no_curve)?))
    }

    /// Gives its data the signs of a computed `curve`.
    pub(super) fn align(&mut self, curve: &Trace, monitor: &mut dyn Monitor) -> Result<()> {
        for data in &mut self.data {
            monitor.warn_of_all(&misfit::align(&mut data.trace, curve)?);
        }
        Ok(())
    }
}

fn no_curve() -> Error {
    let cure = "name two columns of history.csv with --x and --y";
    Error::input("", "this deck has no load curve", cure)
}
