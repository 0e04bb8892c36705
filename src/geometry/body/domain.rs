//! The description of a solid's shape and discretisation.

use super::bed::Bed;
use super::grading::{CoarseStencil, Grading};
use crate::geometry::{
    Crack, DEFAULT_HORIZON, Grains, HORIZON_SLACK, Region, tessellation::Tessellation,
};
use crate::{Error, Result};
use std::{fmt, sync::Arc};

/// The least horizon of irregular points, in spacings. Below it some have too few bonds to be held.
const LEAST_IRREGULAR_HORIZON: f64 = 2.0;

/// What a two-dimensional body stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plane {
    /// A thin plate.
    #[default]
    Stress,
    /// A slice of a long prism.
    Strain,
}

/// How the stiffness lost near a surface, where families are incomplete, is made up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SurfaceCorrection {
    /// Every point stores the classical energy under uniform strain.
    Energy,
    /// Bonds stiffen as their families' volumes fall short of a full one.
    Volume,
    /// No correction.
    None,
    /// Bonds are fitted so that a uniform strain leaves every point in balance, on any points.
    #[default]
    Consistent,
}

/// How a cell that the horizon cuts is counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum VolumeCorrection {
    /// By the fraction of it that lies inside, estimated along the bond.
    #[default]
    Linear,
    /// In full.
    None,
}

