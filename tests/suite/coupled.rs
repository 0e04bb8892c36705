//! Solids under heat, a pressure in their cracks and corrosion, and those that harden, with the other
//! features. `validation/` has their closed forms.

use approx::assert_relative_eq;
use peristat::run::Deck;

use crate::harness::{PLATE, STRIP, Scratch};

const QUENCH: &str = "quenched-strip";
const PRESSURE: &str = "pressed-crack";
const CORROSION: &str = "corroding-bar";
const HARDENING: &str = "notched-steel-plate";
const LPS: [&str; 2] = ["material.model=lps", "material.poisson_ratio=0.2"];
const CORRESPONDENCE: [&str; 2] = [
    "material.model=correspondence",
    "material.poisson_ratio=0.2",
];
/// Each case, with what makes it finish and use as much as it can.
const CASES: [(&str, &[&str]); 6] = [
    (QUENCH, &[]),
    (
        QUENCH,
        &["domain.coarsen=4", "domain.box=[[0, 0], [6.4, 12.8]]"],
    ),
    (PRESSURE, &[]),
    (PRESSURE, &LPS),
    (CORROSION, &["analysis.end=30", "analysis.steps=15"]),
    (HARDENING, &[]),
];

fn run(case: &str, settings: &[&str]) -> Scratch {
    let scratch = Scratch::with_case(case);
    scratch.on_deck("run", settings).succeeds();
    scratch
}

fn energy_error(scratch: &Scratch) -> f64 {
    scratch.json("out/summary.json")["energy_error"]
        .as_f64()
        .unwrap()
}

#[test]
fn a_resumed_run_has_the_digits_of_an_unbroken_one() {
    for (case, settings) in CASES {
        let scratch = run(case, settings);
        let rows = scratch.column("out/history.csv", "t").len();
        let pairs = settings
            .iter()
            .filter_map(|setting| setting.split_once('='));
        let deck = Deck::read(scratch.path("deck.toml")).unwrap();
        let deck = pairs.fold(deck, |deck, (key, value)| deck.set(key, value));
        let mut job = deck.start().unwrap();
        // Once before much has happened, and once after.
        for steps in [2, 3 * rows / 4] {
            (0..steps).for_each(|_| assert!(job.step().unwrap()));
            let folder = scratch.path(format!("after-{steps}"));
            job.write(&folder).unwrap();
            drop(job);
            job = deck.resume_in(&folder).unwrap();
        }
        job.finish().unwrap();
        for file in ["history.csv", "points.csv"] {
            let resumed = scratch.read(&format!("after-{}/{file}", 3 * rows / 4));
            assert!(
                resumed == scratch.read(&format!("out/{file}")),
                "{case} {settings:?}: {file}"
            );
        }
    }
}

#[test]
fn threads_change_no_digit() {
    let larger: [(&str, &[&str]); 3] = [
        (
            QUENCH,
            &["h=0.05", "analysis.end=0.001", "analysis.steps=2"],
        ),
        (PRESSURE, &["analysis.end=0.85"]),
        (CORROSION, &["analysis.end=10", "analysis.steps=4"]),
    ];
    for (case, settings) in larger {
        Scratch::with_case(case).runs_alike_on(&["3"], settings);
    }
}

/// The work of the temperature and of the fluid is summed apart from what the cracks take.
#[test]
fn every_model_and_method_cracks_alike_and_keeps_the_energy_balance() {
    let ramp = [
        "analysis.method=relaxation",
        "analysis.ramp_iterations=5000",
    ];
    let slow: [(&str, [&str; 3]); 2] = [
        (
            QUENCH,
            [
                "analysis.method=dynamic",
                "material.density=1e-3",
                "material.specific_heat=3500",
            ],
        ),
        (
            PRESSURE,
            [
                "analysis.method=dynamic",
                "analysis.end=1e-3",
                "pressure.value=1.5e4 * t",
            ],
        ),
    ];
    for (case, dynamic) in slow {
        let area = run(case, &[]).last("crack_area");
        assert!(area > 5.0, "{case}: {area}");
        for settings in [&[][..], &LPS, &CORRESPONDENCE, &ramp, &dynamic] {
            let scratch = run(case, settings);
            assert_relative_eq!(scratch.last("crack_area"), area, max_relative = 0.15);
            assert!(energy_error(&scratch) < 2e-3, "{case} {settings:?}");
        }
    }
}

