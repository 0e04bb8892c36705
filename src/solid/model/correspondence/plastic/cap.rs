//! The cap that closes the Drucker-Prager cone under pressure, as in Fan and Li (2017).
//!
//! With the mean stress p, `t = sqrt(J2)` and the cone's height `a = cohesion - friction p`, the surface is
//!
//! ```text
//! t^2 = (1 - u^2) (a^2 - a0^2),    u = max(0, onset - p) / length
//! ```
//!
//! where a0 is the height at the tension cap. It is squared, since t has no finite slope at the tips. The
//! flow is normal to it, but with the dilatancy in place of the friction in the slope of a. The paper's
//! potential has a cap of its own, and is not defined between that and the tip of this one.

use crate::solid::Plasticity;
use crate::solid::model::drucker_prager::{Cone, ON_THE_CONE, Return};
use crate::{Error, Result};
use nalgebra::{Matrix2, Vector2};
use std::f64::consts::SQRT_2;

/// Bisection finds the mean stress to this fraction of the cohesion or of itself. Newton's method goes on.
const BRACKET: f64 = 1e-6;
/// More than it takes to bring any bracket there.
const MOST_BISECTIONS: usize = 200;
/// Newton's method stops after a step of this fraction of the stress, which leaves rounding.
const LAST_STEP: f64 = 1e-11;
const MOST_NEWTON_STEPS: usize = 12;

/// An elliptical cap on the cone of a [plastic law](crate::solid::Correspondence::plasticity), so that
/// pressure alone compacts the material.
///
/// ```
/// use peristat::solid::{Cap, Correspondence, Material, Plasticity};
///
/// let cone = Plasticity::mohr_coulomb(100e3, 0.35).dilatancy_angle(0.17);
/// let law = Correspondence::default()
///     .plasticity(cone)
///     .cap(Cap::new(50e3, 10.0).hardening(20e6));
/// let soil = Material::correspondence(98.5e6, 0.25, law);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cap {
    onset: f64,
    ratio: f64,
    hardening: f64,
    tension: Option<f64>,
}

impl Cap {
    /// It leaves the cone at the pressure `onset`. Its `ratio` is its length in the trace of the
    /// stress, over the norm of the deviator on the cone at its onset.
    pub fn new(onset: f64, ratio: f64) -> Self {
        Self {
            onset,
            ratio,
            hardening: 0.0,
            tension: None,
        }
    }

    /// The rise of the onset per plastic loss of volume. Without it the cap stays where it is.
    pub fn hardening(self, modulus: f64) -> Self {
        Self {
            hardening: modulus,
            ..self
        }
    }

    /// Rounds the cone's apex off, so that the mean tension is at most this.
    pub fn tension(self, tension: f64) -> Self {
        Self {
            tension: Some(tension),
            ..self
        }
    }

    /// Refuses constants that are out of range. `place` is that of the material's table.
    pub(in crate::solid::model) fn check(&self, cone: &Plasticity, place: &str) -> Result<()> {
        let key = |key: &str| format!("{place}.cap.{key}");
        for (name, value, cure) in [
            (
                "onset",
                self.onset,
                "give a pressure, which is positive in compression",
            ),
            (
                "hardening_modulus",
                self.hardening,
                "leave it out for a cap that stays where it is",
            ),
        ] {
            if !(value >= 0.0 && value.is_finite()) {
                let cause = format!("{value:e} is not zero or positive");
                return Err(Error::input(key(name), cause, cure));
            }
        }
        Error::positive(key("ratio"), self.ratio)?;
        let [cohesion, friction, _] = cone.constants();
        match self.tension {
            Some(_) if friction == 0.0 => Err(Error::input(
                key("tension"),
                "without friction there is no apex to round off",
                "remove it, or give a friction",
            )),
            Some(tension) if !(tension > 0.0 && tension * friction < cohesion) => {
                Err(Error::input(
                    key("tension"),
                    format!(
                        "a mean tension of {tension:e} is not between zero and the cone's apex"
                    ),
                    format!(
                        "give one above 0 and below {:.4e}, or leave it out",
                        cohesion / friction
                    ),
                ))
            }
            _ => Ok(()),
        }
    }
}

