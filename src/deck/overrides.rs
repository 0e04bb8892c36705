//! `--set KEY=VALUE`, which acts as if it were written in the deck.

use toml::de::DeValue;

use super::{
    acknowledge,
    tree::{Node, Origin, Value},
};
use crate::{Error, Result};

/// The most keys in an override's path.
const MAX_KEYS: usize = 16;

/// Writes the override with this index into the tree.
pub(super) fn apply(root: &mut Node, setting: &str, index: usize) -> Result<()> {
    let refuse = |cause: &str, cure: &str| Error::input(format!("--set {setting}"), cause, cure);
    let malformed = || {
        let cure = "write --set h=0.005 for a parameter, or --set analysis.steps=50";
        refuse("this is not of the form KEY=VALUE", cure)
    };
    let (path, text) = setting.split_once('=').ok_or_else(malformed)?;
    let mut keys: Vec<&str> = path.split('.').map(str::trim).collect();
    if keys.contains(&"") || keys.len() > MAX_KEYS {
        return Err(malformed());
    }
    if matches!(keys[..], [key] if !is_top_level(root, key)) {
        keys.insert(0, "parameters");
    }
    let origin = Origin::Override(index);
    let mut node = root;
    for (depth, key) in keys.iter().enumerate() {
        let parent = keys[..depth].join(".");
        let case_matters = parent.eq_ignore_ascii_case("parameters");
        node = child(node, key, case_matters, &origin).ok_or_else(|| {
            refuse(
                &format!("`{parent}` has no entry `{key}`"),
                "name a key of a table, or count the entries of a list from 1",
            )
        })?;
    }
    *node = match DeValue::parse(text.trim()) {
        Ok(value) => Node::from_value(value.get_ref(), origin),
        Err(_) => Node::new(Value::Text(text.trim().to_owned()), origin),
    };
    Ok(())
}

/// Whether a key without a dot means the deck's `format` or `acknowledge`, as it does unless a parameter
/// has that name.
fn is_top_level(root: &Node, key: &str) -> bool {
    let parameters = root.entry("parameters").map_or(&[][..], Node::entries);
    ["format", acknowledge::KEY]
        .iter()
        .any(|own| own.eq_ignore_ascii_case(key))
        && parameters.iter().all(|entry| entry.0 != key)
}

/// The child under `key`, made if need be. A list grows by one entry at a time.
fn child<'a>(
    node: &'a mut Node,
    key: &str,
    case_matters: bool,
    origin: &Origin,
) -> Option<&'a mut Node> {
    let empty = || Node::new(Value::Table(Vec::new()), origin.clone());
    let number = key.parse::<usize>().ok();
    if let (Some(_), Value::Table(entries)) = (number, &node.value) {
        // A single table is the first entry of its list.
        let (absent, place) = (entries.is_empty(), node.origin.clone());
        let first = std::mem::replace(node, empty());
        let items = if absent { Vec::new() } else { vec![first] };
        *node = Node::new(Value::List(items), place);
    }
    match (&mut node.value, number) {
        (Value::List(items), Some(number)) => {
            if number == items.len() + 1 {
                items.push(empty());
            }
            items.get_mut(number.checked_sub(1)?)
        }
        (Value::List(items), None) => child(items.first_mut()?, key, case_matters, origin),
        (Value::Table(entries), _) => {
            let exact = entries.iter().position(|entry| entry.0 == key);
            let loose = entries.iter().position(|e| e.0.eq_ignore_ascii_case(key));
            let index = exact
                .or(loose.filter(|_| !case_matters))
                .unwrap_or_else(|| {
                    entries.push((key.to_owned(), empty()));
                    entries.len() - 1
                });
            Some(&mut entries[index].1)
        }
        _ => None,
    }
}