/// The grips of a strip bear all of the pressure on a crack that has cut it in two, grown part included.
#[test]
fn the_pressure_acts_on_all_that_has_grown() {
    let scratch = Scratch::with_deck(&format!(
        "{STRIP}[[pressure]]\non = 'cracks'\nvalue = '1e5 * t'\n"
    ));
    scratch.on_deck("run", &["toughness=20"]).succeeds();
    assert_relative_eq!(
        scratch.last("top.fy"),
        -1e5 * 0.04 * 0.01,
        max_relative = 0.05
    );
}

/// Sneddon's solution for a pressure on the middle 2 b of a crack of 2 a has the opening
/// `8 p (a asin(b / a) + b acosh(a / b)) / (pi E)` at its centre.
#[test]
fn a_region_picks_a_crack_or_a_part_of_one() {
    let deck = "format = 2
        domain = { box = [[-120, -120], [120, 120]], spacing = 1, coarsen = 8 }
        crack = [{ from = [-16, 0], to = [16, 0] }, { from = [-8, 100], to = [8, 100] }]
        material = { youngs_modulus = 1e4 }
        pressure = { on = 'cracks', where = 'abs(x) < 8 && 0 < y < 1', value = 1 }";
    let scratch = Scratch::with_deck(deck);
    scratch.on_deck("run", &[]).succeeds();
    let [y, opening] = ["y", "opening"].map(|name| scratch.column("out/points.csv", name));
    let widest = |at: f64| {
        let near = y
            .iter()
            .zip(&opening)
            .filter(|point| (point.0 - at).abs() < 1.0);
        near.map(|point| *point.1).fold(0.0, f64::max)
    };
    let expected = 8.0 * (16.0 * 0.5f64.asin() + 8.0 * 2f64.acosh()) / (std::f64::consts::PI * 1e4);
    assert_relative_eq!(widest(0.0), expected, max_relative = 0.04);
    assert!(widest(100.0) < 0.02 * expected);
}

/// A bar that is held and cooled has the stress E alpha dT, so it cracks when that is its strength.
#[test]
fn restrained_shrinkage_cracks_at_the_strength_and_free_shrinkage_does_not() {
    let deck = "format = 2
        domain = { box = [[0, 0], [60, 20]], spacing = 1 }
        sets = { left = 'x < 3', right = 'x > 57' }
        temperature = { value = '-2e-4 * t' }
        analysis = { steps = 10 }
        [material]
        youngs_modulus = 30e3
        expansion = 1
        damage = { law = 'bilinear', strength = 3, fracture_energy = 0.005, where = '10 < x < 50' }";
    let scratch = Scratch::with_deck(deck);
    scratch
        .on_deck("run", &["temperature.value=-2e-2 * t"])
        .succeeds();
    assert_eq!(scratch.last("dissipated_energy"), 0.0);
    assert_eq!(scratch.column("out/history.csv", "t").len(), 11);
    scratch
        .on_deck(
            "run",
            &["displacement.where=left || right", "displacement.x=0"],
        )
        .succeeds();
    let peak = scratch
        .column("out/history.csv", "right.fx")
        .into_iter()
        .fold(0.0, f64::max);
    // `docs/accuracy.md` has the band of a plain bar.
    assert_relative_eq!(peak, 3.0 * 20.0, max_relative = 0.09);
    assert!(scratch.last("broken_bonds") > 0.0);
}

/// Under control, t is the load factor. By superposition, the mouth then opens by the same force
/// whatever the shrinkage has done before.
#[test]
fn a_gauge_controls_a_body_that_has_shrunk() {
    let deck = format!(
        "{PLATE}[[force]]\nwhere = 'right'\nx = '1e3 * max(t - 1, 0)'\n[[temperature]]\nvalue = '-50 * min(t, 1)'\n\
         [gauges]\nend = 'right.ux'\n[[analysis]]\nsteps = 1\n[[analysis]]\ncontrol = 'end'\nend = 0\nsteps = 4\n"
    );
    let scratch = Scratch::with_deck(&deck);
    scratch
        .on_deck("run", &["material.expansion=1e-5"])
        .succeeds();
    assert_eq!(scratch.last("mean_temperature").round(), -50.0);
    // Pulled back to its length it has E alpha dT, and a little more beside the clamp.
    assert_relative_eq!(
        scratch.last("right.fx"),
        200e9 * 5e-4 * 0.1 * 0.002,
        max_relative = 0.1
    );
    let rising = ["material.expansion=1e-5", "temperature.value=-50 * t"];
    (scratch.on_deck("run", &rising)).ends(2, &["analysis.2.control", "min(t, 1)"]);
}

