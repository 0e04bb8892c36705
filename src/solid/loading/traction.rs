//! Forces per area.

use std::{collections::BTreeMap, fmt};

use rustc_hash::FxHashMap;

use super::faces::{Faces, WithoutNormal};
use super::loads::{Load, Spread, Term};
use crate::{
    Result,
    geometry::{Body, Face, Field, Mesh, Region, Site},
    solid::consistency::{Reach, ShapeFunctions},
};

/// A force per undeformed area on the exposed faces of a region. It does not turn with the body.
///
/// By default each point counts as a cube, which is exact on a lattice. For a body made by
/// [`Mesh::domain`], use [`Traction::on_faces`] or [`Traction::on_boundary`] to load the faces of
/// the elements, with their true areas and normals.
#[derive(Clone)]
pub struct Traction {
    faces: Faces,
    components: [Option<Field>; 3],
    pressure: Option<Field>,
    /// Whether it is a pressure in the cracks of its region, and not on the exposed faces.
    is_in_cracks: bool,
}

impl Traction {
    /// `load` per area of its region's faces. Without [`Traction::facing`], these are the faces that
    /// look the way that most of them do.
    pub fn new(load: Load) -> Self {
        Self {
            faces: Faces::of(load.region),
            components: load.components,
            pressure: None,
            is_in_cracks: false,
        }
    }

    /// A pressure, positive inwards, on all exposed faces of `region`.
    pub fn pressure(region: impl Into<Region>, pressure: impl Into<Field>) -> Self {
        Self {
            pressure: Some(pressure.into()),
            ..Self::new(Load::on(region))
        }
    }

    /// A pressure on the faces of the cracks in `region`, and of all that grows from them. It has no
    /// use for the methods that choose exposed faces.
    pub fn crack_pressure(region: impl Into<Region>, pressure: impl Into<Field>) -> Self {
        Self {
            is_in_cracks: true,
            ..Self::pressure(region, pressure)
        }
    }

    /// Only on the faces that look along `normal`, which may turn with position.
    pub fn facing(self, normal: impl Fn([f64; 3]) -> [f64; 3] + Send + Sync + 'static) -> Self {
        Self {
            faces: self.faces.facing(normal),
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
    /// [`Error::Input`](crate::Error::Input), with the names of the groups, if the mesh has no such group.
    pub fn on_faces(self, mesh: &Mesh, group: &str) -> Result<Self> {
        Ok(Self {
            faces: self.faces.in_group(mesh, group)?,
            ..self
        })
    }

    /// On the boundary faces of the `mesh` that the body is made from, for the elements whose
    /// centroids are in the load's region. A pressure acts on all of those faces. A traction acts
    /// on the ones that [`Traction::facing`] picks, or else that look the way that most of them do.
    ///
    /// A file of points has no faces, so its points still count as cubes.
    pub fn on_boundary(self, mesh: &Mesh) -> Self {
        Self {
            faces: self.faces.on_boundary(mesh),
            ..self
        }
    }

    /// On these `faces`, in place of those that it had.
    pub(crate) fn on(self, faces: Faces) -> Self {
        Self { faces, ..self }
    }

    /// The place, the region and the value of each of `tractions` that is a pressure in cracks.
    pub(in crate::solid) fn in_cracks(
        tractions: &[Self],
    ) -> impl Iterator<Item = (String, &Region, &Field)> {
        let pressures =
            (tractions.iter()).filter_map(|entry| Some((entry, entry.pressure.as_ref()?)));
        let numbered = (1..)
            .zip(pressures)
            .filter(|(_, (entry, _))| entry.is_in_cracks);
        numbered
            .map(|(number, (entry, value))| (format!("pressure.{number}"), entry.region(), value))
    }

    /// The terms of all `tractions` on exposed faces, with tractions and pressures each numbered from one.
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
            for (number, entry) in (1..).zip(entries).filter(|entry| !entry.1.is_in_cracks) {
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
        let default = match self.pressure {
            Some(_) => WithoutNormal::All,
            None => WithoutNormal::OneSide,
        };
        let faces = self.faces.select(body, place, default)?;
        let Some(pressure) = &self.pressure else {
            let load = Load {
                region: self.region().clone(),
                components: self.components.clone(),
            };
            let terms = load.terms(body, place, |_| Vec::new())?.into_iter();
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
        &self.faces.region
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

impl fmt::Debug for Traction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Traction");
        fields.field("faces", &self.faces).finish_non_exhaustive()
    }
}
