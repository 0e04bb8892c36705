//! The errors of a solid from an exact displacement.

use approx::assert_relative_eq;

use crate::harness::{PLATE, Scratch};

/// A bar that is held in collars, under the body force -E u'' of its exact displacement.
const BAR: &str = r#"
    format = 2
    parameters = { h = 0.1, u = "1e-3 * sin(3 * x) * t" }
    domain = { box = [["-6 * h"], ["1 + 6 * h"]], spacing = "h" }
    material = { youngs_modulus = 5, kinematics = "small" }
    displacement = { where = "x < 0 || x > 1", x = "u" }
    body_force = { where = "0 < x < 1", x = "5 * 9 * u" }
    analysis = { exact = ["u"], end = 2, tolerance = 1e-10 }
"#;

/// A symmetric stencil that is exact for quadratic fields has order 2.
#[test]
fn a_manufactured_solution_converges_with_order_two() {
    let scratch = Scratch::with_deck(BAR);
    let study = [
        "converge",
        "deck.toml",
        "-o",
        "out",
        "--vary",
        "h=1/200,1/400",
    ];
    let exit = scratch.peristat(&study).succeeds();
    assert!(exit.stdout.contains("The L2 error"), "{exit:?}");
    let rate = scratch.column("out/convergence.csv", "rate")[1];
    assert!((rate - 2.0).abs() < 0.1, "{rate}");
}

/// Every point is moved by (3, 0) where (3, 4) is called exact: an error of 4 in 5.
#[test]
fn the_errors_of_a_run_are_in_its_summary() {
    let scratch = Scratch::with_deck(&format!("{PLATE}[[displacement]]\nx = '3e-3 * t'\ny = 0"));
    let exact = "analysis.exact=['3e-3 * t', '4e-3 * t']";
    for method in ["analysis.method=adaptive", "analysis.method=relaxation"] {
        let settings = [exact, method, "analysis.end=2"];
        scratch.on_deck("run", &settings).succeeds();
        let summary = scratch.json("out/summary.json");
        for (name, error) in [("error_l2", 0.8), ("error_max", 8e-3)] {
            assert_relative_eq!(summary[name].as_f64().unwrap(), error, epsilon = 1e-12);
        }
    }
}

#[test]
fn a_displacement_that_does_not_fit_is_refused() {
    let scratch = Scratch::with_deck(PLATE);
    for (setting, message) in [
        ("analysis.exact=x", "for each axis"),
        ("analysis.exact=[0, 'sqrt(x - 0.1)']", "NaN at"),
    ] {
        scratch.on_deck("check", &[setting]).ends(2, &[message]);
    }
}
