//! A solid's domain, made into points and bonds.

mod along;
mod bed;
pub(crate) mod bonds;
mod cloud;
mod cutting;
mod domain;
mod gaps;
mod grading;
mod irregular;
mod lattice;
mod nodes;
mod partition;
mod parts;
mod size_estimate;
mod stepped_area;
mod subdomain;
mod surface;
#[cfg(test)]
mod tests;
mod walls;

pub(crate) use cutting::PartlyCut;
pub use domain::{Domain, Plane, SurfaceCorrection, VolumeCorrection};
pub use grading::CoarseStencil;
pub(crate) use grading::{Cell, Features, Grading};
pub(crate) use lattice::{Lattice, family_offsets};
pub(crate) use size_estimate::{SizeEstimate, unit_ball};
pub(crate) use surface::Face;

use crate::geometry::{Points, Region, Site, describe};
use crate::parallel::{self, Communicator, Halo};
use crate::{Diagnostic, Error, Result, WarningKind};
use bonds::{Bonds, LANES};
use domain::Shape;
use std::ops::Range;
use subdomain::Subdomain;

/// A box within this many spacings of a whole number of cells is taken to be one, and not warned
/// of.
const WHOLE_CELLS_TOLERANCE: f64 = 1e-6;

/// The discrete body. Fields on it are indexed by slot: see [`Bonds`].
#[derive(Debug)]
pub(crate) struct Body {
    /// The points that this process owns.
    pub points: Points,
    /// The [`Site::index`] of each owned point and then of each ghost, both in ascending order. A
    /// ghost is a copy of a nearby point that another process owns.
    indices: Vec<usize>,
    /// The lattice that the points are on. Irregular points are on none.
    pub lattice: Option<Lattice>,
    /// The lattice whose cells the points stand for, be they on its sites or moved off them.
    origin: Option<Lattice>,
    /// Its cells, if some are wider than those of that lattice.
    pub grading: Option<Grading>,
    pub bonds: Bonds,
    /// The slots of the reference nodes of rigid parts.
    nodes: Range<usize>,
    partly_cut: Vec<PartlyCut>,
    /// The bonds that [`Self::spare`] has strengthened, with what they kept before.
    spared: Vec<PartlyCut>,
    /// As they were drawn.
    pub cracks: Vec<crate::geometry::Crack>,
    parts: parts::Parts,
    /// The exposed faces of the owned points, where neither a lattice's bonds nor cubes give them.
    faces: Option<Vec<Face>>,
    /// Zero in empty slots.
    pub volumes: Vec<f64>,
    /// The edge of a cube of the point's volume.
    pub sizes: Vec<f64>,
    pub horizons: Vec<f64>,
    /// The thickness in 2D, the area in 1D, and one in 3D.
    pub section: f64,
    /// The corners of the box around all processes' points.
    bounds: [[f64; 3]; 2],
    pub plane: Plane,
    pub surface_correction: SurfaceCorrection,
    pub volume_correction: VolumeCorrection,
    pub halo: Halo,
    /// The instructions that kernels use.
    pub arch: pulp::Arch,
}

