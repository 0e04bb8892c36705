//! The yield surface and the flow rule as the user gives them.

use crate::{Error, Result};

pub(super) const ROOT_3: f64 = 1.732_050_807_568_877_2;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Surface {
    Cone { cohesion: f64, friction: f64 },
    Strengths { compressive: f64, tensile: f64 },
}

/// The plasticity of [`Material::drucker_prager`](crate::solid::Material::drucker_prager),
/// which starts to yield where `sqrt(J2) = cohesion + friction * pressure`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plasticity {
    surface: Surface,
    dilatancy: Option<f64>,
    pub(super) fracture_energy: Option<f64>,
}

impl Plasticity {
    fn of(surface: Surface) -> Self {
        Self {
            surface,
            dilatancy: None,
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

    /// The plastic gain of volume per plastic shear strain. The default is the friction, which is
    /// associated flow; anything less makes the tangent unsymmetric.
    pub fn dilatancy(self, dilatancy: f64) -> Self {
        Self {
            dilatancy: Some(dilatancy),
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
    pub(super) fn constants(&self) -> [f64; 3] {
        let [cohesion, friction] = match self.surface {
            Surface::Cone { cohesion, friction } => [cohesion, friction],
            Surface::Strengths {
                compressive: c,
                tensile: t,
            } => [2.0 * c * t / (ROOT_3 * (c + t)), ROOT_3 * (c - t) / (c + t)],
        };
        [cohesion, friction, self.dilatancy.unwrap_or(friction)]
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
        }
        let [_, friction, dilatancy] = self.constants();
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
