//! From format 1 to format 2. The physical state is kept whole, and so are the hints of every
//! solver that still uses them.

use super::{v1, v2};
use crate::analysis::Work;

impl From<v1::Part> for v2::Part {
    fn from(old: v1::Part) -> Self {
        let (accepted, step_size) = (old.accepted, old.step_size);
        let state = v2::State {
            rows: old.rows,
            steps_done: step_size.done,
            t: accepted.t,
            displacement: accepted.displacement,
            external_force: old.external_force,
            external_work: old.external_work,
            energy_sums: None,
            stored_energy: accepted.stored,
            most_stored_energy: accepted.most_stored,
            cracked_energy: accepted.cracked,
            cracking: accepted.cracking,
            residual_scale: old.residual_scale,
            history: history(old.history),
            work: v2::name_counts(work(old.work)),
            leapfrog: old.leapfrog.map(leapfrog),
            // Format 1 holds these two whatever the method, and other methods ignore them.
            motion: Some(motion(old.motion)),
            arc_length: Some(arc_length(old.arc_length, accepted.t)),
            gauge_control: None,
            sequence: v2::Sequence::default(),
        };
        let hints = v2::Hints {
            step_size: v2::StepSize {
                cuts: step_size.cuts,
                highest_load: step_size.highest_load,
                rates: step_size.rates,
                barrier: step_size.barrier,
            },
            explicit: step_size.explicit,
            predictor: Some(v2::Predictor {
                extrapolation: extrapolation(old.predictor),
                fragments: old.rigid_body_modes,
            }),
            implicit: Some(v2::Implicit {
                lbfgs: old.lbfgs,
                fell_back: old.preconditioner.fell_back,
                preconditioner: v2::Preconditioner {
                    escalated_solves: 0,
                    diagonal_shift: old.preconditioner.diagonal_shift,
                    built: old.preconditioner.built.map(built),
                },
            }),
            active_set: old.active_set,
        };
        Self {
            indices: old.indices,
            state,
            hints,
        }
    }
}

fn history(old: v1::HistoryVariables) -> v2::HistoryVariables {
    v2::HistoryVariables {
        bonds: old.bonds,
        dissipated: old.dissipated,
        models: old.models,
    }
}

fn work(old: [usize; 6]) -> Work {
    Work {
        newton_iterations: old[0],
        linear_iterations: old[1],
        factorizations: old[2],
        explicit_iterations: old[3],
        force_evaluations: old[4],
        switches: old[5],
    }
}

fn leapfrog(old: v1::Leapfrog) -> v2::Leapfrog {
    let (damping, previous_residual) = match old.damping {
        v1::Damping::Fixed(damping) => (Some(damping), Vec::new()),
        v1::Damping::Adaptive(previous_residual) => (None, previous_residual),
    };
    v2::Leapfrog {
        compliance: old.compliance,
        velocity: old.velocity,
        damping,
        previous_residual,
    }
}

fn motion(old: v1::Motion) -> v2::Motion {
    v2::Motion {
        kinetic_energy: old.kinetic_energy,
        damped_energy: old.damped,
        external_work: old.work,
        substeps: old.substeps,
    }
}

/// Format 1 measured the curve in other units, so its extent is taken relative to the point at `t`.
fn arc_length(old: v1::ArcLength, t: f64) -> v2::ArcLength {
    let has_begun = old.first_step != 0.0;
    let (change_of_t, change_of_displacement) = old.last_increment;
    let extent = [0, 1].map(|n| (t * old.extent[n] / old.point[n]).abs());
    let peak = match change_of_t > 0.0 && !old.falling {
        true => t,
        false => extent[1],
    };
    v2::ArcLength {
        finished: old.finished,
        bears_dead_load: has_begun,
        length: old.progress,
        factor: t,
        highest_factor: t,
        curve: has_begun.then_some(v2::Curve {
            weights: None,
            offset: [0.0; 2],
            extent,
            peak,
            slope: (old.stiffness * old.point[0] / old.point[1]).abs(),
            initial_energy: 0.0,
        }),
        last: (change_of_t, change_of_displacement, Vec::new()),
        // Once a crack had run, this was a multiple of an energy and not of the last step.
        scale: if old.falling { 1.0 } else { old.step_scale },
        ..v2::ArcLength::default()
    }
}

fn extrapolation(old: v1::Predictor) -> v2::Extrapolation {
    v2::Extrapolation {
        states: old.states,
        elastic: old.elastic,
        inelastic: old.inelastic,
        steady: old.steady,
    }
}

fn built(old: v1::Built) -> v2::Built {
    v2::Built {
        history: history(old.history),
        displacement: old.displacement,
        applied: old.applied,
        diagonal_shift: old.diagonal_shift,
        cracked: old.cracked,
        age: old.age,
    }
}
