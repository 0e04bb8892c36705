//! The gas-kinetic flux between the nodes of a grid.

use crate::equation::ideal_gas::{Cell, Conserved, GasState, KineticFlux, Primitive, is_physical};
use crate::equation::transient::data::CHUNK;
use crate::parallel;

/// The faces between neighbours along the axes.
pub(super) struct KineticFaces {
    gas: KineticFlux,
    spacing: [f64; 3],
    /// For each axis and node, the nodes before and after it. A line's end names itself.
    lines: Vec<Vec<[usize; 2]>>,
}

impl KineticFaces {
    pub(super) fn new(gas: KineticFlux, spacing: [f64; 3], lines: Vec<Vec<[usize; 2]>>) -> Self {
        Self {
            gas,
            spacing,
            lines,
        }
    }

    pub(super) fn signal_speed(&self, q: &Conserved, axis: usize) -> f64 {
        let gas = GasState::new(q, self.gas.gamma);
        self.gas.signal_speed(&gas, axis, self.spacing[axis])
    }

    /// Lets `update` set `new` from the fluxes along each axis through each node's high face.
    pub(super) fn advance(
        &self,
        old: &[Conserved],
        new: &mut [Conserved],
        dt: f64,
        update: impl Fn(&[Vec<Conserved>], &mut [Conserved]),
    ) {
        let primitive = |q: &Conserved| GasState::new(q, self.gas.gamma).primitive();
        let states: Vec<Primitive> = old.iter().map(primitive).collect();
        let mut fluxes = match self.lines.len() {
            1 => self.fluxes::<1>(&states, dt),
            2 => self.fluxes::<2>(&states, dt),
            _ => self.fluxes::<3>(&states, dt),
        };
        // Nodes that the second order leaves unphysical are taken again with the collisionless flux.
        let mut retaken = vec![false; old.len()];
        loop {
            update(&fluxes, new);
            let has_failed = |&node: &usize| !retaken[node] && !is_physical(&primitive(&new[node]));
            let failed: Vec<usize> = (0..old.len()).filter(has_failed).collect();
            if failed.is_empty() {
                return;
            }
            for node in failed {
                retaken[node] = true;
                for (axis, lines) in self.lines.iter().enumerate() {
                    for low in [lines[node][0], node] {
                        let sides = [low, lines[low][1]].map(|node| &states[node]);
                        fluxes[axis][low] = self.gas.collisionless(axis, sides);
                    }
                }
            }
        }
    }

    fn fluxes<const D: usize>(&self, states: &[Primitive], dt: f64) -> Vec<Vec<Conserved>> {
        let widths = std::array::from_fn(|a| self.spacing[a]);
        let mut cells = vec![Cell::<D>::uniform([0.0; 5], widths); states.len()];
        parallel::fill(&mut cells, CHUNK, |node| {
            let mut cell = Cell::uniform(states[node], widths);
            for (a, lines) in self.lines.iter().enumerate() {
                // The end of a line takes its neighbour's slope.
                let middle = match lines[node] {
                    [end, inner] | [inner, end] if end == node => inner,
                    _ => node,
                };
                cell.mean = states[middle];
                cell.limit(a, lines[middle].map(|node| &states[node]), [widths[a]; 2]);
            }
            cell.mean = states[node];
            cell
        });
        let along = |(axis, lines): (usize, &Vec<[usize; 2]>)| {
            let mut fluxes = vec![[0.0; 5]; states.len()];
            let face =
                |low: usize| (lines[low][1] != low).then(|| [&cells[low], &cells[lines[low][1]]]);
            self.gas.fill(&mut fluxes, axis, dt, &face);
            fluxes
        };
        self.lines.iter().enumerate().map(along).collect()
    }
}
