//! What a reader has found in a file, and the mesh that it amounts to.

use std::collections::{HashMap, HashSet};

use super::{Element, Face, MAX_COUNT, Mesh, cloud, element::face_keys, groups::Groups};
use crate::{
    Diagnostic, Error, Result, WarningKind,
    geometry::{Points, describe, rounding_at},
    parallel,
    text::Input,
};

/// An extent below this fraction of the largest is the rounding of coordinates in single precision.
const FLAT: f64 = 1e-7;
/// Elements per parallel task.
const CHUNK: usize = 1024;

/// From the numbers that a file gives its nodes or elements, gaps and all, to their indices.
pub(super) type Numbering = HashMap<i64, u32>;

#[derive(Debug, Default)]
pub(super) struct MeshBuilder {
    pub(super) name: String,
    pub(super) nodes: Vec<[f64; 3]>,
    /// Those of the highest dimension are the body; the others only outline groups.
    pub(super) elements: Vec<Element>,
    /// Those that are no material, whatever their dimension.
    pub(super) excluded: HashSet<u32>,
    /// The line of each element, where the file has lines and is not made of several.
    pub(super) lines: Vec<usize>,
    /// Without elements the nodes are the points, and may come with these.
    pub(super) volumes: Option<Vec<f64>>,
    /// Whether those are declared to be areas.
    pub(super) areas: bool,
    pub(super) groups: Groups,
    pub(super) warnings: Vec<Diagnostic>,
    /// The files that this one includes.
    pub(super) included: Vec<Input>,
}

