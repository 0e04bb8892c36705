//! Materials as the user gives them.

mod checks;

use super::heat::ThermalConstants;
use super::{Calibration, Correspondence, Damage, ElasticLaw, Hardening, Plasticity};
use crate::Diagnostic;
use crate::geometry::{Body, Plane, Region, SurfaceCorrection};
use std::{fmt, sync::Arc};

/// How strongly the pressure in bonds adds to the energy of a brittle crack. It is fitted so that
/// Griffith's load is met alike at every Poisson's ratio.
const TOUGHENING: f64 = 0.4;

/// How the stretch of a bond follows from the displacement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kinematics {
    /// Exactly, so that rotations of any size cause no strain.
    #[default]
    Finite,
    /// To first order, which makes an undamaged body linear.
    Small,
}

/// The theory that a material follows, with the constants that only it has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Theory {
    BondBased,
    Rnp(Rnp),
    Lps,
    Correspondence(Correspondence),
    DruckerPrager(Plasticity),
}

impl Theory {
    /// What it stores for a directed bond, if a field on the bonds takes `field` bytes for each.
    pub(super) fn bytes_per_bond(self, field: f64, can_fail: bool) -> f64 {
        match self {
            Self::BondBased => field,
            Self::Rnp(_) => 3.0 * field,
            // Its surrogate has the weights again, in both precisions.
            Self::Lps if can_fail => 8.0 * field,
            Self::Lps => 5.0 * field,
            Self::Correspondence(_) => 3.0 * field,
            // Once it flows, a bond has four numbers of its own.
            Self::DruckerPrager(_) => 3.0 * field + 36.0,
        }
    }
}

/// How the two constants of the regularised nonlinear potential are given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rnp {
    Measured { fracture_energy: f64 },
    Constants { c: f64, beta: f64 },
}

pub(super) type Influence = dyn Fn(f64) -> f64 + Send + Sync;

/// A material, and the part of the body that is made of it.
///
/// Its numbers are checked by [`Problem::build`](super::Problem::build).
#[derive(Clone)]
pub struct Material {
    pub(super) theory: Theory,
    /// Unset only where the theory's own constants imply it.
    youngs_modulus: Option<f64>,
    poisson_ratio: Option<f64>,
    pub(super) density: Option<f64>,
    kinematics: Option<Kinematics>,
    pub(super) influence: Option<Arc<Influence>>,
    pub(super) damage: Option<Damage>,
    pub(super) hardening: Option<Hardening>,
    pub(super) thermal: ThermalConstants,
    pub(super) region: Region,
}

/// The elastic constants of a checked material.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Elasticity {
    pub youngs_modulus: f64,
    pub poisson_ratio: f64,
}

impl Elasticity {
    pub(crate) fn bulk_modulus(&self) -> f64 {
        self.youngs_modulus / (3.0 - 6.0 * self.poisson_ratio)
    }

    /// The shear modulus of springs that have this elasticity's, with `lambda = mu`. A bar's have a
    /// third of Young's modulus.
    pub(crate) fn spring_modulus(&self, body: &Body) -> f64 {
        match body.dimension() {
            1 => self.youngs_modulus / 3.0,
            _ => self.lame(body)[1],
        }
    }

    /// The strain along a stress that acts along one of the body's axes alone, over that stress.
    pub(crate) fn uniaxial_compliance(&self, body: &Body) -> f64 {
        let is_held = body.dimension() == 2 && body.plane == Plane::Strain;
        (1.0 - f64::from(is_held) * self.poisson_ratio.powi(2)) / self.youngs_modulus
    }

    /// The energy that a brittle crack takes, over that of its springs. A state-based solid's bonds
    /// also carry a pressure, which vanishes if `lambda = mu`.
    pub(crate) fn toughening(&self, body: &Body) -> f64 {
        if body.dimension() == 1 {
            return 1.0;
        }
        let [lambda, mu] = self.lame(body);
        (TOUGHENING * (lambda - mu) / (lambda + 2.0 * mu)).exp()
    }

