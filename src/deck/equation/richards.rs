//! `kind = "richards"`.

use super::frame::{self, Frame};
use crate::Result;
use crate::deck::{Deck, Item, Table};
use crate::equation::transient::{Richards, Soil, Supply, Wetness};
use crate::geometry::{Field, Region};
use crate::simulation::Simulation;

pub(super) fn read(deck: &Deck) -> Result<Box<dyn Simulation>> {
    let frame = Frame::read(deck, "bonds")?;
    let table = deck.root().table("equation")?;
    let soils: Vec<_> = table
        .tables("soil")?
        .iter()
        .map(|entry| Ok((frame::region(entry)?, soil(entry)?)))
        .collect::<Result<_>>()?;
    let first = soils.first().ok_or_else(|| table.missing("soil"))?.1;
    let exact = table.field("exact")?.map(Field::from);
    let initial = match (
        table.field("initial")?,
        table.field("initial_water_content")?,
    ) {
        (Some(_), Some(_)) => {
            return Err(table.error(
                "initial",
                "the head and the water content at t = 0 are both given",
                "give one of them",
            ));
        }
        (None, Some(content)) => Wetness::WaterContent(content.into()),
        (head, None) => Wetness::Head(
            head.map(Field::from)
                .or(exact.clone())
                .ok_or_else(|| table.missing("initial"))?,
        ),
    };
    let mut richards = Richards::new(first, initial);
    richards.soils = soils;
    richards.horizon = frame.horizon;
    richards.down = table.optional("down", Item::numbers)?;
    richards.source = table
        .optional("source", frame::field)?
        .unwrap_or(richards.source);
    if let Some(exact) = &exact {
        richards.boundary(
            Region::everywhere(),
            Supply::Held(Wetness::Head(exact.clone())),
        );
    }
    richards.exact = exact;
    for entry in deck.root().tables("boundary")? {
        let supply = match frame::one_of(&entry, &["value", "water_content", "flux", "drainage"])? {
            ("value", item) => Supply::Held(Wetness::Head(frame::field(&item)?)),
            ("water_content", item) => Supply::Held(Wetness::WaterContent(frame::field(&item)?)),
            ("flux", item) => Supply::Flux(frame::field(&item)?),
            (_, item) => frame::switched_on(&item).map(|()| Supply::Drainage)?,
        };
        richards.boundaries.push(frame::part(&entry, supply)?);
    }
    frame.run(deck, |nodes, schedule| richards.start(nodes, schedule))
}

fn soil(entry: &Table) -> Result<Soil> {
    let number = |key: &str| entry.require(key)?.number();
    let contents = [
        number("residual_water_content")?,
        number("saturated_water_content")?,
    ];
    let (alpha, conductivity) = (number("alpha")?, number("conductivity")?);
    Ok(
        match entry.choice("model", &[("van-genuchten", false), ("gardner", true)])? {
            Some(true) => Soil::gardner(contents, alpha, conductivity),
            _ => Soil::van_genuchten(contents, alpha, number("n")?, conductivity),
        },
    )
}
