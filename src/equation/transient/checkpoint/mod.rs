//! An equation's run as checkpoints store it, apart from the types that the stepper works with.

mod v1;

pub(crate) use v1::Saved;

use super::run::Progress;
use super::{Record, Tally};

impl From<Progress> for Saved {
    fn from(progress: Progress) -> Self {
        let (record, tally) = (progress.record, progress.tally);
        Self {
            step: progress.step,
            state: progress.state,
            rates: progress.rates,
            next_time_step: progress.next,
            last_row: v1::LastRow {
                time_steps: record.time_steps,
                time_step: record.time_step,
                iterations: record.iterations,
                residual: record.residual,
                rate: record.rate,
            },
            work: v1::Work {
                time_steps: tally.time_steps,
                newton_iterations: tally.newton_iterations,
                linear_iterations: tally.linear_iterations,
                factorizations: tally.factorizations,
                evaluations: tally.evaluations,
                linear_seconds: tally.linear_seconds,
            },
        }
    }
}

impl From<Saved> for Progress {
    fn from(saved: Saved) -> Self {
        let (row, work) = (saved.last_row, saved.work);
        Self {
            step: saved.step,
            state: saved.state,
            rates: saved.rates,
            next: saved.next_time_step,
            record: Record {
                time_steps: row.time_steps,
                time_step: row.time_step,
                iterations: row.iterations,
                residual: row.residual,
                rate: row.rate,
            },
            tally: Tally {
                time_steps: work.time_steps,
                newton_iterations: work.newton_iterations,
                linear_iterations: work.linear_iterations,
                factorizations: work.factorizations,
                evaluations: work.evaluations,
                linear_seconds: work.linear_seconds,
            },
        }
    }
}
