//! Contact between the faces of a crack, while they have slid by less than a horizon.
//!
//! Lost bonds that each pushed along their own direction would resist sliding like the teeth of a saw.
//! Here the lost bonds of a point act together. With their stiffnesses k, directions e and extensions
//! x, the jump of the displacement that fits them best is
//!
//! ```text
//! j = K^-1 sum k x e,    K = sum k e e^T
//! ```
//!
//! Its part along the crack's normal is the gap, and the rest is slip. A crack that sticks has about the
//! stiffness that the bonds had, one that slides meets friction alone, and a rotation is no jump.

use super::touch::{Partner, Scene, Term, Touch};
use super::{Matrix, Vector};
use crate::geometry::Body;
use crate::geometry::bonds::Bond;

/// A point has a face if the mean direction of its lost bonds is at least this long. That of a flat
/// crack is over 0.6; that of a point with cracks on all sides is near zero.
const ONE_SIDED: f64 = 0.45;
/// The sound bonds that give its rotation are at most this many point sizes long.
const ROTATION_REACH: f64 = 1.9;
/// They span the space if their second moment has this fraction of the determinant of an even one.
const SPANNING: f64 = 0.02;
/// Newton's iterations for the polar decomposition. Each squares the strain that is left.
const POLAR_ITERATIONS: usize = 3;
/// The fraction of its trace that is added to K, which is singular if the lost bonds are parallel.
const REGULARISATION: f64 = 1e-4;
/// The far ends move as one face while each is within this many point sizes of the common jump.
const COHERENT: f64 = 0.3;

#[derive(Clone, Copy)]
struct LostBond {
    far: usize,
    xi: Vector,
    direction: Vector,
    stiffness: f64,
}

/// A point's part of a crack's face.
pub(super) struct CrackFace {
    lost: Vec<LostBond>,
    /// The unit vector towards the other face, before any motion.
    outward: Vector,
    /// The far ends of sound bonds, and their weights in the displacement gradient.
    gradient: Vec<(usize, Vector)>,
}

/// The identity on the axes beyond `dimension`, which keeps a matrix of the others regular.
fn padding(dimension: usize) -> Matrix {
    Matrix::from_diagonal(&Vector::from_fn(|a, _| f64::from(a >= dimension)))
}

impl CrackFace {
    /// That of the point in `slot`, which has these sound and lost bonds, unless it is whole or
    /// rubble. `cut_normal` points towards the initial crack that has cut any of them.
    pub(super) fn new(
        body: &Body,
        slot: usize,
        [sound, lost]: [&[Bond]; 2],
        moduli: &[f64],
        cut_normal: Option<Vector>,
    ) -> Option<Self> {
        let (d, size) = (body.dimension(), body.sizes[slot]);
        // Bond-based springs of the same shear modulus: the model's own are zero where they are cut.
        let moment: f64 = (sound.iter().chain(lost))
            .map(|bond| body.volumes[bond.far] * bond.length)
            .sum();
        let micromodulus = 2.0 * (d * (d + 2)) as f64 / moment;
        let (mut outward, mut whole) = (Vector::zeros(), 0.0);
        let mut describe = |bond: &Bond| {
            let modulus = 2.0 / (moduli[slot].recip() + moduli[bond.far].recip());
            let stiffness =
                modulus * micromodulus * body.volumes[slot] * body.volumes[bond.far] / bond.length;
            let direction = Vector::from(bond.xi) / bond.length;
            let is_cut = body.bonds.masks()[bond.packet].uncut >> bond.lane & 1 == 0;
            outward += stiffness
                * match cut_normal.filter(|_| is_cut) {
                    Some(normal) => normal * normal.dot(&direction),
                    None => direction,
                };
            whole += stiffness;
            LostBond {
                far: bond.far,
                xi: bond.xi.into(),
                direction,
                stiffness,
            }
        };
        let lost: Vec<LostBond> = lost.iter().map(&mut describe).collect();
        let outward = outward.try_normalize(ONE_SIDED * whole)?;

        let near = || {
            sound
                .iter()
                .filter(|bond| bond.length <= ROTATION_REACH * size)
        };
        let scaled = |bond: &Bond| Vector::from(bond.xi) / size;
        let moments: Matrix = near()
            .map(|bond| scaled(bond) * scaled(bond).transpose())
            .sum();
        let even = (moments.trace() / d as f64).powi(d as i32);
        let moments = moments + padding(d);
        let inverse = moments
            .try_inverse()
            .filter(|_| moments.determinant() > SPANNING * even)?;
        Some(Self {
            lost,
            outward,
            gradient: near()
                .map(|bond| (bond.far, inverse * scaled(bond) / size))
                .collect(),
        })
    }

