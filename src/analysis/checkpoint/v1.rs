//! A solid's run in checkpoint format 1. **Frozen:** users have these files, and postcard stores
//! no names, so the order and the type of every field are the format.
//!
//! Vectors run x, y, z within each of [`Part::indices`] in turn. An empty one was not in use.

use serde::Deserialize;

/// What one process saved.
#[derive(Deserialize)]
pub(crate) struct Part {
    indices: Vec<usize>,
    accepted: Accepted,
    history: HistoryVariables,
    external_force: Vec<f64>,
    leapfrog: Option<Leapfrog>,
    /// L-BFGS's steps and changes of the residual, newest first.
    lbfgs: Vec<[Vec<f64>; 2]>,
    rows: usize,
    external_work: f64,
    step_size: StepSize,
    motion: Motion,
    arc_length: ArcLength,
    predictor: Predictor,
    preconditioner: Preconditioner,
    /// The failed bonds and the displacement at which rigid-body modes were last found.
    rigid_body_modes: Option<(usize, Vec<f64>)>,
    active_set: Vec<usize>,
    _has_leapfrog: bool,
    residual_scale: f64,
    /// Newton and linear iterations, factorisations, explicit iterations, evaluations, switches.
    work: [usize; 6],
}

#[derive(Deserialize)]
struct Accepted {
    t: f64,
    displacement: Vec<f64>,
    stored: f64,
    most_stored: f64,
    cracked: f64,
    cracking: bool,
}

#[derive(Deserialize)]
struct HistoryVariables {
    /// Both ends of each damaged bond, its largest stretch and its dissipation.
    bonds: Vec<(usize, usize, [f64; 2])>,
    dissipated: f64,
    models: Vec<Vec<(usize, Vec<f64>)>>,
}

#[derive(Deserialize)]
struct Leapfrog {
    compliance: Vec<f64>,
    velocity: Vec<f64>,
    damping: Damping,
}

#[derive(Deserialize)]
enum Damping {
    Fixed(f64),
    Adaptive(Vec<f64>),
}

#[derive(Deserialize)]
struct StepSize {
    done: usize,
    cuts: u32,
    highest_load: f64,
    rates: [f64; 2],
    barrier: Option<f64>,
    explicit: bool,
}

#[derive(Deserialize)]
struct Motion {
    kinetic_energy: f64,
    damped: f64,
    work: f64,
    substeps: usize,
}

#[derive(Deserialize)]
struct ArcLength {
    finished: bool,
    progress: f64,
    first_step: f64,
    step_scale: f64,
    last_increment: (f64, Vec<f64>),
    point: [f64; 2],
    extent: [f64; 2],
    stiffness: f64,
    falling: bool,
    newton_failures: u32,
    indirect_steps: u32,
}

#[derive(Deserialize)]
struct Predictor {
    states: Vec<(f64, Vec<f64>)>,
    elastic: Vec<f64>,
    inelastic: Vec<f64>,
    steady: bool,
}

#[derive(Deserialize)]
struct Preconditioner {
    diagonal_shift: f64,
    fell_back: bool,
    built: Option<Built>,
}

/// The state in which the preconditioner was built.
#[derive(Deserialize)]
struct Built {
    history: HistoryVariables,
    displacement: Vec<f64>,
    applied: Vec<f64>,
    diagonal_shift: f64,
    cracked: f64,
    age: usize,
}
