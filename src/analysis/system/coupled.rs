//! The temperature, the pressure in cracks and corrosion, as solvers see them. Without any, all of this does
//! nothing.

use super::System;
use crate::analysis::Method;
use crate::analysis::sequence::Entry;
use crate::analysis::settings::Increments;
use crate::linear::{Effort, vector};
use crate::solid::{FieldLoads, ThermalForces, ThermalScales, Trial};
use crate::{Error, Result};

/// The fraction of a step's change of temperature and pressure that the derivative by them is taken over.
const DIFFERENCE: f64 = 1e-3;
/// A temperature that must stay as it is, is checked at so many values of t.
const SAMPLES: usize = 16;

impl System {
    fn field_loads_at(&self, t: f64) -> Result<FieldLoads> {
        Ok(FieldLoads {
            temperature: self
                .solid
                .temperature_at(self.blend(self.fixed_time.unwrap_or(t)))?,
            pressure_times: self.blend(t).collect(),
        })
    }

    fn has_field_loads(&self) -> bool {
        self.solid.field_load_place().is_some()
    }

    pub(super) fn starts_with_field_loads(&self) -> bool {
        let (body, temperature) = (
            self.body(),
            self.solid.temperature_at([(0.0, 1.0)].into_iter()),
        );
        let presses = (self.solid.crack_pressures().iter()).any(|(_, value)| {
            body.occupied()
                .any(|slot| value.at(&body.site(slot), 0.0).abs() > 0.0)
        });
        self.halo().comm.any(presses) || temperature.is_ok_and(|own| self.largest(&own) > 0.0)
    }

    /// Applies the temperature and the pressure of `t`, once the other loads are those of `t`.
    pub(super) fn load_fields_to(&mut self, t: f64) -> Result<()> {
        if self.has_field_loads() {
            self.keep_given_forces();
            self.solid.set_field_loads(self.field_loads_at(t)?)?;
            self.forces.thermal = self.solid.thermal_scales().force;
            self.add_crack_pressure(&self.start());
        }
        Ok(())
    }

    /// Takes the temperature and the pressure off.
    pub(in crate::analysis) fn unload_fields(&mut self) {
        let temperature = vec![0.0; self.solid.temperature().len()];
        // With no value of t there is none at which a pressure could fail to be finite.
        let _ = self.solid.set_field_loads(FieldLoads {
            temperature,
            ..FieldLoads::default()
        });
        self.forces.thermal = 0.0;
    }

    /// Notes that the applied forces are without the pressure in cracks.
    pub(super) fn keep_given_forces(&mut self) {
        if let Some(given) = &mut self.forces.given {
            given.copy_from_slice(&self.forces.applied);
        }
    }

    /// Makes the applied forces the given ones and that pressure, under the trial damage at `displacement`.
    /// Returns the trial state with it.
    pub(super) fn add_crack_pressure(&mut self, displacement: &[f64]) -> Trial {
        let mut trial = self.trial;
        if let Some(given) = &self.forces.given {
            let force = self.solid.press_cracks(displacement, &mut trial);
            vector::offset(&mut self.forces.applied, given, 1.0, &force);
        }
        trial
    }

    /// Lets heat and ions diffuse from the accepted state to `t`, before the loads of `t` are applied.
    /// Returns whether any point has dissolved, which [`Self::undo_step`] takes back.
    pub(in crate::analysis) fn diffuse_to(&mut self, t: f64) -> Result<bool> {
        if self.solid.corrodes() {
            self.keep_recorded();
        }
        let (span, mut effort) = ([self.accepted.t, t], Effort::default());
        let has_dissolved = self.solid.diffuse(
            span,
            &self.accepted.displacement,
            &self.interrupt,
            &mut effort,
        )?;
        self.work.linear_iterations += effort.iterations;
        self.work.factorizations += effort.factorizations;
        Ok(has_dissolved)
    }

    pub(in crate::analysis) fn has_dissolved(&self) -> bool {
        self.solid.has_dissolved()
    }

    /// Whether the temperature is no longer the accepted one, or the body corrodes. The displacements of
    /// earlier steps then tell little about this one.
    pub(in crate::analysis) fn has_changed_within(&self) -> bool {
        let is_other = |accepted: FieldLoads| {
            self.halo()
                .comm
                .any(accepted.temperature != self.solid.temperature())
        };
        self.solid.corrodes()
            || self.solid.expands() && self.field_loads_at(self.accepted.t).is_ok_and(is_other)
    }

