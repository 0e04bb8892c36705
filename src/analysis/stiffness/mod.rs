//! Linear solves with the tangent, and the preconditioner that they share with quasi-Newton steps.

mod recipe;

pub(super) use recipe::Recipe;

use super::balance::Balance;
use crate::linear::krylov::Krylov;
use crate::linear::network::{Cycle, Jacobi, NetworkMultigrid};
use crate::linear::{
    BlockMatrix, Breakdown, Direct, Effort, Operator, Preconditioner, Solver, Strategy, Symmetry,
    Workload, vector,
};
use crate::parallel::Halo;
use crate::solid::{Pose, RigidBodyModes};
use recipe::Origin;
use std::{cell::RefCell, sync::Arc};

/// A tether that lets loose pieces be factorised, and changes nothing else.
const SLACK: f64 = 1e-14;
/// A preconditioner serves this many iterations before a small change renews it.
const PATIENCE: usize = 60;

enum Inverse {
    Multigrid(Box<NetworkMultigrid>),
    Factors(Box<Direct>),
    Jacobi(Jacobi),
    Identity,
}

/// An approximate inverse of the secant stiffness as it once was.
struct Snapshot {
    pose: Pose,
    inverse: Inverse,
    loose: Loose,
    origin: Arc<Origin>,
    cracked: f64,
    /// The iterations that it has served.
    age: usize,
}

pub(super) struct Stiffness {
    choice: Solver,
    direct: bool,
    /// Whether families are so large that a sweep over the bonds outweighs all other work.
    wide: bool,
    /// The share of the stiffness that ties the preconditioner to the ground.
    diagonal_shift: f64,
    /// Whether `auto` could still afford a factorisation, should iterating fail.
    may_fall_back: bool,
    snapshot: Option<Snapshot>,
    tangent: Option<Direct>,
    scratch: RefCell<Vec<f64>>,
}

impl Stiffness {
    pub(super) fn new(choice: Solver, balance: &Balance) -> Self {
        let body = &balance.solid.body;
        let (d, reach) = (
            body.dimension(),
            if balance.solid.is_bounded_by_springs() {
                1
            } else {
                1 << body.dimension()
            },
        );
        let entries = (reach * body.bonds.directed() + body.points.len()) * d * d;
        let strategy = choice.strategy(&Workload {
            dimension: d,
            nodes: body.points.len(),
            unknowns_per_node: d,
            entries,
            solves: 1,
            matrix_free: true,
            distributed: !body.halo.comm.is_alone(),
        });
        let direct = strategy == Strategy::Factorise;
        Self {
            choice,
            direct,
            diagonal_shift: SLACK,
            wide: body.halo.count(body.bonds.directed()) > 60 * body.halo.count(body.points.len()),
            may_fall_back: strategy == Strategy::IterateFirst,
            snapshot: None,
            tangent: None,
            scratch: RefCell::new(vec![0.0; balance.solid.len()]),
        }
    }

    /// The cycle that best serves quasi-Newton steps on the solid itself.
    pub(super) fn cycle(&self) -> Cycle {
        if self.wide {
            Cycle::Half
        } else {
            Cycle::Symmetric
        }
    }

    /// Ties the preconditioner down more firmly. A hinge costs the secant nothing to swing but
    /// stiffens as it does, and steps that swing it far are all cut to nothing.
    pub(super) fn tighten(&mut self) {
        if self.diagonal_shift < 1e-4 {
            self.diagonal_shift = (30.0 * self.diagonal_shift).max(1e-7);
            self.expire();
        }
    }

    /// Has the next iteration start from a fresh preconditioner.
    pub(super) fn expire(&mut self) {
        if let Some(snapshot) = &mut self.snapshot {
            (snapshot.age, snapshot.cracked) = (usize::MAX / 2, f64::NEG_INFINITY);
        }
    }

