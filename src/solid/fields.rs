//! The fields that a user looks at.

use super::Solid;
use super::cracks::Cracks;
use super::model::component;
use crate::geometry::Body;
use crate::parallel;

/// The state of every point, in the order of [`Solid::points`]. Axes that do not exist hold zeros.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fields {
    /// The displacement.
    pub displacement: Vec<[f64; 3]>,
    /// The fraction of the family's volume that is no longer bonded, initial cracks included.
    pub damage: Vec<f64>,
    /// The same with each bond counted by how much of its fracture energy it has spent. It shows the
    /// crack without the slight softening around it.
    pub crack: Vec<f64>,
    /// The widest inelastic elongation among the point's softened or cut bonds.
    pub opening: Vec<f64>,
    /// The number of the point's material, counted from one.
    pub material: Vec<usize>,
    /// The Kirchhoff stress, which at small strain is the Cauchy stress: xx, yy, zz, xy, yz, xz.
    pub stress: Vec<[f64; 6]>,
    /// The stored energy per volume.
    pub energy_density: Vec<f64>,
    /// The equivalent plastic strain, if any material is plastic.
    pub plastic_strain: Option<Vec<f64>>,
    /// The rise of the temperature, if anything heats or cools the body.
    pub temperature: Option<Vec<f64>>,
    /// Under corrosion, the concentration of the metal.
    pub concentration: Option<Vec<f64>>,
    /// Under corrosion, whether the point is liquid.
    pub liquid: Option<Vec<bool>>,
}

impl Solid {
    /// The fields of the trial state, which is at `displacement`.
    pub(crate) fn describe(&self, displacement: &[f64]) -> Fields {
        let (body, slots) = (&self.body, self.body.slots());
        let mut totals = vec![0.0; component::COUNT * slots];
        self.models
            .iter()
            .for_each(|model| model.describe(self.state(displacement), &mut totals));
        let Cracks {
            family,
            softened,
            cracked,
            opening,
        } = self.cracks(displacement);
        let density =
            |component: usize, slot: usize| totals[component * slots + slot] / body.volumes[slot];
        let fraction = |volumes: &[f64], slot: usize| {
            let lost = volumes[slot] + totals[component::LOST * slots + slot];
            if lost > 0.0 {
                (lost / family[slot]).min(1.0)
            } else {
                0.0
            }
        };
        let plastic = self
            .composition
            .entries
            .iter()
            .any(|material| material.is_plastic());
        let (corrosion, own) = (self.corrosion.as_ref(), |field: &[f64]| {
            field[body.occupied()].to_vec()
        });
        Fields {
            temperature: self.shown_temperature().map(own),
            concentration: corrosion.map(|corrosion| own(&corrosion.concentration)),
            liquid: corrosion
                .map(|corrosion| by_points(body, &|slot| corrosion.liquid[slot] > 0.0)),
            plastic_strain: plastic
                .then(|| by_points(body, &|slot| density(component::PLASTIC_STRAIN, slot))),
            displacement: by_points(body, &|slot| body.bonds.vector(displacement, slot)),
            damage: by_points(body, &|slot| fraction(&softened, slot)),
            crack: by_points(body, &|slot| fraction(&cracked, slot)),
            opening: opening[body.occupied()].to_vec(),
            material: by_points(body, &|slot| self.composition.of[slot] + 1),
            stress: by_points(body, &|slot| std::array::from_fn(|n| density(n, slot))),
            energy_density: by_points(body, &|slot| density(component::ENERGY, slot)),
        }
    }
}

/// `value` of the slot of each owned point.
fn by_points<T: Clone + Default + Send>(
    body: &Body,
    value: &(dyn Fn(usize) -> T + Sync),
) -> Vec<T> {
    let (first, mut values) = (body.occupied().start, vec![T::default(); body.points.len()]);
    parallel::fill(&mut values, 1 << 14, |point| value(first + point));
    values
}
