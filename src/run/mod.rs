//! Takes a deck of any kind through its steps, and leaves the results in a folder.

mod checkpoint;
mod overview;
mod recorder;
mod simulation;
#[cfg(test)]
mod tests;

use std::{
    rc::Rc,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::{Duration, Instant},
};

use checkpoint::Checkpoint;
use recorder::Recorder;
pub(crate) use simulation::{Field, Picture, Row, Simulation, State, Trace};

use crate::{
    Diagnostic, Error, Result,
    deck::{self, Deck, OutputSettings, Source},
    geometry::Points,
    output::{Folder, Seconds, Status, Summary, Table},
    parallel::Communicator,
};

/// Set to make every run stop at its last finished step.
pub(crate) static INTERRUPT: AtomicBool = AtomicBool::new(false);

/// Whoever watches a run: the terminal, or `()` for nobody.
pub(crate) trait Monitor {
    fn warn(&mut self, _warning: &Diagnostic) {}

    /// A line on what is about to happen, such as which run of a study this is.
    fn note(&mut self, _text: &str) {}

    fn row(&mut self, _columns: &[String], _row: &Row) {}

    /// The run is over, however it went.
    fn end(&mut self) {}
}

impl Monitor for () {}

/// A deck, read and built.
pub(crate) struct Job {
    deck: Rc<Deck>,
    output: OutputSettings,
    simulation: Box<dyn Simulation>,
    warnings: Vec<Diagnostic>,
    started: Instant,
}

/// How a run went, and its results as far as it came.
pub(crate) struct Outcome {
    pub(crate) deck: Rc<Deck>,
    pub(crate) summary: Summary,
    pub(crate) history: Table,
    pub(crate) curve: Option<Trace>,
    pub(crate) points: Points,
    pub(crate) state: State,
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
    pub(crate) fn new(source: &Source) -> Result<Self> {
        let started = Instant::now();
        let deck = Rc::new(Deck::new(source)?);
        let output = OutputSettings::read(&deck)?;
        let simulation = deck::simulation(&deck)?;
        output.check_columns(&simulation.columns())?;
        let mut warnings = deck.finish()?;
        merge(&mut warnings, simulation.warnings(), &mut ());
        Ok(Self {
            deck,
            output,
            simulation,
            warnings,
            started,
        })
    }

    pub(crate) fn title(&self) -> &str {
        self.deck.title()
    }

    pub(crate) fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(crate) fn simulation(&mut self) -> &mut dyn Simulation {
        self.simulation.as_mut()
    }

    pub(crate) fn summary(&self, status: Status) -> Summary {
        let mut summary = Summary::new(status);
        let points = self.simulation.points();
        let mut sums = [points.len() as f64, points.volumes().iter().sum()];
        Communicator::current().sum(&mut sums);
        (summary.points, summary.volume) = (sums[0] as usize, sums[1]);
        self.simulation.summarise(&mut summary);
        summary
    }

    /// Runs from the start. The results replace those in `folder`; without one, nothing is written.
    pub(crate) fn run(self, folder: Option<&Folder>, monitor: &mut dyn Monitor) -> Result<Outcome> {
        let setup = self.started.elapsed();
        let recorder = folder.map(|f| Recorder::create(f, &self)).transpose()?;
        self.drive(recorder, setup, monitor)
    }

    /// Goes on from the checkpoint in `folder`, or from the start if there is none. `None` if the run
    /// there has finished already.
    pub(crate) fn resume(
        mut self,
        folder: &Folder,
        monitor: &mut dyn Monitor,
    ) -> Result<Option<Outcome>> {
        let comm = Communicator::current();
        let Some((checkpoint, mut records)) = comm.agree(Checkpoint::read(folder))? else {
            monitor.note("no checkpoint yet: starting from the beginning");
            return self.run(Some(folder), monitor).map(Some);
        };
        checkpoint.check_model(&self)?;
        let Some(progress) = checkpoint.progress else {
            return Ok(None);
        };
        for _ in 0..progress.processes {
            self.simulation.restore(&comm.agree(records.read())?)?;
        }
        monitor.note(&format!("resuming at t = {:.6}", progress.t));
        let setup = self.started.elapsed();
        let recorder = Recorder::resume(folder, &self, progress)?;
        self.drive(Some(recorder), setup, monitor).map(Some)
    }

    fn drive(
        mut self,
        mut recorder: Option<Recorder>,
        setup: Duration,
        monitor: &mut dyn Monitor,
    ) -> Result<Outcome> {
        self.warnings.iter().for_each(|w| monitor.warn(w));
        let mut history = Table::new(self.simulation.columns());
        let mut solve = Duration::ZERO;
        let stopped = loop {
            if Communicator::current().any(INTERRUPT.load(Relaxed)) {
                break Ok(Some(Error::Interrupted));
            }
            let clock = Instant::now();
            let step = self.simulation.step();
            solve += clock.elapsed();
            let row = match step {
                Ok(Some(row)) => row,
                other => break Ok(other.err()),
            };
            monitor.row(&history.columns, &row);
            match &mut recorder {
                None => history.push(row.cells),
                Some(recorder) => {
                    if let Err(error) = recorder.record(&mut self, row, [setup, solve]) {
                        break Err(error);
                    }
                }
            }
        };
        monitor.end();
        let failure = stopped?;
        merge(&mut self.warnings, self.simulation.warnings(), monitor);
        if let Some(recorded) = recorder.as_ref().and_then(Recorder::history) {
            history = recorded.clone();
        }
        let mut outcome = self.outcome(history, failure)?;
        match recorder {
            Some(recorder) => recorder.finish(&self, &mut outcome, [setup, solve])?,
            None => outcome.summary.seconds = self.seconds([setup, solve], Seconds::default()),
        }
        Ok(outcome)
    }

    fn outcome(&mut self, history: Table, failure: Option<Error>) -> Result<Outcome> {
        let state = self.simulation.state()?;
        let mut summary = self.summary(match failure {
            None => Status::Completed,
            Some(Error::Interrupted) => Status::Interrupted,
            Some(_) => Status::Failed,
        });
        if let Some(error) = &failure {
            summary.insert("message", error.to_string());
        }
        if !self.warnings.is_empty() {
            let warnings = self.warnings.iter().map(Diagnostic::to_string);
            summary.insert("warnings", warnings.collect::<Vec<_>>());
        }
        Ok(Outcome {
            deck: Rc::clone(&self.deck),
            curve: match &self.output.curve {
                Some([x, y]) => Trace::of(&history, x, y),
                None => self.simulation.curve(&history),
            },
            points: self.simulation.points().clone(),
            summary,
            history,
            state,
            failure,
        })
    }

    /// The time so far, with that of the processes before a resume. What is neither set-up nor solving
    /// counts as output.
    fn seconds(&self, spent: [Duration; 2], earlier: Seconds) -> Seconds {
        let total = earlier.total + self.started.elapsed().as_secs_f64();
        let setup = earlier.setup + spent[0].as_secs_f64();
        let solve = earlier.solve + spent[1].as_secs_f64();
        Seconds {
            total,
            setup,
            solve,
            output: (total - setup - solve).max(0.0),
        }
    }
}

/// Adds, and reports, the warnings that are new.
fn merge(warnings: &mut Vec<Diagnostic>, more: Vec<Diagnostic>, monitor: &mut dyn Monitor) {
    for warning in more {
        if !warnings.contains(&warning) {
            monitor.warn(&warning);
            warnings.push(warning);
        }
    }
}
