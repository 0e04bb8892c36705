//! Contact between bodies and fragments, however far they have moved.
//!
//! A point keeps its distance from the segments and triangles that short, sound bonds span between the
//! exposed points of the other side. A flat surface is then smooth, as a row of spheres would not be,
//! and a loose point is a sphere. The normal force is the gradient of a distance, and so conserves
//! energy, momentum and angular momentum.

use super::Vector;
use super::search::Search;
use super::touch::{Partner, Scene, Term, Touch};

/// The longest edge of a simplex, in point sizes. It takes in the diagonal of a square.
const EDGE: f64 = 1.5;
/// A vertex is at most this many point sizes further than its simplex: the nearest one, and any.
const NEAREST_VERTEX: f64 = 0.35;
pub(super) const ANY_VERTEX: f64 = 0.8;
/// Two points that started within this many horizons of each other are left to their crack faces.
const SAME_CRACK: f64 = 2.0;

/// A point of the other side, and the vector to it.
type Vertex = (usize, Vector);

/// One to three vertices, and their weights at the simplex's nearest point.
#[derive(Clone, Copy)]
struct Foot {
    count: usize,
    vertices: [Vertex; 3],
    weights: [f64; 3],
}

impl Foot {
    /// The foot of the perpendicular from the origin, if it lies inside the simplex.
    fn inside(vertices: &[Vertex]) -> Option<Self> {
        let edge = |n: usize| vertices[n].1 - vertices[0].1;
        let towards = |n: usize| -edge(n).dot(&vertices[0].1);
        let [a, b] = match vertices.len() {
            1 => [0.0; 2],
            2 => [towards(1) / edge(1).norm_squared(), 0.0],
            _ => {
                let (first, mixed, second) = (
                    edge(1).norm_squared(),
                    edge(1).dot(&edge(2)),
                    edge(2).norm_squared(),
                );
                [
                    second * towards(1) - mixed * towards(2),
                    first * towards(2) - mixed * towards(1),
                ]
                .map(|minor| minor / (first * second - mixed * mixed))
            }
        };
        let weights = [1.0 - a - b, a, b];
        weights.iter().all(|&weight| weight >= 0.0).then(|| Self {
            count: vertices.len(),
            vertices: [0, 1, 2].map(|n| vertices[n % vertices.len()]),
            weights,
        })
    }

    /// The nearest point of the simplex, be it on the boundary.
    fn nearest(vertices: &[Vertex]) -> Self {
        let face = |left_out: usize| {
            let others = vertices.iter().enumerate().filter(|(n, _)| *n != left_out);
            Self::nearest(&others.map(|(_, &vertex)| vertex).collect::<Vec<_>>())
        };
        Self::inside(vertices)
            .unwrap_or_else(|| (1..vertices.len()).map(face).fold(face(0), Self::nearer))
    }

    fn nearer(self, other: Self) -> Self {
        if other.vector().norm_squared() < self.vector().norm_squared() {
            other
        } else {
            self
        }
    }

    fn members(&self) -> impl Iterator<Item = (usize, f64)> {
        (0..self.count).map(|n| (self.vertices[n].0, self.weights[n]))
    }

    fn vector(&self) -> Vector {
        (0..self.count)
            .map(|n| self.vertices[n].1 * self.weights[n])
            .sum()
    }
}