impl VolumeCorrection {
    /// The partial-volume factor: the fraction inside the horizon of a cell of `size` at the end of
    /// a bond of `length`.
    pub(crate) fn volume_fraction(self, length: f64, horizon: f64, size: f64) -> f64 {
        match self {
            Self::Linear => ((horizon - length) / size + 0.5).min(1.0),
            Self::None => 1.0,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Lattice {
        low: [f64; 3],
        high: [f64; 3],
        spacing: f64,
    },
    Cloud {
        positions: Vec<[f64; 3]>,
        volumes: Vec<f64>,
        /// The elements whose centroids the points are, if they come from any.
        mesh: Option<Arc<Tessellation>>,
    },
}

pub(super) type Keep = dyn Fn([f64; 3]) -> bool + Send + Sync;

/// Whether `keep` admits the three quarter points of the bond from `a` to `b`.
pub(super) fn stays_in(keep: &Keep, a: [f64; 3], b: [f64; 3]) -> bool {
    let at = |quarter: u8| [0, 1, 2].map(|k| a[k] + 0.25 * f64::from(quarter) * (b[k] - a[k]));
    (1..4).all(|quarter| keep(at(quarter)))
}

/// The points of a solid, its horizon and its cracks.
///
/// Nothing is checked or built until [`Problem::build`](crate::solid::Problem::build).
#[derive(Clone)]
pub struct Domain {
    pub(crate) dimension: usize,
    pub(super) shape: Shape,
    pub(super) keep: Option<Arc<Keep>>,
    /// What a lattice's points are moved by, if they are irregular.
    pub(super) seed: Option<u64>,
    /// The most spacings that a cell may be wide, and the cells of the body that is being built.
    pub(crate) coarsen: usize,
    pub(super) grading: Option<Grading>,
    pub(crate) coarse_stencil: CoarseStencil,
    pub(super) bridges_gaps: bool,
    pub(super) horizon: Option<f64>,
    pub(super) section: f64,
    pub(crate) plane: Plane,
    pub(crate) surface_correction: SurfaceCorrection,
    pub(crate) volume_correction: VolumeCorrection,
    pub(crate) cracks: Vec<Crack>,
    pub(super) bodies: Vec<Region>,
    pub(super) grains: Vec<Grains>,
    /// The grains in their places, once the body is being built.
    pub(super) bed: Option<Arc<Bed>>,
}

impl Domain {
    /// Points at the centres of cubic cells that fill the box from `low` to `high`. The number of
    /// coordinates sets the dimension.
    pub fn lattice<const D: usize>(low: [f64; D], high: [f64; D], spacing: f64) -> Self {
        let [low, high] =
            [low, high].map(|x| std::array::from_fn(|a| x.get(a).copied().unwrap_or(0.0)));
        Self::lattice_in(D, low, high, spacing)
    }

    pub(crate) fn lattice_in(
        dimension: usize,
        low: [f64; 3],
        high: [f64; 3],
        spacing: f64,
    ) -> Self {
        Self::new(dimension, Shape::Lattice { low, high, spacing })
    }

    /// Any points, each with its volume, which includes the thickness or the area. Coordinates
    /// beyond `dimension` are ignored.
    pub fn cloud(dimension: usize, positions: Vec<[f64; 3]>, volumes: Vec<f64>) -> Self {
        Self::meshed(dimension, positions, volumes, None)
    }

    pub(in crate::geometry) fn meshed(
        dimension: usize,
        positions: Vec<[f64; 3]>,
        volumes: Vec<f64>,
        mesh: Option<Tessellation>,
    ) -> Self {
        let mesh = mesh.map(Arc::new);
        Self::new(
            dimension,
            Shape::Cloud {
                positions,
                volumes,
                mesh,
            },
        )
    }

    fn new(dimension: usize, shape: Shape) -> Self {
        Self {
            dimension,
            shape,
            keep: None,
            seed: None,
            coarsen: 1,
            grading: None,
            coarse_stencil: CoarseStencil::default(),
            bridges_gaps: false,
            horizon: None,
            section: 1.0,
            plane: Plane::default(),
            surface_correction: SurfaceCorrection::default(),
            volume_correction: VolumeCorrection::default(),
            cracks: Vec::new(),
            bodies: Vec::new(),
            grains: Vec::new(),
            bed: None,
        }
    }

    /// Keeps the points whose position passes `test`. No bond bridges what is left out.
    pub fn keep(self, test: impl Fn([f64; 3]) -> bool + Send + Sync + 'static) -> Self {
        Self {
            keep: Some(Arc::new(test)),
            ..self
        }
    }

    /// Moves the inner points of a lattice at random, so that cracks find no rows to follow. The
    /// same `seed` gives the same points.
    ///
    /// Their number, their volumes and the outline stay those of the lattice. So do the members of
    /// a [`Region`](crate::geometry::Region), which is asked about a point's site on the lattice.
    /// Fields and results have the true position, about a spacing from that site at most.
    pub fn irregular(self, seed: u64) -> Self {
        Self {
            seed: Some(seed),
            ..self
        }
    }

    /// Whether bonds pass over the slots, holes and seams of a mesh as if they were material, as
    /// they do in a deck of format 1. By default they do not.
    pub fn bridge_gaps(self, bridges_gaps: bool) -> Self {
        Self {
            bridges_gaps,
            ..self
        }
    }

    /// The longest bond. The default is 3.015 times the local size of the points.
    pub fn horizon(self, horizon: f64) -> Self {
        Self {
            horizon: Some(horizon),
            ..self
        }
    }

    /// The thickness of a two-dimensional body. The default is 1.
    pub fn thickness(self, thickness: f64) -> Self {
        Self {
            section: thickness,
            ..self
        }
    }

    /// The cross-section of a one-dimensional body. The default is 1.
    pub fn area(self, area: f64) -> Self {
        self.thickness(area)
    }

    /// Plane stress or plane strain, in two dimensions.
    pub fn plane(self, plane: Plane) -> Self {
        Self { plane, ..self }
    }

    /// The correction for incomplete families.
    pub fn surface_correction(self, surface_correction: SurfaceCorrection) -> Self {
        Self {
            surface_correction,
            ..self
        }
    }

    /// The correction for cells on the edge of the horizon.
    pub fn volume_correction(self, volume_correction: VolumeCorrection) -> Self {
        Self {
            volume_correction,
            ..self
        }
    }

    /// Adds a crack.
    pub fn crack(mut self, crack: Crack) -> Self {
        self.cracks.push(crack);
        self
    }

    /// Makes the points of `region` a body of their own, which no bond joins to any other. Where
    /// bodies overlap, the later one wins. The points that are in none make up one more.
    ///
    /// ```
    /// use peristat::geometry::Domain;
    ///
    /// let two_blocks = Domain::lattice([0.0, 0.0], [20.0, 10.0], 1.0).body(|x: [f64; 3]| x[0] > 10.0);
    /// ```
    pub fn body(mut self, region: impl Into<Region>) -> Self {
        self.bodies.push(region.into());
        self
    }

    /// Cuts `grains` from the lattice, each as a body of its own. The box is then empty but for
    /// the grains and any [`Domain::body`].
    ///
    /// ```
    /// use peristat::geometry::{Domain, GrainShape, Grains};
    /// use peristat::solid::{Material, Problem};
    ///
    /// let bed = Domain::lattice([0.0, 0.0], [60.0, 60.0], 1.0)
    ///     .grains(Grains::packed(GrainShape::Square).count(9));
    /// let solid = Problem::new(bed).material(Material::bond_based(1e3)).build()?;
    /// assert_eq!(solid.bodies().into_iter().max(), Some(8));
    /// # Ok::<(), peristat::Error>(())
    /// ```
    pub fn grains(mut self, grains: Grains) -> Self {
        self.grains.push(grains);
        self
    }

    /// The elements that the points come from, if there are any.
    pub(super) fn mesh(&self) -> Option<&Tessellation> {
        match &self.shape {
            Shape::Lattice { .. } => None,
            Shape::Cloud { mesh, .. } => mesh.as_deref(),
        }
    }

    /// All positions of a cloud, kept or not. A lattice has none.
    pub(super) fn given_positions(&self) -> &[[f64; 3]] {
        match &self.shape {
            Shape::Lattice { .. } => &[],
            Shape::Cloud { positions, .. } => positions,
        }
    }

    /// The corners of each crack, and of the pieces of the outline of each seam that cuts bonds.
    pub(crate) fn crack_outlines(&self) -> Vec<Vec<[f64; 3]>> {
        let mesh = self.mesh().filter(|_| !self.bridges_gaps);
        let seams = mesh.into_iter().flat_map(Tessellation::seam_outlines);
        let cracks = self.cracks.iter().map(|crack| crack.corners().to_vec());
        cracks.chain(seams).collect()
    }

    /// Refuses what no body could be built from.
    pub(crate) fn check(&self) -> Result<()> {
        let d = self.dimension;
        if !(1..=3).contains(&d) {
            return Err(Error::input(
                "domain.box",
                format!("a body cannot have {d} axes"),
                "give 1, 2 or 3 coordinates",
            ));
        }
        Error::positive(
            if d == 1 {
                "domain.area"
            } else {
                "domain.thickness"
            },
            self.section,
        )?;
        if d == 3 && self.section != 1.0 {
            return Err(Error::input(
                "domain.thickness",
                "a body in 3D has no thickness",
                "remove it",
            ));
        }
        if let Some(horizon) = self.horizon {
            Error::positive("domain.horizon", horizon)?;
        }
        if self.coarsen == 0 {
            let cure = "give the most spacings that a cell may be wide, such as 8";
            return Err(Error::input(
                "domain.coarsen",
                "a cell cannot be 0 spacings wide",
                cure,
            ));
        }
        match &self.shape {
            Shape::Lattice { low, high, spacing } => self.check_lattice(low, high, *spacing),
            Shape::Cloud { .. } if self.coarsen > 1 => Err(Error::input(
                "domain.coarsen",
                "only the cells of a lattice can be joined, and these points are given",
                "remove it and grade the mesh itself, or describe the body as a box with a spacing",
            )),
            Shape::Cloud { .. } if self.seed.is_some() => Err(Error::input(
                "domain.points",
                "only the points of a lattice can be made irregular, and these are given",
                "leave them as they are, or describe the body as a box with a spacing",
            )),
            Shape::Cloud {
                positions, volumes, ..
            } => {
                let sound = |i: usize| {
                    let (x, volume) = (positions.get(i)?, volumes.get(i)?);
                    (*volume > 0.0 && (x.iter().sum::<f64>() + volume).is_finite()).then_some(())
                };
                match (0..positions.len().max(volumes.len())).find(|&i| sound(i).is_none()) {
                    Some(i) => Err(Error::input(
                        "domain.file",
                        format!(
                            "point {} lacks a finite position or a positive volume",
                            i + 1
                        ),
                        "mend or remove that point",
                    )),
                    None => Ok(()),
                }
            }
        }
    }

    fn check_lattice(&self, low: &[f64; 3], high: &[f64; 3], spacing: f64) -> Result<()> {
        Error::positive("domain.spacing", spacing)?;
        for a in 0..self.dimension {
            let (length, axis) = (high[a] - low[a], ["x", "y", "z"][a]);
            if !(length > 0.0 && length.is_finite()) {
                return Err(Error::input(
                    "domain.box",
                    format!("the box runs from {} to {} along {axis}", low[a], high[a]),
                    "give the low corner first, then the high one",
                ));
            } else if length < 0.5 * spacing {
                return Err(Error::input(
                    "domain.spacing",
                    format!(
                        "a spacing of {spacing} leaves no cell in the box's {length} along {axis}"
                    ),
                    "use a smaller spacing",
                ));
            }
        }
        match self.horizon {
            Some(horizon) if horizon * HORIZON_SLACK < spacing => Err(Error::input(
                "domain.horizon",
                format!(
                    "the horizon {horizon} is below the spacing {spacing}, so there would be no bonds"
                ),
                format!(
                    "use about three spacings, such as {:.6}",
                    DEFAULT_HORIZON * spacing
                ),
            )),
            Some(horizon)
                if self.seed.is_some()
                    && horizon * HORIZON_SLACK < LEAST_IRREGULAR_HORIZON * spacing =>
            {
                Err(Error::input(
                    "domain.horizon",
                    format!(
                        "the horizon {horizon} is below two spacings, which leaves irregular points too few bonds"
                    ),
                    format!(
                        "use about three spacings, such as {:.6}",
                        DEFAULT_HORIZON * spacing
                    ),
                ))
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Domain")
            .field("dimension", &self.dimension)
            .field("horizon", &self.horizon)
            .finish_non_exhaustive()
    }
}
