//! The pressure of a fluid on the faces of a crack, which follows it as it grows.
//!
//! Under a uniform pressure p every bond would push with the force `w p`, where w is its
//! [unit conductance](UnitConductances) times its length. So where a bond is lost, the fluid takes its
//! place:
//!
//! ```text
//! force = T k s - (1 - T) w p
//! ```
//!
//! That puts the pressure on a crack of any shape, with no need to find its faces. Within a horizon of
//! the crack, the integrity T follows Terzaghi's effective stretch `s + p / (d K)`. The crack is then
//! the same, bond for bond, as a dry one in a body under the isotropic tension p, so it grows at the
//! load that the laws are calibrated to. A bond-based body also keeps its potential.

use super::Traction;
use super::loads::finite_value;
use crate::geometry::bonds::{Bond as OneBond, LANES};
use crate::geometry::{Body, Field, Region};
use crate::solid::composition::Composition;
use crate::solid::consistency::Consistent;
use crate::solid::cracks::FAILED;
use crate::solid::diffusion::UnitConductances;
use crate::solid::history::History;
use crate::solid::kernel::{
    Bond, BondField, Group, Kernel, Output, Reduction, Wide, gather, sweep,
};
use crate::{Error, Result};
use pulp::Simd;
use std::sync::Arc;

/// A set of entries is kept as the bits of a whole number in a field of `f64`.
const MOST_ENTRIES: usize = f64::MANTISSA_DIGITS as usize;

pub(in crate::solid) struct CrackPressure {
    /// The place and the value of each entry.
    pub entries: Vec<(String, Field)>,
    /// The pressure is the sum of those at these values of t, times a factor each.
    pub times: Vec<(f64, f64)>,
    /// `w / L` of the part of each bond that the initial cracks have cut, and of the rest.
    cut: BondField,
    bonded: BondField,
    springs: Arc<BondField>,
    /// Those, if a model has broken some by itself in the trial state.
    pub weakened: Option<BondField>,
    /// `1 / (d K)` of each slot.
    compliances: Vec<f64>,
    /// The entries whose fluid is at each slot: from the start, by now, and within a horizon.
    sources: Vec<f64>,
    pub wet: Vec<f64>,
    near: Vec<f64>,
    /// The pressure of the wet slots, and that of the near ones.
    pub on_faces: Vec<f64>,
    pub in_pores: Vec<f64>,
    /// Whether the trial damage leads from a wet point to a dry one.
    pub spreads: bool,
}

impl CrackPressure {
    /// That of `tractions`, if any of them is a pressure in cracks.
    pub(in crate::solid) fn new(
        tractions: &[Traction],
        body: &Body,
        composition: &Composition,
        springs: &Arc<BondField>,
        fit: Option<&Consistent>,
    ) -> Result<Option<Self>> {
        let (mut entries, mut sources) = (Vec::new(), vec![0.0; body.slots()]);
        for (bit, (place, region, value)) in Traction::in_cracks(tractions).enumerate() {
            if bit == MOST_ENTRIES {
                let cause = format!("there can be {MOST_ENTRIES} pressures in cracks");
                return Err(Error::input(
                    place,
                    cause,
                    "join entries, with a `value` that depends on position",
                ));
            }
            for slot in faces_in(body, region, &place)? {
                sources[slot] += (1u64 << bit) as f64;
            }
            entries.push((format!("{place}.value"), value.clone()));
        }
        if entries.is_empty() {
            return Ok(None);
        }
        body.halo.exchange(&mut sources);
        let unit = UnitConductances::new(body, fit).of_bonds;
        let kept = |bond: &OneBond| body.kept(bond.packet, bond.lane);
        let zeros = || vec![0.0; body.slots()];
        let mut pressure = Self {
            entries,
            times: Vec::new(),
            cut: BondField::by_bonds(body, &|_, bond| unit.at(bond) * (1.0 - kept(bond))),
            bonded: BondField::by_bonds(body, &|_, bond| unit.at(bond) * kept(bond)),
            springs: springs.clone(),
            weakened: None,
            compliances: composition.field(|_, elasticity| {
                let [lambda, mu] = elasticity.lame(body);
                (body.dimension() as f64 * lambda + 2.0 * mu).recip()
            }),
            wet: sources.clone(),
            sources,
            near: zeros(),
            on_faces: zeros(),
            in_pores: zeros(),
            spreads: false,
        };
        pressure.find_near(body);
        Ok(Some(pressure))
    }

