//! `peristat fit`, against curves that the program computed from known values.

use std::ops::Range;

use approx::assert_relative_eq;

use crate::harness::{Exit, STRIP, Scratch};

const FIT: [&str; 8] = [
    "fit",
    "deck.toml",
    "-o",
    "fit",
    "--threads",
    "1",
    "--data",
    "data.csv",
];

/// The strip's curve at a toughness of 140, as a laboratory would save it.
fn measured() -> Scratch {
    let scratch = Scratch::with_deck(STRIP);
    scratch.on_deck("run", &["toughness=140"]).succeeds();
    let [u, f] = ["top.uy", "top.fy"].map(|name| scratch.column("out/history.csv", name));
    let mut text = "Test 7\r\nTime;Load (kN);Travel (mm)\r\n".to_owned();
    for (n, (u, f)) in u.iter().zip(f).enumerate() {
        text += &format!("{n};{:.5};{:.6}\r\n", f / 1e3, -u * 1e3).replace('.', ",");
    }
    scratch.write("data.csv", text);
    scratch
}

#[test]
fn a_known_fracture_energy_is_recovered() {
    let scratch = measured();
    let flags = "--x top.uy --y top.fy --vary toughness=40..400 \
                 --x-column travel --y-column 2 --x-scale 1e-3 --y-scale 1e3";
    let arguments: Vec<&str> = FIT.into_iter().chain(flags.split(' ')).collect();
    scratch.peristat(&arguments).ends(0, &["mirrored"]);
    let fit = scratch.json("fit/fit.json");
    assert_relative_eq!(
        fit["parameters"]["toughness"].as_f64().unwrap(),
        140.0,
        max_relative = 0.01
    );
    assert!(
        fit["misfit"].as_f64().unwrap() < 2e-3 && fit["runs"].as_u64().unwrap() <= 25,
        "{fit}"
    );
    assert!(scratch.read("fit/fit.svg").contains("measured"));
}

#[test]
fn mistakes_are_refused_before_the_search() {
    let scratch = measured();
    for (flags, message) in [
        ("--vary toughnes=40..400", "did you mean `toughness`?"),
        ("--vary toughness=400..40", "LOW below HIGH"),
        (
            "--vary toughness=40..400 --x top.uy --y top.fz",
            "no column `top.fz`",
        ),
        ("--vary toughness=40..400 --x-column 3", "--x-scale"),
        (
            "--vary toughness=40..400 --y-column force",
            "no column `force`",
        ),
    ] {
        let arguments: Vec<&str> = FIT.into_iter().chain(flags.split(' ')).collect();
        scratch.peristat(&arguments).ends(2, &[message]);
    }
}

/// A bar of 100 by 10 whose modulus is `E`, stretched by 0.5.
const BAR: &str = "format = 2
    parameters = { E = 20000, area = 10 }
    domain = { box = [[0], [100]], spacing = 2.5, area = 'area' }
    sets = { left = 'x < 7.5', right = 'x > 92.5' }
    material = { youngs_modulus = 'E', kinematics = 'small' }
    displacement = [{ where = 'left', x = 0 }, { where = 'right', x = '0.5 * t' }]
    analysis.steps = 2
    [output]
    frames = 0
";

/// The bar, and its stiffness at a modulus of 30,000.
fn bar() -> (Scratch, f64) {
    let scratch = Scratch::with_deck(BAR);
    scratch.on_deck("run", &["E=30000"]).succeeds();
    let stiffness = scratch.peak_force() / 0.5;
    (scratch, stiffness)
}

fn fit(scratch: &Scratch, arguments: &str) -> Exit {
    let all = format!("fit -o fit --quiet {arguments}");
    scratch.peristat(&all.split(' ').collect::<Vec<_>>())
}

#[track_caller]
fn assert_fitted(scratch: &Scratch, name: &str, value: f64, tolerance: f64) {
    let found = scratch.json("fit/fit.json")["parameters"][name]
        .as_f64()
        .unwrap();
    assert_relative_eq!(found, value, max_relative = tolerance);
}

