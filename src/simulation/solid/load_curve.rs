//! Chooses the load curve: the force on the set that drives the run, against its displacement.

use super::LoadEntry;
use crate::{
    analysis::Run,
    corners::Increments,
    geometry::Body,
    simulation::Trace,
    solid::{
        Solid,
        loads::{AXES, Term},
    },
};

/// A load may return to zero, so it is looked at this often, and at about as many of its corners.
const SAMPLES: u32 = 7;
/// A load whose net is below this fraction of its parts pulls both ways.
const BALANCED: f64 = 0.5;
/// Of two loads that are equal to this fraction, the positive one is chosen.
const TIE_BREAK: f64 = 1e-6;

pub(super) struct LoadCurve {
    name: Option<String>,
    slots: Vec<usize>,
    axis: usize,
    /// Makes the load count as positive.
    sign: f64,
    /// Displacement and force at each row. A set without a name has no columns in the history.
    pub(super) points: Vec<[f64; 2]>,
}

/// A term's value on each of its slots, at the time when it is largest.
pub(super) fn strongest(term: &Term, body: &Body, end: f64) -> Vec<f64> {
    let at = |t: f64| -> Vec<f64> {
        let value = |&(slot, weight): &(usize, f64)| weight * term.field.at(&body.site(slot), t);
        term.entries.iter().map(value).collect()
    };
    let first = if term.field.varies_in_time {
        1
    } else {
        SAMPLES
    };
    let even = (first..=SAMPLES)
        .rev()
        .map(|n| end * f64::from(n) / f64::from(SAMPLES));
    let corners = term.field.corners(Increments::new(end, 1));
    let stride = corners.len() / SAMPLES as usize + 1;
    let samples = corners.into_iter().step_by(stride).chain(even).map(at);
    let sized = samples.map(|values| (totals(term, body, &values)[0], values));
    sized
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default()
        .1
}

/// The sum of the magnitudes of a term's `values` over the whole body, their sum and their number.
pub(super) fn totals(term: &Term, body: &Body, values: &[f64]) -> [f64; 3] {
    let own = term
        .entries
        .iter()
        .zip(values)
        .filter(|(entry, _)| body.halo.owns(entry.0));
    body.halo
        .sum(own.fold([0.0; 3], |[size, net, count], (_, value)| {
            [size + value.abs(), net + value, count + 1.0]
        }))
}

impl LoadCurve {
    /// Prefers a load that grows to one that stands, a displacement to a force, the larger to the
    /// smaller, and the positive of two that mirror each other. `None` if nothing is loaded.
    pub(super) fn choose(solid: &Solid, entries: &[LoadEntry], end: f64) -> Option<Self> {
        let (body, loads) = (&solid.body, &solid.loads);
        let forces = loads.forces.iter().map(|term| (term, false));
        let terms = forces.chain(loads.displacements.iter().map(|term| (term, true)));
        // The rotation of a rigid part has no displacement to plot.
        let turns = |term: &Term| {
            solid
                .parts()
                .iter()
                .any(|part| term.entries.iter().any(|entry| entry.0 == part.node + 1))
        };
        let candidates = terms
            .filter(|(term, _)| !turns(term))
            .filter_map(|(term, held)| {
                let values = strongest(term, body, end);
                let [size, net, count] = totals(term, body, &values);
                let mean = if held { size / count } else { size };
                let rank = (
                    term.field.varies_in_time,
                    held,
                    mean * (1.0 + TIE_BREAK * net.signum()),
                );
                (size > 0.0).then_some((rank, term, values))
            });
        let ((_, held, _), term, values) =
            candidates.reduce(|best, next| if next.0 > best.0 { next } else { best })?;

        let [size, net, _] = totals(term, body, &values);
        let everywhere = |holds: bool| !body.halo.comm.any(!holds);
        let balanced = net.abs() < BALANCED * size;
        // The reactions of held points would cancel a force on them.
        let counts = |slot: usize| held || loads.free[term.axis * body.slots() + slot] != 0.0;
        let loaded = term.entries.iter().zip(&values);
        let loaded =
            loaded.filter(|&(&(slot, _), &value)| counts(slot) && (!balanced || value > 0.0));
        let slots: Vec<usize> = loaded.map(|(entry, _)| entry.0).collect();

        let condition = entries
            .iter()
            .find(|entry| entry.owns(term))
            .map(|e| &e.condition);
        let meant = |(name, members): &&(String, Vec<usize>)| {
            let named = condition.is_some_and(|condition| condition.eq_ignore_ascii_case(name));
            named && !balanced && everywhere(members.iter().all(|&slot| counts(slot)))
        };
        let same = || solid.sets.iter().find(|set| everywhere(set.1 == slots));
        let set = solid.sets.iter().find(meant).or_else(same).cloned();
        let (name, slots) = set.map_or((None, slots), |(name, slots)| (Some(name), slots));
        (!everywhere(slots.is_empty())).then_some(Self {
            name,
            slots,
            axis: term.axis,
            sign: if balanced { 1.0 } else { net.signum() },
            points: Vec::new(),
        })
    }

    pub(super) fn record(&mut self, run: &Run) {
        let reading = run.read("", &self.slots);
        let point = [reading.displacement, reading.force];
        self.points
            .push(point.map(|vector| self.sign * vector[self.axis]));
    }

    pub(super) fn trace(&self) -> Trace {
        let sign = if self.sign < 0.0 { "-" } else { "" };
        let axis = AXES[self.axis];
        let label = |(word, symbol)| match &self.name {
            Some(name) => format!("{word} {sign}{name}.{symbol}{axis}"),
            None => format!("{word} along {sign}{axis}"),
        };
        Trace {
            labels: [("displacement", 'u'), ("force", 'f')].map(label),
            x: self.points.iter().map(|point| point[0]).collect(),
            y: self.points.iter().map(|point| point[1]).collect(),
        }
    }
}
