//! A solid's run in checkpoint format 1. **Frozen:** users have these files, and postcard stores
//! no names, so the order and the type of every field are the format.
//!
//! Vectors run x, y, z within each of [`Part::indices`] in turn. An empty one was not in use.

use serde::Deserialize;

/// What one process saved.
#[derive(Deserialize)]
pub(crate) struct Part {
    pub(super) indices: Vec<usize>,
    pub(super) accepted: Accepted,
    pub(super) history: HistoryVariables,
    pub(super) external_force: Vec<f64>,
    pub(super) leapfrog: Option<Leapfrog>,
    /// L-BFGS's steps and changes of the residual, newest first.
    pub(super) lbfgs: Vec<[Vec<f64>; 2]>,
    pub(super) rows: usize,
    pub(super) external_work: f64,
    pub(super) step_size: StepSize,
    pub(super) motion: Motion,
    pub(super) arc_length: ArcLength,
    pub(super) predictor: Predictor,
    pub(super) preconditioner: Preconditioner,
    /// The failed bonds and the displacement at which rigid-body modes were last found.
    pub(super) rigid_body_modes: Option<(usize, Vec<f64>)>,
    pub(super) active_set: Vec<usize>,
    _has_leapfrog: bool,
    pub(super) residual_scale: f64,
    /// Newton and linear iterations, factorisations, explicit iterations, evaluations, switches.
    pub(super) work: [usize; 6],
}

#[derive(Deserialize)]
pub(super) struct Accepted {
    pub(super) t: f64,
    pub(super) displacement: Vec<f64>,
    pub(super) stored: f64,
    pub(super) most_stored: f64,
    pub(super) cracked: f64,
    pub(super) cracking: bool,
}

#[derive(Deserialize)]
pub(super) struct HistoryVariables {
    /// Both ends of each damaged bond, its largest stretch and its dissipation.
    pub(super) bonds: Vec<(usize, usize, [f64; 2])>,
    pub(super) dissipated: f64,
    pub(super) models: Vec<Vec<(usize, Vec<f64>)>>,
}

#[derive(Deserialize)]
pub(super) struct Leapfrog {
    pub(super) compliance: Vec<f64>,
    pub(super) velocity: Vec<f64>,
    pub(super) damping: Damping,
}

#[derive(Deserialize)]
pub(super) enum Damping {
    Fixed(f64),
    Adaptive(Vec<f64>),
}

#[derive(Deserialize)]
pub(super) struct StepSize {
    pub(super) done: usize,
    pub(super) cuts: u32,
    pub(super) highest_load: f64,
    pub(super) rates: [f64; 2],
    pub(super) barrier: Option<f64>,
    pub(super) explicit: bool,
}

#[derive(Deserialize)]
pub(super) struct Motion {
    pub(super) kinetic_energy: f64,
    pub(super) damped: f64,
    pub(super) work: f64,
    pub(super) substeps: usize,
}

#[derive(Deserialize)]
pub(super) struct ArcLength {
    pub(super) finished: bool,
    pub(super) progress: f64,
    pub(super) first_step: f64,
    pub(super) step_scale: f64,
    pub(super) last_increment: (f64, Vec<f64>),
    pub(super) point: [f64; 2],
    pub(super) extent: [f64; 2],
    pub(super) stiffness: f64,
    pub(super) falling: bool,
    _newton_failures: u32,
    _indirect_steps: u32,
}

#[derive(Deserialize)]
pub(super) struct Predictor {
    pub(super) states: Vec<(f64, Vec<f64>)>,
    pub(super) elastic: Vec<f64>,
    pub(super) inelastic: Vec<f64>,
    pub(super) steady: bool,
}

#[derive(Deserialize)]
pub(super) struct Preconditioner {
    pub(super) diagonal_shift: f64,
    pub(super) fell_back: bool,
    pub(super) built: Option<Built>,
}

/// The state in which the preconditioner was built.
#[derive(Deserialize)]
pub(super) struct Built {
    pub(super) history: HistoryVariables,
    pub(super) displacement: Vec<f64>,
    pub(super) applied: Vec<f64>,
    pub(super) diagonal_shift: f64,
    pub(super) cracked: f64,
    pub(super) age: usize,
}
