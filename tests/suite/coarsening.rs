//! Graded lattices, against closed forms and against the uniform lattice that they stand for.

use approx::assert_relative_eq;
use peristat::analysis::{Analysis, Method};
use peristat::geometry::{CoarseStencil, Crack, Domain, Field};
use peristat::solid::{Damage, Kinematics, Load, Material, Problem};

use crate::harness::{Scratch, repository};

const UNIFORM: &str = "domain.coarsen=1";
/// What a peak load may differ by from that of the uniform lattice.
const PEAK: f64 = 0.015;

/// A strip that a test loads at its ends, with a set that makes its middle fine.
const STRIP: &str = r#"format = 2

[domain]
box = [[-64, -21], [65, 20]]
spacing = 1
coarsen = 4

[sets]
middle = "abs(x) < 3 && y < 0"

[[material]]
youngs_modulus = 1e6
kinematics = "small"
"#;

fn points(scratch: &Scratch) -> u64 {
    scratch.json("out/summary.json")["points"].as_u64().unwrap()
}

/// The same deck, run with coarse cells and without.
fn both(deck: &str, settings: &[&str]) -> [Scratch; 2] {
    [&[][..], &[UNIFORM]].map(|more| {
        let scratch = Scratch::with_deck(deck);
        let all = [settings, more, &["output.frames=0"]].concat();
        scratch.on_deck("run", &all).succeeds();
        scratch
    })
}

fn beam() -> String {
    std::fs::read_to_string(repository("tests/cases/graded-beam.toml")).unwrap()
}

#[track_caller]
fn assert_alike([graded, uniform]: &[Scratch; 2]) {
    assert_relative_eq!(
        graded.peak_force(),
        uniform.peak_force(),
        max_relative = PEAK
    );
    assert!(2 * points(graded) < points(uniform), "{}", points(graded));
    let summary = graded.json("out/summary.json");
    assert!(
        summary["energy_error"].as_f64().unwrap() < 0.02,
        "{summary}"
    );
    assert_no_coarse_cell_is_damaged(graded);
}

#[track_caller]
fn assert_no_coarse_cell_is_damaged(scratch: &Scratch) {
    let [volumes, damage] = ["volume", "damage"].map(|name| scratch.column("out/points.csv", name));
    let fine = volumes.iter().copied().fold(f64::INFINITY, f64::min);
    assert!(damage.iter().any(|&damage| damage > 0.1));
    assert!(
        (volumes.iter().zip(damage)).all(|(&volume, damage)| damage == 0.0 || volume < 1.5 * fine)
    );
}

fn with_ends_pulled(stress: &str) -> String {
    let end = |sign: i32| {
        format!(
            "[[traction]]\nwhere = \"y < 100\"\nnormal = [{sign}, 0]\nx = \"{sign} * ({stress})\"\n"
        )
    };
    format!("{STRIP}{}{}", end(1), end(-1))
}

#[test]
fn a_uniform_stress_passes_the_steps_in_size() {
    for model in [
        &[][..],
        &["material.model=lps", "material.poisson_ratio=0.2"],
    ] {
        let [graded, uniform] = both(&with_ends_pulled("1"), model);
        assert!(4 * points(&graded) < points(&uniform));
        let volumes = graded.column("out/points.csv", "volume");
        assert_relative_eq!(
            volumes.iter().sum::<f64>(),
            129.0 * 41.0,
            max_relative = 1e-12
        );
        for stress in graded.column("out/points.csv", "sxx") {
            assert!((stress - 1.0).abs() < 0.01, "{stress}");
        }
    }
}

/// Beam theory is exact in pure bending: the energy is that of a third of the peak stress squared.
#[test]
fn ten_coarse_cells_deep_bend_as_beam_theory_says() {
    let scratch = Scratch::with_deck(&with_ends_pulled("(y + 0.5) / 20.5"));
    scratch.on_deck("run", &[]).succeeds();
    let exact = 0.5 / 1e6 * 129.0 * 41.0 / 3.0;
    assert_relative_eq!(scratch.last("strain_energy"), exact, max_relative = 0.02);
}

