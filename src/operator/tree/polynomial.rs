//! Sums a radial polynomial over balls exactly, from the moments of the panels that fill them.

use super::panels::{Panel, Panels, between, square};
use crate::geometry::indices;
use crate::linear::parallel;
use crate::operator::kernel::Split;
use crate::operator::quadrature::TIE;

/// Balls or panels per parallel task.
const CHUNK: usize = 64;

/// The monomials up to degree six in three dimensions.
const MOST_MONOMIALS: usize = 84;

struct Ball {
    centre: [f64; 3],
    radius: f64,
    /// The largest panels that lie wholly inside.
    panels: Vec<u32>,
}

pub(super) struct BallSums {
    balls: Vec<Ball>,
    /// The polynomial's coefficients of the powers of the squared scaled distance.
    powers: Vec<f64>,
    expansion: Expansion,
}

impl BallSums {
    pub(super) fn new(
        sources: &Panels,
        centres: &[[f64; 3]],
        radii: &[f64],
        split: &Split,
    ) -> Self {
        let ball = |i: usize| {
            let (centre, limit) = (centres[i], (TIE * radii[i]).powi(2));
            let (mut panels, mut open) = (Vec::new(), vec![0]);
            while let Some(number) = open.pop() {
                let panel: &Panel = &sources.panels[number];
                if panel.reach(centre) <= limit {
                    panels.push(number as u32);
                } else if panel.gap(centre, centre) <= limit {
                    open.extend(panel.children.clone());
                }
            }
            panels.shrink_to_fit();
            Ball {
                centre,
                radius: radii[i],
                panels,
            }
        };
        let balls = parallel::ranges(centres.len(), CHUNK, |range| {
            range.map(ball).collect::<Vec<_>>()
        });
        let powers = split.powers();
        Self {
            balls: balls.into_iter().flatten().collect(),
            expansion: Expansion::new(sources.dimension, powers.len() - 1),
            powers,
        }
    }

    /// The sum over each ball of the polynomial times `charges`, which are in the tree's order.
    pub(super) fn sum(&self, sources: &Panels, charges: &[f64]) -> Vec<f64> {
        if self.powers.len() == 1 {
            let mut totals = vec![0.0; sources.panels.len()];
            for (number, panel) in sources.panels.iter().enumerate().rev() {
                let parts = if panel.children.is_empty() {
                    &charges[panel.points.clone()]
                } else {
                    &totals[panel.children.clone()]
                };
                totals[number] = parts.iter().sum();
            }
            return self.map(|ball| {
                self.powers[0]
                    * ball
                        .panels
                        .iter()
                        .map(|&panel| totals[panel as usize])
                        .sum::<f64>()
            });
        }
        // A panel of few points is quicker to sum directly than through its expansion.
        let expand = |panel: &Panel| {
            let worthwhile = 2 * panel.points.len() > self.expansion.steps.len();
            worthwhile.then(|| self.expansion.of(panel, sources, charges))
        };
        let expansions = parallel::map(sources.panels.chunks(CHUNK), |panels| {
            panels.iter().map(expand).collect::<Vec<_>>()
        });
        self.map(|ball| {
            let mut powers = [0.0; 4];
            for (k, power) in self.powers.iter().enumerate() {
                powers[k] = power / ball.radius.powi(2 * k as i32);
            }
            let over_panel = |&number: &u32| {
                let (number, panel) = (number as usize, &sources.panels[number as usize]);
                if let Some(expansion) = &expansions[number / CHUNK][number % CHUNK] {
                    return self.expansion.evaluate(
                        expansion,
                        &powers,
                        between(ball.centre, panel.centre()),
                    );
                }
                let term = |j: usize| {
                    let r = square(between(ball.centre, sources.positions[j]));
                    charges[j] * (powers[0] + r * (powers[1] + r * (powers[2] + r * powers[3])))
                };
                panel.points.clone().map(term).sum()
            };
            ball.panels.iter().map(over_panel).sum()
        })
    }

    fn map(&self, sum: impl Fn(&Ball) -> f64 + Sync) -> Vec<f64> {
        parallel::map(self.balls.chunks(CHUNK), |balls| {
            balls.iter().map(&sum).collect::<Vec<_>>()
        })
        .concat()
    }

