//! The bond that gives a body Hillerborg's cohesive crack, from its strength and fracture energy.
//!
//! The bonds along a load reach their onset s0 when the stress is the strength, but the slanted ones
//! go on hardening. If all kept their peak force, a plane would bear 1.5 to 2 times the strength. So
//! most of the force, the fraction q, follows the cohesive law f, and the excess is soon shed:
//!
//! ```text
//! force = k s0 (q f((s - s0) / R) + (1 - q) max(0, 1 - (s - s0) / (B s0)))
//! ```
//!
//! q makes the bonds through a plane carry the strength between them. The range R makes their
//! energies add up to the fracture energy, and varies as `1 / L` so that long and short bonds fail at
//! one opening. A brittle bond is the limit in which both parts fall together.
//!
//! The constants below are fitted once, to the bars, beams and cracks of validation/. They depend on
//! neither the material nor the spacing.

use super::Loading;

/// How a bond passes from its onset to the cohesive law.
struct Peak {
    /// s0, over the strain along a stress that equals the strength. Below one, because the slanted
    /// bonds harden for a while.
    onset: f64,
    /// B. A body whose stress falls steadily past its peak localises; one whose stress dips and
    /// recovers yields all over, like a metal.
    fall: f64,
    /// What the plateaus bear together, over the strength. The excess supplies the rest.
    traction: f64,
    /// The opening of a crack by the time that its slanted bonds reach their plateau, in onset
    /// elongations. The plateau starts that far down the cohesive law, but at most halfway.
    head_start: f64,
}

/// Those in 1D, 2D and 3D.
const PEAKS: [Peak; 3] = [
    Peak {
        onset: 1.0,
        fall: LEAST_FALL,
        traction: 1.0,
        head_start: 0.0,
    },
    Peak {
        onset: 0.82,
        fall: 3.0,
        traction: 0.98,
        head_start: 1.5,
    },
    Peak {
        onset: 0.7,
        fall: 2.0,
        traction: 0.995,
        head_start: 1.5,
    },
];
/// B of a brittle bond. One that snaps would trap a crack, which then needs more than Griffith's load.
const BRITTLE_FALL: f64 = 2.0;
/// That of a bond whose strength is lowered. It is shorter, to keep as much of the strength as may be.
const LEAST_FALL: f64 = 1.0;
/// Bonds below this fraction of the mean length have the [`taper`] of that length.
const SHORTEST_TAPERED: f64 = 0.55;
/// The energy of those bonds, over the fracture energy. A growing crack sheds the rest as it jumps
/// from point to point.
const BRITTLE_ENERGY: f64 = 0.92;

/// The onset stretch over the strain along a stress that equals the strength.
pub(crate) fn onset_fraction(dimension: usize) -> f64 {
    PEAKS[dimension - 1].onset
}

/// The shape of the cohesive law: a straight line, or an exponential that is lowered to end at zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shape {
    /// The e-folds over the whole range, which are zero for the line; and `exp` of minus that.
    decay: f32,
    floor: f32,
}

impl Shape {
    pub(crate) const LINEAR: Self = Self {
        decay: 0.0,
        floor: 1.0,
    };
    /// An exponential of fewer e-folds is the line, to 0.1%.
    const LEAST_DECAY: f64 = 0.01;

    pub(crate) fn exponential(beta: f64) -> Self {
        if beta < Self::LEAST_DECAY {
            return Self::LINEAR;
        }
        Self {
            decay: beta as f32,
            floor: (-beta).exp() as f32,
        }
    }

    /// f, its derivative and its integral, at the fraction `z` of the range.
    #[inline]
    fn at(self, z: f64) -> [f64; 3] {
        let (decay, floor) = (f64::from(self.decay), f64::from(self.floor));
        if z >= 1.0 {
            [0.0, 0.0, self.fullness()]
        } else if decay == 0.0 {
            [1.0 - z, -1.0, z * (1.0 - 0.5 * z)]
        } else {
            let (left, scale) = ((-decay * z).exp(), (1.0 - floor).recip());
            let integral = (1.0 - left) / decay - floor * z;
            [(left - floor).max(0.0), -decay * left, integral].map(|value| scale * value)
        }
    }

