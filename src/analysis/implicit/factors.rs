//! Factorisations of a stiffness that has held unknowns, and may have rigid-body modes.

use crate::analysis::system::{ROUNDING, System};
use crate::linear::{BlockMatrix, Breakdown, Direct, Operator, Penalty, Symmetry};
use crate::parallel::Halo;
use crate::solid::{Pose, RigidBodyModes};

/// A diagonal shift, as a fraction of the largest stiffness, that lets a matrix with rigid-body modes
/// be factorised and changes nothing else.
pub(super) const LEAST_SHIFT: f64 = 1e-14;
/// The same where there is contact, which may leave free some motions that are not known to be.
pub(super) const CONTACT_SHIFT: f64 = 1e-10;
/// A mode is driven if this fraction of the applied force acts along it.
const DRIVEN: f64 = 1e-4;
/// See [`Factors::of_tangent`]. The least keeps a body that flows plastically from being singular.
const SECANT_PARTS: [f64; 3] = [0.003, 0.05, 0.5];

/// `diagonal_shift`, or more if `system` needs it.
pub(super) fn shift_for(system: &System, diagonal_shift: f64) -> f64 {
    diagonal_shift.max(f64::from(system.properties.has_contact) * CONTACT_SHIFT)
}

/// The factors of a matrix on the free unknowns.
pub(super) struct Factors(Direct);

impl Factors {
    /// Reuses the symbolic analysis of `previous`.
    pub(super) fn new(
        system: &System,
        mut matrix: BlockMatrix,
        symmetry: Symmetry,
        diagonal_shift: f64,
        previous: Option<Self>,
    ) -> Result<Self, Breakdown> {
        let (d, slots) = (system.body().dimension(), system.body().slots());
        let (free, stiffest) = (system.free(), system.properties.stiffest);
        let diagonal_shift = shift_for(system, diagonal_shift);
        matrix.edit(|i, j, block| {
            for (n, entry) in block.iter_mut().enumerate() {
                let (row, column) = (n / d * slots + i, n % d * slots + j);
                *entry *= free[row] * free[column];
                if row == column {
                    *entry += stiffest
                        * if free[row] == 0.0 {
                            1.0
                        } else {
                            diagonal_shift
                        };
                }
            }
        });
        Direct::new(&matrix, symmetry, previous.map(|factors| factors.0)).map(Self)
    }

    /// The factors of `K + s S`, with the tangent K of the trial state at `displacement`, the `secant` S,
    /// and the least s of [`SECANT_PARTS`] that makes that positive definite. If none does, they are
    /// those of S. The `penalty` of contact is added to either.
    pub(super) fn of_tangent(
        system: &System,
        displacement: &[f64],
        secant: BlockMatrix,
        penalty: &Penalty,
        diagonal_shift: f64,
        mut previous: Option<Self>,
    ) -> Result<Self, Breakdown> {
        let tangent = penalty.added_to(system.tangent_of_bonds(displacement));
        let factorise = |matrix, previous| {
            Self::new(
                system,
                matrix,
                Symmetry::Symmetric,
                diagonal_shift,
                previous,
            )
        };
        for part in SECANT_PARTS {
            let mut added = secant.clone();
            added.edit(|_, _, block| block.iter_mut().for_each(|entry| *entry *= part));
            previous = factorise(tangent.plus(&added), previous).ok();
            if let Some(factors) = previous.take_if(|factors| factors.0.is_definite()) {
                return Ok(factors);
            }
        }
        factorise(penalty.added_to(secant), None)
    }

    /// The factors' unknowns run point by point, and those of `r` and `x` component by component.
    pub(super) fn solve(&self, system: &System, r: &[f64], x: &mut [f64]) {
        let (d, slots) = (system.body().dimension(), system.body().slots());
        let right: Vec<f64> = (0..r.len()).map(|n| r[n % d * slots + n / d]).collect();
        let mut solution = vec![0.0; r.len()];
        self.0.apply(&right, &mut solution);
        for (n, &value) in solution.iter().enumerate() {
            x[n % d * slots + n / d] = value;
        }
    }
}

/// The rigid-body modes of a stiffness, and the compliance that dead loads give each.
pub(super) struct Deflation {
    modes: RigidBodyModes,
    compliances: Vec<f64>,
}

impl Deflation {
    pub(super) fn new(system: &System, pose: &Pose) -> Self {
        let (modes, properties) = (system.rigid_body_modes(pose), system.properties);
        let applied = &system.forces().applied;
        let driving = DRIVEN * system.applied_norm();
        let compliance = |(stiffness, force): (f64, f64)| {
            let resists = stiffness.abs() > ROUNDING * properties.stiffest;
            match properties.finite_kinematics && resists {
                // It moves as far as an iteration may, until something catches it.
                _ if properties.has_contact && force.abs() > driving => {
                    1.0 / (CONTACT_SHIFT * properties.stiffest)
                }
                true => 1.0 / stiffness.abs(),
                // Closed bonds and contacts push a loose piece, which must then be able to give way.
                false if pose.closed > 0 || properties.has_contact => 1.0 / properties.stiffest,
                false => 0.0,
            }
        };
        let stiffnesses = modes.stiffnesses(system.halo(), applied).into_iter();
        Self {
            compliances: stiffnesses
                .zip(modes.components(system.halo(), applied))
                .map(compliance)
                .collect(),
            modes,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.modes.is_empty()
    }

    /// Applies `inverse` to all but the modes, which keeps loose pieces where they are.
    pub(super) fn solve(
        &self,
        halo: &Halo,
        r: &[f64],
        z: &mut [f64],
        inverse: impl FnOnce(&[f64], &mut [f64]),
    ) {
        if self.modes.is_empty() {
            return inverse(r, z);
        }
        let mut balanced = r.to_vec();
        let forces = self.modes.remove_from(halo, &mut balanced);
        inverse(&balanced, z);
        self.modes.remove_from(halo, z);
        let amounts = forces.iter().zip(&self.compliances);
        self.modes
            .add_to(z, amounts.map(|(force, compliance)| force * compliance));
    }
}
