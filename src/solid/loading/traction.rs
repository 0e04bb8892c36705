//! Loads per area. A point has no surface of its own, so they act on the exposed faces of its cell.

use std::{collections::BTreeMap, fmt, sync::Arc};

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use super::loads::{Load, Spread, Term};
use crate::{
    Error, Result,
    geometry::{Body, Face, Field, Mesh, Region, Site, mesh},
    solid::consistency::{Reach, ShapeFunctions},
};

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

/// A force per undeformed area on the exposed faces of a region. It does not turn with the body.
///
/// By default each point counts as a cube, which is exact on a lattice. For a body made by
/// [`Mesh::domain`], use [`Traction::on_faces`] or [`Traction::on_boundary`] to load the faces of
/// the elements, with their true areas and normals.
#[derive(Clone)]
pub struct Traction {
    load: Load,
    pressure: Option<Field>,
    normal: Option<Arc<Normal>>,
    /// A mesh's faces, in place of those of cubic cells, and whether they are a boundary group.
    faces: Option<(Arc<[mesh::Face]>, bool)>,
}

impl Traction {
    /// `load` per area of its region's faces. Without [`Traction::facing`], these are the faces that
    /// look the way that most of them do.
    pub fn new(load: Load) -> Self {
        Self {
            load,
            pressure: None,
            normal: None,
            faces: None,
        }
    }

    /// A pressure, positive inwards, on all exposed faces of `region`.
    pub fn pressure(region: impl Into<Region>, pressure: impl Into<Field>) -> Self {
        Self {
            pressure: Some(pressure.into()),
            ..Self::new(Load::on(region))
        }
    }

    /// Only on the faces that look along `normal`, which may turn with position.
    pub fn facing(self, normal: impl Fn([f64; 3]) -> [f64; 3] + Send + Sync + 'static) -> Self {
        Self {
            normal: Some(Arc::new(normal)),
            ..self
        }
    }

    /// On the faces of a `group` of the `mesh` that the body is made from, as `where = "group"` is
    /// in a deck. The load's own region narrows the group further.
    ///
    /// A group of boundary elements, a surface or a set of nodes has faces of its own. All of them
    /// are loaded, unless [`Traction::facing`] picks some. A group of body elements has none, and is
    /// taken as the region of [`Traction::on_boundary`].
    ///
    /// ```
    /// use peristat::geometry::{Mesh, Region};
    /// use peristat::solid::{Load, Material, Problem, Traction};
    ///
    /// let mesh = Mesh::read("tests/meshes/block-41.msh")?;
    /// let pull = Traction::new(Load::on(Region::everywhere()).x(-8.0)).on_faces(&mesh, "left")?;
    /// let solid = Problem::new(mesh.domain(None))
    ///     .material(Material::bond_based(1e3))
    ///     .traction(pull)
    ///     .build()?;
    ///
    /// // The left face measures 1 by 0.5.
    /// let total: f64 = solid.external_force(1.0)?.iter().step_by(3).sum();
    /// assert!((total + 8.0 * 0.5).abs() < 1e-9);
    /// # Ok::<(), peristat::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Input`], with the names of the groups, if the mesh has no such group.
    pub fn on_faces(mut self, mesh: &Mesh, group: &str) -> Result<Self> {
        let group = mesh.group(group)?;
        let (given, members) = (self.load.region, group.region());
        self.load.region =
            Region::of_sites(move |site| members.contains(site) && given.contains(site));
        if group.faces.is_empty() {
            return Ok(self.on_boundary(mesh));
        }
        let faces = group.faces.iter().map(|&face| mesh.boundary[face as usize]);
        Ok(self.on_mesh(faces.collect(), true))
    }

    /// On the boundary faces of the `mesh` that the body is made from, for the elements whose
    /// centroids are in the load's region. A pressure acts on all of those faces. A traction acts
    /// on the ones that [`Traction::facing`] picks, or else that look the way that most of them do.
    ///
    /// A file of points has no faces, so its points still count as cubes.
    pub fn on_boundary(self, mesh: &Mesh) -> Self {
        if mesh.boundary.is_empty() {
            return self;
        }
        self.on_mesh(mesh.boundary.as_slice().into(), false)
    }

    /// On these faces of the mesh that the body is made from. If `is_group`, they were chosen one by
    /// one, and need no normal to pick among them.
    pub(crate) fn on_mesh(self, faces: Arc<[mesh::Face]>, is_group: bool) -> Self {
        Self {
            faces: Some((faces, is_group)),
            ..self
        }
    }

    /// The terms of all `tractions`, with tractions and pressures each numbered from one.
    pub(in crate::solid) fn all_terms(
        tractions: &[Self],
        body: &Body,
        surface: Option<&ShapeFunctions>,
    ) -> Result<Vec<Term>> {
        let mut terms = Vec::new();
        for (table, pressure) in [("traction", false), ("pressure", true)] {
            let entries = tractions
                .iter()
                .filter(|t| t.pressure.is_some() == pressure);
            for (number, entry) in (1..).zip(entries) {
                terms.extend(entry.terms(body, surface, &format!("{table}.{number}"))?);
            }
        }
        Ok(terms)
    }

