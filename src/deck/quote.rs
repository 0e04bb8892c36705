//! Shows a diagnostic together with the line of the deck that it is about.

use std::ops::Range;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, Report,
    Severity,
};

use super::{Source, tree::Origin};
use crate::Diagnostic;

/// Lines longer than this are cut around the place.
const MAX_LINE: usize = 200;

/// An error or a warning as text for a terminal, quoting `source` where the place is found in it.
pub(crate) fn quote(
    diagnostic: &Diagnostic,
    severity: Severity,
    source: Option<&Source>,
    colour: bool,
) -> String {
    let Diagnostic { place, cause, cure } = diagnostic;
    let word = match severity {
        Severity::Error => "error",
        _ => "warning",
    };
    let message = match place.as_str() {
        "" => format!("{word}: {cause}"),
        _ => format!("{word}: {place}: {cause}"),
    };
    let mut shown = MietteDiagnostic::new(printable(&message)).with_severity(severity);
    if !cure.is_empty() {
        shown = shown.with_help(printable(cure));
    }
    let report = match source.and_then(|source| excerpt(source, place)) {
        Some((name, text, span)) => Report::new(shown.with_label(LabeledSpan::underline(span)))
            .with_source_code(NamedSource::new(name, text)),
        None => Report::new(shown),
    };
    let theme = match colour {
        true => GraphicalTheme::unicode(),
        false => GraphicalTheme::unicode_nocolor(),
    };
    let mut text = String::new();
    // Unwrapped lines keep a message whole for those who search a log.
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false);
    match handler.render_report(&mut text, report.as_ref()) {
        Ok(()) => text.trim_start_matches('\n').to_owned(),
        Err(_) => format!("{word}: {diagnostic}\n"),
    }
}

/// The name and text to quote from, and the part of one line to underline.
fn excerpt(source: &Source, place: &str) -> Option<(String, String, Range<usize>)> {
    let (name, text, span) = match source.origin(place)? {
        Origin::Text(span) => (source.name.clone(), source.text.clone(), span),
        Origin::Override(index) => {
            let line = format!("--set {}", source.overrides[index]);
            let span = 0..line.len();
            ("command line".to_owned(), line, span)
        }
    };
    let start = text.floor_char_boundary(span.start);
    let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
    let line_end = text[start..]
        .find(['\r', '\n'])
        .map_or(text.len(), |at| start + at);
    let from = text.ceil_char_boundary(line_start.max(start.saturating_sub(MAX_LINE)));
    let to = text.floor_char_boundary(line_end.min(start + MAX_LINE));
    // Only this line is shown, under its own number.
    let above = text[..line_start].matches('\n').count();
    let offset = above + start - from;
    let length = text.floor_char_boundary(span.end.clamp(start, to)) - start;
    let line = text[from..to].replace(|c: char| c.is_ascii_control(), " ");
    Some((name, "\n".repeat(above) + &line, offset..offset + length))
}

/// Keeps a user's text from steering or flooding the terminal.
fn printable(text: &str) -> String {
    let safe = |c: char| {
        if c.is_control() && c != '\n' {
            '\u{fffd}'
        } else {
            c
        }
    };
    text.chars().take(2000).map(safe).collect()
}
