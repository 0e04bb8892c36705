//! The named sets of an equation, and the means over them that its history holds.

use crate::geometry::Points;
use crate::output::Cell;

/// Each set's name, and whether each point is in it.
pub(crate) struct Sets(pub(crate) Vec<(String, Vec<bool>)>);

impl Sets {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn members(&self) -> Vec<(&str, &[bool])> {
        self.0
            .iter()
            .map(|(name, inside)| (name.as_str(), &inside[..]))
            .collect()
    }

    /// The mean by volume of each of `columns` over each set, named `SET.COLUMN`.
    pub(super) fn means(
        &self,
        points: &Points,
        columns: &[(String, Vec<f64>)],
    ) -> Vec<(String, Cell)> {
        let mut means = Vec::new();
        for (set, inside) in &self.0 {
            let members = || {
                points
                    .volumes()
                    .iter()
                    .enumerate()
                    .filter(|member| inside[member.0])
            };
            let measure: f64 = members().map(|member| member.1).sum();
            for (name, values) in columns {
                let integral: f64 = members().map(|(i, volume)| volume * values[i]).sum();
                means.push((
                    format!("{set}.{name}"),
                    (measure > 0.0).then(|| integral / measure).into(),
                ));
            }
        }
        means
    }
}