#[test]
fn the_exports_of_testing_machines_give_the_modulus_and_say_which_columns_they_are() {
    let (scratch, stiffness) = bar();
    let rows = |range: Range<u8>, row: &dyn Fn(f64, f64, f64) -> String| -> String {
        range
            .map(f64::from)
            .map(|n| row(0.03 * n, 0.05 * n, 0.05 * n * stiffness) + "\n")
            .collect()
    };
    let block = |range| {
        let head = "\nData Header:\t\t\tTime:\t6.1\tSec\nTime\tAxial Force\tAxial Displacement\nSec\tN\tmm\n";
        head.to_owned() + &rows(range, &|t, u, f| format!("{t}\t{f}\t{u}"))
    };
    let german = |_, u: f64, f: f64| {
        let thousands = if f < 1e3 {
            String::new()
        } else {
            "1#".to_owned()
        };
        format!("{u:.2};{thousands}{:06.2}", f % 1e3)
            .replace('.', ",")
            .replace('#', ".")
    };
    let quoted = rows(0..11, &|t, u, f| format!("\"{t}\",\"{u}\",\"{f}\""));
    for (text, told) in [
        (
            block(0..6) + &block(6..11),
            "x is `Axial Displacement mm` (column 3), y is `Axial Force N` (column 2); 11 rows in 2 blocks",
        ),
        (
            format!("Weg;Kraft\n{}", rows(0..11, &german)),
            "x is `Weg` (column 1), y is `Kraft` (column 2); 11 rows",
        ),
        (
            format!(
                "Results\nSpecimen,Peak,At\n1,1707,0.5\n\nTime,Extension,Load\n(s),(mm),(N)\n{quoted}"
            ),
            "x is `Extension (mm)` (column 2), y is `Load (N)` (column 3); 11 rows, without the numbers on line 3",
        ),
    ] {
        scratch.write("data.csv", text);
        fit(&scratch, "deck.toml --vary E=1e1..1e5 --data data.csv").ends(0, &[told]);
        assert_fitted(&scratch, "E", 30000.0, 1e-4);
    }
}

#[test]
fn several_specimens_share_the_parameters() {
    let (scratch, stiffness) = bar();
    // One is a tenth too stiff, and one of twice the area a tenth too soft.
    for (file, factor) in [("a.csv", 1.1), ("b.csv", 2.0 * 0.9)] {
        scratch.write(
            file,
            format!("u,f\n0,0\n0.5,{}\n", 0.5 * factor * stiffness),
        );
    }
    // The least of (E / 1.1 - 1)^2 + (E / 0.9 - 1)^2.
    let compromise = 30000.0 * (1.0 / 1.1 + 1.0 / 0.9) / (1.0 / 1.21 + 1.0 / 0.81);
    let both = "deck.toml --each area=10,20 --data a.csv --data b.csv --vary E=1e3..1e5 --threads";
    let on_threads = ["1", "3"].map(|threads| {
        fit(&scratch, &format!("{both} {threads}")).succeeds();
        scratch.read("fit/fit.json")
    });
    assert_eq!(on_threads[0], on_threads[1]);
    assert_fitted(&scratch, "E", compromise, 5e-3);
    assert_relative_eq!(
        scratch.json("fit/specimen-2/summary.json")["volume"]
            .as_f64()
            .unwrap(),
        2000.0
    );

    // Decks may name their own data, and have parameters of their own.
    let measured = |file: &str| format!("measured = {{ file = '{file}' }}");
    scratch.write("a.toml", BAR.to_owned() + &measured("a.csv"));
    scratch.write(
        "b.toml",
        BAR.replace("area = 10", "A = 10").replace("'area'", "'A'") + &measured("b.csv"),
    );
    fit(&scratch, "a.toml b.toml --vary E=1e3..1e5 --vary A=1..100").succeeds();
    assert_fitted(&scratch, "E", 33000.0, 1e-3);
    assert_fitted(&scratch, "A", 18.0 / 1.1, 1e-3);

    let refused = |flags: &str, message| {
        fit(&scratch, &format!("{flags} --vary E=1e3..1e5")).ends(2, &[message])
    };
    refused("deck.toml", "deck has no measured curve");
    refused("a.toml b.toml --data a.csv", "2 specimens, and 1 curves");
    refused(
        "a.toml b.toml --each E=1,2,3",
        "not as many decks or values",
    );
}

