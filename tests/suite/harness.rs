//! Runs the program in a scratch folder, and reads what it leaves.

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

/// A file of the repository, such as `problems/bar.toml`.
pub fn repository(file: &str) -> String {
    format!("{}/{file}", env!("CARGO_MANIFEST_DIR"))
}

/// An empty folder to work in, removed afterwards.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder holding `deck.toml`.
    pub fn with_deck(text: &str) -> Self {
        let scratch = Self::new();
        scratch.write("deck.toml", text);
        scratch
    }

    pub fn path(&self, file: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn write(&self, file: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(file), contents).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap_or_else(|error| panic!("{file}: {error}"))
    }

    pub fn json(&self, file: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(file)).unwrap()
    }

    /// A column of a CSV file, as text.
    pub fn cells(&self, file: &str, name: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let index = reader.headers().unwrap().iter().position(|h| h == name);
        let index = index.unwrap_or_else(|| panic!("{file} has no column {name}"));
        let rows = reader.records();
        rows.map(|row| row.unwrap()[index].to_owned()).collect()
    }

    /// A column of a CSV file; NaN where a cell holds no number.
    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let cells = self.cells(file, name).into_iter();
        cells.map(|cell| cell.parse().unwrap_or(f64::NAN)).collect()
    }

    /// The last entry of a column of `out/history.csv`.
    pub fn last(&self, name: &str) -> f64 {
        *self.column("out/history.csv", name).last().unwrap()
    }

    /// The program, to be started in this folder.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_peristat"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    pub fn peristat(&self, arguments: &[&str]) -> Exit {
        self.command(arguments).output().unwrap().into()
    }

    /// `peristat VERB deck.toml -o out` on one thread, with a `--set` for each setting.
    pub fn on_deck(&self, verb: &str, settings: &[&str]) -> Exit {
        let mut arguments = vec![verb, "deck.toml", "-o", "out", "--threads", "1"];
        arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
        self.peristat(&arguments)
    }
}

/// How the program ended.
#[derive(Debug)]
pub struct Exit {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Exit {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

impl Exit {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.ends(0, &[])
    }

    /// Asserts the exit status, and that standard error holds each of `parts`.
    #[track_caller]
    pub fn ends(self, status: i32, parts: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        for part in parts {
            assert!(
                self.stderr.contains(part),
                "no {part:?} in:\n{}",
                self.stderr
            );
        }
        self
    }
}
