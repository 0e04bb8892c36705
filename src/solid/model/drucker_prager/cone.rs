//! The return to the Drucker-Prager cone, and its consistent derivative, for one point.
//!
//! The return is radial, so it needs only two invariants of the trial elastic strain: its trace, and
//! the squared norm of its deviator. In 2D the strain through the thickness joins them.

use super::hardening::YieldCurve;
use crate::geometry::Plane;

/// The most iterations for the strain through the thickness: enough for bisection alone to reach
/// rounding.
const PLANE_STRESS_ITERATIONS: usize = 100;
/// Those iterations stop when the step or the bracket is this fraction of the strain, which is
/// rounding.
const PLANE_STRESS_TOLERANCE: f64 = 1e-15;
/// In shear moduli. At the apex the stiffness through the thickness is zero, and could not be
/// condensed out.
const LEAST_THICKNESS_STIFFNESS: f64 = 1e-12;

/// The constants of a material, with the bulk modulus of three dimensions.
#[derive(Clone, Debug)]
pub(in crate::solid::model) struct Cone {
    pub bulk: f64,
    pub mu: f64,
    pub cohesion: YieldCurve,
    pub friction: f64,
    pub dilatancy: f64,
}

/// A value, and its derivatives by the trace, the squared deviator and the strain through the thickness.
type Varied = (f64, [f64; 3]);

/// A point after its return. Strains and stresses are those of the axes that the body has.
#[derive(Clone, Copy, Debug)]
pub(in crate::solid::model) struct Return {
    /// The mean normal stress.
    pub mean: Varied,
    /// The fraction of the trial deviator that stays elastic.
    pub ratio: Varied,
    /// The stress through the thickness.
    pub normal: Varied,
    /// The trace of the elastic strain, and the elastic strain through the thickness.
    pub trace: f64,
    pub thickness: f64,
    /// Per volume.
    pub stored: f64,
    pub dissipated: f64,
    /// The rise of the equivalent plastic strain, which is zero if the step is elastic.
    pub slip: f64,
    /// That of the plastic multiplier, with which the cone widens.
    pub multiplier: f64,
    /// The factor by which the trial stress exceeds the multiple of itself that lies on the cone.
    pub utilisation: f64,
}

/// A point that has yielded before lies on the cone to within rounding. This margin lets it start
/// the next step as elastic.
pub(in crate::solid::model) const ON_THE_CONE: f64 = 1.0 + 1e-12;

impl Cone {
    pub(in crate::solid::model) fn poisson_ratio(&self) -> f64 {
        (3.0 * self.bulk - 2.0 * self.mu) / (6.0 * self.bulk + 2.0 * self.mu)
    }

    /// `thickness` is the accepted elastic strain through it, which is a history variable in plane
    /// strain alone. `flowed` is the sum of the accepted multipliers.
    pub(in crate::solid::model) fn respond(
        &self,
        plane: Option<Plane>,
        trace: f64,
        deviator: f64,
        thickness: f64,
        flowed: f64,
    ) -> Return {
        match plane {
            None => self.project(trace, deviator, None, flowed),
            Some(Plane::Strain) => self.project(trace, deviator, Some(thickness), flowed),
            Some(Plane::Stress) => self.project_plane_stress(trace, deviator, flowed),
        }
    }

