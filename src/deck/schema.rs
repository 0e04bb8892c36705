//! The deck's JSON Schema, for editors.
//!
//! It is made from the tables of the deck reference, so that the two cannot disagree. A heading there
//! names sections in code quotes, and a row is `| keys | kind or choices | default | meaning |`.

use serde_json::{Map, Value, json};

use super::acknowledge;
use crate::WarningKind;

/// The pages with the keys of a solid.
const REFERENCE: &str = concat!(
    include_str!("../../docs/deck.md"),
    include_str!("../../docs/contact.md"),
    include_str!("../../docs/grains.md"),
    include_str!("../../docs/heat.md"),
    include_str!("../../docs/corrosion.md"),
    include_str!("../../docs/gas.md"),
    include_str!("../../docs/gas-grid.md"),
);

/// The pages that add the keys of equations.
const EQUATIONS: &[&str] = &[
    include_str!("../../docs/equations.md"),
    include_str!("../../docs/transient.md"),
    include_str!("../../docs/particles.md"),
];

/// The keys of equations depend on their kind, so only a solid's deck is closed to unknown ones.
pub(crate) fn schema() -> Value {
    let mut open = Value::from(properties(REFERENCE, false));
    for page in EQUATIONS {
        merge(&mut open, properties(page, false).into());
    }
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "peristat deck",
        "type": "object",
        "properties": open,
        "if": { "required": ["equation"] },
        "else": { "properties": properties(REFERENCE, true), "additionalProperties": false },
    })
}

/// Adds the sections and keys of `more`. A key that both describe takes either's values.
fn merge(schema: &mut Value, more: Value) {
    let is_key = |entry: &Value| entry["description"].is_string();
    match (schema, more) {
        (key, other) if *key == other => {}
        (key, other) if is_key(key) && is_key(&other) => {
            let description = key["description"].clone();
            *key = json!({ "description": description, "anyOf": [key.take(), other] });
        }
        // What takes a list of tables for a solid may take a single one for an equation.
        (list, table)
            if list.pointer("/anyOf/1/properties").is_some() && table["type"] == "object" =>
        {
            merge(&mut list["anyOf"][1], table);
        }
        (Value::Object(entries), Value::Object(more)) => {
            for (name, entry) in more {
                merge(entries.entry(name).or_insert(Value::Null), entry);
            }
        }
        (Value::Array(forms), Value::Array(more)) => {
            forms
                .iter_mut()
                .zip(more)
                .for_each(|(form, other)| merge(form, other));
        }
        (schema, more) => *schema = more,
    }
}

