//! The stress update of one point, and its consistent derivative.
//!
//! The point keeps its elastic strain e, which is its Kirchhoff stress by Hooke's law. A step makes
//! that `Q e Q^T + D`, and returns it to the yield surface.
//!
//! The penalty acts on the elastic part z of the hourglass strain, like the stiffness form of
//! Flanagan and Belytschko's (1981) control. Were z not to yield, it would lock a body that flows. So
//! it is returned to `E |z| <= sqrt(|stress|^2 + cohesion^2)`.

use super::Generalised;
use super::cap::CappedCone;
use super::objective::{Increment, Inverse, skew, symmetric};
use crate::geometry::{Body, Plane};
use crate::solid::material::{Elasticity, Material, Theory};
use crate::solid::model::Stabilization;
use crate::solid::model::drucker_prager::{Cone, ON_THE_CONE, Return, YieldCurve};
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
    /// For the whole point.
    pub dissipated: f64,
}

impl PointState {
    pub(super) fn without_stress(&self) -> Self {
        Self {
            elastic: Matrix3::zeros(),
            hourglass: Vector3::zeros(),
            ..*self
        }
    }

    /// In the order in which they are saved.
    pub(super) fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        let scalars = [
            &mut self.flowed,
            &mut self.compaction,
            &mut self.swelling,
            &mut self.plastic_strain,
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
    youngs_modulus: f64,
    /// The penalty times that.
    stiffness: f64,
    /// One on the diagonal for each axis that is free of stress: two in a bar, one in plane stress.
    free_axes: Option<Matrix3<f64>>,
    finite: bool,
}

/// A trial elastic strain, and its return.
struct Flow {
    trial: Matrix3<f64>,
    deviator: Matrix3<f64>,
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
            youngs_modulus: modulus,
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

    /// The elastic strain after `motion`, were the point not to flow, and the kinematics of that step.
    fn predict(&self, old: &PointState, motion: &Motion) -> (Matrix3<f64>, Option<Increment>) {
        let (gradient, change) = (parts(&motion.strain).0, parts(&motion.increment).0);
        let step = self.finite.then(|| Increment::new(&gradient, change));
        let (strain, size) = match &step {
            Some(step) => (
                symmetric(&(step.rotation * old.elastic * step.rotation.transpose())) + step.strain,
                1.0 + 0.5 * (motion.swelling + old.swelling),
            ),
            None => (old.elastic + symmetric(&change), 1.0),
        };
        let mut trial = strain - Matrix3::identity() * ((motion.swelling - old.swelling) / size);
        if let Some(free) = &self.free_axes {
            let left = self.hooke(&trial)[(2, 2)];
            trial -= free * (left / self.hooke(free)[(2, 2)]);
        }
        (trial, step)
    }

    fn project(&self, old: &PointState, trial: Matrix3<f64>) -> Flow {
        let deviator = deviator(&trial);
        let (trace, square) = (trial.trace(), deviator.norm_squared());
        let on_cone = self.cone.respond(None, trace, square, 0.0, old.flowed);
        let returned = match &self.cap {
            Some(cap) => cap.respond(on_cone, trace, square, old.compaction),
            None => on_cone,
        };
        Flow {
            trial,
            deviator,
            returned,
        }
    }

    /// The change of the stress of `flow` with that of its trial strain.
    fn vary(&self, flow: &Flow, change: &Matrix3<f64>) -> Matrix3<f64> {
        let Return { mean, ratio, .. } = flow.returned;
        let (trace, square) = (change.trace(), 2.0 * flow.deviator.dot(change));
        let along = |by: [f64; 3]| by[0] * trace + by[1] * square;
        (deviator(change) * ratio.0 + flow.deviator * along(ratio.1)) * (2.0 * self.cone.mu)
            + Matrix3::from_diagonal_element(along(mean.1))
    }

    /// The return that leaves no stress along the free axes, by Newton's method within a bracket.
    fn flow(&self, old: &PointState, trial: Matrix3<f64>) -> Flow {
        let mut flow = self.project(old, trial);
        let Some(free) = self.free_axes.filter(|_| flow.returned.slip > 0.0) else {
            return flow;
        };
        let (mut z, mut reach) = (0.0, trial.norm());
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for _ in 0..FREE_AXIS_ITERATIONS {
            let stress = self.hooke(&flow.elastic())[(2, 2)];
            *(if stress > 0.0 { &mut high } else { &mut low }) = z;
            let step = -stress / self.vary(&flow, &free)[(2, 2)];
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
            flow = self.project(old, trial + free * z);
        }
        flow
    }

    /// The factor by which the trial stress exceeds the multiple of itself that lies on the surface.
    pub(super) fn utilisation(&self, old: &PointState, motion: &Motion) -> f64 {
        let flow = self.project(old, self.predict(old, motion).0);
        let (trace, square) = (flow.trial.trace(), flow.deviator.norm_squared());
        match &self.cap {
            Some(cap) => cap.utilisation(trace, square, old.compaction),
            None => flow.returned.utilisation,
        }
    }

