//! `acknowledge`: the warnings that a deck draws on purpose.
//!
//! At the top level the key covers the whole deck, and in a table the warnings about that table.

use super::{
    Deck, Item,
    table::join,
    tree::{Node, Value},
};
use crate::{Diagnostic, Result, WarningKind};

pub(super) const KEY: &str = "acknowledge";
/// The tables that take the key, and the lists of tables. The keys of the others are the user's to name.
pub(super) const TABLES: [&str; 6] = [
    "domain",
    "analysis",
    "solver",
    "equation",
    "damage",
    "corrosion",
];
pub(super) const LISTS: [&str; 19] = [
    "crack",
    "body",
    "grains",
    "material",
    "interface",
    "displacement",
    "force",
    "body_force",
    "initial_velocity",
    "traction",
    "pressure",
    "temperature",
    "initial_temperature",
    "heat_source",
    "heat_flux",
    "convection",
    "concentration",
    "rigid",
    "boundary",
];

/// The path of each table that acknowledges a kind, with that kind.
pub(super) fn read(deck: &Deck) -> Result<Vec<(String, WarningKind)>> {
    let mut found = Vec::new();
    read_table(deck, &deck.root, "", &mut found)?;
    Ok(found)
}

/// Walks the nodes themselves, since asking for a table would make it known to a deck of any kind.
fn read_table(
    deck: &Deck,
    table: &Node,
    path: &str,
    found: &mut Vec<(String, WarningKind)>,
) -> Result<()> {
    table.note_asked(KEY);
    if let Some(node) = table.entry(KEY) {
        let kinds: Vec<_> = WarningKind::ALL
            .iter()
            .map(|&kind| (kind.name(), kind))
            .collect();
        for name in Item::new(deck, node, join(path, KEY)).one_or_list() {
            found.push((path.to_owned(), name.choice(&kinds)?));
        }
    }
    for key in TABLES.into_iter().chain(LISTS) {
        let entries = match table.entry(key) {
            Some(Node {
                value: Value::List(entries),
                ..
            }) => entries.iter().collect(),
            entry => Vec::from_iter(entry),
        };
        let is_list = LISTS.contains(&key) || (key == "analysis" && entries.len() > 1);
        let is_table = |(_, entry): &(usize, &Node)| matches!(entry.value, Value::Table(_));
        for (number, entry) in (1..).zip(entries).filter(is_table) {
            let path = match is_list {
                true => join(path, &format!("{key}.{number}")),
                false => join(path, key),
            };
            read_table(deck, entry, &path, found)?;
        }
    }
    Ok(())
}

/// Whether the value at `path` is part of an acknowledgement, which is no part of the model.
pub(super) fn is_its_path(path: &str) -> bool {
    let is_table = |key: &&str| {
        key.parse::<usize>().is_ok()
            || TABLES
                .iter()
                .chain(&LISTS)
                .any(|t| t.eq_ignore_ascii_case(key))
    };
    let first_other = path.split('.').find(|key| !is_table(key));
    first_other.is_some_and(|key| key.eq_ignore_ascii_case(KEY))
}

impl Deck {
    pub(crate) fn acknowledges(&self, warning: &Diagnostic) -> bool {
        let named = self
            .files()
            .iter()
            .find(|named| named.file.name == warning.place);
        let place = named.map_or(&warning.place, |named| &named.setting);
        // A warning may be about a part of a table, or about the whole list that the table is in.
        let overlaps = |path: &str| {
            path.is_empty() || path.split('.').zip(place.split('.')).all(|(a, b)| a == b)
        };
        (self.acknowledged.iter()).any(|(path, kind)| warning.kind == Some(*kind) && overlaps(path))
    }
}
