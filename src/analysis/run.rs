//! A run in progress: it takes steps, reports them, and can be saved and resumed.

use super::arc_length::Arc;
use super::balance::Balance;
use super::control::Control;
use super::dynamic::{self, Motion};
use super::explicit::{Damping, Leapfrog};
use super::path::{Accepted, Path};
use super::predictor::Predictor;
use super::saved::Bookmark;
use super::stiffness::{Stiffness, constrained_product};
use super::{Analysis, Method, Reading, Step, Work};
use crate::Result;
use crate::linear::extreme_eigenvalues;
use crate::linear::network::Cycle;
use crate::solid::{Fields, Solid};
use serde::{Deserialize, Serialize};
use std::{fmt, sync::atomic::AtomicBool};

/// A solid part of the way through an [`Analysis`]. It is an iterator over its steps, the first
/// of which is the state at t = 0, and it ends after an error.
pub struct Run {
    pub(super) path: Path,
    pub(super) ledger: Ledger,
    /// The external forces of the last step.
    pub(super) external: Vec<f64>,
    /// After an error, the run as it stood before the step that failed.
    pub(super) stopped: Option<Bookmark>,
}

/// All that a run counts and controls, apart from its vectors.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    recorded: usize,
    external_work: f64,
    control: Control,
    motion: Motion,
    pub arc: Arc,
}

impl Run {
    pub(super) fn new(settings: Analysis, solid: Solid) -> Result<Self> {
        let steps = settings.steps.unwrap_or(
            if solid.can_fail() || settings.method == Method::ArcLength {
                100
            } else {
                1
            },
        );
        let stepped = !matches!(settings.method, Method::Dynamic | Method::ArcLength)
            && solid.loads.starts_loaded(&solid.body);
        let balance = Balance::new(
            solid,
            if stepped {
                settings.end / steps as f64
            } else {
                0.0
            },
        );
        let rest = vec![0.0; balance.solid.len()];
        let mut path = Path {
            settings,
            steps,
            stiffness: Stiffness::new(settings.solver, &balance),
            balance,
            accepted: Accepted::at_rest(rest.len()),
            predictor: Predictor::default(),
            curvature: Default::default(),
            surrogate: None,
            debris: None,
            leapfrog: None,
            fallback: None,
        };
        path.check_loads()?;
        path.predictor.reset(0.0, &rest);
        let mut ledger = Ledger::default();
        if settings.method == Method::Dynamic {
            ledger.motion = path.set_in_motion()?;
        } else if settings.has_inertia() {
            let time_step = dynamic::time_step(&settings, &mut path.balance)?;
            let mut leapfrog = Leapfrog::for_dynamics(&settings, &path.balance, time_step)?;
            // Only damping brings a body to rest where no implicit step follows.
            if settings.damping == 0.0 && settings.switch == super::Switch::Onset {
                leapfrog.damping = Damping::Adaptive(rest.clone());
            }
            path.leapfrog = Some(leapfrog);
        }
        Ok(Self {
            path,
            ledger,
            external: rest,
            stopped: None,
        })
    }

    /// The solid, with the damage of the last step.
    pub fn solid(&self) -> &Solid {
        &self.path.balance.solid
    }

    pub(crate) fn solid_mut(&mut self) -> &mut Solid {
        &mut self.path.balance.solid
    }

    /// Ends the run, and hands back the solid.
    pub fn into_solid(self) -> Solid {
        self.path.balance.solid
    }

    /// The work so far.
    pub fn work(&self) -> Work {
        self.path.balance.work
    }

