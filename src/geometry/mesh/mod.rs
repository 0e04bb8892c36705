//! Users' meshes and point clouds.
//!
//! But for the container of Exodus, the readers are written by hand because no crate has these formats with the line of an error
//! and with bounds on what a header may claim: mshio reads only MSH 4.1, and vtkio allocates
//! whatever it is told to. Each reader fills a `MeshBuilder`, which works out the geometry.

mod abaqus;
mod builder;
mod cloud;
mod exodus;
mod gmsh;
mod groups;
mod lammps;
mod other_formats;
mod point_files;
mod scanner;
#[cfg(test)]
mod tests;
mod types;
mod vtk;

use std::path::Path;

pub(crate) use super::element::{Element, Face, Shape};
use builder::MeshBuilder;
pub(crate) use groups::Group;

use super::{Domain, Points, Region, element, tessellation::Tessellation};
use crate::{
    Diagnostic, Error, Result,
    text::{self, Input},
};

const MAX_SIZE: u64 = 4 << 30;
/// The most nodes, and the most elements.
const MAX_COUNT: usize = 100_000_000;
/// The bytes from which a file's format is told.
const HEAD: usize = 1 << 16;

/// A body read from a file: a point for each element, or the points themselves, with named groups.
///
/// Reads Gmsh 2.2 and 4.1, Abaqus and CalculiX input files, Exodus II, VTU and legacy VTK, the text
/// files of Peridigm and PeriLab, LAMMPS `peri` data files and CSV. The format is told from the contents.
///
/// ```
/// use peristat::{geometry::Mesh, solid::Problem};
///
/// let mesh = Mesh::read("tests/meshes/block-41.msh")?;
/// let left = mesh.region("left").expect("the file has this group");
/// let problem = Problem::new(mesh.domain(None)).set("left", left);
/// # Ok::<(), peristat::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mesh {
    name: String,
    /// Each element's centroid, with its length, area or volume.
    pub(crate) points: Points,
    /// Whether the file gave the volumes, which may then hold a thickness already.
    given_volumes: bool,
    /// The corners of the elements. A file of points has neither.
    pub(crate) nodes: Vec<[f64; 3]>,
    /// The body's elements, in the order of the file and of `points`.
    pub(crate) elements: Vec<Element>,
    /// The faces that belong to one element only.
    pub(crate) boundary: Vec<Face>,
    pub(crate) groups: Vec<Group>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// Its own file, and then the included ones and the node sets in the order of reading.
    pub(crate) files: Vec<Input>,
}

