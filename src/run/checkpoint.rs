//! `checkpoint.bin`: what a run needs to go on, and proof that it goes on with the same model.
//!
//! The file is a signature, a format number, the CRC-32 of the rest, and the rest in postcard.

use std::{collections::BTreeMap, fs, io::ErrorKind, io::Write};

use serde::{Deserialize, Serialize};

use super::Job;
use crate::{
    Error, Result,
    output::{Folder, Seconds, Still},
};

const NAME: &str = "checkpoint.bin";
const SIGNATURE: &[u8; 8] = b"PERISTAT";
const FORMAT: u32 = 1;
const START_AGAIN: &str = "run without --resume to start again";

#[derive(Serialize, Deserialize)]
pub(super) struct Checkpoint {
    /// The program's version: a simulation's saved state may change with it.
    version: String,
    /// Every setting that shapes the result, by its path.
    model: BTreeMap<String, String>,
    /// `None` once the run is complete.
    pub(super) progress: Option<Progress>,
}

/// A run at the end of one row.
#[derive(Serialize, Deserialize)]
pub(super) struct Progress {
    pub(super) t: f64,
    pub(super) rows: usize,
    pub(super) parts: usize,
    pub(super) frame_times: Vec<f64>,
    pub(super) stills: Vec<Still>,
    pub(super) seconds: Seconds,
    /// Follows the rest in the file as it is, since postcard would take it byte by byte.
    #[serde(skip)]
    pub(super) simulation: Vec<u8>,
}

impl Checkpoint {
    pub(super) fn new(job: &Job, progress: Option<Progress>) -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            model: job.deck.model(),
            progress,
        }
    }

    pub(super) fn write(&self, folder: &Folder) -> Result<()> {
        folder.write_with(NAME, |file| {
            let head = postcard::to_stdvec(self).map_err(std::io::Error::other)?;
            let tail = self.progress.as_ref().map_or(&[][..], |p| &p.simulation);
            let mut checksum = crc32fast::Hasher::new();
            checksum.update(&head);
            checksum.update(tail);
            let numbers = [FORMAT, checksum.finalize()].map(u32::to_le_bytes);
            [SIGNATURE, numbers.as_flattened(), &head, tail]
                .iter()
                .try_for_each(|part| file.write_all(part))
        })
    }

    /// The folder's checkpoint, if it has one.
    pub(super) fn read(folder: &Folder) -> Result<Option<Self>> {
        let path = folder.path().join(NAME);
        let checkpoint = match fs::read(&path) {
            Ok(bytes) => Self::decode(&bytes),
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Err(error) => Err(format!("the checkpoint cannot be read: {error}")),
        };
        let refuse = |cause| Error::input(path.display().to_string(), cause, START_AGAIN);
        checkpoint.map(Some).map_err(refuse)
    }

    fn decode(bytes: &[u8]) -> Result<Self, String> {
        let damaged = || "the checkpoint is damaged".to_owned();
        let rest = bytes.strip_prefix(SIGNATURE).ok_or_else(damaged)?;
        let (format, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
        let (checksum, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
        let format = u32::from_le_bytes(*format);
        if format != FORMAT {
            return Err(format!(
                "the checkpoint is damaged or in format {format}; this version reads format {FORMAT}"
            ));
        }
        if u32::from_le_bytes(*checksum) != crc32fast::hash(rest) {
            return Err(format!("{}: its checksum does not match", damaged()));
        }
        let (mut checkpoint, tail) =
            postcard::take_from_bytes::<Self>(rest).map_err(|_| damaged())?;
        if checkpoint.version != env!("CARGO_PKG_VERSION") {
            return Err(format!(
                "the checkpoint is from peristat {}",
                checkpoint.version
            ));
        }
        if let Some(progress) = &mut checkpoint.progress {
            progress.simulation = tail.to_vec();
        }
        Ok(checkpoint)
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
