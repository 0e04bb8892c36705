//! A material's damage law as the user gives it, and its calibration to a fracture energy.

use super::law::{Bilinear, BondLaw, Brittle, Exponential, Softening, Tanh};
use crate::geometry::Region;
use crate::{Error, Result};
use std::{fmt, sync::Arc};

/// Where a bond starts to soften and where it fails.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Limits {
    /// Given directly.
    Stretches {
        /// The stretch at which softening starts.
        onset: f64,
        /// The stretch at which the bond has failed.
        critical: f64,
    },
    /// Matched to measured properties, on the discrete family of a point in the bulk.
    Strength {
        /// The tensile strength, which over Young's modulus is the onset stretch.
        strength: f64,
        /// The energy that a unit area of crack takes.
        fracture_energy: f64,
    },
}

#[derive(Clone)]
enum Law {
    Brittle(f64),
    BrittleByEnergy(f64),
    Bilinear(Limits),
    Exponential(Limits, f64),
    Tanh([f64; 2], f64),
    Custom(Arc<dyn BondLaw>),
}

/// How, and where, the bonds of a material can fail.
#[derive(Clone)]
pub struct Damage {
    law: Law,
    pub(super) region: Region,
}

impl Damage {
    /// The steepness of [`Damage::tanh`] that its authors use.
    pub const TANH_BETA: f64 = 3.0;
    /// A decay for [`Damage::exponential`] that leaves under 1% of the strength to cut off.
    pub const EXPONENTIAL_BETA: f64 = 5.0;

    fn of(law: Law) -> Self {
        Self {
            law,
            region: Region::everywhere(),
        }
    }

    /// Bonds snap at `critical_stretch`.
    pub fn brittle(critical_stretch: f64) -> Self {
        Self::of(Law::Brittle(critical_stretch))
    }

    /// Bonds snap at the stretch that makes a crack take `fracture_energy` per unit area.
    pub fn brittle_by_energy(fracture_energy: f64) -> Self {
        Self::of(Law::BrittleByEnergy(fracture_energy))
    }

    /// The force of a bond falls linearly after its peak.
    pub fn bilinear(limits: Limits) -> Self {
        Self::of(Law::Bilinear(limits))
    }

    /// The force of a bond decays by `beta` e-folds after its peak, and ends at zero.
    pub fn exponential(limits: Limits, beta: f64) -> Self {
        Self::of(Law::Exponential(limits, beta))
    }

    /// The stiffness of a bond falls along a hyperbolic tangent of steepness `beta`.
    pub fn tanh(onset_stretch: f64, critical_stretch: f64, beta: f64) -> Self {
        Self::of(Law::Tanh([onset_stretch, critical_stretch], beta))
    }

    /// A law of your own.
    pub fn custom(law: impl BondLaw + 'static) -> Self {
        Self::of(Law::Custom(Arc::new(law)))
    }

    /// A bond can fail only if both its points lie in `region`.
    pub fn within(self, region: impl Into<Region>) -> Self {
        Self {
            region: region.into(),
            ..self
        }
    }

    /// The law for a material of Young's `modulus` whose bonds through a unit area have stiffnesses
    /// times lengths, `k L`, that add up to `crossing`. `place` is that of the damage table.
    pub(super) fn calibrate(&self, place: &str, modulus: f64, crossing: f64) -> Result<Softening> {
        let positive = |key: &str, value: f64| Error::positive(format!("{place}.{key}"), value);
        let ordered = |onset: f64, critical: f64| {
            if positive("onset_stretch", onset)? < positive("critical_stretch", critical)? {
                return Ok([onset, critical]);
            }
            Err(Error::input(
                format!("{place}.onset_stretch"),
                format!("the onset stretch {onset} is not below the critical stretch {critical}"),
                format!("give an onset between 0 and {critical}, or use the brittle law"),
            ))
        };
        // `fullness` is the area under the softening branch over that of the rectangle around it.
        let stretches = |limits: Limits, fullness: f64| match limits {
            Limits::Stretches { onset, critical } => ordered(onset, critical),
            Limits::Strength {
                strength,
                fracture_energy,
            } => {
                let onset = positive("strength", strength)? / modulus;
                let work = positive("fracture_energy", fracture_energy)? / crossing;
                let most = modulus * (2.0 * work).sqrt();
                if strength < most {
                    return Ok([onset, onset + (work / onset - 0.5 * onset) / fullness]);
                }
                Err(Error::input(
                    format!("{place}.strength"),
                    format!(
                        "at this horizon, bonds of strength {strength:.4e} store more than the fracture energy before they soften"
                    ),
                    format!(
                        "give a strength between 0 and {most:.4e}, a fracture energy above {:.4e}, or a horizon and spacing under {:.3} times these",
                        0.5 * onset * onset * crossing,
                        (most / strength).powi(2),
                    ),
                ))
            }
        };
        let law: Arc<dyn BondLaw> = match self.law {
            Law::Brittle(critical) => Arc::new(Brittle {
                critical: positive("critical_stretch", critical)?,
            }),
            Law::BrittleByEnergy(energy) => Arc::new(Brittle {
                critical: (2.0 * positive("fracture_energy", energy)? / crossing).sqrt(),
            }),
            Law::Bilinear(limits) => {
                let [onset, critical] = stretches(limits, 0.5)?;
                Arc::new(Bilinear { onset, critical })
            }
            Law::Exponential(limits, beta) => {
                let [onset, critical] =
                    stretches(limits, Exponential::fullness(positive("beta", beta)?))?;
                Arc::new(Exponential {
                    onset,
                    critical,
                    beta,
                })
            }
            Law::Tanh([onset, critical], beta) => {
                ordered(onset, critical)?;
                Arc::new(Tanh::new(onset, critical, positive("beta", beta)?))
            }
            Law::Custom(ref law) => {
                if positive("onset_stretch", law.onset_stretch())? != law.critical_stretch() {
                    ordered(law.onset_stretch(), law.critical_stretch())?;
                }
                law.clone()
            }
        };
        Some(Softening::new(law))
            .filter(Softening::is_sound)
            .ok_or_else(|| {
                Error::input(
                    place,
                    "the law's integrity does not fall from one towards zero",
                    "make it finite, non-negative and non-increasing",
                )
            })
    }
}

impl fmt::Debug for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Damage")
            .field("region", &self.region)
            .finish_non_exhaustive()
    }
}
