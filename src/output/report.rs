//! `report.html`: one page, needing no network, with a run's curve, frames, work and deck.

use std::fmt::{self, Display, Formatter};

use serde_json::{Value, json};

use super::{
    Cell, Folder, Status, Summary, Table, escape,
    plot::{Chart, Curve, Drawing},
};
use crate::Result;

const STYLE: &str = include_str!("report.css");
const SCRIPT: &str = include_str!("report.js");
const ENERGIES: [&str; 5] = [
    "external_work",
    "strain_energy",
    "dissipated_energy",
    "kinetic_energy",
    "released_energy",
];

/// One frame of the report's slider.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Still {
    /// Its row of the history, from 0.
    pub(crate) row: usize,
    pub(crate) svg: String,
}

impl Still {
    pub(crate) fn new(row: usize, picture: &Drawing) -> Self {
        Self {
            row,
            svg: picture.clone().untitled().svg(),
        }
    }
}

/// What goes on the page. A section whose data are missing is left out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Report<'a> {
    pub(crate) title: &'a str,
    pub(crate) summary: &'a Summary,
    pub(crate) history: Option<&'a Table>,
    /// The slider's marker follows its first curve, if that has a point for each row of the history.
    pub(crate) curve: Option<&'a Chart>,
    pub(crate) stills: &'a [Still],
    /// The deck as resolved.
    pub(crate) deck: &'a str,
    /// Warnings, and why the run stopped if it did not finish.
    pub(crate) warnings: &'a [String],
}

impl Report<'_> {
    pub(crate) fn write(&self, folder: &Folder) -> Result<()> {
        folder.write("report.html", self.to_string())
    }

    fn column(&self, name: &str) -> Option<Vec<f64>> {
        self.history?.column(name)
    }

    fn write_header(&self, f: &mut Formatter) -> fmt::Result {
        let (class, verdict) = match self.summary.status {
            Status::Completed => ("completed", "Completed"),
            Status::Failed => ("failed", "Failed: the solver gave up before the end"),
            Status::Interrupted => ("interrupted", "Interrupted before the end"),
        };
        writeln!(
            f,
            "<header><h1>{}</h1><p id=\"status\" class=\"{class}\">{verdict}</p></header>",
            escape(self.title)
        )?;
        self.warnings
            .iter()
            .try_for_each(|warning| writeln!(f, "<p class=\"warning\">{}</p>", escape(warning)))
    }

    /// The curve beside the frames, and the slider that moves through both.
    fn write_result(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "<section><div class=\"pair\">")?;
        let mut places = Vec::new();
        if let Some(chart) = self.curve {
            let drawing;
            (drawing, places) = chart.draw();
            writeln!(
                f,
                "<figure id=\"curve\">{}</figure>",
                drawing.untitled().svg()
            )?;
        }
        if places.len() != self.history.map_or(0, |history| history.rows.len()) {
            places.clear();
        }
        let (steps, times) = (
            self.column("step").unwrap_or_default(),
            self.column("t").unwrap_or_default(),
        );
        writeln!(f, "<figure id=\"frames\">")?;
        for (index, Still { row, svg }) in self.stills.iter().enumerate() {
            let caption = match (steps.get(*row), times.get(*row)) {
                (Some(step), Some(t)) => format!("step {step}, t = {}", Rounded(*t)),
                _ => format!("frame {}", index + 1),
            };
            let hidden = if index + 1 < self.stills.len() {
                " hidden"
            } else {
                ""
            };
            write!(f, "<div data-caption=\"{caption}\"{hidden}")?;
            if let Some([x, y]) = places.get(*row).filter(|place| place[0].is_finite()) {
                write!(f, " data-x=\"{x:.1}\" data-y=\"{y:.1}\"")?;
            }
            writeln!(f, ">{svg}</div>")?;
        }
        writeln!(f, "</figure></div>")?;
        if let last @ 1.. = self.stills.len().saturating_sub(1) {
            writeln!(
                f,
                "<div id=\"controls\"><button id=\"play\">Play</button><input id=\"slider\" type=\"range\" \
                 aria-label=\"Frame\" min=\"0\" max=\"{last}\" value=\"{last}\"><output id=\"caption\"></output></div>"
            )?;
        }
        writeln!(f, "</section>")
    }

    /// The energies that are not zero throughout, against t.
    fn energies(&self) -> Option<Chart> {
        let t = self.column("t")?;
        let curves: Vec<_> = (ENERGIES
            .iter()
            .filter_map(|name| Some((name, self.column(name)?))))
        .filter(|(_, values)| values.iter().any(|value| value.abs() > 0.0))
        .map(|(name, values)| Curve::new(name.replace('_', " "), &t, &values))
        .collect();
        (!curves.is_empty()).then(|| {
            curves
                .into_iter()
                .fold(Chart::new("Energies", "t", "energy"), Chart::curve)
        })
    }

    /// The method of each row after the first, which is the state before any step.
    fn methods(&self) -> Option<Vec<&str>> {
        let names = self.history?.cells("method")?.skip(1);
        Some(
            names
                .map(|cell| {
                    if let Cell::Text(name) = cell {
                        name
                    } else {
                        ""
                    }
                })
                .collect(),
        )
    }

    /// The iterations of each step, in a colour for each method, unless they never vary.
    fn iterations(&self) -> Option<Chart> {
        let (methods, t, iterations) = (
            self.methods()?,
            self.column("t")?,
            self.column("iterations")?,
        );
        let mut chart = Chart::new("Iterations in each step", "t", "iterations");
        let mut seen = Vec::new();
        for method in &methods {
            if !seen.contains(method) {
                seen.push(*method);
                let own =
                    |(&count, other): (&f64, &&str)| if other == method { count } else { f64::NAN };
                let counts: Vec<_> = iterations[1..].iter().zip(&methods).map(own).collect();
                chart = chart.curve(Curve::new(*method, &t[1..], &counts).scattered());
            }
        }
        iterations
            .windows(2)
            .skip(1)
            .any(|pair| pair[0] != pair[1])
            .then_some(chart)
    }

    /// A row for each stretch of steps that one method made.
    fn write_stages(&self, f: &mut Formatter) -> fmt::Result {
        let (Some(methods), Some(steps), Some(t), Some(iterations)) = (
            self.methods(),
            self.column("step"),
            self.column("t"),
            self.column("iterations"),
        ) else {
            return Ok(());
        };
        writeln!(
            f,
            "<div><h2>Which method ran when</h2><div class=\"scroll\"><table id=\"stages\">\
             <tr><th>method</th><th>steps</th><th>t</th><th>iterations</th></tr>"
        )?;
        let mut before = 0;
        for stage in methods.chunk_by(|a, b| a == b) {
            let (first, last) = (before + 1, before + stage.len());
            let numbers = match stage.len() {
                1 => steps[first].to_string(),
                _ => format!("{} to {}", steps[first], steps[last]),
            };
            writeln!(
                f,
                "<tr><td>{}</td><td>{numbers}</td><td>{} to {}</td><td>{}</td></tr>",
                escape(stage[0]),
                Rounded(t[before]),
                Rounded(t[last]),
                iterations[first..=last].iter().sum::<f64>()
            )?;
            before = last;
        }
        writeln!(f, "</table></div></div>")
    }

    fn write_summary(&self, f: &mut Formatter) -> fmt::Result {
        let summary = json!(self.summary);
        for (heading, group) in [
            ("Model and result", &summary),
            ("Work", &summary["work"]),
            ("Seconds", &summary["seconds"]),
        ] {
            writeln!(f, "<div><h2>{heading}</h2><table>")?;
            for (key, value) in group.as_object().into_iter().flatten() {
                let text = match value {
                    _ if key == "format" || key == "status" => continue,
                    Value::Number(number) if number.is_f64() => {
                        Rounded(number.as_f64().unwrap_or(0.0)).to_string()
                    }
                    Value::Number(_) | Value::Bool(_) => value.to_string(),
                    Value::String(text) => escape(text),
                    _ => continue,
                };
                writeln!(
                    f,
                    "<tr><td>{}</td><td>{text}</td></tr>",
                    escape(&key.replace('_', " "))
                )?;
            }
            writeln!(f, "</table></div>")?;
        }
        Ok(())
    }
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(
            f,
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{}</title>\n<style>\n{STYLE}</style></head><body>",
            escape(self.title)
        )?;
        self.write_header(f)?;
        self.write_result(f)?;
        let charts = [
            ("energies", self.energies()),
            ("iterations", self.iterations()),
        ];
        let figures: String = (charts.iter())
            .filter_map(|(id, chart)| {
                Some(format!(
                    "<figure id=\"{id}\">{}</figure>",
                    chart.as_ref()?.svg()
                ))
            })
            .collect();
        if !figures.is_empty() {
            writeln!(f, "<section class=\"pair\">{figures}</section>")?;
        }
        writeln!(f, "<section class=\"tables\">")?;
        self.write_summary(f)?;
        self.write_stages(f)?;
        writeln!(
            f,
            "</section>\n<section><h2>The deck as resolved</h2><pre id=\"deck\">{}</pre></section>\n\
             <footer>peristat {}</footer>\n<script>\n{SCRIPT}</script></body></html>",
            escape(self.deck),
            env!("CARGO_PKG_VERSION")
        )
    }
}

