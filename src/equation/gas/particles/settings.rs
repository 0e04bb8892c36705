//! What a gas of particles is made of, and where its particles start.

use super::family::{HORIZON, lattice_bonds, weight_fraction};
use super::state_equation::{Explosive, StateEquation};
use super::step::{Particle, ParticleSolver};
use crate::geometry::{CellList, Field, Lattice, Obstacle, Region, Site, describe, length};
use crate::{Error, Result, parallel};

/// A box with more cells than this is taken for a mistake in its spacing.
const MOST_CELLS: f64 = 2e9;
/// So is a gas with more bonds, each of which takes 56 bytes.
const MOST_BONDS: f64 = 2e8;
/// A point of a lattice takes the cells whose centres are within this many spacings along every axis. Other
/// points take those about which they have this fraction of the weight, as they have on a flat surface.
const TAKEN: f64 = 0.499;
const MOST_SOLID: f64 = 0.5;
const CELLS_PER_TASK: usize = 1 << 14;

/// A gas of particles, with a vacuum around it. One starts at the centre of each cell of a lattice that lies
/// in its region and not in the solid.
#[derive(Clone, Debug)]
pub struct ParticleGas {
    equation: StateEquation,
    region: Region,
    corners: Option<[[f64; 3]; 2]>,
    spacing: Option<f64>,
    density: Field,
    /// Without one, the gas has the energy of its explosive.
    pressure: Option<Field>,
    velocity: Vec<Field>,
}

impl ParticleGas {
    /// An ideal gas at rest, whose ratio of specific heats is `gamma`.
    pub fn ideal(
        region: impl Into<Region>,
        gamma: f64,
        density: impl Into<Field>,
        pressure: impl Into<Field>,
    ) -> Self {
        Self {
            pressure: Some(pressure.into()),
            ..Self::new(
                region.into(),
                StateEquation::Ideal { gamma },
                density.into(),
            )
        }
    }

    /// A charge that has detonated all at once, at t = 0.
    pub fn explosive(region: impl Into<Region>, explosive: Explosive) -> Self {
        let density = explosive.density().into();
        Self::new(region.into(), StateEquation::Jwl(explosive), density)
    }

    fn new(region: Region, equation: StateEquation, density: Field) -> Self {
        Self {
            equation,
            region,
            corners: None,
            spacing: None,
            density,
            pressure: None,
            velocity: Vec::new(),
        }
    }

    /// The box that the lattice fills. By default it is that of the solid.
    pub fn within<const D: usize>(self, low: [f64; D], high: [f64; D]) -> Self {
        let padded = |x: [f64; D]| [0, 1, 2].map(|a| x.get(a).copied().unwrap_or(0.0));
        Self {
            corners: Some([low, high].map(padded)),
            ..self
        }
    }

    /// The lattice's spacing. By default it is that of the solid.
    pub fn spacing(self, spacing: f64) -> Self {
        Self {
            spacing: Some(spacing),
            ..self
        }
    }

    /// The velocity at t = 0, with a component for each axis.
    pub fn velocity(self, components: impl IntoIterator<Item = Field>) -> Self {
        Self {
            velocity: components.into_iter().collect(),
            ..self
        }
    }

    pub(in crate::equation::gas) fn start(self, solid: &Obstacle) -> Result<ParticleSolver> {
        self.equation.check()?;
        let (points, dimension) = (&solid.reference, solid.reference.dimension());
        if dimension == 1 {
            let cure = "use a solid in 2D or 3D";
            return Err(Error::input("gas.kind", "particles have no 1D form", cure));
        }
        if ![0, dimension].contains(&self.velocity.len()) {
            let cause = format!("{} components are given", self.velocity.len());
            return Err(Error::input(
                "gas.initial.velocity",
                cause,
                "give one for each axis",
            ));
        }
        let size_of = |volume: f64| (volume / solid.section).powf(1.0 / dimension as f64);
        let size = size_of(points.volumes().iter().sum::<f64>() / points.len() as f64);
        let lattice = self.lattice(solid, size)?;

        let list = CellList::new(points, size);
        let largest = size_of(points.volumes().iter().copied().fold(0.0, f64::max));
        let is_free = |x: [f64; 3]| {
            let mut fraction = 0.0;
            if solid.is_lattice {
                list.for_each_in_box(x, TAKEN * size, |_, _| fraction = 1.0);
            } else {
                list.for_each_within(x, HORIZON * largest, |point, bond| {
                    let sizes = length(bond) / size_of(points.volumes()[point]);
                    fraction += weight_fraction(sizes, dimension);
                });
            }
            fraction < MOST_SOLID
        };
        let cells = lattice.cells.iter().product();
        let sites = parallel::filter_map(cells, CELLS_PER_TASK, |index| {
            let site = lattice.site_of(index);
            (self.region.contains(&site) && is_free(site.position)).then_some(site)
        });
        check_count(sites.len(), size / lattice.spacing, dimension)?;
        let volume = lattice.spacing.powi(dimension as i32) * solid.section;
        let particles = sites
            .iter()
            .map(|site| self.particle(site, volume, dimension));
        let particles = particles.collect::<Result<_>>()?;
        ParticleSolver::new(self.equation, particles, solid, [size, lattice.spacing])
    }

