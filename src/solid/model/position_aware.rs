//! Weights that make an incomplete or anisotropic family respond alike in every direction.
//!
//! This follows the position-aware solid of Mitchell, Silling and Littlewood (2015). A bond's
//! weight is one plus a homogeneous polynomial of its direction: the smallest change that gives
//! the family the moments of that degree which a whole sphere has.

use super::ModelInput;
use crate::geometry::{Body, SurfaceCorrection};
use crate::parallel;
use crate::solid::kernel::{
    Bond, BondField, Formula, Group, Kernel, Output, Reduction, Wide, gather,
};
use nalgebra::{DMatrix, DVector};
use pulp::Simd;
use std::collections::HashMap;

/// The least weight in an energy. It keeps every bond's stiffness clearly positive.
const LEAST_ENERGY_WEIGHT: f64 = 0.1;
/// The least weight in the dilatation. It only bounds the fit of a nearly degenerate family.
const LEAST_DILATATION_WEIGHT: f64 = -5.0;
/// The first regularisation of a fit. It is tripled until no weight is below the least.
const FIRST_RIDGE: f64 = 1e-6;
/// The last of so many ridges is of order one. If that fails too, the family keeps its plain
/// weights.
const RIDGE_ATTEMPTS: i32 = 14;

/// For every point, a polynomial omega of the direction. The default is one.
#[derive(Default)]
pub(super) struct Weights {
    /// Each monomial, as the axes whose cosines it multiplies.
    monomials: Vec<Vec<usize>>,
    /// A field on slots for each monomial.
    coefficients: Vec<f64>,
}

/// A bond's direction, and its part of the family's weighted volume.
type Sample = ([f64; 3], f64);

impl Weights {
    /// For energies. These weights must stay positive, or the solid is unstable.
    pub(super) fn isotropic(body: &Body) -> Self {
        Self::fit(body, 4, LEAST_ENERGY_WEIGHT)
    }

    /// For the dilatation, whose weights may be negative.
    pub(super) fn spherical(body: &Body) -> Self {
        Self::fit(body, 2, LEAST_DILATATION_WEIGHT)
    }

    /// `scale omega v V / m`, with or without the bond's length, as the near end gives it and as the
    /// far end does. An end that is of another model gives zero.
    pub(super) fn fields(
        &self,
        input: &ModelInput,
        scale: &dyn Fn(usize) -> f64,
        times_length: bool,
    ) -> [BondField; 2] {
        let mut scales = gather(input.body, &WeightedVolume(self), 1);
        for (slot, m) in scales.iter_mut().enumerate().filter(|(_, m)| **m > 0.0) {
            *m = input.member(slot) * scale(slot) / *m;
        }
        [false, true].map(|far| {
            BondField::new(
                input.body,
                &Weight {
                    scale: &scales,
                    weights: self,
                    far,
                    times_length,
                },
            )
        })
    }

    /// Matches the moments of `degree`, as nearly as weights of at least `least` can.
    fn fit(body: &Body, degree: usize, least: f64) -> Self {
        if matches!(
            body.surface_correction,
            SurfaceCorrection::Volume | SurfaceCorrection::None
        ) {
            return Self::default();
        }
        let mut monomials = vec![Vec::new()];
        for _ in 0..degree {
            let longer = |axes: &Vec<usize>| {
                let axes = axes.clone();
                (axes.last().copied().unwrap_or(0)..body.dimension())
                    .map(move |axis| [&axes[..], &[axis]].concat())
            };
            monomials = monomials.iter().flat_map(longer).collect();
        }
        let mut weights = Self {
            coefficients: vec![0.0; monomials.len() * body.slots()],
            monomials,
        };
        let fits = parallel::ranges(body.slots(), 1 << 14, |slots| {
            // On a lattice there are few distinct families.
            let mut known = HashMap::new();
            let fit = |slot: usize| {
                let solve = || weights.solve(body.dimension(), &samples(body, slot), least);
                match signature(body, slot) {
                    Some(signature) => known.entry(signature).or_insert_with(solve).clone(),
                    None => solve(),
                }
            };
            slots.map(fit).collect::<Vec<_>>()
        });
        for (slot, fit) in fits.iter().flatten().enumerate() {
            fit.iter()
                .enumerate()
                .for_each(|(n, &value)| weights.coefficients[n * body.slots() + slot] = value);
        }
        body.halo.exchange(&mut weights.coefficients);
        weights
    }

