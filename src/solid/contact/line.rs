//! The energy of the contacts along one step of a minimiser. It costs no sweep over the bonds.

use super::element::{Element, Local};
use super::held::{BOUNDS_GROWTH, total_bound};
use super::linearisation::Linearisation;
use crate::geometry::Body;
use std::borrow::Cow;

/// The search for the least energy ends once the slope is within this fraction of that at the start.
const FLAT: f64 = 0.05;
const MOST_BISECTIONS: usize = 60;

fn dot(forces: Local, rates: &Local) -> f64 {
    (0..3).map(|a| forces[a] * rates[a]).sum()
}

pub(crate) struct ContactLine<'a> {
    contacts: &'a Linearisation,
    /// Its elements, or a copy with newer bounds on friction.
    elements: Cow<'a, [Element]>,
    values: Vec<Local>,
    rates: Vec<Local>,
}

impl<'a> ContactLine<'a> {
    /// From where the contacts have these `values`.
    pub(super) fn new(contacts: &'a Linearisation, values: Vec<Local>) -> Self {
        Self {
            contacts,
            elements: Cow::Borrowed(&contacts.elements),
            rates: vec![[0.0; 3]; values.len()],
            values,
        }
    }

    pub(crate) fn aim(&mut self, body: &Body, step: &[f64]) {
        self.rates = self.contacts.rates(body, step);
    }

    /// Each contact, with its values and their rates along the step.
    fn each(&self) -> impl Iterator<Item = (&Element, Local, &Local)> {
        let pairs = self.values.iter().zip(&self.rates);
        (self.elements.iter().zip(pairs))
            .map(|(element, (&values, rates))| (element, values, rates))
    }

    /// The change of the forces of each over a `fraction` of the step.
    fn changes(&self, fraction: f64) -> impl Iterator<Item = Local> {
        self.each().map(move |(element, values, rates)| {
            let before = element.forces(values);
            let after = element.forces([0, 1, 2].map(|a| values[a] + fraction * rates[a]));
            [0, 1, 2].map(|a| after[a] - before[a])
        })
    }

    /// By how much they have raised the slope after a `fraction` of the step.
    fn steepening(&self, fraction: f64) -> f64 {
        let work = |(change, rates)| dot(change, rates);
        self.changes(fraction).zip(&self.rates).map(work).sum()
    }

    /// The second derivative along the step that a preconditioner expects of them.
    fn curvature(&self) -> f64 {
        let own = self.each().map(|(element, values, [gap, s, t])| {
            let [normal, across] = element.springs(values);
            normal * gap * gap + across * (s * s + t * t)
        });
        own.sum()
    }

    /// What they add to the change of the energy over a `fraction` of the step, beyond its slope.
    pub(crate) fn energy_change(&self, fraction: f64) -> f64 {
        let change = |(element, values, rates): (&Element, Local, &Local)| {
            let at = |part: f64| [0, 1, 2].map(|a| values[a] + part * fraction * rates[a]);
            let work = |part: f64| fraction * dot(element.forces(at(part)), rates);
            let potential = |part: f64| element.potential(at(part));
            // A difference of energies may cancel, so Simpson's rule takes its place where it can.
            match element.is_smooth_between(values, at(1.0)) {
                true => (4.0 * work(0.5) + work(1.0) - 5.0 * work(0.0)) / 6.0,
                false => potential(1.0) - potential(0.0) - work(0.0),
            }
        };
        self.each().map(change).sum()
    }

    /// The fraction of a quasi-Newton step of this `slope`, up to `most`, that has about the least energy.
    /// A contact that closes is so stiff that backtracking would stop short of it, time after time.
    pub(crate) fn best_fraction(&self, slope: f64, most: f64) -> f64 {
        // That of all else, if the whole step is the best while no contact changes.
        let curvature = (-slope - self.curvature()).max(0.0);
        let slope_at = |fraction: f64| slope + fraction * curvature + self.steepening(fraction);
        // A quasi-Newton step may overshoot by this much, and still be better than a shorter one.
        if slope_at(most) < -0.5 * slope {
            return most;
        }
        let (mut low, mut high) = (0.0, most);
        for _ in 0..MOST_BISECTIONS {
            let middle = 0.5 * (low + high);
            match slope_at(middle) {
                there if there.abs() < -FLAT * slope => return middle,
                ..0.0 => low = middle,
                _ => high = middle,
            }
        }
        high
    }

    /// Takes a `fraction` of the step, and adds the change of their forces to `residual`.
    pub(crate) fn advance(&mut self, fraction: f64, residual: &mut [f64]) {
        self.contacts.add_forces(self.changes(fraction), residual);
        for (values, rates) in self.values.iter_mut().zip(&self.rates) {
            (0..3).for_each(|a| values[a] += fraction * rates[a]);
        }
    }

    /// Gives each the bound on friction of Coulomb's law, unless they would rise too steeply, and adds the
    /// change of their forces to `residual`. Returns by how much the potential has jumped.
    pub(crate) fn renew_bounds(&mut self, residual: &mut [f64]) -> f64 {
        let can_slide = self.each().filter(|(element, ..)| !element.is_glued());
        let total: f64 = can_slide
            .map(|(element, values, _)| element.bound_at(values))
            .sum();
        if total > BOUNDS_GROWTH * total_bound(&self.elements) {
            return 0.0;
        }
        let lags = self.each().map(|(element, values, _)| element.lag(values));
        self.contacts.add_forces(lags, residual);
        let renew = |(element, &values): (&mut Element, &Local)| {
            let before = element.potential(values);
            element.bound = element.bound_at(values);
            element.potential(values) - before
        };
        self.elements
            .to_mut()
            .iter_mut()
            .zip(&self.values)
            .map(renew)
            .sum()
    }

    /// The bounds on friction, if they have been renewed.
    pub(crate) fn renewed_bounds(&self) -> Option<Vec<f64>> {
        let bounds = self.elements.iter().map(|element| element.bound);
        matches!(self.elements, Cow::Owned(_)).then(|| bounds.collect())
    }
}
