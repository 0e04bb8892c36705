//! The fields that a user looks at.

use super::Solid;
use super::history::History;
use super::kernel::{Group, Kernel, Output, Reduction, gather};
use super::model::component;
use pulp::Simd;

/// The state of every point, in the order of [`Solid::points`]. Axes that do not exist hold zeros.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fields {
    /// The displacement.
    pub displacement: Vec<[f64; 3]>,
    /// The fraction of the family's volume that is no longer bonded, initial cracks included.
    pub damage: Vec<f64>,
    /// The Kirchhoff stress, which at small strain is the Cauchy stress: xx, yy, zz, xy, yz, xz.
    pub stress: Vec<[f64; 6]>,
    /// The stored energy per volume.
    pub energy_density: Vec<f64>,
    /// The equivalent plastic strain, if any material is plastic.
    pub plastic_strain: Option<Vec<f64>>,
}

impl Solid {
    /// The fields of the trial state, which is at `displacement`.
    pub(crate) fn describe(&self, displacement: &[f64]) -> Fields {
        let (body, slots) = (&self.body, self.body.slots());
        let mut totals = vec![0.0; component::COUNT * slots];
        self.models
            .iter()
            .for_each(|model| model.describe(self.state(displacement), &mut totals));
        let volumes = gather(body, &Bonded(&self.history), 2);
        let density =
            |component: usize, slot: usize| totals[component * slots + slot] / body.volumes[slot];
        let damage = |slot: usize| {
            let lost = volumes[slots + slot] + totals[component::LOST * slots + slot];
            if lost > 0.0 {
                (lost / volumes[slot]).min(1.0)
            } else {
                0.0
            }
        };
        let plastic = self
            .composition
            .materials
            .iter()
            .any(|(material, _)| material.is_plastic());
        Fields {
            plastic_strain: plastic.then(|| {
                body.occupied()
                    .map(|slot| density(component::PLASTIC_STRAIN, slot))
                    .collect()
            }),
            displacement: body
                .occupied()
                .map(|slot| body.bonds.vector(displacement, slot))
                .collect(),
            damage: body.occupied().map(damage).collect(),
            stress: body
                .occupied()
                .map(|slot| std::array::from_fn(|component| density(component, slot)))
                .collect(),
            energy_density: body
                .occupied()
                .map(|slot| density(component::ENERGY, slot))
                .collect(),
        }
    }
}

/// The volume of each family, and the part of it that is lost.
struct Bonded<'a>(&'a History);

impl Kernel for Bonded<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (damage, mut whole, mut lost) = (
            self.0.damage(group.block),
            group.splat(0.0),
            group.splat(0.0),
        );
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let volume = bond.covered_volume();
            whole += volume;
            lost += volume * (-History::integrity(damage, &bond) * bond.uncut() + 1.0);
        }
        out.add(&group, 0, whole);
        out.add(&group, 1, lost);
        Reduction::default()
    }
}
