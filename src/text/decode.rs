//! From a file to a string: its size, its encoding and its line ends.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// The most that is read from a pipe or a device, whose size cannot be known beforehand.
const MAX_STREAM: u64 = 64 << 20;

/// The text of a file of at most `limit` bytes: see [`decode`].
pub(crate) fn read(path: &Path, limit: u64) -> Result<String> {
    decode(read_bytes(path, limit)?, &path.display().to_string())
}

pub(crate) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let name = path.display().to_string();
    let unreadable = |error: io::Error| {
        Error::input(&name, format!("cannot be read: {error}"), "check the path")
    };
    let file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    let limit = if metadata.is_file() {
        limit
    } else {
        limit.min(MAX_STREAM)
    };
    let mut bytes = Vec::new();
    if metadata.len() <= limit {
        bytes.reserve_exact(metadata.len() as usize + 1);
        file.take(limit + 1)
            .read_to_end(&mut bytes)
            .map_err(unreadable)?;
    }
    if metadata.len().max(bytes.len() as u64) > limit {
        let cause = format!("the file is larger than the limit of {} MiB", limit >> 20);
        return Err(Error::input(name, cause, "check that it is the right file"));
    }
    Ok(bytes)
}

/// UTF-8 or UTF-16, with or without a byte-order mark, or else Latin-1 as Windows extends it.
/// Every kind of line end becomes `\n`.
pub(crate) fn decode(mut bytes: Vec<u8>, name: &str) -> Result<String> {
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    bytes.drain(..mark);
    let mut text = if encoding == UTF_8 {
        String::from_utf8(bytes).unwrap_or_else(|error| {
            WINDOWS_1252
                .decode_without_bom_handling(error.as_bytes())
                .0
                .into_owned()
        })
    } else {
        encoding.decode_without_bom_handling(&bytes).0.into_owned()
    };
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // DOS marks the end of a file, and joining files leaves byte-order marks within.
    text.truncate(text.trim_end_matches('\x1a').len());
    if !text.is_ascii() {
        text = text.replace('\u{feff}', "");
    }
    match text.find('\0') {
        Some(at) => Err(Error::input(
            format!("{name}:{}", text[..at].matches('\n').count() + 1),
            "this is not a text file, or it is damaged: it holds a zero byte",
            "save it as plain text in UTF-8 (from a spreadsheet, as CSV)",
        )),
        None => Ok(text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let windows = "größe\r\nµm\r";
        let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| {
            [mark, windows]
                .concat()
                .encode_utf16()
                .flat_map(order)
                .collect::<Vec<_>>()
        };
        let files = [
            windows.into(),
            format!("\u{feff}{windows}").into(),
            windows.chars().map(|c| c as u8).collect(),
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
            utf16("", u16::to_be_bytes),
        ];
        for bytes in files {
            assert_eq!(decode(bytes, "a").unwrap(), "größe\nµm\n");
        }
    }

    #[test]
    fn binary_and_oversized_files_are_refused() {
        let error = decode(b"PK\n\x03\0".into(), "a.xlsx").unwrap_err();
        assert!(
            error
                .to_string()
                .starts_with("a.xlsx:2: this is not a text file")
        );
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(3 << 20).unwrap();
        assert!(
            read(file.path(), 2 << 20)
                .unwrap_err()
                .to_string()
                .contains("limit of 2 MiB")
        );
    }
}
