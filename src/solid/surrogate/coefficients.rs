//! A number for every bond, scaled by its accepted damage and in single precision.

use super::kernels::Eight;
use crate::geometry::bonds::{LANES, Lanes};
use crate::solid::Solid;
use crate::solid::history::BondDamage;
use crate::solid::kernel::BondField;
use std::{array::from_fn, sync::Arc};

pub(super) struct Coefficients {
    /// Before any damage.
    whole: Arc<BondField>,
    /// Each packet's index into `values`. Equal packets have the same index.
    pub places: Vec<u32>,
    pub values: Vec<Eight>,
    /// The unit of `values`.
    pub unit: f64,
    /// Whether each block has places of its own, as it needs once its bonds may be damaged.
    has_own_places: Vec<bool>,
}

impl Coefficients {
    pub(super) fn new(solid: &Solid, whole: Arc<BondField>) -> Self {
        let (places, values) = whole.parts();
        let largest = values.iter().flat_map(|lanes| lanes.0);
        let unit = largest.fold(f64::MIN_POSITIVE, f64::max);
        let narrow = |lanes: &Lanes| lanes.0.map(|value| (value * (1.0 / unit)) as f32);
        Self {
            places: places.to_vec(),
            values: values.iter().map(narrow).collect(),
            unit,
            has_own_places: vec![false; solid.body.bonds.blocks()],
            whole,
        }
    }

    /// Scales those of each packet of `solid` by the `integrity` that its damage leaves.
    pub(super) fn update(
        &mut self,
        solid: &Solid,
        integrity: impl Fn(&BondDamage) -> [f64; LANES],
    ) {
        let ((places, values), scale) = (self.whole.parts(), 1.0 / self.unit);
        for block in 0..self.has_own_places.len() {
            let damage = solid.history.damage(block);
            if damage.is_none() && !self.has_own_places[block] {
                continue;
            }
            for (n, packet) in solid.body.bonds.packets(block).enumerate() {
                if !self.has_own_places[block] {
                    self.places[packet] = self.values.len() as u32;
                    self.values.push([0.0; LANES]);
                }
                let whole = &values[places[packet] as usize].0;
                let left = damage.map_or([1.0; LANES], |damage| {
                    damage[n].prefetch(&damage[n].accepted);
                    integrity(&damage[n])
                });
                self.values[self.places[packet] as usize] =
                    from_fn(|lane| (whole[lane] * left[lane] * scale) as f32);
            }
            self.has_own_places[block] = true;
        }
    }
}
