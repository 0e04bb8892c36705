//! The points of a domain that one process holds: its own, and then the ghosts around them.

use super::bonds::LANES;
use super::domain::Shape;
use super::irregular::{Cells, FARTHEST};
use super::lattice::Window;
use super::partition::{Partition, Sample, contains};
use super::{Domain, Lattice, SurfaceCorrection};
use crate::geometry::{DEFAULT_HORIZON, Points, Site};
use crate::parallel::{Communicator, Halo};
use crate::{Error, Result, memory};

/// The default horizon is this much wider at the convex edges and corners of a 3D mesh. A point there
/// passes the patch test only if some of its bonds run nearly along the surface.
const WIDENING_AT_EDGES: f64 = 1.9;

pub(super) struct Subdomain {
    /// The owned points and then the ghosts, each in ascending order of index.
    pub sites: Vec<Site>,
    pub owned: usize,
    pub lattice: Option<(Lattice, Window)>,
    /// The cells that irregular points come from. There is then no `lattice`.
    pub cells: Option<Cells>,
    pub halo: Halo,
}

impl Subdomain {
    pub(super) fn of(domain: &Domain, comm: Communicator) -> Result<Self> {
        let (keep, reach) = (domain.keep.as_deref(), domain.ghost_reach());
        let mut samples = if comm.is_alone() {
            Vec::new()
        } else {
            domain.sample(comm.size, reach)
        };
        let partition = Partition::new(&mut samples, comm.size, reach);
        let bounds = partition.window(comm.rank);
        let (mut lattice, mut cells) = (None, None);
        let mut sites = match (domain.as_lattice(), domain.seed) {
            _ if let Some(grading) = &domain.grading => (grading
                .indices()
                .into_iter()
                .map(|index| grading.site(index)))
            .collect(),
            (Some(regular), None) => {
                let (_, window) = lattice.insert((regular, regular.window(bounds)));
                regular.sites(window, keep)
            }
            (Some(origin), Some(seed)) => {
                let cracks = domain.cutters(origin.spacing)?;
                (cells.insert(Cells::new(origin, domain))).scatter(seed, keep, &cracks)
            }
            (None, _) => domain.cloud_sites().collect(),
        };
        let is_ghost = |site: &Site| !partition.owns(comm.rank, site.position);
        if !comm.is_alone() {
            sites.retain(|site| contains(bounds, site.position));
            sites.sort_by_key(is_ghost);
        }
        let owned = sites.partition_point(|site| !is_ghost(site));
        if !comm.any(owned > 0) {
            return Err(Error::input(
                "domain.keep",
                "no point is kept",
                "make `keep` true where there is material",
            ));
        } else if comm.any(owned == 0) {
            let cause = format!(
                "the body has too few points to share among {} ranks",
                comm.size
            );
            return Err(Error::input("domain", cause, "start fewer ranks"));
        }
        let slots = (sites.len().div_ceil(LANES) + 2) * LANES;
        let halo = Halo::new(
            comm,
            slots,
            LANES + owned,
            partition.neighbours(comm.rank, &sites, LANES),
        );
        Ok(Self {
            sites,
            owned,
            lattice,
            cells,
            halo,
        })
    }
}

impl Domain {
    /// The volume, the size and the horizon of the point with `index`.
    pub(super) fn measures(&self, index: usize) -> [f64; 3] {
        let (volume, size) = match &self.shape {
            Shape::Lattice { spacing, .. } => {
                let volume = spacing.powi(self.dimension as i32) * self.section;
                let graded = self.grading.as_ref().map(|grading| grading.measures(index));
                if let Some((sites, Some(ratio))) = graded {
                    let volume = volume * sites as f64;
                    return [volume, self.size_of(volume), ratio * spacing];
                }
                (volume, *spacing)
            }
            Shape::Cloud { volumes, .. } => (volumes[index], self.size_of(volumes[index])),
        };
        let is_widened = self.surface_correction == SurfaceCorrection::Consistent
            && self.dimension == 3
            && self.mesh().is_some_and(|mesh| mesh.is_at_edge(index));
        let widths = DEFAULT_HORIZON * if is_widened { WIDENING_AT_EDGES } else { 1.0 };
        [volume, size, self.horizon.unwrap_or(widths * size)]
    }

    /// How far ghosts reach: as far as any bond, and to the points of adjacent cells of a lattice.
    fn ghost_reach(&self) -> f64 {
        let irregular = self.as_lattice().filter(|_| self.seed.is_some());
        let adjacent = irregular.map_or(0.0, |lattice| (1.0 + 2.0 * FARTHEST) * lattice.spacing);
        self.longest_horizon().max(adjacent)
    }

    fn longest_horizon(&self) -> f64 {
        let kinds = match &self.shape {
            Shape::Lattice { .. } => 1,
            Shape::Cloud { volumes, .. } => volumes.len(),
        };
        (0..kinds)
            .map(|index| self.measures(index)[2])
            .fold(0.0, f64::max)
    }

    /// The kept points, if this is a cloud.
    /// The points as regions see them, in the order of a body's, found without any bond.
    pub(crate) fn cell_centres(&self) -> Result<Points> {
        /// A site, a position, a volume and a search's entry for it.
        const BYTES_PER_POINT: f64 = 100.0;
        self.check()?;
        let estimate = self.size_estimate();
        if self.coarsen > 1 {
            let cause =
                "with coarse cells, the points depend on the loads and change as the run goes";
            return Err(Error::input(
                "domain.coarsen",
                cause,
                "remove it, or write conditions as expressions",
            ));
        } else if memory::shortage(estimate.search_bytes + BYTES_PER_POINT * estimate.points)
            .is_some()
        {
            let cause = format!("{:.1e} points do not fit in memory", estimate.points);
            return Err(Error::input(
                "domain.spacing",
                cause,
                "use a larger spacing",
            ));
        }
        let regular = Self {
            seed: None,
            ..self.clone()
        };
        let domain = &*regular.with_grains_cut()?;
        let sites = Subdomain::of(domain, Communicator::default())?.sites;
        Ok(Points {
            dimension: self.dimension,
            positions: sites.iter().map(|site| site.position).collect(),
            volumes: sites
                .iter()
                .map(|site| domain.measures(site.index)[0])
                .collect(),
        })
    }

    fn cloud_sites(&self) -> impl Iterator<Item = Site> {
        let flat =
            |x: &[f64; 3]| std::array::from_fn(|a| if a < self.dimension { x[a] } else { 0.0 });
        let sites = self.given_positions().iter().map(flat).enumerate();
        sites
            .map(|(index, position)| Site { index, position })
            .filter(|site| self.keep.as_ref().is_none_or(|keep| keep(site.position)))
    }

    fn sample(&self, ranks: usize, reach: f64) -> Vec<Sample> {
        let family = |site: Site| {
            let [_, size, horizon] = self.measures(site.index);
            (site.position, (horizon / size).powi(self.dimension as i32))
        };
        match self.as_lattice() {
            Some(lattice) => lattice.sample(ranks, reach, self.keep.as_deref()),
            None => self.cloud_sites().map(family).collect(),
        }
    }
}
