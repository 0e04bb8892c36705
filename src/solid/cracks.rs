//! Measures of a solid's cracks: where they are, how wide, and their area.

use super::Solid;
use super::corrosion::Dissolution;
use super::history::History;
use super::kernel::{
    Bond, BondField, Formula, Group, Kernel, Output, Reduction, Wide, gather, sweep,
};
use super::law::crossing_moment;
use super::secant::RESIDUAL_STIFFNESS;
use pulp::Simd;

/// A bond that a model weakens by itself has failed below this fraction of its stiffness. It is
/// `exp(-1/2)`, at which a regularised nonlinear bond has its peak force.
pub(super) const FAILED: f64 = 0.606_530_659_712_633_4;

/// A bond that has less than this integrity, and has spent this much of its energy, counts towards a
/// crack's area. An exponential law takes as long again over the rest.
const SOFT: f64 = 0.1;
const SPENT: f64 = 0.9;

/// Fields on slots.
pub(super) struct Cracks {
    /// The volume of each family.
    pub family: Vec<f64>,
    /// The part of it that is cut or damaged, counted by the stiffness lost and by the energy spent.
    pub softened: Vec<f64>,
    pub cracked: Vec<f64>,
    pub opening: Vec<f64>,
}

impl Solid {
    /// Those of the trial state, which is at `displacement`.
    pub(super) fn cracks(&self, displacement: &[f64]) -> Cracks {
        let weakened = self.springs_with_failures(displacement);
        let failures = Failures {
            solid: self,
            weakened: weakened.as_ref(),
        };
        let fields = gather(&self.body, &Measure(failures, displacement), 4);
        let field = |n: usize| fields[n * self.body.slots()..][..self.body.slots()].to_vec();
        Cracks {
            family: field(0),
            softened: field(1),
            cracked: field(2),
            opening: field(3),
        }
    }

    /// The area of new crack in the accepted state, which is at `displacement`. Each failed bond
    /// counts by its part of the stiffness of all those through a unit area.
    pub(crate) fn crack_area(&self, displacement: &[f64]) -> f64 {
        if !self.can_fail() {
            return 0.0;
        }
        let weakened = self.springs_with_failures(displacement);
        let failures = Failures {
            solid: self,
            weakened: weakened.as_ref(),
        };
        let [from_both_ends] = self
            .body
            .halo
            .sum([sweep(&self.body, &Area(failures), &mut []).sums[0]]);
        0.5 * from_both_ends / crossing_moment(self.body.dimension())
    }

    /// What is left of `field` in the bonds of the accepted state, which is at `displacement`, if any has
    /// been damaged.
    pub(super) fn surviving(&self, field: &BondField, displacement: &[f64]) -> Option<BondField> {
        let weakened = self.springs_with_failures(displacement);
        let failures = Failures {
            solid: self,
            weakened: weakened.as_ref(),
        };
        let is_damaged =
            (0..self.body.bonds.blocks()).any(|block| self.history.damage(block).is_some());
        (is_damaged || weakened.is_some())
            .then(|| BondField::new(&self.body, &Surviving(failures, field)))
    }

    /// The weakened springs, if a model counts any of its own bonds as broken.
    pub(super) fn springs_with_failures(&self, displacement: &[f64]) -> Option<BondField> {
        let has_failures = self.monitor(displacement).0 > self.failed_bonds();
        has_failures.then(|| self.weakened(&self.springs, displacement, RESIDUAL_STIFFNESS))?
    }
}

#[derive(Clone, Copy)]
struct Failures<'a> {
    solid: &'a Solid,
    weakened: Option<&'a BondField>,
}

impl Failures<'_> {
    /// The fraction of its stiffness that a bond has lost, if its model counts it as failed.
    #[inline(always)]
    fn lost<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        let zero = bond.group.splat(0.0);
        let Some(weakened) = self.weakened else {
            return zero;
        };
        let (left, whole) = (bond.of(weakened), bond.of(&self.solid.springs));
        (whole * FAILED).if_above(left, -left / whole + 1.0, zero)
    }
}

struct Surviving<'a>(Failures<'a>, &'a BondField);

impl Formula for Surviving<'_> {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        let accepted = match self.0.solid.history.damage(bond.group.block) {
            Some(damage) => bond.group.load(&damage[bond.number].accepted),
            None => bond.group.splat(1.0),
        };
        bond.of(self.1) * accepted * (-self.0.lost(bond) + 1.0)
    }
}

/// The fields of [`Cracks`], under a displacement.
struct Measure<'a>(Failures<'a>, &'a [f64]);

impl Kernel for Measure<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let Solid {
            history,
            finite,
            corrosion,
            ..
        } = self.0.solid;
        let (damage, zero) = (history.damage(group.block), group.splat(0.0));
        let [mut family, mut softened, mut cracked, mut opening] = [zero; 4];
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let volume = bond.covered_volume();
            family += volume;
            let lost = -History::integrity(damage, &bond) * bond.uncut() + 1.0;
            let inelastic = volume.if_above(zero, lost.max(self.0.lost(&bond)), zero);
            if !inelastic.any_above(zero) {
                continue;
            }
            let spent = zero.map(|part, _| {
                damage.map_or(0.0, |damage| {
                    damage[n].exhaustion(group.lane + part, history.tables())
                })
            });
            softened += volume * lost;
            // A bond into the liquid is lost, but is no crack.
            let (volume, inelastic) = match corrosion {
                Some(Dissolution { liquid, .. }) => {
                    let is_solid = bond.mean(liquid, 0).if_above(zero, zero, group.splat(1.0));
                    (volume * is_solid, inelastic * is_solid)
                }
                None => (volume, inelastic),
            };
            cracked += volume * (spent - bond.uncut() + 1.0);
            opening = opening.max(
                inelastic
                    * bond
                        .deform(bond.across(self.1), history.eigenstrain.measure(*finite))
                        .extension,
            );
        }
        out.add(&group, 0, family);
        out.add(&group, 1, softened);
        out.add(&group, 2, cracked);
        out.add(&group, 3, opening);
        Reduction::default()
    }
}

/// Sums k over the shear modulus, for the bonds that have failed.
struct Area<'a>(Failures<'a>);

impl Kernel for Area<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        _: &mut Output,
    ) -> Reduction {
        let Solid {
            history, springs, ..
        } = self.0.solid;
        let (damage, zero) = (history.damage(group.block), group.splat(0.0));
        if damage.is_none() && self.0.weakened.is_none() {
            return Reduction::default();
        }
        let mut sum = zero;
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let mut failed = self.0.lost(&bond);
            if let Some(damage) = damage {
                let (accepted, soft) = (group.load(&damage[n].accepted), group.splat(SOFT));
                if soft.any_above(accepted) {
                    let is_spent =
                        |part| damage[n].exhaustion(group.lane + part, history.tables()) > SPENT;
                    failed += group.bits(!damage[n].dissolved)
                        * accepted.map(|part, left| {
                            f64::from(left == 0.0 || left < SOFT && is_spent(part))
                        });
                }
            }
            if failed.any_above(zero) {
                let compliance = bond.mean(&history.laws().shear_compliances, 0);
                sum += failed.if_above(zero, bond.of(springs) * bond.length * compliance, zero);
            }
        }
        Reduction {
            sums: [sum.sum(), 0.0],
            peak: 0.0,
        }
    }
}