impl Mesh {
    /// Reads a file of any of the formats.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = text::read_bytes(path, MAX_SIZE)?;
        let file = Input::new(path, &bytes);
        let mut mesh = Self::parse(bytes, path)?;
        mesh.files.insert(0, file);
        Ok(mesh)
    }

    /// Points as a file of them would give them. Without `volumes` they must lie on a square lattice.
    pub(crate) fn of_points(
        name: &str,
        positions: Vec<[f64; 3]>,
        volumes: Option<Vec<f64>>,
    ) -> Result<Self> {
        let mut builder = MeshBuilder::new(name);
        (builder.nodes, builder.volumes) = (positions, volumes);
        builder.finish()
    }

    fn parse(bytes: Vec<u8>, path: &Path) -> Result<Self> {
        let name = &path.display().to_string();
        other_formats::refuse_by_signature(&bytes, name)?;
        let builder = if exodus::is_netcdf(&bytes) {
            exodus::read(bytes, name)
        } else if gmsh::is_binary(&bytes) {
            gmsh::read(&bytes, name)
        } else if vtk::legacy::is_binary(&bytes) {
            vtk::legacy::read(&bytes, name)
        } else if let Some((markup, appended)) = vtk::xml::split_appended(&bytes) {
            vtk::xml::read(&text::decode(markup, name)?, Some(appended), name)
        } else {
            let unreadable = |error| other_formats::identify("", name).unwrap_or(error);
            return Self::parse_text(text::decode(bytes, name).map_err(unreadable)?, path);
        };
        builder?.finish()
    }

    fn parse_text(text: String, path: &Path) -> Result<Self> {
        let name = &path.display().to_string();
        let head = text[..text.floor_char_boundary(HEAD)].to_ascii_lowercase();
        let starts = |start: &str| {
            head.lines()
                .any(|line| line.trim_start().starts_with(start))
        };
        let builder = if starts("$meshformat") {
            return gmsh::read(text.as_bytes(), name)?.finish();
        } else if head.contains("<vtkfile") {
            return vtk::xml::read(&text, None, name)?.finish();
        } else if vtk::legacy::is_legacy(text.as_bytes()) {
            return vtk::legacy::read(text.as_bytes(), name)?.finish();
        } else if ["*node", "*heading", "*include", "*part"]
            .into_iter()
            .any(starts)
        {
            abaqus::read(text, path)
        } else if lammps::is_data_file(&head) {
            lammps::read(&text, name)
        } else {
            point_files::read_table(&text, name)
        };
        // These three have no signature, so what fails as one of them may be something else.
        let mesh = builder.and_then(MeshBuilder::finish);
        mesh.map_err(|error| other_formats::identify(&head, name).unwrap_or(error))
    }

    /// The number of axes: a flat mesh has two, and a straight one has one.
    pub fn dimension(&self) -> usize {
        self.points.dimension
    }

    /// The names of the groups, blocks and node sets, spelt so that an expression can use them.
    pub fn group_names(&self) -> impl Iterator<Item = &str> {
        let listed = self.groups.iter().filter(|group| !group.is_alias);
        listed.map(|group| group.name.as_str())
    }

    /// The points of a solid. `section` is the thickness of a flat body or the area of a straight one.
    pub fn domain(&self, section: Option<f64>) -> Domain {
        self.domain_of(self.cloud(section))
    }

    /// The domain of this mesh's own `cloud`.
    pub(crate) fn domain_of(&self, cloud: cloud::Cloud) -> Domain {
        let mesh = (!self.elements.is_empty())
            .then(|| Tessellation::new(self.nodes.clone(), self.elements.clone(), &self.boundary));
        Domain::meshed(self.dimension(), cloud.positions, cloud.volumes, mesh)
            .thickness(cloud.section)
    }

    /// The part of [`Mesh::domain`] that the group of this name selects, if there is such a group.
    pub fn region(&self, name: &str) -> Option<Region> {
        self.group(name).ok().map(Group::region)
    }

    /// The group of this name, or an error that lists those that there are.
    pub(crate) fn group(&self, name: &str) -> Result<&Group> {
        const MOST_LISTED: usize = 30;
        let found = self.groups.iter().find(|group| group.name == name);
        found.ok_or_else(|| {
            let listed: Vec<_> = self.group_names().take(MOST_LISTED).collect();
            let cure = match self.group_names().count() {
                0 => "the file has no groups: name one in the mesher, and export it again".into(),
                1..=MOST_LISTED => format!("use one of: {}", listed.join(", ")),
                all => format!("use one of its {all} groups: {}, ...", listed.join(", ")),
            };
            let cause = format!("the mesh has no group {}", text::quote(name));
            Error::input(&self.name, cause, cure)
        })
    }

    /// What was odd about the file, though it could be read.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Adds a group from a node-set file of Peridigm or PeriLab, which lists points counted from one.
    pub fn add_node_set(&mut self, name: &str, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let text = text::read(path, MAX_SIZE)?;
        let file = Input::new(path, &text);
        let points = point_files::read_node_set(&text, &file.name, self.points.len())?;
        self.files.push(file);
        self.groups.retain(|group| group.name != name);
        self.groups.push(Group {
            name: name.into(),
            points,
            ..Group::default()
        });
        Ok(())
    }
}
