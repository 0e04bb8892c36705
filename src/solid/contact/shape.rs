//! The shapes of rigid parts, and the signed distance to each.

use super::Vector;
use std::f64::consts::PI;

/// A shape about its reference point, before any motion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Sphere {
        radius: f64,
    },
    /// It has no ends. Its axis is a unit vector, as is the normal of a plane.
    Cylinder {
        radius: f64,
        axis: Vector,
    },
    Plane {
        normal: Vector,
    },
    /// Half its size along each axis, which is infinite along those that the body lacks.
    Box {
        half: Vector,
    },
}

impl Shape {
    /// The distance of `x` from it, negative inside, and the outward normal at the nearest point.
    pub(super) fn distance(&self, x: Vector) -> (f64, Vector) {
        let radial = |x: Vector, radius: f64| {
            let length = x.norm();
            let normal = if length > 0.0 {
                x / length
            } else {
                Vector::x()
            };
            (length - radius, normal)
        };
        match *self {
            Self::Sphere { radius } => radial(x, radius),
            Self::Cylinder { radius, axis } => radial(x - axis * axis.dot(&x), radius),
            Self::Plane { normal } => (normal.dot(&x), normal),
            Self::Box { half } => {
                let beyond = x.abs() - half;
                let (axis, nearest) = beyond.argmax();
                if nearest <= 0.0 {
                    return (nearest, Vector::ith(axis, x[axis].signum()));
                }
                radial(
                    beyond.zip_map(&x, |beyond, x| beyond.max(0.0).copysign(x)),
                    0.0,
                )
            }
        }
    }

    /// From `x` to the centre or the axis of a round shape.
    pub(super) fn to_centre(self, x: Vector) -> Option<Vector> {
        match self {
            Self::Sphere { .. } => Some(-x),
            Self::Cylinder { axis, .. } => Some(axis * axis.dot(&x) - x),
            _ => None,
        }
    }

    /// How far its reference point lies inside it. A plane has no far side.
    pub(super) fn depth(&self) -> f64 {
        match *self {
            Self::Plane { .. } => f64::INFINITY,
            _ => -self.distance(Vector::zeros()).0,
        }
    }

    /// Its radius of gyration, its volume and its surface in `dimension` axes, where what has no
    /// end is cut to `extent`. A plane has no volume.
    pub(super) fn measures(&self, dimension: usize, extent: f64) -> [f64; 3] {
        let d = dimension as i32;
        match *self {
            Self::Sphere { radius } => {
                let volume = crate::geometry::unit_ball(dimension) * radius.powi(d);
                let gyration = if d == 3 { 0.4f64 } else { 0.5 }.sqrt() * radius;
                [gyration, volume, f64::from(d) * volume / radius]
            }
            Self::Cylinder { radius, .. } => {
                let volume = PI * radius * radius * extent.powi(d - 2);
                [0.5f64.sqrt() * radius, volume, 2.0 * volume / radius]
            }
            Self::Plane { .. } => [extent / 12f64.sqrt(), 0.0, extent.powi(d - 1)],
            Self::Box { half } => {
                let sides = || half.iter().take(dimension).map(|half| 2.0 * half);
                let volume: f64 = sides().product();
                let square = sides().map(|side| side * side).sum::<f64>() / (6.0 * f64::from(d));
                [
                    square.sqrt(),
                    volume,
                    sides().map(|side| 2.0 * volume / side).sum(),
                ]
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_normal_is_the_gradient_of_the_distance() {
        let shapes = [
            Shape::Sphere { radius: 1.0 },
            Shape::Cylinder {
                radius: 0.5,
                axis: Vector::new(0.6, 0.0, 0.8),
            },
            Shape::Plane {
                normal: Vector::new(0.0, -0.6, 0.8),
            },
            Shape::Box {
                half: Vector::new(1.0, 0.5, f64::INFINITY),
            },
        ];
        for shape in shapes {
            for x in [[0.2, -0.3, 0.1], [1.3, 0.2, -0.4], [-1.3, 0.9, 2.0]].map(Vector::from) {
                let slope = |a: usize| {
                    let at = |step: f64| shape.distance(x + Vector::ith(a, step)).0;
                    (at(1e-6) - at(-1e-6)) / 2e-6
                };
                let miss = Vector::from([0, 1, 2].map(slope)) - shape.distance(x).1;
                assert!(miss.norm() < 1e-8, "{shape:?} at {x}");
            }
        }
        // The corner of the box, by Pythagoras.
        assert!((shapes[3].distance(Vector::new(-1.3, 0.9, 2.0)).0 - 0.5).abs() < 1e-15);
    }
}
