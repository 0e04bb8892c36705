//! Gauss and Newton's method in a trust region, with slopes from differences.

use nalgebra::{DMatrix, DVector};

use super::{Objective, Search, Stop, Trial, moved};

const LARGEST_RADIUS: f64 = 1.0;
/// Differences are wide, since cracks advance bond by bond and so make the residuals rough.
const WIDEST_DIFFERENCE: f64 = 0.1;
/// A Jacobian may declare a minimum if its differences are within this many times the narrowest.
const FINAL_WIDTH: f64 = 3.0;
/// Below and above these fractions of the promised gain, the radius shrinks and grows.
const POOR_RATIO: f64 = 0.25;
const GOOD_RATIO: f64 = 0.75;
/// Gaps that change by less than this over a unit length do so by the solver's tolerance alone.
const LEVEL: f64 = 1e-5;
/// Of coordinate descent on the quadratic model, which costs nothing beside a run.
const SWEEPS: usize = 10_000;

/// What one descent makes small, and how closely.
pub(super) struct Stage {
    objective: Objective,
    first_radius: f64,
    narrowest_difference: f64,
    /// A step or a radius this short ends it.
    resolution: f64,
    /// A step that promises to lower the objective by less than this fraction is not worth its runs.
    least_gain: f64,
}

pub(super) const APPROACH: Stage = Stage {
    objective: Objective::Sums,
    first_radius: 0.5,
    narrowest_difference: WIDEST_DIFFERENCE,
    resolution: 0.03,
    least_gain: 0.02,
};

pub(super) const REFINEMENT: Stage = Stage {
    objective: Objective::Gaps,
    first_radius: 0.2,
    narrowest_difference: 0.01,
    resolution: 1e-3,
    least_gain: 1e-3,
};

impl Search<'_> {
    pub(super) fn descend(&mut self, stage: &Stage) -> Result<(), Stop> {
        let (objective, narrowest) = (stage.objective, stage.narrowest_difference);
        let final_width = (FINAL_WIDTH * narrowest).min(WIDEST_DIFFERENCE);
        let (mut centre, mut radius, mut difference) =
            (self.best(objective)?, stage.first_radius, final_width);
        loop {
            let (jacobian, width) = (self.jacobian(&centre, objective, difference)?, difference);
            // Where nothing cracks, no slope points to the strength at which something does.
            if !self.has_scanned && !self.level.is_empty() {
                self.scan(&centre.point, &self.level.clone())?;
                centre = self.best(objective)?;
                continue;
            }
            // The same Jacobian serves until a step is taken, or the radius has shrunk within its width.
            loop {
                let residuals = centre.of(objective);
                let (cost, step) = (
                    residuals.norm(),
                    self.step(&centre.point, residuals, &jacobian, radius),
                );
                let promised = cost - (residuals + &jacobian * &step).norm();
                if promised <= stage.least_gain * cost {
                    if width <= final_width {
                        return Ok(());
                    }
                    difference = narrowest;
                    break;
                }
                let trial = self.try_one(
                    centre
                        .point
                        .iter()
                        .zip(&step)
                        .map(|(at, by)| at + by)
                        .collect(),
                )?;
                let gain = trial
                    .as_ref()
                    .map_or(0.0, |trial| cost - trial.of(objective).norm());
                let length = step.amax();
                if gain < POOR_RATIO * promised {
                    radius = length / 3.0;
                } else if gain > GOOD_RATIO * promised {
                    radius = radius.max(2.0 * length).min(LARGEST_RADIUS);
                }
                if length.min(radius) < stage.resolution && width <= final_width {
                    return Ok(());
                }
                difference = (0.5 * length.min(radius)).clamp(narrowest, WIDEST_DIFFERENCE);
                if let Some(trial) = trial.filter(|_| gain > 0.0) {
                    centre = trial;
                    break;
                } else if width > 2.0 * difference {
                    break;
                }
            }
        }
    }

    /// By differences towards the middle of the box, or away from it where those have no residuals.
    fn jacobian(
        &mut self,
        centre: &Trial,
        objective: Objective,
        difference: f64,
    ) -> Result<DMatrix<f64>, Stop> {
        let at = &centre.point;
        let mut jacobian = DMatrix::zeros(centre.of(objective).len(), at.len());
        let mut open: Vec<usize> = (0..at.len()).collect();
        self.level.clear();
        for side in [1.0, -1.0] {
            let target = |axis: usize| at[axis] + side * self.inwards(at, axis) * difference;
            open.retain(|&axis| (0.0..=self.spans[axis]).contains(&target(axis)));
            let points = open
                .iter()
                .map(|&axis| moved(at, axis, target(axis)))
                .collect();
            let mut failed = Vec::new();
            for (axis, trial) in open.into_iter().zip(self.try_all(points)?) {
                let Some(trial) = trial else {
                    failed.push(axis);
                    continue;
                };
                let slope = |of| (trial.of(of) - centre.of(of)) / (trial.point[axis] - at[axis]);
                match slope(Objective::Gaps).norm() < LEVEL {
                    true => self.level.push(axis),
                    false => jacobian.set_column(axis, &slope(objective)),
                }
            }
            open = failed;
        }
        Ok(jacobian)
    }

    /// The step from `point`, within the box and the radius, that leaves the least linearised residuals.
    fn step(
        &self,
        point: &[f64],
        residuals: &DVector<f64>,
        jacobian: &DMatrix<f64>,
        radius: f64,
    ) -> DVector<f64> {
        let (hessian, gradient) = (jacobian.tr_mul(jacobian), jacobian.tr_mul(residuals));
        let mut step = DVector::zeros(point.len());
        for _ in 0..SWEEPS {
            for (axis, &at) in point.iter().enumerate() {
                if hessian[(axis, axis)] > 0.0 {
                    let slope: f64 = gradient[axis] + hessian.column(axis).dot(&step);
                    let [back, on] =
                        [at, self.spans[axis] - at].map(|room| room.clamp(0.0, radius));
                    step[axis] = (step[axis] - slope / hessian[(axis, axis)]).clamp(-back, on);
                }
            }
        }
        step
    }
}
