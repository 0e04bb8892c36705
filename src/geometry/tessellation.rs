//! The elements that a solid's points stand for, and where their boundary faces touch each other.

use super::element::{Element, Face, face_keys};
use super::{
    CellList, DisjointSets,
    facet::{Facet, SKEW},
};
use crate::parallel;
use nalgebra::Vector3;

/// Faces touch within this fraction of the distance from a face to its element's centroid. It
/// allows for coordinates in single precision.
const TOUCHING: f64 = 1e-3;
/// Touching faces look at each other within this cosine: 8 degrees.
const OPPOSED: f64 = -0.99;
/// Faces meet at an edge if the cosine between their normals is below this: 53 degrees.
const SHARP: f64 = 0.6;
/// Faces per parallel task.
const CHUNK: usize = 1024;

/// What lies against a face that no second element shares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Contact {
    /// Nothing: it is part of the surface.
    Free,
    /// This element, with nodes of its own: the face is a lip of a crack without width.
    Seam(u32),
    /// This element, on the same corners but divided differently, as at a hanging node.
    Tied(u32),
}

/// A mesh of elements, in the order of its points.
#[derive(Debug)]
pub(super) struct Tessellation {
    nodes: Vec<[f64; 3]>,
    elements: Vec<Element>,
    boundary: Vec<(Face, Contact)>,
    /// Whether each element touches a convex edge or corner of the surface.
    at_edge: Vec<bool>,
}

impl Tessellation {
    pub(super) fn new(nodes: Vec<[f64; 3]>, elements: Vec<Element>, boundary: &[Face]) -> Self {
        let mut mesh = Self {
            nodes,
            elements,
            boundary: Vec::new(),
            at_edge: Vec::new(),
        };
        let contacts = mesh.contacts(boundary);
        mesh.boundary = boundary.iter().copied().zip(contacts).collect();
        mesh.at_edge = mesh.find_edges();
        mesh
    }

    /// Whether `element` touches a convex edge or corner of the surface.
    pub(super) fn is_at_edge(&self, element: usize) -> bool {
        self.at_edge[element]
    }

    fn find_edges(&self) -> Vec<bool> {
        let free = self
            .boundary
            .iter()
            .filter(|(_, contact)| *contact == Contact::Free);
        let mut around: Vec<(u32, &Face)> = free
            .flat_map(|(face, _)| face.corners().iter().map(move |&node| (node, face)))
            .collect();
        around.sort_by_key(|&(node, _)| node);
        let is_convex = |a: &Face, b: &Face| {
            let [n, m] = [a, b].map(|face| Vector3::from(face.area).normalize());
            n.dot(&m) < SHARP
                && (Vector3::from(b.centre) - Vector3::from(a.centre)).dot(&(m - n)) > 0.0
        };
        let mut on_edge = vec![false; self.nodes.len()];
        for faces in around.chunk_by(|a, b| a.0 == b.0) {
            on_edge[faces[0].0 as usize] = faces
                .iter()
                .any(|a| faces.iter().any(|b| is_convex(a.1, b.1)));
        }
        let touches =
            |element: &Element| element.corners().iter().any(|&node| on_edge[node as usize]);
        self.elements.iter().map(touches).collect()
    }

    /// The faces that belong to one element only.
    pub(super) fn boundary(&self) -> &[(Face, Contact)] {
        &self.boundary
    }

    /// The flat pieces of `face`.
    pub(super) fn facets(&self, face: &Face) -> Vec<Facet> {
        let corners = self.elements[face.point as usize].outline_of(face);
        let corners: Vec<_> = corners.map(|n| self.nodes[n as usize].into()).collect();
        Facet::cover(&corners, face.area.into())
    }

    /// Both sides of each face between two elements that are `parted`.
    pub(super) fn faces_between(
        &self,
        centroids: &[[f64; 3]],
        parted: impl Fn(u32, u32) -> bool,
    ) -> Vec<Face> {
        let keys = face_keys(&self.elements);
        let shared = keys.chunk_by(|a, b| a.0 == b.0);
        shared
            .filter(|sides| sides.len() == 2 && parted(sides[0].1, sides[1].1))
            .flatten()
            .map(|&(_, point, face)| {
                let (element, centroid) =
                    (&self.elements[point as usize], centroids[point as usize]);
                Face::new(point, element, face.into(), centroid, &self.nodes)
            })
            .collect()
    }

