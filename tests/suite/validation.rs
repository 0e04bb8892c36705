//! The quick cases of `validation/`, and the runner itself.

use crate::harness::{PLATE, Scratch, repository};

#[test]
fn the_quick_cases_pass() {
    let exit = Scratch::new().peristat(&["validate", &repository("validation"), "--threads", "1"]);
    assert!(exit.succeeds().stdout.contains("checks pass"));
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
