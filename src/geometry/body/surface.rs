//! The surface of a body. A point has none of its own, so it is the exposed faces of their cells.

use super::bonds::{LANES, lanes_in};
use super::domain::stays_in;
use super::irregular::Cells;
use super::{Body, Domain, Lattice};
use crate::geometry::tessellation::{Contact, Tessellation};
use crate::geometry::{CellList, Site, element, facet::Facet, rounding_at};
use crate::parallel;
use nalgebra::{Matrix3, Vector3};

type Vector = Vector3<f64>;

/// In a cloud, a neighbour covers a face if it is within this many point sizes, just over a cube's
/// diagonal.
const COVERING_REACH: f64 = 1.75;
/// It must also lie within this cosine of the face's normal: about 40 degrees.
const COVERING_COSINE: f64 = 0.75;
/// A surface is closed if it meets the divergence theorem within this fraction. It allows for
/// rounded coordinates.
const CLOSED: f64 = 1e-3;
/// A face is flat if the normals of its facets differ by less than this.
const FLAT: f64 = 1e-6;

/// An exposed face of the cell of the point in `slot`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Face {
    pub slot: usize,
    pub centre: Vector,
    /// The outward normal times the area, which includes the thickness or the section.
    pub area: Vector,
}

/// The sides of a cube, each as its axis and its sign.
pub(super) fn sides(dimension: usize) -> impl Iterator<Item = (usize, isize)> {
    (0..dimension).flat_map(|axis| [(axis, -1), (axis, 1)])
}

impl Body {
    /// The owned points' part of the closed outer surface, in the order of their slots. Cracks and
    /// seams are no part of it, but both sides of a face between two [`Self::parts`] are. All processes must call this.
    ///
    /// Over all of them, the areas add up to zero and `centre * area^T` to the volume times the
    /// identity. `None` if no such surface is known, as for most bare clouds.
    pub(crate) fn surface(&self) -> Option<Vec<Face>> {
        if let Some(lattice) = &self.lattice {
            return Some(self.unbonded_faces(lattice));
        }
        let faces = (self.faces.clone())
            .unwrap_or_else(|| self.cell_faces(&self.occupied().collect::<Vec<_>>()));
        self.is_closed(&faces).then_some(faces)
    }

    /// The faces of the cubic cells of the points in `slots` that no cell of their own part lies
    /// against.
    pub(crate) fn cell_faces(&self, slots: &[usize]) -> Vec<Face> {
        let cloud = (slots.first())
            .filter(|_| self.origin.is_none())
            .map(|&slot| self.cell_list(self.sizes[slot]));
        let covered = |slot: usize, axis: usize, side: isize| {
            if let Some(grading) = &self.grading {
                return !grading
                    .exposed_sides(self.site(slot).index)
                    .contains(&(axis, side));
            } else if let Some(lattice) = &self.origin {
                let neighbour = lattice.neighbour(self.site(slot).index, axis, side);
                let neighbour = neighbour.and_then(|index| self.slot_of(index));
                return neighbour.is_some_and(|other| self.part_of(other) == self.part_of(slot));
            }
            // In a cloud, a face is covered by any close point in front of it.
            let (mut covered, reach) = (false, COVERING_REACH * self.sizes[slot]);
            if let Some(cells) = &cloud {
                cells.for_each_within(self.position(slot), reach, |other, bond| {
                    covered |= self.part_of(LANES + other) == self.part_of(slot)
                        && side as f64 * bond[axis] > COVERING_COSINE * Vector::from(bond).norm();
                });
            }
            covered
        };
        let exposed = |&slot: &usize| {
            sides(self.dimension())
                .filter(move |&(axis, side)| !covered(slot, axis, side))
                .map(move |(axis, side)| self.cube_face(slot, axis, side))
        };
        slots.iter().flat_map(exposed).collect()
    }

    /// The centre of `face` from its point. On a lattice it is free of the rounding of positions.
    pub(crate) fn offset_of(&self, face: &Face) -> Vector {
        match self.lattice {
            Some(lattice) => face.area.normalize() * (0.5 * lattice.spacing),
            None => face.centre - Vector::from(self.position(face.slot)),
        }
    }

    /// The points and the ghosts, numbered from the first occupied slot, for searches of `radius`.
    pub(super) fn cell_list(&self, radius: f64) -> CellList {
        let positions = self.known().map(|slot| self.position(slot));
        CellList::of_positions(positions.collect(), radius)
    }

    fn cube_face(&self, slot: usize, axis: usize, side: isize) -> Face {
        let [centre, edges] = match &self.grading {
            Some(grading) => grading.extents(self.site(slot).index),
            None => [self.cell_site(slot).position, [self.sizes[slot]; 3]],
        };
        let outward = Vector::ith(axis, side as f64);
        Face {
            slot,
            centre: Vector::from(centre) + outward * (0.5 * edges[axis]),
            area: outward * (self.volumes[slot] / edges[axis]),
        }
    }

