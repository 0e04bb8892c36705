//! Nested cells on a lattice: those of each level join up to two of the level below along each axis.

use crate::geometry::body::Lattice;
use crate::geometry::indices;

/// The fewest cells that any level has along an axis, in 1D, 2D and 3D. With fewer, the horizon is so
/// large a part of the body that bending comes out too stiff.
const LEAST_CELLS: [usize; 3] = [8, 8, 4];

/// A box of the lattice's sites, from `low` up to but excluding `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cell {
    /// Zero for a fine cell, which is a single site.
    pub level: usize,
    pub low: [usize; 3],
    pub high: [usize; 3],
}

impl Cell {
    pub(crate) fn of_site(site: [usize; 3]) -> Self {
        Self {
            level: 0,
            low: site,
            high: site.map(|n| n + 1),
        }
    }

    /// Its sites along each axis.
    pub(crate) fn widths(&self) -> [usize; 3] {
        [0, 1, 2].map(|a| self.high[a] - self.low[a])
    }

    pub(crate) fn sites(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        between(self.low, self.high.map(|n| n - 1))
    }
}

/// Every triple from `first` to `last` inclusive, with x running fastest.
pub(super) fn between(first: [usize; 3], last: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    let signed = |triple: [usize; 3]| triple.map(|n| n as isize);
    indices(signed(first), signed(last)).map(|triple| triple.map(|n| n as usize))
}

/// How one level divides one axis.
#[derive(Clone, Debug)]
struct Intervals {
    /// The first site of each, and then the number of sites.
    starts: Vec<usize>,
    /// The interval of each site.
    of_sites: Vec<usize>,
}

