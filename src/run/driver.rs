//! Runs a job to its end in one call, for commands and studies.

use super::{Job, job::Resumed, recorder::Recorder};
use crate::{
    Diagnostic, Error, Result,
    deck::Deck,
    geometry::Points,
    interrupt::Interrupt,
    output::{Folder, Summary, Table},
    simulation::{GasState, Row, Simulation, State, Trace},
};

/// Whoever watches a run, and may stop it.
pub(crate) trait Monitor {
    fn interrupt(&self) -> Interrupt;

    /// Warnings, of which it may have been told some before.
    fn warn_of_all(&mut self, _warnings: &[Diagnostic]) {}

    fn warn(&mut self, warning: &Diagnostic) {
        self.warn_of_all(std::slice::from_ref(warning));
    }

    /// A line that the user must see, though nothing is amiss.
    fn notify(&mut self, _notice: &str) {}

    /// A line on what is about to happen, such as which run of a study this is.
    fn note(&mut self, _text: &str) {}

    fn row(&mut self, _columns: &[String], _row: &Row, _progress: f64) {}

    /// The run is over, however it went.
    fn end(&mut self) {}
}

/// A monitor that shows nothing.
impl Monitor for Interrupt {
    fn interrupt(&self) -> Interrupt {
        self.clone()
    }
}

/// How a run went, and its results as far as it came.
pub(crate) struct Outcome {
    pub(crate) deck: Deck,
    pub(crate) summary: Summary,
    pub(crate) history: Table,
    pub(crate) curve: Option<Trace>,
    pub(crate) points: Points,
    pub(crate) state: State,
    pub(crate) gas: Option<GasState>,
    /// Why it stopped before the end.
    pub(crate) failure: Option<Error>,
}

impl Outcome {
    /// The outcome of a run that reached its end, or else why it did not.
    pub(crate) fn completed(mut self) -> Result<Self> {
        self.failure.take().map_or(Ok(self), Err)
    }
}

impl Job {
    pub(crate) fn simulation(&mut self) -> &mut dyn Simulation {
        self.solution.simulation.as_mut()
    }

    /// Shows what the user should know before anything is solved.
    pub(crate) fn announce(&self, monitor: &mut dyn Monitor) {
        self.notes().iter().for_each(|note| monitor.notify(note));
        monitor.warn_of_all(self.warnings());
    }

    /// Runs from the start. The results replace those in `folder`; without one, nothing is written.
    pub(crate) fn run(
        mut self,
        folder: Option<&Folder>,
        monitor: &mut dyn Monitor,
    ) -> Result<Outcome> {
        let recorder = folder.map(|folder| Recorder::create(folder, &self.solution));
        self.recorder = recorder.transpose()?;
        self.drive(monitor)
    }

    /// Goes on from the checkpoint in `folder`, or from the start if there is none. `None` if the run
    /// there has finished already.
    pub(crate) fn resume(
        mut self,
        folder: &Folder,
        monitor: &mut dyn Monitor,
    ) -> Result<Option<Outcome>> {
        match self.restore(folder)? {
            Resumed::Nothing => monitor.note("no checkpoint yet: starting from the beginning"),
            Resumed::Checkpoint => monitor.note(&format!("resuming at t = {:.6}", self.solution.t)),
            Resumed::CompletedRun => return Ok(None),
        }
        self.drive(monitor).map(Some)
    }

    fn drive(mut self, monitor: &mut dyn Monitor) -> Result<Outcome> {
        let interrupt = monitor.interrupt();
        self.announce(monitor);
        let stopped = loop {
            let row = match self.solution.step(&interrupt) {
                Ok(Some(row)) => row,
                other => break Ok(other.err()),
            };
            monitor.row(self.history().columns(), &row, self.progress());
            if let Err(error) = self.record(&row) {
                break Err(error);
            }
        };
        monitor.end();
        let failure = stopped?;
        monitor.warn_of_all(self.warnings());
        let (solution, recorder) = (self.solution, self.recorder);
        let state = solution.simulation.state();
        Ok(Outcome {
            summary: match recorder {
                Some(mut recorder) => recorder.finish(&solution, &state)?,
                None => solution.summary(),
            },
            curve: solution.curve(),
            points: solution.simulation.points().clone(),
            gas: solution.simulation.gas(),
            deck: solution.deck,
            history: solution.history,
            state,
            failure,
        })
    }
}
