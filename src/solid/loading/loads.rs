//! Displacements, forces and initial velocities: as the user gives them, and on the unknowns.

use crate::corners::Increments;
use crate::geometry::{Body, Field, Region, Site, describe};
use crate::solid::Solid;
use crate::{Error, Result};

pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

/// A vector over a region. Components that are not given are free, or zero.
#[derive(Clone, Debug, Default)]
pub struct Load {
    pub(crate) region: Region,
    pub(crate) components: [Option<Field>; 3],
}

impl Load {
    /// A load on `region`, with no component yet.
    pub fn on(region: impl Into<Region>) -> Self {
        Self {
            region: region.into(),
            components: Default::default(),
        }
    }

    /// The component along x.
    pub fn x(self, value: impl Into<Field>) -> Self {
        self.along(0, value.into())
    }

    /// The component along y.
    pub fn y(self, value: impl Into<Field>) -> Self {
        self.along(1, value.into())
    }

    /// The component along z.
    pub fn z(self, value: impl Into<Field>) -> Self {
        self.along(2, value.into())
    }

    pub(crate) fn along(mut self, axis: usize, value: Field) -> Self {
        self.components[axis] = Some(value);
        self
    }

    /// A term for each component. `weights` gives the weight of each selected slot.
    pub(crate) fn terms(
        &self,
        body: &Body,
        place: &str,
        weights: impl Fn(&[usize]) -> Vec<f64>,
    ) -> Result<Vec<Term>> {
        let slots = body.select_some(&self.region, format!("{place}.where"))?;
        let entries: Vec<_> = slots.iter().copied().zip(weights(&slots)).collect();
        let mut terms = Vec::new();
        for (axis, field) in self.components.iter().enumerate() {
            let (Some(field), place) = (field, format!("{place}.{}", AXES[axis])) else {
                continue;
            };
            if axis >= body.dimension() {
                return Err(Error::input(
                    place,
                    format!("a body in {}D has no {} axis", body.dimension(), AXES[axis]),
                    "remove this component",
                ));
            }
            terms.push(Term {
                place,
                axis,
                entries: entries.clone(),
                spreads: Vec::new(),
                field: field.clone(),
            });
        }
        if terms.is_empty() {
            return Err(Error::input(
                place,
                "this entry has no component",
                "give at least one of x, y and z",
            ));
        }
        Ok(terms)
    }
}

/// One component of one load: a field, times a weight on each of some slots.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    /// Where the user gave it.
    pub place: String,
    pub axis: usize,
    pub entries: Vec<(usize, f64)>,
    pub spreads: Vec<Spread>,
    pub field: Field,
}

/// Moves the load on one point's faces to the points that bear it.
#[derive(Clone, Debug)]
pub(crate) struct Spread {
    /// Where the field is taken.
    pub site: Site,
    /// Weights on slots, which add up to zero.
    pub changes: Vec<(usize, f64)>,
}

/// The value of `field`, which was given at `place`, at `site` and `t`. It must be finite.
pub(in crate::solid) fn finite_value(
    field: &Field,
    place: &str,
    body: &Body,
    site: &Site,
    t: f64,
) -> Result<f64> {
    let value = field.at(site, t);
    if value.is_finite() {
        return Ok(value);
    }
    let at = describe(&site.position[..body.dimension()]);
    Err(Error::input(
        place,
        format!("this gives {value} at {at} when t = {t}"),
        "mend the expression so that it is finite there",
    ))
}

impl Term {
    /// One for each of `entries`, which give a scalar in a region and were numbered in `table`. Each
    /// point has the `weight` of its slot.
    pub(in crate::solid) fn of_scalars(
        body: &Body,
        table: &str,
        entries: &[(Region, Field)],
        weight: impl Fn(usize) -> f64,
    ) -> Result<Vec<Self>> {
        let term = |(number, (region, field)): (usize, &(Region, Field))| {
            let slots = body.select_some(region, format!("{table}.{number}.where"))?;
            Ok(Self {
                place: format!("{table}.{number}.value"),
                axis: 0,
                entries: slots.into_iter().map(|slot| (slot, weight(slot))).collect(),
                spreads: Vec::new(),
                field: field.clone(),
            })
        };
        (1..).zip(entries).map(term).collect()
    }

