//! Writes every file of a run: rows as they end, frames and checkpoints when due, the rest at the end.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use super::{
    checkpoint::{Checkpoint, Progress},
    painter::{self, Painter},
    solution::Solution,
};
use crate::{
    Result,
    output::{
        Exodus, Folder, Frame, Frames, History, PointField, Report, Status, Still, Summary, Table,
        Union, plot::Drawing, write_points,
    },
    parallel::Communicator,
    simulation::{NamedField, Row, State},
};

/// The shortest time between checkpoints.
const CHECKPOINT_INTERVAL: Duration = Duration::from_millis(500);
/// The largest fraction of a run's time that checkpoints take.
const CHECKPOINT_FRACTION: f64 = 0.015;
/// A row that ends an interval between frames but for this much rounding gets the frame.
const ROUNDING: f64 = 1e-9;

pub(super) struct Recorder {
    comm: Communicator,
    folder: Folder,
    frames: Frames,
    exodus: Exodus,
    /// The root's alone.
    history: Option<History>,
    painter: Painter,
    /// All but the frames and the time, which are filled in for each checkpoint.
    progress: Progress,
    next_checkpoint: Instant,
    /// Whether the folder has a summary, which a further row would make untrue.
    summarised: bool,
}

impl Recorder {
    /// Clears the folder of any other run, and writes the rows so far.
    pub(super) fn create(folder: &Folder, solution: &Solution) -> Result<Self> {
        let history = Communicator::current().on_root(|| {
            folder.clear_run()?;
            History::create(folder, &solution.history)
        })?;
        let progress = Progress {
            t: solution.t,
            rows: solution.history.len(),
            intervals: intervals(solution),
            ..Progress::default()
        };
        Ok(Self::new(
            folder,
            solution,
            history,
            (Frames::new(folder), Exodus::new(folder)),
            progress,
        ))
    }

    /// Goes on after what was `saved`, and gives the root's `solution` the rows up to there.
    pub(super) fn resume(
        folder: &Folder,
        solution: &mut Solution,
        saved: Progress,
    ) -> Result<Self> {
        let history = Communicator::current().on_root(|| {
            let columns = solution.history.columns().to_vec();
            let upgrade = |history: &mut _| solution.simulation.upgrade_history(history);
            let (history, rows) = History::resume(folder, columns, saved.rows, upgrade)?;
            solution.history = rows;
            folder.remove("summary.json").map(|()| history)
        })?;
        let frames = Frames::resume(folder, saved.frames.clone())?;
        let exodus = Exodus::resume(folder, saved.frames.last().map(|frame| frame.0))?;
        Ok(Self::new(
            folder,
            solution,
            history,
            (frames, exodus),
            saved,
        ))
    }

    fn new(
        folder: &Folder,
        solution: &Solution,
        history: Option<History>,
        (frames, exodus): (Frames, Exodus),
        progress: Progress,
    ) -> Self {
        Self {
            comm: Communicator::current(),
            folder: folder.clone(),
            frames,
            exodus,
            history,
            painter: Painter::new(solution),
            progress,
            next_checkpoint: Instant::now() + CHECKPOINT_INTERVAL,
            summarised: false,
        }
    }

    pub(super) fn writes_to(&self, folder: &Path) -> bool {
        let [own, other] = [self.folder.path(), folder].map(|path| path.canonicalize().ok());
        own.is_some() && own == other
    }

    /// Writes `row`, which is the last of `solution`, and whatever is due with it.
    pub(super) fn record(&mut self, solution: &Solution, row: &Row) -> Result<()> {
        (self.progress.t, self.progress.rows) = (row.t, self.progress.rows + 1);
        let outdated = std::mem::take(&mut self.summarised);
        self.comm
            .agree(self.history.as_mut().map_or(Ok(()), |history| {
                if outdated {
                    self.folder.remove("summary.json")?;
                }
                history.push(&row.cells)
            }))?;
        // The last frame is left to `finish`, which knows that the run is over.
        let intervals = intervals(solution);
        if self.progress.intervals < intervals && intervals < solution.output.frames {
            self.progress.intervals = intervals;
            let state = solution.simulation.state();
            self.frame(solution, &state)?;
            self.exodus_frame(solution, &state)?;
            let picture = self.painter.picture(solution, &state);
            self.still(picture.as_ref());
        }
        let now = Instant::now();
        if !self.comm.any(now < self.next_checkpoint) && solution.progress < 1.0 {
            self.checkpoint(solution)?;
            let pause = now.elapsed().div_f64(CHECKPOINT_FRACTION);
            self.next_checkpoint = Instant::now() + pause.max(CHECKPOINT_INTERVAL);
        }
        Ok(())
    }

    fn frame(&mut self, solution: &Solution, state: &State) -> Result<()> {
        let (t, points) = (self.progress.t, solution.simulation.points());
        let Some(gas) = solution.simulation.gas() else {
            return self.frames.write(t, points, &state.all_fields());
        };
        let (ones, mut of_gas) = (vec![1.0; gas.fields.points.len()], gas.all_fields());
        of_gas.push(PointField::scalar("gas", &ones));
        let both = Union::new([(points, &state.all_fields()), (&gas.fields.points, &of_gas)]);
        self.frames.write(t, &both.points, &both.fields())
    }