/// Neither the set nor the loaded region ends where coarse cells would.
#[test]
fn sets_and_loads_cover_what_they_do_on_the_uniform_lattice() {
    let loads = r#"
[[displacement]]
where = "x < -59"
x = 0
y = 0

[[body_force]]
where = "x > 13 && y > -7"
x = 2
"#;
    let deck = STRIP.replace(
        "[sets]",
        "[sets]\nheld = \"x < -59\"\nloaded = \"x > 13 && y > -7\"",
    ) + loads;
    let [graded, uniform] = both(&deck, &[]);
    assert_relative_eq!(
        graded.last("loaded.fx"),
        2.0 * 52.0 * 27.0,
        max_relative = 1e-12
    );
    assert_relative_eq!(
        graded.last("held.fx"),
        -2.0 * 52.0 * 27.0,
        max_relative = 1e-5
    );
    assert_relative_eq!(
        graded.last("loaded.ux"),
        uniform.last("loaded.ux"),
        max_relative = 0.01
    );
    assert!(points(&graded) < points(&uniform));
}

#[test]
fn a_cohesive_beam_has_the_uniform_curve() {
    let runs = both(&beam(), &[]);
    assert_alike(&runs);
    let [graded, uniform] = &runs;
    assert_relative_eq!(
        graded.last("external_work"),
        uniform.last("external_work"),
        max_relative = 0.02
    );
    assert!(graded.iterations() < uniform.iterations() * 3 / 2);
}

#[test]
fn so_it_has_on_irregular_points_and_with_other_models() {
    assert_alike(&both(&beam(), &["domain.points=irregular"]));
    for model in ["lps", "correspondence"] {
        let model = format!("material.model={model}");
        let settings = [
            &model,
            "material.poisson_ratio=0.2",
            "analysis.end=0.3",
            "analysis.steps=15",
        ];
        assert_alike(&both(&beam(), &settings));
    }
}

#[test]
fn so_it_has_under_arc_length_and_under_a_gauge() {
    assert_alike(&both(
        &beam(),
        &["analysis.method=arc-length", "analysis.end=0.5"],
    ));
    let gauge = "analysis.control=right_of_mouth.ux - left_of_mouth.ux";
    assert_alike(&both(
        &beam(),
        &[gauge, "analysis.end=0.06", "analysis.steps=30"],
    ));
}

#[test]
fn so_it_has_between_rollers_that_start_clear_of_it() {
    let beam = beam();
    let (specimen, _) = beam.split_once("[[displacement]]").unwrap();
    let roller = |x: f64, y: f64| {
        format!("[[rigid]]\nshape = \"sphere\"\ncentre = [{x}, {y}]\nradius = 10\n")
    };
    let rig = [
        roller(-125.0, -10.0),
        roller(125.0, -10.0),
        roller(1.25, 115.0),
    ]
    .concat();
    let deck =
        format!("{specimen}{rig}y = \"-5 * min(1, 10 * t) - 0.1 * t\"\n[analysis]\nsteps = 40\n");
    assert_alike(&both(&deck, &[]));
}

/// The crack runs unstably and at a slant, through cells that were coarse when it started.
#[test]
fn the_fine_zone_keeps_ahead_of_a_running_crack() {
    let deck = std::fs::read_to_string(repository("problems/three-point-bend.toml")).unwrap();
    let deck = deck.replace("[domain]", "[domain]\ncoarsen = 8");
    let runs = both(
        &deck,
        &[
            "crack.1.from=[0.03, 0]",
            "crack.1.to=[0.03, 0.018]",
            "analysis.steps=100",
        ],
    );
    assert_alike(&runs);
    // The mean x of the crack in three bands of height.
    let path = |scratch: &Scratch| {
        let [x, y, damage] =
            ["x", "y", "damage"].map(|name| scratch.column("out/points.csv", name));
        [0.02, 0.03, 0.04].map(|low| {
            let band =
                (0..x.len()).filter(|&n| damage[n] > 0.3 && (low..low + 0.005).contains(&y[n]));
            band.clone().map(|n| x[n]).sum::<f64>() / band.count() as f64
        })
    };
    let [graded, uniform] = runs.each_ref().map(path);
    let horizon = 3.015 * 1.2e-3;
    assert!(graded[0] - graded[2] > horizon, "{graded:?}");
    assert!(
        (0..3).all(|n| (graded[n] - uniform[n]).abs() < horizon),
        "{graded:?} {uniform:?}"
    );
}