    fn terms(
        &self,
        body: &Body,
        surface: Option<&ShapeFunctions>,
        place: &str,
    ) -> Result<Vec<Term>> {
        let mut slots = body.select_some(&self.load.region, format!("{place}.where"))?;
        slots.retain(|&slot| body.halo.owns(slot));
        let faces = self.loaded_faces(body, &slots, place)?;
        let Some(pressure) = &self.pressure else {
            let terms = self.load.terms(body, place, |_| Vec::new())?.into_iter();
            let areas = || faces.iter().copied();
            return Ok(terms
                .map(|term| face_term(term, areas(), body, surface))
                .collect());
        };
        let along = |axis: usize| {
            let term = Term {
                place: format!("{place}.value"),
                axis,
                entries: Vec::new(),
                spreads: Vec::new(),
                field: pressure.clone(),
            };
            let areas = faces.iter().map(|&(face, _)| (face, -face.area[axis]));
            face_term(term, areas, body, surface)
        };
        Ok((0..body.dimension()).map(along).collect())
    }

    pub(in crate::solid) fn region(&self) -> &Region {
        &self.load.region
    }

    /// The faces that bear the load, each with the area of the true surface that it stands for.
    fn loaded_faces(&self, body: &Body, slots: &[usize], place: &str) -> Result<Vec<(Face, f64)>> {
        let exposed = match &self.faces {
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
        let is_group = self.faces.as_ref().is_some_and(|faces| faces.1);
        if self.normal.is_none() && (is_group || self.pressure.is_some()) {
            return Ok(exposed
                .iter()
                .map(|&face| (face, face.area.norm()))
                .collect());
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
            match self.faces {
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

/// `term` with these weights, and with its field taken on the faces and not at the points behind them.
fn face_term(
    term: Term,
    weights: impl Iterator<Item = (Face, f64)> + Clone,
    body: &Body,
    surface: Option<&ShapeFunctions>,
) -> Term {
    // Five fields on slots: the sum of the weights, that of their magnitudes, and the three first
    // moments of the magnitudes, which give the centre of a point's loaded faces.
    let mut sums = vec![0.0; 5 * body.slots()];
    for (face, weight) in weights.clone() {
        let moment = face.centre * weight.abs();
        for (n, term) in [weight, weight.abs(), moment.x, moment.y, moment.z]
            .into_iter()
            .enumerate()
        {
            sums[n * body.slots() + face.slot] += term;
        }
    }
    body.halo.exchange(&mut sums);
    let sum = |n: usize, slot: usize| sums[n * body.slots() + slot];
    let loaded = body.known().filter(|&slot| sum(1, slot) > 0.0);
    let centre = |slot: usize| {
        (
            body.site(slot).index,
            [2, 3, 4].map(|n| sum(n, slot) / sum(1, slot)),
        )
    };
    let centres: FxHashMap<usize, [f64; 3]> = loaded.clone().map(centre).collect();
    Term {
        spreads: surface.map_or_else(Vec::new, |surface| {
            spreads(weights, &centres, body, surface)
        }),
        entries: loaded.map(|slot| (slot, sum(0, slot))).collect(),
        field: term.field.taken_at(move |site| Site {
            position: centres.get(&site.index).copied().unwrap_or(site.position),
            ..*site
        }),
        ..term
    }
}

/// How the load on each point's faces passes to the points behind them. Bonds that pass the patch
/// test expect it by the same shape functions as the boundary's area; others take it where it is.
fn spreads(
    weights: impl Iterator<Item = (Face, f64)>,
    centres: &FxHashMap<usize, [f64; 3]>,
    body: &Body,
    surface: &ShapeFunctions,
) -> Vec<Spread> {
    let mut by_owner = BTreeMap::<usize, BTreeMap<usize, f64>>::new();
    for (face, weight) in weights.filter(|&(_, weight)| weight != 0.0) {
        let changes = by_owner.entry(body.site(face.slot).index).or_default();
        let parts = surface.of(body, &face, Reach::OwnSide);
        for (slot, part) in parts.into_iter().chain([(face.slot, -1.0)]) {
            *changes.entry(body.site(slot).index).or_default() += weight * part;
        }
    }
    // A process may know points that a face loads, and not the point that the face belongs to.
    let own = by_owner
        .into_iter()
        .map(|(owner, changes)| (owner, centres[&owner], changes));
    let all = body
        .halo
        .comm
        .all(own.collect::<Vec<_>>())
        .into_iter()
        .flatten();
    let spread = |(index, position, changes): (_, _, BTreeMap<usize, f64>)| {
        let known = changes
            .into_iter()
            .filter_map(|(index, change)| Some((body.slot_of(index)?, change)));
        Spread {
            site: Site { index, position },
            changes: known.collect(),
        }
    };
    all.map(spread)
        .filter(|spread| !spread.changes.is_empty())
        .collect()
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

impl fmt::Debug for Traction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Traction");
        fields.field("load", &self.load).finish_non_exhaustive()
    }
}