impl MeshBuilder {
    pub(super) fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            groups: Groups::new(name),
            ..Self::default()
        }
    }

    pub(super) fn add_node(&mut self, x: [f64; 3]) -> Result<u32> {
        self.nodes.push(x);
        self.index(self.nodes.len(), "nodes")
    }

    pub(super) fn add_element(&mut self, element: Element, line: Option<usize>) -> Result<u32> {
        self.elements.push(element);
        self.lines.push(line.unwrap_or(0));
        self.index(self.elements.len(), "elements")
    }

    fn index(&self, count: usize, what: &str) -> Result<u32> {
        if count > MAX_COUNT {
            return Err(self.error(
                format!("a mesh may have {MAX_COUNT} {what} at most"),
                "use a coarser mesh",
            ));
        }
        Ok(count as u32 - 1)
    }

    pub(super) fn error(&self, cause: impl Into<String>, cure: &str) -> Error {
        Error::input(&self.name, cause, cure)
    }

    pub(super) fn warn(&mut self, kind: WarningKind, cause: impl Into<String>, cure: &str) {
        let warning = kind.at(&self.name, cause, cure);
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub(super) fn finish(mut self) -> Result<Mesh> {
        if self.nodes.is_empty() {
            return Err(self.error(
                "the file holds no nodes",
                "export the mesh again; was the file cut short?",
            ));
        }
        let mut body: Vec<_> = (0..self.elements.len()).collect();
        body.retain(|&e| !self.excluded.contains(&(e as u32)));
        let dimension_of = |&e: &usize| self.elements[e].shape.dimension();
        let dimension = body.iter().map(dimension_of).max().unwrap_or(0);
        if dimension == 0 {
            return self.finish_points();
        }
        body.retain(|e| dimension_of(e) == dimension);
        let renumbered = self.keep_corners_of(&body);
        if self.flatten() > dimension {
            let kind = if dimension == 1 {
                "lines, and not along one axis"
            } else {
                "a surface, and not a flat one across an axis"
            };
            return Err(self.error(
                format!("the elements are only {kind}"),
                "mesh the inside of the body too; in Gmsh, put it in a physical group, or it is not saved",
            ));
        }
        let mut elements: Vec<_> = body.iter().map(|&e| self.elements[e]).collect();
        elements
            .iter_mut()
            .for_each(|element| element.renumber(&renumbered));
        let mut measures = vec![None; elements.len()];
        parallel::fill(&mut measures, CHUNK, |e| elements[e].measure(&self.nodes));
        if let Some(flat) = measures.iter().position(Option::is_none) {
            let corner = describe(&self.nodes[elements[flat].corners()[0] as usize][..dimension]);
            return Err(Error::input(
                match self.lines[body[flat]] {
                    0 => self.name,
                    line => format!("{}:{line}", self.name),
                },
                format!("the element with its first corner at {corner} is flat or folded"),
                "check its nodes and their order, or mesh again",
            ));
        }
        let (positions, volumes) = measures.into_iter().flatten().unzip();
        let points = Points {
            dimension,
            positions,
            volumes,
        };
        let mut mesh = Mesh {
            boundary: boundary(&elements, &points, &self.nodes),
            name: self.name,
            points,
            given_volumes: false,
            nodes: self.nodes,
            elements,
            groups: Vec::new(),
            warnings: self.warnings,
            files: self.included,
        };
        self.groups
            .add_to(&mut mesh, &self.elements, &body, &renumbered);
        Ok(mesh)
    }

    fn finish_points(mut self) -> Result<Mesh> {
        let dimension = self.flatten().max(1);
        let given_volumes = self.volumes.is_some() && !self.areas;
        let mut points = Points {
            dimension,
            volumes: self.volumes.take().unwrap_or_default(),
            positions: std::mem::take(&mut self.nodes),
        };
        if points.volumes.is_empty() {
            let cell = cloud::lattice_cell(&points).ok_or_else(|| {
                self.error(
                    "the points have no volumes, and are not evenly spaced",
                    "give each point its volume, under the name `volume`",
                )
            })?;
            points.volumes = vec![cell; points.len()];
        }
        let mut mesh = Mesh {
            groups: Vec::new(),
            name: self.name,
            points,
            given_volumes,
            nodes: Vec::new(),
            elements: Vec::new(),
            boundary: Vec::new(),
            warnings: self.warnings,
            files: self.included,
        };
        self.groups.add_to_points(&mut mesh, &self.elements);
        Ok(mesh)
    }

    /// Drops the other nodes, and returns the new index of each node: `u32::MAX` if it has none.
    fn keep_corners_of(&mut self, body: &[usize]) -> Vec<u32> {
        let mut renumbered = vec![u32::MAX; self.nodes.len()];
        body.iter()
            .flat_map(|&e| self.elements[e].corners())
            .for_each(|&node| renumbered[node as usize] = 0);
        let mut kept = 0;
        for (node, new) in renumbered
            .iter_mut()
            .enumerate()
            .filter(|(_, new)| **new == 0)
        {
            self.nodes[kept] = self.nodes[node];
            *new = kept as u32;
            kept += 1;
        }
        self.nodes.truncate(kept);
        renumbered
    }

    /// Drops the axes along which the nodes do not spread, and returns how many are left.
    fn flatten(&mut self) -> usize {
        let extent = [0, 1, 2].map(|a| {
            let along = || self.nodes.iter().map(|x| x[a]);
            along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
        });
        let rounding = self.nodes.first().map_or(0.0, |&x| rounding_at(x));
        let noise = FLAT * extent.into_iter().fold(0.0, f64::max) + rounding;
        let mut axes: Vec<_> = (0..3).filter(|&a| extent[a] > noise).collect();
        if axes.is_empty() {
            axes.push(0);
        }
        for x in &mut self.nodes {
            *x = [0, 1, 2].map(|new| axes.get(new).map_or(0.0, |&old| x[old]));
        }
        if axes.last() != Some(&(axes.len() - 1)) {
            let names = ["x", "y", "z"];
            let old: Vec<_> = axes.iter().map(|&a| names[a]).collect();
            let new = names[..axes.len()].join(" and ");
            self.warn(
                WarningKind::RenamedAxes,
                format!(
                    "the body spreads only along {}, here called {new}",
                    old.join(" and ")
                ),
                &format!("write the deck in terms of {new}"),
            );
        }
        axes.len()
    }
}

/// The faces that no second element shares, in the order of their keys.
fn boundary(elements: &[Element], points: &Points, nodes: &[[f64; 3]]) -> Vec<Face> {
    let faces = face_keys(elements);
    (faces
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|sides| sides.len() == 1))
    .map(|sides| {
        let (_, point, face) = sides[0];
        Face::new(
            point,
            &elements[point as usize],
            face.into(),
            points.positions[point as usize],
            nodes,
        )
    })
    // An element with repeated corners has faces that have shrunk to nothing.
    .filter(|face| face.corners().len() >= points.dimension)
    .collect()
}
