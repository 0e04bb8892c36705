//! `peristat fit`, against curves that the program computed from known values.

use approx::assert_relative_eq;

use crate::harness::{STRIP, Scratch};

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
