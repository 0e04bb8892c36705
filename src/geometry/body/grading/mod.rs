//! A lattice whose cells are wider wherever nothing needs fine ones.
//!
//! The cells are the leaves of a quadtree or an octree on the sites of the uniform lattice. Each has
//! one point, whose horizon grows with it.

mod hierarchy;
mod survey;

pub(crate) use hierarchy::{Cell, Hierarchy};
pub(crate) use survey::Features;

use super::irregular::Cells;
use super::surface::sides;
use super::{Body, Domain};
use crate::geometry::{DEFAULT_HORIZON, Region, Site};
use std::{ops::Range, sync::Arc};

/// The cells of a level lie at least this many deep around finer ones, in 1D, 2D and 3D. Each level errs
/// as the square of its horizon over its distance from a crack or a load.
const LAYERS: [usize; 3] = [4, 4, 2];
/// With more points than this fraction of the uniform lattice's, that is the faster one.
const MOST_POINTS: f64 = 0.6;

/// How the force on a coarse cell is found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoarseStencil {
    /// From its bonds, as that on a fine one is.
    #[default]
    Bonds,
    /// From a quadratic fitted to a few members of its family (Ongaro and others, 2023), wherever that is
    /// whole. This saves time under a wide horizon. It is unsymmetric, and so for explicit methods.
    LeastSquares,
}

/// What all gradings of one lattice share.
struct Sites {
    hierarchy: Hierarchy,
    cells: Cells,
    /// The position of each site's point, if those are irregular.
    scattered: Vec<[f64; 3]>,
    /// The horizon of fine cells, in spacings.
    ratio: f64,
}

/// Which cells of a lattice are split into finer ones.
#[derive(Clone)]
pub(crate) struct Grading {
    sites: Arc<Sites>,
    /// For each cell of each level but the lowest.
    is_split: Vec<Vec<bool>>,
}

impl Grading {
    pub(crate) fn hierarchy(&self) -> &Hierarchy {
        &self.sites.hierarchy
    }

    pub(super) fn cells(&self) -> &Cells {
        &self.sites.cells
    }

    /// The horizon of fine cells, in whole spacings.
    pub(crate) fn reach(&self) -> usize {
        self.sites.ratio as usize
    }

    fn is_split(&self, level: usize, place: [usize; 3]) -> bool {
        self.is_split[level - 1][self.hierarchy().number(level, place)]
    }

    /// Splits the cells of `level` within `margin` spacings of `cell`.
    fn split(&mut self, level: usize, cell: Cell, margin: usize) {
        let (hierarchy, is_split) = (&self.sites.hierarchy, &mut self.is_split[level - 1]);
        (hierarchy.places_around(level, cell, margin))
            .for_each(|place| is_split[hierarchy.number(level, place)] = true);
    }

    /// Whether all is fine within `margin` spacings of `cell`.
    pub(crate) fn is_fine_around(&self, cell: Cell, margin: usize) -> bool {
        (self.hierarchy().places_near(cell, margin)).all(|place| self.is_split(1, place))
    }

    /// The same grading, but fine within the given margin of each of `cells`.
    pub(crate) fn refined(&self, cells: impl IntoIterator<Item = (Cell, usize)>) -> Self {
        let mut refined = self.clone();
        for (cell, margin) in cells {
            for place in self.hierarchy().places_near(cell, margin) {
                refined.is_split[0][self.hierarchy().number(1, place)] = true;
            }
        }
        refined.balance();
        refined
    }

    /// The refinement of it that has the cells with these `indices`. Any beyond its levels are left out.
    pub(crate) fn with_cells(&self, indices: &[usize]) -> Self {
        let (mut refined, hierarchy) = (self.clone(), self.hierarchy());
        for &index in indices.iter().filter(|&&index| hierarchy.has(index)) {
            let cell = hierarchy.cell(index);
            (cell.level + 1..=hierarchy.top()).for_each(|level| refined.split(level, cell, 0));
        }
        refined
    }

    /// Splits cells until those of each level lie [`LAYERS`] deep.
    fn balance(&mut self) {
        let sites = Arc::clone(&self.sites);
        for level in 1..sites.hierarchy.top() {
            for place in sites.hierarchy.places(level) {
                if self.is_split(level, place) {
                    self.split(
                        level + 1,
                        sites.hierarchy.cell_at(level, place),
                        LAYERS[sites.hierarchy.lattice.dimension - 1] << level,
                    );
                }
            }
        }
    }

    /// The index of each cell that is kept and not split, in ascending order.
    pub(super) fn indices(&self) -> Vec<usize> {
        let (hierarchy, mut indices) = (self.hierarchy(), Vec::new());
        for level in 0..=hierarchy.top() {
            for place in hierarchy.places(level) {
                let cell = hierarchy.cell_at(level, place);
                let exists = level == hierarchy.top()
                    || self.is_split(level + 1, hierarchy.place_of(level + 1, cell.low));
                let is_leaf = || match level {
                    0 => self.cells().is_kept(hierarchy.index(cell)),
                    _ => !self.is_split(level, place),
                };
                if exists && is_leaf() {
                    indices.push(hierarchy.index(cell));
                }
            }
        }
        indices
    }

    /// The number of its points, unless that is too near the uniform lattice's to repay the coarse cells.
    pub(crate) fn points_if_few(&self) -> Option<usize> {
        let points = self.indices().len();
        (points as f64 <= MOST_POINTS * self.cells().kept() as f64).then_some(points)
    }

