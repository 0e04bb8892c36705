//! Decks run from Rust. What they should give is what the program writes for them.

use std::{
    fs,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
};

use peristat::{
    Error,
    run::{Deck, Job, Status},
};

use crate::harness::{STRIP, Scratch, repository};

const FILES: [&str; 4] = ["history.csv", "points.csv", "field.png", "curve.svg"];

fn assert_same_files(scratch: &Scratch, folder: &str, names: &[&str]) {
    for name in names {
        let [program, library] =
            ["out", folder].map(|folder| fs::read(scratch.path(folder).join(name)).unwrap());
        assert!(program == library, "{name} differs");
    }
}

fn finished(deck: &Deck) -> Job {
    let mut job = deck.start().unwrap();
    job.finish().unwrap();
    job
}

#[test]
fn every_kind_of_run_can_go_to_another_thread() {
    fn is_send<T: Send>() {}
    is_send::<Deck>();
    is_send::<Job>();
    is_send::<peristat::analysis::Run>();
    is_send::<peristat::equation::transient::Run>();

    let mut job = Deck::from_text(STRIP).start().unwrap();
    job.step().unwrap();
    let job = thread::spawn(move || job.finish().map(|()| job)).join();
    assert_eq!(job.unwrap().unwrap().history().last("t"), Some(1.0));
}

#[test]
fn a_job_gives_the_history_and_the_fields_that_the_program_writes() {
    for (name, key, value) in [
        ("three-point-bend", "h", 4e-3),
        ("navier-rk", "h", 0.25),
        ("shock-tube", "h", 0.2),
        ("travel-time", "h", 0.0625),
    ] {
        let path = repository(&format!("problems/{name}.toml"));
        let scratch = Scratch::with_deck(&fs::read_to_string(&path).unwrap());
        scratch
            .on_deck("run", &[&format!("{key}={value}")])
            .succeeds();
        let mut job = finished(&Deck::read(path).unwrap().set(key, value));

        let (history, fields, summary) = (job.history(), job.fields(), job.summary());
        assert_eq!(
            history.column("t").unwrap(),
            scratch.column("out/history.csv", "t")
        );
        assert_eq!(
            history.text("method").unwrap(),
            scratch.cells("out/history.csv", "method")
        );
        for column in scratch
            .read("out/points.csv")
            .lines()
            .next()
            .unwrap()
            .split(',')
        {
            assert_eq!(
                fields.column(column).unwrap(),
                scratch.column("out/points.csv", column)
            );
        }
        let written = scratch.json("out/summary.json");
        assert_eq!(summary.status(), Status::Completed);
        assert_eq!(
            summary.number("work.linear_iterations"),
            written["work"]["linear_iterations"].as_f64()
        );
        assert!(history.column("nothing").is_none() && fields.column("nothing").is_none());
        assert!(!job.step().unwrap());

        job.write(scratch.path("written")).unwrap();
        assert_same_files(&scratch, "written", &FILES[..3]);
    }
}

#[test]
fn a_job_that_records_leaves_the_frames_of_the_program() {
    let scratch = Scratch::with_deck(STRIP);
    scratch.on_deck("run", &[]).succeeds();
    let mut job = Deck::from_text(STRIP).start().unwrap();
    job.record_in(scratch.path("recorded")).unwrap();
    job.finish().unwrap();
    // Writing to the folder that is being recorded in must not clear it.
    job.write(scratch.path("recorded/.")).unwrap();
    assert_same_files(&scratch, "recorded", &FILES);
    assert_same_files(&scratch, "recorded", &["results.pvd", "frame-00007.vtu"]);
    assert_eq!(scratch.json("recorded/summary.json")["status"], "completed");
}

