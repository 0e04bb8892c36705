//! Explicit dynamics by velocity Verlet.
//!
//! All time steps are of one length, since changing it again and again can make the scheme unstable
//! (Skeel, 1993). So the time step that ends nearest to a corner of the loads takes the corner's t.
//! Surroundings may have that length halved or doubled, from one planned step to the next.

use super::leapfrog::{Leapfrog, highest_mode, inverse_on_free};
use crate::analysis::checkpoint::v2;
use crate::analysis::energy::TimeSteps;
use crate::analysis::settings::Increments;
use crate::analysis::system::System;
use crate::analysis::{Analysis, Surroundings};
use crate::linear::vector;
use crate::solid::{Pose, loads::corners_of};
use crate::{Error, Result};
use std::{ops::RangeInclusive, sync::Arc};

/// The default time step, as a fraction of Gershgorin's bound on the stable one.
const FRACTION_OF_BOUND: f64 = 0.8;
/// The same of the bound that includes contact, which is further on the safe side.
const FRACTION_OF_CONTACT_BOUND: f64 = 0.9;
/// The same of the stable step by power iteration, which overestimates it.
const FRACTION_OF_ESTIMATE: f64 = 0.6;
/// A row that is a whole number of time steps but for rounding gets no extra one.
const ROUNDING: f64 = 1e-9;
/// A run of more time steps than this is taken for a mistake in the units of time.
const MOST_TIME_STEPS: f64 = 1e9;
/// The time steps from one corner of the loads to the next but one, which span the shortest pulse.
const STEPS_PER_PULSE: f64 = 16.0;
/// No pulse shortens the time step by more than this factor.
const MOST_REFINEMENT: f64 = 100.0;
/// Coarse cells are looked at after this many time steps, in which a wave crosses no horizon of theirs.
const RESOLUTION_INTERVAL: usize = 8;

#[derive(Clone)]
pub(in crate::analysis) struct Dynamics {
    leapfrog: Leapfrog,
    damping_rate: f64,
    increments: Increments,
    corners: Arc<[f64]>,
    /// The time steps to a planned step.
    substeps: usize,
    /// As many as the solid alone would take.
    least_substeps: usize,
    energies: Energies,
}

/// What dynamics sums over its time steps.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::analysis) struct Energies {
    pub kinetic: f64,
    pub damped: f64,
    pub external_work: f64,
}

/// The longest time step: the one `given` if it is stable, and otherwise a safe one.
pub(super) fn time_step(system: &mut System, given: Option<f64>) -> Result<f64> {
    let inverse_masses = inverse_on_free(&system.masses()?, system.free());
    let mut squares = system.secant(&Pose::default()).row_sums();
    vector::multiply(&mut squares, &inverse_masses);
    let of_contact = system.contact_row_sum_bounds().map(|mut added| {
        vector::multiply(&mut added, &inverse_masses);
        added
    });
    // Gershgorin's bound is safe where it holds, but short of the true limit.
    let safe =
        (system.properties.bounded_by_springs).then(|| 2.0 / system.largest(&squares).sqrt());
    // The same with every contact closed that could be.
    let touching = of_contact.map_or(f64::INFINITY, |added| {
        vector::axpy(&mut squares, 1.0, &added);
        2.0 / system.largest(&squares).sqrt()
    });
    let allowed = FRACTION_OF_CONTACT_BOUND * touching;
    match (given, safe) {
        (None, Some(safe)) => return Ok(allowed.min(FRACTION_OF_BOUND * safe)),
        (Some(given), Some(safe)) if given <= safe.min(touching) => return Ok(given),
        _ => {}
    }
    let at_rest = 2.0 / highest_mode(system, &inverse_masses).sqrt();
    let limit = at_rest.min(touching);
    match given {
        None => Ok(allowed.min(FRACTION_OF_ESTIMATE * at_rest)),
        Some(given) if given <= limit => Ok(given),
        Some(given) => Err(Error::input(
            "analysis.time_step",
            format!("a time step of {given:e} is beyond the stability limit of {limit:.3e}"),
            "give a shorter one, or leave it out",
        )),
    }
}

/// The size of the first group, if `count` is split evenly into the fewest groups of at most `most`, or
/// else of one.
fn first_group(count: usize, most: f64) -> usize {
    count.div_ceil(count.div_ceil((most as usize).max(1)))
}

