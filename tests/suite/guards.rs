//! No command replaces an input or writes where another is writing, and `--resume` knows every file.

use std::{fs, process::Stdio, thread::sleep, time::Duration};

use peristat::{Error, run::Deck};

use crate::harness::{STRIP, Scratch};

const BAR: &str = r#"
    format = 2
    parameters = { modulus = 1000 }
    domain = { file = "body.txt" }
    material = { youngs_modulus = "modulus" }
    displacement = [{ where = "x < 3", x = 0 }, { where = "x > 17", x = "0.01 * t" }]
    analysis = { steps = 4 }
"#;
const DATA: &str = "0,0\n0.005,0.3\n0.01,0.6\n";
const FIT: [&str; 5] = ["fit", "--data", "data.csv", "--vary", "modulus=500..2000"];
const CONVERGE: [&str; 3] = ["converge", "--vary", "modulus=1,2"];
const IS_INPUT: [&str; 2] = ["this is an input", "choose another folder"];
const IS_BUSY: [&str; 2] = ["out: another run is writing to this folder", "wait for it"];

fn points() -> String {
    (0..20).fold("x,volume\n".into(), |text, n| text + &format!("{n}.5,1\n"))
}

fn bar() -> Scratch {
    let scratch = Scratch::with_deck(BAR);
    scratch.write("body.txt", points());
    scratch.write("data.csv", DATA);
    scratch
}

fn arguments<'a>(command: &[&'a str], folder: &'a str) -> Vec<&'a str> {
    [command, &["deck.toml", "--threads", "1", "-o", folder]].concat()
}

/// The names and contents of the files in a folder.
fn contents(scratch: &Scratch, folder: &str) -> Vec<(String, Vec<u8>)> {
    let entries = fs::read_dir(scratch.path(folder))
        .unwrap()
        .map(Result::unwrap);
    let mut files: Vec<_> = entries
        .filter(|entry| entry.path().is_file())
        .map(|entry| {
            (
                entry.file_name().into_string().unwrap(),
                fs::read(entry.path()).unwrap(),
            )
        })
        .collect();
    files.sort();
    files
}

#[test]
fn no_command_replaces_a_mesh_that_has_the_name_of_one_of_its_results() {
    for (command, name) in [
        (&["run"][..], "points.csv"),
        (&["run", "--resume"], "history.csv"),
        (&["run"], "frame-00099.vtu"),
        (&["run"], "summary.json.unfinished"),
        (&["check"], "setup.png"),
        (&["export"], "points.csv"),
        (&["export"], "load.mtx"),
        (&["compare"], "comparison.csv"),
        (&["compare"], "relaxation/points.csv"),
        (&CONVERGE, "convergence.csv"),
        (&FIT, "points.csv"),
        (&FIT, "fit.json"),
    ] {
        let scratch = bar();
        fs::create_dir(scratch.path("relaxation")).unwrap();
        scratch.write(name, points());
        scratch.write("deck.toml", BAR.replace("body.txt", name));
        scratch.write("report.html", "of an earlier run");
        let before = contents(&scratch, ".");
        for folder in [".", "relaxation/..", "new/.."] {
            let exit = scratch.peristat(&arguments(command, folder));
            exit.ends(2, &IS_INPUT).ends(2, &[name]);
        }
        assert_eq!(contents(&scratch, "."), before, "{command:?}");
        assert_eq!(scratch.read(name), points());
    }
}

#[test]
fn inputs_may_lie_beside_results_of_other_names() {
    let scratch = bar();
    scratch.peristat(&arguments(&["run"], ".")).succeeds();
    scratch.write("deck.toml", BAR.replace("body.txt", "points.csv"));
    scratch.write("points.csv", points());
    scratch.peristat(&arguments(&["check"], ".")).succeeds();
    assert_eq!(scratch.read("points.csv"), points());
}

/// A bar whose Abaqus file includes one that includes its nodes, and which has a node set.
fn nested() -> Scratch {
    let deck = BAR.replace(
        "\"body.txt\"",
        "'job.inp', node_sets = { left = 'left.txt' }",
    );
    let scratch = Scratch::with_deck(&deck);
    let nodes = (1..=21).map(|n| format!("{n}, {}\n", n - 1));
    let elements = (1..=20).map(|n| format!("{n}, {n}, {}\n", n + 1));
    let elements: String = elements.collect();
    scratch.write("job.inp", "*Heading\n*Include, input=mesh.inp\n");
    scratch.write(
        "mesh.inp",
        format!("*Include, input=nodes.inp\n*Element, type=T2D2\n{elements}"),
    );
    scratch.write("nodes.inp", format!("*Node\n{}", nodes.collect::<String>()));
    scratch.write("left.txt", "1\n2\n");
    scratch.write("data.csv", DATA);
    scratch
}

