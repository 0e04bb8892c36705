//! Equations in time, as users run them.

use std::fs;

use crate::harness::{Scratch, repository};

fn problem(name: &str) -> Scratch {
    Scratch::with_deck(&fs::read_to_string(repository(&format!("problems/{name}.toml"))).unwrap())
}

const ROD: &str = r#"
[parameters]
n = 40

[domain]
box = [[0], ["pi"]]
spacing = "pi / n"

[equation]
kind = "heat"
exact = "exp(-t) * sin(x)"

[analysis]
steps = "n"
"#;

#[test]
fn the_decks_write_their_columns_frames_and_pictures() {
    let decks: [(&str, &[&str], &[&str]); 6] = [
        (
            "reactive-column",
            &["analysis.end=10", "analysis.steps=2"],
            &["A", "B", "AB"],
        ),
        (
            "lid-driven-cavity",
            &["n=12", "reynolds=10"],
            &["vx", "vy", "pressure"],
        ),
        (
            "shock-tube",
            &["h=0.1", "left_pressure=1000"],
            &["density", "velocity", "pressure"],
        ),
        ("infiltration", &["h=1"], &["head", "water_content"]),
        (
            "cylinder",
            &[
                "h=0.2",
                "reynolds=10",
                "analysis.end=0.5",
                "analysis.steps=2",
            ],
            &["vx"],
        ),
        ("travel-time", &["h=0.1"], &["u"]),
    ];
    for (name, settings, columns) in decks {
        let scratch = problem(name);
        scratch.on_deck("run", settings).succeeds();
        for column in columns {
            assert!(
                scratch
                    .column("out/points.csv", column)
                    .iter()
                    .all(|value| value.is_finite())
            );
        }
        for file in ["results.pvd", "field.png", "report.html"] {
            assert!(
                scratch.path("out").join(file).exists(),
                "{name} has no {file}"
            );
        }
        match name {
            "cylinder" => assert!(scratch.last("drag") > 1.0 && scratch.last("lift").abs() < 1.0),
            "lid-driven-cavity" => assert_eq!(scratch.json("out/summary.json")["steady"], true),
            _ => {}
        }
    }
}

#[test]
fn heat_is_factorised_once_and_converges_at_second_order() {
    let scratch = Scratch::with_deck(ROD);
    scratch.on_deck("run", &[]).succeeds();
    assert_eq!(
        scratch.json("out/summary.json")["work"]["factorizations"],
        1
    );
    scratch
        .peristat(&["converge", "deck.toml", "-o", "out", "--vary", "n=160,320"])
        .succeeds();
    assert!((scratch.column("out/convergence.csv", "rate")[1] + 2.0).abs() < 0.1);
}

#[test]
fn crank_nicolson_does_not_ring_after_a_sudden_start() {
    let scratch = problem("cooling-plate");
    scratch
        .on_deck("run", &["h=0.15", "analysis.steps=6"])
        .succeeds();
    // The Fourier series peaks at 6.144. Undamped, the nodes beside the edges swing by ten degrees.
    assert!(
        scratch
            .column("out/points.csv", "u")
            .iter()
            .all(|u| (-0.3..6.4).contains(u))
    );
}

#[test]
fn an_explicit_step_beyond_the_limit_is_refused_with_the_limit() {
    // Ruan's stencil is stable up to 1.1628 spacings squared, here 0.00717.
    let ruan = [
        "analysis.scheme=forward-euler",
        "equation.form=full",
        "domain.periodic=x",
        "domain.horizon=2 * pi / n",
    ];
    Scratch::with_deck(ROD)
        .on_deck("run", &ruan)
        .ends(2, &["stability limit", "0.0071", "140 steps"]);
    problem("shock-tube")
        .on_deck("run", &["analysis.time_step=0.01"])
        .ends(2, &["stability limit", "0.00646"]);
    problem("lid-driven-cavity")
        .on_deck("check", &["n=16", "analysis.time_step=0.4"])
        .ends(2, &["stability limit"]);
    problem("reactive-column")
        .on_deck(
            "check",
            &["analysis.scheme=forward-euler", "analysis.time_step=5"],
        )
        .ends(2, &["stability limit"]);
    // Here the gas is within the limit until it gathers speed.
    problem("shock-tube")
        .on_deck("run", &["analysis.time_step=0.006"])
        .ends(1, &["at t =", "stability limit"]);
}

#[test]
fn a_negative_density_or_a_non_finite_value_stops_the_run_and_keeps_its_frames() {
    let faults: [(&str, &[&str], &[&str]); 5] = [
        (
            "shock-tube",
            &[
                "h=0.1",
                "equation.source.mass=if(t > 0.5 && abs(x - 9) < 0.05, -50, 0)",
            ],
            &["density is negative", "(9)", "t = 0.5"],
        ),
        (
            "reactive-column",
            &["h=0.5", "equation.species.3.reaction=sqrt(400 - t)"],
            &["not finite at (", "t = 400"],
        ),
        (
            "lid-driven-cavity",
            &[
                "n=8",
                "analysis.steady=1e-30",
                "boundary.velocity=['sqrt(9 - t) / 9', 0]",
            ],
            &["not finite at (", "t = 9"],
        ),
        (
            "cooling-plate",
            &["h=0.3", "equation.source=ln(0.6 - t)"],
            &["not finite", "t = 0.6"],
        ),
        (
            "infiltration",
            &["h=1", "boundary.water_content=0.25 - t / 200"],
            &["not finite at (0)", "t = 44"],
        ),
    ];
    for (name, settings, message) in faults {
        let scratch = problem(name);
        scratch.on_deck("run", settings).ends(1, message);
        assert_eq!(scratch.json("out/summary.json")["status"], "failed");
        assert!(
            scratch.read("out/results.pvd").matches(".vtu").count() > 2,
            "{name}"
        );
    }
}

#[test]
fn a_flow_that_ends_before_it_is_steady_says_so() {
    let scratch = problem("lid-driven-cavity");
    scratch
        .on_deck("run", &["n=8", "analysis.end=1"])
        .ends(0, &["no steady state"]);
    assert_eq!(scratch.json("out/summary.json")["steady"], false);
}

#[test]
fn bad_input_is_named() {
    let cases = [
        ("shock-tube", "left_pressure=-1", "pressure is negative"),
        ("shock-tube", "domain.jitter=0.2", "regular grid"),
        (
            "shock-tube",
            "analysis.scheme=backward-euler",
            "forward-euler",
        ),
        ("reactive-column", "boundary.value.BA=1", "no species `BA`"),
        ("reactive-column", "equation.species.2.name=k", "is taken"),
        ("reactive-column", "diffusivity=-1", "diffusivity of A"),
        ("reactive-column", "output.field=C", "no column `C`"),
        ("infiltration", "equation.soil.n=0.9", "above 1"),
        (
            "infiltration",
            "equation.initial_water_content=0.5",
            "saturated",
        ),
        ("infiltration", "boundary.flux=1", "cannot both hold"),
        (
            "lid-driven-cavity",
            "boundary.velocity=[0, -1]",
            "cannot be compressed",
        ),
        ("lid-driven-cavity", "boundary.where=y > 2", "no node"),
        ("travel-time", "equation.speed=z - 0.1", "positive speed"),
        (
            "travel-time",
            "equation.sources=[[1, 1, 1]]",
            "put it in the domain",
        ),
    ];
    for (name, setting, message) in cases {
        problem(name)
            .on_deck("check", &[setting])
            .ends(2, &[message]);
    }
}
