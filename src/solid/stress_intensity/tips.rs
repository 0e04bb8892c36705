//! The ends of cracks that lie inside a body, and the room around them.

use super::williams::Hooke;
use super::{Vector, position};
use crate::geometry::Body;
use crate::geometry::bonds::Bond;
use crate::solid::Solid;

/// An end is inside the body if bonds cross the crack's line between these many point sizes from
/// it, both ahead and behind. It is a joint if another crack is nearer than the first.
const PROBE: [f64; 2] = [0.49, 1.51];
/// Elastic constants that differ by more than this fraction are those of another material.
const SAME_MATERIAL: f64 = 0.02;
/// In a cloud whose outline is unknown, a point is outermost if the mean of its bonds is longer than
/// this many horizons.
const ONE_SIDED: f64 = 0.15;

/// An end of a crack as it is drawn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tip {
    /// The crack's place among the domain's, from zero.
    pub crack: usize,
    /// The other end, and then this one.
    pub ends: [Vector; 2],
}

/// What the point nearest to a position has.
pub(super) struct Neighbourhood {
    pub size: f64,
    pub horizon: f64,
    pub hooke: Hooke,
}

impl Neighbourhood {
    pub(super) fn of(solid: &Solid, x: Vector) -> Self {
        let body = &solid.body;
        let key = |slot: usize| {
            (
                (position(body, slot) - x).norm_squared(),
                body.site(slot).index,
            )
        };
        let own = (body.occupied()).fold(body.occupied().start, |best, slot| {
            if key(slot) < key(best) { slot } else { best }
        });
        let found = (
            key(own),
            body.sizes[own],
            body.horizons[own],
            solid.composition.at(own).1.lame(body),
        );
        let (_, size, horizon, [lambda, mu]) =
            (body.halo.comm.all(found).into_iter()).fold(found, |best, other| {
                if other.0 < best.0 { other } else { best }
            });
        Self {
            size,
            horizon,
            hooke: Hooke { lambda, mu },
        }
    }
}

fn segments(body: &Body) -> Vec<[Vector; 2]> {
    let cracks = body.cracks.iter().map(|crack| crack.corners());
    cracks
        .map(|ends| [0, 1].map(|n| Vector::new(ends[n][0], ends[n][1])))
        .collect()
}

fn distance_to([from, to]: [Vector; 2], x: Vector) -> f64 {
    let along = ((x - from).dot(&(to - from)) / (to - from).norm_squared()).clamp(0.0, 1.0);
    (from + (to - from) * along - x).norm()
}

/// How far ahead of the second of `ends` a bond of the point in `slot` crosses their line, if it does.
fn crossing(body: &Body, ends: [Vector; 2], slot: usize, bond: &Bond) -> Option<f64> {
    /// A point within this fraction of the bond of the line is on it, whatever the rounding.
    const ON_LINE: f64 = 1e-6;
    let way = (ends[1] - ends[0]).normalize();
    let [near, far] = [slot, bond.far].map(|end| position(body, end) - ends[1]);
    let along = way.perp(&near) / way.perp(&(near - far));
    (-ON_LINE..=1.0 + ON_LINE)
        .contains(&along)
        .then(|| way.dot(&(near + (far - near) * along)))
}

/// The tips, in the order of their cracks and with each start before its end.
pub(super) fn find(solid: &Solid) -> Vec<Tip> {
    let (body, segments) = (&solid.body, segments(&solid.body));
    let is_inside = |tip: &Tip| {
        let (end, Neighbourhood { size, horizon, .. }) =
            (tip.ends[1], Neighbourhood::of(solid, tip.ends[1]));
        let [least, most] = PROBE.map(|sizes| sizes * size);
        let mut others = (0..segments.len()).filter(|&other| other != tip.crack);
        let is_joint = others.any(|other| distance_to(segments[other], end) < least);
        let mut crossed = [false; 2];
        for slot in body
            .occupied()
            .filter(|&slot| (position(body, slot) - end).norm() < horizon)
        {
            for ahead in (body.bonds.whole_family(slot))
                .filter_map(|bond| crossing(body, tip.ends, slot, &bond))
            {
                crossed[usize::from(ahead > 0.0)] |= (least..most).contains(&ahead.abs());
            }
        }
        crossed.map(|own| body.halo.comm.any(own)) == [true; 2] && !is_joint
    };
    let ends = segments
        .iter()
        .enumerate()
        .flat_map(|(crack, &[from, to])| [[to, from], [from, to]].map(|ends| Tip { crack, ends }));
    ends.filter(is_inside).collect()
}

/// The owned points that no ring may hold, each with the crack whose rings are exempt, if any.
pub(super) struct Obstacles(Vec<(usize, Option<usize>)>);

impl Obstacles {
    pub(super) fn new(solid: &Solid) -> Self {
        let (body, segments) = (&solid.body, segments(&solid.body));
        let is_one_sided = |&slot: &usize| {
            let bonds = body
                .bonds
                .whole_family(slot)
                .map(|bond| Vector::new(bond.xi[0], bond.xi[1]));
            bonds.sum::<Vector>().norm()
                > ONE_SIDED * body.horizons[slot] * body.bonds.present(slot).count() as f64
        };
        let outermost: Vec<usize> = match body.surface() {
            Some(faces) => faces.iter().map(|face| face.slot).collect(),
            None => body.occupied().filter(is_one_sided).collect(),
        };
        let held = solid
            .loads
            .held
            .iter()
            .map(|unknown| unknown % body.slots())
            .filter(|slot| body.occupied().contains(slot));
        let cracked = body
            .occupied()
            .filter(|&slot| body.bonds.cut_from(slot).next().is_some());
        let cracked = cracked.map(|slot| {
            let cuts_all = |&ends: &[Vector; 2]| {
                let (length, slack) = ((ends[1] - ends[0]).norm(), PROBE[0] * body.sizes[slot]);
                let mut cut = body
                    .bonds
                    .cut_from(slot)
                    .map(|packet| body.bonds.bond(slot, packet));
                cut.all(|bond| {
                    crossing(body, ends, slot, &bond)
                        .is_some_and(|ahead| (-length - slack..slack).contains(&ahead))
                })
            };
            (slot, segments.iter().position(cuts_all))
        });
        Self(
            (outermost
                .into_iter()
                .chain(held)
                .map(|slot| (slot, None))
                .chain(cracked))
            .collect(),
        )
    }

    /// The distance from `x`, where `tip` now is, to the nearest of them, to the other end of its
    /// crack, or to another material than `hooke`.
    pub(super) fn room(&self, solid: &Solid, tip: &Tip, x: Vector, hooke: &Hooke) -> f64 {
        let body = &solid.body;
        let differs = |constants: &(_, crate::solid::material::Elasticity)| {
            let [lambda, mu] = constants.1.lame(body);
            (lambda - hooke.lambda).abs() + (mu - hooke.mu).abs()
                > SAME_MATERIAL * (hooke.lambda.abs() + hooke.mu)
        };
        let unlike: Vec<bool> = solid.composition.constants.iter().map(differs).collect();
        let foreign = body
            .occupied()
            .filter(|&slot| unlike[solid.composition.constants_of[slot]]);
        let fixed = self
            .0
            .iter()
            .filter(|obstacle| obstacle.1 != Some(tip.crack));
        let distances = fixed
            .map(|obstacle| obstacle.0)
            .chain(foreign)
            .map(|slot| (position(body, slot) - x).norm());
        body.halo
            .comm
            .min(distances.fold((tip.ends[0] - x).norm(), f64::min))
    }
}
