//! The mesh in an input file of Abaqus or CalculiX, flat or as an assembly of parts.

mod cards;
mod model;
mod names;
mod scope;
#[cfg(test)]
mod tests;

use std::{collections::HashMap, path::Path};

use cards::{Card, Place};
use model::Model;
use nalgebra::{Isometry3, Vector3};
use names::{Instance, Names};

use super::builder::MeshBuilder;
use crate::{Result, text::quote};

const MAX_INSTANCES: usize = 1000;

pub(super) fn read(text: String, path: &Path) -> Result<MeshBuilder> {
    let (cards, included) = cards::read(&text, path)?;
    let mut builder = MeshBuilder::new(&path.display().to_string());
    builder.included = included;
    let end = Place {
        file: builder.name.as_str().into(),
        line: text.lines().count(),
    };
    drop(text);
    let (mut parts, mut instances, mut outside) = (HashMap::new(), Vec::new(), Vec::new());
    let mut rest = &cards[..];
    while let Some((card, after)) = rest.split_first() {
        rest = after;
        if !["part", "instance"].contains(&card.keyword.as_str()) {
            outside.push(card);
            continue;
        }
        let end = format!("end{}", card.keyword);
        let length = after
            .iter()
            .position(|card| card.keyword == end)
            .ok_or_else(|| {
                card.place.error(
                    format!("this {} has no end", card.keyword),
                    "export the model again; was the file cut short?",
                )
            })?;
        rest = &after[length + 1..];
        if card.keyword == "part" {
            parts.insert(card.require("name")?.to_lowercase(), &after[..length]);
        } else {
            instances.push((card, &after[..length]));
        }
    }
    if let Some((card, _)) = instances.get(MAX_INSTANCES) {
        return Err(card.place.error(
            format!("a model may have {MAX_INSTANCES} instances at most"),
            "merge them",
        ));
    }
    let mut model = Model::new(builder, Names::new(&outside));
    for &(card, own) in &instances {
        let (name, part) = (card.require("name")?, card.require("part")?);
        // An instance may hold its own mesh, and its part is then empty or left out.
        let has_mesh = own.iter().any(|card| card.keyword == "node");
        let of_part = parts.get(&part.to_lowercase()).copied();
        let of_part = of_part.or(has_mesh.then_some(&[])).ok_or_else(|| {
            let cause = format!("there is no part {}", quote(part));
            card.place.error(cause, "define it with *PART")
        })?;
        let instance = Instance {
            name,
            part,
            is_a_group: instances.len() > 1,
        };
        let cards = Vec::from_iter(of_part.iter().chain(own));
        model.add(&cards, Some(instance), &placement(card)?)?;
    }
    // Some programs write parts and no assembly.
    for card in cards
        .iter()
        .filter(|card| card.keyword == "part" && instances.is_empty())
    {
        let name = card.require("name")?;
        let instance = Instance {
            name,
            part: name,
            is_a_group: false,
        };
        let cards = Vec::from_iter(parts.remove(&name.to_lowercase()).unwrap_or_default());
        model.add(&cards, Some(instance), &Isometry3::identity())?;
    }
    model.add(&outside, None, &Isometry3::identity())?;
    model.finish(&end)
}

/// An instance's translation, and the rotation about an axis that follows it.
fn placement(card: &Card) -> Result<Isometry3<f64>> {
    let mut placement = Isometry3::identity();
    for (place, fields) in card.rows() {
        let values: Vec<_> = fields
            .iter()
            .map(|field| place.real(field))
            .collect::<Result<_>>()?;
        let motion = match values[..] {
            [x, y] => Isometry3::translation(x, y, 0.0),
            [x, y, z] => Isometry3::translation(x, y, z),
            [ax, ay, az, bx, by, bz, degrees] if [ax, ay, az] != [bx, by, bz] => {
                let axis = Vector3::new(bx - ax, by - ay, bz - az).normalize();
                Isometry3::translation(ax, ay, az)
                    * Isometry3::rotation(axis * degrees.to_radians())
                    * Isometry3::translation(-ax, -ay, -az)
            }
            _ => {
                return Err(place.error(
                    "this is neither a translation nor a rotation",
                    "give x, y, z; or two points of the axis and an angle",
                ));
            }
        };
        placement = motion * placement;
    }
    Ok(placement)
}
