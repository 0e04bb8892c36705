//! A solid and the gas that loads it, as one simulation with two sets of points.

mod staggering;

pub use staggering::Coupling;

use super::checkpoint::{encoded, mismatch};
use super::solid::SolidSimulation;
use super::{Format, GasState, NamedField, Row, Simulation, State, Trace};
use crate::{
    Diagnostic, Error, Result, WarningKind,
    equation::gas::Gas,
    geometry::Points,
    interrupt::Interrupt,
    linear::Mode,
    output::{
        Cell, Folder, Summary, Table,
        plot::{Drawing, Rigid, View},
    },
    solid::loads::AXES,
};
use staggering::{Record, on_points};

/// What the columns of the history start with, and so no set may be called.
const STEMS: [&str; 2] = ["gas", "solid"];
/// A gas whose mass has changed by more than this fraction gets a warning.
const MOST_MASS_ERROR: f64 = 0.01;

pub(crate) struct CoupledSimulation {
    solid: SolidSimulation,
    coupling: Coupling,
    /// The gas's mass, and the box that it filled, at the start.
    mass: f64,
    corners: [[f64; 3]; 2],
    /// The largest error of the mass in any row, over the largest mass up to then, and that mass.
    mass_error: f64,
    most_mass: f64,
}

impl CoupledSimulation {
    pub(crate) fn new(mut solid: SolidSimulation, gas: Gas) -> Result<Self> {
        let mut names = solid.solid().sets.iter().map(|set| set.0.as_str());
        if let Some(name) = names.find(|name| STEMS.contains(name)) {
            return Err(Error::input(
                format!("sets.{name}"),
                format!("with a gas, the history has columns of its own that start with `{name}.`"),
                "give this set or rigid part another name",
            ));
        }
        let coupling = Coupling::new(gas, solid.run_mut())?;
        let mass = coupling.totals().mass;
        Ok(Self {
            corners: coupling.fields().corners(),
            solid,
            coupling,
            mass,
            mass_error: 0.0,
            most_mass: mass,
        })
    }

    fn force_on(&self, slots: impl Iterator<Item = usize>) -> [f64; 3] {
        let first = self.solid.solid().body.occupied().start;
        let forces = slots.map(|slot| self.coupling.forces()[slot - first]);
        forces.fold([0.0; 3], |sum, force| [0, 1, 2].map(|a| sum[a] + force[a]))
    }

    /// The names and the values of the columns that follow the solid's.
    fn figures(&self) -> Vec<(String, f64)> {
        let (totals, fields) = (self.coupling.totals(), self.coupling.fields());
        let scalars = [
            ("gas.mass", totals.mass),
            ("gas.inflow", totals.inflow),
            ("gas.energy", totals.energy),
            (
                "gas.max_pressure",
                fields.pressure.into_iter().fold(0.0, f64::max),
            ),
        ];
        let solid = self.solid.solid();
        let momentum = self.coupling.solid_momentum(self.solid.run());
        let mut vectors = vec![
            ("gas.f".to_owned(), self.force_on(solid.body.occupied())),
            ("gas.momentum_".to_owned(), totals.momentum),
            ("solid.momentum_".to_owned(), momentum),
        ];
        for (name, slots) in &solid.sets[..solid.sets.len() - solid.parts().len()] {
            vectors.push((
                format!("{name}.gas_f"),
                self.force_on(slots.iter().copied()),
            ));
        }
        let mut figures = Vec::from(scalars.map(|(name, value)| (name.to_owned(), value)));
        for (stem, vector) in vectors {
            let components = AXES.iter().zip(vector).take(self.points().dimension());
            figures.extend(components.map(|(axis, value)| (format!("{stem}{axis}"), value)));
        }
        figures
    }
}

impl Simulation for CoupledSimulation {
    fn points(&self) -> &Points {
        self.solid.points()
    }

    fn numbers(&self) -> &[usize] {
        self.solid.numbers()
    }

    fn columns(&self) -> Vec<String> {
        let own = self.figures().into_iter().map(|figure| figure.0);
        self.solid.columns().into_iter().chain(own).collect()
    }

