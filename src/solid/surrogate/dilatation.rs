//! The [`Dilatation`] of a linear peridynamic solid, as part of its surrogate.
//!
//! Each iteration finds the change of `V theta = sum g T x`, and from that the change of the tensions
//! `T (g_near p_near + g_far p_far)`. Sweeps in single precision do so at the accepted integrity T, and
//! the few bonds whose T is on trial add the rest one by one.

use super::coefficients::Coefficients;
use super::kernels::{Extension, Pressure};
use super::network::SpringNetwork;
use crate::geometry::Body;
use crate::geometry::bonds::Bond;
use crate::linear::vector;
use crate::solid::Solid;
use crate::solid::kernel::{self, BondField, Formula, Wide};
use crate::solid::model::Dilatation;
use pulp::Simd;
use std::sync::Arc;

/// A bond whose trial integrity differs from the accepted one, before a step or after it.
pub(super) struct Weakened {
    pub near: usize,
    pub bond: Bond,
    pub direction: [f64; 3],
    /// That difference and the bond's stretch, before the step and after it.
    pub excess: [f64; 2],
    pub stretch: [f64; 2],
}

pub(super) struct Pressures {
    /// `g T / L` of the near and of the far ends.
    weights: [Coefficients; 2],
    /// The internal force that a unit pressure at all points gives each.
    resultants: Vec<f64>,
    pressures: Vec<f64>,
    /// The change of `V theta` along the current step. Taking the step turns it into that of the pressure.
    changes: Vec<f64>,
    forces: Vec<f64>,
}

impl Pressures {
    pub(super) fn new(solid: &Solid, dilatation: Dilatation) -> Self {
        let over_length = |weights| Arc::new(BondField::new(&solid.body, &OverLength(weights)));
        let weights = dilatation.weights.each_ref().map(over_length);
        Self {
            weights: weights.map(|weights| Coefficients::new(solid, weights)),
            resultants: vec![0.0; solid.len()],
            pressures: vec![0.0; solid.body.slots()],
            changes: vec![0.0; solid.body.slots()],
            forces: vec![0.0; solid.len()],
        }
    }

    /// Copies the accepted damage of `solid`.
    pub(super) fn update_damage(&mut self, solid: &Solid) {
        for weights in &mut self.weights {
            weights.update(solid, |damage| damage.accepted.0);
        }
    }

    /// Starts from the trial state, whose geometry `network` has.
    pub(super) fn anchor(&mut self, body: &Body, network: &SpringNetwork, dilatation: Dilatation) {
        self.pressures.copy_from_slice(dilatation.pressures);
        self.changes.fill(0.0);
        for (weights, sums) in (self.weights.iter()).zip([&mut self.resultants, &mut self.forces]) {
            let term = (Pressure(1.0), weights);
            network.sum(body, term, -body.horizons[0], &self.changes, sums);
        }
        vector::axpy(&mut self.resultants, 1.0, &self.forces);
    }

    /// Makes `step` the current one, and returns the second derivative of the energy along it.
    pub(super) fn aim(
        &mut self,
        body: &Body,
        network: &SpringNetwork,
        dilatation: Dilatation,
        step: &[f64],
    ) -> f64 {
        let term = (Extension, &self.weights[0]);
        network.sum(body, term, body.horizons[0], step, &mut self.changes);
        (body.halo).total([dilatation.moduli, &self.changes], |[m, x]| m * x * x)
    }

    /// Takes a `fraction` of that step, and adds the change of the force to the owned part of `residual`.
    pub(super) fn advance(
        &mut self,
        body: &Body,
        (network, dilatation): (&SpringNetwork, Dilatation),
        fraction: f64,
        weakened: &[Weakened],
        residual: &mut [f64],
    ) {
        let ends = |own: &Weakened| {
            let [near, far] = dilatation.weights.each_ref().map(|g| g.at(&own.bond));
            [(own.near, near), (own.bond.far, far)]
        };
        vector::scale(&mut self.changes, fraction);
        for own in weakened {
            let change = own.excess[1] * own.stretch[1] - own.excess[0] * own.stretch[0];
            for (slot, weight) in ends(own) {
                self.changes[slot] += weight * own.bond.length * change;
            }
        }
        vector::multiply(&mut self.changes, dilatation.moduli);
        body.halo.exchange(&mut self.changes);

        for own in weakened {
            let pull = |field: &[f64]| ends(own).map(|(slot, g)| g * field[slot]).iter().sum();
            let [before, change]: [f64; 2] = [pull(&self.pressures), pull(&self.changes)];
            let tension = own.excess[1] * (before + change) - own.excess[0] * before;
            for (residual, n) in residual.chunks_mut(body.slots()).zip(own.direction) {
                residual[own.near] -= tension * n;
                residual[own.bond.far] += tension * n;
            }
        }
        vector::axpy(&mut self.pressures, 1.0, &self.changes);
        let term = (Pressure(0.0), &self.weights[1]);
        network.sum(
            body,
            term,
            -body.horizons[0],
            &self.changes,
            &mut self.forces,
        );
        for (a, residual) in residual.chunks_mut(body.slots()).enumerate() {
            let [forces, resultants] =
                [&self.forces, &self.resultants].map(|all| &all[a * body.slots()..]);
            vector::update(
                residual,
                [forces, resultants, &self.changes],
                |r, [force, unit, p]| r + force + unit * p,
            );
        }
    }
}

struct OverLength<'a>(&'a BondField);

impl Formula for OverLength<'_> {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &kernel::Bond<S, D, L>,
    ) -> Wide<S> {
        bond.of(self.0) * bond.inverse_length
    }
}
