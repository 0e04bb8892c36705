//! The commands and the files that they leave.

use approx::assert_relative_eq;

use crate::harness::{PLATE, STRIP, Scratch, repository};

#[test]
fn every_problem_is_built_in() {
    let scratch = Scratch::new();
    let list = scratch.peristat(&["example"]).succeeds().stdout;
    for entry in std::fs::read_dir(repository("problems")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(list.contains(name), "{name}");
        let printed = scratch.peristat(&["example", name]).succeeds().stdout;
        let text = std::fs::read_to_string(&path).unwrap();
        assert_eq!(printed.trim_end(), text.trim_end());
    }
    let misspelt = scratch.peristat(&["example", "three-point-bent"]);
    misspelt.ends(2, &["did you mean `three-point-bend`"]);
}

fn frames(scratch: &Scratch) -> usize {
    let entries = std::fs::read_dir(scratch.path("out")).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|e| e == "vtu"))
        .count()
}

#[test]
fn a_run_leaves_its_results_and_replaces_only_its_own() {
    let scratch = Scratch::with_deck(STRIP);
    let exit = scratch
        .on_deck("run", &["output.frames=5"])
        .ends(0, &["100%"]);
    assert!(exit.stdout.contains("Notched strip: completed") && exit.stdout.contains("peak"));
    let history = scratch.read("out/history.csv");
    assert!(history.starts_with(
        "step,t,method,iterations,residual,strain_energy,kinetic_energy,external_work,\
         dissipated_energy,broken_bonds,top.ux,top.uy,top.fx,top.fy,\
         bottom.ux,bottom.uy,bottom.fx,bottom.fy,released_energy,crack_area\n0,0"
    ));
    let points = scratch.read("out/points.csv");
    assert!(points.starts_with("x,y,volume,ux,uy,damage,sxx,syy,sxy,opening\n"));
    let summary = scratch.json("out/summary.json");
    assert_eq!(
        (&summary["status"], &summary["points"]),
        (&"completed".into(), &600.into())
    );
    assert_eq!(
        summary["broken_bonds"].as_f64(),
        Some(scratch.last("broken_bonds"))
    );
    assert_eq!(frames(&scratch), 5);
    assert!(scratch.read("out/curve.svg").contains("top.fy"));
    assert!(scratch.read("out/report.html").contains("frames = 5"));
    assert!(scratch.path("out/field.png").exists());

    scratch.write("out/notes.txt", "mine");
    let arguments = ["run", "deck.toml", "-o", "out", "--quiet", "--threads", "2"];
    let exit = scratch.peristat(&[&arguments[..], &["--set", "output.frames=0"]].concat());
    assert_eq!(exit.succeeds().stderr, "");
    assert_eq!(
        (frames(&scratch), scratch.read("out/notes.txt").as_str()),
        (0, "mine")
    );
    assert!(!scratch.path("out/results.pvd").exists());
    assert_eq!(scratch.read("out/history.csv"), history);
}

#[test]
fn the_curve_follows_a_load_on_a_region_without_a_name() {
    let scratch = Scratch::with_deck(&format!(
        "{PLATE}[[force]]\nwhere = 'x > 0.19'\ny = '-70 * t'"
    ));
    let exit = scratch.peristat(&["run", "deck.toml"]).succeeds();
    assert!(
        exit.stdout.contains("force along -y = 70 "),
        "{}",
        exit.stdout
    );
    assert!(scratch.path("results/deck/curve.svg").exists());
}

