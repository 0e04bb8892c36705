//! Displacements, forces, tractions, pressures and initial velocities.

use std::sync::Arc;

use super::formulas::{Formulas, field};
use crate::{
    Result,
    deck::{Deck, Expr, Item, Table},
    geometry::{Mesh, Region, mesh::Face},
    simulation::solid::LoadEntry,
    solid::{Load, Problem, Traction, loads::AXES},
};

type Add = fn(Problem, Load) -> Problem;

const VECTOR_LOADS: [(&str, Add); 4] = [
    ("displacement", Problem::displacement),
    ("force", Problem::force),
    ("body_force", Problem::body_force),
    ("initial_velocity", Problem::initial_velocity),
];

pub(super) fn read(
    deck: &Deck,
    mut problem: Problem,
    mesh: Option<&Mesh>,
    formulas: &Formulas,
) -> Result<(Problem, Vec<LoadEntry>)> {
    let (root, mut entries) = (deck.root(), Vec::new());
    let mut region = |table: &Table| -> Result<Region> {
        let region = formulas.region(table)?;
        let condition = table.get("where").and_then(|item| item.text().ok());
        entries.push(LoadEntry {
            place: table.path().to_owned(),
            condition: condition.unwrap_or_default().trim().to_owned(),
            region: region.clone(),
            components: AXES.iter().filter(|axis| table.has(axis)).count(),
        });
        Ok(region)
    };
    for (key, add) in VECTOR_LOADS {
        for table in root.tables(key)? {
            problem = add(problem, vector(&table, region(&table)?)?);
        }
    }
    for table in root.tables("traction")? {
        let traction = Traction::new(vector(&table, region(&table)?)?);
        problem = problem.traction(surface(&table, traction, mesh, formulas.dimension)?);
    }
    for table in root.tables("pressure")? {
        let value = field(table.require("value")?.load()?);
        let pressure = Traction::pressure(region(&table)?, value);
        problem = problem.traction(surface(&table, pressure, mesh, formulas.dimension)?);
    }
    Ok((problem, entries))
}

fn vector(table: &Table, region: Region) -> Result<Load> {
    let mut load = Load::on(region);
    for (axis, key) in AXES.into_iter().enumerate() {
        if let Some(value) = table.optional(key, Item::load)? {
            load = load.along(axis, field(value));
        }
    }
    Ok(load)
}

/// Says which faces `traction` acts on.
fn surface(
    table: &Table,
    mut traction: Traction,
    mesh: Option<&Mesh>,
    dimension: usize,
) -> Result<Traction> {
    if let Some(item) = table.get("normal") {
        let normal = normal(&item, dimension)?;
        traction = traction.facing(move |x| [0, 1, 2].map(|a| normal[a].at(x, 0.0)));
    }
    let Some(mesh) = mesh.filter(|mesh| !mesh.boundary.is_empty()) else {
        return Ok(traction);
    };
    let condition = table
        .optional("where", Item::condition)?
        .unwrap_or(Expr::constant(1.0));
    let groups = table.deck().scope().groups_in(&condition);
    let mut faces: Vec<u32> = groups.flat_map(|g| mesh.groups[g].faces.clone()).collect();
    faces.sort_unstable();
    faces.dedup();
    let faces = faces.iter().map(|&face| mesh.boundary[face as usize]);
    // A group that the condition only excludes contributes no face.
    let within =
        |face: &Face| condition.at(mesh.points.positions()[face.point as usize], 0.0) != 0.0;
    let faces: Arc<[Face]> = faces.filter(within).collect();
    Ok(match faces.is_empty() {
        true => traction.on_mesh(mesh.boundary.as_slice().into(), false),
        false => traction.on_mesh(faces, true),
    })
}

/// A list of components, which may depend on position, or an axis such as `"-y"`.
pub(super) fn normal(item: &Item, dimension: usize) -> Result<[Expr; 3]> {
    let mut normal = [0.0; 3].map(Expr::constant);
    let word = item.text().unwrap_or_default().trim().to_lowercase();
    let unsigned = word.strip_prefix(['+', '-']).unwrap_or(&word);
    if let Some(axis) = AXES[..dimension].iter().position(|&axis| axis == unsigned) {
        normal[axis] = Expr::constant(if word.starts_with('-') { -1.0 } else { 1.0 });
        return Ok(normal);
    }
    let components = item.one_or_list();
    if components.len() != dimension {
        let cure = format!("give a list of {dimension} components, or an axis such as \"-x\"");
        return Err(item.error(format!("this is no direction in {dimension}D"), cure));
    }
    for (expr, component) in normal.iter_mut().zip(components) {
        *expr = component.field()?;
        if expr.mentions_time() {
            return Err(component.error("a normal cannot change with t", "remove t"));
        }
    }
    Ok(normal)
}