    fn solve(&self, dimension: usize, samples: &[Sample], least: f64) -> DVector<f64> {
        let count = self.monomials.len();
        let values = DMatrix::from_fn(count, samples.len(), |n, j| {
            self.monomials[n]
                .iter()
                .map(|&a| samples[j].0[a])
                .product::<f64>()
        });
        let whole: f64 = samples.iter().map(|sample| sample.1).sum();
        let measure = DVector::from_fn(samples.len(), |j, _| samples[j].1 / whole);
        let weighted = DMatrix::from_fn(samples.len(), count, |j, n| measure[j] * values[(n, j)]);
        let gram = &values * weighted;
        let gap = DVector::from_fn(count, |n, _| sphere_mean(&self.monomials[n], dimension))
            - &values * measure;
        // Scaling the ridge by each monomial's multiplicity keeps it indifferent to the axes.
        let ridge = DMatrix::from_diagonal(&DVector::from_fn(count, |n, _| {
            1.0 / multiplicity(&self.monomials[n])
        }));
        let attempts = (0..RIDGE_ATTEMPTS)
            .map(|n| FIRST_RIDGE * 3f64.powi(n))
            .filter_map(|size| Some((&gram + &ridge * size).cholesky()?.solve(&gap)));
        let mut sound = attempts.filter(|fit| {
            values
                .tr_mul(fit)
                .iter()
                .all(|change| 1.0 + change >= least)
        });
        sound.next().unwrap_or_else(|| DVector::zeros(count))
    }

    /// The weight that the near end gives `bond`, or that the far end does.
    #[inline(always)]
    fn of<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        far: bool,
    ) -> Wide<S> {
        let (direction, mut weight) = (bond.xi * bond.inverse_length, bond.group.splat(1.0));
        for (n, axes) in self.monomials.iter().enumerate() {
            let mut term = if far {
                bond.far(&self.coefficients, n)
            } else {
                bond.group.near(&self.coefficients, n)
            };
            for &a in axes {
                term = term * direction[a];
            }
            weight += term;
        }
        weight
    }
}

/// `m = sum omega v L^2 V`, before any crack.
struct WeightedVolume<'a>(&'a Weights);

impl Kernel for WeightedVolume<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let mut sum = group.splat(0.0);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            sum += self.0.of(&bond, false) * bond.covered_volume() * bond.length * bond.length;
        }
        out.add(&group, 0, sum);
        Reduction::default()
    }
}

/// The weight that one end gives a bond.
struct Weight<'a> {
    scale: &'a [f64],
    weights: &'a Weights,
    far: bool,
    times_length: bool,
}

impl Formula for Weight<'_> {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        let (group, volumes) = (&bond.group, &bond.group.body.volumes);
        let own = if self.far {
            bond.far(self.scale, 0) * group.near(volumes, 0)
        } else {
            group.near(self.scale, 0) * bond.far(volumes, 0)
        };
        let weight = own * bond.volume_fraction() * self.weights.of(bond, self.far);
        if self.times_length {
            weight * bond.length
        } else {
            weight
        }
    }
}

/// A key that is equal for the points of a lattice whose families have the same shape.
fn signature(body: &Body, slot: usize) -> Option<Vec<u32>> {
    body.lattice.is_some().then(|| {
        body.bonds
            .present(slot)
            .map(|packet| body.bonds.ends().runs[packet].offset)
            .collect()
    })
}

fn samples(body: &Body, slot: usize) -> Vec<Sample> {
    let sample = |packet: usize| {
        let bond = body.bonds.bond(slot, packet);
        let mean = |field: &[f64]| 0.5 * (field[slot] + field[bond.far]);
        let volume_fraction = body.volume_correction.volume_fraction(
            bond.length,
            mean(&body.horizons),
            mean(&body.sizes),
        );
        (
            bond.xi.map(|x| x / bond.length),
            volume_fraction * body.volumes[bond.far] * bond.length.powi(2),
        )
    };
    body.bonds.present(slot).map(sample).collect()
}

fn powers(axes: &[usize]) -> [usize; 3] {
    [0, 1, 2].map(|axis| axes.iter().filter(|&&a| a == axis).count())
}

/// The number of orders in which the monomial's factors can be written.
fn multiplicity(axes: &[usize]) -> f64 {
    let factorial = |n: usize| (1..=n).product::<usize>() as f64;
    factorial(axes.len()) / powers(axes).map(factorial).iter().product::<f64>()
}

/// The mean of a monomial of even degree over the unit sphere.
fn sphere_mean(axes: &[usize], dimension: usize) -> f64 {
    let gaussian_moment = |power: usize| {
        if power % 2 == 1 {
            0
        } else {
            (1..power).step_by(2).product::<usize>()
        }
    };
    let radial: usize = (dimension..dimension + axes.len()).step_by(2).product();
    powers(axes).map(gaussian_moment).iter().product::<usize>() as f64 / radial as f64
}
