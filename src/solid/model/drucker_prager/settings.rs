//! The yield surface and the flow rule as the user gives them.

use crate::{Error, Result};
use std::f64::consts::FRAC_PI_2;

const ROOT_3: f64 = 1.732_050_807_568_877_2;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Surface {
    Cone { cohesion: f64, friction: f64 },
    Strengths { compressive: f64, tensile: f64 },
    MohrCoulomb { cohesion: f64, angle: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Dilatancy {
    Slope(f64),
    Angle(f64),
}

/// The edges of Mohr and Coulomb's pyramid that a cone passes through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Meridian {
    /// Those of triaxial compression. In any other state the cone is the stronger.
    #[default]
    Compression,
    /// Those of triaxial extension.
    Extension,
}

impl Meridian {
    /// The cone's cohesion over the pyramid's, and its slope, for this `angle` of friction.
    fn fit(self, angle: f64) -> [f64; 2] {
        let (sine, cosine) = angle.sin_cos();
        let divisor = match self {
            Self::Compression => 3.0 - sine,
            Self::Extension => 3.0 + sine,
        };
        [cosine, sine].map(|part| 2.0 * ROOT_3 * part / divisor)
    }
}

/// The plasticity of [`Material::drucker_prager`](crate::solid::Material::drucker_prager) or of a
/// [correspondence solid](crate::solid::Correspondence::plasticity), which starts to yield where `sqrt(J2) = cohesion + friction * pressure`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plasticity {
    surface: Surface,
    dilatancy: Option<Dilatancy>,
    meridian: Meridian,
    pub(in crate::solid::model) fracture_energy: Option<f64>,
}

impl Plasticity {
    fn of(surface: Surface) -> Self {
        Self {
            surface,
            dilatancy: None,
            meridian: Meridian::default(),
            fracture_energy: None,
        }
    }

    /// By the yield stress in shear, and the slope of its rise with the pressure.
    pub fn new(cohesion: f64, friction: f64) -> Self {
        Self::of(Surface::Cone { cohesion, friction })
    }

    /// By the two uniaxial strengths, both positive. Equal ones give von Mises plasticity.
    pub fn from_strengths(compressive: f64, tensile: f64) -> Self {
        Self::of(Surface::Strengths {
            compressive,
            tensile,
        })
    }

    /// By Mohr and Coulomb's cohesion and angle of friction, in radians.
    pub fn mohr_coulomb(cohesion: f64, friction_angle: f64) -> Self {
        Self::of(Surface::MohrCoulomb {
            cohesion,
            angle: friction_angle,
        })
    }

    /// Where angles are fitted. The default is triaxial compression.
    pub fn meridian(self, meridian: Meridian) -> Self {
        Self { meridian, ..self }
    }

    /// The [dilatancy](Self::dilatancy) by its angle, in radians.
    pub fn dilatancy_angle(self, angle: f64) -> Self {
        Self {
            dilatancy: Some(Dilatancy::Angle(angle)),
            ..self
        }
    }

    /// The plastic gain of volume per plastic shear strain. The default is the friction, which is
    /// associated flow; anything less makes the tangent unsymmetric.
    pub fn dilatancy(self, dilatancy: f64) -> Self {
        Self {
            dilatancy: Some(Dilatancy::Slope(dilatancy)),
            ..self
        }
    }

    /// Lets bonds fail on their plastic work, such that a unit area of crack takes this energy.
    pub fn fracture_energy(self, fracture_energy: f64) -> Self {
        Self {
            fracture_energy: Some(fracture_energy),
            ..self
        }
    }

