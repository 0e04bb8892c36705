//! The one interface through which commands reach a solid or an equation.

use crate::{
    Diagnostic, Error, Result,
    geometry::Points,
    output::{
        Cell, Folder, PointField, Summary, Table,
        plot::{Drawing, Shading, View},
    },
};

/// A problem that is built and ready to solve. Costly solving belongs in [`Simulation::step`], since
/// `check` builds one too.
pub(crate) trait Simulation {
    /// Where this process's fields are given.
    fn points(&self) -> &Points;

    /// Among several processes, a rising number for each point that orders those of all.
    fn numbers(&self) -> &[usize] {
        &[]
    }

    /// The header of `history.csv`.
    fn columns(&self) -> Vec<String>;

    /// Solves for the next row of the history, the first being that of t = 0; `None` after the last.
    ///
    /// After an error the simulation stands at its last finished row. A step that may take long
    /// should watch [`super::INTERRUPT`].
    fn step(&mut self) -> Result<Option<Row>>;

    /// The fields at the last row.
    fn state(&mut self) -> Result<State>;

    /// Fills in `bonds`, `broken_bonds`, `work` and any figures of its own. `points`, `volume` and
    /// the status are set already. `check` calls this before any step.
    fn summarise(&self, summary: &mut Summary);

    /// What [`Simulation::restore`] needs to go on from the last row.
    fn save(&self) -> Result<Vec<u8>>;

    /// Puts a new simulation of the same deck where the saved one stood. It is called with what
    /// each process saved, in turn.
    fn restore(&mut self, saved: &[u8]) -> Result<()>;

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

    /// What every picture of `points`, which stand for the whole domain, is drawn on.
    fn view(&self, points: &Points) -> View {
        View::new(points)
    }

    /// The sets and loads, for `check`.
    fn setup_picture(&self, title: &str) -> Drawing {
        self.view(self.points()).setup(title, &[], &[])
    }

    /// Writes `stiffness.mtx`, `load.mtx` and `prescribed.mtx`.
    fn export(&mut self, _folder: &Folder) -> Result<()> {
        Err(Error::input(
            "equation.kind",
            "this kind of equation has no single matrix to export",
            "export a solid or a linear, static equation",
        ))
    }
}

/// A finished step.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// The time of a frame taken here; it rises from row to row.
    pub(crate) t: f64,
    /// The share of the run that is done, from 0 to 1. It paces the frames.
    pub(crate) progress: f64,
    /// One for each column.
    pub(crate) cells: Vec<Cell>,
}

/// The fields at one row.
#[derive(Clone, Debug)]
pub(crate) struct State {
    /// What `points.csv` and the frames hold. The first is the solution that `compare` compares.
    pub(crate) fields: Vec<Field>,
    /// What only the frames hold.
    pub(crate) frames_only: Vec<Field>,
    pub(crate) picture: Picture,
}

/// What `field.png` and the report's slider show.
#[derive(Clone, Debug)]
pub(crate) struct Picture {
    pub(crate) label: String,
    pub(crate) values: Vec<f64>,
    pub(crate) shading: Shading,
}

/// Values at the points under a name; vectors and tensors also have the stem of their columns.
#[derive(Clone, Debug)]
pub(crate) enum Field {
    Scalar(String, Vec<f64>),
    Vector(&'static str, &'static str, Vec<[f64; 3]>),
    Tensor(&'static str, &'static str, Vec<[f64; 6]>),
}

impl Field {
    pub(crate) fn borrowed(&self) -> PointField<'_> {
        match self {
            Self::Scalar(name, values) => PointField::scalar(name, values),
            Self::Vector(name, symbol, values) => PointField::vector(name, symbol, values),
            Self::Tensor(name, symbol, values) => PointField::tensor(name, symbol, values),
        }
    }

    /// All components of all points.
    pub(crate) fn values(&self) -> &[f64] {
        match self {
            Self::Scalar(_, values) => values,
            Self::Vector(.., values) => values.as_flattened(),
            Self::Tensor(.., values) => values.as_flattened(),
        }
    }
}

/// One quantity against another, with a point for each row of the history.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    pub(crate) labels: [String; 2],
    pub(crate) x: Vec<f64>,
    pub(crate) y: Vec<f64>,
}

impl Trace {
    /// Two columns of the history, if it has them.
    pub(crate) fn of(history: &Table, x: &str, y: &str) -> Option<Self> {
        Some(Self {
            labels: [x.to_owned(), y.to_owned()],
            x: history.column(x)?,
            y: history.column(y)?,
        })
    }

    /// The point at which y is largest in magnitude.
    pub(crate) fn peak(&self) -> Option<[f64; 2]> {
        let points = self.x.iter().zip(&self.y).map(|(&x, &y)| [x, y]);
        let finite = points.filter(|point| point[1].is_finite()).rev();
        finite.max_by(|a, b| a[1].abs().total_cmp(&b[1].abs()))
    }
}
