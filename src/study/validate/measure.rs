//! Takes one number from the results of a run.

use serde_json::Value;

use crate::{
    Error, Result,
    deck::{Deck, Expr, Item, Table, expr::COORDINATES},
    geometry::Points,
    output::{PointField, point_columns},
    run::Outcome,
    simulation::NamedField,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Origin {
    Summary,
    History,
    Points,
    Gas,
    /// Earlier measures of the same file.
    Formula,
}

const ORIGINS: [(&str, Origin); 5] = [
    ("summary", Origin::Summary),
    ("history", Origin::History),
    ("points", Origin::Points),
    ("gas", Origin::Gas),
    ("formula", Origin::Formula),
];

/// The results that format 1 lacked. A deck that has such a name of its own keeps it.
const ADDED_RESULTS: [&str; 6] = [
    "released_energy",
    "crack_area",
    "opening",
    "peak_force",
    "peak_displacement",
    "energy_error",
];

/// How a column of values becomes one.
#[derive(Clone, Debug)]
enum Take<'a> {
    Last,
    Max,
    Min,
    Mean,
    Rms,
    Sum,
    /// Interpolated at a time or a coordinate, or at the nearest point.
    At(Vec<f64>),
    /// In the row where this expression is largest.
    AtMax(Item<'a>),
}

#[derive(Debug)]
pub(super) struct Measure<'a> {
    pub(super) origin: Origin,
    quantity: Item<'a>,
    filter: Option<Item<'a>>,
    take: Take<'a>,
}

/// Numbers in named columns of equal length.
pub(super) type Columns = Vec<(String, Vec<f64>)>;

impl<'a> Measure<'a> {
    pub(super) fn read(table: &Table<'a>) -> Result<Self> {
        let given = ORIGINS.map(|(key, origin)| Some((origin, table.get(key)?)));
        let mut given = given.into_iter().flatten();
        let (Some((origin, quantity)), None) = (given.next(), given.next()) else {
            let cure = "give one of `summary`, `history`, `points`, `gas` and `formula`";
            return Err(Error::input(table.path(), "what is to be measured?", cure));
        };
        let reductions = [
            ("last", Take::Last),
            ("max", Take::Max),
            ("min", Take::Min),
            ("mean", Take::Mean),
            ("rms", Take::Rms),
            ("sum", Take::Sum),
        ];
        let takes = [
            table.choice("take", &reductions)?,
            table.optional("at", Item::numbers)?.map(Take::At),
            table.get("at_max").map(Take::AtMax),
        ];
        let mut takes = takes.into_iter().flatten();
        let take = match (takes.next(), takes.next(), origin) {
            (_, Some(_), _) => {
                let cause = "`take`, `at` and `at_max` exclude each other";
                return Err(Error::input(table.path(), cause, "keep one"));
            }
            (Some(take), ..) => take,
            (None, _, Origin::Points | Origin::Gas) => Take::Max,
            (None, ..) => Take::Last,
        };
        Ok(Self {
            origin,
            quantity,
            filter: table.get("where"),
            take,
        })
    }

    /// Whether this is a formula in which `name` occurs.
    pub(super) fn mentions(&self, name: &str) -> bool {
        let text = self.quantity.text().unwrap_or_default();
        let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        self.origin == Origin::Formula && words.any(|word| word == name)
    }

    /// The measure's value; NaN if no row passes its filter. Expressions may use `deck`'s parameters.
    pub(super) fn of(&self, columns: &Columns, deck: &Deck) -> Result<f64> {
        let names: Vec<&str> = columns.iter().map(|column| column.0.as_str()).collect();
        let evaluate = |text: &str, place: &str| -> Result<Vec<f64>> {
            Ok(by_row(&deck.scope().compile(text, place, &names)?, columns))
        };
        let passes = match &self.filter {
            Some(filter) => Some(evaluate(filter.text()?, filter.place())?),
            None => None,
        };
        let column = |text: &str, place: &str| -> Result<Vec<f64>> {
            let rows = evaluate(text, place)?.into_iter().enumerate();
            let kept = rows.filter(|(row, _)| passes.as_ref().is_none_or(|p| p[*row].abs() > 0.0));
            Ok(kept.map(|(_, value)| value).collect())
        };
        let place = self.quantity.place();
        let values = column(self.quantity.text()?, place)?;
        let mean = |f: fn(&f64) -> f64| values.iter().map(f).sum::<f64>() / values.len() as f64;
        let at_largest = |keys: Vec<f64>| {
            let best = keys.iter().zip(&values).max_by(|a, b| a.0.total_cmp(b.0));
            let sound = keys.iter().all(|key| !key.is_nan());
            best.filter(|_| sound).map_or(f64::NAN, |(_, &value)| value)
        };
        Ok(match &self.take {
            _ if values.is_empty() => f64::NAN,
            Take::Last => values[values.len() - 1],
            Take::Max => at_largest(values.clone()),
            Take::Min => at_largest(values.iter().map(|v| -v).collect()),
            Take::Mean => mean(|v| *v),
            Take::Rms => mean(|v| v * v).sqrt(),
            Take::Sum => values.iter().sum(),
            Take::AtMax(key) => at_largest(column(key.text()?, key.place())?),
            Take::At(at) if at.len() == 1 => {
                let along = if matches!(self.origin, Origin::Points | Origin::Gas) {
                    "x"
                } else {
                    "t"
                };
                interpolate(&column(along, place)?, &values, at[0])
            }
            Take::At(at) => {
                let axes = COORDINATES.iter().zip(at);
                let nearness: String = axes.map(|(x, at)| format!("-({x} - {at:e})^2")).collect();
                at_largest(column(&nearness, place)?)
            }
        })
    }
}

