//! Finds where a lattice needs fine cells whatever its state, by a look at each of its sites.

use super::hierarchy::{Cell, Hierarchy};
use super::{Grading, Sites};
use crate::geometry::body::irregular::Cells;
use crate::geometry::body::{Domain, Lattice};
use crate::geometry::crack::Cutter;
use crate::geometry::{DEFAULT_HORIZON, HORIZON_SLACK, Site};
use crate::{Result, parallel};
use std::sync::Arc;

/// The logarithm of a graded constant varies by at most this much within a coarse cell.
const MOST_VARIATION: f32 = 0.1;
/// All is fine within this many horizons of a crack's tip, since bonds are calibrated that far.
const HORIZONS_AT_TIP: usize = 2;
/// It is so within this many spacings too, in 1D, 2D and 3D. Coarse cells in the singular field lower
/// the load at which a brittle crack starts.
const SPACINGS_AT_TIP: [usize; 3] = [6, 12, 9];
const SITES_PER_TASK: usize = 1 << 14;

/// The logarithms of some constants at a site.
type Logarithms<'a> = &'a (dyn Fn(&Site) -> [f32; 6] + Sync);

/// What a solid has on the lattice, beside its shape.
pub(crate) struct Features<'a> {
    /// Equal for the sites that are in the same regions, and `None` for one that must be fine.
    pub kind: &'a (dyn Fn(&Site) -> Option<u32> + Sync),
    /// Those of its graded constants, if it has any.
    pub logarithms: Option<Logarithms<'a>>,
}

impl Domain {
    /// The coarsest grading that [`Domain::coarsen`] allows, unless there is no room for a coarse cell.
    ///
    /// It is fine within a horizon of any surface inside the box, any crack, and the boundary of any
    /// region. So every coarse cell is whole, and lies wholly inside or outside each region.
    pub(crate) fn coarsest_grading(&self, features: &Features) -> Result<Option<Grading>> {
        let domain = &*self.with_grains_cut()?;
        let hierarchy = domain
            .as_lattice()
            .map(|lattice| Hierarchy::new(lattice, self.coarsen));
        let Some(hierarchy) = hierarchy.filter(|hierarchy| hierarchy.top() > 0) else {
            return Ok(None);
        };
        let lattice = hierarchy.lattice;
        let (cells, cutters) = (
            Cells::new(lattice, domain),
            domain.cutters(lattice.spacing)?,
        );
        let mut scattered = Vec::new();
        if let Some(seed) = domain.seed {
            scattered.resize(hierarchy.sites(), [0.0; 3]);
            for site in cells.scatter(seed, domain.keep.as_deref(), &cutters) {
                scattered[site.index] = site.position;
            }
        }
        let unsplit = |level| vec![false; hierarchy.counts(level).iter().product()];
        let ratio = domain
            .horizon
            .map_or(DEFAULT_HORIZON, |horizon| horizon / lattice.spacing);
        let mut grading = Grading {
            is_split: (1..=hierarchy.top()).map(unsplit).collect(),
            sites: Arc::new(Sites {
                hierarchy,
                cells,
                scattered,
                ratio: ratio * HORIZON_SLACK,
            }),
        };
        if let Some(logarithms) = features.logarithms {
            grading.split_where_varied(logarithms);
        }
        let tips = (domain.cracks.iter()).flat_map(|crack| along_edges(&lattice, crack.corners()));
        let tips = tips.map(|index| {
            (
                index,
                SPACINGS_AT_TIP[lattice.dimension - 1].max(HORIZONS_AT_TIP * grading.reach()),
            )
        });
        let fine = grading
            .at_features(features, &cutters)
            .into_iter()
            .chain(tips);
        let cells = fine.map(|(index, margin)| (Cell::of_site(lattice.cell(index)), margin));
        Ok(Some(grading.refined(cells)))
    }
}

impl Grading {
    /// The index of each site that must be fine, with its margin.
    fn at_features(&self, features: &Features, cutters: &[Cutter]) -> Vec<(usize, usize)> {
        let (lattice, cells) = (&self.hierarchy().lattice, self.cells());
        let mut kinds = vec![None; self.hierarchy().sites()];
        parallel::fill(&mut kinds, SITES_PER_TASK, |index| {
            cells
                .is_kept(index)
                .then(|| (features.kind)(&lattice.site_of(index)))?
        });
        let differs = |index: usize, (axis, side): (usize, isize)| {
            lattice.neighbour(index, axis, side).is_some_and(|other| {
                let [x, y] = [index, other].map(|index| lattice.site_of(index).position);
                kinds[index] != kinds[other]
                    || cutters.iter().any(|crack| crack.crossing(x, y).is_some())
            })
        };
        let is_inner = |index: usize, (axis, side)| lattice.neighbour(index, axis, side).is_some();
        let margin = |index: usize| {
            let is_feature = cells.is_kept(index)
                && (cells.exposed_sides(index).any(|side| is_inner(index, side))
                    || super::sides(lattice.dimension).any(|side| differs(index, side)));
            let margin = is_feature
                .then(|| self.reach())
                .or(kinds[index].is_none().then_some(0))?;
            Some((index, margin))
        };
        parallel::filter_map(kinds.len(), SITES_PER_TASK, margin)
    }

    /// Splits the cells within which a constant varies too much for one point to stand for them.
    fn split_where_varied(&mut self, logarithms: Logarithms) {
        let sites = Arc::clone(&self.sites);
        let (hierarchy, lattice) = (&sites.hierarchy, &sites.hierarchy.lattice);
        let mut values = vec![[0.0; 6]; hierarchy.sites()];
        parallel::fill(&mut values, SITES_PER_TASK, |index| {
            match sites.cells.is_kept(index) {
                true => logarithms(&lattice.site_of(index)),
                false => [f32::NAN; 6],
            }
        });
        for level in 1..=hierarchy.top() {
            for cell in hierarchy
                .places(level)
                .map(|place| hierarchy.cell_at(level, place))
            {
                let varies = |n: usize| {
                    let own = cell.sites().map(|site| values[lattice.index(site)][n]);
                    let range = own.fold([f32::NAN; 2], |[low, high], value| {
                        [low.min(value), high.max(value)]
                    });
                    range[1] - range[0] > MOST_VARIATION
                };
                if (0..4).any(varies) {
                    self.split(level, cell, 1 << level);
                }
            }
        }
    }
}

/// The indices of the sites at the ends of a crack in 2D, or along its edges in 3D, as far as they are in the box.
fn along_edges<'a>(
    lattice: &'a Lattice,
    corners: &'a [[f64; 3]],
) -> impl Iterator<Item = usize> + 'a {
    let longest = lattice.cells.iter().sum::<usize>() as f64;
    let along = move |n: usize| {
        let [from, to] = [n, (n + 1) % corners.len()].map(|n| nalgebra::Vector3::from(corners[n]));
        let length = f64::from(lattice.dimension == 3) * (to - from).norm() / lattice.spacing;
        // An edge may be drawn far beyond the box.
        let parts = length.min(64.0 * longest) as usize + 1;
        (0..parts).map(move |part| from + (to - from) * (part as f64 / parts as f64))
    };
    let points = (0..corners.len()).flat_map(along);
    points.filter_map(|x| lattice.index_at(x.into()))
}
