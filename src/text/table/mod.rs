//! Tables of numbers, whatever their separator, decimal mark, title and comments.

mod layout;
mod lines;
mod numeral;
#[cfg(test)]
mod tests;

use std::{borrow::Cow, ops::RangeInclusive};

use layout::{Headings, Layout, SEPARATORS, names_and_units};
use lines::{Line, filled_lines, split};
pub(crate) use lines::{comment, declared_headings};
use numeral::{DecimalMark, Evidence};

use super::quote;
use crate::{Error, Result};

pub(super) const MAX_COLUMNS: usize = 1000;
/// The comments above a table that may name its columns.
const HEADING_COMMENTS: usize = 5;
/// What may end a heading, as in `x_mm`, without being part of the name.
const UNITS: [&str; 14] = [
    "m", "cm", "mm", "um", "µm", "in", "m2", "m3", "mm2", "mm3", "n", "kn", "s", "sec",
];

/// The columns of a file, and what stood above them.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    name: String,
    /// The rows that may name the columns, from the nearest up: one may hold units.
    headings: Headings,
    /// The same of the comments above that have a word for each column.
    comments: Headings,
    /// The line of each row.
    lines: Vec<usize>,
    columns: Vec<Column>,
    /// The number of blocks under repeated headings that the rows come from.
    pub(super) blocks: usize,
    /// The lines of other rows of numbers, such as a table of results.
    pub(super) passed_over: Vec<RangeInclusive<usize>>,
}

#[derive(Clone, Debug, Default)]
struct Column {
    /// NaN where a cell holds no number; rows that end early add nothing to its end.
    values: Vec<f64>,
    /// The row and text of each cell that is neither a number nor empty.
    words: Vec<(usize, String)>,
}

impl Table {
    /// Reads a file that holds one table of at least two columns of numbers, and nothing below it.
    pub(crate) fn parse(text: &str, name: &str) -> Result<Self> {
        Self::build(text, name, &SEPARATORS, true)
    }

    /// Reads the longest table of a file that may hold others, and may repeat its headings.
    pub(super) fn find_in(text: &str, name: &str, separator: Option<char>) -> Result<Self> {
        let given = separator.as_slice();
        Self::build(
            text,
            name,
            if given.is_empty() { &SEPARATORS } else { given },
            false,
        )
    }

    fn build(text: &str, name: &str, separators: &[char], is_alone: bool) -> Result<Self> {
        let error = |line: &Line, cause: String, cure| {
            Error::input(format!("{name}:{}", line.0), cause, cure)
        };
        let interrupts = |line: &Line| {
            let cause = format!("{} interrupts the rows of numbers", quote(line.1));
            error(
                line,
                cause,
                "keep one table in the file, and start comments with #",
            )
        };
        let lines: Vec<Line> = filled_lines(text)
            .filter(|line| comment(line.1).is_none())
            .collect();
        let Some(layout) = Layout::of(&lines, separators) else {
            let cause = match lines.is_empty() {
                true => "the file is empty",
                false => "no line holds two or more numbers",
            };
            let cure = "give a table with a row on each line, its cells parted by commas, semicolons, tabs or spaces";
            return Err(Error::input(name, cause, cure));
        };
        if layout.width() > MAX_COLUMNS {
            let cause = format!("a table may have {MAX_COLUMNS} columns at most");
            return Err(error(
                &lines[layout.example],
                cause,
                "put each row on its own line",
            ));
        }
        let extent = layout
            .extent(&lines)
            .map_err(|line| interrupts(&lines[line]))?;
        let first = extent.blocks[0].clone();
        if is_alone && first.end < lines.len() {
            return Err(interrupts(&lines[first.end]));
        } else if is_alone
            && lines[..first.start]
                .iter()
                .any(|line| layout.is_usual(line))
        {
            return Err(interrupts(&lines[first.start - 1]));
        }
        let rows = || {
            let rows = extent.blocks.iter().flat_map(|block| &lines[block.clone()]);
            rows.map(|line| (line.0, split(line.1, layout.separator)))
        };

        let mut evidence = Evidence::default();
        for (line, cells) in rows() {
            cells.iter().for_each(|cell| evidence.note(line, cell));
        }
        let mark = evidence
            .decimal_mark(layout.separator)
            .map_err(|(line, cause)| {
                let cure = "write every number with a decimal point and no thousands separator";
                error(&(line, ""), cause, cure)
            })?;

        let above = filled_lines(text).take_while(|line| line.0 < lines[first.start].0);
        let above: Vec<&str> = above.filter_map(|line| comment(line.1)).collect();
        let comments = above.iter().rev().take(HEADING_COMMENTS);
        let comments = comments.map(|line| layout.names_in(line));
        // Without a heading for them, extra cells are a sign of a stray separator.
        let headed = extent.headings.iter().take(2).map(Vec::len).max();
        let others = extent.others.iter();
        let mut table = Self {
            name: name.into(),
            comments: comments.filter(|row| row.len() == layout.width()).collect(),
            headings: extent.headings.clone(),
            lines: Vec::new(),
            columns: vec![Column::default(); headed.unwrap_or(layout.width())],
            blocks: extent.blocks.len(),
            passed_over: others
                .map(|rows| lines[rows.start].0..=lines[rows.end - 1].0)
                .collect(),
        };
        rows().try_for_each(|(line, cells)| table.push(line, &cells, mark))?;
        Ok(table)
    }