    /// The cohesion, the friction and the dilatancy.
    pub(in crate::solid::model) fn constants(&self) -> [f64; 3] {
        let [cohesion, friction] = match self.surface {
            Surface::Cone { cohesion, friction } => [cohesion, friction],
            Surface::Strengths {
                compressive: c,
                tensile: t,
            } => [2.0 * c * t / (ROOT_3 * (c + t)), ROOT_3 * (c - t) / (c + t)],
            Surface::MohrCoulomb { cohesion, angle } => {
                let [factor, friction] = self.meridian.fit(angle);
                [factor * cohesion, friction]
            }
        };
        let dilatancy = match self.dilatancy {
            Some(Dilatancy::Slope(slope)) => slope,
            Some(Dilatancy::Angle(angle)) => self.meridian.fit(angle)[1],
            None => friction,
        };
        [cohesion, friction, dilatancy]
    }

    /// The cone's cohesion over the one that it was given by.
    pub(super) fn cohesion_factor(&self) -> f64 {
        match self.surface {
            Surface::MohrCoulomb { angle, .. } => self.meridian.fit(angle)[0],
            _ => 1.0,
        }
    }

    /// By how much a unit multiplier lengthens a bar in tension, and by how much it narrows it.
    pub(super) fn flow_of_bar(&self) -> [f64; 2] {
        let [.., dilatancy] = self.constants();
        [
            1.0 / ROOT_3 + dilatancy / 3.0,
            0.5 / ROOT_3 - dilatancy / 3.0,
        ]
    }

    /// The stress at which a bar in tension starts to yield.
    pub(super) fn tensile_strength(&self) -> f64 {
        let [cohesion, friction, _] = self.constants();
        cohesion / (1.0 / ROOT_3 + friction / 3.0)
    }

    /// Refuses constants that are out of range. `place` is that of the material's table.
    pub(crate) fn check(&self, place: &str) -> Result<()> {
        let key = |key: &str| format!("{place}.{key}");
        match self.surface {
            Surface::Cone { cohesion, friction } => {
                Error::positive(key("cohesion"), cohesion)?;
                if !(0.0..ROOT_3).contains(&friction) {
                    return Err(Error::input(
                        key("friction"),
                        format!(
                            "a friction of {friction} is outside the range in which both uniaxial strengths exist"
                        ),
                        "give a slope, not an angle: from 0, which is von Mises, to below 1.732",
                    ));
                }
            }
            Surface::Strengths {
                compressive,
                tensile,
            } => {
                if Error::positive(key("compressive_strength"), compressive)?
                    < Error::positive(key("tensile_strength"), tensile)?
                {
                    return Err(Error::input(
                        key("tensile_strength"),
                        format!(
                            "the tensile strength {tensile:.4e} is above the compressive one, so pressure would weaken the material"
                        ),
                        format!(
                            "give one above 0 and up to {compressive:.4e}; equal strengths are von Mises"
                        ),
                    ));
                }
            }
            Surface::MohrCoulomb { cohesion, angle } => {
                Error::positive(key("mohr_coulomb.cohesion"), cohesion)?;
                if !(0.0..FRAC_PI_2).contains(&angle) {
                    return Err(Error::input(
                        key("mohr_coulomb.friction_angle"),
                        format!(
                            "an angle of {angle} radians is not from zero to below a right angle"
                        ),
                        "give it in radians, as in \"35 * pi / 180\"",
                    ));
                }
            }
        }
        let [_, friction, dilatancy] = self.constants();
        if let Some(Dilatancy::Angle(angle)) = self.dilatancy
            && !((0.0..FRAC_PI_2).contains(&angle) && dilatancy <= friction)
        {
            return Err(Error::input(
                key("mohr_coulomb.dilatancy_angle"),
                format!(
                    "at an angle of {angle} radians, plastic flow would not always dissipate energy"
                ),
                "give one from 0 to the angle of friction, or leave it out for associated flow",
            ));
        }
        if !(0.0..=friction).contains(&dilatancy) {
            return Err(Error::input(
                key("dilatancy"),
                format!(
                    "a dilatancy of {dilatancy} is outside the range in which plastic flow always dissipates energy"
                ),
                format!(
                    "give one from 0 to the friction, {friction}, or leave it out for associated flow"
                ),
            ));
        }
        if let Some(energy) = self.fracture_energy {
            Error::positive(key("fracture_energy"), energy)?;
        }
        Ok(())
    }
}
