//! `history.csv`, which grows by a row as each step ends.

use std::{
    fs::{self, File},
    io::Write,
    path::PathBuf,
};

use super::{Cell, Folder, Table, folder::failed, table};
use crate::{Error, Result};

const NAME: &str = "history.csv";

/// The open file.
#[derive(Debug)]
pub(crate) struct History {
    path: PathBuf,
    file: File,
    /// The bytes that hold whole rows.
    length: u64,
}

impl History {
    /// Starts with the rows `so_far`.
    pub(crate) fn create(folder: &Folder, so_far: &Table) -> Result<Self> {
        let text = so_far.to_csv();
        folder.write(NAME, &text)?;
        Self::append_at(folder, text.len())
    }

    /// Reopens the file after its first `rows` rows, which it returns, and drops any that came later.
    /// If the file lacks the last of `columns`, `upgrade` may add them.
    pub(crate) fn resume(
        folder: &Folder,
        columns: Vec<String>,
        rows: usize,
        upgrade: impl FnOnce(&mut Table),
    ) -> Result<(Self, Table)> {
        let path = folder.path().join(NAME);
        let refuse = |cause: String| {
            let cure = "restore the file, or run without --resume to start again";
            Error::input(path.display().to_string(), cause, cure)
        };
        let text = fs::read(&path).map_err(|error| refuse(format!("cannot be read: {error}")))?;
        let other_columns = || refuse("its columns are not those of this run".into());
        let (present, body) = (1..=columns.len())
            .rev()
            .map(|count| &columns[..count])
            .find_map(|present| Some((present, text.strip_prefix(&*table::header(present))?)))
            .ok_or_else(other_columns)?;
        // A kill may have cut the last row short.
        let whole = body
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map_or(0, |end| end + 1);
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(&body[..whole]);
        let mut table = Table::new(present);
        let mut record = csv::StringRecord::new();
        for row in 0..rows {
            if !reader.read_record(&mut record).unwrap_or(false)
                || record.len() != table.columns.len()
            {
                return Err(refuse(format!(
                    "holds {row} whole rows, but the checkpoint follows {rows}"
                )));
            }
            table.push(record.iter().map(parse).collect());
        }
        if present.len() == columns.len() {
            let length = text.len() - body.len() + reader.position().byte() as usize;
            return Ok((Self::append_at(folder, length)?, table));
        }
        upgrade(&mut table);
        if table.columns != columns {
            return Err(other_columns());
        }
        Ok((Self::create(folder, &table)?, table))
    }

    fn append_at(folder: &Folder, length: usize) -> Result<Self> {
        let (path, length) = (folder.path().join(NAME), length as u64);
        let file = File::options()
            .append(true)
            .open(&path)
            .map_err(failed(&path))?;
        let history = Self { path, file, length };
        history.truncate().map_err(failed(&history.path))?;
        Ok(history)
    }

    /// Cuts off whatever follows the whole rows.
    fn truncate(&self) -> std::io::Result<()> {
        // Not every system lets a file that is open for appending be shortened.
        File::options()
            .write(true)
            .open(&self.path)?
            .set_len(self.length)
    }

    /// Appends a row. If the disk is full, the file still ends with a whole one.
    pub(crate) fn push(&mut self, row: &[Cell]) -> Result<()> {
        let mut text = Vec::with_capacity(25 * row.len());
        table::put_row(&mut text, row);
        if let Err(error) = self.file.write_all(&text) {
            // The first error is the one worth reporting.
            let _ = self.truncate();
            return Err(failed(&self.path)(error));
        }
        self.length += text.len() as u64;
        Ok(())
    }
}

fn parse(text: &str) -> Cell {
    match (text.parse(), text.parse()) {
        (Ok(count), _) => Cell::Count(count),
        (_, Ok(value)) => Cell::Number(value),
        _ if text.is_empty() => Cell::Empty,
        _ => text.to_owned().into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn columns() -> Vec<String> {
        ["step", "t", "method"].map(String::from).into()
    }

    fn row(step: usize) -> Vec<Cell> {
        vec![step.into(), (step as f64 / 3.0).into(), "implicit".into()]
    }

    #[test]
    fn a_resumed_history_neither_doubles_nor_loses_a_row() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = Folder::open(scratch.path()).unwrap();
        let mut first = History::create(&folder, &Table::new(columns())).unwrap();
        (0..4).for_each(|step| first.push(&row(step)).unwrap());
        let uninterrupted = fs::read(&first.path).unwrap();
        first.file.write_all(b"4,1.3").unwrap();

        let error = History::resume(&folder, columns(), 5, |_| {}).unwrap_err();
        assert!(error.to_string().contains("holds 4 whole rows"), "{error}");
        let (mut second, kept) = History::resume(&folder, columns(), 2, |_| {}).unwrap();
        (2..4).for_each(|step| second.push(&row(step)).unwrap());
        assert_eq!(kept.rows, [row(0), row(1)]);
        assert_eq!(fs::read(&first.path).unwrap(), uninterrupted);
    }
}
