//! Hyperbolic conservation laws: advection, Burgers and Euler, by upwind PDDO and forward Euler.
//! A gas may take the gas-kinetic flux instead.

mod kinetic;
mod law;
mod step;
#[cfg(test)]
mod tests;
mod upwind;

use kinetic::KineticFaces;
pub use law::Law;
use step::{Axis, UpwindScheme};
use upwind::{Link, Stencil};

use super::bonds::{Conductances, regular};
use super::data::{BoundaryPart, Sampled, check_axes, faces};
use super::{Run, Schedule, Scheme};
use crate::equation::ideal_gas::{Conserved, KineticFlux, check_gamma, check_viscosity};
use crate::geometry::{Field, Nodes, Region};
use crate::{Error, Result};

/// The horizon in spacings, unless one is given: two nodes upwind, as Bekar and others take.
const DEFAULT_HORIZON: f64 = 2.015;

/// What a part of the boundary does. Where none is given, it is open.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Edge {
    /// Waves leave: the state beyond is that at the boundary.
    Open,
    /// Nothing passes, and a gas slips along it.
    Wall,
    /// Prescribes the state, in the law's terms.
    State(Vec<Field>),
}

/// How the flux between two nodes is found.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Flux {
    /// By the upwind PDDO, which is of first order.
    #[default]
    Upwind,
    /// For a gas: by the gas-kinetic scheme between limited linear profiles, which is of second order.
    Kinetic {
        /// The dynamic viscosity, which may be zero. The Prandtl number is one.
        viscosity: f64,
    },
}

/// A conservation law with its data. Each time step is a safe fraction of the stable one, unless
/// the schedule names it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conservation {
    /// The law.
    pub law: Law,
    /// The state at t = 0, in the law's terms.
    pub initial: Vec<Field>,
    /// None, or one for each conserved quantity: for a gas mass, momentum along each axis, energy.
    pub source: Vec<Field>,
    /// None, or the state that errors are measured from.
    pub exact: Vec<Field>,
    /// The horizon; by default 2.015 spacings along each axis.
    pub horizon: Option<f64>,
    /// The flux; by default the upwind one.
    pub flux: Flux,
    pub(crate) boundaries: Vec<BoundaryPart<Edge>>,
}

impl Conservation {
    /// The `law` from this `initial` state, with open boundaries.
    pub fn new(law: Law, initial: Vec<Field>) -> Self {
        Self {
            law,
            initial,
            source: Vec::new(),
            exact: Vec::new(),
            horizon: None,
            flux: Flux::default(),
            boundaries: Vec::new(),
        }
    }

    /// Adds a boundary condition. Later ones win.
    pub fn boundary(&mut self, region: impl Into<Region>, edge: Edge) {
        self.boundaries.push(BoundaryPart::new(region, edge));
    }

