//! Builds a solid on a graded lattice.

use super::Problem;
use crate::geometry::random::mix;
use crate::geometry::{CoarseStencil, Features, Grading, Region, Site, SurfaceCorrection};
use crate::parallel::Communicator;
use crate::solid::consistency::LEAST_HORIZON;
use crate::solid::material::Theory;
use crate::solid::{Graded, Material, Solid};
use crate::{Diagnostic, Error, Result, WarningKind};
use std::sync::Arc;

impl Problem {
    /// The grading that a solid starts with, if its domain is to have one.
    pub(super) fn coarsest_grading(&self) -> Result<Option<Grading>> {
        if self.domain.coarsen == 1 || self.coarsening_warning().is_some() {
            return Ok(None);
        }
        self.check_stencil()?;
        self.check_coarsening()?;
        self.check_memory(self.domain.graded_estimate(0))?;
        let (regions, spacing) = (self.regions(), self.domain.size_estimate().spacing);
        let lattice = self.domain.as_lattice();
        let kind = |site: &Site| {
            let is_near = |rigid: &crate::solid::Rigid| {
                rigid.is_within(spacing.unwrap_or(0.0), site.position)
            };
            let members = regions.iter().map(|region| region.contains(site));
            let members = members.chain(self.rigids.iter().map(is_near));
            // Where its two sides overlap, an interface has all the bonds.
            let is_interface = (self.interfaces.iter())
                .any(|interface| interface.sides.iter().all(|side| side.contains(site)));
            let is_steep = lattice.is_some_and(|lattice| self.has_steep_field(&lattice, site));
            (!is_interface && !is_steep).then(|| members.map(u64::from).fold(1, mix) as u32)
        };
        let logarithms = |site: &Site| {
            let mut materials = self.materials.iter().rev();
            let own = materials.find(|material| material.sample.region.contains(site));
            own.filter(|material| material.varies())
                .map_or([f32::NAN; 6], |material| {
                    material
                        .at(site.position)
                        .magnitudes()
                        .map(|value| value.ln() as f32)
                })
        };
        let is_graded = self.materials.iter().any(|material| material.varies());
        self.domain.coarsest_grading(&Features {
            kind: &kind,
            logarithms: is_graded.then_some(&logarithms),
        })
    }

    /// Tells of a lattice that stays uniform though it was to be graded, since it may flow anywhere.
    pub(super) fn coarsening_warning(&self) -> Option<Diagnostic> {
        let is_graded = self.domain.coarsen > 1 && !self.has_stencil();
        (is_graded && self.materials().any(Material::is_plastic)).then(|| WarningKind::IgnoredSetting.at(
            "domain.coarsen",
            "a plastic body may flow anywhere, and its history cannot be split, so all its cells stay fine",
            "remove it; for fewer points, grade a mesh",
        ))
    }

    /// The solid with the cells of `grading`, or on the uniform lattice if few of those are coarse.
    pub(in crate::solid) fn build_graded(self: &Arc<Self>, grading: Grading) -> Result<Solid> {
        let Some(points) = grading.points_if_few() else {
            return self.assemble(self.domain.size_estimate());
        };
        let graded = Self {
            domain: self.domain.with_grading(grading),
            ..Self::clone(self)
        };
        Ok(Solid {
            problem: Some(Arc::clone(self)),
            ..graded.assemble(self.domain.graded_estimate(points))?
        })
    }

    /// All that decide a point's material, its loads or the sets that it is in.
    fn regions(&self) -> Vec<&Region> {
        let loads = [
            &self.displacements,
            &self.forces,
            &self.body_forces,
            &self.velocities,
        ];
        let of_loads = loads.into_iter().flatten().map(|load| &load.region);
        (self.materials().map(|material| &material.region))
            .chain(
                self.interfaces
                    .iter()
                    .flat_map(|interface| &interface.sides),
            )
            .chain(self.sets.iter().map(|set| &set.1))
            .chain(of_loads)
            .chain(self.tractions.iter().map(|traction| traction.region()))
            .chain(self.thermal.regions())
            .chain(
                self.corrosion
                    .iter()
                    .flat_map(|own| &own.held)
                    .map(|entry| &entry.0),
            )
            .chain(self.rigids.iter().filter_map(|rigid| rigid.glued()))
            .collect()
    }

    /// Whether its coarse cells have the least-squares stencil.
    pub(super) fn has_stencil(&self) -> bool {
        self.domain.coarsen > 1 && self.domain.coarse_stencil == CoarseStencil::LeastSquares
    }

    fn check_stencil(&self) -> Result<()> {
        let suits = |material: &Graded<Material>| {
            let sample = &material.sample;
            matches!(sample.theory, Theory::BondBased)
                && sample.is_like(&self.materials[0].sample)
                && !material.varies()
        };
        let cause = match self.has_stencil() {
            true if !self.materials.iter().all(suits) => {
                "the least-squares stencil stands for `bond-based` materials whose constants do not vary, all of one kinematics"
            }
            true if self.thermal.place().is_some() || self.corrosion.is_some() => {
                "the least-squares stencil knows no temperature and no corrosion"
            }
            _ => return Ok(()),
        };
        Err(Error::input(
            "domain.coarse_stencil",
            cause,
            "remove it, and coarse cells use their bonds",
        ))
    }

    fn check_coarsening(&self) -> Result<()> {
        let refuse = |cause: &str, cure: &str| Err(Error::input("domain.coarsen", cause, cure));
        let is_rnp = |material: &Material| matches!(material.theory, Theory::Rnp(_));
        let forces = "a step in the size of cells gives false forces unless the bonds are fitted";
        if !Communicator::current().is_alone() {
            let cause = "a graded lattice needs one process, and this is one of several ranks";
            refuse(
                cause,
                "run it without the launcher, where it uses all threads, or remove `coarsen`",
            )
        } else if self.materials().any(is_rnp) {
            let cause = "`rnp` softens in every cell, and coarse cells must stay elastic";
            refuse(
                cause,
                "remove it, or use `bond-based`, `lps` or `correspondence` with a `damage` law",
            )
        } else if self.domain.surface_correction != SurfaceCorrection::Consistent {
            refuse(
                forces,
                "use surface_correction = \"consistent\", the default of format 2",
            )
        } else if !self.materials().all(Material::can_be_consistent) {
            refuse(
                forces,
                "remove the `influence` or the `boundary_weights` that keep them from it",
            )
        } else if self.domain.size_estimate().ratio < LEAST_HORIZON {
            refuse(
                forces,
                "use a horizon of two spacings or more, which that needs",
            )
        } else {
            Ok(())
        }
    }
}
