//! Tables as CSV, with the shortest digits that read back exactly.

use std::{borrow::Cow, io::Write, ops::Range};

use super::{Folder, PointField, point_columns};
use crate::{
    Result,
    geometry::Points,
    parallel::{self, Communicator},
};

/// One entry of a table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Number(f64),
    Count(u64),
    Text(Cow<'static, str>),
    Empty,
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<Option<f64>> for Cell {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Empty, Self::Number)
    }
}

impl From<u64> for Cell {
    fn from(count: u64) -> Self {
        Self::Count(count)
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Count(count as u64)
    }
}

impl From<&'static str> for Cell {
    fn from(text: &'static str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl Cell {
    /// NaN if it holds no number.
    pub(crate) fn number(&self) -> f64 {
        match *self {
            Self::Number(value) => value,
            Self::Count(count) => count as f64,
            Self::Text(_) | Self::Empty => f64::NAN,
        }
    }
}

/// Rows under named columns, such as those of `history.csv`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub(crate) columns: Vec<String>,
    pub(crate) rows: Vec<Vec<Cell>>,
}

impl Table {
    pub(crate) fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            columns: columns.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
        }
    }

    /// The columns have one length.
    pub(crate) fn of_columns(columns: impl Iterator<Item = (String, Vec<f64>)>) -> Self {
        let mut table = Self::default();
        for (name, values) in columns {
            table.rows.resize(values.len(), Vec::new());
            table.push_column(&name, values);
        }
        table
    }

    pub(crate) fn push(&mut self, row: Vec<Cell>) {
        assert_eq!(
            row.len(),
            self.columns.len(),
            "a row has a cell for each column"
        );
        self.rows.push(row);
    }

    /// Adds a last column. Rows beyond the end of `values` get an empty cell.
    pub(crate) fn push_column(&mut self, name: &str, values: Vec<f64>) {
        self.columns.push(name.to_owned());
        let mut values = values.into_iter();
        for row in &mut self.rows {
            row.push(values.next().into());
        }
    }

    /// The names of the columns, in order.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The numbers of a column, with NaN where a cell holds none. `None` if there is no such column.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        Some(self.cells(name)?.map(Cell::number).collect())
    }

    /// The same by the column's place from 0, for where two have one name.
    pub fn column_at(&self, index: usize) -> Option<Vec<f64>> {
        let numbers = self.rows.iter().map(|row| row[index].number());
        (index < self.columns.len()).then(|| numbers.collect())
    }

    /// The last of them, if there is a row.
    pub fn last(&self, name: &str) -> Option<f64> {
        self.cells(name)?.next_back().map(Cell::number)
    }

    /// The words of a column such as `method`, with an empty one where a cell holds none.
    pub fn text(&self, name: &str) -> Option<Vec<&str>> {
        let words = self.cells(name)?.map(|cell| match cell {
            Cell::Text(text) => text.as_ref(),
            _ => "",
        });
        Some(words.collect())
    }

    pub(crate) fn cells(
        &self,
        name: &str,
    ) -> Option<impl DoubleEndedIterator<Item = &Cell> + use<'_>> {
        let index = self.columns.iter().position(|column| column == name)?;
        Some(self.rows.iter().map(move |row| &row[index]))
    }

    pub(crate) fn write(&self, folder: &Folder, name: &str) -> Result<()> {
        folder.write(name, self.to_csv())
    }

    pub(super) fn to_csv(&self) -> Vec<u8> {
        let mut text = header(&self.columns);
        self.rows.iter().for_each(|row| put_row(&mut text, row));
        text
    }
}

