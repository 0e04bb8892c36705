//! Contact with rigid parts: the signed distance of each facet, and the points that are glued on.

use super::Vector;
use super::part::{Part, Placement};
use super::shape::Shape;
use super::surface::{Facet, Weight};
use super::touch::{Partner, Scene, Term, Touch};

/// No facet reaches further from its point than this many times its own size and offset.
const REACH: f64 = 1.5;

/// The terms of a part's nodes, for a contact at `arm` from its reference point.
fn node_terms(part: &Part, placement: &Placement, arm: Vector) -> [Term; 2] {
    [
        Term::scalar(part.node, -1.0),
        Term::new(part.node + 1, arm.cross_matrix() * placement.spin),
    ]
}

/// Where a round part meets a facet of this `half_width`, if its apex lies `aside` from the centre.
///
/// Under the apex it is there, so that a roller acts where it stands. Further off it is the centre, so
/// that a wide contact is sampled evenly. In between it passes from one to the other.
fn contact_offset(aside: f64, half_width: f64) -> f64 {
    aside
        .abs()
        .min(2.0 * half_width - aside.abs())
        .max(0.0)
        .copysign(aside)
}

impl Scene<'_> {
    /// The point in `slot`, from the present reference point of the part of this `number`.
    fn arm(&self, slot: usize, number: usize) -> Vector {
        let before = Vector::from(self.body.position(slot)) - self.parts[number].origin;
        before + (self.moved(slot) - self.placements[number].translation)
    }

    /// The signed distance of the point in `slot` from a part, unless that is glued.
    pub(super) fn distance(&self, slot: usize, number: usize) -> Option<f64> {
        let local = self.placements[number]
            .rotation
            .tr_mul(&self.arm(slot, number));
        Some(self.parts[number].shape?.distance(local).0)
    }

    /// Adds the contacts of the point in `slot` with all parts to `found`.
    pub(super) fn touch_parts(&self, slot: usize, found: &mut Vec<Touch>) {
        let (facets, margin) = (self.surface.of(slot), self.margin * self.body.sizes[slot]);
        let extent = |facet: &Facet| facet.offset.norm() + facet.half_width;
        let reach = self.surface.facets[facets.clone()]
            .iter()
            .map(extent)
            .fold(self.body.sizes[slot], f64::max);
        for (number, part) in self.parts.iter().enumerate() {
            let is_near = self
                .distance(slot, number)
                .is_some_and(|distance| distance < REACH * reach + margin);
            let Some(shape) = part.shape.filter(|_| is_near) else {
                continue;
            };
            // A point that a crack has laid bare has no facet.
            for side in 0..facets.len().max(1) {
                let facet = facets.clone().nth(side);
                let mut touch =
                    self.touch_part(slot, facet, shape, Partner::Part(number, side), number);
                touch.gap += self.overlaps.get(&(slot, touch.partner)).unwrap_or(&0.0);
                found.extend((touch.gap < margin).then_some(touch));
            }
        }
    }

    fn touch_part(
        &self,
        slot: usize,
        facet: Option<usize>,
        shape: Shape,
        partner: Partner,
        number: usize,
    ) -> Touch {
        let (part, placement) = (&self.parts[number], &self.placements[number]);
        let whole = facet.filter(|&facet| !self.connectivity.is_torn[facet]);
        let facet = facet.map(|facet| &self.surface.facets[facet]);
        let (arm, radius, mut terms) = match whole.and(facet) {
            Some(facet) => self.contact_point(slot, facet, shape, number),
            None => {
                let radius = facet.map_or(self.surface.radii[slot], |facet| facet.depth);
                (
                    self.arm(slot, number),
                    radius,
                    vec![Term::scalar(slot, 1.0)],
                )
            }
        };
        let (distance, normal) = shape.distance(placement.rotation.tr_mul(&arm));
        terms.extend(node_terms(part, placement, arm));
        let area = facet.map_or(self.side(slot), |facet| facet.area * self.share(slot));
        let unit = self.layer_stiffness(slot, area);
        Touch {
            slot,
            partner,
            other: None,
            normal: placement.rotation * normal,
            gap: distance - radius,
            earlier_gap: None,
            may_start_closed: whole.is_none(),
            stiffness: self.penalties.rigid.map(|penalty| penalty * unit),
            friction: part.friction,
            terms,
        }
    }

    /// The part of its area with which a facet of the point in `slot` bears. Those that move with the
    /// point alone all touch at once.
    fn share(&self, slot: usize) -> f64 {
        match self.penalties.follows_facets {
            true => 1.0,
            false => 1.0 / self.surface.of(slot).len() as f64,
        }
    }

    /// Where `facet` meets a part: a place from the part's reference point, how far outside that the
    /// surface lies, and how the place moves.
    fn contact_point(
        &self,
        slot: usize,
        facet: &Facet,
        shape: Shape,
        number: usize,
    ) -> (Vector, f64, Vec<Term>) {
        let Placement {
            translation,
            rotation,
            ..
        } = self.placements[number];
        let follows = self.penalties.follows_facets;
        let sum = |weight: &dyn Fn(&Weight) -> f64| facet.sum(self.body, self.displacement, weight);
        let (centre, radius) = if follows {
            let before =
                Vector::from(self.body.position(slot)) - self.parts[number].origin + facet.offset;
            (before + (sum(&|weight| weight.value) - translation), 0.0)
        } else {
            (self.arm(slot, number), facet.depth)
        };
        let (mut arm, mut shifts) = (centre, [0.0; 2]);
        if let Some(apex) = shape.to_centre(rotation.tr_mul(&centre)) {
            for n in 0..self.body.dimension() - 1 {
                let tangent = facet.tangents[n] + sum(&|weight| weight.slopes[n]);
                // Along the present tangent, every facet of a wide contact would be under the apex.
                let aside = facet.tangents[n].dot(&(rotation * apex));
                shifts[n] = contact_offset(aside, facet.half_width);
                arm += shifts[n] * tangent;
            }
        }
        let term = |weight: &Weight| {
            let at_centre = if follows {
                weight.value
            } else {
                f64::from(weight.slot == slot)
            };
            let value = at_centre + shifts[0] * weight.slopes[0] + shifts[1] * weight.slopes[1];
            (value != 0.0).then(|| Term::scalar(weight.slot, value))
        };
        (arm, radius, facet.weights.iter().filter_map(term).collect())
    }

    /// The joints of the owned points that are glued to the part of this `number`, each with how far
    /// the point is from its place.
    pub(super) fn glue(&self, number: usize) -> impl Iterator<Item = (Touch, Vector)> {
        let (part, placement) = (&self.parts[number], &self.placements[number]);
        let owned = part.glued.iter().filter(|&&slot| self.body.halo.owns(slot));
        owned.map(move |&slot| {
            let before = Vector::from(self.body.position(slot)) - part.origin;
            let turned = placement.rotation * before;
            let arm = if self.is_finite { turned } else { before };
            let stiffness = self.penalties.glue * self.layer_stiffness(slot, self.side(slot));
            let touch = Touch {
                slot,
                partner: Partner::Glue(number),
                other: None,
                normal: Vector::x(),
                gap: 0.0,
                earlier_gap: None,
                may_start_closed: false,
                stiffness: [stiffness; 2],
                friction: 0.0,
                terms: [Term::scalar(slot, 1.0)]
                    .into_iter()
                    .chain(node_terms(part, placement, arm))
                    .collect(),
            };
            (
                touch,
                self.moved(slot) - placement.translation - (turned - before),
            )
        })
    }
}
