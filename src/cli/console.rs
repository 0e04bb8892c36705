//! Everything that reaches the terminal: results on standard output, the rest on standard error.

use std::{
    collections::HashSet,
    io::{self, ErrorKind, IsTerminal, Write},
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressStyle};

use super::signals::INTERRUPT;
use crate::{
    Diagnostic, Error, Result,
    deck::{Severity, Source, quote},
    interrupt::Interrupt,
    output::{Cell, Table},
    run::Monitor,
    simulation::Row,
    warning::WarningGroup,
};

/// How often a bar is redrawn, and how long a log may stay silent.
const REDRAW: Duration = Duration::from_millis(100);
const SILENCE: Duration = Duration::from_secs(10);
/// The columns that progress shows, where a history has them.
const SHOWN: [&str; 5] = ["step", "t", "method", "residual", "broken_bonds"];
const BAR_LENGTH: u64 = 1000;

pub(super) struct Console {
    quiet: bool,
    /// Of several ranks, the root alone prints.
    mute: bool,
    terminal: bool,
    source: Option<Source>,
    /// A study's runs repeat their warnings and notices; each is shown once.
    warned: HashSet<Diagnostic>,
    notified: Vec<String>,
    bar: Option<ProgressBar>,
    last_shown: Instant,
    tenths_logged: u32,
}

impl Console {
    pub(super) fn new(quiet: bool, mute: bool) -> Self {
        Self {
            quiet: quiet || mute,
            mute,
            terminal: io::stderr().is_terminal(),
            source: None,
            warned: HashSet::new(),
            notified: Vec::new(),
            bar: None,
            last_shown: Instant::now(),
            tenths_logged: 0,
        }
    }

    pub(super) fn quote_from(&mut self, source: &Source) {
        self.source = Some(source.clone());
    }

    /// With several decks at work, a place could be in any.
    pub(super) fn quote_from_none(&mut self) {
        self.source = None;
    }

    /// Prints a result. A reader that has left, as `head` does, is no error.
    pub(super) fn print(&self, text: &str) -> Result<()> {
        if self.mute {
            return Ok(());
        }
        match writeln!(io::stdout().lock(), "{text}") {
            Err(source) if source.kind() != ErrorKind::BrokenPipe => Err(Error::Write {
                path: "standard output".into(),
                source,
            }),
            _ => Ok(()),
        }
    }

    /// Prints a heading over names and their values.
    pub(super) fn print_facts(&self, heading: &str, facts: &[(String, String)]) -> Result<()> {
        let width = facts.iter().map(|f| f.0.chars().count()).max().unwrap_or(0);
        let mut text = heading.replace(char::is_control, " ");
        for (name, value) in facts {
            text += &format!("\n  {name:width$}  {value}");
        }
        self.print(&text)
    }

    /// Prints a table in aligned columns, its numbers rounded.
    pub(super) fn print_table(&self, table: &Table) -> Result<()> {
        let mut lines = vec![table.columns.clone()];
        lines.extend(table.rows.iter().map(|row| row.iter().map(cell).collect()));
        let width = |k: usize| lines.iter().map(|line| line[k].chars().count()).max();
        let widths: Vec<usize> = (0..table.columns.len()).filter_map(width).collect();
        let aligned = lines.iter().map(|line| {
            let cells = line.iter().zip(&widths);
            let padded: String = cells
                .map(|(text, width)| format!("{text:width$}  "))
                .collect();
            padded.trim_end().to_owned()
        });
        self.print(&aligned.collect::<Vec<_>>().join("\n"))
    }

    pub(super) fn error(&mut self, error: &Error) {
        self.end();
        let diagnostic = match error {
            Error::Input(diagnostic) | Error::Solver(diagnostic) => diagnostic.clone(),
            Error::Write { .. } => Diagnostic::new(
                "",
                error.to_string(),
                "make room, or choose another folder with -o; what was written before is intact",
            ),
            Error::Interrupted => return self.log("interrupted"),
        };
        self.show(&diagnostic, &[], Severity::Error);
    }

    fn show(&self, diagnostic: &Diagnostic, notes: &[String], severity: Severity) {
        let colour = self.terminal && std::env::var_os("NO_COLOR").is_none();
        self.log(quote(diagnostic, notes, severity, self.source.as_ref(), colour).trim_end());
    }

    fn log(&self, text: &str) {
        if !self.mute {
            // There is nowhere left to report a failure to.
            let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
        }
    }
}

impl Monitor for Console {
    fn interrupt(&self) -> Interrupt {
        Interrupt::Static(&INTERRUPT)
    }

    fn warn_of_all(&mut self, warnings: &[Diagnostic]) {
        let new = warnings.iter().filter(|&w| self.warned.insert(w.clone()));
        for group in WarningGroup::all(new) {
            self.show(group.first, &group.notes(), Severity::Warning);
        }
    }

    fn notify(&mut self, notice: &str) {
        if !self.notified.iter().any(|shown| shown == notice) {
            self.log(&format!("note: {notice}"));
            self.notified.push(notice.to_owned());
        }
    }

    fn note(&mut self, text: &str) {
        if !self.quiet {
            self.log(text);
        }
    }

    /// A bar on a terminal; in a log, a line for each tenth of the run.
    fn row(&mut self, columns: &[String], row: &Row, progress: f64) {
        let tenths = (10.0 * progress + 1e-9) as u32;
        let due = match self.terminal {
            true => self.bar.is_none() || self.last_shown.elapsed() >= REDRAW,
            false => tenths > self.tenths_logged || self.last_shown.elapsed() >= SILENCE,
        };
        if self.quiet || !due {
            return;
        }
        (self.last_shown, self.tenths_logged) = (Instant::now(), tenths);
        let shown = columns.iter().zip(&row.cells);
        let shown = shown.filter(|(name, _)| SHOWN.contains(&name.as_str()));
        let parts: Vec<_> = shown
            .map(|(name, value)| format!("{name} {}", cell(value)))
            .collect();
        if self.terminal {
            let bar = self.bar.get_or_insert_with(new_bar);
            bar.set_position((progress * BAR_LENGTH as f64) as u64);
            bar.set_message(parts.join("  "));
        } else {
            self.log(&format!("{:3.0}%  {}", 100.0 * progress, parts.join("  ")));
        }
    }

    fn end(&mut self) {
        self.tenths_logged = 0;
        if let Some(bar) = self.bar.take() {
            bar.finish();
        }
    }
}

fn new_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:20} {percent:>3}% {elapsed:>3}  {wide_msg}");
    ProgressBar::new(BAR_LENGTH).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

fn cell(cell: &Cell) -> String {
    match cell {
        Cell::Number(value) => rounded(*value),
        Cell::Count(count) => count.to_string(),
        Cell::Text(text) => text.to_string(),
        Cell::Empty => String::new(),
    }
}

/// A number to five significant digits, or a whole one as it is.
pub(super) fn rounded(value: f64) -> String {
    if value.fract() == 0.0 && (1.0..1e6).contains(&value.abs()) {
        return value.to_string();
    }
    let value: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    match value.abs() {
        0.0 => "0".to_owned(),
        1e-3..1e6 => format!("{value}"),
        _ => format!("{value:e}"),
    }
}
