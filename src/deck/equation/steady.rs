//! A static equation as a run: the unloaded state, and one step to the solution.

use super::data;
use super::linear::{Kind, Posed};
use crate::deck::{Deck, solver};
use crate::equation::{Discretisation, Method, Role, Solution, Stresses, TOLERANCE};
use crate::geometry::Points;
use crate::linear::Solver;
use crate::operator::pddo::Form;
use crate::output::plot::{Drawing, Load, Shading};
use crate::output::{Cell, Folder, Summary, write_matrix, write_vector};
use crate::run::{Field, Picture, Row, Simulation, State};
use crate::{Diagnostic, Result};

pub(super) const COLUMNS: [&str; 10] = [
    "step",
    "t",
    "method",
    "iterations",
    "residual",
    "strain_energy",
    "kinetic_energy",
    "external_work",
    "dissipated_energy",
    "broken_bonds",
];

pub(super) fn read(deck: &Deck, kind: Kind) -> Result<Box<dyn Simulation>> {
    let mut posed = Posed::read(deck, kind)?;
    let mut warnings = std::mem::take(&mut posed.warnings);
    let analysis = deck.root().table("analysis")?;
    if analysis.count("steps")?.is_some_and(|steps| steps != 1) {
        let cause = "a static equation is solved in one step";
        warnings.push(Diagnostic::new(analysis.place("steps"), cause, "remove it"));
    }
    let end = analysis.positive("end")?.unwrap_or(1.0);
    let tolerance = analysis.positive("tolerance")?.unwrap_or(TOLERANCE);
    let (solver, sets) = (solver::read(deck)?, deck.sets()?);
    deck.finish()?;

    let system = posed.problem()?.discretise()?;
    system.check_data(end, solver)?;
    if system.unknowns() == 0 {
        let cause = "every node is on the boundary, so nothing is left to solve for";
        warnings.push(Diagnostic::new("domain", cause, "use a smaller spacing"));
    }
    if matches!(&system.problem.method, Method::Pddo(pddo) if pddo.form == Form::Full) {
        let cause = "the full form barely sees short waves, so a static solution may be erratic";
        warnings.push(Diagnostic::new(
            "equation.form",
            cause,
            "use the difference form",
        ));
    }
    let mut members = Vec::new();
    for (name, condition) in sets {
        let inside: Vec<bool> = system
            .points()
            .positions()
            .iter()
            .map(|&x| data::holds(&condition, x))
            .collect();
        if !inside.contains(&true) {
            warnings.push(Diagnostic::new(
                format!("sets.{name}"),
                "no point is in this set",
                "check it against the domain",
            ));
        }
        members.push((name, inside));
    }
    Ok(Box::new(Steady {
        system,
        kind,
        solver,
        end,
        tolerance,
        sets: members,
        warnings,
        rows: 0,
        solved: None,
    }))
}

struct Steady {
    system: Discretisation,
    kind: Kind,
    solver: Solver,
    end: f64,
    tolerance: f64,
    sets: Vec<(String, Vec<bool>)>,
    warnings: Vec<Diagnostic>,
    /// How many rows of the history are finished.
    rows: u8,
    solved: Option<(Solution, Stresses)>,
}

impl Steady {
    fn solve(&mut self) -> Result<()> {
        let solution = self
            .system
            .solve_at(self.end, self.solver, self.tolerance)?;
        self.warnings.extend_from_slice(solution.warnings());
        let stresses = self.system.stresses(solution.values());
        self.solved = Some((solution, stresses));
        Ok(())
    }

    /// The names of the field's components.
    fn components(&self) -> &'static [&'static str] {
        if self.kind == Kind::Navier {
            &["ux", "uy", "uz"][..self.system.components()]
        } else {
            &["u"]
        }
    }

    fn row(&self) -> Row {
        let volumes = self.points().volumes();
        let solution = self.solved.as_ref().map(|solved| &solved.0);
        let t = solution.map_or(0.0, |_| self.end);
        let densities = self
            .solved
            .iter()
            .flat_map(|solved| &solved.1.energy_densities);
        let energy = densities
            .zip(volumes)
            .fold(0.0, |sum, (density, volume)| sum + density * volume);
        let mut cells: Vec<Cell> = vec![
            usize::from(self.rows).into(),
            t.into(),
            self.system.problem.method.name().into(),
            solution.map_or(0, Solution::iterations).into(),
        ];
        // The loads of a linear problem do as much work as it stores.
        cells.extend(
            [
                solution.map_or(0.0, |s| s.residual),
                energy,
                0.0,
                energy,
                0.0,
            ]
            .map(Cell::from),
        );
        cells.push(0usize.into());
        for (_, inside) in &self.sets {
            let integral = |value: &dyn Fn(usize) -> f64| {
                (0..volumes.len())
                    .filter(|&i| inside[i])
                    .map(|i| volumes[i] * value(i))
                    .sum::<f64>()
            };
            let mean = |a: usize| {
                integral(&|i| solution.map_or(0.0, |s| s.values()[i][a])) / integral(&|_| 1.0)
            };
            cells.extend(
                (0..self.components().len())
                    .map(|a| Cell::from(inside.contains(&true).then(|| mean(a)))),
            );
        }
        Row {
            t,
            progress: f64::from(self.rows),
            cells,
        }
    }
}

