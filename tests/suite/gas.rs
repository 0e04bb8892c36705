//! A solid that a gas loads, as users run it. The accuracy of each kind of gas is checked in `validation/`.

use approx::assert_relative_eq;
use peristat::run::Deck;

use crate::harness::{Scratch, repository};

fn text() -> String {
    std::fs::read_to_string(repository("tests/cases/gas-pocket.toml")).unwrap()
}

fn history(scratch: &Scratch, name: &str) -> Vec<f64> {
    scratch.column("out/history.csv", name)
}

/// The largest net momentum of any row, over the solid's last sum of `m |v|`.
fn momentum_error(scratch: &Scratch) -> f64 {
    let [vx, vy, volume] =
        ["vx", "vy", "volume"].map(|name| scratch.column("out/points.csv", name));
    let points = vx.iter().zip(vy).zip(volume);
    let gross: f64 = points.map(|((vx, vy), v)| 1800.0 * v * vx.hypot(vy)).sum();
    let errors = ["x", "y"].map(|axis| {
        let [gas, solid] =
            ["gas", "solid"].map(|of| history(scratch, &format!("{of}.momentum_{axis}")));
        let net = gas
            .iter()
            .zip(solid)
            .map(|(gas, solid)| (gas + solid).abs());
        net.fold(0.0, f64::max)
    });
    errors[0].hypot(errors[1]) / gross
}

#[test]
fn the_solid_keeps_points_csv_and_the_gas_gets_its_own() {
    let scratch = Scratch::with_deck(&text());
    let exit = scratch.on_deck("run", &[]).succeeds();
    assert!(!exit.stderr.contains("warning"), "{}", exit.stderr);
    let header = |file: &str| scratch.read(file).lines().next().unwrap().to_owned();
    assert_eq!(
        header("out/points.csv"),
        "x,y,volume,ux,uy,damage,sxx,syy,sxy,opening,vx,vy"
    );
    assert_eq!(header("out/gas.csv"), "x,y,volume,vx,vy,pressure,density");
    assert!(header("out/history.csv").ends_with(
        "crack_area,gas.mass,gas.inflow,gas.energy,gas.max_pressure,gas.fx,gas.fy,gas.momentum_x,\
         gas.momentum_y,solid.momentum_x,solid.momentum_y,lid.gas_fx,lid.gas_fy"
    ));
    // The cavity is 32 cells, and four particles fill each.
    assert_eq!(
        (scratch.figure("points"), scratch.figure("gas_points")),
        (568.0, 128.0)
    );
    assert_relative_eq!(scratch.last("gas.mass"), 32e-4 * 50.0, max_relative = 1e-12);
    let frame = std::fs::read(scratch.path("out/frame-00000.vtu")).unwrap();
    assert!(String::from_utf8_lossy(&frame).contains("NumberOfPoints=\"696\""));
    assert!(scratch.last("broken_bonds") > 0.0 && scratch.last("lid.uy") > 0.0);

    scratch.write("deck.toml", crate::harness::STRIP);
    scratch.on_deck("run", &[]).succeeds();
    assert!(!scratch.path("out/gas.csv").exists());
}

#[test]
fn momentum_and_energy_are_kept_however_the_two_are_stepped() {
    let stiff = [
        "material.youngs_modulus=1e11",
        "material.damage.critical_stretch=2e-4",
    ];
    // A load that has corners and no resultant, contact, and a second analysis.
    let others = text().replace(
        "[analysis]",
        "[contact]\n[[force]]\nx = '(x - 0.15) * (y < 0.05) * abs(t - 2.2e-4)'\n[[analysis]]",
    ) + "[[analysis]]\nmethod = 'dynamic'\nend = 2e-3\nsteps = 3\n";
    for (deck, settings, solid_steps_a_gas_step) in [
        (text(), &[][..], 1.0..2.0),
        (text(), &stiff, 3.0..5.0),
        (others, &[], 1.0..2.0),
    ] {
        let scratch = Scratch::with_deck(&deck);
        scratch.on_deck("run", settings).succeeds();
        assert!(
            momentum_error(&scratch) < 1e-12,
            "{}",
            momentum_error(&scratch)
        );
        let lost = history(&scratch, "gas.energy")[0] - scratch.last("gas.energy");
        assert_relative_eq!(scratch.last("external_work"), lost, max_relative = 0.01);
        let ratio = scratch.iterations() as f64 / scratch.figure("gas_time_steps");
        assert!(solid_steps_a_gas_step.contains(&(ratio + 0.1)), "{ratio}");
    }
}

