//! The sheets of a spreadsheet file, as the text of tables.

use std::{fmt::Write, io::Cursor};

use calamine::{Data, Range, Reader};

use super::quote;
use crate::{Error, Result};

/// Parts the cells in the text of a sheet.
pub(super) const SEPARATOR: char = ';';
/// The most bytes that a workbook may unpack to.
const MAX_UNPACKED: u128 = 1 << 30;
/// The rows of the largest sheet that Excel makes.
const MAX_ROWS: u32 = 1 << 20;
const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

/// The name and the text of the sheet `wanted`, or else of the one with the most numbers. Each row
/// stands on the line of its number.
pub(super) fn sheet(bytes: &[u8], name: &str, wanted: Option<&str>) -> Result<(String, String)> {
    let refuse = |cause: String| {
        let cure = "open it in a spreadsheet program, and save the sheet as xlsx or CSV";
        Error::input(name, cause, cure)
    };
    let damaged = |error| refuse(format!("this is no workbook that can be read ({error})"));
    let archive = zip::ZipArchive::new(Cursor::new(bytes)).ok();
    if archive.and_then(|archive| archive.decompressed_size()) > Some(MAX_UNPACKED) {
        let limit = MAX_UNPACKED >> 20;
        return Err(refuse(format!(
            "it unpacks to more than the limit of {limit} MiB"
        )));
    }
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
    let all = workbook.sheet_names();
    let is_wanted =
        |sheet: &&String| wanted.is_none_or(|wanted| wanted.eq_ignore_ascii_case(sheet));
    let mut fullest: Option<(usize, &String, Range<Data>)> = None;
    for sheet in all.iter().filter(is_wanted) {
        let cells = workbook.worksheet_range(sheet).map_err(damaged)?;
        let is_number = |cell: &Data| matches!(cell, Data::Float(_) | Data::Int(_));
        let numbers = cells.used_cells().filter(|cell| is_number(cell.2)).count();
        if fullest.as_ref().is_none_or(|best| numbers > best.0) {
            fullest = Some((numbers, sheet, cells));
        }
    }
    let Some((_, sheet, cells)) = fullest else {
        let listed: Vec<_> = all.iter().map(|sheet| quote(sheet)).collect();
        let cause = format!(
            "the workbook has no sheet {}",
            quote(wanted.unwrap_or_default())
        );
        return Err(Error::input(
            name,
            cause,
            format!("choose among {}", listed.join(", ")),
        ));
    };
    if cells.end().is_some_and(|(row, _)| row >= MAX_ROWS) {
        return Err(refuse(format!("a sheet may have {MAX_ROWS} rows at most")));
    }
    Ok((sheet.clone(), as_text(&cells)))
}

fn as_text(cells: &Range<Data>) -> String {
    let (first_row, first_column) = cells.start().unwrap_or_default();
    let mut text = "\n".repeat(first_row as usize);
    for row in cells.rows() {
        // Empty columns are kept, so that a column's number is the sheet's.
        text.extend(std::iter::repeat_n(
            SEPARATOR,
            first_column.min(super::table::MAX_COLUMNS as u32) as usize,
        ));
        for cell in row {
            // Writing to a string cannot fail.
            let _ = match cell {
                // With an exponent, no point can be taken for a thousands separator.
                Data::Float(value) => write!(text, "{value:e}"),
                Data::DateTime(time) => write!(text, "day {}", time.as_f64()),
                other => {
                    let breaks_row = |c: char| c.is_control() || c == SEPARATOR || c == '"';
                    write!(text, "{}", other.to_string().replace(breaks_row, " "))
                }
            };
            text.push(SEPARATOR);
        }
        text.push('\n');
    }
    text
}
