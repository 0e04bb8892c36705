//! The points and bonds that a fit works on.
//!
//! A lattice repeats itself: in its bulk, and along every flat face and straight edge. Points whose
//! surroundings are alike form a class, and bonds between the same two classes along the same vector
//! share one unknown, an *edge*. Points whose bonds are the same edges share one set of conditions,
//! a *node*. A block then has some thousands of nodes whatever its size, and its bulk stays uniform.
//! In a cloud each point is a node, and each bond an edge.
//!
//! Every process holds the whole graph, and fits it alike.

use super::ShapeFunctions;
use super::survey::{Survey, packets_in_order};
use crate::geometry::Body;
use crate::geometry::bonds::{Bond, LANES};
use crate::parallel;
use crate::solid::kernel::BondField;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::collections::hash_map::Entry;

/// A graded lattice is fitted anew whenever cells are split. It gets this many iterations over the root
/// of a family's size, which bring a beam's stiffness within about half a per cent of where they would end.
const GRADED_BUDGET: f64 = 750.0;
/// Threads survey this many points, whose families are then inserted while they are in the cache.
const FAMILIES_AT_ONCE: usize = 256;

/// One unknown, or one for each of its ends.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Edge {
    pub direction: [f32; 3],
    pub length: f32,
    /// The force per stretch before the fit.
    pub prior: f64,
    /// Whether it lies in a lattice's bulk, where the prior is exact.
    pub fixed: bool,
}

/// An edge, as one of its ends sees it.
#[derive(Clone, Copy)]
pub(super) struct Link(u32);

impl Link {
    pub(super) fn edge(self) -> usize {
        self.directed() / 2
    }

    /// Twice the edge's number, and one more if the edge points towards this end.
    pub(super) fn directed(self) -> usize {
        self.0 as usize
    }

