//! The complete family of a lattice point, and the continuum's constants that it stands for.

use super::law::Lengths;
use crate::geometry::{Body, Plane, SurfaceCorrection, family_offsets};
use rustc_hash::FxHashMap;
use std::f64::consts::PI;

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
pub(super) fn whole_moment(dimension: usize) -> f64 {
    [1.0, PI / 4.0, PI / 5.0][dimension - 1]
}

/// `mu / E` of a body of springs, whose `lambda` is `mu`.
fn shear_over_youngs_modulus(body: &Body) -> f64 {
    match (body.dimension(), body.plane) {
        (1, _) => 1.0 / 3.0,
        (2, Plane::Stress) => 3.0 / 8.0,
        _ => 2.0 / 5.0,
    }
}

/// A factor `a + b sum e_p^4` on the bonds of a cubic lattice, by their unit vectors e.
#[derive(Clone, Copy)]
pub(super) struct Isotropic([f64; 2]);

impl Isotropic {
    fn cubic_harmonic(e: [f64; 3]) -> f64 {
        e.iter().map(|e| e.powi(4)).sum()
    }

    pub(super) fn factor(self, e: [f64; 3]) -> f64 {
        self.0[0] + self.0[1] * Self::cubic_harmonic(e)
    }
}

/// The complete family of a point far from any surface of a lattice. Fracture energies are
/// calibrated on it.
pub(super) struct Bulk {
    /// Each bond's vector, length and covered volume.
    bonds: Vec<([f64; 3], f64, f64)>,
    /// `c g / E`.
    micromodulus: f64,
    /// What turns that into each bond's own.
    isotropic: Option<Isotropic>,
    dimension: usize,
    /// `t delta^(d + 1)`
    scale: f64,
}

/// Points off a lattice share a [`Bulk`] if their sizes agree to about 3%.
const CLASSES_PER_E_FOLD: f64 = 32.0;

impl Bulk {
    /// The class of the point in `slot`: the bits of a size and of a horizon.
    pub(super) fn class(body: &Body, slot: usize) -> [u64; 2] {
        let (size, horizon) = (body.sizes[slot], body.horizons[slot]);
        if body.has_cubic_cells() {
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
        let scale = body.section * horizon.powi(d as i32 + 1);
        let moment = match body.surface_correction {
            SurfaceCorrection::Energy => {
                bonds
                    .iter()
                    .map(|(xi, length, volume)| length * volume * (xi[0] / length).powi(4))
                    .sum::<f64>()
                    / whole_moment(d)
            }
            _ => scale,
        };
        let mut bulk = Self {
            bonds,
            micromodulus: micromodulus(body) / moment,
            isotropic: None,
            dimension: d,
            scale,
        };
        if body.surface_correction == SurfaceCorrection::Consistent {
            bulk.isotropic = Some(bulk.isotropic());
            bulk.micromodulus = shear_over_youngs_modulus(body) / scale;
        }
        bulk
    }

    /// The number of its bonds.
    pub(super) fn len(&self) -> usize {
        self.bonds.len()
    }

    /// The factor that gives it `mu = lambda = 1` in every direction. A family with a single kind of
    /// direction can have that along its axes alone.
    pub(super) fn isotropic(&self) -> Isotropic {
        let mut moments = [[0.0; 2]; 2];
        for (xi, length, volume) in &self.bonds {
            let (e, weight) = (xi.map(|x| x / length), 0.5 * length * volume / self.scale);
            for (row, product) in moments
                .iter_mut()
                .zip([e[0].powi(4), (e[0] * e[1]).powi(2)])
            {
                row[0] += weight * product;
                row[1] += weight * product * Isotropic::cubic_harmonic(e);
            }
        }
        // The tensor of elasticity has 3 along an axis, and 1 between two.
        let [[a, b], [c, d]] = moments;
        match a * d - b * c {
            0.0 => Isotropic([3.0 / a, 0.0]),
            determinant => Isotropic([(3.0 * d - b) / determinant, (a - 3.0 * c) / determinant]),
        }
    }

    /// Each bond's vector and length, and what the micromodulus turns into its stiffness.
    fn springs(&self) -> impl Iterator<Item = ([f64; 3], f64, f64)> {
        self.bonds.iter().map(|&(xi, length, volume)| {
            let factor = self
                .isotropic
                .map_or(1.0, |own| own.factor(xi.map(|x| x / length)));
            (xi, length, factor * volume)
        })
    }

    /// The shear modulus of its springs, as a mean over all directions, over Young's modulus.
    pub(super) fn shear_modulus(&self) -> f64 {
        let (d, terms) = (self.dimension as f64, self.springs());
        self.micromodulus * terms.map(|(_, length, k)| k * length).sum::<f64>()
            / (2.0 * d * (d + 2.0))
    }

    pub(super) fn lengths(&self) -> Lengths {
        let bonds: Vec<_> = self.springs().map(|(_, length, k)| [length, k]).collect();
        Lengths::of(bonds.into_iter())
    }

    /// A property of the bulk family that matches each slot.
    pub(super) fn field<T: Copy>(body: &Body, property: impl Fn(&Self) -> T) -> Vec<T> {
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

    pub(super) fn volume(&self) -> f64 {
        self.bonds.iter().map(|bond| bond.2).sum()
    }

    /// The sum of `v V L` over its bonds.
    pub(super) fn first_moment(&self) -> f64 {
        self.bonds.iter().map(|bond| bond.1 * bond.2).sum()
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
            .springs()
            .map(|(xi, length, volume)| volume * length.powi(power) * xi[0].max(0.0));
        self.micromodulus * terms.sum::<f64>()
    }
}
