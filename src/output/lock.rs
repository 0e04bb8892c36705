//! Keeps two processes from writing to one folder.
//!
//! The lock is the system's, on an empty file, so it ends with its process however that ends. The file
//! itself means nothing. One on the folder would need no file, but Windows has no such lock and NFS
//! does not share it between machines.

use std::{
    fs::{self, File, TryLockError},
    path::{Path, PathBuf},
};

use super::claim::is_same_file;
use crate::{Error, Result};

pub(super) const LOCK_FILE: &str = ".peristat-lock";
/// A file that is never found again under its name is on a file system that gives it no identity.
const ATTEMPTS: usize = 100;

/// Held until it is dropped.
#[derive(Debug)]
pub(super) struct Lock {
    path: PathBuf,
    file: File,
}

impl Lock {
    /// `None` if the folder cannot be locked at all, as on some network file systems.
    pub(super) fn take(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(LOCK_FILE);
        let path = std::path::absolute(&path).unwrap_or(path);
        for _ in 0..ATTEMPTS {
            // Another user's file may be locked though it cannot be written.
            let opened = File::options().append(true).create(true).open(&path);
            let Ok(file) = opened.or_else(|_| File::open(&path)) else {
                return Ok(None);
            };
            match file.try_lock() {
                Ok(()) if is_at(&file, &path) => return Ok(Some(Self { path, file })),
                // The last holder removed this file between the opening and the locking.
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    return Err(Error::input(
                        folder.display().to_string(),
                        "another run is writing to this folder",
                        "wait for it to end, stop it, or choose another folder with -o",
                    ));
                }
                Err(TryLockError::Error(_)) => {
                    let _ = fs::remove_file(&path);
                    return Ok(None);
                }
            }
        }
        Ok(None)
    }
}

fn is_at(file: &File, path: &Path) -> bool {
    match (file.metadata(), fs::metadata(path)) {
        (Ok(open), Ok(named)) => is_same_file(&open, &named).unwrap_or(true),
        _ => false,
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // A file that stays behind does no harm. It goes first, while no one else can hold it.
        if is_at(&self.file, &self.path) {
            let _ = fs::remove_file(&self.path);
        }
        let _ = self.file.unlock();
    }
}