/// Layers of a quarter dissolve from both sides at once, so the width falls by halves.
#[test]
fn a_corroding_bar_fails_when_its_section_says_so() {
    for (load, settings) in [(12.5, &[][..]), (20.0, &[]), (20.0, &LPS)] {
        let (scratch, given) = (Scratch::with_case(CORROSION), format!("load={load}"));
        let exit = scratch.on_deck("run", &[&[&*given], settings].concat());
        exit.ends(1, &["has corroded so far that it fails"]);
        let [x, liquid] = ["x", "liquid"].map(|name| scratch.column("out/points.csv", name));
        let middle = x
            .iter()
            .zip(liquid)
            .filter(|&(&x, liquid)| x == 0.125 && liquid == 0.0);
        let (width, needed) = (0.25 * middle.count() as f64, load / 3.0);
        assert!(
            needed < width && width < needed + 0.75,
            "{width} for {needed}"
        );
        assert!(energy_error(&scratch) < 2e-3);
    }
}

#[test]
fn a_bar_that_cannot_crack_is_carried_off_once_it_has_corroded_through() {
    let scratch = Scratch::with_case(CORROSION);
    let deck = scratch.read("deck.toml");
    scratch.write(
        "deck.toml",
        deck.replace("damage = {", "# {")
            .replace("strength = 3", ""),
    );
    (scratch.on_deck("run", &["h=0.5", "analysis.end=400"]))
        .ends(1, &["has corroded", "is free to move"]);
}

#[test]
fn a_closed_liquid_keeps_all_that_has_dissolved() {
    let scratch = Scratch::with_case(CORROSION);
    scratch.write(
        "deck.toml",
        scratch
            .read("deck.toml")
            .replace("[[concentration]]\nvalue = 0", ""),
    );
    (scratch.on_deck(
        "run",
        &[
            "corrosion.saturation=0.6",
            "analysis.end=20",
            "analysis.steps=4",
        ],
    ))
    .succeeds();
    assert!(scratch.last("dissolved_volume") > 0.0);
    let total: f64 = scratch
        .column("out/points.csv", "concentration")
        .iter()
        .sum();
    assert_relative_eq!(total * 0.25 * 0.25, 40.0 * 10.0, max_relative = 1e-7);
}

#[test]
fn ductile_fracture_has_the_same_curve_in_50_and_400_steps() {
    let [coarse, fine] =
        ["analysis.steps=50", "analysis.steps=400"].map(|steps| run(HARDENING, &[steps]));
    assert!(fine.last("top.fy").abs() < 1e-3 * fine.peak_force());
    assert_relative_eq!(
        coarse.last("dissipated_energy"),
        fine.last("dissipated_energy"),
        max_relative = 0.02
    );
    let force_at = |scratch: &Scratch, t: f64| {
        let [times, forces] = ["t", "top.fy"].map(|name| scratch.column("out/history.csv", name));
        forces[times.partition_point(|&own| own < t - 1e-9)]
    };
    for t in (1..=50).map(|n| f64::from(n) / 50.0) {
        assert!(
            (force_at(&coarse, t) - force_at(&fine, t)).abs() < 0.04 * fine.peak_force(),
            "at {t}"
        );
    }
}

#[test]
fn a_plastic_body_keeps_its_fine_cells_and_says_so() {
    let (scratch, short) = (Scratch::with_case(HARDENING), "analysis.end=0.04");
    (scratch.on_deck("run", &[short, "domain.coarsen=4"]))
        .ends(0, &["domain.coarsen", "stay fine"]);
    assert_eq!(
        scratch.read("out/history.csv"),
        run(HARDENING, &[short]).read("out/history.csv")
    );
}

