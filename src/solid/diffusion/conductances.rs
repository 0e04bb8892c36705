//! What each bond conducts in a body whose conductivity is one.
//!
//! Times its length, that is also the force with which the bond carries a unit isotropic stress.

use crate::geometry::{Body, SurfaceCorrection};
use crate::solid::bulk::Bulk;
use crate::solid::consistency::{Consistent, ShapeFunctions};
use crate::solid::kernel::{Bond, BondField, Formula, Wide};
use pulp::Simd;

pub(in crate::solid) struct UnitConductances {
    /// On whole families.
    pub of_bonds: BondField,
    /// How a flux through a face reaches the points, if the bonds expect it at more than one.
    pub surface: Option<ShapeFunctions>,
}

impl UnitConductances {
    /// They pass the patch test, as the springs of a `fit` do, unless the body is to have no correction
    /// that depends on direction, or its families are too small.
    pub(in crate::solid) fn new(body: &Body, fit: Option<&Consistent>) -> Self {
        let is_plain = matches!(
            body.surface_correction,
            SurfaceCorrection::None | SurfaceCorrection::Volume
        );
        if is_plain || !Consistent::suits(body) {
            let plain = Plain(Bulk::field(body, Bulk::first_moment));
            return Self {
                of_bonds: BondField::on_whole_families(body, &plain),
                surface: None,
            };
        }
        let surface = ShapeFunctions::of_any(body);
        Self {
            of_bonds: match fit {
                Some(fit) => fit.conductances(body),
                None => Consistent::new(body, surface.as_ref()).conductances(body),
            },
            surface,
        }
    }
}

/// The kernel `1 / L`, scaled by each slot's [`Bulk::first_moment`] to be right for a whole family.
struct Plain(Vec<f64>);

impl Formula for Plain {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        let volumes = &bond.group.body.volumes;
        let pair = bond.volume_fraction() * (bond.group.near(volumes, 0) * bond.far(volumes, 0));
        pair * bond.inverse_length * (2 * D) as f64 / bond.mean(&self.0, 0)
    }
}
