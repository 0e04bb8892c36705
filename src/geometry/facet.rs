//! Flat pieces of a surface: points in 1D, segments in 2D and triangles in 3D.

use nalgebra::Vector3;
use std::f64::consts::{PI, SQRT_2};

type Vector = Vector3<f64>;

/// A direction that no structured mesh has, to break ties with.
pub(super) const SKEW: Vector = Vector::new(1.0, SQRT_2, PI);

#[derive(Clone, Copy, Debug)]
pub(super) struct Facet {
    /// The first `count` are used.
    corners: [Vector; 3],
    count: usize,
    /// The outward unit normal.
    pub normal: Vector,
    /// The area, for a unit thickness or section.
    pub area: f64,
}

impl Facet {
    /// The facets of a face with these `corners`, in their order around it, that looks `outward`.
    ///
    /// A quadrilateral becomes four triangles about its middle. They are the same from both of its
    /// sides, and enclose the same volume as the bilinear surface does.
    pub(super) fn cover(corners: &[Vector], outward: Vector) -> Vec<Self> {
        if corners.len() < 4 {
            return Self::new(corners, outward).into_iter().collect();
        }
        let middle = corners.iter().sum::<Vector>() / 4.0;
        let triangle = |n: usize| Self::new(&[corners[n], corners[(n + 1) % 4], middle], outward);
        (0..4).filter_map(triangle).collect()
    }

    /// `None` if it has no extent.
    fn new(corners: &[Vector], outward: Vector) -> Option<Self> {
        let area = match *corners {
            [a, b] => (b - a).cross(&Vector::z()),
            [a, b, c] => 0.5 * (b - a).cross(&(c - a)),
            _ => Vector::x(),
        };
        Some(Self {
            corners: [0, 1, 2].map(|n| corners[n % corners.len()]),
            count: corners.len(),
            normal: area.try_normalize(0.0)? * area.dot(&outward).signum(),
            area: area.norm(),
        })
    }

    pub(super) fn corners(&self) -> &[Vector] {
        &self.corners[..self.count]
    }

    pub(super) fn centre(&self) -> Vector {
        self.corners().iter().sum::<Vector>() / self.count as f64
    }

    /// The distance from `x` to the farthest corner.
    pub(super) fn reach_from(&self, x: &Vector) -> f64 {
        let distances = self.corners().iter().map(|corner| (corner - x).norm());
        distances.fold(0.0, f64::max)
    }

    /// How far `x` lies in front of the facet's plane.
    pub(super) fn height(&self, x: &Vector) -> f64 {
        (x - self.corners[0]).dot(&self.normal)
    }

    /// Whether `x` is on the facet, within `tolerance`.
    pub(super) fn holds(&self, x: &Vector, tolerance: f64) -> bool {
        self.height(x).abs() <= tolerance && self.spans(x, tolerance)
    }

    /// Whether the straight way `from` one point `to` another passes through it from the front.
    pub(super) fn is_entered(&self, from: &Vector, to: &Vector) -> bool {
        let (above, below) = (self.height(from), self.height(to));
        above > 0.0
            && below <= 0.0
            && self.spans(&(from + (to - from) * (above / (above - below))), 0.0)
    }

    /// Whether the foot of `x` on the facet's plane is within `tolerance` of the facet.
    fn spans(&self, x: &Vector, tolerance: f64) -> bool {
        let inside = |from: Vector, inward: Vector| {
            let depth = (x - from).dot(&inward);
            depth >= 0.0 || depth * depth <= tolerance * tolerance * inward.norm_squared()
        };
        match *self.corners() {
            [a, b] => inside(a, b - a) && inside(b, a - b),
            [a, b, c] => {
                let normal = (b - a).cross(&(c - a));
                let edges = [(a, b), (b, c), (c, a)];
                (edges.iter()).all(|&(from, to)| inside(from, normal.cross(&(to - from))))
            }
            _ => true,
        }
    }
}
