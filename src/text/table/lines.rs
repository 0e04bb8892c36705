//! The lines of a table, and the cells of a line.

use std::borrow::Cow;

const COMMENT_MARKS: [&str; 6] = ["#", "%", "!", "/", "*", "```"];
const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];

/// The number of a line, from 1, and its text.
pub(super) type Line<'a> = (usize, &'a str);

/// Those that hold more than separators.
pub(super) fn filled_lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let is_filled = |line: &str| line.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c));
    (1..)
        .zip(text.lines())
        .filter(move |line| is_filled(line.1))
}

/// The text of a line that is a comment.
pub(crate) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let is_comment = COMMENT_MARKS.iter().any(|mark| line.starts_with(mark))
        && !SPREADSHEET_ERRORS.iter().any(|mark| line.starts_with(mark));
    is_comment.then(|| line.trim_start_matches(['#', '%', '!', '/', '*', ' ', '\t']))
}

/// What follows the `header:` with which PeriLab begins its headings.
pub(crate) fn declared_headings(line: &str) -> Option<&str> {
    let (label, rest) = line.split_once(':')?;
    label.trim().eq_ignore_ascii_case("header").then_some(rest)
}

/// Whether a cell stands where a measurement has failed, and so is no heading or label.
pub(super) fn is_missing_value(cell: &str) -> bool {
    let words = ["", "nan", "inf", "-inf", "n/a", "na", "null", "none", "-"];
    SPREADSHEET_ERRORS.contains(&cell) || words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// The cells of a line, trimmed and unquoted, without a closing comment or empty cells at the end.
/// A space as the separator stands for any run of blanks.
pub(super) fn split(line: &str, separator: char) -> Vec<Cow<'_, str>> {
    let line = line.split_once(" # ").map_or(line, |(cells, _)| cells);
    let mut cells: Vec<Cow<str>> = if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new();
        reader
            .has_headers(false)
            .delimiter(separator as u8)
            .buffer_capacity(line.len());
        let record = reader
            .from_reader(line.as_bytes())
            .into_records()
            .flatten()
            .next()
            .unwrap_or_default();
        let cells = record
            .iter()
            .filter(|cell| separator != ' ' || !cell.is_empty());
        cells
            .map(|cell| cell.trim().trim_matches('"').to_owned().into())
            .collect()
    } else if separator == ' ' {
        line.split_ascii_whitespace().map(Cow::from).collect()
    } else {
        line.split(separator)
            .map(|cell| cell.trim().into())
            .collect()
    };
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}
