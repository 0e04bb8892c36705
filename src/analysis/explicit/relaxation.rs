//! Dynamic relaxation: damped explicit iteration towards equilibrium. It is a method by itself, and
//! the explicit stage of an adaptive run.

use super::dynamics::time_step;
use super::leapfrog::{Damping, Leapfrog};
use crate::Result;
use crate::analysis::checkpoint::v2;
use crate::analysis::energy::TimeSteps;
use crate::analysis::outcome::{Outcome, carried_off, collapse_displacement};
use crate::analysis::plastic_collapse::is_plastic_collapse;
use crate::analysis::settings::Increments;
use crate::analysis::system::System;
use crate::analysis::{Analysis, Switch};

/// Iterations between the checks that cost as much as a few of them.
const CHECK_INTERVAL: usize = 32;
/// Cracks have stopped once they grow at this fraction of their fastest.
const ARREST: f64 = 0.1;
/// The damping while cracks run. The adaptive damping is too weak to keep them from branching, and so
/// erratic that rounding would decide their path.
const CRACK_DAMPING: f64 = 0.1;
/// That of cohesive cracks, which start with little energy to spare and so do not branch as readily.
const COHESIVE_CRACK_DAMPING: f64 = 0.05;
/// Far beyond what any body needs that is held and has an equilibrium.
const MOST_ITERATIONS: usize = 2_000_000;

/// A crack crosses a body within this many iterations for each horizon of its size. What grows for
/// longer creeps after a part whose fictitious mass is far above that of the rest.
const CREEP: f64 = 50.0;
/// Relaxation has stalled if the residual sets no new low within this many iterations for each
/// squared horizon of the body's size. The period of its slowest bending mode goes with that square.
const PATIENCE: f64 = 200.0;

/// The size of the body, in horizons.
fn span(system: &System) -> f64 {
    system.body().extent() / system.halo().max(system.body().horizons[0])
}

/// The iterations beyond the least, after which [`Until::Arrested`] stops though cracks still grow.
pub(in crate::analysis) fn creep_iterations(system: &System) -> usize {
    (CREEP * span(system)) as usize
}

/// When relaxation stops, and what it does with damage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::analysis) enum Until {
    /// At equilibrium with all damage on trial, or as unstable growth if the cracking passes this bound.
    BalancedOnTrial(f64),
    /// At equilibrium, accepting damage as it comes.
    Balanced,
    /// Once cracks have stopped and this many iterations have passed, accepting damage as it comes.
    /// It then reports a stall, for the implicit solver to finish.
    Arrested(usize),
}

#[derive(Clone)]
pub(in crate::analysis) struct Relaxation {
    tolerance: f64,
    /// With fictitious masses, it is built when it is first needed.
    leapfrog: Option<Leapfrog>,
    has_real_masses: bool,
}

impl Relaxation {
    pub(in crate::analysis) fn new(system: &mut System, settings: &Analysis) -> Result<Self> {
        let mut leapfrog = None;
        if settings.has_inertia() {
            let time_step = time_step(system, settings.time_step)?;
            let real = leapfrog.insert(Leapfrog::with_real_masses(
                system,
                time_step,
                settings.damping,
            )?);
            // Where no implicit step follows, nothing but damping brings a body to rest.
            if settings.damping == 0.0 && settings.switch == Switch::Onset {
                real.damping = Damping::Adaptive(vec![0.0; system.len()]);
            }
        }
        Ok(Self {
            tolerance: settings.tolerance,
            leapfrog,
            has_real_masses: settings.has_inertia(),
        })
    }

    fn leapfrog(&mut self, system: &mut System) -> &mut Leapfrog {
        self.leapfrog
            .get_or_insert_with(|| Leapfrog::with_fictitious_masses(system))
    }

    /// Sets the velocity to zero.
    pub(in crate::analysis) fn halt(&mut self, system: &mut System) {
        self.leapfrog(system).velocity.fill(0.0);
    }