    /// Calls `solve` with the accepted state on trial, and with its residual under the present loads, to first
    /// order in their change.
    ///
    /// A body that is held at its displacement would crack under the new temperature, though it may be free
    /// to shrink. So the trial state has the accepted temperature and crack pressure meanwhile.
    pub(in crate::analysis) fn about_accepted(&mut self, solve: impl FnOnce(&mut Self, Vec<f64>)) {
        let start = self.start();
        let accepted = self
            .has_field_loads()
            .then(|| self.field_loads_at(self.accepted.t).ok());
        let Some(accepted) = accepted.flatten() else {
            self.evaluate(&start);
            return solve(self, self.residual().to_vec());
        };
        let present = self.solid.field_loads();
        let residual_under = |system: &mut Self, loads: FieldLoads| {
            // Both have been applied before, so they cannot fail now.
            let _ = system.solid.set_field_loads(loads);
            system.evaluate(&start);
            system.residual().to_vec()
        };
        let nudged = accepted.towards(&present, DIFFERENCE);
        let [mut residual, before] = self.with_damage_frozen(|system| {
            [nudged, accepted].map(|loads| residual_under(system, loads))
        });
        self.evaluate(&start);
        vector::update(
            &mut residual,
            [&before, self.residual()],
            |nudged, [before, own]| own + (nudged - before) / DIFFERENCE,
        );
        solve(self, residual);
        let _ = self.solid.set_field_loads(present);
    }

    /// Those of the trial state, which is at `displacement`, if the solid expands.
    pub(in crate::analysis) fn thermal_forces(
        &self,
        displacement: &[f64],
    ) -> Option<ThermalForces> {
        self.solid.thermal_forces(displacement)
    }

    /// Those of the accepted state. That is evaluated again, as it is in a resumed run.
    pub(in crate::analysis) fn accepted_thermal_forces(&mut self) -> Option<ThermalForces> {
        let start = self.solid.expands().then(|| self.start())?;
        self.evaluate(&start);
        self.thermal_forces(&start)
    }

    /// The work of the thermal strain from the state that had the forces `last` to the trial state, which is
    /// at `displacement`. They become those of that.
    pub(in crate::analysis) fn thermal_work(
        &self,
        last: &mut Option<ThermalForces>,
        displacement: &[f64],
    ) -> f64 {
        let before = std::mem::replace(last, self.thermal_forces(displacement));
        (before.as_ref().zip(last.as_ref())).map_or(0.0, |(before, after)| {
            self.solid.thermal_work([before, after])
        })
    }

    pub(in crate::analysis) fn thermal_scales(&self) -> ThermalScales {
        self.solid.thermal_scales()
    }

    /// Readies it for `entry`, which starts at t = `start`. If that solves for t, t is no time, and the
    /// temperature stays as it is.
    pub(in crate::analysis) fn enter_analysis(&mut self, entry: &Entry, start: f64) {
        self.fixed_time = entry.solves_for_t().then_some(start);
    }

    /// Refuses an analysis that solves for t, if that could not follow the fields over its `plan`.
    pub(in crate::analysis) fn check_fields(
        &self,
        entry: &Entry,
        plan: Increments,
        start: Start,
    ) -> Result<()> {
        let key = if entry.control.is_some() {
            "analysis.control"
        } else {
            "analysis.method"
        };
        let (solid, refuse) = (&self.solid, |cause: &str, cure: &str| {
            Err(Error::input(key, cause, cure))
        });
        let is_arc_length = entry.control.is_none() && entry.settings.method == Method::ArcLength;
        if is_arc_length && !solid.crack_pressures().is_empty() {
            let cure = "set `control` to a gauge of the crack's opening instead";
            return refuse(
                "arc-length needs one pattern of forces, and the pressure in a crack spreads with it",
                cure,
            );
        }
        if !entry.solves_for_t() || solid.heat_place().is_none() && !solid.corrodes() {
            return Ok(());
        }
        let differs = |sample: usize| {
            let times = [
                plan.start,
                plan.start + plan.span() * sample as f64 / SAMPLES as f64,
            ];
            let [first, later] = times.map(|t| solid.temperature_at([(t, 1.0)].into_iter()).ok());
            self.halo().comm.any(first != later)
        };
        match start {
            Start::AtRest => {}
            Start::Known if !solid.conducts() && (1..=SAMPLES).any(differs) => {}
            _ => return Ok(()),
        }
        refuse(
            "this analysis solves for t, so the temperature and corrosion cannot change in it",
            "let them act in an [[analysis]] before this one, and keep a prescribed temperature level after that, as with min(t, 1)",
        )
    }
}

/// What is known of the state that an analysis starts from.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::analysis) enum Start {
    AtRest,
    /// Its t.
    Known,
    Unknown,
}