    /// As [`Exponential::fullness`](super::Exponential::fullness).
    #[inline]
    fn fullness(self) -> f64 {
        let (decay, floor) = (f64::from(self.decay), f64::from(self.floor));
        if decay == 0.0 {
            0.5
        } else {
            decay.recip() - floor / (1.0 - floor)
        }
    }
}

/// What a test measures of a material's fracture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Toughness {
    /// Infinite for a brittle material.
    pub strength: f64,
    pub fracture_energy: f64,
    pub shape: Shape,
}

impl Toughness {
    /// The lower strength with its shape, and the lower fracture energy.
    pub(crate) fn weaker(self, other: Self) -> Self {
        let rank = |of: &Self| (of.strength, -of.shape.decay);
        Self {
            fracture_energy: self.fracture_energy.min(other.fracture_energy),
            ..if rank(&other) < rank(&self) {
                other
            } else {
                self
            }
        }
    }
}

/// The sum of k over the bonds through a unit area, as a mean over its directions, for a shear
/// modulus of one. It is `d (d + 2)` times the mean magnitude of a cosine.
pub(crate) fn crossing_moment(dimension: usize) -> f64 {
    [3.0, 16.0 / std::f64::consts::PI, 7.5][dimension - 1]
}

/// Means over a family, weighted by the energy that a uniform strain puts in each bond.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lengths {
    pub mean: f64,
    /// That of the length times the square of its [`taper`].
    pub tapered: f64,
}

impl Lengths {
    /// Of `bonds`, each as its length and its force per stretch.
    pub(crate) fn of(bonds: impl Iterator<Item = [f64; 2]> + Clone) -> Self {
        let sum = |of: &dyn Fn(f64) -> f64| {
            bonds
                .clone()
                .map(|[length, k]| k * length * of(length))
                .sum::<f64>()
        };
        let whole = sum(&|_| 1.0).max(f64::MIN_POSITIVE);
        let mean = sum(&|length| length) / whole;
        Self {
            mean,
            tapered: sum(&|length| length * taper(length / mean).powi(2)) / whole,
        }
    }
}

/// A brittle bond's onset over that of one with the mean length, given the ratio of their lengths: its
/// power -7/4. With one onset for all, the damage beside a tip outruns that ahead of it, and the crack
/// veers off by 11 degrees.
fn taper(ratio: f64) -> f64 {
    let ratio = ratio.max(SHORTEST_TAPERED);
    ratio.sqrt().sqrt() / (ratio * ratio)
}

/// The elastic bonds around the one that is calibrated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Surroundings {
    pub dimension: usize,
    /// The strain along a uniaxial stress, over that stress.
    pub compliance: f64,
    /// The inverse of the springs' shear modulus.
    pub shear_compliance: f64,
    /// The energy that bonds take as they snap, over that of their springs.
    pub toughening: f64,
    pub lengths: Lengths,
    /// The factor on a brittle bond's energy, which is one far from the ends of initial cracks and slots.
    pub tip_toughening: f64,
}

impl Surroundings {
    /// The sum of k over the bonds through a unit area.
    fn crossing(&self) -> f64 {
        crossing_moment(self.dimension) / self.shear_compliance
    }

    /// The sum of their components along its normal, which is the same in every direction.
    fn traction(&self) -> f64 {
        (self.dimension + 2) as f64 / self.shear_compliance
    }

    /// The onset at which brittle bonds of this `length` and `fall` take `energy`.
    fn brittle_onset(&self, energy: f64, length: f64, fall: f64) -> f64 {
        (2.0 * energy / ((1.0 + fall) * self.toughening * self.crossing() * length)).sqrt()
    }

    /// The onset stretch over the strength.
    fn onset_per_strength(&self) -> f64 {
        onset_fraction(self.dimension) * self.compliance
    }

    /// The most that these bonds can bear, if their failure is to take no more than `fracture_energy`.
    pub(crate) fn greatest_strength(&self, fracture_energy: f64) -> f64 {
        self.brittle_onset(fracture_energy, self.lengths.mean, LEAST_FALL)
            / self.onset_per_strength()
    }
}

/// The law of one bond.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cohesive {
    pub onset: f64,
    /// q, R in onset stretches, and B.
    plateau: f32,
    range: f32,
    fall: f32,
    shape: Shape,
}

