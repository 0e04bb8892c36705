//! What the coupling asks of a gas, however that is discretised.

use crate::Result;
use crate::geometry::{Obstacle, Points};

/// An explicit gas beside a solid.
pub(crate) trait GasSolver: Send {
    /// The longest safe time step from the present state.
    fn stable_step(&self) -> f64;

    /// Takes one time step from `t`, at which the solid stands as given, and through which it keeps its
    /// velocity. Adds to `impulses` the momentum that each of the solid's points receives.
    ///
    /// A density or a pressure that is not positive is an error that names the place and the time.
    /// After it the gas must be restored.
    fn advance(
        &mut self,
        solid: &Obstacle,
        t: f64,
        dt: f64,
        impulses: &mut [[f64; 3]],
    ) -> Result<()>;

    fn totals(&self) -> Totals;

    fn fields(&self) -> GasFields;

    /// All that the next time steps depend on, so that a restored gas gives the same digits.
    fn save(&self) -> Vec<f64>;

    /// Goes back to what was saved when the solid stood as given. Fails if that is of another gas.
    fn restore(&mut self, saved: &[f64], solid: &Obstacle) -> Option<()>;
}

/// Sums over the gas, whose section is the solid's.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Totals {
    /// What is there now.
    pub mass: f64,
    /// The mass that has entered through the boundaries since t = 0, less what has left.
    pub inflow: f64,
    /// Along each axis.
    pub momentum: [f64; 3],
    /// Internal and kinetic.
    pub energy: f64,
}

/// The state of the particles, or of the cells that the solid does not cover.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GasFields {
    /// Where they are now, and their volumes.
    pub points: Points,
    /// The edges of the box that each point stands for.
    pub(crate) widths: Vec<[f64; 3]>,
    /// The mass per volume.
    pub density: Vec<f64>,
    /// Components beyond the dimension are zero.
    pub velocity: Vec<[f64; 3]>,
    /// Above that of a vacuum.
    pub pressure: Vec<f64>,
}

impl GasFields {
    /// The low and high corners of the box that they fill.
    pub(crate) fn corners(&self) -> [[f64; 3]; 2] {
        let mut corners = self.points.bounds();
        for (x, widths) in self.points.positions().iter().zip(&self.widths) {
            for a in 0..self.points.dimension() {
                corners[0][a] = corners[0][a].min(x[a] - 0.5 * widths[a]);
                corners[1][a] = corners[1][a].max(x[a] + 0.5 * widths[a]);
            }
        }
        corners
    }
}