    fn project(&self, trace: f64, deviator: f64, thickness: Option<f64>, flowed: f64) -> Return {
        let Self {
            bulk,
            mu,
            ref cohesion,
            friction,
            dilatancy,
        } = *self;
        // The part of the deviator that a plane lacks is `flat` times diag(1, 1, -2).
        let flat = thickness.map_or(0.0, |z| (trace - 2.0 * z) / 6.0);
        let d_flat = thickness.map_or([0.0; 3], |_| [1.0 / 6.0, 0.0, -1.0 / 3.0]);
        let (theta, d_theta) = (trace + thickness.unwrap_or(0.0), [1.0, 0.0, 1.0]);
        let (square, d_square) = (deviator + 6.0 * flat * flat, [2.0 * flat, 1.0, -4.0 * flat]);

        let shear = mu * (2.0 * square).sqrt();
        let drive = shear + friction * bulk * theta;
        let utilisation = drive / cohesion.at(flowed);
        let d_shear = || {
            d_square.map(|d| {
                if shear > 0.0 {
                    mu * mu * d / shear
                } else {
                    0.0
                }
            })
        };
        let hardness = mu + bulk * friction * dilatancy;
        let [mut multiplier, slope] = match utilisation <= ON_THE_CONE {
            true => [0.0; 2],
            false => cohesion.meet(flowed, drive, hardness),
        };
        let (mean, ratio): (Varied, Varied) = if utilisation <= ON_THE_CONE {
            ((bulk * theta, d_theta.map(|d| bulk * d)), (1.0, [0.0; 3]))
        } else if shear <= mu * multiplier {
            // The whole deviator flows. The rest is a gain of volume, which hardens as associated flow does.
            let (of_deviator, stiffness) = (shear / mu, bulk * friction * friction);
            let left = friction * bulk * (theta - dilatancy * of_deviator);
            let [rest, slope] = cohesion.meet(flowed + of_deviator, left, stiffness);
            multiplier = of_deviator + rest;
            let d_shear = d_shear();
            let d_mean = each(|n| {
                let change = d_theta[n] + (friction - dilatancy) * d_shear[n] / mu;
                bulk * slope / (stiffness + slope) * change
            });
            (
                (cohesion.at(flowed + multiplier) / friction, d_mean),
                (0.0, [0.0; 3]),
            )
        } else {
            let d_shear = d_shear();
            let d_multiplier =
                each(|n| (d_shear[n] + friction * bulk * d_theta[n]) / (hardness + slope));
            (
                (
                    bulk * (theta - dilatancy * multiplier),
                    each(|n| bulk * (d_theta[n] - dilatancy * d_multiplier[n])),
                ),
                (
                    1.0 - mu * multiplier / shear,
                    each(|n| mu / shear * (multiplier * d_shear[n] / shear - d_multiplier[n])),
                ),
            )
        };

        let along = |factor: f64| -> Varied {
            let modulus = 2.0 * mu * factor;
            (
                mean.0 + modulus * ratio.0 * flat,
                each(|n| mean.1[n] + modulus * (ratio.1[n] * flat + ratio.0 * d_flat[n])),
            )
        };
        let (elastic, lost) = (
            if utilisation <= ON_THE_CONE {
                theta
            } else {
                mean.0 / bulk
            },
            1.0 - ratio.0,
        );
        let thickness = thickness.map_or(0.0, |_| elastic / 3.0 - 2.0 * ratio.0 * flat);
        Return {
            mean: along(1.0),
            ratio,
            normal: along(-2.0),
            trace: elastic - thickness,
            thickness,
            stored: 0.5 * mean.0 * elastic + mu * ratio.0 * ratio.0 * square,
            dissipated: mean.0 * (theta - elastic) + 2.0 * mu * ratio.0 * lost * square
                - cohesion.excess_work(flowed, multiplier),
            multiplier,
            slip: (2.0 / 3.0 * (lost * lost * square + (theta - elastic).powi(2) / 3.0)).sqrt(),
            utilisation,
        }
    }

    /// Plane stress: finds the strain through the thickness that leaves no stress there, by Newton's
    /// method within a bracket, and condenses it out of the derivatives.
    fn project_plane_stress(&self, trace: f64, deviator: f64, flowed: f64) -> Return {
        let mut z = -trace * (3.0 * self.bulk - 2.0 * self.mu) / (3.0 * self.bulk + 4.0 * self.mu);
        let mut point = self.project(trace, deviator, Some(z), flowed);
        let (utilisation, mut reach) = (point.utilisation, trace.abs() + deviator.sqrt());
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for _ in 0..if point.slip > 0.0 {
            PLANE_STRESS_ITERATIONS
        } else {
            0
        } {
            let (stress, [.., slope]) = point.normal;
            *(if stress > 0.0 { &mut high } else { &mut low }) = z;
            let step = -stress / slope;
            if step.abs() <= PLANE_STRESS_TOLERANCE * reach
                || high - low <= PLANE_STRESS_TOLERANCE * reach
            {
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
            point = self.project(trace, deviator, Some(z), flowed);
        }
        let normal = point.normal.1;
        let condense = |(value, by): Varied| {
            (
                value,
                each(|n| {
                    by[n] - by[2] * normal[n] / normal[2].max(LEAST_THICKNESS_STIFFNESS * self.mu)
                }),
            )
        };
        Return {
            mean: condense(point.mean),
            ratio: condense(point.ratio),
            utilisation,
            ..point
        }
    }
}

fn each(derivative: impl FnMut(usize) -> f64) -> [f64; 3] {
    std::array::from_fn(derivative)
}
