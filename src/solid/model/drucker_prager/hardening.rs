//! Isotropic hardening: the cone widens as a point flows.

use super::settings::Plasticity;
use crate::{Error, Result};
use std::sync::Arc;

/// A table may start this fraction off the tensile strength, as one that was rounded does.
const ROUNDING: f64 = 2e-3;
/// The plastic strains at which a linear law is made a table. No run gets to the last.
const LINEAR_STRAINS: [f64; 8] = [0.03, 0.1, 0.2, 0.4, 0.8, 1.6, 4.0, 100.0];
/// In 2D and 3D, the axial component of the strain that best fits a stretch of `cos^2 sin^2` of each
/// bond's angle with the axis.
const TURNING: [f64; 2] = [1.0 / 8.0, 8.0 / 35.0];

#[derive(Clone, Debug, PartialEq)]
enum Shape {
    Linear(f64),
    OfCohesion(f64),
    Table(Arc<[[f64; 2]]>),
}

/// How the uniaxial tensile yield stress of a [plastic material](crate::solid::Material::drucker_prager)
/// rises with the plastic strain along it. The compressive one rises in proportion.
///
/// ```
/// use peristat::solid::{Hardening, Material, Plasticity};
///
/// let von_mises = Plasticity::from_strengths(350e6, 350e6);
/// let steel = Material::drucker_prager(200e9, 0.3, von_mises)
///     .hardening(Hardening::table([[0.0, 350e6], [0.02, 420e6], [0.1, 500e6]]));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Hardening(Shape);

impl Hardening {
    /// By the slope of the stress over the plastic strain.
    pub fn linear(modulus: f64) -> Self {
        Self(Shape::Linear(modulus))
    }

    /// By the slope of the cohesion over the plastic strain that works on it, as soil models give it.
    /// That is Mohr and Coulomb's cohesion if the cone was [fitted to theirs](Plasticity::mohr_coulomb).
    pub fn of_cohesion(modulus: f64) -> Self {
        Self(Shape::OfCohesion(modulus))
    }

    /// By `rows` of a plastic strain and a stress. It is linear between them, and level beyond the
    /// last. The row at zero may be left out, since the tensile strength gives it.
    pub fn table(rows: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self(Shape::Table(rows.into_iter().collect()))
    }

    /// Whether it is more than a modulus of zero.
    pub(in crate::solid::model) fn rises(&self) -> bool {
        !matches!(self.0, Shape::Linear(0.0) | Shape::OfCohesion(0.0))
    }

    /// Refuses a curve that falls, or that does not start where `plasticity` yields. `place` is that of
    /// the material's table.
    pub(crate) fn check(&self, plasticity: &Plasticity, place: &str) -> Result<()> {
        let softens = "a yield stress that falls would gather all flow in one cell, so end the curve at its top, and give a `fracture_energy` for what follows";
        let rows = match &self.0 {
            Shape::Linear(modulus) | Shape::OfCohesion(modulus)
                if *modulus >= 0.0 && modulus.is_finite() =>
            {
                return Ok(());
            }
            Shape::Linear(modulus) | Shape::OfCohesion(modulus) => {
                let key = match self.0 {
                    Shape::Linear(_) => "hardening_modulus",
                    _ => "mohr_coulomb.cohesion_modulus",
                };
                let cause = format!("a hardening modulus of {modulus:e} is not zero or positive");
                return Err(Error::input(format!("{place}.{key}"), cause, softens));
            }
            Shape::Table(rows) => rows,
        };
        let form = "write [[plastic strain, stress], ...] with the strain rising from 0";
        if rows.is_empty() {
            return Err(Error::input(
                format!("{place}.hardening"),
                "the table has no row",
                form,
            ));
        }
        let mut last = [0.0, plasticity.tensile_strength()];
        for (number, &[strain, stress]) in (1..).zip(rows.iter()) {
            let refuse = |cause: String, cure: &str| {
                Err(Error::input(
                    format!("{place}.hardening.{number}"),
                    cause,
                    cure,
                ))
            };
            if !(strain.is_finite() && stress.is_finite()) {
                return refuse(format!("[{strain}, {stress}] is not finite"), form);
            } else if number == 1 && strain == 0.0 {
                if (stress / last[1] - 1.0).abs() > ROUNDING {
                    let cause = format!(
                        "the table starts at {stress:.4e}, but the material yields in tension at {:.4e}",
                        last[1]
                    );
                    return refuse(cause, "make the two agree, or leave this row out");
                }
            } else if strain <= last[0] {
                return refuse(
                    format!(
                        "the plastic strain {strain} does not come after {}",
                        last[0]
                    ),
                    form,
                );
            } else if stress < last[1] {
                return refuse(
                    format!("the stress falls from {:.4e} to {stress:.4e}", last[1]),
                    softens,
                );
            }
            last = [strain, stress];
        }
        Ok(())
    }
}

/// A straight part of a [`YieldCurve`], from the multiplier `start` on.
#[derive(Clone, Copy, Debug)]
struct Segment {
    start: f64,
    cohesion: f64,
    slope: f64,
}

