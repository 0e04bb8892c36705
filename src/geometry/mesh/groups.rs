//! Named parts of a mesh, and the points, nodes and faces that each selects.

use std::collections::{HashMap, HashSet};

use super::{Element, MAX_COUNT, Mesh, element::face_key};
use crate::{Diagnostic, Error, Result, WarningKind, geometry::Region};

pub(super) const MAX_GROUPS: usize = 1000;
/// The most members that all groups have together.
const MAX_MEMBERS: usize = 4 * MAX_COUNT;
/// What a name may be given to, from the kind that counts most, as the last part of a group's name.
const KINDS: [&str; 3] = ["elements", "faces", "nodes"];
/// Words that an expression cannot take for a name.
const OPERATORS: [&str; 3] = ["and", "or", "not"];

/// A named part of a mesh. Each list is in ascending order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Group {
    pub(crate) name: String,
    /// Its own body elements or, if it has none, those that share a node with it.
    pub(crate) points: Vec<u32>,
    pub(crate) nodes: Vec<u32>,
    /// The faces of [`Mesh::boundary`] that it covers. A group of body elements covers none.
    pub(crate) faces: Vec<u32>,
    /// Whether it is a longer name for all or part of another group, and so not listed.
    pub(crate) is_alias: bool,
    /// For whoever uses its name, if the file gives that to several things.
    pub(crate) ambiguity: Option<Diagnostic>,
}

impl Group {
    /// Its points, in a body that was made from its mesh.
    pub(crate) fn region(&self) -> Region {
        let points = self.points.clone();
        Region::of_sites(move |site| points.binary_search(&(site.index as u32)).is_ok())
    }

    /// Whether `outline` is its nodes or one of its edges, as a mesher writes them under the same name.
    fn is_outlined_by(&self, outline: &Self) -> bool {
        let within =
            |part: &[u32], whole: &[u32]| part.iter().all(|n| whole.binary_search(n).is_ok());
        within(&self.points, &outline.points) && within(&outline.nodes, &self.nodes)
    }
}

/// What a file may put in a group, by its indices in the `MeshBuilder`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Member {
    Element(u32),
    /// An element, and one of its faces.
    Side(u32, u8),
    Node(u32),
}

/// A group as a file lists it.
#[derive(Debug, Default)]
struct List {
    name: String,
    members: Vec<Member>,
    is_alias: bool,
    ambiguity: Option<Diagnostic>,
}

/// The groups as a file lists them, in the order in which it first names them.
#[derive(Debug, Default)]
pub(super) struct Groups {
    file: String,
    lists: Vec<List>,
    /// By a list's name, and whether it is an alias.
    index: HashMap<(String, bool), usize>,
    aliases: usize,
    members: usize,
}

impl Groups {
    pub(super) fn new(file: &str) -> Self {
        Self {
            file: file.into(),
            ..Self::default()
        }
    }

    /// Adds to the group of this name, which is made if it is new.
    pub(super) fn add(
        &mut self,
        name: &str,
        members: impl IntoIterator<Item = Member>,
    ) -> Result<()> {
        self.extend((name.into(), false), members)
    }

    /// Adds to the alias whose name has these parts, unless there are too many of them.
    pub(super) fn add_alias(
        &mut self,
        parts: &[&str],
        members: impl IntoIterator<Item = Member>,
    ) -> Result<()> {
        let key = (dotted(parts), true);
        match self.aliases < MAX_GROUPS || self.index.contains_key(&key) {
            true => self.extend(key, members),
            false => Ok(()),
        }
    }

    fn extend(
        &mut self,
        key: (String, bool),
        members: impl IntoIterator<Item = Member>,
    ) -> Result<()> {
        let group = *self
            .index
            .entry(key)
            .or_insert_with_key(|(name, is_alias)| {
                self.aliases += usize::from(*is_alias);
                self.lists.push(List {
                    name: name.clone(),
                    is_alias: *is_alias,
                    ..List::default()
                });
                self.lists.len() - 1
            });
        let list = &mut self.lists[group].members;
        let before = list.len();
        list.extend(members);
        self.members += list.len() - before;
        if self.lists.len() - self.aliases > MAX_GROUPS || self.members > MAX_MEMBERS {
            let cause = format!(
                "a mesh may have {MAX_GROUPS} groups at most, with {MAX_MEMBERS} members in all"
            );
            let cure = "export only the groups that the deck needs";
            return Err(Error::input(&self.file, cause, cure));
        }
        Ok(())
    }

