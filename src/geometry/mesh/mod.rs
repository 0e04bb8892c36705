//! Users' meshes and point clouds.
//!
//! The readers are written by hand because no crate has these formats with the line of an error
//! and with bounds on what a header may claim: mshio reads only MSH 4.1, and vtkio allocates
//! whatever it is told to. Each reader fills a `MeshBuilder`, which works out the geometry.

mod abaqus;
mod builder;
mod cards;
mod cloud;
mod gmsh;
mod groups;
mod point_files;
mod scanner;
#[cfg(test)]
mod tests;
mod types;
mod vtu;
mod vtu_array;

use std::path::Path;

pub(crate) use super::element::{Element, Face, Shape};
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
/// Reads Gmsh 2.2 and 4.1, Abaqus input files, VTU, Peridigm's text discretisation, LAMMPS `peri`
/// data files and CSV. The format is told from the contents.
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

    fn parse(bytes: Vec<u8>, path: &Path) -> Result<Self> {
        let name = &path.display().to_string();
        refuse_other_formats(&bytes, name)?;
        if gmsh::is_binary(&bytes) {
            return gmsh::read(&bytes, name)?.finish();
        }
        if let Some((markup, appended)) = vtu::split_appended(&bytes) {
            return vtu::read(&text::decode(markup, name)?, Some(appended), name)?.finish();
        }
        let text = text::decode(bytes, name)?;
        let head = text[..text.floor_char_boundary(HEAD)].to_ascii_lowercase();
        let starts = |start: &str| {
            head.lines()
                .any(|line| line.trim_start().starts_with(start))
        };
        let builder = if starts("$meshformat") {
            gmsh::read(text.as_bytes(), name)?
        } else if head.contains("<vtkfile") {
            vtu::read(&text, None, name)?
        } else if ["*node", "*heading", "*include", "*part"]
            .into_iter()
            .any(starts)
        {
            abaqus::read(text, path)?
        } else if point_files::is_lammps(&head) {
            point_files::read_lammps(&text, name)?
        } else {
            point_files::read_table(&text, name)?
        };
        builder.finish()
    }

    /// The number of axes: a flat mesh has two, and a straight one has one.
    pub fn dimension(&self) -> usize {
        self.points.dimension
    }

    /// The names of the groups, blocks and node sets, spelt so that an expression can use them.
    pub fn group_names(&self) -> impl Iterator<Item = &str> {
        self.groups.iter().map(|group| group.name.as_str())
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
            let cure = match self.groups.len() {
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

    /// Adds a group from one of Peridigm's node-set files, which lists points counted from one.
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
            nodes: Vec::new(),
            faces: Vec::new(),
        });
        Ok(())
    }
}

/// Names the formats that users are likely to try, rather than failing somewhere inside them.
fn refuse_other_formats(bytes: &[u8], name: &str) -> Result<()> {
    const CONVERT: &str = "convert it, for example with `meshio convert FILE mesh.vtu`";
    const SIGNATURES: [(&[u8], &str, &str); 8] = [
        (b"CDF\x01", "an Exodus or NetCDF file", CONVERT),
        (b"CDF\x02", "an Exodus or NetCDF file", CONVERT),
        (b"\x89HDF", "an Exodus, MED or other HDF5 file", CONVERT),
        (b"# vtk DataFile", "a legacy VTK file", CONVERT),
        (
            b"solid ",
            "an STL surface",
            "mesh the volume inside it, with Gmsh for example",
        ),
        (
            b"ISO-10303",
            "a STEP model",
            "mesh it, with Gmsh for example",
        ),
        (b"\x1f\x8b", "a compressed file", "unpack it"),
        (
            b"PK\x03\x04",
            "a spreadsheet or an archive",
            "save the points as CSV",
        ),
    ];
    match SIGNATURES
        .iter()
        .find(|(signature, ..)| bytes.starts_with(signature))
    {
        Some((_, kind, cure)) => Err(Error::input(
            name,
            format!("this is {kind}, which is not read"),
            *cure,
        )),
        None => Ok(()),
    }
}
