//! Gauges, control by a gauge, and conditions that stop a run.

use approx::assert_relative_eq;
use peristat::run::{Deck, Job};

use crate::harness::{PLATE, STRIP, Scratch, repository};
use crate::jobs::{column, figure, is_refused, last, resumes_at_every_row, solved, with};

const BEAM: &str = include_str!("../cases/deep-beam.toml");

/// The elastic plate, pulled by a force of 1000 t.
fn plate() -> Deck {
    Deck::from_text(&format!(
        "{PLATE}[[force]]\nwhere = 'right'\nx = '1000 * t'"
    ))
}

/// The notched strip, with a gauge across the mouth of its notch.
fn strip(text: &str) -> Deck {
    let lips = [
        "sets.upper=x < h && 0.03 < y < 0.03 + h",
        "sets.lower=x < h && 0.03 - h < y < 0.03",
        "gauges.cmod=upper.uy - lower.uy",
    ];
    with(&Deck::from_text(text), &lips)
}

#[track_caller]
fn rises_evenly(readings: &[f64], end: f64) {
    let step = (end - readings[0]) / (readings.len() - 1) as f64;
    for pair in readings.windows(2) {
        assert_relative_eq!(pair[1] - pair[0], step, max_relative = 1e-6);
    }
}

#[test]
fn gauges_are_the_last_columns_and_may_use_each_other_in_any_order() {
    let deck = with(
        &plate(),
        &[
            "gauges.stiffness=right.fx / stretch",
            "gauges.stretch=right.ux - left.ux",
            "gauges.own=crack_area * double(t) + step",
            "tables.double=[[0, 0], [1, 2]]",
            "crack_area=7",
            "analysis.steps=2",
        ],
    );
    let job = solved(&deck);
    let columns = job.history().columns();
    assert_eq!(
        columns[columns.len() - 4..],
        ["crack_area", "stiffness", "stretch", "own"]
    );
    assert_eq!(column(&job, "stretch"), column(&job, "right.ux"));
    let stiffness = column(&job, "stiffness");
    assert!(stiffness[0].is_nan(), "0 / 0 leaves its cell empty");
    assert_relative_eq!(
        stiffness[2],
        1000.0 / last(&job, "right.ux"),
        max_relative = 1e-12
    );
    // The parameter hides the column of its name: 7 times 2 t, and the step's number.
    assert_eq!(column(&job, "own"), [0.0, 8.0, 16.0]);
}

#[test]
fn an_equation_has_gauges_too() {
    let deck = Deck::read(repository("problems/cooling-plate.toml")).unwrap();
    let job = solved(&with(
        &deck,
        &["h=0.3", "analysis.steps=3", "gauges.hours=t / 3600"],
    ));
    assert_eq!(last(&job, "hours"), last(&job, "t") / 3600.0);
    is_refused(
        &deck.set("analysis.stop", "t > 1"),
        "analysis.stop",
        "unknown key",
    );
}

#[test]
fn the_curve_and_the_studies_take_gauges_and_expressions() {
    let text = format!(
        "{PLATE}[[force]]\nwhere = 'right'\nx = '1000 * t'\n[gauges]\nmicrons = '1e6 * right.ux'\n\
         [output]\ncurve = ['microns', 'right.fx / 1000']"
    );
    let scratch = Scratch::with_deck(&text);
    scratch.on_deck("run", &[]).succeeds();
    assert!(scratch.read("out/curve.svg").contains("right.fx / 1000"));
    // The peak stays that of the loaded set.
    let peak = scratch.json("out/summary.json")["peak_force"]
        .as_f64()
        .unwrap();
    assert_relative_eq!(peak, 1000.0, max_relative = 1e-12);
    let study = [
        "converge",
        "deck.toml",
        "-o",
        "study",
        "--vary",
        "h=0.01,0.005",
        "--column",
        "microns",
    ];
    scratch.peristat(&study).succeeds();
}

