//! The coefficients of expansion of a body's points and bonds.

use crate::geometry::{Body, Plane};
use crate::solid::composition::Composition;
use crate::solid::kernel::{BondField, Expansion};
use crate::solid::series::AlongBonds;

/// A bond through several materials lengthens by the sum of its parts. In plane strain, what cannot
/// expand through the thickness adds the fraction nu in the plane.
pub(super) fn of(body: &Body, composition: &Composition) -> Expansion {
    let is_held = body.dimension() == 2 && body.plane == Plane::Strain;
    let of_points = composition.field(|material, elasticity| {
        material.thermal.expansion.unwrap_or(0.0)
            * (1.0 + f64::from(is_held) * elasticity.poisson_ratio)
    });
    let along = AlongBonds::new(body, composition.near_joints(body, &[&of_points]));
    Expansion {
        of_bonds: BondField::by_bonds(body, &|slot, bond| along.mean(&of_points, [slot, bond.far])),
        of_points,
    }
}
