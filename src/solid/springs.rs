//! The stiffness of each bond: the micromodulus, with its volume and surface corrections.
//!
//! Bond-based models are made of these springs. State-based ones use them in the preconditioner,
//! and to measure the energy that a failing bond dissipates.

use super::composition::Composition;
use super::kernel::{Bond, BondField, Formula, Group, Kernel, Output, Reduction, Wide, gather};
use crate::geometry::{Body, Plane, SurfaceCorrection, family_offsets};
use pulp::Simd;
use rustc_hash::FxHashMap;
use std::f64::consts::PI;

/// Keeps the surface correction finite along an axis on which a family has no bond.
const LEAST_MOMENT: f64 = 1e-12;
/// The finest lattice that a [`Bulk`] is summed on, in 1D, 2D and 3D. A finer one would hardly
/// change the sums.
const MOST_CELLS_PER_HORIZON: [f64; 3] = [1e4, 100.0, 20.0];

/// The micromodulus c in units of `E / (t delta^(d + 1))`.
pub(super) fn micromodulus(body: &Body) -> f64 {
    match (body.dimension(), body.plane) {
        (1, _) => 2.0,
        (2, Plane::Stress) => 9.0 / PI,
        (2, Plane::Strain) => 48.0 / (5.0 * PI),
        _ => 12.0 / PI,
    }
}

/// The integral of `L (xi_x / L)^4` over a whole horizon, in units of `t delta^(d + 1)`.
fn whole_moment(dimension: usize) -> f64 {
    [1.0, PI / 4.0, PI / 5.0][dimension - 1]
}

/// The stiffness `k / L` of every bond.
pub(super) fn springs(body: &Body, composition: &Composition) -> BondField {
    let surface = match body.surface_correction {
        SurfaceCorrection::None => Vec::new(),
        SurfaceCorrection::Energy | SurfaceCorrection::Consistent => {
            let mut factors = gather(body, &Moments, body.dimension() + 1);
            // A family with no bond along an axis has no use for that axis's factor.
            factors
                .iter_mut()
                .for_each(|sum| *sum = whole_moment(body.dimension()) / sum.max(LEAST_MOMENT));
            factors
        }
        SurfaceCorrection::Volume => {
            let family = gather(body, &Moments, body.dimension() + 1)
                .split_off(body.dimension() * body.slots());
            Bulk::field(body, Bulk::volume)
                .iter()
                .zip(family)
                .map(|(whole, part)| part / whole)
                .collect()
        }
    };
    let compliance = composition.field(|_, elasticity| 1.0 / elasticity.youngs_modulus);
    let influenced = composition
        .materials
        .iter()
        .any(|(material, _)| material.influence.is_some());
    BondField::new(
        body,
        &Stiffness {
            scale: micromodulus(body),
            compliance,
            surface,
            influenced: influenced.then_some(composition),
        },
    )
}

/// `v V_j / (t delta^(d + 1))`, with the horizon of the pair.
#[inline(always)]
fn kernel_weight<S: Simd, const D: usize, const L: bool>(
    bond: &Bond<S, D, L>,
    volume: Wide<S>,
) -> Wide<S> {
    let horizon = bond.mean(&bond.group.body.horizons, 0);
    let mut scale = horizon * bond.group.body.section;
    for _ in 0..D {
        scale = scale * horizon;
    }
    volume / scale
}

/// Each family's part of [`whole_moment`] along every axis, and then its volume.
struct Moments;

impl Kernel for Moments {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (mut moments, mut family) = (group.zero_vector(), group.splat(0.0));
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let volume = bond.covered_volume();
            let weight = kernel_weight(&bond, volume) * bond.length;
            for a in 0..D {
                let cosine = bond.xi[a] * bond.inverse_length;
                moments.0[a] += weight * (cosine * cosine) * (cosine * cosine);
            }
            family += volume;
        }
        out.add_vector(&group, moments);
        out.add(&group, D, family);
        Reduction::default()
    }
}

struct Stiffness<'a> {
    scale: f64,
    compliance: Vec<f64>,
    /// The factor G along each axis, or the family's fraction of a whole one's volume.
    surface: Vec<f64>,
    /// The materials, if any has an influence function.
    influenced: Option<&'a Composition>,
}