#[cfg(unix)]
#[test]
fn every_kind_of_input_is_known_through_either_kind_of_link() {
    let scratch = nested();
    fs::create_dir(scratch.path("out")).unwrap();
    std::os::unix::fs::symlink("out", scratch.path("linked")).unwrap();
    for name in ["deck.toml", "job.inp", "nodes.inp", "left.txt", "data.csv"] {
        for link in [fs::hard_link, std::os::unix::fs::symlink] {
            link(scratch.path(name), scratch.path("out/history.csv")).unwrap();
            let exit = scratch.peristat(&arguments(&FIT, "linked"));
            exit.ends(2, &IS_INPUT).ends(2, &[name]);
            fs::remove_file(scratch.path("out/history.csv")).unwrap();
        }
    }
}

#[test]
fn resuming_names_any_file_that_has_changed() {
    for (name, old, new) in [
        ("job.inp", "*Heading", "*Heading\nAnother"),
        ("nodes.inp", "21, 20", "21, 20.1"),
        ("left.txt", "2", "3"),
    ] {
        let scratch = nested();
        let mut job = Deck::read(scratch.path("deck.toml"))
            .unwrap()
            .start()
            .unwrap();
        job.step().unwrap();
        job.write(scratch.path("out")).unwrap();
        let (sound, resume) = (scratch.read(name), arguments(&["run", "--resume"], "out"));
        scratch.write(name, sound.replace(old, new));
        let changed = format!("{name} is not the file that the run was begun with");
        scratch.peristat(&resume).ends(2, &[&changed]);
        scratch.write(name, sound);
        scratch.peristat(&resume).ends(0, &["resuming"]);
    }
}

#[test]
fn a_live_run_keeps_every_command_out_until_it_is_killed() {
    let scratch = bar();
    scratch.write("long.toml", STRIP.replace("steps = 20", "steps = 1e8"));
    let mut live = scratch.command(&["run", "long.toml", "-o", "out", "--threads", "1"]);
    let mut live = live.stderr(Stdio::null()).spawn().unwrap();
    while !scratch.path("out/history.csv").exists() && live.try_wait().unwrap().is_none() {
        sleep(Duration::from_millis(1));
    }
    let commands = [
        &["run"][..],
        &["run", "--resume"],
        &["check"],
        &["export"],
        &["compare"],
        &CONVERGE,
        &FIT,
    ];
    let exits = commands.map(|command| scratch.peristat(&arguments(command, "./out")));
    live.kill().unwrap();
    live.wait().unwrap();
    for exit in exits {
        exit.ends(2, &IS_BUSY);
    }
    assert!(scratch.read("out/history.csv").contains("top.fy"));
    scratch.on_deck("run", &[]).succeeds();
    assert!(!scratch.path("out/.peristat-lock").exists());
}

#[test]
fn a_job_holds_its_folder_until_it_is_complete_and_spares_its_inputs() {
    let scratch = bar();
    let (deck, out) = (
        Deck::read(scratch.path("deck.toml")).unwrap(),
        scratch.path("out"),
    );
    let refusal = |result: Result<(), Error>| match result {
        Err(Error::Input(refusal)) => refusal.cause,
        other => panic!("{other:?}"),
    };
    let [mut first, mut second] = [(); 2].map(|()| deck.start().unwrap());
    first.record_in(&out).unwrap();
    first.step().unwrap();
    first.write(&out).unwrap();
    for result in [
        second.write(&out),
        second.record_in(&out),
        deck.resume_in(&out).map(drop),
    ] {
        assert!(refusal(result).contains("another run"));
    }
    first.finish().unwrap();
    second.write(&out).unwrap();

    let mut third = deck.set("domain.file", "out/points.csv").start().unwrap();
    for result in [third.write(&out), third.record_in(&out)] {
        assert!(refusal(result).contains("this is an input"));
    }
}