/// Writes `points.csv`: position, volume and `fields`, less the axes that do not exist. Among
/// several processes, `numbers` orders the rows.
pub(crate) fn write_points(
    folder: &Folder,
    name: &str,
    points: &Points,
    numbers: &[usize],
    fields: &[PointField],
) -> Result<()> {
    /// Rows that one thread formats at a time, and that are held in memory together.
    const CHUNK: usize = 4096;
    const BATCH: usize = 16 * CHUNK;

    let (names, columns): (Vec<_>, Vec<_>) = point_columns(points, fields).into_iter().unzip();
    let format = |rows: Range<usize>| {
        let mut text = Vec::with_capacity(rows.len() * columns.len() * 25);
        for point in rows {
            for column in &columns {
                put_number(&mut text, column.at(point));
                text.push(b',');
            }
            end_row(&mut text);
        }
        text
    };
    let format = |rows: Range<usize>| {
        parallel::ranges(rows.len(), CHUNK, |part| {
            format(rows.start + part.start..rows.start + part.end)
        })
    };
    let comm = Communicator::current();
    let end = match numbers.last() {
        Some(&last) if !comm.is_alone() => comm.max(last as f64) as usize + 1,
        _ => points.len(),
    };
    let batch = |first: usize| {
        if comm.is_alone() {
            return format(first..end.min(first + BATCH));
        }
        let [from, to] =
            [first, first + BATCH].map(|bound| numbers.partition_point(|&number| number < bound));
        // Text is sent whole, where bytes would be taken one by one.
        let text = String::from_utf8(format(from..to).concat()).unwrap_or_default();
        let parts: Vec<_> = comm.in_turn((numbers[from..to].to_vec(), text)).collect();
        vec![interleave(&parts)]
    };
    comm.on_root_with((0..end).step_by(BATCH).flat_map(batch), |texts| {
        folder.write_with(name, |file| {
            file.write_all(&header(&names))?;
            texts.try_for_each(|text| file.write_all(&text))
        })
    })
}

/// The rows of several processes, in the order of their numbers.
fn interleave(parts: &[(Vec<usize>, String)]) -> Vec<u8> {
    let rows = parts
        .iter()
        .flat_map(|(numbers, text)| numbers.iter().zip(text.split_inclusive('\n')));
    let mut rows: Vec<_> = rows.collect();
    rows.sort_by_key(|row| row.0);
    rows.iter()
        .map(|row| row.1)
        .collect::<String>()
        .into_bytes()
}

pub(super) fn header(columns: &[String]) -> Vec<u8> {
    let cells: Vec<_> = columns.iter().cloned().map(Cell::from).collect();
    let mut text = Vec::new();
    put_row(&mut text, &cells);
    text
}

pub(super) fn put_row(text: &mut Vec<u8>, row: &[Cell]) {
    for cell in row {
        match cell {
            Cell::Number(value) => put_number(text, *value),
            Cell::Count(count) => text.extend(count.to_string().bytes()),
            Cell::Text(words) => put_text(text, words),
            Cell::Empty => {}
        }
        text.push(b',');
    }
    end_row(text);
}

fn end_row(text: &mut Vec<u8>) {
    text.pop();
    text.push(b'\n');
}

fn put_number(text: &mut Vec<u8>, value: f64) {
    // Adding zero turns -0 into 0.
    text.extend_from_slice(zmij::Buffer::new().format(value + 0.0).as_bytes());
}

fn put_text(text: &mut Vec<u8>, words: &str) {
    // A spreadsheet would run such a name as a formula, unless an apostrophe marks it as text.
    let mark = if words.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        "'"
    } else {
        ""
    };
    let spelt = if words.contains([',', '"', '\n', '\r']) {
        format!("\"{mark}{}\"", words.replace('"', "\"\""))
    } else {
        format!("{mark}{words}")
    };
    text.extend(spelt.bytes());
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn numbers_read_back_exactly(value in any::<f64>()) {
            let mut text = Vec::new();
            put_number(&mut text, value);
            prop_assert_eq!(str::from_utf8(&text).unwrap().parse::<f64>().unwrap(), value);
        }
    }

    #[test]
    fn names_stay_text() {
        let names = ["a,b", "say \"x\"", "=1+1.ux"].map(String::from);
        assert_eq!(header(&names), b"\"a,b\",\"say \"\"x\"\"\",'=1+1.ux\n");
    }

    #[test]
    fn points_lose_the_axes_that_do_not_exist() {
        let scratch = tempfile::tempdir().unwrap();
        let points = Points {
            dimension: 2,
            positions: vec![[1.0, 2.0, 0.0]],
            volumes: vec![0.5],
        };
        let fields = [
            PointField::vector("displacement", "u", &[[3.0, -0.0, 0.0]]),
            PointField::tensor("stress", "s", &[[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]]),
        ];
        write_points(
            &Folder::open(scratch.path()).unwrap(),
            "points.csv",
            &points,
            &[],
            &fields,
        )
        .unwrap();
        assert_eq!(
            std::fs::read_to_string(scratch.path().join("points.csv")).unwrap(),
            "x,y,volume,ux,uy,sxx,syy,sxy\n1.0,2.0,0.5,3.0,0.0,1.0,2.0,4.0\n"
        );
    }
}
