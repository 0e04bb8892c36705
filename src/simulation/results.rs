//! What a simulation hands to whoever records it: rows, fields and a curve.

use crate::equation::gas::GasFields;
use crate::output::{Cell, PointField, Table, plot::Shading};

/// The columns that every history begins with.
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

/// A finished step.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// The time of a frame taken here; it rises from row to row.
    pub(crate) t: f64,
    /// One for each column.
    pub(crate) cells: Vec<Cell>,
}

/// The fields at one row.
#[derive(Clone, Debug)]
pub(crate) struct State {
    /// What `points.csv` and the frames hold. The first is the solution that `compare` compares.
    pub(crate) fields: Vec<NamedField>,
    /// What only the frames hold.
    pub(crate) frames_only: Vec<NamedField>,
    pub(crate) picture: Picture,
}

impl State {
    /// What a frame holds.
    pub(crate) fn all_fields(&self) -> Vec<PointField<'_>> {
        let fields = self.fields.iter().chain(&self.frames_only);
        fields.map(NamedField::borrowed).collect()
    }
}

/// A second set of points, which `gas.csv` holds, and the frames and the pictures with the first.
#[derive(Clone, Debug)]
pub(crate) struct GasState {
    pub(crate) fields: GasFields,
    /// The box that the gas filled at the start.
    pub(crate) corners: [[f64; 3]; 2],
}

impl GasState {
    pub(crate) fn all_fields(&self) -> Vec<PointField<'_>> {
        vec![
            PointField::vector("velocity", "v", &self.fields.velocity),
            PointField::scalar("pressure", &self.fields.pressure),
            PointField::scalar("density", &self.fields.density),
        ]
    }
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
pub(crate) enum NamedField {
    Scalar(String, Vec<f64>),
    Vector(String, String, Vec<[f64; 3]>),
    Tensor(&'static str, &'static str, Vec<[f64; 6]>),
}

impl NamedField {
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

    /// Whether `x` and `y` each count in the other direction than its own.
    pub(crate) fn is_opposed_by(&self, [x, y]: [&[f64]; 2]) -> [bool; 2] {
        [(&self.x, x), (&self.y, y)].map(|(own, other)| extreme(own) * extreme(other) < 0.0)
    }

    /// The point at which y is largest in magnitude.
    pub(crate) fn peak(&self) -> Option<[f64; 2]> {
        let points = self.x.iter().zip(&self.y).map(|(&x, &y)| [x, y]);
        let finite = points.filter(|point| point[1].is_finite()).rev();
        finite.max_by(|a, b| a[1].abs().total_cmp(&b[1].abs()))
    }
}

/// The value of largest magnitude.
pub(crate) fn extreme(values: &[f64]) -> f64 {
    let largest = values
        .iter()
        .copied()
        .max_by(|a, b| a.abs().total_cmp(&b.abs()));
    largest.unwrap_or(0.0)
}
