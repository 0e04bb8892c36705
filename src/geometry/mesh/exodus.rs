//! Exodus II meshes: blocks, node sets and side sets, in any of NetCDF's containers.

use netcdf_reader::{NcFile, NcOpenOptions};

use super::{
    Element, MAX_COUNT, Shape,
    builder::MeshBuilder,
    groups::{MAX_GROUPS, Member},
    scanner::DAMAGED,
    types,
};
use crate::{Error, Result, WarningKind, text::quote};

/// Deflate packs no tighter, so an array that is larger by more is not in the file.
const MOST_COMPRESSION: usize = 1032;

pub(super) fn is_netcdf(bytes: &[u8]) -> bool {
    let signatures: [&[u8]; 4] = [b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"];
    signatures.iter().any(|start| bytes.starts_with(start))
}

pub(super) fn read(bytes: Vec<u8>, name: &str) -> Result<MeshBuilder> {
    let file = File::open(bytes, name)?;
    let (nodes, blocks) = (file.nodes()?, file.blocks()?);
    let mut builder = MeshBuilder::new(name);
    let is_sphere = |block: &Block| block.shape == Shape::Vertex;
    let is_cloud = !blocks.is_empty() && blocks.iter().all(is_sphere);
    // Spheres are the points in their own order, which need not be that of the nodes.
    let mut index_of = vec![None; nodes.len()];
    if !is_cloud {
        for (index, &x) in index_of.iter_mut().zip(&nodes) {
            *index = Some(builder.add_node(x)?);
        }
    }
    // The number of the first side that is a face, for each element.
    let mut first_sides = Vec::new();
    for block in &blocks {
        let first = builder.elements.len() as u32;
        for corners in block.nodes.chunks_exact(block.nodes_per_element) {
            let mut element = Element::new(block.shape, corners);
            if is_cloud {
                let point = builder.add_node(nodes[corners[0] as usize])?;
                index_of[corners[0] as usize] = Some(point);
                element = Element::new(Shape::Vertex, &[point]);
            }
            builder.add_element(element, None)?;
            first_sides.push(block.first_side);
        }
        let members = (first..builder.elements.len() as u32).map(Member::Element);
        block.label.add(&mut builder, members.collect())?;
    }
    if is_cloud {
        let volumes = blocks.iter().map(|block| file.volumes(block));
        let volumes = volumes.collect::<Result<Option<Vec<_>>>>()?;
        builder.volumes = volumes.map(|volumes| volumes.concat());
    } else if let Some(block) = blocks.iter().find(|block| is_sphere(block)) {
        builder.warn(
            WarningKind::SkippedElements,
            format!(
                "the spheres of {} are left out, as other blocks have extent",
                block.label.numbered
            ),
            "make all blocks of one kind",
        );
    }

    for label in file.labels("num_node_sets", "ns", "nodelist")? {
        let listed = file.indices(&format!("node_ns{}", label.place), nodes.len())?;
        let members = listed.iter().filter_map(|&node| index_of[node as usize]);
        label.add(&mut builder, members.map(Member::Node).collect())?;
    }
    for label in file.labels("num_side_sets", "ss", "surface")? {
        let elements = file.indices(&format!("elem_ss{}", label.place), first_sides.len())?;
        let sides = file.numbers(&format!("side_ss{}", label.place), Some(elements.len()))?;
        let member = |(&element, &side): (&u32, &f64)| {
            let faces = types::exodus_sides(builder.elements[element as usize].shape);
            match (side as usize).checked_sub(first_sides[element as usize].into()) {
                Some(side) if side < faces.len() => Ok(Member::Side(element, faces[side])),
                // The top or the bottom of a shell, or a side of a bar.
                _ if side >= 1.0 && (side <= 2.0 || faces.is_empty()) => {
                    Ok(Member::Element(element))
                }
                _ => Err(file.error(format!("element {} has no side {side}", element + 1))),
            }
        };
        let members = elements
            .iter()
            .zip(&sides)
            .map(member)
            .collect::<Result<_>>()?;
        label.add(&mut builder, members)?;
    }
    Ok(builder)
}

/// What a block or a set is called.
struct Label {
    /// Its place among those of its kind, from 1, which ends the names of its variables.
    place: usize,
    /// Peridigm's name for it, by its ID: `block_1`.
    numbered: String,
    /// Empty if it has none.
    own: String,
}

impl Label {
    fn add(&self, builder: &mut MeshBuilder, members: Vec<Member>) -> Result<()> {
        if members.is_empty() {
            return Ok(());
        } else if self.own.is_empty() {
            return builder.groups.add(&self.numbered, members);
        }
        builder
            .groups
            .add_alias(&[&self.numbered], members.iter().copied())?;
        builder.groups.add(&self.own, members)
    }
}

struct Block {
    label: Label,
    shape: Shape,
    nodes_per_element: usize,
    nodes: Vec<u32>,
    /// 1, or 3 for a shell, whose first two sides are its top and its bottom.
    first_side: u8,
}

struct File<'a> {
    name: &'a str,
    data: NcFile,
}

