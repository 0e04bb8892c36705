//! The linear peridynamic solid of Silling and others (2007).
//!
//! With extensions x, integrities T and two sets of weights a and b, a point has
//!
//! ```text
//! theta = sum b T x,    W V = K theta^2 / 2 + sum a T (x - theta L / d)^2 / 2
//! ```
//!
//! Force and tangent hold T fixed. The tangent is bond-like plus a rank of two for each point, and
//! is applied in that form: multiplied out, it would reach two horizons.

use super::ordinary::{Coupling, Ordinary, Pull, Tension, direction};
use super::position_aware::Weights;
use super::{Energy, Model, Nature, Part, State, component};
use crate::geometry::bonds::LANES;
use crate::geometry::{Body, SurfaceCorrection};
use crate::linear::{BlockMatrix, vector};
use crate::solid::history::{History, Wear};
use crate::solid::kernel::{Bond, BondField, Formula, Group, Kernel, Output, Tally, Wide, gather};
use pulp::Simd;

pub(super) struct Lps {
    /// The weights a and b that a bond's near end gives it, and those that its far end does.
    shear: [BondField; 2],
    dilatation: [BondField; 2],
    /// K: the bulk modulus in `d` dimensions, times the volume.
    bulk: Vec<f64>,
    finite: bool,
    /// The trial fields: see [`Dilatation`].
    points: Vec<f64>,
}

/// The components that [`Dilatation`] gives.
const THETA: usize = 0;
/// The derivative of the point's energy by theta, with the extensions held.
const PRESSURE: usize = 1;
/// The derivative of that in turn.
const MODULUS: usize = 2;
/// The point's energy, less what its bonds would store at zero dilatation.
const ENERGY: usize = 3;

impl Lps {
    pub(super) fn new(part: &Part) -> Self {
        let (body, d) = (part.body, part.body.dimension() as f64);
        let weighted_volume = gather(body, &WeightedVolume, 1);
        let member = |slot: usize| part.members.as_ref().map_or(1.0, |members| members[slot]);
        let per_point = |value: &dyn Fn(usize) -> f64| -> Vec<f64> {
            (0..body.slots())
                .map(|slot| {
                    if weighted_volume[slot] > 0.0 {
                        member(slot) * value(slot)
                    } else {
                        0.0
                    }
                })
                .collect()
        };
        let [lambda, mu] = [0, 1].map(|n| {
            part.composition
                .field(|_, elasticity| elasticity.lame(body)[n])
        });
        let fields = |scale: Vec<f64>, degree: usize, least: f64| {
            let aware = body.surface_correction == SurfaceCorrection::Energy;
            let weights = if aware {
                Weights::fit(body, degree, least)
            } else {
                Weights::uniform()
            };
            [false, true].map(|far| {
                BondField::new(
                    body,
                    &Weight {
                        scale: &scale,
                        weights: &weights,
                        far,
                        times_length: degree == 2,
                    },
                )
            })
        };
        Self {
            // Shear weights must stay positive, or the solid is unstable. Those of theta need not.
            shear: fields(
                per_point(&|i| d * (d + 2.0) * mu[i] * body.volumes[i] / weighted_volume[i]),
                4,
                0.1,
            ),
            dilatation: fields(per_point(&|i| d / weighted_volume[i]), 2, -5.0),
            bulk: per_point(&|i| (lambda[i] + 2.0 * mu[i] / d) * body.volumes[i]),
            finite: part.finite,
            points: vec![0.0; (ENERGY + 1) * body.slots()],
        }
    }

    fn at<'a>(&'a self, state: State<'a>) -> Ordinary<'a, Bonds<'a>> {
        Ordinary {
            law: Bonds {
                model: self,
                points: &self.points,
            },
            state,
            finite: self.finite,
        }
    }

    fn point_energies(&self, body: &Body) -> &[f64] {
        &self.points[ENERGY * body.slots()..]
    }

    /// The gradients of theta and of `sum a T L x / d`, as two rows for each point.
    fn gradients(&self, state: State) -> BlockMatrix {
        let (body, d) = (state.body, state.body.dimension());
        BlockMatrix::from_rows([body.slots(); 2], [2, d], |i, row| {
            let (wear, first) = (state.history.wear(i / LANES), body.bonds.starts[i / LANES]);
            for bond in body.bonds.family(i) {
                let integrity =
                    wear.map_or(1.0, |wear| wear[bond.packet - first].integrity.0[bond.lane]);
                let weights = [
                    self.dilatation[0].at(&bond),
                    self.shear[0].at(&bond) * bond.length / d as f64,
                ];
                let e = direction(body, self.finite.then_some(state.displacement), i, &bond);
                for (column, sign) in [(bond.far, integrity), (i, -integrity)] {
                    row.block(column)
                        .iter_mut()
                        .enumerate()
                        .for_each(|(n, entry)| *entry += sign * weights[n / d] * e[n % d]);
                }
            }
        })
    }
}

impl Model for Lps {
    fn nature(&self) -> Nature {
        Nature {
            potential: false,
            bounded_by_springs: false,
            ..Nature::SPRINGS
        }
    }

