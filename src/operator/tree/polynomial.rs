//! Sums a radial polynomial over balls exactly, from the moments of the panels that fill them.
//!
//! With `y` a source and `c` a ball's centre, `|y - c|^2 = |c|^2 + |y|^2 - 2 c . y` is linear in the
//! lifted source `(|y|^2, y)`, so a cubic in it needs that source's moments up to degree three.
//! Moments about one origin just add, which makes a panel cheap; but they cancel like the distance
//! to that origin, in horizons, to the sixth power. So each cluster of balls has its own origin.

use std::ops::Range;

use pulp::Arch;

use super::panels::{Panel, Panels, between, square};
use crate::geometry::HORIZON_SLACK;
use crate::operator::kernel::Split;
use crate::parallel;

/// Balls per parallel task.
const CHUNK: usize = 128;

struct Ball {
    number: usize,
    centre: [f64; 3],
    radius: f64,
    /// The largest panels that lie wholly inside, by their place in the cluster.
    panels: Vec<u32>,
}

/// Balls whose centres are within a radius of `origin`.
struct Cluster {
    origin: [f64; 3],
    /// The panels that they can reach, each before its children, with the places of those.
    panels: Vec<(usize, Range<usize>)>,
    balls: Vec<Ball>,
}

/// A monomial of the lifted coordinates, as an earlier one times a coordinate.
#[derive(Clone, Copy, Default)]
struct Monomial {
    earlier: usize,
    coordinate: usize,
    /// The power of that coordinate.
    power: f64,
    degree: usize,
}

pub(super) struct BallSums {
    clusters: Vec<Cluster>,
    /// The polynomial's coefficients of the powers of the squared scaled distance.
    powers: Vec<f64>,
    monomials: Vec<Monomial>,
}

impl BallSums {
    pub(super) fn new(
        sources: &Panels,
        centres: &[[f64; 3]],
        radii: &[f64],
        split: &Split,
    ) -> Self {
        let powers = split.powers();
        let targets = Panels::new(sources.dimension, centres);
        let (mut clusters, mut open) = (Vec::new(), vec![0]);
        while let Some(panel) = open.pop().map(|number| &targets.panels[number]) {
            let members = &targets.order[panel.points.clone()];
            // A constant has nothing to cancel.
            if powers.len() == 1 || members.iter().all(|&i| panel.diameter() <= 2.0 * radii[i]) {
                clusters.push((panel, members));
            } else {
                open.extend(panel.children.clone());
            }
        }
        let cluster = |(panel, members)| Cluster::new(sources, panel, members, centres, radii);

        let mut monomials = vec![Monomial::default()];
        let mut earlier = 0;
        while let Some(&Monomial {
            coordinate: last,
            power,
            degree,
            ..
        }) = monomials.get(earlier)
        {
            for coordinate in (last..=sources.dimension).filter(|_| degree < 3 && powers.len() > 1)
            {
                let power = if coordinate == last { power + 1.0 } else { 1.0 };
                monomials.push(Monomial {
                    earlier,
                    coordinate,
                    power,
                    degree: degree + 1,
                });
            }
            earlier += 1;
        }
        Self {
            clusters: parallel::map(clusters, cluster),
            powers,
            monomials,
        }
    }

    /// The sum over each ball of the polynomial times `charges`, which are in the tree's order.
    pub(super) fn sum(&self, sources: &Panels, charges: &[f64]) -> Vec<f64> {
        let parts = parallel::map(&self.clusters, |cluster| match self.monomials.len() {
            1 => self.sum_cluster::<1>(cluster, sources, charges),
            10 => self.sum_cluster::<10>(cluster, sources, charges),
            20 => self.sum_cluster::<20>(cluster, sources, charges),
            _ => self.sum_cluster::<35>(cluster, sources, charges),
        });
        let mut sums = vec![0.0; parts.iter().map(Vec::len).sum()];
        let balls = self.clusters.iter().flat_map(|cluster| &cluster.balls);
        balls
            .zip(parts.iter().flatten())
            .for_each(|(ball, &sum)| sums[ball.number] = sum);
        sums
    }

