//! The nodes, elements, sets and surfaces that the cards of an Abaqus file define.

use std::collections::HashMap;

use nalgebra::{Isometry3, Point3};

use super::{
    cards::{Card, Place},
    names::{Instance, Names},
    scope::{ELEMENTS, NODES, NOUNS, SET_KEYS, Scope},
};
use crate::{
    Result, WarningKind,
    geometry::mesh::{
        Element, Shape,
        builder::MeshBuilder,
        groups::{Member, rising},
        types::{self, Role},
    },
    text::quote,
};

/// Keywords that make or move nodes and elements: passing over them would give another body.
const GENERATORS: [&str; 7] = [
    "ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system",
];
/// A whole file may have a few nodes in no element, such as reference points. More get a warning.
const MOST_UNUSED_NODES: usize = 8;
const USE_RIGID: &str = "describe them as a [[rigid]] part";

/// What Abaqus or CalculiX let pass, and may yet be a mistake. The first of each kind gets a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Slip {
    RedefinedNode,
    ExtraNodes,
    UndefinedMember,
}

pub(super) struct Model {
    builder: MeshBuilder,
    names: Names,
    instances: HashMap<String, Scope>,
    /// Whether each node belongs to an element, as a corner or as a mid-side node.
    used: Vec<bool>,
    roles: Vec<Role>,
    /// The elements that a `*RIGID BODY` names.
    of_rigid_bodies: Vec<u32>,
    slips: Vec<Slip>,
    /// The first type of element that is not known, and where it stands.
    unknown: Option<(Place, String)>,
}

impl Model {
    pub(super) fn new(builder: MeshBuilder, names: Names) -> Self {
        Self {
            builder,
            names,
            instances: HashMap::new(),
            used: Vec::new(),
            roles: Vec::new(),
            of_rigid_bodies: Vec::new(),
            slips: Vec::new(),
            unknown: None,
        }
    }

    /// Adds what these cards define. Abaqus takes them in any order, so this goes kind by kind.
    pub(super) fn add(
        &mut self,
        cards: &[&Card],
        instance: Option<Instance>,
        placement: &Isometry3<f64>,
    ) -> Result<()> {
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
        let (mut scope, first_element) = (Scope::default(), self.roles.len() as u32);
        let of_keyword = |keyword| cards.iter().filter(move |card| card.keyword == keyword);
        for keyword in ["node", "element", "elset", "nset"] {
            for card in of_keyword(keyword) {
                let (kind, members) = match keyword {
                    "node" => (NODES, self.nodes(card, &mut scope, placement)?),
                    "element" => (ELEMENTS, self.elements(card, &mut scope)?),
                    "elset" => (ELEMENTS, self.set(card, &scope, ELEMENTS)?),
                    _ => (NODES, self.set(card, &scope, NODES)?),
                };
                let Some(name) = card.get(SET_KEYS[kind]) else {
                    continue;
                };
                if card.get("internal").is_none() {
                    let listed = members
                        .iter()
                        .copied()
                        .map([Member::Node, Member::Element][kind]);
                    (self.names).publish(
                        &mut self.builder.groups,
                        instance,
                        name,
                        listed.collect(),
                    )?;
                }
                let set = scope.sets[kind].entry(name.to_lowercase()).or_default();
                *set = rising(set.drain(..).chain(members));
            }
        }
        for card in of_keyword("surface") {
            if let Some(members) = self.surface(card, &scope)? {
                (self.names).publish(
                    &mut self.builder.groups,
                    instance,
                    card.require("name")?,
                    members,
                )?;
            }
        }
        for name in of_keyword("rigidbody").filter_map(|card| card.get("elset")) {
            let elements = self.find(&scope, ELEMENTS, name).unwrap_or_default();
            self.of_rigid_bodies = rising(self.of_rigid_bodies.iter().chain(elements).copied());
        }
        if let Some(instance) = instance {
            if instance.is_a_group {
                let all = (first_element..self.roles.len() as u32).map(Member::Element);
                (self.names).publish_instance(
                    &mut self.builder.groups,
                    instance.name,
                    all.collect(),
                )?;
            }
            self.instances.insert(instance.name.to_lowercase(), scope);
        }
        Ok(())
    }

