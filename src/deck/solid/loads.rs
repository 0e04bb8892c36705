//! Displacements, forces, tractions, pressures and initial velocities; temperatures, heat and corrosion.

use std::sync::Arc;

use super::formulas::{Formulas, field};
use crate::{
    Result,
    deck::{Deck, Expr, Item, Table},
    geometry::{Field, Mesh, Region, mesh::Face},
    simulation::solid::LoadEntry,
    solid::{Corrosion, Faces, Load, Problem, Traction, loads::AXES},
};

type Add = fn(Problem, Load) -> Problem;

const VECTOR_LOADS: [(&str, Add); 4] = [
    ("displacement", Problem::displacement),
    ("force", Problem::force),
    ("body_force", Problem::body_force),
    ("initial_velocity", Problem::initial_velocity),
];

type AddScalar = fn(Problem, Region, Field) -> Problem;

const SCALAR_LOADS: [(&str, AddScalar); 3] = [
    ("temperature", Problem::temperature),
    ("initial_temperature", Problem::initial_temperature),
    ("heat_source", Problem::heat_source),
];
/// What a pressure may act on, and whether that is the cracks.
const PRESSED: [(&str, bool); 2] = [("surface", false), ("cracks", true)];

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
    let faces = |table: &Table, region| faces(table, region, mesh, formulas.dimension);
    for table in root.tables("traction")? {
        let own = region(&table)?;
        let traction = Traction::new(vector(&table, own.clone())?);
        problem = problem.traction(traction.on(faces(&table, own)?));
    }
    for table in root.tables("pressure")? {
        let (value, own) = (scalar(&table, "value")?, region(&table)?);
        problem = problem.traction(match table.choice("on", &PRESSED)? {
            Some(true) if table.has("normal") => {
                return Err(table.error(
                    "normal",
                    "a pressure in cracks acts on both their faces",
                    "remove it",
                ));
            }
            Some(true) => Traction::crack_pressure(own, value),
            _ => Traction::pressure(own.clone(), value).on(faces(&table, own)?),
        });
    }
    for (key, add) in SCALAR_LOADS {
        for table in root.tables(key)? {
            problem = add(problem, region(&table)?, scalar(&table, "value")?);
        }
    }
    for table in root.tables("heat_flux")? {
        problem = problem.heat_flux(faces(&table, region(&table)?)?, scalar(&table, "value")?);
    }
    for table in root.tables("convection")? {
        let own = faces(&table, region(&table)?)?;
        problem = problem.convection(
            own,
            scalar(&table, "coefficient")?,
            scalar(&table, "ambient")?,
        );
    }
    let held = root.tables("concentration")?;
    if root.has("corrosion") {
        let mut corrosion = corrosion(&root.table("corrosion")?, formulas)?;
        for table in held {
            corrosion = corrosion.concentration(region(&table)?, scalar(&table, "value")?);
        }
        problem = problem.corrosion(corrosion);
    } else if !held.is_empty() {
        let alone = || {
            root.error(
                "concentration",
                "nothing corrodes",
                "add a [corrosion] table, or remove this",
            )
        };
        return Err(root.misspelling("corrosion").unwrap_or_else(alone));
    }
    Ok((problem, entries))
}

fn scalar(table: &Table, key: &str) -> Result<Field> {
    Ok(field(table.require(key)?.load()?))
}

fn corrosion(table: &Table, formulas: &Formulas) -> Result<Corrosion> {
    let liquid = table.require("liquid")?;
    let diffusivity = |key: &str| {
        let item = table.require(key)?;
        let expr = item.field()?;
        match expr.mentions_time() {
            true => Err(item.error(
                "a diffusivity cannot change with t",
                "write it in the parameters, the sets and x, y and z",
            )),
            false => Ok(field(expr)),
        }
    };
    Ok(Corrosion::new(
        Region::new(formulas.test(liquid.condition()?, liquid.place())?),
        table.require("solid_concentration")?.number()?,
        table.require("saturation")?.number()?,
        diffusivity("diffusivity")?,
        diffusivity("dissolution")?,
    ))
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

/// The faces of `region` that `table` acts on.
fn faces(table: &Table, region: Region, mesh: Option<&Mesh>, dimension: usize) -> Result<Faces> {
    let mut chosen = Faces::of(region);
    if let Some(item) = table.get("normal") {
        let normal = normal(&item, dimension)?;
        chosen = chosen.facing(move |x| [0, 1, 2].map(|a| normal[a].at(x, 0.0)));
    }
    let Some(mesh) = mesh.filter(|mesh| !mesh.boundary.is_empty()) else {
        return Ok(chosen);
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
        true => chosen.on_mesh(mesh.boundary.as_slice().into(), false),
        false => chosen.on_mesh(faces, true),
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
