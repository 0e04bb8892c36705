//! Gaussian random fields by the spectral method (Kraichnan, 1970; Shinozuka and Jan, 1972):
//!
//! f(x) = √(2/N) Σₙ cos(kₙ·x + φₙ),
//!
//! with uniform phases φₙ. The correlation is the mean of cos(k·r), which is exp(-r²/ℓ²) if each
//! component of k is normal with variance 2/ℓ². A line or a plane through the field has the same
//! correlation, so one field serves 1D, 2D and 3D.

use std::{
    array,
    f64::consts::{PI, TAU},
    fmt,
    sync::Arc,
};

use super::random::uniform;
use crate::{Error, Result};

/// N. The excess kurtosis is -1.5/N, and distant points correlate by chance to 1/√(2N), or 3%.
const MODES: usize = 512;
/// The modes that are summed side by side, which lets the compiler use vector instructions.
const LANES: usize = 8;

/// A Gaussian random field of mean 0 and variance 1, whose values a distance r apart have the
/// correlation exp(-(r / length)²).
///
/// It is a smooth function of position alone, and the same on every platform. A deck calls it `noise`.
///
/// ```
/// use peristat::geometry::{Field, Noise};
///
/// let noise = Noise::new(0.01, 1)?;
/// assert!((noise.at([0.0; 3]) - noise.at([1e-5, 0.0, 0.0])).abs() < 0.01);
/// let rough_pressure = Field::new(move |x, t| 1e6 * t * (1.0 + 0.1 * noise.at(x)));
/// # Ok::<(), peristat::Error>(())
/// ```
#[derive(Clone)]
pub struct Noise {
    modes: Arc<[Modes]>,
}

/// [`LANES`] terms of the sum. Angles are in turns.
#[derive(Clone, Copy)]
struct Modes {
    wave_vector: [[f64; LANES]; 3],
    phase: [f64; LANES],
    amplitude: [f64; LANES],
}

impl Noise {
    /// The field that a deck with this `domain.seed` calls `noise(length)`.
    ///
    /// # Errors
    /// [`Error::Input`] unless `length` is positive and finite.
    pub fn new(length: f64, seed: u64) -> Result<Self> {
        Self::numbered(length, seed, 0)
    }

    /// The deck's `noise(length, n)`. Fields that differ in length, seed or `n` are independent.
    ///
    /// # Errors
    /// As [`Noise::new`].
    pub fn numbered(length: f64, seed: u64, n: u32) -> Result<Self> {
        let length = Error::positive("noise", length)?;
        // In single precision, so that 3 * 0.1 and 0.3 draw the same field.
        let keys = [(length as f32).to_bits(), n];
        let stir = |stream, key: u32| uniform(stream, key as usize).to_bits();
        let stream = keys.into_iter().fold(seed, stir);
        let shift: [f64; 4] = array::from_fn(|i| uniform(stream, MODES + i));
        let modes = (0..MODES).step_by(LANES).map(|first| {
            let vectors: [_; LANES] = array::from_fn(|lane| wave_vector(first + lane, shift));
            Modes {
                wave_vector: array::from_fn(|axis| vectors.map(|k| k[axis] / length)),
                phase: array::from_fn(|lane| uniform(stream, first + lane)),
                amplitude: [(2.0 / MODES as f64).sqrt(); LANES],
            }
        });
        Ok(Self {
            modes: modes.collect(),
        })
    }

    /// The value at `[x, y, z]`. The coordinates that a body lacks are zero.
    pub fn at(&self, [x, y, z]: [f64; 3]) -> f64 {
        let mut sums = [0.0; LANES];
        for modes in self.modes.iter() {
            let [kx, ky, kz] = &modes.wave_vector;
            for (lane, sum) in sums.iter_mut().enumerate() {
                let angle = kx[lane] * x + ky[lane] * y + kz[lane] * z + modes.phase[lane];
                *sum += modes.amplitude[lane] * cos_turns(angle);
            }
        }
        sums.iter().sum()
    }

    /// The exact derivative along an axis: each mode is scaled, and leads by a quarter turn.
    pub(crate) fn derivative(&self, axis: usize) -> Self {
        let modes = self.modes.iter().map(|modes| Modes {
            phase: modes.phase.map(|phase| phase + 0.25),
            amplitude: array::from_fn(|i| TAU * modes.wave_vector[axis][i] * modes.amplitude[i]),
            ..*modes
        });
        Self {
            modes: modes.collect(),
        }
    }
}

impl fmt::Debug for Noise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Noise(..)")
    }
}

/// The wave vector of a mode, in turns per correlation length, by the Box-Muller transform of a
/// randomly shifted Kronecker sequence. That covers the spectrum more evenly than independent draws,
/// so that each single field has the right correlation.
fn wave_vector(mode: usize, shift: [f64; 4]) -> [f64; 3] {
    let steps = [1.0 / MODES as f64, 2f64.sqrt(), 3f64.sqrt(), 5f64.sqrt()];
    let u: [f64; 4] = array::from_fn(|i| (shift[i] + mode as f64 * steps[i]).fract());
    let radius = |u: f64| (-libm::log(1.0 - u)).sqrt() / PI;
    [
        radius(u[0]) * cos_turns(u[1]),
        radius(u[0]) * cos_turns(u[1] - 0.25),
        radius(u[2]) * cos_turns(u[3]),
    ]
}

