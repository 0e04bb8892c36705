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

/// A notched strip of 600 points that cracks through in some tens of milliseconds.
pub const STRIP: &str = r#"title = "Notched strip"

[parameters]
h = 2e-3
toughness = 100

[domain]
box = [[0, 0], [0.04, 0.06]]
spacing = "h"
thickness = 0.01

[[crack]]
from = [0, 0.03]
to = [0.012, 0.03]

[sets]
top = "y > 0.054"
bottom = "y < 0.006"

[[material]]
model = "bond-based"
youngs_modulus = 30e9
density = 2400
damage = { law = "bilinear", strength = 3e6, fracture_energy = "toughness", where = "abs(y - 0.03) < 0.012" }

[[displacement]]
where = "bottom"
x = 0
y = 0

[[displacement]]
where = "top"
x = 0
y = "4e-5 * t"

[analysis]
steps = 20
"#;

/// An elastic plate of 200 points, clamped on the left, to which a test adds its load.
pub const PLATE: &str = r#"[parameters]
h = 0.01

[domain]
box = [[0, 0], [0.2, 0.1]]
spacing = "h"
thickness = 0.002

[sets]
left = "x < 0.03"
right = "x > 0.17"

[[material]]
youngs_modulus = 200e9
kinematics = "small"

[[displacement]]
where = "left"
x = 0
y = 0
"#;
