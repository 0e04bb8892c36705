//! Nelder and Mead's method, which follows the edge of a jump where slopes cannot.

use super::{Objective, Search, Stop, moved};

const FIRST_EDGE: f64 = 0.2;
const LATER_EDGE: f64 = 0.05;
/// A simplex has settled once it is this small, or its costs agree to this fraction.
const RESOLUTION: f64 = 2e-3;
/// A load drops at the end of a step, so the misfit has stairs. A wider simplex may stand on one.
const NARROWEST_STAIR: f64 = 0.01;
/// A misfit below this is finer than any measurement.
const NEGLIGIBLE: f64 = 1e-3;
/// The fraction of the misfit that a simplex must gain to earn another.
const LEAST_GAIN: f64 = 0.05;

/// A point and its cost.
type Vertex = (Vec<f64>, f64);

impl Search<'_> {
    /// Restarts until that gains little, since a simplex can collapse early.
    pub(super) fn polish_by_simplex(&mut self) -> Result<(), Stop> {
        let (mut edge, mut before) = (FIRST_EDGE, f64::INFINITY);
        loop {
            let best = self.best(Objective::Gaps)?;
            let (cost, at) = (best.of(Objective::Gaps).norm(), best.point);
            if cost < NEGLIGIBLE || cost > (1.0 - LEAST_GAIN) * before {
                return Ok(());
            }
            let corner = |axis| moved(&at, axis, at[axis] + edge * self.inwards(&at, axis));
            let mut simplex = self.vertices((0..at.len()).map(corner).collect())?;
            simplex.push((at, cost));
            self.contract(simplex)?;
            (edge, before) = (LATER_EDGE, cost);
        }
    }

    fn contract(&mut self, mut simplex: Vec<Vertex>) -> Result<(), Stop> {
        let n = simplex.len() - 1;
        loop {
            simplex.sort_by(|a, b| a.1.total_cmp(&b.1));
            let (best, worst) = (simplex[0].clone(), simplex[n].clone());
            let offsets = simplex
                .iter()
                .flat_map(|vertex| vertex.0.iter().zip(&best.0));
            let size = offsets.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            let is_level = size < NARROWEST_STAIR && worst.1 - best.1 < RESOLUTION * best.1;
            if best.1 < NEGLIGIBLE || is_level || size < RESOLUTION {
                return Ok(());
            }
            let mean = |axis: usize| {
                simplex[..n]
                    .iter()
                    .map(|vertex| vertex.0[axis])
                    .sum::<f64>()
                    / n as f64
            };
            let centroid: Vec<f64> = (0..n).map(mean).collect();
            let mut beyond = |factor: f64| {
                Ok(self
                    .vertices(vec![between(&centroid, &worst.0, -factor)])?
                    .remove(0))
            };
            let reflected: Vertex = beyond(1.0)?;
            if reflected.1 < best.1 {
                let expanded = beyond(2.0)?;
                simplex[n] = if expanded.1 < reflected.1 {
                    expanded
                } else {
                    reflected
                };
            } else if reflected.1 < simplex[n - 1].1 {
                simplex[n] = reflected;
            } else {
                let contracted = beyond(if reflected.1 < worst.1 { 0.5 } else { -0.5 })?;
                if contracted.1 < reflected.1.min(worst.1) {
                    simplex[n] = contracted;
                } else {
                    let halfway = simplex[1..]
                        .iter()
                        .map(|vertex| between(&best.0, &vertex.0, 0.5));
                    simplex = self.vertices(halfway.collect())?;
                    simplex.push(best);
                }
            }
        }
    }

    /// The points, moved into the box, with their misfits.
    fn vertices(&mut self, mut points: Vec<Vec<f64>>) -> Result<Vec<Vertex>, Stop> {
        for point in &mut points {
            (point.iter_mut().zip(self.spans)).for_each(|(at, &span)| *at = at.clamp(0.0, span));
        }
        let trials = self.try_all(points.clone())?.into_iter();
        let costs = trials
            .map(|trial| trial.map_or(f64::INFINITY, |trial| trial.of(Objective::Gaps).norm()));
        Ok(points.into_iter().zip(costs).collect())
    }
}

fn between(from: &[f64], to: &[f64], fraction: f64) -> Vec<f64> {
    from.iter()
        .zip(to)
        .map(|(a, b)| a + fraction * (b - a))
        .collect()
}
