//! The files that a run leaves: tables, frames for ParaView, plots and the report.
//!
//! Nothing here knows any physics. It is handed points, named fields and named columns.

mod claim;
mod exodus;
mod field;
mod folder;
mod history;
mod lock;
mod matrix;
pub(crate) mod plot;
mod report;
mod summary;
mod table;
mod vtk;

pub(crate) use claim::{Claim, Writes};
pub(crate) use exodus::{Exodus, Frame};
pub(crate) use field::{PointField, Union, point_columns};
pub(crate) use folder::Folder;
pub(crate) use history::History;
pub(crate) use matrix::{write_matrix, write_vector};
pub(crate) use report::{Report, Still};
pub(crate) use summary::{Seconds, Work};
pub use summary::{Status, Summary};
pub use table::Table;
pub(crate) use table::{Cell, write_points};
pub(crate) use vtk::Frames;

/// `text` as it must be spelt inside XML or HTML, in an element or a quoted attribute.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(c),
            '\r' => {}
            // XML has no spelling for these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(c),
        }
    }
    escaped
}
