//! The stress update of one point, and its consistent derivative.
//!
//! The point keeps its elastic strain e, which is its Kirchhoff stress by Hooke's law. A step makes
//! that `Q e Q^T + D`, and returns it to the yield surface.
//!
//! The penalty acts on the elastic part z of the hourglass strain, like the stiffness form of
//! hourglass control in finite elements. Were z not to yield, it would lock a body that flows. So
//! it joins the deviator, as the curvature does in Cosserat plasticity:
//!
//! ```text
//! J2 = 2 G^2 |dev e|^2 + G penalty E |z|^2
//! ```
//!
//! One radial return then serves both, and associated flow keeps its potential.

use super::Generalised;
use super::cap::CappedCone;
use super::objective::{Increment, Inverse, skew, symmetric};
use crate::geometry::{Body, Plane};
use crate::solid::material::{Elasticity, Material, Theory};
use crate::solid::model::Stabilization;
use crate::solid::model::drucker_prager::{Cone, Return, YieldCurve};
use nalgebra::{Matrix3, Vector3};

/// The most iterations for the strain along the free axes: enough for bisection alone to reach rounding.
const FREE_AXIS_ITERATIONS: usize = 100;
/// They stop when the step or the bracket is this fraction of the strain.
const FREE_AXIS_TOLERANCE: f64 = 1e-15;
/// In shear moduli. At the apex the free axes have no stiffness, and could not be condensed out.
const LEAST_FREE_STIFFNESS: f64 = 1e-12;

/// The history variables of a point.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PointState {
    pub elastic: Matrix3<f64>,
    /// The elastic part of the hourglass strain.
    hourglass: Vector3<f64>,
    /// The sum of the plastic multipliers, and that of the plastic losses of volume.
    flowed: f64,
    compaction: f64,
    pub swelling: f64,
    pub plastic_strain: f64,
    /// The volume that bears the stress, and what the whole point has dissipated.
    volume: f64,
    pub dissipated: f64,
}

impl PointState {
    /// In the order in which they are saved.
    pub(super) fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        let scalars = [
            &mut self.flowed,
            &mut self.compaction,
            &mut self.swelling,
            &mut self.plastic_strain,
            &mut self.volume,
            &mut self.dissipated,
        ];
        (self.elastic.iter_mut().chain(self.hourglass.iter_mut())).chain(scalars)
    }
}

/// Where a step takes a point.
pub(super) struct Motion {
    pub strain: Generalised,
    /// The part of that which is new.
    pub increment: Generalised,
    /// The free thermal strain.
    pub swelling: f64,
}

/// The gradient and the hourglass strain.
fn parts(strain: &Generalised) -> (Matrix3<f64>, Vector3<f64>) {
    (strain.fixed_columns::<3>(0).into(), strain.column(3).into())
}

fn joined(tensor: Matrix3<f64>, vector: Vector3<f64>) -> Generalised {
    let mut both = tensor.insert_column(3, 0.0);
    both.set_column(3, &vector);
    both
}

fn deviator(tensor: &Matrix3<f64>) -> Matrix3<f64> {
    tensor - Matrix3::from_diagonal_element(tensor.trace() / 3.0)
}

/// The constants of a material in a body.
pub(super) struct Law {
    cone: Cone,
    cap: Option<CappedCone>,
    /// The penalty times Young's modulus.
    stiffness: f64,
    /// One on the diagonal for each axis that is free of stress: two in a bar, one in plane stress.
    free_axes: Option<Matrix3<f64>>,
    finite: bool,
}

/// An elastic strain and its hourglass part, or the stresses of those.
type Pair = (Matrix3<f64>, Vector3<f64>);

/// A trial elastic strain, and its return.
struct Flow {
    trial: Pair,
    deviator: Matrix3<f64>,
    /// The square of that, with the hourglass strain's part.
    square: f64,
    returned: Return,
}

impl Law {
    /// That of a material that has one.
    pub(super) fn new(
        constants: &(Material, Elasticity),
        body: &Body,
        finite: bool,
    ) -> Option<Self> {
        let (material, elasticity) = constants;
        let Theory::Correspondence(settings) = material.theory else {
            return None;
        };
        let (plasticity, Stabilization::Penalty(penalty)) =
            (settings.plasticity?, settings.stabilization)
        else {
            return None;
        };
        let ([_, friction, dilatancy], modulus) =
            (plasticity.constants(), elasticity.youngs_modulus);
        let cone = Cone {
            bulk: elasticity.bulk_modulus(),
            mu: 0.5 * modulus / (1.0 + elasticity.poisson_ratio),
            cohesion: YieldCurve::classical(&plasticity, material.hardening.as_ref(), finite),
            friction,
            dilatancy,
        };
        let free_axes = match (body.dimension(), body.plane) {
            (1, _) => Some(Vector3::new(0.0, 1.0, 1.0)),
            (2, Plane::Stress) => Some(Vector3::z()),
            _ => None,
        };
        Some(Self {
            cap: settings.cap.map(|cap| CappedCone::new(cap, &cone)),
            cone,
            stiffness: penalty * modulus,
            free_axes: free_axes.as_ref().map(Matrix3::from_diagonal),
            finite,
        })
    }

