//! Arc-length under dead loads, how it ends, and what counts as a limit load.

use approx::assert_relative_eq;

use crate::energy::{BALANCE, imbalances};
use crate::harness::{STRIP, Scratch};

/// A notched concrete beam under a punch, with the preload `P0`.
const BEAM: &str = r#"[parameters]
h = 5e-3
P0 = 0
[domain]
box = [[-0.22, 0], [0.22, 0.1]]
spacing = "h"
thickness = 0.05
[[crack]]
from = [0, 0]
to = [0, 0.03]
[sets]
punch = "abs(x) < 0.01 && y > 0.085"
supports = "0.2 < abs(x) < 0.2 + h && y < 3 * h"
[[material]]
youngs_modulus = 30e9
[material.damage]
law = "bilinear"
strength = 3e6
fracture_energy = 100
where = "abs(x) < 0.1 && !punch"
[[displacement]]
where = "supports"
y = 0
[[displacement]]
where = "punch"
x = 0
[[force]]
where = "punch"
y = "-P0 - 5000 * t"
[analysis]
method = "arc-length"
steps = 40
"#;
/// The last force that the beam bears under `method = "adaptive"`, which finds it to 0.75%.
const BEAM_PEAK: f64 = 2125.0;

/// A free ring between two forces that press on it.
const RING: &str = r#"[parameters]
h = 0.1
r = "sqrt(x^2 + y^2)"
[domain]
box = [[-6, -6], [6, 6]]
spacing = "h"
keep = "5 < r < 6"
[sets]
right = "x > 5.7 && abs(y) < 0.3"
left = "x < -5.7 && abs(y) < 0.3"
[[material]]
youngs_modulus = 70e3
damage = { law = "bilinear", strength = 50, fracture_energy = 0.008 }
[[force]]
where = "right"
x = "-12 * t"
[[force]]
where = "left"
x = "12 * t"
"#;

/// A brittle block that is crushed far beyond its first cracks.
const BLOCK: &str = r#"[domain]
box = [[0, 0], [22, 29]]
spacing = 1

[sets]
moved = "y > 26"

[[material]]
youngs_modulus = 30000
damage = { law = "bilinear", onset_stretch = 0.00214, critical_stretch = 0.00321, where = "4 < y < 25" }

[[displacement]]
where = "y < 3"
x = 0
y = 0

[[displacement]]
where = "moved"
x = 0
y = "-0.4134 * t"

[analysis]
method = "arc-length"
"#;

const GRIP: &str = "[[displacement]]\nwhere = \"top\"\nx = 0\ny = \"4e-5 * t\"";

fn history(scratch: &Scratch, column: &str) -> Vec<f64> {
    scratch.column("out/history.csv", column)
}

fn largest(values: Vec<f64>) -> f64 {
    values.into_iter().fold(0.0, |most, x| x.abs().max(most))
}

/// Runs `deck` by arc-length, and checks that every row is in equilibrium and in balance.
#[track_caller]
fn follow(deck: &str, settings: &[&str]) -> Scratch {
    let scratch = Scratch::with_deck(deck);
    let settings = [&["analysis.method=arc-length", "output.frames=0"], settings].concat();
    scratch.on_deck("run", &settings).succeeds();
    assert!(largest(history(&scratch, "residual")) <= 1e-6);
    assert!(largest(imbalances(&scratch)) < BALANCE);
    assert!(history(&scratch, "dissipated_energy").is_sorted());
    scratch
}

#[test]
fn a_preload_changes_t_and_not_the_curve() {
    // The last preload cracks the beam before t moves.
    let ends = [0.0, 200.0, 2000.0].map(|preload| {
        let scratch = follow(BEAM, &[&format!("P0={preload}")]);
        assert_relative_eq!(
            largest(history(&scratch, "punch.fy")),
            BEAM_PEAK,
            max_relative = 0.0075
        );
        let left = -scratch.last("punch.fy");
        assert!((0.0..0.021 * BEAM_PEAK).contains(&left), "{left}");
        assert_relative_eq!(
            preload + 5000.0 * scratch.last("t"),
            left,
            max_relative = 1e-9
        );
        scratch.last("external_work")
    });
    assert_relative_eq!(ends[1], ends[0], max_relative = 0.01);
    assert_relative_eq!(ends[2], ends[0], max_relative = 0.01);
}

/// The beam weighs 51.8 N. At mid-span that has the moment of 24 N on the punch.
#[test]
fn self_weight_takes_its_share_of_the_peak() {
    let heavy = format!("{BEAM}[[body_force]]\ny = '-2400 * 9.81'");
    let [light, heavy] = [BEAM, &heavy].map(|deck| follow(deck, &["analysis.steps=200"]));
    let [without, with] = [&light, &heavy].map(|run| largest(history(run, "punch.fy")));
    assert_relative_eq!(without - with, 24.0, max_relative = 0.1);
    assert!(heavy.last("punch.fy").abs() < 0.02 * with);
}

