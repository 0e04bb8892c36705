//! How far a solid's displacement is from an exact one.

use super::SolidSimulation;
use crate::{
    geometry::{Field, Site},
    output::Summary,
    parallel::Communicator,
};

impl SolidSimulation {
    /// Measures the errors from this displacement, which has a component for each axis, or none.
    pub(crate) fn with_exact(self, exact: Vec<Field>) -> Self {
        Self { exact, ..self }
    }

    /// At the end of the run: √(Σ V |u - exact|² / Σ V |exact|²), and the largest error of any component.
    pub(super) fn summarise_errors(&self, summary: &mut Summary) {
        if self.exact.is_empty() || !self.run.is_finished() {
            return;
        }
        let (points, t) = (self.solid().points(), self.run.t());
        let (mut squares, mut largest) = ([0.0; 2], 0f64);
        for (point, u) in self.run.fields().displacement.iter().enumerate() {
            let site = Site {
                index: self.solid().body.indices()[point],
                position: points.positions()[point],
            };
            for (u, exact) in u.iter().zip(&self.exact) {
                let exact = exact.at(&site, t);
                squares[0] += points.volumes()[point] * (u - exact).powi(2);
                squares[1] += points.volumes()[point] * exact.powi(2);
                largest = largest.max((u - exact).abs());
            }
        }
        let comm = Communicator::current();
        comm.sum(&mut squares);
        // Nothing is relative to a displacement of zero.
        let scale = if squares[1] > 0.0 { squares[1] } else { 1.0 };
        summary.insert("error_l2", (squares[0] / scale).sqrt());
        summary.insert("error_max", comm.max(largest));
    }
}
