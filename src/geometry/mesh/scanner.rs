//! Reads the values of a Gmsh or legacy VTK file one by one, from text or from binary, and knows where it is.

use super::MAX_COUNT;
use crate::{
    Error, Result,
    text::{number, quote},
};

pub(super) const DAMAGED: &str = "export the mesh again; the file is damaged or was cut short";

/// How the values inside the sections are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Storage {
    Text,
    Binary { big_endian: bool },
}

/// The types of integer in a binary file, by their bytes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Width {
    Int = 4,
    Size = 8,
}

#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    name: &'a str,
    bytes: &'a [u8],
    at: usize,
    line: usize,
    pub(super) storage: Storage,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(bytes: &'a [u8], name: &'a str) -> Self {
        Self {
            name,
            bytes,
            at: 0,
            line: 1,
            storage: Storage::Text,
        }
    }

    /// The line of the last value, if the file has lines.
    pub(super) fn line(&self) -> Option<usize> {
        (self.storage == Storage::Text).then_some(self.line)
    }

    pub(super) fn error(&self, cause: impl Into<String>, cure: &str) -> Error {
        match self.line() {
            Some(line) => Error::input(format!("{}:{line}", self.name), cause, cure),
            None => Error::input(
                self.name,
                format!("at byte {}, {}", self.at, cause.into()),
                cure,
            ),
        }
    }

    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let taken = &rest[..rest
            .iter()
            .position(|&byte| !test(byte))
            .unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// The next run of characters other than blanks; empty at the end of the file.
    pub(super) fn word(&mut self) -> &'a str {
        let blanks = self.take_while(|byte| byte.is_ascii_whitespace());
        let word = self.take_while(|byte| !byte.is_ascii_whitespace());
        if !word.is_empty() {
            self.line += blanks.iter().filter(|&&byte| byte == b'\n').count();
        }
        str::from_utf8(word).unwrap_or("binary data")
    }

    /// The next word, without reading it.
    pub(super) fn peek(mut self) -> &'a str {
        self.word()
    }

    /// Reads up to the next empty line.
    pub(super) fn skip_paragraph(&mut self) {
        self.take_while(|byte| byte != b'\n');
        while self.at < self.bytes.len() {
            (self.at, self.line) = (self.at + 1, self.line + 1);
            if self
                .take_while(|byte| byte != b'\n')
                .trim_ascii()
                .is_empty()
            {
                break;
            }
        }
    }

    /// Moves to the binary data that follow a line. In text, values may follow on the same line.
    pub(super) fn end_line(&mut self) {
        if self.storage != Storage::Text {
            self.rest_of_line();
        }
    }

    /// What is left of the line. Binary data may start right after it.
    pub(super) fn rest_of_line(&mut self) -> &'a [u8] {
        let rest = self.take_while(|byte| byte != b'\n');
        if self.storage != Storage::Text {
            self.at = self.bytes.len().min(self.at + 1);
        }
        rest
    }

    /// In text, checks that a record is alone on its line.
    pub(super) fn end_record(&mut self) -> Result<()> {
        if self.storage == Storage::Text && !self.rest_of_line().trim_ascii().is_empty() {
            return Err(self.error(
                "this line has a value too many, or the one before has too few",
                DAMAGED,
            ));
        }
        Ok(())
    }

    pub(super) fn unexpected(&self, word: &str, what: &str) -> Error {
        match word {
            "" => self.error(format!("the file ends where {what} should be"), DAMAGED),
            _ => self.error(
                format!("{} stands where {what} should be", quote(word)),
                DAMAGED,
            ),
        }
    }

    /// So many bytes as one unsigned number.
    fn bits(&mut self, count: usize, big_endian: bool, what: &str) -> Result<u64> {
        let bytes = self
            .bytes
            .get(self.at..self.at + count)
            .ok_or_else(|| self.unexpected("", what))?;
        self.at += count;
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Ok(if big_endian {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rfold(0, push)
        })
    }

    /// An integer that is text even in a binary file.
    pub(super) fn written(&mut self, what: &str) -> Result<i64> {
        let word = self.word();
        word.parse().map_err(|_| self.unexpected(word, what))
    }

    pub(super) fn integer(&mut self, width: Width, what: &str) -> Result<i64> {
        let Storage::Binary { big_endian } = self.storage else {
            return self.written(what);
        };
        let bits = self.bits(width as usize, big_endian, what)?;
        Ok(match width {
            Width::Int => (bits as i32).into(),
            Width::Size => bits as i64,
        })
    }

    pub(super) fn count(&mut self, width: Width, what: &str) -> Result<usize> {
        let claimed = self.integer(width, "a count")?;
        self.possible(claimed, what)
    }

    /// Refuses a count of more things than the limit allows or the rest of the file could hold.
    pub(super) fn possible(&self, claimed: i64, what: &str) -> Result<usize> {
        let left = self.bytes.len() - self.at;
        match usize::try_from(claimed) {
            Ok(count) if count <= left.min(MAX_COUNT) => Ok(count),
            Ok(count) if count <= MAX_COUNT => Err(self.error(
                format!("{count} {what} are claimed, but only {left} bytes follow"),
                DAMAGED,
            )),
            _ => Err(self.error(
                format!("{claimed} {what} are claimed, and the limit is {MAX_COUNT}"),
                DAMAGED,
            )),
        }
    }

    pub(super) fn real(&mut self, what: &str) -> Result<f64> {
        let Storage::Binary { big_endian } = self.storage else {
            let word = self.word();
            return number(word).ok_or_else(|| self.unexpected(word, what));
        };
        let value = f64::from_bits(self.bits(8, big_endian, what)?);
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.unexpected(&value.to_string(), what))
        }
    }

    /// A number that need not be finite. In binary it has `size` bytes, whose bits `convert` takes.
    pub(super) fn value(&mut self, size: usize, convert: fn(u64) -> f64) -> Result<f64> {
        let Storage::Binary { big_endian } = self.storage else {
            let word = self.word();
            let value = word.parse().ok().or_else(|| number(word));
            return value.ok_or_else(|| self.unexpected(word, "a number"));
        };
        self.bits(size, big_endian, "a number").map(convert)
    }

    pub(super) fn position(&mut self) -> Result<[f64; 3]> {
        Ok([
            self.real("a node's x")?,
            self.real("a node's y")?,
            self.real("a node's z")?,
        ])
    }
}
