//! The contacts near one displacement, with their gaps and slips as linear functions of it.

use super::element::{Element, Energies, LEAST_FRICTION, Local};
use super::memory::Memory;
use super::touch::{Partner, Scene, Touch};
use super::{Vector, tangents};
use crate::geometry::Body;
use crate::linear::{BlockMatrix, Functionals, Penalty};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// The stiffness of the least friction, over the normal one. It starts to slide at a few times the elastic
/// shortening of one cell.
const LEAST_FRICTION_STIFFNESS: f64 = 1e-5;

/// What turns a [`Touch`] into an [`Element`].
pub(super) struct Rules<'a> {
    pub memory: &'a Memory,
    pub has_least_friction: bool,
    /// The damping ratio over the time step, and the mass in each slot.
    pub damping: Option<(f64, &'a [f64])>,
}

#[derive(Default)]
pub(super) struct Linearisation {
    dimension: usize,
    pub elements: Vec<Element>,
    /// As many for each element as there are dimensions.
    pub rows: Functionals,
}

/// The secant stiffness of the contacts that are closed.
#[derive(Clone, Default)]
pub(crate) struct ContactSprings {
    pub penalty: Penalty,
    /// In ascending order, a number for each contact and for the rough stiffness of its friction.
    pub states: Vec<u64>,
}

impl Linearisation {
    pub(super) fn new(dimension: usize) -> Self {
        Self {
            dimension,
            elements: Vec::new(),
            rows: Functionals::new(dimension),
        }
    }

    pub(super) fn append(&mut self, mut other: Self) {
        self.elements.append(&mut other.elements);
        self.rows.append(&other.rows);
    }

    /// Adds `touch`. A glued one comes with its `separation`.
    pub(super) fn add(
        &mut self,
        scene: &Scene,
        rules: &Rules,
        mut touch: Touch,
        separation: Option<Vector>,
    ) {
        let (body, d) = (scene.body, self.dimension);
        if rules.has_least_friction && touch.friction < LEAST_FRICTION && separation.is_none() {
            (touch.friction, touch.stiffness[1]) = (
                LEAST_FRICTION,
                LEAST_FRICTION_STIFFNESS * touch.stiffness[0],
            );
        }
        let [first, second] = tangents(d, touch.normal);
        let frame = [touch.normal, first, second];
        let rows = if touch.friction > 0.0 || separation.is_some() {
            d
        } else {
            1
        };
        // The linear parts, now and in the accepted state.
        let (mut now, mut then) = ([0.0; 3], [0.0; 3]);
        for a in 0..d {
            let terms = touch.terms.iter().filter(|_| a < rows).filter_map(|term| {
                let gradient = term.weight.tr_mul(&frame[a]) + term.swelling * f64::from(a == 0);
                now[a] += gradient.dot(&scene.moved(term.slot));
                then[a] += gradient.dot(&Vector::from(
                    body.bonds.vector(&rules.memory.displacement, term.slot),
                ));
                (gradient != Vector::zeros()).then_some((term.slot, gradient.into()))
            });
            self.rows.push(terms);
        }
        let earlier_gap = touch.earlier_gap.unwrap_or(touch.gap - (now[0] - then[0]));
        let (offset, force) = rules.memory.recall(&touch, earlier_gap);
        let mut earlier = frame.map(|direction| direction.dot(&force));
        let earlier_drag = std::mem::replace(&mut earlier[0], earlier_gap + offset);
        let base = |a: usize| match (separation, a) {
            _ if a >= rows => 0.0,
            (Some(separation), _) => separation.dot(&frame[a]) - now[a],
            (None, 0) => touch.gap + offset - now[0],
            (None, _) => earlier[a] / touch.stiffness[1] - then[a],
        };
        let viscosity =
            rules
                .damping
                .filter(|_| separation.is_none())
                .map_or(0.0, |(rate, masses)| {
                    let (k, own) = (touch.stiffness[0], masses[touch.slot]);
                    match touch.other {
                        // Each side has half of the spring and of the dashpot.
                        Some(other) => {
                            rate * (2.0 * k * own * masses[other] / (own + masses[other])).sqrt()
                        }
                        None => 2.0 * rate * (k * own).sqrt(),
                    }
                });
        self.elements.push(Element {
            point: body.site(touch.slot).index,
            ends: Some((touch.slot, touch.other)),
            partner: touch.partner,
            frame: frame.map(Into::into),
            base: [0, 1, 2].map(base),
            stiffness: touch.stiffness,
            friction: touch.friction,
            bound: 0.0,
            viscosity,
            earlier,
            earlier_drag: if viscosity > 0.0 { earlier_drag } else { 0.0 },
            offset,
            terms: touch.terms.len(),
            size: body.sizes[touch.slot],
        });
    }

    /// Those of all processes, each with the terms that this one owns.
    pub(super) fn shared(self, body: &Body) -> Self {
        if body.halo.comm.is_alone() {
            return self;
        }
        let by_index = self
            .rows
            .filter_map(|slot, gradient| Some((body.site(slot).index, gradient)));
        let rows: Vec<_> = (0..by_index.len())
            .map(|row| by_index.terms(row).to_vec())
            .collect();
        let mut all = Self::new(self.dimension);
        for (elements, rows) in body.halo.comm.all((self.elements, rows)) {
            all.elements
                .extend(elements.into_iter().map(|element| Element {
                    ends: body.own_slot_of(element.point).map(|slot| (slot, None)),
                    ..element
                }));
            for terms in rows {
                let own = |(index, gradient)| Some((body.own_slot_of(index)?, gradient));
                all.rows.push(terms.into_iter().filter_map(own));
            }
        }
        all
    }

