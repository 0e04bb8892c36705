//! Gmsh's MSH files, versions 2.2 and 4.1, as text and as binary.

use std::collections::{BTreeMap, HashMap, hash_map::Entry};

use super::{
    Element, Shape,
    builder::{MeshBuilder, Numbering},
    groups::{MAX_GROUPS, Member, rising},
    scanner::{
        DAMAGED, Scanner, Storage,
        Width::{self, Int, Size},
    },
    types,
};
use crate::{Result, text};

const OTHER_VERSION: &str =
    "save it as version 4.1 or 2.2, for example with `gmsh FILE -save -format msh41`";

/// An entity or a physical group: its dimension and its number.
type Tag = (usize, i64);

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let mut scanner = Scanner::new(bytes, "");
    let [start, _, kind] = [(); 3].map(|()| scanner.word());
    start.eq_ignore_ascii_case("$MeshFormat") && kind == "1"
}

pub(super) fn read(bytes: &[u8], name: &str) -> Result<MeshBuilder> {
    let mut reader = Reader {
        scanner: Scanner::new(bytes, name),
        builder: MeshBuilder::new(name),
        legacy: false,
        nodes: Numbering::new(),
        names: HashMap::new(),
        entities: HashMap::new(),
        physical: BTreeMap::new(),
    };
    while reader.section()? {}
    let Reader {
        scanner,
        mut builder,
        names,
        physical,
        ..
    } = reader;
    if builder
        .elements
        .iter()
        .all(|element| element.shape == Shape::Vertex)
    {
        return Err(scanner.error(
            "the file ends without any elements",
            "mesh the model before saving it; was the file cut short?",
        ));
    }
    for (tag, ranges) in physical {
        let unnamed = format!(
            "{}_{}",
            ["point", "curve", "surface", "volume"][tag.0],
            tag.1
        );
        builder.groups.add(
            names.get(&tag).unwrap_or(&unnamed),
            ranges.into_iter().flatten().map(Member::Element),
        )?;
    }
    Ok(builder)
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    builder: MeshBuilder,
    /// Whether the version is 2.
    legacy: bool,
    nodes: Numbering,
    names: HashMap<Tag, String>,
    /// The physical groups of each entity.
    entities: HashMap<Tag, Vec<i64>>,
    /// The elements of each physical group.
    physical: BTreeMap<Tag, Vec<std::ops::Range<u32>>>,
}