    /// Counts an iteration at `displacement`, and rebuilds the preconditioner if the body has
    /// turned or cracked enough since it was built for that to pay. `cracked` is the accepted energy.
    pub(super) fn update(
        &mut self,
        balance: &mut Balance,
        displacement: &[f64],
        cracked: f64,
    ) -> Result<(), Breakdown> {
        if let Some(snapshot) = &mut self.snapshot {
            snapshot.age += 1;
            let has_cracked = (cracked - snapshot.cracked).abs() > 0.01 * balance.trial.stored;
            let has_turned = balance.solid.has_moved(displacement) && {
                let moved = self.scratch.get_mut();
                vector::offset(moved, displacement, -1.0, &snapshot.origin.displacement);
                balance.largest(moved)
                    > balance.solid.body.horizons[0]
                        * if snapshot.age > PATIENCE { 0.1 } else { 0.5 }
            };
            if !(has_turned || (has_cracked && snapshot.age > PATIENCE)) {
                return Ok(());
            }
        }
        let solid = &balance.solid;
        let (pose, old) = (
            solid.pose(displacement),
            self.snapshot.take().map(|snapshot| snapshot.inverse),
        );
        let secant = solid.secant(&pose);
        let inverse =
            match (self.choice.preconditioner, old) {
                (_, Some(Inverse::Factors(old))) => Inverse::Factors(Box::new(factorise(
                    balance,
                    secant.assemble(),
                    Symmetry::Symmetric,
                    self.diagonal_shift,
                    Some(*old),
                )?)),
                _ if self.direct => Inverse::Factors(Box::new(factorise(
                    balance,
                    secant.assemble(),
                    Symmetry::Symmetric,
                    self.diagonal_shift,
                    None,
                )?)),
                (_, Some(Inverse::Multigrid(old))) => Inverse::Multigrid(Box::new(
                    NetworkMultigrid::new(&secant, self.diagonal_shift, Some(*old))?,
                )),
                (Preconditioner::Multigrid, _) => Inverse::Multigrid(Box::new(
                    NetworkMultigrid::new(&secant, self.diagonal_shift, None)?,
                )),
                (Preconditioner::Jacobi, _) => Inverse::Jacobi(Jacobi::of(&secant)),
                (Preconditioner::None, _) => Inverse::Identity,
            };
        let loose = Loose::new(balance, &pose);
        let origin = Arc::new(Origin {
            memory: solid.history_variables_for(&pose),
            displacement: displacement.to_vec(),
            applied: balance.applied.clone(),
            diagonal_shift: self.diagonal_shift,
        });
        balance.work.factorizations += usize::from(matches!(
            inverse,
            Inverse::Factors(_) | Inverse::Multigrid(_)
        ));
        self.snapshot = Some(Snapshot {
            pose,
            inverse,
            loose,
            origin,
            cracked,
            age: 0,
        });
        Ok(())
    }

    /// Applies the approximate inverse that [`Self::update`] built.
    pub(super) fn precondition(&self, balance: &Balance, cycle: Cycle, r: &[f64], z: &mut [f64]) {
        self.precondition_with(balance, None, cycle, r, z);
    }

    /// The same, with a cheaper `product` in place of the secant's.
    pub(super) fn precondition_with(
        &self,
        balance: &Balance,
        product: Option<&dyn Operator>,
        cycle: Cycle,
        r: &[f64],
        z: &mut [f64],
    ) {
        let Some(Snapshot {
            pose,
            inverse,
            loose,
            ..
        }) = &self.snapshot
        else {
            return z.copy_from_slice(r);
        };
        loose.apart_from(balance.halo(), r, z, |r, z| match inverse {
            Inverse::Multigrid(multigrid) => {
                let (secant, mut scratch) = (balance.solid.secant(pose), self.scratch.borrow_mut());
                multigrid.apply(
                    &secant,
                    product.unwrap_or(&secant),
                    cycle,
                    r,
                    z,
                    &mut scratch,
                );
            }
            Inverse::Factors(factors) => back_substitute(balance, factors, r, z),
            Inverse::Jacobi(jacobi) => jacobi.apply(r, z),
            Inverse::Identity => vector::update(z, [r], {
                let compliance = 1.0 / balance.stiffest;
                move |_, [r]| compliance * r
            }),
        });
    }