    /// Calls `put` with each unknown and its value at `t`.
    pub(in crate::solid) fn each(
        &self,
        body: &Body,
        t: f64,
        mut put: impl FnMut(usize, f64),
    ) -> Result<()> {
        let mut value = None;
        for &(slot, weight) in &self.entries {
            let here = match value.filter(|_| !self.field.varies_in_space) {
                Some(known) => known,
                None => finite_value(&self.field, &self.place, body, &body.site(slot), t)?,
            };
            value = Some(here);
            put(self.axis * body.slots() + slot, weight * here);
        }
        Ok(())
    }

    /// Adds `factor` times what its spreads move at `t` to `force`.
    fn add_spread(&self, body: &Body, t: f64, factor: f64, force: &mut [f64]) {
        let component = &mut force[self.axis * body.slots()..];
        for Spread { site, changes } in &self.spreads {
            let value = factor * self.field.at(site, t);
            changes
                .iter()
                .for_each(|&(slot, weight)| component[slot] += weight * value);
        }
    }

    /// The unknowns that it acts on.
    fn unknowns(&self, body: &Body) -> impl Iterator<Item = usize> {
        let moved = self.spreads.iter().flat_map(|spread| &spread.changes);
        let first = self.axis * body.slots();
        self.entries
            .iter()
            .chain(moved)
            .map(move |entry| first + entry.0)
    }

    /// The sum over its points at `t`.
    pub(crate) fn total(&self, body: &Body, t: f64) -> Result<f64> {
        let mut values = vec![0.0; body.slots()];
        self.each(body, t, |unknown, value| {
            values[unknown % body.slots()] += value
        })?;
        Ok(body.sum(&values))
    }

    /// If the field does not depend on t, evaluates it once and folds it into the weights.
    fn settle(&mut self, body: &Body) -> Result<()> {
        if !self.field.varies_in_time {
            let mut entries = Vec::with_capacity(self.entries.len());
            self.each(body, 0.0, |unknown, value| {
                entries.push((unknown % body.slots(), value))
            })?;
            for Spread { site, changes } in &mut self.spreads {
                let value = self.field.at(site, 0.0);
                changes.iter_mut().for_each(|change| change.1 *= value);
            }
            (self.entries, self.field) = (entries, Field::from(1.0));
        }
        Ok(())
    }
}

/// All that acts on a body.
pub(crate) struct Loads {
    /// No two of these hold the same unknown.
    pub displacements: Vec<Term>,
    pub forces: Vec<Term>,
    pub velocities: Vec<Term>,
    /// One for each unknown that is free, and zero for those that are held or in empty slots.
    pub free: Vec<f64>,
    /// The same without the unknowns of rigid parts, if there are any.
    free_points: Option<Vec<f64>>,
    pub held: Vec<usize>,
    /// The unknowns that are held or loaded: all on which the outside world acts.
    pub active: Vec<usize>,
}

impl Loads {
    /// `of_parts` has the axis and the slot of each unknown of a rigid part.
    pub(crate) fn new(
        body: &Body,
        mut displacements: Vec<Term>,
        mut forces: Vec<Term>,
        velocities: Vec<Term>,
        of_parts: &[(usize, usize)],
    ) -> Result<Self> {
        let slots = body.slots();
        let mut free: Vec<f64> = (0..body.dimension())
            .flat_map(|_| body.volumes.iter().map(|&volume| f64::from(volume > 0.0)))
            .collect();
        let of_parts = of_parts.iter().map(|(axis, slot)| axis * slots + slot);
        of_parts.clone().for_each(|n| free[n] = 1.0);
        for term in displacements.iter_mut().rev() {
            term.entries
                .retain(|&(slot, _)| std::mem::take(&mut free[term.axis * slots + slot]) != 0.0);
        }
        displacements
            .iter_mut()
            .chain(&mut forces)
            .try_for_each(|term| term.settle(body))?;
        let unknowns = |groups: &[&[Term]]| {
            let terms = groups.iter().copied().flatten();
            let mut unknowns: Vec<usize> = terms.flat_map(|term| term.unknowns(body)).collect();
            unknowns.sort_unstable();
            unknowns.dedup();
            unknowns
        };
        let mut free_points = None;
        of_parts.for_each(|n| free_points.get_or_insert_with(|| free.clone())[n] = 0.0);
        Ok(Self {
            free_points,
            held: unknowns(&[&displacements]),
            active: unknowns(&[&displacements, &forces]),
            displacements,
            forces,
            velocities,
            free,
        })
    }

