//! A deck that is built, and is stepped by its caller.

use std::{
    fmt,
    path::Path,
    sync::{Arc, atomic::AtomicBool},
};

use sprs::CsMat;

use super::{
    PointTable, Summary, Table,
    checkpoint::Checkpoint,
    painter::{self, Painter},
    recorder::Recorder,
    solution::Solution,
};
use crate::{
    Diagnostic, Result,
    deck::Source,
    interrupt::Interrupt,
    output::{Claim, Folder, Writes},
    parallel::Communicator,
    simulation::{Row, Trace},
    text::Input,
};

/// A [`Deck`](super::Deck) on its way through its steps, each of which adds a row to its history.
///
/// It writes no file unless asked: by [`Job::write`] at any time, or by [`Job::record_in`] as it goes.
pub struct Job {
    pub(super) solution: Solution,
    pub(super) recorder: Option<Recorder>,
    /// On the folder that it records in, until the run is complete.
    pub(super) claim: Option<Claim>,
    interrupt: Interrupt,
    /// Whether the simulation has said that there is no further step.
    ended: bool,
}

/// What a folder held for a job to go on from.
pub(super) enum Resumed {
    Nothing,
    Checkpoint,
    CompletedRun,
}

impl Job {
    pub(crate) fn new(source: &Source) -> Result<Self> {
        Ok(Self {
            solution: Solution::new(source)?,
            recorder: None,
            claim: None,
            interrupt: Interrupt::Never,
            ended: false,
        })
    }

    /// As [`Job::new`], for going on with the run in `folder`: a deck that states no format takes
    /// that run's.
    pub(crate) fn resuming(source: &Source, folder: &Path) -> Result<Self> {
        // A checkpoint that cannot be read is reported by `restore`, after any mistake in the deck.
        let saved = Communicator::current().agree(Checkpoint::read(folder));
        let format = saved.ok().flatten().and_then(|saved| saved.0.deck_format());
        Self::new(&source.resuming(format))
    }

    /// The deck's title, or else its file's name.
    pub fn title(&self) -> &str {
        self.solution.deck.title()
    }