impl Dynamics {
    /// Gives the body `velocity`, or else its initial one, and the first half kick.
    pub(in crate::analysis) fn new(
        system: &mut System,
        settings: &Analysis,
        increments: Increments,
        velocity: Option<Vec<f64>>,
    ) -> Result<Self> {
        let (row, longest) = (increments.length(), time_step(system, settings.time_step)?);
        let corners: Arc<[f64]> = corners_of(system.solid(), increments).into();
        let pulses = corners.windows(3).map(|three| three[2] - three[0]);
        let resolving = pulses.fold(f64::INFINITY, f64::min) / STEPS_PER_PULSE;
        let longest = resolving
            .max(longest.min(row) / MOST_REFINEMENT)
            .min(longest);
        let substeps = (row / longest - ROUNDING).ceil().max(1.0);
        let total = substeps * increments.steps as f64;
        if total > MOST_TIME_STEPS {
            return Err(Error::input(
                "analysis.end",
                format!(
                    "{} s would take {total:.1e} time steps of {longest:.3e} s",
                    increments.span()
                ),
                "in dynamics `end` is in seconds: shorten it, or use a quasi-static method for slow loads",
            ));
        }
        let mut leapfrog = Leapfrog::with_real_masses(system, row / substeps, settings.damping)?;
        leapfrog.velocity = velocity.map_or_else(|| system.initial_velocity(), Ok)?;
        vector::scale(&mut leapfrog.velocity, row / substeps);
        let kinetic = 0.5 * leapfrog.mass_product(system, &leapfrog.velocity, &leapfrog.velocity);
        system.return_to_accepted()?;
        leapfrog.half_kick(system, 0.5 * settings.damping * row / substeps);
        Ok(Self {
            leapfrog,
            damping_rate: settings.damping,
            increments,
            corners,
            substeps: substeps as usize,
            least_substeps: substeps as usize,
            energies: Energies {
                kinetic,
                ..Energies::default()
            },
        })
    }

    pub(in crate::analysis) fn energies(&self) -> Energies {
        self.energies
    }

    /// The longest time step for `settings`.
    pub(in crate::analysis) fn longest_step(
        system: &mut System,
        settings: &Analysis,
    ) -> Result<f64> {
        time_step(system, settings.time_step)
    }

    /// Counts the external work on from `work`.
    pub(in crate::analysis) fn continue_work(&mut self, work: f64) {
        self.energies.external_work = work;
    }

    /// Counts the external work and the damping on from those of `earlier`.
    pub(in crate::analysis) fn continue_from(&mut self, earlier: Energies) {
        self.energies = Energies {
            kinetic: self.energies.kinetic,
            ..earlier
        };
    }

    /// The velocity of the accepted state, which must be on trial. It undoes half of the last kick.
    pub(in crate::analysis) fn velocity(&self, system: &System) -> Vec<f64> {
        let time_step = self.increments.length() / self.substeps as f64;
        let kept = 1.0 - 0.5 * self.damping_rate * time_step;
        let mut velocity = self.leapfrog.velocity.clone();
        // A drag that stops the body within half a time step cannot be undone.
        if kept > 0.0 {
            let kick = [system.residual(), &self.leapfrog.compliance];
            vector::update(&mut velocity, kick, move |v, [r, compliance]| {
                (v + 0.5 * compliance * r) / kept
            });
        }
        vector::scale(&mut velocity, 1.0 / time_step);
        velocity
    }

    /// Doubles the solid's own number of time steps until each is within `interval`.
    fn fit_steps_to(&mut self, system: &mut System, interval: f64) -> Result<()> {
        let row = self.increments.length();
        let excess = row / self.least_substeps as f64 / interval;
        let substeps = self.least_substeps as f64 * excess.log2().ceil().max(0.0).exp2();
        if substeps > MOST_TIME_STEPS {
            return Err(Error::solver(
                format!(
                    "at t = {:.4e} the gas needs time steps of {interval:.3e}, which are too many",
                    system.accepted().t
                ),
                "check the units of the gas and of analysis.end",
            ));
        }
        if substeps as usize != self.substeps {
            system.return_to_accepted()?;
            let (velocity, time_step) = (self.velocity(system), row / substeps);
            self.leapfrog = Leapfrog::with_real_masses(system, time_step, self.damping_rate)?;
            vector::axpy(&mut self.leapfrog.velocity, time_step, &velocity);
            (self.leapfrog).half_kick(system, 0.5 * self.damping_rate * time_step);
            self.substeps = substeps as usize;
        }
        Ok(())
    }

    /// The time steps from `now` to the next stop, counted within the planned step from `from` to `to`,
    /// and the t of that stop. Of corners that share a time step, the first counts.
    fn next_stop(&self, now: f64, [from, to]: [f64; 2]) -> (RangeInclusive<usize>, f64) {
        let substep = |t: f64| ((t - from) / (to - from) * self.substeps as f64).round() as usize;
        let next = self
            .corners
            .partition_point(|&t| substep(t) <= substep(now));
        let corner = self
            .corners
            .get(next)
            .filter(|&&t| substep(t) < self.substeps);
        let stop = corner.copied().unwrap_or(to);
        (substep(now) + 1..=substep(stop), stop)
    }

