//! The deck's `format`: which defaults a run gets, and how its user is told.

use peristat::run::{Deck, Status};

use crate::harness::{Exit, PLATE, STRIP, Scratch, plate_mesh};

fn unstated(deck: &str) -> String {
    assert!(deck.contains("format = 2\n"));
    deck.replace("format = 2\n", "")
}

fn pulled_plate() -> String {
    unstated(PLATE) + "[[force]]\nwhere = 'right'\nx = '500 * t'\n"
}

fn notices(exit: Exit) -> usize {
    exit.succeeds().stderr.matches("`format = 1`").count()
}

#[test]
fn a_deck_without_a_format_gets_the_newest_and_one_line_about_it() {
    let scratch = Scratch::with_deck(&pulled_plate());
    let quiet = ["run", "deck.toml", "-o", "out", "--quiet"];
    let exit = scratch.peristat(&quiet);
    assert_eq!(exit.stderr.lines().count(), 1, "{exit:?}");
    assert_eq!(notices(exit), 1);
    assert!(scratch.json("out/summary.json")["warnings"].is_null());
    assert!(scratch.read("out/report.html").contains("format = 2"));
    let history = scratch.read("out/history.csv");
    assert_eq!(notices(scratch.on_deck("run", &["format=2"])), 0);
    assert_eq!(scratch.read("out/history.csv"), history);
}

#[test]
fn every_command_gives_the_line_once() {
    let expectation = "[[expect]]\nwhat = 'a'\nsource = 'b'\nhistory = 't'\n";
    let scratch = Scratch::with_deck(&(pulled_plate() + expectation));
    scratch.write("data.csv", "u,f\n0,0\n1e-6,250\n2e-6,500\n");
    for command in [
        "check",
        "export",
        "compare",
        "validate",
        "converge --vary h=0.01,0.005",
        "fit --data data.csv --vary E=1e11..4e11 --set E=2e11 --set material.youngs_modulus=E",
    ] {
        let arguments: Vec<&str> = command.split(' ').chain(["deck.toml"]).collect();
        assert_eq!(notices(scratch.peristat(&arguments)), 1, "{command}");
    }
}

#[test]
fn the_line_comes_only_where_the_formats_differ() {
    let scratch = Scratch::with_deck(&pulled_plate());
    let stated = "domain.surface_correction=energy";
    let by_stretch = "material.damage={ law = 'brittle', critical_stretch = 0.01 }";
    let by_energy = "material.damage={ law = 'brittle', fracture_energy = 100 }";
    let second = "material.2={ youngs_modulus = 1e9, kinematics = 'small', where = 'x > 0.1' }";
    let plastic = "material.1={ model = 'drucker-prager', youngs_modulus = 1e9, \
                   poisson_ratio = 0.2, cohesion = 1e6, friction = 0 }";
    for (settings, expected) in [
        (&["format=1"][..], 0),
        (&[stated], 0),
        (&[plastic], 0),
        (&[stated, by_stretch], 0),
        (&[stated, second], 0),
        (&[stated, by_energy], 1),
        (&[stated, by_stretch, second], 1),
    ] {
        let exit = scratch.on_deck("check", settings);
        assert_eq!(notices(exit), expected, "{settings:?}");
    }
    let meshed = Scratch::with_deck("domain.file = 'plate.msh'\nmaterial.youngs_modulus = 1");
    meshed.write("plate.msh", plate_mesh(1.0));
    assert_eq!(notices(meshed.on_deck("check", &[stated])), 1);
    let equation = "domain = { box = [[0], [1]], spacing = 0.1 }\n\
                    equation = { kind = 'poisson', exact = 'x' }";
    assert_eq!(notices(Scratch::with_deck(equation).on_deck("run", &[])), 0);
}

#[test]
fn a_run_goes_on_in_the_format_that_it_began_in() {
    let deck = Deck::from_text(&unstated(STRIP));
    let (old, new) = (deck.set("format", 1), deck.set("format", 2));
    let scratch = Scratch::new();
    let [whole, broken] = ["whole", "broken"].map(|name| scratch.path(name));
    let mut job = old.start().unwrap();
    job.finish().unwrap();
    job.write(whole).unwrap();

    for deck in [&old, &deck] {
        let mut job = deck.resume_in(&broken).unwrap();
        (0..4).for_each(|_| assert!(job.step().unwrap()));
        job.write(&broken).unwrap();
    }
    let refusal = new.resume_in(&broken).unwrap_err().to_string();
    assert!(refusal.contains("begun in format 1"), "{refusal}");
    let mut job = deck.resume_in(&broken).unwrap();
    job.finish().unwrap();
    assert_eq!(job.summary().status(), Status::Completed);
    assert_eq!(
        scratch.read("broken/history.csv"),
        scratch.read("whole/history.csv")
    );
}

#[test]
fn a_file_of_expectations_can_choose_the_format_of_its_deck() {
    let scratch = Scratch::with_deck(&pulled_plate());
    for choice in ["set = ['format=1']", "format = 1"] {
        let expectation = "[[expect]]\nwhat = 'a'\nsource = 'b'\nhistory = 't'";
        let text = format!("deck = 'deck.toml'\n{choice}\n{expectation}");
        scratch.write("case.toml", text);
        assert_eq!(notices(scratch.peristat(&["validate", "case.toml"])), 0);
    }
}
