//! Cracks that are there from the start.

use super::rounding_at;
use crate::{Error, Result};
use nalgebra::Vector3;

/// How far a polygon's corners may lie off its plane, over its size. It allows for rounded
/// coordinates.
const MOST_WARP: f64 = 1e-3;
/// Within this many point sizes, or the rounding of its coordinates if that is more, a position is on
/// the crack. Rounding then cannot pick its side.
const ON_CRACK: f64 = 1e-9;
/// Widens the search for bonds near a crack, so that rounding leaves none out.
const REACH_MARGIN: f64 = 1.001;

type Point = Vector3<f64>;

/// A crack that cuts the bonds which meet it, tip and edge included. With
/// [`SurfaceCorrection::Consistent`](super::SurfaceCorrection::Consistent), a bond through the very
/// tip or edge keeps half of its stiffness, and brittle bonds up to half a horizon behind it keep some.
///
/// A point on the crack lies on its left: to the left of the way from start to tip, or on the side
/// from which a polygon's corners run anticlockwise.
#[derive(Clone, Debug, PartialEq)]
pub struct Crack {
    corners: Vec<[f64; 3]>,
}

impl Crack {
    /// A cut through a bar at `x`.
    pub fn point(x: f64) -> Self {
        Self {
            corners: vec![[x, 0.0, 0.0]],
        }
    }

    /// A straight crack in two dimensions.
    pub fn segment(from: [f64; 2], to: [f64; 2]) -> Self {
        Self {
            corners: [from, to].map(|[x, y]| [x, y, 0.0]).to_vec(),
        }
    }

    /// A flat crack in three dimensions. It need not be convex.
    pub fn polygon(corners: impl IntoIterator<Item = [f64; 3]>) -> Self {
        Self {
            corners: corners.into_iter().collect(),
        }
    }

    /// The ends of a segment, or the corners of a polygon.
    pub fn corners(&self) -> &[[f64; 3]] {
        &self.corners
    }
}

/// Where a bond passes through a crack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Crossing {
    Interior,
    /// Exactly through an end in 2D, or the edge in 3D.
    Tip,
}

/// A checked crack, ready to test bonds against.
pub(super) struct Cutter {
    corners: Vec<Point>,
    /// The unit normal, towards the left.
    pub normal: Point,
    bounds: [Point; 2],
    tolerance: f64,
}

impl Cutter {
    /// `size` is that of the points, which sets the tolerance.
    pub(super) fn new(crack: &Crack, place: String, dimension: usize, size: f64) -> Result<Self> {
        let corners: Vec<Point> = crack.corners.iter().map(|&x| x.into()).collect();
        let normal = match (dimension, corners.as_slice()) {
            (1, [_]) => -Point::x(),
            (2, [from, to]) => Point::z().cross(&(to - from)),
            (3, [first, _, _, ..]) => edges(&corners)
                .map(|[a, b]| (a - first).cross(&(b - first)))
                .sum(),
            _ => {
                let shape = [
                    "one point",
                    "`from` and `to`",
                    "a `polygon` of three corners or more",
                ];
                return Err(Error::input(
                    place,
                    format!("this crack does not fit a body in {dimension}D"),
                    format!("give it {}", shape[dimension - 1]),
                ));
            }
        };
        let Some(normal) = normal.try_normalize(0.0).filter(|n| n.sum().is_finite()) else {
            return Err(Error::input(
                place,
                "the crack has no extent",
                "move its corners apart",
            ));
        };
        let bounds = corners
            .iter()
            .fold([corners[0]; 2], |[low, high], x| [low.inf(x), high.sup(x)]);
        let warp = corners
            .iter()
            .map(|x| (x - corners[0]).dot(&normal).abs())
            .fold(0.0, f64::max);
        if warp > MOST_WARP * (bounds[1] - bounds[0]).norm() {
            return Err(Error::input(
                place,
                format!("the polygon is not flat: a corner lies {warp:.3e} off its plane"),
                "split it into flat cracks, such as triangles",
            ));
        }
        let rounding = rounding_at(bounds[0].abs().sup(&bounds[1].abs()).into());
        Ok(Self {
            corners,
            normal,
            bounds,
            tolerance: (ON_CRACK * size).max(rounding),
        })
    }

