//! Runs that are interrupted, killed or out of disk space, and then resumed.
#![cfg(unix)]

use std::{
    fs,
    process::{Command, Stdio},
    thread::sleep,
    time::Duration,
};

use crate::harness::{Exit, STRIP, Scratch, repository};

const RUN: [&str; 7] = [
    "run",
    "deck.toml",
    "-o",
    "out",
    "--threads",
    "1",
    "--resume",
];

/// Resumes the run, and sends it a signal when its history has `rows` rows.
fn stop(scratch: &Scratch, rows: usize, signal: &str) -> Exit {
    let mut command = scratch.command(&RUN);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let lines =
        || fs::read_to_string(scratch.path("out/history.csv")).map_or(0, |h| h.lines().count());
    while lines() <= rows && child.try_wait().unwrap().is_none() {
        sleep(Duration::from_millis(1));
    }
    let kill = format!("kill -s {signal} {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
    child.wait_with_output().unwrap().into()
}

/// The strip in so many steps that a signal arrives well before the end.
fn long_strip() -> Scratch {
    Scratch::with_deck(&STRIP.replace("steps = 20", "steps = 3000"))
}

#[test]
fn a_run_that_is_interrupted_and_then_killed_ends_on_the_same_curve() {
    let (whole, broken) = (long_strip(), long_strip());
    whole.peristat(&RUN).ends(0, &["no checkpoint yet"]);
    stop(&broken, 600, "INT").ends(130, &[]);
    assert_eq!(broken.json("out/summary.json")["status"], "interrupted");
    let rows = broken.column("out/history.csv", "t").len();
    assert_eq!(stop(&broken, rows + 200, "KILL").status, None);
    assert!(!broken.path("out/summary.json").exists());
    broken.peristat(&RUN).ends(0, &["resuming"]);

    for name in ["out/history.csv", "out/points.csv", "out/results.pvd"] {
        assert!(whole.read(name) == broken.read(name), "{name} differs");
    }

    let history = broken.read("out/history.csv");
    assert!(
        broken
            .peristat(&RUN)
            .succeeds()
            .stdout
            .contains("completed already")
    );
    assert_eq!(broken.read("out/history.csv"), history);
}

#[test]
fn a_prism_that_is_interrupted_as_it_is_crushed_ends_on_the_same_curve() {
    let deck = crate::compression::CLAMPED_PRISM.replace("steps = 50", "steps = 1500");
    let (whole, broken) = (Scratch::with_deck(&deck), Scratch::with_deck(&deck));
    whole.peristat(&RUN).succeeds();
    for rows in [200, 500] {
        stop(&broken, rows, "INT").ends(130, &[]);
    }
    assert!(broken.last("dissipated_energy") > 0.0);
    broken.peristat(&RUN).ends(0, &["resuming"]);
    for name in ["out/history.csv", "out/points.csv"] {
        assert!(whole.read(name) == broken.read(name), "{name} differs");
    }
}

#[test]
fn a_graded_beam_that_is_interrupted_before_and_after_cells_are_split_ends_on_the_same_curve() {
    let deck = fs::read_to_string(repository("tests/cases/graded-beam.toml")).unwrap();
    let deck = deck.replace("steps = 50", "steps = 1500");
    let (whole, broken) = (Scratch::with_deck(&deck), Scratch::with_deck(&deck));
    whole.peristat(&RUN).succeeds();
    let points = [20, 700].map(|rows| {
        stop(&broken, rows, "INT").ends(130, &[]);
        broken.json("out/summary.json")["points"].as_u64()
    });
    assert!(points[0] < points[1], "{points:?}");
    broken.peristat(&RUN).ends(0, &["resuming"]);
    for name in ["out/history.csv", "out/points.csv"] {
        assert!(whole.read(name) == broken.read(name), "{name} differs");
    }
}

#[test]
fn a_solid_in_a_gas_that_is_interrupted_ends_with_the_same_solid_and_gas() {
    let deck = fs::read_to_string(repository("tests/cases/gas-pocket.toml")).unwrap();
    let deck = deck.replace("steps = 10", "steps = 600");
    let (whole, broken) = (Scratch::with_deck(&deck), Scratch::with_deck(&deck));
    whole.peristat(&RUN).succeeds();
    for rows in [30, 200] {
        stop(&broken, rows, "INT").ends(130, &[]);
    }
    broken.peristat(&RUN).ends(0, &["resuming"]);
    for name in ["out/history.csv", "out/points.csv", "out/gas.csv"] {
        assert!(whole.read(name) == broken.read(name), "{name} differs");
    }
}

#[test]
fn a_changed_model_or_a_damaged_checkpoint_is_refused() {
    let scratch = long_strip();
    stop(&scratch, 20, "TERM").ends(130, &[]);
    let history = scratch.read("out/history.csv");
    let changed = [&RUN[..], &["--set", "toughness=90"]].concat();
    scratch
        .peristat(&changed)
        .ends(2, &["changed", "was 100 and is now 90"]);
    let mut bytes = fs::read(scratch.path("out/checkpoint.bin")).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    scratch.write("out/checkpoint.bin", bytes);
    scratch
        .peristat(&RUN)
        .ends(2, &["checkpoint.bin", "damaged"]);
    assert_eq!(scratch.read("out/history.csv"), history);
}

#[test]
fn a_full_disk_is_reported_and_leaves_whole_rows() {
    let scratch = long_strip();
    let limited = "ulimit -f 40; exec \"$0\" run deck.toml -o out --set output.frames=0";
    let mut command = Command::new("sh");
    command
        .args(["-c", limited, env!("CARGO_BIN_EXE_peristat")])
        .current_dir(scratch.path(""));
    Exit::from(command.output().unwrap()).ends(1, &["cannot write", "history.csv"]);
    let forces = scratch.column("out/history.csv", "bottom.fy");
    assert!(forces.len() > 10 && forces.iter().all(|force| force.is_finite()));
}

#[test]
fn a_run_that_was_stopped_in_format_1_resumes() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("out")).unwrap();
    for (name, folder) in [
        ("deck.toml", ""),
        ("checkpoint.bin", "out"),
        ("history.csv", "out"),
    ] {
        let stored = repository(&format!("tests/stored/format-1/{name}"));
        fs::copy(stored, scratch.path(folder).join(name)).unwrap();
    }
    assert!(
        scratch
            .peristat(&RUN)
            .succeeds()
            .stderr
            .contains("resuming at")
    );
    let resumed = scratch.last("dissipated_energy");
    scratch.on_deck("run", &["format=1"]).succeeds();
    approx::assert_relative_eq!(
        resumed,
        scratch.last("dissipated_energy"),
        max_relative = 1e-3
    );
}

/// A Jacobian that was kept from before the interruption would change the last digits.
#[test]
fn heat_with_a_reaction_and_an_extended_collar_resumes_to_the_last_digit() {
    let deck = "format = 2\n[domain]\nbox = [[0], [1]]\nspacing = 0.01\n[equation]\nkind = 'heat'\nmethod = 'rk'\n\
                conductivity = '0.01 + x / 10'\nreaction = '5 * (u - u^3)'\ninitial = 'x'\n\
                [[boundary]]\nflux = 't'\n[analysis]\nsteps = 1500";
    let (whole, broken) = (Scratch::with_deck(deck), Scratch::with_deck(deck));
    whole.peristat(&RUN).succeeds();
    stop(&broken, 100, "INT").ends(130, &[]);
    broken.peristat(&RUN).ends(0, &["resuming"]);
    assert!(whole.read("out/points.csv") == broken.read("out/points.csv"));
}
