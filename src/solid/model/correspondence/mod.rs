//! The correspondence model of Silling and others (2007): a classical law, evaluated on the
//! deformation gradient that fits each family best.
//!
//! A force takes three sweeps: gradients, stresses, and their divergence. The tangent's product
//! takes the same three, for the changes of each. Both hold the integrities fixed.

mod assembly;
mod bond_associated;
mod family;
mod law;
mod penalty;
mod settings;
mod tensor;
mod wu_ren;

pub use law::ElasticLaw;
pub use settings::{Correspondence, Stabilization};

use super::{Energy, Model, ModelInput, ModelProperties, State, component};
use crate::Diagnostic;
use crate::geometry::{Body, describe};
use crate::linear::{BlockMatrix, vector};
use crate::solid::kernel::{
    Bond, BondField, Formula, Group, Kernel, Output, Reduction, Wide, gather, sweep,
};
use bond_associated::{AveragedStress, Tractions, Variation};
use family::{GRADIENT, Gradient, ShapeTensor, VOLUME};
use law::Elastic;
use penalty::{Divergence, PointStress};
use pulp::Simd;
use tensor::Tensor;

/// The components of the stresses: a point's energy, and s and A of its force state `w (A xi + s eta)`.
const ENERGY: usize = 0;
const PENALTY: usize = 1;
const STRESS: usize = 2;

pub(super) struct NonOrdinary {
    law: ElasticLaw,
    /// Two fields on slots.
    lame: Vec<f64>,
    /// The thermal strain of each slot in the trial state, if there is a temperature.
    swelling: Option<Vec<f64>>,
    /// The penalty times Young's modulus; `None` if every bond has its own gradient.
    penalty: Option<Vec<f64>>,
    /// The weight w that a bond's near end gives it, and that which its far end does.
    weights: [BondField; 2],
    /// The fields of [`ShapeTensor`] before any damage.
    undamaged: Vec<f64>,
    /// The model's points that have a singular shape tensor even without damage.
    flat: Vec<usize>,
    /// The trial fields of [`ShapeTensor`] and [`Gradient`], and the energy of each point.
    shape: Vec<f64>,
    gradient: Vec<f64>,
    energies: Vec<f64>,
}

impl NonOrdinary {
    pub(super) fn new(input: &ModelInput, settings: Correspondence) -> Self {
        let ModelInput {
            body,
            composition,
            finite,
            ..
        } = *input;
        let members = input
            .members
            .clone()
            .unwrap_or_else(|| vec![1.0; body.slots()]);
        let basis = settings.boundary_weights.then(|| wu_ren::Basis::new(body));
        let plain = |far| {
            let weight = Weight {
                members: &members,
                basis: basis.as_ref(),
                far,
            };
            BondField::new(body, &weight)
        };
        let weights = match input.consistent.filter(|_| basis.is_none()) {
            Some(fit) => fit.gradient_weights(body, |[own, _], length| members[own] / length),
            None => [false, true].map(plain),
        };
        let (d, shape) = (
            body.dimension(),
            ShapeTensor {
                weights: &weights[0],
                finite,
                damaged: None,
            },
        );
        let undamaged = gather(body, &shape, ShapeTensor::components(d));
        Self {
            law: settings.law.unwrap_or(if finite {
                ElasticLaw::StVenant
            } else {
                ElasticLaw::Linear
            }),
            lame: [0, 1]
                .map(|n| composition.field(|_, elasticity| elasticity.lame(body)[n]))
                .concat(),
            swelling: None,
            penalty: match settings.stabilization {
                Stabilization::Penalty(factor) => {
                    Some(composition.field(|_, elasticity| factor * elasticity.youngs_modulus))
                }
                Stabilization::BondAssociated => None,
            },
            flat: body
                .occupied()
                .filter(|&slot| {
                    // A liquid point has all its bonds cut.
                    let is_liquid = body.bonds.uncut(slot).next().is_none()
                        && body.bonds.cut_from(slot).next().is_some();
                    members[slot] > 0.0
                        && !is_liquid
                        && undamaged[VOLUME * body.slots() + slot] == 0.0
                })
                .collect(),
            weights,
            shape: undamaged.clone(),
            undamaged,
            gradient: vec![0.0; (GRADIENT + d * d) * body.slots()],
            energies: vec![0.0; body.slots()],
        }
    }

    #[inline(always)]
    fn elastic<S: Simd, const D: usize, const L: bool>(
        &self,
        group: &Group<S, D, L>,
    ) -> Elastic<S> {
        self.elastic_of(
            #[inline(always)]
            |field, component| group.near(field, component),
        )
    }

