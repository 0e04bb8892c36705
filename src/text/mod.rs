//! Users' text files, as editors, spreadsheets and Fortran programs really save them.

#[cfg(test)]
pub(crate) mod damage;
mod decode;
mod input;
mod measurement;
mod table;
mod workbook;

pub(crate) use decode::{decode, read, read_bytes};
pub(crate) use input::Input;
pub(crate) use measurement::{Choice, Measurement, Request};
pub(crate) use table::{Table, comment, declared_headings};
pub(crate) use workbook::is_workbook;

/// A finite number, also as Fortran writes it (`1.0D-3`, `1.0-100`) or with a typographic minus.
pub(crate) fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let value: f64 = text.parse().ok().or_else(|| {
        let mut plain = text.replace(['d', 'D'], "e").replace('−', "-");
        // Fortran drops the letter to make room for a third digit in the exponent.
        if let [.., b'0'..=b'9', b'+' | b'-', _, _, _] = plain.as_bytes()
            && plain.contains('.')
        {
            plain.insert(plain.len() - 4, 'e');
        }
        plain.parse().ok()
    })?;
    value.is_finite().then_some(value)
}

/// A user's text as a message quotes it: in backquotes, on one line, and short.
pub(crate) fn quote(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown: String = text
        .chars()
        .take(LONGEST)
        .map(|c| if c.is_control() { '?' } else { c })
        .collect();
    let more = if text.chars().nth(LONGEST).is_some() {
        "..."
    } else {
        ""
    };
    format!("`{shown}{more}`")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_may_be_fortran_s() {
        for (text, value) in [
            ("1.0D-3", 1e-3),
            (" +2.d0", 2.0),
            ("1.5-100", 1.5e-100),
            ("−.5", -0.5),
        ] {
            assert_eq!(number(text), Some(value));
        }
        for text in ["", "nan", "inf", "1e999", "12-345", "1.5 mm", "d"] {
            assert_eq!(number(text), None, "{text}");
        }
    }
}
