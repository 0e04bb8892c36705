//! Which faces a load per area acts on. A point has no surface of its own, so they are the exposed faces
//! of its cell.

use crate::geometry::{Body, Face, Mesh, Region, mesh};
use crate::{Error, Result};
use nalgebra::Vector3;
use std::{fmt, sync::Arc};

type Vector = Vector3<f64>;
type Normal = dyn Fn([f64; 3]) -> [f64; 3] + Send + Sync;

/// The cosine within which a mesh's face looks along a normal: 60 degrees, less a little.
const LOOKS_ALONG: f64 = 0.501;
/// A surface has one clear direction if the norm of its summed area vectors is at least this
/// fraction of its area.
const ONE_SIDED: f64 = 0.6;
/// A cell's face whose cosine with the normal is below this is edge-on but for rounding, and bears
/// no load.
const EDGE_ON: f64 = 1e-9;

/// The exposed faces of a region, as [heat](crate::solid::Problem::convection) passes through them.
/// A [`Traction`](super::Traction) chooses its faces alike.
#[derive(Clone)]
pub struct Faces {
    pub(in crate::solid) region: Region,
    normal: Option<Arc<Normal>>,
    /// A mesh's faces, in place of those of cubic cells, and whether they are a boundary group.
    of_mesh: Option<(Arc<[mesh::Face]>, bool)>,
}

/// The faces that are meant if no normal picks among them.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::solid) enum WithoutNormal {
    All,
    /// Those that look the way that most do.
    OneSide,
}

impl Faces {
    /// All those of `region`, whose points count as cubes.
    pub fn of(region: impl Into<Region>) -> Self {
        Self {
            region: region.into(),
            normal: None,
            of_mesh: None,
        }
    }

    /// Only those that look along `normal`, which may turn with position.
    pub fn facing(self, normal: impl Fn([f64; 3]) -> [f64; 3] + Send + Sync + 'static) -> Self {
        Self {
            normal: Some(Arc::new(normal)),
            ..self
        }
    }

    /// Only those of a `group` of the `mesh` that the body is made from, as for
    /// [`Traction::on_faces`](super::Traction::on_faces).
    ///
    /// # Errors
    /// [`Error::Input`], with the names of the groups, if the mesh has no such group.
    pub fn in_group(mut self, mesh: &Mesh, group: &str) -> Result<Self> {
        let group = mesh.group(group)?;
        let (given, members) = (self.region, group.region());
        self.region = Region::of_sites(move |site| members.contains(site) && given.contains(site));
        if group.faces.is_empty() {
            return Ok(self.on_boundary(mesh));
        }
        let faces = group.faces.iter().map(|&face| mesh.boundary[face as usize]);
        Ok(self.on_mesh(faces.collect(), true))
    }

    /// The boundary faces of the `mesh` that the body is made from, in place of those of cubes. A file
    /// of points has none, so its points still count as cubes.
    pub fn on_boundary(self, mesh: &Mesh) -> Self {
        if mesh.boundary.is_empty() {
            return self;
        }
        self.on_mesh(mesh.boundary.as_slice().into(), false)
    }

    /// These faces of the mesh that the body is made from. If `is_group`, they were chosen one by
    /// one, and need no normal to pick among them.
    pub(crate) fn on_mesh(self, faces: Arc<[mesh::Face]>, is_group: bool) -> Self {
        Self {
            of_mesh: Some((faces, is_group)),
            ..self
        }
    }

    /// Those of the owned points, each with the area of the true surface that it stands for.
    pub(in crate::solid) fn select(
        &self,
        body: &Body,
        place: &str,
        default: WithoutNormal,
    ) -> Result<Vec<(Face, f64)>> {
        let mut slots = body.select_some(&self.region, format!("{place}.where"))?;
        slots.retain(|&slot| body.halo.owns(slot));
        let slots = &slots[..];
        let exposed = match &self.of_mesh {
            Some((faces, is_group)) => {
                let mut faces = mesh_faces(body, slots, faces, place)?;
                faces.extend(body.inner_faces(slots).filter(|_| !is_group));
                faces
            }
            None => body.cell_faces(slots),
        };
        if !body.halo.comm.any(!exposed.is_empty()) {
            let cure = "widen it to take in the outermost layer of points";
            return Err(Error::input(
                format!("{place}.where"),
                "this has no exposed face",
                cure,
            ));
        }
        let is_group = self.of_mesh.as_ref().is_some_and(|faces| faces.1);
        if self.normal.is_none() && (is_group || default == WithoutNormal::All) {
            let areas = body.unstepped_areas(&exposed);
            return Ok(exposed.into_iter().zip(areas).collect());
        }
        let net: Vector = exposed.iter().map(|face| face.area).sum();
        let whole: f64 = exposed.iter().map(|face| face.area.norm()).sum();
        let [x, y, z, whole] = body.halo.sum([net.x, net.y, net.z, whole]);
        let net = Vector::new(x, y, z);
        if self.normal.is_none() && net.norm() < ONE_SIDED * whole {
            return Err(Error::input(
                place,
                "the exposed faces of this set look in several directions",
                "say which are loaded: add the outward `normal`, such as [1, 0]",
            ));
        }
        let loaded = exposed.into_iter().filter_map(|face| {
            let normal = self
                .normal
                .as_ref()
                .map_or(net, |n| n(face.centre.into()).into());
            let (area, projected) = (face.area.norm(), face.area.dot(&normal.normalize()));
            match self.of_mesh {
                Some(_) => (projected > LOOKS_ALONG * area).then_some((face, area)),
                // Projected on the normal, the stepped faces of the cells add up to the area of the
                // smooth surface.
                None => (projected > EDGE_ON * area).then_some((face, projected)),
            }
        });
        let loaded: Vec<_> = loaded.collect();
        if !body.halo.comm.any(!loaded.is_empty()) {
            let cause = "no exposed face of this set looks along the normal";
            let cure = "give the direction that points out of the body";
            return Err(Error::input(format!("{place}.normal"), cause, cure));
        }
        Ok(loaded)
    }
}

/// Those of a mesh's `faces` that belong to the points in `slots`.
fn mesh_faces(
    body: &Body,
    slots: &[usize],
    faces: &[mesh::Face],
    place: &str,
) -> Result<Vec<Face>> {
    // Faces find their points by number, which would load the wrong points of any other body.
    let d = body.dimension();
    let is_misplaced = |face: &mesh::Face| {
        let slot = body.slot_of(face.point as usize);
        slot.is_some_and(|slot| body.position(slot)[..d] != face.centroid[..d])
    };
    if body.halo.comm.any(faces.iter().any(is_misplaced)) {
        return Err(Error::input(
            place,
            "these faces belong to a mesh that the body is not made from",
            "make the problem's domain with `Mesh::domain`, from the same mesh",
        ));
    }
    let within = faces.iter().filter_map(|face| {
        let slot = body.slot_of(face.point as usize)?;
        slots.binary_search(&slot).ok().map(|_| Face {
            slot,
            centre: face.centre.into(),
            area: Vector::from(face.area) * body.section,
        })
    });
    Ok(within.collect())
}

impl fmt::Debug for Faces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Faces")
            .field("region", &self.region)
            .finish_non_exhaustive()
    }
}