    fn step(&mut self, interrupt: &Interrupt) -> Result<Option<Row>> {
        let coupling = &mut self.coupling;
        let Some(mut row) = self.solid.step_by(interrupt, |run| coupling.step(run))? else {
            return Ok(None);
        };
        let own = self.figures().into_iter();
        row.cells.extend(own.map(|figure| Cell::from(figure.1)));
        let totals = self.coupling.totals();
        self.most_mass = self.most_mass.max(totals.mass);
        let error = (totals.mass - totals.inflow - self.mass).abs() / self.most_mass;
        self.mass_error = self.mass_error.max(error);
        Ok(Some(row))
    }

    fn progress(&self) -> f64 {
        self.solid.progress()
    }

    fn analysis(&self) -> usize {
        self.solid.analysis()
    }

    fn stop(&mut self) {
        self.solid.stop();
    }

    fn state(&self) -> State {
        let (mut state, velocity) = (self.solid.state(), self.solid.run().velocity());
        let velocity = on_points(self.solid.solid(), &velocity).collect();
        (state.fields).push(NamedField::Vector("velocity".into(), "v".into(), velocity));
        state
    }

    fn gas(&self) -> Option<GasState> {
        Some(GasState {
            fields: self.coupling.fields(),
            corners: self.corners,
        })
    }

    fn modes(&self) -> &[Mode] {
        self.solid.modes()
    }

    fn summarise(&self, summary: &mut Summary) {
        self.solid.summarise(summary);
        summary.insert("gas_points", self.coupling.fields().points.len());
        summary.insert("gas_time_steps", self.coupling.time_steps());
        summary.insert("gas_mass_error", self.mass_error);
    }

    /// The order of these parts is part of the format.
    fn save(&self) -> Result<Vec<u8>> {
        let record = self.coupling.save(self.solid.run());
        let own = postcard::to_stdvec(&(record, self.mass_error, self.most_mass));
        Ok([encoded(own)?, self.solid.save()?].concat())
    }

    fn restore(&mut self, format: Format, saved: &[u8]) -> Result<()> {
        let (own, of_solid) = postcard::take_from_bytes(saved).map_err(|_| mismatch())?;
        let record: Record;
        (record, self.mass_error, self.most_mass) = own;
        record.load(self.solid.run_mut()).ok_or_else(mismatch)?;
        self.solid.restore(format, of_solid)?;
        (self.coupling.restore(&record, self.solid.run())).ok_or_else(mismatch)
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        let mut warnings = self.solid.warnings();
        if !self.solid.solid().parts().is_empty() {
            warnings.push(WarningKind::IgnoredSetting.at(
                "rigid.1",
                "the gas passes through rigid parts, which act on the solid alone",
                "where it must not, add a part of the solid that a [[displacement]] holds",
            ));
        }
        if self.mass_error > MOST_MASS_ERROR {
            warnings.push(WarningKind::GasMass.at(
                "gas.spacing",
                "the walls of the solid have made or lost more than 1% of the gas's mass",
                "use smaller cells; `gas_mass_error` in the summary has the amount",
            ));
        }
        warnings
    }

    fn sizes(&self) -> Vec<(String, String)> {
        let count = self.coupling.fields().points.len();
        let own = format!(
            "{count} points with a mass of {:.4e}, and a time step of {:.3e}",
            self.mass,
            self.coupling.stable_step()
        );
        [self.solid.sizes(), vec![("gas".into(), own)]].concat()
    }

    fn curve(&self, history: &Table) -> Option<Trace> {
        Trace::of(history, "t", "external_work")
    }

    fn view(&self, points: &Points) -> View {
        self.solid.view(points)
    }

    fn rigid_parts(&self, magnification: f64) -> Vec<Rigid> {
        self.solid.rigid_parts(magnification)
    }

    fn setup_picture(&self, title: &str) -> Drawing {
        self.solid.setup_picture(title)
    }

    fn tangent(&mut self) -> Result<sprs::CsMat<f64>> {
        self.solid.tangent()
    }

    fn export(&mut self, _folder: &Folder) -> Result<()> {
        Err(Error::input(
            "gas",
            "the load of a gas is found step by step, and no single vector describes it",
            "remove [gas], to export the solid",
        ))
    }
}
