//! A solid's run in checkpoint format 2, in postcard. That stores no names, so the order and the type
//! of every field are the format.
//!
//! The physical [`State`] comes first, and every later release must read it. The solvers' [`Hints`]
//! follow under a number of their own, and a release that does not know the number drops them.
//!
//! Vectors run x, y, z within each of [`Part::indices`] in turn. An empty one is not in use.

use crate::analysis::Work;
use crate::solid::{self, LargestStretch};
use serde::{Deserialize, Serialize};

/// Raise this with any change to [`Hints`] or to a type within it.
const HINTS_LAYOUT: u32 = 1;

/// What one process saves.
#[derive(Clone)]
pub(crate) struct Part {
    /// The points and the reference nodes that it owns, by their index in the domain.
    pub indices: Vec<usize>,
    pub state: State,
    pub hints: Hints,
}

/// All that a run needs in order to go on correctly.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct State {
    /// The steps that have been reported, and the planned steps that are done.
    pub rows: usize,
    pub steps_done: usize,
    pub t: f64,
    pub displacement: Vec<f64>,
    /// The applied forces and the reactions.
    pub external_force: Vec<f64>,
    pub external_work: f64,
    /// `None` if the run was saved in format 1.
    pub energy_sums: Option<EnergySums>,
    pub stored_energy: f64,
    pub most_stored_energy: f64,
    pub cracked_energy: f64,
    /// Whether cracks grew in the last step.
    pub cracking: bool,
    /// The largest norm that the external force has had.
    pub residual_scale: f64,
    pub history: HistoryVariables,
    /// The counts of [`Work`] by name, so that one can be added.
    pub work: Vec<(String, usize)>,
    pub leapfrog: Option<Leapfrog>,
    pub motion: Option<Motion>,
    pub arc_length: Option<ArcLength>,
    pub gauge_control: Option<GaugeControl>,
    pub sequence: Sequence,
}

/// Where a run stands among its analyses.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Sequence {
    /// The present one, counted from zero, and the t at which it started.
    pub analysis: usize,
    pub start: f64,
    /// Those that were stopped before their end.
    pub stopped: Vec<usize>,
    /// The iterations that its start has taken, until a step reports them.
    pub unreported_iterations: usize,
}

/// `GaugeState` explains the fields.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct GaugeControl {
    pub dead_fraction: f64,
    pub first_reading: Option<f64>,
    pub is_engaged: bool,
    pub has_parted: bool,
    pub rise: f64,
    pub length: f64,
    /// The last change of t, the displacement and the external force.
    pub last: (f64, Vec<f64>, Vec<f64>),
    pub is_steady: bool,
    pub holds_crack: bool,
    pub highest_step: f64,
    pub highest_load: f64,
}

/// `EnergyBalance` explains the fields.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct EnergySums {
    pub dissipated: f64,
    pub released: f64,
    pub kinetic: f64,
    pub damped: f64,
    pub coupled: f64,
    pub excess: f64,
    /// Stored, dissipated and in cracks.
    pub last_energies: [f64; 3],
    pub last_cracking: bool,
    pub residual_work: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct HistoryVariables {
    /// The near and the far end of each damaged bond, its largest stretch and its dissipation over `k L`.
    pub bonds: Vec<(usize, usize, [f64; 2])>,
    pub dissipated: f64,
    /// For each model, the points that have a state of their own.
    pub models: Vec<Vec<(usize, Vec<f64>)>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Leapfrog {
    /// The squared time step over the mass.
    pub compliance: Vec<f64>,
    /// In displacement per time step.
    pub velocity: Vec<f64>,
    /// `None` if it adapts, to the previous residual.
    pub damping: Option<f64>,
    pub previous_residual: Vec<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Motion {
    pub kinetic_energy: f64,
    pub damped_energy: f64,
    pub external_work: f64,
    /// The time steps to a row.
    pub substeps: usize,
}

/// `ArcLengthState` explains the fields.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ArcLength {
    pub finished: bool,
    pub bears_dead_load: bool,
    pub steps: usize,
    pub length: f64,
    pub factor: f64,
    pub highest_factor: f64,
    pub curve: Option<Curve>,
    /// The last change of the load factor, the displacement and the external force.
    pub last: (f64, Vec<f64>, Vec<f64>),
    pub scale: f64,
    pub reload: Option<f64>,
    pub softened: bool,
    pub control: Vec<f64>,
}

/// `Curve` explains the fields.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Curve {
    /// `None` if the run was saved in format 1. The saved state then lies at (t, t).
    pub weights: Option<[f64; 2]>,
    pub offset: [f64; 2],
    pub extent: [f64; 2],
    pub peak: f64,
    pub slope: f64,
    pub initial_energy: f64,
}

