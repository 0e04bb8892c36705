//! The code common to ordinary models, whose bond forces act along the bonds.
//!
//! Such a model gives a bond's tension and the derivative of that. The force, the tangent, its
//! matrix and the stress are derived from them here.

use super::stress::{Recovery, Stress};
use super::{ModelInput, State, component};
use crate::geometry::{Body, bonds};
use crate::linear::{BlockMatrix, Row};
use crate::solid::history::BondDamage;
use crate::solid::kernel::{
    Bond, BondField, Deformed, Formula, Group, Kernel, Output, Reduction, Wide, sweep,
};
use pulp::Simd;
use std::sync::Arc;

/// Four times the stored and the softened energy of [`super::Energy`]. Each end of a spring owns
/// `tension * extension / 4`, and leaving the factor to the end saves a product for every bond.
pub(super) type Energies<S> = [Wide<S>; 2];

/// The law of an ordinary model. Methods must be `#[inline(always)]`.
pub(super) trait Tension: Sync {
    /// Whether no bond of `block` has any, so that it may be left out.
    #[inline(always)]
    fn is_idle(&self, _block: usize) -> bool {
        false
    }

    /// The force in a bond. What its near end owns is added to `energies`.
    fn pull<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
        energies: &mut Energies<S>,
    ) -> Wide<S>;

    /// [`Self::pull`] over the bond's deformed length. A law may override it with a cheaper
    /// formula.
    #[inline(always)]
    fn pull_per_length<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        deformed: Deformed<S, D>,
        energies: &mut Energies<S>,
    ) -> Wide<S> {
        self.pull(bond, damage, deformed.extension, energies) * deformed.inverse_length
    }

    #[inline(always)]
    fn tension<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
    ) -> Wide<S> {
        self.pull(bond, damage, extension, &mut [extension; 2])
    }

    /// The tension from which the near end's stress is [recovered](super::stress).
    #[inline(always)]
    fn pull_for_stress<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
    ) -> Wide<S> {
        self.tension(bond, damage, extension)
    }

    /// The derivative of the tension by the bond's own extension.
    fn stiffness<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
    ) -> Wide<S>;
}

/// The change of a bond's tension that comes from the rest of its ends' families.
pub(super) trait Coupling: Sync {
    fn change<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        damage: Option<&[BondDamage]>,
        extension: Wide<S>,
    ) -> Wide<S>;
}

/// Bonds that are independent of each other.
impl Coupling for () {
    #[inline(always)]
    fn change<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        _: Option<&[BondDamage]>,
        _: Wide<S>,
    ) -> Wide<S> {
        // Adding minus zero, unlike zero, changes no value, so the compiler can drop the addition.
        bond.group.splat(-0.0)
    }
}

/// An ordinary law in a given state.
pub(super) struct Ordinary<'a, T> {
    pub law: T,
    pub state: State<'a>,
    pub finite: bool,
}

