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

/// No residual can be below rounding error.
#[test]
fn a_step_that_makes_no_progress_ends_with_its_cause() {
    for method in ["adaptive", "implicit", "relaxation"] {
        let scratch = Scratch::with_case("contrast");
        let settings = [
            "k=1",
            "analysis.tolerance=1e-19",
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

#[test]
fn no_point_of_a_shattered_block_moves_further_than_twice_its_grip() {
    for format in ["format=1", "format=2"] {
        let scratch = Scratch::with_case("points-fly");
        scratch.on_deck("run", &[format]).succeeds();
        let travel = -scratch
            .column("out/history.csv", "moved.uy")
            .into_iter()
            .fold(0.0, f64::min);
        let moved = ["ux", "uy", "uz"].map(|name| scratch.column("out/points.csv", name));
        let furthest = moved.concat().into_iter().map(f64::abs).fold(0.0, f64::max);
        assert!(
            furthest <= 2.0 * travel,
            "{format}: {furthest} for {travel}"
        );
    }
}

/// A row of points is torn from both grips by t = 0.5, and they then move on by a hundred times as much.
#[test]
fn a_piece_that_has_come_loose_stays_under_every_model() {
    let brittle = "damage = { law = 'brittle', critical_stretch = 1e-3 }";
    for material in [
        brittle.to_owned(),
        "model = 'rnp'\nfracture_energy = 0.01".to_owned(),
        format!("model = 'lps'\npoisson_ratio = 0.3\n{brittle}"),
        format!("model = 'correspondence'\npoisson_ratio = 0.3\n{brittle}"),
        "model = 'drucker-prager'\npoisson_ratio = 0.3\ncohesion = 6\nfriction = 0\nfracture_energy = 0.002".to_owned(),
    ] {
        let deck = format!(
            "format = 2\ndomain = {{ box = [[0, 0], [9, 7]], spacing = 1 }}\n\
             sets = {{ row = '3 < y < 4' }}\nanalysis = {{ steps = 40 }}\n\
             [[displacement]]\nwhere = '!row'\nx = 0\ny = 'if(y < 3, -1, 1) * 0.1 * min(t, 0.5) + 10 * max(t - 0.5, 0) * (y > 4)'\n\
             [material]\nyoungs_modulus = 1e4\n{material}"
        );
        let scratch = Scratch::with_deck(&deck);
        scratch.on_deck("run", &[]).succeeds();
        let [t, lift] = ["t", "row.uy"].map(|name| scratch.column("out/history.csv", name));
        let later = &lift[t.partition_point(|&t| t < 0.5)..];
        assert!(later.iter().all(|u| (u - later[0]).abs() < 1e-3), "{material}: {later:?}");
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