#[test]
fn a_dead_traction_or_displacement_leaves_the_peak_as_it_is() {
    let pulled = STRIP.replace(
        GRIP,
        "[[traction]]\nwhere = 'y > 0.058'\ny = 'dead * 1e6 + 5e6 * t'",
    );
    let moved = STRIP.replace("4e-5 * t", "dead * 3e-6 + 4e-5 * t");
    for deck in [pulled, moved] {
        let deck = deck.replace("[parameters]", "[parameters]\ndead = 0");
        let [plain, pulled, pressed] = ["dead=0", "dead=1", "dead=-1"]
            .map(|dead| largest(history(&follow(&deck, &[dead]), "bottom.fy")));
        assert_relative_eq!(pulled, plain, max_relative = 0.005);
        assert_relative_eq!(pressed, plain, max_relative = 0.005);
    }
}

#[test]
fn a_dead_load_that_the_body_cannot_bear_is_reported_as_such() {
    let scratch = Scratch::with_deck(BEAM);
    // Twice the peak.
    let exit = scratch.on_deck("run", &["P0=4250"]);
    exit.ends(1, &["cannot bear the loads of t = 0", "gives way at 50."]);
}

#[test]
fn loads_that_change_their_pattern_are_refused() {
    let scratch = Scratch::with_deck(BEAM);
    let exit = scratch.on_deck("run", &["force.x=100 * t^2", "displacement.2.x=1e-6 * t^2"]);
    exit.ends(2, &["analysis.method", "one proportion", "a + b * t"]);
}

/// Whether the crushing can be followed to its end depends on rounding. How the run says so must not.
#[test]
fn a_run_that_gives_up_says_so_and_keeps_its_rows() {
    let scratch = Scratch::with_deck(BLOCK);
    let exit = scratch.on_deck("run", &["output.frames=0"]);
    let peak = largest(history(&scratch, "moved.fy"));
    let has_ended = scratch.last("t") == 1.0 || scratch.last("moved.fy").abs() < 0.021 * peak;
    assert!(scratch.last("moved.uy") < 0.0 && scratch.last("broken_bonds") > 0.0);
    assert!(largest(history(&scratch, "residual")) <= 1e-6);
    assert!(!exit.stderr.contains("limit load"), "{exit:?}");
    match has_ended {
        true => exit.succeeds(),
        false => exit.ends(1, &["lost the path"]),
    };
}

#[test]
fn a_free_ring_that_tips_over_has_no_limit_load_until_that_is_cured() {
    let scratch = Scratch::with_deck(RING);
    for method in ["adaptive", "implicit", "arc-length"] {
        let exit = scratch.on_deck("run", &[&format!("analysis.method={method}")]);
        let exit = exit.ends(1, &["tips over", "kinematics"]);
        assert!(!exit.stderr.contains("limit load"), "{exit:?}");
    }
    // Curved-beam theory gives about 4.5 N for this strength, which the coarse spacing lowers a little.
    let cured = follow(RING, &["material.kinematics=small", "analysis.steps=10"]);
    assert_relative_eq!(largest(history(&cured, "left.fx")), 4.5, max_relative = 0.1);
}

#[test]
fn the_limit_load_of_load_stepping_is_the_peak_of_arc_length_without_the_dead_load() {
    let forces = "[[force]]\nwhere = 'top'\ny = 100\n[[force]]\nwhere = 'top'\ny = '2000 * t'";
    let scratch = follow(&STRIP.replace(GRIP, forces), &[]);
    let peak = 2000.0 * history(&scratch, "t").into_iter().fold(0.0, f64::max);
    let exit = scratch.on_deck("run", &[]).ends(1, &["in force.2.y"]);
    let (_, rest) = exit.stderr.split_once("the limit load is ").unwrap();
    let limit: f64 = rest.split_once(' ').unwrap().0.parse().unwrap();
    assert_relative_eq!(limit, peak, max_relative = 0.0075);
    assert!(!rest.contains("force.1"), "{rest}");
}

/// Nothing marks where a uniform bar will part, and one that is reversible could unload as it loaded.
#[test]
fn a_bar_that_can_heal_does_not_go_back_down_its_path() {
    let deck = r#"format = 2

[domain]
box = [[0, 0], [18, 11]]
spacing = 1
horizon = 2.015

[sets]
held = "x<3"
moved = "x>15"

[[material]]
model = "rnp"
youngs_modulus = 10000.0
fracture_energy = 0.05

[[displacement]]
where = "held"
x = 0
y = 0

[[force]]
where = "moved"
x = "44.0*(0+15*t)"

[analysis]
method = "arc-length"
steps = 100
"#;
    let scratch = follow(deck, &[]);
    assert!(
        history(&scratch, "moved.ux")
            .iter()
            .all(|&travel| travel >= 0.0)
    );
    assert!(scratch.last("broken_bonds") > 0.0);
    assert!(scratch.last("moved.fx") < 0.021 * largest(history(&scratch, "moved.fx")));
}