    /// By how much `step` changes the gap and the slip of each.
    pub(super) fn rates(&self, body: &Body, step: &[f64]) -> Vec<Local> {
        let padded = |own: &[f64]| std::array::from_fn(|a| own.get(a).copied().unwrap_or(0.0));
        let values = self.rows.values(&body.halo, step);
        values.chunks(self.dimension.max(1)).map(padded).collect()
    }

    /// The gap and the slip of each at `displacement`.
    pub(super) fn values(&self, body: &Body, displacement: &[f64]) -> Vec<Local> {
        let mut values = self.rates(body, displacement);
        for (values, element) in values.iter_mut().zip(&self.elements) {
            (0..3).for_each(|a| values[a] += element.base[a]);
        }
        values
    }

    /// Gives each the bound of Coulomb's law at these `values`.
    pub(super) fn update_bounds(&mut self, values: &[Local]) {
        for (element, &values) in self.elements.iter_mut().zip(values) {
            element.bound = element.bound_at(values);
        }
    }

    /// Adds to `force` what the `forces` of each amount to. Its ghosts are then out of date.
    pub(super) fn add_forces(&self, forces: impl Iterator<Item = Local>, force: &mut [f64]) {
        let factors = forces.flat_map(|forces| forces.into_iter().take(self.dimension));
        self.rows.add_gradients(factors, force);
    }

    pub(super) fn energies(&self, values: &[Local]) -> Energies {
        let each = self
            .elements
            .iter()
            .zip(values)
            .map(|(element, &values)| element.energies(values));
        each.fold(Energies::default(), |sum, own| Energies {
            stored: sum.stored + own.stored,
            dissipated: sum.dissipated + own.dissipated,
            sliding: sum.sliding + own.sliding,
        })
    }

    pub(super) fn springs(&self, values: &[Local]) -> ContactSprings {
        let d = self.dimension;
        let mut springs = ContactSprings::default();
        springs.penalty.rows = Functionals::new(d);
        for (n, (element, &values)) in self.elements.iter().zip(values).enumerate() {
            let secant = element.springs(values);
            for a in (0..d).filter(|&a| secant[a.min(1)] > 0.0) {
                springs
                    .penalty
                    .rows
                    .push(self.rows.terms(n * d + a).iter().copied());
                springs.penalty.stiffnesses.push(secant[a.min(1)]);
            }
            let state =
                |grade: i32| FxBuildHasher.hash_one((element.point, element.partner, grade));
            springs.states.extend((secant[0] > 0.0).then(|| state(1)));
            if secant[1] > 0.0 && element.friction > LEAST_FRICTION {
                // In powers of eight.
                springs.states.push(state(
                    ((secant[1] / element.stiffness[1]).log2() / 3.0).floor() as i32,
                ));
            }
        }
        springs.states.sort_unstable();
        springs
    }

    /// The pairs of points that closed contacts join, with `None` for a rigid part.
    pub(super) fn joints(&self, values: &[Local]) -> Vec<(usize, Option<usize>)> {
        let closed = self
            .elements
            .iter()
            .zip(values)
            .filter(|(element, values)| element.is_closed(**values));
        closed.filter_map(|(element, _)| element.ends).collect()
    }

    /// The tangent, with a block row for each of `slots`: see [`Element::tangent`].
    pub(super) fn tangent_matrix(
        &self,
        values: &[Local],
        slots: usize,
        is_coupled: bool,
    ) -> BlockMatrix {
        let (d, rows) = (self.dimension, self.rows.matrix(slots, |_| 1.0));
        let laws = BlockMatrix::from_rows([self.rows.len(); 2], [1; 2], |n, row| {
            let tangent = self.elements[n / d].tangent(values[n / d], is_coupled)[n % d];
            (0..d).for_each(|b| row.block(n / d * d + b)[0] = tangent[b]);
        });
        rows.transpose().times(&laws.times(&rows))
    }

    /// For the unknowns of the contacts that are closed or nearly so, the sum of the magnitudes in their
    /// rows of the stiffness. It is zero elsewhere.
    pub(super) fn row_sums(&self, body: &Body) -> Vec<f64> {
        let magnitudes = self
            .rows
            .filter_map(|slot, gradient| Some((slot, gradient.map(f64::abs))));
        let mut sums = vec![1.0; self.dimension * body.slots()];
        let totals = magnitudes.values(&body.halo, &sums);
        sums.fill(0.0);
        let factor = |(row, total): (usize, &f64)| {
            let element = &self.elements[row / self.dimension];
            // The bonds that a crack face stands for are in the body's own sums.
            let is_added = element.partner != Partner::CrackFace;
            f64::from(is_added) * element.stiffness[(row % self.dimension).min(1)] * total
        };
        magnitudes.add_gradients(totals.iter().enumerate().map(factor), &mut sums);
        body.halo.exchange(&mut sums);
        sums
    }
}
