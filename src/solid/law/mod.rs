//! How a bond loses its stiffness as it is stretched.

mod bilinear;
mod brittle;
mod cohesive;
mod exponential;
mod tanh;

pub(super) use {bilinear::Bilinear, brittle::Brittle, exponential::Exponential, tanh::Tanh};

pub(crate) use cohesive::{
    Cohesive, Lengths, Shape, Surroundings, Toughness, crossing_moment, onset_fraction,
};

use std::sync::Arc;

/// The fraction of the softening range that one iteration may cross.
const INCREMENT_FRACTION: f64 = 0.5;
/// A brittle law has no softening range, so step limits assume at least this fraction of the
/// critical stretch.
const LEAST_SOFTENING_RANGE: f64 = 0.1;
/// How far rounding may take a valid law's integrity below zero, or above its previous value.
const INTEGRITY_ROUNDING: f64 = 1e-9;

/// A damage law: the fraction of its stiffness that a bond keeps, given the largest stretch it has had.
///
/// The force of a bond is `k T s`, with `k` its stiffness, `s` its stretch and `T` its integrity.
/// The solver keeps the history, unloads along the secant, integrates the dissipated energy and
/// calls the law for those bonds alone that are softening, so a law is these three methods.
pub trait BondLaw: Send + Sync {
    /// The stretch up to which the integrity is one.
    fn onset_stretch(&self) -> f64;

    /// The stretch from which the integrity is zero.
    fn critical_stretch(&self) -> f64;

    /// The integrity and its derivative at a stretch between the onset and the critical one.
    /// The integrity must not rise with the stretch.
    fn integrity(&self, stretch: f64) -> (f64, f64);
}

/// A law with the work that it takes, tabulated so that no law need supply the integral.
#[derive(Clone)]
pub(crate) struct Softening {
    law: Arc<dyn BondLaw>,
    pub onset: f64,
    pub critical: f64,
    /// The integral of `T s` and `T s` itself, at equal steps from the onset to the critical stretch.
    table: Vec<[f64; 2]>,
}

/// A bond that is being stretched further than ever before, in units of its stiffness.
pub(crate) struct Loading {
    pub integrity: f64,
    /// The derivative of `T s`.
    pub slope: f64,
    /// The dissipated energy, over `k L`.
    pub dissipated: f64,
}

const INTERVALS: usize = 256;

/// Beyond its failure stretch, a bond's allowed increment grows by this fraction of its stretch, so
/// that a crack can open in few iterations. With no bound, the faces would fly apart and break the
/// bonds beside them.
pub(super) const OPENING: f64 = 0.05;

impl Softening {
    pub(super) fn new(law: Arc<dyn BondLaw>) -> Self {
        let (onset, critical) = (law.onset_stretch(), law.critical_stretch());
        let step = (critical - onset) / INTERVALS as f64;
        let force = |n: f64| (onset + n * step) * law.integrity(onset + n * step).0;
        let mut table = vec![[0.5 * onset * onset, onset]];
        for n in (0..INTERVALS).take_while(|_| step > 0.0) {
            let [work, before] = table[n];
            let [middle, after] = [0.5, 1.0].map(|part| force(n as f64 + part));
            table.push([work + step * (before + 4.0 * middle + after) / 6.0, after]);
        }
        Self {
            law,
            onset,
            critical,
            table,
        }
    }

    /// Whether the law is one that a bond can follow: finite, and never regaining stiffness.
    pub(super) fn is_sound(&self) -> bool {
        let stretch =
            |n: usize| self.onset + (self.critical - self.onset) * n as f64 / INTERVALS as f64;
        let integrity = |n: usize| self.table[n][1] / stretch(n);
        (1..self.table.len()).all(|n| {
            (-INTEGRITY_ROUNDING..=integrity(n - 1) + INTEGRITY_ROUNDING).contains(&integrity(n))
        })
    }

    /// The state at a `stretch` that is not below the onset.
    pub(crate) fn at(&self, stretch: f64) -> Loading {
        if stretch >= self.critical {
            return Loading {
                integrity: 0.0,
                slope: 0.0,
                dissipated: self.table[self.table.len() - 1][0],
            };
        }
        let (integrity, derivative) = self.law.integrity(stretch);
        let step = (self.critical - self.onset) / INTERVALS as f64;
        let place = (stretch - self.onset) / step;
        let n = (place as usize).min(INTERVALS - 1);
        let (z, [w0, p0], [w1, p1]) = (place - n as f64, self.table[n], self.table[n + 1]);
        let work = w0
            + z * z * (3.0 - 2.0 * z) * (w1 - w0)
            + step * z * (1.0 - z) * ((1.0 - z) * p0 - z * p1);
        Loading {
            integrity,
            slope: integrity + stretch * derivative,
            dissipated: work - 0.5 * integrity * stretch * stretch,
        }
    }
}