    /// The share of the run that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let (arc, share) = (
            &self.ledger.arc,
            self.path.accepted.t / self.path.settings.end,
        );
        match self.path.settings.method {
            Method::ArcLength if arc.finished => 1.0,
            // The length of the path is not known until its end.
            Method::ArcLength => 1.0 - (-1.5 * arc.progress).exp(),
            _ => share,
        }
    }

    /// Makes the run stop with [`Error::Interrupted`](crate::Error::Interrupted), at its last step, soon after `flag` is raised.
    pub fn interrupt_on(&mut self, flag: &'static AtomicBool) {
        self.path.balance.interrupt = Some(flag);
    }

    /// The fields at the last step.
    pub fn fields(&self) -> Fields {
        self.solid().describe(&self.path.accepted.displacement)
    }

    /// The displacement at the last step, as [`Solid::internal_force`] takes it.
    pub fn displacement(&self) -> Vec<f64> {
        self.solid().flatten(&self.path.accepted.displacement)
    }

    /// Whether the steps before the last are out of equilibrium by design.
    pub(crate) fn is_ramped(&self) -> bool {
        self.path.settings.method == Method::Relaxation
            && self.path.settings.ramp_iterations.is_some()
    }

    /// The mean displacement of some slots, and the force on them, at the last step.
    pub(crate) fn read(&self, name: &str, slots: &[usize]) -> Reading {
        let body = &self.solid().body;
        let volume = body.sum_over(slots, |slot| body.volumes[slot]);
        let sum = |field: &[f64], weight: &dyn Fn(usize) -> f64| {
            [0, 1, 2].map(|a| {
                if a < body.dimension() {
                    body.sum_over(slots, |slot| weight(slot) * field[a * body.slots() + slot])
                } else {
                    0.0
                }
            })
        };
        let displacement = sum(&self.path.accepted.displacement, &|slot| body.volumes[slot])
            .map(|sum| sum / volume);
        Reading {
            name: name.to_owned(),
            displacement,
            force: sum(&self.external, &|_| 1.0),
        }
    }

    /// The names of every step's [`Step::figures`].
    pub(crate) fn figure_names(&self) -> Vec<&'static str> {
        let own = self
            .solid()
            .monitor(&self.path.accepted.displacement)
            .1
            .into_iter()
            .map(|figure| figure.0);
        own.chain(
            SPECTRUM
                .into_iter()
                .filter(|_| self.path.settings.eigenvalues),
        )
        .collect()
    }

    fn advance(&mut self) -> Result<Method> {
        let (path, ledger) = (&mut self.path, &mut self.ledger);
        let number = ledger.control.done + 1;
        match (path.settings.method, path.settings.ramp_iterations) {
            (Method::ArcLength, _) => path.follow(&mut ledger.arc)?,
            (Method::Relaxation, Some(iterations)) => {
                path.explicitly(|path, leapfrog| path.ramp(leapfrog, number, iterations))?;
                ledger.control.done = number;
            }
            (Method::Dynamic, _) => {
                ledger.motion = path
                    .explicitly(|path, leapfrog| path.integrate(leapfrog, number, ledger.motion))?;
                ledger.control.done = number;
            }
            _ => {
                let mut control = ledger.control;
                let method = path.advance(&mut control)?;
                ledger.control = control;
                return Ok(method);
            }
        }
        Ok(path.settings.method)
    }

    fn take_step(&mut self) -> Result<Step> {
        let (before, start) = (self.work(), self.path.accepted.displacement.clone());
        let method = match (self.ledger.recorded, self.path.settings.method) {
            (0, method) => {
                self.path.rest();
                if method == Method::Adaptive {
                    Method::Implicit
                } else {
                    method
                }
            }
            _ => self.advance()?,
        };
        self.path.fallback = None;
        let (balance, displacement) = (&self.path.balance, &self.path.accepted.displacement);
        let motion = self.ledger.motion;
        self.ledger.external_work += 0.5
            * balance.sum_active(|n| {
                (self.external[n] + balance.external[n]) * (displacement[n] - start[n])
            });
        balance
            .solid
            .loads
            .active
            .iter()
            .for_each(|&n| self.external[n] = balance.external[n]);
        let (broken_bonds, figures) = balance.solid.monitor(displacement);
        let iterations = |work: Work| work.newton_iterations + work.explicit_iterations;
        let mut step = Step {
            number: self.ledger.recorded,
            t: self.path.accepted.t,
            method,
            iterations: iterations(balance.work) - iterations(before),
            residual: if balance.scale == 0.0 {
                0.0
            } else {
                balance.imbalance(displacement)
            },
            strain_energy: balance.trial.stored,
            kinetic_energy: motion.kinetic_energy,
            external_work: if self.path.settings.method == Method::Dynamic {
                motion.work
            } else {
                self.ledger.external_work
            },
            dissipated_energy: balance.trial.dissipated + motion.damped,
            broken_bonds,
            sets: balance
                .solid
                .sets
                .iter()
                .map(|(name, slots)| self.read(name, slots))
                .collect(),
            figures,
        };
        if self.path.settings.eigenvalues {
            step.figures
                .extend(SPECTRUM.into_iter().zip(self.spectrum()));
        }
        self.ledger.recorded += 1;
        Ok(step)
    }

    /// The figures of [`SPECTRUM`], for the tangent on the free unknowns.
    fn spectrum(&mut self) -> [f64; 3] {
        let Path {
            balance,
            stiffness,
            accepted,
            ..
        } = &mut self.path;
        // A preconditioner that cannot be built only makes the iteration slower.
        let _ = stiffness.update(balance, &accepted.displacement, accepted.cracked);
        let tangent = |v: &[f64], product: &mut [f64]| {
            constrained_product(balance, &accepted.displacement, v, product)
        };
        let [lowest, highest] = extreme_eigenvalues(
            &tangent,
            &|r: &[f64], z: &mut [f64]| stiffness.precondition(balance, Cycle::Symmetric, r, z),
            balance.free(),
            balance.halo(),
        );
        [lowest, highest, (highest / lowest.abs()).min(f64::MAX)]
    }
}

const SPECTRUM: [&str; 3] = [
    "lowest_eigenvalue",
    "highest_eigenvalue",
    "condition_number",
];

impl Path {
    /// Makes the accepted state the trial state. At t = 0 only a dynamic body is loaded.
    pub(super) fn rest(&mut self) {
        let at_start = self.accepted.t == 0.0 && self.settings.method != Method::Dynamic;
        // The loads of an accepted state have been evaluated before, so they cannot fail now.
        if at_start || self.return_to_accepted().is_err() {
            self.balance.applied.fill(0.0);
            self.balance.evaluate(&self.accepted.displacement);
        }
        self.balance.keep_scale(&self.accepted.displacement);
    }
}

impl Iterator for Run {
    type Item = Result<Step>;

    fn next(&mut self) -> Option<Result<Step>> {
        let done = self.ledger.arc.finished || self.ledger.control.done == self.path.steps;
        if done || self.stopped.is_some() {
            return None;
        }
        let bookmark = self.bookmark();
        let step = self.take_step();
        if step.is_err() {
            self.stopped = Some(bookmark);
            self.path.roll_back();
            self.path.rest();
        }
        Some(step)
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("t", &self.path.accepted.t)
            .field("work", &self.work())
            .finish_non_exhaustive()
    }
}
