//! A deck's TOML as a tree that remembers where each value was written, and which were read.

use std::{
    collections::BTreeMap,
    ops::Range,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// These bytes of the deck.
    Text(Range<usize>),
    /// The override with this index.
    Override(usize),
}

#[derive(Debug)]
pub(super) enum Value {
    Number(f64),
    Flag(bool),
    Text(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

#[derive(Debug)]
pub(super) struct Node {
    pub(super) value: Value,
    pub(super) origin: Origin,
    read: AtomicBool,
    /// The keys that readers looked for in this table: the ones that it may hold.
    asked: Mutex<Vec<String>>,
}

impl Node {
    pub(super) const fn new(value: Value, origin: Origin) -> Self {
        Self {
            value,
            origin,
            read: AtomicBool::new(false),
            asked: Mutex::new(Vec::new()),
        }
    }

    pub(super) fn from_table(table: &DeTable, origin: Origin) -> Self {
        let entry = |(key, value): (&Spanned<toml::de::DeString>, &Spanned<DeValue>)| {
            let (key_span, span) = (key.span(), value.span());
            let both = key_span.start.min(span.start)..key_span.end.max(span.end);
            let node = Self::from_value(value.get_ref(), origin.at(both));
            (key.get_ref().to_string(), node)
        };
        Self::new(Value::Table(table.iter().map(entry).collect()), origin)
    }

    pub(super) fn from_value(value: &DeValue, origin: Origin) -> Self {
        let value = match value {
            DeValue::Table(table) => return Self::from_table(table, origin),
            DeValue::Array(items) => {
                let node =
                    |v: &Spanned<DeValue>| Self::from_value(v.get_ref(), origin.at(v.span()));
                Value::List(items.iter().map(node).collect())
            }
            DeValue::Integer(n) => Value::Number(match n.radix() {
                10 => n.as_str().parse().unwrap_or(f64::NAN),
                radix => u64::from_str_radix(n.as_str(), radix).map_or(f64::INFINITY, |n| n as f64),
            }),
            DeValue::Float(x) => Value::Number(x.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::String(text) => Value::Text(text.to_string()),
            // A date is no number, whatever `2024-01-02` would give as an expression.
            DeValue::Datetime(date) => Value::Text(format!("date {date}")),
        };
        Self::new(value, origin)
    }

    pub(super) fn entries(&self) -> &[(String, Node)] {
        match &self.value {
            Value::Table(entries) => entries,
            _ => &[],
        }
    }

    /// The entry of this table under `key`, in any letter case but preferably in this one.
    pub(super) fn entry(&self, key: &str) -> Option<&Node> {
        let entries = self.entries();
        let exact = entries.iter().find(|entry| entry.0 == key);
        let entry = exact.or_else(|| entries.iter().find(|e| e.0.eq_ignore_ascii_case(key)));
        entry.map(|entry| &entry.1)
    }

    /// The node at a dotted path, or the nearest that encloses it; `None` if even the first key is absent.
    pub(super) fn locate(&self, path: &str) -> Option<&Node> {
        let mut found = None;
        for key in path.split('.') {
            let node = found.unwrap_or(self);
            let next = match (&node.value, key.parse::<usize>()) {
                (Value::List(items), Ok(n)) => items.get(n.wrapping_sub(1)),
                (Value::List(items), Err(_)) => items.first().map(|i| i.entry(key).unwrap_or(i)),
                (_, Ok(1)) => node.entry(key).or(found),
                _ => node.entry(key),
            };
            if next.is_none() {
                break;
            }
            found = next;
        }
        found
    }

    pub(super) fn mark_read(&self) {
        self.read.store(true, Relaxed);
    }

    pub(super) fn mark_all_read(&self) {
        self.mark_read();
        match &self.value {
            Value::List(items) => items.iter().for_each(Self::mark_all_read),
            _ => self
                .entries()
                .iter()
                .for_each(|entry| entry.1.mark_all_read()),
        }
    }

    pub(super) fn was_read(&self) -> bool {
        self.read.load(Relaxed)
    }

    pub(super) fn note_asked(&self, key: &str) {
        if let Ok(mut asked) = self.asked.lock()
            && !asked.iter().any(|other| other == key)
        {
            asked.push(key.to_owned());
        }
    }

    pub(super) fn asked(&self) -> Vec<String> {
        self.asked.lock().map_or(Vec::new(), |asked| asked.clone())
    }

    /// Lists the plain values under this node by their paths.
    pub(super) fn flatten(&self, path: &str, values: &mut BTreeMap<String, String>) {
        match &self.value {
            Value::List(items) => (1..)
                .zip(items)
                .for_each(|(n, item)| item.flatten(&format!("{path}.{n}"), values)),
            Value::Table(entries) => entries
                .iter()
                .for_each(|(key, node)| node.flatten(&format!("{path}.{key}"), values)),
            _ => drop(values.insert(path.to_owned(), self.to_toml().to_string())),
        }
    }

    /// The same values in `toml`'s own types, for writing.
    pub(super) fn to_toml(&self) -> toml::Value {
        match &self.value {
            Value::Number(x) if x.fract() == 0.0 && x.abs() < 1e6 => (*x as i64).into(),
            Value::Number(x) => (*x).into(),
            Value::Flag(flag) => (*flag).into(),
            Value::Text(text) => text.as_str().into(),
            Value::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Value::Table(entries) => {
                let entries = entries
                    .iter()
                    .map(|(key, node)| (key.clone(), node.to_toml()));
                toml::Value::Table(entries.collect())
            }
        }
    }
}

impl Origin {
    /// The origin of a part of this value.
    fn at(&self, span: Range<usize>) -> Self {
        match self {
            Self::Text(_) => Self::Text(span),
            Self::Override(index) => Self::Override(*index),
        }
    }
}

/// Rewrites the bare values that TOML refuses though their meaning is plain: `1.0D-3`, `.5`, `2.`, `True`.
pub(super) fn mend_literals(text: &str) -> String {
    let in_word = |c: char| c.is_ascii_alphanumeric() || "+-._".contains(c);
    let (_, errors) = DeTable::parse_recoverable(text);
    let mut starts: Vec<usize> = errors
        .iter()
        .filter_map(|e| Some(e.span()?.start))
        .collect();
    starts.sort_unstable();
    let (mut mended, mut done) = (String::new(), 0);
    for at in starts {
        if at < done || !text.is_char_boundary(at) {
            continue;
        }
        let start = done + text[done..at].trim_end_matches(in_word).len();
        let end = text.len() - text[at..].trim_start_matches(in_word).len();
        let word = text[start..end].to_ascii_lowercase();
        mended.push_str(&text[done..start]);
        match word.replace('d', "e").parse::<f64>() {
            // A whole number is sound as it is: what follows it is at fault.
            Ok(number) if number.is_finite() && word.parse::<i64>().is_err() => {
                mended.push_str(&format!("{number:?}"))
            }
            _ if word == "true" || word == "false" => mended.push_str(&word),
            _ => mended.push_str(&text[start..end]),
        }
        done = end;
    }
    mended + &text[done..]
}