#[test]
fn mistakes_are_refused_with_their_place_and_a_cure() {
    let control = |gauge| [gauge, "analysis.end=1e-5"];
    let cases: [(&[&str], &str, &str); 19] = [
        (
            &["gauges.a=rigth.ux"],
            "gauges.a",
            "did you mean `right.ux`",
        ),
        (
            &["gauges.a=b + 1", "gauges.b=2 * a"],
            "gauges.a",
            "a -> b -> a",
        ),
        (&["gauges.h=right.ux"], "gauges.h", "already a parameter"),
        (
            &["gauges.residual=1"],
            "gauges.residual",
            "has a column `residual`",
        ),
        (&["gauges.a b=1"], "gauges.a b", "cannot be the name"),
        (
            &["gauges.a=x * right.ux"],
            "gauges.a",
            "depends on position",
        ),
        (&["gauges.a=method"], "gauges.a", "words"),
        (
            &["output.curve=['t', '2 * right.uz']"],
            "output.curve.2",
            "no column `right.uz`",
        ),
        (
            &["analysis.stop=right.fx > peak_froce"],
            "analysis.stop",
            "`peak_force`",
        ),
        (
            &["analysis.control=right.ux"],
            "analysis.end",
            "needs `end`",
        ),
        (
            &control("analysis.control=abs(right.ux)"),
            "analysis.control",
            "not linear",
        ),
        (
            &control("analysis.control=right.ux + t"),
            "analysis.control",
            "not linear",
        ),
        (
            &control("analysis.control=right.fx"),
            "analysis.control",
            "neither a gauge",
        ),
        (
            &control("analysis.control=rigth.ux"),
            "analysis.control",
            "`right.ux`",
        ),
        (
            &control("analysis.control=right.ux - right.ux"),
            "analysis.control",
            "does not change",
        ),
        (
            &control("analysis.control=-right.ux"),
            "analysis.end",
            "change the sign",
        ),
        (
            &["analysis.control=right.ux", "analysis.end=0"],
            "analysis.end",
            "cannot be taken",
        ),
        (
            &[
                "analysis.control=right.ux",
                "analysis.end=1",
                "analysis.method=dynamic",
            ],
            "analysis.control",
            "cannot solve for t",
        ),
        (
            &["analysis.control=right.ux", "analysis.end=1", "force.x=5"],
            "analysis.control",
            "no load depends on it",
        ),
    ];
    for (settings, place, words) in cases {
        is_refused(&with(&plate(), settings), place, words);
    }
}

#[test]
fn a_gauge_that_the_loads_do_not_move_fails_the_run() {
    let scratch = Scratch::with_deck(&format!("{PLATE}[[force]]\nwhere = 'right'\nx = 't'"));
    let settings = ["analysis.control=left.uy", "analysis.end=1e-5"];
    scratch
        .on_deck("run", &settings)
        .ends(1, &["does not respond"]);
}

/// The expected rows are those of the same run without the condition, up to the first that meets it.
#[test]
fn a_run_stops_as_completed_at_the_first_row_that_meets_its_condition() {
    let deck = with(&Deck::from_text(STRIP), &["gauges.load=abs(top.fy)"]);
    let whole = column(&solved(&deck), "load");
    let peak_to = |row: usize| whole[..=row].iter().copied().fold(0.0, f64::max);
    let first = (0..whole.len()).find(|&row| whole[row] < 0.8 * peak_to(row));
    let deck = deck.set("analysis.stop", "load < 0.8 * peak_force");
    let job = solved(&deck);
    assert_eq!(column(&job, "load"), whole[..=first.unwrap()]);
    assert!(job.history().len() < whole.len());
    let summary = serde_json::to_value(job.summary()).unwrap();
    assert_eq!(summary["stopped"], serde_json::json!([1]));
    resumes_at_every_row(&deck);
}

/// The plate is linear, so t is the gauge over its value at t = 1.
#[test]
fn control_finds_the_load_factor_whatever_the_loads_and_the_gauge() {
    let unit = last(&solved(&plate()), "right.ux");
    let control = [
        "analysis.control=-2 * right.ux",
        "analysis.end=-1e-5",
        "analysis.steps=4",
    ];
    let factor = 0.5e-5 / unit;
    for (force, t, dead_rows) in [
        ("1000 * t", factor, 0),
        ("1e-3 * t", 1e6 * factor, 0),
        ("1000 * t^2", factor.sqrt(), 0),
        ("1000 * (0.5 + t)", factor - 0.5, 1),
        // Nothing responds at first, as if a gap had to close.
        ("1000 * max(0, t - 30)", factor + 30.0, 0),
    ] {
        let job = solved(&with(&plate(), &control).set("force.x", format!("'{force}'")));
        assert_eq!(job.history().len(), 5 + dead_rows, "{force}");
        rises_evenly(&column(&job, "right.ux")[dead_rows..], 0.5e-5);
        assert_relative_eq!(last(&job, "t"), t, max_relative = 1e-5);
    }
}

