//! Classical plasticity in a correspondence solid, after Fan and Li (2017).
//!
//! A point has two generalised strains, both linear in the displacement: the gradient H of its
//! family, and the mean of what H leaves out. They give it two generalised stresses, whose
//! divergence is the force. The law is incremental. It has a potential only for associated flow under
//! small kinematics.
//!
//! The increment of a step is the strain of the change of displacement, over the bonds that are left.
//! So a bond that fails does not strain its points.

mod assembly;
mod cap;
mod kernels;
mod objective;
mod point;

pub use cap::Cap;

use super::Correspondence;
use super::family::{Families, INVERSE, VOLUME};
use crate::Diagnostic;
use crate::geometry::{Body, Plane};
use crate::linear::{BlockMatrix, Symmetry, vector};
use crate::parallel;
use crate::solid::history::History;
use crate::solid::kernel::{gather, sweep};
use crate::solid::model::{Energy, Model, ModelInput, ModelProperties, State, component};
use kernels::{Divergence, Layout, Strains};
use nalgebra::{Matrix3, Matrix3x4, Matrix4, Vector3};
use point::{Law, Motion, PointState};
use std::sync::OnceLock;

/// The points that a thread takes at a time.
const CHUNK: usize = 512;

/// A gradient and, in the last column, an hourglass strain; or the stresses that work on them.
type Generalised = Matrix3x4<f64>;

pub(in crate::solid::model) struct Elastoplastic {
    families: Families,
    /// The law of each material, if it is of this model, and the material of each slot.
    laws: Vec<Option<Law>>,
    law_of: Vec<usize>,
    finite: bool,
    /// Whether any bond of the body has one. The force holds their integrities fixed.
    has_damage_law: bool,
    layout: Layout,
    accepted: Vec<PointState>,
    accepted_displacement: Vec<f64>,
    /// The trial state of each slot, and its generalised stress.
    trial: Vec<(PointState, Generalised)>,
    /// The trial displacement, until it is accepted.
    pending: Option<Vec<f64>>,
    /// The fields of [`Strains`] for it, and for its change since the accepted state.
    strains: [Vec<f64>; 2],
    /// For each slot, the derivative of its stress by each of its strains. Explicit steps need none.
    moduli: OnceLock<Vec<Vec<Generalised>>>,
}

impl Elastoplastic {
    pub(in crate::solid::model) fn new(input: &ModelInput, settings: Correspondence) -> Self {
        let (body, composition) = (input.body, input.composition);
        let mut laws: Vec<_> = composition.constants.iter().map(|_| None).collect();
        for slot in body.occupied().filter(|&slot| input.member(slot) > 0.0) {
            let law = &mut laws[composition.constants_of[slot]];
            if law.is_none() {
                *law = Law::new(composition.at(slot), body, input.finite);
            }
        }
        let layout = Layout(body.dimension());
        Self {
            families: Families::new(input, settings.boundary_weights),
            laws,
            law_of: composition.constants_of.clone(),
            finite: input.finite,
            has_damage_law: input.has_damage,
            layout,
            accepted: vec![PointState::default(); body.slots()],
            accepted_displacement: vec![0.0; body.dimension() * body.slots()],
            trial: vec![Default::default(); body.slots()],
            pending: None,
            strains: [(); 2].map(|()| vec![0.0; layout.components() * body.slots()]),
            moduli: OnceLock::new(),
        }
    }

    /// One component of a field on slots.
    fn at(&self, field: &[f64], component: usize, slot: usize) -> f64 {
        field[component * self.accepted.len() + slot]
    }

    /// The volume that still bears stress.
    fn volume(&self, slot: usize) -> f64 {
        self.at(&self.families.shape, VOLUME, slot)
    }

    /// The law of the point in `slot`, if it bears stress.
    fn law(&self, slot: usize) -> Option<&Law> {
        let law = self.laws[self.law_of[slot]].as_ref();
        law.filter(|_| self.volume(slot) != 0.0)
    }

    fn strains_of(&self, state: State, field: &[f64]) -> Vec<f64> {
        let kernel = Strains {
            families: &self.families,
            history: state.history,
            field,
        };
        gather(state.body, &kernel, self.layout.components())
    }

    /// Those of the displacement of `state`, and of its change.
    fn step_to(&self, state: State) -> [Vec<f64>; 2] {
        let mut change = state.displacement.to_vec();
        vector::axpy(&mut change, -1.0, &self.accepted_displacement);
        state.body.halo.exchange(&mut change);
        [state.displacement, &change].map(|field| self.strains_of(state, field))
    }

    fn strain(&self, strains: &[f64], slot: usize) -> Generalised {
        let mut strain = Generalised::zeros();
        for n in 0..self.layout.entries() {
            strain[self.layout.entry(n)] = self.at(strains, n, slot);
        }
        strain
    }

