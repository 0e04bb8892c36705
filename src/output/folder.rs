//! The folder that results go to.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use serde::Serialize;

use super::{exodus, vtk};
use crate::{Error, Result};

/// What a run may leave, beside its frames. The summary is removed first, since it says that the rest is whole.
pub(super) const RUN_FILES: [&str; 10] = [
    "summary.json",
    "checkpoint.bin",
    "history.csv",
    "points.csv",
    "gas.csv",
    "modes.csv",
    "results.pvd",
    "report.html",
    "curve.svg",
    "field.png",
];
/// Marks a file that is still being written.
pub(super) const UNFINISHED: &str = ".unfinished";

/// A results folder. Its files appear whole or not at all.
#[derive(Clone, Debug)]
pub(crate) struct Folder {
    path: PathBuf,
}

impl Folder {
    /// Makes the folder if need be, and leaves what is in it alone. Others get one by a [`Claim`](super::Claim).
    pub(super) fn open(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        fs::create_dir_all(&path).map_err(failed(&path))?;
        Ok(Self { path })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Removes the files of an earlier run, and no others.
    pub(crate) fn clear_run(&self) -> Result<()> {
        RUN_FILES.iter().try_for_each(|name| self.remove(name))?;
        self.remove_where(|file| {
            let name = file.strip_suffix(UNFINISHED).unwrap_or(file);
            let is_exodus =
                exodus::file_number(name).is_some() && exodus::is_own(&self.path.join(file));
            RUN_FILES.contains(&name) || vtk::frame_number(name).is_some() || is_exodus
        })
    }

    /// Removes a file, if it is there.
    pub(crate) fn remove(&self, name: &str) -> Result<()> {
        let path = self.path.join(name);
        match fs::remove_file(&path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(failed(&path)(error)),
            _ => Ok(()),
        }
    }

    pub(super) fn remove_where(&self, stale: impl Fn(&str) -> bool) -> Result<()> {
        for entry in fs::read_dir(&self.path).map_err(failed(&self.path))? {
            let name = entry.map_err(failed(&self.path))?.file_name();
            if let Some(name) = name.to_str().filter(|name| stale(name)) {
                self.remove(name)?;
            }
        }
        Ok(())
    }

    /// Writes a file under another name and then renames it, so that a full disk or a kill
    /// leaves the earlier version readable.
    pub(crate) fn write_with(
        &self,
        name: &str,
        contents: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let path = self.path.join(name);
        let unfinished = self.path.join(format!("{name}{UNFINISHED}"));
        // One that a killed run has left might be a link, which would be written through.
        let _ = fs::remove_file(&unfinished);
        let written = File::create_new(&unfinished).and_then(|file| {
            let mut writer = BufWriter::new(file);
            contents(&mut writer)?;
            writer.flush()?;
            drop(writer);
            fs::rename(&unfinished, &path)
        });
        if written.is_err() {
            // The first error is the one worth reporting.
            let _ = fs::remove_file(&unfinished);
        }
        written.map_err(failed(&path))
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(name, |file| file.write_all(contents.as_ref()))
    }

    pub(crate) fn write_json(&self, name: &str, value: &impl Serialize) -> Result<()> {
        self.write_with(name, |file| {
            serde_json::to_writer_pretty(&mut *file, value)?;
            file.write_all(b"\n")
        })
    }
}

/// Names the file that an error of the system is about.
pub(super) fn failed(path: &Path) -> impl Fn(io::Error) -> Error {
    move |source| Error::Write {
        path: path.to_owned(),
        source,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(folder: &Folder) -> Vec<String> {
        let entries = fs::read_dir(folder.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort_unstable();
        names
    }

    #[test]
    fn a_new_run_removes_only_what_a_run_wrote() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = Folder::open(scratch.path()).unwrap();
        let theirs = [
            "frame-00001-copy.vtu",
            "frame-1.vtu",
            "mine.vtu",
            "notes.csv",
        ];
        let ours = [
            "frame-00007.vtu",
            "frame-00008.vtu.unfinished",
            "summary.json",
        ];
        for name in theirs.iter().chain(&ours) {
            folder.write(name, "").unwrap();
        }
        folder.clear_run().unwrap();
        assert_eq!(names(&folder), theirs);
    }

    #[test]
    fn a_failed_write_names_the_file_and_keeps_the_earlier_one() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = Folder::open(scratch.path()).unwrap();
        folder.write("points.csv", "earlier").unwrap();
        let error = folder.write_with("points.csv", |file| {
            file.write_all(b"half")?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(
            error
                .unwrap_err()
                .to_string()
                .contains("points.csv: no storage space")
        );
        assert_eq!(names(&folder), ["points.csv"]);
        assert_eq!(
            fs::read(folder.path().join("points.csv")).unwrap(),
            b"earlier"
        );
    }
}
