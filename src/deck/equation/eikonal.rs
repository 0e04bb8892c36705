//! `kind = "eikonal"`: an empty row at t = 0, and one step to the solution.

use super::frame::{self, COLUMNS, Frame, Sets};
use crate::deck::{Deck, Item, solver};
use crate::equation::eikonal::{Arrivals, Eikonal, Start, Upwinding};
use crate::geometry::{Nodes, Points};
use crate::output::plot::{Drawing, Load, Shading};
use crate::output::{Cell, Summary};
use crate::run::{Field, Picture, Row, Simulation, State};
use crate::{Diagnostic, Result};

pub(super) fn read(deck: &Deck) -> Result<Box<dyn Simulation>> {
    let frame = Frame::read(deck, "pddo")?;
    let table = deck.root().table("equation")?;
    let mut eikonal = Eikonal::new(
        table
            .optional("speed", frame::fixed_field)?
            .unwrap_or(1.0.into()),
    );
    for item in table.optional("sources", Item::list)?.unwrap_or_default() {
        let mut source = item.numbers()?;
        if source.len() != frame.dimension {
            return Err(item.error(
                format!(
                    "a point in {}D has not {} coordinates",
                    frame.dimension,
                    source.len()
                ),
                "give a list of points, such as [[0, 0], [1, 0.5]]",
            ));
        }
        source.resize(3, 0.0);
        eikonal.sources.push([source[0], source[1], source[2]]);
    }
    eikonal.upwinding = table
        .choice(
            "upwinding",
            &[
                ("monotone", Upwinding::Monotone),
                ("bekar", Upwinding::Bekar),
            ],
        )?
        .unwrap_or_default();
    eikonal.exact = table.optional("exact", frame::fixed_field)?;
    eikonal.horizon = frame.horizon;
    eikonal.tolerance = deck
        .root()
        .table("analysis")?
        .positive("tolerance")?
        .unwrap_or(eikonal.tolerance);
    eikonal.solver = solver::read(deck)?;
    for entry in deck.root().tables("boundary")? {
        let (_, item) = frame::one_of(&entry, &["value"])?;
        eikonal
            .boundaries
            .push(frame::part(&entry, frame::fixed_field(&item)?)?);
    }
    let sets = deck.sets()?;
    let (nodes, mut warnings) = frame.finish(deck)?;
    let (start, sets) = (
        Start::new(&eikonal, &nodes)?,
        Sets::new(sets, nodes.points(), &mut warnings),
    );
    Ok(Box::new(Arriving {
        eikonal,
        nodes,
        start,
        sets,
        warnings,
        rows: 0,
        solved: None,
    }))
}

struct Arriving {
    eikonal: Eikonal,
    nodes: Nodes,
    start: Start,
    sets: Sets,
    warnings: Vec<Diagnostic>,
    /// How many rows of the history are finished.
    rows: u8,
    solved: Option<Arrivals>,
}

impl Arriving {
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

impl Simulation for Arriving {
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

    fn step(&mut self) -> Result<Option<Row>> {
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
        Ok(Some(Row {
            t,
            progress: t,
            cells,
        }))
    }

    fn state(&mut self) -> Result<State> {
        let picture = Picture {
            label: "arrival time".into(),
            values: self.times(),
            shading: Shading::Smooth,
        };
        Ok(State {
            fields: vec![Field::Scalar("u".into(), self.times())],
            frames_only: Vec::new(),
            picture,
        })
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

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        (0..saved.first().copied().unwrap_or(0)).try_for_each(|_| self.step().map(drop))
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