/// The law of one bond. Methods take the `tables` that it may refer to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Law {
    Table(u32),
    Cohesive(Cohesive),
}

impl Law {
    #[inline]
    pub(crate) fn onset(&self, tables: &[Softening]) -> f64 {
        self.limits(tables)[0]
    }

    /// The onset stretch and the critical one.
    #[inline]
    fn limits(&self, tables: &[Softening]) -> [f64; 2] {
        match self {
            Self::Table(number) => {
                let law = &tables[*number as usize];
                [law.onset, law.critical]
            }
            Self::Cohesive(law) => [law.onset, law.critical()],
        }
    }

    /// The state at a `stretch` that is not below the onset.
    #[inline]
    pub(crate) fn at(&self, tables: &[Softening], stretch: f64) -> Loading {
        match self {
            Self::Table(number) => tables[*number as usize].at(stretch),
            Self::Cohesive(law) => law.at(stretch),
        }
    }

    /// What it has dissipated once it has failed, over `k L`.
    pub(crate) fn failure_energy(&self, tables: &[Softening]) -> f64 {
        self.at(tables, 2.0 * self.limits(tables)[1]).dissipated
    }

    /// [`Cohesive::brittleness`], or zero for a law that is not calibrated to the body.
    pub(crate) fn brittleness(&self) -> f64 {
        match self {
            Self::Table(_) => 0.0,
            Self::Cohesive(law) => law.brittleness(),
        }
    }

    /// [`Cohesive::delayed`]. A law that is not calibrated to the body stays as it is.
    #[inline]
    pub(crate) fn delayed(self, delay: f64) -> Self {
        match self {
            Self::Cohesive(law) if delay > 0.0 => Self::Cohesive(law.delayed(delay)),
            _ => self,
        }
    }

    /// Whether a damaged bond regains its stiffness in compression.
    pub(crate) fn closes(&self) -> bool {
        matches!(self, Self::Cohesive(_))
    }

    /// The largest stretch that one iteration may add beyond the point where a bond's damage grows.
    /// Half the softening range keeps a solver from jumping to a fully broken body, whose residual
    /// is zero too.
    #[inline]
    pub(crate) fn increment_limit(&self, tables: &[Softening]) -> f64 {
        let [onset, critical] = self.limits(tables);
        INCREMENT_FRACTION * (critical - onset).max(LEAST_SOFTENING_RANGE * critical)
    }

    /// The stretch from which a bond counts as failed when steps are limited: one more increment
    /// can take it to the critical stretch.
    #[inline]
    pub(super) fn failure_stretch(&self, tables: &[Softening]) -> f64 {
        let [onset, critical] = self.limits(tables);
        (critical - self.increment_limit(tables)).max(onset)
    }

    /// How much one iteration may add to the `stretch` of a bond whose damage grows from
    /// `threshold`.
    #[inline]
    pub(super) fn allowed_increment(
        &self,
        tables: &[Softening],
        threshold: f64,
        stretch: f64,
    ) -> f64 {
        let opening = if stretch > self.failure_stretch(tables) {
            OPENING
        } else {
            0.0
        };
        (threshold - stretch).max(0.0) + self.increment_limit(tables) + opening * stretch
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn a_failed_bond_has_spent_the_area_under_its_law() {
        // Closed forms: a triangle, and a triangle with the exponential tail's integral.
        let (onset, critical) = (1e-4, 9e-4);
        let spent = |law: Arc<dyn BondLaw>| Softening::new(law).at(1.0).dissipated;
        assert_relative_eq!(
            spent(Arc::new(Brittle { critical })),
            0.5 * critical * critical
        );
        assert_relative_eq!(
            spent(Arc::new(Bilinear { onset, critical })),
            0.5 * onset * critical,
            max_relative = 1e-12
        );
        let tail = onset * (critical - onset) * Exponential::fullness(5.0);
        assert_relative_eq!(
            spent(Arc::new(Exponential {
                onset,
                critical,
                beta: 5.0
            })),
            0.5 * onset * onset + tail,
            max_relative = 1e-9
        );
    }
}
