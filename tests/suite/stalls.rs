//! Bodies that are hard to solve: the work is bounded, and loose points stay where they are.

use crate::harness::Scratch;

#[test]
fn a_contrast_of_a_thousand_takes_at_most_five_times_the_iterations() {
    let deck = Scratch::with_case("contrast").read("deck.toml");
    let law = r#"damage = { law = "bilinear", onset_stretch = 1e-3, critical_stretch = 6e-3 }"#;
    let plastic = deck
        .replacen(law, "cohesion = 6\nfriction = 0.2", 1)
        .replacen(law, "cohesion = '6 * k'\nfriction = 0.2", 1);
    for (deck, model, format) in [
        (&deck, "lps", "format=2"),
        (&deck, "lps", "format=1"),
        (&deck, "correspondence", "format=2"),
        (&plastic, "drucker-prager", "format=2"),
    ] {
        let [even, stiff, soft] = ["k=1", "k=1000", "k=0.001"].map(|contrast| {
            let scratch = Scratch::with_deck(&deck.replace("\"lps\"", &format!("\"{model}\"")));
            scratch.on_deck("run", &[contrast, format]).succeeds();
            scratch.iterations()
        });
        assert!(
            stiff.max(soft) <= 5 * even,
            "{model}, {format}: {even}, {stiff}, {soft}"
        );
    }
}

/// Each bound is about three times what was measured, since rounding decides how a body is crushed.
#[test]
fn flowing_and_crushed_bodies_finish() {
    for (case, most) in [
        ("stall-plastic", 2500),
        ("no-equilibrium", 4000),
        ("stall-compression", 100_000),
    ] {
        let scratch = Scratch::with_case(case);
        scratch.on_deck("run", &[]).succeeds();
        assert!(
            scratch.iterations() <= most,
            "{case}: {}",
            scratch.iterations()
        );
    }
}

/// A body that is carried a thousand times its size along has forces of rounding above the tolerance.
#[test]
fn a_step_that_makes_no_progress_ends_with_its_cause() {
    for method in ["adaptive", "implicit", "relaxation"] {
        let scratch = Scratch::with_case("contrast");
        let settings = [
            "k=1",
            "analysis.tolerance=1e-14",
            "displacement.1.x=2e4 * t",
            "displacement.2.x=2e4 * t",
            &format!("analysis.method={method}"),
        ];
        let exit = scratch
            .on_deck("run", &settings)
            .ends(1, &["no equilibrium was found", "residual"]);
        assert!(!exit.stderr.contains("limit load"), "{}", exit.stderr);
        assert!(
            scratch.iterations() < 1_000_000,
            "{method}: {}",
            scratch.iterations()
        );
    }
}

/// A block is shattered, by its grip or with that reversed, and the grip then returns.
#[test]
fn loose_points_stay_near_under_every_model() {
    let case = Scratch::with_case("points-fly").read("deck.toml");
    let energy = case
        .lines()
        .find(|line| line.starts_with("fracture_energy"))
        .unwrap();
    let brittle = "kinematics = 'small'\ndamage = { law = 'brittle', critical_stretch = 'e0' }";
    let state_based = format!("poisson_ratio = 0.3\n{brittle}");
    let plastic = format!(
        "kinematics = 'small'\npoisson_ratio = 0.3\ncohesion = 'E * e0 / 4'\nfriction = 0\n{energy}"
    );
    let pulled = "displacement.2.y=U * course(t)";
    for (model, keys, setting) in [
        ("rnp", energy, "format=1"),
        ("rnp", energy, "format=2"),
        ("bond-based", brittle, pulled),
        ("lps", &state_based, pulled),
        ("correspondence", &state_based, pulled),
        ("drucker-prager", &plastic, pulled),
    ] {
        let scratch = Scratch::with_case("points-fly");
        scratch.write(
            "deck.toml",
            case.replace(energy, keys)
                .replace("\"rnp\"", &format!("\"{model}\"")),
        );
        scratch.on_deck("run", &[setting]).succeeds();
        let largest = |file: &str, name: &str| {
            scratch
                .column(file, name)
                .into_iter()
                .map(f64::abs)
                .fold(0.0, f64::max)
        };
        assert!(
            largest("out/history.csv", "broken_bonds") > 100.0,
            "{model}"
        );
        let travel = largest("out/history.csv", "moved.uy");
        for axis in ["ux", "uy", "uz"] {
            let moved = largest("out/points.csv", axis);
            assert!(
                moved <= 5.0 * travel,
                "{model}, {setting}: {moved} for {travel}"
            );
        }
    }
}

/// The sliver beside this hole has weak springs, which a negative Lame term would outweigh.
#[test]
fn lps_is_stable_in_a_sliver_at_any_poisson_ratio() {
    let deck = r#"
        format = 2
        domain = { box = [[0, 0], [18, 16]], spacing = 1, keep = "(x - 15.522)^2 + (y - 8.785)^2 > 2.035^2" }
        material = { model = "lps", youngs_modulus = 1, poisson_ratio = 0 }
        displacement = { where = "y < 3", x = 0, y = 0 }
        force = { where = "y > 13", y = "1e-3 * t" }
        analysis = { eigenvalues = true }
    "#;
    for ratio in ["material.poisson_ratio=0", "material.poisson_ratio=-0.5"] {
        let scratch = Scratch::with_deck(deck);
        scratch.on_deck("run", &[ratio]).succeeds();
        assert!(scratch.last("lowest_eigenvalue") > 0.0, "{ratio}");
    }
}