    fn motion(&self, state: State, law: &Law, strains: &[Vec<f64>; 2], slot: usize) -> Motion {
        let swelling = state.thermal().map_or(0.0, |own| own.of_point(slot));
        Motion {
            strain: self.strain(&strains[0], slot),
            increment: self.strain(&strains[1], slot),
            swelling: swelling * free_part(state.body, law),
        }
    }

    /// The matrix S for which a bond of weight w adds `w eta (S (xi, 1))^T` to the strain of its point.
    fn shape_functions(&self, slot: usize) -> Matrix4<f64> {
        let (layout, d) = (self.layout, self.layout.0);
        let (mut inverse, mut moment) = (Matrix3::zeros(), Vector3::zeros());
        for a in 0..d {
            moment[a] = self.at(&self.strains[0], layout.moment() + a, slot);
            for b in 0..d {
                inverse[(a, b)] = self.at(&self.families.shape, INVERSE + a * d + b, slot);
            }
        }
        let scale = self.at(&self.strains[0], layout.scale(), slot);
        let mut functions = inverse.to_homogeneous();
        functions.set_row(3, &((-inverse * moment).push(1.0) * scale).transpose());
        functions
    }

    /// Adds to `out` the force of the generalised `stress` of each slot.
    fn add_divergence(
        &self,
        state: State,
        stress: &(dyn Fn(usize) -> Generalised + Sync),
        out: &mut [f64],
    ) {
        let slots = state.body.slots();
        let mut of_points = vec![Generalised::zeros(); slots];
        parallel::fill(&mut of_points, CHUNK, |slot| match self.law(slot) {
            Some(_) => stress(slot) * self.shape_functions(slot) * self.volume(slot),
            None => Generalised::zeros(),
        });
        let mut states = vec![0.0; self.layout.entries() * slots];
        for (slot, own) in of_points.iter().enumerate() {
            for n in 0..self.layout.entries() {
                states[n * slots + slot] = own[self.layout.entry(n)];
            }
        }
        state.body.halo.exchange(&mut states);
        let kernel = Divergence {
            families: &self.families,
            history: state.history,
            states: &states,
        };
        sweep(state.body, &kernel, out);
    }

    fn moduli(&self, state: State) -> &[Vec<Generalised>] {
        // No lock is held meanwhile, since a thread that waits for the others may take up any task.
        if let Some(moduli) = self.moduli.get() {
            return moduli;
        }
        let mut moduli = vec![Vec::new(); state.body.slots()];
        parallel::fill(&mut moduli, CHUNK, |slot| {
            let Some(law) = self.law(slot) else {
                return Vec::new();
            };
            let motion = self.motion(state, law, &self.strains, slot);
            let update = law.update(&self.accepted[slot], &motion);
            let by_entry = |n: usize| {
                let mut change = Generalised::zeros();
                change[self.layout.entry(n)] = 1.0;
                update.derivative(&change)
            };
            (0..self.layout.entries()).map(by_entry).collect()
        });
        self.moduli.get_or_init(|| moduli)
    }

    /// The change of a point's stress, given its `moduli` and the change of its `strain`.
    fn contract(&self, moduli: &[Generalised], strain: &Generalised) -> Generalised {
        let terms = moduli.iter().enumerate();
        terms.map(|(n, by)| by * strain[self.layout.entry(n)]).sum()
    }

    /// The energy that the point in `slot` stores in the trial state.
    fn stored(&self, slot: usize) -> f64 {
        let density = |law: &Law| law.energy(&self.trial[slot].0);
        self.law(slot).map_or(0.0, density) * self.volume(slot)
    }
}

/// The free thermal strain over that of the bonds. In plane strain the latter includes what an
/// elastic thickness would push into the plane, which this law finds by itself.
fn free_part(body: &Body, law: &Law) -> f64 {
    match (body.dimension(), body.plane) {
        (2, Plane::Strain) => 1.0 / (1.0 + law.poisson_ratio()),
        _ => 1.0,
    }
}

impl Model for Elastoplastic {
    fn properties(&self) -> ModelProperties {
        let is_symmetric = self.laws.iter().flatten().all(Law::has_potential);
        ModelProperties {
            potential: is_symmetric && !self.has_damage_law,
            symmetry: match is_symmetric {
                true => Symmetry::Symmetric,
                false => Symmetry::General,
            },
            weakens: true,
            ..ModelProperties::STATE_BASED
        }
    }

