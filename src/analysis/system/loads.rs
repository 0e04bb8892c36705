//! The loads that act at a value of t.

use super::System;
use crate::linear::vector;
use crate::solid::{RigidBodyModes, Solid};
use crate::{Diagnostic, Result};

impl System {
    /// Lets any load that is not zero at t = 0 grow to its value over `length` of t.
    pub(in crate::analysis) fn lead_in_over(&mut self, length: f64) {
        if self.starts_loaded() {
            self.lead_in = length;
        }
    }

    /// Whether any load is not zero at t = 0.
    pub(in crate::analysis) fn starts_loaded(&self) -> bool {
        self.solid.loads.starts_loaded(&self.solid.body) || self.starts_with_field_loads()
    }

    /// Lets the loads of t = 0 act in full from now on, even if t goes back.
    pub(in crate::analysis) fn end_lead_in(&mut self) {
        (self.lead_in, self.dead_fraction) = (0.0, 1.0);
    }

    /// The values of t whose loads, times a factor each, add up to those that act at `t`.
    pub(super) fn blend(&self, t: f64) -> impl Iterator<Item = (f64, f64)> + use<> {
        let fraction = match t {
            _ if (0.0..self.lead_in).contains(&t) => t / self.lead_in,
            0.0 => self.dead_fraction,
            _ => 1.0,
        };
        let lacking = (fraction != 1.0).then_some((0.0, fraction - 1.0));
        [(t, 1.0)].into_iter().chain(lacking)
    }

    /// Applies the forces, the temperature and the pressure of `t`, and gives `displacement` its prescribed values.
    pub(in crate::analysis) fn load_to(&mut self, t: f64, displacement: &mut [f64]) -> Result<()> {
        self.solid
            .pin_liquid(&self.accepted.displacement, displacement);
        let mut blend = self.blend(t);
        let (Solid { loads, body, .. }, applied) = (&self.solid, &mut self.forces.applied);
        loads.held.iter().for_each(|&n| displacement[n] = 0.0);
        loads.active.iter().for_each(|&n| applied[n] = 0.0);
        let loaded = blend.try_for_each(|(t, factor)| {
            loads.add_prescribed(body, t, factor, displacement)?;
            loads.add_applied(body, t, factor, applied)
        });
        body.halo.comm.agree(loaded)?;
        self.relief.remove_from(&body.halo, applied);
        if let Some(force) = &self.surrounding_force {
            vector::axpy(applied, 1.0, force);
        }
        self.load_fields_to(t)
    }

    /// Applies loads that are not those of any t. `load` gives the force on a free unknown, and the
    /// displacement of a held one.
    pub(in crate::analysis) fn impose(
        &mut self,
        load: impl Fn(usize) -> f64,
        displacement: &mut [f64],
    ) {
        let loads = &self.solid.loads;
        for &n in &loads.active {
            self.forces.applied[n] = loads.free[n] * load(n);
        }
        loads.held.iter().for_each(|&n| displacement[n] = load(n));
    }

    pub(in crate::analysis) fn initial_velocity(&self) -> Result<Vec<f64>> {
        let velocity = self.solid.loads.initial_velocity(&self.solid.body);
        self.halo().comm.agree(velocity)
    }

    /// Projects `relief` out of the applied forces from now on, and tells the user so.
    pub(in crate::analysis) fn relieve(&mut self, relief: RigidBodyModes, warning: Diagnostic) {
        self.relief = relief;
        self.solid.warnings.push(warning);
    }

    /// Where each applied force was given.
    pub(in crate::analysis) fn force_places(&self) -> impl Iterator<Item = &str> {
        let in_cracks = self.solid.crack_pressures().iter().map(|entry| &*entry.0);
        (self.solid.loads.forces.iter().map(|term| &*term.place)).chain(in_cracks)
    }

    /// The total at `t` of each of those forces, if it is finite. A pressure in cracks has its value
    /// instead, if that is the same everywhere.
    pub(in crate::analysis) fn force_totals(&self, t: f64) -> impl Iterator<Item = Option<f64>> {
        let body = &self.solid.body;
        let totals = self.solid.loads.forces.iter().map(move |term| {
            let part = |(t, factor)| Some(factor * term.total(body, t).ok()?);
            self.blend(t).map(part).sum()
        });
        let pressures = self.solid.crack_pressures().iter().map(move |(_, value)| {
            let part = |(t, factor)| factor * value.at(&body.site(body.occupied().start), t);
            (!value.varies_in_space).then(|| self.blend(t).map(part).sum())
        });
        totals.chain(pressures)
    }
}
