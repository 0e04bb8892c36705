//! Opens brittle cracks to the length with which they are drawn.
//!
//! Their last bonds keep a part of their stiffness, so that they start at Griffith's load: see
//! [`Tips`](crate::solid::calibration::Tips). Until those bonds fail, a crack is about two spacings
//! short and its K is low, by an amount that depends on the whole body. So the displacement is
//! corrected by what would follow if they were cut while every outside force stayed as it is. That
//! is the response of the free body's other springs to the forces in those bonds.
//!
//! Every process holds the whole matrix, and factorises it alike.

use super::Vector;
use super::growth::Integrity;
use crate::geometry::Body;
use crate::geometry::bonds::{Bond, LANES};
use crate::linear::{BlockMatrix, Direct, Operator, Symmetry};
use crate::solid::Solid;
use crate::{Error, Result};

/// The stiffness to the ground that holds the free body, over a point's own. It is below that of
/// bending in a beam a thousand spacings long.
const DIAGONAL_SHIFT: f64 = 1e-13;

/// A spring, as the index of its far end, its unit vector and its stiffness.
type Spring = (usize, [f64; 2], f64);

pub(super) struct Opening {
    /// The indices of all points in ascending order, which is that of the matrix's rows.
    indices: Vec<usize>,
    factors: Direct,
}

/// The owned ends of the bonds that are to be cut, with the fraction of each that is. A bond through
/// the very tip keeps its half.
fn spared(body: &Body) -> impl Iterator<Item = (usize, Bond, f64)> {
    body.spared().iter().map(|&((packet, lane), before)| {
        let slot = body.bonds.block_of(packet) * LANES + lane;
        (
            slot,
            body.bonds.bond(slot, packet),
            1.0 - before / body.kept(packet, lane),
        )
    })
}

fn direction(bond: &Bond) -> Vector {
    Vector::new(bond.xi[0], bond.xi[1]) / bond.length
}

impl Opening {
    /// `None` if the cracks are as long as drawn.
    pub(super) fn new(solid: &Solid) -> Result<Option<Self>> {
        let (body, comm) = (&solid.body, solid.body.halo.comm);
        if !comm.any(!body.spared().is_empty()) {
            return Ok(None);
        }
        let spring = |bond: &Bond, fraction: f64| -> Spring {
            (
                body.site(bond.far).index,
                direction(bond).into(),
                fraction * solid.springs.at(bond),
            )
        };
        let family = |slot| {
            body.bonds
                .family(slot)
                .map(|bond| spring(&bond, 1.0))
                .collect()
        };
        let mut own: Vec<(usize, Vec<Spring>)> = body
            .occupied()
            .map(|slot| (body.site(slot).index, family(slot)))
            .collect();
        for (slot, bond, cut) in spared(body) {
            own[slot - LANES].1.push(spring(&bond, -cut));
        }
        let mut rows: Vec<_> = comm.all(own).into_iter().flatten().collect();
        rows.sort_unstable_by_key(|row| row.0);
        let indices: Vec<usize> = rows.iter().map(|row| row.0).collect();
        let matrix = BlockMatrix::from_rows([rows.len(); 2], [2; 2], |i, row| {
            let mut whole = 0.0;
            for &(far, e, stiffness) in &rows[i].1 {
                for (j, sign) in [(i, 1.0), (indices.partition_point(|&n| n < far), -1.0)] {
                    let block = row.block(j);
                    (0..4).for_each(|n| block[n] += sign * stiffness * e[n / 2] * e[n % 2]);
                }
                whole += stiffness;
            }
            let (block, shift) = (
                row.block(i),
                if whole > 0.0 {
                    DIAGONAL_SHIFT * whole
                } else {
                    1.0
                },
            );
            (block[0], block[3]) = (block[0] + shift, block[3] + shift);
        });
        drop(rows);
        let factors = Direct::new(&matrix, Symmetry::Symmetric, None)
            .ok()
            .filter(Direct::is_definite);
        let factors = comm.agree(factors.ok_or_else(|| {
            Error::input(
                super::PLACE,
                "the stiffness of this body, which K at brittle cracks needs, could not be factorised",
                "use fewer points, or take K from a run without the damage law",
            )
        }))?;
        Ok(Some(Self { indices, factors }))
    }

    /// `displacement` with the cracks open, unless those bonds have all failed.
    pub(super) fn apply(
        &self,
        solid: &Solid,
        integrity: &Integrity,
        displacement: &[f64],
    ) -> Option<Vec<f64>> {
        let body = &solid.body;
        let row = |slot: usize| self.indices.partition_point(|&n| n < body.site(slot).index);
        let mut released = vec![0.0; 2 * self.indices.len()];
        for (slot, bond, cut) in spared(body) {
            let extension =
                bond.length * body.bonds.stretch(displacement, slot, &bond, solid.finite);
            let force = cut * solid.springs.at(&bond) * integrity.of(slot, &bond) * extension;
            (0..2).for_each(|a| released[2 * row(slot) + a] -= force * direction(&bond)[a]);
        }
        body.halo.comm.sum(&mut released);
        if released.iter().all(|&force| force == 0.0) {
            return None;
        }
        let (mut change, mut opened) = (vec![0.0; released.len()], displacement.to_vec());
        self.factors.apply(&released, &mut change);
        for slot in body.known() {
            (0..2).for_each(|a| opened[a * body.slots() + slot] += change[2 * row(slot) + a]);
        }
        Some(opened)
    }
}