#[test]
fn three_parameters_settle_in_under_sixty_runs() {
    let deck = STRIP
        .replace("30e9", "'modulus'")
        .replace("3e6", "'strength'");
    let scratch =
        Scratch::with_deck(&deck.replace("h = 2e-3", "h = 2e-3\nmodulus = 30e9\nstrength = 3e6"));
    scratch
        .on_deck("run", &["modulus=22e9", "strength=2.4e6", "toughness=140"])
        .succeeds();
    let ranges = "--vary modulus=10e9..60e9 --vary strength=1e6..4e6 --vary toughness=40..400";
    fit(
        &scratch,
        &format!("deck.toml --data out/history.csv {ranges} --max-runs 59"),
    )
    .succeeds();
    for (name, value) in [("modulus", 22e9), ("strength", 2.4e6), ("toughness", 140.0)] {
        assert_fitted(&scratch, name, value, 0.01);
    }
}

#[test]
fn a_brittle_curve_is_fitted_though_its_misfit_jumps() {
    let deck = STRIP
        .replace("30e9", "'modulus'")
        .replace("h = 2e-3", "h = 2e-3\nmodulus = 30e9");
    let deck = deck
        .replace("\"bilinear\", strength = 3e6", "'brittle'")
        .replace("steps = 20", "steps = 40");
    let scratch = Scratch::with_deck(
        &deck
            .replace("toughness = 100", "toughness = 10")
            .replace("4e-5", "2e-5"),
    );
    for (modulus, toughness) in [(22e9, 25.0), (40e9, 4.0)] {
        let truth = [
            format!("modulus={modulus}"),
            format!("toughness={toughness}"),
        ];
        scratch.on_deck("run", &[&truth[0], &truth[1]]).succeeds();
        let ranges = "--vary modulus=1e10..6e10 --vary toughness=1..100";
        fit(
            &scratch,
            &format!("deck.toml --data out/history.csv {ranges}"),
        )
        .succeeds();
        assert_fitted(&scratch, "modulus", modulus, 0.01);
        assert_fitted(&scratch, "toughness", toughness, 0.03);
    }
}

#[test]
fn a_deck_draws_a_measured_curve_and_a_band_behind_its_own() {
    let scratch = Scratch::with_deck(&format!(
        "{BAR}measured = [
            {{ file = 'curve.svg', y_column = ['low', 'high'], label = 'scatter' }},
            {{ file = 'curve.svg', y_column = 2, y_scale = -1 }},
        ]"
    ));
    scratch.write("curve.svg", "u,low,high\n0,0,0\n0.5,1000,1200\n");
    scratch
        .on_deck("run", &[])
        .ends(0, &["y is `low` (column 2) to `high` (column 3)"]);
    let picture = scratch.read("out/curve.svg");
    for part in [
        "<polygon",
        ">computed<",
        ">scatter<",
        ">measured, mirrored<",
    ] {
        assert!(picture.contains(part), "{part}");
    }
    scratch
        .peristat(&["run", "deck.toml", "-o", "."])
        .ends(2, &["this is an input"]);
    let misnamed = scratch.on_deck("check", &["output.measured.2.y_column='load'"]);
    misnamed.ends(
        2,
        &["output.measured.2.y_column: the data have no column `load`"],
    );
}
