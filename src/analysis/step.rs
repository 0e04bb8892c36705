//! What a run reports.

use super::Method;
use serde::{Deserialize, Serialize};

/// One recorded state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Counted from zero for the state at rest, sub-steps included.
    pub number: usize,
    /// The load parameter, or the time.
    pub t: f64,
    /// The method that made it. An adaptive run names the one that it chose.
    pub method: Method,
    /// The Newton, quasi-Newton and explicit iterations since the step before.
    pub iterations: usize,
    /// The out-of-balance force on the free unknowns, over the largest external force so far.
    pub residual: f64,
    /// The energy that unloading would give back.
    pub strain_energy: f64,
    /// Zero but in dynamics, and for the fictitious masses of ramped relaxation.
    pub kinetic_energy: f64,
    /// The work of the applied forces and the reactions.
    pub external_work: f64,
    /// What damage, plastic flow and the drag of dynamics have spent.
    pub dissipated_energy: f64,
    /// What running cracks and the damping of relaxation have shed. With it the energies add up to
    /// the external work, and any kinetic energy that the body had at first.
    pub released_energy: f64,
    /// Pairs that have failed, without those that an initial crack cuts.
    pub broken_bonds: usize,
    /// The area of new crack, from those bonds.
    pub crack_area: f64,
    /// One for each named set, in the order in which they were given.
    pub sets: Vec<Reading>,
    /// Further named figures, from the model or on request.
    pub figures: Vec<(&'static str, f64)>,
}

impl Step {
    /// The reading of the set called `name`.
    pub fn set(&self, name: &str) -> Option<&Reading> {
        self.sets.iter().find(|reading| reading.name == name)
    }
}

/// The state of a named set.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The set's name.
    pub name: String,
    /// Its mean displacement, by volume.
    pub displacement: [f64; 3],
    /// The sum of the reactions and applied loads on it.
    pub force: [f64; 3],
}

/// The work that a run has taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    /// Newton and quasi-Newton iterations.
    pub newton_iterations: usize,
    /// Krylov iterations.
    pub linear_iterations: usize,
    /// Numeric factorisations, those of multigrid's coarsest level included.
    pub factorizations: usize,
    /// Relaxation iterations and time steps.
    pub explicit_iterations: usize,
    /// Evaluations of the internal force.
    pub force_evaluations: usize,
    /// Changes from implicit to explicit stepping, and back.
    pub switches: usize,
}

impl Work {
    /// What the history counts as iterations.
    pub(crate) fn iterations(self) -> usize {
        self.newton_iterations + self.explicit_iterations
    }
}
