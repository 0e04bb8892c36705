//! The temperature of a solid: prescribed, or found by conduction.

mod conduction;
mod expansion;

pub(super) use conduction::Conduction;

use super::composition::Composition;
use super::consistency::Consistent;
use super::diffusion::Inflow;
use super::kernel::ThermalStrain;
use super::loads::Term;
use super::{Faces, Material};
use crate::geometry::{Body, Field, Region};
use crate::linear::vector;
use crate::{Diagnostic, Error, Result, WarningKind};
use std::sync::Arc;

/// A material's thermal constants, as they were given.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ThermalConstants {
    pub expansion: Option<f64>,
    /// The conductivity and the specific heat.
    pub conduction: Option<[f64; 2]>,
}

impl ThermalConstants {
    /// Refuses those that are out of range. `place` is that of the material's table.
    pub(super) fn check(&self, place: &str, has_density: bool) -> Result<()> {
        if let Some(expansion) = self.expansion.filter(|expansion| !expansion.is_finite()) {
            let cause = format!("an expansion of {expansion} is not a number");
            return Err(Error::input(
                format!("{place}.expansion"),
                cause,
                "give the strain per degree",
            ));
        }
        let Some([conductivity, specific_heat]) = self.conduction else {
            return Ok(());
        };
        Error::positive(format!("{place}.conductivity"), conductivity)?;
        Error::positive(format!("{place}.specific_heat"), specific_heat)?;
        has_density.then_some(()).ok_or_else(|| {
            let cause = "conduction needs the material's `density`";
            Error::input(
                format!("{place}.conductivity"),
                cause,
                "give it, as mass per volume",
            )
        })
    }
}

/// All that heats or cools a body, as it was given.
#[derive(Clone, Debug, Default)]
pub(super) struct ThermalLoads {
    pub temperatures: Vec<(Region, Field)>,
    pub initial: Vec<(Region, Field)>,
    pub sources: Vec<(Region, Field)>,
    pub inflows: Vec<(Faces, Inflow)>,
}

impl ThermalLoads {
    /// The table of a load that only conduction has a use for, if there is one.
    fn needing_conduction(&self) -> Option<&'static str> {
        let lists = [
            ("initial_temperature", &self.initial),
            ("heat_source", &self.sources),
        ];
        let in_volume = lists
            .into_iter()
            .find(|list| !list.1.is_empty())
            .map(|list| list.0);
        in_volume.or(self.inflows.first().map(|entry| entry.1.table()))
    }

    /// The place of one of them, if there are any.
    pub(super) fn place(&self) -> Option<String> {
        let held = (!self.temperatures.is_empty()).then_some("temperature");
        held.or(self.needing_conduction())
            .map(|table| format!("{table}.1"))
    }

    pub(super) fn regions(&self) -> impl Iterator<Item = &Region> {
        let in_volume = [&self.temperatures, &self.initial, &self.sources]
            .into_iter()
            .flatten();
        (in_volume.map(|entry| &entry.0)).chain(self.inflows.iter().map(|entry| &entry.0.region))
    }
}

pub(super) struct Heat {
    /// Where it was given, for messages.
    pub place: String,
    /// The prescribed temperatures. Later ones win.
    held: Vec<Term>,
    pub conduction: Option<Conduction>,
}

impl Heat {
    /// That of a body, if it has any `loads`, and its thermal strain at rest if it expands.
    pub(super) fn new(
        loads: &ThermalLoads,
        body: &Body,
        composition: &Composition,
        fit: Option<&Consistent>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(Option<Self>, Option<ThermalStrain>)> {
        let first = |has: fn(&Material) -> bool| {
            composition
                .entries
                .iter()
                .position(has)
                .map(|index| index + 1)
        };
        let expanding = first(|material| material.thermal.expansion.is_some());
        let conducting = first(|material| material.thermal.conduction.is_some());
        let Some(place) = loads.place() else {
            let unused = [("expansion", expanding), ("conductivity", conducting)].into_iter();
            warnings.extend(unused.filter_map(|(key, number)| {
                Some(WarningKind::IgnoredSetting.at(
                    format!("material.{}.{key}", number?),
                    "nothing heats or cools the body, so this has no effect",
                    "add a [[temperature]], or remove it",
                ))
            }));
            return Ok((None, None));
        };
        let to_conduct = "give every material its `conductivity`, `specific_heat` and `density`";
        match (
            conducting,
            first(|material| material.thermal.conduction.is_none()),
        ) {
            (Some(some), Some(other)) => {
                let cause =
                    format!("this material has no `conductivity`, but material {some} has one");
                return Err(Error::input(format!("material.{other}"), cause, to_conduct));
            }
            (None, _) if let Some(table) = loads.needing_conduction() => {
                let cause =
                    "no material has a `conductivity`, so the temperature is not solved for";
                return Err(Error::input(format!("{table}.1"), cause, to_conduct));
            }
            (None, _) if expanding.is_none() => {
                let cause = "no material has an `expansion`, so a temperature does nothing";
                return Err(Error::input(
                    place,
                    cause,
                    "give a [[material]] its `expansion`, the strain per degree",
                ));
            }
            _ => {}
        }
        let held = Term::of_scalars(body, "temperature", &loads.temperatures, |_| 1.0)?;
        let conduction = conducting.map(|_| Conduction::new(loads, &held, body, composition, fit));
        let strain = expanding.map(|_| ThermalStrain {
            expansion: Arc::new(expansion::of(body, composition)),
            temperature: vec![0.0; body.slots()],
        });
        Ok((
            Some(Self {
                place,
                conduction: conduction.transpose()?,
                held,
            }),
            strain,
        ))
    }

    /// All that was given as a function of t.
    pub(super) fn data(&self) -> impl Iterator<Item = &Field> {
        let supplied = self
            .conduction
            .iter()
            .flat_map(|conduction| conduction.supply.data());
        self.held.iter().map(|term| &term.field).chain(supplied)
    }

    /// Adds `factor` times the temperature at `t` to `sum`.
    pub(super) fn add_temperature(
        &self,
        body: &Body,
        t: f64,
        factor: f64,
        sum: &mut [f64],
    ) -> Result<()> {
        let mut temperature = vec![0.0; sum.len()];
        match &self.conduction {
            Some(conduction) => conduction.interpolate(t, &mut temperature),
            None => overwrite(&self.held, body, t, &mut temperature)?,
        }
        vector::axpy(sum, factor, &temperature);
        Ok(())
    }
}

/// Gives `field` the values of `terms` at `t`.
fn overwrite(terms: &[Term], body: &Body, t: f64, field: &mut [f64]) -> Result<()> {
    let each = |term: &Term| term.each(body, t, |slot, value| field[slot] = value);
    body.halo.comm.agree(terms.iter().try_for_each(each))
}