impl Cohesive {
    /// For a bond of `length`.
    pub(crate) fn new(toughness: Toughness, around: &Surroundings, length: f64) -> Self {
        let Toughness {
            strength,
            fracture_energy,
            shape,
        } = toughness;
        let Lengths { mean, tapered } = around.lengths;
        if strength.is_infinite() {
            let energy = BRITTLE_ENERGY * around.tip_toughening * fracture_energy;
            let onset = around.brittle_onset(energy, tapered, BRITTLE_FALL);
            return Self::brittle(taper(length / mean) * onset, BRITTLE_FALL);
        }
        let (onset, highest) = (
            strength * around.onset_per_strength(),
            around.brittle_onset(fracture_energy, mean, LEAST_FALL),
        );
        if onset >= highest {
            return Self::brittle(highest, LEAST_FALL);
        }
        // Energies are over `k L s0^2`. The rest is what the peak leaves to the cohesive law.
        let peak = &PEAKS[around.dimension - 1];
        let allowance = 0.5 * (1.0 + LEAST_FALL) * (highest / onset).powi(2);
        let fall = (peak.fall).min(2.0 * allowance - 1.0);
        let rest = around.toughening * (allowance - 0.5 * (1.0 + fall));
        let range = |plateau: f64, length: f64| {
            (0.5 * fall + rest * mean / (plateau * length)) / shape.fullness()
        };
        let whole = (peak.traction * strength / (onset * around.traction())).min(1.0);
        let plateau = whole * shape.at((peak.head_start / range(whole, mean)).min(0.5))[0];
        Self {
            onset,
            plateau: plateau as f32,
            range: range(plateau, length) as f32,
            fall: fall as f32,
            shape,
        }
    }

    fn brittle(onset: f64, fall: f64) -> Self {
        Self {
            onset,
            plateau: 0.0,
            range: fall as f32,
            fall: fall as f32,
            shape: Shape::LINEAR,
        }
    }

    /// The same with an onset that is later by `delay`. It keeps the force of its plateau, and its
    /// energy of failure unless it would then store more than that at the onset.
    pub(crate) fn delayed(&self, delay: f64) -> Self {
        let onset = self.onset + delay;
        let work = (self.failure_energy() / (onset * onset)).max(0.5 * (1.0 + LEAST_FALL));
        let fall = f64::from(self.fall).min(2.0 * work - 1.0);
        if self.plateau == 0.0 {
            return Self::brittle(onset, fall);
        }
        let plateau = f64::from(self.plateau) * self.onset / onset;
        let tail = work - 0.5 - 0.5 * (1.0 - plateau) * fall;
        Self {
            onset,
            plateau: plateau as f32,
            range: (tail / (plateau * self.shape.fullness())) as f32,
            fall: fall as f32,
            shape: self.shape,
        }
    }

    /// The same with all stretches and forces in proportion to another `onset`.
    pub(crate) fn enlarged(&self, onset: f64) -> Self {
        Self { onset, ..*self }
    }

    /// What it has dissipated once it has failed, over `k L`.
    pub(crate) fn failure_energy(&self) -> f64 {
        self.at(2.0 * self.critical()).dissipated
    }

    pub(crate) fn critical(&self) -> f64 {
        self.onset * (1.0 + f64::from(self.range.max(self.fall)))
    }

    /// One for a brittle bond, and zero for one that spends twice as much as that or more.
    pub(crate) fn brittleness(&self) -> f64 {
        let work = self.failure_energy() / (self.onset * self.onset);
        ((1.0 + BRITTLE_FALL) / work - 1.0).clamp(0.0, 1.0)
    }

    /// The state at a `stretch` that is not below the onset.
    #[inline]
    pub(crate) fn at(&self, stretch: f64) -> Loading {
        let (plateau, range, fall) = (
            f64::from(self.plateau),
            f64::from(self.range),
            f64::from(self.fall),
        );
        let ratio = stretch / self.onset;
        let tail = self.shape.at((ratio - 1.0) / range);
        let excess = Shape::LINEAR.at((ratio - 1.0) / fall);
        let force = plateau * tail[0] + (1.0 - plateau) * excess[0];
        let work = 0.5 + plateau * range * tail[2] + (1.0 - plateau) * fall * excess[2];
        Loading {
            integrity: force / ratio,
            slope: plateau * tail[1] / range + (1.0 - plateau) * excess[1] / fall,
            dissipated: self.onset * self.onset * (work - 0.5 * force * ratio),
        }
    }
}