/// The constants of the surface, for a cone that does not harden.
pub(super) struct CappedCone {
    cap: Cap,
    bulk: f64,
    mu: f64,
    cohesion: f64,
    friction: f64,
    dilatancy: f64,
}

/// The surface at one mean stress. Each number comes with its derivatives by that and by the onset.
struct Section {
    /// The square of t. It is negative beyond the cap.
    square: [f64; 3],
    /// The plastic gain of volume, for a plastic shear strain of 2 t.
    swell: [f64; 3],
}

impl CappedCone {
    pub(super) fn new(cap: Cap, cone: &Cone) -> Self {
        Self {
            cap,
            bulk: cone.bulk,
            mu: cone.mu,
            cohesion: cone.cohesion.at(0.0),
            friction: cone.friction,
            dilatancy: cone.dilatancy,
        }
    }

    pub(super) fn is_fixed(&self) -> bool {
        self.cap.hardening == 0.0
    }

    /// The mean stress at which the cap starts.
    fn onset(&self, compaction: f64) -> f64 {
        -self.cap.onset - self.cap.hardening * compaction
    }

    fn height(&self, mean: f64) -> f64 {
        self.cohesion - self.friction * mean
    }

    /// The cap's length in mean stress, over the cone's height at its onset.
    fn aspect(&self) -> f64 {
        self.cap.ratio * SQRT_2 / 3.0
    }

    #[inline(always)]
    fn section(&self, mean: f64, onset: f64) -> Section {
        let (friction, dilatancy, a) = (self.friction, self.dilatancy, self.height(mean));
        let cone = a * a - self.cap.tension.map_or(0.0, |tip| self.height(tip).powi(2));
        // Off the cap, a length without end makes all its terms zero.
        let inverse = f64::from(mean < onset) / (self.aspect() * self.height(onset));
        let (u, stretch) = ((onset - mean) * inverse, self.aspect() * friction * inverse);
        let (factor, slope, u_by_onset) = (1.0 - u * u, 2.0 * u * inverse, inverse + u * stretch);
        Section {
            square: [
                factor * cone,
                slope * cone - 2.0 * friction * a * factor,
                -2.0 * u * u_by_onset * cone,
            ],
            swell: [
                2.0 * dilatancy * a * factor - slope * cone,
                2.0 * (cone * inverse * inverse + (friction + dilatancy) * a * slope
                    - friction * dilatancy * factor),
                -cone * (2.0 * u_by_onset * inverse + slope * stretch)
                    - 4.0 * dilatancy * a * u * u_by_onset,
            ],
        }
    }

    /// The p and t of an elastic strain with this `trace` and this `square` of its deviator.
    fn stress(&self, trace: f64, square: f64) -> Vector2<f64> {
        Vector2::new(self.bulk * trace, self.mu * (2.0 * square).sqrt())
    }

    fn contains(&self, stress: Vector2<f64>, onset: f64) -> bool {
        self.height(stress.x) >= 0.0 && stress.y.powi(2) <= self.section(stress.x, onset).square[0]
    }

    /// The factor by which the stress exceeds the multiple of itself that lies on the surface.
    pub(super) fn utilisation(&self, trace: f64, square: f64, compaction: f64) -> f64 {
        let (stress, onset) = (self.stress(trace, square), self.onset(compaction));
        // In logarithms, as the factor may be of any size.
        let is_inside = |power: f64| self.contains(stress * (-power).exp2(), onset);
        let power = bisect([-60.0, 60.0], |_| BRACKET, |power| !is_inside(power));
        f64::from(stress != Vector2::zeros()) * power.exp2()
    }

