//! One finite-volume step of the cells that hold gas, between their ghosts.

use super::cells::{Cells, Direction};
use super::ghosts::Ghost;
use crate::equation::ideal_gas::{Cell, Conserved, GasState, KineticFlux, Primitive, is_physical};
use crate::parallel;

/// Cells per parallel task.
pub(super) const CHUNK: usize = 2048;

/// The work space of a step. Ghosts are numbered after the cells.
#[derive(Clone, Debug, Default)]
pub(super) struct Volumes {
    pub(super) ghosts: Vec<Ghost>,
    /// For each cell, the cell or ghost in each direction.
    links: Vec<[u32; 4]>,
    profiles: Vec<Cell<2>>,
    ghost_faces: Vec<[Cell<2>; 2]>,
    /// Along each axis, through the high face of each cell or ghost.
    fluxes: [Vec<Conserved>; 2],
    pub(super) advanced: Vec<Primitive>,
}

impl Volumes {
    /// Sets `advanced` to the `states` after `dt`, or names a cell that has no physical state then.
    pub(super) fn advance(
        &mut self,
        gas: KineticFlux,
        cells: &Cells,
        has_gas: &[bool],
        states: &[Primitive],
        dt: f64,
    ) -> Result<(), usize> {
        self.link(cells);
        self.reconstruct(cells, has_gas, states);
        self.find_fluxes(gas, cells, has_gas, dt);
        // Near a vacuum the second order may overshoot. The cells where it does are taken again with
        // the collisionless flux, and then any neighbours that this upsets.
        let mut retaken = Vec::new();
        loop {
            let failed = self.update(gas.gamma, cells, has_gas, states, dt);
            let Some(&first) = failed.first() else {
                return Ok(());
            };
            retaken.resize(cells.len(), false);
            if failed.iter().all(|&cell| retaken[cell]) {
                return Err(first);
            }
            for cell in failed {
                retaken[cell] = true;
                (0..4).for_each(|direction| self.retake(gas, cell, direction));
            }
        }
    }

    fn find_fluxes(&mut self, gas: KineticFlux, cells: &Cells, has_gas: &[bool], dt: f64) {
        let (ghosts, profiles) = (&self.ghosts, &self.profiles);
        self.ghost_faces.clear();
        (self.ghost_faces).extend(ghosts.iter().map(|ghost| ghost.face(&profiles[ghost.cell])));
        for (axis, fluxes) in self.fluxes.iter_mut().enumerate() {
            fluxes.resize(cells.len() + ghosts.len(), [0.0; 5]);
            let (inner, outer) = fluxes.split_at_mut(cells.len());
            gas.fill(inner, axis, dt, &|low| {
                let high = profiles.get(self.links[low][2 * axis + 1] as usize);
                Some([&profiles[low], high.filter(|_| has_gas[low])?])
            });
            let is_along = |ghost: &Ghost| ghost.direction / 2 == axis;
            gas.fill(outer, axis, dt, &|n| {
                is_along(&ghosts[n]).then(|| self.ghost_faces[n].each_ref())
            });
            for (ghost, flux) in ghosts
                .iter()
                .zip(outer)
                .filter(|(ghost, _)| is_along(ghost))
            {
                *flux = ghost.in_grid_frame(*flux, &profiles[ghost.cell], gas.gamma);
                if ghost.direction % 2 == 1 {
                    inner[ghost.cell] = *flux;
                }
            }
        }
    }

    /// Gives one of a cell's faces the collisionless flux.
    fn retake(&mut self, gas: KineticFlux, cell: usize, direction: Direction) {
        let (axis, pair) = (direction / 2, self.pair(cell, direction));
        let ghost = (self.links[cell][direction] as usize).checked_sub(self.profiles.len());
        self.fluxes[axis][pair[0]] = match ghost {
            None => gas.collisionless(axis, pair.map(|n| &self.profiles[n].mean)),
            Some(n) => {
                let flux =
                    gas.collisionless(axis, self.ghost_faces[n].each_ref().map(|side| &side.mean));
                self.ghosts[n].in_grid_frame(flux, &self.profiles[cell], gas.gamma)
            }
        };
    }

    /// The mass that a ghost gave to its cell in the last step, per time and thickness.
    pub(super) fn inflow(&self, cells: &Cells, ghost: &Ghost) -> f64 {
        let (axis, [low, _]) = (ghost.direction / 2, self.pair(ghost.cell, ghost.direction));
        let along = self.fluxes[axis][low][0] * cells.widths(ghost.cell)[1 - axis];
        if low == ghost.cell { -along } else { along }
    }

    /// What lies below and above one of a cell's faces.
    fn pair(&self, cell: usize, direction: Direction) -> [usize; 2] {
        let other = self.links[cell][direction] as usize;
        [[other, cell], [cell, other]][direction % 2]
    }

    fn link(&mut self, cells: &Cells) {
        // Every link that leaves the grid is a ghost's, or belongs to a cell without gas.
        let columns = cells.axes[0].len() as u32;
        let beside = |n: u32| {
            [
                n.wrapping_sub(1),
                n + 1,
                n.wrapping_sub(columns),
                n + columns,
            ]
        };
        self.links.clear();
        self.links.extend((0..cells.len() as u32).map(beside));
        for (number, ghost) in (cells.len() as u32..).zip(&self.ghosts) {
            self.links[ghost.cell][ghost.direction] = number;
        }
    }

    fn reconstruct(&mut self, cells: &Cells, has_gas: &[bool], states: &[Primitive]) {
        self.profiles
            .resize(cells.len(), Cell::uniform([0.0; 5], [0.0; 2]));
        parallel::chunks(&mut self.profiles, CHUNK, |start, profiles| {
            for (cell, profile) in (start..).zip(profiles).filter(|(cell, _)| has_gas[*cell]) {
                (profile.mean, profile.widths) = (states[cell], cells.widths(cell));
                for (axis, place) in cells.index(cell).into_iter().enumerate() {
                    let beside = |side: usize| {
                        let other = self.links[cell][2 * axis + side] as usize;
                        match other.checked_sub(cells.len()) {
                            Some(ghost) => (&self.ghosts[ghost].state, profile.widths[axis]),
                            None => (&states[other], cells.axes[axis].distance(place, side)),
                        }
                    };
                    let (low, high) = (beside(0), beside(1));
                    profile.limit(axis, [low.0, high.0], [low.1, high.1]);
                }
            }
        });
    }

    /// Applies the fluxes, and lists the cells that they leave unphysical.
    fn update(
        &mut self,
        gamma: f64,
        cells: &Cells,
        has_gas: &[bool],
        states: &[Primitive],
        dt: f64,
    ) -> Vec<usize> {
        self.advanced.resize(cells.len(), [0.0; 5]);
        let failed = parallel::chunks(&mut self.advanced, CHUNK, |start, advanced| {
            let mut failed = Vec::new();
            for (cell, new) in (start..).zip(advanced).filter(|(cell, _)| has_gas[*cell]) {
                let mut q = GasState::from(states[cell]).conserved(gamma);
                for (axis, width) in cells.widths(cell).into_iter().enumerate() {
                    let (fluxes, ratio) = (&self.fluxes[axis], dt / width);
                    let (low, high) = (&fluxes[self.links[cell][2 * axis] as usize], &fluxes[cell]);
                    (0..5).for_each(|k| q[k] += ratio * (low[k] - high[k]));
                }
                *new = GasState::new(&q, gamma).primitive();
                if !is_physical(new) {
                    failed.push(cell);
                }
            }
            failed
        });
        failed.concat()
    }
}
