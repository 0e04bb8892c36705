//! Seeded mutations of decks and checkpoints: whatever comes of them, it is never a panic.

use proptest::{prelude::*, sample::Index, test_runner::RngSeed};

use super::*;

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

/// Stops the run once it has made this many more rows.
struct StopsEarly(Box<dyn Simulation>, usize);

impl Simulation for StopsEarly {
    fn step(&mut self) -> Result<Option<Row>> {
        self.1 = self.1.checked_sub(1).ok_or(Error::Interrupted)?;
        self.0.step()
    }

    fn points(&self) -> &Points {
        self.0.points()
    }

    fn columns(&self) -> Vec<String> {
        self.0.columns()
    }

    fn state(&mut self) -> Result<State> {
        self.0.state()
    }

    fn summarise(&self, summary: &mut Summary) {
        self.0.summarise(summary);
    }

    fn save(&self) -> Result<Vec<u8>> {
        self.0.save()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        self.0.restore(saved)
    }
}

fn job(deck: &str) -> Job {
    Job::new(&Source::new("deck.toml", deck)).unwrap()
}

/// Goes on with the run in `folder` for three rows, or to its end.
fn three_more_rows(deck: &str, folder: &Folder) -> Outcome {
    let mut job = job(deck);
    job.simulation = Box::new(StopsEarly(job.simulation, 3));
    job.resume(folder, &mut ()).unwrap().unwrap()
}

fn scratch() -> (tempfile::TempDir, Folder) {
    let scratch = tempfile::tempdir().unwrap();
    let folder = Folder::open(scratch.path()).unwrap();
    (scratch, folder)
}

/// The expected files are those of the same run, unbroken.
fn resumes_exactly(deck: &str) {
    let [(_a, whole), (_b, broken)] = [(); 2].map(|()| scratch());
    let outcome = job(deck).run(Some(&whole), &mut ()).unwrap();
    assert!(outcome.completed().unwrap().history.rows.len() > 3);
    while three_more_rows(deck, &broken).summary.status == Status::Interrupted {}
    for name in ["history.csv", "points.csv"] {
        let [expected, found] =
            [&whole, &broken].map(|folder| std::fs::read(folder.path().join(name)).unwrap());
        assert!(expected == found, "{name} differs for\n{deck}");
    }
}

#[test]
fn an_equation_resumes_to_the_last_digit() {
    resumes_exactly(HEAT);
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
            resumes_exactly(&format!(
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
            ));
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
        let source = Source::new("deck.toml", &text);
        match Job::new(&source) {
            Ok(mut job) => prop_assert!(!job.simulation().setup_picture("").svg().is_empty()),
            Err(Error::Input(why)) => {
                let message = deck::quote(&why, miette::Severity::Error, Some(&source), false);
                prop_assert!(message.contains("help:"), "{message}");
            }
            Err(other) => prop_assert!(false, "{other}:\n{text}"),
        }
    }
}

#[test]
fn a_mutated_checkpoint_is_refused() {
    let (_scratch, folder) = scratch();
    three_more_rows(SOLID, &folder);
    let sound = std::fs::read(folder.path().join("checkpoint.bin")).unwrap();
    proptest!(config(300), |(at in prop_oneof![0..40usize, 0..sound.len()], flip in 0..=255u8)| {
        let mut bytes = sound.clone();
        match flip {
            0..64 => bytes.truncate(at),
            _ => bytes[at] ^= flip,
        }
        folder.write("checkpoint.bin", bytes).unwrap();
        let read = Checkpoint::read(&folder).and_then(|found| found.unwrap().1.read());
        prop_assert!(matches!(read, Err(Error::Input(_))));
    });
}
