//! `checkpoint.bin`: what a run needs to go on, and proof that it goes on with the same model.
//!
//! The file is a signature and a format number, then records: the head, and what each process
//! saved. A record is its length, its CRC-32 and its contents in postcard.

mod v1;

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, ErrorKind, Read, Write},
    path::{Path, PathBuf},
};

use crate::{
    Error, Result,
    deck::{Deck, mesh::NamedFile},
    output::{Folder, Seconds, Still},
    simulation::Format,
};

const NAME: &str = "checkpoint.bin";
const SIGNATURE: [u8; 8] = *b"PERISTAT";
const START_AGAIN: &str = "run without --resume to start again";
/// The entry of the model that holds the deck's format.
const DECK_FORMAT: &str = "format";

pub(super) struct Checkpoint {
    /// Every setting that shapes the result, by its path.
    pub(super) model: BTreeMap<String, String>,
    /// `None` once the run is complete.
    pub(super) progress: Option<Progress>,
}

/// A run at the end of one row.
#[derive(Clone, Default)]
pub(super) struct Progress {
    pub(super) t: f64,
    pub(super) rows: usize,
    /// How many of the equal intervals of the run, one for each frame, have passed.
    pub(super) intervals: usize,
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
    pub(super) fn write(self, folder: &Folder, parts: impl Iterator<Item = Vec<u8>>) -> Result<()> {
        folder.write_with(NAME, |file| {
            file.write_all(&SIGNATURE)?;
            file.write_all(&(Format::NEWEST as u32).to_le_bytes())?;
            let head = postcard::to_stdvec(&v1::Head::from(self)).map_err(io::Error::other)?;
            std::iter::once(head).chain(parts).try_for_each(|record| {
                file.write_all(&(record.len() as u64).to_le_bytes())?;
                file.write_all(&crc32fast::hash(&record).to_le_bytes())?;
                file.write_all(&record)
            })
        })
    }

    /// The folder's checkpoint, if it has one.
    pub(super) fn read(folder: &Path) -> Result<Option<(Self, Format, Records)>> {
        let path = folder.join(NAME);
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
        let number = u32::from_le_bytes(records.bytes()?);
        let Some(format) = Format::from_number(number) else {
            let newest = Format::NEWEST as u32;
            return Err(records.refuse(format!("the checkpoint is damaged or in format {number}; this version reads formats 1 to {newest}")));
        };
        let mut head: v1::Head = postcard::from_bytes(&records.read()?)
            .map_err(|_| records.refuse("the checkpoint is damaged"))?;
        if format == Format::V1 {
            // Its release had one format of deck, and did not record it.
            head.model.insert(DECK_FORMAT.to_owned(), 1.to_string());
        }
        Ok(Some((head.into(), format, records)))
    }

    /// The format of the deck that the run was begun with.
    pub(super) fn deck_format(&self) -> Option<usize> {
        self.model.get(DECK_FORMAT)?.parse().ok()
    }

    /// Refuses a model that is not the saved one, naming the first file or setting that differs.
    pub(super) fn check_model(&self, deck: &Deck, format: Format) -> Result<()> {
        let (then, mut now) = (&self.model, deck.model());
        if let (Some(was), Some(is)) = (then.get(DECK_FORMAT), now.get(DECK_FORMAT))
            && was != is
        {
            return Err(Error::input(
                DECK_FORMAT,
                format!("the run was begun in format {was}, but the deck states format {is}"),
                format!("write `format = {was}` to go on with it, or {START_AGAIN}"),
            ));
        }
        for NamedFile { setting, key, file } in deck.files() {
            match then.get(key) {
                Some(was) if Some(was) != now.get(key) => {
                    return Err(Error::input(
                        setting,
                        format!(
                            "the model has changed since the checkpoint: {} is not the file that the run was begun with",
                            file.name
                        ),
                        format!("restore that file, or {START_AGAIN}"),
                    ));
                }
                // That format has no checksum but the mesh's own.
                None if format == Format::V1 && key != setting => drop(now.remove(key)),
                _ => {}
            }
        }
        let mut places = now.keys().chain(then.keys());
        let Some(place) = places.find(|&place| then.get(place) != now.get(place)) else {
            return Ok(());
        };
        let [was, is] =
            [then, &now].map(|model| model.get(place).map_or("not given", String::as_str));
        Err(Error::input(
            place,
            format!("the model has changed since the checkpoint: this was {was} and is now {is}"),
            format!("undo the change, or {START_AGAIN}"),
        ))
    }
}

impl From<Checkpoint> for v1::Head {
    fn from(Checkpoint { model, progress }: Checkpoint) -> Self {
        let progress = progress.map(|live| {
            let (stills, seconds) = (live.stills.into_iter(), live.seconds);
            v1::Progress {
                t: live.t,
                rows: live.rows,
                intervals: live.intervals,
                frames: live.frames,
                stills: stills.map(|still| (still.row, still.svg)).collect(),
                seconds: [seconds.total, seconds.setup, seconds.solve, seconds.output],
                processes: live.processes,
            }
        });
        Self { model, progress }
    }
}

impl From<v1::Head> for Checkpoint {
    fn from(v1::Head { model, progress }: v1::Head) -> Self {
        let progress = progress.map(|saved| {
            let (stills, [total, setup, solve, output]) = (saved.stills.into_iter(), saved.seconds);
            Progress {
                t: saved.t,
                rows: saved.rows,
                intervals: saved.intervals,
                frames: saved.frames,
                stills: stills.map(|(row, svg)| Still { row, svg }).collect(),
                seconds: Seconds {
                    total,
                    setup,
                    solve,
                    output,
                },
                processes: saved.processes,
            }
        });
        Self { model, progress }
    }
}
