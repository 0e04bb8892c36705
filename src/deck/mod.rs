//! Decks: from TOML and expressions to a checked problem.
//!
//! A [`Source`] is parsed into a [`Deck`]; each section's reader takes what it knows through
//! [`Table`] and [`Item`]; [`Deck::finish`] refuses the rest. Every error carries the path of its
//! setting, from which [`quote`] finds the line.

mod acknowledge;
mod coordinates;
mod equation;
pub(crate) mod expr;
mod formula;
mod gas;
mod gauges;
mod item;
mod masks;
pub(crate) mod mesh;
mod output;
mod overrides;
mod quote;
mod schema;
mod solid;
mod solver;
mod source;
pub(crate) mod suggest;
mod table;
#[cfg(test)]
mod tests;
mod tree;

use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, OnceLock, PoisonError},
};

use bytemuck::cast_slice;
pub(crate) use expr::Expr;
use expr::{Kind, Scope};
pub(crate) use formula::Formula;
pub(crate) use gauges::Gauges;
pub(crate) use item::Item;
pub(crate) use masks::points;
use mesh::NamedFile;
pub(crate) use output::{OutputSettings, check_column};
pub(crate) use quote::{Severity, quote};
pub(crate) use schema::schema;
pub(crate) use solid::stops;
pub(crate) use source::{GivenPoints, Source};
pub(crate) use table::Table;
use tree::{Node, Origin, Value};

use crate::{
    Diagnostic, Error, Result, WarningKind, corners::Increments, parallel::Communicator,
    simulation::Simulation, text::Input,
};

/// The newest `format` that this version reads.
const FORMAT: usize = 2;

/// A parsed deck, with its overrides in place and its names defined.
#[derive(Debug)]
pub(crate) struct Deck {
    source: Source,
    root: Node,
    scope: Scope,
    title: String,
    stated_format: Option<usize>,
    /// What the newest format changes in this deck, once it is read.
    format_changes: OnceLock<Vec<&'static str>>,
    /// The files that the mesh was read from.
    files: OnceLock<Vec<NamedFile>>,
    /// Those of measured curves, which shape no result.
    data_files: OnceLock<Vec<Input>>,
    /// The path of each table that acknowledges a kind of warning, with that kind.
    acknowledged: Vec<(String, WarningKind)>,
    /// The expressions of t that have been read.
    functions_of_time: Mutex<Vec<Expr>>,
}

impl Deck {
    /// Parses the text and reads what all decks share: `format`, `title`, parameters, sets and tables.
    pub(crate) fn new(source: &Source) -> Result<Self> {
        let mut deck = Self {
            root: source.tree()?,
            source: source.clone(),
            scope: Scope::default(),
            title: String::new(),
            stated_format: None,
            format_changes: OnceLock::new(),
            files: OnceLock::new(),
            data_files: OnceLock::new(),
            acknowledged: Vec::new(),
            functions_of_time: Mutex::default(),
        };
        deck.stated_format = deck.read_format()?;
        let title = deck.root().optional("title", Item::text)?;
        deck.title = title.unwrap_or(source.stem()).to_owned();
        deck.acknowledged = acknowledge::read(&deck)?;
        deck.scope = deck.definitions()?;
        let mut tables = Vec::new();
        for (name, item) in deck.root().table("tables")?.entries() {
            tables.push((name.to_owned(), item.rows()?));
        }
        for (name, rows) in tables {
            deck.scope.define_table(&name, rows);
        }
        let seed = deck.seed()?;
        deck.scope.define_seed(seed);
        Ok(deck)
    }

    fn read_format(&self) -> Result<Option<usize>> {
        match self.root().count("format")? {
            format @ (None | Some(1..=FORMAT)) => Ok(format),
            Some(other) => Err(Error::input(
                "format",
                format!(
                    "the deck is in format {other}, but this version reads formats 1 to {FORMAT}"
                ),
                "install a newer peristat, or correct the number",
            )),
        }
    }

    pub(crate) fn stated_format(&self) -> Option<usize> {
        self.stated_format
    }

    /// The format that the deck states, or else that of the run which it resumes, or else the newest.
    fn format(&self) -> usize {
        let known = self.stated_format.or(self.source.resumed_format);
        known.unwrap_or(FORMAT)
    }

    /// Whether the deck gets the defaults and the meanings of the first release.
    pub(crate) fn is_format_1(&self) -> bool {
        self.format() == 1
    }

