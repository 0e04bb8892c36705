//! The shapes of grains, after Bhattacharya and Lipton's study of granular beds. Each is inscribed
//! in a ball.

use crate::geometry::random;
use crate::{Error, Result};
use nalgebra::{UnitQuaternion, Vector3};
use std::f64::consts::{SQRT_2, TAU};

/// A polygon's corners lie between this fraction of the radius and all of it.
const NEAREST_CORNER: f64 = 0.6;
/// More corners than this are finer than any lattice that a grain is cut from.
const MOST_CORNERS: usize = 1000;

/// The shape of a grain. Its lengths are fractions of the radius of the circle around it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum GrainShape {
    /// A disc, or in 3D a sphere.
    Disc,
    /// A square, or in 3D a cube.
    Square,
    /// A disc with a hole of this radius, in 2D.
    Ring(f64),
    /// Two bars of this width that cross at right angles, in 2D.
    Plus(f64),
    /// A polygon in 2D with this many corners at even angles, each at a random 0.6 to 1 radii.
    Polygon(usize),
}

impl GrainShape {
    /// The ring of Bhattacharya and Lipton.
    pub const RING: Self = Self::Ring(0.6);
    /// Their plus, whose inner corners lie at 0.2 radii.
    pub const PLUS: Self = Self::Plus(0.2 * SQRT_2);
    /// Their polygon.
    pub const POLYGON: Self = Self::Polygon(20);

    pub(super) fn check(self, dimension: usize, place: &str) -> Result<()> {
        let (key, cause, cure) = match self {
            Self::Ring(_) | Self::Plus(_) | Self::Polygon(_) if dimension == 3 => (
                "shape",
                "this shape exists in 2D only".into(),
                "in 3D, use \"sphere\" or \"cube\"",
            ),
            Self::Ring(hole) if !(hole > 0.0 && hole < 1.0) => (
                "inner_radius",
                format!("a ring cannot have a hole of {hole} times its radius"),
                "give a fraction of the radius between 0 and 1",
            ),
            Self::Plus(width) if !(width > 0.0 && width < SQRT_2) => (
                "arm_width",
                format!("a plus cannot have arms that are {width} times its radius wide"),
                "give a fraction of the radius between 0 and 1.414, at which it is a square",
            ),
            Self::Polygon(corners) if !(3..=MOST_CORNERS).contains(&corners) => (
                "corners",
                format!("a polygon cannot have {corners} corners"),
                "give from 3 to 1000",
            ),
            _ => return Ok(()),
        };
        Err(Error::input(format!("{place}.{key}"), cause, cure))
    }

    /// The least length that the lattice has to resolve, over the radius, and its name.
    pub(super) fn finest_length(self) -> (f64, &'static str) {
        match self {
            Self::Disc | Self::Square => (1.0, "radius"),
            Self::Ring(hole) => (1.0 - hole, "wall"),
            Self::Plus(width) => (width.min(1.0), "arm width"),
            Self::Polygon(_) => (NEAREST_CORNER, "least radius"),
        }
    }
}

/// One grain in its place.
#[derive(Clone, Debug)]
pub(in crate::geometry) struct Grain {
    pub centre: Vector3<f64>,
    pub radius: f64,
    shape: GrainShape,
    dimension: usize,
    rotation: UnitQuaternion<f64>,
    /// Those of a polygon, before it is scaled and turned.
    corners: Vec<Vector3<f64>>,
}

impl Grain {
    /// It is turned about z by `angle`, or else at random.
    pub(super) fn new(
        shape: GrainShape,
        dimension: usize,
        (centre, radius): ([f64; 3], f64),
        angle: Option<f64>,
        seed: u64,
    ) -> Self {
        let draw = |n: usize| random::uniform(seed, n);
        let rotation = match angle {
            // These Euler angles are spread evenly over all rotations.
            None if dimension == 3 => {
                let pitch = (2.0 * draw(1) - 1.0).asin();
                UnitQuaternion::from_euler_angles(TAU * draw(2), pitch, TAU * draw(0))
            }
            _ => UnitQuaternion::from_euler_angles(0.0, 0.0, angle.unwrap_or(TAU * draw(0))),
        };
        let count = if let GrainShape::Polygon(count) = shape {
            count
        } else {
            0
        };
        let corner = |n: usize| {
            let (sin, cos) = (TAU * n as f64 / count as f64).sin_cos();
            Vector3::new(cos, sin, 0.0) * (NEAREST_CORNER + (1.0 - NEAREST_CORNER) * draw(3 + n))
        };
        Self {
            centre: centre.into(),
            radius,
            shape,
            dimension,
            rotation,
            corners: (0..count).map(corner).collect(),
        }
    }

    pub(in crate::geometry) fn contains(&self, x: [f64; 3]) -> bool {
        let offset = (Vector3::from(x) - self.centre) / self.radius;
        let square = offset.norm_squared();
        if square >= 1.0 {
            return false;
        }
        let own = || self.rotation.inverse_transform_vector(&offset);
        match self.shape {
            GrainShape::Disc => true,
            GrainShape::Square => own().amax().powi(2) * (self.dimension as f64) < 1.0,
            GrainShape::Ring(hole) => square > hole * hole,
            GrainShape::Plus(width) => {
                let (own, half) = (own().xy().abs(), 0.5 * width);
                own.min() < half && own.max().powi(2) < 1.0 - half * half
            }
            GrainShape::Polygon(count) => {
                let own = own();
                let sector = (own.y.atan2(own.x).rem_euclid(TAU) / TAU * count as f64) as usize;
                let [from, to] = [sector, sector + 1].map(|n| self.corners[n % count]);
                (to - from).cross(&(own - from)).z > 0.0
            }
        }
    }
}