    fn push(&mut self, line: usize, cells: &[Cow<str>], mark: DecimalMark) -> Result<()> {
        if cells.len() > self.columns.len() {
            return Err(self.error(
                line,
                format!(
                    "this row has {} cells, but the table has {} columns",
                    cells.len(),
                    self.columns.len()
                ),
                "look for a stray separator; with commas in numbers, part the cells by semicolons",
            ));
        }
        let row = self.lines.len();
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            let value = mark.read(cell);
            if value.is_none() && !cell.is_empty() {
                column.words.push((row, cell.to_string()));
            }
            column.values.resize(row, f64::NAN);
            column.values.push(value.unwrap_or(f64::NAN));
        }
        self.lines.push(line);
        Ok(())
    }

    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    /// The line of the file that a row is on.
    pub(crate) fn line(&self, row: usize) -> usize {
        self.lines[row]
    }

    /// The columns in which at least half of the cells are numbers.
    pub(crate) fn numeric_columns(&self) -> Vec<usize> {
        let numbers =
            |column: &Column| column.values.iter().filter(|value| !value.is_nan()).count();
        (0..self.width())
            .filter(|&column| 2 * numbers(&self.columns[column]) >= self.lines.len())
            .collect()
    }

    /// The column headed by the first of `names` that heads any, in any letter case and with or
    /// without its unit.
    pub(crate) fn find(&self, names: &[&str]) -> Option<usize> {
        let rows = || self.headings.iter().chain(&self.comments);
        let position = |is_named: &dyn Fn(&str) -> bool| {
            rows().find_map(|row| {
                row.iter()
                    .take(self.width())
                    .position(|cell| is_named(cell))
            })
        };
        names.iter().find_map(|name| {
            let (lowered, words) = (name.to_lowercase(), words_of(name));
            let is_whole = |&column: &usize| words_of(&self.heading(column)) == words;
            position(&|heading| heading.to_lowercase() == lowered)
                .or_else(|| position(&|heading| !words.is_empty() && stem(heading) == words))
                .or_else(|| (0..self.width()).find(is_whole))
        })
    }

    /// Whether a row that is no comment stands above the columns.
    pub(crate) fn has_headings(&self) -> bool {
        !self.headings.is_empty()
    }

    /// What is written above a column, from the top down: a name, and perhaps a unit.
    pub(super) fn written_above(&self, column: usize) -> String {
        let rows = match self.has_headings() {
            true => names_and_units(&self.headings),
            false => &self.comments[..self.comments.len().min(1)],
        };
        let cells: Vec<&str> = (rows.iter().rev())
            .filter_map(|row| Some(row.get(column)?.as_str()))
            .collect();
        cells.join(" ").trim().to_owned()
    }

    /// What is written above a column, or else its number.
    pub(crate) fn heading(&self, column: usize) -> String {
        match self.written_above(column) {
            heading if heading.is_empty() => format!("column {}", column + 1),
            heading => heading,
        }
    }

    /// A column that must hold a number in every row.
    pub(crate) fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let values = &self.columns[column].values;
        let row = values
            .iter()
            .position(|value| value.is_nan())
            .unwrap_or(values.len());
        if row == self.lines.len() {
            return Ok(values.clone());
        }
        let heading = quote(&self.heading(column));
        Err(match self.text(row, column).as_ref() {
            "" => self.error(
                self.lines[row],
                format!("there is no value for {heading}"),
                "complete or remove the row; was the file cut short?",
            ),
            text => self.error(
                self.lines[row],
                format!("{} under {heading} is not a finite number", quote(text)),
                "write a plain number with no unit, or remove the row",
            ),
        })
    }

    /// A cell as text.
    pub(crate) fn text(&self, row: usize, column: usize) -> Cow<'_, str> {
        let Column { values, words } = &self.columns[column];
        match (
            words.binary_search_by_key(&row, |word| word.0),
            values.get(row),
        ) {
            (Ok(word), _) => words[word].1.as_str().into(),
            (_, Some(value)) if !value.is_nan() => value.to_string().into(),
            _ => "".into(),
        }
    }

    fn error(&self, line: usize, cause: String, cure: &str) -> Error {
        Error::input(format!("{}:{line}", self.name), cause, cure)
    }
}

/// The runs of letters and digits, in lower case.
pub(super) fn words_of(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_alphanumeric());
    words
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// The words of a heading without its unit.
fn stem(heading: &str) -> Vec<String> {
    let mut words = words_of(heading.split(['(', '[']).next().unwrap_or(heading));
    if words.len() > 1 {
        words.pop_if(|word| UNITS.contains(&word.as_str()));
    }
    words
}
