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
//!
//! With its damage held, a cracked body is still not linear: its bonds close, and its splinters buckle.
//! The trapezoidal rule then has the further excess
//!
//! ```text
//! (f(u0, T1) + f(u1, T1)) . (u1 - u0) / 2 - W(u1, T1) + W(u0, T1)
//! ```
//!
//! A temperature counts as one more displacement, with a force of its own. In a crack under pressure the
//! closure integral is that of the effective stretch, and the fluid does the work that this adds to it.

use super::history::History;
use super::kernel::{BondField, Eigenstrain, Group, Kernel, Output, Reduction, sweep};
use super::{Solid, ThermalForces};
use crate::geometry::bonds::{LANES, Lanes};
use pulp::Simd;

/// In horizons. A smaller move turns no bond by enough to change its stretch by 1e-5.
const BUCKLING_MOVE: f64 = 2e-3;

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
    /// That in compression likewise, or nothing if no bond can be crushed.
    compressive: Vec<Box<[Lanes]>>,
    dissipated: f64,
    eigenstrain: Eigenstrain,
    /// The force of contact at that time, and its stored and its dissipated energy.
    contact: Option<(Vec<f64>, [f64; 2])>,
}

/// The equilibrium that a step starts from.
pub(crate) struct Origin<'a> {
    pub displacement: &'a [f64],
    /// The internal force.
    pub force: &'a [f64],
    pub thermal: Option<&'a ThermalForces>,
    pub stored: f64,
    pub damage: &'a EarlierDamage,
}

impl Solid {
    pub(crate) fn is_plastic(&self) -> bool {
        let mut materials = self.composition.entries.iter();
        materials.any(|material| material.is_plastic())
    }

    /// Plastic flow has none, and a bond that a model has weakened by itself is no spring when it dissolves.
    pub(crate) fn has_closure_integral(&self) -> bool {
        !(self.is_plastic() || self.corrodes() && self.weakens_itself())
    }

    pub(crate) fn accepted_damage(&mut self) -> EarlierDamage {
        let contact = self
            .contacts
            .as_mut()
            .map(|contacts| contacts.accepted_force(&self.body, true));
        let of_block = |block: usize| {
            let packets = self.history.damage(block).unwrap_or_default();
            packets.iter().map(|damage| damage.accepted).collect()
        };
        let in_compression = |block: usize| {
            let packets = self.history.damage(block).unwrap_or_default().iter();
            packets
                .map(|damage| damage.compressive().copied().unwrap_or(Lanes([1.0; LANES])))
                .collect()
        };
        let blocks = usize::from(self.has_damage()) * self.body.bonds.blocks();
        EarlierDamage {
            integrity: (0..blocks).map(of_block).collect(),
            compressive: (0..usize::from(self.history.can_crush()) * blocks)
                .map(in_compression)
                .collect(),
            dissipated: self.history.dissipated,
            eigenstrain: self.history.eigenstrain.clone(),
            contact,
        }
    }

    /// By how much the trapezoidal rule overestimates the work on contacts, on the way from `origin` to
    /// the accepted state, which is at `displacement`.
    pub(crate) fn excess_of_contacts(&mut self, origin: &Origin, displacement: &[f64]) -> f64 {
        let (Some(contacts), Some((before, [stored, dissipated]))) =
            (&mut self.contacts, &origin.damage.contact)
        else {
            return 0.0;
        };
        let (after, energies) = contacts.accepted_force(&self.body, false);
        let fields = [before, &after, displacement, origin.displacement];
        let work = self.body.halo.total(fields, |[before, after, end, start]| {
            0.5 * (before + after) * (end - start)
        });
        work - (energies[0] - stored) - (energies[1] - dissipated)
    }

    /// What was shed on the way from `origin` to the accepted state, which is at `displacement`.
    /// The solid must [have a closure integral](Self::has_closure_integral).
    pub(crate) fn release(&mut self, origin: &Origin, displacement: &[f64]) -> Release {
        let Some((before, [stored, _])) = &origin.damage.contact else {
            return self.release_by_bonds(origin, displacement);
        };
        let excess = self.excess_of_contacts(origin, displacement);
        let force: Vec<f64> = origin
            .force
            .iter()
            .zip(before)
            .map(|(all, own)| all - own)
            .collect();
        let of_bonds = Origin {
            force: &force,
            stored: origin.stored - stored,
            ..*origin
        };
        let mut release = self.release_by_bonds(&of_bonds, displacement);
        // Contacts that close, open or start to slide bend the load curve. But one that a crack has
        // thrown open takes back what the closure integral has counted for its force.
        let thrown = excess.clamp(-release.shed.max(0.0), 0.0);
        release.shed += thrown;
        release.missed_work -= excess - thrown;
        release
    }

