//! A material's damage law as the user gives it.

use super::law::{Bilinear, BondLaw, Brittle, Exponential, Shape, Softening, Tanh, Toughness};
use crate::geometry::Region;
use crate::{Diagnostic, Error, Result};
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
    /// Matched to measured properties, as [`Calibration`] says.
    Strength {
        /// The tensile strength.
        strength: f64,
        /// The energy that a unit area of crack takes.
        fracture_energy: f64,
    },
}

/// What a strength and a fracture energy are matched to. Laws that are given by stretches have no
/// use for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Calibration {
    /// To the body: a bar bears the strength, a crack takes the fracture energy, and the law's shape
    /// is that of the cohesive law. Softened bonds regain their stiffness as a crack closes.
    #[default]
    Body,
    /// To each bond, as in decks of format 1 and in plastic materials: its onset is the strength
    /// over Young's modulus, and the law's shape is that of its own force. A body then bears more.
    Bond,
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

impl Law {
    fn numbers(&mut self) -> Vec<&mut f64> {
        fn both(limits: &mut Limits) -> [&mut f64; 2] {
            match limits {
                Limits::Stretches { onset, critical } => [onset, critical],
                Limits::Strength {
                    strength,
                    fracture_energy,
                } => [strength, fracture_energy],
            }
        }
        match self {
            Self::Brittle(number) | Self::BrittleByEnergy(number) => vec![number],
            Self::Bilinear(limits) => both(limits).into(),
            Self::Exponential(limits, beta) => both(limits).into_iter().chain([beta]).collect(),
            Self::Tanh([onset, critical], beta) => vec![onset, critical, beta],
            Self::Custom(_) => Vec::new(),
        }
    }
}

/// How, and where, the bonds of a material can fail.
#[derive(Clone)]
pub struct Damage {
    law: Law,
    /// Unset unless it was asked for.
    pub(super) calibration: Option<Calibration>,
    pub(super) region: Region,
    pub(super) compressive_strength: Option<f64>,
}

impl Damage {
    /// The steepness of [`Damage::tanh`] that its authors use.
    pub const TANH_BETA: f64 = 3.0;
    /// A decay for [`Damage::exponential`] that leaves under 1% of the strength to cut off.
    pub const EXPONENTIAL_BETA: f64 = 5.0;

    fn of(law: Law) -> Self {
        Self {
            law,
            calibration: None,
            region: Region::everywhere(),
            compressive_strength: None,
        }
    }

    /// Bonds snap at `critical_stretch`.
    pub fn brittle(critical_stretch: f64) -> Self {
        Self::of(Law::Brittle(critical_stretch))
    }

    /// Bonds fail abruptly, at the stretch that makes a crack take `fracture_energy` per unit area.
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

    /// What its strength and fracture energy are matched to.
    pub fn calibration(self, calibration: Calibration) -> Self {
        Self {
            calibration: Some(calibration),
            ..self
        }
    }

    /// Lets the material be crushed, so that a prism between smooth platens bears `strength`.
    ///
    /// It needs a bilinear or exponential law of [`Limits::Strength`] under [`Calibration::Body`],
    /// and must exceed the tensile strength. A unit area of crushed band takes the fracture energy
    /// times the square of the ratio of the strengths.
    pub fn compressive_strength(self, strength: f64) -> Self {
        Self {
            compressive_strength: Some(strength),
            ..self
        }
    }

    /// Refuses a compressive strength that this law cannot have.
    pub(super) fn check_compressive_strength(&self, place: &str) -> Result<()> {
        let Some(compressive) = self.compressive_strength else {
            return Ok(());
        };
        let key = || format!("{place}.compressive_strength");
        match self.toughness(place)?.map(|toughness| toughness.strength) {
            Some(tensile) if tensile < compressive && compressive.is_finite() => Ok(()),
            Some(tensile) if tensile.is_finite() => Err(Error::input(
                key(),
                format!(
                    "{compressive} is not a finite number above the tensile strength {tensile}"
                ),
                "give the stress that crushes a prism, as a positive number",
            )),
            None if self.is_measured() && !self.is_brittle_by_energy() => Err(Error::input(
                key(),
                "a law that is calibrated bond by bond cannot be crushed",
                "remove this, or use calibration = \"body\" in a material that is not plastic; a correspondence solid also needs consistent springs",
            )),
            _ => Err(Error::input(
                key(),
                "only a law with a tensile strength can have a compressive one",
                "use the bilinear or the exponential law with `strength` and `fracture_energy`, or remove this",
            )),
        }
    }

    /// Whether it is given by measured constants, and not by stretches.
    pub(crate) fn is_measured(&self) -> bool {
        use Limits::Strength;
        matches!(
            self.law,
            Law::BrittleByEnergy(_)
                | Law::Bilinear(Strength { .. })
                | Law::Exponential(Strength { .. }, _)
        )
    }

    pub(super) fn is_brittle_by_energy(&self) -> bool {
        matches!(self.law, Law::BrittleByEnergy(_))
    }

    /// Tells of a calibration that has no effect. `place` is that of the damage table, here and below.
    pub(super) fn warning(&self, place: &str) -> Option<Diagnostic> {
        (self.calibration.is_some() && !self.is_measured()).then(|| {
            Diagnostic::new(
                format!("{place}.calibration"),
                "a law that is given by stretches is not calibrated",
                "remove this, or give the fracture energy in their place",
            )
        })
    }

    /// Its measured constants, if the body is to be calibrated to them.
    pub(super) fn toughness(&self, place: &str) -> Result<Option<Toughness>> {
        let positive = |key: &str, value: f64| match value > 0.0 && value.is_finite() {
            true => Ok(value),
            false => Error::positive(format!("{place}.{key}"), value),
        };
        let (limits, shape) = match self.law {
            _ if self.calibration == Some(Calibration::Bond) => return Ok(None),
            Law::BrittleByEnergy(energy) => {
                return Ok(Some(Toughness {
                    strength: f64::INFINITY,
                    fracture_energy: positive("fracture_energy", energy)?,
                    shape: Shape::LINEAR,
                }));
            }
            Law::Bilinear(limits) => (limits, Shape::LINEAR),
            Law::Exponential(limits, beta) => (limits, Shape::exponential(positive("beta", beta)?)),
            _ => return Ok(None),
        };
        Ok(match limits {
            Limits::Stretches { .. } => None,
            Limits::Strength {
                strength,
                fracture_energy,
            } => Some(Toughness {
                strength: positive("strength", strength)?,
                fracture_energy: positive("fracture_energy", fracture_energy)?,
                shape,
            }),
        })
    }

    /// The numbers of its law, followed by zeros.
    pub(super) fn numbers(&self) -> [f64; 3] {
        let mut numbers = [0.0; 3];
        if let Law::Custom(law) = &self.law {
            return [law.onset_stretch(), law.critical_stretch(), 0.0];
        }
        for (number, own) in numbers.iter_mut().zip(self.law.clone().numbers()) {
            *number = *own;
        }
        numbers
    }

    /// The same with `change` applied to each of those, unless it is a law of the user's own.
    pub(super) fn with_numbers(&self, change: impl Fn(f64) -> f64) -> Self {
        let mut changed = self.clone();
        for number in changed.law.numbers() {
            *number = change(*number);
        }
        changed
    }

    /// The law, calibrated by [`Calibration::Bond`], for a material of Young's `modulus` whose bonds through a unit area have stiffnesses
    /// times lengths, `k L`, that add up to `crossing`.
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