#[test]
fn the_program_and_the_library_resume_each_others_runs() {
    let (scratch, deck) = (Scratch::with_deck(STRIP), Deck::from_text(STRIP));
    scratch.on_deck("run", &[]).succeeds();
    let mut job = deck.start().unwrap();
    while job.progress() < 0.3 {
        job.step().unwrap();
    }
    job.write(scratch.path("half")).unwrap();
    assert_eq!(scratch.json("half/summary.json")["status"], "interrupted");

    let resumed = deck.resume_in(scratch.path("half")).unwrap();
    assert_eq!(
        resumed.history().column("top.fy"),
        job.history().column("top.fy")
    );
    assert_eq!(resumed.progress(), job.progress());
    drop(resumed);
    let resume = ["run", "deck.toml", "-o", "half", "--resume"];
    scratch.peristat(&resume).ends(0, &["resuming at"]);
    assert_same_files(&scratch, "half", &FILES);
    let refusal = deck.resume_in(scratch.path("half")).unwrap_err();
    assert!(
        refusal.to_string().contains("completed already"),
        "{refusal}"
    );
}

/// The other thread raises the flag at moments of its own, most of them in the middle of a step.
#[test]
fn a_job_that_is_interrupted_goes_on_to_the_same_digits() {
    for method in ["adaptive", "relaxation", "arc-length"] {
        let deck = Deck::from_text(STRIP).set("analysis.method", method);
        let (mut job, flag) = (deck.start().unwrap(), Arc::new(AtomicBool::new(true)));
        job.interrupt_with(flag.clone());
        for pause in (0..40).map(|n| std::time::Duration::from_micros(100 * n)) {
            if job.finish().is_ok() {
                break;
            }
            assert_eq!(job.summary().status(), Status::Interrupted);
            flag.store(false, Relaxed);
            let flag = flag.clone();
            thread::spawn(move || {
                thread::sleep(pause);
                flag.store(true, Relaxed);
            });
        }
        job.interrupt_with(Arc::default());
        job.finish().unwrap();
        let whole = finished(&deck);
        assert!(
            job.history() == whole.history() && job.fields() == whole.fields(),
            "{method}"
        );
    }
}

#[test]
fn one_jobs_flag_does_not_stop_another() {
    let deck = Deck::from_text(STRIP);
    let mut stopped = deck.start().unwrap();
    stopped.interrupt_with(Arc::new(AtomicBool::new(true)));
    assert!(matches!(stopped.step(), Err(Error::Interrupted)));
    assert_eq!(finished(&deck).summary().status(), Status::Completed);
}

#[test]
fn a_job_that_has_failed_never_looks_complete_and_keeps_its_rows() {
    let overloaded = STRIP.replace(
        "[[displacement]]\nwhere = \"top\"",
        "[[force]]\nwhere = \"top\"",
    );
    let mut job = Deck::from_text(&overloaded)
        .set("force.y", "5e3 * t")
        .start()
        .unwrap();
    let failure = job.finish().unwrap_err().to_string();
    assert!(failure.contains("limit load"), "{failure}");
    let rows = job.history().len();
    assert_eq!(job.step().unwrap_err().to_string(), failure);
    assert_eq!(
        (job.summary().status(), job.history().len()),
        (Status::Failed, rows)
    );

    let scratch = Scratch::new();
    job.write(scratch.path("out")).unwrap();
    assert_eq!(scratch.json("out/summary.json")["message"], failure);
    assert_eq!(scratch.column("out/history.csv", "t").len(), rows);
}

#[test]
fn a_bad_deck_is_explained_with_its_line() {
    let misspelt = Deck::from_text(&STRIP.replace("thickness", "thikness"));
    let bad_override = Deck::from_text(STRIP).set("tougness", 90);
    for (deck, parts) in [
        (
            misspelt,
            ["deck:11:1", "thikness = 0.01", "mean `thickness`"],
        ),
        (bad_override, ["error:", "tougness=90", "mean `toughness`"]),
    ] {
        let message = deck.explain(&deck.start().unwrap_err());
        assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    }
    let missing = Deck::read("no-such-deck.toml").unwrap_err();
    assert!(
        missing.to_string().contains("no-such-deck.toml"),
        "{missing}"
    );
}
