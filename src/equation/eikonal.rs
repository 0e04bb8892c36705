//! First arrivals: the eikonal equation by upwind PDDO (Bekar, Madenci and Haghighat, 2022).
//!
//! The weights of the gradient favour the side that the front comes from, and so depend on the
//! solution. They are rebuilt for the first few of Newton's iterations and then frozen, since a
//! member that changes sides makes the residual jump.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use sprs::CsMat;

use super::Errors;
use super::constrained::refuse_cg;
use super::transient::{Part, faces, nodal_errors, sample, site};
use crate::analysis::newton::{Divergence, Equations, Newton};
use crate::geometry::{CellList, Field, Nodes, Region, describe};
use crate::linear::{BlockMatrix, Breakdown, Effort, LinearSolver, Solver, Symmetry, vector};
use crate::operator::pddo::{Form, Pddo};
use crate::{Error, Result};

/// The iterations after which the weights are rebuilt.
const REBUILDS: usize = 3;

/// How a point source, at which the solution has a cusp, is imposed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceRule {
    /// The nodes within its horizon get the time along a straight ray.
    #[default]
    Rays,
    /// The symmetric fit at the nearest node is zero, as in the paper. That node's own time is
    /// then below zero.
    Fit,
}

/// `|grad u| = 1 / speed`, for the time `u` at which a front arrives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Eikonal {
    /// The speed of the front.
    pub speed: Field,
    /// The points from which it sets out at time zero.
    pub sources: Vec<[f64; 3]>,
    /// How those are imposed.
    pub source_rule: SourceRule,
    /// The factor on the weights of the members that the front reaches later.
    pub downwind: f64,
    /// The horizon; 2.015 spacings by default.
    pub horizon: Option<f64>,
    /// The bound on the 2-norm of `(speed |grad u|)^2 - 1` over the nodes.
    pub tolerance: f64,
    /// The linear solver.
    pub solver: Solver,
    /// The solution that errors are measured from.
    pub exact: Option<Field>,
    pub(crate) boundaries: Vec<Part<Field>>,
}

/// The solution of an eikonal equation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Arrivals {
    /// The time at each node.
    pub times: Vec<f64>,
    /// Newton's iterations.
    pub iterations: usize,
    /// The residual that they left.
    pub residual: f64,
    /// The errors, if there is an exact solution.
    pub errors: Option<Errors>,
    pub(crate) effort: Effort,
}

/// What is known before Newton's method starts.
pub(crate) struct Start {
    speeds: Vec<f64>,
    /// The shortest times along chains of bonds, and the direction of the last bond of each.
    times: Vec<f64>,
    directions: Vec<[f64; 3]>,
    pub(crate) held: Vec<bool>,
    /// The nodes whose fit is zero.
    fitted: Vec<usize>,
    pub(crate) horizon: f64,
    pub(crate) pairs: usize,
}

impl Eikonal {
    /// A front of this `speed`, so far with nowhere to start from.
    pub fn new(speed: impl Into<Field>) -> Self {
        Self {
            speed: speed.into(),
            sources: Vec::new(),
            source_rule: SourceRule::default(),
            downwind: 0.1,
            horizon: None,
            tolerance: 1e-8,
            solver: Solver::default(),
            exact: None,
            boundaries: Vec::new(),
        }
    }

    /// Lets the front set out from a part of the boundary at the given `time`. Later ones win.
    pub fn boundary(&mut self, region: impl Into<Region>, time: impl Into<Field>) {
        self.boundaries.push(Part::new(region, time.into()));
    }

    /// Solves the equation on any `nodes`.
    pub fn solve(&self, nodes: &Nodes) -> Result<Arrivals> {
        self.solve_from(nodes, &self.start(nodes)?)
    }

