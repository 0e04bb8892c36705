//! Bonds that pass the patch test on any points.
//!
//! Let a bond have the force k per stretch and the unit vector e, and let `a` be a point's part of
//! the boundary's outward area, which is zero inside. A uniform strain leaves every point in
//! balance with the classical traction if, for all axes p, q and r,
//!
//! ```text
//! sum k e_p e_q e_r = -mu (d_pq a_r + d_pr a_q + d_qr a_p)
//! ```
//!
//! The body then stores the classical energy too, with `lambda = mu`. State-based models also need
//! a gradient, `V grad u = sum g eta (x) e`, that is exact for a linear field and whose adjoint is
//! the divergence. Each end of a bond has a weight g of its own, and
//!
//! ```text
//! sum g L e (x) e = V I,      sum (g_near + g_far) e = -a
//! ```
//!
//! Both are fitted on the body without its cracks, which are cut afterwards.

mod coarse_faces;
mod compatibility;
mod fit;
mod graph;
mod shape_functions;
mod survey;
mod system;
#[cfg(test)]
mod tests;

pub(super) use shape_functions::{Reach, ShapeFunctions};

use super::kernel::BondField;
use super::law::Lengths;
use crate::geometry::bonds::Bond;
use crate::geometry::{Body, describe};
use crate::{Diagnostic, parallel};
use fit::{Conditions, Unknowns};
use graph::{Graph, Node};
use std::sync::OnceLock;

/// Below this many point sizes to a horizon, a family has too few directions for the conditions.
pub(super) const LEAST_HORIZON: f64 = 1.95;
/// A point misses the patch test if its conditions are off by this fraction of its stiffness, which
/// puts its stress out by several per cent.
const TOLERABLE_DEFECT: f64 = 0.03;
/// Spikes and slivers always miss. Only more than one point in this many is worth a warning.
const ONE_IN: usize = 50;

/// The fitted bonds of a body whose shear modulus is one.
pub(super) struct Consistent {
    graph: Graph,
    /// The force per stretch of each edge.
    stiffnesses: Vec<f64>,
    /// How far each node is from its conditions.
    defects: Vec<f64>,
    /// The weight g that each end of each edge gives it, once a model has asked for that.
    weights: OnceLock<Vec<f64>>,
}

impl Consistent {
    /// Whether most of the body's families are large enough to be fitted.
    pub(super) fn suits(body: &Body) -> bool {
        let is_narrow = |&slot: &usize| body.horizons[slot] < LEAST_HORIZON * body.sizes[slot];
        2 * body.halo.count(body.occupied().filter(is_narrow).count())
            < body.halo.count(body.points.len())
    }

    pub(super) fn new(body: &Body, surface: Option<&ShapeFunctions>) -> Self {
        let graph = Graph::new(body, surface);
        let mut stiffnesses: Vec<f64> = graph.edges.iter().map(|edge| edge.prior).collect();
        let defects = match body.dimension() {
            1 => fit::fit(&graph, &Balance::<1, 1>, &mut stiffnesses),
            2 => fit::fit(&graph, &Balance::<2, 4>, &mut stiffnesses),
            _ => fit::fit(&graph, &Balance::<3, 10>, &mut stiffnesses),
        };
        Self {
            graph,
            stiffnesses,
            defects,
            weights: OnceLock::new(),
        }
    }

    /// The stiffness `k / L` of every bond, given its shear `modulus`.
    pub(super) fn springs(
        &self,
        body: &Body,
        modulus: impl Fn(usize, &Bond) -> f64 + Sync,
    ) -> BondField {
        self.graph.field(body, |slot, bond, link| {
            modulus(slot, bond) * self.stiffnesses[link.edge()] / bond.length
        })
    }

    /// The conductance of every bond, cut or not, at a unit conductivity. The trace of the conditions on
    /// the springs is `sum k e = -(d + 2) a`, so these carry a uniform flux exactly.
    pub(super) fn conductances(&self, body: &Body) -> BondField {
        let trace = (body.dimension() + 2) as f64;
        (self.graph).whole_field(body, |length, link| {
            self.stiffnesses[link.edge()] / (trace * length)
        })
    }

    /// The weight g that the near end gives every bond, and that which the far end does. `scale`
    /// multiplies each, and is given the slots of that end and of the other, and the bond's length.
    pub(super) fn gradient_weights(
        &self,
        body: &Body,
        scale: impl Fn([usize; 2], f64) -> f64 + Sync,
    ) -> [BondField; 2] {
        let weights = self.weights.get_or_init(|| self.fit_weights(body));
        let near = |slot, bond: &Bond, link: graph::Link| {
            scale([slot, bond.far], bond.length) * weights[link.directed()]
        };
        let far = |slot, bond: &Bond, link: graph::Link| {
            scale([bond.far, slot], bond.length) * weights[link.reversed().directed()]
        };
        [self.graph.field(body, near), self.graph.field(body, far)]
    }

    fn fit_weights(&self, body: &Body) -> Vec<f64> {
        // In the bulk, this multiple of the stiffness meets the conditions. Near a surface the mean
        // with the prior does so better than either, and keeps clear of zero.
        let scale = 0.25 / (body.dimension() + 2) as f64;
        let starts = self.graph.edges.iter().zip(&self.stiffnesses);
        let mut weights: Vec<f64> = starts
            .flat_map(|(edge, stiffness)| [scale * (edge.prior + stiffness); 2])
            .collect();
        match body.dimension() {
            1 => fit::fit(&self.graph, &Gradient::<1, 2>, &mut weights),
            2 => fit::fit(&self.graph, &Gradient::<2, 5>, &mut weights),
            _ => fit::fit(&self.graph, &Gradient::<3, 9>, &mut weights),
        };
        weights
    }

