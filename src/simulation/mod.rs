//! A solid or an equation as a run sees it: rows of a history, fields, and a state to save.

mod checkpoint;
mod coupled;
mod eikonal;
mod modes;
mod results;
mod sets;
pub(crate) mod solid;
mod steady;
mod transient;

pub(crate) use checkpoint::Format;
pub(crate) use coupled::CoupledSimulation;
pub use coupled::Coupling;
pub(crate) use eikonal::EikonalSimulation;
pub(crate) use results::{GasState, NamedField, Picture, Row, State, Trace, extreme};
pub(crate) use sets::Sets;
use sprs::CsMat;
pub(crate) use steady::{SteadySettings, SteadySimulation};
pub(crate) use transient::TransientSimulation;

use crate::{
    Diagnostic, Error, Result,
    geometry::Points,
    interrupt::Interrupt,
    linear::Mode,
    output::{
        Folder, Summary, Table,
        plot::{Drawing, Rigid, View},
    },
};

/// A problem that is built and ready to solve. Costly solving belongs in [`Simulation::step`], since
/// `check` builds one too.
pub(crate) trait Simulation: Send {
    /// Where this process's fields are given.
    fn points(&self) -> &Points;

    /// Where they were at the start, if they move with a fluid.
    fn initial_points(&self) -> Option<&Points> {
        None
    }

    /// Among several processes, a rising number for each point that orders those of all.
    fn numbers(&self) -> &[usize] {
        &[]
    }

    /// The header of `history.csv`.
    fn columns(&self) -> Vec<String>;

    /// Solves for the next row of the history, the first being that of t = 0; `None` after the last.
    ///
    /// After an error the simulation stands at its last finished row, and the next call tries the same
    /// step again. A step that may take long should watch `interrupt`.
    fn step(&mut self, interrupt: &Interrupt) -> Result<Option<Row>>;

    /// The fraction of the run that is done, from 0 to 1. It paces the frames.
    fn progress(&self) -> f64;

    /// The analysis that made the last row, counted from zero.
    fn analysis(&self) -> usize {
        0
    }

    /// Ends that analysis at the last row. Only a solid is asked to.
    fn stop(&mut self) {}

    /// The fields at the last row.
    fn state(&self) -> State;

    /// The gas beside a solid, at the last row.
    fn gas(&self) -> Option<GasState> {
        None
    }

    /// The modes that were asked for, once they are found.
    fn modes(&self) -> &[Mode] {
        &[]
    }

    /// Fills in `bonds`, `broken_bonds`, `work` and any figures of its own. `points`, `volume` and
    /// the status are set already. `check` calls this before any step.
    fn summarise(&self, summary: &mut Summary);

    /// What [`Simulation::restore`] needs to go on from the last row, in [`Format::NEWEST`].
    fn save(&self) -> Result<Vec<u8>>;

    /// Puts a new simulation of the same deck where the saved one stood. It is called with what
    /// each process saved, in turn.
    fn restore(&mut self, format: Format, saved: &[u8]) -> Result<()>;

    /// Adds to a restored run's `history`, which format 1 wrote, the columns that have come since.
    fn upgrade_history(&self, _history: &mut Table) {}

    /// What would spoil the study. Asked for before the first step and again after the last.
    fn warnings(&self) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// Names and values for `check` to print, beside the numbers of points and bonds.
    fn sizes(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// The curve to plot, unless the deck names one.
    fn curve(&self, _history: &Table) -> Option<Trace> {
        None
    }

    /// The force on what drives a solid, against its displacement.
    fn load_curve(&self) -> Option<Trace> {
        None
    }

    /// What every picture of `points`, which stand for the whole domain, is drawn on.
    fn view(&self, points: &Points) -> View {
        View::new(points)
    }

    /// The rigid parts, after `magnification` times their motion up to the last row.
    fn rigid_parts(&self, _magnification: f64) -> Vec<Rigid> {
        Vec::new()
    }

    /// The sets and loads, for `check`.
    fn setup_picture(&self, title: &str) -> Drawing {
        self.view(self.points()).setup(title, &[], &[])
    }

    /// Writes `stiffness.mtx`, `load.mtx`, `prescribed.mtx`, and `mass.mtx` if there is a density.
    fn export(&mut self, _folder: &Folder) -> Result<()> {
        Err(no_matrix())
    }

    /// The tangent at the last row, over the unknowns of `stiffness.mtx`.
    fn tangent(&mut self) -> Result<CsMat<f64>> {
        Err(no_matrix())
    }
}

fn no_matrix() -> Error {
    Error::input(
        "equation.kind",
        "this kind of equation has no single matrix to export",
        "export a solid or a linear, static equation",
    )
}
