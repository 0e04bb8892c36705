use super::*;

const TEXT: &str = r#"
[Parameters]
h = "2 * k"
k = 1.0D-3

[[material]]
Model = "Bond_Based"
density = .5

[[material]]
density = "h"
"#;

/// The densities, as a section's reader would find them.
fn densities(source: &Source) -> Result<Vec<f64>> {
    let deck = Deck::new(source)?;
    let mut densities = Vec::new();
    for material in deck.root().tables("material")? {
        material.choice("model", &[("bond-based", ()), ("lps", ())])?;
        densities.push(material.require("density")?.positive()?);
    }
    deck.finish()?;
    Ok(densities)
}

fn message(source: &Source) -> String {
    match densities(source) {
        Err(Error::Input(diagnostic)) => {
            quote(&diagnostic, &[], Severity::Error, Some(source), false)
        }
        other => panic!("not refused: {other:?}"),
    }
}

#[test]
fn values_are_read_in_any_case_and_spelling() {
    assert_eq!(densities(&Source::new("a", TEXT)).unwrap(), [0.5, 2e-3]);
}

#[test]
fn overrides_act_as_if_written() {
    let settings = ["k=1/8", "material.density=3", "material.3.density=h^2"];
    let source = Source::new("a", TEXT).with(settings);
    assert_eq!(densities(&source).unwrap(), [3.0, 0.25, 0.0625]);
    let resolved = Deck::new(&source).unwrap().resolved();
    let again = densities(&Source::new("b", &resolved)).unwrap();
    assert_eq!(again, [3.0, 0.25, 0.0625]);
}

#[test]
fn errors_quote_the_line() {
    for (from, to, parts) in [
        (
            "Model",
            "modle",
            ["a.toml:7:1", "modle = \"Bond_Based\"", "mean `model`"],
        ),
        (
            "density = \"h\"",
            "densty = 1",
            ["a.toml:11:1", "densty = 1", "mean `density`"],
        ),
        (
            "density = \"h\"",
            "",
            ["a.toml:10:1", "[[material]]", "`density` is missing"],
        ),
        (
            "2 * k",
            "sqrt(-k)",
            ["a.toml:3:1", "h = \"sqrt(-k)\"", "NaN"],
        ),
        ("\"2 * k\"", "2 * k", ["a.toml:3", "h = 2 * k", "in quotes"]),
    ] {
        let message = message(&Source::new("a.toml", &TEXT.replace(from, to)));
        assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    }
}

#[test]
fn bad_overrides_are_quoted() {
    for (setting, part) in [
        ("kk=1", "did you mean `k`?"),
        ("material.2.density=-1", "must be positive"),
        ("material.7.density=1", "has no entry `7`"),
        ("k", "KEY=VALUE"),
    ] {
        let message = message(&Source::new("a", TEXT).with([setting]));
        assert!(
            message.contains(part) && message.contains(setting),
            "{message}"
        );
    }
}