impl Scene<'_> {
    fn before(&self, from: usize, to: usize) -> Vector {
        Vector::from(self.body.position(to)) - Vector::from(self.body.position(from))
    }

    fn vertex(&self, from: usize, to: usize) -> Vertex {
        (
            to,
            self.before(from, to) + (self.moved(to) - self.moved(from)),
        )
    }

    fn size(&self, a: usize, b: usize) -> f64 {
        0.5 * (self.body.sizes[a] + self.body.sizes[b])
    }

    fn has_edge(&self, a: usize, b: usize) -> bool {
        self.before(a, b).norm() < EDGE * self.size(a, b)
            && self.connectivity.bonded(self.body, a).any(|far| far == b)
    }

    /// Adds the contacts of the point in `slot` with other points to `found`. `has_face` tells which
    /// points have a crack face that lies against the other. `earlier` is the accepted state.
    pub(super) fn touch_points(
        &self,
        slot: usize,
        search: &Search,
        has_face: &[bool],
        earlier: &Self,
        found: &mut Vec<Touch>,
    ) {
        let body = self.body;
        let is_same_crack = |other: usize| {
            has_face[slot]
                && has_face[other]
                && body.part_of(slot) == body.part_of(other)
                && self.before(slot, other).norm() < SAME_CRACK * body.horizons[slot]
        };
        let is_within = |slack: f64| {
            move |&(other, vector): &Vertex| {
                vector.norm_squared()
                    < ((1.0 + slack + self.margin) * self.size(slot, other)).powi(2)
            }
        };
        let others = search
            .partners(slot)
            .filter(|&other| self.connectivity.is_exposed[other] && !is_same_crack(other));
        let others = others.map(|other| self.vertex(slot, other));
        if !others
            .clone()
            .any(|vertex| is_within(NEAREST_VERTEX)(&vertex))
        {
            return;
        }
        let others: Vec<Vertex> = others.filter(is_within(ANY_VERTEX)).collect();
        for nearest in others.iter().copied().filter(is_within(NEAREST_VERTEX)) {
            let Some(foot) = self.foot_near(nearest, &others) else {
                continue;
            };
            let Some(mut touch) = self
                .touch_at(slot, &foot)
                .filter(|touch| touch.gap < self.margin * body.sizes[slot])
            else {
                continue;
            };
            if touch.gap < 0.0 {
                let vertices: Vec<_> = foot
                    .members()
                    .map(|(other, _)| earlier.vertex(slot, other))
                    .collect();
                touch.earlier_gap = earlier
                    .touch_at(slot, &Foot::nearest(&vertices))
                    .map(|touch| touch.gap);
            }
            found.push(touch);
        }
    }

    /// The nearest point of the simplices around `vertex`, unless one of their other vertices is nearer.
    fn foot_near(&self, vertex: Vertex, others: &[Vertex]) -> Option<Foot> {
        let rank = |&(slot, vector): &Vertex| (vector.norm_squared(), slot);
        let is_adjacent = |other: &&Vertex| other.0 != vertex.0 && self.has_edge(vertex.0, other.0);
        if others
            .iter()
            .any(|other| rank(other) < rank(&vertex) && is_adjacent(&other))
        {
            return None;
        }
        let ring: Vec<Vertex> = others.iter().filter(is_adjacent).copied().collect();
        let mut best = Foot::inside(&[vertex])?;
        for (n, &second) in ring.iter().enumerate() {
            best = Foot::inside(&[vertex, second])
                .into_iter()
                .fold(best, Foot::nearer);
            for &third in ring[..n].iter().filter(|_| self.body.dimension() == 3) {
                let foot = Foot::inside(&[vertex, second, third])
                    .filter(|_| self.has_edge(second.0, third.0));
                best = foot.into_iter().fold(best, Foot::nearer);
            }
        }
        Some(best)
    }

    fn touch_at(&self, slot: usize, foot: &Foot) -> Option<Touch> {
        let (distance, normal) = (foot.vector().norm(), -foot.vector().try_normalize(0.0)?);
        let mut terms = vec![Term::scalar(slot, 1.0)];
        let mut gap = distance - self.radius(slot, -normal, 1.0, &mut terms);
        let mut compliance = 0.5 / self.layer_stiffness(slot, self.side(slot));
        for (other, weight) in foot.members() {
            terms.push(Term::scalar(other, -weight));
            gap -= weight * self.radius(other, normal, weight, &mut terms);
            compliance += 0.5 * weight / self.layer_stiffness(other, self.side(slot));
        }
        Some(Touch {
            slot,
            partner: Partner::Points,
            other: Some(foot.vertices[0].0),
            normal,
            gap,
            earlier_gap: None,
            may_start_closed: true,
            // The other side's points have the other half.
            stiffness: self
                .penalties
                .points
                .map(|penalty| 0.5 * penalty / compliance),
            friction: self.friction,
            terms,
        })
    }

    /// How far the surface lies from the point in `slot` along `outward`. Adds to `terms` how that
    /// changes a gap in which it has this `share`.
    fn radius(&self, slot: usize, outward: Vector, share: f64, terms: &mut Vec<Term>) -> f64 {
        let mut radius = self.surface.radii[slot];
        let whole =
            |&facet: &usize| self.penalties.follows_facets && !self.connectivity.is_torn[facet];
        for facet in self
            .surface
            .of(slot)
            .filter(whole)
            .map(|facet| &self.surface.facets[facet])
        {
            let offset = facet.offset
                + (facet.sum(self.body, self.displacement, |weight| weight.value)
                    - self.moved(slot));
            let direction = offset.normalize();
            let facing = direction.dot(&outward).max(0.0).powi(2);
            if facing > 0.0 {
                radius += facing * (offset.norm() - facet.offset.norm());
                terms.extend(facet.weights.iter().map(|weight| Term {
                    swelling: -share
                        * facing
                        * (weight.value - f64::from(weight.slot == slot))
                        * direction,
                    ..Term::scalar(weight.slot, 0.0)
                }));
            }
        }
        radius
    }
}
