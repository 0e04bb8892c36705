//! Diffusion of a scalar along a solid's own bonds, which conduction and corrosion share.
//!
//! With a capacity C at each point, a conductance g in each bond, and a supply f,
//!
//! ```text
//! C_i du_i/dt = sum_j g_ij (u_j - u_i) + f_i
//! ```

mod conductances;
mod supply;

pub(super) use conductances::UnitConductances;
pub(super) use supply::{Inflow, Supply};

use super::kernel::{BondField, Group, Kernel, Output, Reduction, gather, sweep};
use super::loads::Term;
use crate::geometry::Body;
use crate::linear::krylov::Krylov;
use crate::linear::time_stepping::{FirstOrderSystem, TimeStep};
use crate::linear::{
    BlockMatrix, Breakdown, Effort, LinearSolver, Penalty, Solver, Symmetry, vector,
};
use crate::{Error, Result};
use pulp::Simd;

/// A solve reduces its residual by this factor, unless that would take it below the fraction `ROUNDING`
/// of the terms that it is the difference of.
const TOLERANCE: f64 = 1e-8;
const ROUNDING: f64 = 1e-14;
const MOST_ITERATIONS: usize = 20_000;
/// Jacobi's preconditioner needs some iterations for each horizon that a step diffuses across. Beyond
/// this many horizons it pays to form the matrix, for multigrid or a factorisation.
const FAR: f64 = 40.0;

/// The equation, for as long as its bonds stay as they are.
pub(super) struct Diffusion<'a> {
    pub body: &'a Body,
    pub conductances: &'a BondField,
    pub capacities: &'a [f64],
    /// One in the slots whose value is solved for, and otherwise zero.
    pub free: &'a [f64],
    /// The values of the others. Later ones win.
    pub held: &'a [Term],
    pub supply: &'a Supply,
    pub effort: &'a mut Effort,
}

/// The matrix of a step: the conductances and the films, with `C / dt` on the diagonal.
struct StepMatrix<'a> {
    of: &'a Diffusion<'a>,
    storage: Vec<f64>,
    films: Penalty,
}

/// What bonds of these `conductances` take from each point, if the field is `u`.
pub(super) fn outflows(body: &Body, conductances: &BondField, u: &[f64]) -> Vec<f64> {
    gather(body, &Outflow(conductances, Some(u)), 1)
}

impl Diffusion<'_> {
    /// Zeroes `values` where the field is held, and brings the ghosts up to date.
    fn confine(&self, values: &mut [f64]) {
        vector::multiply(values, self.free);
        self.body.halo.exchange(values);
    }
}

