//! What the points, cells and arrays of a VTK file mean, however they are stored.

use std::collections::BTreeMap;

use crate::{
    Error, Result,
    geometry::mesh::{
        Element, Shape, builder::MeshBuilder, groups::Member, scanner::DAMAGED, types,
    },
};

/// An array with more values than this numbers things; it does not group them.
const MOST_LABELS: usize = 64;
/// The most nodes of one element: a hexahedron of order 10.
const MOST_NODES: usize = 1331;

pub(super) const POLY_VERTEX: u32 = 2;
pub(super) const POLY_LINE: u32 = 4;
pub(super) const POLYGON: u32 = 7;
const PIXEL: u32 = 8;
const VOXEL: u32 = 11;

/// Makes the error for a cause and its cure, at the place in the file that is being read.
pub(super) type Refuse<'a> = &'a dyn Fn(String, &str) -> Error;

/// What an array has a value for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owner {
    Points,
    Cells,
}

/// What an array of one component says of the mesh.
#[derive(Clone, Copy, Debug)]
pub(super) enum Meaning {
    Volumes,
    Labels,
}

/// One piece of a file, which counts its points and its cells from 0.
pub(super) struct Grid {
    first_node: u32,
    points: usize,
    /// The builder's first element of each cell, and the end of the last. A cell may hold many vertices.
    starts: Vec<u32>,
    has_only_vertices: bool,
}

impl Grid {
    pub(super) fn new(
        builder: &mut MeshBuilder,
        coordinates: &[f64],
        components: usize,
    ) -> Result<Self> {
        let first_node = builder.nodes.len() as u32;
        for x in coordinates.chunks_exact(components) {
            builder.add_node([x[0], x[1], x.get(2).copied().unwrap_or(0.0)])?;
        }
        let is_vertex = |element: &Element| element.shape == Shape::Vertex;
        Ok(Self {
            first_node,
            points: coordinates.len() / components,
            starts: vec![builder.elements.len() as u32],
            has_only_vertices: builder.elements.iter().all(is_vertex),
        })
    }

    pub(super) fn count(&self, owner: Owner) -> usize {
        match owner {
            Owner::Points => self.points,
            Owner::Cells => self.starts.len() - 1,
        }
    }

    /// Checks where each cell begins among the nodes of all, and returns where the last ends.
    pub(super) fn check_offsets(&self, offsets: &[f64], refuse: Refuse) -> Result<usize> {
        let sound = 1.0..=MOST_NODES.max(self.points + 1) as f64;
        let mut sizes = offsets.windows(2).map(|ends| ends[1] - ends[0]);
        match sizes.position(|size| !sound.contains(&size)) {
            None if offsets.first() == Some(&0.0) => Ok(offsets[offsets.len() - 1] as usize),
            cell => {
                let cell = cell.unwrap_or(0);
                Err(refuse(
                    format!("the offsets give cell {cell} no nodes, or too many"),
                    DAMAGED,
                ))
            }
        }
    }

    /// `offsets` have been [checked](Self::check_offsets), and end with `connectivity`.
    pub(super) fn add_cells(
        &mut self,
        builder: &mut MeshBuilder,
        [kinds, offsets, connectivity]: [&[f64]; 3],
        refuse: Refuse,
    ) -> Result<()> {
        let points = self.points;
        if let Some(node) = connectivity
            .iter()
            .find(|node| !(0.0..points as f64).contains(node))
        {
            let cause =
                format!("a cell has point {node}, but there are only {points}, counted from 0");
            return Err(refuse(cause, DAMAGED));
        }
        let connectivity: Vec<u32> = (connectivity.iter())
            .map(|&node| self.first_node + node as u32)
            .collect();
        for (cell, (&kind, ends)) in kinds.iter().zip(offsets.windows(2)).enumerate() {
            let (kind, nodes) = (
                kind as u32,
                &connectivity[ends[0] as usize..ends[1] as usize],
            );
            let Some(shape) =
                types::vtk(kind, nodes.len()).filter(|shape| shape.corners() <= nodes.len())
            else {
                return Err(refuse(
                    format!(
                        "cell {cell} is of type {kind} with {} points, which is not read",
                        nodes.len()
                    ),
                    "use triangles, quadrilaterals, tetrahedra, hexahedra, wedges or pyramids",
                ));
            };
            let is_chain = matches!(kind, POLY_VERTEX | POLY_LINE);
            for nodes in nodes.windows(if is_chain {
                shape.corners()
            } else {
                nodes.len()
            }) {
                let mut corners: [u32; 8] =
                    std::array::from_fn(|c| nodes.get(c).map_or(0, |&node| node));
                // Pixels and voxels list their corners row by row, not around the face.
                if matches!(kind, PIXEL | VOXEL) {
                    corners.swap(2, 3);
                    corners.swap(6, 7);
                }
                builder.add_element(Element::new(shape, &corners), None)?;
            }
            self.has_only_vertices &= shape == Shape::Vertex;
            self.starts.push(builder.elements.len() as u32);
        }
        Ok(())
    }

    /// Arrays of whole numbers give groups, and a file that holds only points may have their volumes.
    pub(super) fn meaning(&self, owner: Owner, name: &str, is_whole: bool) -> Option<Meaning> {
        let is_of_each_point = self.has_only_vertices && self.count(owner) == self.points;
        if is_of_each_point && name.eq_ignore_ascii_case("volume") {
            return Some(Meaning::Volumes);
        }
        let is_bookkeeping = ["", "gmsh:geometrical"].contains(&name) || name.starts_with("vtk");
        (is_whole && !is_bookkeeping).then_some(Meaning::Labels)
    }

    /// `values` has a finite one for each of its `owner`s.
    pub(super) fn add_array(
        &self,
        builder: &mut MeshBuilder,
        (meaning, owner, name): (Meaning, Owner, &str),
        values: &[f64],
        refuse: Refuse,
    ) -> Result<()> {
        match meaning {
            Meaning::Labels => self.add_labels(builder, owner, name, values),
            Meaning::Volumes if values.iter().any(|&volume| volume <= 0.0) => Err(refuse(
                "a volume is not positive".into(),
                "mend or remove that point",
            )),
            Meaning::Volumes => {
                let mut own = values.to_vec();
                if owner == Owner::Cells {
                    // Vertices need not list the points in their order.
                    for (&element, &volume) in self.starts.iter().zip(values) {
                        let node = builder.elements[element as usize].corners()[0];
                        own[(node - self.first_node) as usize] = volume;
                    }
                }
                let volumes = builder.volumes.get_or_insert_default();
                volumes.truncate(self.first_node as usize);
                volumes.append(&mut own);
                Ok(())
            }
        }
    }

    /// An array of zeros and ones is a group of its name; any other gives `name_value` for each value.
    fn add_labels(
        &self,
        builder: &mut MeshBuilder,
        owner: Owner,
        name: &str,
        labels: &[f64],
    ) -> Result<()> {
        let mut groups: BTreeMap<i64, Vec<Member>> = BTreeMap::new();
        for (index, &label) in labels.iter().enumerate() {
            let members = groups.entry(label as i64).or_default();
            match owner {
                Owner::Points => members.push(Member::Node(self.first_node + index as u32)),
                Owner::Cells => members
                    .extend((self.starts[index]..self.starts[index + 1]).map(Member::Element)),
            }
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
        groups.into_iter().try_for_each(|(label, members)| {
            builder.groups.add(&format!("{stem}_{label}"), members)
        })
    }
}
