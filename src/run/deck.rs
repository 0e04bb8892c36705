//! A deck with its overrides, before it is built.

use std::{fmt::Display, path::Path, sync::Arc};

use super::{Job, PointTable, job::Resumed};
use crate::{
    Diagnostic, Error, Result,
    deck::{self, GivenPoints, Severity, Source, quote},
    output::{Claim, Writes},
    warning::WarningGroup,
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

    /// The same deck with these points in place of a `file`, and read like one: axes along which they
    /// do not spread are dropped, and points on a square lattice need no `volumes`. The deck keeps a
    /// `[domain]`, which may be empty.
    #[must_use]
    pub fn with_points(&self, positions: Vec<[f64; 3]>, volumes: Option<Vec<f64>>) -> Self {
        let mut source = self.0.clone();
        source.points = Some(Arc::new(GivenPoints { positions, volumes }));
        Self(source)
    }

    /// The same deck, in whose expressions `name` is a condition: true where the nearest of
    /// [`Deck::points`] has its flag raised. A mask for `keep` is over the points before that.
    #[must_use]
    pub fn with_mask(&self, name: &str, flags: Vec<bool>) -> Self {
        let mut source = self.0.clone();
        source.masks.retain(|mask| mask.0 != name);
        source.masks.push((name.to_owned(), flags.into()));
        Self(source)
    }

    /// The positions and volumes of the domain's points, found without building the model. Irregular
    /// points stand at the centres of their cells, where conditions see them.
    ///
    /// # Errors
    /// [`Error::Input`] if the domain is at fault, or has coarse cells.
    pub fn points(&self) -> Result<PointTable> {
        Ok(PointTable::new(&deck::points(&self.0)?, &[]))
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

    /// `warnings` as the program prints them: a text for each kind.
    pub fn explain_warnings(&self, warnings: &[Diagnostic]) -> Vec<String> {
        let text = |group: &WarningGroup| {
            quote(
                group.first,
                &group.notes(),
                Severity::Warning,
                Some(&self.0),
                false,
            )
        };
        WarningGroup::all(warnings).iter().map(text).collect()
    }
}
