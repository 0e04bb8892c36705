//! Shows a diagnostic together with the line of the deck that it is about.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use super::{Source, tree::Origin};
use crate::Diagnostic;

/// Lines longer than this many bytes are cut around the place.
const MAX_LINE: usize = 200;
/// Messages longer than this many characters are cut.
const MAX_MESSAGE: usize = 2000;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Severity {
    Error,
    Warning,
}

/// One line of a deck or of the command line, and the part of it to underline.
struct Excerpt {
    name: String,
    number: usize,
    line: String,
    span: Range<usize>,
}

/// An error or a warning as text for a terminal, quoting `source` where the place is found in it.
/// `notes` follow its cure. Finding the place parses the deck, so this is not for thousands.
pub(crate) fn quote(
    diagnostic: &Diagnostic,
    notes: &[String],
    severity: Severity,
    source: Option<&Source>,
    colour: bool,
) -> String {
    let Diagnostic {
        place, cause, cure, ..
    } = diagnostic;
    let message = match place.as_str() {
        "" => printable(cause),
        _ => printable(&format!("{place}: {cause}")),
    };
    let level = match severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let snippet = source
        .and_then(|source| excerpt(source, place))
        .map(|excerpt| {
            Snippet::source(excerpt.line)
                .path(printable(&excerpt.name))
                .line_start(excerpt.number)
                .annotation(AnnotationKind::Primary.span(excerpt.span))
        });
    // Without a line to quote, the renderer would still draw its margin.
    let help = (!cure.is_empty()).then_some((Level::HELP, "help", cure));
    let (mut footers, mut plain_help) = (Vec::new(), String::new());
    for (level, label, text) in help
        .into_iter()
        .chain(notes.iter().map(|note| (Level::NOTE, "note", note)))
    {
        match snippet {
            Some(_) => footers.push(level.message(printable(text))),
            None => plain_help += &format!("\n  = {label}: {}", printable(text)),
        }
    }
    let report = level
        .primary_title(message)
        .elements(snippet)
        .elements(footers);
    let renderer = if colour {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    renderer.term_width(3 * MAX_LINE).render(&[report]) + &plain_help
}

fn excerpt(source: &Source, place: &str) -> Option<Excerpt> {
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
    let head = before.rsplit('\n').next().unwrap_or_default();
    let head = shown(&head[head.ceil_char_boundary(head.len().saturating_sub(MAX_LINE))..]);
    let tail = shown(after.lines().next().unwrap_or_default());
    let length = tail.floor_char_boundary(span.end.saturating_sub(start));
    Some(Excerpt {
        name,
        number: before.matches('\n').count() + 1,
        span: head.len()..head.len() + length,
        line: head + &tail,
    })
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
    text.chars().take(MAX_MESSAGE).map(safe).collect()
}