    /// The rotation of the material around its point, which has moved by `own`.
    fn rotation(&self, scene: &Scene, own: Vector) -> Option<Matrix> {
        let term = |(far, weight): &(usize, Vector)| (scene.moved(*far) - own) * weight.transpose();
        let mut rotation = Matrix::identity() + self.gradient.iter().map(term).sum::<Matrix>();
        for _ in 0..POLAR_ITERATIONS {
            rotation = 0.5 * (rotation + rotation.try_inverse()?.transpose());
        }
        Some(rotation)
    }
}

impl Scene<'_> {
    /// Adds the contact of the crack face of the point in `slot` to `found`, if it is near enough.
    /// Returns whether it has a face that still lies against the other.
    pub(super) fn touch_crack(&self, slot: usize, found: &mut Vec<Touch>) -> bool {
        self.crack_touch(slot)
            .map(|touch| found.extend(touch))
            .is_some()
    }

    fn crack_touch(&self, slot: usize) -> Option<Option<Touch>> {
        let (body, faces) = (self.body, &self.connectivity.crack_faces);
        let (face, own, size) = (faces[slot].as_ref()?, self.moved(slot), body.sizes[slot]);
        let rotation = match self.is_finite {
            true => face.rotation(self, own)?,
            false => Matrix::identity(),
        };
        let bonds = || {
            face.lost
                .iter()
                .filter_map(|bond| Some((bond, faces[bond.far].as_ref()?)))
        };
        // The far end's displacement from where it would be on this side, in the reference frame.
        let apart = |bond: &LostBond| {
            let relative = self.moved(bond.far) - own;
            rotation.tr_mul(&relative) + (rotation.tr_mul(&bond.xi) - bond.xi)
        };
        let (mut stiffness, mut force, mut outward) =
            (Matrix::zeros(), Vector::zeros(), Vector::zeros());
        for (bond, opposite) in bonds() {
            let (k, e) = (bond.stiffness, bond.direction);
            stiffness += k * e * e.transpose();
            force += k * e.dot(&apart(bond)) * e;
            outward += k * (face.outward - opposite.outward);
        }
        let (d, trace) = (body.dimension(), stiffness.trace());
        let outward = outward.try_normalize(ONE_SIDED * trace)?;
        let compliance =
            (stiffness / trace + REGULARISATION * Matrix::identity()).try_inverse()? / trace;
        let jump = compliance * force;
        // Under small kinematics a rotation moves the far ends apart, and no face slides far.
        let is_coherent = || bonds().all(|(bond, _)| (apart(bond) - jump).norm() < COHERENT * size);
        if jump.norm() > body.horizons[slot] || self.is_finite && !is_coherent() {
            return None;
        }
        let gap = outward.dot(&jump);
        Some((gap < self.margin * size).then(|| {
            let term = |(bond, _): (&LostBond, _)| {
                let along = rotation * bond.direction * bond.stiffness;
                Term::new(
                    bond.far,
                    -rotation * compliance * bond.direction * along.transpose(),
                )
            };
            let mut terms: Vec<Term> = bonds().map(term).collect();
            if self.is_finite {
                // Faces that have slid push along different lines. The jump turns with this side, which
                // therefore bears their moment.
                let arm = |bond: &LostBond| bond.xi + (self.moved(bond.far) - own);
                let moments = bonds()
                    .zip(&terms)
                    .map(|((bond, _), term)| term.weight * arm(bond).cross_matrix());
                let moment: Matrix = moments.sum();
                let couple = |(far, weight): &(usize, Vector)| {
                    Term::new(*far, 0.5 * moment * (rotation * weight).cross_matrix())
                };
                terms.extend(face.gradient.iter().map(couple));
            }
            terms.push(Term::new(
                slot,
                -terms.iter().map(|term| term.weight).sum::<Matrix>(),
            ));
            let normal = outward.dot(&(compliance * outward));
            let others = (0..d).map(|a| compliance[(a, a)]).sum::<f64>() - normal;
            let nearest = bonds().min_by(|a, b| a.0.xi.norm().total_cmp(&b.0.xi.norm()));
            Touch {
                slot,
                partner: Partner::CrackFace,
                other: nearest.map(|(bond, _)| bond.far),
                normal: -(rotation * outward),
                gap,
                earlier_gap: None,
                may_start_closed: true,
                // The other end of each bond has the other half.
                stiffness: [
                    0.5 / normal,
                    0.5 * (d - 1) as f64 / others.max(f64::MIN_POSITIVE),
                ],
                friction: self.friction,
                terms,
            }
        }))
    }
}
