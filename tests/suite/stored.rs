//! Runs that a released version was stopped in: see `tests/stored/README.md`.

use std::{fs, path::Path};

use crate::energy::{BALANCE, imbalances};
use crate::harness::{Scratch, repository};

const RESUME: [&str; 7] = [
    "run",
    "deck.toml",
    "-o",
    "out",
    "--threads",
    "1",
    "--resume",
];

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy_folder(&from, &to);
        } else {
            fs::copy(from, to).unwrap();
        }
    }
}

fn copy_of(name: &str) -> Scratch {
    let scratch = Scratch::new();
    let stored = repository(&format!("tests/stored/format-1/{name}"));
    copy_folder(Path::new(&stored), &scratch.path(""));
    scratch
}

fn stopped_runs() -> Vec<String> {
    let entries = fs::read_dir(repository("tests/stored/format-1")).unwrap();
    let folders = entries.map(Result::unwrap).filter(|e| e.path().is_dir());
    let names = folders.map(|entry| entry.file_name().into_string().unwrap());
    names.filter(|name| name != "completed").collect()
}

/// The gap between the resumed and the unbroken run in one row, over the largest value of its column.
fn gap(
    scratch: &Scratch,
    column: &str,
    row: fn(&[f64], usize) -> f64,
    stopped_after: usize,
) -> f64 {
    let [found, expected] =
        ["out/history.csv", "unbroken.csv"].map(|file| scratch.column(file, column));
    let scale = expected.iter().fold(1e-9, |most, x| x.abs().max(most));
    (row(&found, stopped_after) - row(&expected, stopped_after)).abs() / scale
}

/// Another processor rounds differently, and an unstable crack magnifies that. So the row after the
/// stop is held to the solver's tolerance, and the last row loosely.
#[test]
fn every_stored_run_goes_on_as_the_release_did() {
    // Counts of work, and what is zero but for rounding or has a sign that rounding decides.
    let unsteady = [
        "method",
        "iterations",
        "residual",
        "mass_error",
        "top.ux",
        "top.fx",
    ];
    let names = stopped_runs();
    assert_eq!(names.len(), 37);
    for name in names {
        let scratch = copy_of(&name);
        let stopped = scratch.read("out/history.csv");
        scratch.peristat(&RESUME).ends(0, &["resuming at"]);
        assert_eq!(scratch.json("out/summary.json")["status"], "completed");
        let history = scratch.read("out/history.csv");
        // Columns that have been added since follow those of each row.
        let mut lines = history.lines().map(|line| format!("{line},"));
        let is_kept = |row| {
            lines
                .next()
                .is_some_and(|line| line.starts_with(&format!("{row},")))
        };
        assert!(stopped.lines().all(is_kept), "{name} has lost rows");

        let rows = stopped.lines().count() - 1;
        // The release found the load of each row to 0.4%, by another control.
        let tolerance = if name == "bond-based-arc-length" {
            0.02
        } else {
            1e-4
        };
        let header = stopped.lines().next().unwrap().split(',');
        // The release let plastic bonds fail a step late, so its later rows are wrong. The resumed run
        // must end as today's unbroken one does.
        let was_wrong = name == "drucker-prager-failure";
        if was_wrong {
            scratch
                .peristat(&["run", "deck.toml", "-o", "whole", "--set", "format=1"])
                .succeeds();
            scratch.write("unbroken.csv", scratch.read("whole/history.csv"));
        }
        for column in header.filter(|column| !was_wrong && !unsteady.contains(column)) {
            let next = gap(
                &scratch,
                column,
                |values, n| values[n.min(values.len() - 1)],
                rows,
            );
            assert!(next <= tolerance, "{name}: {column} is out by {next:e}");
        }
        let last = gap(
            &scratch,
            "dissipated_energy",
            |values, _| values[values.len() - 1],
            rows,
        );
        assert!(last <= 0.05, "{name}: the last row is out by {last:e}");
    }
}

#[test]
fn a_stored_run_keeps_format_1_through_a_second_stop() {
    let [once, twice] = [(); 2].map(|()| copy_of("bond-based-adaptive"));
    once.peristat(&RESUME).succeeds();
    let deck = peristat::run::Deck::read(twice.path("deck.toml")).unwrap();
    let mut job = deck.resume_in(twice.path("out")).unwrap();
    assert!(job.step().unwrap());
    job.write(twice.path("out")).unwrap();
    drop(job);

    let newer = [&RESUME[..], &["--set", "format=2"]].concat();
    twice.peristat(&newer).ends(2, &["begun in format 1"]);
    let exit = twice.peristat(&RESUME).ends(0, &["resuming at"]);
    assert!(!exit.stderr.contains("format"), "{exit:?}");
    assert_eq!(twice.read("out/history.csv"), once.read("out/history.csv"));
    assert!(twice.read("out/report.html").contains("format = 1"));
}

#[test]
fn stored_rows_gain_the_released_energy() {
    for name in ["bond-based-brittle", "bond-based-ramp", "rnp-adaptive"] {
        let scratch = copy_of(name);
        scratch.peristat(&RESUME).succeeds();
        let released = scratch.column("out/history.csv", "released_energy");
        assert!(released[0] == 0.0 && released.is_sorted(), "{released:?}");
        let gap = imbalances(&scratch).pop().unwrap();
        assert!(gap.abs() < BALANCE, "{name} is out of balance by {gap:e}");
    }
}

#[test]
fn stored_frames_are_kept_and_continued() {
    let scratch = copy_of("bond-based-adaptive");
    let frame = fs::read(scratch.path("out/frame-00000.vtu")).unwrap();
    scratch.peristat(&RESUME).succeeds();
    assert_eq!(
        fs::read(scratch.path("out/frame-00000.vtu")).unwrap(),
        frame
    );
    assert_eq!(scratch.read("out/results.pvd").matches(".vtu").count(), 3);
}

#[test]
fn a_stored_run_that_had_ended_is_left_alone() {
    let scratch = copy_of("completed");
    let history = scratch.read("out/history.csv");
    let exit = scratch.peristat(&RESUME).succeeds();
    assert!(exit.stdout.contains("completed already"), "{exit:?}");
    assert_eq!(scratch.read("out/history.csv"), history);
}
