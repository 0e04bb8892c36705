//! The text of a deck with its overrides, before anything in it is understood.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use toml::de::DeTable;

use super::{
    overrides,
    tree::{Node, Origin, mend_literals},
};
use crate::{Error, Result, text::Input};

/// The most bytes in a deck.
const MAX_SIZE: u64 = 4 << 20;

/// What a [`Deck`](super::Deck) is read from, and what its errors are quoted from.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    /// The path as the user gave it.
    pub(super) name: String,
    pub(super) text: String,
    /// `None` if the text was given.
    pub(super) file: Option<Input>,
    pub(super) overrides: Vec<String>,
    /// The format of the run that the deck goes on with.
    pub(super) resumed_format: Option<usize>,
    /// What a program has given beside the text: points, and conditions by their names.
    pub(crate) points: Option<Arc<GivenPoints>>,
    pub(crate) masks: Vec<(String, Arc<[bool]>)>,
}

/// Points that stand in for a file of them.
#[derive(Debug)]
pub(crate) struct GivenPoints {
    pub(crate) positions: Vec<[f64; 3]>,
    pub(crate) volumes: Option<Vec<f64>>,
}

impl Source {
    pub(crate) fn new(name: &str, text: &str) -> Self {
        Self {
            name: name.to_owned(),
            // Text pasted from a page brings spaces that TOML refuses.
            text: mend_literals(&text.replace('\u{a0}', " ")),
            file: None,
            overrides: Vec::new(),
            resumed_format: None,
            points: None,
            masks: Vec::new(),
        }
    }

    pub(crate) fn read(path: &Path) -> Result<Self> {
        let text = crate::text::read(path, MAX_SIZE)?;
        Ok(Self {
            file: Some(Input::new(path, &text)),
            ..Self::new(&path.display().to_string(), &text)
        })
    }

    /// The same deck with more settings of the form `KEY=VALUE`; later ones win.
    pub(crate) fn with<S: AsRef<str>>(&self, settings: impl IntoIterator<Item = S>) -> Self {
        let mut source = self.clone();
        let settings = settings.into_iter().map(|s| s.as_ref().to_owned());
        source.overrides.extend(settings);
        source
    }

    /// The same deck, which takes this format unless it states one.
    pub(crate) fn resuming(&self, format: Option<usize>) -> Self {
        Self {
            resumed_format: format,
            ..self.clone()
        }
    }

    /// The file's name without its extension.
    pub(crate) fn stem(&self) -> &str {
        let stem = Path::new(&self.name).file_stem().and_then(|s| s.to_str());
        stem.unwrap_or("deck")
    }

    /// Where a file that the deck names is found: beside the deck.
    pub(crate) fn beside(&self, file: &str) -> PathBuf {
        Path::new(&self.name).with_file_name("").join(file)
    }

    /// The values as written, without the overrides.
    pub(super) fn written(&self) -> Result<Node, toml::de::Error> {
        let table = DeTable::parse(&self.text)?;
        Ok(Node::from_table(table.get_ref(), Origin::Text(0..0)))
    }

    pub(super) fn tree(&self) -> Result<Node> {
        let mut root = self.written().map_err(|error| {
            Error::input(
                self.syntax_place(&error),
                format!("this is not TOML: {}", error.message().trim()),
                "write `key = value` or `[section]` on each line, with text and expressions in quotes",
            )
        })?;
        for (index, setting) in self.overrides.iter().enumerate() {
            overrides::apply(&mut root, setting, index)?;
        }
        Ok(root)
    }

    fn syntax_place(&self, error: &toml::de::Error) -> String {
        let at = error.span().map_or(0, |span| span.start);
        let above = self.text.bytes().take(at).filter(|&b| b == b'\n').count();
        format!("{}:{}", self.name, above + 1)
    }

    /// Where the value at a diagnostic's place was written.
    pub(super) fn origin(&self, place: &str) -> Option<Origin> {
        match self.written() {
            Err(error) if place == self.syntax_place(&error) => error.span().map(Origin::Text),
            _ => Some(self.tree().ok()?.locate(place)?.origin.clone()),
        }
    }
}
