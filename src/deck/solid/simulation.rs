//! A solid's run, as the driver sees it.

use serde::{Deserialize, Serialize};

use super::{
    load_curve::{LoadCurve, strongest, totals},
    loads::Entry,
};
use crate::{
    Diagnostic, Error, Result,
    analysis::{Method, Run, Saved, Step},
    geometry::Points,
    memory,
    output::{
        Cell, Folder, Summary, Table, Work,
        plot::{self, Drawing, Shading, View},
        write_matrix, write_vector,
    },
    parallel::Communicator,
    run::{Field, Picture, Row, Simulation, State, Trace},
    solid::loads::AXES,
};

const COLUMNS: [&str; 10] = [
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

pub(super) struct SolidRun {
    pub(super) run: Run,
    pub(super) curve: Option<LoadCurve>,
    pub(super) entries: Vec<Entry>,
    pub(super) cracks: Vec<Vec<[f64; 3]>>,
    pub(super) end: f64,
    pub(super) warnings: Vec<Diagnostic>,
    /// At the last row.
    pub(super) broken_bonds: usize,
    /// The parts of a checkpoint that have been read, until the last has.
    pub(super) restoring: Option<Saved>,
}

/// What one process saves.
#[derive(Serialize, Deserialize)]
struct Part {
    last: bool,
    run: Saved,
    curve: Vec<[f64; 2]>,
    broken_bonds: usize,
}

impl SolidRun {
    fn cells(&self, step: &Step) -> Vec<Cell> {
        let dimension = self.points().dimension();
        let mut cells: Vec<Cell> = vec![
            step.number.into(),
            step.t.into(),
            step.method.name().into(),
            step.iterations.into(),
            step.residual.into(),
            step.strain_energy.into(),
            step.kinetic_energy.into(),
            step.external_work.into(),
            step.dissipated_energy.into(),
            step.broken_bonds.into(),
        ];
        for vector in step
            .sets
            .iter()
            .flat_map(|set| [set.displacement, set.force])
        {
            cells.extend(vector[..dimension].iter().map(|&value| Cell::from(value)));
        }
        cells.extend(step.figures.iter().map(|figure| Cell::from(figure.1)));
        cells
    }

    /// The shortest horizon and the longest.
    fn horizons(&self) -> [f64; 2] {
        let body = &self.run.solid().body;
        let horizons = body.horizons[body.occupied()].iter();
        horizons.fold([f64::INFINITY, 0.0], |[low, high], h| {
            [h.min(low), h.max(high)]
        })
    }

    /// For each point, whether it is in one of `slots`.
    fn members(&self, slots: impl Iterator<Item = usize>) -> Vec<bool> {
        let occupied = self.run.solid().body.occupied();
        let mut members = vec![false; occupied.len()];
        slots.for_each(|slot| members[slot - occupied.start] = true);
        members
    }

    /// The points that an entry acts on, which way, and the axes along which it holds them still.
    fn action(&self, entry: &Entry) -> (Vec<bool>, [f64; 3], [bool; 3]) {
        let (body, loads) = (&self.run.solid().body, &self.run.solid().loads);
        let terms = loads
            .displacements
            .iter()
            .chain(&loads.forces)
            .chain(&loads.velocities);
        let terms: Vec<_> = terms.filter(|term| entry.owns(term)).collect();
        let (mut direction, mut held) = ([0.0; 3], [false; 3]);
        for term in &terms {
            let [size, net, _] = totals(term, body, &strongest(term, body, self.end));
            direction[term.axis] = if net.abs() > 1e-6 * size { net } else { 0.0 };
            held[term.axis] = size == 0.0 && entry.place.starts_with("displacement");
        }
        let slots = terms
            .iter()
            .flat_map(|term| term.entries.iter().map(|entry| entry.0));
        (self.members(slots), direction, held)
    }
}

impl Simulation for SolidRun {
    fn points(&self) -> &Points {
        self.run.solid().points()
    }

    fn numbers(&self) -> &[usize] {
        self.run.solid().body.indices()
    }

    fn columns(&self) -> Vec<String> {
        let axes = &AXES[..self.points().dimension()];
        let mut columns = Vec::from(COLUMNS.map(String::from));
        for (name, _) in &self.run.solid().sets {
            for symbol in ['u', 'f'] {
                columns.extend(axes.iter().map(|axis| format!("{name}.{symbol}{axis}")));
            }
        }
        columns.extend(self.run.figure_names().into_iter().map(String::from));
        columns
    }

    fn step(&mut self) -> Result<Option<Row>> {
        let Some(step) = self.run.next().transpose()? else {
            return Ok(None);
        };
        self.broken_bonds = step.broken_bonds;
        if let Some(curve) = &mut self.curve {
            curve.record(&self.run);
        }
        Ok(Some(Row {
            // ParaView needs a time that rises, which a load factor does not.
            t: if step.method == Method::ArcLength {
                step.number as f64
            } else {
                step.t
            },
            progress: self.run.progress(),
            cells: self.cells(&step),
        }))
    }

    fn state(&mut self) -> Result<State> {
        let fields = self.run.fields();
        let length = |u: &[f64; 3]| u.iter().map(|u| u * u).sum::<f64>().sqrt();
        let (label, values, shading) =
            match (self.run.solid().can_fail(), self.points().dimension()) {
                (true, _) => ("damage", fields.damage.clone(), Shading::Damage),
                (false, 1) => (
                    "ux",
                    fields.displacement.iter().map(|u| u[0]).collect(),
                    Shading::Smooth,
                ),
                (false, _) => (
                    "displacement",
                    fields.displacement.iter().map(length).collect(),
                    Shading::Smooth,
                ),
            };
        Ok(State {
            fields: vec![
                Field::Vector("displacement", "u", fields.displacement),
                Field::Scalar("damage".into(), fields.damage),
                Field::Tensor("stress", "s", fields.stress),
            ],
            frames_only: [
                ("energy_density", Some(fields.energy_density)),
                ("plastic_strain", fields.plastic_strain),
            ]
            .into_iter()
            .filter_map(|(name, values)| Some(Field::Scalar(name.into(), values?)))
            .collect(),
            picture: Picture {
                label: label.into(),
                values,
                shading,
            },
        })
    }

    fn summarise(&self, summary: &mut Summary) {
        let work = self.run.work();
        summary.bonds = self.run.solid().bonds() as u64;
        summary.broken_bonds = self.broken_bonds as u64;
        summary.work = Work {
            newton_iterations: work.newton_iterations as u64,
            linear_iterations: work.linear_iterations as u64,
            factorizations: work.factorizations as u64,
            explicit_iterations: work.explicit_iterations as u64,
            force_evaluations: work.force_evaluations as u64,
            switches: work.switches as u64,
        };
        let halo = &self.run.solid().body.halo;
        summary.insert("unknowns", halo.count(self.run.solid().unknowns()));
        summary.insert("horizon", halo.max(self.horizons()[1]));
        if self.run.is_ramped() {
            let note = "ramped relaxation: the rows before the last are not in equilibrium";
            summary.insert("note", note);
        }
    }

    fn save(&self) -> Result<Vec<u8>> {
        let comm = Communicator::current();
        let part = Part {
            last: comm.rank + 1 == comm.size,
            run: self.run.save(),
            curve: self
                .curve
                .as_ref()
                .map(|curve| curve.points.clone())
                .unwrap_or_default(),
            broken_bonds: self.broken_bonds,
        };
        postcard::to_stdvec(&part).map_err(|error| {
            Error::solver(
                format!("the state cannot be saved: {error}"),
                "report this as a bug",
            )
        })
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let restored = postcard::from_bytes(saved).ok().and_then(|part: Part| {
            self.broken_bonds = part.broken_bonds;
            if let Some(curve) = &mut self.curve {
                curve.points = part.curve;
            }
            let so_far = self.run.gather(self.restoring.take(), part.run)?;
            if part.last {
                return self.run.restore(so_far);
            }
            self.restoring = Some(so_far);
            Some(())
        });
        let cure = "run without --resume to start again";
        restored.ok_or_else(|| Error::input("", "the checkpoint is of another model", cure))
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        self.warnings.clone()
    }

    fn sizes(&self) -> Vec<(String, String)> {
        let solid = self.run.solid();
        let [low, high] = self.horizons();
        let horizon = match low == high {
            true => format!("{low:.4e}"),
            false => format!("{low:.4e} to {high:.4e}"),
        };
        let mut sizes = vec![
            ("unknowns".into(), solid.unknowns().to_string()),
            ("horizon".into(), horizon),
            (
                "memory".into(),
                format!("about {}", memory::describe(solid.bytes)),
            ),
        ];
        for (name, slots) in &solid.sets {
            sizes.push((format!("set {name}"), format!("{} points", slots.len())));
        }
        if let Some([x, y]) = self.curve.as_ref().map(|curve| curve.trace().labels) {
            sizes.push(("curve".into(), format!("{y} against {x}")));
        }
        sizes
    }

    fn curve(&self, history: &Table) -> Option<Trace> {
        let curve = self.curve.as_ref().map(LoadCurve::trace);
        curve.or_else(|| Trace::of(history, "t", "strain_energy"))
    }

    fn view(&self, points: &Points) -> View {
        View::new(points).with_cracks(self.cracks.clone())
    }

    fn setup_picture(&self, title: &str) -> Drawing {
        let sets = &self.run.solid().sets;
        let members: Vec<_> = sets
            .iter()
            .map(|set| self.members(set.1.iter().copied()))
            .collect();
        let sets: Vec<_> = sets
            .iter()
            .zip(&members)
            .map(|(set, m)| (set.0.as_str(), &m[..]))
            .collect();
        let actions: Vec<_> = self
            .entries
            .iter()
            .map(|entry| self.action(entry))
            .collect();
        let loads = self
            .entries
            .iter()
            .zip(&actions)
            .map(|(entry, action)| plot::Load {
                label: entry.place.replace(['.', '_'], " "),
                members: &action.0,
                direction: action.1,
                held: action.2,
            });
        self.view(self.points())
            .setup(title, &sets, &loads.collect::<Vec<_>>())
    }

    fn export(&mut self, folder: &Folder) -> Result<()> {
        let solid = self.run.solid_mut();
        let (unknowns, load) = (solid.unknowns(), solid.external_force(self.end)?);
        let (rows, values): (Vec<_>, Vec<_>) = solid.prescribed(self.end)?.into_iter().unzip();
        let prescribed = sprs::CsMat::new_csc((unknowns, 1), vec![0, rows.len()], rows, values);
        write_matrix(
            folder,
            "stiffness.mtx",
            solid.tangent(&vec![0.0; unknowns]).view(),
        )?;
        write_vector(folder, "load.mtx", &load)?;
        write_matrix(folder, "prescribed.mtx", prescribed.view())
    }
}
