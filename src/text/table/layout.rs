//! Finds the separator of a table, its rows among the other lines of its file, and its headings.

use std::{borrow::Cow, cmp::Reverse, collections::HashSet, ops::Range};

use super::{
    lines::{Line, declared_headings, is_missing_value, split},
    numeral::is_number,
};

/// The lines from which the separator and the usual row are worked out.
const SAMPLE: usize = 1000;
/// In order of preference.
pub(super) const SEPARATORS: [char; 4] = [';', '\t', ',', ' '];
/// The lines above a table that may name its columns and their units.
const HEADING_LINES: usize = 3;

/// Any of these marks a row of units.
const UNITS: &str =
    "s sec ms min m cm mm µm um in inch mm2 mm3 N kN daN lb lbf kip kgf Pa kPa MPa psi ksi % V";

pub(super) type Headings = Vec<Vec<String>>;

/// What the rows of a table look like.
pub(super) struct Layout {
    pub(super) separator: char,
    /// Whether each cell of the usual row is a number.
    usual: Vec<bool>,
    /// One such row, by its index among the lines.
    pub(super) example: usize,
}

/// Where a table lies among the lines of a file, by their indices.
pub(super) struct Extent {
    /// Several, if the headings are repeated in between.
    pub(super) blocks: Vec<Range<usize>>,
    /// From the nearest row up.
    pub(super) headings: Headings,
    /// Rows of numbers that belong to something else, such as a table of results.
    pub(super) others: Vec<Range<usize>>,
}

impl Layout {
    /// `None` if no line holds two numbers.
    pub(super) fn of(lines: &[Line], separators: &[char]) -> Option<Self> {
        let sample = &lines[..lines.len().min(SAMPLE)];
        let candidates = separators.iter().rev();
        let rated = candidates.filter_map(|&separator| Self::rated(sample, separator));
        rated.max_by_key(|rated| rated.1).map(|rated| rated.0)
    }

    /// The layout that `separator` gives, and a key that is the greater the more it looks like a table.
    fn rated(sample: &[Line], separator: char) -> Option<(Self, impl Ord + Copy + use<>)> {
        let rows: Vec<_> = sample.iter().map(|line| split(line.1, separator)).collect();
        // Between commas, `5 100` is rather the end of one number and the start of the next.
        let is_one_number =
            |cell: &Cow<str>| is_number(cell) && !(separator == ',' && cell.contains(' '));
        let kinds: Vec<Vec<bool>> = (rows.iter())
            .map(|row| row.iter().map(is_one_number).collect())
            .collect();
        let splits_other_cells = |row: usize| {
            let cells = || rows[row].iter();
            separator == ','
                && cells().any(|cell| {
                    cell.split([';', '\t'])
                        .filter(|part| is_number(part))
                        .count()
                        > 1
                })
        };
        let is_data = |&row: &usize| count(&kinds[row]) > 1 && !splits_other_cells(row);
        let data: Vec<usize> = (0..rows.len()).filter(is_data).collect();
        let longest = |runs: &mut dyn Iterator<Item = &[usize]>| {
            runs.max_by_key(|run| run.len()).map(<[usize]>::to_vec)
        };
        let run = longest(&mut data.chunk_by(|a, b| a + 1 == *b))?;
        let example = longest(&mut run.chunk_by(|&a, &b| kinds[a] == kinds[b]))?[0];
        let cells = || {
            run.iter()
                .flat_map(|&row| rows[row].iter().zip(&kinds[row]))
        };
        let empty = cells().filter(|cell| cell.0.is_empty()).count();
        let words = cells().filter(|cell| !cell.1).count() - empty;
        let is_even = run
            .iter()
            .all(|&row| rows[row].len() == rows[example].len());
        let layout = Self {
            separator,
            usual: kinds[example].clone(),
            example,
        };
        Some((layout, (run.len(), Reverse(words), is_even, Reverse(empty))))
    }

    pub(super) fn width(&self) -> usize {
        self.usual.len()
    }

    /// A row with a spoilt cell is still a row, and must be reported rather than taken for a title.
    fn is_row(&self, line: &Line) -> bool {
        let cells = split(line.1, self.separator);
        let numbers =
            (cells.iter().zip(&self.usual)).filter(|(cell, usual)| **usual && is_number(cell));
        2 * numbers.count() >= count(&self.usual)
    }

    /// Whether a word leads a row in place of a number, as in `Mean,0.4,1366`.
    fn is_labelled(&self, line: &Line) -> bool {
        let cells = split(line.1, self.separator);
        let is_label =
            |cell: &Cow<str>| cell.starts_with(char::is_alphabetic) && !is_missing_value(cell);
        self.usual[0] && cells.first().is_some_and(is_label)
    }