    /// Solves with the tangent of the trial state, which is at `displacement`, to the relative `accuracy`.
    pub(super) fn solve(
        &mut self,
        balance: &mut Balance,
        displacement: &[f64],
        cracked: f64,
        r: &[f64],
        x: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown> {
        if self.direct {
            let solid = &balance.solid;
            let factors = factorise(
                balance,
                solid.tangent_matrix(displacement),
                solid.symmetry(),
                SLACK,
                self.tangent.take(),
            )?;
            Loose::new(balance, &solid.pose(displacement)).apart_from(
                balance.halo(),
                r,
                x,
                |r, x| back_substitute(balance, &factors, r, x),
            );
            self.tangent = Some(factors);
            balance.work.factorizations += 1;
            return Ok(());
        }
        self.update(balance, displacement, cracked)?;
        let mut effort = Effort::default();
        let krylov = Krylov {
            matrix: &|v: &[f64], product: &mut [f64]| {
                constrained_product(balance, displacement, v, product)
            },
            preconditioner: &|r: &[f64], z: &mut [f64]| {
                self.precondition(balance, Cycle::Symmetric, r, z)
            },
            halo: balance.halo(),
            tolerance: accuracy,
            max_iterations: if self.choice.preconditioner == Preconditioner::Multigrid {
                400
            } else {
                20_000
            },
        };
        let solved = match krylov.solve(
            self.choice.krylov(balance.solid.symmetry()),
            r,
            x,
            &mut effort,
        ) {
            // A slender body that rotates passes through states that would buckle, and soon leaves them.
            Err(Breakdown::Indefinite) if !balance.solid.can_fail() => {
                krylov.solve(Symmetry::General, r, x, &mut effort)
            }
            solved => solved,
        };
        self.count(balance, effort);
        match solved {
            // A step that has gained a digit still serves Newton's method.
            Err(Breakdown::Stalled { residual, .. }) if residual < 0.1 => Ok(()),
            Err(Breakdown::Stalled { .. })
                if self.may_fall_back
                    && !balance.solid.can_fail()
                    && balance.trial.dissipated == 0.0 =>
            {
                (self.direct, self.snapshot) = (true, None);
                self.solve(balance, displacement, cracked, r, x, accuracy)
            }
            Err(stall @ Breakdown::Stalled { .. }) => {
                self.tighten();
                Err(stall)
            }
            solved => solved,
        }
    }

    /// Books the Krylov iterations that the preconditioner has served.
    pub(super) fn count(&mut self, balance: &mut Balance, effort: Effort) {
        balance.work.linear_iterations += effort.iterations;
        self.age(effort.iterations);
    }

    /// Books `iterations` that the preconditioner has served.
    pub(super) fn age(&mut self, iterations: usize) {
        if let Some(snapshot) = &mut self.snapshot {
            snapshot.age += iterations;
        }
    }
}

/// The tangent's product with `direction`, on the free unknowns.
pub(super) fn constrained_product(
    balance: &Balance,
    displacement: &[f64],
    direction: &[f64],
    product: &mut [f64],
) {
    balance
        .solid
        .tangent_product(displacement, direction, product);
    balance
        .solid
        .loads
        .held
        .iter()
        .for_each(|&unknown| product[unknown] = 0.0);
}

/// The motions that the secant does not resist, and the compliance that dead loads give each.
struct Loose {
    motions: RigidBodyModes,
    compliances: Vec<f64>,
}

impl Loose {
    fn new(balance: &Balance, pose: &Pose) -> Self {
        let motions = balance.solid.rigid_body_modes(pose);
        let compliance = |stiffness: f64| match balance.solid.finite
            && stiffness.abs() > 1e-14 * balance.stiffest
        {
            true => 1.0 / stiffness.abs(),
            false => 0.0,
        };
        let stiffnesses = motions.stiffnesses(balance.halo(), &balance.applied);
        Self {
            compliances: stiffnesses.into_iter().map(compliance).collect(),
            motions,
        }
    }

    /// Applies `inverse` to all but these motions, which keeps loose pieces where they are.
    fn apart_from(
        &self,
        halo: &Halo,
        r: &[f64],
        z: &mut [f64],
        inverse: impl FnOnce(&[f64], &mut [f64]),
    ) {
        if self.motions.is_empty() {
            return inverse(r, z);
        }
        let mut balanced = r.to_vec();
        let amounts = self.motions.remove_from(halo, &mut balanced);
        inverse(&balanced, z);
        self.motions.remove_from(halo, z);
        self.motions.add_to(
            z,
            amounts
                .iter()
                .zip(&self.compliances)
                .map(|(amount, compliance)| amount * compliance),
        );
    }
}

fn factorise(
    balance: &Balance,
    mut matrix: BlockMatrix,
    symmetry: Symmetry,
    diagonal_shift: f64,
    previous: Option<Direct>,
) -> Result<Direct, Breakdown> {
    let (d, slots, free) = (
        balance.solid.body.dimension(),
        balance.solid.body.slots(),
        balance.free(),
    );
    matrix.edit(|i, j, block| {
        for (n, entry) in block.iter_mut().enumerate() {
            let (row, column) = (n / d * slots + i, n % d * slots + j);
            *entry *= free[row] * free[column];
            if row == column {
                *entry += balance.stiffest
                    * if free[row] == 0.0 {
                        1.0
                    } else {
                        diagonal_shift
                    };
            }
        }
    });
    Direct::new(&matrix, symmetry, previous)
}

/// Solves with factors, whose unknowns run point by point rather than component by component.
fn back_substitute(balance: &Balance, factors: &Direct, r: &[f64], x: &mut [f64]) {
    let (d, slots) = (balance.solid.body.dimension(), balance.solid.body.slots());
    let right: Vec<f64> = (0..r.len()).map(|n| r[n % d * slots + n / d]).collect();
    let mut solution = vec![0.0; r.len()];
    factors.apply(&right, &mut solution);
    solution
        .iter()
        .enumerate()
        .for_each(|(n, &value)| x[n % d * slots + n / d] = value);
}