    /// Notes that the group of this name stands for several things, as `cause` says.
    pub(super) fn mark_ambiguous(&mut self, name: &str, cause: String, cure: String) {
        if let Some(&group) = self.index.get(&(name.into(), false)) {
            let warning = WarningKind::AmbiguousGroup.at(&self.file, cause, cure);
            self.lists[group].ambiguity = Some(warning);
        }
    }

    /// Each list under a name that an expression can hold and that no other has.
    fn named(self) -> Vec<List> {
        let (mut aliases, mut lists): (Vec<_>, Vec<_>) =
            self.lists.into_iter().partition(|list| list.is_alias);
        // A name that needs no change keeps it, wherever it comes in the file.
        let mut taken: HashSet<String> = lists.iter().map(|list| list.name.clone()).collect();
        let mut renamed = Vec::new();
        for list in &mut lists {
            let wanted = identifier(&list.name);
            if wanted != list.name {
                let given = std::mem::replace(&mut list.name, wanted.clone());
                while !taken.insert(list.name.clone()) {
                    list.name.push('_');
                }
                renamed.extend((list.name != wanted).then(|| (wanted, given, list.name.clone())));
            }
        }
        let is_operator = |list: &&List| {
            OPERATORS
                .iter()
                .any(|word| word.eq_ignore_ascii_case(&list.name))
        };
        aliases.extend(lists.iter().filter(is_operator).map(|list| List {
            name: format!("{}_", list.name),
            members: list.members.clone(),
            is_alias: true,
            ambiguity: list.ambiguity.clone(),
        }));
        for (wanted, given, name) in renamed {
            let cause = format!(
                "two groups would be spelt `{wanted}`, and this is not the mesh's `{given}`"
            );
            let warning = WarningKind::AmbiguousGroup.at(
                &self.file,
                cause,
                format!("write `{name}` for that"),
            );
            if let Some(holder) = lists.iter_mut().find(|list| list.name == wanted) {
                holder.ambiguity = Some(warning);
            }
        }
        lists.extend(
            aliases
                .into_iter()
                .filter(|alias| !taken.contains(&alias.name)),
        );
        lists
    }

    /// For a file whose nodes are the points, and whose elements, if any, are vertices.
    pub(super) fn add_to_points(self, mesh: &mut Mesh, vertices: &[Element]) {
        for list in self.named() {
            let mut points = [Vec::new(), Vec::new(), Vec::new()];
            for &member in &list.members {
                match member {
                    Member::Element(e) | Member::Side(e, _) => {
                        points[0].push(vertices[e as usize].corners()[0])
                    }
                    Member::Node(node) => points[2].push(node),
                }
            }
            let kinds = points.map(rising).map(|points| Group {
                nodes: points.clone(),
                points,
                ..Group::default()
            });
            list.add_to(mesh, kinds);
        }
    }

    /// `body` holds the index in `elements` of each point, and `renumbered` each node's new index.
    pub(super) fn add_to(
        self,
        mesh: &mut Mesh,
        elements: &[Element],
        body: &[usize],
        renumbered: &[u32],
    ) {
        let renumber = |node: u32| renumbered.get(node as usize).copied().unwrap_or(u32::MAX);
        for list in self.named() {
            let (mut points, mut keys, mut nodes) = (Vec::new(), Vec::new(), Vec::new());
            for &member in &list.members {
                match member {
                    Member::Element(e) => {
                        match (body.binary_search(&(e as usize)), &elements[e as usize]) {
                            (Ok(point), _) => points.push(point as u32),
                            (_, outline) if outline.shape.dimension() < mesh.dimension() => {
                                keys.push(face_key(
                                    outline.corners().iter().copied().map(renumber),
                                ));
                            }
                            // It is no material.
                            _ => {}
                        }
                    }
                    Member::Side(e, face) => {
                        keys.push(face_key(
                            elements[e as usize].face_key(face.into()).map(renumber),
                        ));
                    }
                    Member::Node(node) => nodes.push(renumber(node)),
                }
            }
            let corners = points
                .iter()
                .flat_map(|&point| mesh.elements[point as usize].corners());
            let of_elements = Group {
                nodes: rising(corners.copied()),
                points: rising(points),
                ..Group::default()
            };
            let find = |key| {
                mesh.boundary
                    .binary_search_by_key(key, |face| face.key)
                    .ok()
            };
            let faces = rising(keys.iter().filter_map(find).map(|face| face as u32));
            // Beside body elements, springs and the like outline nothing.
            let is_stray = faces.is_empty() && !of_elements.points.is_empty();
            let corners = if is_stray {
                Vec::new()
            } else {
                keys.as_flattened().to_vec()
            };
            let of_faces = Group {
                faces,
                ..around(mesh, corners)
            };
            let of_nodes = around(mesh, nodes);
            list.add_to(mesh, [of_elements, of_faces, of_nodes]);
        }
    }
}