    /// The panels of all balls.
    pub(super) fn kept(&self) -> impl Iterator<Item = usize> {
        self.balls
            .iter()
            .flat_map(|ball| &ball.panels)
            .map(|&panel| panel as usize)
    }

    /// The number of points in all balls together.
    pub(super) fn covered(&self, sources: &Panels) -> u64 {
        self.kept()
            .map(|panel| sources.panels[panel].points.len() as u64)
            .sum()
    }
}

/// Writes the sum over a panel of `charge |offset + c|^(2 k)`, for each k, as a polynomial in `c`.
///
/// Offsets are taken from the panel's centre. About a common origin the terms would cancel like
/// the horizon to the power `-2 k`.
struct Expansion {
    /// Each monomial after the constant is an earlier one times a coordinate. They rise in degree.
    steps: Vec<(usize, usize)>,
    /// For each k, how many monomials its polynomial has.
    lengths: Vec<usize>,
    /// Which coefficient gains what multiple of which moment.
    terms: Vec<(usize, f64, usize)>,
}

impl Expansion {
    fn new(dimension: usize, highest: usize) -> Self {
        let degree = |q: &[isize; 3]| q.iter().sum::<isize>() as usize;
        let last = [0, 1, 2].map(|a| {
            if a < dimension {
                2 * highest as isize
            } else {
                0
            }
        });
        let mut monomials: Vec<_> = indices([0; 3], last)
            .filter(|q| degree(q) <= 2 * highest)
            .collect();
        monomials.sort_by_key(degree);
        let place = |q: [isize; 3]| monomials.iter().take_while(|other| **other != q).count();
        let step = |q: &[isize; 3]| {
            let axis = q.iter().take_while(|&&n| n == 0).count();
            (
                place([0, 1, 2].map(|a| q[a] - isize::from(a == axis))),
                axis,
            )
        };
        let factorial = |q: [isize; 3]| q.iter().flat_map(|&n| 1..=n).product::<isize>() as f64;

        let (mut lengths, mut terms) = (Vec::new(), Vec::new());
        for k in 0..=highest {
            let first: usize = lengths.iter().sum();
            for &half in monomials.iter().filter(|q| degree(q) == k) {
                let whole = half.map(|n| 2 * n);
                let multinomial = factorial([k as isize, 0, 0]) / factorial(half);
                for moment in indices([0; 3], whole) {
                    let rest = [0, 1, 2].map(|a| whole[a] - moment[a]);
                    let binomial = factorial(whole) / (factorial(moment) * factorial(rest));
                    terms.push((first + place(rest), multinomial * binomial, place(moment)));
                }
            }
            lengths.push(monomials.partition_point(|q| degree(q) <= 2 * k));
        }
        Self {
            steps: monomials[1..].iter().map(step).collect(),
            lengths,
            terms,
        }
    }

    #[inline]
    fn monomials(&self, constant: f64, x: [f64; 3], values: &mut [f64; MOST_MONOMIALS]) {
        values[0] = constant;
        for (n, &(earlier, axis)) in self.steps.iter().enumerate() {
            values[n + 1] = values[earlier] * x[axis];
        }
    }

    fn of(&self, panel: &Panel, sources: &Panels, charges: &[f64]) -> Vec<f64> {
        let (mut moments, mut values) = (vec![0.0; self.steps.len() + 1], [0.0; MOST_MONOMIALS]);
        for j in panel.points.clone() {
            self.monomials(
                charges[j],
                between(panel.centre(), sources.positions[j]),
                &mut values,
            );
            moments
                .iter_mut()
                .zip(&values)
                .for_each(|(moment, value)| *moment += value);
        }
        let mut coefficients = vec![0.0; self.lengths.iter().sum()];
        for &(coefficient, multiple, moment) in &self.terms {
            coefficients[coefficient] += multiple * moments[moment];
        }
        coefficients
    }

    #[inline]
    fn evaluate(&self, mut coefficients: &[f64], powers: &[f64; 4], c: [f64; 3]) -> f64 {
        let mut values = [0.0; MOST_MONOMIALS];
        self.monomials(1.0, c, &mut values);
        let mut sum = 0.0;
        for (&length, power) in self.lengths.iter().zip(powers) {
            let own;
            (own, coefficients) = coefficients.split_at(length);
            sum += power * own.iter().zip(&values).map(|(a, b)| a * b).sum::<f64>();
        }
        sum
    }
}
