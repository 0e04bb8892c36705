//! The ghost cells behind walls. Each serves one face, so it depends on the side that asks.

use super::cells::{Cells, Direction, sign};
use super::cover::{Cover, Wall};
use super::outline::{dot, minus};
use crate::equation::ideal_gas::{Cell, Conserved, GasState, Primitive};

/// The least weight of a cell that may be used, so that the weights never all vanish.
pub(super) const LEAST_WEIGHT: f64 = 1e-9;

/// A weighted mean of cells in front of a wall, and of their distances from it.
#[derive(Default)]
pub(super) struct Probe {
    weight: f64,
    state: Primitive,
    distance: f64,
}

impl Probe {
    pub(super) fn add(&mut self, weight: f64, state: &Primitive, distance: f64) {
        self.weight += weight;
        self.distance += weight * distance;
        (0..5).for_each(|k| self.state[k] += weight * state[k]);
    }

    pub(super) fn mean(&self) -> Option<(Primitive, f64)> {
        let mean = |sum: f64| sum / self.weight;
        (self.weight > 0.0).then(|| (self.state.map(mean), mean(self.distance)))
    }
}

/// How a wall holds the gas.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mirror {
    pub(super) normal: [f64; 2],
    pub(super) slips: bool,
}

impl Mirror {
    /// `state`, less `factor` times the velocity past a wall of this `velocity` that the wall forbids.
    pub(super) fn reflect(
        &self,
        mut state: Primitive,
        velocity: [f64; 2],
        factor: f64,
    ) -> Primitive {
        let mut forbidden = minus([state[1], state[2]], velocity);
        if self.slips {
            forbidden = self.normal.map(|c| c * dot(forbidden, self.normal));
        }
        (0..2).for_each(|a| state[1 + a] -= factor * forbidden[a]);
        state
    }
}

/// What stands in for a cell's neighbour behind a wall or beyond a side of the grid.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ghost {
    pub(super) cell: usize,
    pub(super) direction: Direction,
    pub(super) state: Primitive,
    /// If it is the cell's image in a wall.
    pub(super) mirror: Option<Mirror>,
    /// The part of the wall's normal velocity that lies along the face's axis.
    pub(super) speed: f64,
}

impl Ghost {
    /// The gas below and above its face, given its cell's, in the frame of the wall. In the grid's frame
    /// the flux would be blind to a wall that is faster than sound.
    pub(super) fn face(&self, own: &Cell<2>) -> [Cell<2>; 2] {
        let (axis, mut ghost) = (self.direction / 2, Cell::uniform(self.state, own.widths));
        ghost.slopes[1 - axis] = own.slopes[1 - axis];
        // Towards a wall the profile goes on as it is, and along the wall it is mirrored.
        if let Some(mirror) = self.mirror {
            ghost.slopes[axis] = own.slopes[axis];
            ghost.slopes[1 - axis] = mirror.reflect(own.slopes[1 - axis], [0.0; 2], 2.0);
        }
        let mut sides = [[ghost, *own], [*own, ghost]][self.direction % 2];
        sides
            .iter_mut()
            .for_each(|side| side.mean[1 + axis] -= self.speed);
        sides
    }

    /// A `flux` in the wall's frame as one through the fixed face, past which the cell's gas follows the wall.
    pub(super) fn in_grid_frame(
        &self,
        mut flux: Conserved,
        own: &Cell<2>,
        gamma: f64,
    ) -> Conserved {
        let (normal, speed) = (1 + self.direction / 2, self.speed);
        flux[4] += speed * (flux[normal] + 0.5 * speed * flux[0]);
        flux[normal] += speed * flux[0];
        let carried = GasState::from(own.mean).conserved(gamma);
        std::array::from_fn(|k| flux[k] + speed * carried[k])
    }
}

/// The ghost one cell beyond the wall's cell. Density and pressure are those at its mirror image, so no
/// heat passes, and the velocity is linear through the wall's.
pub(super) fn behind(
    wall: &Wall,
    slips: bool,
    cells: &Cells,
    cover: &Cover,
    states: &[Primitive],
) -> Ghost {
    let (axis, normal, own) = (wall.direction / 2, wall.normal, wall.cell);
    let (width, facing) = (cells.widths(own)[axis], normal[axis].abs());
    let (clearance, depth) = (
        wall.distance * facing,
        (width - wall.distance).max(0.0) * facing,
    );
    // The image, from the cell's centre.
    let mut image = normal.map(|c| 2.0 * depth * c);
    image[axis] += sign(wall.direction) * width;

    // Of the four cells around it, those that the wall's cell is linked to.
    let towards = [0, 1].map(|a| 2 * a + usize::from(image[a] > 0.0));
    let [x, y] = [0, 1].map(|a| {
        let reach = cells.axes[a].distance(cells.index(own)[a], towards[a] % 2);
        (image[a].abs() / reach).min(1.0)
    });
    let step = |from: Option<usize>, a: usize| cover.linked(cells, from?, towards[a]);
    let beside = [0, 1].map(|a| step(Some(own), a));
    let diagonal = step(beside[0], 1).or(step(beside[1], 0));
    let mut probe = Probe::default();
    for (cell, weight) in [
        (Some(own), ((1.0 - x) * (1.0 - y)).max(LEAST_WEIGHT)),
        (beside[0], x * (1.0 - y)),
        (beside[1], (1.0 - x) * y),
        (diagonal, x * y),
    ] {
        let Some(cell) = cell else { continue };
        let distance = clearance + dot(minus(cells.centre(cell), cells.centre(own)), normal);
        if distance >= 0.0 {
            probe.add(weight, &states[cell], distance);
        }
    }
    let (state, distance) = probe.mean().unwrap_or((states[own], clearance));
    // Extrapolating further than the gas is known would amplify its noise.
    let ratio = if depth < distance {
        depth / distance
    } else {
        1.0
    };
    let mirror = Mirror { normal, slips };
    Ghost {
        cell: own,
        direction: wall.direction,
        state: mirror.reflect(state, wall.velocity, 1.0 + ratio),
        mirror: Some(mirror),
        speed: dot(wall.velocity, normal) * normal[axis],
    }
}