    /// Integrates to the end `to` of a planned step, or to a corner of the loads before it. The trial
    /// state must be the accepted one.
    pub(in crate::analysis) fn advance(
        &mut self,
        system: &mut System,
        to: f64,
        sums: &mut TimeSteps,
        mut surroundings: Option<&mut dyn Surroundings>,
    ) -> Result<()> {
        let number = self.increments.count_to(to).round() as usize;
        let (from, mut now) = (self.increments.t(number - 1), system.accepted().t);
        if let Some(surroundings) = surroundings.as_ref().filter(|_| now == from) {
            self.fit_steps_to(system, surroundings.interval())?;
        }
        let count = self.substeps;
        let (substeps, stop) = self.next_stop(now, [from, to]);
        let last = *substeps.end();
        let mut thermal = system.thermal_forces(&system.start());
        system.diffuse_to(stop)?;
        let Self {
            leapfrog, energies, ..
        } = self;
        let mut displacement = system.start().to_vec();
        let [mut start, mut force, mut before] = [(); 3].map(|()| vec![0.0; displacement.len()]);
        let damping = self.damping_rate * (to - from) / count as f64;
        // Springs dissipate what their law says, to the accuracy of the time step.
        let properties = system.properties;
        let has_coupling = properties.is_plastic
            || (properties.can_fail
                && (!properties.has_potential || properties.has_crack_pressure));
        let time_step = (to - from) / count as f64;
        let end_of = |substep: usize| match substep == last {
            true => stop,
            false => to - (to - from) * (count - substep) as f64 / count as f64,
        };
        let mut next_exchange = *substeps.start();
        system.damp_contact(Some(time_step));
        for substep in substeps {
            system.check_interrupt()?;
            if let Some(surroundings) = surroundings.as_deref_mut()
                && substep == next_exchange
            {
                let steps = first_group(last + 1 - substep, surroundings.interval() / time_step);
                next_exchange += steps;
                let span = ([now, end_of(next_exchange - 1)], steps as f64 * time_step);
                let velocity = leapfrog.velocity.iter().map(|v| v / time_step).collect();
                let change = system.exchange(surroundings, span, &displacement, velocity)?;
                leapfrog.add_to_half_kick(&change);
                if has_coupling {
                    sums.depart(system, &leapfrog.velocity);
                }
            }
            for &n in system.active() {
                (start[n], force[n]) = (displacement[n], system.forces().external[n]);
            }
            leapfrog.drift(system, &mut displacement);
            now = end_of(substep);
            system.load_to(now, &mut displacement)?;
            system.evaluate(&displacement);
            if !system.trial().stored.is_finite() {
                return Err(Error::solver(
                    format!("the motion became unstable between t = {from:e} and {to:e}"),
                    "give a shorter analysis.time_step",
                ));
            }
            system.accept_damage();
            if substep % RESOLUTION_INTERVAL == 0 {
                system.check_resolution(&displacement)?;
            }
            let work = system.work_since(&start, &force, &displacement)
                + system.thermal_work(&mut thermal, &displacement);
            energies.external_work += work;
            if has_coupling {
                sums.arrive(system, &leapfrog.velocity, work);
            }
            if damping > 0.0 || substep == last {
                before.copy_from_slice(&leapfrog.velocity);
            }
            leapfrog.kick(system, &displacement);
            if has_coupling {
                sums.depart(system, &leapfrog.velocity);
            }
            if substep == last {
                energies.kinetic = leapfrog.kinetic_energy(system, &before);
            }
            if damping > 0.0 {
                vector::axpy(&mut before, 1.0, &leapfrog.velocity);
                energies.damped += 0.25 * damping * leapfrog.mass_product(system, &before, &before);
            }
        }
        system.damp_contact(None);
        system.accept(stop, displacement);
        Ok(())
    }

    pub(in crate::analysis) fn save(self) -> (v2::Leapfrog, v2::Motion) {
        let motion = v2::Motion {
            kinetic_energy: self.energies.kinetic,
            damped_energy: self.energies.damped,
            external_work: self.energies.external_work,
            substeps: self.substeps,
        };
        (self.leapfrog.into(), motion)
    }

    pub(in crate::analysis) fn restore(&mut self, leapfrog: v2::Leapfrog, motion: v2::Motion) {
        (self.leapfrog, self.substeps) = (leapfrog.into(), motion.substeps);
        self.energies = Energies {
            kinetic: motion.kinetic_energy,
            damped: motion.damped_energy,
            external_work: motion.external_work,
        };
    }
}