    fn exodus_frame(&mut self, solution: &Solution, state: &State) -> Result<()> {
        if !solution.output.exodus {
            return Ok(());
        }
        let (history, simulation) = (&solution.history, &solution.simulation);
        let names = history.columns().iter().filter(|name| *name != "method");
        let globals: Vec<_> = names
            .map(|name| (name.as_str(), history.last(name).unwrap_or(f64::NAN)))
            .collect();
        // An Exodus mesh stays put, and its readers move it by the displacement.
        let (now, initial) = (simulation.points(), simulation.initial_points());
        let displacement = initial.map(|initial| {
            let ends = initial.positions().iter().zip(now.positions());
            let moves = ends.map(|(from, to)| [0, 1, 2].map(|a| to[a] - from[a]));
            NamedField::Vector("displacement".into(), "u".into(), moves.collect())
        });
        let mut fields = Vec::from_iter(displacement.as_ref().map(NamedField::borrowed));
        fields.extend(state.all_fields());
        let frame = Frame {
            t: self.progress.t,
            points: initial.unwrap_or(now),
            numbers: simulation.numbers(),
            fields: &fields,
            globals: &globals,
        };
        self.exodus.write(solution.deck.title(), frame)
    }

    /// Keeps `picture` for the report's slider, unless that has this row already.
    fn still(&mut self, picture: Option<&Drawing>) {
        let (row, stills) = (
            self.progress.rows.saturating_sub(1),
            &mut self.progress.stills,
        );
        if stills.last().is_none_or(|last| last.row != row) {
            stills.extend(picture.map(|picture| Still::new(row, picture)));
        }
    }

    fn checkpoint(&self, solution: &Solution) -> Result<()> {
        let checkpoint = Checkpoint {
            model: solution.deck.model(),
            progress: Some(Progress {
                frames: self.frames.list().to_vec(),
                seconds: solution.seconds(),
                processes: self.comm.size,
                ..self.progress.clone()
            }),
        };
        let parts = self
            .comm
            .in_turn(self.comm.agree(solution.simulation.save())?);
        self.comm
            .on_root_with(parts, |parts| checkpoint.write(&self.folder, parts))
    }

    /// Writes all the rest, with `state` as the fields of the last row. Returns the summary as written.
    pub(super) fn finish(&mut self, solution: &Solution, state: &State) -> Result<Summary> {
        if solution.status() != Status::Completed && self.progress.rows > 0 {
            self.checkpoint(solution)?;
        }
        let picture = self.painter.picture(solution, state);
        self.still(picture.as_ref());
        let has_frame = self
            .frames
            .list()
            .last()
            .is_some_and(|frame| frame.0 == self.progress.t);
        if solution.output.frames > 0 && !has_frame {
            self.frame(solution, state)?;
        }
        self.exodus_frame(solution, state)?;
        let simulation = &solution.simulation;
        let fields: Vec<_> = state.fields.iter().map(NamedField::borrowed).collect();
        write_points(
            &self.folder,
            "points.csv",
            simulation.points(),
            simulation.numbers(),
            &fields,
        )?;
        if let Some(gas) = simulation.gas() {
            let points = &gas.fields.points;
            write_points(&self.folder, "gas.csv", points, &[], &gas.all_fields())?;
        }
        let mut summary = solution.summary();
        let reported = picture.map_or(Ok(()), |picture| {
            self.report(solution, &mut summary, &picture)
        });
        self.summarised = true;
        self.comm.agree(reported).map(|()| summary)
    }

    /// The pictures, the report, and last the summary, which says that the rest is whole.
    fn report(&self, solution: &Solution, summary: &mut Summary, picture: &Drawing) -> Result<()> {
        let modes = solution.simulation.modes();
        if !modes.is_empty() {
            let mut table = Table::new(["mode", "eigenvalue"]);
            for (number, mode) in (1usize..).zip(modes) {
                table.push(vec![number.into(), mode.eigenvalue.into()]);
            }
            table.write(&self.folder, "modes.csv")?;
        }
        self.folder.write("field.png", picture.png())?;
        let title = solution.deck.title();
        let chart = painter::chart(solution);
        if let Some(chart) = &chart {
            self.folder.write("curve.svg", chart.svg())?;
        }
        let failure = solution.failure.iter().map(|failure| failure.1.clone());
        let warnings = failure.chain(solution.grouped_warnings());
        summary.seconds = solution.seconds();
        let report = Report {
            title,
            summary,
            history: Some(&solution.history),
            curve: chart.as_ref(),
            stills: &self.progress.stills,
            deck: &solution.deck.resolved(),
            warnings: &warnings.collect::<Vec<_>>(),
        };
        report.write(&self.folder)?;
        summary.seconds = solution.seconds();
        summary.write(&self.folder)?;
        if summary.status() == Status::Completed {
            let completed = Checkpoint {
                model: solution.deck.model(),
                progress: None,
            };
            completed.write(&self.folder, std::iter::empty())?;
        }
        Ok(())
    }
}

/// How many of the equal intervals of the run, one for each frame, have passed.
fn intervals(solution: &Solution) -> usize {
    (solution.progress * solution.output.frames as f64 + ROUNDING) as usize
}
