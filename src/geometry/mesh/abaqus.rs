//! The mesh in an Abaqus input file: nodes, elements, sets and surfaces, flat or as an assembly.

use std::{collections::HashMap, path::Path};

use nalgebra::{Isometry3, Point3, Vector3};

use super::{
    Element, Shape,
    builder::{MeshBuilder, Numbering},
    cards::{self, Card, Place},
    groups::{Member, rising},
    types,
};
use crate::{Result, WarningKind, text::quote};

const MAX_INSTANCES: usize = 1000;
/// Keywords that make or move nodes and elements: passing over them would give another body.
const GENERATORS: [&str; 7] = [
    "ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system",
];
/// A whole file may have a few nodes in no element, such as reference points. More get a warning.
const MOST_UNUSED_NODES: usize = 8;

pub(super) fn read(text: String, path: &Path) -> Result<MeshBuilder> {
    let (cards, included) = cards::read(&text, path)?;
    let last_line = text.lines().count();
    drop(text);
    let mut model = Model {
        builder: MeshBuilder::new(&path.display().to_string()),
        ..Model::default()
    };
    model.builder.included = included;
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
    for &(card, own) in &instances {
        let (name, part) = (card.require("name")?, card.require("part")?);
        let unknown = || {
            card.place.error(
                format!("there is no part {}", quote(part)),
                "define it with *PART",
            )
        };
        let part = parts.get(&part.to_lowercase()).ok_or_else(unknown)?;
        let scope = model.scope(&Vec::from_iter(part.iter().chain(own)), &placement(card)?)?;
        if instances.len() > 1 {
            model.publish(
                name,
                scope.numbers[ELEMENTS]
                    .values()
                    .copied()
                    .map(Member::Element),
            )?;
        }
        model.instances.insert(name.to_lowercase(), scope);
    }
    // Some programs write a part and no assembly.
    if instances.is_empty() {
        for part in cards
            .iter()
            .filter(|card| card.keyword == "part")
            .filter_map(|card| parts.remove(&card.get("name")?.to_lowercase()))
        {
            model.scope(&Vec::from_iter(part), &Isometry3::identity())?;
        }
    }
    model.scope(&outside, &Isometry3::identity())?;
    model.finish(last_line)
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

/// Nodes and elements each have their own numbers and their own sets.
const NODES: usize = 0;
const ELEMENTS: usize = 1;
const NOUNS: [&str; 2] = ["node", "element"];
const SET_KEYS: [&str; 2] = ["nset", "elset"];

/// What numbers and names mean within an instance, or outside all of them.
#[derive(Default)]
struct Scope {
    numbers: [Numbering; 2],
    sets: [HashMap<String, Vec<u32>>; 2],
}

impl Scope {
    /// The node, element or set that a field names.
    fn find(&self, kind: usize, field: &str) -> Option<&[u32]> {
        match field.parse() {
            Ok(number) => self.numbers[kind].get(&number).map(std::slice::from_ref),
            Err(_) => self.sets[kind]
                .get(&field.trim_matches('"').to_lowercase())
                .map(Vec::as_slice),
        }
    }

    fn define(&mut self, kind: usize, field: &str, index: u32, place: &Place) -> Result<()> {
        match self.numbers[kind].insert(place.integer(field)?, index) {
            Some(_) => Err(place.error(
                format!("{} {field} is defined twice", NOUNS[kind]),
                "give each its own number",
            )),
            None => Ok(()),
        }
    }

    /// Whatever exists among the numbers `first, last, step`.
    fn generate(&self, kind: usize, fields: &[&str], place: &Place) -> Result<Vec<u32>> {
        let values: Vec<_> = fields
            .iter()
            .map(|field| place.integer(field))
            .collect::<Result<_>>()?;
        let (first, last, step) = match values[..] {
            [first, last] if 0 <= first && first <= last => (first, last, 1),
            [first, last, step] if 0 <= first && first <= last && step > 0 => (first, last, step),
            _ => {
                return Err(place.error(
                    "GENERATE needs a first number, a last and a step",
                    "mend this line",
                ));
            }
        };
        let numbers = &self.numbers[kind];
        Ok(if (last - first) / step < numbers.len() as i64 {
            (first..=last)
                .step_by(step as usize)
                .filter_map(|number| numbers.get(&number).copied())
                .collect()
        } else {
            let listed =
                |number: i64| (first..=last).contains(&number) && (number - first) % step == 0;
            numbers
                .iter()
                .filter(|(number, _)| listed(**number))
                .map(|(_, &index)| index)
                .collect()
        })
    }
}

#[derive(Default)]
struct Model {
    builder: MeshBuilder,
    instances: HashMap<String, Scope>,
    /// How each name was first spelt: letter case means nothing here.
    spellings: HashMap<String, String>,
    /// Whether each node belongs to an element, as a corner or as a mid-side node.
    used: Vec<bool>,
}

impl Model {
    /// Adds what these cards define. Abaqus takes them in any order, so this goes kind by kind.
    fn scope(&mut self, cards: &[&Card], placement: &Isometry3<f64>) -> Result<Scope> {
        let generates = |card: &&&Card| {
            GENERATORS.contains(&card.keyword.as_str())
                && (card.keyword != "system" || card.rows().next().is_some())
        };
        if let Some(card) = cards.iter().find(generates) {
            let cause = format!("*{} is not supported", card.keyword.to_uppercase());
            return Err(card.place.error(
                cause,
                "export the mesh with every node and element written out",
            ));
        }
        let mut scope = Scope::default();
        for keyword in ["node", "element", "elset", "nset", "surface"] {
            for card in cards.iter().filter(|card| card.keyword == keyword) {
                let (kind, members) = match keyword {
                    "node" => (NODES, self.nodes(card, &mut scope, placement)?),
                    "element" => (ELEMENTS, self.elements(card, &mut scope)?),
                    "elset" => (ELEMENTS, self.set(card, &scope, ELEMENTS)?),
                    "nset" => (NODES, self.set(card, &scope, NODES)?),
                    _ => {
                        self.surface(card, &scope)?;
                        continue;
                    }
                };
                if let Some(name) = card.get(SET_KEYS[kind]) {
                    if card.get("internal").is_none() {
                        self.publish(
                            name,
                            members
                                .iter()
                                .copied()
                                .map([Member::Node, Member::Element][kind]),
                        )?;
                    }
                    let set = scope.sets[kind].entry(name.to_lowercase()).or_default();
                    *set = rising(set.drain(..).chain(members));
                }
            }
        }
        Ok(scope)
    }

    fn publish(&mut self, name: &str, members: impl Iterator<Item = Member>) -> Result<()> {
        let name = self
            .spellings
            .entry(name.to_lowercase())
            .or_insert_with(|| name.into());
        self.builder.groups.add(name, members)
    }

    fn nodes(
        &mut self,
        card: &Card,
        scope: &mut Scope,
        placement: &Isometry3<f64>,
    ) -> Result<Vec<u32>> {
        if card
            .get("system")
            .is_some_and(|system| !system.eq_ignore_ascii_case("r"))
        {
            return Err(card.place.error(
                "only rectangular coordinates are read",
                "export the nodes as x, y, z",
            ));
        }
        let mut members = Vec::new();
        for (place, fields) in card.rows() {
            if fields.len() < 2 {
                return Err(place.error(
                    "this node has no coordinates",
                    "part the values by commas; was the file cut short?",
                ));
            }
            let mut x = Point3::origin();
            for (x, field) in x.iter_mut().zip(&fields[1..]) {
                *x = place.real(field)?;
            }
            let x = placement * x;
            if !x.coords.sum().is_finite() {
                return Err(place.error(
                    "this node is not at a finite position",
                    "check it, and its instance's placement",
                ));
            }
            let index = self.builder.add_node(x.into())?;
            scope.define(NODES, fields[0], index, &place)?;
            self.used.push(false);
            members.push(index);
        }
        Ok(members)
    }

    fn elements(&mut self, card: &Card, scope: &mut Scope) -> Result<Vec<u32>> {
        let kind = card.require("type")?.to_ascii_uppercase();
        let (shape, count) = types::abaqus(&kind).ok_or_else(|| {
            card.place.error(
                format!("elements of type {} are not read", quote(&kind)),
                "use continuum, shell or truss elements, such as C3D8 or CPS4",
            )
        })?;
        if kind.starts_with("CAX") {
            self.builder.warn(
                WarningKind::AxisymmetricElements,
                "axisymmetric elements are read as plane ones",
                "mesh the body in 3D if it is one of revolution",
            );
        }
        let mut members = Vec::new();
        let mut rows = card.rows();
        while let Some((place, mut fields)) = rows.next() {
            while fields.len() <= count
                && let Some((_, more)) = rows.next()
            {
                fields.extend(more);
            }
            if fields.len() != count + 1 {
                let cause = format!(
                    "element {} does not have the {count} nodes of a {kind}",
                    quote(fields[0])
                );
                return Err(place.error(
                    cause,
                    "check its type and its nodes; was the file cut short?",
                ));
            }
            let mut nodes = Vec::with_capacity(count);
            for field in &fields[1..] {
                nodes.extend(self.find(scope, NODES, field, &place)?.first());
            }
            nodes
                .iter()
                .for_each(|&node: &u32| self.used[node as usize] = true);
            if nodes.len() < count {
                return Err(place.error(
                    "an empty set stands for a node of this element",
                    "give the node's number",
                ));
            } else if (shape, count) == (Shape::Line, 3) {
                nodes.swap(1, 2);
            }
            let line = (*place.file == self.builder.name).then_some(place.line);
            let index = self
                .builder
                .add_element(Element::new(shape, &nodes), line)?;
            scope.define(ELEMENTS, fields[0], index, &place)?;
            members.push(index);
        }
        Ok(members)
    }

    /// What a field names, in this scope or as `instance.name`.
    fn find<'a>(
        &'a self,
        scope: &'a Scope,
        kind: usize,
        field: &str,
        place: &Place,
    ) -> Result<&'a [u32]> {
        let elsewhere = || {
            let (instance, field) = field.rsplit_once('.')?;
            self.instances
                .get(&instance.trim_matches('"').to_lowercase())?
                .find(kind, field)
        };
        scope.find(kind, field).or_else(elsewhere).ok_or_else(|| {
            place.error(
                format!("there is no {0} or {0} set {1}", NOUNS[kind], quote(field)),
                "define it, or mend this line",
            )
        })
    }

    fn set(&self, card: &Card, scope: &Scope, kind: usize) -> Result<Vec<u32>> {
        card.require(SET_KEYS[kind])?;
        let scope = match card.get("instance") {
            Some(name) => self.instances.get(&name.to_lowercase()).ok_or_else(|| {
                card.place.error(
                    format!("there is no instance {}", quote(name)),
                    "define it with *INSTANCE",
                )
            })?,
            None => scope,
        };
        let mut members = Vec::new();
        if let (NODES, Some(elements)) = (kind, card.get("elset")) {
            let elements = self.find(scope, ELEMENTS, elements, &card.place)?;
            members.extend(
                elements
                    .iter()
                    .flat_map(|&e| self.builder.elements[e as usize].corners()),
            );
        }
        let most = 2 * (self.builder.nodes.len() + self.builder.elements.len());
        for (place, fields) in card.rows() {
            if card.get("generate").is_some() {
                members.extend(scope.generate(kind, &fields, &place)?);
            } else {
                for field in rising(fields).into_iter().filter(|field| !field.is_empty()) {
                    members.extend(self.find(scope, kind, field, &place)?);
                }
            }
            // Sets of sets could otherwise grow without bound.
            if members.len() > most {
                members = rising(members);
            }
        }
        Ok(members)
    }

    fn surface(&mut self, card: &Card, scope: &Scope) -> Result<()> {
        let kind = match card.get("type").map(str::to_ascii_lowercase).as_deref() {
            _ if card.get("internal").is_some() || card.get("combine").is_some() => return Ok(()),
            None | Some("element") => ELEMENTS,
            Some("node") => NODES,
            // An analytical surface is no part of the mesh.
            Some(_) => return Ok(()),
        };
        for (place, fields) in card.rows().filter(|(_, fields)| !fields[0].is_empty()) {
            let label = fields
                .get(1)
                .and_then(|label| label.strip_prefix(['S', 's', 'E', 'e'])?.parse::<u8>().ok());
            let member = |&index: &u32| match label {
                _ if kind == NODES => Ok(Member::Node(index)),
                None => Ok(Member::Element(index)),
                Some(face @ 1..)
                    if usize::from(face)
                        <= self.builder.elements[index as usize].shape.faces().len() =>
                {
                    Ok(Member::Side(index, face - 1))
                }
                Some(_) => Err(place.error(
                    format!("these elements have no face {}", fields[1]),
                    "mend the label",
                )),
            };
            let members: Vec<_> = self
                .find(scope, kind, fields[0], &place)?
                .iter()
                .map(member)
                .collect::<Result<_>>()?;
            self.publish(card.require("name")?, members.into_iter())?;
        }
        Ok(())
    }

    fn finish(mut self, last_line: usize) -> Result<MeshBuilder> {
        if self
            .builder
            .elements
            .iter()
            .all(|element| element.shape == Shape::Vertex)
        {
            let end = Place {
                file: self.builder.name.as_str().into(),
                line: last_line,
            };
            return Err(end.error(
                "the file ends without any elements",
                "export the mesh again; was the file cut short?",
            ));
        }
        // The format has no mark at its end, so this is the only sign that elements are missing.
        let unused = self.used.iter().filter(|&&used| !used).count();
        if unused > MOST_UNUSED_NODES {
            self.builder.warn(
                WarningKind::UnusedNodes,
                format!("{unused} of {} nodes belong to no element", self.used.len()),
                "check that the file was not cut short",
            );
        }
        Ok(self.builder)
    }
}