    fn force(&mut self, state: State, force: &mut [f64]) -> Energy {
        let overrun = self.families.update(state, self.finite, None);
        self.strains = self.step_to(state);
        self.pending = Some(state.displacement.to_vec());
        self.moduli.take();
        let mut trial = std::mem::take(&mut self.trial);
        parallel::fill(&mut trial, CHUNK, |slot| {
            let accepted = &self.accepted[slot];
            let Some(law) = &self.laws[self.law_of[slot]] else {
                return Default::default();
            };
            if self.volume(slot) == 0.0 {
                return (law.without_stress(accepted), Generalised::zeros());
            }
            let update = law.update(accepted, &self.motion(state, law, &self.strains, slot));
            (update.state(self.volume(slot)), update.stress())
        });
        self.trial = trial;
        self.add_divergence(state, &|slot| self.trial[slot].1, force);
        let total = |of: &(dyn Fn(usize) -> f64 + Sync)| {
            let mut field = vec![0.0; state.body.slots()];
            parallel::fill(&mut field, 8 * CHUNK, of);
            state.body.halo.own_total([&field], |[value]| value)
        };
        Energy {
            stored: total(&|slot| self.stored(slot)),
            dissipated: total(&|slot| self.trial[slot].0.dissipated),
            overrun,
            ..Energy::default()
        }
    }

    fn tangent(&self, state: State, direction: &[f64], product: &mut [f64]) {
        let (moduli, strains) = (self.moduli(state), self.strains_of(state, direction));
        let change = |slot: usize| self.contract(&moduli[slot], &self.strain(&strains, slot));
        self.add_divergence(state, &change, product);
    }

    fn assemble(&self, state: State) -> BlockMatrix {
        assembly::assemble(self, state)
    }

    fn describe(&self, state: State, fields: &mut [f64]) {
        let (body, slots) = (state.body, state.body.slots());
        for slot in body.occupied() {
            let point = &self.trial[slot].0;
            fields[component::PLASTIC_STRAIN * slots + slot] +=
                point.plastic_strain * body.volumes[slot];
            let Some(law) = self.law(slot) else { continue };
            let stress = law.hooke(&point.elastic) * self.volume(slot);
            for (n, [a, b]) in component::STRESS.into_iter().enumerate() {
                if b < body.dimension() {
                    fields[n * slots + slot] += stress[(a, b)];
                }
            }
            fields[component::ENERGY * slots + slot] += self.stored(slot);
        }
    }

    fn thermal_force(&self, state: State, force: &mut [f64]) {
        let Some(thermal) = state.thermal() else {
            return;
        };
        for slot in state.body.occupied() {
            let Some(law) = self.law(slot) else { continue };
            let point = &self.trial[slot].0;
            let size = 1.0 + f64::from(self.finite) * point.swelling;
            let expansion = thermal.expansion.of_points[slot] * free_part(state.body, law) / size;
            force[slot] -= expansion * law.hooke(&point.elastic).trace() * self.volume(slot);
        }
    }

    fn accept(&mut self, _body: &Body, _history: &History) {
        let Some(displacement) = self.pending.take() else {
            return;
        };
        self.accepted_displacement = displacement;
        parallel::fill(&mut self.accepted, 8 * CHUNK, |slot| self.trial[slot].0);
        vector::clear(&mut self.strains[1]);
        self.moduli.take();
    }

    fn warning(&self, body: &Body) -> Option<Diagnostic> {
        self.families.warning(body)
    }

    fn utilisation(&self, state: State) -> f64 {
        let strains = self.step_to(state);
        let of_point = |slot: usize| {
            let law = self.law(slot)?;
            let motion = self.motion(state, law, &strains, slot);
            Some(law.utilisation(&self.accepted[slot], &motion))
        };
        let points = state.body.occupied().filter_map(of_point);
        points.fold(0.0, f64::max)
    }

    fn monitor(&self, state: State) -> (usize, Vec<(&'static str, f64)>) {
        let strains = self.accepted.iter().map(|point| point.plastic_strain);
        let largest = state.body.halo.max(strains.fold(0.0, f64::max));
        (0, vec![("plastic_strain", largest)])
    }

    fn save(&self, body: &Body, slot: usize) -> Vec<f64> {
        let mut point = self.accepted[slot];
        let mut values: Vec<f64> = point.numbers().map(|number| *number).collect();
        values.extend((0..body.dimension()).map(|a| self.at(&self.accepted_displacement, a, slot)));
        if values.iter().all(|&value| value == 0.0) {
            values.clear();
        }
        values
    }

    fn restore(&mut self, body: &Body, slot: usize, values: &[f64]) -> Option<()> {
        let mut rest = values.iter().copied();
        let mut next = || rest.next().or(values.is_empty().then_some(0.0));
        for number in self.accepted[slot].numbers() {
            *number = next()?;
        }
        for a in 0..body.dimension() {
            self.accepted_displacement[a * body.slots() + slot] = next()?;
        }
        self.pending = None;
        rest.next().is_none().then_some(())
    }
}