impl Simulation for Steady {
    fn points(&self) -> &Points {
        self.system.points()
    }

    fn columns(&self) -> Vec<String> {
        let means = self
            .sets
            .iter()
            .flat_map(|(name, _)| self.components().iter().map(move |u| format!("{name}.{u}")));
        COLUMNS
            .into_iter()
            .map(str::to_owned)
            .chain(means)
            .collect()
    }

    fn step(&mut self) -> Result<Option<Row>> {
        match self.rows {
            0 => {}
            1 => self.solve()?,
            _ => return Ok(None),
        }
        let row = self.row();
        self.rows += 1;
        Ok(Some(row))
    }

    fn state(&mut self) -> Result<State> {
        let count = self.points().len();
        let (
            values,
            Stresses {
                tensors,
                energy_densities,
            },
        ) = match &self.solved {
            Some((solution, stresses)) => (solution.values().to_vec(), stresses.clone()),
            None => (
                vec![[0.0; 3]; count],
                Stresses {
                    tensors: vec![[0.0; 6]; count],
                    energy_densities: vec![0.0; count],
                },
            ),
        };
        let picture = |label: &str, value: fn(&[f64; 3]) -> f64| Picture {
            label: label.to_owned(),
            values: values.iter().map(value).collect(),
            shading: Shading::Smooth,
        };
        let frames_only = vec![Field::Scalar("energy_density".to_owned(), energy_densities)];
        if self.kind != Kind::Navier {
            let picture = picture("u", |u| u[0]);
            return Ok(State {
                fields: vec![Field::Scalar("u".to_owned(), picture.values.clone())],
                frames_only,
                picture,
            });
        }
        let picture = picture("displacement", |u| {
            u.iter().map(|c| c * c).sum::<f64>().sqrt()
        });
        let fields = vec![
            Field::Vector("displacement", "u", values),
            Field::Scalar("damage".to_owned(), vec![0.0; count]),
            Field::Tensor("stress", "s", tensors),
        ];
        Ok(State {
            fields,
            frames_only,
            picture,
        })
    }

    fn summarise(&self, summary: &mut Summary) {
        summary.bonds = self.system.pairs();
        summary.insert("unknowns", self.system.unknowns());
        summary.insert("horizon", self.system.horizon());
        if let Some((solution, _)) = &self.solved {
            summary.work.linear_iterations = solution.effort.iterations as u64;
            summary.work.factorizations = solution.effort.factorizations as u64;
            if let Some(errors) = solution.errors() {
                summary.insert("error_l2", errors.l2);
                summary.insert("error_max", errors.max);
            }
        }
    }

    fn save(&self) -> Result<Vec<u8>> {
        Ok(vec![self.rows])
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        self.rows = saved.first().copied().unwrap_or(0);
        if self.rows > 1 { self.solve() } else { Ok(()) }
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        self.warnings.clone()
    }

    fn sizes(&self) -> Vec<(String, String)> {
        let sizes = [
            ("method", self.system.problem.method.name().to_owned()),
            ("unknowns", self.system.unknowns().to_string()),
            ("horizon", format!("{:.5e}", self.system.horizon())),
        ];
        sizes
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .collect()
    }

    fn setup_picture(&self, title: &str) -> Drawing {
        let (size, count) = (self.system.components(), self.points().len());
        let with = |is: fn(Role) -> bool| -> Vec<bool> {
            self.system
                .roles()
                .chunks(size)
                .take(count)
                .map(|roles| roles.iter().copied().any(is))
                .collect()
        };
        let members = [
            with(|role| !role.is_free()),
            with(|role| role == Role::Natural),
        ];
        let labels = [
            "value",
            if self.kind == Kind::Navier {
                "traction"
            } else {
                "flux"
            },
        ];
        let loads: Vec<_> = (labels.into_iter().zip(&members))
            .filter(|(_, members)| members.contains(&true))
            .map(|(label, members)| Load {
                label: label.to_owned(),
                members,
                direction: [0.0; 3],
                held: [false; 3],
            })
            .collect();
        let sets: Vec<_> = self
            .sets
            .iter()
            .map(|(name, inside)| (name.as_str(), &inside[..]))
            .collect();
        self.view(self.points()).setup(title, &sets, &loads)
    }

    fn export(&mut self, folder: &Folder) -> Result<()> {
        let exported = self.system.export(self.end)?;
        write_matrix(folder, "stiffness.mtx", exported.stiffness.view())?;
        write_vector(folder, "load.mtx", &exported.load)?;
        write_matrix(folder, "prescribed.mtx", exported.prescribed.view())
    }
}
