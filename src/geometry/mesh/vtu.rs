//! VTK's unstructured grids, with groups from their arrays of whole numbers.

use std::collections::BTreeMap;

use roxmltree::{Document, Node};

use super::{
    Element, HEAD, MAX_COUNT, Shape,
    builder::MeshBuilder,
    groups::Member,
    scanner::DAMAGED,
    types,
    vtu_array::{Arrays, is},
};
use crate::{Error, Result, text::quote};

/// An array with more values than this numbers things; it does not group them.
const MOST_LABELS: usize = 64;
/// The most nodes of one cell: a hexahedron of order 10.
const MOST_NODES: f64 = 1331.0;
/// XML is parsed by recursion, and a VTK file is six elements deep.
const MAX_DEPTH: usize = 64;

/// The markup, closed where raw appended data begin, and those data: they are not XML, nor text.
pub(super) fn split_appended(bytes: &[u8]) -> Option<(Vec<u8>, &[u8])> {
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

pub(super) fn read(text: &str, appended: Option<&[u8]>, name: &str) -> Result<MeshBuilder> {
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
            first_node: builder.nodes.len() as u32,
            first_cell: builder.elements.len() as u32,
        };
        piece.points(&mut builder)?;
        piece.cells(&mut builder)?;
        piece.fields(&mut builder)?;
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
    first_node: u32,
    first_cell: u32,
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

    fn points(&self, builder: &mut MeshBuilder) -> Result<()> {
        let array = self.section("Points").next();
        let components = if array.is_some_and(|array| is(array, "NumberOfComponents", "2")) {
            2
        } else {
            3
        };
        for x in self
            .require(array, "points", components * self.count("NumberOfPoints")?)?
            .chunks_exact(components)
        {
            builder.add_node([x[0], x[1], x.get(2).copied().unwrap_or(0.0)])?;
        }
        Ok(())
    }

    fn cells(&self, builder: &mut MeshBuilder) -> Result<()> {
        let read = |name, count| {
            self.require(
                self.section("Cells").find(|array| is(*array, "Name", name)),
                name,
                count,
            )
        };
        let refuse = |cause: String, cure| {
            self.arrays.error(
                self.section("Cells").next().unwrap_or(self.node),
                cause,
                cure,
            )
        };
        let count = self.count("NumberOfCells")?;
        let (types, mut offsets) = (read("types", count)?, read("offsets", count)?);
        offsets.insert(0, 0.0);
        if let Some(cell) = offsets
            .windows(2)
            .position(|ends| !(1.0..=MOST_NODES).contains(&(ends[1] - ends[0])))
        {
            return Err(refuse(
                format!("the offsets give cell {cell} no nodes, or too many"),
                DAMAGED,
            ));
        }
        let connectivity = read("connectivity", offsets[count] as usize)?;
        let nodes = builder.nodes.len() - self.first_node as usize;
        if let Some(node) = connectivity
            .iter()
            .find(|node| !(0.0..nodes as f64).contains(node))
        {
            return Err(refuse(
                format!("a cell has point {node}, but there are only {nodes}, counted from 0"),
                DAMAGED,
            ));
        }
        for (cell, (&kind, ends)) in types.iter().zip(offsets.windows(2)).enumerate() {
            let nodes = &connectivity[ends[0] as usize..ends[1] as usize];
            let shape = types::vtk(kind as u32, nodes.len())
                .filter(|shape| shape.corners() <= nodes.len())
                .ok_or_else(|| {
                    let cause = format!(
                        "cell {cell} is of type {kind} with {} points, which is not read",
                        nodes.len()
                    );
                    refuse(
                        cause,
                        "use triangles, quadrilaterals, tetrahedra, hexahedra, wedges or pyramids",
                    )
                })?;
            let mut corners: [u32; 8] = std::array::from_fn(|c| {
                nodes
                    .get(c)
                    .map_or(0, |&node| self.first_node + node as u32)
            });
            // Pixels and voxels list their corners row by row, not around the face.
            if matches!(kind as u32, 8 | 11) {
                corners.swap(2, 3);
                corners.swap(6, 7);
            }
            builder.add_element(Element::new(shape, &corners), None)?;
        }
        Ok(())
    }

    /// Takes groups from the arrays of labels, and volumes for a file that holds only points.
    fn fields(&self, builder: &mut MeshBuilder) -> Result<()> {
        let only_points = builder
            .elements
            .iter()
            .all(|element| element.shape == Shape::Vertex);
        let (points, cells) = (self.count("NumberOfPoints")?, self.count("NumberOfCells")?);
        for (section, count) in [("CellData", cells), ("PointData", points)] {
            let member = |index: u32| match section {
                "CellData" => Member::Element(self.first_cell + index),
                _ => Member::Node(self.first_node + index),
            };
            for array in self.section(section).filter(|array| {
                array
                    .attribute("NumberOfComponents")
                    .is_none_or(|n| n.trim() == "1")
            }) {
                let name = array.attribute("Name").unwrap_or_default();
                let whole = array
                    .attribute("type")
                    .is_some_and(|kind| kind.to_ascii_lowercase().contains("int"));
                if only_points && count == points && name.eq_ignore_ascii_case("volume") {
                    let volumes = builder.volumes.get_or_insert_default();
                    volumes.truncate(self.first_node as usize);
                    volumes.extend(self.arrays.read(array, count)?);
                    if volumes.iter().any(|&volume| volume <= 0.0) {
                        return Err(self.arrays.error(
                            array,
                            "a volume is not positive",
                            "mend or remove that point",
                        ));
                    }
                } else if whole
                    && !["", "gmsh:geometrical"].contains(&name)
                    && !name.starts_with("vtk")
                {
                    add_labels(builder, name, &self.arrays.read(array, count)?, member)?;
                }
            }
        }
        Ok(())
    }
}

/// An array of zeros and ones is a group of its name; any other gives `name_value` for each value.
fn add_labels(
    builder: &mut MeshBuilder,
    name: &str,
    labels: &[f64],
    member: impl Fn(u32) -> Member,
) -> Result<()> {
    let mut groups: BTreeMap<i64, Vec<Member>> = BTreeMap::new();
    for (index, &label) in (0..).zip(labels) {
        groups.entry(label as i64).or_default().push(member(index));
        if groups.len() > MOST_LABELS {
            return Ok(());
        }
    }
    let stem = name.trim_start_matches("gmsh:");
    let numbers_parts = ["block", "material", "region", "physical", "id"]
        .iter()
        .any(|word| stem.to_lowercase().ends_with(word));
    if groups.keys().all(|label| (0..=1).contains(label)) && !numbers_parts {
        return groups
            .remove(&1)
            .map_or(Ok(()), |members| builder.groups.add(stem, members));
    }
    groups
        .into_iter()
        .try_for_each(|(label, members)| builder.groups.add(&format!("{stem}_{label}"), members))
}