impl<T: Tension> Ordinary<'_, T> {
    pub(super) fn force(&self, force: &mut [f64]) -> super::Energy {
        let Reduction {
            sums: [stored, softened],
            peak,
        } = sweep(self.state.body, &Force(self), force);
        super::Energy {
            stored,
            softened,
            overrun: peak > 0.0,
            ..super::Energy::default()
        }
    }

    pub(super) fn tangent(&self, coupling: &impl Coupling, direction: &[f64], product: &mut [f64]) {
        sweep(
            self.state.body,
            &Tangent {
                of: self,
                coupling,
                direction,
            },
            product,
        );
    }

    /// The tangent without its [`Coupling`], which `extra` may add to each row.
    pub(super) fn assemble(&self, extra: impl Fn(usize, &mut Row) + Sync + Send) -> BlockMatrix {
        let (body, d) = (self.state.body, self.state.body.dimension());
        let [along, across] =
            [true, false].map(|along| BondField::new(body, &Coefficient { of: self, along }));
        let displacement = self.finite.then_some(self.state.displacement);
        BlockMatrix::from_rows([body.slots(); 2], [d; 2], |i, row| {
            let mut diagonal = [0.0; 9];
            for bond in body.bonds.family(i) {
                let e = direction(body, displacement, i, &bond);
                let (along, across, block) =
                    (along.at(&bond), across.at(&bond), row.block(bond.far));
                for (n, entry) in block.iter_mut().enumerate() {
                    let (a, b) = (n / d, n % d);
                    *entry = -(along - across) * e[a] * e[b] - if a == b { across } else { 0.0 };
                    diagonal[n] -= *entry;
                }
            }
            row.block(i).copy_from_slice(&diagonal[..d * d]);
            extra(i, row);
        })
    }

    /// The tangent of a state-based law, in which each point's force state also depends on two
    /// weighted sums of its bonds' extensions. `weights` gives a bond's weight in each sum, and
    /// `moduli` the 2 by 2 matrix that couples the sums.
    pub(super) fn assemble_coupled(
        &self,
        weights: &(dyn Fn(usize, &bonds::Bond) -> [f64; 2] + Sync),
        moduli: &(dyn Fn(usize) -> [f64; 4] + Sync),
    ) -> BlockMatrix {
        let (state, d, slots) = (
            self.state,
            self.state.body.dimension(),
            self.state.body.slots(),
        );
        let gradients = BlockMatrix::from_rows([slots; 2], [2, d], |i, row| {
            for bond in state.body.bonds.family(i) {
                let (weights, integrity) = (weights(i, &bond), state.integrity(i, &bond));
                let e = direction(
                    state.body,
                    self.finite.then_some(state.displacement),
                    i,
                    &bond,
                );
                for (column, factor) in [(bond.far, integrity), (i, -integrity)] {
                    for (n, entry) in row.block(column).iter_mut().enumerate() {
                        *entry += factor * weights[n / d] * e[n % d];
                    }
                }
            }
        });
        let moduli = BlockMatrix::from_rows([slots; 2], [2; 2], |i, row| {
            row.block(i).copy_from_slice(&moduli(i))
        });
        let (left, right) = (gradients.transpose(), moduli.times(&gradients));
        self.assemble(|i, row| left.add_row_times(i, &right, row))
    }

    /// The extension of every bond.
    pub(super) fn extensions(&self) -> BondField {
        struct Extension<'a, T>(&'a Ordinary<'a, T>);

        impl<T: Tension> Formula for Extension<'_, T> {
            #[inline(always)]
            fn value<S: Simd, const D: usize, const L: bool>(
                &self,
                bond: &Bond<S, D, L>,
            ) -> Wide<S> {
                self.0.deform(bond).extension
            }
        }

        BondField::new(self.state.body, &Extension(self))
    }

    /// Adds the energy and the stress, which without a `recovery` is the virial.
    pub(super) fn describe(&self, recovery: Option<&Recovery>, fields: &mut [f64]) {
        let virial = Virial {
            of: self,
            with_stress: recovery.is_none(),
        };
        sweep(self.state.body, &virial, fields);
        if let Some(recovery) = recovery {
            sweep(self.state.body, &Stress(self, recovery), fields);
        }
    }

    /// See [`Model::thermal_force`](super::Model::thermal_force).
    pub(super) fn thermal_force(&self, force: &mut [f64]) {
        if let Some(thermal) = self.state.thermal() {
            sweep(
                self.state.body,
                &ThermalForce(self, &thermal.expansion.of_bonds),
                force,
            );
        }
    }

    #[inline(always)]
    fn deform<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
    ) -> Deformed<S, D> {
        bond.deform(
            bond.across(self.state.displacement),
            self.state.measure(self.finite),
        )
    }
}

/// The unit vector along a bond of the point in `slot`, after `displacement` if there is one.
fn direction(
    body: &Body,
    displacement: Option<&[f64]>,
    slot: usize,
    bond: &bonds::Bond,
) -> [f64; 3] {
    let y = body.bonds.deformed(displacement, slot, bond);
    let length = y
        .iter()
        .map(|y| y * y)
        .sum::<f64>()
        .sqrt()
        .max(f64::MIN_POSITIVE);
    y.map(|y| y / length)
}

/// The springs of one model: in full between its points, and halved where only one end is its own.
pub(super) fn own_springs(input: &ModelInput) -> Arc<BondField> {
    struct Own<'a>(&'a BondField, &'a [f64]);

    impl Formula for Own<'_> {
        #[inline(always)]
        fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
            bond.of(self.0) * bond.mean(self.1, 0)
        }
    }

    match &input.members {
        Some(members) => Arc::new(BondField::new(input.body, &Own(input.springs, members))),
        None => input.springs.clone(),
    }
}

struct Force<'a, T>(&'a Ordinary<'a, T>);

