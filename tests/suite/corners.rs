//! Steps land on the corners of the loads, so that no peak between two planned steps is passed over.

use approx::assert_relative_eq;
use peristat::{
    analysis::Analysis,
    geometry::{Domain, Field, Region},
    run::{Deck, Job},
    solid::{Load, Material, Problem},
};

use crate::harness::{PLATE, Scratch};

/// An overload that cracks the plate, and is over within the first of its 10 planned steps.
const OVERLOAD: &str = r#"
    format = 2
    domain = { box = [[0, 0], [30, 20]], spacing = 1 }
    crack = { from = [15, -1], to = [15, 6.2] }
    sets = { moved = "x > 27" }
    tables = { spike = [[1, 0], [1.5, 1], [2, 0]] }
    displacement = [
        { where = "x < 3", x = 0, y = 0 },
        { where = "moved", x = [[0, 0], [0.01, 0], [0.015, 0.05], [0.02, 0], [1, 0.001]] },
    ]
    analysis.steps = 10
    [material]
    youngs_modulus = 1e4
    density = 1e-5
    damage = { law = "bilinear", onset_stretch = 1e-3, critical_stretch = 6e-3 }
"#;

fn finished(deck: &Deck) -> Job {
    let mut job = deck.start().unwrap();
    job.finish().unwrap();
    job
}

fn largest(job: &Job, column: &str) -> f64 {
    let values = job.history().column(column).unwrap();
    values.into_iter().fold(f64::MIN, f64::max)
}

#[test]
fn every_method_lands_on_a_short_overload_and_keeps_the_planned_rows() {
    let deck = Deck::from_text(OVERLOAD);
    let method = |name: &str| deck.set("analysis.method", name);
    for deck in [
        method("adaptive"),
        method("adaptive").set("format", 1),
        method("adaptive").set("displacement.2.x", "0.05 * spike(100 * t)"),
        method("adaptive").set("displacement.2.x", "max(0, 0.05 - 10 * abs(t - 0.015))"),
        method("implicit"),
        method("relaxation"),
        method("relaxation").set("analysis.ramp_iterations", 4000),
        method("dynamic"),
    ] {
        let job = finished(&deck);
        let times = job.history().column("t").unwrap();
        let planned = (0..=10).map(|n| f64::from(n) / 10.0);
        for t in planned.chain([0.01, 0.015, 0.02]) {
            assert!(times.contains(&t), "no {t} in {times:?} for {deck:?}");
        }
        assert!(times.is_sorted_by(|a, b| a < b));
        assert_relative_eq!(largest(&job, "moved.ux"), 0.05, max_relative = 1e-12);
        assert!(largest(&job, "broken_bonds") > 0.0, "{deck:?}");
    }
}

#[test]
fn a_run_that_stops_on_a_corner_resumes_to_the_last_digit() {
    let deck = Deck::from_text(OVERLOAD).set("material.density", 1e-3);
    for deck in [
        deck.set("analysis.method", "dynamic"),
        deck.set("analysis.method", "relaxation")
            .set("analysis.ramp_iterations", 1000),
        deck,
    ] {
        let (scratch, mut job) = (Scratch::new(), deck.start().unwrap());
        while job.history().last("t") != Some(0.015) {
            assert!(job.step().unwrap());
        }
        job.write(scratch.path("out")).unwrap();
        job.finish().unwrap();
        let mut resumed = deck.resume_in(scratch.path("out")).unwrap();
        resumed.finish().unwrap();
        assert_eq!(resumed.fields(), job.fields());
    }
}

/// The forces are statics.
#[test]
fn a_pulse_between_two_jumps_is_borne_in_full() {
    for load in [
        "[[force]]\nwhere = 'right'\nx = 'if(0.31 < t < 0.32, 200, 0)'",
        "[[traction]]\nwhere = 'right'\nnormal = 'x'\nx = [[0.31, 0], [0.315, 1e6], [0.32, 0]]",
    ] {
        let job = finished(&Deck::from_text(&format!("{PLATE}{load}")));
        assert_relative_eq!(largest(&job, "right.fx"), 200.0, max_relative = 1e-9);
        assert_relative_eq!(
            job.summary().number("peak_force").unwrap(),
            200.0,
            max_relative = 1e-9
        );
    }
}

#[test]
fn thousands_of_measured_rows_add_one_step_for_their_one_corner() {
    let rows = (0..=5000).map(|n| format!("[{}, {}]", f64::from(n) / 5000.0, n.min(3330 - n)));
    let table = rows.collect::<Vec<_>>().join(", ");
    let deck = Deck::from_text(&format!("{PLATE}[[force]]\nwhere = 'right'\nx = [{table}]"));
    let job = finished(&deck.set("analysis.steps", 4));
    let times = job.history().column("t").unwrap();
    assert_eq!(times, [0.0, 0.25, 0.333, 0.5, 0.75, 1.0]);
}

/// A free bar gains the pulse's impulse, here 1e-4, as momentum. Its mass is 1.
#[test]
fn dynamics_resolves_a_pulse_that_is_shorter_than_its_stable_time_step() {
    let job = finished(&Deck::from_text(
        "domain = { box = [[0], [1]], spacing = 0.05 }
        material = { youngs_modulus = 1, density = 1 }
        force = { x = [[0.31, 0], [0.32, 0.01], [0.33, 0]] }
        analysis = { method = 'dynamic', steps = 2 }",
    ));
    let speed = (2.0 * job.history().last("kinetic_energy").unwrap()).sqrt();
    assert_relative_eq!(speed, 1e-4, max_relative = 0.05);
}

/// An insulated bar warms by the integral of its source, which Crank and Nicolson's rule takes exactly
/// between corners.
#[test]
fn an_equation_takes_in_a_pulse_between_two_rows() {
    let job = finished(&Deck::from_text(
        "domain = { box = [[0], [1]], spacing = 0.05 }
        tables = { pulse = [[0.31, 0], [0.32, 100], [0.33, 0]] }
        equation = { kind = 'heat', method = 'pddo', initial = 0, source = 'pulse(t)' }
        boundary = { flux = 0 }
        analysis = { steps = 4, scheme = 'crank-nicolson' }",
    ));
    assert_eq!(
        job.history().column("time_steps").unwrap(),
        [0., 1., 4., 1., 1.]
    );
    for &u in job.fields().column("u").unwrap() {
        assert_relative_eq!(u, 1.0, max_relative = 1e-8);
    }
}

#[test]
fn the_library_lands_on_the_rows_of_a_table_and_on_given_corners() {
    let times = |force: Field| -> Vec<f64> {
        let solid = Problem::new(Domain::lattice([0.0], [1.0], 0.05))
            .material(Material::bond_based(1e3))
            .displacement(Load::on(Region::new(|x| x[0] < 0.15)).x(0.0))
            .force(Load::on(Region::new(|x| x[0] > 0.85)).x(force));
        let run = Analysis::default().steps(2).start(solid.build().unwrap());
        run.unwrap().map(|step| step.unwrap().t).collect()
    };
    let table = Field::table([[0.0, 0.0], [0.1, 1.0], [0.2, 2.0], [1.0, 0.0]]);
    assert_eq!(times(table.unwrap()), [0.0, 0.2, 0.5, 1.0]);
    let capped = Field::of_time(|t| t.min(0.7)).with_corners([0.7, f64::NAN, 3.0]);
    assert_eq!(times(capped), [0.0, 0.5, 0.7, 1.0]);
    let falling = Field::table([[1.0, 0.0], [0.5, 1.0]]).unwrap_err();
    assert!(falling.to_string().contains("row 2 is [0.5, 1.0]"));
}
