//! Linear solves with the tangent: by factorisation, or by a matrix-free Krylov method.

use super::SecantPreconditioner;
use super::factors::{Deflation, Factors, LEAST_SHIFT};
use crate::analysis::system::System;
use crate::linear::krylov::Krylov;
use crate::linear::network::Cycle;
use crate::linear::{Breakdown, Effort, Preconditioner, Solver, Strategy, Symmetry, Workload};

/// Multigrid takes some tens of iterations where it works at all.
const MULTIGRID_ITERATIONS: usize = 400;
const PLAIN_ITERATIONS: usize = 20_000;
/// A linear solve that has reduced its residual by this factor still serves Newton's method.
const USEFUL_REDUCTION: f64 = 0.1;

pub(super) struct TangentSolver {
    choice: Solver,
    strategy: Strategy,
    /// Whether it factorises now, from the start or because iterating stalled.
    direct: bool,
    factors: Option<Factors>,
    pub preconditioner: SecantPreconditioner,
}

impl TangentSolver {
    pub(super) fn new(system: &System, choice: Solver) -> Self {
        let (body, d) = (system.body(), system.body().dimension());
        // A state-based tangent couples points up to two horizons apart.
        let reach = if system.properties.bounded_by_springs {
            1
        } else {
            1 << d
        };
        let workload = Workload {
            dimension: d,
            nodes: body.points.len(),
            unknowns_per_node: d,
            entries: (reach * body.bonds.directed() + body.points.len()) * d * d,
            solves: 1,
            matrix_free: true,
            distributed: !body.halo.comm.is_alone(),
        };
        let strategy = choice.strategy(&workload);
        let can_escalate = strategy != Strategy::Iterate && workload.has_small_factors();
        let direct = strategy == Strategy::Factorise;
        Self {
            choice,
            strategy,
            direct,
            factors: None,
            preconditioner: SecantPreconditioner::new(
                system,
                choice.preconditioner,
                direct,
                can_escalate,
            ),
        }
    }

    pub(super) fn has_fallen_back(&self) -> bool {
        self.direct && self.strategy == Strategy::IterateFirst
    }

    /// Factorises from now on, if the strategy allows.
    pub(super) fn fall_back(&mut self) {
        if self.strategy == Strategy::IterateFirst {
            self.direct = true;
            self.preconditioner.switch_to_factors();
        }
    }

    /// Solves with the tangent of the trial state, which is at `displacement`, to the relative `accuracy`.
    pub(super) fn solve(
        &mut self,
        system: &mut System,
        displacement: &[f64],
        r: &[f64],
        x: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown> {
        if self.direct {
            return self.factorise_and_solve(system, displacement, r, x);
        }
        let solved = accept_inexact(self.iterate(system, displacement, r, x, accuracy));
        if let Err(Breakdown::Stalled { .. }) = solved {
            let elastic = !system.properties.can_fail && system.trial().dissipated == 0.0;
            if elastic && self.strategy == Strategy::IterateFirst {
                self.fall_back();
                return self.factorise_and_solve(system, displacement, r, x);
            }
            if !self.preconditioner.escalate() {
                self.preconditioner.raise_shift();
            }
        }
        solved
    }

    fn factorise_and_solve(
        &mut self,
        system: &mut System,
        displacement: &[f64],
        r: &[f64],
        x: &mut [f64],
    ) -> Result<(), Breakdown> {
        let (matrix, symmetry) = (
            system.tangent_matrix(displacement),
            system.properties.symmetry,
        );
        let factors = Factors::new(system, matrix, symmetry, LEAST_SHIFT, self.factors.take())?;
        let deflation = Deflation::new(system, &system.pose(displacement));
        deflation.solve(system.halo(), r, x, |r, x| factors.solve(system, r, x));
        self.factors = Some(factors);
        system.work.factorizations += 1;
        Ok(())
    }

    fn iterate(
        &mut self,
        system: &mut System,
        displacement: &[f64],
        r: &[f64],
        x: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown> {
        self.preconditioner.update(system, displacement)?;
        let mut effort = Effort::default();
        let krylov = Krylov {
            matrix: &|v: &[f64], product: &mut [f64]| {
                system.constrained_product(displacement, v, product)
            },
            preconditioner: &|r: &[f64], z: &mut [f64]| {
                self.preconditioner.apply(system, Cycle::Symmetric, r, z)
            },
            halo: system.halo(),
            tolerance: accuracy,
            max_iterations: match self.choice.preconditioner {
                Preconditioner::Multigrid => MULTIGRID_ITERATIONS,
                _ => PLAIN_ITERATIONS,
            },
        };
        let method = self.choice.krylov(system.properties.symmetry);
        let solved = match krylov.solve(method, r, x, &mut effort) {
            // A slender body that rotates passes through states that would buckle, and soon leaves them.
            Err(Breakdown::Indefinite) if !system.properties.can_fail => {
                krylov.solve(Symmetry::General, r, x, &mut effort)
            }
            solved => solved,
        };
        self.preconditioner.count(system, effort);
        solved
    }
}

/// Counts a Krylov solve that stalled as done, if it came far enough to serve Newton's method.
pub(in crate::analysis) fn accept_inexact(solved: Result<(), Breakdown>) -> Result<(), Breakdown> {
    match solved {
        Err(Breakdown::Stalled { residual, .. }) if residual < USEFUL_REDUCTION => Ok(()),
        solved => solved,
    }
}
