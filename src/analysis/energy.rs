//! The energy balance of a run: strain + kinetic + dissipated + released energy = external work.
//!
//! The external work is summed from the loads, and the released energy from the cracks and the
//! damping, so that the balance is a check on both. `docs/solvers.md` has the formulas.

use super::checkpoint::v2;
use super::explicit::Energies;
use super::system::System;
use crate::solid::{Release, Trial};

/// The sums over a run's steps, as far as a state does not hold them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct EnergyBalance {
    pub external_work: f64,
    pub dissipated: f64,
    pub released: f64,
    /// That of the fictitious masses of ramped relaxation.
    pub kinetic: f64,
    /// What the drag of earlier analyses has taken.
    pub damped: f64,
    /// The sum of [`Release::coupled`].
    coupled: f64,
    /// How far `released` is above the sum of what was shed, which can fall.
    excess: f64,
    /// The last state, from which the next step or time step starts.
    last: LastState,
}

#[derive(Clone, Copy, Debug, Default)]
struct LastState {
    stored: f64,
    dissipated: f64,
    /// The energy in cracks, and whether it grew on the way here.
    cracked: f64,
    cracking: bool,
    /// The residual times the move of the next time step.
    residual_work: f64,
}

impl LastState {
    fn move_to(&mut self, trial: &Trial) {
        self.cracking = trial.cracked > self.cracked;
        (self.stored, self.dissipated, self.cracked) =
            (trial.stored, trial.dissipated, trial.cracked);
    }

    /// By how much the stored and dissipated energy of `trial` are higher.
    fn rise_to(&self, trial: &Trial) -> f64 {
        (trial.stored - self.stored) + (trial.dissipated - self.dissipated)
    }
}

impl EnergyBalance {
    /// Adds a step that ends in `trial`, and whose loads have done `work` by the trapezoidal rule.
    ///
    /// Unless `corrected`, the work is that rule's and the dissipation that of the bonds' laws. The
    /// released energy then takes what the corrections would have, as far as it can without falling.
    pub(super) fn add(&mut self, trial: &Trial, work: f64, release: Release, corrected: bool) {
        self.external_work += work;
        let mut shed = release.shed - self.excess;
        if corrected {
            // Cracks give nothing back: a negative amount is work that the rule has missed.
            self.external_work += release.missed_work - shed.min(0.0);
            self.coupled += release.coupled;
            self.dissipated = self.dissipated.max(trial.dissipated + self.coupled);
            self.excess = 0.0;
        } else {
            shed += release.coupled - release.missed_work;
            self.dissipated = trial.dissipated;
            self.excess = (-shed).max(0.0);
        }
        self.released += shed.max(0.0);
        self.last.move_to(trial);
    }

    /// A plastic body has no closure integral. Where its bonds fail or it corrodes, it sheds the fall of its potential
    /// energy under the mean loads, which do `work` on the way to the trial state, and `missed_work` besides.
    pub(super) fn plastic_release(&self, system: &System, work: f64, missed_work: f64) -> Release {
        let (trial, corrodes) = (system.trial(), system.has_dissolved());
        let fall = work + missed_work - self.last.rise_to(trial);
        // Bonds fail as a state is accepted, so the body gives way in the step after too.
        let shed = if corrodes || self.last.cracking || trial.cracked > self.last.cracked {
            fall
        } else if trial.dissipated > self.last.dissipated {
            // Flow sheds nothing, but bends the load curve above its chord.
            fall.min(0.0)
        } else {
            0.0
        };
        // A damage law counts the energy of elastic springs, and bonds that have yielded stored less.
        let coupled = if system.properties.is_plastic && system.properties.has_damage {
            shed.max(self.last.cracked - trial.cracked).min(0.0)
        } else {
            0.0
        };
        Release {
            shed: shed - coupled,
            coupled,
            missed_work,
        }
    }

    /// Takes over what a dynamic analysis has summed, as it ends.
    pub(super) fn end_dynamics(&mut self, energies: Energies) {
        (self.external_work, self.kinetic) = (energies.external_work, energies.kinetic);
        self.damped += energies.damped;
    }

    /// Ends an analysis. Its kinetic energy is released, unless the next one `keeps_motion`.
    pub(super) fn end_analysis(&mut self, keeps_motion: bool) {
        let kinetic = std::mem::take(&mut self.kinetic);
        self.released += if keeps_motion { 0.0 } else { kinetic };
        self.last.residual_work = 0.0;
    }

