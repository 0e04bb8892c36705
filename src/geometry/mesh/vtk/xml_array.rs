//! The arrays of a VTK XML file: as text, base64 or raw bytes, inline or appended, and compressed.

use std::{borrow::Cow, io::Read};

use base64::{Engine, prelude::BASE64_STANDARD};
use flate2::read::ZlibDecoder;
use roxmltree::Node;

use super::number_type;
use crate::{
    Error, Result,
    geometry::mesh::scanner::DAMAGED,
    text::{number, quote},
};

/// What all the arrays of a file have in common.
pub(super) struct Arrays<'a> {
    name: &'a str,
    big_endian: bool,
    /// The bytes of each number in an array's header.
    header: usize,
    compressed: bool,
    appended: &'a [u8],
    raw: bool,
}

pub(super) fn is(node: Node, attribute: &str, value: &str) -> bool {
    node.attribute(attribute)
        .is_some_and(|given| given.trim().eq_ignore_ascii_case(value))
}

impl<'a> Arrays<'a> {
    /// `appended` is what follows the underscore, if that was cut from the markup.
    pub(super) fn new(
        root: Node<'a, '_>,
        appended: Option<&'a [u8]>,
        name: &'a str,
    ) -> Result<Self> {
        let section = root
            .children()
            .find(|node| node.has_tag_name("AppendedData"));
        let inline = section
            .and_then(|node| node.text()?.split_once('_'))
            .map(|(_, text)| text.as_bytes());
        let arrays = Self {
            name,
            big_endian: is(root, "byte_order", "BigEndian"),
            header: if is(root, "header_type", "UInt64") {
                8
            } else {
                4
            },
            compressed: is(root, "compressor", "vtkZLibDataCompressor"),
            appended: appended.or(inline).unwrap_or_default(),
            raw: section.is_some_and(|node| is(node, "encoding", "raw")),
        };
        match root.attribute("compressor") {
            Some(other) if !arrays.compressed && !other.is_empty() => Err(arrays.error(
                root,
                format!("data compressed by {} are not read", quote(other)),
                "save the file with zlib or with no compression",
            )),
            _ => Ok(arrays),
        }
    }

    pub(super) fn error(&self, node: Node, cause: impl Into<String>, cure: &str) -> Error {
        let line = node.document().text_pos_at(node.range().start).row;
        Error::input(format!("{}:{line}", self.name), cause, cure)
    }

    /// The values of an array, which must have `count` of them.
    pub(super) fn read(&self, array: Node, count: usize) -> Result<Vec<f64>> {
        let label = quote(array.attribute("Name").unwrap_or("DataArray"));
        let refuse = |what: String| self.error(array, format!("the array {label} {what}"), DAMAGED);
        let texts = || {
            array
                .children()
                .filter(Node::is_text)
                .filter_map(|node| node.text())
        };
        let values: Vec<f64> = if is(array, "format", "binary") || is(array, "format", "appended") {
            let kind = array
                .attribute("type")
                .unwrap_or_default()
                .to_ascii_lowercase();
            let (size, convert) = number_type(&kind)
                .ok_or_else(|| refuse(format!("has the unknown type {}", quote(&kind))))?;
            let bytes = if is(array, "format", "binary") {
                let text: Vec<u8> = texts()
                    .flat_map(str::bytes)
                    .filter(|byte| !byte.is_ascii_whitespace())
                    .collect();
                self.unpack(Stream::base64(&text), count * size)
            } else {
                let offset = array
                    .attribute("offset")
                    .and_then(|offset| offset.trim().parse().ok());
                let data = offset
                    .and_then(|offset: usize| self.appended.get(offset..))
                    .unwrap_or_default();
                self.unpack(
                    if self.raw {
                        Stream {
                            text: &[],
                            bytes: data.into(),
                            at: 0,
                        }
                    } else {
                        Stream::base64(data)
                    },
                    count * size,
                )
            };
            let bytes = bytes.ok_or_else(|| {
                refuse(format!("does not hold the {count} values that it should"))
            })?;
            bytes
                .chunks_exact(size)
                .map(|bytes| convert(self.bits(bytes)))
                .collect()
        } else {
            let value = |word| {
                number(word).ok_or_else(|| {
                    refuse(format!(
                        "holds {}, which is not a finite number",
                        quote(word)
                    ))
                })
            };
            texts()
                .flat_map(str::split_whitespace)
                .map(value)
                .collect::<Result<_>>()?
        };
        if values.len() != count {
            Err(refuse(format!("has {} values, not {count}", values.len())))
        } else if values.iter().any(|value| !value.is_finite()) {
            Err(refuse("holds a value that is not finite".into()))
        } else {
            Ok(values)
        }
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.big_endian {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rfold(0, push)
        }
    }

    /// The `length` bytes behind a header. Memory grows with the data found, never with a claim.
    fn unpack(&self, mut stream: Stream, length: usize) -> Option<Vec<u8>> {
        let word = |stream: &mut Stream| usize::try_from(self.bits(stream.take(self.header)?)).ok();
        if !self.compressed {
            return (word(&mut stream)? == length)
                .then(|| stream.take(length))?
                .map(Vec::from);
        }
        let [blocks, _, _] = [word(&mut stream)?, word(&mut stream)?, word(&mut stream)?];
        let sizes: Vec<_> = (0..blocks)
            .map(|_| word(&mut stream))
            .collect::<Option<_>>()?;
        let mut bytes = Vec::new();
        for size in sizes {
            let room = (length + 1).checked_sub(bytes.len())?;
            ZlibDecoder::new(stream.take(size)?)
                .take(room as u64)
                .read_to_end(&mut bytes)
                .ok()?;
        }
        (bytes.len() == length).then_some(bytes)
    }
}

/// Bytes, decoded from base64 as they are asked for. A header may or may not be encoded apart
/// from its data, with padding in between; reading no further than needed suits both.
struct Stream<'a> {
    text: &'a [u8],
    bytes: Cow<'a, [u8]>,
    at: usize,
}

impl<'a> Stream<'a> {
    fn base64(text: &'a [u8]) -> Self {
        Self {
            text,
            bytes: Vec::new().into(),
            at: 0,
        }
    }

    fn take(&mut self, count: usize) -> Option<&[u8]> {
        let end = self.at.checked_add(count)?;
        if end > self.bytes.len() {
            let (next, rest) = self
                .text
                .split_at_checked((end - self.bytes.len()).div_ceil(3).checked_mul(4)?)?;
            BASE64_STANDARD.decode_vec(next, self.bytes.to_mut()).ok()?;
            self.text = rest;
        }
        self.bytes.get(std::mem::replace(&mut self.at, end)..end)
    }
}