    /// The law with the constants that `load` takes from a component of a field on slots.
    #[inline(always)]
    #[expect(
        clippy::manual_map,
        reason = "a closure that is not inlined is not vectorised"
    )]
    fn elastic_of<S: Simd>(&self, load: impl Fn(&[f64], usize) -> Wide<S>) -> Elastic<S> {
        Elastic {
            law: self.law,
            lambda: load(&self.lame, 0),
            mu: load(&self.lame, 1),
            swelling: match &self.swelling {
                Some(field) => Some(load(field, 0)),
                None => None,
            },
        }
    }

    fn gradient_of(&self, state: State, field: &[f64]) -> Vec<f64> {
        let gradient = Gradient {
            model: self,
            history: state.history,
            field,
        };
        gather(
            state.body,
            &gradient,
            GRADIENT + state.body.dimension().pow(2),
        )
    }

    /// Adds the force to `out` or, given a direction's gradient and the direction, its change.
    /// Returns the stresses.
    fn respond(&self, state: State, change: Option<(&[f64], &[f64])>, out: &mut [f64]) -> Vec<f64> {
        let (body, components) = (state.body, STRESS + state.body.dimension().pow(2));
        let (gradient, direction) = change.unzip();
        let stresses = match &self.penalty {
            Some(penalty) => gather(
                body,
                &PointStress {
                    model: self,
                    penalty,
                    change: gradient,
                },
                components,
            ),
            None => {
                let variation = Variation {
                    model: self,
                    state,
                    change,
                };
                sweep(body, &Tractions(variation), out);
                gather(body, &AveragedStress(variation), components)
            }
        };
        let field = direction.unwrap_or(state.displacement);
        sweep(
            body,
            &Divergence {
                model: self,
                history: state.history,
                stresses: &stresses,
                field,
            },
            out,
        );
        stresses
    }
}

impl Model for NonOrdinary {
    fn properties(&self) -> ModelProperties {
        ModelProperties::STATE_BASED
    }

    fn force(&mut self, state: State, force: &mut [f64]) -> Energy {
        let (body, mut overrun) = (state.body, false);
        self.swelling = (state.thermal()).map(|thermal| {
            (0..body.slots())
                .map(|slot| thermal.of_point(slot))
                .collect()
        });
        if state.history.can_fail() || state.history.handover().is_some() {
            let finite = self.law != ElasticLaw::Linear;
            let shape = ShapeTensor {
                weights: &self.weights[0],
                finite,
                damaged: Some((state, &self.undamaged)),
            };
            vector::clear(&mut self.shape);
            overrun = sweep(body, &shape, &mut self.shape).peak > 0.0;
            body.halo.exchange(&mut self.shape);
        }
        self.gradient = self.gradient_of(state, state.displacement);
        let stresses = self.respond(state, None, force);
        self.energies
            .copy_from_slice(&stresses[ENERGY * body.slots()..][..body.slots()]);
        Energy {
            stored: body.halo.own_total([&self.energies], |[energy]| energy),
            overrun,
            ..Energy::default()
        }
    }

    fn tangent(&self, state: State, direction: &[f64], product: &mut [f64]) {
        self.respond(
            state,
            Some((&self.gradient_of(state, direction), direction)),
            product,
        );
    }

    fn assemble(&self, state: State) -> BlockMatrix {
        match state.body.dimension() {
            1 => assembly::assemble::<1>(self, state),
            2 => assembly::assemble::<2>(self, state),
            _ => assembly::assemble::<3>(self, state),
        }
    }

    fn thermal_force(&self, state: State, force: &mut [f64]) {
        let (Some(thermal), slots) = (state.thermal(), state.body.slots()) else {
            return;
        };
        let mut fields = vec![0.0; component::COUNT * slots];
        self.describe(state, &mut fields);
        for slot in state.body.occupied() {
            let trace: f64 = (0..3).map(|axis| fields[axis * slots + slot]).sum();
            // This leaves out a term of the order of the squared strain.
            force[slot] -= thermal.expansion.of_points[slot] * trace;
        }
    }

    fn describe(&self, state: State, fields: &mut [f64]) {
        sweep(state.body, &Kirchhoff(self), fields);
    }

    fn warning(&self, body: &Body) -> Option<Diagnostic> {
        let firsts = body
            .halo
            .comm
            .all(self.flat.first().map(|&slot| body.position(slot)));
        let first = describe(&firsts.into_iter().flatten().next()?[..body.dimension()]);
        Some(Diagnostic::new(
            "domain.spacing",
            format!(
                "{} correspondence points bear no stress, since their neighbours do not span every axis; the first is at {first}",
                body.halo.count(self.flat.len())
            ),
            "make every part two points thick or more (four with boundary weights), or use model = \"lps\"",
        ))
    }
}

/// The weight w that one end gives a bond: zero if that end is of another model.
struct Weight<'a> {
    members: &'a [f64],
    basis: Option<&'a wu_ren::Basis>,
    far: bool,
}

impl Formula for Weight<'_> {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        let (group, body) = (&bond.group, bond.group.body);
        let volume = if self.far {
            bond.far(self.members, 0) * group.near(&body.volumes, 0)
        } else {
            group.near(self.members, 0) * bond.far(&body.volumes, 0)
        };
        let Some(basis) = self.basis else {
            return volume * bond.volume_fraction();
        };
        let (slot, lane, packet) = (group.slot(), group.lane, bond.packet);
        volume.map(|n, volume| {
            let (near, far) = (slot + n, body.bonds.far(packet, lane + n));
            volume
                * if self.far {
                    basis.value(body, far, near)
                } else {
                    basis.value(body, near, far)
                }
        })
    }
}

/// The stress of each point's gradient, and its energy.
struct Kirchhoff<'a>(&'a NonOrdinary);

impl Kernel for Kirchhoff<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (model, h) = (self.0, Tensor::near(&group, &self.0.gradient, GRADIENT));
        let mut stress = model.elastic(&group).stress(h, None).0 * group.near(&model.shape, VOLUME);
        if model.law != ElasticLaw::Linear {
            stress = stress + stress * h.transpose();
        }
        for (n, [a, b]) in component::STRESS.into_iter().enumerate() {
            if b < D {
                out.add(&group, n, stress.0[a][b]);
            }
        }
        out.add(&group, component::ENERGY, group.near(&model.energies, 0));
        Reduction::default()
    }
}
