//! The constants of a bond that passes through several materials, which it joins in series.

use super::composition::Composition;
use crate::geometry::Body;

type Cells<'a> = Box<dyn Fn(usize, usize) -> [usize; 12] + Sync + 'a>;

/// Takes the mean of a field along any bond.
pub(super) struct AlongBonds<'a> {
    near_joints: Vec<bool>,
    /// If any bond needs them.
    cells: Option<Cells<'a>>,
}

impl<'a> AlongBonds<'a> {
    /// For fields that jump only along bonds whose ends are both `near_joints`.
    pub(super) fn new(body: &'a Body, near_joints: Vec<bool>) -> Self {
        Self {
            cells: (near_joints.contains(&true)).then(|| Box::new(body.cells_along()) as Cells),
            near_joints,
        }
    }

    /// That of `field` between two slots.
    #[inline]
    pub(super) fn mean(&self, field: &[f64], [near, far]: [usize; 2]) -> f64 {
        match &self.cells {
            Some(cells) if self.near_joints[near] && self.near_joints[far] => {
                mean(field, &cells(near, far))
            }
            _ => 0.5 * (field[near] + field[far]),
        }
    }
}

/// The shear modulus of any bond's spring.
pub(super) struct Series<'a> {
    /// Its inverse, at each slot.
    pub compliances: Vec<f64>,
    along: AlongBonds<'a>,
}

impl<'a> Series<'a> {
    pub(super) fn new(body: &'a Body, composition: &Composition) -> Self {
        let compliances =
            composition.field(|_, elasticity| elasticity.spring_modulus(body).recip());
        Self {
            along: AlongBonds::new(body, composition.near_joints(body, &[&compliances])),
            compliances,
        }
    }

    /// That of every bond, if all have the same.
    pub(super) fn uniform(&self, body: &Body) -> Option<f64> {
        let (first, others) = self.compliances[body.known()].split_first()?;
        others
            .iter()
            .all(|other| other == first)
            .then(|| first.recip())
    }

    /// The harmonic mean along the bond between two slots. With that, a stack of layers has its
    /// classical stiffness across them.
    #[inline]
    pub(super) fn modulus(&self, ends: [usize; 2]) -> f64 {
        self.along.mean(&self.compliances, ends).recip()
    }
}

/// The mean of a `field` over some `slots`.
pub(super) fn mean(field: &[f64], slots: &[usize]) -> f64 {
    slots.iter().map(|&slot| field[slot]).sum::<f64>() / slots.len() as f64
}
