//! Random specimens, none of which may stop a run. `SPECIMENS=500` tries more than the usual few dozen.

use std::fmt::Write;

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::harness::Scratch;

struct Dice(TestRng);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }
}

/// A plate or a block of unit cells with holes and notches, moved by its grips far beyond failure.
/// Also gives the largest displacement of a grip.
fn specimen(seed: u32) -> (String, f64) {
    let mut dice = Dice(TestRng::from_seed(
        RngAlgorithm::ChaCha,
        &seed.to_le_bytes().repeat(8),
    ));
    let solid = dice.between(0.0, 1.0) < 0.15;
    let [width, height] =
        [(); 2].map(|()| dice.between(14.0, if solid { 20.0 } else { 44.0 }).round());
    let (low, high, still) = if solid {
        (", 0", ", 5", "z = 0")
    } else {
        ("", "", "")
    };
    let mut keep = String::from("true");
    for _ in 0..dice.pick(&[0, 1, 1, 2, 4]) {
        let [x, y, radius] = [(0.0, width), (6.0, height - 6.0), (1.2, 0.16 * width)]
            .map(|(low, high)| dice.between(low, high));
        write!(keep, " && (x - {x})^2 + (y - {y})^2 > {radius}^2").unwrap();
    }
    let horizon = dice.pick(&[2.015, 3.015, 3.015, 4.015]);
    let mut deck = format!(
        "format = 2\n[domain]\nbox = [[0, 0{low}], [{width}, {height}{high}]]\nspacing = 1\nhorizon = {horizon}\nkeep = \"{keep}\"\n"
    );
    for _ in 0..dice.pick(&[0, 1, 1, 2]) {
        let (x, y) = (
            dice.between(0.0, 0.6 * width),
            dice.between(5.0, height - 5.0),
        );
        let (to_x, to_y) = (
            x + dice.between(2.0, 0.4 * width),
            y + dice.between(-2.0, 2.0),
        );
        deck += &match solid {
            true => format!(
                "[[crack]]\npolygon = [[{x}, {y}, 0], [{to_x}, {to_y}, 0], [{to_x}, {to_y}, 5], [{x}, {y}, 5]]\n"
            ),
            false => format!("[[crack]]\nfrom = [{x}, {y}]\nto = [{to_x}, {to_y}]\n"),
        };
    }
    let onset = 10f64.powf(dice.between(-4.0, -2.0));
    let critical = onset * dice.pick(&[1.2, 2.0, 5.0, 12.0]);
    let stretches = format!("onset_stretch = {onset:e}, critical_stretch = {critical:e}");
    let law = match dice.pick(&["brittle", "bilinear", "tanh", "exponential"]) {
        "brittle" => format!("law = \"brittle\", critical_stretch = {onset:e}"),
        law => format!("law = \"{law}\", {stretches}"),
    };
    let damage = format!("damage = {{ {law} }}");
    let material = match dice.pick(&[0, 0, 0, 1, 2, 2, 3]) {
        0 => damage,
        1 => format!("kinematics = \"small\"\n{damage}"),
        2 => format!(
            "model = \"lps\"\npoisson_ratio = {}\n{damage}",
            dice.between(0.0, 0.4)
        ),
        _ => format!(
            "model = \"rnp\"\nfracture_energy = {:e}",
            1e4 * onset * critical
        ),
    };
    let travel = onset * height * dice.between(0.5, 4.0);
    let [x, y] = dice.pick(&[
        ["0", "1"],
        ["0", "1"],
        ["1", "0"],
        ["0.7", "0.7"],
        ["0", "x / 44"],
    ]);
    let course = dice.pick(&["t", "t", "t", "1", "abs(sin(5 * t))"]);
    let (method, steps) = (
        dice.pick(&["adaptive", "adaptive", "implicit"]),
        dice.pick(&[1, 3, 10, 40, 150]),
    );
    write!(
        deck,
        "[material]\nyoungs_modulus = 1e4\n{material}\n\
         [[displacement]]\nwhere = \"y < 3\"\nx = 0\ny = 0\n{still}\n\
         [[displacement]]\nwhere = \"y > {height} - 3\"\nx = \"{travel} * {course} * {x}\"\ny = \"{travel} * {course} * {y}\"\n{still}\n\
         [analysis]\nmethod = \"{method}\"\nsteps = {steps}\n[output]\nframes = 0\n"
    )
    .unwrap();
    (deck, travel)
}

fn fault(deck: &str, travel: f64) -> Option<String> {
    let scratch = Scratch::with_deck(deck);
    let exit = scratch.on_deck("run", &[]);
    if exit.status != Some(0) {
        return Some(exit.stderr);
    }
    let history = |name| scratch.column("out/history.csv", name);
    let moved = ["ux", "uy"]
        .map(|name| scratch.column("out/points.csv", name))
        .concat();
    let checks = [
        (
            history("residual").iter().all(|&residual| residual <= 1e-6),
            "a step is out of balance",
        ),
        (history("t").is_sorted_by(|a, b| a < b), "t does not rise"),
        (
            history("dissipated_energy").is_sorted(),
            "the dissipation falls",
        ),
        (
            !scratch.read("out/points.csv").contains("NaN"),
            "a field is NaN",
        ),
        // A piece on a hinge may swing some way beyond the grips, but one that flew off would not stop.
        (
            moved.iter().all(|u| u.abs() < 20.0 * travel),
            "a fragment has flown off",
        ),
    ];
    checks
        .iter()
        .find(|check| !check.0)
        .map(|check| check.1.to_owned())
}

/// Its holes leave a point hanging by one bond, across which nothing holds it.
#[test]
fn a_point_on_a_hinge_stays_near() {
    let (deck, travel) = specimen(274);
    assert_eq!(fault(&deck, travel), None);
}

#[test]
fn none_stops_or_leaves_equilibrium() {
    let count = std::env::var("SPECIMENS").map_or(36, |count| count.parse().unwrap());
    let failures: Vec<String> = (0..count)
        .filter_map(|seed| {
            let (deck, travel) = specimen(seed);
            fault(&deck, travel).map(|fault| format!("seed {seed}: {fault}\n{deck}"))
        })
        .collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