impl<'a> File<'a> {
    fn open(bytes: Vec<u8>, name: &'a str) -> Result<Self> {
        const CONVERT: &str = "if it is MED or XDMF, convert it with `meshio convert FILE mesh.vtu`; otherwise export it again";
        let is_hdf5 = bytes.starts_with(b"\x89HDF");
        let most = MOST_COMPRESSION.saturating_mul(bytes.len());
        let options = NcOpenOptions {
            max_chunk_bytes: most.min(NcOpenOptions::default().max_chunk_bytes),
            max_read_bytes: most,
            ..NcOpenOptions::default()
        };
        let data = NcFile::from_owner(bytes, options);
        let file = match (data, is_hdf5) {
            (Ok(data), _) if data.dimension("num_nodes").is_ok() => Self { name, data },
            (_, true) => {
                return Err(Error::input(
                    name,
                    "this is an HDF5 file, but no whole Exodus mesh",
                    CONVERT,
                ));
            }
            (Ok(_), false) => {
                let cause = "this is a NetCDF file, but no Exodus mesh: it has no nodes";
                return Err(Error::input(name, cause, "export the mesh as Exodus II"));
            }
            (Err(error), false) => {
                return Err(Error::input(
                    name,
                    format!("this Exodus file cannot be read: {error}"),
                    DAMAGED,
                ));
            }
        };
        match file.count("num_processors", MAX_COUNT)? {
            0 | 1 => Ok(file),
            pieces => Err(Error::input(
                name,
                format!("this is one of {pieces} pieces of a mesh"),
                "give the whole mesh that was split",
            )),
        }
    }

    fn error(&self, cause: String) -> Error {
        Error::input(self.name, cause, DAMAGED)
    }

    /// The size of a dimension. Exodus leaves out those of size 0.
    fn count(&self, dimension: &str, limit: usize) -> Result<usize> {
        match self.data.dimension(dimension).map_or(0, |found| found.size) {
            size if size <= limit as u64 => Ok(size as usize),
            size => Err(self.error(format!("{dimension} is {size}, and the limit is {limit}"))),
        }
    }

    fn has(&self, variable: &str) -> bool {
        self.data.variable(variable).is_ok()
    }

