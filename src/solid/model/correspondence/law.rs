//! Classical elastic laws: energy, stress and its derivative.
//!
//! They are written in the displacement gradient H = F - 1, so that tiny strains keep their digits.

use super::tensor::Tensor;
use crate::solid::kernel::Wide;
use pulp::Simd;

/// The classical law of a correspondence material.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ElasticLaw {
    /// Hooke's law at small strain and small rotation.
    Linear,
    /// Hooke's law on the Green strain: for large rotations and modest strains.
    StVenant,
    /// The compressible neo-Hookean solid: for large strains.
    NeoHookean,
}

/// A law with Lamé's constants in every lane.
#[derive(Clone, Copy)]
pub(super) struct Elastic<S: Simd> {
    pub law: ElasticLaw,
    pub lambda: Wide<S>,
    pub mu: Wide<S>,
    /// The thermal strain, if there is a temperature.
    pub swelling: Option<Wide<S>>,
}

impl<S: Simd> Elastic<S> {
    /// The first Piola stress at `h`, or its derivative along `change`; and the energy density.
    ///
    /// With a thermal strain e, a finite law stores `(1 + e)^2 W(F / (1 + e))`. That is zero in free
    /// expansion, and has the stiffness of the cold solid there, as bonds do.
    #[inline(always)]
    pub(super) fn stress<const D: usize>(
        self,
        mut h: Tensor<S, D>,
        change: Option<Tensor<S, D>>,
    ) -> (Tensor<S, D>, Wide<S>) {
        let mut scale = None;
        if let Some(swelling) = self.swelling {
            let size = swelling + 1.0;
            (h, scale) = (h.plus_diagonal(-swelling) * size.recip(), Some(size));
        }
        match (self.mechanical_stress(h, change), scale) {
            (cold, None) => cold,
            ((stress, density), Some(size)) => {
                let factor = if change.is_some() {
                    size.constant(1.0)
                } else {
                    size
                };
                (stress * factor, density * size * size)
            }
        }
    }

    #[inline(always)]
    fn mechanical_stress<const D: usize>(
        self,
        h: Tensor<S, D>,
        change: Option<Tensor<S, D>>,
    ) -> (Tensor<S, D>, Wide<S>) {
        let Self {
            law, lambda, mu, ..
        } = self;
        let f = h.plus_diagonal(mu.constant(1.0));
        match law {
            ElasticLaw::Linear => {
                let h = change.unwrap_or(h);
                let stress = self.hooke(h);
                (stress, stress.dot(h) * 0.5)
            }
            ElasticLaw::StVenant => {
                // The Green strain is the symmetric part of this.
                let strain = h + h.transpose() * h * mu.constant(0.5);
                let second = self.hooke(strain);
                let stress = match change {
                    Some(change) => change * second + f * self.hooke(f.transpose() * change),
                    None => f * second,
                };
                (stress, second.dot(strain) * 0.5)
            }
            ElasticLaw::NeoHookean => {
                let (cofactors, volume) = f.cofactors();
                let (inverse, log) = (cofactors * volume.recip(), log_volume(h));
                let stress = match change {
                    Some(change) => {
                        change * mu
                            + inverse * (lambda * inverse.dot(change))
                            + inverse * change.transpose() * inverse * (mu - lambda * log)
                    }
                    None => ((h + f * h.transpose()) * mu).plus_diagonal(lambda * log) * inverse,
                };
                (
                    stress,
                    mu * (h.trace() - log + h.dot(h) * 0.5) + lambda * log * log * 0.5,
                )
            }
        }
    }

    /// The stress of the symmetric part of `strain`.
    #[inline(always)]
    fn hooke<const D: usize>(self, strain: Tensor<S, D>) -> Tensor<S, D> {
        ((strain + strain.transpose()) * self.mu).plus_diagonal(self.lambda * strain.trace())
    }
}

/// `ln det(1 + h)`, from the invariants of `h`. It is not a number where the material is inverted.
#[inline(always)]
fn log_volume<S: Simd, const D: usize>(h: Tensor<S, D>) -> Wide<S> {
    let (cofactors, determinant) = h.cofactors();
    let growth = match D {
        1 => determinant,
        2 => h.trace() + determinant,
        _ => h.trace() + cofactors.trace() + determinant,
    };
    growth.map(|_, growth| growth.ln_1p())
}