#[test]
fn mistakes_are_named_with_their_line() {
    let plastic = "model = 'drucker-prager'\npoisson_ratio = 0.3\ntensile_strength = 3\ncompressive_strength = 3";
    let conducting = "density = 1\nconductivity = 1\nspecific_heat = 1";
    let liquid = "[corrosion]\nliquid = 'y > 0.07'\ndiffusivity = 1\ndissolution = 1\nsolid_concentration = 1";
    let crack =
        "[[crack]]\nfrom = [0.1, 0.02]\nto = [0.1, 0.08]\n[[pressure]]\non = 'cracks'\nvalue = 't'";
    // More keys of the material, more tables, the line that is quoted, and a part of the message.
    let mistakes: [[&str; 4]; 19] = [
        [
            "",
            "[[temperature]]\nvalue = 5",
            "[[temperature]]",
            "no material has an `expansion`",
        ],
        [
            "expansion = 1",
            "[[temperature]]\nvalue = '1 / (t - 1)'",
            "1 / (t - 1)",
            "gives inf",
        ],
        [
            "expansion = 1",
            "[[heat_flux]]\nvalue = 5",
            "[[heat_flux]]",
            "no material has a `conductivity`",
        ],
        [
            "conductivity = 1",
            "",
            "conductivity = 1",
            "`specific_heat` too",
        ],
        [
            "conductivity = 1\nspecific_heat = 1",
            "",
            "conductivity = 1",
            "`density`",
        ],
        [
            conducting,
            "[[convection]]\ncoefficient = -1\nambient = 0",
            "coefficient = -1",
            "negative",
        ],
        [
            conducting,
            "[[material]]\nwhere = 'right'\nyoungs_modulus = 1\n[[heat_source]]\nvalue = 1",
            "[[material]]",
            "no `conductivity`",
        ],
        [
            "expansion = 1",
            "[[temperature]]\nvalue = 't'\n[[force]]\nx = 't'\n[analysis]\nmethod = 'arc-length'",
            "arc-length",
            "solves for t",
        ],
        [
            &format!("{plastic}\nhardening = [[0, 3], [0.2, 4], [0.1, 5]]"),
            "",
            "hardening =",
            "0.1 does not come after 0.2",
        ],
        [
            &format!("{plastic}\nhardening = [[0, 3], [0.1, 4], [0.2, 3.5]]"),
            "",
            "hardening =",
            "the stress falls",
        ],
        [
            &format!("{plastic}\nhardening = [[0, 2], [0.1, 4]]"),
            "",
            "hardening =",
            "yields in tension at 3",
        ],
        [
            &format!("{plastic}\nhardening_modulus = -1"),
            "",
            "hardening_modulus",
            "not zero or positive",
        ],
        [
            "hardening_modulus = 1",
            "",
            "hardening_modulus",
            "hardening_modulus",
        ],
        [
            "",
            "[[pressure]]\non = 'cracks'\nvalue = 1",
            "on = 'cracks'",
            "no crack",
        ],
        [
            "",
            &format!("{crack}\nnormal = '+x'"),
            "normal =",
            "both their faces",
        ],
        [
            "",
            &format!("{crack}\n[output]\nstress_intensity = true"),
            "stress_intensity",
            "not computed",
        ],
        [
            "",
            &format!("{liquid}\nsaturation = 2"),
            "saturation = 2",
            "at once",
        ],
        [
            "",
            &format!("{liquid}\nsaturation = 0.1\n[contact]"),
            "[contact]",
            "corrodes",
        ],
        [
            "",
            "[[concentration]]\nvalue = 0",
            "[[concentration]]",
            "nothing corrodes",
        ],
    ];
    for [keys, tables, line, cause] in mistakes {
        let deck = PLATE.replace("kinematics = \"small\"", keys) + tables;
        Scratch::with_deck(&deck)
            .on_deck("run", &[])
            .ends(2, &["--> deck.toml:", line, cause]);
    }
    let unheated = Scratch::with_deck(STRIP);
    (unheated.on_deck("check", &["material.expansion=1e-5"]))
        .ends(0, &["material.1.expansion", "no effect"]);
}
