//! Writes every file of a run: rows as they end, frames and checkpoints when due, the rest at the end.

use std::time::{Duration, Instant};

use super::{
    Field, Job, Outcome, Row, State,
    checkpoint::{Checkpoint, Progress},
};
use crate::{
    Diagnostic, Error, Result,
    geometry::Points,
    output::{
        Folder, Frames, History, Report, Seconds, Still, Table,
        plot::{Chart, Curve, Drawing, View},
        write_points,
    },
};

/// The shortest time between checkpoints.
const CHECKPOINT_INTERVAL: Duration = Duration::from_millis(500);
/// The largest share of a run's time that checkpoints take.
const CHECKPOINT_SHARE: f64 = 0.015;

pub(super) struct Recorder {
    folder: Folder,
    history: History,
    frames: Frames,
    stills: Vec<Still>,
    view: View,
    /// The time of the last row.
    t: f64,
    /// How many of the equal parts of the run, one for each frame, have passed.
    parts: usize,
    next_checkpoint: Instant,
    /// The time spent before a resume.
    earlier: Seconds,
}

impl Recorder {
    pub(super) fn create(folder: &Folder, job: &Job) -> Result<Self> {
        folder.clear_run()?;
        Ok(Self {
            folder: folder.clone(),
            history: History::create(folder, job.simulation.columns())?,
            frames: Frames::new(folder),
            stills: Vec::new(),
            view: job.simulation.view(),
            t: 0.0,
            parts: 0,
            next_checkpoint: Instant::now() + CHECKPOINT_INTERVAL,
            earlier: Seconds::default(),
        })
    }

    pub(super) fn resume(folder: &Folder, job: &Job, saved: Progress) -> Result<Self> {
        let history = History::resume(folder, job.simulation.columns(), saved.rows)?;
        folder.remove("summary.json")?;
        Ok(Self {
            folder: folder.clone(),
            history,
            frames: Frames::resume(folder, saved.frame_times)?,
            stills: saved.stills,
            view: job.simulation.view(),
            t: saved.t,
            parts: saved.parts,
            next_checkpoint: Instant::now() + CHECKPOINT_INTERVAL,
            earlier: saved.seconds,
        })
    }

    pub(super) fn history(&self) -> &Table {
        self.history.table()
    }

    /// `spent` is the time of set-up and of solving so far.
    pub(super) fn record(&mut self, job: &mut Job, row: Row, spent: [Duration; 2]) -> Result<()> {
        self.t = row.t;
        self.history.push(row.cells)?;
        // The last frame is left to `finish`, which knows that the run is over.
        let parts = (row.progress * job.output.frames as f64 + 1e-9) as usize;
        if self.parts < parts && parts < job.output.frames {
            self.parts = parts;
            let state = job.simulation.state()?;
            self.frame(job.simulation.points(), &state)?;
            self.still(&self.picture(job, &state));
        }
        let now = Instant::now();
        if now >= self.next_checkpoint && row.progress < 1.0 {
            self.checkpoint(job, spent)?;
            let pause = now.elapsed().div_f64(CHECKPOINT_SHARE);
            self.next_checkpoint = Instant::now() + pause.max(CHECKPOINT_INTERVAL);
        }
        Ok(())
    }

    fn frame(&mut self, points: &Points, state: &State) -> Result<()> {
        let fields = state.fields.iter().chain(&state.frames_only);
        let fields: Vec<_> = fields.map(Field::borrowed).collect();
        self.frames.write(self.t, points, &fields)
    }

    fn picture(&self, job: &Job, state: &State) -> Drawing {
        let picture = &state.picture;
        (self.view).field(
            job.title(),
            &picture.label,
            &picture.values,
            picture.shading,
        )
    }

    fn still(&mut self, picture: &Drawing) {
        let row = self.history().rows.len().saturating_sub(1);
        self.stills.push(Still::new(row, picture));
    }

    fn checkpoint(&self, job: &Job, spent: [Duration; 2]) -> Result<()> {
        let progress = Progress {
            t: self.t,
            rows: self.history().rows.len(),
            parts: self.parts,
            frame_times: self.frames.times().to_vec(),
            stills: self.stills.clone(),
            seconds: job.seconds(spent, self.earlier),
            simulation: job.simulation.save()?,
        };
        Checkpoint::new(job, Some(progress)).write(&self.folder)
    }

    pub(super) fn finish(
        mut self,
        job: &Job,
        outcome: &mut Outcome,
        spent: [Duration; 2],
    ) -> Result<()> {
        if outcome.failure.is_some() && !self.history().rows.is_empty() {
            self.checkpoint(job, spent)?;
        }
        let (points, state) = (&outcome.points, &outcome.state);
        let picture = self.picture(job, state);
        if self.frames.times().last() != Some(&self.t) {
            self.still(&picture);
            if job.output.frames > 0 {
                self.frame(points, state)?;
            }
        }
        let fields: Vec<_> = state.fields.iter().map(Field::borrowed).collect();
        write_points(&self.folder, points, &fields)?;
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
        outcome.summary.seconds = job.seconds(spent, self.earlier);
        let report = Report {
            title: job.title(),
            summary: &outcome.summary,
            history: Some(self.history.table()),
            curve: chart.as_ref(),
            stills: &self.stills,
            deck: &job.deck.resolved(),
            warnings: &warnings.collect::<Vec<_>>(),
        };
        report.write(&self.folder)?;
        outcome.summary.seconds = job.seconds(spent, self.earlier);
        outcome.summary.write(&self.folder)?;
        match outcome.failure {
            None => Checkpoint::new(job, None).write(&self.folder),
            Some(_) => Ok(()),
        }
    }
}
