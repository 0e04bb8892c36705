//! Tables of numbers, whatever their separator, decimal mark, title and comments.

use std::{borrow::Cow, path::Path};

use super::{number, quote};
use crate::{Error, Result};

const MAX_SIZE: u64 = 256 << 20;
const MAX_COLUMNS: usize = 1000;
/// The lines from which the layout is worked out.
const SAMPLE: usize = 1000;
/// In order of preference. A space stands for any run of blanks.
const SEPARATORS: [char; 4] = [';', '\t', ',', ' '];
const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];

/// The columns of a file, and what stood above them.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    name: String,
    /// The rows that may name the columns, from the nearest up: one may hold units.
    headings: Vec<Vec<String>>,
    /// The line of each row.
    lines: Vec<usize>,
    columns: Vec<Column>,
}

#[derive(Clone, Debug, Default)]
struct Column {
    /// NaN where a cell holds no number; rows that end early add nothing to its end.
    values: Vec<f64>,
    /// The row and text of each cell that is neither a number nor empty.
    words: Vec<(usize, String)>,
}

type Line<'a> = (usize, &'a str);

impl Table {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        Self::parse(&super::read(path, MAX_SIZE)?, &path.display().to_string())
    }

    /// Reads a table of at least two columns of numbers.
    pub(crate) fn parse(text: &str, name: &str) -> Result<Self> {
        let lines = || {
            (1..).zip(text.lines()).filter(|(_, line)| {
                line.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c))
            })
        };
        let content = || lines().filter(|(_, line)| !is_comment(line));
        let sample: Vec<Line> = content().take(SAMPLE).collect();
        let mut table = Self {
            name: name.into(),
            headings: Vec::new(),
            lines: Vec::new(),
            columns: Vec::new(),
        };
        let (separator, start, width) = table.layout(&sample)?;

        let mut above: Vec<_> = sample[..start]
            .iter()
            .rev()
            .take(3)
            .map(|line| line.1)
            .collect();
        let comments = lines()
            .take_while(|line| line.0 < sample[start].0)
            .filter(|line| is_comment(line.1));
        above.extend(
            comments
                .last()
                .map(|line| line.1.trim_start_matches(['#', '%', '!', '/', ' '])),
        );
        for line in above {
            let mut cells: Vec<String> = split(line, separator)
                .into_iter()
                .map(Cow::into_owned)
                .collect();
            cells.retain(|cell| separator != ' ' || !cell.starts_with(['(', '[']));
            if cells.len() > 1
                && (cells.len() == width
                    || separator != ' ' && table.headings.is_empty() && start > 0)
            {
                table.headings.push(cells);
            }
        }
        // Without a heading for them, extra cells are a sign of a stray separator.
        let allowed = table.headings.first().map_or(width, Vec::len);
        table.columns.resize(allowed, Column::default());
        let mut marks = Marks::default();
        for (line, text) in content().skip(start) {
            table.push(line, &split(text, separator), &mut marks)?;
        }
        marks.check(&table, separator)?;
        Ok(table)
    }

    /// The separator, the first of these lines that holds data, and the usual number of cells.
    fn layout(&self, sample: &[Line]) -> Result<(char, usize, usize)> {
        let kinds = |line: &Line, separator| -> Vec<bool> {
            split(line.1, separator)
                .iter()
                .map(|cell| value(cell).is_some())
                .collect()
        };
        let numbers = |kinds: &[bool]| kinds.iter().filter(|&&numeric| numeric).count();
        let fit = |&separator: &char| {
            let data = sample
                .iter()
                .map(|line| kinds(line, separator))
                .filter(|row| numbers(row) > 1);
            data.fold((0, 0), |(rows, net), row| {
                (
                    rows + 1,
                    net + 2 * numbers(&row) as isize - row.len() as isize,
                )
            })
        };
        let separator = SEPARATORS.into_iter().rev().max_by_key(fit).unwrap_or(',');
        let rows: Vec<_> = sample.iter().map(|line| kinds(line, separator)).collect();
        let data: Vec<_> = (0..rows.len())
            .filter(|&row| numbers(&rows[row]) > 1)
            .collect();
        let Some(&middle) = data.get(data.len() / 2) else {
            let cause = if sample.is_empty() {
                "the file is empty"
            } else {
                "no line holds two or more numbers"
            };
            return Err(Error::input(
                &self.name,
                cause,
                "give a table with a row on each line, its cells parted by commas, semicolons, tabs or spaces",
            ));
        };
        let typical = &rows[middle];
        if typical.len() > MAX_COLUMNS {
            let cause = format!("a table may have {MAX_COLUMNS} columns at most");
            return Err(self.error(sample[middle].0, cause, "put each row on its own line"));
        }
        // A row with a spoilt cell is still data, and must be reported rather than taken for a title.
        let start = (0..middle)
            .rfind(|&row| 2 * numbers(&rows[row]) < numbers(typical))
            .map_or(0, |row| row + 1);
        if rows[..start].contains(typical) {
            let cause = format!(
                "{} interrupts the rows of numbers",
                quote(sample[start - 1].1)
            );
            return Err(self.error(
                sample[start - 1].0,
                cause,
                "keep one table in the file, and start comments with #",
            ));
        }
        Ok((separator, start, typical.len()))
    }

    fn push(&mut self, line: usize, cells: &[Cow<str>], marks: &mut Marks) -> Result<()> {
        if cells.len() > self.columns.len() {
            return Err(self.error(
                line,
                format!(
                    "this row has {} cells, but the table has {} columns",
                    cells.len(),
                    self.columns.len()
                ),
                "look for a stray separator; with decimal commas, part the cells by semicolons",
            ));
        }
        let row = self.lines.len();
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            let value = value(cell);
            match value {
                Some(_) => marks.note(line, cell),
                None if cell.is_empty() => {}
                None => column.words.push((row, cell.to_string())),
            }
            column.values.resize(row, f64::NAN);
            column.values.push(value.unwrap_or(f64::NAN));
        }
        self.lines.push(line);
        Ok(())
    }

    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    /// The line of the file that a row is on.
    pub(crate) fn line(&self, row: usize) -> usize {
        self.lines[row]
    }

    /// The columns in which at least half of the cells are numbers.
    pub(crate) fn numeric_columns(&self) -> Vec<usize> {
        let numbers =
            |column: &Column| column.values.iter().filter(|value| !value.is_nan()).count();
        (0..self.width())
            .filter(|&column| 2 * numbers(&self.columns[column]) >= self.lines.len())
            .collect()
    }

    /// The column headed by the first of `names` that heads any, in any letter case and whatever
    /// unit follows in brackets.
    pub(crate) fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| {
            let name = name.to_lowercase();
            let is_named = |heading: &String| {
                let heading = heading.to_lowercase();
                heading == name
                    || heading
                        .split(['(', '['])
                        .next()
                        .is_some_and(|stem| stem.trim() == name)
            };
            self.headings
                .iter()
                .find_map(|row| row.iter().take(self.width()).position(is_named))
        })
    }

    /// What is written above a column, or else its number.
    pub(crate) fn heading(&self, column: usize) -> String {
        let words: Vec<_> = self
            .headings
            .iter()
            .take(2)
            .rev()
            .filter_map(|row| row.get(column))
            .map(String::as_str)
            .collect();
        match words.join(" ").trim() {
            "" => format!("column {}", column + 1),
            heading => heading.into(),
        }
    }

    /// A column that must hold a number in every row.
    pub(crate) fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let values = &self.columns[column].values;
        let row = values
            .iter()
            .position(|value| value.is_nan())
            .unwrap_or(values.len());
        if row == self.lines.len() {
            return Ok(values.clone());
        }
        let heading = quote(&self.heading(column));
        Err(match self.text(row, column).as_ref() {
            "" => self.error(
                self.lines[row],
                format!("there is no value for {heading}"),
                "complete or remove the row; was the file cut short?",
            ),
            text => self.error(
                self.lines[row],
                format!("{} under {heading} is not a finite number", quote(text)),
                "write a plain number, with no unit and no thousands separator, or remove the row",
            ),
        })
    }

    /// A cell as text.
    pub(crate) fn text(&self, row: usize, column: usize) -> Cow<'_, str> {
        let Column { values, words } = &self.columns[column];
        match (
            words.binary_search_by_key(&row, |word| word.0),
            values.get(row),
        ) {
            (Ok(word), _) => words[word].1.as_str().into(),
            (_, Some(value)) if !value.is_nan() => value.to_string().into(),
            _ => "".into(),
        }
    }

    fn error(&self, line: usize, cause: String, cure: &str) -> Error {
        Error::input(format!("{}:{line}", self.name), cause, cure)
    }
}

