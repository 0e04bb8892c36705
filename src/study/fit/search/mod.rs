//! Least squares within bounds, for residuals that are costly, slightly rough, and may jump.
//!
//! Written by hand because the crates for Levenberg and Marquardt's method have no bounds, no points
//! at which the residuals fail, and no way to ask for several points at once; and argmin's simplex
//! cannot be stopped from within.
//!
//! Lengths are in the coordinates of the box, where 1 is a factor of e in a positive parameter.

mod gauss_newton;
mod simplex;
#[cfg(test)]
mod tests;

use nalgebra::DVector;

use crate::Result;

/// The intervals of a scan across one parameter's range.
const SCAN: usize = 4;

/// How far computed curves lie from measured ones.
pub(super) struct Residuals {
    /// Their norm is the misfit.
    pub(super) gaps: Vec<f64>,
    /// The running sums of the gaps along each curve. Where a load drops too early, a small change
    /// closes a few gaps and leaves the others as they are, but it lowers all of these.
    pub(super) sums: Vec<f64>,
    /// Whether the gaps may jump as the parameters change.
    pub(super) may_jump: bool,
}

/// The residuals at each of several points, or `None` where there are none.
type Evaluate<'a> = dyn FnMut(&[Vec<f64>]) -> Result<Vec<Option<Residuals>>> + 'a;

pub(super) struct Found {
    /// `None` if no point had residuals.
    pub(super) best: Option<Vec<f64>>,
    /// False if the search ran out of evaluations.
    pub(super) is_settled: bool,
    /// The coordinates on which the residuals did not depend at the end.
    pub(super) level: Vec<usize>,
}

/// Which residuals are made small.
#[derive(Clone, Copy, Debug)]
enum Objective {
    Sums,
    Gaps,
}

#[derive(Clone)]
struct Trial {
    point: Vec<f64>,
    /// By [`Objective`].
    residuals: [DVector<f64>; 2],
    may_jump: bool,
}

impl Trial {
    fn of(&self, objective: Objective) -> &DVector<f64> {
        &self.residuals[objective as usize]
    }
}

/// Why a search ends before it has settled.
enum Stop {
    Exhausted,
    NoResiduals,
    Failed(crate::Error),
}

struct Search<'a> {
    /// The box runs from 0 to each of these.
    spans: &'a [f64],
    evaluate: &'a mut Evaluate<'a>,
    evaluations_left: usize,
    /// By [`Objective`].
    best: [Option<Trial>; 2],
    level: Vec<usize>,
    has_scanned: bool,
}

/// Searches the box from 0 to `spans`, with at most so many `evaluations`.
pub(super) fn minimise<'a>(
    start: &[f64],
    spans: &'a [f64],
    evaluations: usize,
    evaluate: &'a mut Evaluate<'a>,
) -> Result<Found> {
    let mut search = Search {
        spans,
        evaluate,
        evaluations_left: evaluations,
        best: [None, None],
        level: Vec::new(),
        has_scanned: false,
    };
    let is_settled = match search.run(start) {
        Ok(()) => true,
        Err(Stop::Exhausted | Stop::NoResiduals) => false,
        Err(Stop::Failed(error)) => return Err(error),
    };
    Ok(Found {
        best: search.best(Objective::Gaps).ok().map(|best| best.point),
        is_settled,
        level: search.level,
    })
}

impl Search<'_> {
    fn run(&mut self, start: &[f64]) -> Result<(), Stop> {
        // One parameter is cheap to search all over.
        if self.try_one(start.to_vec())?.is_none() || start.len() == 1 {
            self.scan(start, &Vec::from_iter(0..start.len()))?;
        }
        self.descend(&gauss_newton::APPROACH)?;
        self.descend(&gauss_newton::REFINEMENT)?;
        match self.best(Objective::Gaps)?.may_jump {
            true => self.polish_by_simplex(),
            false => Ok(()),
        }
    }

    fn best(&self, objective: Objective) -> Result<Trial, Stop> {
        self.best[objective as usize]
            .clone()
            .ok_or(Stop::NoResiduals)
    }

    fn try_one(&mut self, point: Vec<f64>) -> Result<Option<Trial>, Stop> {
        Ok(self.try_all(vec![point])?.remove(0))
    }

    fn try_all(&mut self, mut points: Vec<Vec<f64>>) -> Result<Vec<Option<Trial>>, Stop> {
        let wanted = points.len();
        points.truncate(self.evaluations_left);
        self.evaluations_left -= points.len();
        let all = (self.evaluate)(&points).map_err(Stop::Failed)?;
        let trial = |(point, residuals): (_, Option<Residuals>)| {
            let Residuals {
                gaps,
                sums,
                may_jump,
            } = residuals?;
            let residuals = [sums.into(), gaps.into()];
            Some(Trial {
                point,
                residuals,
                may_jump,
            })
        };
        let trials: Vec<_> = points.into_iter().zip(all).map(trial).collect();
        for trial in trials.iter().flatten() {
            for (best, objective) in self.best.iter_mut().zip([Objective::Sums, Objective::Gaps]) {
                let cost = |trial: &Trial| trial.of(objective).norm();
                if best.as_ref().is_none_or(|best| cost(trial) < cost(best)) {
                    *best = Some(trial.clone());
                }
            }
        }
        (trials.len() == wanted)
            .then_some(trials)
            .ok_or(Stop::Exhausted)
    }

    fn scan(&mut self, through: &[f64], axes: &[usize]) -> Result<(), Stop> {
        self.has_scanned = true;
        let spans = self.spans;
        let along = |&axis: &usize| {
            (0..=SCAN).map(move |k| moved(through, axis, spans[axis] * k as f64 / SCAN as f64))
        };
        self.try_all(axes.iter().flat_map(along).collect())
            .map(drop)
    }

    /// The direction along `axis` from `point` to the middle of the box, as 1 or -1.
    fn inwards(&self, point: &[f64], axis: usize) -> f64 {
        (0.5 * self.spans[axis] - point[axis]).signum()
    }
}

fn moved(point: &[f64], axis: usize, to: f64) -> Vec<f64> {
    let mut point = point.to_vec();
    point[axis] = to;
    point
}