#[test]
fn a_solid_that_is_lighter_than_its_gas_stays_stable() {
    let scratch = Scratch::with_deck(&text());
    let settings = [
        "material.density=2",
        "material.youngs_modulus=1e6",
        "gas.initial.pressure=1e4",
        "analysis.end=4e-3",
    ];
    scratch.on_deck("run", &settings).succeeds();
    let lost = history(&scratch, "gas.energy")[0] - scratch.last("gas.energy");
    assert_relative_eq!(scratch.last("external_work"), lost, max_relative = 0.05);
}

#[test]
fn among_irregular_points_the_gas_fills_the_cavity_alone() {
    let scratch = Scratch::with_deck(&text());
    scratch
        .on_deck("run", &["domain.points=irregular"])
        .succeeds();
    assert_relative_eq!(scratch.last("gas.mass"), 32e-4 * 50.0, max_relative = 0.1);
    assert!(momentum_error(&scratch) < 1e-12);
}

#[test]
fn results_do_not_depend_on_the_threads() {
    Scratch::with_deck(&text())
        .runs_alike_on(&["2", "3"], &["gas.spacing=h / 3", "analysis.end=3e-4"]);
}

#[test]
fn a_job_gives_the_gas_and_a_picture_of_both() {
    let mut job = Deck::from_text(&text()).start().unwrap();
    job.finish().unwrap();
    let gas = job.gas().unwrap();
    let pressures = gas.column("pressure").unwrap().iter().copied();
    assert_eq!(
        Some(pressures.fold(0.0, f64::max)),
        job.history().last("gas.max_pressure")
    );

    let mut reader = png::Decoder::new(std::io::Cursor::new(job.field_png()))
        .read_info()
        .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().line_size;
    // Left of the colour bars. The gas has the palette's first 40 colours, and the solid the next 24.
    let body = || pixels.chunks(width).flat_map(|row| &row[..2 * width / 3]);
    for levels in [1..=40, 41..=64] {
        assert!(
            body().filter(|level| levels.contains(*level)).count() > 20_000,
            "{levels:?}"
        );
    }
}

#[test]
fn what_a_gas_cannot_do_is_refused() {
    let explosive = "gas.explosive={density=1601, energy=8.7e9, a=5.98e11, b=1.38e9, r1=4.5, r2=1.5, omega=0.32}";
    let scratch = Scratch::with_deck(&text());
    for (setting, parts) in [
        ("analysis.method=adaptive", ["analysis.method", "real time"]),
        (
            "gas.kind=particle",
            ["gas.kind", "did you mean `particles`"],
        ),
        ("gas.where=x > 0.2", ["gas.where", "cut a cavity"]),
        ("gas.spacing=1e-7", ["gas.spacing", "larger spacing"]),
        ("gas.spacing=h / 30", ["gas.spacing", "bonds"]),
        (
            "gas.box=[[0.2, 0.2], [0, 0]]",
            ["gas.box", "low corner first"],
        ),
        ("gas.gamma=1", ["gas.gamma", "above 1"]),
        (
            "gas.initial.pressure=1e6 * (x - 0.1)",
            ["gas.initial.pressure", "at (0.0"],
        ),
        (
            "gas.initial.velocity=[1, 2, 3]",
            ["gas.initial.velocity", "each axis"],
        ),
        ("gas.viscosity=1", ["gas.viscosity", "unknown key"]),
        (
            explosive,
            ["gas.initial.density", "its own equation of state"],
        ),
        ("sets.gas=x < 0.1", ["sets.gas", "another name"]),
    ] {
        scratch.on_deck("run", &[setting]).ends(2, &parts);
    }
    scratch
        .on_deck(
            "run",
            &[
                "h=0.002",
                "domain.coarsen=4",
                "material.damage.where=x < 0.05",
            ],
        )
        .ends(2, &["remove `coarsen`"]);
    scratch.on_deck("export", &[]).ends(2, &["remove [gas]"]);
    let floor = "[[rigid]]\nname = 'floor'\nshape = 'plane'\npoint = [0, 0]\nnormal = [0, 1]\n";
    let rigged = Scratch::with_deck(&(text() + floor));
    rigged
        .on_deck("run", &[])
        .ends(0, &["passes through rigid parts"]);
}