    fn release_by_bonds(&mut self, origin: &Origin, displacement: &[f64]) -> Release {
        let mut release = self.release_by_damage(origin, displacement);
        for model in &self.models {
            let start = (
                origin.displacement,
                origin.damage.eigenstrain.measure(false),
            );
            let Some(own) = model.chord_excess(self.state(displacement), start) else {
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
            is_effective: false,
        };
        let [of_springs, of_closing] = sweep(&self.body, &closure, &mut []).sums;
        let of_fluid = match self.crack_pressure {
            Some(_) => {
                let effective = Closure {
                    is_effective: true,
                    ..closure
                };
                let [cracking, _] = sweep(&self.body, &effective, &mut []).sums;
                self.body.halo.sum([cracking - of_springs])[0]
            }
            None => 0.0,
        };
        let [of_springs, of_closing, dissipated, all_dissipated] = self.body.halo.sum([
            of_springs,
            of_closing,
            self.history.dissipated - origin.damage.dissipated,
            self.history.dissipated,
        ]);
        // A body in a rig may rock into place, which turns its bonds as buckling does.
        let may_buckle = (all_dissipated > 0.0 || self.contacts.is_some())
            && self.may_have_turned(origin, displacement);
        let has_dissolved = self.corrodes() && of_springs != 0.0;
        let is_coupled = !self.has_potential() && (dissipated > 0.0 || has_dissolved);
        let [of_model, elastic] = if is_coupled || may_buckle {
            self.excesses_of_models(origin, displacement)
        } else {
            [of_springs, of_closing]
        };
        // The coupling terms dissipate the same fraction of what they lose as the springs do.
        let coupled = if is_coupled && dissipated > 0.0 {
            (of_model - of_springs) * dissipated / of_springs.max(dissipated)
        } else {
            0.0
        };
        // Splinters shed energy as they buckle, but bonds that close only bend the load curve.
        let buckling = if may_buckle {
            elastic - of_closing
        } else {
            0.0
        };
        let snapped = if dissipated > 0.0 { buckling } else { 0.0 };
        Release {
            shed: of_model - dissipated - coupled + snapped + of_fluid,
            coupled,
            missed_work: snapped - buckling - of_closing + of_fluid,
        }
    }

    /// Whether bonds may have turned enough on the way to `displacement` for a splinter to buckle.
    fn may_have_turned(&self, origin: &Origin, displacement: &[f64]) -> bool {
        let moves = displacement.iter().zip(origin.displacement);
        let largest = moves.fold(0.0, |most, (end, start)| (end - start).abs().max(most));
        self.finite && self.body.halo.max(largest / self.body.horizons[0]) > BUCKLING_MOVE
    }

    /// The closure integral with all coupling terms, and the excess of the elastic body with the
    /// present damage. It leaves `displacement` the trial state.
    fn excesses_of_models(&mut self, origin: &Origin, displacement: &[f64]) -> [f64; 2] {
        let [mut before, mut after] = [(); 2].map(|()| vec![0.0; self.len()]);
        // What the last damage hands over belongs to the next step.
        self.history.hold(true);
        let present = std::mem::replace(
            &mut self.history.eigenstrain,
            origin.damage.eigenstrain.clone(),
        );
        let stored_before = self.evaluate_bonds(origin.displacement, &mut before).stored;
        let thermal_before = self.thermal_forces(origin.displacement);
        self.history.eigenstrain = present;
        let stored_after = self.evaluate_bonds(displacement, &mut after).stored;
        self.history.hold(false);
        let thermal = (origin.thermal.zip(thermal_before)).zip(self.thermal_forces(displacement));
        let [thermal_closure, thermal_work] =
            thermal.map_or([0.0; 2], |((start, before), after)| {
                let [whole, cracked] =
                    [start, &before].map(|from| self.thermal_work([from, &after]));
                [whole - cracked, cracked]
            });
        let work = |force: &[f64]| {
            let fields = [force, displacement, origin.displacement];
            0.5 * self
                .body
                .halo
                .total(fields, |[force, end, start]| force * (end - start))
        };
        [
            origin.stored - stored_before + work(origin.force) - work(&before) + thermal_closure,
            work(&before) + work(&after) + thermal_work - (stored_after - stored_before),
        ]
    }
}

/// Sums `k (T0 - T1) x0 x1 / 2` over the bonds, for the change of T by damage and for that by closing
/// or opening.
struct Closure<'a> {
    history: &'a History,
    springs: &'a BondField,
    finite: bool,
    origin: &'a Origin<'a>,
    displacement: &'a [f64],
    /// Whether the extensions are those that damage sees.
    is_effective: bool,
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
        let (mut cracking, mut closing) = (zero, zero);
        for n in 0..group.bonds {
            let before = match earlier.get(n) {
                Some(integrity) => group.load(integrity),
                None => group.splat(1.0),
            };
            let after = group.load(&damage[n].accepted);
            if damage[n].closable == 0 && !before.any_above(after) {
                continue;
            }
            let bond = group.bond(n);
            let eta = bond.across(self.origin.displacement);
            let (start, moved) = (
                bond.displace(eta, self.finite),
                bond.across(self.displacement) - eta,
            );
            // The force that was lost works along the direction that it had, however far the
            // opening crack has turned the bond since.
            let end = start.extension + start.vector.dot(moved) * start.inverse_length;
            let [earlier, present] = [&self.origin.damage.eigenstrain, &self.history.eigenstrain];
            let effective = start.extension + earlier.offset(&bond) * bond.length;
            let mut extensions = [effective, end + present.offset(&bond) * bond.length];
            if !self.is_effective {
                extensions[0] = extensions[0] - earlier.pore_stretch(&bond) * bond.length;
                extensions[1] = extensions[1] - present.pore_stretch(&bond) * bond.length;
            }
            let product = bond.of(self.springs) * extensions[0] * extensions[1];
            let mut was_closed = zero.if_above(effective, group.bits(damage[n].closable), zero);
            let (mut closed_before, mut is_closed) = (was_closed, group.bits(damage[n].closed));
            if let Some(left) = damage[n].compressive() {
                if let Some(earlier) = self.origin.damage.compressive[group.block].get(n) {
                    closed_before = closed_before * group.load(earlier);
                }
                let left = group.load(left);
                (was_closed, is_closed) = (was_closed * left, is_closed * left);
            }
            cracking += product * (before.max(closed_before) - after.max(was_closed));
            closing += product * (after.max(was_closed) - after.max(is_closed));
        }
        // Each bond is met from both ends.
        Reduction {
            sums: [0.25 * cracking.sum(), 0.25 * closing.sum()],
            peak: 0.0,
        }
    }
}