    /// One line for the user of a deck that states no format, if it gave other results in the first.
    pub(crate) fn format_notice(&self) -> Option<String> {
        let changes = self.format_changes.get()?;
        let is_news = self.stated_format.is_none() && !self.is_format_1() && !changes.is_empty();
        is_news.then(|| {
            format!(
                "{} states no format and gets format {FORMAT}, which changes its results ({}); \
                 write `format = 1` for the old ones, or `format = {FORMAT}` to keep these",
                self.source.name.replace(char::is_control, " "),
                changes.join(", ")
            )
        })
    }

    /// What irregular points and `noise` are drawn from.
    pub(crate) fn seed(&self) -> Result<u64> {
        Ok(self.root().table("domain")?.count("seed")?.unwrap_or(1) as u64)
    }

    fn unused_seed(&self) -> Result<Option<Diagnostic>> {
        let domain = self.root().table("domain")?;
        let irregular = || domain.choice("points", &[("irregular", ())]);
        let is_drawn_from = self.scope.has_noise() || self.root().has("grains");
        if !domain.has("seed") || is_drawn_from || matches!(irregular(), Ok(Some(()))) {
            return Ok(None);
        }
        let cure = match self.root().has("equation") {
            true => "remove it, or use noise(length); random events have `equation.seed`",
            false => "remove it, or use noise(length) or points = \"irregular\"",
        };
        let cause = "nothing is drawn from `seed`";
        Ok(Some(WarningKind::IgnoredSetting.at(
            domain.place("seed"),
            cause,
            cure,
        )))
    }

    fn definitions(&self) -> Result<Scope> {
        let mut scope = Scope::default();
        for (section, kind) in [("parameters", Kind::Parameter), ("sets", Kind::Set)] {
            for (name, item) in self.root().table(section)?.entries() {
                let text = match item.text() {
                    Ok(text) => text.to_owned(),
                    Err(_) => format!("{:?}", item.number()?),
                };
                scope.define(kind, name, &text, item.place())?;
            }
        }
        Ok(scope)
    }

    pub(crate) fn root(&self) -> Table<'_> {
        Table {
            deck: self,
            node: &self.root,
            path: String::new(),
        }
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    pub(crate) fn scope(&self) -> &Scope {
        &self.scope
    }