impl Reader<'_> {
    /// Reads the next section, if there is one.
    fn section(&mut self) -> Result<bool> {
        let word = self.scanner.word();
        if word.is_empty() {
            return Ok(false);
        }
        self.scanner.rest_of_line();
        // As in Gmsh itself, anything between sections is a comment.
        let Some(name) = word.strip_prefix('$') else {
            return Ok(true);
        };
        let mut known = true;
        match (name.to_ascii_lowercase().as_str(), self.legacy) {
            ("meshformat", _) => self.format()?,
            ("physicalnames", _) => self.physical_names()?,
            ("entities", false) => self.entities()?,
            ("nodes", false) => self.node_blocks()?,
            ("nodes", true) => self.legacy_nodes()?,
            ("elements", false) => self.element_blocks()?,
            ("elements", true) => self.legacy_elements()?,
            ("partitionedentities" | "parametricnodes", _) => {
                let cause = format!("a mesh with {word} is not read");
                return Err(self.scanner.error(
                    cause,
                    "save it unpartitioned, and without parametric coordinates",
                ));
            }
            _ => known = false,
        }
        let end = format!("$End{name}");
        loop {
            match self.scanner.word() {
                word if word.eq_ignore_ascii_case(&end) => return Ok(true),
                word if known || word.is_empty() => {
                    return Err(self.scanner.unexpected(word, &text::quote(&end)));
                }
                _ => {}
            }
        }
    }

    fn format(&mut self) -> Result<()> {
        let scanner = &mut self.scanner;
        self.legacy = match scanner.word() {
            "2" | "2.0" | "2.1" | "2.2" => true,
            "4.1" => false,
            "" => return Err(scanner.unexpected("", "the version")),
            version => {
                return Err(scanner.error(
                    format!("MSH version {} is not read", text::quote(version)),
                    OTHER_VERSION,
                ));
            }
        };
        let (kind, size) = (
            scanner.written("0 for text or 1 for binary")?,
            scanner.written("the size of a number")?,
        );
        if kind == 1 {
            scanner.storage = Storage::Binary { big_endian: false };
            scanner.rest_of_line();
            match (size, scanner.integer(Int, "the mark of the byte order")?) {
                (8, 1) => {}
                (8, 0x0100_0000) => scanner.storage = Storage::Binary { big_endian: true },
                _ => {
                    return Err(scanner.error(
                        "the binary layout is not that of a 64-bit Gmsh",
                        "save the mesh as text",
                    ));
                }
            }
        }
        Ok(())
    }

    /// A count that is on a line of text even in a binary file.
    fn written_count(&mut self, what: &str) -> Result<usize> {
        let claimed = self.scanner.written("a count")?;
        self.scanner.rest_of_line();
        self.scanner.possible(claimed, what)
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.written_count("names")? {
            let tag = (
                self.scanner.written("a group's dimension")? as usize,
                self.scanner.written("a group's number")?,
            );
            let name = text::decode(self.scanner.rest_of_line().into(), &self.builder.name)?;
            let name = name.trim().trim_matches('"').trim();
            if !name.is_empty() {
                self.names.insert(tag, name.into());
            }
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        let scanner = &mut self.scanner;
        let counts: Vec<_> = (0..4)
            .map(|_| scanner.count(Size, "entities"))
            .collect::<Result<_>>()?;
        let tags = |scanner: &mut Scanner| -> Result<Vec<i64>> {
            (0..scanner.count(Size, "tags")?)
                .map(|_| Ok(scanner.integer(Int, "a tag")?.saturating_abs()))
                .collect()
        };
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let tag = scanner.integer(Int, "an entity's number")?;
                // Its bounding box may be infinite, and is not needed.
                for _ in 0..if dimension == 0 { 3 } else { 6 } {
                    match scanner.storage {
                        Storage::Text => _ = scanner.word(),
                        Storage::Binary { .. } => _ = scanner.integer(Size, "a bounding box")?,
                    }
                }
                self.entities.insert(
                    (dimension, tag),
                    rising(tags(scanner)?)
                        .into_iter()
                        .take(MAX_GROUPS + 1)
                        .collect(),
                );
                if dimension > 0 {
                    tags(scanner)?;
                }
                scanner.end_record()?;
            }
        }
        Ok(())
    }

    /// Reads blocks of nodes or elements, and checks their total against the section's header.
    fn blocks(
        &mut self,
        what: &str,
        block: fn(&mut Self, Tag, i64, usize) -> Result<()>,
    ) -> Result<()> {
        let (blocks, claimed) = (
            self.scanner.count(Size, "blocks")?,
            self.scanner.count(Size, what)?,
        );
        self.scanner.integer(Size, "the lowest number")?;
        self.scanner.integer(Size, "the highest number")?;
        let mut total = 0;
        for _ in 0..blocks {
            let entity = (
                self.scanner.integer(Int, "a block's dimension")? as usize,
                self.scanner.integer(Int, "a block's entity")?,
            );
            let (kind, count) = (
                self.scanner.integer(Int, "a block's type")?,
                self.scanner.count(Size, what)?,
            );
            self.scanner.end_record()?;
            block(self, entity, kind, count)?;
            total += count;
        }
        if total != claimed {
            return Err(self.scanner.error(
                format!("{claimed} {what} were claimed, but there are {total}"),
                DAMAGED,
            ));
        }
        Ok(())
    }

    fn node_blocks(&mut self) -> Result<()> {
        self.blocks("nodes", |reader, (dimension, _), parametric, count| {
            let tags: Vec<_> = (0..count)
                .map(|_| reader.scanner.integer(Size, "a node's number"))
                .collect::<Result<_>>()?;
            tags.into_iter()
                .try_for_each(|tag| reader.node(tag, if parametric == 0 { 0 } else { dimension }))
        })
    }

    fn legacy_nodes(&mut self) -> Result<()> {
        for _ in 0..self.written_count("nodes")? {
            let tag = self.scanner.integer(Int, "a node's number")?;
            self.node(tag, 0)?;
        }
        Ok(())
    }

    fn node(&mut self, tag: i64, parameters: usize) -> Result<()> {
        let index = self.builder.add_node(self.scanner.position()?)?;
        for _ in 0..parameters {
            self.scanner.real("a node's parameter")?;
        }
        if self.nodes.insert(tag, index).is_some() {
            return Err(self.scanner.error(
                format!("node {tag} is defined twice"),
                "give each node its own number",
            ));
        }
        self.scanner.end_record()
    }

    fn element_blocks(&mut self) -> Result<()> {
        self.blocks("elements", |reader, entity, kind, count| {
            let first = reader.builder.elements.len() as u32;
            for _ in 0..count {
                reader.scanner.integer(Size, "an element's number")?;
                let element = reader.element(kind, Size)?;
                reader.builder.add_element(element, reader.scanner.line())?;
            }
            for &group in reader.entities.get(&entity).into_iter().flatten() {
                reader
                    .physical
                    .entry((entity.0, group))
                    .or_default()
                    .push(first..first + count as u32);
            }
            Ok(())
        })
    }

    fn legacy_elements(&mut self) -> Result<()> {
        let count = self.written_count("elements")?;
        let text = self.scanner.storage == Storage::Text;
        // This version repeats an element for each further group that it is in.
        let mut seen = HashMap::new();
        let (mut kind, mut tags, mut left_in_run) = (0, 0, 0);
        for _ in 0..count {
            let scanner = &mut self.scanner;
            // Binary files give the type and the number of tags once for a run of elements.
            while !text && left_in_run == 0 {
                (kind, left_in_run) = (
                    scanner.integer(Int, "an element's type")?,
                    scanner.count(Int, "elements")?,
                );
                tags = scanner.count(Int, "tags")?;
            }
            scanner.integer(Int, "an element's number")?;
            if text {
                (kind, tags) = (
                    scanner.integer(Int, "an element's type")?,
                    scanner.count(Int, "tags")?,
                );
            } else {
                left_in_run -= 1;
            }
            let tags: Vec<_> = (0..tags)
                .map(|_| scanner.integer(Int, "a tag"))
                .collect::<Result<_>>()?;
            let element = self.element(kind, Int)?;
            let index = match seen.entry(element) {
                Entry::Occupied(earlier) => *earlier.get(),
                Entry::Vacant(new) => {
                    *new.insert(self.builder.add_element(element, self.scanner.line())?)
                }
            };
            if let Some(group) = tags.first().filter(|&&group| group != 0) {
                self.physical
                    .entry((element.shape.dimension(), group.saturating_abs()))
                    .or_default()
                    .push(index..index + 1);
            }
        }
        Ok(())
    }

    /// Reads the nodes of an element of Gmsh's type `kind`.
    fn element(&mut self, kind: i64, width: Width) -> Result<Element> {
        let (shape, count) = types::gmsh(kind).ok_or_else(|| {
            self.scanner.error(
                format!("elements of type {kind} are not read"),
                "mesh with elements of order 1 to 4",
            )
        })?;
        let mut corners = [0; 8];
        for node in 0..count {
            let tag = self.scanner.integer(width, "a node of an element")?;
            let missing = || {
                self.scanner.error(
                    format!("an element has node {tag}, which is not defined"),
                    DAMAGED,
                )
            };
            let index = *self.nodes.get(&tag).ok_or_else(missing)?;
            if let Some(corner) = corners.get_mut(node) {
                *corner = index;
            }
        }
        self.scanner.end_record()?;
        Ok(Element::new(shape, &corners))
    }
}
