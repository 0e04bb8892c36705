//! The forces between one particle and its family, which may hold points of the solid.
//!
//! The PDDO's fit of first order gives the rate of the particle's volume as `sum_j area_j . (v_j - v)`. Its
//! pressure pushes each member by `p area_j`, and itself the other way. So the force is the adjoint of the
//! divergence, which conserves momentum and energy, and a uniform expansion follows the isentrope even at
//! a free surface.

use std::f64::consts::PI;

use nalgebra::{Matrix3, Vector3};
use pulp::Scalar;

use crate::geometry::{family_offsets, unit_ball};
use crate::operator::pddo::lanes::{Moments, WholeFamily};
use crate::parallel::{self, Wide};

pub(super) type Vector = Vector3<f64>;

/// The horizon in sizes, and Monaghan's smoothing length in horizons.
pub(super) const HORIZON: f64 = 3.0;
const SMOOTHING_LENGTH: f64 = 0.5;
/// The factors of the linear and the quadratic term of Monaghan's viscosity, as Fan and Li take them.
const VISCOSITY: [f64; 2] = [1.0, 2.0];
/// Keeps that viscosity finite between members that coincide, in squared smoothing lengths.
const SOFTENING: f64 = 0.01;
/// A point of the solid stands for a mirror image of the gas, whose pressure acts too. With this factor a
/// uniform gas is at rest beside a flat wall, and gives it its pressure.
const MIRROR: f64 = 2.0;
/// The solid has half of the weight about a particle on a flat wall, and a fifth about one that lies half a
/// spacing from it. Beyond this fraction the wall stiffens, at this rate, and over this further fraction
/// the particle ceases to slip. With less, a shock of Mach 6 drives particles through the solid.
const CONTACT: f64 = 0.4;
const STIFFENING: f64 = 5.0;
const STICKING: f64 = 0.1;
/// Weights are scaled to those of a whole family, whose moments they are judged by and may fall back to. A
/// family with less than this fraction of them is scaled no further. That at a cube's corner still has a fit.
const LEAST_WEIGHT: f64 = 0.5;
/// The Courant number, and the weight of the viscosity in the speed of signals (Monaghan, 1992).
const COURANT: f64 = 0.4;
const VISCOUS_SIGNAL: f64 = 0.6;

/// The weight at `q` horizons: the slope of Wendland's kernel over `q`, with which particles do not pair.
fn weight(q: f64) -> f64 {
    (1.0 - q).max(0.0).powi(3)
}

/// The sum of that weight over the unit lattice, as an integral.
fn weight_integral(dimension: usize) -> f64 {
    let over_unit_ball = if dimension == 2 { PI / 10.0 } else { PI / 15.0 };
    over_unit_ball * HORIZON.powi(dimension as i32)
}

/// The fraction of the weight about a place that a point has, which is so many of its own `sizes` away.
pub(super) fn weight_fraction(sizes: f64, dimension: usize) -> f64 {
    weight(sizes / HORIZON) / weight_integral(dimension)
}

/// About how many members a family has on a lattice.
pub(super) fn lattice_bonds(dimension: usize) -> f64 {
    unit_ball(dimension) * HORIZON.powi(dimension as i32)
}

/// The moments of a family on the unit lattice.
pub(super) fn whole_family(dimension: usize) -> WholeFamily {
    let offsets = family_offsets(dimension, HORIZON, [usize::MAX; 3]).into_iter();
    let offsets = offsets.map(|offset| offset.map(|n| n as f64));
    let weighted = |x: [f64; 3]| (x, weight(Vector::from(x).norm() / HORIZON));
    WholeFamily::new(dimension, offsets.map(weighted))
}

/// A particle or a point of the solid, in the middle of a time step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    pub(super) position: Vector,
    pub(super) velocity: Vector,
    pub(super) volume: f64,
}

impl Member {
    /// One that has kept its velocity for this `time`.
    pub(super) fn ahead(time: f64, [position, velocity]: [[f64; 3]; 2], volume: f64) -> Self {
        Self {
            position: Vector::from(position) + time * Vector::from(velocity),
            velocity: velocity.into(),
            volume,
        }
    }
}

/// From a particle to one of its family.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bond {
    pub(super) far: usize,
    pub(super) area: Vector,
    /// The viscous force on the far end.
    pub(super) viscous: Vector,
}

/// What is the same for all families in one time step.
pub(super) struct Neighbourhood<'a> {
    /// The particles, and after these `particles` the points of the solid.
    pub(super) members: &'a [Member],
    pub(super) particles: usize,
    pub(super) dimension: usize,
    pub(super) section: f64,
    pub(super) whole: &'a WholeFamily,
}