    /// For a solid whose points have this `size`.
    fn lattice(&self, solid: &Obstacle, size: f64) -> Result<Lattice> {
        let dimension = solid.reference.dimension();
        let spacing = Error::positive("gas.spacing", self.spacing.unwrap_or(size))?;
        let [low, high] = self.corners.unwrap_or_else(|| {
            let [low, high] = solid.reference.bounds();
            [low.map(|x| x - 0.5 * size), high.map(|x| x + 0.5 * size)]
        });
        let counts = (0..dimension).map(|a| (high[a] - low[a]) / spacing);
        if !counts.clone().all(|count| count >= 0.5) {
            let cure = "give the low corner first, or a smaller spacing";
            return Err(Error::input("gas.box", "this box holds no cell", cure));
        }
        if counts.product::<f64>() > MOST_CELLS {
            let cause = format!("at this spacing the box has over {MOST_CELLS:e} cells");
            let cure = "give a `box` that just holds the gas, or a larger spacing";
            return Err(Error::input("gas.spacing", cause, cure));
        }
        Ok(Lattice::new(dimension, low, high, spacing))
    }

    fn particle(&self, site: &Site, volume: f64, dimension: usize) -> Result<Particle> {
        let value = |key: &str, field: &Field, least: f64| match field.at(site, 0.0) {
            value if value > least && value.is_finite() => Ok(value),
            value => Err(Error::input(
                format!("gas.initial.{key}"),
                format!(
                    "this gives {value} at {}",
                    describe(&site.position[..dimension])
                ),
                "give finite values, and a positive density and pressure, wherever the gas is",
            )),
        };
        let (density, mut velocity) = (value("density", &self.density, 0.0)?, [0.0; 3]);
        for (component, field) in velocity.iter_mut().zip(&self.velocity) {
            *component = value("velocity", field, f64::NEG_INFINITY)?;
        }
        let energy = match (&self.pressure, self.equation) {
            (None, StateEquation::Jwl(explosive)) => explosive.specific_energy(),
            (pressure, equation) => {
                let pressure = pressure.iter().map(|field| value("pressure", field, 0.0));
                equation.energy(density, pressure.sum::<Result<f64>>()?)
            }
        };
        Ok(Particle {
            position: site.position,
            velocity,
            mass: density * volume,
            volume,
            energy,
            divergence: 0.0,
        })
    }
}

/// Refuses too few or too many particles, whose spacing is the solid's over `ratio`.
fn check_count(count: usize, ratio: f64, dimension: usize) -> Result<()> {
    if count == 0 {
        return Err(Error::input(
            "gas.where",
            "no cell of the gas's box lies here and outside the solid",
            "cut a cavity for it with domain.keep, or give the gas a `box` or a smaller `spacing`",
        ));
    }
    let family = lattice_bonds(dimension) * ratio.max(1.0).powi(dimension as i32);
    let bonds = count as f64 * family.min(count as f64);
    if bonds > MOST_BONDS {
        return Err(Error::input(
            "gas.spacing",
            format!("these {count} particles would have {bonds:.1e} bonds"),
            "give a larger one: a particle reaches three of the solid's spacings, however small it is",
        ));
    }
    Ok(())
}