    fn sum_cluster<const M: usize>(
        &self,
        cluster: &Cluster,
        sources: &Panels,
        charges: &[f64],
    ) -> Vec<f64> {
        let mut moments = vec![[0.0; M]; cluster.panels.len()];
        for (place, (number, children)) in cluster.panels.iter().enumerate().rev() {
            let panel = &sources.panels[*number];
            let own = panel
                .points
                .clone()
                .filter(|_| panel.children.is_empty())
                .map(|j| {
                    let y = between(cluster.origin, sources.positions[j]);
                    self.powers_of(charges[j], [square(y), y[0], y[1], y[2]])
                });
            moments[place] = if panel.children.is_empty() {
                total(own)
            } else {
                total(moments[children.clone()].iter().copied())
            };
        }
        let sums = parallel::map(cluster.balls.chunks(CHUNK), |balls| {
            let sum = |ball: &Ball| {
                let moments = Arch::new().dispatch(
                    #[inline(always)]
                    || total(ball.panels.iter().map(|&place| moments[place as usize])),
                );
                self.contract(moments, between(cluster.origin, ball.centre), ball.radius)
            };
            balls.iter().map(sum).collect::<Vec<_>>()
        });
        sums.concat()
    }

    /// `scale` times each monomial of `lifted`.
    #[inline]
    fn powers_of<const M: usize>(&self, scale: f64, lifted: [f64; 4]) -> [f64; M] {
        let mut values = [scale; M];
        for (n, monomial) in self.monomials[..M].iter().enumerate().skip(1) {
            values[n] = values[monomial.earlier] * lifted[monomial.coordinate];
        }
        values
    }

    /// Taylor's series of the polynomial about `|c|^2`, with `moments` for the source's monomials.
    fn contract<const M: usize>(&self, moments: [f64; M], c: [f64; 3], radius: f64) -> f64 {
        let unit = 1.0 / (radius * radius);
        let at = square(c) * unit;
        let derivatives: [f64; 4] = std::array::from_fn(|n| {
            let falling = |k: usize| (k + 1 - n..=k).product::<usize>() as f64;
            (n..self.powers.len())
                .rev()
                .fold(0.0, |sum, k| sum * at + falling(k) * self.powers[k])
        });
        let slopes = [
            unit,
            -2.0 * unit * c[0],
            -2.0 * unit * c[1],
            -2.0 * unit * c[2],
        ];
        let mut terms = [1.0; M];
        let mut sum = derivatives[0] * moments[0];
        for (n, monomial) in self.monomials[..M].iter().enumerate().skip(1) {
            terms[n] = terms[monomial.earlier] * slopes[monomial.coordinate] / monomial.power;
            sum += derivatives[monomial.degree] * terms[n] * moments[n];
        }
        sum
    }

    /// The panels of all balls.
    pub(super) fn kept(&self) -> impl Iterator<Item = usize> {
        self.clusters.iter().flat_map(|cluster| {
            let places = cluster.balls.iter().flat_map(|ball| &ball.panels);
            places.map(|&place| cluster.panels[place as usize].0)
        })
    }

    /// The number of points in all balls together.
    pub(super) fn covered(&self, sources: &Panels) -> u64 {
        self.kept()
            .map(|panel| sources.panels[panel].points.len() as u64)
            .sum()
    }
}

#[inline(always)]
fn total<const M: usize>(terms: impl Iterator<Item = [f64; M]>) -> [f64; M] {
    let mut sum = [0.0; M];
    for term in terms {
        (0..M).for_each(|n| sum[n] += term[n]);
    }
    sum
}

impl Cluster {
    fn new(
        sources: &Panels,
        around: &Panel,
        members: &[usize],
        centres: &[[f64; 3]],
        radii: &[f64],
    ) -> Self {
        let limit = |i: usize| (HORIZON_SLACK * radii[i]).powi(2);
        let widest = members.iter().map(|&i| limit(i)).fold(0.0, f64::max);
        // A panel with a child out of reach gets wrong moments, but then no ball holds all of it.
        let (mut panels, mut place) = (vec![(0, 0..0)], 0);
        while let Some(&(number, _)) = panels.get(place) {
            let (first, children) = (panels.len(), sources.panels[number].children.clone());
            let reached = children
                .filter(|&child| sources.panels[child].gap(around.low, around.high) <= widest);
            panels.extend(reached.map(|child| (child, 0..0)));
            panels[place].1 = first..panels.len();
            place += 1;
        }
        let ball = |&number: &usize| {
            let (centre, limit) = (centres[number], limit(number));
            let (mut kept, mut open) = (Vec::new(), vec![0]);
            while let Some(place) = open.pop() {
                let panel = &sources.panels[panels[place].0];
                if panel.reach(centre) <= limit {
                    kept.push(place as u32);
                } else if panel.gap(centre, centre) <= limit {
                    open.extend(panels[place].1.clone());
                }
            }
            kept.shrink_to_fit();
            Ball {
                number,
                centre,
                radius: radii[number],
                panels: kept,
            }
        };
        let balls = parallel::map(members.chunks(CHUNK), |members| {
            members.iter().map(ball).collect::<Vec<_>>()
        });
        Self {
            origin: around.centre(),
            balls: balls.into_iter().flatten().collect(),
            panels,
        }
    }
}
