//! The program under `mpirun`, against itself in one process.

#[expect(dead_code, reason = "the suite uses the rest")]
#[path = "suite/harness.rs"]
mod harness;

use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::{fs, thread::sleep, time::Duration};

use harness::{Exit, PLATE, STRIP, Scratch, plate_mesh, repository};

/// Ranks spin as they wait, so two jobs at once would starve each other.
static MACHINE: Mutex<()> = Mutex::new(());

fn launch(scratch: &Scratch, ranks: usize, more: &[&str]) -> Command {
    let mut command = Command::new("mpirun");
    command
        .current_dir(scratch.path(""))
        .args(["-n", &ranks.to_string(), "--timeout", "100"]);
    command
        .args([
            env!("CARGO_BIN_EXE_peristat"),
            "run",
            "deck.toml",
            "-o",
            "out",
        ])
        .args(more);
    command.envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,vader"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ]);
    command
}

fn run(scratch: &Scratch, ranks: usize, settings: &[&str], flags: &[&str]) -> Exit {
    let _turn = MACHINE.lock();
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    let arguments: Vec<&str> = settings.chain(flags.iter().copied()).collect();
    launch(scratch, ranks, &arguments).output().unwrap().into()
}

fn gap(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let squares = found
        .iter()
        .zip(expected)
        .map(|(a, b)| ((a - b).powi(2), b * b));
    let (error, size) = squares.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
    (error / size).sqrt()
}

/// Checks each number of `ranks` against one process, on a body that stays elastic.
fn agrees(scratch: &Scratch, ranks: &[usize], settings: &[&str]) {
    let results = || {
        let summary = scratch.json("out/summary.json");
        let fields =
            ["x", "y", "ux", "uy", "sxx"].map(|name| scratch.column("out/points.csv", name));
        (fields, scratch.last("strain_energy"), summary)
    };
    let settings = [&["analysis.tolerance=1e-8"], settings].concat();
    scratch
        .on_deck("run", &[&["solver.linear=cg"], &settings[..]].concat())
        .succeeds();
    let (fields, energy, summary) = results();
    for &ranks in ranks {
        run(scratch, ranks, &settings, &[]).succeeds();
        let (found, found_energy, found_summary) = results();
        let what = format!("{settings:?} on {ranks} ranks");
        for (found, expected) in found.iter().zip(&fields) {
            assert!(gap(found, expected) < 1e-6, "{what}");
        }
        assert!(gap(&[found_energy], &[energy]) < 1e-6, "{what}");
        for name in ["points", "bonds", "unknowns"] {
            assert_eq!(found_summary[name], summary[name], "{what}");
        }
        let [many, one] = [&found_summary, &summary]
            .map(|summary| summary["work"]["linear_iterations"].as_f64().unwrap());
        assert!(
            many <= 1.3 * one,
            "{what}: {many} iterations, and {one} alone"
        );
    }
}

#[test]
fn a_cantilever_bends_alike_on_one_to_four_ranks() {
    let scratch =
        Scratch::with_deck(&fs::read_to_string(repository("problems/cantilever-3d.toml")).unwrap());
    agrees(&scratch, &[1, 2, 3, 4], &[]);
    let index = scratch.read("out/frame-00000.pvtu");
    assert!(scratch.read("out/results.pvd").contains("frame-00000.pvtu"));
    for piece in (0..4).map(|rank| format!("frame-00000-{rank:04}.vtu")) {
        assert!(index.contains(&piece) && scratch.path("out").join(piece).exists());
    }
}

const SHEAR: &str = "[[traction]]\nwhere = \"x > 0.19\"\nnormal = [1, 0]\ny = \"1e7 * t\"\n";

#[test]
fn a_plate_that_is_large_enough_for_gamg_bends_alike() {
    agrees(
        &Scratch::with_deck(&format!("{PLATE}{SHEAR}")),
        &[3],
        &["h=6.25e-4"],
    );
}

#[test]
fn every_model_agrees() {
    let scratch = Scratch::with_deck(&format!("{PLATE}{SHEAR}"));
    let nu = "material.poisson_ratio=0.3";
    let models: [&[&str]; 5] = [
        &["material.model=rnp", "material.fracture_energy=1e5"],
        &["material.model=lps", nu],
        &[
            "material.model=correspondence",
            nu,
            "material.stabilization=bond-associated",
        ],
        &[
            "material.model=correspondence",
            nu,
            "material.boundary_weights=true",
        ],
        &[
            "material.model=drucker-prager",
            nu,
            "material.cohesion=4e7",
            "material.friction=0.2",
        ],
    ];
    for model in models {
        agrees(
            &scratch,
            &[3],
            &[&["h=0.005", "analysis.steps=2"], model].concat(),
        );
    }
}

