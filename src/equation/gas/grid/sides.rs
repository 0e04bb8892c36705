//! The faces on the grid's sides, and the states that fields give.

use super::cells::{Cells, Direction};
use super::settings::GridSide;
use crate::equation::ideal_gas::{Primitive, is_physical};
use crate::equation::transient::{BoundaryPart, digits};
use crate::geometry::{Field, Site, describe};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub(super) struct SideFace {
    pub(super) cell: usize,
    pub(super) direction: Direction,
    pub(super) centre: [f64; 2],
    /// The last condition that covers it.
    pub(super) part: Option<usize>,
}

/// Every face on the sides. A condition that covers none is refused.
pub(super) fn side_faces(cells: &Cells, parts: &[BoundaryPart<GridSide>]) -> Result<Vec<SideFace>> {
    let (mut faces, mut is_used) = (Vec::new(), vec![false; parts.len()]);
    for direction in 0..4 {
        let (axis, side) = (direction / 2, direction % 2);
        for line in 0..cells.axes[1 - axis].len() {
            let cell = cells.on_line(axis, line, side * (cells.axes[axis].len() - 1));
            let mut centre = cells.centre(cell);
            centre[axis] = cells.axes[axis].end(side);
            let covers = |&n: &usize| parts[n].region.contains(&site(cell, centre));
            let covering = (0..parts.len()).filter(covers);
            faces.push(SideFace {
                cell,
                direction,
                centre,
                part: covering.inspect(|&n| is_used[n] = true).max(),
            });
        }
    }
    match is_used.iter().position(|used| !used) {
        None => Ok(faces),
        Some(idle) => Err(Error::input(
            format!("{}.where", parts[idle].place),
            "no face on the sides of the gas's grid satisfies this",
            "check it against gas.box, and leave room for rounding, as in \"x > 1 - 1e-9\"",
        )),
    }
}

fn site(index: usize, [x, y]: [f64; 2]) -> Site {
    let position = [x, y, 0.0];
    Site { index, position }
}

/// The state that `fields` give a cell at `x`, or what is wrong with it.
pub(super) fn given(
    fields: &[Field; 4],
    cell: usize,
    x: [f64; 2],
    t: f64,
) -> Result<Primitive, String> {
    let [density, u, v, pressure] = fields.each_ref().map(|field| field.at(&site(cell, x), t));
    let state = [density, u, v, 0.0, pressure];
    if is_physical(&state) {
        Ok(state)
    } else {
        Err(fault(&state, x))
    }
}

/// What makes a `state` at `x` unphysical.
pub(super) fn fault(state: &Primitive, x: [f64; 2]) -> String {
    let what = match [("density", state[0]), ("pressure", state[4])]
        .into_iter()
        .find(|value| value.1 <= 0.0)
    {
        Some((name, 0.0)) => format!("{name} is zero"),
        Some((name, value)) => format!("{name} is negative ({})", digits(value)),
        None => "state is not finite".into(),
    };
    format!("the gas's {what} at {}", describe(&x))
}
