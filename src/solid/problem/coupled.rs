//! Heat and corrosion as parts of a problem.

use super::Problem;
use crate::geometry::{Body, Field, Lattice, Region, Site};
use crate::solid::diffusion::Inflow;
use crate::solid::{Corrosion, Faces, Traction};
use crate::{Error, Result};

impl Problem {
    /// Prescribes the rise over the temperature at which the body has no stress. Later entries win. Other
    /// points have none, unless the materials [conduct](crate::solid::Material::conduction).
    ///
    /// ```
    /// use peristat::analysis::{Analysis, Method};
    /// use peristat::geometry::{Domain, Region};
    /// use peristat::solid::{Material, Problem};
    ///
    /// let solid = Problem::new(Domain::lattice([0.0, 0.0], [20.0, 10.0], 1.0))
    ///     .material(Material::lps(200e3, 0.3).expansion(1e-5))
    ///     .temperature(Region::everywhere(), 100.0)
    ///     .set("end", |x: [f64; 3]| x[0] > 19.0)
    ///     .build()?;
    /// let last = Analysis::new(Method::Implicit).start(solid)?.last().unwrap()?;
    ///
    /// // The plate grows about its centre.
    /// assert!((last.sets[0].displacement[0] - 9.5e-3).abs() < 1e-8);
    /// # Ok::<(), peristat::Error>(())
    /// ```
    pub fn temperature(mut self, region: impl Into<Region>, value: impl Into<Field>) -> Self {
        self.thermal
            .temperatures
            .push((region.into(), value.into()));
        self
    }

    /// Sets the temperature that conduction starts from, which is otherwise zero. Later entries win.
    pub fn initial_temperature(
        mut self,
        region: impl Into<Region>,
        value: impl Into<Field>,
    ) -> Self {
        self.thermal.initial.push((region.into(), value.into()));
        self
    }

    /// Adds heat, per volume and time.
    pub fn heat_source(mut self, region: impl Into<Region>, value: impl Into<Field>) -> Self {
        self.thermal.sources.push((region.into(), value.into()));
        self
    }

    /// Adds heat through `faces`, per area and time. Faces that are given nothing are insulated.
    pub fn heat_flux(mut self, faces: Faces, value: impl Into<Field>) -> Self {
        self.thermal
            .inflows
            .push((faces, Inflow::Flux(value.into())));
        self
    }

    /// Adds the flux `coefficient * (ambient - temperature)` through `faces`.
    pub fn convection(
        mut self,
        faces: Faces,
        coefficient: impl Into<Field>,
        ambient: impl Into<Field>,
    ) -> Self {
        let (coefficient, ambient) = (coefficient.into(), ambient.into());
        self.thermal.inflows.push((
            faces,
            Inflow::Convection {
                coefficient,
                ambient,
            },
        ));
        self
    }

    /// Makes a part of the body a liquid, in which the rest dissolves.
    pub fn corrosion(self, corrosion: Corrosion) -> Self {
        Self {
            corrosion: Some(corrosion),
            ..self
        }
    }

    /// Refuses what needs to know the surface of a solid that corrodes.
    pub(super) fn check_corrosion(&self) -> Result<()> {
        let conducts = self
            .materials()
            .position(|material| material.thermal.conduction.is_some());
        let others = [
            self.contact.map(|_| ("contact".into(), "remove it")),
            (self.rigids.first()).map(|_| {
                (
                    "rigid.1".into(),
                    "load the solid by a [[displacement]] or a [[force]]",
                )
            }),
            (Traction::in_cracks(&self.tractions).next())
                .map(|entry| (format!("{}.on", entry.0), "remove it")),
            conducts.map(|index| {
                (
                    format!("material.{}.conductivity", index + 1),
                    "prescribe the temperature instead",
                )
            }),
        ];
        match (others.into_iter().flatten().next(), &self.corrosion) {
            (Some((place, cure)), Some(_)) => Err(Error::input(
                place,
                "this cannot follow a surface that corrodes",
                cure,
            )),
            _ => Ok(()),
        }
    }

    /// Those of `slots` that do not start as a liquid, unless all do.
    pub(super) fn solid_among(&self, body: &Body, slots: Vec<usize>) -> Vec<usize> {
        let Some(corrosion) = &self.corrosion else {
            return slots;
        };
        let is_solid = |&slot: &usize| !corrosion.liquid.contains(&body.cell_site(slot));
        let solid: Vec<usize> = slots.iter().copied().filter(is_solid).collect();
        if body.halo.comm.any(!solid.is_empty()) {
            solid
        } else {
            slots
        }
    }

    /// Whether a site of `lattice` needs a fine cell: a solid that may dissolve, or a skin in which the
    /// temperature may be steep.
    pub(super) fn has_steep_field(&self, lattice: &Lattice, site: &Site) -> bool {
        let cell = lattice.cell(site.index);
        let is_outermost =
            (0..lattice.dimension).any(|a| cell[a] == 0 || cell[a] + 1 == lattice.cells[a]);
        (self.corrosion.as_ref()).is_some_and(|own| !own.liquid.contains(site))
            || is_outermost
                && (self.thermal.inflows.iter()).any(|entry| entry.0.region.contains(site))
    }
}