    /// Checks the data, and finds the first guess.
    pub(crate) fn start(&self, nodes: &Nodes) -> Result<Start> {
        refuse_cg(self.solver, Symmetry::General)?;
        if !(self.downwind > 0.0 && self.downwind < 1.0) {
            return Err(Error::input(
                "equation.downwind",
                format!(
                    "a factor of {} does not favour the upwind side",
                    self.downwind
                ),
                "give one between 0 and 1",
            ));
        }
        let (n, speeds) = (nodes.len(), sample(&self.speed, nodes, 0.0));
        if let Some(node) = speeds
            .iter()
            .position(|speed| !(*speed > 0.0 && speed.is_finite()))
        {
            let cause = format!("the speed is {} at {}", speeds[node], nodes.describe(node));
            return Err(Error::input(
                "equation.speed",
                cause,
                "give a positive speed, and cut obstacles out with domain.keep",
            ));
        }
        let horizon = self.horizon.unwrap_or(2.015 * nodes.mean_spacing());
        let cells = CellList::new(nodes.points(), horizon);
        let mut start = Start {
            speeds,
            times: vec![f64::INFINITY; n],
            directions: vec![[0.0; 3]; n],
            held: vec![false; n],
            fitted: Vec::new(),
            horizon,
            pairs: 0,
        };
        self.place_sources(nodes, &cells, &mut start)?;
        let mut faces = faces(nodes, &self.boundaries)?;
        faces.sort_by_key(|face| face.part);
        for (node, part) in faces
            .into_iter()
            .filter_map(|face| Some((face.node, &self.boundaries[face.part?])))
        {
            (start.times[node], start.held[node]) =
                (part.condition.at(&site(nodes, node), 0.0), true);
            if !start.times[node].is_finite() {
                return Err(Error::input(
                    &part.place,
                    format!("the time is not finite at {}", nodes.describe(node)),
                    "check its expression",
                ));
            }
        }
        start.march(nodes, &cells);
        match start.times.iter().position(|time| time.is_infinite()) {
            Some(node) => Err(Error::input(
                "equation.sources",
                format!("no front reaches {}", nodes.describe(node)),
                "give each piece of the domain a source or a [[boundary]] with a value, and a horizon of more than a spacing",
            )),
            None => Ok(start),
        }
    }

    fn place_sources(&self, nodes: &Nodes, cells: &CellList, start: &mut Start) -> Result<()> {
        for &source in &self.sources {
            let mut near = Vec::new();
            cells.for_each_within(source, start.horizon, |node, bond| {
                near.push((length(bond), node))
            });
            let Some(&(_, nearest)) = near.iter().min_by(|p, q| p.0.total_cmp(&q.0)) else {
                let cause = format!(
                    "no node is within a horizon of the source at {}",
                    describe(&source[..nodes.dimension()])
                );
                return Err(Error::input(
                    "equation.sources",
                    cause,
                    "put it in the domain",
                ));
            };
            if self.source_rule == SourceRule::Fit {
                start.fitted.push(nearest);
                start.times[nearest] = 0.0;
                continue;
            }
            for (distance, node) in near {
                start.times[node] = start.times[node].min(start.crossing(nearest, node, distance));
                start.held[node] = true;
            }
        }
        Ok(())
    }

    pub(crate) fn solve_from(&self, nodes: &Nodes, start: &Start) -> Result<Arrivals> {
        let pddo = Pddo::new(1).form(Form::Full).horizon(start.horizon);
        let weigh = |directions: &[[f64; 3]]| {
            let factor = |i: usize, bond: [f64; 3]| {
                let ahead: f64 = (0..3).map(|a| bond[a] * directions[i][a]).sum();
                if ahead <= 1e-9 * start.horizon * length(directions[i]) {
                    1.0
                } else {
                    self.downwind
                }
            };
            pddo.on(nodes)?
                .only(|i| !start.held[i])
                .weighted(factor)
                .gradient()
        };
        let mut front = Front {
            start,
            gradient: weigh(&start.directions)?,
            fit: pddo
                .on(nodes)?
                .only(|i| start.fitted.contains(&i))
                .derivative([0; 3])?,
            slopes: start.directions.clone(),
            solver: LinearSolver::new(self.solver, Symmetry::General, nodes.dimension()),
        };
        let (mut times, mut iterations) = (start.times.clone(), 0);
        let mut newton = Newton {
            tolerance: self.tolerance,
            max_iterations: 1,
            patience: 0,
        };
        for _ in 0..REBUILDS {
            // One iteration is not expected to converge: it only improves the directions.
            if let Err(Divergence::Linear(_)) =
                newton.solve(&mut front, &mut times, &mut iterations)
            {
                break;
            }
            front.gradient = weigh(&front.slopes)?;
        }
        (newton.max_iterations, newton.patience) = (40, 2);
        let residual = newton
            .solve(&mut front, &mut times, &mut iterations)
            .map_err(|divergence| {
                Error::solver(
                    format!("Newton's method failed after {iterations} iterations: {divergence}"),
                    "lower equation.downwind, or smooth the speed",
                )
            })?;
        Ok(Arrivals {
            errors: nodal_errors(
                nodes,
                self.exact.iter().map(|exact| (times.clone(), exact)),
                0.0,
            ),
            times,
            iterations,
            residual,
            effort: front.solver.effort,
        })
    }
}