/// A number to five figures.
struct Rounded(f64);

impl Display for Rounded {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let rounded: f64 = format!("{:.4e}", self.0).parse().unwrap_or(self.0);
        if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
            write!(f, "{rounded}")
        } else {
            write!(f, "{rounded:e}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page(text: &str, status: Status) -> String {
        let mut history = Table::new(["step", "t", "method", "iterations"]);
        for (step, method) in [
            "implicit",
            "implicit",
            "relaxation",
            "relaxation",
            "implicit",
        ]
        .into_iter()
        .enumerate()
        {
            history.push(vec![
                step.into(),
                (step as f64 / 4.0).into(),
                method.into(),
                (10 * step).into(),
            ]);
        }
        let mut summary = Summary::new(status);
        summary.insert(text, text);
        let (summary, history, warnings) = (&summary, Some(&history), &[text.to_owned()]);
        Report {
            title: text,
            summary,
            history,
            curve: None,
            stills: &[],
            deck: text,
            warnings,
        }
        .to_string()
    }

    #[test]
    fn users_text_stays_text() {
        let page = page("</pre><img src=x>", Status::Completed);
        assert!(!page.contains("<img"));
        assert_eq!(page.matches("&lt;/pre&gt;&lt;img src=x&gt;").count(), 6);
    }

    #[test]
    fn the_page_says_how_the_run_ended_and_which_method_ran_when() {
        let page = page("beam", Status::Failed);
        assert!(page.contains("Failed: the solver gave up"));
        assert!(
            page.contains("<td>relaxation</td><td>2 to 3</td><td>0.25 to 0.75</td><td>50</td>")
        );
    }
}
