//! The last guard against a wrong result: whether the energies of each reported step add up.

use serde::{Deserialize, Serialize};

use crate::analysis::{Method, Sequence, Step};
use crate::{Diagnostic, WarningKind};

/// A larger gap gets a warning. Sound runs stay within about a quarter of it.
const MOST_GAP: f64 = 0.02;
/// A gap below this fraction of the largest stiffness times the squared displacement is the work of
/// forces that are rounding error, as in a body that moves rigidly.
const ROUNDING: f64 = 1e-13;
/// A body that expands freely stores nothing, but its residual works through the whole expansion. A gap of
/// this many times the tolerance of the energy that holding it would store is explained by that.
const THERMAL_RESIDUALS: f64 = 100.0;
/// A gap below this fraction of a later energy came with the foot of a shock, whose pressure grows many
/// times over in each time step.
const PRECURSOR: f64 = 1e-4;

/// It is part of a checkpoint, so the order and the type of its fields are part of the format.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct EnergyCheck {
    /// The kinetic energy at t = 0.
    initial: f64,
    /// The largest energy so far, and the largest gap that rounding explains.
    largest: f64,
    noise: f64,
    worst: Gap,
}

/// By how much the energies of one step exceed what was supplied.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Gap {
    step: usize,
    analysis: usize,
    t: f64,
    excess: f64,
    /// Its magnitude over the largest energy up to then.
    fraction: f64,
}

impl EnergyCheck {
    pub(super) fn new(initial: f64) -> Self {
        Self {
            initial,
            ..Self::default()
        }
    }

    /// Checks `step` of the `analysis` with this index. Its squared displacement times the largest stiffness is `scale`,
    /// and `thermal` is the tolerance times the energy of its temperature.
    pub(super) fn add(&mut self, step: &Step, analysis: usize, scale: f64, thermal: f64) {
        let held = step.strain_energy
            + step.kinetic_energy
            + step.dissipated_energy
            + step.released_energy;
        let supplied = step.external_work + self.initial;
        self.largest = self.largest.max(held).max(supplied.abs());
        self.noise = self
            .noise
            .max(ROUNDING * scale)
            .max(THERMAL_RESIDUALS * thermal);
        let excess = held - supplied;
        let fraction = excess.abs() / self.largest;
        if excess.abs() > self.noise && fraction > self.worst.fraction {
            self.worst = Gap {
                step: step.number,
                analysis,
                t: step.t,
                excess,
                fraction,
            };
        }
    }

    /// For a solid in a gas: drops a gap that was large only beside the energy before a wave's arrival.
    pub(super) fn forget_precursor(&mut self) {
        if self.worst.excess.abs() < PRECURSOR * self.largest {
            self.worst = Gap::default();
        }
    }

    /// The largest gap of any step, over the largest energy up to that step.
    pub(super) fn error(&self) -> f64 {
        self.worst.fraction
    }

    pub(super) fn warning(&self, sequence: &Sequence) -> Option<Diagnostic> {
        let Gap {
            step,
            analysis,
            t,
            excess,
            fraction,
        } = self.worst;
        let settings = sequence.entries.get(analysis)?.settings;
        let (key, cure) = match (settings.method, settings.ramp_iterations) {
            (Method::Dynamic, _) => (
                "time_step",
                "give a shorter `time_step`, and ramp any displacement that jumps",
            ),
            (Method::Relaxation, Some(_)) => {
                ("ramp_iterations", "raise `ramp_iterations`, or remove it")
            }
            _ => ("steps", "take more `steps`, or tighten `tolerance`"),
        };
        let first = match settings.energy_corrections {
            true => "",
            false => "use format 2, which sums the energies more exactly; or ",
        };
        let sense = if excess > 0.0 {
            "exceed"
        } else {
            "fall short of"
        };
        (fraction > MOST_GAP).then(|| {
            let warning = WarningKind::EnergyBalance.at(
                format!("analysis.{key}"),
                format!(
                    "at step {step}, t = {t:.4e}, the energies {sense} the external work by {:.3e}, which is {:.1}% of the largest energy up to then",
                    excess.abs(),
                    100.0 * fraction
                ),
                format!("{first}{cure}; trust the result only if the gap then closes"),
            );
            sequence.locate(analysis, warning)
        })
    }
}