/// Nothing marks the place: a pulse reflects from the free end, and breaks the bar where it meets its tail.
#[test]
fn a_wave_spalls_a_bar_in_cells_that_were_coarse() {
    let deck = r#"format = 2

[domain]
box = [[0], [4000]]
spacing = 1
coarsen = 8

[[material]]
youngs_modulus = 1
density = 1
damage = { law = "bilinear", strength = 6e-4, fracture_energy = 2e-6 }

[[traction]]
where = "x < 1"
x = "1e-3 * sin(pi * min(t / 1000, 1))^2"

[analysis]
method = "dynamic"
end = 5000
steps = 10
"#;
    let runs = both(deck, &[]);
    let [graded, uniform] = runs.each_ref().map(|scratch| {
        let [x, damage] = ["x", "damage"].map(|name| scratch.column("out/points.csv", name));
        let broken = (0..x.len()).filter(|&n| damage[n] > 0.4);
        broken.clone().map(|n| x[n]).sum::<f64>() / broken.count() as f64
    });
    // By d'Alembert's solution, the tension first reaches the strength a quarter of the pulse from the
    // end. The bar breaks into pieces of about a dozen spacings around there.
    let is_near = |mean: f64| (mean - 3750.0).abs() < 15.0;
    assert!(is_near(graded) && is_near(uniform), "{graded} {uniform}");
    assert!(2 * points(&runs[0]) < points(&runs[1]));
    assert_no_coarse_cell_is_damaged(&runs[0]);
}

#[test]
fn threads_change_no_byte() {
    Scratch::with_deck(&beam()).runs_alike_on(&["3"], &["analysis.end=0.4", "analysis.steps=20"]);
}

#[test]
fn a_run_in_the_library_splits_cells_as_it_goes() {
    let block = Domain::lattice([0.0, 0.0, 0.0], [24.0, 12.0, 96.0], 1.0)
        .crack(Crack::polygon([
            [-1.0, -1.0, 48.0],
            [6.0, -1.0, 48.0],
            [6.0, 13.0, 48.0],
            [-1.0, 13.0, 48.0],
        ]))
        .coarsen(2);
    let material = Material::bond_based(1e3).kinematics(Kinematics::Small);
    let solid = Problem::new(block)
        .material(
            material.damage(Damage::brittle(2e-3).within(|x: [f64; 3]| (x[2] - 48.0).abs() < 30.0)),
        )
        .displacement(Load::on(|x: [f64; 3]| x[2] < 3.0).z(0.0))
        .displacement(Load::on(|x: [f64; 3]| x[2] > 93.0).z(Field::ramp(0.15)))
        .build()
        .unwrap();
    let mut run = Analysis::new(Method::Adaptive)
        .steps(5)
        .start(solid)
        .unwrap();
    let first = run.solid().points().len();
    let last = run.by_ref().last().unwrap().unwrap();
    let points = run.solid().points().len();
    assert!(last.broken_bonds > 0 && first < points, "{first} {points}");
    assert_eq!(
        (run.fields().damage.len(), run.displacement().len()),
        (points, 3 * points)
    );
}

/// Ongaro and others' patch test.
#[test]
fn with_the_stencil_a_linear_field_leaves_no_force_at_a_step_in_size() {
    let (modulus, gradient) = (1e3, [[1e-3, 4e-4], [-7e-4, 2e-4]]);
    for (horizon, seed) in [(3.015, None), (8.015, None), (3.015, Some(1))] {
        let mut domain = Domain::lattice([0.0, 0.0], [192.0, 160.0], 1.0).horizon(horizon);
        if let Some(seed) = seed {
            domain = domain.irregular(seed);
        }
        let mut solid = Problem::new(
            domain
                .coarsen(2)
                .coarse_stencil(CoarseStencil::LeastSquares),
        )
        .material(Material::bond_based(modulus).kinematics(Kinematics::Small))
        .set("fine", |x: [f64; 3]| (x[0] - 96.0).hypot(x[1] - 80.0) < 4.0)
        .build()
        .unwrap();
        let (positions, volumes) = (
            solid.points().positions().to_vec(),
            solid.points().volumes(),
        );
        assert!(volumes.contains(&1.0) && volumes.contains(&4.0));
        let field = |x: &[f64; 3]| gradient.map(|row| row[0] * x[0] + row[1] * x[1]);
        let force = solid.internal_force(&positions.iter().flat_map(field).collect::<Vec<_>>());
        // About `horizon^3` bonds share the force through a fine face.
        let one_bond = modulus * 1e-3 / horizon.powi(3);
        for (x, force) in positions.iter().zip(force.chunks(2)) {
            let is_inner = (x[0] - 96.0).abs() < 70.0 && (x[1] - 80.0).abs() < 54.0;
            let size = force[0].hypot(force[1]);
            assert!(!is_inner || size < 1e-10 * one_bond, "{size:e} at {x:?}");
        }
    }
}