impl Body {
    /// Builds a checked `domain`.
    pub(crate) fn new(domain: &Domain, warnings: &mut Vec<Diagnostic>) -> Result<Self> {
        let domain = &*domain.with_grains_cut()?;
        let (dimension, keep, comm) = (
            domain.dimension,
            domain.keep.as_deref(),
            Communicator::current(),
        );
        warnings.extend(uneven_sides(domain));
        let Subdomain {
            sites,
            owned,
            lattice,
            cells,
            halo,
        } = Subdomain::of(domain, comm)?;
        let indices: Vec<usize> = sites.iter().map(|site| site.index).collect();
        let on_slots = |empty: f64, value: &dyn Fn(usize) -> f64| {
            let mut field = vec![empty; (indices.len().div_ceil(LANES) + 2) * LANES];
            (0..indices.len()).for_each(|n| field[LANES + n] = value(n));
            field
        };
        // Empty slots get the size and horizon of the body's first point, so that slot zero gives
        // every process the same typical values. On a graded lattice they are those of a fine cell.
        let first = match domain.grading {
            Some(_) => 0,
            None => comm.min(indices[0] as f64) as usize,
        };
        let [volumes, sizes, horizons] = [0, 1, 2].map(|k| {
            let empty = if k == 0 {
                0.0
            } else {
                domain.measures(first)[k]
            };
            on_slots(empty, &|n| domain.measures(indices[n])[k])
        });
        let mut points = Points {
            dimension,
            positions: sites.into_iter().map(|site| site.position).collect(),
            volumes: volumes[LANES..][..indices.len()].to_vec(),
        };
        let (stencil, packets) = match &lattice {
            Some((lattice, window)) => lattice.bond(window, &indices, owned, horizons[0], keep),
            None => {
                let grading = domain.grading.as_ref().filter(|_| domain.seed.is_none());
                let regular = grading.map(|grading| cloud::Regular {
                    half_spacing: 0.5 * sizes[0],
                    fine: indices.partition_point(|&index| index < grading.hierarchy().sites()),
                });
                let horizons = &horizons[LANES..][..indices.len()];
                comm.agree(cloud::bond(&points, owned, horizons, keep, regular))?
            }
        };
        let bounds = comm.bounds(points.bounds());
        let positions =
            (0..dimension).flat_map(|a| on_slots(bounds[0][a], &|n| points.positions[n][a]));
        let bonds = Bonds::new(dimension, positions.collect(), stencil, packets);
        points.positions.truncate(owned);
        points.volumes.truncate(owned);
        let mut body = Self {
            points,
            indices,
            lattice: lattice.map(|(lattice, _)| lattice),
            origin: domain.as_lattice(),
            grading: domain.grading.clone(),
            bonds,
            nodes: 0..0,
            partly_cut: Vec::new(),
            spared: Vec::new(),
            cracks: domain.cracks.clone(),
            parts: parts::Parts::default(),
            faces: None,
            volumes,
            sizes,
            horizons,
            section: domain.section,
            bounds,
            plane: domain.plane,
            surface_correction: domain.surface_correction,
            volume_correction: domain.volume_correction,
            halo,
            arch: pulp::Arch::new(),
        };
        if !comm.any(!body.bonds.masks().is_empty()) {
            return Err(Error::input(
                "domain.horizon",
                format!(
                    "no two points lie within the horizon {:.4e} of each other",
                    body.horizons[0]
                ),
                format!(
                    "use a horizon of about three times their size, {:.4e}, and more than one point",
                    body.sizes[0]
                ),
            ));
        }
        body.divide(domain)?;
        body.faces = body.given_faces(domain, cells.as_ref());
        body.parts.inner_faces = body.faces_between_parts(domain);
        let of_grading = domain.grading.as_ref().filter(|_| domain.seed.is_some());
        let cells = cells.as_ref().or(of_grading.map(Grading::cells));
        let across_seams = body.open_gaps(domain, cells, warnings);
        body.cut(domain, across_seams, warnings)?;
        Ok(body)
    }

    pub(crate) fn dimension(&self) -> usize {
        self.points.dimension
    }

    /// The length of a scalar field.
    pub(crate) fn slots(&self) -> usize {
        self.bonds.slots()
    }

    /// The slots that hold points, in the order of [`Self::points`].
    pub(crate) fn occupied(&self) -> Range<usize> {
        LANES..LANES + self.points.len()
    }

    /// The slots that hold points or ghosts.
    pub(crate) fn known(&self) -> Range<usize> {
        LANES..LANES + self.indices.len()
    }

    /// The [`Site::index`] of each of [`Self::points`].
    pub(crate) fn indices(&self) -> &[usize] {
        &self.indices[..self.points.len()]
    }

    #[inline]
    pub(crate) fn position(&self, slot: usize) -> [f64; 3] {
        self.bonds.vector(self.bonds.positions(), slot)
    }

    pub(crate) fn site(&self, slot: usize) -> Site {
        Site {
            index: match self.indices.get(slot - LANES) {
                Some(&index) => index,
                None => nodes::FIRST_INDEX + slot - self.nodes.start,
            },
            position: self.position(slot),
        }
    }

    /// As [`Self::site`], but at the centre of the point's cell, where regions see it. Only
    /// irregular points are anywhere else. For a coarse cell, its first site stands in.
    pub(crate) fn cell_site(&self, slot: usize) -> Site {
        match (&self.lattice, &self.origin) {
            (None, Some(origin)) => {
                origin.site_of(self.indices[slot - LANES] % origin.cells.iter().product::<usize>())
            }
            _ => self.site(slot),
        }
    }

    /// The ends of a bond in ascending order of index, which is the same on every process.
    fn in_order(&self, [a, b]: [usize; 2]) -> [usize; 2] {
        match self.indices[a - LANES] < self.indices[b - LANES] {
            true => [a, b],
            false => [b, a],
        }
    }

