//! Sorts the points into the classes of a [`Graph`](super::graph::Graph), and gives its edges their priors.

use super::graph::{Edge, Family};
use crate::geometry::Body;
use crate::geometry::bonds::{Bond, LANES};
use crate::geometry::random::mix;
use crate::parallel;
use crate::solid::bulk::{Bulk, Isotropic};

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

/// What is known of each slot while the graph is built.
pub(super) struct Survey<'a> {
    body: &'a Body,
    /// `None` if the outline is unknown.
    areas: Option<Vec<[f64; 3]>>,
    prior: Prior,
    /// The class of each point, and the key of its node.
    classes: Vec<u64>,
    pub keys: Vec<u64>,
}

/// The factor that makes a bond's plain stiffness nearly right.
enum Prior {
    /// By its direction.
    Lattice(Isotropic),
    /// By the energy that each slot would store in a uniform dilatation, over the classical one.
    Cloud(Vec<f64>),
    /// By both: each slot's factors in the bulk of cells like its own, and its energy with those.
    Graded(Vec<Isotropic>, Vec<f64>),
}

impl<'a> Survey<'a> {
    pub(super) fn new(body: &'a Body, areas: Option<Vec<[f64; 3]>>) -> Self {
        if body.grading.is_some() && !body.bonds.ends().stencil.is_empty() {
            return Self::graded(body, areas);
        } else if body.lattice.is_none() {
            let mut classes = vec![0; body.slots()];
            for slot in body.known() {
                classes[slot] = body.site(slot).index as u64;
            }
            return Self {
                body,
                areas,
                prior: Prior::Cloud(dilatation_energies(body, |_, _| 1.0)),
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

    /// The fine bulk of a graded lattice is one class, and every other point is one by itself.
    fn graded(body: &'a Body, areas: Option<Vec<[f64; 3]>>) -> Self {
        let (whole, coarse) = (Bulk::new(body, Bulk::class(body, 0)).len(), body.coarse());
        let has_area = |slot: usize| areas.as_ref().is_some_and(|areas| areas[slot] != [0.0; 3]);
        let far_ends = |slot: usize| {
            (body.bonds.present(slot)).map(move |packet| body.bonds.far(packet, slot % LANES))
        };
        let unless = |is_interior: &(dyn Fn(usize) -> bool + Sync)| {
            let mut classes = vec![INTERIOR; body.slots()];
            parallel::fill(&mut classes, POINTS_PER_TASK, |slot| {
                match slot < coarse.start && is_interior(slot) {
                    true => INTERIOR,
                    false => slot as u64 + 1,
                }
            });
            classes
        };
        let classes = unless(&|slot| {
            !has_area(slot)
                && far_ends(slot).all(|far| far < coarse.start)
                && far_ends(slot).count() == whole
        });
        let factors = Bulk::field(body, Bulk::isotropic);
        let energies = dilatation_energies(body, |slot, bond| mean_factor(&factors, slot, bond));
        Self {
            body,
            areas,
            prior: Prior::Graded(factors, energies),
            keys: unless(&|slot| {
                classes[slot] == INTERIOR && far_ends(slot).all(|far| classes[far] == INTERIOR)
            }),
            classes,
        }
    }

    pub(super) fn family(&self, slot: usize) -> Family {
        let body = self.body;
        let bonds: Vec<_> = (packets_in_order(body, slot).into_iter())
            .map(|packet| self.edge(slot, &body.bonds.bond(slot, packet)))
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
            Prior::Graded(factors, energies) => {
                let (factor, energy) = (
                    mean_factor(factors, slot, bond),
                    0.5 * (energies[slot] + energies[bond.far]),
                );
                match [from, to].contains(&INTERIOR) {
                    true => {
                        let vector = bond
                            .xi
                            .map(|x| (sign * x / body.sizes[0]).round() as i64 as u64);
                        (
                            [from, to].into_iter().chain(vector).fold(1, mix),
                            factor / if from == to { 1.0 } else { energy },
                        )
                    }
                    false => (from << 32 | to, factor / energy),
                }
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

/// The packets of all bonds of the point in `slot`, cut ones included, in the order that one process
/// has them in. Sums then round alike on any ranks, which matters since the fit magnifies rounding.
pub(super) fn packets_in_order(body: &Body, slot: usize) -> Vec<usize> {
    let mut packets: Vec<usize> = body.bonds.present(slot).collect();
    if body.lattice.is_none() && !body.halo.comm.is_alone() {
        packets.sort_by_key(|&packet| body.site(body.bonds.far(packet, slot % LANES)).index);
    }
    packets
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

/// The mean of the `factors` that a bond's ends give its direction.
fn mean_factor(factors: &[Isotropic], slot: usize, bond: &Bond) -> f64 {
    let direction = bond.xi.map(|x| x / bond.length);
    0.5 * (factors[slot].factor(direction) + factors[bond.far].factor(direction))
}

/// The energy of each slot in a uniform dilatation over the classical one, if its plain stiffnesses are
/// multiplied by `factor`.
fn dilatation_energies(body: &Body, factor: impl Fn(usize, &Bond) -> f64 + Sync) -> Vec<f64> {
    let d = body.dimension() as f64;
    let mut energies = vec![1.0; body.slots()];
    parallel::fill(&mut energies[body.occupied()], POINTS_PER_TASK, |point| {
        let slot = point + LANES;
        let packets = packets_in_order(body, slot).into_iter();
        let bonds = packets.map(|packet| body.bonds.bond(slot, packet));
        let moments = bonds
            .map(|bond| factor(slot, &bond) * plain_stiffness(body, slot, &bond) * bond.length);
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
