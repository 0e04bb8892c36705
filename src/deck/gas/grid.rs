//! `[gas]` with `kind = "grid"`.

use crate::Result;
use crate::deck::coordinates::corners;
use crate::deck::equation::frame;
use crate::deck::{Item, Table};
use crate::equation::gas::{GridGas, GridSide};
use crate::geometry::Field;

pub(super) fn read(table: &Table, dimension: usize) -> Result<GridGas> {
    GridGas::check_dimension(dimension)?;
    let rectangle = |item: &Item| Ok(corners(item, 2)?.map(|[x, y, _]| [x, y]));
    let (corners, spacing) = (rectangle(&table.require("box")?)?, spacing(table)?);
    let initial = state(&table.require("initial")?, frame::fixed_field)?;
    let mut gas = GridGas::new(corners, spacing[0], initial);
    gas.spacing = spacing;
    gas.fine = table.optional("fine", rectangle)?;
    if gas.fine.is_none() && table.has("growth") {
        let cause = "cells grow outside the box `fine`, and there is none";
        return Err(table.error("growth", cause, "give `fine`, or remove this"));
    }
    for (key, value) in [
        ("growth", &mut gas.growth),
        ("gamma", &mut gas.gamma),
        ("viscosity", &mut gas.viscosity),
        ("ambient_pressure", &mut gas.ambient_pressure),
    ] {
        *value = table.number(key)?.unwrap_or(*value);
    }
    for entry in table.tables("boundary")? {
        let side = match frame::one_of(&entry, &["value", "wall", "slip", "open"])? {
            ("value", item) => GridSide::State(state(&item, frame::field)?),
            ("wall", item) => frame::switched_on(&item).map(|()| GridSide::Wall)?,
            ("slip", item) => frame::switched_on(&item).map(|()| GridSide::Slip)?,
            (_, item) => frame::switched_on(&item).map(|()| GridSide::Open)?,
        };
        gas.boundaries.push(frame::part(&entry, side)?);
    }
    Ok(gas)
}

fn spacing(table: &Table) -> Result<[f64; 2]> {
    let item = table.require("spacing")?;
    match &item.one_or_list()[..] {
        [both] => Ok([both.positive()?; 2]),
        [x, y] => Ok([x.positive()?, y.positive()?]),
        all => Err(item.error(
            format!("{} spacings for 2 axes", all.len()),
            "give one spacing, or one per axis",
        )),
    }
}

/// A table of a density and a pressure, which `scalar` reads, and a velocity that defaults to zero.
fn state(item: &Item, scalar: fn(&Item) -> Result<Field>) -> Result<[Field; 4]> {
    let table = item.table()?;
    let velocity = frame::vector(&table, "velocity", 2)?;
    let [u, v] = velocity.try_into().unwrap_or([0.0, 0.0].map(Field::from));
    let [density, pressure] = ["density", "pressure"].map(|key| scalar(&table.require(key)?));
    Ok([density?, u, v, pressure?])
}