    pub(super) fn poisson_ratio(&self) -> f64 {
        self.cone.poisson_ratio()
    }

    pub(super) fn hooke(&self, strain: &Matrix3<f64>) -> Matrix3<f64> {
        deviator(strain) * (2.0 * self.cone.mu)
            + Matrix3::from_diagonal_element(self.cone.bulk * strain.trace())
    }

    /// Per volume.
    pub(super) fn energy(&self, point: &PointState) -> f64 {
        let of_law = self.hooke(&point.elastic).dot(&point.elastic);
        0.5 * (of_law + self.stiffness * point.hourglass.norm_squared())
    }

    /// What a point has dissipated, once failed bonds have left it this `volume`.
    fn faded(&self, old: &PointState, volume: f64) -> f64 {
        match volume < old.volume {
            true => old.dissipated + (old.volume - volume) * self.energy(old),
            false => old.dissipated,
        }
    }

    /// A point whose bonds no longer span every axis.
    pub(super) fn without_stress(&self, old: &PointState) -> PointState {
        PointState {
            plastic_strain: old.plastic_strain,
            dissipated: self.faded(old, 0.0),
            ..PointState::default()
        }
    }

    /// Whether the stress is the derivative of the stored and the dissipated energy.
    pub(super) fn has_potential(&self) -> bool {
        !self.finite
            && self.cone.dilatancy == self.cone.friction
            && self.cap.as_ref().is_none_or(CappedCone::is_fixed)
    }

    /// The weight of the hourglass strain in the square of the deviator.
    fn weight(&self) -> f64 {
        0.5 * self.stiffness / self.cone.mu
    }

    /// The elastic strain after `motion`, were the point not to flow, and the kinematics of that step.
    fn predict(&self, old: &PointState, motion: &Motion) -> (Pair, Option<Finite>) {
        let ((gradient, total), (change, new)) = (parts(&motion.strain), parts(&motion.increment));
        let finite = self.finite.then(|| Finite {
            step: Increment::new(&gradient, change),
            inverse: Inverse::new(&gradient),
            hourglass: total,
            slipped: total - new - old.hourglass,
        });
        let mut hourglass = old.hourglass + new;
        let (mut strain, size) = match &finite {
            Some(Finite { step, slipped, .. }) => {
                hourglass += slipped - step.rotation * slipped;
                let turned = step.rotation * old.elastic * step.rotation.transpose();
                (
                    symmetric(&turned) + step.strain,
                    1.0 + 0.5 * (motion.swelling + old.swelling),
                )
            }
            None => (old.elastic + symmetric(&change), 1.0),
        };
        strain -= Matrix3::from_diagonal_element((motion.swelling - old.swelling) / size);
        if let Some(free) = &self.free_axes {
            strain -= free * (self.hooke(&strain).m33 / self.hooke(free).m33);
        }
        ((strain, hourglass), finite)
    }

    fn project(&self, old: &PointState, trial: Pair) -> Flow {
        let (deviator, trace) = (deviator(&trial.0), trial.0.trace());
        let square = deviator.norm_squared() + self.weight() * trial.1.norm_squared();
        let on_cone = self.cone.respond(None, trace, square, 0.0, old.flowed);
        let returned = match &self.cap {
            Some(cap) => cap.respond(on_cone, trace, square, old.compaction),
            None => on_cone,
        };
        Flow {
            trial,
            deviator,
            square,
            returned,
        }
    }

    /// The change of the stress of `flow` with that of its trial strain.
    fn vary(&self, flow: &Flow, (strain, hourglass): Pair) -> Pair {
        let Return { mean, ratio, .. } = flow.returned;
        let square =
            2.0 * (flow.deviator.dot(&strain) + self.weight() * flow.trial.1.dot(&hourglass));
        let along = |by: [f64; 3]| by[0] * strain.trace() + by[1] * square;
        (
            (deviator(&strain) * ratio.0 + flow.deviator * along(ratio.1)) * (2.0 * self.cone.mu)
                + Matrix3::from_diagonal_element(along(mean.1)),
            (hourglass * ratio.0 + flow.trial.1 * along(ratio.1)) * self.stiffness,
        )
    }

