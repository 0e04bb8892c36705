//! A time step of the gas: cover the cells, fill the ghosts, load the solid, and advance.

use super::balance::{Inventory, return_mass};
use super::cells::{Cells, sign};
use super::cover::Cover;
use super::filling::Filling;
use super::ghosts::{self, Ghost, Mirror};
use super::loads::{Bins, Surroundings};
use super::outline::{Outline, Segment};
use super::settings::{GridGas, GridSide};
use super::sides::{SideFace, fault, given, side_faces};
use super::volumes::{CHUNK, Volumes};
use crate::equation::gas::solver::{GasFields, GasSolver, Totals};
use crate::equation::ideal_gas::{GasState, KineticFlux, Primitive};
use crate::equation::transient::digits;
use crate::geometry::{JoinedCells, Obstacle, Points, describe};
use crate::{Error, Result, parallel};

/// The part of the longest stable step that is taken, as waves may speed up within it.
const SAFETY: f64 = 0.9;

/// A step that walls or sides would cut into more parts than this is that of a run gone wrong.
const MOST_PARTS: f64 = 1e4;

/// Segments per parallel task.
const SEGMENTS: usize = 256;

/// The numbers that are saved for each cell, and before them for the whole.
const SAVED_PER_CELL: usize = 5;
const SAVED_TOTALS: usize = 6;

pub(super) struct GridSolver {
    settings: GridGas,
    gas: KineticFlux,
    cells: Cells,
    sides: Vec<SideFace>,
    thickness: f64,

    states: Vec<Primitive>,
    filling: Filling,
    totals: Totals,
    initial_mass: f64,

    // These follow from the above and the solid.
    /// One over the longest stable step of the cells.
    rate: f64,
    outline: Outline,
    cover: Cover,
    bins: Bins,
    volumes: Volumes,
}

/// The solid's lattice, which the outline is made from.
fn lattice(solid: &Obstacle) -> Result<&JoinedCells> {
    GridGas::check_dimension(solid.reference.dimension())?;
    solid.cells.as_ref().ok_or_else(|| {
        Error::input(
            "gas.kind",
            "a gas on a grid takes the solid's outline from a lattice, and this solid has none",
            "give the solid a box with points = \"lattice\", or use kind = \"particles\"",
        )
    })
}

/// The error for a state that has become unphysical.
fn breakdown(fault: String, t: f64, cure: impl Into<String>) -> Error {
    Error::solver(format!("{fault} at t = {}", digits(t)), cure)
}

impl GridSolver {
    pub(super) fn new(settings: GridGas, solid: &Obstacle) -> Result<Self> {
        let joined = lattice(solid)?;
        settings.check_constants()?;
        let cells = settings.cells()?;
        let (mut outline, mut cover) = (Outline::new(joined), Cover::default());
        outline.place(solid, joined, 0.0);
        cover.update(&cells, &outline.segments);
        if !cover.covered.contains(&false) {
            let cure = "make the box larger than the solid, or its cells smaller";
            return Err(Error::input("gas.box", "the solid covers every cell", cure));
        }
        let cure = "give a positive density and pressure everywhere";
        let initial = |cell: usize| match cover.covered[cell] {
            true => Ok([0.0; 5]),
            false => given(&settings.initial, cell, cells.centre(cell), 0.0)
                .map_err(|fault| Error::input("gas.initial", fault, cure)),
        };
        let states = (0..cells.len()).map(initial).collect::<Result<_>>()?;
        let sides = side_faces(&cells, &settings.boundaries)?;
        for face in &sides {
            if let Some(part) = face.part.map(|part| &settings.boundaries[part])
                && let GridSide::State(fields) = &part.condition
            {
                given(fields, face.cell, face.centre, 0.0)
                    .map_err(|fault| Error::input(format!("{}.value", part.place), fault, cure))?;
            }
        }
        let mut solver = Self {
            gas: KineticFlux {
                gamma: settings.gamma,
                viscosity: settings.viscosity,
            },
            settings,
            cells,
            sides,
            thickness: solid.section,
            states,
            filling: Filling::new(&cover),
            totals: Totals::default(),
            initial_mass: 0.0,
            rate: 0.0,
            outline,
            cover,
            bins: Bins::default(),
            volumes: Volumes::default(),
        };
        solver.take_totals(0.0);
        (solver.initial_mass, solver.rate) = (solver.totals.mass, solver.fastest_cell());
        Ok(solver)
    }

    fn rate_of(&self, cell: usize, state: &Primitive) -> f64 {
        let (gas, widths) = (GasState::from(*state), self.cells.widths(cell));
        let along = |a: usize| self.gas.signal_speed(&gas, a, widths[a]) / widths[a];
        along(0) + along(1)
    }

    fn fastest_cell(&self) -> f64 {
        let fastest = parallel::ranges(self.cells.len(), CHUNK, |range| {
            let wet = range.filter(|&cell| self.filling.has_gas[cell]);
            wet.fold(0.0, |most, cell| {
                self.rate_of(cell, &self.states[cell]).max(most)
            })
        });
        fastest.into_iter().fold(0.0, f64::max)
    }

