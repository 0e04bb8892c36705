//! Conduction along the bonds, staggered with equilibrium.
//!
//! Each step first advances the temperature, through the bonds as the last accepted state left them, and
//! then finds the equilibrium at that temperature.

use super::{ThermalLoads, overwrite};
use crate::Result;
use crate::geometry::Body;
use crate::linear::time_stepping::{Accuracy, FirstOrderSystem};
use crate::linear::{Effort, vector};
use crate::solid::Solid;
use crate::solid::composition::Composition;
use crate::solid::consistency::Consistent;
use crate::solid::diffusion::{Diffusion, Supply, UnitConductances};
use crate::solid::kernel::BondField;
use crate::solid::loads::Term;
use crate::solid::series::AlongBonds;

/// The [`Accuracy`] of a time step. The extrapolated field errs by about a third of it.
const ACCURACY: f64 = 3e-3;
/// The cell of each end makes up at least this fraction of a bond, however long that is.
const LEAST_END: f64 = 0.04;

pub(in crate::solid) struct Conduction {
    /// Before any damage.
    conductances: BondField,
    capacities: Vec<f64>,
    /// One where the temperature is solved for, and otherwise zero.
    free: Vec<f64>,
    pub(super) supply: Supply,
    initial: Vec<f64>,
    /// The accepted temperature, and the largest magnitude that each point's has had.
    pub temperature: Vec<f64>,
    pub extremes: Vec<f64>,
    /// The span of t of the step that is being tried, and the temperature at its end.
    trial: Option<([f64; 2], Vec<f64>)>,
}

impl Conduction {
    pub(super) fn new(
        loads: &ThermalLoads,
        held: &[Term],
        body: &Body,
        composition: &Composition,
        fit: Option<&Consistent>,
    ) -> Result<Self> {
        let mut free: Vec<f64> = body
            .volumes
            .iter()
            .map(|&volume| f64::from(volume > 0.0))
            .collect();
        (held.iter().flat_map(|term| &term.entries)).for_each(|&(slot, _)| free[slot] = 0.0);
        let mut capacities = composition.field(|material, _| {
            material.density.unwrap_or(0.0) * material.thermal.conduction.map_or(0.0, |own| own[1])
        });
        vector::multiply(&mut capacities, &body.volumes);
        let mut initial = vec![0.0; body.slots()];
        let given = Term::of_scalars(body, "initial_temperature", &loads.initial, |_| 1.0)?;
        overwrite(&[&given, held].concat(), body, 0.0, &mut initial)?;
        let unit = UnitConductances::new(body, fit);
        let sources = Term::of_scalars(body, "heat_source", &loads.sources, |slot| {
            body.volumes[slot]
        })?;
        let supply = Supply::new(body, unit.surface.as_ref(), sources, &loads.inflows)?;
        // Mistakes in the data then show before the run.
        supply.at(body, 0.0)?;
        Ok(Self {
            conductances: conductances(body, composition, &unit.of_bonds, &free),
            capacities,
            free,
            supply,
            extremes: initial.iter().map(|value| value.abs()).collect(),
            temperature: initial.clone(),
            initial,
            trial: None,
        })
    }

    /// Writes the temperature at `t`, which is zero or within the step that is being tried. For any other
    /// t it is the accepted one.
    pub(super) fn interpolate(&self, t: f64, temperature: &mut [f64]) {
        match &self.trial {
            _ if t == 0.0 => temperature.copy_from_slice(&self.initial),
            Some(([from, to], end)) if *from < t && t <= *to => {
                let left = (to - t) / (to - from);
                vector::update(temperature, [&self.temperature, end], |_, [start, end]| {
                    end + left * (start - end)
                });
            }
            _ => temperature.copy_from_slice(&self.temperature),
        }
    }

    /// Accepts the step that was tried, if it ends at `t`.
    pub(in crate::solid) fn accept(&mut self, t: f64) {
        if let Some((_, end)) = self.trial.take().filter(|trial| trial.0[1] == t) {
            vector::update(&mut self.extremes, [&end], |most, [new]| {
                most.max(new.abs())
            });
            self.temperature = end;
        }
    }
}

/// Materials along a bond resist in series. A held point does not resist at all, so that its temperature
/// reaches the very face of its cell, as it would in a classical body.
fn conductances(
    body: &Body,
    composition: &Composition,
    unit: &BondField,
    free: &[f64],
) -> BondField {
    let mut resistivities = composition.field(|material, _| {
        material
            .thermal
            .conduction
            .map_or(0.0, |own| own[0].recip())
    });
    let mut near_joints = composition.near_joints(body, &[&resistivities]);
    vector::multiply(&mut resistivities, free);
    let mut borders = vec![0.0; body.slots()];
    crate::parallel::fill(&mut borders, 1 << 10, |slot| {
        f64::from(
            body.bonds
                .family(slot)
                .any(|bond| free[bond.far] != free[slot]),
        )
    });
    body.halo.exchange(&mut borders);
    (near_joints.iter_mut().zip(borders)).for_each(|(near, border)| *near |= border > 0.0);
    let along = AlongBonds::new(body, near_joints);
    BondField::by_bonds(body, &|slot, bond| {
        let ends = [slot, bond.far];
        match LEAST_END * (resistivities[slot] + resistivities[bond.far]) {
            0.0 => 0.0,
            least => {
                unit.at(bond) * body.kept(bond.packet, bond.lane)
                    / along.mean(&resistivities, ends).max(least)
            }
        }
    })
}

impl Solid {
    /// Tries a step of conduction over `span`, from the accepted state, which is at `displacement`.
    pub(in crate::solid) fn conduct(
        &mut self,
        span: [f64; 2],
        displacement: &[f64],
        effort: &mut Effort,
    ) -> Result<()> {
        let Some((heat, own)) = self
            .heat
            .as_ref()
            .and_then(|heat| Some((heat, heat.conduction.as_ref()?)))
        else {
            return Ok(());
        };
        let cracked = self.surviving(&own.conductances, displacement);
        let mut diffusion = Diffusion {
            body: &self.body,
            conductances: cracked.as_ref().unwrap_or(&own.conductances),
            capacities: &own.capacities,
            free: &own.free,
            held: &heat.held,
            supply: &own.supply,
            effort,
        };
        let (mut end, accuracy) = (
            own.temperature.clone(),
            Accuracy {
                fraction: ACCURACY,
                scale: self.body.halo.max(vector::largest(&own.extremes)),
            },
        );
        diffusion.advance_within(accuracy, span[0], span[1] - span[0], &mut end)?;
        if let Some(own) = self.conduction_mut() {
            own.trial = Some((span, end));
        }
        Ok(())
    }

    pub(in crate::solid) fn conduction(&self) -> Option<&Conduction> {
        self.heat.as_ref()?.conduction.as_ref()
    }

    pub(in crate::solid) fn conduction_mut(&mut self) -> Option<&mut Conduction> {
        self.heat.as_mut()?.conduction.as_mut()
    }
}