    /// To be called when the wet points have changed.
    pub(in crate::solid) fn find_near(&mut self, body: &Body) {
        self.near = gather(body, &Reach(self, None), 1);
    }

    /// The blocks that have a point near the fluid.
    pub(in crate::solid) fn blocks(&self, body: &Body) -> impl Iterator<Item = usize> {
        (body.occupied().filter(|&slot| self.near[slot] > 0.0)).map(|slot| slot / LANES)
    }

    /// Lets the fluid into all that the accepted damage has opened to it. That includes other cracks.
    pub(in crate::solid) fn spread(&mut self, body: &Body, history: &History) {
        loop {
            let wet = gather(body, &Reach(self, Some(history)), 1);
            if !body.halo.comm.any(wet != self.wet) {
                break;
            }
            self.wet = wet;
            self.find_near(body);
        }
        self.spreads = false;
    }

    /// Evaluates the pressure of [`Self::times`] where the fluid is.
    pub(in crate::solid) fn evaluate(&mut self, body: &Body) -> Result<()> {
        let at = |slot: usize| -> Result<f64> {
            let (entries, site, mut sum) = (self.near[slot] as u64, body.site(slot), 0.0);
            for (_, (place, value)) in
                (self.entries.iter().enumerate()).filter(|(bit, _)| entries >> bit & 1 == 1)
            {
                for &(t, factor) in &self.times {
                    sum += factor * finite_value(value, place, body, &site, t)?;
                }
            }
            Ok(sum)
        };
        let near = body.known().filter(|&slot| self.near[slot] > 0.0);
        let values = near
            .map(|slot| Ok((slot, at(slot)?)))
            .collect::<Result<Vec<_>>>();
        for (slot, value) in body.halo.comm.agree(values)? {
            (self.in_pores[slot], self.on_faces[slot]) =
                (value, value * f64::from(self.wet[slot] > 0.0));
        }
        Ok(())
    }

    /// What the pressure adds to the effective stretch of each slot.
    pub(in crate::solid) fn pore_stretches(&self) -> Vec<f64> {
        (self.in_pores.iter().zip(&self.compliances))
            .map(|(p, compliance)| p * compliance)
            .collect()
    }

    /// Writes its force under the trial damage. Returns its potential, less the work of that force.
    pub(in crate::solid) fn push(
        &mut self,
        body: &Body,
        history: &History,
        force: &mut [f64],
    ) -> f64 {
        let [potential, openings] = body.halo.sum(sweep(body, &Push(self, history), force).sums);
        body.halo.exchange(force);
        self.spreads = openings > 0.0;
        potential
    }

    #[inline(always)]
    fn is_far<S: Simd, const D: usize, const L: bool>(&self, group: &Group<S, D, L>) -> bool {
        !group.near(&self.near, 0).any_above(group.splat(0.0))
    }

    /// The trial integrity of `bond`, with what a model has taken from it since it counts as broken.
    #[inline(always)]
    fn integrity<S: Simd, const D: usize, const L: bool>(
        &self,
        history: &History,
        bond: &Bond<S, D, L>,
    ) -> Wide<S> {
        let integrity = History::integrity(history.damage(bond.group.block), bond);
        let Some(weakened) = &self.weakened else {
            return integrity;
        };
        let (left, at_failure) = (bond.of(weakened), bond.of(&self.springs) * FAILED);
        integrity * at_failure.if_above(left, left / at_failure, left.constant(1.0))
    }
}

