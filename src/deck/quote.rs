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
    let (before, after) = text.split_at(start);
    // The line and its neighbours are shown, under their own numbers.
    let mut above = before.rsplit('\n');
    let head = above.next().unwrap_or_default();
    let head = &head[head.ceil_char_boundary(head.len().saturating_sub(MAX_LINE))..];
    let previous = above
        .next()
        .map_or(String::new(), |line| shown(line) + "\n");
    let lead = "\n".repeat(above.count()) + &previous + &shown(head);
    let below: Vec<String> = after.split('\n').take(2).map(shown).collect();
    let length = below[0].floor_char_boundary(span.end.saturating_sub(start));
    let span = lead.len()..lead.len() + length;
    Some((name, lead + &below.join("\n"), span))
}

/// The start of a line, with no character that would steer the terminal.
fn shown(line: &str) -> String {
    line[..line.floor_char_boundary(MAX_LINE)].replace(char::is_control, " ")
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