    /// Counts all points as loaded, for a force that may come to act on any.
    pub(crate) fn activate_all(&mut self, body: &Body) {
        let axes = 0..body.dimension();
        self.active
            .extend(axes.flat_map(|axis| body.known().map(move |slot| axis * body.slots() + slot)));
        self.active.sort_unstable();
        self.active.dedup();
    }

    /// [`Self::free`], with all rigid parts held.
    pub(crate) fn free_points(&self) -> &[f64] {
        self.free_points.as_ref().unwrap_or(&self.free)
    }

    /// Adds `factor` times the prescribed displacements at `t` to `displacement`.
    pub(crate) fn add_prescribed(
        &self,
        body: &Body,
        t: f64,
        factor: f64,
        displacement: &mut [f64],
    ) -> Result<()> {
        self.displacements.iter().try_for_each(|term| {
            term.each(body, t, |unknown, value| {
                displacement[unknown] += factor * value
            })
        })
    }

    /// Adds `factor` times the applied forces at `t` to `force`.
    pub(crate) fn add_applied(
        &self,
        body: &Body,
        t: f64,
        factor: f64,
        force: &mut [f64],
    ) -> Result<()> {
        self.add_spread(body, t, factor, force);
        self.forces.iter().try_for_each(|term| {
            term.each(body, t, |unknown, value| force[unknown] += factor * value)
        })
    }

    /// The part of that which moves loads from the points that own faces to those behind them.
    pub(crate) fn add_spread(&self, body: &Body, t: f64, factor: f64, force: &mut [f64]) {
        (self.forces.iter()).for_each(|term| term.add_spread(body, t, factor, force));
    }

    pub(crate) fn has_spreads(&self) -> bool {
        self.forces.iter().any(|term| !term.spreads.is_empty())
    }

    /// The initial velocity; where entries overlap, the later one wins.
    pub(crate) fn initial_velocity(&self, body: &Body) -> Result<Vec<f64>> {
        let mut velocity = vec![0.0; self.free.len()];
        self.velocities.iter().try_for_each(|term| {
            term.each(body, 0.0, |unknown, value| {
                velocity[unknown] = value * self.free[unknown]
            })
        })?;
        Ok(velocity)
    }

    /// Whether any load has a value at t = 0, and all are finite there.
    pub(crate) fn starts_loaded(&self, body: &Body) -> bool {
        let mut loaded = false;
        let finite = self.displacements.iter().chain(&self.forces).all(|term| {
            term.each(body, 0.0, |_, value| loaded |= value != 0.0)
                .is_ok()
        });
        body.halo.comm.any(loaded) && !body.halo.comm.any(!finite)
    }

    pub(crate) fn vary_in_time(&self) -> bool {
        self.displacements
            .iter()
            .chain(&self.forces)
            .any(|term| term.field.varies_in_time)
    }
}

/// The values of t between the planned steps at which any load on `solid` turns, in rising order.
pub(crate) fn corners_of(solid: &Solid, increments: Increments) -> Vec<f64> {
    let terms = solid.loads.displacements.iter().chain(&solid.loads.forces);
    let fields = terms.map(|term| &term.field).chain(solid.coupled_data());
    increments.inside(fields.flat_map(|field| field.corners(increments)).collect())
}
