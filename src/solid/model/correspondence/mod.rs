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
mod plastic;
mod settings;
mod tensor;
mod wu_ren;

pub use law::ElasticLaw;
pub use plastic::Cap;
pub(super) use plastic::Elastoplastic;
pub use settings::{Correspondence, Stabilization};

use super::{Energy, Model, ModelInput, ModelProperties, State, component};
use crate::Diagnostic;
use crate::geometry::Body;
use crate::linear::BlockMatrix;
use crate::solid::kernel::{Group, Kernel, Output, Reduction, Wide, gather, sweep};
use bond_associated::{AveragedStress, Tractions, Variation};
use family::{Families, GRADIENT, Gradient, VOLUME};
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
    families: Families,
    /// The trial fields of [`Gradient`], and the energy of each point.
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
        let d = body.dimension();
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
            families: Families::new(input, settings.boundary_weights),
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
        let body = state.body;
        self.swelling = (state.thermal()).map(|thermal| {
            (0..body.slots())
                .map(|slot| thermal.of_point(slot))
                .collect()
        });
        let finite = self.law != ElasticLaw::Linear;
        let overrun = (self.families).update(state, finite, state.history.handover());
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
        self.families.warning(body)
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
        let mut stress =
            model.elastic(&group).stress(h, None).0 * group.near(&model.families.shape, VOLUME);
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
