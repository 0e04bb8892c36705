//! Writes every file of a run: rows as they end, frames and checkpoints when due, the rest at the end.

use std::time::{Duration, Instant};

use super::{
    Field, Job, Outcome, Row, State,
    checkpoint::{Checkpoint, Progress},
    overview::Overview,
};
use crate::{
    Diagnostic, Error, Result,
    geometry::Points,
    output::{
        Folder, Frames, History, Report, Still, Table,
        plot::{Chart, Curve, Drawing, View},
        write_points,
    },
    parallel::Communicator,
};

/// The shortest time between checkpoints.
const CHECKPOINT_INTERVAL: Duration = Duration::from_millis(500);
/// The largest share of a run's time that checkpoints take.
const CHECKPOINT_SHARE: f64 = 0.015;

pub(super) struct Recorder {
    comm: Communicator,
    folder: Folder,
    frames: Frames,
    /// These two are the root's alone.
    history: Option<History>,
    view: Option<View>,
    overview: Option<Overview>,
    /// All but the frames and the time, which are filled in for each checkpoint.
    progress: Progress,
    next_checkpoint: Instant,
}

impl Recorder {
    pub(super) fn create(folder: &Folder, job: &Job) -> Result<Self> {
        let columns = job.simulation.columns();
        let history = Communicator::current().on_root(|| {
            folder.clear_run()?;
            History::create(folder, columns)
        })?;
        Ok(Self::new(
            folder,
            job,
            history,
            Frames::new(folder),
            Progress::default(),
        ))
    }

    pub(super) fn resume(folder: &Folder, job: &Job, saved: Progress) -> Result<Self> {
        let columns = job.simulation.columns();
        let history = Communicator::current().on_root(|| {
            let history = History::resume(folder, columns, saved.rows)?;
            folder.remove("summary.json").map(|()| history)
        })?;
        Ok(Self::new(
            folder,
            job,
            history,
            Frames::resume(folder, saved.frames.clone())?,
            saved,
        ))
    }

    fn new(
        folder: &Folder,
        job: &Job,
        history: Option<History>,
        frames: Frames,
        progress: Progress,
    ) -> Self {
        let (comm, simulation) = (Communicator::current(), &job.simulation);
        let (overview, gathered) = (!comm.is_alone())
            .then(|| Overview::new(comm, simulation.points(), simulation.numbers()))
            .unzip();
        Self {
            comm,
            folder: folder.clone(),
            frames,
            history,
            view: comm
                .is_root()
                .then(|| simulation.view(gathered.as_ref().unwrap_or(simulation.points()))),
            overview,
            progress,
            next_checkpoint: Instant::now() + CHECKPOINT_INTERVAL,
        }
    }

    pub(super) fn history(&self) -> Option<&Table> {
        self.history.as_ref().map(History::table)
    }

    /// `spent` is the time of set-up and of solving so far.
    pub(super) fn record(&mut self, job: &mut Job, row: Row, spent: [Duration; 2]) -> Result<()> {
        (self.progress.t, self.progress.rows) = (row.t, self.progress.rows + 1);
        self.comm.agree(
            self.history
                .as_mut()
                .map_or(Ok(()), |history| history.push(row.cells)),
        )?;
        // The last frame is left to `finish`, which knows that the run is over.
        let parts = (row.progress * job.output.frames as f64 + 1e-9) as usize;
        if self.progress.parts < parts && parts < job.output.frames {
            self.progress.parts = parts;
            let state = job.simulation.state()?;
            self.frame(job.simulation.points(), &state)?;
            let picture = self.picture(job, &state);
            self.still(picture.as_ref());
        }
        let now = Instant::now();
        if !self.comm.any(now < self.next_checkpoint) && row.progress < 1.0 {
            self.checkpoint(job, spent)?;
            let pause = now.elapsed().div_f64(CHECKPOINT_SHARE);
            self.next_checkpoint = Instant::now() + pause.max(CHECKPOINT_INTERVAL);
        }
        Ok(())
    }

    fn frame(&mut self, points: &Points, state: &State) -> Result<()> {
        let fields = state.fields.iter().chain(&state.frames_only);
        let fields: Vec<_> = fields.map(Field::borrowed).collect();
        self.frames.write(self.progress.t, points, &fields)
    }

    fn picture(&self, job: &Job, state: &State) -> Option<Drawing> {
        let picture = &state.picture;
        let gathered = self
            .overview
            .as_ref()
            .map(|overview| overview.gather(&picture.values));
        let values = gathered.as_ref().unwrap_or(&picture.values);
        Some(
            self.view
                .as_ref()?
                .field(job.title(), &picture.label, values, picture.shading),
        )
    }

    fn still(&mut self, picture: Option<&Drawing>) {
        let row = self.progress.rows.saturating_sub(1);
        self.progress
            .stills
            .extend(picture.map(|picture| Still::new(row, picture)));
    }

    fn checkpoint(&self, job: &Job, spent: [Duration; 2]) -> Result<()> {
        let progress = Progress {
            frames: self.frames.list().to_vec(),
            seconds: job.seconds(spent, self.progress.seconds),
            processes: self.comm.size,
            ..self.progress.clone()
        };
        let own = self.comm.agree(job.simulation.save())?;
        self.comm.on_root_with(self.comm.in_turn(own), |parts| {
            Checkpoint::new(job, Some(progress)).write(&self.folder, parts)
        })
    }

    pub(super) fn finish(
        mut self,
        job: &Job,
        outcome: &mut Outcome,
        spent: [Duration; 2],
    ) -> Result<()> {
        if outcome.failure.is_some() && self.progress.rows > 0 {
            self.checkpoint(job, spent)?;
        }
        let (points, state) = (&outcome.points, &outcome.state);
        let picture = self.picture(job, state);
        if self.frames.list().last().map(|frame| frame.0) != Some(self.progress.t) {
            self.still(picture.as_ref());
            if job.output.frames > 0 {
                self.frame(points, state)?;
            }
        }
        let fields: Vec<_> = state.fields.iter().map(Field::borrowed).collect();
        write_points(&self.folder, points, job.simulation.numbers(), &fields)?;
        self.comm
            .agree(picture.map_or(Ok(()), |picture| self.report(job, outcome, &picture, spent)))
    }

    /// The pictures, the report, and last the summary, which vouches for the rest.
    fn report(
        &self,
        job: &Job,
        outcome: &mut Outcome,
        picture: &Drawing,
        spent: [Duration; 2],
    ) -> Result<()> {
        self.folder.write("field.png", picture.png())?;
        let chart = outcome.curve.as_ref().map(|curve| {
            let [x, y] = &curve.labels;
            Chart::new(job.title(), x, y).curve(Curve::new("", &curve.x, &curve.y))
        });
        if let Some(chart) = &chart {
            self.folder.write("curve.svg", chart.svg())?;
        }
        let failure = outcome.failure.iter().map(Error::to_string);
        let warnings = failure.chain(job.warnings.iter().map(Diagnostic::to_string));
        outcome.summary.seconds = job.seconds(spent, self.progress.seconds);
        let report = Report {
            title: job.title(),
            summary: &outcome.summary,
            history: self.history(),
            curve: chart.as_ref(),
            stills: &self.progress.stills,
            deck: &job.deck.resolved(),
            warnings: &warnings.collect::<Vec<_>>(),
        };
        report.write(&self.folder)?;
        outcome.summary.seconds = job.seconds(spent, self.progress.seconds);
        outcome.summary.write(&self.folder)?;
        match outcome.failure {
            None => Checkpoint::new(job, None).write(&self.folder, std::iter::empty()),
            Some(_) => Ok(()),
        }
    }
}