    /// Lamé's constants, reduced to the axes that a bar or a plate in plane stress has.
    pub(crate) fn lame(&self, body: &Body) -> [f64; 2] {
        let Self {
            youngs_modulus: e,
            poisson_ratio: nu,
        } = *self;
        let mu = e / (2.0 * (1.0 + nu));
        if body.dimension() == 1 {
            return [0.0, 0.5 * e];
        }
        let thin = body.dimension() == 2 && body.plane == Plane::Stress;
        [
            2.0 * mu * nu / if thin { 1.0 - nu } else { 1.0 - 2.0 * nu },
            mu,
        ]
    }
}

impl Material {
    pub(super) fn of(theory: Theory, youngs_modulus: Option<f64>) -> Self {
        Self {
            theory,
            youngs_modulus,
            poisson_ratio: None,
            density: None,
            kinematics: None,
            influence: None,
            damage: None,
            hardening: None,
            thermal: ThermalConstants::default(),
            region: Region::everywhere(),
        }
    }

    /// Independent linear bonds. Poisson's ratio is 1/3 in plane stress, and otherwise 1/4.
    pub fn bond_based(youngs_modulus: f64) -> Self {
        Self::of(Theory::BondBased, Some(youngs_modulus))
    }

    /// Lipton's regularised nonlinear bonds, which soften by themselves and keep no history.
    pub fn rnp(youngs_modulus: f64, fracture_energy: f64) -> Self {
        Self::of(
            Theory::Rnp(Rnp::Measured { fracture_energy }),
            Some(youngs_modulus),
        )
    }

    /// As [`Material::rnp`], by the constants of its potential `C (1 - exp(-beta r^2))`.
    pub fn rnp_by_constants(c: f64, beta: f64) -> Self {
        Self::of(Theory::Rnp(Rnp::Constants { c, beta }), None)
    }

    /// The state-based linear peridynamic solid, for any Poisson's ratio.
    pub fn lps(youngs_modulus: f64, poisson_ratio: f64) -> Self {
        Self::of(Theory::Lps, Some(youngs_modulus)).poisson_ratio(poisson_ratio)
    }

    /// A classical law, elastic or plastic, on the deformation gradient that fits each point's family best.
    pub fn correspondence(
        youngs_modulus: f64,
        poisson_ratio: f64,
        settings: Correspondence,
    ) -> Self {
        Self::of(Theory::Correspondence(settings), Some(youngs_modulus))
            .poisson_ratio(poisson_ratio)
    }

    /// A state-based solid that yields sooner in tension than under pressure, as concrete and rock do.
    pub fn drucker_prager(youngs_modulus: f64, poisson_ratio: f64, plasticity: Plasticity) -> Self {
        Self::of(Theory::DruckerPrager(plasticity), Some(youngs_modulus))
            .poisson_ratio(poisson_ratio)
    }

    /// Poisson's ratio. Models that fix it warn if it is not theirs.
    pub fn poisson_ratio(self, poisson_ratio: f64) -> Self {
        Self {
            poisson_ratio: Some(poisson_ratio),
            ..self
        }
    }

    /// Mass per volume, which dynamics and conduction need.
    pub fn density(self, density: f64) -> Self {
        Self {
            density: Some(density),
            ..self
        }
    }

    /// Finite by default; the regularised nonlinear model is always small.
    pub fn kinematics(self, kinematics: Kinematics) -> Self {
        Self {
            kinematics: Some(kinematics),
            ..self
        }
    }

