//! Random fields in decks.

use approx::assert_relative_eq;
use peristat::geometry::Noise;

use crate::harness::{PLATE, Scratch};

#[test]
fn a_deck_draws_the_librarys_field_from_its_seed_at_any_spacing() {
    let load = "[[displacement]]\nx = '1e-6 * noise(0.05)'\ny = '1e-6 * noise(0.05, 3)'";
    let scratch = Scratch::with_deck(&format!("{PLATE}{load}"));
    for (settings, seed) in [(&[][..], 1), (&["h=0.005", "s=7", "domain.seed=s"], 7)] {
        let exit = scratch.on_deck("run", settings).succeeds();
        assert!(!exit.stderr.contains("seed"), "{exit:?}");
        let [x, y] = ["x", "y"].map(|name| scratch.column("out/points.csv", name));
        for (column, n) in [("ux", 0), ("uy", 3)] {
            let noise = Noise::numbered(0.05, seed, n).unwrap();
            for (i, u) in scratch.column("out/points.csv", column).iter().enumerate() {
                assert_relative_eq!(1e6 * u, noise.at([x[i], y[i], 0.0]), epsilon = 1e-12);
            }
        }
    }
}

/// The source is made from second derivatives of the noise, and the method is of second order.
#[test]
fn an_equation_converges_to_a_random_solution() {
    let scratch = Scratch::with_deck(
        r#"
        parameters = { h = 0.1 }
        domain = { box = [[0], [1]], spacing = "h", seed = 4 }
        equation = { kind = "poisson", exact = "noise(0.3)" }
        "#,
    );
    let study = [
        "converge",
        "deck.toml",
        "-o",
        "out",
        "--vary",
        "h=0.01,0.005",
    ];
    scratch.peristat(&study).succeeds();
    let rate = scratch.column("out/convergence.csv", "rate")[1];
    assert!(rate > 1.8, "{rate}");
}

#[test]
fn expectations_see_the_noise_at_each_point() {
    let scratch = Scratch::with_deck(&format!(
        "{PLATE}[[displacement]]\nx = '1e-6 * noise(0.05)'\n\
         [[expect]]\nwhat = 'Gap'\nsource = 'the load'\n\
         points = 'abs(1e6 * ux - noise(0.05))'\nat_most = 1e-12"
    ));
    scratch.on_deck("validate", &[]).succeeds();
}

#[test]
fn a_seed_that_nothing_uses_gets_a_warning() {
    let scratch = Scratch::with_deck(PLATE);
    let exit = scratch.on_deck("check", &["domain.seed=2"]);
    exit.ends(0, &["warning", "nothing is drawn from `seed`"]);
    let exit = scratch.on_deck("check", &["domain.sed=2"]);
    exit.ends(2, &["did you mean `seed`?"]);
    let exit = scratch.on_deck("check", &["domain.seed=-1"]);
    exit.ends(2, &["whole number"]);
}