    /// The elements, in the parts that shared or tied faces hold together.
    pub(super) fn parts(&self) -> DisjointSets {
        let mut parts = DisjointSets::new(self.elements.len());
        for sides in face_keys(&self.elements).windows(2) {
            if sides[0].0 == sides[1].0 {
                parts.join(sides[0].1 as usize, sides[1].1 as usize);
            }
        }
        for (face, contact) in &self.boundary {
            if let Contact::Tied(other) = *contact {
                parts.join(face.point as usize, other as usize);
            }
        }
        parts
    }

    /// The seams, as a picture draws them: points in 1D, segments in 2D, and their rims in 3D.
    pub(super) fn seam_outlines(&self) -> Vec<Vec<[f64; 3]>> {
        let mut pieces = Vec::new();
        for (face, contact) in &self.boundary {
            // Of two lips, which look opposite ways, one is enough.
            if matches!(contact, Contact::Seam(_)) && Vector3::from(face.area).dot(&SKEW) > 0.0 {
                let nodes: Vec<_> = self.elements[face.point as usize]
                    .outline_of(face)
                    .collect();
                if nodes.len() < 3 {
                    pieces.push(nodes);
                    continue;
                }
                let edges = nodes.iter().zip(nodes.iter().cycle().skip(1));
                pieces.extend(edges.map(|(&a, &b)| vec![a.min(b), a.max(b)]));
            }
        }
        pieces.sort_unstable();
        let rim = pieces.chunk_by(Vec::eq).filter(|same| same.len() == 1);
        rim.map(|same| same[0].iter().map(|&n| self.nodes[n as usize]).collect())
            .collect()
    }

    fn contacts(&self, faces: &[Face]) -> Vec<Contact> {
        let mut touching = vec![Vec::new(); faces.len()];
        for (face, other) in self.touching_pairs(faces) {
            touching[face].push(other);
            touching[other].push(face);
        }
        let shares_corners = |face: usize| {
            let has = |node| (touching[face].iter()).any(|&f| faces[f].corners().contains(node));
            faces[face].corners().iter().all(has)
        };
        let contact = |face: usize| {
            let Some(&other) = touching[face].first() else {
                return Contact::Free;
            };
            match shares_corners(face) || touching[face].iter().any(|&f| shares_corners(f)) {
                true => Contact::Tied(faces[other].point),
                false => Contact::Seam(faces[other].point),
            }
        };
        (0..faces.len()).map(contact).collect()
    }

    /// The pairs of faces that look at each other, with the centre of the second on the first.
    fn touching_pairs(&self, faces: &[Face]) -> Vec<(usize, usize)> {
        let depth =
            |face: &Face| (Vector3::from(face.centre) - Vector3::from(face.centroid)).norm();
        let normal = |face: &Face| Vector3::from(face.area).normalize();
        let typical = faces.iter().map(depth).sum::<f64>() / faces.len() as f64;
        let centres = CellList::of_positions(faces.iter().map(|f| f.centre).collect(), typical);
        let parts = parallel::ranges(faces.len(), CHUNK, |range| {
            let mut pairs = Vec::new();
            for (number, face) in range.clone().zip(&faces[range]) {
                let (facets, tolerance) = (self.facets(face), TOUCHING * depth(face));
                let radii = facets.iter().map(|f| f.reach_from(&face.centre.into()));
                let radius = radii.fold(0.0, f64::max) + tolerance;
                centres.for_each_within(face.centre, radius, |other, _| {
                    let centre = faces[other].centre.into();
                    if normal(face).dot(&normal(&faces[other])) < OPPOSED
                        && facets.iter().any(|facet| facet.holds(&centre, tolerance))
                    {
                        pairs.push((number, other));
                    }
                });
            }
            pairs
        });
        parts.concat()
    }
}
