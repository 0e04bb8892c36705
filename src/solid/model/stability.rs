//! Keeps the negative energy of a dilatation, where `lambda < mu`, from outweighing the springs.
//!
//! A point with the modulus m and the weights g has the energy `m (sum g x)^2 / 2`. In a sliver beside
//! a hole the fit leaves springs that are far too weak for that, and the body would be unstable at rest.
//! Elsewhere a single spring may be that weak, which does no harm until the bonds around it fail.
//!
//! Each point is judged with all others held, which misses the modes of several. An analysis looks for
//! those before it starts, and makes every point safe if it finds one.

use super::{ModelInput, State};
use crate::geometry::bonds::{self, LANES};
use crate::linear::dense;
use crate::solid::consistency::Consistent;
use crate::solid::kernel::{BondField, Group, Kernel, Output, Reduction, gather};
use pulp::Simd;

/// The most of its neighbours' own stiffness that one point's dilatation may take away. In the bulk it
/// takes a few per cent, and at one the body is unstable. A point that takes more gets its safe modulus.
const MOST_SOFTENING: f64 = 0.7;
/// The same near a point that misses the patch test by this much. A sliver bends far more easily than
/// one of its points moves, and a limit costs no accuracy there.
const MOST_SOFTENING_IN_SLIVER: f64 = 0.07;
const SLIVER_DEFECT: f64 = 0.03;
/// Within this multiple of its safe modulus, a point can take no more than the whole of its springs.
const NEARLY_SAFE: f64 = 2.0;

/// A point whose own springs may not outweigh its modulus.
pub(super) struct WeakPoint {
    pub slot: usize,
    /// Its modulus among sound bonds, and one that is safe whichever of them fail.
    sound: f64,
    safe: f64,
}

impl WeakPoint {
    pub(super) fn is_far_from_safe(&self) -> bool {
        self.sound < NEARLY_SAFE * self.safe
    }

    pub(super) fn make_safe(&mut self) {
        self.sound = self.safe;
    }

    /// Its modulus under the trial damage. It is the safe one from the loss of one bond on, however
    /// large the family: by then a neighbour may hang by little more than a weak spring.
    pub(super) fn modulus(&self, state: State) -> f64 {
        if state.history.damage(self.slot / LANES).is_none() {
            return self.sound;
        }
        let family = state.body.bonds.family(self.slot);
        let lost: f64 = family
            .map(|bond| 1.0 - state.integrity(self.slot, &bond))
            .sum();
        self.sound + (self.safe - self.sound) * lost.min(1.0)
    }
}

/// This process's points whose `weights` and `moduli` are too large for their springs.
pub(super) fn weak_points(
    input: &ModelInput,
    consistent: &Consistent,
    weights: &BondField,
    moduli: &[f64],
) -> Vec<WeakPoint> {
    let (body, d, slots) = (input.body, input.body.dimension(), input.body.slots());
    // By Cauchy and Schwarz, a point's half of its springs outweighs a modulus down to this one.
    let safe: Vec<f64> = gather(body, &Compliance(weights, input.springs), 1)
        .iter()
        .map(|compliance| -0.5 / compliance)
        .collect();
    let doubtful: Vec<usize> = body
        .occupied()
        .filter(|&slot| moduli[slot] < safe[slot])
        .collect();
    let direction = |bond: &bonds::Bond| bond.xi.map(|x| x / bond.length);

    // The inverse of each doubtful point's stiffness while all others are held.
    let mut flexibilities = vec![0.0; d * d * slots];
    for &slot in &doubtful {
        let mut block = [0.0; 9];
        for bond in body.bonds.family(slot) {
            let e = direction(&bond);
            (0..d * d).for_each(|n| block[n] += input.springs.at(&bond) * e[n / d] * e[n % d]);
        }
        dense::invert(&mut block, d);
        (0..d * d).for_each(|n| flexibilities[n * slots + slot] = block[n]);
    }
    body.halo.exchange(&mut flexibilities);
    let defects = consistent.defects(body);
    let work = |slot: usize, force: [f64; 3]| -> f64 {
        (0..d * d)
            .map(|n| flexibilities[n * slots + slot] * force[n / d] * force[n % d])
            .sum()
    };
    let weak_point = |slot: usize| {
        let (mut compliance, mut reaction) = (0.0, [0.0; 3]);
        for bond in body.bonds.family(slot) {
            let force = direction(&bond).map(|e| weights.at(&bond) * e);
            compliance += work(bond.far, force);
            (0..d).for_each(|a| reaction[a] += force[a]);
        }
        compliance += work(slot, reaction);
        let defect = body
            .bonds
            .family(slot)
            .map(|bond| defects[bond.far])
            .fold(defects[slot], f64::max);
        let most = if defect > SLIVER_DEFECT {
            MOST_SOFTENING_IN_SLIVER
        } else {
            MOST_SOFTENING
        };
        let is_harmless = -moduli[slot] * compliance <= most;
        WeakPoint {
            slot,
            sound: if is_harmless {
                moduli[slot]
            } else {
                safe[slot]
            },
            safe: safe[slot],
        }
    };
    doubtful.into_iter().map(weak_point).collect()
}

/// Sums `g^2 L / k` over a family, from the weights and the springs.
struct Compliance<'a>(&'a BondField, &'a BondField);

impl Kernel for Compliance<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (zero, mut sum) = (group.splat(0.0), group.splat(0.0));
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let (weight, spring) = (bond.of(self.0), bond.of(self.1));
            sum += spring.if_above(zero, weight * weight / spring, zero);
        }
        out.add(&group, 0, sum);
        Reduction::default()
    }
}
