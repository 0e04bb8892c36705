//! Named values at points.

use crate::geometry::Points;

const AXES: [&str; 3] = ["x", "y", "z"];
/// The components of a symmetric tensor, in VTK's order, with the dimension that each needs.
const TENSOR: [(&str, usize); 6] = [
    ("xx", 1),
    ("yy", 2),
    ("zz", 3),
    ("xy", 2),
    ("yz", 3),
    ("xz", 3),
];

/// A scalar, vector or symmetric tensor at every point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PointField<'a> {
    /// What the frames call it.
    pub(super) name: &'a str,
    /// The stem of its columns in a table: `u` gives `ux`, `uy`, `uz`.
    symbol: &'a str,
    pub(super) components: usize,
    pub(super) values: &'a [f64],
}

impl<'a> PointField<'a> {
    pub(crate) fn scalar(name: &'a str, values: &'a [f64]) -> Self {
        Self {
            name,
            symbol: name,
            components: 1,
            values,
        }
    }

    pub(crate) fn vector(name: &'a str, symbol: &'a str, values: &'a [[f64; 3]]) -> Self {
        Self {
            name,
            symbol,
            components: 3,
            values: values.as_flattened(),
        }
    }

    /// A symmetric tensor, as xx, yy, zz, xy, yz, xz.
    pub(crate) fn tensor(name: &'a str, symbol: &'a str, values: &'a [[f64; 6]]) -> Self {
        Self {
            name,
            symbol,
            components: 6,
            values: values.as_flattened(),
        }
    }

    /// The heading and component of each column that exists in this many dimensions.
    pub(crate) fn columns(&self, dimension: usize) -> Vec<(String, usize)> {
        let suffixes: Vec<_> = match self.components {
            1 => vec![("", 1)],
            3 => AXES.into_iter().zip(1..).collect(),
            _ => TENSOR.to_vec(),
        };
        (suffixes.iter().enumerate())
            .filter(|(_, (_, needs))| *needs <= dimension)
            .map(|(component, (suffix, _))| (format!("{}{suffix}", self.symbol), component))
            .collect()
    }
}

/// Two sets of points as one, the second after the first. A field that one set lacks is zero there.
pub(crate) struct Union<'a> {
    pub(crate) points: Points,
    fields: Vec<(PointField<'a>, Vec<f64>)>,
}

impl<'a> Union<'a> {
    pub(crate) fn new(sets: [(&Points, &[PointField<'a>]); 2]) -> Self {
        let mut fields: Vec<(PointField, Vec<f64>)> = Vec::new();
        for field in sets.iter().flat_map(|set| set.1) {
            let on = |(points, own): (&Points, &[PointField])| match own
                .iter()
                .find(|own| own.name == field.name)
            {
                Some(own) => own.values.to_vec(),
                None => vec![0.0; points.len() * field.components],
            };
            if fields.iter().all(|known| known.0.name != field.name) {
                fields.push((*field, sets.map(on).concat()));
            }
        }
        let points = Points {
            dimension: sets[0].0.dimension(),
            positions: sets.map(|set| set.0.positions()).concat(),
            volumes: sets.map(|set| set.0.volumes()).concat(),
        };
        Self { points, fields }
    }

    pub(crate) fn fields(&self) -> Vec<PointField<'_>> {
        let fields = self.fields.iter();
        Vec::from_iter(fields.map(|(field, values)| PointField { values, ..*field }))
    }
}

/// One component of a field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PointColumn<'a>(PointField<'a>, usize);

impl PointColumn<'_> {
    pub(crate) fn at(&self, point: usize) -> f64 {
        self.0.values[point * self.0.components + self.1]
    }
}

/// The columns of a table of `points`, by name: position, volume and `fields`, less the axes that do
/// not exist.
pub(crate) fn point_columns<'a>(
    points: &'a Points,
    fields: &[PointField<'a>],
) -> Vec<(String, PointColumn<'a>)> {
    let geometry = [
        PointField::vector("position", "", points.positions()),
        PointField::scalar("volume", points.volumes()),
    ];
    let columns = geometry.iter().chain(fields).flat_map(|&field| {
        let columns = field.columns(points.dimension()).into_iter();
        columns.map(move |(name, component)| (name, PointColumn(field, component)))
    });
    columns.collect()
}
