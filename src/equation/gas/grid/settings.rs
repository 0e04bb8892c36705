//! What describes a gas on a grid, and the checks of it.

use super::cells::{Cells, Grading};
use crate::equation::ideal_gas::{check_gamma, check_viscosity};
use crate::equation::transient::BoundaryPart;
use crate::geometry::{Field, Region, rounding_at};
use crate::{Error, Result, memory};

/// The ratio of neighbouring cells' widths outside the fine box, unless one is given.
const DEFAULT_GROWTH: f64 = 1.1;

/// Cells that grow faster than this reflect much of a wave.
const FASTEST_GROWTH: f64 = 1.5;

/// The states, profiles, fluxes and links of a cell, with a saved state and a frame.
const BYTES_PER_CELL: f64 = 600.0;

/// Cells and their ghosts, at most four for each, are numbered in 32 bits.
const MOST_CELLS: f64 = u32::MAX as f64 / 5.0;

/// What a part of the grid's sides does. Where none is given, it is open.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum GridSide {
    /// Waves leave: the state beyond is that within.
    Open,
    /// Nothing passes, and a viscous gas sticks to it.
    Wall,
    /// A wall without friction, or a plane of symmetry.
    Slip,
    /// The density, the velocity's two components and the pressure beyond it.
    State([Field; 4]),
}

/// An ideal gas on a fixed Cartesian grid in two dimensions, in which a solid is immersed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GridGas {
    /// The low and the high corner of the grid.
    pub corners: [[f64; 2]; 2],
    /// The widths of a cell, rounded so that whole cells fill the box.
    pub spacing: [f64; 2],
    /// The corners of the box in which cells have that spacing; by default the whole grid.
    pub fine: Option<[[f64; 2]; 2]>,
    /// The ratio of neighbouring cells' widths outside it; by default 1.1.
    pub growth: f64,
    /// The ratio of specific heats; by default 1.4.
    pub gamma: f64,
    /// The dynamic viscosity. With none, the default, the gas slips along the solid.
    pub viscosity: f64,
    /// The pressure under which the solid has its shape at rest; by default zero. It is loaded by the excess.
    pub ambient_pressure: f64,
    /// The density, the velocity's two components and the pressure at t = 0.
    pub initial: [Field; 4],
    pub(crate) boundaries: Vec<BoundaryPart<GridSide>>,
}

impl GridGas {
    /// Inviscid air between these `corners`, in square cells, with open sides.
    pub fn new(corners: [[f64; 2]; 2], spacing: f64, initial: [Field; 4]) -> Self {
        Self {
            corners,
            spacing: [spacing; 2],
            fine: None,
            growth: DEFAULT_GROWTH,
            gamma: 1.4,
            viscosity: 0.0,
            ambient_pressure: 0.0,
            initial,
            boundaries: Vec::new(),
        }
    }

    /// Adds a condition on the faces of the grid's sides whose centres lie in `region`. Later ones win.
    pub fn boundary(&mut self, region: impl Into<Region>, side: GridSide) {
        self.boundaries.push(BoundaryPart::new(region, side));
    }

    /// Refuses a solid of another `dimension` than the grid's.
    pub(crate) fn check_dimension(dimension: usize) -> Result<()> {
        if dimension == 2 {
            return Ok(());
        }
        let cause = format!("a gas on a grid has two dimensions, and this solid has {dimension}");
        let cure = "model the solid in 2D, or use kind = \"particles\"";
        Err(Error::input("gas.kind", cause, cure))
    }

    pub(super) fn check_constants(&self) -> Result<()> {
        check_gamma("gas.gamma", self.gamma)?;
        check_viscosity("gas.viscosity", self.viscosity)?;
        if !(self.ambient_pressure >= 0.0 && self.ambient_pressure.is_finite()) {
            let cause = format!("no gas has a pressure of {}", self.ambient_pressure);
            let cure = "give the absolute pressure around the solid at rest, or zero";
            return Err(Error::input("gas.ambient_pressure", cause, cure));
        }
        if !(1.0..=FASTEST_GROWTH).contains(&self.growth) {
            let cause = format!("cells cannot grow by a ratio of {}", self.growth);
            let cure = format!("give one from 1 to {FASTEST_GROWTH}");
            return Err(Error::input("gas.growth", cause, cure));
        }
        Ok(())
    }

    pub(super) fn cells(&self) -> Result<Cells> {
        check_box("gas.box", self.corners)?;
        let fine = self.fine.unwrap_or(self.corners);
        check_box("gas.fine", fine)?;
        let gradings = [self.grading(0, fine)?, self.grading(1, fine)?];
        let counts = gradings.map(|grading| grading.counts().iter().sum::<f64>());
        let count = counts[0] * counts[1];
        let cause = match memory::shortage(BYTES_PER_CELL * count).map(memory::describe) {
            Some(free) => format!("{count:.1e} cells do not fit in the {free} that are free"),
            None if count > MOST_CELLS => format!("{count:.1e} cells are too many"),
            None => return Ok(Cells::new(gradings.map(|grading| grading.axis()))),
        };
        let cure = "use a larger spacing, or keep it to a box with gas.fine";
        Err(Error::input("gas.spacing", cause, cure))
    }

    fn grading(&self, axis: usize, fine: [[f64; 2]; 2]) -> Result<Grading> {
        let spacing = Error::positive("gas.spacing", self.spacing[axis])?;
        let ends = self.corners.map(|corner| corner[axis]);
        let fine = fine.map(|corner| corner[axis].clamp(ends[0], ends[1]));
        let length = ends[1] - ends[0];
        if fine[0] >= fine[1] {
            let cure = "put it around the solid, within gas.box";
            Err(Error::input(
                "gas.fine",
                "this box lies outside the grid",
                cure,
            ))
        } else if spacing > 1.5 * length || spacing <= rounding_at([ends[0], ends[1], 0.0]) {
            let cause = format!("a spacing of {spacing} does not divide a side of length {length}");
            let cure = "give a spacing that is a part of the box, in the same units";
            Err(Error::input("gas.spacing", cause, cure))
        } else {
            Ok(Grading {
                ends,
                fine,
                spacing,
                growth: self.growth,
            })
        }
    }
}

fn check_box(place: &str, [low, high]: [[f64; 2]; 2]) -> Result<()> {
    if (0..2).all(|a| low[a] < high[a] && (high[a] - low[a]).is_finite()) {
        return Ok(());
    }
    Err(Error::input(
        place,
        format!("{low:?} and {high:?} are not the low and high corners of a box"),
        "give two corners, the second larger on both axes",
    ))
}
