//! The energy that cracks shed between two equilibria, beyond what they dissipate.
//!
//! By the trapezoidal rule, a spring whose extension goes from x0 to x1 while its integrity falls from
//! T0 to T1 takes the work `k (T0 x0 + T1 x1) (x1 - x0) / 2`. That exceeds the change of its stored
//! energy by
//!
//! ```text
//! k (T0 - T1) x0 x1 / 2
//! ```
//!
//! A bond that follows its law dissipates as much. One that snaps open dissipates less, and sheds the
//! rest. Summed over a crack this is Irwin's closure integral: half the force that the faces bore,
//! times their opening.
//!
//! In a state-based model, damage also takes energy from the terms that couple the bonds. With the
//! stored energy W and the force f, the same integral for the whole model is
//!
//! ```text
//! W(u0, T0) - W(u0, T1) + (f(u0, T0) - f(u0, T1)) . (u1 - u0) / 2
//! ```

use super::Solid;
use super::history::History;
use super::kernel::{BondField, Group, Kernel, Output, Reduction, sweep};
use crate::geometry::bonds::Lanes;
use pulp::Simd;

/// What a step adds to the energy balance, beside the energies of [`Trial`](super::Trial).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Release {
    /// What cracks took beyond their dissipation. It is negative where bonds have softened along a
    /// curve that lies above its chord.
    pub shed: f64,
    /// What damage dissipated in the terms that couple the bonds.
    pub coupled: f64,
    /// What the trapezoidal rule missed of the work, where nothing was shed.
    pub missed_work: f64,
}

/// The damage that had been accepted at some time.
pub(crate) struct EarlierDamage {
    /// The integrity of the packets of each block, or none if the block was outside the active set.
    integrity: Vec<Box<[Lanes]>>,
    dissipated: f64,
}

/// The equilibrium that a step starts from.
pub(crate) struct Origin<'a> {
    pub displacement: &'a [f64],
    /// The internal force.
    pub force: &'a [f64],
    pub stored: f64,
    pub damage: &'a EarlierDamage,
}

impl Solid {
    pub(crate) fn is_plastic(&self) -> bool {
        let mut materials = self.composition.entries.iter();
        materials.any(|material| material.is_plastic())
    }

    pub(crate) fn accepted_damage(&self) -> EarlierDamage {
        let of_block = |block: usize| {
            let packets = self.history.damage(block).unwrap_or_default();
            packets.iter().map(|damage| damage.accepted).collect()
        };
        let blocks = usize::from(self.has_damage()) * self.body.bonds.blocks();
        EarlierDamage {
            integrity: (0..blocks).map(of_block).collect(),
            dissipated: self.history.dissipated,
        }
    }

    /// What was shed on the way from `origin` to the accepted state, which is at `displacement`.
    /// Plastic flow has no closure integral, so the solid must have none.
    pub(crate) fn release(&mut self, origin: &Origin, displacement: &[f64]) -> Release {
        let mut release = self.release_by_damage(origin, displacement);
        for model in &self.models {
            let Some(own) = model.chord_excess(self.state(displacement), origin.displacement)
            else {
                continue;
            };
            let [excess, broken] = self.body.halo.sum(own);
            if broken > 0.0 {
                release.shed += excess;
            } else {
                release.missed_work -= excess;
            }
        }
        release
    }

    fn release_by_damage(&mut self, origin: &Origin, displacement: &[f64]) -> Release {
        if !self.has_damage() {
            return Release::default();
        }
        let closure = Closure {
            history: &self.history,
            springs: &self.springs,
            finite: self.finite,
            origin,
            displacement,
        };
        let [of_springs, dissipated] = self.body.halo.sum([
            sweep(&self.body, &closure, &mut []).sums[0],
            self.history.dissipated - origin.damage.dissipated,
        ]);
        let of_model = if self.has_potential() || dissipated <= 0.0 {
            of_springs
        } else {
            self.closure_of_models(origin, displacement)
        };
        // The coupling terms dissipate the same fraction of what they lose as the springs do.
        let coupled = if dissipated > 0.0 {
            (of_model - of_springs) * dissipated / of_springs.max(dissipated)
        } else {
            0.0
        };
        Release {
            shed: of_model - dissipated - coupled,
            coupled,
            missed_work: 0.0,
        }
    }

    /// The closure integral with all coupling terms. It leaves `displacement` the trial state.
    fn closure_of_models(&mut self, origin: &Origin, displacement: &[f64]) -> f64 {
        let mut force = vec![0.0; self.len()];
        // What the last damage hands over belongs to the next step.
        self.history.hold_handover(true);
        // No bond was stretched further then than it has been by now, so this adds no damage.
        let stored = self.evaluate(origin.displacement, &mut force).stored;
        let work = self.body.halo.total(
            [origin.force, &force, displacement, origin.displacement],
            |[before, after, end, start]| (before - after) * (end - start),
        );
        self.evaluate(displacement, &mut force);
        self.history.hold_handover(false);
        origin.stored - stored + 0.5 * work
    }
}

/// Sums `k (T0 - T1) x0 x1 / 2` over the bonds.
struct Closure<'a> {
    history: &'a History,
    springs: &'a BondField,
    finite: bool,
    origin: &'a Origin<'a>,
    displacement: &'a [f64],
}

impl Kernel for Closure<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        _: &mut Output,
    ) -> Reduction {
        let Some(damage) = self.history.damage(group.block) else {
            return Reduction::default();
        };
        let (earlier, zero) = (&self.origin.damage.integrity[group.block], group.splat(0.0));
        let mut sum = zero;
        for n in 0..group.bonds {
            let before = match earlier.get(n) {
                Some(integrity) => group.load(integrity),
                None => group.splat(1.0),
            };
            let lost = before - group.load(&damage[n].accepted);
            if lost.any_above(zero) {
                let bond = group.bond(n);
                let eta = bond.across(self.origin.displacement);
                let (start, moved) = (
                    bond.deform(eta, self.finite),
                    bond.across(self.displacement) - eta,
                );
                // The force that was lost works along the direction that it had, however far the
                // opening crack has turned the bond since.
                let end = start.extension + start.vector.dot(moved) * start.inverse_length;
                sum += bond.of(self.springs) * lost * start.extension * end;
            }
        }
        // Each bond is met from both ends.
        Reduction {
            sums: [0.25 * sum.sum(), 0.0],
            peak: 0.0,
        }
    }
}
