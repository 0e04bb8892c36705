//! The linear and Newton solves of an implicit step, which reuse a matrix while it is still
//! accurate enough.

use std::hash::{DefaultHasher, Hasher};
use std::time::Instant;

use super::evolution::{Setback, Solved, Tally};
use crate::equation::constrained::refuse_cg;
use crate::geometry::Nodes;
use crate::linear::{
    BlockMatrix, Breakdown, Linear, LinearSolver, Preconditioner, Solver, Symmetry, vector,
};
use crate::nonlinear::newton::{Equations, Newton};

/// A row is dominant if its couplings add up to less than this fraction of its diagonal entry.
const DOMINANCE: f64 = 0.98;
/// The most Newton iterations of a step. Beyond them a shorter step is cheaper.
const MOST_ITERATIONS: usize = 25;

/// A linear solver that prepares a matrix only if it differs from the last, and counts its work.
pub(super) struct Solves {
    solver: LinearSolver,
    /// For matrices that their diagonal dominates, if the choice of solver is left open.
    simple: Option<LinearSolver>,
    uses_simple: bool,
    fingerprint: Option<u64>,
    seconds: f64,
}

impl Solves {
    /// For matrices that will each have about this many `right_sides`.
    pub(super) fn new(
        choice: Solver,
        symmetry: Symmetry,
        dimension: usize,
        right_sides: usize,
    ) -> Self {
        let solver = LinearSolver::new(choice, symmetry, dimension).solves(right_sides);
        Self {
            solver,
            simple: None,
            uses_simple: false,
            fingerprint: None,
            seconds: 0.0,
        }
    }

    /// For the matrices of implicit steps, which are not symmetric.
    pub(super) fn general(
        choice: Solver,
        dimension: usize,
        right_sides: usize,
    ) -> crate::Result<Self> {
        refuse_cg(choice, Symmetry::General)?;
        let jacobi = Solver::new(Linear::Gmres, Preconditioner::Jacobi);
        let simple = (choice == Solver::default() && dimension > 1)
            .then(|| LinearSolver::new(jacobi, Symmetry::General, dimension));
        Ok(Self {
            simple,
            ..Self::new(choice, Symmetry::General, dimension, right_sides)
        })
    }

    pub(super) fn prepare(&mut self, matrix: BlockMatrix) -> Result<(), Breakdown> {
        let mut hasher = DefaultHasher::new();
        for (_, block) in (0..matrix.nodes()).flat_map(|i| matrix.row(i)) {
            block
                .iter()
                .for_each(|value| hasher.write_u64(value.to_bits()));
        }
        if self.fingerprint.take() != Some(hasher.finish()) {
            self.uses_simple = self.simple.is_some() && is_dominant(&matrix);
            self.chosen().prepare(matrix)?;
        }
        self.fingerprint = Some(hasher.finish());
        Ok(())
    }

    pub(super) fn solve(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<(), Breakdown> {
        let start = Instant::now();
        let outcome = self.chosen().solve(b, x, tolerance);
        self.seconds += start.elapsed().as_secs_f64();
        outcome
    }

    fn chosen(&mut self) -> &mut LinearSolver {
        self.simple
            .as_mut()
            .filter(|_| self.uses_simple)
            .unwrap_or(&mut self.solver)
    }

    pub(super) fn tally(&self) -> Tally {
        Tally {
            linear_iterations: self.solver.effort.iterations
                + self
                    .simple
                    .as_ref()
                    .map_or(0, |simple| simple.effort.iterations),
            factorizations: self.solver.effort.factorizations,
            linear_seconds: self.seconds,
            ..Tally::default()
        }
    }
}

/// Whether each row's own entry exceeds its couplings to other nodes by a clear margin, as in a step
/// that lets nothing travel more than a few spacings. A few sweeps then beat any factorisation.
fn is_dominant(matrix: &BlockMatrix) -> bool {
    let size = matrix.rows() / matrix.nodes();
    (0..matrix.rows()).all(|row| {
        let (i, a) = (row / size, row % size);
        let margin = |(j, block): (usize, &[f64])| match i == j {
            true => DOMINANCE * block[a * size + a],
            false => -block[a * size..][..size]
                .iter()
                .map(|entry| entry.abs())
                .sum::<f64>(),
        };
        matrix.row(i).map(margin).sum::<f64>() > 0.0
    })
}

impl From<Breakdown> for Setback {
    fn from(breakdown: Breakdown) -> Self {
        let cure = "check the boundary conditions, or set solver.linear = \"direct\"";
        Self::lasting(format!("a linear solve failed ({breakdown})"), cure)
    }
}

/// The nonlinear equations of one time step.
pub(super) trait StepEquations {
    fn nodes(&self) -> &Nodes;

