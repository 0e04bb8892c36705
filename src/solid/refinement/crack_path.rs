//! Where cracks have opened on a graded lattice, and where they are likely to go.
//!
//! Splitting cells means building the solid anew. So every straight piece of a crack is taken to grow
//! in proportion to its length, and the number of rebuilds goes with the logarithm of that length.

use crate::geometry::bonds::Bond;
use crate::geometry::{Body, Cell, Grading, indices};
use crate::solid::Solid;
use rustc_hash::FxHashSet;

/// A crack has opened between two adjacent points once their bond has this multiple of the onset.
const OPEN_RATIO: f64 = 3.0;
/// Points are adjacent within this many spacings.
const ADJACENT: f64 = 1.5;
/// The directions that are tried lead to the surface of a cube of this many sites about a point, in 1D,
/// 2D and 3D.
const DIRECTIONS: [isize; 3] = [1, 8, 3];
/// A straight piece may lack this many sites in a row, as one that is slanted does.
const LONGEST_GAP: usize = 1;
/// At most about so many sites are extrapolated from. Their margins close the gaps.
const MOST_SOURCES: usize = 4000;

pub(super) struct CrackPath<'a> {
    body: &'a Body,
    grading: &'a Grading,
    /// The sites on both faces of the cracks that have grown.
    sites: Vec<[usize; 3]>,
}

impl<'a> CrackPath<'a> {
    /// At `displacement`, which gives the slots these onset `ratios`.
    pub(super) fn new(
        solid: &'a Solid,
        grading: &'a Grading,
        displacement: &[f64],
        ratios: &[f64],
    ) -> Self {
        let body = &solid.body;
        let is_on_face = |&slot: &usize| {
            let is_open = |bond: Bond| {
                body.bonds.stretch(displacement, slot, &bond, solid.finite)
                    > OPEN_RATIO * solid.history.onset(slot)
            };
            ratios[slot] > OPEN_RATIO
                && body
                    .bonds
                    .family(slot)
                    .filter(|bond| is_short(body, bond))
                    .any(is_open)
        };
        let sites = fine(body)
            .filter(is_on_face)
            .map(|slot| site(body, grading, slot));
        Self {
            body,
            grading,
            sites: sites.collect(),
        }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = Cell> {
        self.sites.iter().copied().map(Cell::of_site)
    }

    /// The mirror images, about each of its sites, of the straight pieces of crack that end there.
    /// Those may run along an initial crack. Each image is cut to a `fraction` of its length.
    pub(super) fn ahead(&self, fraction: f64) -> Vec<[usize; 3]> {
        let (body, lattice) = (self.body, &self.grading.hierarchy().lattice);
        let is_cut = |&slot: &usize| {
            (body.bonds.cut_from(slot)).any(|packet| is_short(body, &body.bonds.bond(slot, packet)))
        };
        let cut = fine(body)
            .filter(is_cut)
            .map(|slot| site(body, self.grading, slot));
        let cracked: FxHashSet<[usize; 3]> = cut.chain(self.sites.iter().copied()).collect();
        let radius = DIRECTIONS[lattice.dimension - 1];
        let corner = [0, 1, 2].map(|a| if a < lattice.dimension { radius } else { 0 });
        let directions =
            indices(corner.map(|n| -n), corner).filter(|to| to.iter().any(|n| n.abs() == radius));
        let mut ahead = FxHashSet::default();
        for from in self
            .sites
            .iter()
            .step_by(self.sites.len() / MOST_SOURCES + 1)
        {
            for direction in directions.clone() {
                let at = |steps: isize| {
                    let along =
                        |a: usize| ((steps * direction[a]) as f64 / radius as f64).round() as isize;
                    [0, 1, 2].map(|a| from[a].wrapping_add_signed(along(a)))
                };
                let mut length = 0;
                while let Some(next) = (length + 1..)
                    .take(LONGEST_GAP + 1)
                    .find(|&steps| cracked.contains(&at(-steps)))
                {
                    length = next;
                }
                let is_in_box = |site: &[usize; 3]| (0..3).all(|a| site[a] < lattice.cells[a]);
                let length = (fraction * length as f64) as isize;
                ahead.extend((radius.min(3)..=length).map(at).take_while(is_in_box));
            }
        }
        ahead.into_iter().collect()
    }
}

fn fine(body: &Body) -> std::ops::Range<usize> {
    body.occupied().start..body.coarse().start
}

fn site(body: &Body, grading: &Grading, slot: usize) -> [usize; 3] {
    grading.hierarchy().lattice.cell(body.site(slot).index)
}

fn is_short(body: &Body, bond: &Bond) -> bool {
    bond.length < ADJACENT * body.sizes[0]
}