fn most_backwards(job: &Job) -> f64 {
    let deflections = column(job, "punch.uy").into_iter().map(|u| -u);
    let track = |(most, back): (f64, f64), u: f64| (most.max(u), back.max(1.0 - u / most));
    deflections.fold((0.0, 0.0), track).1
}

/// The peak and the last state are those under displacement control, which jumps over the snap-back.
#[test]
fn a_deep_beam_is_followed_through_its_snap_back_by_its_crack_mouth() {
    let job = solved(&Deck::from_text(BEAM));
    assert_eq!(job.history().len(), 61);
    rises_evenly(&column(&job, "cmod"), 6e-4);
    assert!(most_backwards(&job) > 0.1, "{}", most_backwards(&job));
    assert!(column(&job, "residual").iter().all(|&r| r <= 1e-6));
    assert!(figure(&job, "energy_error") < 1e-3);

    let plain = Deck::from_text(&BEAM.replace("control = \"cmod\"", ""));
    let jumped = solved(&plain.set("analysis.end", last(&job, "t")));
    assert_relative_eq!(
        figure(&job, "peak_force"),
        figure(&jumped, "peak_force"),
        max_relative = 0.01
    );
    for name in ["cmod", "dissipated_energy"] {
        assert_relative_eq!(last(&job, name), last(&jumped, name), max_relative = 0.01);
    }
    assert!(last(&job, "released_energy") < 0.05 * last(&jumped, "released_energy"));
    // The fracture energy times the ligament, of which the last cells under the punch still hold.
    let spent = last(&job, "dissipated_energy") / (80.0 * 0.1 * 0.85 * 1.2);
    assert!((0.9..1.0).contains(&spent), "{spent}");
}

/// Pulls the strip apart by a force under this `control`. Its peak must be that of arc-length, and the work
/// its `toughness` times its ligament.
#[track_caller]
fn parted_by_a_force(toughness: f64, control: &[&str]) -> Job {
    let text = STRIP.replace(
        "y = \"4e-5 * t\"",
        "[[force]]\nwhere = 'top'\ny = '1000 * t'",
    );
    let deck = strip(&text).set("toughness", toughness);
    let job = solved(&with(&deck, control));
    let traced = solved(&deck.set("analysis.method", "arc-length"));
    assert_relative_eq!(
        figure(&job, "peak_force"),
        figure(&traced, "peak_force"),
        max_relative = 0.01
    );
    assert!(last(&job, "top.fy") < 0.02 * figure(&job, "peak_force"));
    assert_relative_eq!(
        last(&job, "external_work"),
        toughness * 0.01 * 0.028,
        max_relative = 0.05
    );
    job
}

/// The strip's whole ligament softens, so its mouth alone does not hold it at a fixed force.
#[test]
fn a_strip_under_a_force_is_followed_until_it_parts() {
    let control = [
        "analysis.control=cmod",
        "analysis.end=2e-4",
        "analysis.steps=80",
    ];
    parted_by_a_force(100.0, &control);
}

/// A more brittle ligament gives way whatever its mouth does.
#[test]
fn a_crack_that_the_gauge_does_not_hold_jumps() {
    let control = [
        "analysis.control=cmod",
        "analysis.end=1e-4",
        "analysis.steps=100",
    ];
    assert!(figure(&parted_by_a_force(25.0, &control), "energy_error") < 0.005);
}

#[test]
fn rows_that_miss_the_peak_are_noted() {
    let job = solved(&with(
        &strip(STRIP),
        &[
            "analysis.control=cmod",
            "analysis.end=6e-5",
            "analysis.steps=1",
        ],
    ));
    let summary = serde_json::to_value(job.summary()).unwrap();
    assert!(
        summary["note"]
            .as_str()
            .unwrap()
            .contains("take more steps")
    );
}

#[test]
fn control_resumes_to_the_last_digit() {
    let control = [
        "analysis.control=cmod",
        "analysis.end=6e-5",
        "analysis.steps=8",
    ];
    let preloaded = STRIP.replace(
        "y = \"4e-5 * t\"",
        "[[force]]\nwhere = 'top'\ny = '100 + 1000 * t'",
    );
    for text in [STRIP, &preloaded] {
        resumes_at_every_row(&with(&strip(text), &control));
    }
}
