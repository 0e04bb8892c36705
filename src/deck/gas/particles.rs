//! `[gas]` with `kind = "particles"`.

use crate::Result;
use crate::deck::coordinates::corners;
use crate::deck::equation::frame;
use crate::deck::{Item, Table};
use crate::equation::gas::{Explosive, ParticleGas};

pub(super) fn read(table: &Table, dimension: usize) -> Result<ParticleGas> {
    if !table.has("where") && !table.has("box") {
        return Err(table.missing("where"));
    }
    let (region, initial) = (frame::region(table)?, table.table("initial")?);
    let mut gas = match table.optional("explosive", explosive)? {
        Some(explosive) => {
            let unused = [
                (table, "gamma"),
                (&initial, "density"),
                (&initial, "pressure"),
            ];
            if let Some((table, key)) = unused.into_iter().find(|(table, key)| table.has(key)) {
                let cause = "an explosive has its own equation of state, density and energy";
                return Err(table.error(key, cause, "remove this, or `explosive`"));
            }
            ParticleGas::explosive(region, explosive)
        }
        None => {
            if !table.has("initial") {
                return Err(table
                    .misspelling("explosive")
                    .unwrap_or_else(|| table.missing("initial")));
            }
            ParticleGas::ideal(
                region,
                table.number("gamma")?.unwrap_or(1.4),
                frame::fixed_field(&initial.require("density")?)?,
                frame::fixed_field(&initial.require("pressure")?)?,
            )
        }
    };
    if let Some(item) = table.get("box") {
        let [low, high] = corners(&item, dimension)?;
        gas = gas.within(low, high);
    }
    if let Some(spacing) = table.positive("spacing")? {
        gas = gas.spacing(spacing);
    }
    Ok(gas.velocity(frame::vector(&initial, "velocity", dimension)?))
}

fn explosive(item: &Item) -> Result<Explosive> {
    let table = item.table()?;
    let [density, energy, a, b, r1, r2, omega] =
        ["density", "energy", "a", "b", "r1", "r2", "omega"]
            .map(|key| table.require(key)?.positive());
    Ok(Explosive::new(
        density?,
        energy?,
        [a?, b?, r1?, r2?, omega?],
    ))
}