    fn functions_of_time(&self) -> MutexGuard<'_, Vec<Expr>> {
        (self.functions_of_time.lock()).unwrap_or_else(PoisonError::into_inner)
    }

    /// The corners of all expressions that have been read.
    fn corners(&self, increments: Increments) -> Vec<f64> {
        let functions = self.functions_of_time();
        functions
            .iter()
            .flat_map(|expr| expr.corners(increments))
            .collect()
    }

    /// The title, or else the file's name.
    pub(crate) fn title(&self) -> &str {
        &self.title
    }

    /// The sets of `[sets]` in the order written, each with its condition.
    pub(crate) fn sets(&self) -> Result<Vec<(String, Expr)>> {
        let entries = self.root().table("sets")?.entries().into_iter();
        entries
            .map(|(name, item)| {
                Ok((
                    name.to_owned(),
                    self.scope.compile(name, item.place(), &[])?,
                ))
            })
            .collect()
    }

    /// The deck with its overrides in place, as TOML. It states its format, so that a later release
    /// gives it the same meaning.
    pub(crate) fn resolved(&self) -> String {
        let text = toml::to_string(&self.root.to_toml()).unwrap_or_default();
        match self.stated_format {
            Some(_) => text,
            None => format!("format = {}\n{text}", self.format()),
        }
    }

    /// Every value that shapes the result, by its path, and a checksum for each of its files.
    pub(crate) fn model(&self) -> BTreeMap<String, String> {
        let mut values = BTreeMap::from([("format".to_owned(), self.format().to_string())]);
        for (key, node) in self.root.entries() {
            let key = key.to_lowercase();
            if !["title", "format", "output", "solver", "expect"].contains(&key.as_str()) {
                node.flatten(&key, &mut values);
            }
        }
        values.retain(|path, _| !acknowledge::is_its_path(path));
        for NamedFile { key, file, .. } in self.files() {
            let value = format!("a file with checksum {:08x}", file.checksum);
            values.insert(key.clone(), value);
        }
        let checksum =
            |bytes: &[u8]| format!("an array with checksum {:08x}", crc32fast::hash(bytes));
        if let Some(GivenPoints { positions, volumes }) = self.source.points.as_deref() {
            values.insert("domain.positions".into(), checksum(cast_slice(positions)));
            values.extend(
                volumes
                    .as_ref()
                    .map(|own| ("domain.volumes".into(), checksum(cast_slice(own)))),
            );
        }
        let masks = self.source.masks.iter();
        values.extend(masks.map(|(name, flags)| (name.clone(), checksum(cast_slice(flags)))));
        values
    }

    /// The first setting whose value is just this `name`.
    fn place_of(&self, name: &str) -> Option<String> {
        let (mut values, quoted) = (BTreeMap::new(), format!("\"{name}\""));
        let entries = self.root.entries().iter();
        entries.for_each(|(key, node)| node.flatten(key, &mut values));
        values
            .into_iter()
            .find(|entry| entry.1 == quoted)
            .map(|entry| entry.0)
    }

    /// The files that have been read for it, in that order.
    pub(crate) fn files(&self) -> &[NamedFile] {
        self.files.get().map_or(&[], Vec::as_slice)
    }

    /// Its own file, and those that have been read for it.
    pub(crate) fn inputs(&self) -> Vec<Input> {
        let files = self.files().iter().map(|named| &named.file);
        let files = files.chain(self.data_files.get().into_iter().flatten());
        self.source.file.iter().chain(files).cloned().collect()
    }

    /// To be called when every section is read, and before anything costly is built. Refuses keys that
    /// nothing asked for, and returns warnings about a seed or parameters that nothing uses, and about
    /// ambiguous names.
    pub(crate) fn finish(&self) -> Result<Vec<Diagnostic>> {
        let validates = self.root().has("expect");
        if validates {
            // These are for `validate` to read.
            let nodes = ["expect", "set", "slow"].map(|key| self.root.entry(key));
            nodes.into_iter().flatten().for_each(Node::mark_all_read);
        }
        self.root().finish()?;
        let mut warnings = Vec::from_iter(self.unused_seed()?);
        warnings.extend(self.scope.ambiguities());
        for name in self.scope.unused_parameters()? {
            let place = format!("parameters.{name}");
            let origin = self.root.locate(&place).map(|node| &node.origin);
            if matches!(origin, Some(Origin::Override(_))) {
                self.refuse_new_parameter(name)?;
            }
            let cause = format!("nothing uses the parameter `{name}`");
            // Expected values, which are read later, may use it.
            if !validates {
                warnings.push(WarningKind::UnusedParameter.at(place, cause, "use it or remove it"));
            }
        }
        Ok(warnings)
    }

    /// An override that adds a parameter which nothing uses is a misspelling.
    fn refuse_new_parameter(&self, name: &str) -> Result<()> {
        let empty = || Node::new(Value::Table(Vec::new()), Origin::Text(0..0));
        let written = self.source.written().unwrap_or_else(|_| empty());
        let entries = written.entry("parameters").map_or(&[][..], Node::entries);
        let names: Vec<&str> = entries.iter().map(|entry| entry.0.as_str()).collect();
        if names.contains(&name) {
            return Ok(());
        }
        let dotted = "other settings have dotted keys, such as analysis.steps";
        let cure = match names[..] {
            [] => format!("it has no parameters at all; {dotted}"),
            _ => format!("{} ({dotted})", suggest::one_of(name, &names)),
        };
        let cause = format!("the deck has no parameter `{name}`");
        Err(Error::input(format!("parameters.{name}"), cause, cure))
    }
}

/// All files that a run of `source` reads, for a study that must know them before it builds a model.
pub(crate) fn inputs(source: &Source) -> Result<Vec<Input>> {
    let deck = Deck::new(source)?;
    mesh::read(&deck.root().table("domain")?)?;
    OutputSettings::read(&deck)?;
    Ok(deck.inputs())
}

/// Reads the rest of the deck as a solid or an equation, and builds it.
pub(crate) fn simulation(deck: &Deck) -> Result<Box<dyn Simulation>> {
    masks::define(deck)?;
    if deck.root().has("equation") {
        if !Communicator::current().is_alone() {
            let cause = "an equation is solved in one process, and this is one of several ranks";
            return Err(Error::input(
                "equation",
                cause,
                "run it without the launcher; --threads uses more cores",
            ));
        }
        return equation::read(deck);
    }
    solid::read(deck)
}

/// The error for an expression whose value is NaN or infinite; `when` may say where it is.
pub(crate) fn not_finite(place: &str, value: f64, when: &str) -> Error {
    Error::input(
        place,
        format!("the expression gives {value} {when}").trim_end(),
        "look for a division by zero, or a root or logarithm of a negative number; \
         if(condition, a, b) can guard against it",
    )
}
