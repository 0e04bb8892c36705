//! The ring around a tip over which the integrals are taken.

use super::Vector;
use super::growth::Growth;
use nalgebra::Matrix2;

/// The least and the greatest outer radius, in horizons. The error grows to 2% at the least.
pub(super) const OUTER: [f64; 2] = [2.0, 16.0];
/// The factor by which it shrinks, until the ring is sound.
const SHRINKING: f64 = 0.85;
/// The inner radius is this fraction of the outer, unless it has to enclose more.
const INNER: f64 = 0.35;
/// The ring is at least this many horizons wide, and as far from the tip.
const WIDTH: f64 = 1.0;
/// It keeps this many horizons from whatever must not be in it.
pub(super) const MARGIN: f64 = 0.5;
/// A crack is straight if its path stays within this many horizons of its chord.
const STRAIGHT: f64 = 0.5;
/// Softening within this many horizons of the chord is the crack's own wake.
const WAKE: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Ring {
    pub centre: Vector,
    /// The way ahead and its left, as columns.
    pub axes: Matrix2<f64>,
    pub inner: f64,
    pub outer: f64,
    /// Whether damage or plastic flow blurs where the tip is.
    pub is_blurred: bool,
}

impl Ring {
    /// The widest one around the end of `path` that lies within `room` of it, in elastic material,
    /// and on a straight part of the crack.
    pub(super) fn find(path: &[Vector], room: f64, horizon: f64, growth: &Growth) -> Option<Self> {
        let [least, most] = OUTER.map(|horizons| horizons * horizon);
        let widest = most.min(room - MARGIN * horizon);
        if widest < least {
            return None;
        }
        let smaller = |&outer: &f64| (outer > least).then(|| least.max(SHRINKING * outer));
        std::iter::successors(Some(widest), smaller)
            .find_map(|outer| Self::of_radius(path, outer, horizon, growth))
    }

    fn of_radius(path: &[Vector], outer: f64, horizon: f64, growth: &Growth) -> Option<Self> {
        let centre = *path.last()?;
        let outside = path.iter().rposition(|x| (x - centre).norm() > outer)?;
        // Where the path enters the circle.
        let (from, step) = (
            path[outside + 1] - centre,
            (path[outside] - path[outside + 1]).normalize(),
        );
        let along = from.dot(&step);
        let entry =
            from + step * ((along * along + outer * outer - from.norm_squared()).sqrt() - along);
        let way = -entry.normalize();
        let mut ring = Self {
            centre,
            axes: Matrix2::new(way.x, -way.y, way.y, way.x),
            inner: (INNER * outer).max(WIDTH * horizon),
            outer,
            is_blurred: path.len() > 2
                || (growth.softened.iter().chain(&growth.yielded))
                    .any(|x| (x - centre).norm() < outer),
        };
        if path[outside + 1..]
            .iter()
            .any(|x| ring.local(x).y.abs() > STRAIGHT * horizon)
        {
            return None;
        }
        let softened = growth.softened.iter().map(|x| ring.local(x));
        let beside_wake = softened.filter(|x| x.x > 0.0 || x.y.abs() > WAKE * horizon);
        let inelastic = beside_wake.chain(growth.yielded.iter().map(|x| x - centre));
        let zone = inelastic
            .map(|x| x.norm())
            .filter(|&distance| distance < outer)
            .fold(0.0, f64::max);
        ring.inner = ring.inner.max(zone);
        (outer - ring.inner >= WIDTH * horizon).then_some(ring)
    }

    /// A position from the tip, in its axes.
    pub(super) fn local(&self, x: &Vector) -> Vector {
        self.axes.tr_mul(&(x - self.centre))
    }

    /// The weight q, which falls smoothly from one inside the ring to zero outside it, and its
    /// gradient, at a `local` position.
    pub(super) fn weight(&self, local: &Vector) -> (f64, Vector) {
        let (radius, width) = (local.norm(), self.outer - self.inner);
        let s = ((radius - self.inner) / width).clamp(0.0, 1.0);
        let slope = -6.0 * s * (1.0 - s) / width;
        (
            1.0 - s * s * (3.0 - 2.0 * s),
            local * (slope / radius.max(self.inner)),
        )
    }
}
