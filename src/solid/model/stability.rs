//! Keeps the negative energy of a dilatation, where `lambda < mu`, from outweighing the springs.
//!
//! A point with the modulus m and the weights g has the energy `m (sum g x)^2 / 2`. In a sliver beside
//! a hole the fit leaves springs that are far too weak for that, and the body would be unstable at rest.
//! Elsewhere a single spring may be that weak, which does no harm until the bonds around it fail.
//!
//! Each point is judged with all others held, which misses the modes of several. An analysis looks for
//! those before it starts, and makes every point safe if it finds one.

use super::{ModelInput, State};
use crate::geometry::bonds;
use crate::linear::dense;
use crate::solid::consistency::Consistent;
use crate::solid::history::History;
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
/// A bond is weak if its own share of the dilatation takes away this fraction of its spring.
const WEAK_BOND: f64 = 0.1;

/// The points whose moduli are limited, as the trial damage demands.
pub(super) struct WeakPoints {
    /// Those of this process.
    own: Vec<WeakPoint>,
    /// Whether any process has some.
    exist: bool,
}

/// A point whose own springs may not outweigh its modulus.
struct WeakPoint {
    slot: usize,
    /// Its modulus among sound bonds, and one that is safe whichever of them fail.
    sound: f64,
    safe: f64,
    /// The far slot and the compliance `g^2 L / k` of each of its [weak bonds](WEAK_BOND).
    weak_bonds: Vec<(usize, f64)>,
}

impl WeakPoints {
    pub(super) fn new(
        input: &ModelInput,
        consistent: &Consistent,
        weights: &BondField,
        moduli: &[f64],
    ) -> Self {
        let own = weak_points(input, consistent, weights, moduli);
        let exist = input.body.halo.count(own.len()) > 0;
        Self { own, exist }
    }

    pub(super) fn are_far_from_safe(&self) -> bool {
        (self.own.iter()).any(|point| point.sound < NEARLY_SAFE * point.safe)
    }

    pub(super) fn make_safe(&mut self) {
        for point in &mut self.own {
            point.sound = point.safe;
        }
    }

    /// Sets their `moduli` for the trial damage.
    pub(super) fn limit(&self, state: State, moduli: &mut [f64]) {
        if !self.exist {
            return;
        }
        let losses = (state.history.can_fail()).then(|| gather(state.body, &Loss(state), 1));
        for point in &self.own {
            moduli[point.slot] = losses.as_ref().map_or(point.sound, |l| point.modulus(l));
        }
    }
}

impl WeakPoint {
    /// It is the safe one from the loss of one bond on, however large the family: by then a neighbour
    /// may hang by little more than a weak spring. So may a neighbour that has lost bonds of its own,
    /// and the springs to those must outweigh the modulus by themselves.
    fn modulus(&self, losses: &[f64]) -> f64 {
        let blend = self.sound + (self.safe - self.sound) * losses[self.slot];
        let weak_bonds = self.weak_bonds.iter();
        let compliance: f64 = weak_bonds.map(|&(far, own)| own * losses[far]).sum();
        match compliance > 0.0 {
            true => blend.max(safe_modulus(compliance)),
            false => blend,
        }
    }
}

/// By Cauchy and Schwarz, a point's half of its springs outweighs a modulus down to this one.
fn safe_modulus(compliance: f64) -> f64 {
    -0.5 / compliance
}

/// This process's points whose `weights` and `moduli` are too large for their springs.
fn weak_points(
    input: &ModelInput,
    consistent: &Consistent,
    weights: &BondField,
    moduli: &[f64],
) -> Vec<WeakPoint> {
    let (body, d, slots) = (input.body, input.body.dimension(), input.body.slots());
    let safe: Vec<f64> = gather(body, &Compliance(weights, input.springs), 1)
        .into_iter()
        .map(safe_modulus)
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
        let weak_bond = |bond: bonds::Bond| {
            let spring = input.springs.at(&bond);
            let compliance = weights.at(&bond).powi(2) / spring;
            (spring > 0.0 && -moduli[slot] * compliance > WEAK_BOND)
                .then_some((bond.far, compliance))
        };
        WeakPoint {
            slot,
            sound: if is_harmless {
                moduli[slot]
            } else {
                safe[slot]
            },
            safe: safe[slot],
            weak_bonds: body.bonds.family(slot).filter_map(weak_bond).collect(),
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

/// How many bonds a point has lost in the trial state, up to one.
struct Loss<'a>(State<'a>);

impl Kernel for Loss<'_> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        if let damage @ Some(_) = self.0.history.damage(group.block) {
            let (one, mut sum) = (group.splat(1.0), group.splat(0.0));
            for n in 0..group.bonds {
                let bond = group.bond(n);
                sum += (one - History::integrity(damage, &bond)) * bond.uncut();
            }
            out.add(&group, 0, sum.min(one));
        }
        Reduction::default()
    }
}
