//! Refuses the constants and settings of a material that are out of range, or do not go together.

use super::{Elasticity, Kinematics, Material, Rnp, Theory};
use crate::geometry::{Body, Plane};
use crate::solid::{Calibration, bulk};
use crate::{Diagnostic, Error, Result};

/// A Poisson's ratio this close to a model's fixed one gets no warning, so that 0.33 can stand for
/// a third.
const POISSON_RATIO_TOLERANCE: f64 = 0.005;

impl Material {
    /// Refuses a point of a graded material that differs from the `others` in more than its numbers.
    pub(in crate::solid) fn check_like(&self, others: &Self, place: &str) -> Result<()> {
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
    pub(in crate::solid) fn check(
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
                    / (crate::geometry::unit_ball(body.dimension()) * bulk::micromodulus(body))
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
            Theory::Correspondence(settings) => {
                settings.check(place, self.kinematics)?;
                settings.check_plasticity(place, self.hardening.as_ref())?
            }
            Theory::DruckerPrager(plasticity) => plasticity.check(place)?,
            _ => {}
        }
        match (self.plasticity(), &self.hardening) {
            (_, None) => {}
            (Some(plasticity), Some(hardening)) => hardening.check(&plasticity, place)?,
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
                "remove this, or give `fracture_energy` in a material of model = \"drucker-prager\"",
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
