//! `kind = "conservation-law"`.

use super::frame::{self, Frame};
use crate::Result;
use crate::deck::{Deck, Item, Table};
use crate::equation::transient::{Conservation, Edge, Flux, Law};
use crate::geometry::{Field, Region};
use crate::simulation::Simulation;

const STATE: [&str; 3] = ["density", "velocity", "pressure"];
const SOURCE: [&str; 3] = ["mass", "momentum", "energy"];

pub(super) fn read(deck: &Deck) -> Result<Box<dyn Simulation>> {
    let frame = Frame::read(deck, "pddo")?;
    let (table, dimension) = (deck.root().table("equation")?, frame.dimension);
    let law = law(&table, dimension)?;
    let is_gas = matches!(law, Law::Euler { .. });
    let values = |item: &Item, keys: [&str; 3]| match is_gas {
        true => gas(&item.table()?, keys, dimension),
        false => Ok(vec![frame::field(item)?]),
    };
    let exact = table.optional("exact", |item| values(item, STATE))?;
    let initial = table
        .optional("initial", |item| values(item, STATE))?
        .or(exact.clone());
    let mut conservation = Conservation::new(law, initial.ok_or_else(|| table.missing("initial"))?);
    conservation.horizon = frame.horizon;
    conservation.flux = flux(&table)?;
    conservation.source = table
        .optional("source", |item| values(item, SOURCE))?
        .unwrap_or_default();
    if let Some(exact) = exact {
        conservation.boundary(Region::everywhere(), Edge::State(exact.clone()));
        conservation.exact = exact;
    }
    for entry in deck.root().tables("boundary")? {
        let edge = match frame::one_of(&entry, &["value", "wall", "open"])? {
            ("value", item) => Edge::State(values(&item, STATE)?),
            ("wall", item) => frame::switched_on(&item).map(|()| Edge::Wall)?,
            (_, item) => frame::switched_on(&item).map(|()| Edge::Open)?,
        };
        conservation.boundaries.push(frame::part(&entry, edge)?);
    }
    frame.run(deck, |nodes, schedule| conservation.start(nodes, schedule))
}

fn law(table: &Table, dimension: usize) -> Result<Law> {
    let names = ["advection", "burgers", "euler"].map(|name| (name, name));
    let velocity = |item: &Item| frame::components(item, dimension);
    Ok(match table.require("law")?.choice(&names)? {
        "advection" => Law::Advection {
            velocity: velocity(&table.require("velocity")?)?,
        },
        "burgers" => Law::Burgers {
            velocity: table
                .optional("velocity", velocity)?
                .unwrap_or_else(|| vec![1.0.into(); dimension]),
        },
        _ => Law::Euler {
            gamma: table.number("gamma")?.unwrap_or(1.4),
        },
    })
}

fn flux(table: &Table) -> Result<Flux> {
    let is_kinetic = table.choice("flux", &[("upwind", false), ("kinetic", true)])?;
    match (is_kinetic, table.number("viscosity")?) {
        (Some(true), viscosity) => Ok(Flux::Kinetic {
            viscosity: viscosity.unwrap_or(0.0),
        }),
        (_, None) => Ok(Flux::Upwind),
        (_, Some(_)) => Err(table.error(
            "viscosity",
            "the upwind flux has no viscosity",
            "remove it, or give a gas flux = \"kinetic\"",
        )),
    }
}

/// A scalar, a vector and a scalar under these `keys`. All but a density and a pressure default to zero.
fn gas(table: &Table, keys: [&str; 3], dimension: usize) -> Result<Vec<Field>> {
    let scalar = |key: &str| match table.optional(key, frame::field)? {
        None if keys == STATE => Err(table.missing(key)),
        given => Ok(vec![given.unwrap_or(0.0.into())]),
    };
    let mut vector = frame::vector(table, keys[1], dimension)?;
    vector.resize(dimension, 0.0.into());
    Ok([scalar(keys[0])?, vector, scalar(keys[2])?].concat())
}
