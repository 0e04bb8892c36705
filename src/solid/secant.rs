//! The secant stiffness, which is that of the springs at their accepted integrity. It is a
//! stiffness that is never indefinite, and costs no square root to apply. It preconditions every
//! model, and bounds explicit steps.

use super::history::{BondDamage, History};
use super::kernel::{
    Bond, BondField, Group, Kernel, Output, Reduction, Vector, Wide, gather, sweep,
};
use crate::geometry::Body;
use crate::geometry::bonds::{self, LANES};
use crate::linear::network::{Network, Spring};
use crate::linear::{BlockMatrix, Operator, vector};
use crate::parallel::Halo;
use pulp::Simd;

/// The integrity that a broken bond keeps on coarse levels, so that a nearly detached part gets no
/// huge correction.
pub(super) const RESIDUAL_STIFFNESS: f64 = 1e-5;
/// The fraction of a point's lost stiffness that is added to its diagonal block, which keeps the
/// block regular when few bonds are left.
const LOST_STIFFNESS_SHIFT: f64 = 0.02;

/// The fraction of its undamaged stiffness that is added likewise, for a point whose bonds are
/// collinear.
const COLLINEAR_SHIFT: f64 = 1e-4;
/// A multigrid aggregate reaches this many point sizes, which takes in a cube of three cells to a
/// side.
const AGGREGATE_SIZES: f64 = 1.75;
/// It reaches at least this many horizons, so that a wide horizon gives no dense coarse matrix.
const AGGREGATE_HORIZONS: f64 = 0.45;
/// Only bonds of more than this integrity join an aggregate, so that none straddles a crack.
const AGGREGATE_INTEGRITY: f64 = 0.5;
/// No row sum is taken as less than this fraction of the largest at its point.
const LEAST_ROW_SUM: f64 = 0.6;

/// The configuration in which a [`Secant`] was taken.
#[derive(Clone, Default)]
pub(crate) struct Pose {
    /// The displacement, or `None` for the reference geometry.
    pub displacement: Option<Vec<f64>>,
    /// The springs, if a model has weakened them by itself.
    pub(super) springs: Option<BondField>,
    /// The same without any residual stiffness.
    pub(super) bare_springs: Option<BondField>,
    /// The lanes of each packet that are closed, if any of this process's are; and their number on
    /// all processes.
    pub(super) closed_lanes: Vec<u8>,
    pub closed: usize,
    /// The points that closed contacts join, with `None` for a rigid part.
    pub joints: Vec<(usize, Option<usize>)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Secant<'a> {
    pub(super) body: &'a Body,
    pub(super) history: &'a History,
    pub(super) springs: &'a BondField,
    pub(super) displacement: Option<&'a [f64]>,
    pub(super) closed_lanes: &'a [u8],
    pub(super) free: &'a [f64],
}

impl Secant<'_> {
    #[inline(always)]
    fn closed(&self, packet: usize) -> u8 {
        self.closed_lanes.get(packet).map_or(0, |&lanes| lanes)
    }

    /// A bond's accepted integrity, or one if it is closed.
    #[inline(always)]
    fn integrity<S: Simd, const D: usize, const L: bool>(
        &self,
        damage: &[BondDamage],
        bond: &Bond<S, D, L>,
    ) -> Wide<S> {
        let closed = bond.group.bits(self.closed(bond.packet));
        bond.group.load(&damage[bond.number].accepted).max(closed)
    }

    /// The same for one bond of the point in `slot`.
    #[inline]
    pub(super) fn integrity_of(&self, slot: usize, bond: &bonds::Bond) -> f64 {
        let closed = f64::from(self.closed(bond.packet) >> bond.lane & 1);
        self.history.accepted(slot, bond, self.body).max(closed)
    }

    /// A bond's vector, and its undamaged stiffness over its squared length.
    #[inline(always)]
    fn spring<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
    ) -> (Vector<S, D>, Wide<S>) {
        let vector = match self.displacement {
            Some(displacement) => bond.xi + bond.across(displacement),
            None => bond.xi,
        };
        (vector, bond.of(self.springs) * bond.inverse_square)
    }

    /// For each unknown, the sum of the magnitudes in its row of the undamaged matrix.
    pub(crate) fn row_sums(&self) -> Vec<f64> {
        gather(self.body, &RowSums(self), self.body.dimension())
    }

    /// The root mean square of the stretches at which the springs would store `energy`.
    pub(crate) fn stretch_at(&self, energy: f64) -> f64 {
        let mut sum = 0.0;
        for point in self.body.occupied() {
            self.springs(
                point,
                |_| true,
                |spring| {
                    sum +=
                        spring.stiffness * spring.vector.iter().map(|x| x * x).sum::<f64>().powi(2)
                },
            );
        }
        // Each bond is met from both ends.
        (4.0 * energy / self.body.halo.sum([sum])[0].max(f64::MIN_POSITIVE)).sqrt()
    }

    /// The matrix, with a block row for each slot. It includes the geometric stiffness that each
    /// spring would have under the stretch `prestretch`.
    pub(crate) fn assemble(&self, prestretch: f64) -> BlockMatrix {
        let d = self.body.dimension();
        BlockMatrix::from_rows([self.body.slots(); 2], [d; 2], |i, row| {
            row.block(i);
            self.springs(
                i,
                |_| true,
                |Spring {
                     far,
                     vector,
                     stiffness,
                 }| {
                    let across = prestretch * vector.iter().map(|x| x * x).sum::<f64>();
                    for (column, sign) in [(far, -stiffness), (i, stiffness)] {
                        for (n, entry) in row.block(column).iter_mut().enumerate() {
                            *entry += sign * vector[n / d] * vector[n % d]
                                + sign * across * f64::from(n / d == n % d);
                        }
                    }
                },
            );
        })
    }
}

