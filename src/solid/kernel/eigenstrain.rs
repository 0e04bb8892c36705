//! The parts of a bond's stretch that do not come from the displacement.
//!
//! ```text
//! mechanical stretch = stretch - alpha T              what its force follows
//! effective stretch  = mechanical + p / (d K)         what its damage follows
//! ```
//!
//! The temperature T is the mean of its ends'. The pressure p is that of a fluid in a nearby crack.

use super::{Bond, BondField, Group, Kernel, Output, Reduction, Wide, gather};
use crate::geometry::{Body, bonds};
use pulp::Simd;
use std::sync::Arc;

/// The strain per degree that leaves no stress along the body's axes.
pub(crate) struct Expansion {
    /// That of each slot, and its mean along each bond, cut or not.
    pub of_points: Vec<f64>,
    pub of_bonds: BondField,
}

#[derive(Clone)]
pub(crate) struct ThermalStrain {
    pub expansion: Arc<Expansion>,
    /// The rise of each slot's temperature over that at which it has no stress.
    pub temperature: Vec<f64>,
}

impl ThermalStrain {
    pub(crate) fn of_point(&self, slot: usize) -> f64 {
        self.expansion.of_points[slot] * self.temperature[slot]
    }

    #[inline(always)]
    pub(super) fn stretch<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
    ) -> Wide<S> {
        bond.of(&self.expansion.of_bonds) * bond.mean(&self.temperature, 0)
    }
}

/// How the mechanical extension of a bond follows from the displacement.
#[derive(Clone, Copy)]
pub(crate) struct StrainMeasure<'a> {
    pub finite: bool,
    pub thermal: Option<&'a ThermalStrain>,
}

#[derive(Clone, Default)]
pub(crate) struct Eigenstrain {
    pub thermal: Option<ThermalStrain>,
    /// `p / (d K)` of each slot, or nothing. A bond has the lesser of its ends'.
    pub pore_stretches: Vec<f64>,
}

impl Eigenstrain {
    #[inline(always)]
    pub(crate) fn measure(&self, finite: bool) -> StrainMeasure<'_> {
        StrainMeasure {
            finite,
            thermal: self.thermal.as_ref(),
        }
    }

    /// The effective stretch of `bond` less its mechanical one.
    #[inline(always)]
    pub(crate) fn pore_stretch<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
    ) -> Wide<S> {
        match &self.pore_stretches[..] {
            // Unlike zero, minus zero changes no value that it is added to.
            [] => bond.group.splat(-0.0),
            field => bond.group.near(field, 0).min(bond.far(field, 0)),
        }
    }

    /// The effective stretch of `bond` less that which the displacement gives it.
    #[inline(always)]
    pub(crate) fn offset<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
    ) -> Wide<S> {
        match &self.thermal {
            Some(thermal) => self.pore_stretch(bond) - thermal.stretch(bond),
            None => self.pore_stretch(bond),
        }
    }

    /// The same for one bond of the point in `slot`.
    #[inline]
    pub(crate) fn offset_of(&self, slot: usize, bond: &bonds::Bond) -> f64 {
        let pores = &self.pore_stretches;
        let thermal = self.thermal.as_ref().map_or(
            0.0,
            |ThermalStrain {
                 expansion,
                 temperature,
             }| {
                expansion.of_bonds.at(bond) * (0.5 * (temperature[slot] + temperature[bond.far]))
            },
        );
        pores
            .get(slot)
            .map_or(0.0, |near| near.min(pores[bond.far]))
            - thermal
    }

    /// The largest of those for each slot, or nothing if all are zero.
    pub(crate) fn largest_offsets(&self, body: &Body) -> Vec<f64> {
        match self.thermal {
            Some(_) => gather(body, &LargestOffset(self), 1),
            None => self.pore_stretches.clone(),
        }
    }
}

struct LargestOffset<'a>(&'a Eigenstrain);

impl Kernel for LargestOffset<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (zero, lowest) = (group.splat(0.0), group.splat(-1.0));
        let mut largest = lowest;
        for n in 0..group.bonds {
            let bond = group.bond(n);
            largest = largest.max(bond.uncut().if_above(zero, self.0.offset(&bond), lowest));
        }
        out.add(&group, 0, largest);
        Reduction::default()
    }
}
