//! Sorts the particles, and the points of the solid within their reach, for the search for families.

use super::family::{HORIZON, Member, Vector};
use crate::geometry::{CellList, Obstacle};

/// A particle's horizon follows its size up to this many times the initial one. By then it bears next to
/// no pressure, and its family would take in much of the solid.
const MOST_GROWTH: f64 = 16.0;
/// The cells of the search cover this many standard deviations of the particles, and so no stray one.
const SEARCHED_DEVIATIONS: f64 = 3.0;

pub(super) struct Search {
    pub(super) dimension: usize,
    pub(super) section: f64,
    /// The least and the greatest size that a horizon follows. The least is that of the solid's points, so
    /// that no particle slips between them.
    sizes: [f64; 2],
    /// The particles, and the points of the solid within their reach.
    pub(super) members: Vec<Member>,
    /// The number in the solid of each of those points.
    pub(super) reached: Vec<usize>,
}

impl Search {
    /// `spacings` are those of the solid and of the particles.
    pub(super) fn new(solid: &Obstacle, spacings: [f64; 2]) -> Self {
        Self {
            dimension: solid.reference.dimension(),
            section: solid.section,
            sizes: [spacings[0], MOST_GROWTH * spacings[0].max(spacings[1])],
            members: Vec::new(),
            reached: Vec::new(),
        }
    }

    /// The edge of a particle of this `volume`, up to the greatest size.
    pub(super) fn size(&self, volume: f64) -> f64 {
        let edge = (volume / self.section).powf(1.0 / self.dimension as f64);
        edge.min(self.sizes[1])
    }

    /// The size that its horizon follows.
    pub(super) fn family_size(&self, volume: f64) -> f64 {
        self.size(volume).max(self.sizes[0])
    }

    /// Takes `particles`, and the `solid` after a further `time`. Also gives the solid's greatest speed.
    pub(super) fn sort(
        &mut self,
        particles: impl Iterator<Item = Member>,
        solid: &Obstacle,
        time: f64,
    ) -> (CellList, f64) {
        self.members.clear();
        self.members.extend(particles);
        let (mut low, mut high) = (Vector::repeat(f64::MAX), Vector::repeat(f64::MIN));
        let (mut mean, mut square, mut least) = (Vector::zeros(), Vector::zeros(), f64::MAX);
        let (origin, fraction) = (self.members[0].position, 1.0 / self.members.len() as f64);
        for member in &self.members {
            let (x, reach) = (member.position, HORIZON * self.family_size(member.volume));
            low = low.inf(&x.add_scalar(-reach));
            high = high.sup(&x.add_scalar(reach));
            mean += fraction * (x - origin);
            square += fraction * (x - origin).map(|x| x * x);
            least = least.min(reach);
        }

        self.reached.clear();
        let mut fastest: f64 = 0.0;
        for (point, &volume) in solid.reference.volumes().iter().enumerate() {
            let motion = [solid.positions[point], solid.velocities[point]];
            let member = Member::ahead(time, motion, volume);
            fastest = fastest.max(member.velocity.norm_squared());
            if low <= member.position && member.position <= high {
                self.members.push(member);
                self.reached.push(point);
            }
        }

        let variance = square - mean.component_mul(&mean);
        let spread = variance.map(|v| SEARCHED_DEVIATIONS * v.max(0.0).sqrt() + least);
        let mut bounds: [[f64; 3]; 2] = [
            low.sup(&(origin + mean - spread)).into(),
            high.inf(&(origin + mean + spread)).into(),
        ];
        (self.dimension..3).for_each(|a| (bounds[0][a], bounds[1][a]) = (0.0, 0.0));
        let mut list = CellList::empty(bounds, self.members.len(), least);
        list.refill(self.members.iter().map(|member| member.position.into()));
        (list, fastest.sqrt())
    }
}
