//! VTK's XML format: unstructured grids, in one or several pieces.

use roxmltree::{Document, Node};

use super::{
    grid::{Grid, Owner},
    xml_array::{Arrays, is},
};
use crate::{
    Error, Result,
    geometry::mesh::{HEAD, MAX_COUNT, builder::MeshBuilder, scanner::DAMAGED},
    text::quote,
};

/// XML is parsed by recursion, and a VTK file is six elements deep.
const MAX_DEPTH: usize = 64;

/// The markup, closed where raw appended data begin, and those data: they are not XML, nor text.
pub(in crate::geometry::mesh) fn split_appended(bytes: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let find =
        |bytes: &[u8], text: &[u8]| bytes.windows(text.len()).position(|window| window == text);
    find(&bytes[..bytes.len().min(HEAD)], b"<VTKFile")?;
    let tag = find(bytes, b"<AppendedData")?;
    let underscore = tag + find(&bytes[tag..], b"_")?;
    Some((
        [&bytes[..underscore], b"</AppendedData></VTKFile>"].concat(),
        &bytes[underscore + 1..],
    ))
}

pub(in crate::geometry::mesh) fn read(
    text: &str,
    appended: Option<&[u8]>,
    name: &str,
) -> Result<MeshBuilder> {
    let markup = text.trim_start();
    let skipped = text[..text.len() - markup.len()].matches('\n').count();
    if depth(markup) > MAX_DEPTH {
        return Err(Error::input(
            name,
            format!("the XML is nested more than {MAX_DEPTH} deep"),
            DAMAGED,
        ));
    }
    let document = Document::parse(markup).map_err(|error| {
        let line = match error {
            roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => {
                text.lines().count()
            }
            _ => skipped + error.pos().row as usize,
        };
        Error::input(
            format!("{name}:{line}"),
            format!("this is not whole XML: {error}"),
            DAMAGED,
        )
    })?;
    let root = document.root_element();
    let arrays = Arrays::new(root, appended, name)?;
    if !is(root, "type", "UnstructuredGrid") {
        let cause = format!(
            "this VTK file holds a {}, not an unstructured grid",
            quote(root.attribute("type").unwrap_or_default())
        );
        return Err(arrays.error(
            root,
            cause,
            "save it as one .vtu file; in ParaView, apply Merge Blocks or Append Datasets first",
        ));
    }
    let mut builder = MeshBuilder::new(name);
    for node in root.descendants().filter(|node| node.has_tag_name("Piece")) {
        let piece = Piece {
            arrays: &arrays,
            node,
        };
        let mut grid = piece.points(&mut builder)?;
        piece.cells(&mut grid, &mut builder)?;
        piece.fields(&grid, &mut builder)?;
    }
    if builder
        .volumes
        .as_ref()
        .is_some_and(|volumes| volumes.len() != builder.nodes.len())
    {
        builder.volumes = None;
    }
    Ok(builder)
}

/// How deep the elements nest, at most.
fn depth(markup: &str) -> usize {
    let (mut depth, mut deepest) = (0usize, 0);
    for tag in markup
        .split('<')
        .skip(1)
        .filter(|tag| !tag.starts_with(['?', '!']))
    {
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag.split('>').next().is_some_and(|tag| tag.ends_with('/')) {
            depth += 1;
            deepest = deepest.max(depth);
        }
    }
    deepest
}

struct Piece<'a> {
    arrays: &'a Arrays<'a>,
    node: Node<'a, 'a>,
}

impl<'a> Piece<'a> {
    fn count(&self, attribute: &str) -> Result<usize> {
        let given = self.node.attribute(attribute).unwrap_or("0").trim();
        given
            .parse()
            .ok()
            .filter(|&count| count <= MAX_COUNT)
            .ok_or_else(|| {
                self.arrays.error(
                    self.node,
                    format!(
                        "{attribute} is {}, and the limit is {MAX_COUNT}",
                        quote(given)
                    ),
                    DAMAGED,
                )
            })
    }

    fn section(&self, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> + use<'a> {
        let sections = self
            .node
            .children()
            .filter(move |node| node.has_tag_name(name));
        sections
            .flat_map(|section| section.children())
            .filter(|node| node.has_tag_name("DataArray"))
    }

    fn require(&self, array: Option<Node>, name: &str, count: usize) -> Result<Vec<f64>> {
        match array {
            _ if count == 0 => Ok(Vec::new()),
            Some(array) => self.arrays.read(array, count),
            None => Err(self.arrays.error(
                self.node,
                format!("this piece has no array of {name}"),
                DAMAGED,
            )),
        }
    }

    fn points(&self, builder: &mut MeshBuilder) -> Result<Grid> {
        let array = self.section("Points").next();
        let components = if array.is_some_and(|array| is(array, "NumberOfComponents", "2")) {
            2
        } else {
            3
        };
        let count = components * self.count("NumberOfPoints")?;
        Grid::new(builder, &self.require(array, "points", count)?, components)
    }

    fn cells(&self, grid: &mut Grid, builder: &mut MeshBuilder) -> Result<()> {
        let read = |name, count| {
            let array = self.section("Cells").find(|array| is(*array, "Name", name));
            self.require(array, name, count)
        };
        let section = self.section("Cells").next().unwrap_or(self.node);
        let refuse = |cause, cure: &str| self.arrays.error(section, cause, cure);
        let count = self.count("NumberOfCells")?;
        let (kinds, mut offsets) = (read("types", count)?, read("offsets", count)?);
        offsets.insert(0, 0.0);
        let connectivity = read("connectivity", grid.check_offsets(&offsets, &refuse)?)?;
        grid.add_cells(builder, [&kinds, &offsets, &connectivity], &refuse)
    }

    fn fields(&self, grid: &Grid, builder: &mut MeshBuilder) -> Result<()> {
        let is_scalar =
            |array: &Node| (array.attribute("NumberOfComponents")).is_none_or(|n| n.trim() == "1");
        for (section, owner) in [("CellData", Owner::Cells), ("PointData", Owner::Points)] {
            for array in self.section(section).filter(is_scalar) {
                let name = array.attribute("Name").unwrap_or_default();
                let kind = array.attribute("type").unwrap_or_default();
                let is_whole = kind.to_ascii_lowercase().contains("int");
                if let Some(meaning) = grid.meaning(owner, name, is_whole) {
                    let values = self.arrays.read(array, grid.count(owner))?;
                    let refuse = |cause, cure: &str| self.arrays.error(array, cause, cure);
                    grid.add_array(builder, (meaning, owner, name), &values, &refuse)?;
                }
            }
        }
        Ok(())
    }
}
