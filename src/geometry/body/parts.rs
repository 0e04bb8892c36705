//! The separate bodies of one domain. Here they are called parts, since [`Body`] is all of them.

use super::bonds::{Bond, LANES};
use super::{Body, Domain, Face};
use crate::geometry::Site;
use crate::{Error, Result, parallel};

const POINTS_PER_TASK: usize = 1024;

/// Which part each point belongs to.
#[derive(Debug, Default)]
pub(super) struct Parts {
    /// For each slot. It is empty if the domain is not divided.
    of: Vec<u32>,
    count: usize,
    /// The owned points' faces that a mesh has inside it, and that lie between two parts.
    pub inner_faces: Vec<Face>,
}

impl Domain {
    pub(super) fn is_divided(&self) -> bool {
        !self.bodies.is_empty() || self.bed.is_some()
    }

    /// The number of the last body that holds `site`, from one, or else that of its grain, counted on
    /// from the bodies. It is zero if there is neither.
    pub(super) fn label(&self, site: &Site) -> usize {
        let body = self.bodies.iter().rposition(|body| body.contains(site));
        let grain = || Some(self.bodies.len() + self.bed.as_ref()?.grain_at(site.position)?);
        body.or_else(grain).map_or(0, |number| number + 1)
    }

    fn labels(&self) -> usize {
        self.bodies.len() + self.bed.as_ref().map_or(0, |bed| bed.len()) + 1
    }
}

impl Body {
    /// The number of bodies that no bond joins by the user's choice: one, unless there are
    /// `[[body]]`s or grains. Each has a point on some process.
    pub(crate) fn parts(&self) -> usize {
        self.parts.count.max(1)
    }

    /// Which of the [`Self::parts`] a known slot belongs to.
    #[inline]
    pub(crate) fn part_of(&self, slot: usize) -> usize {
        self.parts.of.get(slot).map_or(0, |&part| part as usize)
    }

    /// The faces between two parts that are not on the boundary of their mesh, for the owned points
    /// among the ascending `slots`.
    pub(crate) fn inner_faces(&self, slots: &[usize]) -> impl Iterator<Item = Face> {
        let faces = self.parts.inner_faces.iter().copied();
        faces.filter(|face| slots.binary_search(&face.slot).is_ok())
    }

    /// Finds the parts, and removes the bonds that join two or pass through another.
    pub(super) fn divide(&mut self, domain: &Domain) -> Result<()> {
        if !domain.is_divided() {
            return Ok(());
        }
        let mut labels = vec![0; self.slots()];
        parallel::fill(&mut labels[self.known()], POINTS_PER_TASK, |point| {
            domain.label(&self.cell_site(LANES + point))
        });
        let mut members = vec![0.0; domain.labels()];
        self.occupied()
            .for_each(|slot| members[labels[slot]] += 1.0);
        self.halo.comm.sum(&mut members);
        if let Some(empty) = (1..=domain.bodies.len()).find(|&label| members[label] == 0.0) {
            let place = format!("body.{empty}.where");
            self.select_some(&domain.bodies[empty - 1], place.clone())?;
            return Err(Error::input(
                place,
                "later bodies take all the points that this selects",
                "remove it, or put it after them: where bodies overlap, the later one wins",
            ));
        }
        for (packet, lane) in self.bonds_between(domain, &labels) {
            self.bonds.remove(packet, lane);
        }
        let mut count = 0;
        let number = |&members: &f64| {
            count += u32::from(members > 0.0);
            count.saturating_sub(1)
        };
        let numbers: Vec<u32> = members.iter().map(number).collect();
        self.parts.of = labels.into_iter().map(|label| numbers[label]).collect();
        self.parts.count = count as usize;
        Ok(())
    }

    /// The packet and the lane of each bond that leaves its part.
    fn bonds_between(&self, domain: &Domain, labels: &[usize]) -> Vec<(usize, usize)> {
        let mut borders = vec![0.0; self.slots()];
        parallel::fill(&mut borders, POINTS_PER_TASK, |slot| {
            let mut packets = self.bonds.present(slot);
            f64::from(packets.any(|p| labels[self.bonds.far(p, slot % LANES)] != labels[slot]))
        });
        self.halo.exchange(&mut borders);
        let cells_along = self.cells_along();
        // As for `keep`, the quarter points decide. A bond that only clips a step of a slanted face
        // stays, since the patch test needs bonds that run along the surface.
        let passes_through_another = |ends: [usize; 2]| {
            let ([from, to], own) = (ends.map(|end| self.position(end)), labels[ends[0]]);
            let cells = cells_along(ends[0], ends[1]);
            (1..4).any(|quarter| {
                let along = 0.25 * quarter as f64;
                let position = [0, 1, 2].map(|a| from[a] + along * (to[a] - from[a]));
                let beside = &cells[quarter * cells.len() / 4 - 1..][..2];
                beside.iter().any(|&cell| {
                    let index = self.site(cell).index;
                    labels[cell] != own && domain.label(&Site { index, position }) != own
                })
            })
        };
        let leaves = |slot: usize, bond: &Bond| {
            labels[bond.far] != labels[slot]
                || borders[bond.far] > 0.0
                    && passes_through_another(self.in_order([slot, bond.far]))
        };
        let found = parallel::ranges(self.points.len(), POINTS_PER_TASK, |points| {
            let mut found = Vec::new();
            for slot in points
                .map(|n| LANES + n)
                .filter(|&slot| borders[slot] > 0.0)
            {
                let leaving = self.bonds.family(slot).filter(|bond| leaves(slot, bond));
                found.extend(leaving.map(|bond| (bond.packet, bond.lane)));
            }
            found
        });
        found.concat()
    }
}
