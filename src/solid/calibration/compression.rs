//! What compression does to cohesive bonds: across them it delays their onset, and along them it
//! may crush them.
//!
//! By Poisson's effect, a compression stretches the bonds that lie across it, though no stress acts
//! along them. Left alone, they would soften well below the strength. So each point has a *delay*:
//! a share of that stretch, which is added to the onset of its bonds whatever their direction.

use super::{Laws, NEVER, Rule};
use crate::geometry::bonds::Bond;
use crate::solid::law::{Cohesive, Law, onset_fraction};

/// Compression up to this multiple of the tensile strength delays nothing, because slanted bonds
/// harden the more for it. It is fitted to the discs of validation/, and spares cracks and beams.
const IGNORED_COMPRESSION: f64 = 3.5;
/// A delay is known one step before it is used. So it is that of the stress which would, in
/// proportion, reach the strength; but of at most this multiple of the present stress. That keeps
/// a prism whole while a step trebles its load.
const GREATEST_EXTRAPOLATION: f64 = 4.0;
/// Delays are multiples of this fraction of the onset, so that laws are seldom made anew.
const DELAY_RESOLUTION: f64 = 0.02;

/// The stretches of a point's bonds. The extremes stand for its principal strains.
#[derive(Clone, Copy, Debug)]
pub(in crate::solid) struct Stretches {
    pub largest: f64,
    pub lowest: f64,
    /// Needed in 3D alone.
    pub mean: f64,
}

impl Laws {
    /// The delay of the point in `slot`, which had the delay `before`.
    pub(in crate::solid) fn delay(&self, slot: usize, stretches: Stretches, before: f64) -> f64 {
        let (onset, lateral) = (self.onsets[slot], self.lateral_compliances[slot]);
        if !has_strength(&self.rules[slot]) || onset >= NEVER || lateral <= 0.0 {
            return 0.0;
        }
        let Stretches {
            largest,
            lowest,
            mean,
        } = stretches;
        let middle =
            (self.dimension == 3).then(|| (3.0 * mean - largest - lowest).min(largest).max(lowest));
        let (compliance, others) = (self.compliances[slot], (self.dimension - 1) as f64);
        let trace = (largest + lowest + middle.unwrap_or(0.0)) / (compliance - others * lateral);
        let stress = |strain: f64| (strain + lateral * trace) / (compliance + lateral);
        let compression: f64 = (middle.into_iter().chain([lowest]))
            .map(|strain| (-stress(strain)).max(0.0))
            .sum();
        let strength = onset / (onset_fraction(self.dimension) * compliance);
        let ahead = strength
            / stress(largest)
                .max(strength / GREATEST_EXTRAPOLATION)
                .min(strength);
        let delay = lateral * (ahead * compression - IGNORED_COMPRESSION * strength);
        // A falling delay must not leave a bond beyond its onset, in a state that is in equilibrium.
        let (unit, needed) = (DELAY_RESOLUTION * onset, largest - onset);
        let round_up = |stretch: f64| (stretch / unit).ceil().max(0.0) * unit;
        round_up(delay).max(round_up(needed).min(before))
    }

    /// The shortening from which a point of this compressive `strength` in `slot` is crushed.
    pub(super) fn crushing_onset(&self, slot: usize, strength: f64) -> f64 {
        strength * onset_fraction(self.dimension) * self.compliances[slot]
    }

    /// The law in compression of a bond of the point in `slot` that has `law` in tension.
    pub(in crate::solid) fn crushing(
        &self,
        slot: usize,
        bond: &Bond,
        law: Law,
    ) -> Option<Cohesive> {
        let onset = self
            .crushing_onsets
            .get(slot)?
            .min(self.crushing_onsets[bond.far]);
        match law {
            Law::Cohesive(law) if onset < NEVER => Some(law.enlarged(onset)),
            _ => None,
        }
    }
}

pub(super) fn has_strength(rule: &Rule) -> bool {
    matches!(rule, Rule::Measured(toughness) if toughness.strength.is_finite())
}
