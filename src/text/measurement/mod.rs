//! A measured curve, from the file that a testing machine exports.

mod quantity;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use quantity::Quantity;

use super::{Table, quote, table::words_of, workbook};
use crate::{Diagnostic, Error, Result, WarningKind};

const MAX_SIZE: u64 = 256 << 20;
/// The stretches of other numbers that the description of a curve names.
const MOST_LISTED: usize = 3;

/// What the user says of one axis of the data.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    /// The flag or the key that names the column.
    pub(crate) place: String,
    /// A heading, or a number from 1. The two edges of a band have one each.
    pub(crate) columns: Vec<String>,
    /// The factor from the data's unit to the deck's.
    pub(crate) scale: f64,
}

/// Where a measured curve is to be found.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(crate) file: PathBuf,
    pub(crate) sheet: Option<String>,
    pub(crate) axes: [Choice; 2],
}

/// A measured curve or band, in the deck's units.
#[derive(Clone, Debug)]
pub(crate) struct Measurement {
    pub(crate) x: Vec<f64>,
    /// One column for a curve, and two for a band.
    pub(crate) y: Vec<Vec<f64>>,
    /// Which columns and rows of which file were taken.
    pub(crate) description: String,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Request {
    /// Reads the columns that are named, and for the others those that suit the `labels` of the
    /// computed curve.
    pub(crate) fn read(&self, labels: &[String; 2]) -> Result<Measurement> {
        self.parse(super::read_bytes(&self.file, MAX_SIZE)?, labels)
    }

    fn parse(&self, bytes: Vec<u8>, labels: &[String; 2]) -> Result<Measurement> {
        let (table, sheet) = self.table(bytes, &self.file.display().to_string())?;
        let mut warnings = Vec::new();
        let columns = self.columns(&table, labels, &mut warnings)?;
        let [x, y] = [0, 1].map(|axis| {
            let values = |&column: &usize| self.scaled(&table, column, self.axes[axis].scale);
            columns[axis].iter().map(values).collect::<Result<Vec<_>>>()
        });
        let (x, y) = (x?.concat(), y?);
        if let Some(other) =
            (table.passed_over.iter()).find(|lines| 2 * (lines.end() - lines.start()) > x.len())
        {
            warnings.push(WarningKind::MeasuredColumn.at(
                format!("{}:{}", self.file.display(), other.start()),
                "a long table with other headings begins here, and is passed over",
                "if the curve is in it, save it in a file of its own",
            ));
        }
        Ok(Measurement {
            description: self.describe(&table, sheet, &columns, x.len()),
            x,
            y,
            warnings,
        })
    }

    /// The table, and the name of its sheet if it is in a workbook.
    fn table(&self, bytes: Vec<u8>, name: &str) -> Result<(Table, Option<String>)> {
        if workbook::is_workbook(&bytes) {
            let (sheet, text) = workbook::sheet(&bytes, name, self.sheet.as_deref())?;
            let table = Table::find_in(&text, name, Some(workbook::SEPARATOR))?;
            return Ok((table, Some(sheet)));
        } else if self.sheet.is_some() {
            return Err(Error::input(
                name,
                "this is no workbook, and has no sheets",
                "name no sheet",
            ));
        }
        Ok((
            Table::find_in(&super::decode(bytes, name)?, name, None)?,
            None,
        ))
    }

    /// The columns of x, and those of y.
    fn columns(
        &self,
        table: &Table,
        labels: &[String; 2],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<[Vec<usize>; 2]> {
        let [x, y] = self.axes.each_ref().map(|axis| {
            let find = |name: &String| named_column(table, &axis.place, name);
            axis.columns.iter().map(find).collect::<Result<Vec<_>>>()
        });
        let mut chosen = [x?, y?];
        let numeric = table.numeric_columns();
        let holds = |column: usize| Quantity::of(&table.written_above(column));
        let wanted = labels.each_ref().map(|label| Quantity::of(label));
        // Two columns that no heading explains were put first by whoever made the table.
        let is_in_order = matches!(numeric[..], [x, y, ..] if holds(x).or(holds(y)).is_none());
        let has_name_of = |axis: usize, column: usize| {
            let name = labels[axis].rsplit([' ', '-']).next().unwrap_or_default();
            words_of(&table.written_above(column)).starts_with(&words_of(name)) && !name.is_empty()
        };
        let orders_rows = |axis: usize, column: usize| {
            wanted[axis] != holds(column)
                && matches!(holds(column), Some(Quantity::Time | Quantity::Counter))
        };
        // From the surest sign to the weakest, so that a guess for x takes nothing that y has a name for.
        let signs: [&dyn Fn(usize, usize) -> bool; 3] = [
            &has_name_of,
            &|axis, column| {
                !is_in_order && holds(column).is_some() && holds(column) == wanted[axis]
            },
            &|axis, column| !orders_rows(axis, column),
        ];
        for sign in signs {
            for axis in 0..2 {
                let is_free = |column: &usize| !chosen.concat().contains(column);
                let found = numeric
                    .iter()
                    .copied()
                    .filter(is_free)
                    .find(|&column| sign(axis, column));
                if chosen[axis].is_empty() {
                    chosen[axis].extend(found);
                }
            }
        }
        for axis in (0..2).filter(|&axis| self.axes[axis].columns.is_empty()) {
            let (Choice { place, scale, .. }, label) = (&self.axes[axis], &labels[axis]);
            let mut spare = numeric.clone();
            spare.retain(|column| !chosen.concat().contains(column));
            let has_rival = spare.iter().any(|&column| !orders_rows(axis, column));
            match (chosen[axis].first(), spare.first()) {
                (Some(&column), _)
                    if has_rival && holds(column).is_none() && !has_name_of(axis, column) =>
                {
                    let cause = format!(
                        "no heading says which column is {label}, so column {} is taken",
                        column + 1
                    );
                    warnings.push(WarningKind::MeasuredColumn.at(
                        place,
                        cause,
                        "name the column here",
                    ));
                }
                (Some(_), _) => {}
                (None, Some(&column)) => {
                    let cause = format!(
                        "{} is a time or a count, and no other column can be {label}",
                        quote(&table.heading(column))
                    );
                    let cure = format!(
                        "export that too; or, at a constant rate, give {} here and the rate as the scale",
                        column + 1
                    );
                    // A scale may be that rate already.
                    if *scale == 1.0 {
                        return Err(Error::input(place, cause, cure));
                    }
                    warnings.push(WarningKind::MeasuredColumn.at(place, cause, cure));
                    chosen[axis].push(column);
                }
                (None, None) => {
                    let cause = "there are fewer than two columns of numbers";
                    return Err(self.error(cause.into(), "give x and y side by side"));
                }
            }
        }
        Ok(chosen)
    }

    fn scaled(&self, table: &Table, column: usize, scale: f64) -> Result<Vec<f64>> {
        let values: Vec<f64> = table.numbers(column)?.iter().map(|v| v * scale).collect();
        if values.iter().all(|v| v.is_finite()) && values.iter().any(|&v| v != 0.0) {
            return Ok(values);
        }
        let heading = quote(&table.heading(column));
        let cause = format!("{heading} times {scale} is all zero, or not finite");
        Err(self.error(cause, "choose another column or scale"))
    }

    fn describe(
        &self,
        table: &Table,
        sheet: Option<String>,
        columns: &[Vec<usize>; 2],
        rows: usize,
    ) -> String {
        let [x, y] = [0, 1].map(|axis| {
            let named = |&column: &usize| match table.written_above(column).as_str() {
                "" => format!("column {}", column + 1),
                heading => format!("{} (column {})", quote(heading), column + 1),
            };
            let names = columns[axis]
                .iter()
                .map(named)
                .collect::<Vec<_>>()
                .join(" to ");
            match self.axes[axis].scale {
                1.0 => names,
                scale => format!("{names} times {scale}"),
            }
        });
        let mut text = self.file.display().to_string();
        text.extend(sheet.map(|sheet| format!(", sheet {}", quote(&sheet))));
        text += &format!(": x is {x}, y is {y}; {rows} rows");
        if table.blocks > 1 {
            text += &format!(" in {} blocks", table.blocks);
        }
        let others = table.passed_over.iter().take(MOST_LISTED);
        let others: Vec<_> = others
            .map(|lines| match (lines.start(), lines.end()) {
                (first, last) if first == last => format!("line {first}"),
                (first, last) => format!("lines {first} to {last}"),
            })
            .collect();
        if !others.is_empty() {
            let more = if table.passed_over.len() > MOST_LISTED {
                " and more"
            } else {
                ""
            };
            text += &format!(", without the numbers on {}{more}", others.join(", "));
        }
        text
    }

    fn error(&self, cause: String, cure: &str) -> Error {
        Error::input(self.file.display().to_string(), cause, cure)
    }
}

/// The column of this heading or number, or else the one whose heading holds these words.
fn named_column(table: &Table, place: &str, name: &str) -> Result<usize> {
    let all = || 0..table.width();
    let number = name
        .parse::<usize>()
        .ok()
        .and_then(|n| all().nth(n.checked_sub(1)?));
    let holds_words = |&column: &usize| {
        let own = words_of(&table.written_above(column));
        words_of(name).iter().all(|word| own.contains(word))
    };
    let similar: Vec<usize> = all().filter(holds_words).collect();
    let only = similar.first().copied().filter(|_| similar.len() == 1);
    number
        .or_else(|| table.find(&[name]))
        .or(only)
        .ok_or_else(|| {
            let headings: Vec<String> = all().map(|column| quote(&table.heading(column))).collect();
            let cure = format!("give a number from 1, or one of {}", headings.join(", "));
            Error::input(
                place,
                format!("the data have no column {}", quote(name)),
                cure,
            )
        })
}

impl Measurement {
    /// The curve, or the middle of the band.
    pub(crate) fn middle(&self) -> Vec<f64> {
        let mean = |row: usize| self.y.iter().map(|y| y[row]).sum::<f64>() / self.y.len() as f64;
        (0..self.x.len()).map(mean).collect()
    }
}
