//! Warnings of one kind are told together, and a deck can acknowledge them.

use peristat::{WarningKind, run::Deck};
use serde_json::json;

use crate::harness::{STRIP, Scratch, repository};

/// The strip with both clamps one cell thick.
fn thin_clamps() -> String {
    STRIP
        .replace("y > 0.054", "y > 0.058")
        .replace("y < 0.006", "y < 0.002")
}

fn places(deck: &Deck) -> Vec<String> {
    let job = deck.start().unwrap();
    job.warnings().iter().map(|w| w.place.clone()).collect()
}

#[test]
fn thousands_of_one_kind_make_one_message_everywhere() {
    let cracks = "[[crack]]\nfrom = [1, 0]\nto = [1, 1]\n".repeat(1900);
    let scratch = Scratch::with_deck(&(STRIP.to_owned() + &cracks));
    let exit = scratch.on_deck("run", &["analysis.damping=1"]).succeeds();
    let summary = scratch.json("out/summary.json");
    assert_eq!(
        summary["warning_counts"],
        json!({ "crack-cuts-nothing": 1900, "ignored-setting": 1 })
    );
    assert_eq!(summary["warnings"].as_array().unwrap().len(), 2);
    let report = scratch.read("out/report.html");
    assert_eq!(report.matches("class=\"warning\"").count(), 2);
    for text in [exit.stderr, summary["warnings"].to_string(), report] {
        assert_eq!(text.matches("cuts no bond").count(), 5);
        for part in [
            "crack-cuts-nothing",
            "and 1895 more of this kind, the last at crack.1901",
        ] {
            assert!(text.contains(part), "{part}");
        }
    }
}

#[test]
fn an_entry_acknowledges_its_own_warning_and_the_deck_all() {
    let deck = Deck::from_text(&thin_clamps());
    let both = ["displacement.1.where", "displacement.2.where"];
    assert_eq!(places(&deck), both);
    assert_eq!(
        deck.start().unwrap().warnings()[0].kind,
        Some(WarningKind::ThinClamp)
    );
    assert_eq!(
        places(&deck.set("displacement.2.acknowledge", "['thin-clamp']")),
        both[..1]
    );
    assert_eq!(
        places(&deck.set("displacement.2.acknowledge", "empty-set")),
        both
    );
    assert_eq!(places(&deck.set("domain.acknowledge", "thin-clamp")), both);
    assert!(places(&deck.set("acknowledge", WarningKind::ThinClamp.name())).is_empty());

    let scratch = Scratch::with_deck(&format!("acknowledge = ['thin-clamp']\n{}", thin_clamps()));
    let exit = scratch.on_deck("run", &[]).succeeds();
    let summary = scratch.json("out/summary.json");
    assert!(!exit.stderr.contains("warning") && summary["warnings"].is_null());
    assert_eq!(summary["acknowledged"], json!({ "thin-clamp": 2 }));
}

#[test]
fn inner_tables_meshes_and_equations_take_acknowledgements() {
    let scratch = Scratch::new();
    scratch.write("points.csv", "x,y,volume\n0,0,9\n1,0,9\n0,1,9\n1,1,9\n");
    let cloud = Deck::from_text("material.youngs_modulus = 1\ndisplacement.x = 't'");
    let heat = Deck::read(repository("problems/cooling-plate.toml")).unwrap();
    for (deck, table, name) in [
        (
            Deck::from_text(STRIP).set("material.damage.strength", 3e8),
            "material.damage",
            "lowered-strength",
        ),
        (
            cloud.set("domain.file", format!("{:?}", scratch.path("points.csv"))),
            "domain",
            "point-volumes",
        ),
        (heat.set("domain.thickness", 2), "domain", "ignored-setting"),
    ] {
        let count = |deck: &Deck| {
            let job = deck.start().unwrap();
            job.warnings()
                .iter()
                .filter(|w| w.kind.unwrap().name() == name)
                .count()
        };
        let acknowledged = deck.set(&format!("{table}.acknowledge"), name);
        assert_eq!([count(&deck), count(&acknowledged)], [1, 0], "{name}");
    }
}

#[test]
fn an_unknown_name_is_refused_with_the_nearest() {
    let scratch = Scratch::with_deck(STRIP);
    scratch
        .on_deck("check", &["displacement.2.acknowledge=['thin-clam']"])
        .ends(
            2,
            &["displacement.2.acknowledge.1", "did you mean `thin-clamp`?"],
        );
    scratch
        .on_deck("check", &["crack.acknowlege=thin-clamp"])
        .ends(2, &["did you mean `acknowledge`?"]);
}

#[test]
fn a_warning_may_be_acknowledged_before_resuming() {
    let (scratch, deck) = (Scratch::new(), Deck::from_text(&thin_clamps()));
    let mut job = deck.start().unwrap();
    job.step().unwrap();
    job.write(scratch.path("out")).unwrap();
    let deck = deck.set("displacement.2.acknowledge", "['thin-clamp']");
    let resumed = deck.resume_in(scratch.path("out")).unwrap();
    assert_eq!((resumed.history().len(), resumed.warnings().len()), (1, 1));
}

/// Both grips turn by `angle * t`, linearised, which strains nothing. The far one also breaks the strip.
#[test]
fn a_cracked_body_that_turns_by_a_radian_under_small_kinematics_is_warned_of() {
    let strip = r#"
        format = 2
        parameters = { angle = 1.9, limit = 1e-3 }
        domain = { box = [[0, 0], [16, 6]], spacing = 1 }
        displacement = { where = "x < 3 || x > 13", x = "t * (0.2 * (x > 8) - angle * y)", y = "t * angle * x" }
        analysis = { steps = 10 }
        [material]
        youngs_modulus = 1
        kinematics = "small"
        damage = { law = "brittle", critical_stretch = "limit", where = "6 < x < 10" }
    "#;
    let (scratch, deck) = (Scratch::new(), Deck::from_text(strip));
    let mut job = deck.start().unwrap();
    while job.history().last("t") < Some(0.75) {
        job.step().unwrap();
    }
    job.write(scratch.path("out")).unwrap();
    let mut resumed = deck.resume_in(scratch.path("out")).unwrap();
    resumed.finish().unwrap();
    let [warning] = resumed.warnings() else {
        panic!("{:?}", resumed.warnings());
    };
    assert_eq!(warning.kind, Some(WarningKind::LargeRotation));
    assert!(warning.to_string().contains("t = 6.0000e-1"), "{warning}");

    for setting in ["angle=0.9", "limit=1"] {
        let exit = Scratch::with_deck(strip)
            .on_deck("run", &[setting])
            .succeeds();
        assert!(!exit.stderr.contains("warning"), "{}", exit.stderr);
    }
}
