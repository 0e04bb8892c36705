//! Materials as the user gives them.

use super::heat::ThermalConstants;
use super::{Calibration, Correspondence, Damage, ElasticLaw, Hardening, Plasticity};
use crate::geometry::{Body, Plane, Region, SurfaceCorrection};
use crate::{Diagnostic, Error, Result};
use std::{fmt, sync::Arc};

/// A Poisson's ratio this close to a model's fixed one gets no warning, so that 0.33 can stand for
/// a third.
const POISSON_RATIO_TOLERANCE: f64 = 0.005;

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

    /// A classical elastic law, on the deformation gradient that fits each point's family best.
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

    /// Lets a [plastic](Material::drucker_prager) material harden.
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
        matches!(self.theory, Theory::DruckerPrager(_))
    }

    /// Whether it can be made of bonds that pass the patch test. Plasticity, an influence function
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
            (Theory::Correspondence(a), Theory::Correspondence(b)) => a == b,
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
        matches!(self.theory, Theory::Correspondence(_))
            && body.surface_correction != SurfaceCorrection::Consistent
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

    /// Refuses a point of a graded material that differs from the `others` in more than its numbers.
    pub(super) fn check_like(&self, others: &Self, place: &str) -> Result<()> {
        let has = |of: &Self| {
            [
                of.damage.is_some(),
                of.density.is_some(),
                of.influence.is_some(),
                of.hardening.is_some(),
                of.thermal.expansion.is_some(),
                of.thermal.conduction.is_some(),
            ]
        };
        if self.is_like(others) && has(self) == has(others) {
            return Ok(());
        }
        Err(Error::input(
            place,
            "a graded material has another model, or other settings, than at the origin",
            "let only its numbers depend on position, and make each model a material of its own",
        ))
    }

    /// Refuses constants that are out of range. `place` is that of the material's table.
    pub(super) fn check(
        &self,
        place: &str,
        body: &Body,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Elasticity> {
        let key = |key: &str| format!("{place}.{key}");
        if let Some(density) = self.density {
            Error::positive(key("density"), density)?;
        }
        let youngs_modulus = match self.theory {
            Theory::Rnp(Rnp::Constants { c, beta }) => {
                let constants = Error::positive(key("c"), c)? * Error::positive(key("beta"), beta)?;
                4.0 * constants
                    / (crate::geometry::unit_ball(body.dimension())
                        * super::bulk::micromodulus(body))
            }
            _ => Error::positive(
                key("youngs_modulus"),
                self.youngs_modulus.unwrap_or(f64::NAN),
            )?,
        };
        self.check_options(place, warnings)?;
        self.thermal.check(place, self.density.is_some())?;

        let fixed = if body.dimension() == 2 && body.plane == Plane::Stress {
            1.0 / 3.0
        } else {
            0.25
        };
        let mut poisson_ratio = self.poisson_ratio.unwrap_or(fixed);
        if !(poisson_ratio > -1.0 && poisson_ratio < 0.5) {
            return Err(Error::input(
                key("poisson_ratio"),
                format!(
                    "a Poisson's ratio of {poisson_ratio} is outside the range of a stable solid"
                ),
                "give one above -1 and below 0.5; 0.49 stands in for an incompressible material",
            ));
        }
        if matches!(self.theory, Theory::BondBased | Theory::Rnp(_)) {
            if (poisson_ratio - fixed).abs() > POISSON_RATIO_TOLERANCE {
                warnings.push(Diagnostic::new(
                    key("poisson_ratio"),
                    format!("this model's Poisson's ratio is fixed at {fixed:.3} here, so {poisson_ratio} is not used"),
                    "set model = \"lps\" to choose it",
                ));
            }
            poisson_ratio = fixed;
        } else if body.dimension() == 1 && !matches!(self.theory, Theory::Correspondence(_)) {
            return Err(Error::input(
                key("model"),
                "this model needs two or three dimensions",
                "use \"bond-based\", \"rnp\" or \"correspondence\" for a bar",
            ));
        }
        Ok(Elasticity {
            youngs_modulus,
            poisson_ratio,
        })
    }

    /// Refuses, or warns of, settings that the theory has no use for.
    fn check_options(&self, place: &str, warnings: &mut Vec<Diagnostic>) -> Result<()> {
        match self.theory {
            Theory::Correspondence(settings) => settings.check(place, self.kinematics)?,
            Theory::DruckerPrager(plasticity) => plasticity.check(place)?,
            _ => {}
        }
        match (self.theory, &self.hardening) {
            (_, None) => {}
            (Theory::DruckerPrager(plasticity), Some(hardening)) => {
                hardening.check(&plasticity, place)?
            }
            _ => {
                let cure = "use model = \"drucker-prager\", whose equal strengths give von Mises";
                return Err(Error::input(
                    format!("{place}.hardening"),
                    "this model does not yield",
                    cure,
                ));
            }
        }
        let calibration = self.damage.as_ref().and_then(|damage| damage.calibration);
        if self.is_plastic() && calibration == Some(Calibration::Body) {
            return Err(Error::input(
                format!("{place}.damage.calibration"),
                "a plastic material's damage law is calibrated bond by bond",
                "remove this, or give `fracture_energy` in the material itself",
            ));
        }
        if let Some(influence) = &self.influence {
            let place = format!("{place}.influence");
            if !matches!(self.theory, Theory::Rnp(Rnp::Constants { .. })) {
                return Err(Error::input(
                    place,
                    "an influence function goes with rnp given by its constants",
                    "remove it, or give `c` and `beta`",
                ));
            }
            let mut samples = (1..=64)
                .map(|n| f64::from(n) / 64.0)
                .map(|r| (r, influence(r)));
            if let Some((r, value)) =
                samples.find(|(_, value)| !(*value >= 0.0 && value.is_finite()))
            {
                return Err(Error::input(
                    place,
                    format!("the influence is {value} at {r} horizons"),
                    "keep it finite and not negative from 0 to 1",
                ));
            }
        }
        if let Theory::Rnp(constants) = self.theory {
            if let Rnp::Measured { fracture_energy } = constants {
                Error::positive(format!("{place}.fracture_energy"), fracture_energy)?;
            }
            if self.damage.is_some() {
                return Err(Error::input(
                    format!("{place}.damage"),
                    "rnp bonds soften by their own potential, and take no damage law",
                    "remove it, and give `fracture_energy` in the material itself",
                ));
            }
            if self.kinematics == Some(Kinematics::Finite) {
                warnings.push(Diagnostic::new(
                    format!("{place}.kinematics"),
                    "rnp always has small kinematics",
                    "remove the setting",
                ));
            }
        }
        Ok(())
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