#[test]
fn a_free_graded_mesh_agrees() {
    let scratch = Scratch::with_deck(
        r#"
        format = 2
        domain = { file = "plate.msh" }
        material = { youngs_modulus = 1e5 }
        traction = [{ where = "left", x = -1 }, { where = "right", x = 1 }]
        "#,
    );
    scratch.write("plate.msh", plate_mesh(4.0));
    agrees(&scratch, &[4], &[]);
}

fn peak(scratch: &Scratch) -> f64 {
    scratch
        .column("out/history.csv", "top.fy")
        .into_iter()
        .fold(0.0, f64::max)
}

#[test]
fn every_analysis_finds_the_peak_of_one_process() {
    let scratch = Scratch::with_deck(STRIP);
    let analyses: [(usize, &[&str]); 5] = [
        (4, &["toughness=20"]),
        (3, &["analysis.method=implicit"]),
        (2, &["analysis.method=relaxation"]),
        (2, &["analysis.method=arc-length"]),
        (
            3,
            &[
                "analysis.method=dynamic",
                "analysis.end=5e-4",
                "displacement.2.y=0.08 * t",
            ],
        ),
    ];
    for (ranks, settings) in analyses {
        scratch.on_deck("run", settings).succeeds();
        let alone = peak(&scratch);
        run(&scratch, ranks, settings, &["--threads", "2"]).succeeds();
        assert!(gap(&[peak(&scratch)], &[alone]) < 0.02, "{settings:?}");
        assert!(scratch.last("dissipated_energy") > 0.0);
    }
}

/// Starts the run afresh, and kills one of its ranks once it has written a checkpoint.
fn kill_a_rank(scratch: &Scratch, ranks: usize) {
    fs::remove_dir_all(scratch.path("out")).unwrap();
    let _turn = MACHINE.lock();
    let mut job = launch(scratch, ranks, &[])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while !scratch.path("out/checkpoint.bin").exists() && job.try_wait().unwrap().is_none() {
        sleep(Duration::from_millis(2));
    }
    let newest_rank = ["-KILL", "-n", "-P", &job.id().to_string()];
    let killed = Command::new("pkill").args(newest_rank).status().unwrap();
    assert!(killed.success() && !job.wait().unwrap().success());
}

/// The strip to just beyond its peak. Later its symmetric crack is unstable, and rounding decides when it tips.
fn strip_to_its_peak() -> Scratch {
    Scratch::with_deck(&STRIP.replace("steps = 20", "steps = 900\nend = 0.3"))
}

#[test]
fn a_killed_rank_ends_all_and_other_ranks_resume() {
    let scratch = strip_to_its_peak();
    scratch.on_deck("run", &[]).succeeds();
    let results = || [peak(&scratch), scratch.last("dissipated_energy")];
    let alone = results();
    kill_a_rank(&scratch, 3);
    run(&scratch, 2, &[], &["--resume"]).ends(0, &["resuming at"]);
    for (found, expected) in results().into_iter().zip(alone) {
        approx::assert_relative_eq!(found, expected, max_relative = 1e-4);
    }
    let steps = scratch.column("out/history.csv", "step");
    assert!(steps.iter().zip(0..).all(|(&step, n)| step == f64::from(n)));
}

#[test]
fn as_many_ranks_as_before_resume_to_the_last_digit() {
    let scratch = strip_to_its_peak();
    run(&scratch, 2, &[], &[]).succeeds();
    let results = || ["out/history.csv", "out/points.csv"].map(|name| scratch.read(name));
    let unbroken = results();
    kill_a_rank(&scratch, 2);
    run(&scratch, 2, &[], &["--resume"]).ends(0, &["resuming at"]);
    assert!(results() == unbroken);
}

#[test]
fn ranks_write_the_exodus_file_of_one_process() {
    let (scratch, settings) = (
        Scratch::with_deck(STRIP),
        ["output.exodus=true", "analysis.end=0.02"],
    );
    let read = |name: &str| {
        let file = netcdf_reader::NcFile::open(scratch.path("out/results.e")).unwrap();
        Vec::from_iter(file.read_variable_as_f64(name).unwrap())
    };
    // The second nodal variable is the displacement along y.
    let names = ["coordx", "coordy", "time_whole", "vals_nod_var2"];
    scratch.on_deck("run", &settings).succeeds();
    let expected = names.map(read);
    run(&scratch, 3, &settings, &[]).succeeds();
    for (name, expected) in names.iter().zip(expected) {
        assert!(gap(&read(name), &expected) < 1e-3, "{name}");
    }
}

