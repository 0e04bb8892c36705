//! The energies add up to the work, and the summary has the peak.

use approx::assert_relative_eq;
use peristat::{WarningKind, run::Deck};

use crate::harness::{PLATE, STRIP, Scratch};

/// The fraction of the work to which `docs/results.md` says that the balance holds.
pub const BALANCE: f64 = 0.005;

/// A notched plate of 280 points, which is pulled apart.
const NOTCHED: &str = r#"[domain]
box = [[0, 0], [14, 20]]
spacing = 1

[[crack]]
from = [0, 10]
to = [4, 10]

[[displacement]]
where = "y < 3"
x = 0
y = 0

[[displacement]]
where = "y > 17"
x = 0
y = "0.05 * t"

[output]
frames = 0

[[material]]
youngs_modulus = 1e4
density = 1
"#;
const SOFTENING: &str =
    "damage = { law = 'bilinear', onset_stretch = 1e-3, critical_stretch = 8e-3 }";
const BRITTLE: &str = "damage = { law = 'brittle', critical_stretch = 2e-3 }";
const PLASTIC: &str = "model = 'drucker-prager'\npoisson_ratio = 0.2\n\
                       compressive_strength = 30\ntensile_strength = 15";

/// Each row's energies less the work and the first kinetic energy, over the largest of that sum.
pub fn imbalances(scratch: &Scratch) -> Vec<f64> {
    let column = |name: &str| scratch.column("out/history.csv", name);
    let energies = ["strain", "kinetic", "dissipated", "released"]
        .map(|name| column(&format!("{name}_energy")));
    let work = column("external_work").into_iter();
    let supplied: Vec<f64> = work.map(|work| work + energies[1][0]).collect();
    let scale = supplied.iter().copied().fold(0.0, f64::max);
    let total = |row: usize| energies.iter().map(|energy| energy[row]).sum::<f64>();
    (0..supplied.len())
        .map(|row| (total(row) - supplied[row]) / scale)
        .collect()
}

#[track_caller]
fn run_in_balance(deck: &str, settings: &[&str]) -> Scratch {
    let scratch = Scratch::with_deck(deck);
    let exit = scratch.on_deck("run", settings).succeeds();
    assert!(
        !exit.stderr.contains("energy-balance"),
        "{deck}\n{}",
        exit.stderr
    );
    let gaps = imbalances(&scratch);
    assert!(
        gaps.iter().all(|gap| gap.abs() < BALANCE),
        "{deck}\n{settings:?}: {gaps:?}"
    );
    for name in ["released_energy", "dissipated_energy"] {
        let energy = scratch.column("out/history.csv", name);
        assert!(energy.is_sorted(), "{deck}\n{settings:?}: {name} falls");
    }
    scratch
}

#[test]
fn every_model_balances_under_every_method() {
    let materials = [
        SOFTENING.to_owned(),
        BRITTLE.to_owned(),
        "model = 'rnp'\nfracture_energy = 0.2".to_owned(),
        format!("model = 'lps'\npoisson_ratio = 0.2\n{BRITTLE}"),
        format!("model = 'correspondence'\npoisson_ratio = 0.2\n{SOFTENING}"),
        PLASTIC.to_owned(),
        format!("{PLASTIC}\nfracture_energy = 0.1"),
    ];
    let analyses = [
        "steps = 3",
        "steps = 40",
        "steps = 8\nexplicit = 'dynamic'",
        "steps = 8\nswitch = 'onset'",
        "steps = 8\nmethod = 'implicit'",
        "steps = 8\nmethod = 'relaxation'",
        "steps = 8\nmethod = 'relaxation'\nramp_iterations = 2000",
        "steps = 8\nmethod = 'dynamic'\ndamping = 1\ntime_step = 2e-3",
        "steps = 20\nmethod = 'arc-length'",
    ];
    for material in &materials {
        for analysis in analyses {
            let deck = format!("{NOTCHED}{material}\n[analysis]\ntolerance = 1e-5\n{analysis}");
            run_in_balance(&deck, &[]);
        }
    }
}

