//! Named parts of a mesh, and the points, nodes and faces that each selects.

use std::collections::HashMap;

use super::{Element, MAX_COUNT, Mesh, element::face_key};
use crate::{Error, Result, WarningKind, geometry::Region};

pub(super) const MAX_GROUPS: usize = 1000;
/// The most members that all groups have together.
const MAX_MEMBERS: usize = 4 * MAX_COUNT;

/// A named part of a mesh. Each list is in ascending order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Group {
    pub(crate) name: String,
    /// Its own body elements or, if it has none, those that share a node with it.
    pub(crate) points: Vec<u32>,
    pub(crate) nodes: Vec<u32>,
    /// The faces of [`Mesh::boundary`] that it covers. A group of body elements covers none.
    pub(crate) faces: Vec<u32>,
}

impl Group {
    /// Its points, in a body that was made from its mesh.
    pub(crate) fn region(&self) -> Region {
        let points = self.points.clone();
        Region::of_sites(move |site| points.binary_search(&(site.index as u32)).is_ok())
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

/// The groups as a file lists them, in the order in which it first names them.
#[derive(Debug, Default)]
pub(super) struct Groups {
    file: String,
    lists: Vec<(String, Vec<Member>)>,
    index: HashMap<String, usize>,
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
        let group = self.index.get(name).copied().unwrap_or_else(|| {
            self.index.insert(name.into(), self.lists.len());
            self.lists.push((name.into(), Vec::new()));
            self.lists.len() - 1
        });
        let list = &mut self.lists[group].1;
        let before = list.len();
        list.extend(members);
        self.members += list.len() - before;
        if self.lists.len() > MAX_GROUPS || self.members > MAX_MEMBERS {
            let cause = format!(
                "a mesh may have {MAX_GROUPS} groups at most, with {MAX_MEMBERS} members in all"
            );
            return Err(Error::input(
                &self.file,
                cause,
                "export only the groups that the deck needs",
            ));
        }
        Ok(())
    }

    /// Each list under a name that an expression can hold and that no other has.
    fn named(self) -> Vec<(String, Vec<Member>)> {
        let mut named: Vec<(String, _)> = Vec::new();
        for (given, members) in self.lists {
            let mut name = identifier(&given);
            // A name that needed no change keeps it, wherever it comes in the file.
            while name != given
                && (self.index.contains_key(&name) || named.iter().any(|other| other.0 == name))
            {
                name.push('_');
            }
            named.push((name, members));
        }
        named
    }

    /// The groups of a file whose nodes are the points, and whose elements, if any, are vertices.
    pub(super) fn of_points(self, vertices: &[Element]) -> Vec<Group> {
        let point = |member| match member {
            Member::Node(node) => node,
            Member::Element(e) | Member::Side(e, _) => vertices[e as usize].corners()[0],
        };
        (self.named().into_iter())
            .map(|(name, members)| Group {
                name,
                points: rising(members.into_iter().map(point)),
                nodes: Vec::new(),
                faces: Vec::new(),
            })
            .collect()
    }

    /// `body` holds the index in `elements` of each point, and `renumbered` each node's new index.
    pub(super) fn add_to(
        self,
        mesh: &mut Mesh,
        elements: &[Element],
        body: &[usize],
        renumbered: &[u32],
    ) {
        for (name, members) in self.named() {
            // If a name covers several kinds of member, body elements take precedence over boundary
            // elements, and those over nodes.
            let (mut points, mut outlines, mut loose) = (Vec::new(), Vec::new(), Vec::new());
            for member in members {
                match member {
                    Member::Element(e) => match body.binary_search(&(e as usize)) {
                        Ok(point) => points.push(point as u32),
                        Err(_) => {
                            outlines.push(face_key(elements[e as usize].corners().iter().copied()))
                        }
                    },
                    Member::Side(e, face) => {
                        outlines.push(elements[e as usize].face_key(face.into()))
                    }
                    Member::Node(node) => loose.push(renumbered[node as usize]),
                }
            }
            let group = if !points.is_empty() {
                let nodes = rising(
                    points
                        .iter()
                        .flat_map(|&point| mesh.elements[point as usize].corners())
                        .copied(),
                );
                Group {
                    name,
                    points: rising(points),
                    nodes,
                    faces: Vec::new(),
                }
            } else if !outlines.is_empty() {
                let renumber =
                    |node: u32| renumbered.get(node as usize).copied().unwrap_or(u32::MAX);
                let keys: Vec<_> = outlines
                    .into_iter()
                    .map(|key| face_key(key.map(renumber)))
                    .collect();
                let faces = keys.iter().filter_map(|key| {
                    mesh.boundary
                        .binary_search_by_key(key, |face| face.key)
                        .ok()
                });
                Group {
                    faces: rising(faces.map(|face| face as u32)),
                    ..around(mesh, name, keys.into_flattened())
                }
            } else {
                around(mesh, name, loose)
            };
            if group.points.is_empty() {
                let cause = format!(
                    "the group `{}` touches no element of the body, and is left out",
                    group.name
                );
                mesh.warnings.push(WarningKind::EmptySet.at(
                    &mesh.name,
                    cause,
                    "remove it from the mesh, or join it to the body",
                ));
            } else {
                mesh.groups.push(group);
            }
        }
    }
}

/// The elements that touch `nodes`, and the faces whose corners are all among them.
fn around(mesh: &Mesh, name: String, nodes: Vec<u32>) -> Group {
    let nodes = rising(nodes.into_iter().filter(|&node| node != u32::MAX));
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
        name,
        points: points.map(|(point, _)| point).collect(),
        nodes,
        faces: faces.map(|(face, _)| face).collect(),
    }
}

pub(super) fn rising<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items.dedup();
    items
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
