//! Plastic bodies against their limit loads, and their failure against itself in other steps.

use approx::assert_relative_eq;

use crate::harness::Scratch;

/// Uniform tension at the strength of 10 is a lower bound of the limit load. The clamps can raise that
/// by the factor of plane strain, 2 / sqrt(3), at most.
#[test]
fn wide_families_level_off_at_the_limit_load() {
    for (case, section) in [("plastic-3d-default", 80.0), ("plastic-wide-horizon", 20.0)] {
        let scratch = Scratch::with_case(case);
        scratch.on_deck("run", &[]).succeeds();
        let stress = scratch.last("moved.fy") / section;
        assert!((10.0..11.55).contains(&stress), "{case}: {stress}");
        assert_relative_eq!(stress * section, scratch.peak_force(), max_relative = 0.005);
        assert!(
            scratch.iterations() < 800,
            "{case}: {}",
            scratch.iterations()
        );
    }
}

#[test]
fn failure_does_not_depend_on_the_steps_or_the_method() {
    let run = |settings: &[&str]| {
        let scratch = Scratch::with_case("plastic-failure-energy");
        scratch.on_deck("run", settings).succeeds();
        [scratch.peak_force(), scratch.last("dissipated_energy")]
    };
    let fine = run(&["analysis.steps=1600"]);
    for settings in [
        &["analysis.steps=25"][..],
        &["analysis.steps=400"],
        &["analysis.steps=25", "analysis.method=implicit"],
        &["analysis.steps=25", "analysis.method=relaxation"],
    ] {
        let [peak, dissipated] = run(settings);
        assert_relative_eq!(peak, fine[0], max_relative = 0.01);
        assert_relative_eq!(dissipated, fine[1], max_relative = 0.03);
    }
}

#[test]
fn dissipation_never_falls() {
    for format in ["format=1", "format=2"] {
        let scratch = Scratch::with_case("dissipation-falls");
        scratch.on_deck("run", &[format]).succeeds();
        assert!(scratch.last("broken_bonds") > 0.0);
        assert!(
            scratch
                .column("out/history.csv", "dissipated_energy")
                .is_sorted()
        );
    }
}

/// A plate of 12 by 1 under a uniform traction flows at its strength, which is t = 0.5.
#[test]
fn a_force_ends_at_the_limit_load() {
    let deck = r#"
        format = 2
        domain = { box = [[0, 0], [12, 30]], spacing = 1 }
        displacement = { where = "y < 3", x = 0, y = 0 }
        force = { where = "y > 27", y = "240 * t" }
        analysis = { steps = 7 }
        [material]
        model = "drucker-prager"
        youngs_modulus = 1e4
        poisson_ratio = 0.3
        tensile_strength = 10
        compressive_strength = 10
    "#;
    let scratch = Scratch::with_deck(deck);
    scratch.on_deck("run", &[]).ends(1, &["the limit load is"]);
    assert_relative_eq!(scratch.last("t"), 0.5, max_relative = 0.05);
    assert!(scratch.iterations() < 10_000, "{}", scratch.iterations());
}
