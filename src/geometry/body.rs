//! A domain made into points and bonds.

use super::bonds::{Bonds, LANES, lanes_in};
use super::crack::Cutter;
use super::domain::{DEFAULT_HORIZON, Shape};
use super::{
    Domain, Lattice, Plane, Points, Region, Site, SurfaceCorrection, VolumeCorrection, cloud,
};
use crate::linear::{Team, parallel};
use crate::{Diagnostic, Error, Result};
use std::ops::Range;

/// The discrete body. Fields on it are indexed by slot: see [`Bonds`].
#[derive(Debug)]
pub(crate) struct Body {
    pub points: Points,
    /// The [`Site::index`] of each point, in ascending order.
    indices: Vec<usize>,
    pub lattice: Option<Lattice>,
    pub bonds: Bonds,
    /// Zero in empty slots.
    pub volumes: Vec<f64>,
    /// The edge of a cube of the point's volume.
    pub sizes: Vec<f64>,
    pub horizons: Vec<f64>,
    /// The thickness in 2D, the area in 1D, and one in 3D.
    pub section: f64,
    extent: f64,
    pub plane: Plane,
    pub surface_correction: SurfaceCorrection,
    pub volume_correction: VolumeCorrection,
    pub team: Team,
    /// The instructions that kernels use.
    pub arch: pulp::Arch,
}

impl Body {
    /// Builds a checked `domain`.
    pub(crate) fn new(domain: &Domain, warnings: &mut Vec<Diagnostic>) -> Result<Self> {
        let (dimension, keep) = (domain.dimension, domain.keep.as_deref());
        let lattice = domain.as_lattice();
        let (sites, volumes) = sites(domain, warnings);
        if sites.is_empty() {
            return Err(Error::input(
                "domain.keep",
                "no point is kept",
                "make `keep` true where there is material",
            ));
        }
        let indices: Vec<usize> = sites.iter().map(|site| site.index).collect();
        let points = Points {
            dimension,
            positions: sites.into_iter().map(|site| site.position).collect(),
            volumes,
        };
        let size = |volume: &f64| {
            lattice.map_or_else(|| domain.size_of(*volume), |lattice| lattice.spacing)
        };
        let sizes: Vec<f64> = points.volumes.iter().map(size).collect();
        let horizons: Vec<f64> = sizes
            .iter()
            .map(|size| domain.horizon.unwrap_or(DEFAULT_HORIZON * size))
            .collect();
        let (stencil, packets) = match lattice {
            Some(lattice) => lattice.bond(&indices, horizons[0], keep),
            None => (Vec::new(), cloud::bond(&points, &horizons, keep)?),
        };

        let on_slots = |values: &[f64], empty: f64| {
            let mut field = vec![empty; (values.len().div_ceil(LANES) + 2) * LANES];
            field[LANES..][..values.len()].copy_from_slice(values);
            field
        };
        let coordinate = |a: usize| {
            on_slots(
                &points.positions.iter().map(|x| x[a]).collect::<Vec<_>>(),
                points.positions[0][a],
            )
        };
        let [low, high] = points.bounds();
        let mut body = Self {
            bonds: Bonds::new(
                dimension,
                (0..dimension).flat_map(coordinate).collect(),
                stencil,
                packets,
            ),
            volumes: on_slots(&points.volumes, 0.0),
            sizes: on_slots(&sizes, sizes[0]),
            horizons: on_slots(&horizons, horizons[0]),
            extent: (0..3)
                .map(|a| (high[a] - low[a] + sizes[0]).powi(2))
                .sum::<f64>()
                .sqrt(),
            points,
            indices,
            lattice,
            section: domain.section,
            plane: domain.plane,
            surface_correction: domain.surface_correction,
            volume_correction: domain.volume_correction,
            team: Team::default(),
            arch: pulp::Arch::new(),
        };
        if body.bonds.masks.is_empty() {
            return Err(Error::input(
                "domain.horizon",
                format!(
                    "no two points lie within the horizon {:.4e} of each other",
                    horizons[0]
                ),
                format!(
                    "use a horizon of about three times their size, {:.4e}, and more than one point",
                    sizes[0]
                ),
            ));
        }
        body.cut(domain, warnings)?;
        Ok(body)
    }