impl Start {
    /// The time that a straight ray of this length takes between two nodes.
    fn crossing(&self, i: usize, j: usize, length: f64) -> f64 {
        0.5 * length * (self.speeds[i].recip() + self.speeds[j].recip())
    }

    /// Dijkstra's algorithm from the nodes that have a time.
    fn march(&mut self, nodes: &Nodes, cells: &CellList) {
        // Counted from the earliest, times are not negative, and then sort as their bits do.
        let earliest = self.times.iter().copied().fold(f64::INFINITY, f64::min);
        let key = |time: f64| Reverse((time - earliest).to_bits());
        let reached = (0..nodes.len()).filter(|&node| self.times[node].is_finite());
        let mut front: BinaryHeap<_> = reached.map(|node| (key(self.times[node]), node)).collect();
        while let Some((queued, i)) = front.pop() {
            if queued != key(self.times[i]) {
                continue;
            }
            cells.for_each_within(nodes.positions()[i], self.horizon, |j, bond| {
                self.pairs += usize::from(i < j);
                let time = self.times[i] + self.crossing(i, j, length(bond));
                if time < self.times[j] && !self.held[j] {
                    (self.times[j], self.directions[j]) = (time, bond);
                    front.push((key(time), j));
                }
            });
        }
    }
}

/// The equations, with their weights frozen.
struct Front<'a> {
    start: &'a Start,
    gradient: Vec<CsMat<f64>>,
    /// The symmetric fit, in the rows of the sources that use it.
    fit: CsMat<f64>,
    /// The gradient at the times last evaluated.
    slopes: Vec<[f64; 3]>,
    solver: LinearSolver,
}

fn row(matrix: &CsMat<f64>, i: usize) -> impl Iterator<Item = (usize, f64)> {
    let span = matrix.indptr().outer_inds_sz(i);
    matrix.indices()[span.clone()]
        .iter()
        .copied()
        .zip(matrix.data()[span].iter().copied())
}

fn length(v: [f64; 3]) -> f64 {
    vector::norm(&v)
}

impl Equations for Front<'_> {
    fn residual(&mut self, times: &[f64], r: &mut [f64]) -> f64 {
        let Start {
            speeds,
            held,
            fitted,
            horizon,
            ..
        } = self.start;
        let apply = |matrix: &CsMat<f64>, i: usize| {
            row(matrix, i)
                .map(|(j, weight)| weight * times[j])
                .sum::<f64>()
        };
        for i in 0..times.len() {
            self.gradient
                .iter()
                .enumerate()
                .for_each(|(a, matrix)| self.slopes[i][a] = apply(matrix, i));
            r[i] = if held[i] {
                0.0
            } else {
                (speeds[i] * length(self.slopes[i])).powi(2) - 1.0
            };
        }
        fitted
            .iter()
            .for_each(|&i| r[i] = speeds[i] / horizon * apply(&self.fit, i));
        vector::norm(r)
    }

    fn correction(
        &mut self,
        times: &[f64],
        r: &[f64],
        dx: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown> {
        let Start {
            speeds,
            held,
            fitted,
            horizon,
            ..
        } = self.start;
        let (gradient, fit, slopes) = (&self.gradient, &self.fit, &self.slopes);
        self.solver.prepare(BlockMatrix::from_rows(
            [times.len(); 2],
            [1, 1],
            |i, entries| {
                let mut add = |matrix: &CsMat<f64>, factor: f64| {
                    row(matrix, i)
                        .filter(|entry| !held[entry.0])
                        .for_each(|(j, weight)| entries.block(j)[0] += factor * weight)
                };
                if held[i] {
                    entries.block(i)[0] = speeds[i] / horizon;
                } else if fitted.contains(&i) {
                    add(fit, speeds[i] / horizon);
                } else {
                    gradient
                        .iter()
                        .zip(slopes[i])
                        .for_each(|(matrix, slope)| add(matrix, 2.0 * speeds[i].powi(2) * slope));
                }
            },
        ))?;
        self.solver.solve(r, dx, accuracy)
    }
}
