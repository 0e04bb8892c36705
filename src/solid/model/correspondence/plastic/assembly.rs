//! The tangent as a matrix, for direct solves and for export.
//!
//! A point's strain is `sum u (x) b` over its family and itself. So it joins every two of those by
//! its moduli between their b, and the matrix reaches two horizons.

use super::{Elastoplastic, Generalised, State};
use crate::linear::BlockMatrix;
use crate::parallel;
use nalgebra::{Vector3, Vector4};

/// The slot and the b of each member of the family of the point in `slot`, itself included. There
/// are none if it bears no stress.
fn members(model: &Elastoplastic, state: State, slot: usize) -> Vec<(usize, Vector4<f64>)> {
    if model.law(slot).is_none() {
        return Vec::new();
    }
    let functions = model.shape_functions(slot);
    let mut members = Vec::from_iter(state.body.bonds.family(slot).map(|bond| {
        let weight = model.families.weights[0].at(&bond) * state.integrity(slot, &bond);
        let b = functions * Vector3::from(bond.xi).push(1.0) * weight;
        (bond.far, b)
    }));
    let others: Vector4<f64> = members.iter().map(|member| member.1).sum();
    members.push((slot, -others));
    members
}

pub(super) fn assemble(model: &Elastoplastic, state: State) -> BlockMatrix {
    let (slots, d) = (state.body.slots(), state.body.dimension());
    let (moduli, mut families) = (model.moduli(state), vec![Vec::new(); slots]);
    parallel::fill(&mut families, 64, |slot| members(model, state, slot));
    BlockMatrix::from_rows([slots; 2], [d; 2], |i, row| {
        row.block(i);
        for centre in state.body.bonds.family(i).map(|bond| bond.far).chain([i]) {
            let Some((_, own)) = families[centre].iter().find(|member| member.0 == i) else {
                continue;
            };
            // For each axis of a member's displacement, the matrix that takes its b to the force on i.
            let mut forces = [Generalised::zeros(); 3];
            for (n, by) in moduli[centre].iter().enumerate() {
                let (axis, column) = model.layout.entry(n);
                forces[axis].set_column(column, &(by * own * model.volume(centre)));
            }
            for (slot, b) in &families[centre] {
                let block = row.block(*slot);
                for c in 0..d {
                    let force = forces[c] * b;
                    (0..d).for_each(|a| block[a * d + c] += force[a]);
                }
            }
        }
    })
}