    fn let_pass(&mut self, slip: Slip, place: &Place, cause: impl FnOnce() -> String) {
        if !self.slips.contains(&slip) {
            self.slips.push(slip);
            let cure = "check this line, and any others like it";
            let warning = WarningKind::MeshNumbering.at(place.to_string(), cause(), cure);
            self.builder.warnings.push(warning);
        }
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
            let number = place.integer(fields[0])?;
            // A coordinate that is left out is zero.
            let mut x = Point3::origin();
            for (x, field) in x.iter_mut().zip(&fields[1..]) {
                *x = place.real(field)?;
            }
            let x: [f64; 3] = (placement * x).into();
            if !x.iter().sum::<f64>().is_finite() {
                return Err(place.error(
                    "this node is not at a finite position",
                    "check it, and its instance's placement",
                ));
            }
            let index = match scope.numbers[NODES].get(&number) {
                Some(&index) => index,
                None => self.builder.add_node(x)?,
            };
            if std::mem::replace(&mut self.builder.nodes[index as usize], x) != x {
                self.let_pass(Slip::RedefinedNode, &place, || {
                    format!("node {number} is defined again elsewhere, and the last place counts")
                });
            }
            scope.numbers[NODES].insert(number, index);
            members.push(index);
        }
        self.used.resize(self.builder.nodes.len(), false);
        Ok(members)
    }

    fn elements(&mut self, card: &Card, scope: &mut Scope) -> Result<Vec<u32>> {
        let kind = card.require("type")?.to_ascii_uppercase();
        let Some((shape, count, role)) = types::abaqus(&kind) else {
            self.skip_elements(card, scope, kind);
            return Ok(Vec::new());
        };
        if role == Role::Rigid {
            let cause = format!("the rigid elements of type {kind} are left out");
            self.builder
                .warn(WarningKind::SkippedElements, cause, USE_RIGID);
        } else if role == Role::Material && kind.contains("AX") {
            self.builder.warn(
                WarningKind::AxisymmetricElements,
                "axisymmetric elements are read as plane ones",
                "mesh the body in 3D if it is one of revolution",
            );
        }
        let mut members = Vec::new();
        let mut rows = card.rows();
        while let Some((place, mut fields)) = rows.next() {
            let on_first_line = fields.len();
            while fields.len() <= count
                && let Some((_, more)) = rows.next()
            {
                fields.extend(more);
            }
            let number = place.integer(fields[0])?;
            if on_first_line > count + 1 {
                self.let_pass(Slip::ExtraNodes, &place, || {
                    format!("element {number} lists more than the {count} nodes of a {kind}, and the rest are passed over")
                });
            } else if fields.len() != count + 1 {
                return Err(place.error(
                    format!("element `{number}` does not have the {count} nodes of a {kind}"),
                    "check its type and its nodes; was the file cut short?",
                ));
            }
            // A line's middle node comes second, and that of any other shape after its corners.
            if (shape, count) == (Shape::Line, 3) {
                fields.swap(2, 3);
            }
            let mut corners = Vec::with_capacity(shape.corners());
            for (n, field) in fields[1..=count].iter().enumerate() {
                match self
                    .find(scope, NODES, field)
                    .and_then(<[u32]>::first)
                    .copied()
                {
                    Some(node) => {
                        self.used[node as usize] = true;
                        corners.push(node);
                    }
                    // Nodes between the corners may be left out, and so may one end of a spring.
                    None if ["", "0"].contains(field)
                        && (n >= shape.corners() || role == Role::Accessory) => {}
                    None => {
                        let cause = format!("there is no node or node set {}", quote(field));
                        return Err(place.error(cause, "define it, or mend this line"));
                    }
                }
            }
            if corners.len() < shape.corners() {
                scope.skipped.insert(number);
                continue;
            }
            let line = (*place.file == self.builder.name).then_some(place.line);
            let index = self
                .builder
                .add_element(Element::new(shape, &corners), line)?;
            if scope.numbers[ELEMENTS].insert(number, index).is_some() {
                let cause = format!("element {number} is defined twice");
                return Err(place.error(cause, "give each its own number"));
            }
            self.roles.push(role);
            members.push(index);
        }
        Ok(members)
    }

    /// Notes the numbers of elements whose type is not known, which sets may name, and their nodes.
    fn skip_elements(&mut self, card: &Card, scope: &mut Scope, kind: String) {
        for (_, fields) in card.rows() {
            scope.skipped.extend(fields[0].parse::<i64>());
            let nodes = fields
                .iter()
                .filter_map(|field| scope.numbers[NODES].get(&field.parse().ok()?));
            nodes.for_each(|&node| self.used[node as usize] = true);
        }
        self.builder.warn(
            WarningKind::SkippedElements,
            format!("the elements of type {} are left out", quote(&kind)),
            "if they are material, use continuum, shell or truss elements, such as C3D8 or CPS4",
        );
        self.unknown.get_or_insert((card.place.clone(), kind));
    }

    /// What a field names, in this scope or as `instance.name`.
    fn find<'a>(&'a self, scope: &'a Scope, kind: usize, field: &str) -> Option<&'a [u32]> {
        scope.find(kind, field).or_else(|| {
            let (instance, field) = field.rsplit_once('.')?;
            let instance = self
                .instances
                .get(&instance.trim_matches('"').to_lowercase())?;
            instance.find(kind, field)
        })
    }

    fn pass_over_undefined(&mut self, kind: usize, first: Option<(Place, &str)>) {
        if let Some((place, field)) = first {
            self.let_pass(Slip::UndefinedMember, &place, || {
                format!(
                    "there is no {0} or {0} set {1}, so it is passed over",
                    NOUNS[kind],
                    quote(field)
                )
            });
        }
    }

    fn set(&mut self, card: &Card, scope: &Scope, kind: usize) -> Result<Vec<u32>> {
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
        let (mut members, mut undefined) = (Vec::new(), None);
        let mut find = |kind, field, place: &Place| {
            self.find(scope, kind, field).unwrap_or_else(|| {
                undefined.get_or_insert((place.clone(), field));
                &[]
            })
        };
        if let (NODES, Some(elements)) = (kind, card.get("elset")) {
            let elements = find(ELEMENTS, elements, &card.place).iter();
            members.extend(elements.flat_map(|&e| self.builder.elements[e as usize].corners()));
        }
        let most = 2 * (self.builder.nodes.len() + self.builder.elements.len());
        for (place, fields) in card.rows() {
            if card.get("generate").is_some() {
                members.extend(scope.generate(kind, &fields, &place)?);
            } else {
                for field in rising(fields).into_iter().filter(|field| !field.is_empty()) {
                    members.extend(find(kind, field, &place));
                }
            }
            // Sets of sets could otherwise grow without bound.
            if members.len() > most {
                members = rising(members);
            }
        }
        self.pass_over_undefined(kind, undefined);
        Ok(members)
    }

    /// `None` if the card defines no part of the mesh that has a name of its own.
    fn surface(&mut self, card: &Card, scope: &Scope) -> Result<Option<Vec<Member>>> {
        let kind = match card.get("type").map(str::to_ascii_lowercase).as_deref() {
            _ if card.get("internal").is_some() || card.get("combine").is_some() => {
                return Ok(None);
            }
            None | Some("element") => ELEMENTS,
            Some("node") => NODES,
            // An analytical surface.
            Some(_) => return Ok(None),
        };
        let (mut members, mut undefined) = (Vec::new(), None);
        let most = 8 * (self.builder.nodes.len() + self.builder.elements.len());
        for (place, fields) in card.rows().filter(|(_, fields)| !fields[0].is_empty()) {
            let Some(listed) = self.find(scope, kind, fields[0]) else {
                undefined.get_or_insert((place, fields[0]));
                continue;
            };
            for &index in listed {
                let label = fields.get(1).copied().unwrap_or_default();
                let member = if kind == NODES {
                    Some(Member::Node(index))
                } else {
                    self.side(index, label)
                };
                let missing = || {
                    place.error(
                        format!("these elements have no face {label}"),
                        "mend the label",
                    )
                };
                members.push(member.ok_or_else(missing)?);
            }
            if members.len() > most {
                members = rising(members);
            }
        }
        self.pass_over_undefined(kind, undefined);
        Ok(Some(members))
    }

    /// The face of an element that has this label, such as `S2`, or else the whole of it.
    fn side(&self, element: u32, label: &str) -> Option<Member> {
        let Some(Ok(number)) = label
            .strip_prefix(['S', 's', 'E', 'e'])
            .map(str::parse::<u8>)
        else {
            return Some(Member::Element(element));
        };
        // In CalculiX, S1 and S2 are the two faces of a shell. Abaqus labels its edges with E.
        let is_of_shell =
            self.roles[element as usize] == Role::Shell && label.starts_with(['S', 's']);
        let faces = self.builder.elements[element as usize].shape.faces().len();
        match number.checked_sub(if is_of_shell { 3 } else { 1 }) {
            Some(face) if usize::from(face) < faces => Some(Member::Side(element, face)),
            None if number > 0 => Some(Member::Element(element)),
            _ => None,
        }
    }

    pub(super) fn finish(mut self, end: &Place) -> Result<MeshBuilder> {
        let is_material = |&e: &u32| matches!(self.roles[e as usize], Role::Material | Role::Shell);
        let (material, others): (Vec<u32>, _) = (0..self.roles.len() as u32).partition(is_material);
        if material.is_empty() {
            let cure = "use continuum, shell or truss elements, such as C3D8 or CPS4";
            return Err(match self.unknown {
                Some((place, kind)) => place.error(
                    format!("elements of type {} are not read", quote(&kind)),
                    cure,
                ),
                None if others.is_empty() => end.error(
                    "the file ends without any elements",
                    "export the mesh again; was the file cut short?",
                ),
                None => self.builder.error(
                    "no element is of a material: all are rigid, fluids or springs",
                    cure,
                ),
            });
        }
        self.builder.excluded.extend(others);
        self.of_rigid_bodies.retain(is_material);
        if !self.of_rigid_bodies.is_empty() {
            let count = self.of_rigid_bodies.len();
            let cause = if count < material.len() {
                self.builder.excluded.extend(&self.of_rigid_bodies);
                format!("the {count} elements of a *RIGID BODY are left out")
            } else {
                "all elements belong to a *RIGID BODY, and are taken as material".to_owned()
            };
            self.builder
                .warn(WarningKind::SkippedElements, cause, USE_RIGID);
        }
        self.names.finish(&mut self.builder.groups);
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
