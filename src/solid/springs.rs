//! The stiffness of each bond: the micromodulus, with its volume and surface corrections, or else what
//! [`consistency`](super::consistency) has fitted.
//!
//! Bond-based models are made of these springs. State-based ones use them in the preconditioner,
//! and to measure the energy that a failing bond dissipates.

use super::bulk::{Bulk, micromodulus, whole_moment};
use super::composition::Composition;
use super::consistency::Consistent;
use super::kernel::{Bond, BondField, Formula, Group, Kernel, Output, Reduction, Wide, gather};
use super::material::Theory;
use super::model::ModelInput;
use super::series::{Series, mean};
use crate::geometry::bonds::LANES;
use crate::geometry::{Body, SurfaceCorrection};
use pulp::Simd;

/// Keeps the surface correction finite along an axis on which a family has no bond.
const LEAST_MOMENT: f64 = 1e-12;

/// The stiffness `k / L` of every bond.
pub(super) fn springs(
    body: &Body,
    composition: &Composition,
    series: &Series,
    consistent: Option<&Consistent>,
) -> BondField {
    let influenced = (composition.entries.iter()).any(|material| material.influence.is_some());
    if let Some(consistent) = consistent {
        if let Some(modulus) = series.uniform(body).filter(|_| !influenced) {
            return consistent.springs(body, |_, _| modulus);
        }
        return consistent.springs(body, |slot, bond| {
            let (ends, modulus) = ([slot, bond.far], series.modulus([slot, bond.far]));
            let horizon = || mean(&body.horizons, &ends);
            match influenced {
                true => modulus * influence(composition, ends, bond.length / horizon()),
                false => modulus,
            }
        });
    }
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

/// The springs of the [secant stiffness](super::secant), if they differ from `springs`.
///
/// Springs join two materials in series. But a state-based point without consistent springs resists
/// all its bonds with its own modulus, however soft the far end is.
pub(super) fn secant_springs(input: &ModelInput) -> Option<BondField> {
    let (body, series) = (input.body, input.series);
    let own = input.composition.field(|material, elasticity| {
        let is_series = match material.theory {
            Theory::BondBased | Theory::Rnp(_) => true,
            Theory::Lps => input.consistent.is_some(),
            Theory::Correspondence(_) | Theory::DruckerPrager(_) => false,
        };
        f64::from(!is_series) * elasticity.spring_modulus(body)
    });
    let differs = series.uniform(body).is_none() && own.iter().any(|&modulus| modulus > 0.0);
    differs.then(|| {
        BondField::by_points(body, &|slot, packets| {
            let first = body.bonds.first_packet(slot / LANES);
            for bond in body.bonds.family(slot) {
                let ends = [slot, bond.far];
                let in_series = match input.consistent {
                    Some(_) => series.modulus(ends),
                    None => mean(&series.compliances, &ends).recip(),
                };
                packets[bond.packet - first].0[bond.lane] =
                    input.springs.at(&bond) * (mean(&own, &ends) / in_series).max(1.0);
            }
        })
    })
}

/// The mean of the influence functions at a bond's `ends`, if its length is `r` horizons.
fn influence(composition: &Composition, ends: [usize; 2], r: f64) -> f64 {
    let of =
        |slot: usize| (composition.at(slot).0.influence.as_ref()).map_or(1.0, |j| j(r.min(1.0)));
    0.5 * (of(ends[0]) + of(ends[1]))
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
        let of_lane =
            |n, r| influence(composition, [slot + n, body.bonds.far(packet, lane + n)], r);
        stiffness * (bond.length / bond.mean(&body.horizons, 0)).map(of_lane)
    }
}
