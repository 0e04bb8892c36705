//! Preconditioned conjugate gradients and GMRES.
//!
//! Written by hand because faer has no GMRES, and its conjugate gradients do not count the work of
//! a solve that fails. Across processes, PETSc's take their place.

use super::vector::{axpy, offset, scale, update};
use super::{Breakdown, Effort, Operator, Symmetry};
use crate::parallel::Halo;

/// GMRES has stalled if a whole restart cycle leaves more than this fraction of the residual.
const STAGNATION: f64 = 0.999;

/// A matrix, its preconditioner, and when to stop.
pub(crate) struct Krylov<'a> {
    pub matrix: &'a dyn Operator,
    pub preconditioner: &'a dyn Operator,
    pub halo: &'a Halo,
    /// The residual to reach, over the norm of the right side.
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// GMRES keeps this many directions before it restarts.
pub(crate) const RESTART: usize = 60;

impl Krylov<'_> {
    /// Solves from zero by the method that `symmetry` allows. On a breakdown `x` holds the last iterate.
    pub(crate) fn solve(
        &self,
        symmetry: Symmetry,
        b: &[f64],
        x: &mut [f64],
        effort: &mut Effort,
    ) -> Result<(), Breakdown> {
        x.fill(0.0);
        let size = self.halo.norm(b);
        match symmetry {
            _ if size == 0.0 => Ok(()),
            #[cfg(feature = "mpi")]
            _ if !self.halo.comm.is_alone() => {
                crate::linear::petsc::solve(self, symmetry, b, size, x, effort)
            }
            Symmetry::Symmetric => self.conjugate_gradients(b, size, x, effort),
            Symmetry::General => self.gmres(b, size, x, effort),
        }
    }

    fn conjugate_gradients(
        &self,
        b: &[f64],
        size: f64,
        x: &mut [f64],
        effort: &mut Effort,
    ) -> Result<(), Breakdown> {
        let mut r = b.to_vec();
        let [mut p, mut z] = [(); 2].map(|()| vec![0.0; b.len()]);
        let (mut previous, mut residual) = (f64::INFINITY, 1.0);
        for _ in 0..self.max_iterations {
            effort.iterations += 1;
            self.preconditioner.apply(&r, &mut z);
            let rz = self.halo.dot(&r, &z);
            let beta = rz / std::mem::replace(&mut previous, rz);
            update(&mut p, [&z], move |p, [z]| z + beta * p);
            self.matrix.apply(&p, &mut z);
            let alpha = rz / self.halo.dot(&p, &z);
            if !(alpha > 0.0 && alpha.is_finite()) {
                return Err(Breakdown::Indefinite);
            }
            axpy(x, alpha, &p);
            axpy(&mut r, -alpha, &z);
            residual = self.halo.norm(&r) / size;
            if residual <= self.tolerance {
                return Ok(());
            }
        }
        Err(Breakdown::Stalled {
            iterations: self.max_iterations,
            residual,
        })
    }

    /// Preconditioned on the right, so that the residual that it minimises is the true one.
    fn gmres(
        &self,
        b: &[f64],
        size: f64,
        x: &mut [f64],
        effort: &mut Effort,
    ) -> Result<(), Breakdown> {
        let (mut r, mut z) = (b.to_vec(), vec![0.0; b.len()]);
        let (mut iterations, mut norm) = (0, size);
        loop {
            scale(&mut r, 1.0 / norm);
            let mut basis = vec![r];
            let mut fit = LeastSquares::new(norm);
            while fit.residual() > self.tolerance * size
                && basis.len() <= RESTART
                && iterations < self.max_iterations
            {
                iterations += 1;
                effort.iterations += 1;
                let mut w = vec![0.0; b.len()];
                self.preconditioner.apply(&basis[basis.len() - 1], &mut z);
                self.matrix.apply(&z, &mut w);
                let mut column = Vec::with_capacity(basis.len());
                for v in &basis {
                    let overlap = self.halo.dot(v, &w);
                    axpy(&mut w, -overlap, v);
                    column.push(overlap);
                }
                let rest = self.halo.norm(&w);
                fit.push(column, rest);
                scale(&mut w, 1.0 / rest);
                basis.push(w);
            }
            r = vec![0.0; b.len()];
            for (weight, v) in fit.solve().into_iter().zip(&basis) {
                axpy(&mut r, weight, v);
            }
            self.preconditioner.apply(&r, &mut z);
            axpy(x, 1.0, &z);
            self.matrix.apply(x, &mut z);
            offset(&mut r, b, -1.0, &z);
            let before = std::mem::replace(&mut norm, self.halo.norm(&r));
            if norm <= self.tolerance * size {
                return Ok(());
            } else if !norm.is_finite() {
                return Err(Breakdown::Singular);
            } else if iterations >= self.max_iterations || norm > STAGNATION * before {
                return Err(Breakdown::Stalled {
                    iterations,
                    residual: norm / size,
                });
            }
        }
    }
}

/// GMRES's Hessenberg system, kept triangular by Givens rotations.
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    right: Vec<f64>,
}

impl LeastSquares {
    fn new(norm: f64) -> Self {
        Self {
            columns: Vec::new(),
            rotations: Vec::new(),
            right: vec![norm],
        }
    }

    fn residual(&self) -> f64 {
        self.right[self.columns.len()].abs()
    }

    fn push(&mut self, mut column: Vec<f64>, below: f64) {
        for (n, &(c, s)) in self.rotations.iter().enumerate() {
            (column[n], column[n + 1]) = (
                c * column[n] + s * column[n + 1],
                c * column[n + 1] - s * column[n],
            );
        }
        let last = self.columns.len();
        let length = column[last].hypot(below);
        let (c, s) = (column[last] / length, below / length);
        column[last] = length;
        self.right.push(-s * self.right[last]);
        self.right[last] *= c;
        self.rotations.push((c, s));
        self.columns.push(column);
    }

    fn solve(mut self) -> Vec<f64> {
        self.right.pop();
        for (n, column) in self.columns.iter().enumerate().rev() {
            self.right[n] /= column[n];
            for m in 0..n {
                self.right[m] -= column[m] * self.right[n];
            }
        }
        self.right
    }
}