    /// Whether a bond from `x` that is at most `reach` long could meet the crack.
    pub(super) fn is_near(&self, x: [f64; 3], reach: f64) -> bool {
        let reach = REACH_MARGIN * reach;
        (0..3).all(|a| self.bounds[0][a] - reach <= x[a] && x[a] <= self.bounds[1][a] + reach)
            && self.height(&x.into()).abs() <= reach
    }

    fn height(&self, x: &Point) -> f64 {
        (x - self.corners[0]).dot(&self.normal)
    }

    /// How the bond from `a` to `b` passes through the crack, if it does.
    pub(super) fn crossing(&self, a: [f64; 3], b: [f64; 3]) -> Option<Crossing> {
        // Starting from the left end gives both directions of a bond the same rounding.
        let mut ends = [a, b].map(|x| (Point::from(x), self.height(&x.into())));
        if ends[0].1 < ends[1].1 {
            ends.swap(0, 1);
        }
        let [(left, above), (right, below)] = ends;
        if above < -self.tolerance || below >= -self.tolerance {
            return None;
        }
        let crossing = left + (right - left) * (above / (above - below));
        let is_at = |end: &Point| (end - crossing).norm() <= self.tolerance;
        match self.corners.as_slice() {
            [_] => Some(Crossing::Interior),
            [from, to] if is_at(from) || is_at(to) => Some(Crossing::Tip),
            [_, _] => self.touches_edge(&crossing).then_some(Crossing::Interior),
            _ if self.touches_edge(&crossing) => Some(Crossing::Tip),
            _ => self.encloses(&crossing).then_some(Crossing::Interior),
        }
    }

    fn touches_edge(&self, x: &Point) -> bool {
        edges(&self.corners).any(|[a, b]| {
            let along = ((x - a).dot(&(b - a)) / (b - a).norm_squared()).clamp(0.0, 1.0);
            (a + (b - a) * along - x).norm() <= self.tolerance
        })
    }

    /// The even-odd rule, in the coordinate plane that is most nearly the polygon's.
    fn encloses(&self, x: &Point) -> bool {
        let [u, v] = [1, 2].map(|shift| (self.normal.iamax() + shift) % 3);
        let crossings = edges(&self.corners).filter(|[a, b]| {
            (a[v] > x[v]) != (b[v] > x[v])
                && x[u] < a[u] + (b[u] - a[u]) * (x[v] - a[v]) / (b[v] - a[v])
        });
        crossings.count() % 2 == 1
    }
}

fn edges(corners: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    (0..corners.len()).map(|n| [corners[n], corners[(n + 1) % corners.len()]])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_segment_cuts_up_to_its_tip_and_owns_the_points_on_its_left() {
        let crack = Cutter::new(
            &Crack::segment([0.0, 0.0], [2.0, 0.0]),
            String::new(),
            2,
            1.0,
        )
        .unwrap();
        let crossing = |[a, b]: [[f64; 2]; 2]| crack.crossing([a[0], a[1], 0.0], [b[0], b[1], 0.0]);
        assert_eq!(crossing([[1.5, 0.5], [2.5, -0.5]]), Some(Crossing::Tip));
        assert_eq!(crossing([[1.6, 0.5], [2.6, -0.5]]), None);
        assert_eq!(
            crossing([[1.0, 0.0], [1.0, -1.0]]),
            Some(Crossing::Interior)
        );
        assert_eq!(crossing([[1.0, 0.0], [1.0, 1.0]]), None);
    }

    #[test]
    fn a_polygon_need_not_be_convex() {
        let corners =
            [[0., 0.], [2., 0.], [2., 1.], [1., 1.], [1., 2.], [0., 2.]].map(|[y, z]| [0.0, y, z]);
        let crack = Cutter::new(&Crack::polygon(corners), String::new(), 3, 1.0).unwrap();
        let through = |y, z| crack.crossing([-0.5, y, z], [0.5, y, z]);
        assert_eq!(through(0.5, 1.5), Some(Crossing::Interior));
        assert_eq!(through(1.5, 1.0), Some(Crossing::Tip));
        assert_eq!(through(1.5, 1.5), None);
    }
}