impl<T: Tension> Kernel for Force<'_, T> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let Ordinary { law, state, finite } = self.0;
        if law.is_idle(group.block) {
            return Reduction::default();
        }
        let ((force, energies), stretch) = group.fold_deformed(
            state.displacement,
            state.measure(*finite),
            state.history.damage(group.block),
            (group.zero_vector(), [group.splat(0.0); 2]),
            #[inline(always)]
            |(force, energies), bond, deformed, damage| {
                let pull = law.pull_per_length(bond, damage, deformed, energies);
                force.add_scaled(pull, deformed.vector);
            },
        );
        out.add_vector(&group, force * group.splat(-1.0));
        Reduction {
            sums: [0.25 * energies[0].sum(), 0.25 * energies[1].sum()],
            peak: f64::from(state.history.is_overrun(&group, stretch)),
        }
    }
}

struct Tangent<'a, T, C> {
    of: &'a Ordinary<'a, T>,
    coupling: &'a C,
    direction: &'a [f64],
}

impl<T: Tension, C: Coupling> Kernel for Tangent<'_, T, C> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let Ordinary { law, state, finite } = self.of;
        if law.is_idle(group.block) {
            return Reduction::default();
        }
        let near = group.near_vector(self.direction);
        let (product, _) = group.fold_deformed(
            state.displacement,
            state.measure(*finite),
            state.history.damage(group.block),
            group.zero_vector(),
            #[inline(always)]
            |product,
             bond,
             Deformed {
                 vector,
                 inverse_length,
                 extension,
                 ..
             },
             damage| {
                let relative = bond.far_vector(self.direction) - near;
                let mut stiffness = law.stiffness(bond, damage, extension);
                if *finite {
                    let turning = law.tension(bond, damage, extension) * inverse_length;
                    product.add_scaled(turning, relative);
                    stiffness = stiffness - turning;
                }
                let change = stiffness * vector.dot(relative) * inverse_length
                    + self.coupling.change(bond, damage, extension);
                product.add_scaled(change * inverse_length, vector);
            },
        );
        out.add_vector(&group, product * group.splat(-1.0));
        Reduction::default()
    }
}

/// A bond's stiffness along itself, or across.
struct Coefficient<'a, T> {
    of: &'a Ordinary<'a, T>,
    along: bool,
}

impl<T: Tension> Formula for Coefficient<'_, T> {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        let (damage, deformed) = (
            self.of.state.history.damage(bond.group.block),
            self.of.deform(bond),
        );
        if self.along {
            self.of.law.stiffness(bond, damage, deformed.extension)
        } else {
            self.of.law.tension(bond, damage, deformed.extension)
                * deformed.inverse_length
                * f64::from(self.of.finite)
        }
    }
}

/// The virial stress, in which each end of a bond has half of it, and the energy.
struct Virial<'a, T> {
    of: &'a Ordinary<'a, T>,
    with_stress: bool,
}

impl<T: Tension> Kernel for Virial<'_, T> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let damage = self.of.state.history.damage(group.block);
        let (mut stress, mut energies) = ([group.zero_vector(); D], [group.splat(0.0); 2]);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let deformed = self.of.deform(&bond);
            let tension = self
                .of
                .law
                .pull(&bond, damage, deformed.extension, &mut energies);
            for a in 0..D {
                stress[a].add_scaled(
                    tension * deformed.inverse_length * deformed.vector[a] * 0.5,
                    deformed.vector,
                );
            }
        }
        for (n, [a, b]) in component::STRESS.into_iter().enumerate() {
            if b < D && self.with_stress {
                out.add(&group, n, stress[a][b]);
            }
        }
        out.add(&group, component::ENERGY, energies[0] * 0.25);
        Reduction::default()
    }
}

/// The work of each point's bonds per degree of its temperature, given their coefficients of expansion.
struct ThermalForce<'a, T>(&'a Ordinary<'a, T>, &'a BondField);

impl<T: Tension> Kernel for ThermalForce<'_, T> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let (damage, mut sum) = (self.0.state.history.damage(group.block), group.splat(0.0));
        for n in 0..group.bonds {
            let bond = group.bond(n);
            let tension = self
                .0
                .law
                .tension(&bond, damage, self.0.deform(&bond).extension);
            sum += tension * bond.of(self.1) * bond.length;
        }
        out.add(&group, 0, sum * -0.5);
        Reduction::default()
    }
}
