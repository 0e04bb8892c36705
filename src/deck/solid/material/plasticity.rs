//! The keys of a `[[material]]` that yields.

use super::super::constants::{Constant, Constants, Maker};
use crate::{
    Result,
    deck::Table,
    solid::{Cap, Hardening, Meridian, Plasticity},
};

const MERIDIANS: [(&str, Meridian); 2] = [
    ("compression", Meridian::Compression),
    ("extension", Meridian::Extension),
];
const WAYS: [[&str; 2]; 2] = [
    ["compressive_strength", "tensile_strength"],
    ["cohesion", "friction"],
];

/// The cone and its hardening.
pub(super) fn read(
    table: &Table,
    constants: &mut Constants,
) -> Result<Maker<(Plasticity, Option<Hardening>)>> {
    let rows = table.optional("hardening", |item| {
        item.rows_of(["plastic strain", "stress"])
    })?;
    let slope = constants.optional(table, "hardening_modulus")?;
    if slope.is_some() && rows.is_some() {
        let cause = "`hardening` and `hardening_modulus` cannot both be given";
        return Err(table.error("hardening", cause, "keep one of them"));
    }
    let (cone, widening) = match table.get("mohr_coulomb") {
        Some(item) => {
            let mut keys = WAYS.as_flattened().iter().chain(&["dilatancy"]);
            if let Some(key) = keys.find(|key| table.has(key)) {
                let cause = format!("`{key}` and `mohr_coulomb` cannot both be given");
                return Err(table.error(key, cause, "give the cone in one way"));
            }
            let own = item.table()?;
            let widening = constants.optional(&own, "cohesion_modulus")?;
            if widening.is_some() && (slope.is_some() || rows.is_some()) {
                let cause = "the material has a hardening of its own";
                return Err(own.error("cohesion_modulus", cause, "keep one of them"));
            }
            (mohr_coulomb(&own, constants)?, widening)
        }
        None => (cone(table, constants, rows.as_deref())?, None),
    };
    let curve = rows.map(Hardening::table);
    Ok(Box::new(move |x| {
        let linear = slope.as_ref().map(|slope| Hardening::linear(slope.at(x)));
        let widening = widening
            .as_ref()
            .map(|own| Hardening::of_cohesion(own.at(x)));
        (cone(x), linear.or(widening).or_else(|| curve.clone()))
    }))
}

/// By its strengths, by its cohesion and friction, or by the `rows` of its hardening.
fn cone(
    table: &Table,
    constants: &mut Constants,
    rows: Option<&[[f64; 2]]>,
) -> Result<Maker<Plasticity>> {
    let has_strengths = WAYS.as_flattened().iter().any(|key| table.has(key));
    let (way, [first, second]) = match rows {
        // A table that starts at the yield stress is all that a metal needs.
        Some(&[[0.0, stress], ..]) if !has_strengths && stress > 0.0 => {
            (0, [stress; 2].map(Constant::from))
        }
        _ => constants.either(table, WAYS)?,
    };
    let dilatancy = constants.optional(table, "dilatancy")?;
    Ok(Box::new(move |x| {
        let cone = [Plasticity::from_strengths, Plasticity::new][way](first.at(x), second.at(x));
        (dilatancy.as_ref()).map_or(cone, |dilatancy| cone.dilatancy(dilatancy.at(x)))
    }))
}

fn mohr_coulomb(table: &Table, constants: &mut Constants) -> Result<Maker<Plasticity>> {
    let cohesion = constants.required(table, "cohesion")?;
    let friction = constants.required(table, "friction_angle")?;
    let dilatancy = constants.optional(table, "dilatancy_angle")?;
    let meridian = table.choice("meridian", &MERIDIANS)?.unwrap_or_default();
    Ok(Box::new(move |x| {
        let cone = Plasticity::mohr_coulomb(cohesion.at(x), friction.at(x)).meridian(meridian);
        (dilatancy.as_ref()).map_or(cone, |angle| cone.dilatancy_angle(angle.at(x)))
    }))
}

/// `[material.cap]`, if there is one.
pub(super) fn cap(material: &Table, constants: &mut Constants) -> Result<Option<Maker<Cap>>> {
    let Some(item) = material.get("cap") else {
        return Ok(None);
    };
    let table = item.table()?;
    let onset = constants.required(&table, "onset")?;
    let ratio = constants.required(&table, "ratio")?;
    let hardening = constants.or(&table, "hardening_modulus", 0.0)?;
    let tension = constants.optional(&table, "tension")?;
    Ok(Some(Box::new(move |x| {
        let cap = Cap::new(onset.at(x), ratio.at(x)).hardening(hardening.at(x));
        (tension.as_ref()).map_or(cap, |tension| cap.tension(tension.at(x)))
    })))
}

/// Refuses a cone or a cap in a correspondence solid whose law is elastic.
pub(super) fn refuse(table: &Table) -> Result<()> {
    let mut keys = WAYS.as_flattened().iter().chain(&["mohr_coulomb", "cap"]);
    keys.find(|key| table.has(key)).map_or(Ok(()), |key| {
        let cure = "set law = \"drucker-prager\", or remove it";
        Err(table.error(key, "an elastic law does not yield", cure))
    })
}