    /// Sums up the gas, with the walls where they are after this `delay`.
    fn take_totals(&mut self, delay: f64) {
        let inventory = Inventory {
            cells: &self.cells,
            walls: &self.cover.walls,
            has_gas: &self.filling.has_gas,
            gamma: self.gas.gamma,
            thickness: self.thickness,
            delay,
        };
        self.totals = Totals {
            inflow: self.totals.inflow,
            ..inventory.totals(&self.states)
        };
    }

    /// The ghost beyond a side of the grid. Behind an open one, an empty cell finds the initial state.
    fn beyond(&self, face: &SideFace, t: f64) -> Result<Ghost> {
        let part = face.part.map(|part| &self.settings.boundaries[part]);
        let own = self.states[face.cell];
        let given = |fields, place: &str, at: f64| {
            given(fields, face.cell, face.centre, at).map_err(|fault| {
                breakdown(
                    fault,
                    t,
                    format!("keep the density and pressure of {place} positive"),
                )
            })
        };
        let mirrored = |slips: bool| {
            let normal = [0, 1].map(|a| f64::from(a == face.direction / 2) * -sign(face.direction));
            let mirror = Mirror { normal, slips };
            (mirror.reflect(own, [0.0; 2], 2.0), Some(mirror))
        };
        let (state, mirror) = match part.map(|part| (&part.condition, &part.place)) {
            Some((GridSide::Wall, _)) => mirrored(self.gas.viscosity == 0.0),
            Some((GridSide::Slip, _)) => mirrored(true),
            Some((GridSide::State(fields), place)) => (given(fields, place, t)?, None),
            _ if self.filling.has_gas[face.cell] => (own, None),
            _ => (given(&self.settings.initial, "gas.initial", 0.0)?, None),
        };
        Ok(Ghost {
            cell: face.cell,
            direction: face.direction,
            state,
            mirror,
            speed: 0.0,
        })
    }

    /// Lists the ghosts beyond the sides, and then those behind walls. Returns how many the first are.
    fn fill_ghosts(&mut self, t: f64) -> Result<usize> {
        self.volumes.ghosts.clear();
        for face in &self.sides {
            if !self.cover.covered[face.cell] && !self.cover.has_wall(face.cell, face.direction) {
                let ghost = self.beyond(face, t)?;
                if ghost.mirror.is_none() && !self.filling.has_gas[face.cell] {
                    let (cells, states) = (&self.cells, &mut self.states);
                    (self.filling).flood(cells, &self.cover, states, face.cell, ghost.state);
                    return self.fill_ghosts(t);
                }
                self.volumes
                    .ghosts
                    .extend(Some(ghost).filter(|_| self.filling.has_gas[face.cell]));
            }
        }
        let (count, slips) = (self.volumes.ghosts.len(), self.gas.viscosity == 0.0);
        let wet = (self.cover.walls.iter()).filter(|wall| self.filling.has_gas[wall.cell]);
        let behind = |wall| ghosts::behind(wall, slips, &self.cells, &self.cover, &self.states);
        self.volumes.ghosts.extend(wet.map(behind));
        Ok(count)
    }

    /// The first of the equal parts of `dt` that are stable with the ghosts too: a wall may have sped
    /// up, or a side's state changed, since the step was chosen.
    fn first_part(&self, t: f64, dt: f64) -> Result<f64> {
        let rates = (self.volumes.ghosts.iter())
            .map(|ghost| (self.rate_of(ghost.cell, &ghost.state), ghost.cell));
        let (rate, cell) = rates.fold(
            (0.0, 0),
            |most, next| if next.0 > most.0 { next } else { most },
        );
        match rate.max(self.rate) * dt {
            parts if parts <= 1.0 => Ok(dt),
            parts if parts <= MOST_PARTS => Ok(dt / (parts / SAFETY).ceil()),
            _ => {
                let place = describe(&self.cells.centre(cell));
                let fault = format!("a wall or a side is far faster than the gas at {place}");
                let cure = "check the units of the loads and the gas's states, and that the solid is stable";
                Err(breakdown(fault, t, cure))
            }
        }
    }

    fn load(&mut self, dt: f64, impulses: &mut [[f64; 3]]) {
        let segments = &self.outline.segments;
        self.bins.update(&self.cells, segments);
        let gas = Surroundings {
            cells: &self.cells,
            segments,
            bins: &self.bins,
            has_gas: &self.filling.has_gas,
            states: &self.states,
            viscosity: self.gas.viscosity,
            ambient_pressure: self.settings.ambient_pressure,
        };
        let forces = parallel::map(segments.chunks(SEGMENTS), |segments: &[Segment]| {
            segments
                .iter()
                .map(|segment| gas.force(segment))
                .collect::<Vec<_>>()
        });
        for (segment, force) in segments.iter().zip(forces.iter().flatten()) {
            (0..2).for_each(|a| impulses[segment.point][a] += force[a] * self.thickness * dt);
        }
    }