    /// The point of the cell with `index`.
    pub(super) fn site(&self, index: usize) -> Site {
        let (hierarchy, cell) = (self.hierarchy(), self.hierarchy().cell(index));
        let moved = self.sites.scattered.get(hierarchy.lattice.index(cell.low));
        let position = match moved {
            Some(&position) if cell.widths() == [1; 3] => position,
            _ => hierarchy.centre(cell),
        };
        Site { index, position }
    }

    /// Its sites, and its horizon in spacings if it is coarse. A wide horizon grows only once it is
    /// down to the usual number of cells.
    pub(super) fn measures(&self, index: usize) -> (usize, Option<f64>) {
        let (cell, ratio) = (self.hierarchy().cell(index), self.sites.ratio);
        let grown = ratio.min(DEFAULT_HORIZON) * f64::from(1 << cell.level);
        (
            cell.widths().iter().product(),
            (cell.level > 0).then(|| grown.max(ratio)),
        )
    }

    /// The axis and the sign of each exposed face of that cell. A coarse one has them on the box alone.
    pub(super) fn exposed_sides(&self, index: usize) -> Vec<(usize, isize)> {
        let (lattice, cell) = (&self.hierarchy().lattice, self.hierarchy().cell(index));
        let is_on_box = |&(axis, side): &(usize, isize)| match side {
            1 => cell.high[axis] == lattice.cells[axis],
            _ => cell.low[axis] == 0,
        };
        match cell.level {
            0 => self.cells().exposed_sides(index).collect(),
            _ => sides(lattice.dimension).filter(is_on_box).collect(),
        }
    }

    /// The centre of that cell, and its edges.
    pub(crate) fn extents(&self, index: usize) -> [[f64; 3]; 2] {
        let (hierarchy, cell) = (self.hierarchy(), self.hierarchy().cell(index));
        let edges = cell.widths().map(|n| n as f64 * hierarchy.lattice.spacing);
        [hierarchy.centre(cell), edges]
    }
}

impl std::fmt::Debug for Grading {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (f.debug_struct("Grading")
            .field("levels", &self.is_split.len()))
        .finish_non_exhaustive()
    }
}

impl Domain {
    /// Lets the cells of a lattice be up to `widest` spacings wide, in powers of two, where nothing
    /// needs finer ones. The default is 1.
    ///
    /// A [`Run`](crate::analysis::Run) splits them before any of their bonds would soften, so its
    /// points change from step to step. In a loop of your own they stay, and their bonds never soften.
    ///
    /// ```
    /// use peristat::geometry::Domain;
    /// use peristat::solid::{Material, Problem};
    ///
    /// let plate = Domain::lattice([0.0, 0.0], [128.0, 64.0], 1.0).coarsen(4);
    /// let solid = Problem::new(plate).material(Material::bond_based(1e3)).build()?;
    /// assert_eq!(solid.points().len(), 32 * 16);
    /// # Ok::<(), peristat::Error>(())
    /// ```
    pub fn coarsen(self, widest: usize) -> Self {
        Self {
            coarsen: widest,
            ..self
        }
    }

    /// How the force on a coarse cell is found.
    pub fn coarse_stencil(self, coarse_stencil: CoarseStencil) -> Self {
        Self {
            coarse_stencil,
            ..self
        }
    }

    /// The same with the cells of `grading`.
    pub(crate) fn with_grading(&self, grading: Grading) -> Self {
        Self {
            grading: Some(grading),
            ..self.clone()
        }
    }
}

impl Body {
    /// The slots of the points of coarse cells. They come after all fine ones.
    pub(crate) fn coarse(&self) -> Range<usize> {
        let (all, grading) = (self.occupied(), self.grading.as_ref());
        let first_index = grading.map_or(usize::MAX, |grading| grading.hierarchy().sites());
        all.start + self.indices().partition_point(|&index| index < first_index)..all.end
    }

    /// The centre and the edges of each point's cell, if any is coarse.
    pub(crate) fn graded_cells(&self) -> Option<Vec<[[f64; 3]; 2]>> {
        let (grading, slots) = (self.grading.as_ref()?, self.occupied());
        Some(
            slots
                .map(|slot| grading.extents(self.site(slot).index))
                .collect(),
        )
    }

    /// Whether the point in `slot` is that of a coarse cell amid others like it, to the edge of its horizon.
    pub(crate) fn is_in_coarse_bulk(&self, slot: usize) -> bool {
        let (x, horizon) = (self.position(slot), self.horizons[slot]);
        let is_inside =
            |a: usize| (x[a] - self.bounds[0][a]).min(self.bounds[1][a] - x[a]) > horizon;
        let is_alike = |far: usize| self.volumes[far] == self.volumes[slot];
        self.coarse().contains(&slot)
            && (0..self.dimension()).all(is_inside)
            && self.bonds.family(slot).all(|bond| is_alike(bond.far))
    }

    /// As [`Self::select`], with every coarse cell that has any site in `region`.
    pub(crate) fn select_touching(&self, region: &Region) -> Vec<usize> {
        let mut slots = self.select(region);
        let Some(hierarchy) = self.grading.as_ref().map(Grading::hierarchy) else {
            return slots;
        };
        let (lattice, coarse) = (&hierarchy.lattice, self.coarse());
        slots.retain(|slot| !coarse.contains(slot));
        let touches = |&slot: &usize| {
            let mut sites = hierarchy.cell(self.site(slot).index).sites();
            sites.any(|site| region.contains(&lattice.site_of(lattice.index(site))))
        };
        slots.extend(coarse.filter(touches));
        slots
    }
}