impl Operator for Secant<'_> {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        vector::clear(y);
        sweep(self.body, &Product(self, x), y);
        self.body.halo.exchange(y);
    }
}

impl Network for Secant<'_> {
    fn halo(&self) -> &Halo {
        &self.body.halo
    }

    fn dimension(&self) -> usize {
        self.body.dimension()
    }

    fn free(&self) -> &[f64] {
        self.free
    }

    fn position(&self, point: usize) -> [f64; 3] {
        let (x, u) = (
            self.body.position(point),
            self.displacement
                .map_or([0.0; 3], |u| self.body.bonds.vector(u, point)),
        );
        [0, 1, 2].map(|a| x[a] + u[a])
    }

    fn scale(&self) -> f64 {
        self.body.horizons[0]
    }

    fn diagonal(&self) -> Vec<f64> {
        gather(self.body, &Diagonal(self), self.body.dimension().pow(2))
    }

    #[inline(always)]
    fn springs(&self, point: usize, wanted: impl Fn(usize) -> bool, mut visit: impl FnMut(Spring)) {
        let bonds = &self.body.bonds;
        for packet in bonds.uncut(point) {
            if wanted(bonds.far(packet, point % LANES)) {
                let bond = bonds.bond(point, packet);
                let stiffness = self.springs.at(&bond)
                    * self.integrity_of(point, &bond).max(RESIDUAL_STIFFNESS);
                visit(Spring {
                    far: bond.far,
                    vector: bonds.deformed(self.displacement, point, &bond),
                    stiffness: stiffness / (bond.length * bond.length),
                });
            }
        }
    }

    fn close(&self, point: usize) -> impl Iterator<Item = (usize, f64)> {
        let (body, lane) = (self.body, point % LANES);
        let reach =
            (AGGREGATE_SIZES * body.sizes[point]).max(AGGREGATE_HORIZONS * body.horizons[point]);
        let (damage, first) = (
            self.history.damage(point / LANES),
            body.bonds.first_packet(point / LANES),
        );
        body.bonds.uncut(point).filter_map(move |packet| {
            let length = body.bonds.length(packet, lane);
            let sound = || {
                damage.is_none_or(|damage| {
                    damage[packet - first].accepted.0[lane] > AGGREGATE_INTEGRITY
                })
            };
            (length <= reach && sound()).then(|| (body.bonds.far(packet, lane), length))
        })
    }
}

struct Product<'a>(&'a Secant<'a>, &'a [f64]);

impl Kernel for Product<'_> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        // Each case gets a loop of its own, with no test inside it.
        let product = match (self.0.history.damage(group.block), self.0.displacement) {
            (None, None) => self.sum(group, None, None),
            (None, pose) => self.sum(group, None, pose),
            (damage, pose) => self.sum(group, damage, pose),
        };
        out.add_vector(&group, product);
        Reduction::default()
    }
}

impl Product<'_> {
    #[inline(always)]
    fn sum<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        damage: Option<&[BondDamage]>,
        displacement: Option<&[f64]>,
    ) -> Vector<S, D> {
        let (secant, x) = (
            Secant {
                displacement,
                ..*self.0
            },
            self.1,
        );
        let (near, mut product) = (group.near_vector(x), group.zero_vector());
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let (vector, mut stiffness) = secant.spring(&bond);
            if let Some(damage) = damage {
                stiffness = stiffness * secant.integrity(damage, &bond);
            }
            product.add_scaled(stiffness * vector.dot(near - bond.far_vector(x)), vector);
        }
        product
    }
}

struct Diagonal<'a>(&'a Secant<'a>);

impl Kernel for Diagonal<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let damage = self.0.history.damage(group.block);
        let (mut block, mut shift) = ([group.zero_vector(); D], group.splat(0.0));
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let (vector, stiffness) = self.0.spring(&bond);
            let integrity = match damage {
                Some(damage) => self.0.integrity(damage, &bond),
                None => group.splat(1.0),
            };
            for a in 0..D {
                block[a].add_scaled(stiffness * integrity * vector[a], vector);
            }
            shift += bond.of(self.0.springs)
                * ((-integrity + 1.0) * (LOST_STIFFNESS_SHIFT / D as f64) + COLLINEAR_SHIFT);
        }
        for a in 0..D {
            block[a].0[a] += shift;
            for b in 0..D {
                out.add(&group, a * D + b, block[a][b]);
            }
        }
        Reduction::default()
    }
}

struct RowSums<'a>(&'a Secant<'a>);

impl Kernel for RowSums<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (mut sums, mut largest) = (group.zero_vector(), group.splat(0.0));
        for n in 0..group.bonds {
            let (mut vector, stiffness) = self.0.spring(&group.bond(n));
            let mut taxicab = group.splat(0.0);
            for a in 0..D {
                vector.0[a] = vector[a].abs();
                taxicab += vector[a];
            }
            sums.add_scaled(stiffness * taxicab * 2.0, vector);
        }
        // A rotation mixes the axes, so no row sum is taken as much less than the point's largest.
        for a in 0..D {
            largest = largest.max(sums[a]);
        }
        for a in 0..D {
            out.add(&group, a, sums[a].max(largest * LEAST_ROW_SUM));
        }
        Reduction::default()
    }
}