/// The work is checked against the area under the load curve.
#[test]
fn bonds_that_fail_after_yielding_add_no_work_of_their_own() {
    let models = [
        "model = 'drucker-prager'",
        "model = 'correspondence'\nlaw = 'drucker-prager'",
    ];
    let laws = ["'brittle'", "'bilinear', onset_stretch = 0.015"];
    for (model, law) in models.iter().flat_map(|model| laws.map(|law| (model, law))) {
        let deck = format!(
            r#"format = 2
            domain = {{ box = [[0, 0], [4, 2]], spacing = 0.2 }}
            crack = [{{ from = [2, 0], to = [2, 0.6] }}]
            sets.right = "x > 3.4"
            displacement = [{{ where = "x < 0.6", x = 0, y = 0 }}, {{ where = "right", x = "0.06 * t", y = 0 }}]
            analysis.steps = 60
            output.frames = 0
            [[material]]
            {model}
            youngs_modulus = 1000
            poisson_ratio = 0.2
            cohesion = 2
            friction = 0.5
            damage = {{ law = {law}, critical_stretch = 0.03 }}"#
        );
        let scratch = run_in_balance(&deck, &[]);
        let [force, travel] =
            ["right.fx", "right.ux"].map(|name| scratch.column("out/history.csv", name));
        let strip = |n: usize| 0.5 * (force[n] + force[n - 1]) * (travel[n] - travel[n - 1]);
        let area: f64 = (1..force.len()).map(strip).sum();
        assert!(scratch.last("broken_bonds") > 20.0, "{deck}");
        assert_relative_eq!(scratch.last("external_work"), area, max_relative = 0.03);
        assert!(scratch.figure("energy_error") < 0.01, "{deck}");
    }
}

/// Ten unit springs in a row, of which the fifth can break, at the force 1e-3. The others then shed
/// the energy that they have stored, 1e-6 / 2 each.
#[test]
fn a_chain_that_snaps_releases_what_its_other_springs_stored() {
    let deck = r#"[domain]
box = [[0], [11]]
spacing = 1
horizon = 1.01
surface_correction = "none"

[[material]]
youngs_modulus = 1
damage = { law = "brittle", critical_stretch = 1e-3, where = "4 < x < 6" }

[[displacement]]
where = "x < 1"
x = 0

[[displacement]]
where = "x > 10"
x = "0.02 * t"
"#;
    for method in ["adaptive", "implicit", "relaxation"] {
        let scratch = run_in_balance(deck, &[&format!("analysis.method={method}")]);
        // The step that holds the peak may be 0.75% of t long, and the energy goes with the square.
        assert_relative_eq!(
            scratch.last("released_energy") / scratch.last("dissipated_energy"),
            9.0,
            max_relative = 0.015
        );
    }
}

#[test]
fn an_elastic_body_releases_nothing() {
    let deck = format!("{PLATE}\n[[force]]\nwhere = 'right'\ny = '1e3 * sin(5 * t)'\n");
    for method in ["adaptive", "relaxation"] {
        let method = format!("analysis.method={method}");
        let scratch = run_in_balance(&deck, &[&method, "analysis.steps=4"]);
        assert_eq!(scratch.last("released_energy"), 0.0);
    }
}

#[test]
fn a_stable_crack_releases_next_to_nothing() {
    let cohesive = "damage = { law = 'bilinear', strength = 10, fracture_energy = 0.15 }";
    let scratch = run_in_balance(&format!("{NOTCHED}{cohesive}"), &[]);
    let work = scratch.last("external_work");
    assert!(scratch.last("dissipated_energy") > 0.9 * work);
    assert!(scratch.last("released_energy") < 0.02 * work);
}

#[test]
fn an_initial_velocity_counts_as_work_done_before() {
    let deck = format!(
        "{NOTCHED}{SOFTENING}\n[[initial_velocity]]\nwhere = '10 < y < 17'\ny = 0.3\n\
         [analysis]\nmethod = 'dynamic'\nsteps = 10\ntime_step = 1e-3"
    );
    let scratch = run_in_balance(&deck, &["displacement.2.y=0"]);
    assert!(scratch.last("dissipated_energy") > 10.0 * scratch.last("external_work").abs());
}

#[test]
fn the_summary_has_the_peak_of_the_load_curve() {
    let scratch = Scratch::with_deck(STRIP);
    for (curve, force) in [
        ("['t', 'strain_energy']", "top.fy"),
        ("['top.uy', 'bottom.fx']", "bottom.fx"),
    ] {
        scratch
            .on_deck("run", &[&format!("output.curve={curve}")])
            .succeeds();
        let [u, f] = ["top.uy", force].map(|name| scratch.column("out/history.csv", name));
        let row = (0..f.len()).max_by(|&a, &b| f[a].abs().total_cmp(&f[b].abs()));
        let (row, summary) = (row.unwrap(), scratch.json("out/summary.json"));
        for (key, expected) in [("peak_force", f[row]), ("peak_displacement", u[row])] {
            assert_relative_eq!(
                summary[key].as_f64().unwrap(),
                expected.abs(),
                max_relative = 1e-12
            );
        }
    }
}

