//! Where cracks have opened on a graded lattice, and where they are likely to go.
//!
//! Splitting cells means building the solid anew. So every straight piece that ends at the front of a
//! crack is taken to grow in proportion to its length, and the number of rebuilds goes with the logarithm of that length.

use crate::geometry::bonds::Bond;
use crate::geometry::{Body, Cell, Grading, indices};
use crate::solid::Solid;
use rustc_hash::{FxHashMap, FxHashSet};

/// A crack has opened between two adjacent points once their bond has this multiple of the onset.
const OPEN_RATIO: f64 = 3.0;
/// Its front is where no bond has more than this multiple.
const FRONT_RATIO: f64 = 20.0;
/// A crack may stray from its line by one site in this many.
const STRAIGHTNESS: isize = 8;
/// Points are adjacent within this many spacings.
const ADJACENT: f64 = 1.5;
/// The directions that are tried lead to the surface of a cube of this many sites about a point, in 1D,
/// 2D and 3D.
const DIRECTIONS: [isize; 3] = [1, 8, 3];
/// A straight piece may lack this many sites in a row, as one that is slanted does.
const LONGEST_GAP: usize = 1;
/// With an initial crack that it continues, a piece counts as at most this many times as long.
const MOST_LENGTHENING: isize = 5;
/// At most about so many sites are extrapolated from. Their margins close the gaps.
const MOST_SOURCES: usize = 4000;

pub(super) struct CrackPath<'a> {
    body: &'a Body,
    grading: &'a Grading,
    /// The sites on both faces of the cracks that have grown.
    sites: Vec<[usize; 3]>,
    front: Vec<[usize; 3]>,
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
                solid.effective_stretch(displacement, slot, &bond)
                    > OPEN_RATIO * solid.history.onset(slot)
            };
            ratios[slot] > OPEN_RATIO
                && body
                    .bonds
                    .family(slot)
                    .filter(|bond| is_short(body, bond))
                    .any(is_open)
        };
        let (mut sites, mut front) = (Vec::new(), Vec::new());
        for slot in fine(body).filter(is_on_face) {
            sites.push(site(body, grading, slot));
            front.extend(sites.last().filter(|_| ratios[slot] < FRONT_RATIO));
        }
        Self {
            body,
            grading,
            sites,
            front,
        }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = Cell> {
        self.sites.iter().copied().map(Cell::of_site)
    }

    /// The mirror images, about each site of its front, of the straight pieces of crack that end there.
    /// Those may run on along an initial crack. Each image is cut to a `fraction` of its length, and
    /// each of its cells comes with how far the crack may have strayed by then.
    pub(super) fn ahead(&self, fraction: f64) -> Vec<(Cell, usize)> {
        let (body, lattice) = (self.body, &self.grading.hierarchy().lattice);
        let is_cut = |&slot: &usize| {
            (body.bonds.cut_from(slot)).any(|packet| is_short(body, &body.bonds.bond(slot, packet)))
        };
        let cut = fine(body)
            .filter(is_cut)
            .map(|slot| site(body, self.grading, slot));
        let grown: FxHashSet<[usize; 3]> = self.sites.iter().copied().collect();
        let cracked = cut.chain(grown.iter().copied()).collect();
        let radius = DIRECTIONS[lattice.dimension - 1];
        let corner = [0, 1, 2].map(|a| if a < lattice.dimension { radius } else { 0 });
        let directions =
            indices(corner.map(|n| -n), corner).filter(|to| to.iter().any(|n| n.abs() == radius));
        let mut ahead = FxHashMap::default();
        for from in self
            .front
            .iter()
            .step_by(self.front.len() / MOST_SOURCES + 1)
        {
            for direction in directions.clone() {
                let at = |steps: isize| {
                    let along =
                        |a: usize| ((steps * direction[a]) as f64 / radius as f64).round() as isize;
                    [0, 1, 2].map(|a| from[a].wrapping_add_signed(along(a)))
                };
                let straight = |sites: &FxHashSet<[usize; 3]>| {
                    let mut length = 0;
                    while let Some(next) = (length + 1..)
                        .take(LONGEST_GAP + 1)
                        .find(|&steps| sites.contains(&at(-steps)))
                    {
                        length = next;
                    }
                    length
                };
                let length = straight(&cracked).min(MOST_LENGTHENING * straight(&grown));
                let is_in_box = |&steps: &isize| (0..3).all(|a| at(steps)[a] < lattice.cells[a]);
                let length = (fraction * length as f64) as isize;
                for steps in (radius.min(3)..=length).take_while(is_in_box) {
                    let stray = ahead.entry(at(steps)).or_insert(usize::MAX);
                    *stray = (*stray).min((1 + steps / STRAIGHTNESS) as usize);
                }
            }
        }
        let cells = ahead.into_iter();
        cells
            .map(|(site, stray)| (Cell::of_site(site), stray))
            .collect()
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
