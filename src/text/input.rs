//! A file that a model was read from.

use std::path::{Path, PathBuf};

/// Which file was read, so that no result replaces it, and what it held, so that a change is noticed.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    /// The path as the user would write it.
    pub(crate) name: String,
    /// The same from the root, since the working directory may change.
    pub(crate) path: PathBuf,
    pub(crate) checksum: u32,
}

impl Input {
    pub(crate) fn new(path: &Path, contents: impl AsRef<[u8]>) -> Self {
        Self {
            name: path.display().to_string(),
            path: std::path::absolute(path).unwrap_or_else(|_| path.to_owned()),
            checksum: crc32fast::hash(contents.as_ref()),
        }
    }
}
