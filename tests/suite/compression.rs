//! Cohesive materials under compression: discs that split, and prisms that are crushed.

use crate::harness::{Scratch, repository};
use std::f64::consts::PI;

const LPS: [&str; 2] = ["material.model=lps", "material.poisson_ratio=0.2"];

/// A plate of 200 points between clamps, of strengths 3 and 30. `push` is its shortening.
pub const CLAMPED_PRISM: &str = r#"format = 2
acknowledge = ["thin-clamp"]

[parameters]
h = 5
push = "0.5 * t"

[domain]
box = [[0, 0], [50, 100]]
spacing = "h"

[sets]
base = "y < h"
top = "y > 100 - h"

[[material]]
youngs_modulus = 30e3
damage = { law = "bilinear", strength = 3, fracture_energy = 0.1, compressive_strength = 30 }

[[displacement]]
where = "base"
x = 0
y = 0

[[displacement]]
where = "top"
x = 0
y = "-push"

[analysis]
steps = 50
"#;

/// A file of `validation`, without what it expects.
fn specimen(name: &str) -> Scratch {
    let text = std::fs::read_to_string(repository(&format!("validation/{name}.toml"))).unwrap();
    Scratch::with_deck(text.split("[[expect]]").next().unwrap())
}

/// Runs the deck, checks its energies, and returns the force on `top` in each row.
#[track_caller]
fn loads(scratch: &Scratch, settings: &[&str]) -> Vec<f64> {
    scratch
        .on_deck("run", &[&["output.frames=0"], settings].concat())
        .succeeds();
    let error = scratch.json("out/summary.json")["energy_error"]
        .as_f64()
        .unwrap();
    assert!(error.abs() < 0.02, "{settings:?}: {error}");
    scratch.column("out/history.csv", "top.fy")
}

fn greatest_compression(loads: &[f64]) -> f64 {
    -loads.iter().copied().fold(0.0, f64::min)
}

#[test]
fn a_disc_splits_at_the_load_that_its_strength_gives() {
    let disc = specimen("brazilian-disc");
    for settings in [&[][..], &LPS] {
        // Hertz's stress at the centre of a disc of diameter 100 reaches the strength of 3.
        let ratio = greatest_compression(&loads(&disc, settings)) / (PI * 100.0 * 3.0 / 2.0);
        assert!((ratio - 1.0).abs() < 0.15, "{settings:?}: {ratio}");
    }
}

#[test]
fn a_prism_bears_its_compressive_strength_and_then_loses_its_load() {
    let prism = specimen("compressive-strength");
    let graded = ["material.damage.compressive_strength=\"30 + 0.001 * y\""];
    for settings in [&[][..], &LPS, &graded] {
        let loads = loads(&prism, &[&["h=5", "left=0.4"], settings].concat());
        let (peak, last) = (greatest_compression(&loads), -loads[loads.len() - 1]);
        // The strength of 30, on a width of 50.
        assert!((peak / 1500.0 - 1.0).abs() < 0.1, "{settings:?}: {peak}");
        assert!(last < 0.5 * peak, "{settings:?}: {last}");
    }
}

#[test]
fn a_compression_that_has_passed_leaves_the_tensile_strength_as_it_was() {
    let prism = Scratch::with_deck(CLAMPED_PRISM);
    let strength = |push: &str| {
        let push = format!("push=\"{push}\"");
        let settings = [
            &push,
            "analysis.steps=150",
            "material.damage.where=\"abs(y - 50) < 25\"",
        ];
        loads(&prism, &settings).into_iter().fold(0.0, f64::max)
    };
    // The second is first compressed to five times the tensile strength.
    let (fresh, used) = (
        strength("-0.03 * t"),
        strength("0.05 - 0.13 * abs(t - 5 / 13)"),
    );
    assert!((used / fresh - 1.0).abs() < 0.01, "{used}, {fresh}");
}

#[test]
fn threads_do_not_change_a_byte_of_crushing() {
    let scratch = Scratch::with_deck(CLAMPED_PRISM);
    let settings = [
        "h=1.25",
        "analysis.end=0.17",
        "analysis.steps=4",
        "output.frames=0",
    ];
    scratch.runs_alike_on(&["3"], &settings);
    assert!(scratch.last("dissipated_energy") > 0.0);
}

#[test]
fn a_compressive_strength_is_refused_where_it_cannot_work() {
    let refused = |deck: &str, parts: &[&str]| {
        Scratch::with_deck(deck).on_deck("run", &[]).ends(2, parts);
    };
    let (law, fit) = (
        "law = \"bilinear\", strength = 3,",
        "compressive_strength = 30",
    );
    let stretches = "law = \"tanh\", onset_stretch = 1e-4, critical_stretch = 1e-3,";
    for (old, new, cause) in [
        (
            fit,
            "compressive_strength = 3",
            "above the tensile strength",
        ),
        (fit, "compressive_strength = -30", "as a positive number"),
        (
            fit,
            "compressive_strength = \"y\"",
            "above the tensile strength",
        ),
        (
            fit,
            "compressive_strength = 30, calibration = \"bond\"",
            "bond by bond",
        ),
        (
            law,
            "law = \"brittle\",",
            "only a law with a tensile strength",
        ),
        (
            &format!("{law} fracture_energy = 0.1,"),
            stretches,
            "only a law with a tensile strength",
        ),
    ] {
        let place = "material.1.damage.compressive_strength";
        refused(&CLAMPED_PRISM.replace(old, new), &[place, cause]);
    }
    let interface = format!(
        "[[interface]]\nbetween = [\"y < 50\", \"y > 50\"]\ndamage = {{ {law} fracture_energy = 0.1, {fit} }}"
    );
    refused(
        &format!("{CLAMPED_PRISM}\n{interface}"),
        &[
            "interface.1.damage.compressive_strength",
            "the materials on its sides",
        ],
    );
}