    /// What was accepted but may spoil the study, less what the deck acknowledges. The end of the run
    /// may add to them.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.solution.warnings
    }

    /// What the user should know, though nothing is amiss: a format that the deck does not state, and
    /// the columns that measured curves were taken from.
    pub fn notes(&self) -> Vec<String> {
        let of_data = self
            .solution
            .measured
            .iter()
            .map(|own| own.description.clone());
        (self.solution.deck.format_notice().into_iter())
            .chain(of_data)
            .collect()
    }

    /// Solves for the next row of the history, the first being that of t = 0. Returns false, and adds
    /// no row, once the run is complete.
    ///
    /// # Errors
    /// [`Error::Solver`](crate::Error::Solver) if no solution is found, [`Error::Input`](crate::Error::Input) if a load is not finite, and
    /// [`Error::Interrupted`](crate::Error::Interrupted). The job then stands at its last row, which can be read and written, and
    /// the next call tries the same step again. [`Error::Write`](crate::Error::Write) ends a recording, and not the run.
    pub fn step(&mut self) -> Result<bool> {
        if self.ended {
            return Ok(false);
        }
        match self.solution.step(&self.interrupt) {
            Ok(Some(row)) => self.record(&row).map(|()| true),
            stop => {
                self.ended = stop.is_ok();
                if self.recorder.is_some() {
                    let state = self.solution.simulation.state();
                    self.with_recorder(|recorder, solution| {
                        recorder.finish(solution, &state).map(drop)
                    })?;
                }
                self.claim.take_if(|_| self.ended);
                stop.map(|_| false)
            }
        }
    }

    /// Steps to the end.
    ///
    /// # Errors
    /// As [`Job::step`].
    pub fn finish(&mut self) -> Result<()> {
        while self.step()? {}
        Ok(())
    }

    /// Makes [`Job::step`] fail with [`Error::Interrupted`](crate::Error::Interrupted) soon after any thread raises `flag`. Once
    /// the flag is lowered, the job goes on as if nothing had happened.
    pub fn interrupt_with(&mut self, flag: Arc<AtomicBool>) {
        self.interrupt = Interrupt::Shared(flag);
    }

    /// The fraction of the run that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.solution.progress
    }

    /// The rows so far, as in `history.csv`.
    pub fn history(&self) -> &Table {
        &self.solution.history
    }

    /// The fields at the last row, as in `points.csv`.
    pub fn fields(&self) -> PointTable {
        let simulation = &self.solution.simulation;
        PointTable::new(simulation.points(), &simulation.state().all_fields())
    }

    /// The columns of `gas.csv` at the last row, if a gas loads the solid.
    pub fn gas(&self) -> Option<PointTable> {
        let gas = self.solution.simulation.gas()?;
        Some(PointTable::new(&gas.fields.points, &gas.all_fields()))
    }

    /// The tangent stiffness at the last row, before constraints. Its unknowns run x, y, z within each
    /// point, as in `peristat export`; rigid parts stay where they are. The row's damage is accepted, so a
    /// softened bond has the stiffness with which it would unload. The run goes on unchanged.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) for an equation that is not linear and static.
    pub fn tangent(&mut self) -> Result<CsMat<f64>> {
        self.solution.simulation.tangent()
    }

    /// The two columns that `curve.svg` plots, x first, if there is a curve.
    pub fn curve(&self) -> Option<Table> {
        let Trace { labels, x, y } = self.solution.curve()?;
        Some(Table::of_columns(labels.into_iter().zip([x, y])))
    }

    /// The measurements that `curve.svg` draws: x, and under its label the y of a curve or of each
    /// edge of a band. Read them by [`Table::column_at`].
    pub fn measured(&self) -> Vec<Table> {
        let curve = self.solution.curve();
        let all = curve
            .iter()
            .flat_map(|curve| self.solution.measured_like(curve));
        all.map(|(label, x, y)| {
            let edges = y.into_iter().map(|edge| (label.clone(), edge));
            Table::of_columns([("x".to_owned(), x)].into_iter().chain(edges))
        })
        .collect()
    }

    /// What `curve.svg` would hold now, if there is a curve.
    pub fn curve_svg(&self) -> Option<String> {
        painter::chart(&self.solution).map(|chart| chart.svg())
    }

    /// What `field.png` would hold now.
    pub fn field_png(&self) -> Vec<u8> {
        let state = self.solution.simulation.state();
        let picture = Painter::new(&self.solution).picture(&self.solution, &state);
        picture.map(|picture| picture.png()).unwrap_or_default()
    }

    /// How the run stands and what it has cost, as in `summary.json`.
    pub fn summary(&self) -> Summary {
        self.solution.summary()
    }

    /// Writes the results so far, in place of those of any other run in `folder`. Unless the run is
    /// complete they include a checkpoint. Earlier states are not kept, so without
    /// [`Job::record_in`] there is one frame.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input), before any file is changed, if a result would replace a file that the deck
    /// was read from, or if another run is writing to `folder`. Otherwise [`Error::Write`](crate::Error::Write).
    pub fn write(&mut self, folder: impl AsRef<Path>) -> Result<()> {
        self.solution.collect_warnings();
        let (folder, solution) = (folder.as_ref(), &self.solution);
        let (state, inputs) = (solution.simulation.state(), self.inputs());
        let claim = || Claim::new(folder, Writes::RUN, &inputs);
        match self.recorder.as_mut().filter(|r| r.writes_to(folder)) {
            Some(recorder) => {
                let _claim = self.claim.is_none().then(claim).transpose()?;
                recorder.finish(solution, &state)?
            }
            None => {
                let claim = claim()?;
                Recorder::create(&claim, solution)?.finish(solution, &state)?
            }
        };
        Ok(())
    }

    /// From now on, writes to `folder` as `peristat run` does: each row as it ends, frames and
    /// checkpoints when they are due, and the rest when a step fails or finds the run complete. The
    /// results of any other run there are removed, and others are kept out until this one is complete
    /// or dropped.
    ///
    /// # Errors
    /// As [`Job::write`].
    pub fn record_in(&mut self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        if !self.recorder.as_ref().is_some_and(|r| r.writes_to(folder)) {
            let claim = Claim::new(folder, Writes::RUN, &self.inputs())?;
            self.recorder = Some(Recorder::create(&claim, &self.solution)?);
            self.claim = Some(claim);
            // A run that is complete already writes its results in the next step.
            self.ended = false;
        }
        Ok(())
    }

    /// The deck's file, and all that were read for it.
    pub(crate) fn inputs(&self) -> Vec<Input> {
        self.solution.deck.inputs()
    }

    /// Takes over any checkpoint in `folder`, and records there unless its run is complete.
    pub(super) fn restore(&mut self, folder: &Folder) -> Result<Resumed> {
        let (comm, solution) = (Communicator::current(), &mut self.solution);
        let saved = comm.agree(Checkpoint::read(folder.path()))?;
        let Some((checkpoint, format, mut records)) = saved else {
            self.recorder = Some(Recorder::create(folder, solution)?);
            return Ok(Resumed::Nothing);
        };
        checkpoint.check_model(&solution.deck, format)?;
        let Some(progress) = checkpoint.progress else {
            return Ok(Resumed::CompletedRun);
        };
        for _ in 0..progress.processes {
            solution
                .simulation
                .restore(format, &comm.agree(records.read())?)?;
        }
        solution.resumed_at(progress.t, progress.seconds);
        self.recorder = Some(Recorder::resume(folder, solution, progress)?);
        Ok(Resumed::Checkpoint)
    }

    pub(super) fn record(&mut self, row: &Row) -> Result<()> {
        self.with_recorder(|recorder, solution| recorder.record(solution, row))
    }

    /// A recorder that fails is dropped, since its files would have a gap.
    fn with_recorder(
        &mut self,
        write: impl FnOnce(&mut Recorder, &Solution) -> Result<()>,
    ) -> Result<()> {
        if let Some(mut recorder) = self.recorder.take() {
            let claim = self.claim.take();
            write(&mut recorder, &self.solution)?;
            (self.recorder, self.claim) = (Some(recorder), claim);
        }
        Ok(())
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Job")
            .field("title", &self.title())
            .field("rows", &self.history().len())
            .finish_non_exhaustive()
    }
}
