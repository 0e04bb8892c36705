//! The domain form of J (Li, Shih and Needleman, 1985), and the interaction integral that parts it
//! into modes (Yau, Wang and Corten, 1980).
//!
//! ```text
//! J = integral of (sigma_ij u_i,1 - W d_1j) q,j - b_i u_i,1 q
//! ```
//!
//! The ring is elastic, so its stress is Hooke's for a gradient that is fitted to the displacement.
//! That serves every model alike. b is whatever balances the bonds: loads, contact and inertia.
//!
//! In theory `J = (K_I^2 + K_II^2) / E'`, so either integral can set the size of all three. At a
//! sharp tip the interaction integral does, since its error is about half of J's. But it needs to
//! know where the tip is, and J does not. So J does once damage blurs the tip.

use super::growth::Integrity;
use super::ring::Ring;
use super::williams::Hooke;
use super::{StressIntensity, Vector, at, position};
use crate::solid::Solid;
use nalgebra::{Matrix2, Rotation2};
use std::f64::consts::TAU;

/// A bond with less than this fraction of its stiffness crosses the crack.
const SOUND: f64 = 0.5;
/// The faces in the ring count as free if the traction times the opening is below this fraction of J.
const MOST_BRIDGING: f64 = 0.05;
/// A family whose moments have a determinant below this, over their trace squared, has no gradient.
const FLAT: f64 = 1e-3;
/// A point lies on the side of the crack that it is on after this many of its mean bonds. Those lead
/// away from a face, and so mend the error in a grown crack's path.
const LEANING: f64 = 3.0;

/// A point within the ring's outer circle. Vectors and tensors are in the tip's axes.
struct Sample {
    position: Vector,
    angle: f64,
    size: f64,
    area: f64,
    gradient: Matrix2<f64>,
    /// Per thickness, as is the next.
    force: Vector,
    /// The force times the extension of its bonds across the crack, shared with their other ends.
    bridging: f64,
}

/// A state of a solid.
pub(super) struct Integrals<'a> {
    pub solid: &'a Solid,
    pub integrity: &'a Integrity<'a>,
    pub displacement: &'a [f64],
    /// That with which the bonds resist.
    pub force: &'a [f64],
}

