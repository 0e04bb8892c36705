//! The choices that a correspondence material offers.

use super::{Cap, ElasticLaw};
use crate::solid::{Hardening, Kinematics, Plasticity};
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
    pub(in crate::solid) plasticity: Option<Plasticity>,
    pub(super) cap: Option<Cap>,
}

impl Correspondence {
    /// The classical law. The default is St Venant's, or the linear one under small kinematics.
    pub fn law(self, law: ElasticLaw) -> Self {
        Self {
            law: Some(law),
            ..self
        }
    }

    /// Classical Drucker-Prager plasticity in place of an elastic law, with an objective update of the
    /// stress. It takes a [hardening](crate::solid::Material::hardening), and needs the penalty.
    pub fn plasticity(self, plasticity: Plasticity) -> Self {
        Self {
            plasticity: Some(plasticity),
            ..self
        }
    }

    /// Closes the cone of that plasticity.
    pub fn cap(self, cap: Cap) -> Self {
        Self {
            cap: Some(cap),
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

    /// Whether they differ in the numbers of their plasticity alone.
    pub(in crate::solid) fn is_like(&self, other: &Self) -> bool {
        let kind = |of: &Self| {
            (
                of.law,
                of.stabilization,
                of.boundary_weights,
                of.plasticity.is_some(),
            )
        };
        kind(self) == kind(other)
    }

    /// Refuses a plasticity that is out of range, or at odds with the other settings or a `hardening`.
    pub(crate) fn check_plasticity(
        &self,
        place: &str,
        hardening: Option<&Hardening>,
    ) -> Result<()> {
        let refuse =
            |key: &str, cause, cure| Err(Error::input(format!("{place}.{key}"), cause, cure));
        let Some(plasticity) = self.plasticity else {
            return match self.cap {
                Some(_) => refuse(
                    "cap",
                    "an elastic law has no cone to close",
                    "give it a plasticity",
                ),
                None => Ok(()),
            };
        };
        plasticity.check(place)?;
        if self.law.is_some() {
            refuse(
                "law",
                "a plastic law has its own elasticity",
                "remove the elastic law",
            )
        } else if self.stabilization == Stabilization::BondAssociated {
            refuse(
                "stabilization",
                "a plastic law keeps one stress for each point, and none for each bond",
                "remove it, to get the penalty",
            )
        } else if plasticity.fracture_energy.is_some() {
            refuse(
                "fracture_energy",
                "this model fails by a damage law",
                "give it one, or use model = \"drucker-prager\"",
            )
        } else if self.cap.is_some() && hardening.is_some_and(Hardening::rises) {
            refuse(
                "cap",
                "a cone that has a cap does not harden",
                "remove the cone's hardening; the cap has a `hardening_modulus` of its own",
            )
        } else {
            self.cap.map_or(Ok(()), |cap| cap.check(&plasticity, place))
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