    /// Iterates from `displacement` under the present loads, with the velocity that it had.
    pub(in crate::analysis) fn relax(
        &mut self,
        system: &mut System,
        displacement: &mut [f64],
        until: Until,
    ) -> Result<Outcome> {
        self.iterate(system, displacement, until, None)
    }

    /// The same. If there are `sums`, it adds to them each move, from the one that led to `displacement`.
    fn iterate(
        &mut self,
        system: &mut System,
        displacement: &mut [f64],
        until: Until,
        mut sums: Option<&mut TimeSteps>,
    ) -> Result<Outcome> {
        let (tolerance, has_real_masses) = (self.tolerance, self.has_real_masses);
        let leapfrog = self.leapfrog(system);
        let collapse = collapse_displacement(system, displacement);
        let (mut cracked, mut fastest) = (system.accepted().cracked, 0.0f64);
        let (mut failed, mut size) = (system.broken_bonds(displacement), f64::NAN);
        let (mut lowest, mut last_progress) = (f64::INFINITY, 0);
        let (creep, patience) = (
            creep_iterations(system),
            (PATIENCE * span(system).powi(2)) as usize,
        );
        let crack_damping = match (until, &leapfrog.damping) {
            (Until::Arrested(_), Damping::Adaptive(_)) if system.properties.is_cohesive => {
                Some(COHESIVE_CRACK_DAMPING)
            }
            (Until::Arrested(_), Damping::Adaptive(_)) => Some(CRACK_DAMPING),
            _ => None,
        };
        for iteration in 1..=MOST_ITERATIONS {
            size = system.measure(displacement);
            if let Some(sums) = &mut sums {
                let (applied, velocity) = (&system.forces().applied, &leapfrog.velocity);
                let work = system.sum_active(|n| applied[n] * system.free()[n] * velocity[n]);
                sums.arrive(system, velocity, work);
            }
            match until {
                Until::BalancedOnTrial(limit) if system.cracking() > limit => {
                    return Ok(Outcome::UnstableGrowth);
                }
                Until::BalancedOnTrial(_) if size <= tolerance => return Ok(Outcome::Converged),
                _ if size <= tolerance && !system.trial().failing => return Ok(Outcome::Converged),
                _ if !size.is_finite() => break,
                Until::BalancedOnTrial(_) => {}
                _ => system.accept_damage(),
            }
            if iteration % CHECK_INTERVAL == 0 {
                system.check_interrupt()?;
                if !matches!(until, Until::BalancedOnTrial(_)) {
                    system.check_resolution(displacement)?;
                }
                if system.largest(displacement) > collapse
                    || is_plastic_collapse(system, displacement)
                {
                    return Ok(Outcome::unbounded());
                }
                if std::mem::replace(&mut failed, system.broken_bonds(displacement)) != failed
                    && let Some(piece) = stop_fragments(system, leapfrog, displacement)
                {
                    return Ok(Outcome::Collapsed(piece));
                }
                let growth = system.trial().cracked - cracked;
                (cracked, fastest) = (system.trial().cracked, fastest.max(growth));
                // The relative residual would not do: a body in rigid motion has no load to compare with.
                let force = system.halo().norm(system.residual());
                if force < lowest || growth > 0.0 {
                    (lowest, last_progress) = (force, iteration);
                }
                let stops = match until {
                    Until::Arrested(least) => {
                        iteration >= least
                            && (growth <= ARREST * fastest || iteration >= least + creep)
                    }
                    _ => iteration > last_progress + patience,
                };
                if stops {
                    break;
                }
            }
            if !has_real_masses {
                leapfrog.bear_contact(system);
            }
            if let Some(damping) = crack_damping {
                leapfrog.kick_damped(system.residual(), damping);
            } else {
                leapfrog.kick(system, displacement);
            }
            if let Some(sums) = &mut sums {
                sums.depart(system, &leapfrog.velocity);
            }
            leapfrog.drift(system, displacement);
        }
        Ok(Outcome::Stalled(format!(
            "relaxation left a residual of {size:.1e}"
        )))
    }

