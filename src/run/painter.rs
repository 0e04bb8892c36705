//! The pictures of a run: its field, and its curve with what was measured.

use super::{overview::Overview, solution::Solution};
use crate::{
    geometry::Points,
    output::plot::{Chart, Curve, Drawing, Immersed, View},
    parallel::Communicator,
    simulation::{GasState, NamedField, State},
};

/// Draws the field of a run, again and again.
pub(super) struct Painter {
    /// The root's alone.
    view: Option<View>,
    /// The number of this process's points that the view was made for.
    viewed_points: usize,
    /// Among several processes, with the points that the root draws.
    overview: Option<(Overview, Points)>,
}

impl Painter {
    pub(super) fn new(solution: &Solution) -> Self {
        let (comm, simulation) = (Communicator::current(), &solution.simulation);
        let overview = (!comm.is_alone())
            .then(|| Overview::new(comm, simulation.points(), simulation.numbers()));
        let all_points = overview
            .as_ref()
            .map_or(simulation.points(), |overview| &overview.1);
        Self {
            view: comm.is_root().then(|| simulation.view(all_points)),
            viewed_points: simulation.points().len(),
            overview,
        }
    }

    /// The root's picture of the whole domain. Every process must call this.
    pub(super) fn picture(&mut self, solution: &Solution, state: &State) -> Option<Drawing> {
        let points = solution.simulation.points();
        if let Some(gas) = solution.simulation.gas() {
            return Some(with_gas(solution, state, &gas));
        }
        let are_others = std::mem::replace(&mut self.viewed_points, points.len()) != points.len();
        if are_others || solution.simulation.initial_points().is_some() {
            self.view = Some(solution.simulation.view(points));
        }
        let picture = &state.picture;
        let gather = |values: Vec<f64>| match &self.overview {
            Some((overview, _)) => overview.gather(&values),
            None => values,
        };
        let values = gather(picture.values.clone());
        let deformed = match (solution.output.magnification, state.fields.first()) {
            (Some(magnification), Some(NamedField::Vector(.., own))) => {
                let all = [0, 1, 2].map(|a| gather(own.iter().map(|u| u[a]).collect()));
                let displacement: Vec<_> = (0..values.len())
                    .map(|n| [0, 1, 2].map(|a| all[a][n]))
                    .collect();
                let simulation = &solution.simulation;
                let points = self
                    .overview
                    .as_ref()
                    .map_or(simulation.points(), |overview| &overview.1);
                let view = self
                    .view
                    .as_ref()?
                    .deformed(points, &displacement, magnification);
                Some(view.with_rigids(simulation.rigid_parts(magnification)))
            }
            _ => None,
        };
        let view = deformed.as_ref().or(self.view.as_ref())?;
        Some(view.field(
            solution.deck.title(),
            &picture.label,
            &values,
            picture.shading,
        ))
    }
}

/// The solid where it has moved to, over the pressure of the gas.
fn with_gas(solution: &Solution, state: &State, gas: &GasState) -> Drawing {
    let (simulation, picture) = (&solution.simulation, &state.picture);
    let magnification = solution.output.magnification.unwrap_or(1.0);
    let displacement = state.fields[0].values().as_chunks::<3>().0.iter();
    let moves = displacement.map(|u| u.map(|u| magnification * u));
    Immersed {
        solid: simulation.points(),
        moves: moves.collect(),
        field: (&picture.label, &picture.values, picture.shading),
        rigids: simulation.rigid_parts(magnification),
        gas: &gas.fields.points,
        widths: &gas.fields.widths,
        pressure: &gas.fields.pressure,
        corners: gas.corners,
    }
    .draw(solution.deck.title())
}

/// The curve, in front of those that were measured.
pub(super) fn chart(solution: &Solution) -> Option<Chart> {
    let curve = solution.curve()?;
    let [x, y] = &curve.labels;
    let label = if solution.measured.is_empty() {
        ""
    } else {
        "computed"
    };
    let own = Chart::new(solution.deck.title(), x, y).curve(Curve::new(label, &curve.x, &curve.y));
    let measured = solution.measured_like(&curve).into_iter();
    Some(measured.fold(own, |chart, (label, x, y)| {
        chart.curve(match &y[..] {
            [low, high] => Curve::band(label, &x, [low, high]),
            _ => Curve::new(label, &x, &y[0]).dashed(),
        })
    }))
}
