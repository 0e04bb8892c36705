//! Results as Exodus. That other programs read them is checked in `.ci/checks`.

use peristat::run::Deck;

use crate::harness::{STRIP, Scratch};

#[test]
fn a_result_serves_as_the_mesh_of_the_same_run() {
    let scratch = Scratch::with_deck(STRIP);
    scratch
        .on_deck("run", &["output.exodus=true", "analysis.end=0.1"])
        .succeeds();
    let points = |folder: &str| {
        ["x", "y", "volume"].map(|name| scratch.column(&format!("{folder}/points.csv"), name))
    };
    let lattice = "box = [[0, 0], [0.04, 0.06]]\nspacing = \"h\"";
    scratch.write(
        "again.toml",
        STRIP.replace(lattice, "file = 'out/results.e'"),
    );
    let again = |folder| {
        scratch.peristat(&[
            "run",
            "again.toml",
            "--set",
            "analysis.end=0.1",
            "-o",
            folder,
        ])
    };
    again("again").succeeds();
    assert!(points("again") == points("out"));

    again("out").ends(2, &["this is an input"]);
    scratch.on_deck("run", &["analysis.end=0.1"]).succeeds();
    assert!(!scratch.path("out/results.e").exists());
}

#[test]
fn a_resumed_run_leaves_the_times_and_fields_of_an_unbroken_one() {
    let (scratch, deck) = (
        Scratch::new(),
        Deck::from_text(STRIP).set("output.exodus", true),
    );
    let mut whole = deck.start().unwrap();
    whole.record_in(scratch.path("whole")).unwrap();
    whole.finish().unwrap();

    let mut first = deck.resume_in(scratch.path("parts")).unwrap();
    (0..7).for_each(|_| assert!(first.step().unwrap()));
    first.write(scratch.path("parts")).unwrap();
    // These frames come after the checkpoint, and are made again.
    (0..2).for_each(|_| assert!(first.step().unwrap()));
    drop(first);
    deck.resume_in(scratch.path("parts"))
        .unwrap()
        .finish()
        .unwrap();
    let [whole, parts] = ["whole", "parts"]
        .map(|folder| std::fs::read(scratch.path(folder).join("results.e")).unwrap());
    assert!(whole == parts);
}