/// The bonds of the particle `own`, whose horizon is [`HORIZON`] times `size`.
pub(super) struct Family<'a> {
    around: &'a Neighbourhood<'a>,
    own: &'a Member,
    size: f64,
    bonds: &'a mut [Bond],
    /// How far the solid's fraction of the weight is beyond [`CONTACT`].
    penetration: f64,
}

impl<'a> Family<'a> {
    /// Fits the areas of `bonds`, of which the far ends are known.
    pub(super) fn new(
        around: &'a Neighbourhood<'a>,
        (particle, size): (usize, f64),
        bonds: &'a mut [Bond],
    ) -> Self {
        let mut family = Self {
            around,
            own: &around.members[particle],
            size,
            bonds,
            penetration: 0.0,
        };
        match around.dimension {
            2 => family.fit::<2>(),
            _ => family.fit::<3>(),
        }
        family
    }

    fn fit<const D: usize>(&mut self) {
        let (around, inverse_size) = (self.around, self.size.recip());
        let per_cell = inverse_size.powi(D as i32) / around.section;
        let weighted = |bond: &Bond| {
            let far = &around.members[bond.far];
            let offset = (far.position - self.own.position) * inverse_size;
            (
                offset,
                weight(offset.norm() / HORIZON) * far.volume * per_cell,
            )
        };
        let [mut of_all, mut of_solid] = [0.0; 2];
        for bond in self.bonds.iter() {
            let fraction = weighted(bond).1 / weight_integral(D);
            of_all += fraction;
            of_solid += fraction * f64::from(bond.far >= around.particles);
        }
        self.penetration = (of_solid.min(1.0) - CONTACT).max(0.0);
        let (mut moments, scale) = (
            Moments::<_, D>::new(Scalar),
            of_all.max(LEAST_WEIGHT).recip(),
        );
        for bond in self.bonds.iter_mut() {
            let (offset, weight) = weighted(bond);
            let in_lanes = parallel::Vector::splat(Scalar, offset.into());
            moments.add_linear(in_lanes, Wide::splat(Scalar, scale * weight));
            bond.area = scale * weight * offset;
        }

        let rows = moments.fit(around.whole).inverse_of_linear();
        let entry = |a: usize, b: usize| if a.max(b) < D { rows[a][b].sum() } else { 0.0 };
        let inverse = Matrix3::from_fn(entry) * (self.own.volume * inverse_size);
        let on_solid = inverse * (MIRROR * self.stiffness());
        for bond in self.bonds.iter_mut() {
            let is_gas = bond.far < around.particles;
            bond.area = if is_gas { inverse } else { on_solid } * bond.area;
        }
    }

    fn stiffness(&self) -> f64 {
        1.0 + STIFFENING * self.penetration
    }

    fn opening(&self, bond: &Bond) -> f64 {
        (bond.area).dot(&(self.around.members[bond.far].velocity - self.own.velocity))
    }

    /// The rate of the particle's volume.
    pub(super) fn expansion(&self) -> f64 {
        self.bonds.iter().map(|bond| self.opening(bond)).sum()
    }

    /// Sets the viscous forces, and returns the longest safe time step. No approach that has yet to enter
    /// the family is faster than `speed`.
    pub(super) fn add_viscosity(self, [density, sound_speed]: [f64; 2], speed: f64) -> f64 {
        let (around, length) = (self.around, SMOOTHING_LENGTH * HORIZON * self.size);
        // A pair has two bonds, and each takes half.
        let pressure = |u: f64| 0.5 * density * u * (VISCOSITY[0] * sound_speed + VISCOSITY[1] * u);
        // The gas slips along the solid, so just the approach to the wall as a whole counts.
        let to_solid = self
            .bonds
            .iter()
            .filter(|bond| bond.far >= around.particles);
        let closing = -to_solid.map(|bond| self.opening(bond)).sum::<f64>() / self.stiffness();
        let to_wall = (length * closing / self.own.volume).max(0.0);
        let (stuck, mut fastest) = ((self.penetration / STICKING).min(1.0), to_wall);
        let stiffness = self.stiffness();
        for bond in self.bonds {
            let far = &around.members[bond.far];
            let offset = far.position - self.own.position;
            let square = offset.norm_squared();
            let approach = -length * offset.dot(&(far.velocity - self.own.velocity))
                / (square + SOFTENING * length * length);
            let pairwise = if bond.far < around.particles {
                1.0
            } else {
                stuck
            };
            bond.viscous = (1.0 - pairwise) * pressure(to_wall) * bond.area;
            if approach > 0.0 {
                fastest = fastest.max(pairwise * approach);
                bond.viscous +=
                    pairwise * pressure(approach) * bond.area.dot(&offset) / square * offset;
            }
        }
        let viscous = VISCOSITY[0] * sound_speed + VISCOSITY[1] * fastest;
        let signal = (sound_speed + VISCOUS_SIGNAL * viscous) * stiffness.sqrt();
        COURANT * length / signal.max(speed)
    }
}