/// The owned points beside the cracks in `region`. A point also counts if the nearest one across the crack
/// does, so a region need take in no more than one layer of one face.
fn faces_in(body: &Body, region: &Region, place: &str) -> Result<Vec<usize>> {
    let (mut marks, mut slots) = (vec![0.0; body.slots()], Vec::new());
    body.select(region)
        .into_iter()
        .for_each(|slot| marks[slot] = 1.0);
    // Once to reach the other face, and once to come back to the deeper layers of the first.
    for _ in 0..2 {
        let is_beside = |&slot: &usize| {
            let cut = || {
                (body.bonds.whole_family(slot))
                    .filter(|bond| body.kept(bond.packet, bond.lane) < 1.0)
            };
            let shortest = cut().map(|bond| bond.length).fold(f64::INFINITY, f64::min);
            cut().any(|bond| bond.length == shortest && marks[slot] + marks[bond.far] > 0.0)
        };
        slots = body.occupied().filter(is_beside).collect();
        slots.iter().for_each(|&slot| marks[slot] = 1.0);
        body.halo.exchange(&mut marks);
    }
    if body.halo.comm.any(!slots.is_empty()) {
        return Ok(slots);
    }
    let cure = "add a [[crack]] for it to start in, or widen `where` to the points beside one";
    Err(Error::input(
        format!("{place}.on"),
        "no crack lies where this pressure acts",
        cure,
    ))
}

/// The entries of each wet point, and for a dry one those of its neighbours. Given the damage, only
/// neighbours across a crack count.
#[derive(Clone, Copy)]
struct Reach<'a>(&'a CrackPressure, Option<&'a History>);

impl Kernel for Reach<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (Self(fluid, history), zero, one) = (*self, group.splat(0.0), group.splat(1.0));
        if history.is_some() && fluid.is_far(&group) {
            return Reduction::default();
        }
        let mut reached = zero;
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let (mut cut, mut bonded) = (bond.of(&fluid.cut), bond.of(&fluid.bonded));
            if let Some(history) = history {
                // The part of a crack that was left dry on purpose stays so.
                cut = bond.far(&fluid.sources, 0).if_above(zero, zero, cut);
                bonded = one.if_above(fluid.integrity(history, &bond), bonded, zero);
            }
            reached = reached.max((cut + bonded).if_above(zero, bond.far(&fluid.wet, 0), zero));
        }
        let own = group.near(&fluid.wet, 0);
        out.add(&group, 0, own.if_above(zero, own, reached));
        Reduction::default()
    }
}

/// The force on each point. It sums the potential, and the damaged bonds from a dry point to a wet one.
#[derive(Clone, Copy)]
struct Push<'a>(&'a CrackPressure, &'a History);

impl Kernel for Push<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (Self(fluid, history), zero, one) = (*self, group.splat(0.0), group.splat(1.0));
        if fluid.is_far(&group) {
            return Reduction::default();
        }
        let (damage, is_dry) = (
            history.damage(group.block),
            group.near(&fluid.wet, 0).if_above(zero, zero, one),
        );
        let (mut force, mut potential, mut openings) = (group.zero_vector(), zero, zero);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let lost = bond.of(&fluid.bonded) * (one - fluid.integrity(history, &bond));
            let pressure = group
                .near(&fluid.in_pores, 0)
                .min(bond.far(&fluid.in_pores, 0));
            // A bond is closed once its effective stretch is negative, and its spring then pushes instead.
            let regained = History::stiffness(damage, &bond) - History::integrity(damage, &bond);
            let stretch = history.eigenstrain.pore_stretch(&bond);
            let in_damage = lost * pressure - regained * bond.of(&fluid.springs) * stretch;
            let push = bond
                .of(&fluid.cut)
                .mul_add(bond.mean(&fluid.on_faces, 0), in_damage);
            force.add_scaled(-push, bond.xi);
            potential += in_damage * stretch * bond.square;
            openings += (lost * bond.far(&fluid.wet, 0)).if_above(zero, is_dry, zero);
        }
        out.add_vector(&group, force);
        // Each bond is met from both ends.
        Reduction {
            sums: [-0.25 * potential.sum(), openings.sum()],
            peak: 0.0,
        }
    }
}
