//! Runs that a released version was stopped in: see `tests/stored/README.md`.

use std::{fs, path::Path};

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

/// Another processor rounds differently, and a running crack magnifies that. So values are compared
/// on the scale of their column, and the counts of steps and iterations are not compared.
#[test]
fn every_stored_run_resumes_and_ends_where_the_release_did() {
    let names = stopped_runs();
    assert_eq!(names.len(), 36);
    for name in names {
        let scratch = copy_of(&name);
        let stopped = scratch.read("out/history.csv");
        scratch.peristat(&RESUME).ends(0, &["resuming at"]);
        assert_eq!(scratch.json("out/summary.json")["status"], "completed");
        let history = scratch.read("out/history.csv");
        assert!(history.starts_with(&stopped), "{name} has lost rows");

        let header = stopped.lines().next().unwrap().split(',');
        let counts = ["step", "method", "iterations", "residual", "time_steps"];
        for column in header.filter(|column| !counts.contains(column)) {
            let expected = scratch.column("last-row.csv", column)[0];
            let values = scratch.column("out/history.csv", column);
            let scale = values.iter().fold(0.0, |most, x| x.abs().max(most));
            let found = scratch.last(column);
            assert!(
                (found - expected).abs() <= 1e-3 * scale + 1e-9,
                "{name}: {column} is {found}, and was {expected}"
            );
        }
    }
}

#[test]
fn stored_frames_are_kept_and_continued() {
    let scratch = copy_of("bond-based-adaptive");
    let frame = fs::read(scratch.path("out/frame-00001.vtu")).unwrap();
    scratch.peristat(&RESUME).succeeds();
    assert_eq!(
        fs::read(scratch.path("out/frame-00001.vtu")).unwrap(),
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