    /// The values of a variable, which has none if it is left out.
    fn numbers(&self, variable: &str, count: Option<usize>) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        if self.has(variable) {
            let array = self.data.read_variable_as_f64(variable);
            let array =
                array.map_err(|error| self.error(format!("{variable} cannot be read: {error}")))?;
            values.extend(array);
        }
        match count {
            Some(count) if values.len() != count => Err(self.error(format!(
                "{variable} has {} values, not {count}",
                values.len()
            ))),
            // NetCDF fills what was never written with 9.97e36.
            _ if values.iter().all(|value| value.abs() < 9e36) => Ok(values),
            _ => Err(self.error(format!(
                "{variable} holds a value that is not finite, or was never written"
            ))),
        }
    }

    /// The nodes or elements that a variable counts from 1 to `count`, from 0.
    fn indices(&self, variable: &str, count: usize) -> Result<Vec<u32>> {
        let index = |number: f64| match (1.0..=count as f64).contains(&number) {
            true => Ok(number as u32 - 1),
            false => Err(self.error(format!(
                "{variable} holds {number}, but counts from 1 to {count}"
            ))),
        };
        self.numbers(variable, None)?
            .into_iter()
            .map(index)
            .collect()
    }

    /// The rows of a variable of names, each up to its first zero byte: what follows may be anything.
    fn names(&self, variable: &str) -> Vec<String> {
        let rows = self
            .data
            .read_variable_as_strings(variable)
            .unwrap_or_default();
        let name = |row: &String| row.split('\0').next().unwrap_or(row).trim().to_owned();
        rows.iter().map(name).collect()
    }

    fn nodes(&self) -> Result<Vec<[f64; 3]>> {
        let (count, axes) = (
            self.count("num_nodes", MAX_COUNT)?,
            self.count("num_dim", 3)?,
        );
        if axes == 0 {
            return Err(self.error("the nodes have no coordinates".into()));
        }
        let coordinates = if self.has("coord") {
            self.numbers("coord", Some(axes * count))?
        } else {
            let along = |name: &&str| self.numbers(name, Some(count));
            let lists = ["coordx", "coordy", "coordz"][..axes].iter().map(along);
            lists.collect::<Result<Vec<_>>>()?.concat()
        };
        let node = |n: usize| [0, 1, 2].map(|a| coordinates.get(a * count + n).map_or(0.0, |&x| x));
        Ok((0..count).map(node).collect())
    }

    /// Those of the blocks or sets that `dimension` counts, and whose variables begin with `prefix`.
    fn labels(&self, dimension: &str, prefix: &str, stem: &str) -> Result<Vec<Label>> {
        let count = self.count(dimension, MAX_GROUPS)?;
        let ids = self.numbers(&format!("{prefix}_prop1"), Some(count))?;
        let mut names = self.names(&format!("{prefix}_names")).into_iter();
        let label = |(place, id)| Label {
            place,
            numbered: format!("{stem}_{id}"),
            own: names.next().unwrap_or_default(),
        };
        Ok((1..).zip(ids).map(label).collect())
    }

    /// Those that have elements.
    fn blocks(&self) -> Result<Vec<Block>> {
        let (mut blocks, nodes) = (Vec::new(), self.count("num_nodes", MAX_COUNT)?);
        let is_in_space = self.count("num_dim", 3)? == 3;
        let mut elements = 0;
        for label in self.labels("num_el_blk", "eb", "block")? {
            let name = format!("connect{}", label.place);
            let Ok(variable) = self.data.variable(&name) else {
                continue;
            };
            let kind = variable
                .attribute("elem_type")
                .and_then(|kind| kind.value.as_string());
            let kind = kind
                .unwrap_or_default()
                .trim_matches(['\0', ' '])
                .to_ascii_uppercase();
            let nodes_per_element = match variable.shape()[..] {
                [_, nodes] => nodes as usize,
                _ => 0,
            };
            let Some(shape) = types::exodus(&kind, nodes_per_element) else {
                return Err(Error::input(
                    self.name,
                    format!(
                        "{} has elements of type {} with {nodes_per_element} nodes, which are not read",
                        label.numbered,
                        quote(&kind)
                    ),
                    "use spheres, triangles, quadrilaterals, tetrahedra, hexahedra, wedges or pyramids",
                ));
            };
            let is_shell = kind.contains("SHELL") || shape == Shape::Triangle && is_in_space;
            let listed = self.indices(&name, nodes)?;
            elements += listed.len() / nodes_per_element;
            blocks.push(Block {
                label,
                shape,
                nodes_per_element,
                nodes: listed,
                first_side: if is_shell { 3 } else { 1 },
            });
        }
        match self.count("num_elem", MAX_COUNT)? {
            claimed if claimed == elements => Ok(blocks),
            claimed => Err(self.error(format!(
                "{claimed} elements are claimed, but the blocks hold {elements}"
            ))),
        }
    }

    /// Those of a block of spheres: its attribute of that name, or else the second, which follows the
    /// radius. Peridigm's results have a variable instead.
    fn volumes(&self, block: &Block) -> Result<Option<Vec<f64>>> {
        let (place, count) = (block.label.place, block.nodes.len());
        let named = |names: &str| {
            self.names(names)
                .iter()
                .position(|name| name.eq_ignore_ascii_case("volume"))
        };
        let attributes = self.count(&format!("num_att_in_blk{place}"), MAX_GROUPS)?;
        let attribute = named(&format!("attrib_name{place}")).unwrap_or(1);
        let volumes: Vec<f64> = if attribute < attributes {
            let all = self.numbers(&format!("attrib{place}"), Some(attributes * count))?;
            all.into_iter()
                .skip(attribute)
                .step_by(attributes)
                .collect()
        } else if let Some(variable) = named("name_elem_var") {
            let over_time =
                self.numbers(&format!("vals_elem_var{}eb{place}", variable + 1), None)?;
            over_time.into_iter().take(count).collect()
        } else {
            return Ok(None);
        };
        match volumes.len() == count && volumes.iter().all(|&volume| volume > 0.0) {
            true => Ok(Some(volumes)),
            false => Err(Error::input(
                self.name,
                format!(
                    "a sphere of {} has no positive volume",
                    block.label.numbered
                ),
                "give each its radius and its volume as attributes",
            )),
        }
    }
}
