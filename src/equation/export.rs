//! The linear system over the unknowns of the domain, for other programs.

use sprs::CsMat;

use super::{Discretisation, Method};
use crate::Result;

/// `stiffness u = load` holds in the row of every unknown that is not prescribed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct System {
    /// The operator before any value is prescribed.
    pub stiffness: CsMat<f64>,
    /// The sources and boundary loads, less the product of the operator with the values in the
    /// collar.
    pub load: Vec<f64>,
    /// One column, with an entry for each prescribed unknown, even if that is zero.
    pub prescribed: CsMat<f64>,
}

impl Discretisation {
    /// The linear system. For RK its unknowns are the coefficients of the splines.
    pub fn system(&self) -> Result<System> {
        self.export(1.0)
    }

    pub(crate) fn export(&self, t: f64) -> Result<System> {
        // The PDDO leaves out the rows that no solve needs; a corner's family may not allow them.
        let complete = match self.problem.method {
            Method::Pddo(_) => self.problem.clone().assemble(true).ok(),
            _ => None,
        };
        let (matrix, rows) = (complete.as_ref().unwrap_or(self).stiffness()?, self.rows());
        let mut values = vec![0.0; self.coefficients()];
        self.prescribe(t, &mut values)?;
        let held: Vec<usize> = (0..rows)
            .filter(|&row| !self.roles()[row].is_free())
            .collect();
        let given = held
            .iter()
            .map(|&row| std::mem::take(&mut values[row]))
            .collect();
        let mut load = self.load(t)?;
        matrix.subtract_product(&values, &mut load);

        let (mut starts, mut columns, mut entries) = (vec![0], Vec::new(), Vec::new());
        for row in matrix.to_sprs().outer_iterator() {
            for (column, &entry) in row.iter().filter(|entry| entry.0 < rows) {
                columns.push(column);
                entries.push(entry);
            }
            starts.push(columns.len());
        }
        Ok(System {
            stiffness: CsMat::new((rows, rows), starts, columns, entries),
            prescribed: CsMat::new_csc((rows, 1), vec![0, held.len()], held, given),
            load,
        })
    }
}