/// cos(2π `turns`) to 1e-11. Unlike the system's cosine it rounds alike everywhere, and has no branch.
#[inline(always)]
fn cos_turns(turns: f64) -> f64 {
    /// Numbers of this size have no fraction, so adding it rounds to a whole number.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    /// The Taylor series of sin(a) / a in a², highest power first.
    const SINE: [f64; 8] = [
        -1.0 / 1_307_674_368_000.0,
        1.0 / 6_227_020_800.0,
        -1.0 / 39_916_800.0,
        1.0 / 362_880.0,
        -1.0 / 5040.0,
        1.0 / 120.0,
        -1.0 / 6.0,
        1.0,
    ];
    let fraction = turns - ((turns + ROUNDER) - ROUNDER);
    let angle = TAU * (0.25 - fraction.abs());
    let square = angle * angle;
    angle * SINE.iter().fold(0.0, |sum, term| sum * square + term)
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    const LENGTH: f64 = 0.02;
    const SAMPLES: usize = 4000;
    /// Four standard deviations of the mean of [`SAMPLES`] independent values of variance 1.
    const SCATTER: f64 = 0.064;

    /// The mean of `f` over scattered points of a line, square or cube that holds 10⁵ cells of one length.
    fn mean(dimension: usize, f: impl Fn([f64; 3]) -> f64) -> f64 {
        let side = LENGTH * 1e5f64.powf(1.0 / dimension as f64);
        let point = |n: usize| {
            array::from_fn(|axis| f64::from(axis < dimension) * side * uniform(9, 3 * n + axis))
        };
        (0..SAMPLES).map(|n| f(point(n))).sum::<f64>() / SAMPLES as f64
    }

    #[test]
    fn one_field_has_the_moments_of_the_normal_distribution() {
        for dimension in 1..=3 {
            let noise = Noise::new(LENGTH, dimension as u64).unwrap();
            // Each moment, and the variance of that power.
            for (power, moment, variance) in [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)] {
                let found = mean(dimension, |x| noise.at(x).powi(power));
                let epsilon = SCATTER * f64::from(variance).sqrt();
                assert_abs_diff_eq!(found, f64::from(moment), epsilon = epsilon);
            }
        }
    }

    #[test]
    fn one_field_has_a_gaussian_correlation_in_every_direction() {
        let noise = Noise::new(LENGTH, 1).unwrap();
        for (dimension, direction) in [
            (1, [1.0, 0.0, 0.0]),
            (2, [-0.6, 0.8, 0.0]),
            (3, [0.0, 0.0, 1.0]),
            (3, [0.48, 0.64, 0.6]),
        ] {
            for r in [0.1, 0.5, 1.0, 2.0] {
                let apart = |x: [f64; 3]| array::from_fn(|a| x[a] + r * LENGTH * direction[a]);
                // The variogram is one less the correlation. A squared normal value has variance 2.
                let found = mean(dimension, |x| (noise.at(x) - noise.at(apart(x))).powi(2)) / 2.0;
                let expected = 1.0 - f64::exp(-r * r);
                assert_abs_diff_eq!(found / expected, 1.0, epsilon = SCATTER * 2f64.sqrt());
            }
        }
    }

    #[test]
    fn another_seed_number_or_length_gives_an_independent_field() {
        let noise = Noise::new(LENGTH, 1).unwrap();
        for (length, seed, n) in [(LENGTH, 2, 0), (LENGTH, 1, 1), (1.00001 * LENGTH, 1, 0)] {
            let other = Noise::numbered(length, seed, n).unwrap();
            assert!(mean(2, |x| noise.at(x) * other.at(x)).abs() < SCATTER);
        }
        let at_origin = |seed| Noise::new(LENGTH, seed).unwrap().at([0.0; 3]);
        let variance = (0..SAMPLES as u64).map(|seed| at_origin(seed).powi(2) / SAMPLES as f64);
        assert_abs_diff_eq!(variance.sum::<f64>(), 1.0, epsilon = SCATTER * 2f64.sqrt());
    }

    /// The value is this program's own. Users' results depend on it, so it must never change.
    #[test]
    fn a_field_is_the_same_on_every_platform() {
        let at = |length| Noise::new(length, 1).unwrap().at([0.1, 0.2, 0.3]);
        assert_eq!(at(0.3), 0.6733813515142762);
        assert_abs_diff_eq!(at(3.0 * 0.1), at(0.3), epsilon = 1e-12);
    }

    #[test]
    fn the_cosine_is_that_of_the_system() {
        for turns in (-500..500).map(|n| 0.0137 * f64::from(n)) {
            assert_abs_diff_eq!(cos_turns(turns), (TAU * turns).cos(), epsilon = 1e-11);
        }
    }
}