    /// The faces of a lattice's cells that no bond passes straight through.
    fn unbonded_faces(&self, lattice: &Lattice) -> Vec<Face> {
        let (ends, masks) = (self.bonds.ends(), self.bonds.masks());
        let sides: Vec<_> = sides(self.dimension()).collect();
        let side_of = |xi: [f64; 3]| {
            let step = |&(axis, side)| Vector::ith(axis, side as f64 * lattice.spacing);
            sides.iter().position(|side| step(side) == Vector::from(xi))
        };
        let crossed: Vec<_> = ends.stencil.iter().map(|o| side_of(o.xi)).collect();
        let parts = parallel::ranges(self.bonds.blocks(), 512, |blocks| {
            let mut faces = Vec::new();
            for block in blocks {
                let mut bonded = [0u8; 6];
                for packet in self.bonds.packets(block) {
                    if let Some(side) = crossed[ends.runs[packet].offset as usize] {
                        bonded[side] |= masks[packet].present;
                    }
                }
                for (&(axis, side), bonded) in sides.iter().zip(bonded) {
                    let slots = lanes_in(!bonded).map(|lane| block * LANES + lane);
                    let owned = slots.filter(|slot| self.occupied().contains(slot));
                    faces.extend(owned.map(|slot| self.cube_face(slot, axis, side)));
                }
            }
            faces.sort_by_key(|face| face.slot);
            faces
        });
        parts.concat()
    }

    /// The exposed faces of the owned points, if `domain` says what their cells are.
    pub(super) fn given_faces(&self, domain: &Domain, cells: Option<&Cells>) -> Option<Vec<Face>> {
        if self.grading.is_some() {
            return Some(self.cell_faces(&self.occupied().collect::<Vec<_>>()));
        } else if let Some(cells) = cells {
            let exposed = |slot: usize| {
                let sides = cells.exposed_sides(self.site(slot).index);
                sides.map(move |(axis, side)| self.cube_face(slot, axis, side))
            };
            return Some(self.occupied().flat_map(exposed).collect());
        }
        let mesh = domain.mesh()?;
        Some(self.own_faces(mesh, exposed_faces(mesh, domain)))
    }

    /// The owned points' faces at which a mesh's elements of different parts share their nodes.
    pub(super) fn faces_between_parts(&self, domain: &Domain) -> Vec<Face> {
        let Some(mesh) = domain.mesh().filter(|_| self.parts() > 1) else {
            return Vec::new();
        };
        let faces = mesh.faces_between(domain.given_positions(), |a, b| are_apart(domain, a, b));
        self.own_faces(mesh, faces)
    }

    fn own_faces(&self, mesh: &Tessellation, of_elements: Vec<element::Face>) -> Vec<Face> {
        let mut faces = Vec::new();
        for face in of_elements {
            if let Some(slot) = self.own_slot_of(face.point as usize) {
                faces.extend(flat_faces(slot, &mesh.facets(&face), self.section));
            }
        }
        faces.sort_by_key(|face| face.slot);
        faces
    }

    /// Whether `faces` meet the divergence theorem for constant and for linear fields.
    fn is_closed(&self, faces: &[Face]) -> bool {
        let (mut whole, mut net, mut moment) = (0.0, Vector::zeros(), Matrix3::zeros());
        for face in faces {
            whole += face.area.norm();
            net += face.area;
            let arm = Vector::from(self.offset_from_centre(face.slot)) + self.offset_of(face);
            moment += arm * face.area.transpose();
        }
        let [whole, volume] = self.halo.sum([whole, self.points.volumes.iter().sum()]);
        let net = Vector::from(self.halo.sum::<3>(net.into()));
        let mut moment = Matrix3::from(moment.data.0.map(|column| self.halo.sum(column)));
        (0..self.dimension()).for_each(|a| moment[(a, a)] -= volume);
        net.amax() <= CLOSED * whole && moment.amax() <= CLOSED * volume
    }
}

/// Whether two elements belong to different bodies.
fn are_apart(domain: &Domain, a: u32, b: u32) -> bool {
    let label = |index: usize| {
        let position = domain.given_positions()[index];
        domain.label(&Site { index, position })
    };
    label(a as usize) != label(b as usize)
}

/// The free faces of a mesh, and those at which the domain's `keep` or its bodies part two elements.
fn exposed_faces(mesh: &Tessellation, domain: &Domain) -> Vec<element::Face> {
    let (keep, centroids) = (domain.keep.as_deref(), domain.given_positions());
    let parted = |a: u32, b: u32| {
        let [x, y] = [a.min(b), a.max(b)].map(|point| centroids[point as usize]);
        keep.is_some_and(|keep| !(keep(x) && keep(y) && stays_in(keep, x, y)))
            || are_apart(domain, a, b)
    };
    let exposed = mesh.boundary().iter().filter(|(face, on)| match *on {
        Contact::Free => true,
        Contact::Seam(other) | Contact::Tied(other) => parted(face.point, other),
    });
    let mut faces: Vec<_> = exposed.map(|&(face, _)| face).collect();
    if keep.is_some() || domain.is_divided() {
        faces.extend(mesh.faces_between(centroids, parted));
    }
    faces
}

/// One face at the centroid of `facets`, or one for each if they are not in one plane.
fn flat_faces(slot: usize, facets: &[Facet], section: f64) -> Vec<Face> {
    let merged = |facets: &[Facet]| {
        let area: f64 = facets.iter().map(|facet| facet.area).sum();
        let centre = facets.iter().map(|f| f.centre() * (f.area / area)).sum();
        let area = facets.iter().map(|f| f.normal * (f.area * section)).sum();
        Face { slot, centre, area }
    };
    let flat = facets.iter().all(|facet| {
        let rounding = rounding_at(facet.centre().into()) / facet.area.sqrt();
        (facet.normal - facets[0].normal).norm() < FLAT + rounding
    });
    let together = if flat { facets.len().max(1) } else { 1 };
    facets.chunks(together).map(merged).collect()
}
