//! The columns of a solid's history that format 1 lacked, and their values in rows that it wrote.

use super::SolidSimulation;
use crate::output::Table;

/// They follow all others, so that scripts which count columns keep working.
pub(super) const ADDED_COLUMNS: [&str; 2] = ["released_energy", "crack_area"];

impl SolidSimulation {
    /// Estimates them for the rows of `history`, which lead up to the present state.
    pub(super) fn add_columns(&self, history: &mut Table) {
        let column = |name: &str| history.column(name).unwrap_or_default();
        let mut lacking = column("external_work");
        for name in ["strain_energy", "kinetic_energy", "dissipated_energy"] {
            let energies = lacking.iter_mut().zip(column(name));
            energies.for_each(|(lacking, energy)| *lacking -= energy);
        }
        let mut most: f64 = 0.0;
        let released = lacking.into_iter().map(|lacking| {
            most = most.max(lacking);
            most.min(self.run.released_energy())
        });
        let (broken, area) = self.run.cracks();
        let areas = column("broken_bonds")
            .into_iter()
            .map(|bonds| area * bonds / broken.max(1) as f64);
        for (name, values) in ADDED_COLUMNS
            .into_iter()
            .zip([released.collect(), areas.collect()])
        {
            history.push_column(name, values);
        }
    }
}
