//! A solid under an analysis.

mod added_columns;
mod checkpoint;
mod errors;
mod fields;
mod load_curve;
mod load_entry;
mod rigid_parts;
mod setup_picture;

pub(crate) use load_entry::LoadEntry;

use super::results::COLUMNS;
use super::{Format, Row, Simulation, State, Trace, modes};
use crate::{
    Diagnostic, Error, Result,
    analysis::{Run, Step, checkpoint::Assembly},
    geometry::{Field, Points},
    interrupt::Interrupt,
    linear::{Mode, Solver},
    memory,
    output::{
        Cell, Folder, Summary, Table, Work,
        plot::{Drawing, Rigid, View},
        write_matrix, write_vector,
    },
    solid::{CrackTips, Solid, loads::AXES},
};
use added_columns::ADDED_COLUMNS;
use load_curve::LoadCurve;

/// Rows that fall further short of the peak load than this fraction get a note.
const MOST_MISSED_PEAK: f64 = 0.02;

pub(crate) struct SolidSimulation {
    run: Run,
    curve: Option<LoadCurve>,
    entries: Vec<LoadEntry>,
    /// The corners of each initial crack.
    cracks: Vec<Vec<[f64; 3]>>,
    /// If J and K are asked for.
    tips: Option<CrackTips>,
    end: f64,
    /// The components of the exact displacement, if it is known.
    exact: Vec<Field>,
    /// How many modes are to be found when the run ends, and by which solver.
    wanted_modes: (usize, Solver),
    modes: Vec<Mode>,
    warnings: Vec<Diagnostic>,
    /// At the last row.
    broken_bonds: usize,
    /// The parts of a checkpoint that have been read, until the last has.
    assembly: Assembly,
}

impl SolidSimulation {
    /// For a `run` that ends at t = `end`, and whose loads were given as `entries`.
    pub(crate) fn new(
        run: Run,
        end: f64,
        entries: Vec<LoadEntry>,
        cracks: Vec<Vec<[f64; 3]>>,
    ) -> Self {
        Self {
            curve: LoadCurve::choose(run.solid(), &entries, end),
            run,
            entries,
            cracks,
            tips: None,
            end,
            exact: Vec::new(),
            wanted_modes: Default::default(),
            modes: Vec::new(),
            warnings: Vec::new(),
            broken_bonds: 0,
            assembly: Assembly::default(),
        }
    }

    pub(crate) fn with_warnings(self, warnings: Vec<Diagnostic>) -> Self {
        Self { warnings, ..self }
    }

    pub(crate) fn with_tips(self, tips: Option<CrackTips>) -> Self {
        Self { tips, ..self }
    }

    pub(crate) fn with_modes(self, count: usize, solver: Solver) -> Self {
        Self {
            wanted_modes: (count, solver),
            ..self
        }
    }

    /// Finds the modes about the last row, unless none are wanted or they are known.
    fn find_modes(&mut self) -> Result<()> {
        let (count, solver) = self.wanted_modes;
        if self.modes.len() < count {
            let displacement = self.run.accepted().to_vec();
            self.modes = (self.run.solid_mut()).modes_on_slots(&displacement, count, solver)?;
        }
        Ok(())
    }

    pub(crate) fn solid(&self) -> &Solid {
        self.run.solid()
    }

    pub(super) fn run(&self) -> &Run {
        &self.run
    }

    pub(super) fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    /// As [`Simulation::step`], with `next` to take the step of the run.
    pub(super) fn step_by(
        &mut self,
        interrupt: &Interrupt,
        next: impl FnOnce(&mut Run) -> Option<Result<Step>>,
    ) -> Result<Option<Row>> {
        self.run.rewind();
        self.run.set_interrupt(interrupt.clone());
        let (points, step) = (self.points().len(), next(&mut self.run));
        self.follow_points(points)?;
        let Some(step) = step.transpose()? else {
            return self.find_modes().map(|()| None);
        };
        self.broken_bonds = step.broken_bonds;
        if let Some(curve) = &mut self.curve {
            curve.record(&self.run);
        }
        Ok(Some(Row {
            // ParaView needs a time that rises, which a load factor does not.
            t: if self.run.solves_for_t() {
                step.number as f64
            } else {
                step.t
            },
            cells: self.cells(&step),
        }))
    }

    /// Whether any load is not zero.
    pub(crate) fn is_loaded(&self) -> bool {
        self.curve.is_some()
    }

    /// Finds the loaded points and the tips again, if cells have been split since there were `before` points.
    fn follow_points(&mut self, before: usize) -> Result<()> {
        let solid = self.run.solid();
        if solid.points().len() == before {
            return Ok(());
        }
        let rows = self
            .curve
            .take()
            .map_or_else(Vec::new, |curve| curve.points);
        self.curve = LoadCurve::choose(solid, &self.entries, self.end);
        self.curve
            .iter_mut()
            .for_each(|curve| curve.points.clone_from(&rows));
        if let Some(tips) = &mut self.tips {
            *tips = CrackTips::new(solid)?;
        }
        Ok(())
    }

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
        cells.extend([step.released_energy, step.crack_area].map(Cell::from));
        for tip in self
            .tips
            .iter()
            .flat_map(|tips| self.run.stress_intensities(tips))
        {
            cells.extend([tip.j, tip.k_i, tip.k_ii].map(Cell::from));
        }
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
}

