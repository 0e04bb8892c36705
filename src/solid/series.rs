//! The stiffness of a bond that passes through several materials, which it joins in series.

use super::composition::Composition;
use crate::geometry::Body;

type Cells<'a> = Box<dyn Fn(usize, usize) -> [usize; 12] + Sync + 'a>;

/// The shear modulus of any bond's spring.
pub(super) struct Series<'a> {
    /// Its inverse, at each slot.
    pub compliances: Vec<f64>,
    near_joints: Vec<bool>,
    /// If any bond needs them.
    cells: Option<Cells<'a>>,
}

impl<'a> Series<'a> {
    pub(super) fn new(body: &'a Body, composition: &Composition) -> Self {
        let compliances =
            composition.field(|_, elasticity| elasticity.spring_modulus(body).recip());
        let near_joints = composition.near_joints(body, &[&compliances]);
        Self {
            cells: (near_joints.contains(&true)).then(|| Box::new(body.cells_along()) as Cells),
            compliances,
            near_joints,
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
    pub(super) fn modulus(&self, [near, far]: [usize; 2]) -> f64 {
        match &self.cells {
            Some(cells) if self.near_joints[near] && self.near_joints[far] => {
                mean(&self.compliances, &cells(near, far)).recip()
            }
            _ => 2.0 / (self.compliances[near] + self.compliances[far]),
        }
    }
}

/// The mean of a `field` over some `slots`.
pub(super) fn mean(field: &[f64], slots: &[usize]) -> f64 {
    slots.iter().map(|&slot| field[slot]).sum::<f64>() / slots.len() as f64
}
