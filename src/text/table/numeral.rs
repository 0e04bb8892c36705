//! Numbers with a decimal point or a decimal comma, and with or without thousands separators.

use crate::text::{number, quote};

/// What parts the thousands beside a point or a comma: blanks, and the Swiss apostrophes.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// The number in `cell`, if it is one that this mark can have written.
    pub(super) fn read(self, cell: &str) -> Option<f64> {
        let (own, other) = match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        };
        if !cell.ends_with(|c: char| c.is_ascii_digit() || c == '.') {
            return None;
        }
        let (whole, fraction) = cell.split_once(own).unwrap_or((cell, ""));
        if fraction.contains(other) {
            return None;
        }
        let parts_thousands = |c: char| c == other || SPACERS.contains(&c);
        if !whole.contains(parts_thousands) {
            return match self {
                Self::Point => number(cell),
                Self::Comma => number(&cell.replace(',', ".")),
            };
        }
        let mut groups = whole
            .trim_start_matches(['+', '-', '−'])
            .split(parts_thousands);
        let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let first = groups.next()?;
        let is_grouped = (1..=3).contains(&first.len())
            && is_digits(first)
            && !first.starts_with('0')
            && groups.all(|group| group.len() == 3 && is_digits(group));
        let plain = || format!("{}.{fraction}", whole.replace(parts_thousands, ""));
        is_grouped.then(plain).and_then(|plain| number(&plain))
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    (DecimalMark::Point.read(cell)).is_some() || DecimalMark::Comma.read(cell).is_some()
}

/// A cell, quoted, and its line.
type Witness = Option<(usize, String)>;

/// What the numbers of a table say of its decimal mark.
#[derive(Default)]
pub(super) struct Evidence {
    /// The first number that needs a point to be the mark, and the first that needs a comma.
    point: Witness,
    comma: Witness,
    /// The first like `1,250`, whose comma could be either.
    doubtful_comma: Witness,
    has_doubtful_point: bool,
}

impl Evidence {
    pub(super) fn note(&mut self, line: usize, cell: &str) {
        let has_comma = cell.contains(',');
        if !has_comma && (self.point.is_some() || !cell.contains('.')) {
            return;
        }
        let reads = [DecimalMark::Point, DecimalMark::Comma].map(|mark| mark.read(cell).is_some());
        let witness = match reads {
            [true, false] => &mut self.point,
            [false, true] => &mut self.comma,
            [true, true] if has_comma => &mut self.doubtful_comma,
            [true, true] => return self.has_doubtful_point = true,
            [false, false] => return,
        };
        witness.get_or_insert_with(|| (line, quote(cell)));
    }

    /// The mark, or else the line that leaves it in doubt and why.
    pub(super) fn decimal_mark(&self, separator: char) -> Result<DecimalMark, (usize, String)> {
        match (&self.point, &self.comma, &self.doubtful_comma) {
            (Some((other, point)), Some((line, comma)), _) => Err((
                *line,
                format!(
                    "{comma} has a decimal comma, but {point} on line {other} has a decimal point"
                ),
            )),
            (None, Some(_), _) => Ok(DecimalMark::Comma),
            (Some(_), None, _) | (None, None, None) => Ok(DecimalMark::Point),
            // Spreadsheets turn to semicolons just where the comma is the decimal mark.
            (None, None, Some(_)) if separator == ';' && !self.has_doubtful_point => {
                Ok(DecimalMark::Comma)
            }
            (None, None, Some((line, cell))) => Err((
                *line,
                format!(
                    "{cell} is ambiguous: its comma could be a decimal mark or a thousands separator"
                ),
            )),
        }
    }
}