impl Segment {
    fn at(&self, multiplier: f64) -> f64 {
        self.cohesion + self.slope * (multiplier - self.start)
    }
}

/// The cohesion, as a function of the sum of the plastic multipliers so far.
#[derive(Clone, Debug)]
pub(in crate::solid::model) struct YieldCurve(Vec<Segment>);

impl YieldCurve {
    pub(super) fn level(cohesion: f64) -> Self {
        Self(vec![Segment {
            start: 0.0,
            cohesion,
            slope: 0.0,
        }])
    }

    /// The curve with which a bar in tension follows `hardening`, in nominal stress and strain.
    ///
    /// Under finite kinematics the slanted bonds of that bar turn towards its axis. At the strain e
    /// its points then flow `1 + a e` times as fast as it lengthens, so it bears that much more. The
    /// curve makes up for that, as far as it can without falling.
    pub(super) fn new(
        plasticity: &Plasticity,
        hardening: Option<&Hardening>,
        dimension: usize,
        finite: bool,
    ) -> Self {
        let [along, across] = plasticity.flow_of_bar();
        let turning = f64::from(finite) * TURNING[dimension - 2] * (1.0 + across / along).powi(2);
        Self::mapped(plasticity, hardening, |strain| {
            [
                strain * (1.0 + 0.5 * turning * strain),
                1.0 + turning * strain,
            ]
        })
    }

    /// The same for a classical law, which under finite kinematics is written in Kirchhoff stress and
    /// logarithmic strain.
    pub(in crate::solid::model) fn classical(
        plasticity: &Plasticity,
        hardening: Option<&Hardening>,
        finite: bool,
    ) -> Self {
        Self::mapped(
            plasticity,
            hardening.filter(|own| own.rises()),
            |strain| match finite {
                true => [strain.ln_1p(), 1.0 / (1.0 + strain)],
                false => [strain, 1.0],
            },
        )
    }

    /// At each nominal plastic strain of a bar, `own` gives that of its points, and its nominal stress
    /// over theirs.
    fn mapped(
        plasticity: &Plasticity,
        hardening: Option<&Hardening>,
        own: impl Fn(f64) -> [f64; 2],
    ) -> Self {
        let ([cohesion, ..], strength) = (plasticity.constants(), plasticity.tensile_strength());
        let Self(mut segments) = Self::level(cohesion);
        let rows = match hardening.map(|hardening| &hardening.0) {
            None => Vec::new(),
            Some(Shape::Linear(modulus)) => LINEAR_STRAINS
                .map(|strain| [strain, strength + modulus * strain])
                .into(),
            Some(Shape::OfCohesion(modulus)) => {
                segments[0].slope = modulus * plasticity.cohesion_factor().powi(2);
                Vec::new()
            }
            Some(Shape::Table(rows)) => rows.to_vec(),
        };
        let [along, _] = plasticity.flow_of_bar();
        for (n, [strain, stress]) in rows.into_iter().filter(|row| row[0] > 0.0).enumerate() {
            let (last, [strain, gain]) = (&mut segments[n], own(strain));
            let start = strain / along;
            let cohesion = (cohesion * stress / strength / gain).max(last.cohesion);
            last.slope = (cohesion - last.cohesion) / (start - last.start);
            segments.push(Segment {
                start,
                cohesion,
                slope: 0.0,
            });
        }
        Self(segments)
    }

    /// The segments from that of `multiplier` on.
    fn from(&self, multiplier: f64) -> &[Segment] {
        let passed = self.0[1..].partition_point(|next| next.start <= multiplier);
        &self.0[passed..]
    }

    pub(in crate::solid::model) fn at(&self, multiplier: f64) -> f64 {
        self.from(multiplier)[0].at(multiplier)
    }

    /// The rise of the multiplier from `start` at which `drive - stiffness * rise` meets the curve, and
    /// the slope there.
    pub(super) fn meet(&self, start: f64, drive: f64, stiffness: f64) -> [f64; 2] {
        let segments = self.from(start);
        let passed = segments[1..]
            .partition_point(|next| drive - stiffness * (next.start - start) > next.cohesion);
        let segment = segments[passed];
        [
            (drive - segment.at(start)) / (stiffness + segment.slope),
            segment.slope,
        ]
    }

    /// By how much the last cohesion times a `rise` from `start` exceeds the area under the curve.
    #[inline]
    pub(super) fn excess_work(&self, start: f64, rise: f64) -> f64 {
        if rise == 0.0 {
            return 0.0;
        }
        let segments = self.from(start);
        let ends = segments[1..]
            .iter()
            .map(|next| next.start - start)
            .chain([rise]);
        let spans = segments.iter().zip(ends).map(|(segment, end)| {
            (
                segment.slope,
                (segment.start - start).max(0.0),
                end.min(rise),
            )
        });
        // By parts, it is the integral of the slope times the rise so far.
        (spans.take_while(|span| span.1 < rise))
            .map(|(slope, from, to)| 0.5 * slope * (to * to - from * from))
            .sum()
    }
}
