//! Bad input exits with 2, quotes the line, and leaves earlier results alone.

use crate::harness::{PLATE, STRIP, Scratch};

#[test]
fn a_mistake_in_the_deck_is_quoted_with_its_cure() {
    let scratch = Scratch::new();
    for (from, to, message) in [
        (
            "thickness = 0.01",
            "thicknes = 0.01",
            "did you mean `thickness`?",
        ),
        (
            "youngs_modulus = 30e9",
            "young_modulus = 30e9",
            "did you mean `youngs_modulus`?",
        ),
        ("[analysis]", "[analysys]", "did you mean `analysis`?"),
        ("[[material]]", "[[materials]]", "did you mean `material`?"),
        (
            "model = \"bond-based\"",
            "model = \"bondbased\"",
            "did you mean `bond-based`?",
        ),
        (
            "top = \"y > 0.054\"",
            "top = \"y > 0.54\"",
            "selects no point",
        ),
        (
            "top = \"y > 0.054\"",
            "top = \"sqrt(y - 0.054) > 0\"",
            "NaN",
        ),
        (
            "top = \"y > 0.054\"",
            "top = \"y > 0.054 && !top\"",
            "cycle",
        ),
        ("where = \"top\"", "where = \"tpo\"", "did you mean `top`?"),
        (
            "where = \"top\"",
            "where = \"y > t\"",
            "cannot change with t",
        ),
        (
            "youngs_modulus = 30e9",
            "youngs_modulus = -30e9",
            "positive",
        ),
        ("thickness = 0.01", "thickness = \"0.01 * x\"", "one number"),
        (
            "thickness = 0.01",
            "horizon = \"h / 2\"",
            "below the spacing",
        ),
        ("thickness = 0.01", "area = 0.01", "write `thickness`"),
        ("y = \"4e-5 * t\"", "y = \"sqrt(-t)\"", "NaN"),
        ("y = \"4e-5 * t\"", "y = 4e-5 * t", "in quotes"),
        ("y = \"4e-5 * t\"", "z = \"4e-5 * t\"", "no z axis"),
        ("y = \"4e-5 * t\"", "y = [[0, 0], [0, 1]]", "t rising"),
        ("h = 2e-3", "h = \"0 / 0\"", "NaN"),
        ("spacing = \"h\"", "spacing = 1e-9", "memory"),
        ("steps = 20", "steps = 2.5", "whole number"),
        ("format = 2", "format = 3", "newer"),
        ("density = 2400", "poisson_ratio = 0.5", "below 0.5"),
        (
            "strength = 3e6",
            "critical_stretch = 1e-3",
            "cannot both be given",
        ),
        (
            "strength = 3e6, fracture_energy = \"toughness\"",
            "onset_stretch = 2e-3, critical_stretch = 1e-3",
            "between 0 and 0.001",
        ),
    ] {
        assert!(STRIP.contains(from), "{from}");
        let line = STRIP.lines().position(|line| line.contains(from)).unwrap() + 1;
        scratch.write("deck.toml", STRIP.replace(from, to));
        let place = format!("deck.toml:{line}:");
        scratch.on_deck("run", &[]).ends(2, &[&place, to, message]);
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn format_1_refuses_a_strength_that_no_bond_can_have() {
    let scratch = Scratch::with_deck(&STRIP.replace("strength = 3e6", "strength = 3e9"));
    let exit = scratch.on_deck("run", &["format=1"]);
    exit.ends(2, &["strength = 3e9", "give a strength between"]);
}

#[test]
fn a_mistake_in_an_override_is_quoted_too() {
    let scratch = Scratch::with_deck(STRIP);
    for (setting, message) in [
        ("toughnes=50", "did you mean `toughness`?"),
        ("analysis.metod=implicit", "did you mean `method`?"),
        ("material.damage.beta=2", "unknown key `beta`"),
        (
            "output.curve=['top.uy', 'top.Fy']",
            "did you mean `top.fy`?",
        ),
    ] {
        scratch
            .on_deck("run", &[setting])
            .ends(2, &[setting, message]);
    }
    scratch
        .peristat(&["run", "absent.toml"])
        .ends(2, &["absent.toml"]);
}

#[test]
fn a_free_body_is_refused_unless_its_loads_balance() {
    let free = &PLATE[..PLATE.find("[[displacement]]").unwrap()];
    let scratch = Scratch::with_deck(&format!("{free}[[force]]\nwhere = 'right'\nx = 500"));
    scratch
        .on_deck("run", &[])
        .ends(2, &["free", "along x", "x = 500"]);
    scratch
        .on_deck("run", &["force.2.where=left", "force.2.x=-500"])
        .succeeds();
    assert!(scratch.last("right.ux") > scratch.last("left.ux"));
}
