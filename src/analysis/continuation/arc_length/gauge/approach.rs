//! Sub-steps of given load, until the gauge responds to t.

use super::GaugeControl;
use crate::analysis::continuation::arc_length::{curve::Increment, predictor::respond};
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::{Outcome, StepLimits};
use crate::analysis::settings::Increments;
use crate::analysis::system::System;
use crate::{Error, Result};

/// The accuracy of the tangent predictor. A linear body is in equilibrium after it.
const TANGENT_ACCURACY: f64 = 1e-8;
/// The first sub-step aims at this fraction of a step.
const FIRST_AIM: f64 = 0.5;
/// The gauge responds once a sub-step has moved it by this fraction of a step.
const ENGAGEMENT: f64 = 1e-2;
/// It clearly responds to a motion if it changes by this fraction of the most that it could.
const CLEAR_RESPONSE: f64 = 1e-3;
/// Sixty halvings leave nothing of a rise, and as many doublings are beyond any load.
const MOST_HALVINGS: usize = 60;
const MOST_DOUBLINGS: usize = 60;
/// The dead loads are too much if this fraction of them cannot be added.
const LEAST_DEAD_STEP: f64 = 1e-3;

impl GaugeControl {
    /// Accepts as much more of the loads of t = 0 as one stable step can take.
    pub(super) fn raise_dead_load(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
    ) -> Result<()> {
        let (borne, mut fraction) = (self.state.dead_fraction, 1.0);
        while fraction - borne > LEAST_DEAD_STEP || fraction == 1.0 {
            system.dead_fraction = fraction;
            if let (Outcome::Converged, displacement) = solve_at(system, implicit, 0.0)? {
                system.accept(0.0, displacement);
                self.state.dead_fraction = fraction;
                return Ok(());
            }
            fraction = 0.5 * (borne + fraction);
        }
        Err(Error::solver(
            format!(
                "the body cannot bear the loads of t = 0: it gives way at {:.1}% of them",
                100.0 * borne
            ),
            "lower the loads that do not depend on t, or multiply them by t to follow the failure",
        ))
    }

    /// Notes the gauge's first value, and finds the scale of t from the elastic response.
    pub(super) fn set_out(&mut self, system: &mut System, implicit: &mut Implicit) -> Result<()> {
        let (t, first) = (system.accepted().t, self.read(system, &system.start()));
        self.state.first_reading = Some(first);
        if self.step() == 0.0 {
            return Err(Error::input(
                "analysis.end",
                format!("the gauge reads {first:e} already"),
                "give the value at which the gauge ends",
            ));
        }
        let (loading, rise) = (self.loading(system)?, self.state.rise);
        let response = respond(system, implicit, &loading, [t, rise], TANGENT_ACCURACY);
        self.state.highest_step = loading.resultant(system);
        let change = self.change(system, &response.displacement);
        let gain = system
            .halo()
            .total([&self.control], |[weight]| weight.abs());
        let is_clear =
            change.abs() > CLEAR_RESPONSE * gain * system.largest(&response.displacement);
        if self.is_first && self.is_prescribed && change * self.readings().span() < 0.0 {
            return Err(self.wrong_way());
        }
        // Across a gap the response is nothing or rounding error, so the grips' travel bounds the rise.
        let by_travel = self.step() / (gain * system.largest(&loading.displacement));
        let by_response = FIRST_AIM * rise * self.step() / change.abs();
        self.state.rise = match (is_clear, by_travel.is_finite()) {
            (true, _) => by_response,
            (false, true) => by_response.min(by_travel),
            (false, false) => by_response.min(rise),
        };
        // An earlier analysis may have ended where the body bears no more load.
        self.state.is_engaged = self.is_prescribed || (is_clear && !self.is_first);
        Ok(())
    }

    /// Accepts a state at a higher t, in which the gauge has not passed `goal`.
    pub(super) fn approach(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
        goal: f64,
    ) -> Result<()> {
        let (from, before) = (system.accepted().t, self.read(system, &system.start()));
        let sense = self.readings().span().signum();
        let mut reason = "it does not respond to the loads".to_owned();
        for halvings in 0..MOST_HALVINGS {
            let t = from + self.state.rise;
            let (outcome, displacement) = solve_at(system, implicit, t)?;
            let reading = self.read(system, &displacement);
            if outcome == Outcome::Converged && sense * (goal - reading) >= 0.0 {
                let gain = sense * (reading - before);
                self.state.is_engaged = gain > ENGAGEMENT * self.step();
                let is_wrong = gain < -ENGAGEMENT * self.step()
                    && sense * (reading - self.readings().start) < -self.step();
                if is_wrong && self.is_first {
                    return Err(self.wrong_way());
                }
                let is_far = system.largest(&displacement) > system.body().extent();
                if !self.state.is_engaged && (is_far || self.sub_steps > 2 * MOST_DOUBLINGS) {
                    break;
                }
                self.state.is_engaged |= is_wrong;
                if !self.state.is_engaged {
                    self.state.rise *= if halvings == 0 { 2.0 } else { 0.5 };
                }
                (self.state.is_steady, self.state.last) = (false, Increment::default());
                system.accept(t, displacement);
                return Ok(());
            }
            if outcome == Outcome::UnstableGrowth {
                reason = "a crack runs that does not move it".into();
            } else if let Outcome::Stalled(why) | Outcome::Collapsed(why) = outcome {
                reason = why;
            }
            self.state.rise *= 0.5;
        }
        Err(self.lost_path(system, &reason))
    }

    fn wrong_way(&self) -> Error {
        let Increments { start, end, .. } = self.readings();
        Error::input(
            "analysis.end",
            format!("the loads move the gauge from {start:e} away from {end:e}"),
            "change the sign of `end`, or that of the gauge",
        )
    }
}

/// Looks for the equilibrium at `t`, from the tangent predictor. The displacement is on trial afterwards.
fn solve_at(system: &mut System, implicit: &mut Implicit, t: f64) -> Result<(Outcome, Vec<f64>)> {
    let mut displacement = system.start().to_vec();
    system.load_to(t, &mut displacement)?;
    implicit.follow_tangent(system, &mut displacement, TANGENT_ACCURACY);
    if system.oversteps_contact(&displacement) {
        return Ok((
            Outcome::Stalled("a part moves past what it should touch".into()),
            displacement,
        ));
    }
    let outcome = implicit.equilibrate(system, &mut displacement, StepLimits::STABLE)?;
    Ok((outcome, displacement))
}
