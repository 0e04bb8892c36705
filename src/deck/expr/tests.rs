use approx::assert_relative_eq;
use proptest::prelude::*;

use super::*;

fn compile(text: &str) -> crate::Result<Expr> {
    Scope::default().compile(text, "here", &[])
}

fn scope(definitions: &[(&str, &str)]) -> Scope {
    let mut scope = Scope::default();
    for (name, text) in definitions {
        scope.define(Kind::Parameter, name, text, name).unwrap();
    }
    scope
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, value) in [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2^-1 * 4", 2.0),
        ("1/8", 0.125),
        ("1 - 2 - 3", -4.0),
        ("0 < 0.5 < 1", 1.0),
        ("0 < 2 < 1.5", 0.0),
        ("(0 < 2) < 1.5", 1.0),
        ("3 > 2 > 1", 1.0),
        ("not 1 > 2 AND 1 || 0", 1.0),
        ("!0 && !1", 0.0),
        ("1.5D-3 * 1e3 + .5", 2.0),
        ("Max(1, 5, 2) + if(0, 1/0, floor(PI))", 8.0),
    ] {
        assert_eq!(compile(text).unwrap().as_constant(), Some(value), "{text}");
    }
}

#[test]
fn nan_shows_through_a_condition_unless_guarded() {
    let at = |text| compile(text).unwrap().at([-1.0, 0.0, 0.0], 0.0);
    assert!(at("sqrt(x) < 1").is_nan());
    assert!(at("max(ln(x), 0)").is_nan());
    assert_eq!(at("x > 0 && sqrt(x) < 1"), 0.0);
    assert_eq!(at("if(x > 0, sqrt(x), 7)"), 7.0);
}

#[test]
fn derivatives_match_central_differences() {
    let unary = "sin cos tan asin acos atan sinh cosh tanh exp ln log10 sqrt abs erf erfc floor";
    let calls = unary.split(' ').map(|f| format!("{f}(x * y / 2)"));
    let others = "x^y;(-x)^3;y^x / (1 + x);atan2(x, y * x^2);min(x^2, y) - max(x, 0);if(x < y, -x^2, y);x * noise(2)";
    for text in calls.chain(others.split(';').map(str::to_owned)) {
        let mut f = compile(&text).unwrap();
        for _ in 0..2 {
            let at = |x: f64| f.at([x, 0.9, 0.0], 0.0);
            let difference = (at(0.7 + 1e-6) - at(0.7 - 1e-6)) / 2e-6;
            f = f.derivative(0);
            assert_relative_eq!(f.at([0.7, 0.9, 0.0], 0.0), difference, epsilon = 1e-7);
        }
    }
    let cubic = compile("x^3 + t").unwrap().derivative(0).derivative(0);
    assert_eq!(cubic.at([0.0; 3], 0.0), 0.0);
    assert!(cubic.mentions_position() && !cubic.mentions_time());
}

#[test]
fn definitions_come_in_any_order_and_may_use_further_variables() {
    let scope = scope(&[("rate", "k * A"), ("k", "2 * k0"), ("k0", "3")]);
    let rate = scope.compile("rate + t", "", &["A"]).unwrap();
    assert_eq!(rate.eval(&[0.0, 0.0, 0.0, 1.0, 5.0]), 31.0);
    assert_eq!(rate.derivative(4).as_constant(), Some(6.0));
}

#[test]
fn errors_give_the_place_and_position() {
    let scope = scope(&[("a", "b + 1"), ("b", "a"), ("width", "2 *")]);
    for (text, part) in [
        ("a", "a: the definitions form a cycle: a -> b -> a"),
        (
            "width",
            "width: the expression ends too early at character 4",
        ),
        ("1 + widht", "at character 5; did you mean `width`?"),
        ("sine(1)", "did you mean `sin`?"),
        ("noise(x)", "must be constants"),
        ("noise(1, t)", "must be constants"),
        ("noise(0)", "length above zero"),
        ("noise(1, 0.5)", "whole number"),
        ("noise(1, 2, 3)", "one or two"),
        ("noise", "give it a correlation length"),
        ("2 x", "products need `*`"),
        (&"(".repeat(5000), "nests deeper"),
        (&"1+".repeat(60_000), "longer than the limit"),
    ] {
        let message = scope.compile(text, "here", &[]).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn doubling_definitions_stay_small() {
    let mut scope = scope(&[("a0", "x")]);
    for i in 1..=60 {
        let text = format!("a{0} + a{0}", i - 1);
        scope
            .define(Kind::Parameter, &format!("a{i}"), &text, "")
            .unwrap();
    }
    let doubled = scope.compile("a60", "", &[]).unwrap();
    assert_eq!(doubled.at([1.0; 3], 0.0), 2f64.powi(60));
}

#[test]
fn tables_interpolate_and_level_off() {
    let cycle = Expr::variable(TIME).through_table(vec![[0.0, 0.0], [1.0, 2.0], [3.0, 1.0]]);
    let values = [-1.0, 0.5, 2.0, 9.0].map(|t| cycle.at([0.0; 3], t));
    assert_eq!(values, [0.0, 1.0, 1.5, 1.0]);
    assert_eq!(cycle.derivative(TIME).at([0.0; 3], 2.0), -0.5);
}

#[test]
fn equal_calls_of_noise_are_one_field() {
    let at = |text| compile(text).unwrap().at([0.3, 0.4, 0.5], 0.0);
    assert_eq!(at("noise(0.1) - NOISE(1 / 10, 0)"), 0.0);
    assert_ne!(at("noise(0.1) - noise(0.1, 1)"), 0.0);
    let noise = compile("noise(0.1)").unwrap();
    assert!(noise.mentions_position() && !noise.mentions_time());
    let along_z = |z| noise.at([0.3, 0.4, z], 0.0);
    let difference = (along_z(1e-6) - along_z(-1e-6)) / 2e-6;
    let slope = noise.derivative(2).at([0.3, 0.4, 0.0], 0.0);
    assert_relative_eq!(slope, difference, epsilon = 1e-6);
}

#[test]
fn a_decks_own_noise_wins() {
    let mut scope = scope(&[("noise", "3")]);
    scope.define_table("noise", vec![[0.0, 0.0], [1.0, 10.0]]);
    let value = scope.compile("noise + noise(0.5)", "", &[]).unwrap();
    assert_eq!((value.as_constant(), scope.has_noise()), (Some(8.0), false));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_is_read_or_refused_as_input(
        text in r"(x|t|2|1e|\.|é|−|sin\(|if\(|max\(|[-+*/^<>=!&|(), ]){0,12}"
    ) {
        match compile(&text) {
            Ok(f) => prop_assert!(f.mentions(0) || f.derivative(0).as_constant() == Some(0.0)),
            Err(error) => prop_assert!(matches!(error, crate::Error::Input(_))),
        }
    }
}
