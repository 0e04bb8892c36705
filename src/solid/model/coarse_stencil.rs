//! The multi-adaptive scheme of Ongaro and others (2023): bonds on fine cells, and Navier's operator
//! on a [least-squares stencil](crate::geometry::stencil) in the bulk of coarse ones.
//!
//! The paper joins its two grids by interpolated ghosts. Here the fitted bonds join them, and each point
//! takes off the little force that those leave it under a uniform strain. The patch test then holds to
//! rounding. Both the stencil and that correction are linear, and neither is symmetric.

use super::bond_based::BondBased;
use super::{Energy, Model, ModelInput, ModelProperties, State};
use crate::geometry::Body;
use crate::geometry::bonds::{Bond, LANES};
use crate::geometry::stencil::{Family, Stencils};
use crate::linear::{BlockMatrix, Row, Symmetry, dense};
use crate::parallel;
use crate::solid::consistency::Consistent;

/// False forces are corrected between these fractions of the sum of a family's forces. Less is rounding.
/// More is no error of the fit, but the effect of a crack's tip or of another material.
const CORRECTED: std::ops::Range<f64> = 1e-14..0.03;
/// The gradient for that is taken from the bonds within this many sizes of their larger end.
const NEAR: f64 = 1.5;

pub(super) struct CoarseStencil {
    bonds: BondBased,
    /// Whether each block has the stencil in place of its bonds.
    has_stencil: Vec<bool>,
    /// What the stencil and the correction add to the stiffness. Each row sums to zero.
    matrix: BlockMatrix,
}

impl CoarseStencil {
    pub(super) fn new(input: &ModelInput, consistent: &Consistent) -> Self {
        let (body, d) = (input.body, input.body.dimension());
        let is_of_one_material = |slot: usize| {
            let of = &input.composition.constants_of;
            body.bonds.family(slot).all(|bond| of[bond.far] == of[slot])
        };
        let mut has_stencil = vec![false; body.bonds.blocks()];
        parallel::fill(&mut has_stencil, 64, |block| {
            (block * LANES..(block + 1) * LANES)
                .all(|slot| body.is_in_coarse_bulk(slot) && is_of_one_material(slot))
        });
        let family = |slot: usize| {
            has_stencil[slot / LANES].then(|| Family {
                horizon: body.horizons[slot],
                members: (body.bonds.family(slot).map(|bond| (bond.far, bond.xi))).collect(),
            })
        };
        let stencils = Stencils::new(d, body.slots(), &family);
        let matrix = BlockMatrix::from_rows([body.slots(); 2], [d; 2], |slot, row| {
            if let Some((stencil, family)) = stencils.of(slot).zip(family(slot)) {
                let mu = body.volumes[slot] * input.composition.at(slot).1.spring_modulus(body);
                for (far, unit) in stencil.terms(&family) {
                    couple(row, [slot, far], d, |a, b| -unit.navier([mu; 2], a, b));
                }
            } else if body.occupied().contains(&slot)
                && consistent.is_inner(slot)
                && body.bonds.cut_from(slot).next().is_none()
                && is_of_one_material(slot)
            {
                cancel_false_force(input, slot, row);
            }
        });
        Self {
            bonds: BondBased::new(input).without(has_stencil.clone()),
            has_stencil,
            matrix,
        }
    }

    /// Adds the product of the matrix with `x` to `product`, and returns its energy. That is summed by
    /// pairs, as for springs, which gives a uniform strain its classical energy.
    fn add_product(&self, body: &Body, x: &[f64], product: &mut [f64]) -> f64 {
        let d = body.dimension();
        let energies = parallel::map(body.bonds.tasks(product), |(blocks, mut parts)| {
            let mut energy = 0.0;
            for (n, slot) in (blocks.start * LANES..blocks.end * LANES).enumerate() {
                let (near, mut force) = (body.bonds.vector(x, slot), [0.0; 3]);
                for (far, block) in self.matrix.row(slot) {
                    let far = body.bonds.vector(x, far);
                    for (a, row) in block.chunks_exact(d).enumerate() {
                        let pull: f64 = (0..d).map(|b| row[b] * (far[b] - near[b])).sum();
                        force[a] += pull;
                        energy -= 0.25 * pull * (far[a] - near[a]);
                    }
                }
                (0..d).for_each(|a| parts[a][n] += force[a]);
            }
            energy
        });
        energies.iter().sum()
    }
}

/// Adds to `row` a force on the first of two `ends`, by their relative displacement.
fn couple(row: &mut Row, ends: [usize; 2], d: usize, stiffness: impl Fn(usize, usize) -> f64) {
    for n in 0..d * d {
        let entry = stiffness(n / d, n % d);
        row.block(ends[0])[n] -= entry;
        row.block(ends[1])[n] += entry;
    }
}

/// Adds to `row` the opposite of the force that the springs of `slot` would have in a uniform strain,
/// with that strain taken from its nearest neighbours.
fn cancel_false_force(input: &ModelInput, slot: usize, row: &mut Row) {
    let (body, d) = (input.body, input.body.dimension());
    // The internal force along a is minus entry (a, b, c) times the gradient of u_b along c.
    let (mut moments, mut scale) = ([[[0.0; 3]; 3]; 3], 0.0);
    for bond in body.bonds.family(slot) {
        let (xi, stiffness) = (bond.xi, input.springs.at(&bond));
        for n in 0..d * d * d {
            let [a, b, c] = [n / d / d, n / d % d, n % d];
            moments[a][b][c] += stiffness * xi[a] * xi[b] * xi[c] / (bond.length * bond.length);
        }
        scale += stiffness * bond.length;
    }
    let largest = crate::linear::vector::largest(moments.as_flattened().as_flattened());
    if !CORRECTED.contains(&(largest / scale)) {
        return;
    }
    let is_near = |bond: &Bond| bond.length < NEAR * body.sizes[slot].max(body.sizes[bond.far]);
    let mut inverse = [0.0; 9];
    for Bond { xi, .. } in body.bonds.family(slot).filter(is_near) {
        (0..d * d).for_each(|n| inverse[n] += xi[n / d] * xi[n % d]);
    }
    dense::invert(&mut inverse, d);
    for Bond { far, xi, .. } in body.bonds.family(slot).filter(is_near) {
        let slope = |c: usize| (0..d).map(|k| inverse[c * d + k] * xi[k]).sum::<f64>();
        couple(row, [slot, far], d, |a, b| {
            (0..d).map(|c| moments[a][b][c] * slope(c)).sum()
        });
    }
}

impl Model for CoarseStencil {
    fn properties(&self) -> ModelProperties {
        ModelProperties {
            symmetry: Symmetry::General,
            ..ModelProperties::STATE_BASED
        }
    }

    fn force(&mut self, state: State, force: &mut [f64]) -> Energy {
        let mut energy = self.bonds.force(state, force);
        energy.stored += self.add_product(state.body, state.displacement, force);
        energy
    }

    fn tangent(&self, state: State, direction: &[f64], product: &mut [f64]) {
        self.bonds.tangent(state, direction, product);
        self.add_product(state.body, direction, product);
    }

    fn assemble(&self, state: State) -> BlockMatrix {
        let mut springs = self.bonds.assemble(state);
        springs.edit(|slot, _, block| {
            if self.has_stencil[slot / LANES] {
                block.fill(0.0);
            }
        });
        springs.plus(&self.matrix)
    }

    fn thermal_force(&self, state: State, force: &mut [f64]) {
        self.bonds.thermal_force(state, force);
    }

    fn describe(&self, state: State, fields: &mut [f64]) {
        self.bonds.describe(state, fields);
    }
}
