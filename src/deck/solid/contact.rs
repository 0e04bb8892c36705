//! `[[rigid]]` and `[contact]`.

use super::formulas::{Formulas, field};
use crate::{
    Result,
    deck::{Deck, Item, Table, coordinates},
    geometry::{Field, Region},
    solid::{Contact, Freedom, Problem, Rigid, loads::AXES},
};

type Reader = fn(&str, &Table, usize) -> Result<Rigid>;

const SHAPES: [(&str, Reader); 5] = [
    ("sphere", sphere),
    ("circle", sphere),
    ("cylinder", cylinder),
    ("plane", plane),
    ("box", cuboid),
];

pub(super) fn read(deck: &Deck, mut problem: Problem, formulas: &Formulas) -> Result<Problem> {
    for (number, table) in (1..).zip(deck.root().tables("rigid")?) {
        problem = problem.rigid(rigid(&table, number, formulas)?);
    }
    if deck.root().has("contact") {
        let table = deck.root().table("contact")?;
        let [friction, damping] =
            [table.number("friction")?, table.number("damping")?].map(Option::unwrap_or_default);
        problem = problem.contact(Contact::new().friction(friction).damping(damping));
    }
    Ok(problem)
}

fn rigid(table: &Table, number: usize, formulas: &Formulas) -> Result<Rigid> {
    let (d, name) = (formulas.dimension, name(table, number)?);
    let mut rigid = match (table.get("holds"), table.get("shape")) {
        (Some(holds), None) => Rigid::holding(
            name,
            Region::new(formulas.test(holds.condition()?, holds.place())?),
        ),
        (Some(holds), Some(_)) => {
            let cause =
                "a part either has a `shape` that touches the solid, or `holds` points of it";
            return Err(holds.error(cause, "remove one of the two"));
        }
        (None, _) => table.require("shape")?.choice(&SHAPES)?(&name, table, d)?,
    };
    let [along, about] = [&Freedom::ALL[..3], &Freedom::ALL[3..]];
    let mut motions = components(table, along);
    motions.extend(rotations(table.get("rotation"), about, d)?);
    for (freedom, item) in motions {
        rigid = match item
            .text()
            .is_ok_and(|text| text.trim().eq_ignore_ascii_case("free"))
        {
            true => rigid.free(freedom),
            false => rigid.moved(freedom, of_time(&item)?),
        };
    }
    let mut forces = components(&table.table("force")?, along);
    forces.extend(rotations(table.get("moment"), about, d)?);
    for (freedom, item) in forces {
        rigid = rigid.force(freedom, of_time(&item)?);
    }
    for (freedom, item) in components(&table.table("velocity")?, along) {
        rigid = rigid.velocity(freedom, item.number()?);
    }
    rigid = table.number("mass")?.into_iter().fold(rigid, Rigid::mass);
    Ok(rigid.friction(table.number("friction")?.unwrap_or(0.0)))
}

/// It heads columns, which expressions must be able to name.
fn name(table: &Table, number: usize) -> Result<String> {
    let Some(item) = table.get("name") else {
        return Ok(format!("rigid{number}"));
    };
    let name = item.text()?;
    let is_word = name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if !(is_word && name.starts_with(|c: char| !c.is_numeric())) {
        let cure = "use letters, digits and underscores, and start with a letter";
        return Err(item.error(format!("`{name}` cannot name a column"), cure));
    }
    Ok(name.to_owned())
}

/// The `x`, `y` and `z` that `table` has, each with its one of `freedoms`.
fn components<'a>(table: &Table<'a>, freedoms: &[Freedom]) -> Vec<(Freedom, Item<'a>)> {
    let given = freedoms
        .iter()
        .zip(AXES)
        .map(|(&freedom, key)| Some((freedom, table.get(key)?)));
    given.flatten().collect()
}

/// One value about z, a table or a list of those about each axis, or in 3D `"free"` about all.
fn rotations<'a>(
    item: Option<Item<'a>>,
    about: &[Freedom],
    d: usize,
) -> Result<Vec<(Freedom, Item<'a>)>> {
    let Some(item) = item else {
        return Ok(Vec::new());
    };
    if item.is_table() {
        return Ok(components(&item.table()?, about));
    }
    let is_free = item
        .text()
        .is_ok_and(|text| text.trim().eq_ignore_ascii_case("free"));
    match (item.one_or_list(), d) {
        (three, _) if three.len() == 3 => Ok(about.iter().copied().zip(three).collect()),
        (_, 3) if is_free => Ok(about
            .iter()
            .map(|&freedom| (freedom, item.clone()))
            .collect()),
        (_, 3) if item.number().is_ok_and(|value| value == 0.0) => Ok(Vec::new()),
        (mut one, 1 | 2) if one.len() == 1 => Ok(vec![(Freedom::AboutZ, one.remove(0))]),
        _ => Err(item.error(
            "this does not say about which axes",
            "write { z = ... }, or a list of three",
        )),
    }
}

fn of_time(item: &Item) -> Result<Field> {
    let expr = item.load()?;
    if expr.mentions_position() {
        return Err(item.error(
            "a rigid part moves as a whole, so this cannot depend on position",
            "write it in t alone",
        ));
    }
    Ok(field(expr))
}

fn point(item: &Item, d: usize) -> Result<[f64; 3]> {
    coordinates::point(item, d)
}

/// A list of components, or an axis such as `"-y"`.
fn direction(item: &Item, d: usize) -> Result<[f64; 3]> {
    let components = super::loads::normal(item, d)?;
    if components
        .iter()
        .any(|component| component.mentions_position())
    {
        return Err(item.error("this direction cannot depend on position", "give numbers"));
    }
    Ok(components.map(|component| component.at([0.0; 3], 0.0)))
}

fn sphere(name: &str, table: &Table, d: usize) -> Result<Rigid> {
    Ok(Rigid::sphere(
        name,
        point(&table.require("centre")?, d)?,
        table.require("radius")?.number()?,
    ))
}

fn cylinder(name: &str, table: &Table, d: usize) -> Result<Rigid> {
    let axis = match d {
        3 => direction(&table.require("axis")?, 3)?,
        _ => table
            .optional("axis", |item| direction(item, 3))?
            .unwrap_or([0.0, 0.0, 1.0]),
    };
    Ok(Rigid::cylinder(
        name,
        point(&table.require("centre")?, d)?,
        table.require("radius")?.number()?,
        axis,
    ))
}

fn plane(name: &str, table: &Table, d: usize) -> Result<Rigid> {
    Ok(Rigid::plane(
        name,
        point(&table.require("point")?, d)?,
        direction(&table.require("normal")?, d)?,
    ))
}

/// By its corners, as the domain's, or by its `centre` and `size`.
fn cuboid(name: &str, table: &Table, d: usize) -> Result<Rigid> {
    if !table.has("box") && table.has("centre") {
        let [centre, size] = [
            point(&table.require("centre")?, d)?,
            point(&table.require("size")?, d)?,
        ];
        let corner = |sign: f64| [0, 1, 2].map(|a| centre[a] + sign * 0.5 * size[a]);
        return Ok(Rigid::cuboid(name, corner(-1.0), corner(1.0)));
    }
    let [low, high] = coordinates::corners(&table.require("box")?, d)?;
    Ok(Rigid::cuboid(name, low, high))
}