    pub(super) fn is_usual(&self, line: &Line) -> bool {
        let cells = split(line.1, self.separator);
        (cells.iter().map(|cell| is_number(cell))).eq(self.usual.iter().copied())
    }

    /// The table that the example is a row of. The error is the index of a line that interrupts its
    /// rows, and does not head a table.
    pub(super) fn extent(&self, lines: &[Line]) -> Result<Extent, usize> {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for row in (0..lines.len()).filter(|&row| self.is_row(&lines[row])) {
            match runs.last_mut() {
                Some(run) if run.end == row => run.end += 1,
                _ => runs.push(row..row + 1),
            }
        }
        let headings_of = |run: usize| {
            let above = run.checked_sub(1).map_or(0, |before| runs[before].end);
            self.headings(&lines[above..runs[run].start])
        };
        let own = runs.partition_point(|run| run.end <= self.example);
        let mut extent = Extent {
            blocks: Vec::new(),
            headings: headings_of(own),
            others: Vec::new(),
        };
        let mut has_begun = false;
        for (index, run) in runs.iter().enumerate() {
            let headings = headings_of(index);
            let has_usual_row = lines[run.clone()].iter().any(|line| self.is_usual(line));
            if has_begun && has_usual_row && !self.names_columns(&headings) {
                return Err(run.start - 1);
            }
            has_begun |= has_usual_row;
            let is_repeat = self.names_columns(&headings)
                && names_and_units(&headings) == names_and_units(&extent.headings);
            let mut end = run.start;
            if index == own || is_repeat {
                let last = run.clone().rfind(|&row| !self.is_labelled(&lines[row]));
                end = last.map_or(run.start, |row| row + 1);
                extent.blocks.push(run.start..end);
            }
            extent
                .others
                .extend((end < run.end).then_some(end..run.end));
        }
        Ok(extent)
    }

    fn names_columns(&self, headings: &Headings) -> bool {
        headings.iter().any(|row| {
            let names: HashSet<_> = row.iter().filter(|cell| !is_missing_value(cell)).collect();
            names.len() > 1 && row.len() >= self.width()
        })
    }

    /// The headings among the lines `above` a table, from the nearest up.
    fn headings(&self, above: &[Line]) -> Headings {
        let mut headings = Headings::new();
        for (_, line) in above.iter().rev().take(HEADING_LINES) {
            if let Some(declared) = declared_headings(line) {
                headings.push(self.names_in(declared));
                break;
            }
            let cells = self.names_in(line);
            // Where empty cells can be written, a row of names or of units may end early.
            let may_differ =
                self.separator != ' ' && headings.iter().all(|row| row.len() < cells.len());
            let is_third = headings.len() == 2;
            if cells.len() > 1 && (cells.len() == self.width() || may_differ && !is_third) {
                headings.push(cells);
            }
        }
        headings
    }

    /// The cells of a line of headings, which need not be parted as the rows are.
    pub(super) fn names_in(&self, line: &str) -> Vec<String> {
        let cells = split(line, self.separator);
        if self.separator != ' ' && cells.len() > 1 {
            return cells.into_iter().map(Cow::into_owned).collect();
        }
        // A name may have several words, if wider gaps or units part the names.
        for ends in [&["\t", "  "][..], &[") ", "] "]] {
            let marked = ends.iter().fold(line.to_owned(), |line, end| {
                line.replace(end, &format!("{end}\n"))
            });
            let names = marked
                .lines()
                .map(str::trim)
                .filter(|name| !name.is_empty());
            let names: Vec<String> = names
                .map(|name| name.trim_matches(['"', ',', ';']).to_owned())
                .collect();
            if names.len() == self.width() && !line.contains(':') {
                return names;
            }
        }
        let loose = line.replace([',', ';', '\t'], " ");
        let words = split(&loose, ' ').into_iter();
        let is_name = |word: &Cow<str>| !word.starts_with(['(', '[']) && !word.ends_with(':');
        let names: Vec<String> = words.filter(is_name).map(Cow::into_owned).collect();
        match self.separator == ' ' || names.len() == self.width() {
            true => names,
            false => Vec::new(),
        }
    }
}

/// The nearest row of `headings`, and the next too if the nearest holds units. Others may be anything.
pub(super) fn names_and_units(headings: &[Vec<String>]) -> &[Vec<String>] {
    let is_unit = |cell: &String| {
        let symbol = cell.split(['/', '^']).next().unwrap_or(cell);
        cell.starts_with(['(', '['])
            || UNITS
                .split(' ')
                .any(|unit| unit.eq_ignore_ascii_case(symbol))
    };
    match headings {
        [nearest, _, ..] if nearest.iter().any(is_unit) => &headings[..2],
        _ => &headings[..headings.len().min(1)],
    }
}

fn count(flags: &[bool]) -> usize {
    flags.iter().filter(|&&flag| flag).count()
}
