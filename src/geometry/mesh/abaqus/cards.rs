//! The syntax of an Abaqus input file: keywords with parameters, each followed by lines of data.

use std::{
    fmt,
    path::{Path, PathBuf},
    rc::Rc,
};

use crate::{
    Error, Result,
    geometry::mesh::MAX_SIZE,
    text::{self, Input, quote},
};

const MAX_INCLUDES: usize = 1000;
const MAX_NESTING: usize = 16;

/// A keyword and its data.
#[derive(Debug)]
pub(super) struct Card {
    /// In lower case and without blanks, as are the names of the parameters.
    pub(super) keyword: String,
    parameters: Vec<(String, String)>,
    pub(super) place: Place,
    /// Each run of data lines, and where it starts. An included file may add to them.
    data: Vec<(Place, String)>,
}

#[derive(Clone, Debug)]
pub(super) struct Place {
    pub(super) file: Rc<str>,
    pub(super) line: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

impl Place {
    pub(super) fn error(&self, cause: impl Into<String>, cure: &str) -> Error {
        Error::input(self.to_string(), cause, cure)
    }

    pub(super) fn integer(&self, field: &str) -> Result<i64> {
        field.parse().map_err(|_| {
            self.error(
                format!("{} is not a whole number", quote(field)),
                "mend this line",
            )
        })
    }

    /// An empty field is zero.
    pub(super) fn real(&self, field: &str) -> Result<f64> {
        let value = if field.is_empty() {
            Some(0.0)
        } else {
            text::number(field)
        };
        value.ok_or_else(|| {
            self.error(
                format!("{} is not a finite number", quote(field)),
                "mend this line",
            )
        })
    }
}

impl Card {
    fn new(line: &str, place: Place) -> Self {
        let name = |text: &str| {
            text.split_whitespace()
                .collect::<String>()
                .to_ascii_lowercase()
        };
        let mut fields = fields(line).into_iter();
        let keyword = name(fields.next().unwrap_or_default());
        let parameters = (fields.map(|field| field.split_once('=').unwrap_or((field, ""))))
            .map(|(key, value)| (name(key), value.trim().trim_matches('"').into()))
            .collect();
        Self {
            keyword,
            parameters,
            place,
            data: Vec::new(),
        }
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.parameters
            .iter()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.as_str())
    }

    pub(super) fn require(&self, name: &str) -> Result<&str> {
        self.get(name)
            .filter(|value| !value.is_empty())
            .ok_or_else(|| {
                let (keyword, name) = (self.keyword.to_uppercase(), name.to_uppercase());
                self.place
                    .error(format!("*{keyword} lacks {name}="), "complete the line")
            })
    }

    /// The fields of each line of data.
    pub(super) fn rows(&self) -> impl Iterator<Item = (Place, Vec<&str>)> {
        (self.data.iter())
            .flat_map(|(start, text)| {
                (start.line..).zip(text.lines()).map(|(line, text)| {
                    (
                        Place {
                            line,
                            file: start.file.clone(),
                        },
                        fields(text),
                    )
                })
            })
            .filter(|(_, fields)| !fields.is_empty())
    }
}

/// What lies between the commas that are not in quotes, less any empty fields at the end.
fn fields(line: &str) -> Vec<&str> {
    let mut quoted = false;
    let is_separator = |c: char| {
        quoted ^= c == '"';
        c == ',' && !quoted
    };
    let mut fields: Vec<_> = line.split(is_separator).map(str::trim).collect();
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    fields
}

/// The cards of a file and of those that it includes.
/// Also returns the files that were included.
pub(super) fn read(text: &str, path: &Path) -> Result<(Vec<Card>, Vec<Input>)> {
    let mut reader = Reader {
        cards: Vec::new(),
        included: Vec::new(),
        bytes: text.len() as u64,
        job: path.to_owned(),
    };
    reader.file(text, path, 0)?;
    Ok((reader.cards, reader.included))
}

struct Reader {
    cards: Vec<Card>,
    included: Vec<Input>,
    bytes: u64,
    /// The file that includes all others.
    job: PathBuf,
}

impl Reader {
    fn file(&mut self, text: &str, path: &Path, depth: usize) -> Result<()> {
        let file: Rc<str> = path.display().to_string().into();
        let mut lines = (1..).zip(text.lines().map(str::trim)).peekable();
        while let Some((line, first)) = lines.next() {
            let place = Place {
                file: file.clone(),
                line,
            };
            let mut text = String::from(first);
            if first.is_empty() || first.starts_with("**") {
                continue;
            } else if first.starts_with('*') {
                // A comma at the end continues the parameters, but some programs leave a stray one.
                while let Some((_, more)) = lines.next_if(|(_, next)| {
                    text.ends_with(',') && next.contains('=') && !next.starts_with('*')
                }) {
                    text.push_str(more);
                }
                let card = Card::new(&text[1..], place);
                let input = card.get("input").and_then(|input| self.locate(input, path));
                let input = input.map(|included| (included, card.place.clone()));
                let wanted = ["include", "node", "element"].contains(&card.keyword.as_str());
                if card.keyword == "include" {
                    card.require("input")?;
                } else {
                    self.cards.push(card);
                }
                if let Some((included, place)) = input.filter(|_| wanted) {
                    self.include(&included, &place, depth + 1)?;
                }
            } else {
                while let Some((_, more)) = lines.next_if(|(_, next)| !next.starts_with('*')) {
                    text.extend(["\n", more]);
                }
                if let Some(card) = self.cards.last_mut() {
                    card.data.push((place, text));
                }
            }
        }
        Ok(())
    }

    /// Abaqus looks for a file beside the job, and other programs beside the `parent` that includes it.
    /// `None` if it is missing within a step, where it would hold no mesh.
    fn locate(&self, input: &str, parent: &Path) -> Option<PathBuf> {
        let paths = [&self.job, parent].map(|file| file.with_file_name(input.replace('\\', "/")));
        let found = paths.iter().find(|path| path.exists());
        let is_needed = || self.cards.iter().all(|card| card.keyword != "step");
        found.or_else(|| is_needed().then_some(&paths[0])).cloned()
    }

    fn include(&mut self, path: &Path, place: &Place, depth: usize) -> Result<()> {
        if depth > MAX_NESTING || self.included.len() == MAX_INCLUDES {
            let cause = format!("at most {MAX_INCLUDES} files may be included, {MAX_NESTING} deep");
            return Err(place.error(cause, "check whether a file includes itself"));
        }
        let text =
            text::read(path, MAX_SIZE.saturating_sub(self.bytes)).map_err(|error| match error {
                Error::Input(problem) => place.error(
                    format!("{}: {}", problem.place, problem.cause),
                    &problem.cure,
                ),
                other => other,
            })?;
        self.bytes += text.len() as u64;
        self.included.push(Input::new(path, &text));
        self.file(&text, path, depth)
    }
}
