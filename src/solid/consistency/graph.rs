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
use crate::geometry::Body;
use crate::geometry::bonds::{Bond, LANES};
use crate::geometry::random::mix;
use crate::parallel;
use crate::solid::bulk::{Bulk, Isotropic};
use crate::solid::kernel::BondField;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

/// How many horizons beyond its own family a lattice point's class looks, in 1D, 2D and 3D. Looking
/// further leaves the fit more unknowns. A plate needs them at a stepped edge, while a family in 3D
/// has four times as many bonds for only twice the conditions.
const CLASS_DEPTH: [usize; 3] = [1, 2, 1];
/// The class of the lattice's bulk.
const INTERIOR: u64 = 0;
/// Areas that agree to this fraction of a cell's face are the same but for rounding.
const AREA_RESOLUTION: f64 = 1e-6;
/// A node's area is rounded to this fraction of a face. Processes sum an area in different orders, and the
/// fit would magnify that rounding.
const AREA_PRECISION: f64 = 1.0 / (1u64 << 30) as f64;
/// In a cloud whose outline is unknown, a point counts as outermost if the unit vectors of its bonds
/// have a mean longer than this. That takes in two layers of a flat face.
const ONE_SIDED: f64 = 0.15;
const POINTS_PER_TASK: usize = 1 << 10;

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
    /// In the order of the point's bonds, cut ones included.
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
}

/// What a node is made from, in terms that mean the same on every process.
#[derive(Serialize, Deserialize)]
struct Family {
    /// The lowest index of any of its points.
    index: usize,
    key: u64,
    area: Option<[f64; 3]>,
    volume: f64,
    size: f64,
    /// Each bond's key, whether it runs against its edge, and that edge.
    bonds: Vec<(u64, bool, Edge)>,
}

impl Graph {
    pub(super) fn new(body: &Body, surface: Option<&ShapeFunctions>) -> Self {
        let survey = Survey::new(body, surface.map(|surface| surface.areas(body)));
        let mut seen = FxHashSet::default();
        let own = (body.occupied())
            .filter(|&slot| seen.insert(survey.keys[slot]))
            .map(|slot| survey.family(slot));
        let mut graph = Self {
            nodes: Vec::new(),
            edges: Vec::new(),
            ends: Vec::new(),
            starts: Vec::new(),
            node_of: Vec::new(),
        };
        let numbers = if body.halo.comm.is_alone() {
            graph.insert(own)
        } else {
            let gathered = body.halo.comm.all(own.collect::<Vec<_>>());
            let mut all: Vec<Family> = gathered.into_iter().flatten().collect();
            all.sort_by_key(|family| family.index);
            graph.insert(all.into_iter())
        };
        graph.node_of = (body.occupied().map(|slot| numbers[&survey.keys[slot]])).collect();
        graph.list_ends();
        graph
    }

