//! A run whose solid takes its time steps in turn with its surroundings.

use super::Run;
use crate::analysis::stepper::Stepper;
use crate::analysis::{Method, Step, Surroundings};
use crate::{Error, Result};

impl Run {
    /// Readies it for a gas, or refuses one.
    pub(crate) fn admit_gas(&mut self) -> Result<()> {
        let mut entries = self.sequence.entries.iter();
        if let Some(index) = entries.position(|entry| entry.settings.method != Method::Dynamic) {
            let cause = "a gas moves in real time, and this analysis is quasi-static";
            let error = Error::input("analysis.method", cause, "set method = \"dynamic\"");
            return Err(self.sequence.locate_error(index, error));
        }
        let body = self.system.body();
        if !body.halo.comm.is_alone() {
            let cause = "a gas is solved in one process, and this is one of several ranks";
            let cure = "run it without the launcher; --threads uses more cores";
            return Err(Error::input("gas", cause, cure));
        }
        if body.grading.is_some() {
            let cause = "a gas cannot follow a solid whose cells are split as it runs";
            return Err(Error::input("domain.coarsen", cause, "remove `coarsen`"));
        }
        if self.counters.rows > 0 {
            let cure = "add the gas before the first step";
            return Err(Error::input("gas", "this run has begun", cure));
        }
        self.set_surrounding_force(vec![0.0; self.system.len()]);
        Ok(())
    }

    /// As [`Run::next`], beside `surroundings`. After an error those have yet to be put back.
    pub(crate) fn next_beside(
        &mut self,
        surroundings: &mut dyn Surroundings,
    ) -> Option<Result<Step>> {
        if self.stopped.is_some() || self.is_finished() {
            return None;
        }
        let force = self.surrounding_force().to_vec();
        Some(self.try_step(Some(surroundings)).inspect_err(|_| {
            self.set_surrounding_force(force);
            self.rest();
        }))
    }

    /// The force of the surroundings at the last step, on slots. A checkpoint of the run lacks it.
    pub(crate) fn surrounding_force(&self) -> &[f64] {
        self.system.surrounding_force()
    }

    /// To be called before the run is restored.
    pub(crate) fn set_surrounding_force(&mut self, force: Vec<f64>) {
        self.system.set_surrounding_force(force);
    }

    /// The velocity of the free unknowns at the last step, on slots. Outside dynamics it is zero.
    pub(crate) fn velocity(&self) -> Vec<f64> {
        match self
            .stopped
            .as_ref()
            .map_or(&self.stepper, |last| &last.stepper)
        {
            Stepper::Dynamic(dynamics) => dynamics.velocity(&self.system),
            _ => vec![0.0; self.system.len()],
        }
    }
}
