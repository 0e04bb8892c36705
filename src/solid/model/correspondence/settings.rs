//! The choices that a correspondence material offers.

use super::ElasticLaw;
use crate::solid::Kinematics;
use crate::{Error, Result};

/// What resists the deformations that a family's mean gradient cannot see.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stabilization {
    /// A penalty on the part of the deformation that is not affine, in units of Young's modulus.
    /// Zero leaves the zero-energy modes in.
    Penalty(f64),
    /// Every bond has a deformation gradient of its own. It needs no constant, but costs more.
    BondAssociated,
}

impl Stabilization {
    /// The penalty with which a beam ten cells deep bends as beam theory says.
    pub const PENALTY: f64 = 2.0;
}

impl Default for Stabilization {
    fn default() -> Self {
        Self::Penalty(Self::PENALTY)
    }
}

/// The settings of [`Material::correspondence`](crate::solid::Material::correspondence).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Correspondence {
    pub(crate) law: Option<ElasticLaw>,
    pub(super) stabilization: Stabilization,
    pub(in crate::solid) boundary_weights: bool,
}

impl Correspondence {
    /// The classical law. The default is St Venant's, or the linear one under small kinematics.
    pub fn law(self, law: ElasticLaw) -> Self {
        Self {
            law: Some(law),
            ..self
        }
    }

    /// The cure for zero-energy modes. The default is a penalty of [`Stabilization::PENALTY`].
    pub fn stabilization(self, stabilization: Stabilization) -> Self {
        Self {
            stabilization,
            ..self
        }
    }

    /// Weighs bonds as Wu and Ren (2015) do, so that a load can act on the outermost points alone.
    pub fn boundary_weights(self, boundary_weights: bool) -> Self {
        Self {
            boundary_weights,
            ..self
        }
    }

    /// Refuses settings that are out of range, or at odds with the material's `kinematics`.
    pub(crate) fn check(&self, place: &str, kinematics: Option<Kinematics>) -> Result<()> {
        if let Stabilization::Penalty(penalty) = self.stabilization
            && !(penalty >= 0.0 && penalty.is_finite())
        {
            return Err(Error::input(
                format!("{place}.penalty"),
                format!("a penalty of {penalty} would make the solid unstable"),
                format!(
                    "give zero or more; the default is {}",
                    Stabilization::PENALTY
                ),
            ));
        }
        match (self.law, kinematics) {
            (Some(law), Some(kinematics))
                if (law == ElasticLaw::Linear) != (kinematics == Kinematics::Small) =>
            {
                Err(Error::input(
                    format!("{place}.kinematics"),
                    "the linear law has small kinematics, and the other laws have finite ones",
                    "remove `kinematics`, or change `law`",
                ))
            }
            _ => Ok(()),
        }
    }
}