    pub(super) fn update<'a>(&'a self, old: &'a PointState, motion: &Motion) -> Update<'a> {
        let (trial, step) = self.predict(old, motion);
        let flow = self.flow(old, trial);
        let elastic = flow.elastic();
        let kirchhoff = self.hooke(&elastic);
        let ((gradient, total), new) = (parts(&motion.strain), parts(&motion.increment).1);
        let slipped = total - new - old.hourglass;
        let mut hourglass = old.hourglass + new;
        if let Some(step) = &step {
            hourglass += slipped - step.rotation * slipped;
        }
        let strength = kirchhoff.norm_squared() + self.cone.cohesion.at(0.0).powi(2);
        let excess = self.youngs_modulus * (hourglass.norm_squared() / strength).sqrt();
        Update {
            law: self,
            old,
            swelling: motion.swelling,
            finite: step.map(|step| (step, Inverse::new(&gradient))),
            flow,
            elastic,
            kirchhoff,
            hourglass: Hourglass {
                total,
                slipped,
                trial: hourglass,
                ratio: if excess > ON_THE_CONE {
                    1.0 / excess
                } else {
                    1.0
                },
                strength,
            },
        }
    }
}

impl Flow {
    fn elastic(&self) -> Matrix3<f64> {
        if self.returned.slip == 0.0 {
            return self.trial;
        }
        self.deviator * self.returned.ratio.0
            + Matrix3::from_diagonal_element(self.returned.trace / 3.0)
    }
}

/// The hourglass strain in a step.
struct Hourglass {
    total: Vector3<f64>,
    /// Its plastic part at the start.
    slipped: Vector3<f64>,
    /// Its elastic part before the return, and the fraction of that which stays so.
    trial: Vector3<f64>,
    ratio: f64,
    /// The square of the stress that bounds it.
    strength: f64,
}

/// A point at the end of a step.
pub(super) struct Update<'a> {
    law: &'a Law,
    old: &'a PointState,
    swelling: f64,
    /// The step and the inverse of the last deformation gradient, under finite kinematics.
    finite: Option<(Increment, Inverse)>,
    flow: Flow,
    elastic: Matrix3<f64>,
    kirchhoff: Matrix3<f64>,
    hourglass: Hourglass,
}

impl Update<'_> {
    /// Its history variables, if it has this `volume`.
    pub(super) fn state(&self, volume: f64) -> PointState {
        let (old, returned) = (self.old, &self.flow.returned);
        let Hourglass { trial, ratio, .. } = self.hourglass;
        let of_hourglass = self.law.stiffness * ratio * (1.0 - ratio) * trial.norm_squared();
        PointState {
            elastic: self.elastic,
            hourglass: trial * ratio,
            flowed: old.flowed + returned.multiplier,
            compaction: old.compaction + (returned.trace - self.flow.trial.trace()).max(0.0),
            swelling: self.swelling,
            plastic_strain: old.plastic_strain + returned.slip,
            dissipated: old.dissipated + volume * (returned.dissipated + of_hourglass),
        }
    }

    fn hourglass_stress(&self) -> Vector3<f64> {
        self.hourglass.trial * (self.hourglass.ratio * self.law.stiffness)
    }

    /// The Kirchhoff stress, with the skew part that balances the moment of the hourglass stress.
    fn balanced(&self) -> Matrix3<f64> {
        self.kirchhoff - skew(&(self.hourglass_stress() * self.hourglass.total.transpose()))
    }

    /// The first Piola stress, and the hourglass stress.
    pub(super) fn stress(&self) -> Generalised {
        let piola = match &self.finite {
            Some((_, inverse)) => self.balanced() * inverse.value.transpose(),
            None => self.kirchhoff,
        };
        joined(piola, self.hourglass_stress())
    }

    /// Their change with that of the generalised strain.
    pub(super) fn derivative(&self, change: &Generalised) -> Generalised {
        let (law, own, (gradient, total)) = (self.law, &self.hourglass, parts(change));
        let (strain, mut hourglass) = match &self.finite {
            Some((step, _)) => {
                let [strain, rotation] = step.derivative(&gradient);
                let turned = rotation * self.old.elastic * step.rotation.transpose();
                (
                    strain + symmetric(&turned) * 2.0,
                    total - rotation * own.slipped,
                )
            }
            None => (symmetric(&gradient), total),
        };
        let mut kirchhoff = law.vary(&self.flow, &strain);
        if let Some(free) = &law.free_axes {
            let by_free = law.vary(&self.flow, free);
            let stiffness = by_free[(2, 2)].max(LEAST_FREE_STIFFNESS * law.cone.mu);
            kirchhoff -= by_free * (kirchhoff[(2, 2)] / stiffness);
        }
        if own.ratio < 1.0 {
            let growth = self.kirchhoff.dot(&kirchhoff) / own.strength
                - own.trial.dot(&hourglass) / own.trial.norm_squared();
            hourglass = (hourglass + own.trial * growth) * own.ratio;
        }
        let hourglass = hourglass * law.stiffness;
        let Some((_, inverse)) = &self.finite else {
            return joined(kirchhoff, hourglass);
        };
        let moment =
            hourglass * own.total.transpose() + self.hourglass_stress() * total.transpose();
        let piola = (kirchhoff - skew(&moment)) * inverse.value.transpose()
            + self.balanced() * inverse.derivative(&gradient).transpose();
        joined(piola, hourglass)
    }
}
