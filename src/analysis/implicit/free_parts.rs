//! The preconditioner's correction for the free unknowns of rigid parts.
//!
//! A part that moves alone meets the stiff penalties of its contacts. One that takes the solid along
//! meets the specimen's stiffness, which is far lower. So each unknown gets the displacement of least
//! energy that goes with it, as in the Schur complement of a substructure.

use crate::analysis::system::System;
use crate::linear::krylov::Krylov;
use crate::linear::{Effort, Operator, Penalty, Symmetry, vector};
use nalgebra::{DMatrix, DVector};

/// That of the displacements. Their energy errs by its square, times the ratio of the two stiffnesses.
const ACCURACY: f64 = 1e-4;
const MOST_ITERATIONS: usize = 60;

#[derive(Default)]
pub(super) struct FreeParts {
    /// The displacement that goes with each unknown.
    shapes: Vec<Vec<f64>>,
    /// Their energies in the springs, and the inverse of those with contact.
    of_springs: DMatrix<f64>,
    compliance: DMatrix<f64>,
}

impl FreeParts {
    /// `inverse` approximates that of the `springs` with the `penalty`, while all parts are held.
    pub(super) fn new(
        system: &System,
        springs: &dyn Operator,
        penalty: &Penalty,
        inverse: &dyn Operator,
    ) -> Self {
        let (halo, unknowns) = (system.halo(), system.free_parts());
        let matrix = |x: &[f64], y: &mut [f64]| {
            springs.apply(x, y);
            penalty.add_product(halo, x, y);
            system
                .held()
                .iter()
                .chain(&unknowns)
                .for_each(|&n| y[n] = 0.0);
        };
        let krylov = Krylov {
            matrix: &matrix,
            preconditioner: inverse,
            halo,
            tolerance: ACCURACY,
            max_iterations: MOST_ITERATIONS,
        };
        let shape = |&unknown: &usize| {
            let [mut shape, mut force] = [(); 2].map(|()| vec![0.0; system.len()]);
            shape[unknown] = -1.0;
            matrix(&shape, &mut force);
            // A rougher shape only makes the iteration slower.
            let _ = krylov.solve(
                Symmetry::Symmetric,
                &force,
                &mut shape,
                &mut Effort::default(),
            );
            shape[unknown] = 1.0;
            shape
        };
        let shapes: Vec<Vec<f64>> = unknowns.iter().map(shape).collect();
        let mut of_springs = DMatrix::zeros(shapes.len(), shapes.len());
        for (column, shape) in shapes.iter().enumerate() {
            let mut force = vec![0.0; system.len()];
            springs.apply(shape, &mut force);
            (0..shapes.len())
                .for_each(|row| of_springs[(row, column)] = halo.dot(&shapes[row], &force));
        }
        Self {
            shapes,
            of_springs,
            compliance: DMatrix::default(),
        }
    }

    /// Follows the contacts' `penalty`. The stiffness `least` lets a part that touches nothing move.
    pub(super) fn set_penalty(&mut self, system: &System, penalty: &Penalty, least: f64) {
        let values: Vec<_> = self
            .shapes
            .iter()
            .map(|shape| penalty.rows.values(system.halo(), shape))
            .collect();
        let stiffness = self
            .of_springs
            .map_with_location(|row, column, of_springs| {
                let terms = values[row]
                    .iter()
                    .zip(&values[column])
                    .zip(&penalty.stiffnesses);
                of_springs
                    + terms.map(|((a, b), k)| k * a * b).sum::<f64>()
                    + least * f64::from(row == column)
            });
        self.compliance = stiffness.clone().try_inverse().unwrap_or(stiffness * 0.0);
    }

    /// Adds the correction for the residual `r` to `z`.
    pub(super) fn add(&self, system: &System, r: &[f64], z: &mut [f64]) {
        if !self.shapes.is_empty() {
            let forces = self.shapes.iter().map(|shape| system.halo().dot(shape, r));
            let amounts = &self.compliance * DVector::from_iterator(self.shapes.len(), forces);
            self.shapes
                .iter()
                .zip(&amounts)
                .for_each(|(shape, &amount)| vector::axpy(z, amount, shape));
        }
    }
}