    fn cut(&mut self, domain: &Domain, warnings: &mut Vec<Diagnostic>) -> Result<()> {
        let size = self.sizes.iter().copied().fold(f64::INFINITY, f64::min);
        let reach = self.horizons.iter().copied().fold(0.0, f64::max);
        for (number, crack) in (1..).zip(&domain.cracks) {
            let place = format!("crack.{number}");
            let cutter = Cutter::new(crack, place.clone(), self.dimension(), size)?;
            let mut cut = false;
            for block in 0..self.bonds.blocks() {
                let near = (0..LANES)
                    .filter(|lane| cutter.is_near(self.position(block * LANES + lane), reach));
                let near = near.fold(0u8, |bits, lane| bits | 1 << lane);
                for packet in self.bonds.packets(block).take_while(|_| near != 0) {
                    for lane in lanes_in(near & self.bonds.masks[packet].present) {
                        if cutter.cuts(
                            self.position(block * LANES + lane),
                            self.position(self.bonds.far(packet, lane)),
                        ) {
                            self.bonds.masks[packet].uncut &= !(1 << lane);
                            cut = true;
                        }
                    }
                }
            }
            if self.team.max(f64::from(cut)) == 0.0 {
                warnings.push(Diagnostic::new(
                    place,
                    "this crack cuts no bond",
                    "move it into the body, or check its units",
                ));
            }
        }
        Ok(())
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

    #[inline]
    pub(crate) fn position(&self, slot: usize) -> [f64; 3] {
        self.bonds.vector(&self.bonds.positions, slot)
    }

    pub(crate) fn site(&self, slot: usize) -> Site {
        Site {
            index: self.indices[slot - LANES],
            position: self.points.positions[slot - LANES],
        }
    }

    /// The slot of the point whose [`Site::index`] is `index`, if it was kept.
    pub(crate) fn slot_of(&self, index: usize) -> Option<usize> {
        self.indices
            .binary_search(&index)
            .ok()
            .map(|point| point + LANES)
    }

    /// The diagonal of the box around the body.
    pub(crate) fn extent(&self) -> f64 {
        self.extent
    }

    /// The sum of a scalar field over the whole body.
    pub(crate) fn sum(&self, field: &[f64]) -> f64 {
        self.team.total([field], |[value]| value)
    }

    /// Adds up `term` over some slots, or over unknowns in them, of the whole body.
    pub(crate) fn sum_over(&self, places: &[usize], term: impl Fn(usize) -> f64) -> f64 {
        self.team
            .sum([places.iter().fold(0.0, |sum, &place| sum + term(place))])[0]
    }

    /// The slots of the points in `region`.
    pub(crate) fn select(&self, region: &Region) -> Vec<usize> {
        let inside = |points: Range<usize>| {
            points
                .map(|point| point + LANES)
                .filter(|&slot| region.contains(&self.site(slot)))
                .collect::<Vec<_>>()
        };
        parallel::ranges(self.points.len(), 1 << 14, inside).concat()
    }

    /// As [`Self::select`], for a region that is a mistake if it is empty.
    pub(crate) fn select_some(&self, region: &Region, place: String) -> Result<Vec<usize>> {
        let slots = self.select(region);
        if self.team.max(slots.len() as f64) > 0.0 {
            return Ok(slots);
        }
        let [low, high] = self
            .points
            .bounds()
            .map(|x| super::describe(&x[..self.dimension()]));
        Err(Error::input(
            place,
            "this selects no point",
            format!("widen it: points lie at the centres of their cells, between {low} and {high}"),
        ))
    }
}

/// The kept points, and their volumes.
fn sites(domain: &Domain, warnings: &mut Vec<Diagnostic>) -> (Vec<Site>, Vec<f64>) {
    let (dimension, keep) = (domain.dimension, domain.keep.as_deref());
    match &domain.shape {
        Shape::Lattice { low, high, spacing } => {
            let lattice = Lattice::new(dimension, *low, *high, *spacing);
            for a in 0..dimension {
                let cells = (high[a] - low[a]) / spacing;
                if (cells - cells.round()).abs() > 1e-6 {
                    let (axis, end) = (["x", "y", "z"][a], low[a] + cells.round() * spacing);
                    warnings.push(Diagnostic::new(
                        "domain.spacing",
                        format!("the box is {cells:.3} spacings along {axis}, not a whole number, so the body ends at {axis} = {end:.6e}"),
                        "choose a spacing that divides the box",
                    ));
                }
            }
            let sites = lattice.sites(keep);
            let volumes = vec![spacing.powi(dimension as i32) * domain.section; sites.len()];
            (sites, volumes)
        }
        Shape::Cloud { positions, volumes } => {
            let flat =
                |x: &[f64; 3]| std::array::from_fn(|a| if a < dimension { x[a] } else { 0.0 });
            let sites = positions.iter().enumerate().map(|(index, x)| Site {
                index,
                position: flat(x),
            });
            sites
                .zip(volumes)
                .filter(|(site, _)| keep.is_none_or(|keep| keep(site.position)))
                .unzip()
        }
    }
}
