//! Keeps bonds from bridging the slots, holes and seams between the cells of a body.

use super::bonds::{Bond, LANES};
use super::cutting::Crossed;
use super::irregular::Cells;
use super::walls::{Obstacle, Wall, Walls, obstacle};
use super::{Body, Domain};
use crate::geometry::describe;
use crate::geometry::tessellation::{Contact, Tessellation};
use crate::{Diagnostic, WarningKind, parallel};

/// The cells of two points that are within this many of their sizes touch, or nearly do.
const ADJACENT: f64 = 1.25;
/// Points per parallel task.
const CHUNK: usize = 1024;

/// A bond of the point in `slot`, and what is in its way.
struct Blocked {
    slot: usize,
    far: usize,
    packet: usize,
    obstacle: Obstacle,
}

impl Body {
    /// Removes the bonds that pass through a gap, and returns those that cross a seam.
    pub(super) fn open_gaps(
        &mut self,
        domain: &Domain,
        cells: Option<&Cells>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Vec<Crossed> {
        let blocked = self.blocked(&Walls::new(walls(domain, cells), self.horizons[0]));
        if domain.bridges_gaps {
            warnings.extend(self.on_bridged_seams(domain, &blocked));
            return Vec::new();
        }
        warnings.extend(self.on_loose_parts(domain, &blocked));
        let mut crossed = Vec::new();
        for bond in blocked {
            let (packet, lane) = (bond.packet, bond.slot % LANES);
            match bond.obstacle {
                Obstacle::Gap => self.bonds.remove(packet, lane),
                Obstacle::Seam(crossing) => crossed.push(((packet, lane), crossing)),
            }
        }
        crossed
    }

    fn blocked(&self, walls: &Walls) -> Vec<Blocked> {
        if walls.is_empty() {
            return Vec::new();
        }
        let reaches = self.longest_bonds();
        let mut facing = vec![Vec::new(); self.known().end];
        parallel::fill(&mut facing[LANES..], CHUNK, |point| {
            walls.facing(self.position(LANES + point), reaches[LANES + point])
        });
        if facing.iter().all(Vec::is_empty) {
            return Vec::new();
        }
        let blocked = |slot: usize, Bond { far, packet, .. }| {
            // Both ends make the very same test, on whichever processes they are.
            let ends = self.in_order([slot, far]);
            if facing[ends[0]].is_empty() {
                return None;
            }
            let positions = ends.map(|end| self.position(end));
            let obstacle = obstacle(&facing[ends[0]], positions, self.dimension())?;
            Some(Blocked {
                slot,
                far,
                packet,
                obstacle,
            })
        };
        let family = |slot| (self.bonds.family(slot)).filter_map(move |bond| blocked(slot, bond));
        let parts = parallel::ranges(self.points.len(), CHUNK, |points| {
            points
                .flat_map(|point| family(LANES + point))
                .collect::<Vec<_>>()
        });
        parts.into_iter().flatten().collect()
    }

    /// For each slot, a ghost's too, the length of the longest bond of this process that ends in it.
    fn longest_bonds(&self) -> Vec<f64> {
        let mut longest = vec![0.0f64; self.slots()];
        for slot in self.occupied() {
            for packet in self.bonds.uncut(slot) {
                let length = self.bonds.length(packet, slot % LANES);
                for end in [slot, self.bonds.far(packet, slot % LANES)] {
                    longest[end] = longest[end].max(length);
                }
            }
        }
        longest
    }

    fn on_bridged_seams(&self, domain: &Domain, blocked: &[Blocked]) -> Option<Diagnostic> {
        let place = self.place_of_first(domain, blocked.iter())?;
        Some(WarningKind::BridgedSeam.at(
            "domain.file",
            format!(
                "elements touch without sharing nodes near {place}, and bonds bridge that seam"
            ),
            "if it is a crack, use `format = 2`, which cuts them; otherwise merge the nodes",
        ))
    }

    /// Warns of parts that touch but are left with no bond between them.
    fn on_loose_parts(&self, domain: &Domain, blocked: &[Blocked]) -> Option<Diagnostic> {
        let mut parts = (domain.mesh().filter(|_| !blocked.is_empty())).map(Tessellation::parts);
        let loose = blocked.iter().filter(|bond| {
            let length = self.bonds.length(bond.packet, bond.slot % LANES);
            let size = 0.5 * (self.sizes[bond.slot] + self.sizes[bond.far]);
            let [near, far] = [bond.slot, bond.far].map(|slot| self.site(slot).index);
            (bond.obstacle != Obstacle::Gap || length < ADJACENT * size)
                && (parts.as_mut()).is_some_and(|parts| parts.find(near) != parts.find(far))
        });
        let place = self.place_of_first(domain, loose)?;
        Some(WarningKind::UnbondedParts.at(
            "domain.file",
            format!(
                "two parts of the mesh touch near {place} but share no face, so no bond joins them"
            ),
            "if they are meant to be bonded, merge their nodes in the mesher",
        ))
    }

    /// The position of the first point of a cloud that has one of `bonds`, on any process.
    fn place_of_first<'a>(
        &self,
        domain: &Domain,
        bonds: impl Iterator<Item = &'a Blocked>,
    ) -> Option<String> {
        let own = bonds.map(|bond| self.site(bond.slot).index as f64);
        let first = self.halo.comm.min(own.fold(f64::INFINITY, f64::min));
        let position = domain.given_positions().get(first as usize)?;
        Some(describe(&position[..self.dimension()]))
    }
}

/// The walls of irregular points' `cells`, or of a mesh. If gaps are bridged, only seams matter.
fn walls(domain: &Domain, cells: Option<&Cells>) -> Vec<Wall> {
    let mut walls = Vec::new();
    let mut add = |facets: Vec<_>, is_seam: bool| {
        if is_seam || !domain.bridges_gaps {
            walls.extend(facets.into_iter().map(|facet| Wall { facet, is_seam }));
        }
    };
    if let Some(cells) = cells {
        add(cells.inner_facets(), false);
    }
    if let Some(mesh) = domain.mesh() {
        for (face, contact) in mesh.boundary() {
            match contact {
                Contact::Free => add(mesh.facets(face), false),
                Contact::Seam(_) => add(mesh.facets(face), true),
                Contact::Tied(_) => {}
            }
        }
    }
    walls
}
