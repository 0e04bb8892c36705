//! The shapes of elements, and their volumes, centroids and faces.

use nalgebra::{Matrix3, Vector3};

use crate::parallel;

/// An element with less than this fraction of the volume of a cube of its size is flat to rounding.
const FLAT: f64 = 1e-13;
/// An element is folded if the integral of its Jacobian's magnitude is this many times its volume.
const FOLDED: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    Vertex,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Wedge,
    Hexahedron,
}

impl Shape {
    pub(crate) fn dimension(self) -> usize {
        match self {
            Self::Vertex => 0,
            Self::Line => 1,
            Self::Triangle | Self::Quadrilateral => 2,
            _ => 3,
        }
    }

    pub(super) fn corners(self) -> usize {
        self.as_hexahedron().into_iter().max().unwrap_or(0) + 1
    }

    /// Which of its corners each corner of a hexahedron collapses onto.
    fn as_hexahedron(self) -> [usize; 8] {
        match self {
            Self::Vertex => [0; 8],
            Self::Line => [0, 1, 1, 0, 0, 1, 1, 0],
            Self::Triangle => [0, 1, 2, 2, 0, 1, 2, 2],
            Self::Quadrilateral => [0, 1, 2, 3, 0, 1, 2, 3],
            Self::Tetrahedron => [0, 1, 2, 2, 3, 3, 3, 3],
            Self::Pyramid => [0, 1, 2, 3, 4, 4, 4, 4],
            Self::Wedge => [0, 1, 2, 2, 3, 4, 5, 5],
            Self::Hexahedron => [0, 1, 2, 3, 4, 5, 6, 7],
        }
    }

    /// The corners of each face, in the order of Abaqus's labels S1, S2 and so on.
    pub(super) fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Vertex => &[],
            Self::Line => &[&[0], &[1]],
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 1, 2], &[0, 3, 1], &[1, 3, 2], &[2, 3, 0]],
            Self::Pyramid => &[
                &[0, 1, 2, 3],
                &[0, 4, 1],
                &[1, 4, 2],
                &[2, 4, 3],
                &[3, 4, 0],
            ],
            Self::Wedge => &[
                &[0, 1, 2],
                &[3, 5, 4],
                &[0, 3, 4, 1],
                &[1, 4, 5, 2],
                &[2, 5, 3, 0],
            ],
            Self::Hexahedron => &[
                &[0, 1, 2, 3],
                &[4, 7, 6, 5],
                &[0, 4, 5, 1],
                &[1, 5, 6, 2],
                &[2, 6, 7, 3],
                &[3, 7, 4, 0],
            ],
        }
    }
}

/// An element by its corners, in either orientation. Nodes between the corners are dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Element {
    pub(crate) shape: Shape,
    corners: [u32; 8],
}

/// A face's distinct corners in rising order, which is the same from both of its sides.
pub(super) type FaceKey = [u32; 4];

pub(super) fn face_key(corners: impl IntoIterator<Item = u32>) -> FaceKey {
    let mut key = [u32::MAX; 4];
    for (slot, corner) in (0..4).zip(corners) {
        if !key.contains(&corner) {
            key[slot] = corner;
        }
    }
    key.sort_unstable();
    key
}

/// The key, the element and the number of every face. The two sides of a face are adjacent.
pub(super) fn face_keys(elements: &[Element]) -> Vec<(FaceKey, u32, u8)> {
    let mut faces = Vec::new();
    for (point, element) in (0u32..).zip(elements) {
        faces.extend(
            (0..element.shape.faces().len())
                .map(|face| (element.face_key(face), point, face as u8)),
        );
    }
    parallel::sort(&mut faces);
    faces
}

impl Element {
    /// `nodes` begins with the corners.
    pub(super) fn new(shape: Shape, nodes: &[u32]) -> Self {
        let mut corners = [0; 8];
        corners[..shape.corners()].copy_from_slice(&nodes[..shape.corners()]);
        Self { shape, corners }
    }

    pub(crate) fn corners(&self) -> &[u32] {
        &self.corners[..self.shape.corners()]
    }