    /// Adds a node for each new key, and returns the number of each.
    fn insert(&mut self, families: impl Iterator<Item = Family>) -> FxHashMap<u64, u32> {
        let (mut nodes, mut edges) = (FxHashMap::default(), FxHashMap::default());
        for family in families {
            nodes.entry(family.key).or_insert_with(|| {
                let link = |&(key, reversed, edge): &(u64, bool, Edge)| {
                    let number = *edges.entry(key).or_insert_with(|| {
                        self.edges.push(edge);
                        self.edges.len() as u32 - 1
                    });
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
            for (packet, &link) in bonds.present(slot).zip(links) {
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
}

/// What is known of each slot while the graph is built.
struct Survey<'a> {
    body: &'a Body,
    /// `None` if the outline is unknown.
    areas: Option<Vec<[f64; 3]>>,
    prior: Prior,
    /// The class of each point, and the key of its node.
    classes: Vec<u64>,
    keys: Vec<u64>,
}

/// The factor that makes a bond's plain stiffness nearly right.
enum Prior {
    /// By its direction.
    Lattice(Isotropic),
    /// By the energy that each slot would store in a uniform dilatation, over the classical one.
    Cloud(Vec<f64>),
}

impl<'a> Survey<'a> {
    fn new(body: &'a Body, areas: Option<Vec<[f64; 3]>>) -> Self {
        if !body.bonds.on_lattice() {
            let mut classes = vec![0; body.slots()];
            for slot in body.known() {
                classes[slot] = body.site(slot).index as u64;
            }
            return Self {
                body,
                areas,
                prior: Prior::Cloud(dilatation_energies(body)),
                keys: classes.clone(),
                classes,
            };
        }
        let bulk = Bulk::new(body, Bulk::class(body, LANES));
        let unit = AREA_RESOLUTION * body.volumes[LANES] / body.sizes[LANES];
        let mut classes = classify(body, |slot| {
            let area = areas.as_ref().map_or([0.0; 3], |areas| areas[slot]);
            let area = area.map(|a| (a / unit).round() as i64 as u64);
            let offsets = || body.bonds.present(slot).map(|packet| offset(body, packet));
            match area == [0; 3] && offsets().count() == bulk.len() {
                true => INTERIOR,
                false => area.into_iter().chain(offsets()).fold(1, mix),
            }
        });
        for _ in 0..CLASS_DEPTH[body.dimension() - 1] {
            classes = refine(body, &classes);
        }
        Self {
            body,
            areas,
            prior: Prior::Lattice(bulk.isotropic()),
            keys: refine(body, &classes),
            classes,
        }
    }

    fn family(&self, slot: usize) -> Family {
        let body = self.body;
        let bonds: Vec<_> = body
            .bonds
            .whole_family(slot)
            .map(|bond| self.edge(slot, &bond))
            .collect();
        let is_surrounded = || {
            let (mut pull, mut whole) = ([0.0; 3], 0.0);
            for (_, reversed, edge) in &bonds {
                let signed = if *reversed { -edge.prior } else { edge.prior };
                (0..3).for_each(|a| pull[a] += signed * f64::from(edge.direction[a]));
                whole += edge.prior;
            }
            pull.iter().map(|p| p * p).sum::<f64>().sqrt() < ONE_SIDED * whole
        };
        let unit = AREA_PRECISION * body.volumes[slot] / body.sizes[slot];
        Family {
            index: body.site(slot).index,
            key: self.keys[slot],
            area: match &self.areas {
                Some(areas) => Some(areas[slot].map(|area| (area / unit).round() * unit)),
                None => is_surrounded().then_some([0.0; 3]),
            },
            volume: body.volumes[slot],
            size: body.sizes[slot],
            bonds,
        }
    }

    /// The key of a bond's edge, whether the bond runs against it, and the edge. An edge points from
    /// the lower index to the higher.
    fn edge(&self, slot: usize, bond: &Bond) -> (u64, bool, Edge) {
        let body = self.body;
        let reversed = body.site(bond.far).index < body.site(slot).index;
        let (ends, sign) = match reversed {
            true => ([bond.far, slot], -1.0),
            false => ([slot, bond.far], 1.0),
        };
        let (direction, [from, to]) = (
            bond.xi.map(|x| sign * x / bond.length),
            ends.map(|slot| self.classes[slot]),
        );
        let (key, factor) = match &self.prior {
            Prior::Lattice(isotropic) => {
                // The stencil lists each vector as far from one end as its opposite is from the other.
                let (own, last) = (
                    offset(body, bond.packet),
                    body.bonds.ends().stencil.len() - 1,
                );
                let key = [from, to, own.max(last as u64 - own)];
                (key.into_iter().fold(1, mix), isotropic.factor(direction))
            }
            Prior::Cloud(energies) => {
                (from << 32 | to, 2.0 / (energies[slot] + energies[bond.far]))
            }
        };
        let edge = Edge {
            direction: direction.map(|e| e as f32),
            length: bond.length as f32,
            prior: factor * plain_stiffness(body, slot, bond),
            fixed: [from, to] == [INTERIOR; 2],
        };
        (key, reversed, edge)
    }
}

/// `v V_i V_j / (t delta^(d + 1))`, to which a bond's force per stretch is proportional in the
/// continuum.
fn plain_stiffness(body: &Body, slot: usize, bond: &Bond) -> f64 {
    let mean = |field: &[f64]| 0.5 * (field[slot] + field[bond.far]);
    let horizon = mean(&body.horizons);
    let fraction =
        (body.volume_correction).volume_fraction(bond.length, horizon, mean(&body.sizes));
    fraction * (body.volumes[slot] * body.volumes[bond.far])
        / (body.section * horizon.powi(body.dimension() as i32 + 1))
}

fn dilatation_energies(body: &Body) -> Vec<f64> {
    let d = body.dimension() as f64;
    let mut energies = vec![1.0; body.slots()];
    parallel::fill(&mut energies[body.occupied()], POINTS_PER_TASK, |point| {
        let slot = point + LANES;
        let bonds = body.bonds.whole_family(slot);
        let moments = bonds.map(|bond| plain_stiffness(body, slot, &bond) * bond.length);
        moments.sum::<f64>() / (2.0 * d * (d + 2.0) * body.volumes[slot])
    });
    body.halo.exchange(&mut energies);
    energies
}

/// The place of a packet's vector in the lattice's stencil.
fn offset(body: &Body, packet: usize) -> u64 {
    u64::from(body.bonds.ends().runs[packet].offset)
}

/// A class for each known slot, from that of each owned one.
fn classify(body: &Body, class: impl Fn(usize) -> u64 + Sync) -> Vec<u64> {
    // The halo carries floating-point numbers, which hold 53 bits exactly.
    let mut classes = vec![0.0; body.slots()];
    parallel::fill(&mut classes[body.occupied()], POINTS_PER_TASK, |point| {
        (class(point + LANES) >> (u64::BITS - f64::MANTISSA_DIGITS)) as f64
    });
    body.halo.exchange(&mut classes);
    classes.into_iter().map(|class| class as u64).collect()
}

/// Splits the classes by those of each point's neighbours (Weisfeiler and Leman's refinement).
fn refine(body: &Body, classes: &[u64]) -> Vec<u64> {
    classify(body, |slot| {
        let family = || {
            let packets = body.bonds.present(slot);
            packets.map(|packet| classes[body.bonds.far(packet, slot % LANES)])
        };
        match classes[slot] == INTERIOR && family().all(|class| class == INTERIOR) {
            true => INTERIOR,
            false => family().fold(mix(1, classes[slot]), mix),
        }
    })
}