    /// Advances the cells between their ghosts, of which the first so many are `at_sides`.
    fn flow(&mut self, at_sides: usize, t: f64, dt: f64) -> Result<()> {
        let (cells, volumes) = (&self.cells, &mut self.volumes);
        if let Err(cell) = volumes.advance(self.gas, cells, &self.filling.has_gas, &self.states, dt)
        {
            let cure = "the gas is too near a vacuum there: check the states and the solid's speed, or use smaller cells";
            return Err(breakdown(
                fault(&volumes.advanced[cell], cells.centre(cell)),
                t + dt,
                cure,
            ));
        }
        std::mem::swap(&mut self.states, &mut volumes.advanced);
        let passed = |ghost: &Ghost| (ghost.cell, dt * volumes.inflow(cells, ghost));
        let (sides, walls) = volumes.ghosts.split_at(at_sides);
        let openings = sides.iter().filter(|ghost| ghost.mirror.is_none());
        self.totals.inflow += self.thickness * openings.map(|ghost| passed(ghost).1).sum::<f64>();
        let walls: Vec<_> = walls.iter().map(passed).collect();
        self.take_totals(dt);
        let missing = (self.initial_mass + self.totals.inflow - self.totals.mass) / self.thickness;
        return_mass(
            missing,
            &walls,
            &self.cells,
            self.gas.gamma,
            &mut self.states,
        );
        self.take_totals(dt);
        self.rate = self.fastest_cell();
        Ok(())
    }
}

impl GasSolver for GridSolver {
    fn stable_step(&self) -> f64 {
        SAFETY / self.rate
    }

    fn advance(
        &mut self,
        solid: &Obstacle,
        t: f64,
        dt: f64,
        impulses: &mut [[f64; 3]],
    ) -> Result<()> {
        let joined = lattice(solid)?;
        if joined.revision != self.outline.revision {
            self.outline = Outline::new(joined);
        }
        let mut left = dt;
        while left > 0.0 {
            let now = t + (dt - left);
            self.outline.place(solid, joined, dt - left);
            self.cover.update(&self.cells, &self.outline.segments);
            self.filling
                .update(&self.cells, &self.cover, self.gas.gamma, &mut self.states);
            let at_sides = self.fill_ghosts(now)?;
            let part = self.first_part(now, left)?;
            self.load(part, impulses);
            self.flow(at_sides, now, part)?;
            left -= part;
        }
        Ok(())
    }

    fn totals(&self) -> Totals {
        self.totals
    }

    fn fields(&self) -> GasFields {
        let wet = || (0..self.cells.len()).filter(|&cell| self.filling.has_gas[cell]);
        let gases = || wet().map(|cell| GasState::from(self.states[cell]));
        let spatial = |[x, y]: [f64; 2]| [x, y, 0.0];
        GasFields {
            points: Points {
                dimension: 2,
                positions: wet().map(|cell| spatial(self.cells.centre(cell))).collect(),
                volumes: wet()
                    .map(|cell| self.cells.area(cell) * self.thickness)
                    .collect(),
            },
            widths: wet().map(|cell| spatial(self.cells.widths(cell))).collect(),
            density: gases().map(|gas| gas.density).collect(),
            velocity: gases().map(|gas| gas.velocity).collect(),
            pressure: gases().map(|gas| gas.pressure).collect(),
        }
    }

    fn save(&self) -> Vec<f64> {
        let (totals, filling) = (self.totals, &self.filling);
        let [x, y, _] = totals.momentum;
        let mut saved = vec![
            self.initial_mass,
            totals.mass,
            totals.inflow,
            x,
            y,
            totals.energy,
        ];
        for (cell, &[density, u, v, _, pressure]) in self.states.iter().enumerate() {
            let marks = f64::from(2 * filling.walled[cell] + u8::from(filling.covered[cell]));
            saved.extend(match filling.has_gas[cell] {
                true => [density, u, v, pressure, marks],
                false => [0.0, 0.0, 0.0, 0.0, marks],
            });
        }
        saved
    }

    fn restore(&mut self, saved: &[f64], solid: &Obstacle) -> Option<()> {
        let (&[initial_mass, mass, inflow, x, y, energy], cells) =
            saved.split_first_chunk::<SAVED_TOTALS>()?;
        if cells.len() != SAVED_PER_CELL * self.cells.len() {
            return None;
        }
        self.outline = Outline::new(solid.cells.as_ref()?);
        for (cell, &[density, u, v, pressure, marks]) in
            cells.as_chunks::<SAVED_PER_CELL>().0.iter().enumerate()
        {
            self.states[cell] = [density, u, v, 0.0, pressure];
            self.filling.has_gas[cell] = density > 0.0;
            self.filling.covered[cell] = marks as u8 % 2 == 1;
            self.filling.walled[cell] = marks as u8 / 2;
        }
        self.totals = Totals {
            mass,
            inflow,
            momentum: [x, y, 0.0],
            energy,
        };
        (self.initial_mass, self.rate) = (initial_mass, self.fastest_cell());
        Some(())
    }
}