#[test]
fn bad_input_is_reported_once() {
    let scratch = Scratch::with_deck(STRIP);
    let mistakes = [
        ("material.youngs_modulus=-1", "must be positive"),
        // These two are met by some of the ranks alone.
        ("displacement.2.x=t * sqrt(x - 0.01)", "gives NaN"),
        ("material.where=y > 0.004", "has no material"),
    ];
    for (setting, cause) in mistakes {
        let exit = run(&scratch, 3, &[setting], &[]).ends(2, &[cause]);
        assert_eq!(exit.stderr.matches(cause).count(), 1, "{}", exit.stderr);
    }
    let equation =
        Scratch::with_deck(&fs::read_to_string(repository("problems/navier-rk.toml")).unwrap());
    run(&equation, 2, &[], &[]).ends(2, &["one process"]);
    let gas = Scratch::with_case("gas-pocket");
    run(&gas, 2, &[], &[]).ends(2, &["a gas is solved in one process"]);
}

/// A loaded roller with friction bends the plate against a grip that is free to turn.
#[test]
fn rigid_parts_agree_and_what_needs_one_process_is_refused() {
    let rig = "[[rigid]]\nname = 'roller'\nshape = 'sphere'\ncentre = [0.1, 1.1]\nradius = 1\nfriction = 0.3\n\
               y = 'free'\nforce = { y = '-5e4 * t' }\n\
               [[rigid]]\nname = 'grip'\nholds = 'right'\nrotation = 'free'\n[analysis]\nsteps = 3\ntolerance = 1e-9\n";
    let scratch = Scratch::with_deck(&format!("{PLATE}{rig}"));
    let results =
        || ["roller.uy", "roller.fx", "grip.rz", "grip.fy"].map(|name| scratch.last(name));
    scratch.on_deck("run", &["h=2.5e-3"]).succeeds();
    let alone = results();
    for ranks in [2, 3] {
        run(&scratch, ranks, &["h=2.5e-3", "output.deformed=100"], &[]).succeeds();
        for (found, expected) in results().into_iter().zip(alone) {
            // The normal of a contact lags by up to 1e-3 spacings over the radius, in either run.
            assert!(
                gap(&[found], &[expected]) < 2e-4,
                "{found} and {expected} on {ranks}"
            );
        }
    }
    run(&scratch, 2, &["domain.coarsen=4"], &[]).ends(2, &["graded lattice needs one process"]);
    run(&scratch, 2, &["contact.friction=0"], &[])
        .ends(2, &["contact between points needs one process"]);
}

/// Rounding decides where a quench cracks, so that case ends before it does.
#[test]
fn heat_pressure_corrosion_and_hardening_agree() {
    let cases: [(&str, &[&str], &[&str]); 4] = [
        (
            "quenched-strip",
            &[
                "convection.ambient=-40",
                "temperature.where=x > 6.1",
                "temperature.value=10",
            ],
            &[
                "mean_temperature",
                "min_temperature",
                "strain_energy",
                "external_work",
            ],
        ),
        (
            "pressed-crack",
            &["analysis.end=0.9"],
            &["crack_area", "top.fy"],
        ),
        (
            "corroding-bar",
            &[
                "analysis.end=20",
                "analysis.steps=5",
                "concentration.where=abs(y) > 5.5 || x > 0",
            ],
            &["mass_loss", "dissolved_volume", "right.ux"],
        ),
        (
            "notched-steel-plate",
            &["analysis.end=0.1", "analysis.steps=5"],
            &["top.fy", "dissipated_energy"],
        ),
    ];
    for (case, settings, columns) in cases {
        let scratch = Scratch::with_case(case);
        let results = || Vec::from_iter(columns.iter().map(|name| scratch.last(name)));
        scratch.on_deck("run", settings).succeeds();
        let alone = results();
        run(&scratch, 4, settings, &[]).succeeds();
        for (found, expected) in results().into_iter().zip(alone) {
            assert!(
                gap(&[found], &[expected]) < 2e-3,
                "{case}: {found}, and {expected} alone"
            );
        }
    }
}

#[test]
fn other_ranks_resume_a_quench() {
    let scratch = Scratch::with_case("quenched-strip");
    let deck = scratch
        .read("deck.toml")
        .replace("steps = 10", "steps = 600");
    scratch.write("deck.toml", deck.replace("ambient = -500", "ambient = -40"));
    scratch.on_deck("run", &[]).succeeds();
    let temperatures = || scratch.column("out/points.csv", "temperature");
    let alone = temperatures();
    kill_a_rank(&scratch, 3);
    run(&scratch, 2, &[], &["--resume"]).ends(0, &["resuming at"]);
    assert!(gap(&temperatures(), &alone) < 1e-6);
}