    /// Discretises the law on `nodes`, which must come from a grid, and sets it at t = 0.
    pub fn start(self, nodes: Nodes, schedule: &Schedule) -> Result<Run> {
        schedule.check()?;
        schedule.scheme_among("a conservation law", &[Scheme::ForwardEuler])?;
        self.check(&nodes)?;
        let sites = regular(&nodes)?;
        let bonds = Conductances::nearest(&nodes, sites);
        let links = upwind::links(&nodes, sites, &bonds);
        let mut axes = Vec::new();
        for (a, &spacing) in sites.grid.spacing[..nodes.dimension()].iter().enumerate() {
            let stencil = Stencil::new(
                self.horizon
                    .map_or(DEFAULT_HORIZON, |horizon| horizon / spacing),
                0.0,
            )?;
            axes.push(Axis {
                fractions: stencil.fractions(),
                stable: stencil.stability_limit(),
                lines: upwind::lines(nodes.len(), &links, a),
            });
        }
        let (mut held, mut walls, mut open) = (
            vec![None; nodes.len()],
            Vec::new(),
            vec![[0.0; 3]; nodes.len()],
        );
        for face in faces(&nodes, &self.boundaries)? {
            match face
                .part
                .map_or(&Edge::Open, |part| &self.boundaries[part].condition)
            {
                Edge::State(_) => held[face.node] = face.part.max(held[face.node]),
                Edge::Open => (0..3).for_each(|a| open[face.node][a] += face.normal[a].powi(2)),
                // Only the normal of the faces themselves lets no mass through a curved wall.
                Edge::Wall if nodes.faces(face.node).len() == 1 => {
                    walls.push((face.node, bonds.areas[face.node]))
                }
                Edge::Wall => walls.push((
                    face.node,
                    face.normal.map(|c| c * bonds.area(face.node, face.normal)),
                )),
            }
        }
        let velocity = match &self.law {
            Law::Advection { velocity } | Law::Burgers { velocity } => &velocity[..],
            Law::Euler { .. } => &[],
        };
        let sampled = |fields: &[Field]| {
            fields
                .iter()
                .map(|field| Sampled::new(field.clone(), &nodes))
                .collect()
        };
        let lines = axes.iter().map(|axis| &axis.lines);
        let scheme = UpwindScheme {
            kinetic: (self.kinetic_flux(&links)?)
                .map(|gas| KineticFaces::new(gas, sites.grid.spacing, lines.cloned().collect())),
            velocity: sampled(velocity),
            source: sampled(&self.source),
            horizon: self
                .horizon
                .unwrap_or(DEFAULT_HORIZON * sites.grid.largest_spacing()),
            nodes,
            links,
            axes,
            held,
            walls,
            open,
            problem: self,
            steps: 0,
        };
        let mut state: Vec<Conserved> = (0..scheme.nodes.len())
            .map(|node| scheme.state_of(&scheme.problem.initial, node, 0.0))
            .collect();
        scheme.constrain(&mut state, 0.0);
        if let Some(fault) = scheme.unphysical(&state) {
            return Err(Error::input(
                "equation.initial",
                fault,
                "give a positive density and pressure everywhere",
            ));
        }
        Run::new(scheme, state.into_flattened(), schedule)
    }

    /// The gas of a kinetic flux, if that is asked for and fits the problem.
    fn kinetic_flux(&self, links: &[Link]) -> Result<Option<KineticFlux>> {
        let Flux::Kinetic { viscosity } = self.flux else {
            return Ok(None);
        };
        check_viscosity("equation.viscosity", viscosity)?;
        let Law::Euler { gamma } = self.law else {
            let cure = "remove `flux`, or use law = \"euler\"";
            return Err(Error::input(
                "equation.flux",
                "the kinetic flux is that of a gas",
                cure,
            ));
        };
        if self.horizon.is_some() {
            let cause = "the kinetic flux has no horizon";
            return Err(Error::input("domain.horizon", cause, "remove it"));
        }
        if viscosity > 0.0 && links.iter().any(|link| link.axis.is_none()) {
            let cause = "the faces along an edge that `keep` cuts carry no viscous stress";
            let cure = "use a plain box, or immerse the body as a solid in a [gas]";
            return Err(Error::input("equation.viscosity", cause, cure));
        }
        Ok(Some(KineticFlux { gamma, viscosity }))
    }

    fn check(&self, nodes: &Nodes) -> Result<()> {
        match &self.law {
            Law::Advection { velocity } | Law::Burgers { velocity } => {
                check_axes("equation.velocity", velocity.len(), nodes.dimension())?
            }
            Law::Euler { gamma } => check_gamma("equation.gamma", *gamma)?,
        }
        let wanted = self.law.values(nodes.dimension());
        let optional = [
            ("equation.source", &self.source),
            ("equation.exact", &self.exact),
        ]
        .into_iter()
        .filter(|given| !given.1.is_empty());
        let prescribed = self
            .boundaries
            .iter()
            .filter_map(|part| match &part.condition {
                Edge::State(state) => Some((part.place.as_str(), state)),
                _ => None,
            });
        match optional
            .chain(prescribed)
            .chain([("equation.initial", &self.initial)])
            .find(|given| given.1.len() != wanted)
        {
            Some((place, given)) => Err(Error::input(
                place,
                format!("{} values are given", given.len()),
                format!("give {wanted} for this law and dimension"),
            )),
            None => Ok(()),
        }
    }
}
