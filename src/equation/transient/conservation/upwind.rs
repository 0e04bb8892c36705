//! The upwind PDDO of Bekar, Madenci and Haghighat (2022), written as fluxes between nodes.
//!
//! The first-order fit to the upwind half of a family is a difference of two fluxes, each a
//! weighted mean of the split fluxes behind it. Families run along the lines of the grid: one that
//! takes in neighbours to the side as well gives them weights of the wrong sign, and is not monotone.

use crate::equation::transient::bonds::{Conductances, dot, is_moved};
use crate::geometry::{Grid, Nodes, Sites};
use crate::operator::pddo::{Form, Pddo};
use crate::{Error, Result};

/// The derivative along a line of unit spacing, for a wind that blows towards higher nodes.
#[derive(Clone, Debug)]
pub(super) struct Stencil {
    /// The offset of each member, with its weight.
    pub(super) weights: Vec<(isize, f64)>,
}

impl Stencil {
    /// With a `horizon` in spacings, and members downwind weighted by the factor `downwind`.
    pub(super) fn new(horizon: f64, downwind: f64) -> Result<Self> {
        if !(1.0..=4.5).contains(&horizon) {
            let cause =
                format!("a horizon of {horizon:.3} spacings gives no monotone upwind stencil");
            return Err(Error::input(
                "domain.horizon",
                cause,
                "give one of 1 to 4.5 spacings along every axis; the default is 2.015",
            ));
        }
        let reach = horizon.ceil();
        let line = Grid::new(&[-reach], &[reach], &[1.0])?.nodes();
        let centre = line.len() / 2;
        let pddo = Pddo::new(1).form(Form::Full).horizon(horizon);
        let stencils = pddo
            .on(&line)?
            .only(|node| node == centre)
            .weighted(|_, bond| if bond[0] > 0.0 { downwind } else { 1.0 });
        let weights = stencils
            .derivative([1, 0, 0])?
            .iter()
            .map(|(&weight, (_, j))| (j as isize - centre as isize, weight))
            .collect();
        Ok(Self { weights })
    }

    /// The largest Courant number at which forward Euler lets no wave grow.
    pub(super) fn stability_limit(&self) -> f64 {
        let limit = |wavenumber: f64| {
            let part = |wave: fn(f64) -> f64| {
                self.weights
                    .iter()
                    .map(|&(j, weight)| weight * wave(wavenumber * j as f64))
                    .sum::<f64>()
            };
            let (real, imaginary) = (part(f64::cos), part(f64::sin));
            2.0 * real / (real * real + imaginary * imaginary)
        };
        (1..=1000)
            .map(|k| limit(std::f64::consts::PI * f64::from(k) / 1000.0))
            .fold(f64::INFINITY, f64::min)
    }

    /// The fraction of a face's flux that comes from the node before it, the one before that, and so on.
    pub(super) fn fractions(&self) -> Vec<f64> {
        let sums = self.weights.iter().rev().scan(0.0, |sum, (_, weight)| {
            *sum += weight;
            Some(*sum)
        });
        sums.take(self.weights.len() - 1).collect()
    }
}

/// The face between two neighbouring nodes.
pub(super) struct Link {
    pub(super) ends: [usize; 2],
    pub(super) area: f64,
    /// From the first end to the second.
    pub(super) normal: [f64; 3],
    /// Its axis, unless a curved boundary has bent it.
    pub(super) axis: Option<usize>,
}

/// Every face once. Around an inner node the areas times the normals add up to zero.
pub(super) fn links(nodes: &Nodes, sites: &Sites, bonds: &Conductances) -> Vec<Link> {
    let mut links = Vec::new();
    for i in 0..nodes.len() {
        for bond in bonds.of(i).iter().filter(|bond| bond.vector > [0.0; 3]) {
            let length = dot(bond.vector, bond.vector).sqrt();
            let normal = bond.vector.map(|c| bond.conductance.signum() * c / length);
            let straight = !is_moved(nodes, sites, i) && !is_moved(nodes, sites, bond.to);
            let axis = (0..3)
                .find(|&a| straight && normal[a].abs() > 1.0 - 1e-12 && bond.conductance > 0.0);
            let area = bond.conductance.abs() * length;
            // Rounding in a node's position may have decided the order of the ends.
            links.push(match axis {
                Some(a) if normal[a] < 0.0 => Link {
                    ends: [bond.to, i],
                    area,
                    normal: normal.map(|c| -c),
                    axis,
                },
                _ => Link {
                    ends: [i, bond.to],
                    area,
                    normal,
                    axis,
                },
            });
        }
    }
    links
}

/// For each node, the one before and the one after it along `axis`. A line's end stands in for
/// whatever lies beyond it.
pub(super) fn lines(count: usize, links: &[Link], axis: usize) -> Vec<[usize; 2]> {
    let mut lines: Vec<_> = (0..count).map(|node| [node; 2]).collect();
    for &Link { ends: [i, j], .. } in links.iter().filter(|link| link.axis == Some(axis)) {
        (lines[i][1], lines[j][0]) = (j, i);
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    // Bekar and others print four digits of the stencil; the rest is from an independent prototype.
    #[test]
    fn the_stencil_and_its_stability_limit_are_the_published_ones() {
        let stencil = Stencil::new(2.015, 0.0).unwrap();
        assert_eq!(stencil.weights.len(), 3);
        for (found, expected) in stencil.weights.iter().zip([-0.100632, -0.798736, 0.899368]) {
            assert_abs_diff_eq!(found.1, expected, epsilon = 1e-6);
        }
        for (horizon, downwind, limit) in [
            (2.015, 0.0, 1.2013),
            (1.015, 0.0, 1.0),
            (3.015, 0.0, 1.848),
            (2.015, 0.1, 0.868),
        ] {
            assert_abs_diff_eq!(
                Stencil::new(horizon, downwind).unwrap().stability_limit(),
                limit,
                epsilon = 1e-3
            );
        }
    }

    #[test]
    fn a_symmetric_stencil_is_unstable_at_any_step() {
        assert!(Stencil::new(2.015, 1.0).unwrap().stability_limit() < 1e-9);
    }
}