impl Simulation for SolidSimulation {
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
        columns.extend(ADDED_COLUMNS.map(String::from));
        for tip in 1..=self.tips.as_ref().map_or(0, CrackTips::count) {
            columns.extend(["J", "KI", "KII"].map(|name| format!("tip{tip}.{name}")));
        }
        columns
    }

    fn step(&mut self, interrupt: &Interrupt) -> Result<Option<Row>> {
        self.step_by(interrupt, Run::next)
    }

    fn progress(&self) -> f64 {
        self.run.progress()
    }

    fn analysis(&self) -> usize {
        self.run.analysis()
    }

    fn stop(&mut self) {
        self.run.stop();
    }

    fn state(&self) -> State {
        let mut state = self.present_fields();
        modes::add_shapes(&mut state, self.wanted_modes.0, &self.modes);
        state
    }

    fn modes(&self) -> &[Mode] {
        &self.modes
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
        summary.insert("energy_error", self.run.energy_error());
        self.summarise_errors(summary);
        if !self.run.stopped_analyses().is_empty() {
            let numbers = self.run.stopped_analyses().iter().map(|index| index + 1);
            summary.insert("stopped", numbers.collect::<Vec<_>>());
        }
        let mut notes = Vec::new();
        if self.run.has_parted() {
            notes.push("the body came apart before the gauge reached its end".to_owned());
        }
        if self.run.missed_peak() > MOST_MISSED_PEAK {
            notes.push(format!(
                "the load peaks between two rows, which miss {:.0}% of it: take more steps",
                100.0 * self.run.missed_peak()
            ));
        }
        if self.run.is_ramped() {
            let note = "ramped relaxation: the rows before the last are not in equilibrium";
            notes.push(note.to_owned());
        }
        if !notes.is_empty() {
            summary.insert("note", notes.join("; "));
        }
    }

    fn save(&self) -> Result<Vec<u8>> {
        self.save_record()
    }

    fn restore(&mut self, format: Format, saved: &[u8]) -> Result<()> {
        self.restore_record(format, saved)
    }

    fn upgrade_history(&self, history: &mut Table) {
        self.add_columns(history);
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        [self.warnings.clone(), self.run.warnings()].concat()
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
        for (name, slots) in &solid.sets[..solid.sets.len() - solid.parts().len()] {
            sizes.push((format!("set {name}"), format!("{} points", slots.len())));
        }
        if let Some([x, y]) = self.curve.as_ref().map(|curve| curve.trace().labels) {
            sizes.push(("curve".into(), format!("{y} against {x}")));
        }
        sizes
    }

    fn curve(&self, history: &Table) -> Option<Trace> {
        let solid = self.run.solid();
        let in_time = match solid {
            _ if solid.corrodes() => "mass_loss",
            _ if solid.conducts() && !solid.expands() => "mean_temperature",
            _ => "strain_energy",
        };
        // Under a dead load, what corrosion does shows in time.
        let is_dead = solid.corrodes() && !solid.loads.vary_in_time();
        (self.load_curve().filter(|_| !is_dead)).or_else(|| Trace::of(history, "t", in_time))
    }

    fn load_curve(&self) -> Option<Trace> {
        self.curve.as_ref().map(LoadCurve::trace)
    }

    fn view(&self, points: &Points) -> View {
        let solid = self.run.solid();
        let has_bodies = solid.body.parts() > 1 && solid.body.halo.comm.is_alone();
        let bodies = if has_bodies {
            solid.bodies()
        } else {
            Vec::new()
        };
        let cells = solid.body.graded_cells();
        (cells.map_or_else(|| View::new(points), |cells| View::of_cells(points, &cells)))
            .with_cracks(self.cracks.clone())
            .with_rigids(self.draw_parts(0.0))
            .with_bodies(bodies)
    }

    fn rigid_parts(&self, magnification: f64) -> Vec<Rigid> {
        self.draw_parts(magnification)
    }

    fn setup_picture(&self, title: &str) -> Drawing {
        self.draw_setup(title)
    }

    fn tangent(&mut self) -> Result<sprs::CsMat<f64>> {
        self.run.rewind();
        let displacement = self.run.accepted().to_vec();
        Ok(self.run.solid_mut().tangent_on_slots(&displacement))
    }

    fn export(&mut self, folder: &Folder) -> Result<()> {
        let solid = self.run.solid_mut();
        if !solid.parts().is_empty() {
            let cause = "rigid parts act through contact, which no single matrix and load describe";
            return Err(Error::input(
                "rigid.1",
                cause,
                "export the body with [[displacement]]s and [[force]]s in their place",
            ));
        }
        if let Some(place) = solid.field_load_place() {
            let cause = "a temperature or a pressure in cracks acts on the bonds, and is no part of the load that is exported";
            return Err(Error::input(
                place,
                cause,
                "remove it, to export the stiffness and the other loads",
            ));
        }
        let (unknowns, load) = (solid.unknowns(), solid.external_force(self.end)?);
        let (rows, values): (Vec<_>, Vec<_>) = solid.prescribed(self.end)?.into_iter().unzip();
        let prescribed = sprs::CsMat::new_csc((unknowns, 1), vec![0, rows.len()], rows, values);
        write_matrix(
            folder,
            "stiffness.mtx",
            solid.tangent(&vec![0.0; unknowns]).view(),
        )?;
        match solid.masses() {
            Ok(masses) => {
                let (shape, rows) = ((unknowns, unknowns), Vec::from_iter(0..=unknowns));
                let mass = sprs::CsMat::new(shape, rows.clone(), rows[..unknowns].to_vec(), masses);
                write_matrix(folder, "mass.mtx", mass.view())?;
            }
            Err(_) => folder.remove("mass.mtx")?,
        }
        write_vector(folder, "load.mtx", &load)?;
        write_matrix(folder, "prescribed.mtx", prescribed.view())
    }
}
