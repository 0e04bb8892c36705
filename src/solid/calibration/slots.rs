//! Makes a brittle crack start from the end of a slot at about Griffith's load.
//!
//! A slot would be weak for the reason that a [crack](super::tips) would. No bond crosses it that
//! could keep a part of its stiffness, so the bonds around its end are tougher instead.

use super::tips::near;
use crate::geometry::Body;
use crate::geometry::bonds::LANES;
use crate::parallel;
use crate::solid::series::mean;
use nalgebra::Vector3;

/// The energy of those bonds over that of the others. It is too little for a short slot, and too much
/// for a long one.
const TOUGHENING: f64 = 1.25;
/// Two lips have a cosine below this between their normals, as has a wedge of 45 degrees.
const OPPOSED: f64 = -0.7;
/// A point is in front of another if it lies this far along its normal, over their distance. The steps
/// of a slanted lip lie level with each other, and rounding must not decide.
const IN_FRONT: f64 = 1e-5;
const POINTS_PER_TASK: usize = 256;

/// A point of the surface.
struct Exposed {
    position: Vector3<f64>,
    normal: Vector3<f64>,
}

impl Exposed {
    fn faces(&self, other: &Self) -> bool {
        let across = other.position - self.position;
        let least = IN_FRONT * across.norm();
        self.normal.dot(&other.normal) < OPPOSED
            && self.normal.dot(&across) > least
            && other.normal.dot(&across) < -least
    }
}

/// Where the slots and the sharp notches of a body end.
pub(super) struct SlotEnds {
    /// One at the points through which a crack has to pass as it starts there.
    zone: Vec<f64>,
}

impl SlotEnds {
    /// No bond crosses a slot, so a point that is bonded to both its lips is at its end.
    pub(super) fn find(body: &Body) -> Option<Self> {
        let normals = outward_normals(body)?;
        let exposed = |slot: usize| {
            Some(Exposed {
                normal: normals[slot]?,
                position: body.offset_from_centre(slot).into(),
            })
        };
        let (bonds, mut at_end) = (&body.bonds, vec![0.0; body.slots()]);
        parallel::fill(&mut at_end, POINTS_PER_TASK, |slot| {
            let neighbours = bonds
                .uncut(slot)
                .map(|packet| bonds.far(packet, slot % LANES));
            let lips: Vec<_> = neighbours.filter_map(exposed).collect();
            f64::from(
                lips.iter()
                    .any(|one| lips.iter().any(|other| one.faces(other))),
            )
        });
        body.halo.exchange(&mut at_end);
        body.halo.comm.any(at_end.contains(&1.0)).then(|| Self {
            zone: near(body, &at_end),
        })
    }

    /// The factor on the energy of the brittle bond between `ends`.
    #[inline]
    pub(super) fn toughening(&self, ends: [usize; 2]) -> f64 {
        1.0 + (TOUGHENING - 1.0) * mean(&self.zone, &ends)
    }
}

/// The mean normal of each point's exposed faces, if it has one. `None` if the surface is not known.
fn outward_normals(body: &Body) -> Option<Vec<Option<Vector3<f64>>>> {
    let mut areas = vec![0.0; body.dimension() * body.slots()];
    for face in body.surface()? {
        for (component, area) in areas.chunks_mut(body.slots()).zip(&face.area) {
            component[face.slot] += area;
        }
    }
    body.halo.exchange(&mut areas);
    let normal = |slot| Vector3::from(body.bonds.vector(&areas, slot)).try_normalize(0.0);
    Some((0..body.slots()).map(normal).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Domain;

    /// The points of a plate's zone, where `keep` says which are in the plate.
    fn zone(keep: fn([f64; 3]) -> bool) -> Vec<[f64; 3]> {
        let domain = Domain::lattice([0.0, -15.0], [40.0, 15.0], 1.0).keep(keep);
        let body = Body::new(&domain, &mut Vec::new()).unwrap();
        let zone = SlotEnds::find(&body).map_or_else(Vec::new, |ends| ends.zone);
        let inside = (0..zone.len()).filter(|&slot| zone[slot] > 0.0);
        inside.map(|slot| body.position(slot)).collect()
    }

    #[test]
    fn the_zone_lies_within_two_horizons_of_the_end_of_a_slot() {
        let zone = zone(|[x, y, _]| x > 20.0 || (y - 0.5).abs() > 0.5);
        assert!(zone.contains(&[22.5, 0.5, 0.0]), "{zone:?}");
        assert!(
            zone.iter().all(|[x, y, _]| (x - 20.0).hypot(y - 0.5) < 6.1),
            "{zone:?}"
        );
    }

    #[test]
    fn a_corner_a_wide_hole_and_a_thin_strip_have_none() {
        assert!(zone(|[x, y, _]| x > 20.0 || y > 0.0).is_empty());
        assert!(zone(|[x, y, _]| (x - 20.0).hypot(y) > 8.0).is_empty());
        assert!(zone(|[_, y, _]| y.abs() < 1.0).is_empty());
    }
}