    /// Writes the residual at `x`, and returns its relative size.
    fn residual(&mut self, x: &[f64], r: &mut [f64]) -> f64;

    /// The Jacobian at `x`, which is where the residual was last taken.
    fn jacobian(&mut self, x: &[f64]) -> BlockMatrix;

    /// May limit the correction `dx`, which will be subtracted from `x`. It must not change a small
    /// one to first order.
    fn limit_correction(&self, _x: &[f64], _dx: &mut [f64]) {}
}

/// Newton's method that keeps a Jacobian, from step to step too, while it contracts well.
pub(super) struct Implicit {
    solves: Solves,
    pub(super) tolerance: f64,
    /// The Jacobian is renewed when an iteration leaves more than this fraction of the residual.
    contraction: f64,
    /// The step length for which the kept Jacobian was made.
    kept: Option<f64>,
    counts: Tally,
}

impl Implicit {
    pub(super) fn new(solves: Solves, tolerance: f64, contraction: f64) -> Self {
        Self {
            solves,
            tolerance,
            contraction,
            kept: None,
            counts: Tally::default(),
        }
    }

    pub(super) fn forget(&mut self) {
        self.kept = None;
    }

    pub(super) fn tally(&self) -> Tally {
        self.counts.plus(self.solves.tally())
    }

    /// Solves `equations`, a step of `dt`, from the guess in `x`.
    pub(super) fn solve(
        &mut self,
        equations: &mut impl StepEquations,
        x: &mut [f64],
        dt: f64,
    ) -> Result<Solved, Setback> {
        let newton = Newton {
            tolerance: self.tolerance,
            max_iterations: MOST_ITERATIONS,
            patience: 2,
        };
        let mut iterations = 0;
        let mut chord = Chord {
            implicit: self,
            equations,
            dt,
            last: f64::INFINITY,
        };
        let outcome = newton.solve(&mut chord, x, &mut iterations);
        self.counts.newton_iterations += iterations;
        outcome.map(|residual| Solved { iterations, residual }).map_err(|divergence| {
            self.kept = None;
            let mut r = vec![0.0; x.len()];
            equations.residual(x, &mut r);
            let worst = (0..r.len()).max_by(|&p, &q| r[p].abs().total_cmp(&r[q].abs())).unwrap_or(0);
            let place = equations.nodes().describe(worst * equations.nodes().len() / r.len());
            let cause = match r[worst].is_finite() {
                true => format!("Newton's method failed ({divergence}), worst at {place},"),
                false => format!("the equation is not finite at {place}"),
            };
            Setback::passing(cause, "shorter steps did not help: check the sources, coefficients and boundary data there")
        })
    }
}

struct Chord<'a, B> {
    implicit: &'a mut Implicit,
    equations: &'a mut B,
    dt: f64,
    /// The norm of the residual at the previous correction.
    last: f64,
}

impl<B: StepEquations> Equations for Chord<'_, B> {
    fn residual(&mut self, x: &[f64], r: &mut [f64]) -> f64 {
        self.implicit.counts.evaluations += 1;
        self.equations.residual(x, r)
    }

    fn correction(
        &mut self,
        x: &[f64],
        r: &[f64],
        dx: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown> {
        let implicit = &mut *self.implicit;
        let norm = vector::norm(r);
        let serves = implicit.kept == Some(self.dt) && norm < implicit.contraction * self.last;
        if !serves {
            implicit.solves.prepare(self.equations.jacobian(x))?;
            implicit.kept = Some(self.dt);
        }
        self.last = norm;
        implicit.solves.solve(r, dx, accuracy)?;
        self.equations.limit_correction(x, dx);
        Ok(())
    }
}

/// The largest gap between the Jacobian of `equations` at `x` and central differences, over the
/// largest entry.
#[cfg(test)]
pub(super) fn jacobian_gap(equations: &mut impl StepEquations, x: &[f64], step: f64) -> f64 {
    use crate::linear::Operator;

    let direction = vector::noise(x.len());
    let [mut ahead, mut behind, mut product, mut moved] = [(); 4].map(|()| vec![0.0; x.len()]);
    for (sign, r) in [(1.0, &mut ahead), (-1.0, &mut behind), (0.0, &mut product)] {
        vector::offset(&mut moved, x, sign * step, &direction);
        equations.residual(&moved, r);
    }
    equations.jacobian(x).apply(&direction, &mut product);
    let gaps = (0..x.len()).map(|n| ((ahead[n] - behind[n]) / (2.0 * step) - product[n]).abs());
    gaps.fold(0.0, f64::max) / product.iter().fold(0.0, |most, p| p.abs().max(most))
}