    pub(super) fn renumber(&mut self, new: &[u32]) {
        self.corners[..self.shape.corners()]
            .iter_mut()
            .for_each(|node| *node = new[*node as usize]);
    }

    pub(super) fn face_key(&self, face: usize) -> FaceKey {
        face_key(
            self.shape.faces()[face]
                .iter()
                .map(|&corner| self.corners[corner]),
        )
    }

    /// The nodes of one of its faces, in their order around it.
    pub(super) fn outline_of(&self, face: &Face) -> impl Iterator<Item = u32> {
        let faces = self.shape.faces();
        let number = (0..faces.len()).find(|&number| self.face_key(number) == face.key);
        let corners = number.map_or(&[][..], |number| faces[number]);
        corners.iter().map(|&corner| self.corners[corner])
    }

    /// The longest edge of a quadrilateral or a hexahedron, and its shortest. Opposite edges count by
    /// their mean.
    pub(crate) fn sides(&self, nodes: &[[f64; 3]]) -> Option<[f64; 2]> {
        const EDGES: [[[usize; 2]; 4]; 3] = [
            [[0, 1], [3, 2], [4, 5], [7, 6]],
            [[0, 3], [1, 2], [4, 7], [5, 6]],
            [[0, 4], [1, 5], [2, 6], [3, 7]],
        ];
        matches!(self.shape, Shape::Quadrilateral | Shape::Hexahedron).then(|| {
            let corner = |c: usize| Vector3::from(nodes[self.corners[c] as usize]);
            let corners = self.shape.as_hexahedron().map(corner);
            let length = |&[a, b]: &[usize; 2]| (corners[b] - corners[a]).norm() / 4.0;
            let axes = EDGES[..self.shape.dimension()].iter();
            axes.map(|edges| edges.iter().map(length).sum::<f64>())
                .fold([0.0, f64::INFINITY], |[longest, shortest], side| {
                    [side.max(longest), side.min(shortest)]
                })
        })
    }

    /// The centroid and the length, area or volume, unless the element is flat or folded.
    ///
    /// Every shape is a trilinear hexahedron, collapsed or given unit depth, for which the
    /// two-point Gauss rule is exact even if the faces are warped.
    pub(super) fn measure(&self, nodes: &[[f64; 3]]) -> Option<([f64; 3], f64)> {
        const SIGNS: [[f64; 3]; 8] = [
            [-1.0, -1.0, -1.0],
            [1.0, -1.0, -1.0],
            [1.0, 1.0, -1.0],
            [-1.0, 1.0, -1.0],
            [-1.0, -1.0, 1.0],
            [1.0, -1.0, 1.0],
            [1.0, 1.0, 1.0],
            [-1.0, 1.0, 1.0],
        ];
        let dimension = self.shape.dimension();
        let origin = Vector3::from(nodes[self.corners[0] as usize]);
        let corners = self
            .shape
            .as_hexahedron()
            .map(|c| Vector3::from(nodes[self.corners[c] as usize]) - origin);
        let (mut volume, mut unsigned, mut moment) = (0.0, 0.0, Vector3::zeros());
        for gauss in SIGNS.map(|signs| signs.map(|sign| sign / 3f64.sqrt())) {
            let (mut x, mut jacobian) = (Vector3::zeros(), Matrix3::zeros());
            for (corner, signs) in corners.iter().zip(SIGNS) {
                let [r, s, t] = [0, 1, 2].map(|a| 0.5 * (1.0 + signs[a] * gauss[a]));
                x += corner * (r * s * t);
                jacobian += corner
                    * Vector3::new(signs[0] * s * t, signs[1] * r * t, signs[2] * r * s)
                        .transpose();
            }
            (dimension..3).for_each(|a| jacobian[(a, a)] = 1.0);
            let weight = jacobian.determinant() / 8.0;
            volume += weight;
            unsigned += weight.abs();
            moment += x * weight;
        }
        let size = corners.iter().map(Vector3::norm).fold(0.0, f64::max);
        let centroid = origin + moment / volume;
        let sound =
            volume.abs() > FLAT * size.powi(dimension as i32) && unsigned < FOLDED * volume.abs();
        (sound && centroid.sum().is_finite()).then(|| (centroid.into(), volume.abs()))
    }
}