    /// The slot of the point whose [`Site::index`] is `index`, if this process knows it.
    pub(crate) fn slot_of(&self, index: usize) -> Option<usize> {
        if let Some(node) = index.checked_sub(nodes::FIRST_INDEX) {
            return self.nodes().nth(node);
        }
        let (own, ghosts) = self.indices.split_at(self.points.len());
        let ghost = || ghosts.binary_search(&index).map(|n| own.len() + n);
        own.binary_search(&index)
            .or_else(|_| ghost())
            .ok()
            .map(|point| point + LANES)
    }

    /// As [`Self::slot_of`], but `None` for a ghost.
    pub(crate) fn own_slot_of(&self, index: usize) -> Option<usize> {
        self.slot_of(index).filter(|&slot| self.halo.owns(slot))
    }

    /// Whether the points stand for the cells of a lattice.
    pub(crate) fn has_cubic_cells(&self) -> bool {
        self.origin.is_some()
    }

    /// The centre of the box around the body.
    pub(crate) fn centre(&self) -> [f64; 3] {
        [0, 1, 2].map(|a| 0.5 * (self.bounds[0][a] + self.bounds[1][a]))
    }

    /// A point's position from [`Self::centre`]. A lattice counts it in cells, so that it has the same
    /// digits wherever the body lies.
    pub(crate) fn offset_from_centre(&self, slot: usize) -> [f64; 3] {
        let (x, centre) = (self.position(slot), self.centre());
        let offset = [0, 1, 2].map(|a| x[a] - centre[a]);
        self.lattice.map_or(offset, |lattice| {
            let half = 0.5 * lattice.spacing;
            offset.map(|offset| (offset / half).round() * half)
        })
    }

    /// The diagonal of the box around the body.
    pub(crate) fn extent(&self) -> f64 {
        let [low, high] = self.bounds;
        (0..3)
            .map(|a| (high[a] - low[a] + self.sizes[0]).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// The sum of a scalar field over the whole body.
    pub(crate) fn sum(&self, field: &[f64]) -> f64 {
        self.halo.total([field], |[value]| value)
    }

    /// Adds up `term` over some slots, or over unknowns in them, of the whole body.
    pub(crate) fn sum_over(&self, places: &[usize], term: impl Fn(usize) -> f64) -> f64 {
        let own = places.iter().filter(|&&place| self.halo.owns(place));
        self.halo
            .sum([own.fold(0.0, |sum, &place| sum + term(place))])[0]
    }

    /// The slots of the points and the ghosts in `region`.
    pub(crate) fn select(&self, region: &Region) -> Vec<usize> {
        let inside = |points: Range<usize>| {
            points
                .map(|point| point + LANES)
                .filter(|&slot| region.contains(&self.cell_site(slot)))
                .collect::<Vec<_>>()
        };
        parallel::ranges(self.indices.len(), 1 << 14, inside).concat()
    }

    /// As [`Self::select`], but an empty selection is an error at `place`.
    pub(crate) fn select_some(&self, region: &Region, place: String) -> Result<Vec<usize>> {
        self.some(self.select(region), place)
    }

    /// The selected `slots`, unless no process has any.
    pub(crate) fn some(&self, slots: Vec<usize>, place: String) -> Result<Vec<usize>> {
        if self.halo.comm.any(!slots.is_empty()) {
            return Ok(slots);
        }
        let [low, high] = self.bounds.map(|x| describe(&x[..self.dimension()]));
        Err(Error::input(
            place,
            "this selects no point",
            format!("widen it: points lie at the centres of their cells, between {low} and {high}"),
        ))
    }
}

/// Warns of each side of a lattice's box that is not a whole number of spacings.
fn uneven_sides(domain: &Domain) -> Vec<Diagnostic> {
    let Shape::Lattice { low, high, spacing } = domain.shape else {
        return Vec::new();
    };
    let uneven = |a: usize| {
        let cells = (high[a] - low[a]) / spacing;
        let (axis, end) = (["x", "y", "z"][a], low[a] + cells.round() * spacing);
        ((cells - cells.round()).abs() > WHOLE_CELLS_TOLERANCE).then(|| WarningKind::UnevenSpacing.at(
            "domain.spacing",
            format!("the box is {cells:.3} spacings along {axis}, not a whole number, so the body ends at {axis} = {end:.6e}"),
            "choose a spacing that divides the box",
        ))
    };
    (0..domain.dimension).filter_map(uneven).collect()
}