impl Formula for Stiffness<'_> {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        let (group, body) = (&bond.group, bond.group.body);
        let inverse_correction = match body.surface_correction {
            SurfaceCorrection::None => group.splat(1.0),
            SurfaceCorrection::Volume => bond.mean(&self.surface, 0),
            SurfaceCorrection::Energy | SurfaceCorrection::Consistent => {
                let mut scaled = bond.xi * bond.inverse_length;
                for a in 0..D {
                    scaled.0[a] = scaled[a] / bond.mean(&self.surface, a);
                }
                scaled.dot(scaled).sqrt()
            }
        };
        // The volumes are multiplied first, so that both ends of a bond round alike.
        let volumes =
            bond.volume_fraction() * (group.near(&body.volumes, 0) * bond.far(&body.volumes, 0));
        let stiffness = kernel_weight(bond, volumes) * bond.inverse_length * self.scale
            / (inverse_correction * bond.mean(&self.compliance, 0));
        let Some(composition) = self.influenced else {
            return stiffness;
        };
        let (slot, lane, packet) = (group.slot(), group.lane, bond.packet);
        let influence = (bond.length / bond.mean(&body.horizons, 0)).map(|n, r| {
            let of = |slot: usize| {
                composition.materials[composition.of[slot]]
                    .0
                    .influence
                    .as_ref()
                    .map_or(1.0, |j| j(r.min(1.0)))
            };
            0.5 * (of(slot + n) + of(body.bonds.far(packet, lane + n)))
        });
        stiffness * influence
    }
}

/// The complete family of a point far from any surface of a lattice. Fracture energies are
/// calibrated on it.
pub(super) struct Bulk {
    /// Each bond's vector, length and covered volume.
    bonds: Vec<([f64; 3], f64, f64)>,
    /// `c g / E`.
    micromodulus: f64,
}

/// Points off a lattice share a [`Bulk`] if their sizes agree to about 3%.
const CLASSES_PER_E_FOLD: f64 = 32.0;

impl Bulk {
    /// The class of the point in `slot`: the bits of a size and of a horizon.
    pub(super) fn class(body: &Body, slot: usize) -> [u64; 2] {
        let (size, horizon) = (body.sizes[slot], body.horizons[slot]);
        if body.lattice.is_some() {
            return [size, horizon].map(f64::to_bits);
        }
        // Classes are centred on one point's values, so that a uniform cloud is matched exactly.
        let round = |value: f64, centre: f64| {
            centre
                * (((value / centre).ln() * CLASSES_PER_E_FOLD).round() / CLASSES_PER_E_FOLD).exp()
        };
        [round(size, body.sizes[0]), round(horizon, body.horizons[0])].map(f64::to_bits)
    }

    pub(super) fn new(body: &Body, class: [u64; 2]) -> Self {
        let (d, [size, horizon]) = (body.dimension(), class.map(f64::from_bits));
        // With less than one cell to a horizon there would be no family.
        let size = size.clamp(horizon / MOST_CELLS_PER_HORIZON[d - 1], horizon);
        let volume = size.powi(d as i32) * body.section;
        let bond = |offset: &[isize; 3]| {
            let xi = offset.map(|n| n as f64 * size);
            let length = xi.iter().map(|x| x * x).sum::<f64>().sqrt();
            (
                xi,
                length,
                body.volume_correction
                    .volume_fraction(length, horizon, size)
                    * volume,
            )
        };
        let bonds: Vec<_> = family_offsets(d, horizon / size, [usize::MAX; 3])
            .iter()
            .map(bond)
            .collect();
        let moment = match body.surface_correction {
            SurfaceCorrection::Energy => {
                bonds
                    .iter()
                    .map(|(xi, length, volume)| length * volume * (xi[0] / length).powi(4))
                    .sum::<f64>()
                    / whole_moment(d)
            }
            _ => body.section * horizon.powi(d as i32 + 1),
        };
        Self {
            bonds,
            micromodulus: micromodulus(body) / moment,
        }
    }

    /// A property of the bulk family that matches each slot.
    pub(super) fn field(body: &Body, property: impl Fn(&Self) -> f64) -> Vec<f64> {
        let mut known = FxHashMap::default();
        let classes = (0..body.slots()).map(|slot| Self::class(body, slot));
        classes
            .map(|class| {
                *known
                    .entry(class)
                    .or_insert_with(|| property(&Self::new(body, class)))
            })
            .collect()
    }

    fn volume(&self) -> f64 {
        self.bonds.iter().map(|bond| bond.2).sum()
    }

    /// The sum of `v V_i V_j` over the bonds through a unit area of a lattice plane.
    pub(super) fn cut(&self) -> f64 {
        let terms = self
            .bonds
            .iter()
            .map(|(xi, _, volume)| volume * xi[0].max(0.0));
        terms.sum()
    }

    /// The sum of `k L^power / E` over the bonds through a unit area of a lattice plane.
    pub(super) fn crossing(&self, power: i32) -> f64 {
        let terms = self
            .bonds
            .iter()
            .map(|(xi, length, volume)| volume * length.powi(power) * xi[0].max(0.0));
        self.micromodulus * terms.sum::<f64>()
    }
}
