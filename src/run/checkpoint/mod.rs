//! `checkpoint.bin`: what a run needs to go on, and proof that it goes on with the same model.
//!
//! The file is a signature and a format number, then records: the head, and what each process
//! saved. A record is its length, its CRC-32 and its contents in postcard.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, ErrorKind, Read, Write},
    path::PathBuf,
};

use serde::{Deserialize, Serialize};

use super::Job;
use crate::{
    Error, Result,
    output::{Folder, Seconds, Still},
};

const NAME: &str = "checkpoint.bin";
const SIGNATURE: [u8; 8] = *b"PERISTAT";
/// Any change to what is saved needs a new number, and a reader for the old one.
const FORMAT: u32 = 1;
const START_AGAIN: &str = "run without --resume to start again";

#[derive(Serialize, Deserialize)]
pub(super) struct Checkpoint {
    /// Every setting that shapes the result, by its path.
    model: BTreeMap<String, String>,
    /// `None` once the run is complete.
    pub(super) progress: Option<Progress>,
}

/// A run at the end of one row.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    pub(super) t: f64,
    pub(super) rows: usize,
    /// How many of the equal parts of the run, one for each frame, have passed.
    pub(super) parts: usize,
    /// The time and the file of each frame.
    pub(super) frames: Vec<(f64, String)>,
    pub(super) stills: Vec<Still>,
    pub(super) seconds: Seconds,
    /// The number of records that follow.
    pub(super) processes: usize,
}

/// The rest of an open checkpoint, to be read a record at a time: all might not fit in memory.
pub(super) struct Records {
    path: PathBuf,
    file: File,
}

impl Records {
    fn refuse(&self, cause: impl Into<String>) -> Error {
        Error::input(self.path.display().to_string(), cause, START_AGAIN)
    }

    fn failed(&self, error: &io::Error) -> Error {
        match error.kind() {
            ErrorKind::UnexpectedEof => self.refuse("the checkpoint is damaged: it is cut short"),
            _ => self.refuse(format!("the checkpoint cannot be read: {error}")),
        }
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.file
            .read_exact(&mut bytes)
            .map_err(|error| self.failed(&error))?;
        Ok(bytes)
    }

    pub(super) fn read(&mut self) -> Result<Vec<u8>> {
        let (length, checksum) = (
            u64::from_le_bytes(self.bytes()?),
            u32::from_le_bytes(self.bytes()?),
        );
        let mut record = Vec::new();
        (&self.file)
            .take(length)
            .read_to_end(&mut record)
            .map_err(|error| self.failed(&error))?;
        if record.len() as u64 != length || crc32fast::hash(&record) != checksum {
            return Err(self.refuse("the checkpoint is damaged: its checksum does not match"));
        }
        Ok(record)
    }
}

impl Checkpoint {
    pub(super) fn new(job: &Job, progress: Option<Progress>) -> Self {
        Self {
            model: job.deck.model(),
            progress,
        }
    }

    pub(super) fn write(
        &self,
        folder: &Folder,
        parts: impl Iterator<Item = Vec<u8>>,
    ) -> Result<()> {
        folder.write_with(NAME, |file| {
            file.write_all(&SIGNATURE)?;
            file.write_all(&FORMAT.to_le_bytes())?;
            let head = postcard::to_stdvec(self).map_err(io::Error::other)?;
            std::iter::once(head).chain(parts).try_for_each(|record| {
                file.write_all(&(record.len() as u64).to_le_bytes())?;
                file.write_all(&crc32fast::hash(&record).to_le_bytes())?;
                file.write_all(&record)
            })
        })
    }

    /// The folder's checkpoint, if it has one.
    pub(super) fn read(folder: &Folder) -> Result<Option<(Self, Records)>> {
        let path = folder.path().join(NAME);
        let mut records = match File::open(&path) {
            Ok(file) => Records { path, file },
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Err(error) => {
                let cause = format!("the checkpoint cannot be read: {error}");
                return Err(Error::input(path.display().to_string(), cause, START_AGAIN));
            }
        };
        if records.bytes()? != SIGNATURE {
            return Err(records.refuse("the checkpoint is damaged"));
        }
        let format = u32::from_le_bytes(records.bytes()?);
        if format != FORMAT {
            return Err(records.refuse(format!("the checkpoint is damaged or in format {format}; this version reads format {FORMAT}")));
        }
        let head = postcard::from_bytes(&records.read()?)
            .map_err(|_| records.refuse("the checkpoint is damaged"))?;
        Ok(Some((head, records)))
    }

    /// Refuses a job whose model differs, naming the first setting that does.
    pub(super) fn check_model(&self, job: &Job) -> Result<()> {
        let (then, now) = (&self.model, &job.deck.model());
        let mut places = now.keys().chain(then.keys());
        let Some(place) = places.find(|&place| then.get(place) != now.get(place)) else {
            return Ok(());
        };
        let [was, is] =
            [then, now].map(|model| model.get(place).map_or("not given", String::as_str));
        Err(Error::input(
            place,
            format!("the model has changed since the checkpoint: this was {was} and is now {is}"),
            format!("undo the change, or {START_AGAIN}"),
        ))
    }
}