/// What solvers have learnt. Without it a run goes on along the same path, but not to the last digit.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Hints {
    pub step_size: StepSize,
    /// Whether the last step ended with the explicit solver.
    pub explicit: bool,
    pub predictor: Option<Predictor>,
    pub implicit: Option<Implicit>,
    pub active_set: Vec<usize>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct StepSize {
    pub cuts: u32,
    pub highest_load: f64,
    pub rates: [f64; 2],
    pub barrier: Option<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Predictor {
    pub extrapolation: Extrapolation,
    /// The failed bonds and the displacement at which rigid-body modes were last found.
    pub fragments: Option<(usize, Vec<f64>)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Extrapolation {
    pub states: Vec<(f64, Vec<f64>)>,
    pub elastic: Vec<f64>,
    pub inelastic: Vec<f64>,
    pub steady: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Implicit {
    /// Steps and changes of the residual, newest first.
    pub lbfgs: Vec<[Vec<f64>; 2]>,
    /// Whether iterating has been given up for factorising.
    pub fell_back: bool,
    pub preconditioner: Preconditioner,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Preconditioner {
    pub diagonal_shift: f64,
    pub escalated_solves: u32,
    pub built: Option<Built>,
}

/// The state in which the preconditioner was built, and the iterations that it has served since.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Built {
    pub history: HistoryVariables,
    pub displacement: Vec<f64>,
    pub applied: Vec<f64>,
    pub diagonal_shift: f64,
    pub cracked: f64,
    pub age: usize,
}

impl Part {
    /// Appends it to `bytes`.
    pub(crate) fn encode(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
        let whole = (&self.indices, &self.state, HINTS_LAYOUT, &self.hints);
        postcard::to_extend(&whole, bytes)
    }

    pub(crate) fn decode(bytes: &[u8]) -> postcard::Result<Self> {
        let ((indices, state, layout), rest): ((_, _, u32), _) = postcard::take_from_bytes(bytes)?;
        let hints = match layout {
            HINTS_LAYOUT => postcard::from_bytes(rest)?,
            _ => Hints::default(),
        };
        Ok(Self {
            indices,
            state,
            hints,
        })
    }

    /// All that are in use, in an order that is the same for every process.
    pub(in crate::analysis) fn vectors(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let (state, hints) = (&mut self.state, &mut self.hints);
        let mut vectors = vec![&mut state.displacement, &mut state.external_force];
        if let Some(leapfrog) = &mut state.leapfrog {
            vectors.extend([&mut leapfrog.compliance, &mut leapfrog.velocity]);
            vectors.push(&mut leapfrog.previous_residual);
        }
        if let Some(ArcLength { last, control, .. }) = &mut state.arc_length {
            vectors.extend([&mut last.1, &mut last.2, control]);
        }
        if let Some(GaugeControl { last, .. }) = &mut state.gauge_control {
            vectors.extend([&mut last.1, &mut last.2]);
        }
        if let Some(Predictor {
            extrapolation,
            fragments,
        }) = &mut hints.predictor
        {
            vectors.extend(extrapolation.states.iter_mut().map(|state| &mut state.1));
            vectors.extend([&mut extrapolation.elastic, &mut extrapolation.inelastic]);
            vectors.extend(fragments.as_mut().map(|found| &mut found.1));
        }
        if let Some(implicit) = &mut hints.implicit {
            vectors.extend(implicit.lbfgs.iter_mut().flatten());
            if let Some(built) = &mut implicit.preconditioner.built {
                vectors.extend([&mut built.displacement, &mut built.applied]);
            }
        }
        vectors.into_iter().filter(|vector| !vector.is_empty())
    }

    pub(super) fn histories(&mut self) -> impl Iterator<Item = &mut HistoryVariables> {
        let implicit = self.hints.implicit.iter_mut();
        let built = implicit.flat_map(|implicit| &mut implicit.preconditioner.built);
        std::iter::once(&mut self.state.history).chain(built.map(|built| &mut built.history))
    }
}

fn counts(work: &mut Work) -> [(&'static str, &mut usize); 6] {
    [
        ("newton_iterations", &mut work.newton_iterations),
        ("linear_iterations", &mut work.linear_iterations),
        ("factorizations", &mut work.factorizations),
        ("explicit_iterations", &mut work.explicit_iterations),
        ("force_evaluations", &mut work.force_evaluations),
        ("switches", &mut work.switches),
    ]
}

pub(in crate::analysis) fn name_counts(mut work: Work) -> Vec<(String, usize)> {
    counts(&mut work)
        .map(|(name, count)| (name.to_owned(), *count))
        .into()
}

/// A count that was not saved is zero.
pub(in crate::analysis) fn read_counts(saved: &[(String, usize)]) -> Work {
    let mut work = Work::default();
    for (name, count) in counts(&mut work) {
        *count = saved
            .iter()
            .find(|entry| entry.0 == name)
            .map_or(0, |entry| entry.1);
    }
    work
}

impl From<solid::HistoryVariables> for HistoryVariables {
    fn from(history: solid::HistoryVariables) -> Self {
        let bonds = history.damage.into_iter();
        Self {
            bonds: bonds
                .map(|(near, far, bond)| (near, far, [bond.stretch, bond.spent]))
                .collect(),
            dissipated: history.dissipated,
            models: history.models,
        }
    }
}

impl From<HistoryVariables> for solid::HistoryVariables {
    fn from(saved: HistoryVariables) -> Self {
        let bond = |(near, far, [stretch, spent]): (_, _, [f64; 2])| {
            (near, far, LargestStretch { stretch, spent })
        };
        Self {
            damage: saved.bonds.into_iter().map(bond).collect(),
            dissipated: saved.dissipated,
            models: saved.models,
        }
    }
}