impl Intervals {
    fn new(starts: Vec<usize>) -> Self {
        let numbered = starts.windows(2).enumerate();
        let of_sites = numbered.flat_map(|(number, ends)| (ends[0]..ends[1]).map(move |_| number));
        Self {
            of_sites: of_sites.collect(),
            starts,
        }
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Joins them in pairs. Of an odd number, a widest one near the middle stays single, so that no
    /// sliver is left at the surface.
    fn joined(&self) -> Self {
        let count = self.len();
        let rank = |&n: &usize| {
            (
                self.starts[n + 1] - self.starts[n],
                count - (2 * n + 1).abs_diff(count),
            )
        };
        let single = match count % 2 {
            0 => count,
            _ => (0..count).step_by(2).max_by_key(rank).unwrap_or(0),
        };
        let kept = (0..=single)
            .step_by(2)
            .chain((single + 1..=count).step_by(2));
        Self::new(kept.map(|n| self.starts[n]).collect())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Hierarchy {
    pub lattice: Lattice,
    /// From the sites up.
    levels: Vec<[Intervals; 3]>,
}

impl Hierarchy {
    /// With as many levels as have cells of at most `widest` spacings, and enough of them.
    pub(super) fn new(lattice: Lattice, widest: usize) -> Self {
        let d = lattice.dimension;
        let mut levels = vec![lattice.cells.map(|n| Intervals::new((0..=n).collect()))];
        for _ in 0..widest.ilog2() {
            let next = levels[levels.len() - 1].each_ref().map(Intervals::joined);
            if next[..d].iter().any(|axis| axis.len() < LEAST_CELLS[d - 1]) {
                break;
            }
            levels.push(next);
        }
        Self { lattice, levels }
    }

    /// The highest level.
    pub(super) fn top(&self) -> usize {
        self.levels.len() - 1
    }

    /// The cells of `level` along each axis.
    pub(super) fn counts(&self, level: usize) -> [usize; 3] {
        self.levels[level].each_ref().map(Intervals::len)
    }

    /// The number among those of `level` of the cell at `place`, with x running fastest.
    pub(super) fn number(&self, level: usize, place: [usize; 3]) -> usize {
        let [nx, ny, _] = self.counts(level);
        place[0] + nx * (place[1] + ny * place[2])
    }

    /// The places of all cells of `level`, in that order.
    pub(super) fn places(&self, level: usize) -> impl Iterator<Item = [usize; 3]> + use<> {
        between([0; 3], self.counts(level).map(|n| n - 1))
    }

    /// The place of the cell of `level` that holds `site`.
    pub(super) fn place_of(&self, level: usize, site: [usize; 3]) -> [usize; 3] {
        [0, 1, 2].map(|a| self.levels[level][a].of_sites[site[a]])
    }

    /// The places of the cells of `level` that have a site within `margin` spacings of `cell`, along each axis.
    pub(super) fn places_around(
        &self,
        level: usize,
        cell: Cell,
        margin: usize,
    ) -> impl Iterator<Item = [usize; 3]> + use<> {
        let last = [0, 1, 2].map(|a| (cell.high[a] + margin).min(self.lattice.cells[a]) - 1);
        between(
            self.place_of(level, cell.low.map(|n| n.saturating_sub(margin))),
            self.place_of(level, last),
        )
    }

    /// Those of the first coarse level that have a site within a distance of `margin` spacings of one of `cell`.
    pub(super) fn places_near(
        &self,
        cell: Cell,
        margin: usize,
    ) -> impl Iterator<Item = [usize; 3]> {
        self.places_around(1, cell, margin).filter(move |&place| {
            let Cell { low, high, .. } = self.cell_at(1, place);
            let gap =
                |a: usize| (low[a].max(cell.low[a]) + 1).saturating_sub(high[a].min(cell.high[a]));
            (0..3).map(|a| gap(a).pow(2)).sum::<usize>() <= margin * (margin + 1)
        })
    }

    pub(super) fn cell_at(&self, level: usize, place: [usize; 3]) -> Cell {
        let [low, high] =
            [0, 1].map(|end| [0, 1, 2].map(|a| self.levels[level][a].starts[place[a] + end]));
        Cell { level, low, high }
    }

    /// The number of the lattice's sites, kept or not. No fine cell has so high an index.
    pub(crate) fn sites(&self) -> usize {
        self.lattice.cells.iter().product()
    }

    /// The `Site::index` of the point of `cell`. A fine one has that of the uniform lattice.
    pub(super) fn index(&self, cell: Cell) -> usize {
        cell.level * self.sites() + self.lattice.index(cell.low)
    }

    /// The inverse of [`Self::index`], for an `index` that some cell has.
    pub(crate) fn cell(&self, index: usize) -> Cell {
        let (level, first) = (
            index / self.sites(),
            self.lattice.cell(index % self.sites()),
        );
        self.cell_at(level, self.place_of(level, first))
    }

    /// Whether `index` lies within one of the levels.
    pub(super) fn has(&self, index: usize) -> bool {
        index / self.sites() <= self.top()
    }

    /// `index`, and those of the ever wider cells that hold its cell.
    pub(crate) fn enclosing(&self, index: usize) -> impl Iterator<Item = usize> {
        let cell = self.cell(index);
        let at = move |level| self.index(self.cell_at(level, self.place_of(level, cell.low)));
        (cell.level..=self.top()).map(at)
    }

    pub(super) fn centre(&self, cell: Cell) -> [f64; 3] {
        let middle = |a: usize| 0.5 * (cell.low[a] + cell.high[a] - 1) as f64;
        self.lattice.position([0, 1, 2].map(middle))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_sites_is_divided_without_slivers() {
        for sites in 64..200 {
            let lattice = Lattice::new(1, [0.0; 3], [sites as f64, 0.0, 0.0], 1.0);
            let hierarchy = Hierarchy::new(lattice, 12);
            assert_eq!(hierarchy.top(), 3);
            for level in 1..=3 {
                let cells = hierarchy
                    .places(level)
                    .map(|place| hierarchy.cell_at(level, place));
                let widths: Vec<usize> = cells.map(|cell| cell.widths()[0]).collect();
                assert_eq!(widths.iter().sum::<usize>(), sites);
                let allowed = 1 << (level - 1)..=1 << level;
                assert!(
                    widths.iter().all(|width| allowed.contains(width)),
                    "{widths:?}"
                );
            }
        }
    }
}