/// The first number written with a point, the first with a comma, and what the commas can mean.
#[derive(Default)]
struct Marks {
    point: Option<(usize, String)>,
    comma: Option<(usize, String)>,
    /// Whether some comma stands where no thousands separator could.
    surely_decimal: bool,
}

impl Marks {
    fn note(&mut self, line: usize, cell: &str) {
        if let Some((whole, fraction)) = cell.split_once(',') {
            let whole = whole.trim_start_matches(['+', '-']);
            self.surely_decimal |= fraction.len() != 3
                || whole.len() > 3
                || whole.is_empty()
                || whole.starts_with('0');
            self.comma.get_or_insert_with(|| (line, quote(cell)));
        } else if self.point.is_none() && cell.contains('.') {
            self.point = Some((line, quote(cell)));
        }
    }

    fn check(&self, table: &Table, separator: char) -> Result<()> {
        let Some((line, comma)) = &self.comma else {
            return Ok(());
        };
        let cause = match &self.point {
            Some((other, point)) => format!(
                "{comma} has a comma, but {point} on line {other} has a point, so either could be a thousands separator"
            ),
            // Spreadsheets turn to semicolons just where the comma is the decimal mark.
            None if self.surely_decimal || separator == ';' => return Ok(()),
            None => format!(
                "{comma} is ambiguous: its comma could be a decimal mark or a thousands separator"
            ),
        };
        Err(table.error(
            *line,
            cause,
            "write every number with a decimal point and no thousands separator",
        ))
    }
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    ["#", "%", "!", "//", "```"]
        .iter()
        .any(|mark| line.starts_with(mark))
        && !SPREADSHEET_ERRORS
            .iter()
            .any(|error| line.starts_with(error))
}

