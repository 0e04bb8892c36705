//! The eikonal equation as a run: an empty row at t = 0, and one step to the solution.

use super::results::COLUMNS;
use super::{Format, NamedField, Picture, Row, Sets, Simulation, State};
use crate::equation::eikonal::{Arrivals, Eikonal, Start};
use crate::geometry::{Nodes, Points};
use crate::interrupt::Interrupt;
use crate::output::plot::{Drawing, Load, Shading};
use crate::output::{Cell, Summary};
use crate::{Diagnostic, Result};

pub(crate) struct EikonalSimulation {
    eikonal: Eikonal,
    nodes: Nodes,
    start: Start,
    sets: Sets,
    warnings: Vec<Diagnostic>,
    /// How many rows of the history are finished.
    rows: u8,
    solved: Option<Arrivals>,
}

impl EikonalSimulation {
    pub(crate) fn new(
        eikonal: Eikonal,
        nodes: Nodes,
        start: Start,
        sets: Sets,
        warnings: Vec<Diagnostic>,
    ) -> Self {
        Self {
            eikonal,
            nodes,
            start,
            sets,
            warnings,
            rows: 0,
            solved: None,
        }
    }

    fn times(&self) -> Vec<f64> {
        self.solved.as_ref().map_or_else(
            || vec![0.0; self.nodes.len()],
            |solved| solved.times.clone(),
        )
    }

    fn means(&self) -> Vec<(String, Cell)> {
        self.sets
            .means(self.points(), &[("u".into(), self.times())])
    }
}

impl Simulation for EikonalSimulation {
    fn points(&self) -> &Points {
        self.nodes.points()
    }

    fn columns(&self) -> Vec<String> {
        COLUMNS
            .into_iter()
            .map(str::to_owned)
            .chain(self.means().into_iter().map(|mean| mean.0))
            .collect()
    }

    fn step(&mut self, _: &Interrupt) -> Result<Option<Row>> {
        match self.rows {
            0 => {}
            1 => self.solved = Some(self.eikonal.solve_from(&self.nodes, &self.start)?),
            _ => return Ok(None),
        }
        let t = f64::from(self.rows);
        let (iterations, residual) = self
            .solved
            .as_ref()
            .map_or((0, 0.0), |solved| (solved.iterations, solved.residual));
        let mut cells: Vec<Cell> = vec![
            usize::from(self.rows).into(),
            t.into(),
            "pddo".into(),
            iterations.into(),
            residual.into(),
        ];
        cells.resize(COLUMNS.len(), 0usize.into());
        cells.extend(self.means().into_iter().map(|mean| mean.1));
        self.rows += 1;
        Ok(Some(Row { t, cells }))
    }

    fn progress(&self) -> f64 {
        f64::from(self.solved.is_some())
    }

    fn state(&self) -> State {
        let picture = Picture {
            label: "arrival time".into(),
            values: self.times(),
            shading: Shading::Smooth,
        };
        State {
            fields: vec![NamedField::Scalar("u".into(), self.times())],
            frames_only: Vec::new(),
            picture,
        }
    }

    fn summarise(&self, summary: &mut Summary) {
        summary.bonds = self.start.pairs as u64;
        summary.insert(
            "unknowns",
            self.start.held.iter().filter(|held| !**held).count(),
        );
        summary.insert("horizon", self.start.horizon);
        let Some(solved) = &self.solved else { return };
        summary.work.newton_iterations = solved.iterations as u64;
        summary.work.linear_iterations = solved.effort.iterations as u64;
        summary.work.factorizations = solved.effort.factorizations as u64;
        for (name, error) in solved
            .errors
            .iter()
            .flat_map(|errors| [("error_l2", errors.l2), ("error_max", errors.max)])
        {
            summary.insert(name, error);
        }
    }

    fn save(&self) -> Result<Vec<u8>> {
        Ok(vec![self.rows])
    }

    /// The record is one byte in every format: the rows that are done.
    fn restore(&mut self, _: Format, saved: &[u8]) -> Result<()> {
        (0..saved.first().copied().unwrap_or(0))
            .try_for_each(|_| self.step(&Interrupt::Never).map(drop))
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        self.warnings.clone()
    }

    fn setup_picture(&self, title: &str) -> Drawing {
        let given = Load {
            label: "given time".into(),
            members: &self.start.held,
            direction: [0.0; 3],
            held: [false; 3],
        };
        self.view(self.points())
            .setup(title, &self.sets.members(), &[given])
    }
}