#[test]
fn a_deck_saved_on_windows_in_capitals_gives_the_same_history() {
    let scratch = Scratch::with_deck(STRIP);
    scratch.on_deck("run", &[]).succeeds();
    let clean = scratch.column("out/history.csv", "top.fy");
    let shouted = STRIP
        .to_uppercase()
        .replace("2E-3", "2.0D-3")
        .replace('\n', "\r\n");
    let units = "\u{feff}".encode_utf16().chain(shouted.encode_utf16());
    scratch.write(
        "deck.toml",
        units.flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    scratch.on_deck("run", &[]).succeeds();
    assert_eq!(scratch.column("out/history.csv", "TOP.fy"), clean);
}

#[test]
fn check_draws_the_model_and_warns_of_what_would_spoil_it() {
    let scratch = Scratch::with_deck(STRIP);
    let exit = scratch.on_deck("check", &[]).succeeds();
    assert!(
        exit.stdout.contains("600") && exit.stderr.is_empty(),
        "{exit:?}"
    );
    assert!(scratch.path("out/setup.png").exists() && !scratch.path("out/history.csv").exists());
    for (setting, warning) in [
        ("displacement.2.y=1e-5", "no load depends on t"),
        ("sets.top=y > 0.058", "thinner than the horizon"),
        ("crack.to=[-1, 0.03]", "cuts no bond"),
        ("analysis.ramp_iterations=10", "ignores `ramp_iterations`"),
        ("initial_velocity.x=1", "ignores `initial_velocity`"),
        ("material.poisson_ratio=0.2", "lps"),
        ("h=2.3e-3", "not a whole number"),
        (
            "material.damage.fracture_energy=90",
            "nothing uses the parameter `toughness`",
        ),
    ] {
        scratch
            .on_deck("check", &[setting])
            .ends(0, &["warning", warning]);
    }
}

#[test]
fn compare_measures_each_method_against_the_last() {
    let scratch = Scratch::with_deck(&format!("{PLATE}[[force]]\nwhere = 'right'\nx = '500 * t'"));
    scratch.on_deck("compare", &[]).succeeds();
    let column = |name| scratch.column("out/comparison.csv", name);
    assert_eq!(
        scratch.cells("out/comparison.csv", "method"),
        ["adaptive", "relaxation"]
    );
    assert_eq!(
        column("speedup"),
        [column("seconds")[1] / column("seconds")[0], 1.0]
    );
    assert_relative_eq!(column("peak_force")[0], 500.0, max_relative = 1e-12);
    let difference = column("displacement_difference");
    assert!(difference[0] > 0.0 && difference[0] < 1e-3 && difference[1] == 0.0);
    let work = &scratch.json("out/relaxation/summary.json")["work"];
    assert_eq!(
        work["force_evaluations"].as_f64(),
        Some(column("force_evaluations")[1])
    );
    assert!(scratch.read("out/comparison.svg").contains("relaxation"));
    let misspelt = ["compare", "deck.toml", "--methods", "adaptive,../relaxtion"];
    scratch
        .peristat(&misspelt)
        .ends(2, &["did you mean `relaxation`"]);
    assert!(!scratch.path("results/deck/adaptive").exists());
}

#[test]
fn the_exported_system_is_solved_by_the_programs_own_answer() {
    let scratch = Scratch::with_deck(&format!("{PLATE}[[force]]\nwhere = 'right'\ny = '500 * t'"));
    let settings = [
        "analysis.end=2",
        "analysis.tolerance=1e-11",
        "displacement.x=1e-6 * t",
    ];
    scratch.on_deck("run", &settings).succeeds();
    scratch.on_deck("export", &settings).succeeds();
    let read = |file| sprs::io::read_matrix_market::<f64, usize, _>(scratch.path(file)).unwrap();
    let [ux, uy] = ["ux", "uy"].map(|name| scratch.column("out/points.csv", name));
    let u: Vec<f64> = ux.iter().zip(&uy).flat_map(|(&x, &y)| [x, y]).collect();
    let load = scratch.read("out/load.mtx");
    let mut residual: Vec<f64> = load.lines().skip(2).map(|f| f.parse().unwrap()).collect();
    assert_relative_eq!(residual.iter().sum::<f64>(), 1000.0, max_relative = 1e-12);
    for (k, (row, column)) in &read("out/stiffness.mtx") {
        residual[row] -= k * u[column];
    }
    let prescribed = read("out/prescribed.mtx");
    assert_eq!(prescribed.nnz(), 60);
    for (&value, (row, _)) in &prescribed {
        assert_relative_eq!(value, u[row], max_relative = 1e-12);
        residual[row] = 0.0;
    }
    assert!(residual.iter().all(|r| r.abs() < 1e-6));
}

#[test]
fn a_force_beyond_the_limit_keeps_the_steps_before_it() {
    let pulled = "[[displacement]]\nwhere = \"top\"\nx = 0\ny = \"4e-5 * t\"";
    let scratch =
        Scratch::with_deck(&STRIP.replace(pulled, "[[force]]\nwhere = 'top'\ny = '2000 * t'"));
    let exit = scratch.on_deck("run", &[]).ends(1, &["arc-length"]);
    assert!(exit.stdout.contains("FAILED"));
    assert_eq!(scratch.json("out/summary.json")["status"], "failed");
    let residuals = scratch.column("out/history.csv", "residual");
    assert!(residuals.len() > 3 && residuals.iter().all(|&r| r <= 1e-6));
    assert!(scratch.last("t") < 1.0 && scratch.path("out/points.csv").exists());
}

#[test]
fn editors_get_a_schema() {
    let text = Scratch::new().peristat(&["schema"]).succeeds().stdout;
    let schema: serde_json::Value = serde_json::from_str(&text).unwrap();
    let plane = &schema["else"]["properties"]["domain"]["properties"]["plane"];
    assert_eq!(plane["enum"], serde_json::json!(["stress", "strain"]));
    for section in ["material", "interface"] {
        let entry = &schema["else"]["properties"][section]["anyOf"][0]["items"];
        let strength = &entry["properties"]["damage"]["properties"]["strength"];
        assert_eq!(strength["type"], serde_json::json!(["number", "string"]));
    }
}

#[test]
fn completions_name_the_commands() {
    let script = Scratch::new()
        .peristat(&["completions", "bash"])
        .succeeds()
        .stdout;
    assert!(script.contains("compare") && script.contains("--resume"));
}
