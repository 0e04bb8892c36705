//! Reads the keys of one table of a deck.
//!
//! Asking for a key is what makes it known: [`Deck::finish`] refuses every key that no reader asked
//! for, so none can be ignored silently.

use super::{
    Deck, Item,
    expr::Expr,
    suggest,
    tree::{Node, Origin, Value},
};
use crate::{Error, Result};

/// Stands in for a table that the deck leaves out.
static ABSENT: Node = Node::new(Value::Table(Vec::new()), Origin::Text(0..0));

/// A table of a deck. Keys are found in any letter case.
#[derive(Clone, Debug)]
pub(crate) struct Table<'a> {
    pub(super) deck: &'a Deck,
    pub(super) node: &'a Node,
    pub(super) path: String,
}

impl<'a> Table<'a> {
    pub(crate) fn deck(&self) -> &'a Deck {
        self.deck
    }

    /// The path of the table itself, such as `material.2`.
    pub(crate) fn path(&self) -> &str {
        &self.path
    }

    /// The path of one of its keys, given or not.
    pub(crate) fn place(&self, key: &str) -> String {
        join(&self.path, key)
    }

    pub(crate) fn error(
        &self,
        key: &str,
        cause: impl Into<String>,
        cure: impl Into<String>,
    ) -> Error {
        Error::input(self.place(key), cause, cure)
    }

    /// Whether the key is given. This does not make it known.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.node.entry(key).is_some()
    }

    pub(crate) fn get(&self, key: &str) -> Option<Item<'a>> {
        self.node.note_asked(key);
        let node = self.node.entry(key)?;
        Some(Item::new(self.deck, node, self.place(key)))
    }

    pub(crate) fn require(&self, key: &str) -> Result<Item<'a>> {
        self.get(key).ok_or_else(|| self.missing(key))
    }

    /// The error for a key that must be given; it blames a misspelling if there is one.
    pub(crate) fn missing(&self, key: &str) -> Error {
        self.misspelling(key).unwrap_or_else(|| match self.path() {
            "" => self.error(key, format!("the deck has no [{key}]"), "add that section"),
            _ => self.error(key, format!("`{key}` is missing"), "add it to this table"),
        })
    }

    /// The error for an unread key that looks like the absent `key`, if there is one.
    pub(crate) fn misspelling(&self, key: &str) -> Option<Error> {
        let (other, _) = self.node.entries().iter().find(|(other, node)| {
            let other = other.to_lowercase();
            let slips = strsim::damerau_levenshtein(&other, key);
            let near = key.len() > 2 && slips <= key.len().div_ceil(5);
            !node.was_read() && (near || other.len() > 4 && key.contains(&other))
        })?;
        let cure = format!("did you mean `{key}`?");
        Some(self.error(other, format!("unknown key `{other}`"), cure))
    }

    /// A key that may be left out, read by `read`: `table.optional("density", Item::positive)`.
    pub(crate) fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Item<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    pub(crate) fn number(&self, key: &str) -> Result<Option<f64>> {
        self.optional(key, Item::number)
    }

    pub(crate) fn positive(&self, key: &str) -> Result<Option<f64>> {
        self.optional(key, Item::positive)
    }

    pub(crate) fn count(&self, key: &str) -> Result<Option<usize>> {
        self.optional(key, Item::count)
    }

    pub(crate) fn flag(&self, key: &str) -> Result<Option<bool>> {
        self.optional(key, Item::flag)
    }

    pub(crate) fn field(&self, key: &str) -> Result<Option<Expr>> {
        self.optional(key, Item::field)
    }

    pub(crate) fn choice<T: Clone>(&self, key: &str, options: &[(&str, T)]) -> Result<Option<T>> {
        self.optional(key, |item| item.choice(options))
    }

    /// The table under `key`; an empty one if there is none.
    pub(crate) fn table(&self, key: &str) -> Result<Table<'a>> {
        let absent = || Table {
            deck: self.deck,
            node: &ABSENT,
            path: self.place(key),
        };
        Ok(self.optional(key, Item::table)?.unwrap_or_else(absent))
    }

    /// The entries of `[[key]]`. A single `[key]` is a list of one.
    pub(crate) fn tables(&self, key: &str) -> Result<Vec<Table<'a>>> {
        match self.get(key) {
            None => Ok(Vec::new()),
            Some(item) if item.is_list() => item.list()?.iter().map(Item::table).collect(),
            Some(item) => Ok(vec![Table {
                path: join(item.place(), "1"),
                ..item.table()?
            }]),
        }
    }

    /// Refuses the keys of this table, and of those within it, that nothing asked for.
    pub(crate) fn finish(&self) -> Result<()> {
        refuse_unread(self.node, &self.path)
    }

    /// Every entry in the order written, for tables whose keys the user chooses.
    pub(crate) fn entries(&self) -> Vec<(&'a str, Item<'a>)> {
        let entries = self.node.entries().iter();
        entries
            .map(|(key, node)| (key.as_str(), Item::new(self.deck, node, self.place(key))))
            .collect()
    }
}

pub(super) fn join(path: &str, key: &str) -> String {
    match path {
        "" => key.to_owned(),
        _ => format!("{path}.{key}"),
    }
}

/// Refuses the first key under `node` that no reader asked for.
fn refuse_unread(node: &Node, path: &str) -> Result<()> {
    if let Value::List(items) = &node.value {
        for (index, item) in items.iter().enumerate() {
            refuse_unread(item, &join(path, &(index + 1).to_string()))?;
        }
    }
    for (key, child) in node.entries() {
        let place = join(path, key);
        if child.was_read() {
            refuse_unread(child, &place)?;
            continue;
        }
        let asked = node.asked();
        let known: Vec<&str> = asked.iter().map(String::as_str).collect();
        if known.iter().any(|known| known.eq_ignore_ascii_case(key)) {
            let cause = format!("`{key}` is given twice, in different letter cases");
            return Err(Error::input(place, cause, "spell it one way"));
        }
        let absent = known.iter().copied().filter(|k| node.entry(k).is_none());
        let cure = match suggest::nearest(key, &absent.collect::<Vec<_>>()) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => format!("remove it; here the deck takes {}", suggest::listed(&known)),
        };
        return Err(Error::input(place, format!("unknown key `{key}`"), cure));
    }
    Ok(())
}
