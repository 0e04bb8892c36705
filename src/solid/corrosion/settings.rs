//! Corrosion as the user gives it.

use crate::geometry::{Field, Region};
use crate::{Error, Result};

/// A metal that dissolves in a liquid, after Chen and Bobaru (2015). The body holds both, and t is time.
///
/// The metal's ions diffuse along the bonds that have an end in the liquid. A solid point becomes liquid
/// once its concentration is below the saturation, and bears no load from then on.
///
/// ```
/// use peristat::geometry::{Domain, Region};
/// use peristat::solid::{Corrosion, Material, Problem};
///
/// let corrosion = Corrosion::new(|x: [f64; 3]| x[1] > 8.0, 143.0, 5.1, 10.0, 0.5)
///     .concentration(|x: [f64; 3]| x[1] > 11.0, 0.0);
/// Problem::new(Domain::lattice([0.0, 0.0], [20.0, 12.0], 1.0))
///     .material(Material::bond_based(200e3))
///     .corrosion(corrosion)
///     .build()?;
/// # Ok::<(), peristat::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Corrosion {
    pub(in crate::solid) liquid: Region,
    pub(super) solid_concentration: f64,
    pub(super) saturation: f64,
    pub(super) diffusivity: Field,
    pub(super) dissolution: Field,
    pub(in crate::solid) held: Vec<(Region, Field)>,
}

impl Corrosion {
    /// The `liquid` starts free of ions, and has this `diffusivity`. A bond from the solid into it has the
    /// diffusivity `dissolution` of its solid end, which sets how fast that corrodes. Both are taken at t = 0.
    pub fn new(
        liquid: impl Into<Region>,
        solid_concentration: f64,
        saturation: f64,
        diffusivity: impl Into<Field>,
        dissolution: impl Into<Field>,
    ) -> Self {
        Self {
            liquid: liquid.into(),
            solid_concentration,
            saturation,
            diffusivity: diffusivity.into(),
            dissolution: dissolution.into(),
            held: Vec::new(),
        }
    }

    /// Holds the concentration of all that is liquid in `region`, or becomes so. Later entries win.
    pub fn concentration(mut self, region: impl Into<Region>, value: impl Into<Field>) -> Self {
        self.held.push((region.into(), value.into()));
        self
    }

    pub(super) fn check(&self) -> Result<()> {
        let solid = Error::positive("corrosion.solid_concentration", self.solid_concentration)?;
        if Error::positive("corrosion.saturation", self.saturation)? < solid {
            return Ok(());
        }
        Err(Error::input(
            "corrosion.saturation",
            format!(
                "a saturation of {:e} would dissolve all of the solid at once",
                self.saturation
            ),
            format!("give one below the solid's own concentration, {solid:e}"),
        ))
    }
}
