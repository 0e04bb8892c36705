//! The quick cases of `validation/`, and the runner itself.

use std::{collections::BTreeMap, fs};

use crate::harness::{Exit, PLATE, Scratch, repository};

#[test]
fn the_quick_cases_pass() {
    let exit = Scratch::new().peristat(&["validate", &repository("validation"), "--threads", "1"]);
    let Exit { stdout, stderr, .. } = exit.succeeds();
    assert!(stdout.contains("checks pass"));
    assert!(!stderr.contains("marked as a known miss"), "{stderr}");
}

#[test]
fn a_result_that_is_not_as_expected_fails() {
    let expectations = r#"
        [[force]]
        where = "right"
        x = "500 * t"

        [[expect]]
        name = "half"
        history = "right.fx"
        at = 0.5

        [[expect]]
        what = "Half the load"
        source = "statics"
        formula = "2 * half"
        value = 500
        tolerance = 1e-9

        [[expect]]
        what = "Volume of the clamp"
        source = "a wrong guess"
        points = "volume / h^2"
        where = "left"
        take = "sum"
        at_least = 0.07
    "#;
    let scratch = Scratch::with_deck(&format!("{PLATE}{expectations}"));
    let table = scratch
        .peristat(&["validate", "deck.toml", "--markdown"])
        .ends(1, &["1 of 2"])
        .stdout;
    assert!(
        table.contains("| 500 | pass |") && table.contains("| ≥ 0.07 | 0.06 | FAIL |"),
        "{table}"
    );
    scratch.on_deck("run", &[]).succeeds();
}

/// Validates a plate under a load of 500, with one check of that load that passes, and one that ends with `keys`.
fn validate_load(keys: &str, flags: &[&str]) -> Exit {
    let entry = "[[expect]]\nsource = 'statics'\nhistory = 'right.fx'";
    let deck = format!(
        "{PLATE}\n[[force]]\nwhere = 'right'\nx = '500 * t'\n\
         {entry}\nwhat = 'Load'\nvalue = 500\ntolerance = 1e-6\n\
         {entry}\nwhat = 'Load again'\n{keys}"
    );
    Scratch::with_deck(&deck).peristat(&[&["validate", "deck.toml"], flags].concat())
}

#[test]
fn a_known_miss_is_counted_and_listed_but_does_not_fail() {
    let keys = "evidence = 'experiment'\nat_most = 400\nmiss = 'Too stiff.'\nat_worst = 510";
    let page = validate_load(keys, &["--markdown"]).succeeds().stdout;
    for part in [
        "1 of 2 checks pass. Known misses: 1.",
        "| experiment | 1 | 0 | 1 | 0 |",
        "| not stated | 1 | 1 | 0 | 0 |",
        "| Load again | ≤ 400 | 500 | Too stiff. |",
        "| Load again | ≤ 400 | 500 | known miss | experiment | statics |",
    ] {
        assert!(page.contains(part), "no {part:?} in:\n{page}");
    }
    let text = validate_load(keys, &[]).succeeds().stdout;
    assert!(text.contains("Too stiff."), "{text}");
    assert!(text.ends_with("1 of 2 checks pass. Known misses: 1.\n"));
}

#[test]
fn a_known_miss_fails_if_it_grows_changes_side_or_has_no_result() {
    for keys in [
        "at_most = 400\nat_worst = 450",
        "value = 600\ntolerance = 0.01\nat_worst = 700",
        "at_most = 400\nwhere = 't > 2'",
    ] {
        validate_load(&format!("{keys}\nmiss = 'Too stiff.'"), &[]).ends(1, &["1 of 2"]);
    }
}

#[test]
fn a_known_miss_that_passes_gets_a_warning() {
    let exit = validate_load("at_most = 600\nmiss = 'Too stiff.'", &[]);
    let exit = exit.ends(0, &["Load again", "remove its `miss`"]);
    assert!(exit.stdout.ends_with("2 of 2 checks pass.\n"));
}

#[test]
fn a_result_without_limits_is_counted_apart() {
    let text = validate_load("value = 400", &[]).succeeds().stdout;
    let totals = "1 of 1 checks pass. Results without limits, which are not checks: 1.\n";
    assert!(text.ends_with(totals), "{text}");
}

#[test]
fn a_mark_that_means_nothing_is_refused() {
    for (keys, message) in [
        ("value = 400\nmiss = 'Too stiff.'", "no limit"),
        ("at_most = 400\nmiss = ''", "gives no reason"),
        ("at_most = 400\nat_worst = 510", "only a known miss"),
        ("at_most = 400\nmiss = 'Why.'\nat_worst = 300", "would pass"),
        ("evidence = 'experimant'", "did you mean `experiment`"),
    ] {
        validate_load(keys, &[]).ends(2, &[message]);
    }
}

/// The entries of `validation/` that are shown, each with the name of its file.
fn shipped_checks() -> Vec<(String, toml::Value)> {
    let mut checks = Vec::new();
    for file in fs::read_dir(repository("validation")).unwrap() {
        let file = file.unwrap();
        let name = file.file_name().into_string().unwrap();
        if name.ends_with(".toml") {
            let deck: toml::Table = fs::read_to_string(file.path()).unwrap().parse().unwrap();
            let entries = deck["expect"].as_array().unwrap().iter();
            let shown = entries.filter(|entry| entry.get("what").is_some());
            checks.extend(shown.map(|entry| (name.clone(), entry.clone())));
        }
    }
    checks
}

#[test]
fn every_shipped_check_has_evidence_and_a_limit() {
    for (file, entry) in shipped_checks() {
        let has = |key: &str| entry.get(key).is_some();
        let limits = ["tolerance", "absolute", "at_least", "at_most"];
        let place = format!("{file}: {:?}", entry["what"].as_str().unwrap());
        assert!(has("evidence"), "{place} needs `evidence`");
        assert!(limits.into_iter().any(has), "{place} needs a limit");
        assert!(!has("miss") || has("at_worst"), "{place} needs `at_worst`");
    }
}

#[test]
fn the_page_and_the_readme_agree_with_the_files() {
    let page = fs::read_to_string(repository("docs/validation.md")).unwrap();
    let shows = |text: &str| {
        let cure = "peristat validate --all --markdown > docs/validation.md";
        assert!(page.contains(text), "no {text:?} on the page: run `{cure}`");
    };
    let checks = shipped_checks();
    let mut by_kind = BTreeMap::<&str, (usize, usize)>::new();
    for (file, entry) in &checks {
        let text = |key: &str| entry.get(key).and_then(toml::Value::as_str);
        let (all, missed) = by_kind.entry(text("evidence").unwrap()).or_default();
        *all += 1;
        if let Some(why) = text("miss") {
            *missed += 1;
            shows(&format!("/{file}) | {} |", text("what").unwrap()));
            shows(&format!("| {why} |"));
        }
    }
    for (&keyword, (all, missed)) in &by_kind {
        let name = match keyword {
            "self-consistency" => keyword.to_owned(),
            _ => keyword.replace('-', " "),
        };
        let passed = all - missed;
        shows(&format!("\n| {name} | {all} | {passed} | {missed} | 0 |"));
    }
    let missed: usize = by_kind.values().map(|counts| counts.1).sum();
    let totals = format!("{} of {} checks pass", checks.len() - missed, checks.len());
    shows(&format!("\n{totals}. Known misses: {missed}.\n"));
    let readme = fs::read_to_string(repository("README.md")).unwrap();
    assert!(readme.contains(&totals), "the README should say {totals:?}");
}
