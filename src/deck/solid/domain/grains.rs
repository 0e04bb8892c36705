//! `[[grains]]` of a solid.

use crate::deck::coordinates::{corners, point};
use crate::{
    Result,
    deck::Table,
    geometry::{GrainShape, Grains},
};

const SHAPES: [(&str, GrainShape); 7] = [
    ("disc", GrainShape::Disc),
    ("square", GrainShape::Square),
    ("ring", GrainShape::RING),
    ("plus", GrainShape::PLUS),
    ("polygon", GrainShape::POLYGON),
    ("sphere", GrainShape::Disc),
    ("cube", GrainShape::Square),
];

pub(super) fn read(table: &Table, dimension: usize) -> Result<Grains> {
    let shape = match table.choice("shape", &SHAPES)?.unwrap_or(GrainShape::Disc) {
        GrainShape::Ring(usual) => GrainShape::Ring(table.number("inner_radius")?.unwrap_or(usual)),
        GrainShape::Plus(usual) => GrainShape::Plus(table.number("arm_width")?.unwrap_or(usual)),
        GrainShape::Polygon(usual) => GrainShape::Polygon(table.count("corners")?.unwrap_or(usual)),
        plain => plain,
    };
    let mut grains = match table.optional("centre", |item| point(item, dimension))? {
        Some(centre) => Grains::single(shape, centre, table.require("radius")?.number()?),
        None => Grains::packed(shape),
    };
    if let Some(count) = table.count("count")? {
        grains = grains.count(count);
    }
    if let Some(item) = table.get("box") {
        let [low, high] = corners(&item, dimension)?;
        grains = grains.within(low, high);
    }
    let numbers = [
        ("radius", Grains::radius as fn(Grains, f64) -> Grains),
        ("angle", Grains::angle),
        ("gap", Grains::gap),
        ("spread", Grains::spread),
    ];
    for (key, set) in numbers {
        if let Some(number) = table.number(key)? {
            grains = set(grains, number);
        }
    }
    Ok(grains.seed(table.deck().seed()?))
}