    pub(super) fn reversed(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A point, or a class of them, with conditions to meet.
pub(super) struct Node {
    /// Its part of the boundary's outward area.
    pub area: [f64; 3],
    /// False if that area is unknown, which leaves its balance open.
    pub enclosed: bool,
    pub volume: f64,
    pub size: f64,
    /// As [`packets_in_order`] has the point's bonds.
    pub links: Vec<Link>,
}

pub(super) struct Graph {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// The nodes that have each directed link, one link after another, and where those of each begin.
    ends: Vec<u32>,
    starts: Vec<u32>,
    /// For each of this process's points.
    node_of: Vec<u32>,
    /// The iterations that a fit may take, if it is to be repeated often.
    pub budget: Option<usize>,
}

/// What a node is made from, in terms that mean the same on every process.
#[derive(Serialize, Deserialize)]
pub(super) struct Family {
    /// The lowest index of any of its points.
    pub index: usize,
    pub key: u64,
    pub area: Option<[f64; 3]>,
    pub volume: f64,
    pub size: f64,
    /// Each bond's key, whether it runs against its edge, and that edge.
    pub bonds: Vec<(u64, bool, Edge)>,
}

impl Graph {
    pub(super) fn new(body: &Body, surface: Option<&ShapeFunctions>) -> Self {
        let survey = Survey::new(body, surface.map(|surface| surface.areas(body)));
        let mut seen = FxHashSet::default();
        let firsts: Vec<usize> = (body
            .occupied()
            .filter(|&slot| seen.insert(survey.keys[slot])))
        .collect();
        let own = firsts.chunks(FAMILIES_AT_ONCE).flat_map(|slots| {
            parallel::filter_map(slots.len(), FAMILIES_AT_ONCE / 16, |n| {
                Some(survey.family(slots[n]))
            })
        });
        let mut graph = Self {
            nodes: Vec::new(),
            edges: Vec::new(),
            ends: Vec::new(),
            starts: Vec::new(),
            node_of: Vec::new(),
            budget: body.grading.as_ref().map(|_| {
                let family = body.bonds.directed() as f64 / body.points.len() as f64;
                (GRADED_BUDGET / family.sqrt()) as usize
            }),
        };
        let shares_edges = body.lattice.is_some();
        let numbers = if body.halo.comm.is_alone() {
            graph.insert(own, shares_edges)
        } else {
            let gathered = body.halo.comm.all(own.collect::<Vec<_>>());
            let mut all: Vec<Family> = gathered.into_iter().flatten().collect();
            all.sort_by_key(|family| family.index);
            graph.insert(all.into_iter(), shares_edges)
        };
        graph.node_of = (body.occupied().map(|slot| numbers[&survey.keys[slot]])).collect();
        graph.list_ends();
        graph
    }

    /// Adds a node for each new key, and returns the number of each. Unless the graph `shares_edges`, one
    /// that is not fixed has two nodes, and forgetting it at the second keeps the table in the cache.
    fn insert(
        &mut self,
        families: impl Iterator<Item = Family>,
        shares_edges: bool,
    ) -> FxHashMap<u64, u32> {
        let (mut nodes, mut edges) = (FxHashMap::default(), FxHashMap::default());
        for family in families {
            nodes.entry(family.key).or_insert_with(|| {
                let link = |&(key, reversed, edge): &(u64, bool, Edge)| {
                    let number = match edges.entry(key) {
                        Entry::Occupied(known) if shares_edges || edge.fixed => *known.get(),
                        Entry::Occupied(known) => known.remove(),
                        Entry::Vacant(new) => {
                            self.edges.push(edge);
                            *new.insert(self.edges.len() as u32 - 1)
                        }
                    };
                    Link(2 * number + u32::from(reversed))
                };
                self.nodes.push(Node {
                    area: family.area.unwrap_or_default(),
                    enclosed: family.area.is_some(),
                    volume: family.volume,
                    size: family.size,
                    links: family.bonds.iter().map(link).collect(),
                });
                self.nodes.len() as u32 - 1
            });
        }
        nodes
    }

    /// Transposes the nodes' links, by a counting sort.
    fn list_ends(&mut self) {
        self.starts = vec![0; 2 * self.edges.len() + 2];
        for link in self.nodes.iter().flat_map(|node| &node.links) {
            self.starts[link.directed() + 2] += 1;
        }
        for n in 1..self.starts.len() {
            self.starts[n] += self.starts[n - 1];
        }
        self.ends = vec![0; self.starts[self.starts.len() - 1] as usize];
        for (number, node) in (0..).zip(&self.nodes) {
            for link in &node.links {
                let next = &mut self.starts[link.directed() + 1];
                self.ends[*next as usize] = number;
                *next += 1;
            }
        }
    }

    /// The nodes that have the link with this [`Link::directed`].
    #[inline(always)]
    pub(super) fn ends(&self, directed: usize) -> &[u32] {
        &self.ends[self.starts[directed] as usize..self.starts[directed + 1] as usize]
    }

    /// The node of the owned point in `slot`.
    pub(super) fn node_of(&self, slot: usize) -> usize {
        self.node_of[slot - LANES] as usize
    }

    /// `value` of each uncut bond, given its near slot and its link.
    pub(super) fn field(
        &self,
        body: &Body,
        value: impl Fn(usize, &Bond, Link) -> f64 + Sync,
    ) -> BondField {
        BondField::by_points(body, &|slot, packets| {
            let (bonds, lane) = (&body.bonds, slot % LANES);
            let first = bonds.first_packet(slot / LANES);
            let links = &self.nodes[self.node_of(slot)].links;
            for (packet, &link) in packets_in_order(body, slot).into_iter().zip(links) {
                if bonds.masks()[packet].uncut >> lane & 1 == 1 {
                    packets[packet - first].0[lane] = value(slot, &bonds.bond(slot, packet), link);
                }
            }
            let weakened = body.partly_cut();
            let [from, to] = [first, first + packets.len()]
                .map(|end| weakened.partition_point(|&((packet, _), _)| packet < end));
            for &((packet, _), kept) in weakened[from..to].iter().filter(|bond| bond.0.1 == lane) {
                packets[packet - first].0[lane] *= kept;
            }
        })
    }

    /// The same on whole families, as if there were no crack.
    pub(super) fn whole_field(
        &self,
        body: &Body,
        value: impl Fn(f64, Link) -> f64 + Sync,
    ) -> BondField {
        BondField::by_points(body, &|slot, packets| {
            let (first, lane) = (body.bonds.first_packet(slot / LANES), slot % LANES);
            let links = &self.nodes[self.node_of(slot)].links;
            for (packet, &link) in packets_in_order(body, slot).into_iter().zip(links) {
                packets[packet - first].0[lane] = value(body.bonds.length(packet, lane), link);
            }
        })
    }
}