    /// The return of a trial elastic strain, given that to the cone alone.
    pub(super) fn respond(
        &self,
        on_cone: Return,
        trace: f64,
        square: f64,
        compaction: f64,
    ) -> Return {
        let (trial, start) = (self.stress(trace, square), self.onset(compaction));
        let misses_caps = self.cap.tension.is_none() && on_cone.mean.0 >= start;
        if misses_caps || self.contains(trial / ON_THE_CONE, start) {
            return on_cone;
        }
        let (stress, by_trial) = self.project(trial, start);
        // Without a deviator, the ratio is that of a small one.
        let (ratio, inverse) = match trial.y > 0.0 {
            true => (stress.y / trial.y, trial.y.recip()),
            false => (by_trial.m22, 0.0),
        };
        let by_square = self.mu * self.mu * inverse;
        let (elastic, lost) = (stress.x / self.bulk, 1.0 - ratio);
        let gained = trace - elastic;
        Return {
            mean: (
                stress.x,
                [by_trial.m11 * self.bulk, by_trial.m12 * by_square, 0.0],
            ),
            ratio: (
                ratio,
                [
                    by_trial.m21 * self.bulk * inverse,
                    (by_trial.m22 - ratio) * inverse * by_square,
                    0.0,
                ],
            ),
            trace: elastic,
            stored: 0.5 * stress.x * elastic + self.mu * ratio * ratio * square,
            dissipated: stress.x * gained + 2.0 * self.mu * ratio * lost * square,
            slip: (2.0 / 3.0 * (lost * lost * square + gained * gained / 3.0)).sqrt(),
            multiplier: lost * trial.y / self.mu,
            ..on_cone
        }
    }

    /// The p and t on the surface that a `trial` pair returns to, and their derivatives by that.
    fn project(&self, trial: Vector2<f64>, start: f64) -> (Vector2<f64>, Matrix2<f64>) {
        let Self { bulk, mu, .. } = *self;
        // The plastic gain of volume, the slope of the onset by that, and the surface that it leads to.
        let at = |mean: f64| {
            let gained = (trial.x - mean) / bulk;
            let hardening = f64::from(gained < 0.0) * self.cap.hardening;
            (
                gained,
                hardening,
                self.section(mean, start + hardening * gained),
            )
        };
        let tip = start - self.aspect() * self.height(start);
        let bracket = [tip.min(trial.x), self.cap.tension.unwrap_or(start)];
        let width = |mean: f64| BRACKET * (self.cohesion + mean.abs());
        let mean = bisect(bracket, width, |mean| {
            let (gained, _, section) = at(mean);
            let shear = section.square[0].max(0.0).sqrt();
            let slip = (trial.y - shear).max(0.0) / mu;
            shear == 0.0 || 2.0 * shear * gained > slip * section.swell[0]
        });
        let shear = at(mean).2.square[0].max(0.0).sqrt().min(trial.y);
        let (mut stress, mut by_trial) = (Vector2::new(mean, shear), Matrix2::zeros());
        for _ in 0..MOST_NEWTON_STEPS {
            let ((gained, hardening, section), shear) = (at(stress.x), stress.y);
            let (Section { square, swell }, slip) = (section, (trial.y - shear) / mu);
            let residual = Vector2::new(
                shear * shear - square[0],
                2.0 * shear * gained - slip * swell[0],
            );
            // Their derivatives by the trial pair, and by the returned one.
            let of_trial = Matrix2::new(
                -square[2] * hardening / bulk,
                0.0,
                (2.0 * shear - slip * swell[2] * hardening) / bulk,
                -swell[0] / mu,
            );
            let own = Matrix2::new(-square[1], 2.0 * shear, -slip * swell[1], 2.0 * gained);
            let Some(inverse) = (own - of_trial).try_inverse() else {
                break;
            };
            let step = inverse * residual;
            (stress, by_trial) = (stress - step, -inverse * of_trial);
            if step.norm() <= LAST_STEP * stress.norm() {
                break;
            }
        }
        (stress, by_trial)
    }
}

/// Where in a bracket `is_below` turns false, to within `width` of that place.
fn bisect(
    [mut low, mut high]: [f64; 2],
    width: impl Fn(f64) -> f64,
    is_below: impl Fn(f64) -> bool,
) -> f64 {
    for _ in 0..MOST_BISECTIONS {
        let middle = 0.5 * (low + high);
        if high - low <= width(middle) {
            break;
        }
        *(if is_below(middle) {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    0.5 * (low + high)
}