    /// A body that comes to rest in `trial`, under loads that stand and do `work`, sheds the fall of its
    /// potential energy.
    pub(super) fn settling_release(&self, trial: &Trial, work: f64) -> Release {
        Release {
            shed: work - self.last.rise_to(trial),
            ..Release::default()
        }
    }

    /// Starts the sums of a step that is made of time steps.
    pub(super) fn time_steps(&self) -> TimeSteps {
        TimeSteps {
            last: self.last,
            ..TimeSteps::default()
        }
    }

    /// Ends them for dynamics, which keeps its own account of work, motion and damping.
    pub(super) fn dynamic_release(&mut self, steps: TimeSteps) -> Release {
        self.last = steps.last;
        Release {
            coupled: steps.coupled,
            ..Release::default()
        }
    }

    /// Ends them for ramped relaxation, where the trapezoidal rule over the whole step gives `work`.
    /// Damping has taken what the out-of-balance forces have not left in the masses.
    pub(super) fn ramp_release(&mut self, steps: TimeSteps, work: f64, corrected: bool) -> Release {
        let kinetic = if corrected { steps.kinetic } else { 0.0 };
        let gain = kinetic - std::mem::replace(&mut self.kinetic, kinetic);
        Release {
            shed: steps.out_of_balance_work - gain,
            missed_work: steps.external_work - work,
            ..self.dynamic_release(steps)
        }
    }

    pub(super) fn save(&self) -> v2::EnergySums {
        let last = self.last;
        v2::EnergySums {
            dissipated: self.dissipated,
            released: self.released,
            kinetic: self.kinetic,
            damped: self.damped,
            coupled: self.coupled,
            excess: self.excess,
            last_energies: [last.stored, last.dissipated, last.cracked],
            last_cracking: last.cracking,
            residual_work: last.residual_work,
        }
    }

    /// Takes over a saved run, whose state has been evaluated as `trial`.
    pub(super) fn restore(state: &v2::State, trial: &Trial, is_dynamic: bool) -> Self {
        let saved = state.energy_sums.unwrap_or_else(|| {
            // Format 1 did not sum what was released. All that tells of it is what the others lack.
            let lacking = state.external_work - state.stored_energy - trial.dissipated;
            let has_shed = state.cracked_energy > 0.0 && !is_dynamic;
            let shed = if has_shed { lacking } else { 0.0 };
            v2::EnergySums {
                dissipated: trial.dissipated,
                released: shed.max(0.0),
                excess: (-shed).max(0.0),
                last_energies: [state.stored_energy, trial.dissipated, state.cracked_energy],
                last_cracking: state.cracked_energy > 0.0,
                ..v2::EnergySums::default()
            }
        });
        let [stored, dissipated, cracked] = saved.last_energies;
        Self {
            external_work: state.external_work,
            dissipated: saved.dissipated,
            released: saved.released,
            kinetic: saved.kinetic,
            damped: saved.damped,
            coupled: saved.coupled,
            excess: saved.excess,
            last: LastState {
                stored,
                dissipated,
                cracked,
                cracking: saved.last_cracking,
                residual_work: saved.residual_work,
            },
        }
    }
}

/// The sums over the time steps of one step, each by the trapezoidal rule.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TimeSteps {
    /// At the end of the step.
    pub kinetic: f64,
    external_work: f64,
    out_of_balance_work: f64,
    coupled: f64,
    last: LastState,
}

impl TimeSteps {
    /// Notes that the trial state is about to move by `velocity`.
    pub(super) fn depart(&mut self, system: &System, velocity: &[f64]) {
        self.last.residual_work = system.halo().dot(system.residual(), velocity);
    }

    /// Adds the move by `velocity` to the trial state, in which the loads have done `work`.
    pub(super) fn arrive(&mut self, system: &System, velocity: &[f64], work: f64) {
        let (trial, residual_work) = (
            system.trial(),
            system.halo().dot(system.residual(), velocity),
        );
        let out_of_balance_work = -0.5 * (self.last.residual_work + residual_work);
        self.external_work += work;
        self.out_of_balance_work += out_of_balance_work;
        // A time step is too short for a bond to snap, so all work that is not stored is dissipated.
        if trial.dissipated > self.last.dissipated {
            self.coupled += work - out_of_balance_work - self.last.rise_to(trial);
        }
        self.last.move_to(trial);
    }
}