/// A pulse crosses coarse cells, a fine patch and coarse cells again, and returns from the free end.
#[test]
fn with_the_stencil_a_wave_goes_as_on_the_uniform_lattice() {
    let pulse = r#"density = 1e6

[[traction]]
where = "x < -63"
normal = [-1, 0]
x = "sin(pi * min(t / 120, 1))^2"

[analysis]
method = "dynamic"
end = 240
steps = 8
"#;
    let settings = [
        "domain.coarse_stencil=least-squares",
        "domain.box=[[-64, -32], [64, 32]]",
        "domain.coarsen=2",
    ];
    let [graded, uniform] = both(&format!("{STRIP}{pulse}"), &settings);
    for column in ["middle.ux", "kinetic_energy", "external_work"] {
        assert_relative_eq!(
            graded.last(column),
            uniform.last(column),
            max_relative = 0.02
        );
    }
    let error = graded.json("out/summary.json")["energy_error"]
        .as_f64()
        .unwrap();
    assert!(
        error < 0.01 && 2 * points(&graded) < points(&uniform),
        "{error}"
    );
}

/// The stencil is of second order, which the sum over a family is not at a fixed ratio.
#[test]
fn the_stencil_solves_diffusion_at_a_wide_horizon() {
    let deck = r#"[parameters]
h = 0.025

[domain]
box = [[0, 0], [1, 1]]
spacing = "h"
horizon = "8 * h"

[equation]
kind = "poisson"
method = "quadrature"
summation = "least-squares"
exact = "sin(2 * x) * exp(y)"
"#;
    let errors = ["h=0.025", "h=0.0125"].map(|setting| {
        let scratch = Scratch::with_deck(deck);
        scratch.on_deck("run", &[setting]).succeeds();
        scratch.json("out/summary.json")["error_l2"]
            .as_f64()
            .unwrap()
    });
    assert_relative_eq!((errors[0] / errors[1]).log2(), 2.0, epsilon = 0.15);
}

#[test]
fn what_cannot_be_graded_is_refused() {
    let scratch = Scratch::with_deck(&beam());
    for (setting, part) in [
        ("domain.coarsen=0", "coarsen"),
        ("domain.coarsen=2.5", "whole number"),
        ("domain.surface_correction=energy", "consistent"),
        ("format=1", "consistent"),
        ("domain.horizon=4", "two spacings"),
    ] {
        scratch
            .on_deck("check", &[setting])
            .ends(2, &["coarsen", part]);
    }
    let stencil = "domain.coarse_stencil=least-squares";
    (scratch.on_deck("check", &[stencil])).ends(2, &["coarse_stencil", "`dynamic`"]);
    let lps = [stencil, "material.model=lps", "material.poisson_ratio=0.2"];
    (scratch.on_deck("check", &lps)).ends(2, &["coarse_stencil", "`bond-based`"]);
    let flowing = STRIP.replace(
        "kinematics = \"small\"",
        "model = \"rnp\"\nfracture_energy = 1",
    );
    Scratch::with_deck(&flowing)
        .on_deck("check", &[])
        .ends(2, &["domain.coarsen", "stay elastic"]);
    let cloud = Domain::cloud(1, vec![[0.0; 3], [1.0, 0.0, 0.0]], vec![1.0; 2]).coarsen(2);
    let error = Problem::new(cloud)
        .material(Material::bond_based(1.0))
        .build()
        .unwrap_err();
    assert!(error.to_string().contains("grade the mesh"), "{error}");
}