    /// The two fields of each point's [`Lengths`].
    pub(super) fn lengths(&self, body: &Body) -> [Vec<f64>; 2] {
        let bond = |link: &graph::Link| {
            [
                f64::from(self.graph.edges[link.edge()].length),
                self.stiffnesses[link.edge()],
            ]
        };
        let of_node = |n: usize| Some(Lengths::of(self.graph.nodes[n].links.iter().map(bond)));
        let of_nodes = parallel::filter_map(self.graph.nodes.len(), 256, of_node);
        let mut fields = [body.sizes.clone(), body.sizes.clone()];
        for slot in body.occupied() {
            let Lengths { mean, tapered } = of_nodes[self.graph.node_of(slot)];
            (fields[0][slot], fields[1][slot]) = (mean, tapered);
        }
        fields
            .iter_mut()
            .for_each(|field| body.halo.exchange(field));
        fields
    }

    /// Whether the point in `slot` has no part in the surface, so that a uniform strain leaves it no force.
    pub(super) fn is_inner(&self, slot: usize) -> bool {
        let node = &self.graph.nodes[self.graph.node_of(slot)];
        node.enclosed && node.area == [0.0; 3]
    }

    /// By how much each point misses the patch test.
    pub(super) fn defects(&self, body: &Body) -> Vec<f64> {
        let mut field = vec![0.0; body.slots()];
        for slot in body.occupied() {
            field[slot] = self.defects[self.graph.node_of(slot)];
        }
        body.halo.exchange(&mut field);
        field
    }

    /// Tells of a body that has many points at which the patch test cannot be met.
    pub(super) fn warning(&self, body: &Body) -> Option<Diagnostic> {
        let misses = |&slot: &usize| self.defects[self.graph.node_of(slot)] > TOLERABLE_DEFECT;
        let missed: Vec<usize> = body.occupied().filter(misses).collect();
        let count = body.halo.count(missed.len());
        let firsts = (body.halo.comm).all(missed.first().map(|&slot| body.position(slot)));
        let first = firsts.into_iter().flatten().next()?;
        (ONE_IN * count > body.halo.count(body.points.len())).then(|| Diagnostic::new(
            "domain.horizon",
            format!(
                "at {count} points the bonds cannot be made to pass the patch test, so the stress is off there; the first is at {}",
                describe(&first[..body.dimension()])
            ),
            "make thin parts three points thick or more, even out the elements, or widen the horizon",
        ))
    }
}

/// The products of three axes, in an order whose first 1, 4 and 10 serve 1D, 2D and 3D.
const TRIPLES: [[usize; 3]; 10] = [
    [0, 0, 0],
    [0, 0, 1],
    [0, 1, 1],
    [1, 1, 1],
    [0, 0, 2],
    [0, 1, 2],
    [1, 1, 2],
    [0, 2, 2],
    [1, 2, 2],
    [2, 2, 2],
];

/// Likewise the products of two, of which the first 1, 3 and 6 do.
pub(super) const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [1, 1], [0, 2], [1, 2], [2, 2]];

/// The `M` conditions on the stiffnesses in `D` dimensions.
struct Balance<const D: usize, const M: usize>;

impl<const D: usize, const M: usize> Conditions<M> for Balance<D, M> {
    const UNKNOWNS: Unknowns = Unknowns::Shared;
    const BALANCES: usize = M;

    #[inline(always)]
    fn coefficients(&self, e: [f64; 3], _: f64) -> [f64; M] {
        let mut products = [0.0; M];
        for m in 0..M {
            let [p, q, r] = TRIPLES[m];
            products[m] = e[p] * e[q] * e[r];
        }
        products
    }

    fn targets(&self, node: &Node) -> [f64; M] {
        let term = |p: usize, q: usize, r: usize| f64::from(p == q) * node.area[r];
        std::array::from_fn(|m| {
            let [p, q, r] = TRIPLES[m];
            -(term(p, q, r) + term(p, r, q) + term(q, r, p))
        })
    }
}

/// The `M` conditions on the weights of the gradient in `D` dimensions.
struct Gradient<const D: usize, const M: usize>;

impl<const D: usize, const M: usize> Conditions<M> for Gradient<D, M> {
    const UNKNOWNS: Unknowns = Unknowns::OneForEachEnd;
    const BALANCES: usize = D;

    #[inline(always)]
    fn coefficients(&self, e: [f64; 3], length: f64) -> [f64; M] {
        let mut products = [0.0; M];
        products[..D].copy_from_slice(&e[..D]);
        for m in D..M {
            let [p, q] = PAIRS[m - D];
            products[m] = length * e[p] * e[q];
        }
        products
    }

    fn targets(&self, node: &Node) -> [f64; M] {
        std::array::from_fn(|m| match m.checked_sub(D).map(|pair| PAIRS[pair]) {
            None => -node.area[m],
            Some([p, q]) => f64::from(p == q) * node.volume,
        })
    }
}
