//! The fields of a run by the names of their columns.

use crate::{
    geometry::Points,
    output::{PointField, point_columns},
};

/// A value at every point under each of some names: the columns of `points.csv`, followed by the
/// fields that frames add to them.
#[derive(Clone, Debug, PartialEq)]
pub struct PointTable {
    columns: Vec<String>,
    values: Vec<Vec<f64>>,
}

impl PointTable {
    pub(super) fn new(points: &Points, fields: &[PointField]) -> Self {
        let (columns, values) = point_columns(points, fields)
            .into_iter()
            .map(|(name, column)| (name, (0..points.len()).map(|n| column.at(n)).collect()))
            .unzip();
        Self { columns, values }
    }

    /// The names of the columns, in order.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The values of a column such as `x`, `ux` or `damage`. `None` if there is no such column.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        let index = self.columns.iter().position(|column| column == name)?;
        Some(&self.values[index])
    }
}
