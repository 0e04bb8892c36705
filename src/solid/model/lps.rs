//! The linear peridynamic solid of Silling and others (2007), under any surface correction but the
//! consistent one.
//!
//! With extensions x, integrities T and two sets of weights a and b, a point has
//!
//! ```text
//! theta = sum b T x,    W V = K theta^2 / 2 + sum a T (x - theta L / d)^2 / 2
//! ```
//!
//! Force and tangent hold T fixed. The tangent is bond-like plus a rank of two for each point, and
//! is applied in that form: multiplied out, it would reach two horizons.

use super::ordinary::{Coupling, Energies, Ordinary, Tension};
use super::position_aware::Weights;
use super::{Energy, Model, ModelInput, ModelProperties, State, component};
use crate::geometry::Body;
use crate::linear::BlockMatrix;
use crate::solid::history::{BondDamage, History};
use crate::solid::kernel::{Bond, BondField, Group, Kernel, Output, Reduction, Wide, gather};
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
    pub(super) fn new(input: &ModelInput) -> Self {
        let (body, d) = (input.body, input.body.dimension() as f64);
        let [lambda, mu] = [0, 1].map(|n| {
            input
                .composition
                .field(|_, elasticity| elasticity.lame(body)[n])
        });
        let shear = |slot: usize| d * (d + 2.0) * mu[slot] * body.volumes[slot];
        let bulk = |slot: usize| (lambda[slot] + 2.0 * mu[slot] / d) * body.volumes[slot];
        Self {
            shear: Weights::isotropic(body).fields(input, &shear, false),
            dilatation: Weights::spherical(body).fields(input, &|_| d, true),
            bulk: (0..body.slots()).map(bulk).collect(),
            finite: input.finite,
            points: vec![0.0; (ENERGY + 1) * body.slots()],
        }
    }

    fn at<'a>(&'a self, state: State<'a>) -> Ordinary<'a, LpsBonds<'a>> {
        Ordinary {
            law: LpsBonds {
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
}

impl Model for Lps {
    fn properties(&self) -> ModelProperties {
        ModelProperties::STATE_BASED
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
        energy.stored += state
            .body
            .halo
            .own_total([self.point_energies(state.body)], |[energy]| energy);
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
            &LpsBonds {
                model: self,
                points: &changes,
            },
            direction,
            product,
        );
    }

    fn assemble(&self, state: State) -> BlockMatrix {
        let (d, slots) = (state.body.dimension() as f64, state.body.slots());
        self.at(state).assemble_coupled(
            &|_, bond| {
                [
                    self.dilatation[0].at(bond),
                    self.shear[0].at(bond) * bond.length / d,
                ]
            },
            &|slot| [self.points[MODULUS * slots + slot], -1.0, -1.0, 0.0],
        )
    }

    fn thermal_force(&self, state: State, force: &mut [f64]) {
        self.at(state).thermal_force(force);
    }

    fn describe(&self, state: State, fields: &mut [f64]) {
        self.at(state).describe(None, fields);
        let energies = &mut fields[component::ENERGY * state.body.slots()..];
        energies
            .iter_mut()
            .zip(self.point_energies(state.body))
            .for_each(|(energy, own)| *energy += own);
    }
}

/// The bonds, given their points' dilatations or the changes of those.
struct LpsBonds<'a> {
    model: &'a Lps,
    points: &'a [f64],
}

impl Coupling for LpsBonds<'_> {
    #[inline(always)]
    fn change<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        _: Wide<S>,
    ) -> Wide<S> {
        let (
            Lps {
                shear, dilatation, ..
            },
            points,
        ) = (self.model, self.points);
        let pressure = bond.of(&dilatation[0]).mul_add(
            bond.group.near(points, PRESSURE),
            bond.of(&dilatation[1]) * bond.far(points, PRESSURE),
        );
        let swelling = bond.of(&shear[0]).mul_add(
            bond.group.near(points, THETA),
            bond.of(&shear[1]) * bond.far(points, THETA),
        );
        History::integrity(damage, bond)
            * swelling.mul_add(bond.length * (-1.0 / D as f64), pressure)
    }
}

impl Tension for LpsBonds<'_> {
    #[inline(always)]
    fn pull<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
        energies: &mut Energies<S>,
    ) -> Wide<S> {
        let own = History::stiffness(damage, bond) * bond.of(&self.model.shear[0]) * extension;
        energies[0] = (own + own).mul_add(extension, energies[0]);
        self.stiffness(bond, damage, extension)
            .mul_add(extension, self.change(bond, damage, extension))
    }

    #[inline(always)]
    fn stiffness<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        _: Wide<S>,
    ) -> Wide<S> {
        History::stiffness(damage, bond)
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
    ) -> Reduction {
        let (
            Self {
                model,
                state,
                direction,
            },
            zero,
        ) = (self, group.splat(0.0));
        let ([theta, overlap, modulus], _) = group.fold_deformed(
            state.displacement,
            state.measure(model.finite),
            state.history.damage(group.block),
            [zero; 3],
            #[inline(always)]
            |[theta, overlap, modulus], bond, deformed, damage| {
                let extension = deformed.extension_along(bond, *direction);
                let integrity = History::integrity(damage, bond);
                let shear = integrity * bond.of(&model.shear[0]) * bond.length;
                *theta = (integrity * bond.of(&model.dilatation[0])).mul_add(extension, *theta);
                *overlap = shear.mul_add(extension, *overlap);
                *modulus = shear.mul_add(bond.length, *modulus);
            },
        );
        let overlap = overlap * (1.0 / D as f64);
        let modulus = group.near(&model.bulk, 0) + modulus * (1.0 / (D * D) as f64);
        out.add(&group, THETA, theta);
        out.add(&group, PRESSURE, modulus * theta - overlap);
        out.add(&group, MODULUS, modulus);
        out.add(&group, ENERGY, theta * (modulus * theta * 0.5 - overlap));
        Reduction::default()
    }
}
