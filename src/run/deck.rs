//! A deck with its overrides, before it is built.

use std::{fmt::Display, path::Path};

use super::{Job, job::Resumed};
use crate::{
    Error, Result,
    deck::{Severity, Source, quote},
    output::{Claim, Writes},
};

/// The text of a deck, and any settings that override it. It is checked by [`Deck::start`].
#[derive(Clone, Debug)]
pub struct Deck(Source);

impl Deck {
    /// The deck in `text`. Files that it names are found from the working directory.
    pub fn from_text(text: &str) -> Self {
        // Editors on Windows begin a file with a byte order mark.
        Self(Source::new("deck", text.trim_start_matches('\u{feff}')))
    }

    /// The deck in a file. Files that it names are found beside it.
    ///
    /// # Errors
    /// [`Error::Input`] if the file cannot be read, or is no text.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Source::read(path.as_ref()).map(Self)
    }

    /// The same deck with one setting changed, as by `--set KEY=VALUE`. `key` is a parameter,
    /// `format`, or a dotted path such as `analysis.steps`. `value` is TOML if it parses, and otherwise
    /// a string.
    #[must_use]
    pub fn set(&self, key: &str, value: impl Display) -> Self {
        Self(self.0.with([format!("{key}={value}")]))
    }

    /// Checks the deck and builds its model. Nothing is solved or written yet.
    ///
    /// # Errors
    /// [`Error::Input`], with the place of the setting at fault.
    pub fn start(&self) -> Result<Job> {
        Job::new(&self.0)
    }

    /// As [`Deck::start`], going on from the checkpoint in `folder` as `peristat run --resume` does, or
    /// from the beginning if there is none. The job [records](Job::record_in) there. A deck that
    /// states no `format` takes the one that the run was begun in.
    ///
    /// # Errors
    /// [`Error::Input`] also if the checkpoint is damaged, of another model, or of a run that is
    /// complete, and as for [`Job::write`]. Nothing in the folder is changed then.
    pub fn resume_in(&self, folder: impl AsRef<Path>) -> Result<Job> {
        let mut job = Job::resuming(&self.0, folder.as_ref())?;
        let claim = Claim::new(folder.as_ref(), Writes::RUN, &job.inputs())?;
        let resumed = job.restore(&claim)?;
        job.claim = Some(claim);
        match resumed {
            Resumed::Nothing | Resumed::Checkpoint => Ok(job),
            Resumed::CompletedRun => Err(Error::input(
                folder.as_ref().display().to_string(),
                "the run here is completed already",
                "read its files, or use `start` to run it again",
            )),
        }
    }

    /// `error` as the program prints it, with the line of this deck that it is about.
    pub fn explain(&self, error: &Error) -> String {
        match error {
            Error::Input(diagnostic) | Error::Solver(diagnostic) => {
                quote(diagnostic, &[], Severity::Error, Some(&self.0), false)
            }
            _ => error.to_string(),
        }
    }
}
