//! Runs decks through the library, whole or a row at a time.

use peristat::{
    Error,
    run::{Deck, Job, Status},
};

use crate::harness::Scratch;

/// `deck` with each `KEY=VALUE`.
pub fn with(deck: &Deck, settings: &[&str]) -> Deck {
    let pairs = settings
        .iter()
        .map(|setting| setting.split_once('=').unwrap());
    pairs.fold(deck.clone(), |deck, (key, value)| deck.set(key, value))
}

#[track_caller]
pub fn solved(deck: &Deck) -> Job {
    let mut job = deck.start().unwrap();
    job.finish().unwrap();
    assert_eq!(job.summary().status(), Status::Completed);
    job
}

#[track_caller]
pub fn column(job: &Job, name: &str) -> Vec<f64> {
    job.history().column(name).unwrap()
}

#[track_caller]
pub fn last(job: &Job, name: &str) -> f64 {
    job.history().last(name).unwrap()
}

#[track_caller]
pub fn figure(job: &Job, name: &str) -> f64 {
    job.summary().number(name).unwrap()
}

/// Asserts that `deck` is bad input at `place`, with `words` in the message.
#[track_caller]
pub fn is_refused(deck: &Deck, place: &str, words: &str) {
    match deck.start().and_then(|mut job| job.finish()) {
        Err(Error::Input(error)) => {
            assert_eq!(error.place, place, "{error}");
            assert!(error.to_string().contains(words), "{error}");
        }
        other => panic!("{place} was not refused: {other:?}"),
    }
}

/// Asserts that a run which is saved and resumed after every row writes the files of an unbroken one.
#[track_caller]
pub fn resumes_at_every_row(deck: &Deck) {
    let (scratch, deck) = (Scratch::new(), deck.set("output.frames", 0));
    solved(&deck).write(scratch.path("whole")).unwrap();
    let mut status = Status::Interrupted;
    while status == Status::Interrupted {
        let mut job = deck.resume_in(scratch.path("broken")).unwrap();
        job.step().unwrap();
        job.write(scratch.path("broken")).unwrap();
        status = job.summary().status();
    }
    let both = |file: &str| ["whole", "broken"].map(|run| scratch.read(&format!("{run}/{file}")));
    let [whole, broken] = both("history.csv");
    for (expected, found) in whole.lines().zip(broken.lines()) {
        assert_eq!(expected, found);
    }
    assert_eq!(whole.len(), broken.len());
    let [whole, broken] = both("points.csv");
    assert!(whole == broken, "points.csv differs");
}
