//! A gas on a grid, as users run it. Its accuracy is checked in `validation/`.

use std::fs;

use peristat::run::Deck;

use crate::harness::{Scratch, repository};

const COARSE_CYLINDER: [&str; 3] = ["h=radius / 12", "cell=0.006", "analysis.steps=8"];
const COARSE_PANEL: [&str; 4] = [
    "cell=0.005",
    "h=width / 3",
    "analysis.end=4e-4",
    "analysis.steps=8",
];

fn problem(name: &str) -> Scratch {
    Scratch::with_deck(&fs::read_to_string(repository(&format!("problems/{name}.toml"))).unwrap())
}

#[test]
fn the_panel_rests_until_the_shock_arrives() {
    let scratch = problem("shock-on-panel");
    let exit = scratch.on_deck("run", &COARSE_PANEL).succeeds();
    assert!(!exit.stderr.contains("warning"), "{}", exit.stderr);
    // The shock runs 0.1 m at 415 m/s, in 0.24 ms, and a row is 0.05 ms.
    let tip = scratch.column("out/history.csv", "tip.ux");
    let last = tip[tip.len() - 1];
    assert!(
        tip[2] == 0.0 && tip[3] < 1e-3 * last && last > 1e-5,
        "{tip:?}"
    );
}

#[test]
fn a_breaking_cylinder_runs_alike_on_any_threads_and_when_resumed() {
    let scratch = problem("cracked-cylinder");
    scratch.runs_alike_on(&["3"], &COARSE_CYLINDER);
    assert!(scratch.figure("gas_mass_error") < 0.01);
    let deck = || {
        let pairs = COARSE_CYLINDER.map(|setting| setting.split_once('=').unwrap());
        let deck = Deck::read(scratch.path("deck.toml")).unwrap();
        (pairs.into_iter()).fold(deck, |deck, (key, value)| deck.set(key, value))
    };
    let mut first = deck().resume_in(scratch.path("resumed")).unwrap();
    (0..4).for_each(|_| assert!(first.step().unwrap()));
    first.write(scratch.path("resumed")).unwrap();
    drop(first);
    let broken = scratch.column("out/history.csv", "broken_bonds");
    assert!(broken[3] > 0.0 && broken[7] > broken[3], "{broken:?}");
    let mut second = deck().resume_in(scratch.path("resumed")).unwrap();
    assert_eq!(second.history().len(), 4);
    second.finish().unwrap();
    for file in ["points.csv", "gas.csv", "history.csv"] {
        let [unbroken, resumed] =
            ["out", "resumed"].map(|run| scratch.read(&format!("{run}/{file}")));
        assert!(unbroken == resumed, "{file}");
    }
}

#[test]
fn a_negative_pressure_ends_the_run_with_its_place_and_time() {
    let scratch = problem("shock-on-panel");
    let falling = "gas.boundary.2.value.pressure=if(t < 1.2e-4, 1e5, -1)";
    let settings = [&COARSE_PANEL[..], &[falling]].concat();
    let parts = [
        "pressure is negative (-1) at (0, 0.0025) at t = 0.00012",
        "gas.boundary.2",
    ];
    scratch.on_deck("run", &settings).ends(1, &parts);
    assert!(scratch.last("t") >= 1e-4);
}

#[test]
fn bad_settings_are_refused_by_name() {
    let scratch = problem("shock-on-panel");
    for (setting, place, cause) in [
        ("gas.spacing=-1", "gas.spacing", "positive"),
        ("gas.spacing=1", "gas.spacing", "does not divide"),
        ("gas.spacing=1e-8", "gas.spacing", "do not fit"),
        ("gas.spacing=[1, 1, 1]", "gas.spacing", "3 spacings"),
        (
            "gas.box=[[1, 0], [0, 1]]",
            "gas.box",
            "not the low and high",
        ),
        ("gas.fine=[[1, 1], [2, 2]]", "gas.fine", "outside the grid"),
        ("gas.growth=1.2", "gas.growth", "there is none"),
        ("gas.gamma=1", "gas.gamma", "no ideal gas"),
        ("gas.viscosity=-1", "gas.viscosity", "no gas has"),
        ("gas.viscocity=1", "gas.viscocity", "`viscosity`"),
        (
            "gas.ambient_pressure=-1",
            "gas.ambient_pressure",
            "no gas has",
        ),
        (
            "gas.initial.density=0.2 - x",
            "gas.initial",
            "density is negative",
        ),
        (
            "gas.initial.pressure=t",
            "gas.initial.pressure",
            "cannot change with t",
        ),
        (
            "gas.boundary.1.where=x == 0.15 && y == 0.03",
            "gas.boundary.1.where",
            "no face",
        ),
        (
            "gas.boundary.1.open=true",
            "gas.boundary.1.open",
            "cannot both hold",
        ),
        (
            "gas.boundary.2.value.pressure=0",
            "gas.boundary.2.value",
            "pressure is zero",
        ),
        ("domain.points=irregular", "gas.kind", "lattice"),
    ] {
        let settings = [&COARSE_PANEL[..], &[setting]].concat();
        scratch.on_deck("run", &settings).ends(2, &[place, cause]);
    }
}

#[test]
fn the_kinetic_flux_is_refused_where_it_does_not_fit() {
    let (scratch, kinetic) = (problem("shock-tube"), "equation.flux=kinetic");
    let cases: [(&[&str], [&str; 2]); 3] = [
        (
            &["equation.viscosity=1"],
            ["equation.viscosity", "upwind flux has no"],
        ),
        (
            &[kinetic, "equation.viscosity=-1"],
            ["equation.viscosity", "no gas has"],
        ),
        (
            &[kinetic, "domain.horizon=0.03"],
            ["domain.horizon", "has no horizon"],
        ),
    ];
    for (settings, parts) in cases {
        scratch.on_deck("run", settings).ends(2, &parts);
    }
    let burgers = "[domain]\nbox = [[0], [1]]\nspacing = 0.1\n\
                   [equation]\nkind = 'conservation-law'\nlaw = 'burgers'\ninitial = 1";
    let exit = Scratch::with_deck(burgers).on_deck("run", &[kinetic]);
    exit.ends(2, &["equation.flux", "that of a gas"]);
}
