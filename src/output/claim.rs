//! The right to write to a folder: no input is in the way, and no one else writes there.

use std::{
    fs::{self, Metadata},
    ops::Deref,
    path::{Component, Path, PathBuf},
};

use super::{
    Folder, exodus,
    folder::{RUN_FILES, UNFINISHED},
    lock::{LOCK_FILE, Lock},
    vtk,
};
use crate::{Error, Result, parallel::Communicator, text::Input};

/// The files that a command may write or remove.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Writes<'a> {
    Only(&'a [&'a str]),
    /// Those of a run, with any frame, and these.
    RunAnd(&'a [&'a str]),
}

impl Writes<'_> {
    pub(crate) const RUN: Self = Self::RunAnd(&[]);

    fn includes(self, name: &str) -> bool {
        let name = name.strip_suffix(UNFINISHED).unwrap_or(name);
        let (Self::Only(own) | Self::RunAnd(own)) = self;
        let of_run = RUN_FILES.contains(&name)
            || vtk::frame_number(name)
                .or(exodus::file_number(name))
                .is_some();
        own.contains(&name) || name == LOCK_FILE || of_run && matches!(self, Self::RunAnd(_))
    }
}

/// A folder that is this process's to write to, until this is dropped.
#[derive(Debug)]
pub(crate) struct Claim {
    folder: Folder,
    /// Of several ranks, the root holds it for all.
    lock: Option<Lock>,
}

impl Claim {
    /// Makes the folder if need be, unless what a command `writes` there is one of its `inputs` or
    /// another run is writing there. No file is changed. Every process must call this.
    pub(crate) fn new(path: &Path, writes: Writes, inputs: &[Input]) -> Result<Self> {
        let comm = Communicator::current();
        let lock = comm.on_root(|| {
            refuse_inputs(path, writes, inputs)?;
            Lock::take(Folder::open(path)?.path())
        })?;
        Ok(Self {
            folder: comm.agree(Folder::open(path))?,
            lock: lock.flatten(),
        })
    }

    /// On the root, whether the file system keeps other runs out.
    pub(crate) fn is_locked(&self) -> bool {
        self.lock.is_some()
    }
}

impl Deref for Claim {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.folder
    }
}

fn refuse_inputs(folder: &Path, writes: Writes, inputs: &[Input]) -> Result<()> {
    // `new/..` leads to an existing folder, but only once `new` has been made.
    let entries = fs::read_dir(as_if_made(folder))
        .into_iter()
        .flatten()
        .flatten();
    for entry in entries {
        // Where letter case does not count, `Points.csv` is found as `points.csv`.
        let name = entry.file_name().to_string_lossy().to_lowercase();
        let result = entry.path().with_file_name(&name);
        let is_result = |input: &&Input| leads_to_same_file(&input.path, &result);
        if let Some(input) = writes
            .includes(&name)
            .then(|| inputs.iter().find(is_result))
            .flatten()
        {
            return Err(Error::input(
                &input.name,
                format!(
                    "this is an input, and the result {} would take its place",
                    folder.join(name).display()
                ),
                "choose another folder with -o, or move or rename the input",
            ));
        }
    }
    Ok(())
}

/// The folder that `path` will lead to once its missing parts have been made.
fn as_if_made(path: &Path) -> PathBuf {
    let mut made = PathBuf::from(".");
    for part in path.components() {
        if part == Component::ParentDir && !made.exists() {
            made.pop();
        } else {
            made.push(part);
        }
    }
    made
}

/// Whether two paths lead to one file, through any links.
fn leads_to_same_file(a: &Path, b: &Path) -> bool {
    let (Ok(first), Ok(second)) = (fs::metadata(a), fs::metadata(b)) else {
        return false;
    };
    is_same_file(&first, &second).unwrap_or_else(|| a.canonicalize().ok() == b.canonicalize().ok())
}

/// `None` where the system does not tell.
pub(super) fn is_same_file(a: &Metadata, b: &Metadata) -> Option<bool> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        Some((a.dev(), a.ino()) == (b.dev(), b.ino()))
    }
    #[cfg(not(unix))]
    {
        let _ = (a, b);
        None
    }
}
