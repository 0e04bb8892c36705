//! Fracture by every method, and the work that it takes.

use crate::harness::{STRIP, Scratch, repository};

fn problem(name: &str) -> Scratch {
    Scratch::with_deck(
        &std::fs::read_to_string(repository(&format!("problems/{name}.toml"))).unwrap(),
    )
}

fn work(scratch: &Scratch, settings: &[&str]) -> impl Fn(&str) -> u64 + use<> {
    scratch
        .on_deck("run", &[&["output.frames=0"], settings].concat())
        .succeeds();
    let summary = scratch.json("out/summary.json");
    move |name| summary["work"][name].as_u64().unwrap()
}

fn peak(scratch: &Scratch, column: &str) -> f64 {
    scratch
        .column("out/history.csv", column)
        .into_iter()
        .fold(0.0, f64::max)
}

// The bounds on counts in this file are about a fifth above those of today's algorithms.

#[test]
fn multigrid_needs_few_iterations_whatever_the_size() {
    let cantilever = problem("cantilever-3d");
    for settings in [
        &["h=0.01"][..],
        &["h=0.005"],
        &["material.model=lps", "material.poisson_ratio=0.25"],
    ] {
        let work = work(&cantilever, settings);
        assert!(
            work("newton_iterations") <= 3 && work("factorizations") == 1,
            "{settings:?}"
        );
        assert!(
            work("linear_iterations") <= 28,
            "{settings:?}: {}",
            work("linear_iterations")
        );
    }
}

#[test]
fn a_stable_crack_is_cheap() {
    let work = work(&problem("three-point-bend"), &[]);
    // Rounding decides how many bursts at the peak count as running, at a few dozen each.
    assert!(work("explicit_iterations") <= 400);
    assert!(work("force_evaluations") <= 1150 && work("newton_iterations") <= 2200);
    assert!(work("factorizations") <= 34);
}

#[test]
fn a_running_crack_goes_explicit_once_and_comes_back() {
    let scratch = problem("plate-with-hole");
    let work = work(&scratch, &[]);
    assert_eq!(work("switches"), 2);
    assert!(work("force_evaluations") <= 700);
    let methods = scratch.cells("out/history.csv", "method");
    assert_eq!(
        methods
            .iter()
            .filter(|method| *method == "relaxation")
            .count(),
        1
    );
}

#[test]
fn a_running_crack_takes_one_path_whatever_the_rounding() {
    // Under prescribed displacements, the modulus scales the forces and changes nothing else.
    let scratch = problem("plate-with-hole");
    let broken = ["192e9", "191e9", "170e9"].map(|modulus| {
        let setting = format!("material.youngs_modulus={modulus}");
        scratch.on_deck("run", &[&setting]).succeeds();
        assert!(scratch.last("top.fy").abs() < 1e-3 * peak(&scratch, "top.fy"));
        scratch.last("broken_bonds")
    });
    assert_eq!(broken, [broken[0]; 3]);
}

#[test]
fn all_methods_find_one_peak_in_equilibrium() {
    let scratch = Scratch::with_deck(STRIP);
    scratch.on_deck("run", &[]).succeeds();
    let adaptive = peak(&scratch, "top.fy");
    let others: [&[&str]; 7] = [
        &["analysis.method=implicit"],
        &["analysis.method=relaxation"],
        &["analysis.method=arc-length"],
        &["analysis.switch=onset"],
        &["analysis.explicit=dynamic"],
        &["solver.linear=direct"],
        &["solver.preconditioner=jacobi"],
    ];
    for settings in others {
        scratch.on_deck("run", settings).succeeds();
        let found = peak(&scratch, "top.fy");
        assert!(
            (found / adaptive - 1.0).abs() < 0.02,
            "{settings:?}: {found}, not {adaptive}"
        );
        assert!(peak(&scratch, "residual") <= 1e-6, "{settings:?}");
        assert!(
            scratch
                .column("out/history.csv", "dissipated_energy")
                .is_sorted(),
            "{settings:?}"
        );
    }
}

#[test]
fn arc_length_follows_a_snap_back() {
    let scratch = Scratch::with_deck(STRIP);
    scratch
        .on_deck(
            "run",
            &[
                "analysis.method=arc-length",
                "toughness=8",
                "analysis.steps=40",
            ],
        )
        .succeeds();
    let [t, force] = ["t", "top.fy"].map(|name| scratch.column("out/history.csv", name));
    let back = (1..t.len()).filter(|&n| t[n] < t[n - 1] && force[n] < force[n - 1]);
    assert!(back.count() >= 3, "{t:?}");
    assert!(
        force[force.len() - 1] < 0.05 * peak(&scratch, "top.fy") && (20..90).contains(&t.len()),
        "{force:?}"
    );
}

#[test]
fn threads_do_not_change_a_byte() {
    // Large enough for every loop to be cut into several tasks.
    let scratch = Scratch::with_deck(STRIP);
    let settings = [
        "h=2.5e-4",
        "analysis.end=0.03",
        "analysis.steps=2",
        "output.frames=0",
    ];
    scratch.runs_alike_on(&["2", "5"], &settings);
    assert!(scratch.last("dissipated_energy") > 0.0);
}

#[test]
fn the_eigenvalues_are_those_of_a_chain_of_springs() {
    // Twenty unit springs, held at one end: 4 sin^2((2 k - 1) pi / 82), for k = 1 and 20.
    let scratch = Scratch::with_deck(
        r#"
        domain = { box = [[0], [21]], spacing = 1, horizon = 1, surface_correction = "none" }
        material = { youngs_modulus = 1 }
        displacement = { where = "x < 1", x = 0 }
        force = { where = "x > 20", x = "1e-9 * t" }
        analysis = { eigenvalues = true }
        "#,
    );
    scratch.on_deck("run", &[]).succeeds();
    for (column, k) in [("lowest_eigenvalue", 1.0), ("highest_eigenvalue", 20.0)] {
        let exact = 4.0
            * ((2.0 * k - 1.0) * std::f64::consts::PI / 82.0)
                .sin()
                .powi(2);
        approx::assert_relative_eq!(scratch.last(column), exact, max_relative = 1e-3);
    }
}

#[test]
fn a_model_that_cannot_fit_is_refused_with_a_spacing_that_would() {
    let exit = problem("cantilever-3d").on_deck("check", &["h=1e-5"]);
    exit.ends(2, &["points", "of memory", "would fit"]);
}
