//! The force of a flow on a body.

use super::stencils::Stencils;
use crate::equation::transient::bonds::Conductances;
use crate::equation::transient::data::site;
use crate::geometry::{Nodes, Region};
use crate::operator::pddo::Pddo;
use crate::{Error, Result};

/// The least horizon, in spacings, of a one-sided fit of order two: it takes in the second layer's
/// diagonal neighbours.
const LEAST_HORIZON: f64 = 2.3;

/// The boundary nodes of a body.
pub(super) struct Body {
    /// Each node with its area times the normal that points out of the fluid.
    areas: Vec<(usize, [f64; 3])>,
    /// Fitted to the fluid alone: reflection reverses the velocity's curvature at a wall.
    stencils: Stencils,
}

impl Body {
    pub(super) fn new(nodes: &Nodes, region: &Region, horizon: f64) -> Result<Self> {
        let Some(sites) = &nodes.sites else {
            return Err(Error::input(
                "equation.body",
                "the areas of a mesh's boundary are not known",
                "give a box and a spacing, and cut the body out with keep",
            ));
        };
        let belongs =
            |node: usize| !nodes.faces(node).is_empty() && region.contains(&site(nodes, node));
        let all = Conductances::nearest(nodes, sites).areas;
        let areas: Vec<_> = nodes
            .boundary()
            .filter(|&node| belongs(node))
            .map(|node| (node, all[node]))
            .collect();
        if areas.is_empty() {
            return Err(Error::input(
                "equation.body",
                "no node of the boundary satisfies this",
                "give a condition that takes in the body's surface, with room to spare",
            ));
        }
        // A boundary layer is thin, so the fit reaches no further than it must.
        let fit = |pddo: Pddo| Stencils::new(nodes, nodes.len(), &pddo, belongs);
        let near = Pddo::new(2).horizon(horizon.max(LEAST_HORIZON * nodes.mean_spacing()));
        Ok(Self {
            areas,
            stencils: fit(near).or_else(|_| fit(Pddo::new(2)))?,
        })
    }

    /// The integral of the stress over the surface, with a dynamic `viscosity`.
    pub(super) fn force(
        &self,
        velocity: &[[f64; 3]],
        pressure: &[f64],
        viscosity: f64,
    ) -> [f64; 3] {
        let mut force = [0.0; 3];
        for &(node, area) in &self.areas {
            let gradient = self.stencils.derivatives::<3>(node, |j| velocity[j]);
            for a in 0..3 {
                let shear: f64 = (0..3)
                    .map(|b| (gradient[a][b] + gradient[b][a]) * area[b])
                    .sum();
                force[a] += pressure[node] * area[a] - viscosity * shear;
            }
        }
        force
    }
}