    /// Takes step `number` of a run that raises t on each of `iterations`, and is in equilibrium
    /// after its last step alone.
    pub(in crate::analysis) fn ramp(
        &mut self,
        system: &mut System,
        increments: Increments,
        number: usize,
        iterations: usize,
        sums: &mut TimeSteps,
    ) -> Result<()> {
        let leapfrog = self.leapfrog(system);
        let reached = |number: usize| {
            (number as u128 * iterations as u128 / increments.steps as u128) as usize
        };
        let count = (reached(number) - reached(number - 1)).max(1);
        let (from, to) = (system.accepted().t, increments.t(number));
        let (mut displacement, failed) = (system.start().to_vec(), system.figures().0);
        let [mut start, mut force] = [(); 2].map(|()| vec![0.0; displacement.len()]);
        let mut thermal = system.thermal_forces(&displacement);
        system.diffuse_to(to)?;
        for iteration in 1..=count {
            system.check_interrupt()?;
            for &n in system.active() {
                (start[n], force[n]) = (displacement[n], system.forces().external[n]);
            }
            leapfrog.drift(system, &mut displacement);
            let t = to - (to - from) * (count - iteration) as f64 / count as f64;
            system.load_to(t, &mut displacement)?;
            system.evaluate(&displacement);
            system.accept_damage();
            if iteration % CHECK_INTERVAL == 0 {
                system.check_resolution(&displacement)?;
            }
            let work = system.work_since(&start, &force, &displacement)
                + system.thermal_work(&mut thermal, &displacement);
            sums.arrive(system, &leapfrog.velocity, work);
            // The last step ends at rest.
            let ends_moving = iteration == count && number < increments.steps;
            let before = ends_moving.then(|| leapfrog.velocity.clone());
            leapfrog.bear_contact(system);
            leapfrog.kick(system, &displacement);
            if let Some(before) = before {
                sums.kinetic = leapfrog.kinetic_energy(system, &before);
            }
            if iteration < count {
                sums.depart(system, &leapfrog.velocity);
            }
        }
        let has_broken = system.broken_bonds(&displacement) != failed;
        let lost = has_broken.then(|| stop_fragments(system, leapfrog, &displacement));
        sums.depart(system, &leapfrog.velocity);
        let outcome = match lost.flatten() {
            Some(piece) => Outcome::Collapsed(piece),
            None if !system.trial().stored.is_finite() => {
                Outcome::Stalled("the iteration became unstable".into())
            }
            None if number < increments.steps => Outcome::Converged,
            None => {
                leapfrog.drift(system, &mut displacement);
                self.iterate(system, &mut displacement, Until::Balanced, Some(sums))?
            }
        };
        outcome.conclude(system, to, displacement)
    }

    /// Its velocity, in displacement per iteration. It is empty before the first.
    pub(in crate::analysis) fn velocity(&self) -> &[f64] {
        self.leapfrog
            .as_ref()
            .map_or(&[], |leapfrog| &leapfrog.velocity)
    }

    /// The inverse of [`Self::velocity`].
    pub(in crate::analysis) fn set_velocity(&mut self, system: &mut System, velocity: Vec<f64>) {
        if !velocity.is_empty() {
            self.leapfrog(system).velocity = velocity;
        }
    }

    pub(in crate::analysis) fn save(self) -> Option<v2::Leapfrog> {
        self.leapfrog.map(Into::into)
    }

    pub(in crate::analysis) fn restore(&mut self, saved: Option<v2::Leapfrog>) {
        self.leapfrog = saved.map(Into::into);
    }
}

/// Takes their momentum from loose pieces, which nothing else would slow. Describes one that the
/// applied forces carry off, if there is such.
fn stop_fragments(
    system: &System,
    leapfrog: &mut Leapfrog,
    displacement: &[f64],
) -> Option<String> {
    let modes = system.rigid_body_modes(&system.pose(displacement));
    modes.remove_from(system.halo(), &mut leapfrog.velocity);
    carried_off(system, &modes)
}