    /// The return that leaves no stress along the free axes, by Newton's method within a bracket.
    fn flow(&self, old: &PointState, trial: Pair) -> Flow {
        let mut flow = self.project(old, trial);
        let Some(free) = self.free_axes.filter(|_| flow.returned.slip > 0.0) else {
            return flow;
        };
        let (mut z, mut reach) = (0.0, trial.0.trace().abs() + flow.square.sqrt());
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for _ in 0..FREE_AXIS_ITERATIONS {
            let stress = self.hooke(&flow.elastic().0).m33;
            *(if stress > 0.0 { &mut high } else { &mut low }) = z;
            let step = -stress / self.vary(&flow, (free, Vector3::zeros())).0.m33;
            if step.abs().min(high - low) <= FREE_AXIS_TOLERANCE * reach {
                break;
            }
            z = if low < z + step && z + step < high && step.abs() < reach {
                z + step
            } else if (high - low).is_finite() {
                0.5 * (low + high)
            } else {
                reach *= 2.0;
                z - reach.copysign(stress)
            };
            flow = self.project(old, (trial.0 + free * z, trial.1));
        }
        flow
    }

    /// The factor by which the trial stress exceeds the multiple of itself that lies on the surface.
    pub(super) fn utilisation(&self, old: &PointState, motion: &Motion) -> f64 {
        let flow = self.project(old, self.predict(old, motion).0);
        match &self.cap {
            Some(cap) => cap.utilisation(flow.trial.0.trace(), flow.square, old.compaction),
            None => flow.returned.utilisation,
        }
    }

    pub(super) fn update<'a>(&'a self, old: &'a PointState, motion: &Motion) -> Update<'a> {
        let (trial, finite) = self.predict(old, motion);
        let flow = self.flow(old, trial);
        let elastic = flow.elastic();
        Update {
            law: self,
            old,
            swelling: motion.swelling,
            finite,
            flow,
            elastic,
            stress: (self.hooke(&elastic.0), elastic.1 * self.stiffness),
        }
    }
}

impl Flow {
    fn elastic(&self) -> Pair {
        let Return {
            ratio, trace, slip, ..
        } = self.returned;
        if slip == 0.0 {
            return self.trial;
        }
        (
            self.deviator * ratio.0 + Matrix3::from_diagonal_element(trace / 3.0),
            self.trial.1 * ratio.0,
        )
    }
}

/// What finite kinematics add to a step.
struct Finite {
    step: Increment,
    /// That of the deformation gradient at the end.
    inverse: Inverse,
    /// The hourglass strain at the end, and its plastic part at the start.
    hourglass: Vector3<f64>,
    slipped: Vector3<f64>,
}

impl Finite {
    /// The Kirchhoff `stress`, with the skew part that balances the moment of the hourglass stress.
    fn balanced(&self, stress: &Pair) -> Matrix3<f64> {
        stress.0 - skew(&(stress.1 * self.hourglass.transpose()))
    }
}

/// A point at the end of a step.
pub(super) struct Update<'a> {
    law: &'a Law,
    old: &'a PointState,
    swelling: f64,
    finite: Option<Finite>,
    flow: Flow,
    elastic: Pair,
    stress: Pair,
}

impl Update<'_> {
    /// Its history variables, if it has this `volume`.
    pub(super) fn state(&self, volume: f64) -> PointState {
        let (old, returned) = (self.old, &self.flow.returned);
        PointState {
            elastic: self.elastic.0,
            hourglass: self.elastic.1,
            flowed: old.flowed + returned.multiplier,
            compaction: old.compaction + (returned.trace - self.flow.trial.0.trace()).max(0.0),
            swelling: self.swelling,
            plastic_strain: old.plastic_strain + returned.slip,
            volume,
            dissipated: self.law.faded(old, volume) + volume * returned.dissipated,
        }
    }

    /// The first Piola stress, and the hourglass stress.
    pub(super) fn stress(&self) -> Generalised {
        let piola = match &self.finite {
            Some(finite) => finite.balanced(&self.stress) * finite.inverse.value.transpose(),
            None => self.stress.0,
        };
        joined(piola, self.stress.1)
    }

    /// Their change with that of the generalised strain.
    pub(super) fn derivative(&self, change: &Generalised) -> Generalised {
        let (law, (gradient, hourglass)) = (self.law, parts(change));
        let trial = match &self.finite {
            Some(Finite { step, slipped, .. }) => {
                let [strain, rotation] = step.derivative(&gradient);
                let turned = rotation * self.old.elastic * step.rotation.transpose();
                (
                    strain + symmetric(&turned) * 2.0,
                    hourglass - rotation * slipped,
                )
            }
            None => (symmetric(&gradient), hourglass),
        };
        let mut stress = law.vary(&self.flow, trial);
        if let Some(free) = law.free_axes {
            let by_free = law.vary(&self.flow, (free, Vector3::zeros()));
            let relief = stress.0.m33 / by_free.0.m33.max(LEAST_FREE_STIFFNESS * law.cone.mu);
            stress = (stress.0 - by_free.0 * relief, stress.1 - by_free.1 * relief);
        }
        let Some(finite) = &self.finite else {
            return joined(stress.0, stress.1);
        };
        let balanced = finite.balanced(&stress) - skew(&(self.stress.1 * hourglass.transpose()));
        let piola = balanced * finite.inverse.value.transpose()
            + finite.balanced(&self.stress) * finite.inverse.derivative(&gradient).transpose();
        joined(piola, stress.1)
    }
}