impl Integrals<'_> {
    /// J, K_I and K_II, unless bonds still carry force across the crack where it meets the ring.
    pub(super) fn over(&self, ring: &Ring, hooke: &Hooke) -> Option<StressIntensity> {
        let body = &self.solid.body;
        let inside = (body.occupied())
            .filter(|&slot| (position(body, slot) - ring.centre).norm() < ring.outer);
        let samples: Vec<Sample> = inside.filter_map(|slot| self.sample(slot, ring)).collect();
        let (mut sums, unturned) = ([0.0; 4], self.without_rotation(&samples, ring));
        for sample in &samples {
            let ((gradient, force), (q, slope)) = (unturned(sample), ring.weight(&sample.position));
            let (stress, slope) = (hooke.stress(&gradient), slope * sample.area);
            let flux = |stress: &Matrix2<f64>, gradient: &Matrix2<f64>| {
                gradient.column(0).dot(&(stress * slope))
            };
            let loading = |gradient: &Matrix2<f64>| q * force.dot(&gradient.column(0));
            sums[0] += flux(&stress, &gradient)
                - 0.5 * stress.dot(&gradient) * slope.x
                - loading(&gradient);
            let radius = sample.position.norm().max(0.5 * sample.size);
            for (sum, mode) in sums[1..]
                .iter_mut()
                .zip(hooke.williams(radius, sample.angle))
            {
                *sum += flux(&stress, &mode) + flux(&hooke.stress(&mode), &gradient)
                    - stress.dot(&mode) * slope.x
                    - loading(&mode);
            }
            sums[3] += sample.bridging * slope.norm() / sample.area;
        }
        let [j, opening, sliding, bridging] = body.halo.sum(sums);
        let [k_i, k_ii] = [opening, sliding].map(|sum| 0.5 * hooke.plane_modulus() * sum);
        // Faces that touch cannot overlap, so a negative K_I is then the error of their term.
        let touches = (self.solid.contacts.as_ref()).is_some_and(|all| all.is_between_points());
        let k_i = if touches { k_i.max(0.0) } else { k_i };
        let by_modes = (k_i * k_i + k_ii * k_ii) / hooke.plane_modulus();
        let j = if ring.is_blurred {
            j.max(0.0)
        } else {
            by_modes
        };
        let scale = if by_modes > 0.0 {
            (j / by_modes).sqrt()
        } else {
            1.0
        };
        (bridging <= MOST_BRIDGING * j).then_some(StressIntensity {
            j,
            k_i: scale * k_i,
            k_ii: scale * k_ii,
            position: ring.centre.into(),
        })
    }

    /// What gives a sample's gradient and force without the ring's mean rotation.
    fn without_rotation(
        &self,
        samples: &[Sample],
        ring: &Ring,
    ) -> impl Fn(&Sample) -> (Matrix2<f64>, Vector) + use<> {
        let mut sums = [0.0; 3];
        for Sample {
            position,
            area,
            gradient,
            ..
        } in samples
        {
            let weight = area * ring.weight(position).1.norm();
            sums[0] += weight * (gradient.m21 - gradient.m12);
            sums[1] += weight * gradient.trace();
            sums[2] += weight * 2.0;
        }
        let ([curl, divergence, two], finite) = (self.solid.body.halo.sum(sums), self.solid.finite);
        let back = Rotation2::new(-curl.atan2(two + divergence)).into_inner();
        let spin = Matrix2::new(0.0, -1.0, 1.0, 0.0) * (curl / two);
        move |sample| match finite {
            true => (
                back * sample.gradient + (back - Matrix2::identity()),
                back * sample.force,
            ),
            false => (sample.gradient - spin, sample.force),
        }
    }

    /// `None` for a point that has come loose.
    fn sample(&self, slot: usize, ring: &Ring) -> Option<Sample> {
        let (solid, body) = (self.solid, &self.solid.body);
        let (mut moments, mut changes) = (Matrix2::zeros(), Matrix2::zeros());
        let (mut lean, mut count, mut bridging) = (Vector::zeros(), 0.0, 0.0);
        for bond in body.bonds.family(slot) {
            let left = self.integrity.of(slot, &bond);
            if left < SOUND {
                let stretch = body
                    .bonds
                    .stretch(self.displacement, slot, &bond, solid.finite);
                let is_closed = stretch < 0.0 && solid.is_cohesive();
                let stiffness = solid.springs.at(&bond) * if is_closed { 1.0 } else { left };
                bridging += 0.5 * stiffness * (stretch * bond.length).powi(2);
            } else if body.kept(bond.packet, bond.lane) == 1.0 {
                let xi = Vector::new(bond.xi[0], bond.xi[1]);
                // The nearest neighbours decide, since the field is curved.
                let weighted = xi.transpose() * (body.volumes[bond.far] / bond.length.powi(4));
                moments += xi * weighted;
                changes += (at(body, self.displacement, bond.far)
                    - at(body, self.displacement, slot))
                    * weighted;
                (lean, count) = (lean + xi, count + 1.0);
            }
        }
        let moments = Some(moments).filter(|m| m.determinant() > FLAT * m.trace().powi(2))?;
        let position = ring.local(&position(body, slot));
        let side = position.y + LEANING * ring.axes.column(1).dot(&lean) / count;
        let angle = position.y.atan2(position.x);
        let is_across = position.x < -body.horizons[slot] && side * angle < 0.0;
        Some(Sample {
            position,
            angle: angle + f64::from(is_across) * TAU.copysign(side),
            size: body.sizes[slot],
            area: body.volumes[slot] / body.section,
            gradient: ring
                .axes
                .tr_mul(&(changes * moments.try_inverse()? * ring.axes)),
            force: ring.axes.tr_mul(&at(body, self.force, slot)) / body.section,
            bridging: bridging / body.section,
        })
    }
}