fn quoted(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

fn properties(page: &str, closed: bool) -> Map<String, Value> {
    let mut root = Map::new();
    // A table within a table may be described before its parent, or after it.
    let mut inner = Vec::new();
    for text in page.split("\n### ").skip(1) {
        let heading = text.lines().next().unwrap_or_default();
        let mut keys = keys(text, closed);
        if !heading.starts_with('`') {
            root.append(&mut keys);
            continue;
        }
        let listed = !keys.is_empty();
        if listed && quoted(heading).all(takes_acknowledge) {
            keys.insert(
                acknowledge::KEY.to_owned(),
                kinds_of_warning("about this table"),
            );
        }
        let table = json!({
            "type": "object",
            "properties": keys,
            "additionalProperties": !(closed && listed),
        });
        for section in quoted(heading) {
            let schema = match section.starts_with("[[") {
                true => json!({ "anyOf": [{ "type": "array", "items": table }, table] }),
                false => table.clone(),
            };
            let path = section.trim_matches(['[', ']']);
            match path.split_once('.') {
                Some((parent, name)) => inner.push((parent, name, schema)),
                None => merge(root.entry(path).or_insert(Value::Null), schema),
            }
        }
    }
    if page == REFERENCE {
        root.insert(
            acknowledge::KEY.to_owned(),
            kinds_of_warning("anywhere in the deck"),
        );
    }
    for (parent, name, schema) in inner {
        // The parent is a table, or else a list of tables or a single one.
        for form in ["", "/anyOf/0/items", "/anyOf/1"] {
            let keys = root
                .get_mut(parent)
                .and_then(|parent| parent.pointer_mut(&format!("{form}/properties")));
            if let Some(keys) = keys {
                merge(&mut keys[name], schema.clone());
            }
        }
    }
    root
}

fn takes_acknowledge(section: &str) -> bool {
    let mut keys = section.trim_matches(['[', ']']).split('.');
    keys.all(|key| acknowledge::TABLES.contains(&key) || acknowledge::LISTS.contains(&key))
}

/// The value of `acknowledge`: a name, or a list of them.
fn kinds_of_warning(scope: &str) -> Value {
    let names: Vec<_> = WarningKind::ALL.iter().map(|kind| kind.name()).collect();
    let name = json!({ "type": "string", "enum": names });
    json!({
        "description": format!("The kinds of warning {scope} that are drawn on purpose, and not shown."),
        "anyOf": [{ "type": "array", "items": name }, name],
    })
}

/// The keys in the table under a heading.
fn keys(text: &str, closed: bool) -> Map<String, Value> {
    let mut keys = Map::new();
    let own = text.lines().take_while(|line| !line.starts_with("## "));
    for row in own.filter(|line| line.starts_with("| `")) {
        let cells: Vec<&str> = row.trim_matches('|').split(" | ").map(str::trim).collect();
        let [names, kind, default, meaning] = cells[..] else {
            continue;
        };
        let mut schema = value(kind, closed);
        schema["description"] = format!("{meaning} Default: {default}.").into();
        keys.extend(quoted(names).map(|name| (name.to_owned(), schema.clone())));
    }
    keys
}

fn value(kind: &str, closed: bool) -> Value {
    match kind {
        _ if kind.starts_with('`') => {
            let keyword = if closed { "enum" } else { "examples" };
            json!({ "type": "string", keyword: quoted(kind).collect::<Vec<_>>() })
        }
        "number" | "field" if closed => json!({ "type": ["number", "string"] }),
        "flag" | "condition" => json!({ "type": ["boolean", "string"] }),
        "flag or number" => json!({ "type": ["boolean", "number", "string"] }),
        "text" => json!({ "type": "string" }),
        "list" => json!({ "type": "array" }),
        "table" => json!({ "type": "object" }),
        _ if closed => json!({ "type": ["number", "string", "array"] }),
        // An equation may give a value for each species by name.
        _ => json!({ "type": ["number", "string", "array", "object"] }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::deck::{
        Deck, Source, simulation,
        tree::{Node, Value as Written},
    };

    /// Asserts that `schema` has every key that a reader asked `node` for.
    fn covers(schema: &Value, node: &Node, path: &str) {
        let schema = schema.pointer("/anyOf/1").unwrap_or(schema);
        if let Written::List(items) = &node.value {
            items.iter().for_each(|item| covers(schema, item, path));
        }
        for key in node.asked() {
            let own = &schema["properties"][&key];
            assert!(own.is_object(), "the deck reference lacks `{path}{key}`");
            // A key's own table, such as a value for each species, is open.
            if let (Some(child), None) = (node.entry(&key), own.get("description")) {
                covers(own, child, &format!("{path}{key}."));
            }
        }
    }

    #[test]
    fn the_reference_has_every_key_of_a_solid() {
        let text = include_str!("../../problems/bar.toml").to_owned()
            + "[solver]\n[output]\n[[crack]]\nat = 0.5\n[[traction]]\nx = 0\n[[pressure]]\nvalue = 0";
        let materials = [
            "{ youngs_modulus = 1, damage = { law = 'exponential', strength = 1e-3, fracture_energy = 1 } }",
            "{ model = 'rnp', c = 1, beta = 1 }",
            "{ model = 'correspondence', youngs_modulus = 1, poisson_ratio = 0 }",
            "{ model = 'correspondence', youngs_modulus = 1, poisson_ratio = 0, law = 'drucker-prager', \
             mohr_coulomb = { cohesion = 1, friction_angle = 0.5 }, cap = { onset = 1, ratio = 1 } }",
            "{ model = 'drucker-prager', youngs_modulus = 1, poisson_ratio = 0, cohesion = 1, friction = 0 }",
        ];
        for material in materials {
            let source = Source::new("", &text).with([format!("material.1={material}")]);
            let deck = Deck::new(&source).unwrap();
            // Only the reading matters, not whether this body could be solved.
            let _ = simulation(&deck);
            crate::deck::OutputSettings::read(&deck).unwrap();
            crate::deck::Gauges::read(&deck).unwrap();
            deck.finish().unwrap();
            covers(&schema()["else"], &deck.root, "");
        }
    }

    #[test]
    fn the_reference_has_every_key_of_a_gas_on_a_grid() {
        let text = include_str!("../../problems/cracked-cylinder.toml");
        let deck = Deck::new(&Source::new("", text)).unwrap();
        simulation(&deck).unwrap();
        let gas = deck.root.entry("gas").unwrap();
        covers(&schema()["else"]["properties"]["gas"], gas, "gas.");
    }

    #[test]
    fn the_reference_has_every_key_of_a_static_equation() {
        let text = include_str!("../../problems/navier-rk.toml").to_owned();
        let scalar =
            "[domain]\nbox = [[0], [1]]\nspacing = 0.1\ngrading = 2\n[equation]\nkind = 'poisson'";
        for text in [text, scalar.to_owned()] {
            let text = text + "\n[analysis]\n[solver]\n[[boundary]]\nvalue = 0";
            let deck = Deck::new(&Source::new("", &text)).unwrap();
            simulation(&deck).unwrap();
            covers(&schema(), &deck.root, "");
        }
    }

    #[test]
    fn the_reference_has_every_key_of_an_equation_in_time() {
        for text in [
            include_str!("../../problems/cooling-plate.toml"),
            include_str!("../../problems/hydrolysis.toml"),
            include_str!("../../problems/infiltration.toml"),
            include_str!("../../problems/channel.toml"),
            include_str!("../../problems/shock-tube.toml"),
            include_str!("../../problems/travel-time.toml"),
        ] {
            let deck = Deck::new(&Source::new("", text)).unwrap();
            simulation(&deck).unwrap();
            covers(&schema(), &deck.root, "");
        }
    }
}
