//! Which material each point is made of.

use super::history::UNBREAKABLE;
use super::law::Softening;
use super::material::{Elasticity, Material};
use super::springs::Bulk;
use crate::geometry::{Body, describe};
use crate::{Diagnostic, Error, Result};
use std::collections::BTreeMap;

/// The checked materials of a body.
pub(crate) struct Composition {
    pub(super) materials: Vec<(Material, Elasticity)>,
    /// The material of each slot. Empty slots have the first, so that formulas stay finite there.
    pub(super) of: Vec<usize>,
}

impl Composition {
    pub(super) fn new(
        materials: &[Material],
        body: &Body,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self> {
        let mut composition = Self {
            materials: Vec::new(),
            of: vec![0; body.slots()],
        };
        let mut covered = vec![false; body.slots()];
        for (index, material) in materials.iter().enumerate() {
            let place = format!("material.{}", index + 1);
            composition.materials.push((
                material.clone(),
                body.halo
                    .comm
                    .agree(material.check(&place, body, warnings))?,
            ));
            for slot in body.select_some(&material.region, format!("{place}.where"))? {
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
        for index in 0..materials.len() {
            if !body
                .halo
                .comm
                .any(composition.of[body.occupied()].contains(&index))
            {
                warnings.push(Diagnostic::new(
                    format!("material.{}", index + 1),
                    "later materials cover all of this one",
                    "put the general material first, and give the later ones a `where`",
                ));
            }
        }
        Ok(composition)
    }

    /// A field on slots, from the material of each.
    pub(crate) fn field(&self, value: impl Fn(&Material, &Elasticity) -> f64) -> Vec<f64> {
        let values: Vec<f64> = self
            .materials
            .iter()
            .map(|(material, elasticity)| value(material, elasticity))
            .collect();
        self.of.iter().map(|&index| values[index]).collect()
    }

    /// The damage laws in ascending order of onset, and the law of each slot. A law that is given
    /// by its fracture energy differs with the horizon, so a graded mesh has several to a material.
    pub(super) fn laws(&self, body: &Body) -> Result<(Vec<Softening>, Vec<u16>)> {
        let mut members = BTreeMap::<_, Vec<usize>>::new();
        for (index, (material, _)) in self.materials.iter().enumerate() {
            let Some(damage) = &material.damage else {
                continue;
            };
            let slots = body.select_some(
                &damage.region,
                format!("material.{}.damage.where", index + 1),
            )?;
            for slot in slots.into_iter().filter(|&slot| self.of[slot] == index) {
                members
                    .entry((index, Bulk::class(body, slot)))
                    .or_default()
                    .push(slot);
            }
        }
        let mut laws = Vec::new();
        for ((index, class), slots) in members {
            let (material, Elasticity { youngs_modulus, .. }) = &self.materials[index];
            let crossing = youngs_modulus * Bulk::new(body, class).crossing(1);
            if let Some(damage) = &material.damage {
                laws.push((
                    damage.calibrate(
                        &format!("material.{}.damage", index + 1),
                        *youngs_modulus,
                        crossing,
                    )?,
                    slots,
                ));
            }
        }
        laws.sort_by(|a, b| a.0.onset.total_cmp(&b.0.onset));
        let mut law_of = vec![UNBREAKABLE; body.slots()];
        for (number, (_, slots)) in (0..).zip(&laws) {
            slots.iter().for_each(|&slot| law_of[slot] = number);
        }
        Ok((laws.into_iter().map(|(law, _)| law).collect(), law_of))
    }
}