    /// The influence function J of [`Material::rnp_by_constants`], of a bond's length over the horizon.
    pub fn influence(self, influence: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            influence: Some(Arc::new(influence)),
            ..self
        }
    }

    /// Lets the bonds fail.
    pub fn damage(self, damage: Damage) -> Self {
        Self {
            damage: Some(damage),
            ..self
        }
    }

    /// Lets a material that has a [`Plasticity`] harden.
    pub fn hardening(self, hardening: Hardening) -> Self {
        Self {
            hardening: Some(hardening),
            ..self
        }
    }

    /// The strain per degree of [temperature](super::Problem::temperature).
    pub fn expansion(mut self, expansion: f64) -> Self {
        self.thermal.expansion = Some(expansion);
        self
    }

    /// Makes the temperature an unknown, and t the time. It needs a density, and all materials must have it.
    pub fn conduction(mut self, conductivity: f64, specific_heat: f64) -> Self {
        self.thermal.conduction = Some([conductivity, specific_heat]);
        self
    }

    /// Limits the material to `region`. Where materials overlap, the later one wins.
    pub fn within(self, region: impl Into<Region>) -> Self {
        Self {
            region: region.into(),
            ..self
        }
    }

    pub(super) fn is_finite(&self) -> bool {
        match self.theory {
            Theory::Rnp(_) => false,
            Theory::Correspondence(settings) if settings.law == Some(ElasticLaw::Linear) => false,
            _ => self.kinematics != Some(Kinematics::Small),
        }
    }

    pub(super) fn is_plastic(&self) -> bool {
        self.plasticity().is_some()
    }

    fn plasticity(&self) -> Option<Plasticity> {
        match self.theory {
            Theory::Correspondence(settings) => settings.plasticity,
            Theory::DruckerPrager(plasticity) => Some(plasticity),
            _ => None,
        }
    }

    /// Whether its bonds have a plastic state, by which they may fail.
    pub(super) fn has_plastic_bonds(&self) -> bool {
        matches!(self.theory, Theory::DruckerPrager(_))
    }

    /// Whether its points have one in their place.
    pub(super) fn has_plastic_points(&self) -> bool {
        self.is_plastic() && !self.has_plastic_bonds()
    }

    /// Whether springs can take its place round a crack, as they can that of an elastic correspondence solid.
    pub(super) fn can_hand_over(&self) -> bool {
        matches!(self.theory, Theory::Correspondence(_)) && !self.is_plastic()
    }

    /// Whether it can be made of bonds that pass the patch test. Plastic bonds, an influence function
    /// and boundary weights each come with weights of their own.
    pub(super) fn can_be_consistent(&self) -> bool {
        match self.theory {
            Theory::DruckerPrager(_) => false,
            Theory::Correspondence(settings) => !settings.boundary_weights,
            _ => self.influence.is_none(),
        }
    }

    /// Young's modulus, the density, the two leading numbers of the damage law, the expansion and the
    /// conductivity. Those that it lacks are NaN.
    pub(super) fn magnitudes(&self) -> [f64; 6] {
        let [first, second, _] = self.damage.as_ref().map_or([f64::NAN; 3], Damage::numbers);
        let ThermalConstants {
            expansion,
            conduction,
        } = self.thermal;
        let [modulus, density, expansion, conductivity] = [
            self.youngs_modulus,
            self.density,
            expansion,
            conduction.map(|own| own[0]),
        ]
        .map(|value| value.unwrap_or(f64::NAN));
        [
            modulus,
            density,
            first,
            second,
            expansion.abs(),
            conductivity,
        ]
    }

    /// Whether one model can serve both.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let same = match (self.theory, other.theory) {
            (Theory::Correspondence(a), Theory::Correspondence(b)) => a.is_like(&b),
            (a, b) => std::mem::discriminant(&a) == std::mem::discriminant(&b),
        };
        same && self.is_finite() == other.is_finite()
    }

    /// Its damage law, with the calibration that it can have in `body`.
    pub(super) fn damage_law(&self, body: &Body) -> Option<Damage> {
        let damage = self.damage.clone()?;
        Some(match self.is_plastic() || self.lacks_springs(body) {
            true => damage.calibration(Calibration::Bond),
            false => damage,
        })
    }

    /// Whether it has no springs in `body` that could carry a cohesive crack.
    fn lacks_springs(&self, body: &Body) -> bool {
        self.can_hand_over() && body.surface_correction != SurfaceCorrection::Consistent
    }

    /// Tells if that is why the law at `place` is not calibrated to the body.
    pub(super) fn calibration_warning(&self, body: &Body, place: &str) -> Option<Diagnostic> {
        let damage = self.damage.as_ref().filter(|damage| damage.is_measured())?;
        (self.lacks_springs(body) && damage.calibration != Some(Calibration::Bond)).then(|| Diagnostic::new(
            format!("{place}.calibration"),
            "without consistent bonds, a correspondence solid's law is calibrated bond by bond, so the body bears more than its strength",
            "use the default surface correction, no boundary weights and a horizon of two spacings or more; or set calibration = \"bond\"",
        ))
    }
}

impl fmt::Debug for Material {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Material")
            .field("theory", &self.theory)
            .field("youngs_modulus", &self.youngs_modulus)
            .finish_non_exhaustive()
    }
}