impl StepMatrix<'_> {
    fn multiply(&self, x: &[f64], y: &mut [f64]) {
        let Diffusion {
            body, conductances, ..
        } = *self.of;
        vector::update(y, [&self.storage, x], |_, [storage, x]| storage * x);
        sweep(body, &Outflow(conductances, Some(x)), y);
        self.films.add_product(&body.halo, x, y);
        self.of.confine(y);
    }

    /// It is zero where the field is held.
    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.storage.clone();
        sweep(
            self.of.body,
            &Outflow(self.of.conductances, None),
            &mut diagonal,
        );
        for (row, conductance) in self.films.stiffnesses.iter().enumerate() {
            for (slot, [weight, ..]) in self.films.rows.terms(row) {
                diagonal[*slot] += conductance * weight * weight;
            }
        }
        self.of.confine(&mut diagonal);
        diagonal
    }

    /// With the rows and columns of the identity where the field is held.
    fn assemble(&self) -> BlockMatrix {
        let Diffusion {
            body,
            conductances,
            free,
            ..
        } = *self.of;
        let of_bonds = BlockMatrix::from_rows([body.slots(); 2], [1; 2], |slot, row| {
            let mut diagonal = if free[slot] > 0.0 {
                self.storage[slot]
            } else {
                1.0
            };
            for bond in body.bonds.whole_family(slot).filter(|_| free[slot] > 0.0) {
                let conductance = conductances.at(&bond);
                diagonal += conductance;
                if conductance * free[bond.far] != 0.0 {
                    row.block(bond.far)[0] = -conductance;
                }
            }
            row.block(slot)[0] = diagonal;
        });
        let films = Penalty {
            rows: (self.films.rows)
                .filter_map(|slot, weight| (free[slot] > 0.0).then_some((slot, weight))),
            stiffnesses: self.films.stiffnesses.clone(),
        };
        films.added_to(of_bonds)
    }

    /// Solves for the change `x` of the field `u` that takes away its `residual`.
    fn solve(
        &self,
        u: &[f64],
        residual: &[f64],
        x: &mut [f64],
        effort: &mut Effort,
    ) -> Result<(), Breakdown> {
        let (body, diagonal) = (self.of.body, self.diagonal());
        let halo = &body.halo;
        let noise = ROUNDING * halo.total([&diagonal, u], |[d, u]| (d * u).powi(2)).sqrt();
        let size = halo.norm(residual);
        if size <= noise {
            return Ok(());
        }
        let tolerance = TOLERANCE.max(noise / size);
        let ratios = body
            .occupied()
            .map(|slot| diagonal[slot] / self.storage[slot]);
        let horizons = ratios
            .fold(0.0, f64::max)
            .sqrt()
            .min(body.extent() / body.horizons[0]);
        if halo.comm.is_alone() && horizons > FAR {
            let mut solver =
                LinearSolver::new(Solver::default(), Symmetry::Symmetric, body.dimension());
            solver.prepare(self.assemble())?;
            solver.solve(residual, x, tolerance)?;
            effort.iterations += solver.effort.iterations;
            effort.factorizations += solver.effort.factorizations;
            return Ok(());
        }
        let krylov = Krylov {
            matrix: &|x: &[f64], y: &mut [f64]| self.multiply(x, y),
            preconditioner: &|r: &[f64], z: &mut [f64]| {
                vector::update(z, [r, &diagonal], |_, [r, d]| r / d.max(f64::MIN_POSITIVE))
            },
            halo,
            tolerance,
            max_iterations: MOST_ITERATIONS,
        };
        krylov.solve(Symmetry::Symmetric, residual, x, effort)
    }
}

impl FirstOrderSystem for Diffusion<'_> {
    fn prescribe(&self, t: f64, u: &mut [f64]) -> Result<()> {
        let mut put = |slot: usize, value| {
            if self.free[slot] == 0.0 {
                u[slot] = value;
            }
        };
        let prescribed = self
            .held
            .iter()
            .try_for_each(|term| term.each(self.body, t, &mut put));
        self.body.halo.comm.agree(prescribed)
    }

    fn solve_within(&mut self, step: TimeStep, old: &[f64], u: &mut [f64]) -> Result<f64> {
        let (body, length) = (self.body, step.theta * step.dt);
        let (mut residual, films) = self.supply.at(body, step.t + length)?;
        let storage = self
            .capacities
            .iter()
            .map(|capacity| capacity / length)
            .collect();
        let matrix = StepMatrix {
            of: self,
            storage,
            films,
        };
        let (mut change, mut effort) = (vec![0.0; u.len()], Effort::default());
        matrix.multiply(u, &mut change);
        let terms = [&matrix.storage[..], old, &change];
        vector::update(&mut residual, terms, |inflow, [storage, old, product]| {
            inflow + storage * old - product
        });
        self.confine(&mut residual);
        change.fill(0.0);
        matrix
            .solve(u, &residual, &mut change, &mut effort)
            .map_err(|breakdown| {
                Error::solver(
                    format!(
                        "a step of diffusion from t = {:.6e} could not be solved: {breakdown}",
                        step.t
                    ),
                    "check the units of its constants, or take more steps",
                )
            })?;
        vector::axpy(u, 1.0, &change);
        self.effort.iterations += effort.iterations;
        self.effort.factorizations += effort.factorizations;
        Ok(TOLERANCE)
    }

    fn largest(&self, values: &[f64]) -> f64 {
        let own = values
            .iter()
            .zip(self.free)
            .map(|(value, free)| value.abs() * free);
        self.body.halo.max(own.fold(0.0, f64::max))
    }
}

/// `sum g (u_near - u_far)`, or without a field u the sum of the conductances g.
struct Outflow<'a>(&'a BondField, Option<&'a [f64]>);

impl Kernel for Outflow<'_> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let mut sum = group.splat(0.0);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            sum = match self.1 {
                Some(u) => bond
                    .of(self.0)
                    .mul_add(group.near(u, 0) - bond.far(u, 0), sum),
                None => sum + bond.of(self.0),
            };
        }
        out.add(&group, 0, sum);
        Reduction::default()
    }
}