impl List {
    /// Adds its group, from what its members of each of the [`KINDS`] select. The first kind counts.
    fn add_to(self, mesh: &mut Mesh, kinds: [Group; 3]) {
        let mut kinds: Vec<_> = KINDS.into_iter().zip(kinds).collect();
        kinds.retain(|kind| !kind.1.points.is_empty());
        let Some(((first_kind, first), others)) = kinds.split_first() else {
            let cause = format!(
                "the group `{}` touches no element of the body, and is left out",
                self.name
            );
            let cure = "remove it from the mesh, or join it to the body";
            let warning = WarningKind::EmptySet.at(&mesh.name, cause, cure);
            return mesh.warnings.extend((!self.is_alias).then_some(warning));
        };
        let mut group = Group {
            name: self.name,
            is_alias: self.is_alias,
            ambiguity: self.ambiguity,
            ..first.clone()
        };
        let mut aliases = Vec::new();
        if others.iter().any(|other| !first.is_outlined_by(&other.1)) {
            aliases.extend(kinds.iter().map(|(kind, own)| Group {
                name: format!("{}.{kind}", group.name),
                is_alias: true,
                ..own.clone()
            }));
            let names: Vec<_> = aliases
                .iter()
                .map(|alias| format!("`{}`", alias.name))
                .collect();
            let cause = format!(
                "the mesh gives the name `{}` to {first_kind} and to other {}, and the {first_kind} are taken",
                group.name, others[0].0
            );
            let warning = WarningKind::AmbiguousGroup.at(
                &mesh.name,
                cause,
                format!("write {}", names.join(" or ")),
            );
            group.ambiguity = Some(warning);
        } else if let Some((_, edge)) = others.first()
            && first.faces.is_empty()
            && edge.nodes != first.nodes
        {
            // Abaqus/CAE writes an edge as its nodes and as the elements along it.
            (group.nodes, group.faces) = (edge.nodes.clone(), edge.faces.clone());
        }
        mesh.warnings
            .extend(group.ambiguity.clone().filter(|_| !group.is_alias));
        mesh.groups.push(group);
        mesh.groups.append(&mut aliases);
    }
}

/// The elements that touch `nodes`, and the faces whose corners are all among them.
fn around(mesh: &Mesh, nodes: Vec<u32>) -> Group {
    let nodes = rising(nodes.into_iter().filter(|&node| node != u32::MAX));
    if nodes.is_empty() {
        return Group::default();
    }
    let mut chosen = vec![false; mesh.nodes.len()];
    nodes.iter().for_each(|&node| chosen[node as usize] = true);
    let is_chosen = |&node: &u32| chosen[node as usize];
    let points = (0..)
        .zip(&mesh.elements)
        .filter(|(_, element)| element.corners().iter().any(is_chosen));
    let faces = (0..)
        .zip(&mesh.boundary)
        .filter(|(_, face)| face.corners().iter().all(is_chosen));
    Group {
        points: points.map(|(point, _)| point).collect(),
        faces: faces.map(|(face, _)| face).collect(),
        nodes,
        ..Group::default()
    }
}

pub(super) fn rising<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items.dedup();
    items
}

/// The name of a set within an instance, as an expression spells it: `Bar_1.Set_1`.
pub(super) fn dotted(parts: &[&str]) -> String {
    let parts: Vec<_> = parts.iter().map(|part| identifier(part)).collect();
    parts.join(".")
}

/// `Set-1` as `Set_1`, and `2nd layer` as `_2nd_layer`.
fn identifier(name: &str) -> String {
    let name: String = name
        .chars()
        .map(|c| if c.is_alphanumeric() { c } else { '_' })
        .collect();
    if name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        name
    } else {
        format!("_{name}")
    }
}