    fn force(&mut self, state: State, force: &mut [f64]) -> Energy {
        self.points = gather(
            state.body,
            &Dilatation {
                model: self,
                state,
                direction: None,
            },
            ENERGY + 1,
        );
        let mut energy = self.at(state).force(force);
        energy.stored += vector::sum([self.point_energies(state.body)], |[energy]| energy);
        energy
    }

    fn tangent(&self, state: State, direction: &[f64], product: &mut [f64]) {
        let changes = gather(
            state.body,
            &Dilatation {
                model: self,
                state,
                direction: Some(direction),
            },
            ENERGY + 1,
        );
        self.at(state).tangent(
            &Bonds {
                model: self,
                points: &changes,
            },
            direction,
            product,
        );
    }

    fn assemble(&self, state: State) -> BlockMatrix {
        let (gradients, slots) = (self.gradients(state), state.body.slots());
        let moduli = BlockMatrix::from_rows([slots; 2], [2; 2], |i, row| {
            row.block(i)
                .copy_from_slice(&[self.points[MODULUS * slots + i], -1.0, -1.0, 0.0]);
        });
        let (left, right) = (gradients.transpose(), moduli.times(&gradients));
        self.at(state)
            .assemble(|i, row| left.add_row_times(i, &right, row))
    }

    fn describe(&self, state: State, fields: &mut [f64]) {
        self.at(state).describe(fields);
        let energies = &mut fields[component::ENERGY * state.body.slots()..];
        energies
            .iter_mut()
            .zip(self.point_energies(state.body))
            .for_each(|(energy, own)| *energy += own);
    }
}

/// The bonds, given their points' dilatations or the changes of those.
struct Bonds<'a> {
    model: &'a Lps,
    points: &'a [f64],
}

impl Coupling for Bonds<'_> {
    #[inline(always)]
    fn change<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        wear: Option<&[Wear]>,
        _: Wide<S>,
    ) -> Wide<S> {
        let (
            Lps {
                shear, dilatation, ..
            },
            points,
        ) = (self.model, self.points);
        let pressure = bond.of(&dilatation[0]) * bond.group.near(points, PRESSURE)
            + bond.of(&dilatation[1]) * bond.far(points, PRESSURE);
        let swelling = bond.of(&shear[0]) * bond.group.near(points, THETA)
            + bond.of(&shear[1]) * bond.far(points, THETA);
        History::integrity(wear, bond) * (pressure - swelling * (bond.length * (1.0 / D as f64)))
    }
}

impl Tension for Bonds<'_> {
    #[inline(always)]
    fn pull<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        wear: Option<&[Wear]>,
        extension: Wide<S>,
    ) -> Pull<S> {
        let energy = History::integrity(wear, bond)
            * bond.of(&self.model.shear[0])
            * extension
            * extension
            * 0.5;
        let tension = self
            .stiffness(bond, wear, extension)
            .mul_add(extension, self.change(bond, wear, extension));
        Pull {
            tension,
            energies: [energy, energy.constant(-0.0)],
        }
    }

    #[inline(always)]
    fn stiffness<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        wear: Option<&[Wear]>,
        _: Wide<S>,
    ) -> Wide<S> {
        History::integrity(wear, bond)
            * (bond.of(&self.model.shear[0]) + bond.of(&self.model.shear[1]))
    }
}

/// The fields of each point; or, as the first two are linear in the extensions, their changes
/// along `direction`.
struct Dilatation<'a> {
    model: &'a Lps,
    state: State<'a>,
    direction: Option<&'a [f64]>,
}

impl Kernel for Dilatation<'_> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Tally {
        let (wear, displacement) = (
            self.state.history.wear(group.block),
            self.state.displacement,
        );
        let near = group.near_vector(displacement);
        let (mut theta, mut overlap, mut modulus) = (
            group.splat(0.0),
            group.splat(0.0),
            group.near(&self.model.bulk, 0),
        );
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let deformed = bond.deform(bond.far_vector(displacement) - near, self.model.finite);
            let extension = match self.direction {
                Some(direction) => {
                    deformed.vector.dot(bond.across(direction)) * deformed.inverse_length
                }
                None => deformed.extension,
            };
            let (integrity, arm) = (
                History::integrity(wear, &bond),
                bond.length * (1.0 / D as f64),
            );
            let shear = integrity * bond.of(&self.model.shear[0]) * arm;
            theta = (integrity * bond.of(&self.model.dilatation[0])).mul_add(extension, theta);
            overlap = shear.mul_add(extension, overlap);
            modulus = shear.mul_add(arm, modulus);
        }
        out.add(&group, THETA, theta);
        out.add(&group, PRESSURE, modulus * theta - overlap);
        out.add(&group, MODULUS, modulus);
        out.add(&group, ENERGY, theta * (modulus * theta * 0.5 - overlap));
        Tally::default()
    }
}

/// `m = sum v L^2 V`, before any crack.
pub(super) struct WeightedVolume;

impl Kernel for WeightedVolume {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Tally {
        let mut sum = group.splat(0.0);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            sum += bond.covered_volume() * bond.length * bond.length;
        }
        out.add(&group, 0, sum);
        Tally::default()
    }
}

/// The weight a or b that one end gives a bond.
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
        let weight = own * bond.share() * self.weights.of(bond, self.far);
        if self.times_length {
            weight * bond.length
        } else {
            weight
        }
    }
}