#[test]
fn a_parameter_hides_a_new_result_of_its_name() {
    let expect = |measure: &str, value: f64| {
        format!(
            "[[expect]]\nwhat = 'it'\nsource = 'the deck'\n{measure}\nvalue = {value}\ntolerance = 1e-9\n"
        )
    };
    let deck = PLATE.replace("[parameters]", "[parameters]\nreleased_energy = 7")
        + "[[force]]\nwhere = 'right'\ny = '1e3 * t'\n"
        + &expect("history = 'released_energy'", 7.0)
        + &expect("summary = 'peak_force'", 1e3);
    let scratch = Scratch::with_deck(&deck);
    scratch.peristat(&["validate", "deck.toml"]).succeeds();
}

#[test]
fn a_displacement_that_breaks_bonds_in_one_time_step_is_warned_of_and_a_ramp_is_not() {
    let deck = Deck::from_text(&format!("{NOTCHED}{SOFTENING}")).set("analysis.method", "dynamic");
    let places = ["0.004", "min(0.004, 0.04 * t)"].map(|load| {
        let mut job = deck.set("displacement.2.y", load).start().unwrap();
        job.finish().unwrap();
        job.warnings().first().map(|warning| warning.place.clone())
    });
    assert_eq!(places, [Some("analysis.time_step".to_owned()), None]);
}

/// A strip that its end bends far, so that the load curve lies well off its chords.
const BENT: &str = r#"
    format = 2
    domain = { box = [[0, 0], [40, 4]], spacing = 1 }
    material = { youngs_modulus = 1e4 }
    displacement = { where = "x < 3", x = 0, y = 0 }
    force = { where = "x > 37", y = "150 * t" }
    analysis = { steps = 2 }
"#;

#[test]
fn a_run_whose_energies_do_not_add_up_says_so_everywhere_and_the_cure_works() {
    let scratch = Scratch::with_deck(BENT);
    let exit = scratch.on_deck("run", &[]).succeeds();
    let [work, stored] =
        ["external_work", "strain_energy"].map(|n| scratch.column("out/history.csv", n));
    let gaps = (1..work.len()).map(|row| {
        (
            row,
            (work[row] - stored[row]).abs() / work[row].max(stored[row]),
        )
    });
    let (row, gap) = gaps.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    let summary = scratch.json("out/summary.json");
    assert_relative_eq!(
        summary["energy_error"].as_f64().unwrap(),
        gap,
        max_relative = 1e-12
    );
    for text in [
        exit.stderr,
        summary["warnings"].to_string(),
        scratch.read("out/report.html"),
    ] {
        for part in [
            &format!("at step {row},"),
            &format!("{:.1}%", 100.0 * gap),
            "take more",
            "energy-balance",
        ] {
            assert!(text.contains(part), "no {part} in {text}");
        }
    }
    run_in_balance(BENT, &["analysis.steps=40"]);
}

#[test]
fn a_gap_before_a_checkpoint_is_still_reported_after_it() {
    let (scratch, deck) = (
        Scratch::new(),
        Deck::from_text(BENT).set("force.y", "[[0, 0], [0.5, 150], [1, 151]]"),
    );
    let mut whole = deck.start().unwrap();
    while whole.history().last("t") != Some(0.5) {
        whole.step().unwrap();
    }
    whole.write(scratch.path("out")).unwrap();
    whole.finish().unwrap();
    let mut resumed = deck.resume_in(scratch.path("out")).unwrap();
    resumed.finish().unwrap();
    assert!(matches!(whole.warnings(), [only] if only.kind == Some(WarningKind::EnergyBalance)));
    assert_eq!(resumed.warnings(), whole.warnings());
}

#[test]
fn a_body_at_rest_or_in_rigid_motion_has_no_gap() {
    let turned = [
        "displacement.x=x * (cos(t) - 1) - y * sin(t)",
        "displacement.y=x * sin(t) + y * (cos(t) - 1)",
    ];
    let deck = BENT
        .replace("force =", "# force =")
        .replace("steps = 2", "steps = 8");
    for settings in [
        &[][..],
        &["displacement.x=5 * t", "displacement.y=t * t"],
        &["displacement.x=5 * t", "analysis.method=relaxation"],
        &[
            "displacement.y=1e-3 * x * t",
            "displacement.x=-1e-3 * y * t",
            "material.kinematics=small",
        ],
        &turned,
        &[
            "analysis.method=dynamic",
            "material.density=1",
            "displacement.x=3 * t",
            "initial_velocity.x=3",
        ],
    ] {
        let scratch = Scratch::with_deck(&deck);
        scratch.on_deck("run", settings).succeeds();
        let error = scratch.json("out/summary.json")["energy_error"].as_f64();
        assert!(error.unwrap() < 1e-12, "{settings:?}: {error:?}");
    }
}