/// A number with either decimal mark.
fn value(cell: &str) -> Option<f64> {
    match cell.split_once(',') {
        None => number(cell),
        Some((whole, fraction)) if fraction.starts_with(|c: char| c.is_ascii_digit()) => {
            number(&format!("{whole}.{fraction}"))
        }
        Some(_) => None,
    }
}

/// The cells of a line, trimmed and unquoted, without a closing comment or empty cells at the end.
fn split(line: &str, separator: char) -> Vec<Cow<'_, str>> {
    let line = line.split_once(" # ").map_or(line, |(cells, _)| cells);
    let mut cells: Vec<Cow<str>> = if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new();
        reader
            .has_headers(false)
            .delimiter(separator as u8)
            .buffer_capacity(line.len());
        let record = reader
            .from_reader(line.as_bytes())
            .into_records()
            .flatten()
            .next()
            .unwrap_or_default();
        let cells = record
            .iter()
            .filter(|cell| separator != ' ' || !cell.is_empty());
        cells
            .map(|cell| cell.trim().trim_matches('"').to_owned().into())
            .collect()
    } else if separator == ' ' {
        line.split_ascii_whitespace().map(Cow::from).collect()
    } else {
        line.split(separator)
            .map(|cell| cell.trim().into())
            .collect()
    };
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

#[cfg(test)]
mod tests {
    use super::*;

    fn columns(text: &str) -> Result<Vec<Vec<f64>>> {
        let table = Table::parse(text, "data.csv")?;
        table
            .numeric_columns()
            .into_iter()
            .map(|column| table.numbers(column))
            .collect()
    }

    #[test]
    fn tables_as_people_save_them_give_the_same_numbers() {
        let tables = [
            "u,load\n0.5,-2\n1.25,3e3\n",
            "Beam 3, series A\n\nU [mm];Load (N)\n0,5;-2\n;\n1,25;3,0E3;\n",
            "sep=;\nsize;100;200\nu;load\nmm;N\n0.5;-2\n1.25;3000",
            "\"u\",\"load\"\n\"0,5\",\"-2\"\n\"1,25\",\"3000\"\n",
            "u\tLOAD\tremark\n0,5\t-2\n1,25\t3000\tit cracked\n",
            "# by hand\n# u [mm]  load [N]\n  5.0D-1  -2 # first\n\n  1.25  3.0d+3\n",
            "name, u, load\na, 0.5, -2\nb, 1.25, 3000\n",
        ];
        for text in tables {
            assert_eq!(
                columns(text).unwrap(),
                [[0.5, 1.25], [-2.0, 3000.0]],
                "{text}"
            );
            let table = Table::parse(text, "").unwrap();
            assert_eq!(
                table.find(&["load"]),
                Some(table.numeric_columns()[1]),
                "{text}"
            );
        }
    }

    #[test]
    fn what_is_wrong_or_ambiguous_is_named_with_its_line() {
        for (text, message) in [
            ("u\tf\n1\t1,250\n2\t2,500\n", ":2: `1,250` is ambiguous"),
            (
                "u;f\n0,5;1.250\n1,5;2\n",
                ":2: `0,5` has a comma, but `1.250` on line 2",
            ),
            ("u,f\n0,5,1,25\n1,5,2,25\n", ":2: this row has 4 cells"),
            (
                "u,f\nabout 1,2\n3,4\n5,6\n",
                ":2: `about 1` under `u` is not",
            ),
            ("u,f\n1,2\n#N/A,4\n5,6\n", ":3: `#N/A` under `u`"),
            ("u,f\n1,2\n3,4\n5", ":4: there is no value for `f`"),
            ("u,f\n1,2\nu,f\n3,4\n5,6\n", ":3: `u,f` interrupts"),
            ("u,f\n", ": no line holds two"),
        ] {
            let error = columns(text).unwrap_err().to_string();
            assert!(error.starts_with(&format!("data.csv{message}")), "{error}");
        }
    }
}