fn by_row(expr: &Expr, columns: &Columns) -> Vec<f64> {
    let rows = columns.first().map_or(1, |column| column.1.len());
    let mut variables = vec![0.0; COORDINATES.len() + columns.len()];
    // Noise and the groups of a mesh take the position from its own slots.
    let position = COORDINATES.map(|name| columns.iter().find(|column| column.0 == name));
    let at = |row: usize| {
        for (variable, column) in variables.iter_mut().zip(position) {
            *variable = column.map_or(0.0, |column| column.1[row]);
        }
        for (variable, column) in variables[COORDINATES.len()..].iter_mut().zip(columns) {
            *variable = column.1[row];
        }
        expr.eval(&variables)
    };
    (0..rows).map(at).collect()
}

/// Linear between the nearest samples on either side; NaN beyond them.
fn interpolate(x: &[f64], y: &[f64], at: f64) -> f64 {
    let slack = 1e-9 * at.abs();
    let samples = || x.iter().copied().zip(y.iter().copied());
    let below = samples()
        .filter(|s| s.0 <= at + slack)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let above = samples()
        .filter(|s| s.0 >= at - slack)
        .min_by(|a, b| a.0.total_cmp(&b.0));
    match below.zip(above) {
        Some(((x0, y0), (x1, y1))) if x1 > x0 => y0 + (at - x0) / (x1 - x0) * (y1 - y0),
        Some(((_, y0), _)) => y0,
        None => f64::NAN,
    }
}

/// The numbers of one of a run's result files.
pub(super) fn columns(outcome: &Outcome, origin: Origin) -> Columns {
    let mut columns = Columns::new();
    match origin {
        Origin::Summary | Origin::Formula => {
            let summary = serde_json::to_value(&outcome.summary).unwrap_or_default();
            flatten("", &summary, &mut columns);
        }
        Origin::History => {
            let history = &outcome.history;
            let named = |name: &String| Some((name.clone(), history.column(name)?));
            columns.extend(history.columns.iter().filter_map(named));
        }
        Origin::Points => {
            let fields = outcome.state.fields.iter().map(NamedField::borrowed);
            columns = at_points(&outcome.points, &fields.collect::<Vec<_>>());
        }
        Origin::Gas => {
            let gas = outcome.gas.iter();
            columns.extend(gas.flat_map(|gas| at_points(&gas.fields.points, &gas.all_fields())));
        }
    }
    let scope = outcome.deck.scope();
    columns.retain(|(name, _)| !(ADDED_RESULTS.contains(&name.as_str()) && scope.defines(name)));
    columns
}

fn at_points(points: &Points, fields: &[PointField]) -> Columns {
    let columns = point_columns(points, fields).into_iter();
    columns
        .map(|(name, column)| (name, (0..points.len()).map(|n| column.at(n)).collect()))
        .collect()
}

fn flatten(path: &str, value: &Value, columns: &mut Columns) {
    match value {
        Value::Object(entries) => entries
            .iter()
            .for_each(|(key, value)| flatten(&format!("{path}.{key}"), value, columns)),
        Value::Array(items) if path == ".eigenvalues" => (1..)
            .zip(items)
            .for_each(|(n, item)| flatten(&format!(".mode{n}.eigenvalue"), item, columns)),
        _ => columns.extend(
            value
                .as_f64()
                .map(|number| (path[1..].to_owned(), vec![number])),
        ),
    }
}
