//! Which material each point is made of, and its constants there.

use super::graded::Graded;
use super::material::{Elasticity, Material};
use crate::geometry::{Body, describe};
use crate::{Diagnostic, Error, Result};

/// Neighbours whose constants differ by more than this factor count as different materials.
const JUMP: f64 = 1.25;

/// The checked materials of a body.
pub(crate) struct Composition {
    /// The materials as they were given. A graded one stands here for all but its numbers.
    pub(super) entries: Vec<Material>,
    /// The entry of each slot.
    pub(super) of: Vec<usize>,
    /// The constants of each uniform entry, and those of each point of a graded one.
    pub(super) constants: Vec<(Material, Elasticity)>,
    /// The constants of each slot. Empty slots have the first, so that formulas stay finite there.
    pub(super) constants_of: Vec<usize>,
    /// Whether each entry is graded.
    pub(super) graded: Vec<bool>,
}

impl Composition {
    pub(super) fn new(
        materials: &[Graded<Material>],
        body: &Body,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self> {
        let mut composition = Self {
            entries: materials.iter().map(|entry| entry.sample.clone()).collect(),
            of: vec![0; body.slots()],
            constants: Vec::new(),
            constants_of: vec![0; body.slots()],
            graded: materials.iter().map(Graded::varies).collect(),
        };
        let mut covered = vec![false; body.slots()];
        for (index, material) in composition.entries.iter().enumerate() {
            let place = format!("material.{}.where", index + 1);
            for slot in body.select_some(&material.region, place)? {
                (composition.of[slot], covered[slot]) = (index, true);
            }
        }
        let bare = body.occupied().find(|&slot| !covered[slot]);
        body.halo.comm.agree(bare.map_or(Ok(()), |slot| {
            Err(Error::input(
                "material",
                format!(
                    "the point at {} has no material",
                    describe(&body.position(slot)[..body.dimension()])
                ),
                "give a first material without `where`, which later ones then override",
            ))
        }))?;
        for (index, material) in materials.iter().enumerate() {
            let comm = body.halo.comm;
            comm.agree(composition.add_constants(index, material, body, warnings))?;
            if !comm.any(composition.of[body.occupied()].contains(&index)) {
                warnings.push(Diagnostic::new(
                    format!("material.{}", index + 1),
                    "later materials cover all of this one",
                    "put the general material first, and give the later ones a `where`",
                ));
            }
        }
        Ok(composition)
    }

    /// Checks the entry with this `index`, and gives its points their constants.
    fn add_constants(
        &mut self,
        index: usize,
        material: &Graded<Material>,
        body: &Body,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<()> {
        let place = format!("material.{}", index + 1);
        let members: Vec<usize> = body
            .known()
            .filter(|&slot| self.of[slot] == index)
            .collect();
        if !material.varies() {
            let elasticity = material.sample.check(&place, body, warnings)?;
            (members.iter()).for_each(|&slot| self.constants_of[slot] = self.constants.len());
            self.constants.push((material.sample.clone(), elasticity));
            return Ok(());
        }
        for slot in members {
            let (local, mut own) = (material.at(body.position(slot)), Vec::new());
            let checked = local.check_like(&material.sample, &place);
            let elasticity = checked.and_then(|()| local.check(&place, body, &mut own));
            self.constants_of[slot] = self.constants.len();
            (self.constants).push((local, elasticity.map_err(at_point(body, slot))?));
            own.retain(|new| warnings.iter().all(|old| old.place != new.place));
            warnings.append(&mut own);
        }
        Ok(())
    }

    /// The constants of the point in `slot`.
    pub(super) fn at(&self, slot: usize) -> &(Material, Elasticity) {
        &self.constants[self.constants_of[slot]]
    }

    /// A field on slots, from the constants of each.
    pub(crate) fn field(&self, value: impl Fn(&Material, &Elasticity) -> f64) -> Vec<f64> {
        let values: Vec<f64> = self
            .constants
            .iter()
            .map(|(material, elasticity)| value(material, elasticity))
            .collect();
        self.constants_of
            .iter()
            .map(|&index| values[index])
            .collect()
    }

    /// Whether each point has a neighbour of another material, or one across a jump in any of the
    /// positive `fields`. A bond can pass through unlike cells only if both its ends have.
    pub(super) fn near_joints(&self, body: &Body, fields: &[&[f64]]) -> Vec<bool> {
        if self.graded == [false] {
            return vec![false; body.slots()];
        }
        let differ = |a: usize, b: usize| {
            let jumps = |field: &&[f64]| field[a].max(field[b]) > JUMP * field[a].min(field[b]);
            self.of[a] != self.of[b] || (self.graded[self.of[a]] && fields.iter().any(jumps))
        };
        let mut near = vec![0.0; body.slots()];
        crate::parallel::fill(&mut near, 1 << 10, |slot| {
            f64::from(body.bonds.family(slot).any(|bond| differ(slot, bond.far)))
        });
        body.halo.exchange(&mut near);
        near.into_iter().map(|near| near > 0.0).collect()
    }
}

/// Adds to an error in a graded constant the point at which it was found.
pub(super) fn at_point(body: &Body, slot: usize) -> impl Fn(Error) -> Error {
    move |error| match error {
        Error::Input(mut diagnostic) => {
            let position = describe(&body.position(slot)[..body.dimension()]);
            diagnostic.cause = format!("at {position}, {}", diagnostic.cause);
            Error::Input(diagnostic)
        }
        other => other,
    }
}