/// A face on the boundary of the body: an end in 1D and an edge in 2D.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Face {
    /// The element that it belongs to, and that element's centroid.
    pub(crate) point: u32,
    pub(crate) centroid: [f64; 3],
    pub(crate) centre: [f64; 3],
    /// Its outward normal times its area, for a unit thickness or section.
    pub(crate) area: [f64; 3],
    pub(super) key: FaceKey,
}

impl Face {
    pub(super) fn new(
        point: u32,
        element: &Element,
        face: usize,
        centroid: [f64; 3],
        nodes: &[[f64; 3]],
    ) -> Self {
        let corners = element.shape.faces()[face].iter();
        let x: Vec<_> = corners
            .map(|&c| Vector3::from(nodes[element.corners[c] as usize]))
            .collect();
        let centre = x.iter().sum::<Vector3<f64>>() / x.len() as f64;
        let area = match x[..] {
            [a, b] => (b - a).cross(&Vector3::z()),
            [a, b, c] => 0.5 * (b - a).cross(&(c - a)),
            [a, b, c, d] => 0.5 * (c - a).cross(&(d - b)),
            _ => Vector3::x(),
        };
        let outward = area.dot(&(centre - Vector3::from(centroid))).signum();
        Self {
            point,
            centroid,
            centre: centre.into(),
            area: (outward * area).into(),
            key: element.face_key(face),
        }
    }

    /// Its nodes, in rising order.
    pub(crate) fn corners(&self) -> &[u32] {
        &self.key[..self.key.partition_point(|&node| node != u32::MAX)]
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn every_shape_has_the_volume_and_centroid_of_the_closed_form() {
        let (o, x, y, z) = ([0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]);
        let (xy, xz, yz, third) = ([1.0, 1.0, 0.0], [1.0, 0.0, 1.0], [0.0, 1.0, 1.0], 1.0 / 3.0);
        let cases = [
            (Shape::Line, vec![x, o], 1.0, [0.5, 0.0, 0.0]),
            (Shape::Triangle, vec![o, y, x], 0.5, [third, third, 0.0]),
            (
                Shape::Quadrilateral,
                vec![o, [2.0, 0.0, 0.0], xy, y],
                1.5,
                [7.0 / 9.0, 4.0 / 9.0, 0.0],
            ),
            (Shape::Tetrahedron, vec![o, x, y, z], 1.0 / 6.0, [0.25; 3]),
            (
                Shape::Pyramid,
                vec![o, x, xy, y, z],
                third,
                [0.375, 0.375, 0.25],
            ),
            (
                Shape::Wedge,
                vec![o, x, y, z, xz, yz],
                0.5,
                [third, third, 0.5],
            ),
            // The top is the warped surface z = 1 + xy.
            (
                Shape::Hexahedron,
                vec![o, x, xy, y, z, xz, [1.0, 1.0, 2.0], yz],
                1.25,
                [8.0 / 15.0, 8.0 / 15.0, 29.0 / 45.0],
            ),
        ];
        for (shape, nodes, volume, centroid) in cases {
            let element = Element::new(shape, &[0, 1, 2, 3, 4, 5, 6, 7]);
            let measured = element.measure(&nodes).unwrap();
            assert_relative_eq!(measured.1, volume, epsilon = 1e-15);
            assert_relative_eq!(measured.0[..], centroid, epsilon = 1e-15);
            // By the divergence theorem, the area vectors of a closed surface cancel.
            let faces =
                (0..shape.faces().len()).map(|face| Face::new(0, &element, face, centroid, &nodes));
            assert!(
                faces
                    .map(|face| Vector3::from(face.area))
                    .sum::<Vector3<f64>>()
                    .norm()
                    < 1e-15
            );
        }
        assert_eq!(
            Element::new(Shape::Quadrilateral, &[0, 1, 2, 3]).measure(&[o, x, y, xy]),
            None
        );
    }
}
