//! Runs resume exactly, and no mutation of a deck or a checkpoint causes a panic.

use proptest::{prelude::*, sample::Index, test_runner::RngSeed};

use tempfile::TempDir;

use super::{Deck, Status, checkpoint::Checkpoint};
use crate::{
    Error,
    output::{Claim, Writes},
};

const SOLID: &str = r#"title = "Strip"
[parameters]
h = 0.25
[tables]
ramp = [[0, 0], [1, 1]]
[domain]
box = [[0, 0], [2, 1]]
spacing = "h"
horizon = "2.015 * h"
keep = "x + y > 0.3"
thickness = 0.5
[[crack]]
from = [1, 0]
to = [1, 0.3]
[sets]
left = "x < 0.5"
right = "x > 1.5"
[[material]]
model = "bond-based"
youngs_modulus = 1000
density = 1
damage = { law = "bilinear", onset_stretch = 0.01, critical_stretch = 0.05 }
[[displacement]]
where = "left"
x = 0
y = 0
[[displacement]]
where = "right"
x = "0.04 * ramp(t)"
[[traction]]
where = "right"
normal = [0, 1]
y = 0.01
[analysis]
steps = 4
end = 1
[output]
frames = 2
"#;
const HEAT: &str = r#"[domain]
box = [[0], [1]]
spacing = 0.125
[equation]
kind = "heat"
method = "pddo"
exact = "exp(-t) * sin(x)"
[analysis]
steps = 4
"#;
const VALUES: [&str; 16] = [
    "0",
    "-1",
    "1e308",
    "1e-308",
    "nan",
    "inf",
    "true",
    "[]",
    "[[]]",
    "{}",
    "\"\"",
    "\"x\"",
    "\"t\"",
    "\"1/0\"",
    "[0, 1, 2, 3]",
    "2024-01-02",
];

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn mutate(deck: &str, (kind, line, pick): (u8, Index, Index)) -> String {
    let mut lines: Vec<String> = deck.lines().map(String::from).collect();
    let (n, other) = (line.index(lines.len()), pick.index(lines.len()));
    let at = lines[n].floor_char_boundary(pick.index(lines[n].len() + 1));
    match (kind, lines[n].split_once('=')) {
        (0..3, Some((key, _))) => lines[n] = format!("{key}= {}", pick.get(&VALUES)),
        (3, _) => lines.swap(n, other),
        (4, _) => lines[n].insert(at, *line.get(&['é', '"', '[', '\t', '.', '-', '\0'])),
        (5, _) => lines[n].truncate(at),
        _ => lines[n].clear(),
    }
    lines.join("\n")
}

/// Goes on with the run in `folder` for three rows, or to its end.
fn three_more_rows(deck: &Deck, folder: &TempDir) -> Status {
    let mut job = deck.resume_in(folder).unwrap();
    for _ in 0..3 {
        job.step().unwrap();
    }
    job.write(folder).unwrap();
    job.summary().status()
}

/// The expected files are those of the same run, unbroken.
fn resumes_exactly(deck: &Deck) {
    let [whole, broken] = [(); 2].map(|()| TempDir::new().unwrap());
    let mut job = deck.start().unwrap();
    job.finish().unwrap();
    job.write(&whole).unwrap();
    assert!(job.history().len() > 3);
    while three_more_rows(deck, &broken) == Status::Interrupted {}
    for name in ["history.csv", "points.csv"] {
        let [expected, found] =
            [&whole, &broken].map(|folder| std::fs::read(folder.path().join(name)).unwrap());
        assert!(expected == found, "{name} differs for\n{deck:?}");
    }
}

#[test]
fn every_equation_in_time_resumes_to_the_last_digit() {
    let problem = |name: &str| {
        Deck::read(format!(
            "{}/problems/{name}.toml",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap()
    };
    for deck in [
        Deck::from_text(HEAT),
        problem("cooling-plate").set("h", 0.3),
        problem("hydrolysis").set("h", 0.25),
        problem("infiltration").set("h", 1),
        problem("lid-driven-cavity")
            .set("n", 10)
            .set("analysis.end", 2),
        problem("shock-tube").set("h", 0.2),
    ] {
        resumes_exactly(&deck.set("analysis.steps", 6));
    }
}

#[test]
fn every_model_and_method_resumes_to_the_last_digit() {
    let law = "damage = { law = 'bilinear', onset_stretch = 0.005, critical_stretch = 0.03 }";
    let materials = [
        format!("model = 'bond-based'\n{law}"),
        format!("model = 'lps'\npoisson_ratio = 0.2\n{law}"),
        format!("model = 'correspondence'\npoisson_ratio = 0.2\n{law}"),
        "model = 'rnp'\nfracture_energy = 0.02".into(),
        "model = 'drucker-prager'\npoisson_ratio = 0.2\ncohesion = 5\nfriction = 0.2".into(),
        "model = 'correspondence'\nlaw = 'drucker-prager'\npoisson_ratio = 0.2\ncohesion = 5\n\
         friction = 0.2\ndilatancy = 0.1\ncap = { onset = 0, ratio = 2, hardening_modulus = 100 }"
            .into(),
    ];
    let methods = [
        "method = 'adaptive'",
        "method = 'implicit'",
        "method = 'relaxation'",
        "method = 'relaxation'\nramp_iterations = 400",
        "method = 'dynamic'",
        "method = 'arc-length'",
    ];
    for material in &materials {
        for method in methods {
            resumes_exactly(&Deck::from_text(&format!(
                r#"domain = {{ box = [[0, 0], [2, 1]], spacing = 0.125 }}
                crack = [{{ from = [1, 0], to = [1, 0.3] }}]
                displacement = [
                    {{ where = "x < 0.4", x = 0, y = 0 }},
                    {{ where = "x > 1.6", x = "0.04 * t" }},
                ]
                output.frames = 0
                [[material]]
                youngs_modulus = 1000
                density = 1
                {material}
                [analysis]
                steps = 12
                {method}"#
            )));
        }
    }
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn a_mutated_deck_is_built_or_refused(
        deck in prop_oneof![3 => Just(SOLID), 1 => Just(HEAT)],
        edits in prop::collection::vec((0..7u8, any::<Index>(), any::<Index>()), 1..3),
    ) {
        let text = edits.into_iter().fold(deck.to_owned(), |text, edit| mutate(&text, edit));
        let deck = Deck::from_text(&text);
        match deck.start() {
            Ok(job) => prop_assert!(!job.solution.simulation.setup_picture("").svg().is_empty()),
            Err(error @ Error::Input(_)) => {
                let message = deck.explain(&error);
                prop_assert!(message.contains("help:"), "{message}");
            }
            Err(other) => prop_assert!(false, "{other}:\n{text}"),
        }
    }
}

#[test]
fn a_mutated_checkpoint_is_refused() {
    let scratch = TempDir::new().unwrap();
    three_more_rows(&Deck::from_text(SOLID), &scratch);
    let folder = Claim::new(scratch.path(), Writes::RUN, &[]).unwrap();
    let sound = std::fs::read(folder.path().join("checkpoint.bin")).unwrap();
    proptest!(config(300), |(at in prop_oneof![0..40usize, 0..sound.len()], flip in 0..=255u8)| {
        let mut bytes = sound.clone();
        match flip {
            0..64 => bytes.truncate(at),
            _ => bytes[at] ^= flip,
        }
        folder.write("checkpoint.bin", bytes).unwrap();
        let read = Checkpoint::read(folder.path()).and_then(|found| found.unwrap().2.read());
        prop_assert!(matches!(read, Err(Error::Input(_))));
    });
}
