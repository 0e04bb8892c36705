//! Several analyses in a row.

use approx::assert_relative_eq;
use peristat::{
    WarningKind,
    analysis::{Analysis, Gauge, Method},
    geometry::{Domain, Field, Region},
    run::{Deck, Job},
    solid::{Load, Material, Problem},
};

use crate::harness::{PLATE, STRIP, Scratch};
use crate::jobs::{column, figure, is_refused, last, resumes_at_every_row, solved, with};

/// The entries of `[[analysis]]`, each with its keys parted by semicolons.
fn entries(analyses: &[&str]) -> String {
    let entry = |keys: &&str| format!("\n[[analysis]]\n{}\n", keys.replace("; ", "\n"));
    analyses.iter().map(entry).collect()
}

/// The elastic plate of steel under this force.
fn plate(force: &str, analyses: &[&str]) -> Deck {
    let force = format!("[[force]]\nwhere = 'right'\nx = '{force}'");
    Deck::from_text(&format!("{PLATE}{force}{}", entries(analyses))).set("material.density", 8000)
}

fn strip(analyses: &[&str]) -> Deck {
    Deck::from_text(&STRIP.replace("[analysis]\nsteps = 20", &entries(analyses)))
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

#[track_caller]
fn energies_add_up(job: &Job) {
    let error = figure(job, "energy_error");
    assert!(error < 0.005, "{error}");
}

/// The expected state is that of one analysis over the whole load.
#[test]
fn static_analyses_go_on_from_each_other_whatever_their_methods() {
    let whole = solved(&strip(&["steps = 20"]));
    let first = "end = 0.15; steps = 3";
    for second in [
        "method = 'implicit'; steps = 17",
        "method = 'arc-length'; steps = 40",
        "control = 'top.uy'; end = 4e-5; steps = 17",
    ] {
        let job = solved(&strip(&[first, second]));
        assert_relative_eq!(last(&job, "t"), 1.0, max_relative = 1e-9);
        for name in ["top.fy", "dissipated_energy"] {
            assert_relative_eq!(last(&job, name), last(&whole, name), max_relative = 0.01);
        }
        energies_add_up(&job);
    }
    let ramp = "method = 'relaxation'; ramp_iterations = 500; steps = 2; end = 3";
    let job = solved(&plate("1000 * t", &["steps = 2", ramp, "end = 5"]));
    assert_eq!(column(&job, "t"), [0.0, 0.5, 1.0, 2.0, 3.0, 5.0]);
    let travel = column(&job, "right.ux");
    assert_relative_eq!(travel[4], 3.0 * travel[2], max_relative = 1e-4);
    energies_add_up(&job);
}

/// By superposition, a preloaded linear body moves as an unloaded one does, about its static state.
#[test]
fn an_impact_follows_a_preload() {
    let blow = ["initial_velocity.where=right", "initial_velocity.x=0.5"];
    let dynamic = |end: &str| format!("method = 'dynamic'; steps = 10; end = {end}");
    let alone = solved(&with(&plate("0", &[&dynamic("1e-4")]), &blow));
    let job = solved(&with(
        &plate("2000 * min(t, 1)", &["steps = 2", &dynamic("1.0001")]),
        &blow,
    ));
    assert!(job.warnings().is_empty(), "{:?}", job.warnings());
    let (travel, expected) = (column(&job, "right.ux"), column(&alone, "right.ux"));
    assert_eq!(column(&job, "kinetic_energy")[..3], [0.0; 3]);
    for (found, expected_here) in travel[2..].iter().zip(&expected) {
        assert_relative_eq!(
            found - travel[2],
            expected_here,
            epsilon = 1e-4 * largest(&expected)
        );
    }
    // Half the mass of 0.03 by 0.1 by 0.002 times the squared velocity, beside the work of the preload.
    let supplied = 0.5 * 8000.0 * 6e-6 * 0.25 + 2000.0 * (travel[12] - 0.5 * travel[2]);
    assert_relative_eq!(last(&job, "external_work"), supplied, max_relative = 1e-5);
    // Leapfrog conserves this energy exactly, which leaves the tolerance of the preload.
    assert!(figure(&job, "energy_error") < 1e-6);
}

/// With the same time step, two dynamic analyses are one.
#[test]
fn dynamics_keeps_its_velocity_and_lands_on_later_corners() {
    let dynamic = |steps: usize, end: f64| {
        format!("method = 'dynamic'; time_step = 5e-7; damping = 1e4; steps = {steps}; end = {end}")
    };
    let run = |analyses: &[&str]| {
        let deck = plate("1e7 * min(t, 7.3e-5)", analyses);
        solved(&with(
            &deck,
            &["initial_velocity.where=right", "initial_velocity.x=0.1"],
        ))
    };
    let (whole, parts) = (
        run(&[&dynamic(10, 1e-4)]),
        run(&[&dynamic(4, 4e-5), &dynamic(6, 1e-4)]),
    );
    assert!(column(&parts, "t").contains(&7.3e-5));
    for name in [
        "right.ux",
        "kinetic_energy",
        "dissipated_energy",
        "external_work",
    ] {
        assert_relative_eq!(
            column(&parts, name)[..],
            column(&whole, name)[..],
            max_relative = 1e-9
        );
    }
}

/// A sudden force F on a linear body does the work F u, of which half is stored once it is at rest.
#[test]
fn a_static_analysis_brings_a_moving_body_to_rest_and_releases_the_rest() {
    let at_rest = last(&solved(&plate("1000 * t", &[""])), "right.ux");
    let job = solved(&plate(
        "1000",
        &["method = 'dynamic'; end = 3e-5; steps = 5", "end = 1"],
    ));
    assert_eq!(job.history().len(), 7);
    assert!(column(&job, "kinetic_energy")[5] > 0.0 && last(&job, "kinetic_energy") == 0.0);
    assert_relative_eq!(last(&job, "right.ux"), at_rest, max_relative = 1e-5);
    assert_relative_eq!(
        last(&job, "external_work"),
        1000.0 * at_rest,
        max_relative = 1e-5
    );
    assert_relative_eq!(
        last(&job, "released_energy"),
        500.0 * at_rest,
        max_relative = 0.005
    );
}

#[test]
fn a_stop_ends_its_own_analysis_and_the_next_begins_there() {
    let deck = plate(
        "1000 * t",
        &[
            "end = 10; steps = 10; stop = 'right.fx > 1500'",
            "end = 3; steps = 2",
        ],
    );
    let (mut job, mut progress) = (deck.start().unwrap(), Vec::new());
    while job.step().unwrap() {
        progress.push(job.progress());
    }
    assert_eq!(column(&job, "t"), [0.0, 1.0, 2.0, 2.5, 3.0]);
    assert_relative_eq!(
        progress[..],
        [0.0, 1.0, 10.0, 11.0, 12.0].map(|steps| steps / 12.0)[..]
    );
    resumes_at_every_row(&deck);
}

/// Damage does not heal, so the body unloads along its secant.
#[test]
fn a_gauge_can_take_a_cracked_body_back() {
    let sets = [
        "sets.upper=x < h && 0.03 < y < 0.03 + h",
        "sets.lower=x < h && 0.03 - h < y < 0.03",
    ];
    let control = |end: &str| format!("control = 'upper.uy - lower.uy'; steps = 4; end = {end}");
    let job = solved(&with(&strip(&[&control("2e-5"), &control("1e-5")]), &sets));
    let (force, spent) = (column(&job, "top.fy"), column(&job, "dissipated_energy"));
    assert_relative_eq!(force[8], 0.5 * force[4], max_relative = 1e-3);
    assert_relative_eq!(spent[8], spent[4], max_relative = 1e-4);
}

#[test]
fn a_run_resumes_within_and_between_analyses_to_the_last_digit() {
    let deck = strip(&[
        "end = 0.1; steps = 2",
        "method = 'dynamic'; end = 0.10002; steps = 2; damping = 1e3",
        "method = 'dynamic'; end = 0.10003; steps = 2",
        "method = 'arc-length'; end = 0.3; steps = 5",
        "control = 'mouth.uy'; end = 2e-5; steps = 2",
        "method = 'implicit'; end = 1; steps = 2",
    ]);
    let settings = [
        "sets.mouth=x < h && 0.03 < y < 0.03 + h",
        "initial_velocity.where=0.03 < y < 0.05",
        "initial_velocity.y=0.05",
    ];
    let deck = with(&deck, &settings);
    energies_add_up(&solved(&deck));
    resumes_at_every_row(&deck);
}

#[test]
fn messages_and_overrides_name_their_analysis() {
    let deck = plate("1000 * t", &["steps = 1", "end = 2"]);
    assert_eq!(solved(&deck.set("analysis.2.steps", 4)).history().len(), 6);
    for (settings, place, words) in [
        (&["analysis.2.end=0.5"][..], "analysis.2.end", "t runs on"),
        (&["analysis.2.steps=0"], "analysis.2.steps", "at least one"),
        (&["analysis.2.stesp=1"], "analysis.2.stesp", "`steps`"),
        (
            &["analysis.2.method=dynamic", "analysis.2.time_step=1"],
            "analysis.2.time_step",
            "stability",
        ),
        (
            &["analysis.2.method=dynamic", "analysis.2.end=1e5"],
            "analysis.2.end",
            "in seconds",
        ),
        (
            &["analysis.1.exact=[0, 0]"],
            "analysis.1.exact",
            "last analysis",
        ),
        // Only the run shows where the first one ends.
        (
            &["analysis.1.control=right.ux", "analysis.1.end=1e-4"],
            "analysis.2.end",
            "t runs on",
        ),
    ] {
        is_refused(&with(&deck, settings), place, words);
    }
    let deck = with(&deck, &["analysis.1.damping=1", "analysis.2.damping=1"]);
    let job = deck.set("analysis.1.acknowledge", WarningKind::IgnoredSetting.name());
    let job = job.start().unwrap();
    let places: Vec<_> = job
        .warnings()
        .iter()
        .map(|warning| &warning.place)
        .collect();
    assert_eq!(places, ["analysis.2.damping"]);

    let scratch = Scratch::with_deck(&format!("{PLATE}{}", entries(&["", "end = 2"])));
    let compare = ["compare", "deck.toml", "--methods", "implicit,relaxation"];
    scratch.peristat(&compare).ends(2, &["has several"]);
}

/// A bar's displacement is in proportion to its force.
#[test]
fn the_library_has_sequences_gauges_and_stops() {
    let [held, pulled] = [Region::new(|x| x[0] < 3.0), Region::new(|x| x[0] > 27.0)];
    let solid = Problem::new(Domain::lattice([0.0], [30.0], 1.0))
        .material(Material::bond_based(70e3))
        .set("end", pulled.clone())
        .displacement(Load::on(held).x(0.0))
        .force(Load::on(pulled).x(Field::ramp(10.0)))
        .build()
        .unwrap();
    let gauge = Gauge::default().plus(1.0, "end", 0);
    let preload = Analysis::new(Method::Implicit).steps(10);
    let sequence = preload.then(
        Analysis::default()
            .end(0.01)
            .steps(2)
            .control(gauge.clone()),
    );
    let (mut run, mut steps) = (sequence.start(solid).unwrap(), Vec::new());
    while let Some(step) = run.next() {
        steps.push(step.unwrap());
        if run.analysis() == 0 && steps.len() == 3 {
            run.stop();
        }
    }
    let [.., stopped, _, end] = &steps[..] else {
        panic!("{steps:?}");
    };
    assert_eq!((steps.len(), stopped.t), (5, 0.2));
    assert_relative_eq!(gauge.read(end).unwrap(), 0.01, max_relative = 1e-7);
    assert_relative_eq!(
        end.t,
        0.2 * 0.01 / gauge.read(stopped).unwrap(),
        max_relative = 1e-5
    );
}
