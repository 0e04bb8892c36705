//! Families, and the matrices that their fits make.

use sprs::CsMat;

use super::fit::{Basis, Member};
use super::{Combination, Derivative, Family, Pddo, along, laplacian};
use crate::geometry::{CellList, HORIZON_SLACK, Nodes, indices, rounding_at};
use crate::{Error, Result, parallel};

/// Nodes per parallel task. It is fixed so that results do not depend on the number of threads.
const CHUNK: usize = 1024;

/// The step by which a horizon that is too small is widened.
const GROWTH: f64 = 1.05;

type Factor<'a> = dyn Fn(usize, [f64; 3]) -> f64 + Sync + 'a;

/// The operator on a set of nodes, from [`Pddo::on`]. Row `i` of each matrix acts at node `i`, and
/// matrices from one call share their pattern.
pub struct Stencils<'a> {
    pddo: &'a Pddo,
    nodes: &'a Nodes,
    cells: CellList,
    basis: Basis,
    factor: Option<Box<Factor<'a>>>,
    wanted: Option<Box<dyn Fn(usize) -> bool + Sync + 'a>>,
}

/// The weights of several operators at one node.
#[derive(Default)]
pub(crate) struct Stencil {
    /// The family, in rising order. Empty at a node that was left out.
    pub(crate) columns: Vec<usize>,
    weights: Vec<f64>,
}

impl Stencil {
    /// The weight of each of the columns in the operator of this number.
    pub(crate) fn weights(&self, operator: usize) -> &[f64] {
        &self.weights[operator * self.columns.len()..][..self.columns.len()]
    }
}

/// The last fit made, which on a regular grid serves the rest of the row too.
#[derive(Default)]
struct LastFit {
    members: Vec<Member>,
    horizon: f64,
    weights: Vec<f64>,
}

impl LastFit {
    fn serves(&self, members: &[Member], horizon: f64) -> bool {
        let alike = |(p, q): (&Member, &Member)| {
            p.weight == q.weight && (0..3).all(|a| (p.bond[a] - q.bond[a]).abs() < 1e-12 * horizon)
        };
        self.horizon == horizon
            && self.members.len() == members.len()
            && self.members.iter().zip(members).all(alike)
    }
}

impl<'a> Stencils<'a> {
    pub(super) fn new(pddo: &'a Pddo, nodes: &'a Nodes) -> Self {
        let total: f64 = (0..nodes.len()).map(|i| pddo.horizon_at(nodes, i)).sum();
        Self {
            pddo,
            nodes,
            cells: CellList::new(nodes.points(), total / nodes.len() as f64),
            basis: Basis::new(pddo, nodes.dimension()),
            factor: None,
            wanted: None,
        }
    }

    /// Multiplies the weight of each member by `factor(i, x_j - x_i)`, which must not be negative.
    /// A factor below one downwind of node `i` gives an upwind operator.
    pub fn weighted(mut self, factor: impl Fn(usize, [f64; 3]) -> f64 + Sync + 'a) -> Self {
        self.factor = Some(Box::new(factor));
        self
    }

    /// Leaves empty the rows of the nodes that are not `wanted`, whatever their families.
    pub fn only(mut self, wanted: impl Fn(usize) -> bool + Sync + 'a) -> Self {
        self.wanted = Some(Box::new(wanted));
        self
    }

    /// The matrix of one partial derivative.
    pub fn derivative(&self, derivative: Derivative) -> Result<CsMat<f64>> {
        Ok(self.matrices(&[vec![(1.0, derivative)]])?.remove(0))
    }

    /// The matrices of the first derivatives, one per axis.
    pub fn gradient(&self) -> Result<Vec<CsMat<f64>>> {
        let axes = 0..self.nodes.dimension();
        self.matrices(&axes.map(|a| vec![(1.0, along(&[a]))]).collect::<Vec<_>>())
    }

    /// The matrix of the Laplacian.
    pub fn laplacian(&self) -> Result<CsMat<f64>> {
        Ok(self
            .matrices(&[laplacian(self.nodes.dimension())])?
            .remove(0))
    }

    /// A matrix for each of `operators`, from one fit per node.
    pub fn matrices(&self, operators: &[Combination]) -> Result<Vec<CsMat<f64>>> {
        let chunks = self.fold(operators, |chunk: &mut Vec<Stencil>, _, stencil| {
            chunk.push(Stencil {
                columns: stencil.columns.clone(),
                weights: stencil.weights.clone(),
            });
        })?;
        let rows = || chunks.iter().flatten();
        let mut starts = vec![0];
        let mut columns = Vec::new();
        for row in rows() {
            columns.extend(&row.columns);
            starts.push(columns.len());
        }
        let shape = (self.nodes.len(), self.nodes.len());
        let matrix = |operator| {
            let values = rows().flat_map(|row| row.weights(operator)).copied();
            CsMat::new(shape, starts.clone(), columns.clone(), values.collect())
        };
        Ok((0..operators.len()).map(matrix).collect())
    }

    /// Hands each node's stencil to `visit`, in parallel over runs of consecutive nodes, and
    /// returns what each run has gathered, in order.
    pub(crate) fn fold<T: Default + Send>(
        &self,
        operators: &[Combination],
        visit: impl Fn(&mut T, usize, &Stencil) + Sync,
    ) -> Result<Vec<T>> {
        self.check(operators)?;
        let runs = parallel::ranges(self.nodes.len(), CHUNK, |run| {
            let mut gathered = T::default();
            let (mut stencil, mut last, mut members) = Default::default();
            for node in run {
                if self.is_wanted(node) {
                    let mut horizon = self.pddo.horizon_at(self.nodes, node);
                    let limit = 3.0 * horizon;
                    while !self.fit(node, horizon, operators, &mut members, &mut last) {
                        horizon *= GROWTH;
                        if !self.pddo.horizons.is_empty() || horizon > limit {
                            return None;
                        }
                    }
                    merge(&members, &last.weights, &mut stencil);
                } else {
                    stencil = Stencil::default();
                }
                visit(&mut gathered, node, &stencil);
            }
            Some(gathered)
        });
        let gathered: Option<Vec<T>> = runs.into_iter().collect();
        gathered.ok_or_else(|| self.too_small())
    }

    /// About how many members all families have together.
    pub(crate) fn estimated_members(&self) -> f64 {
        let samples = (0..self.nodes.len()).step_by(self.nodes.len() / 16 + 1);
        let mut members = Vec::new();
        let count = |node| {
            self.gather(node, self.pddo.horizon_at(self.nodes, node), &mut members);
            members.len()
        };
        self.nodes.len() as f64 * samples.clone().map(count).sum::<usize>() as f64
            / samples.count() as f64
    }

    fn is_wanted(&self, node: usize) -> bool {
        self.wanted.as_ref().is_none_or(|wanted| wanted(node))
    }

    fn check(&self, operators: &[Combination]) -> Result<()> {
        let dimension = self.nodes.dimension();
        for (_, p) in operators.iter().flatten() {
            let degree: usize = p.iter().sum();
            if p[dimension..].iter().any(|&n| n > 0) {
                let cause = format!("the derivative {p:?} does not exist in {dimension}D");
                return Err(Error::input(
                    "",
                    cause,
                    "differentiate along the domain's axes",
                ));
            }
            if degree > self.pddo.order {
                return Err(Error::input(
                    "equation.order",
                    format!(
                        "order {} has no derivative of degree {degree}",
                        self.pddo.order
                    ),
                    format!("use order {degree} or higher"),
                ));
            }
        }
        Ok(())
    }

    /// Leaves the family of `node` in `members` and its weights in `last`, if it has a fit.
    fn fit(
        &self,
        node: usize,
        horizon: f64,
        operators: &[Combination],
        members: &mut Vec<Member>,
        last: &mut LastFit,
    ) -> bool {
        self.gather(node, horizon, members);
        if last.serves(members, horizon) {
            return true;
        }
        let own = members
            .iter()
            .position(|m| m.node == node && m.bond == [0.0; 3]);
        let Some(weights) =
            own.and_then(|own| self.basis.fit(members, own, self.reach(horizon), operators))
        else {
            return false;
        };
        last.members.clone_from(members);
        (last.horizon, last.weights) = (horizon, weights);
        true
    }

    /// The horizon along each axis. On a grid's finer axes it spans no more spacings than on the
    /// coarsest, or than the order wants: a ball would hold so many that rows near the boundary
    /// lose their diagonal, and the solution becomes erratic.
    fn reach(&self, horizon: f64) -> [f64; 3] {
        let Some(grid) = self.nodes.grid() else {
            return [horizon; 3];
        };
        let spacings = (horizon / grid.largest_spacing()).max(self.pddo.default_spacings());
        grid.spacing.map(|h| {
            if h > 0.0 {
                horizon.min(spacings * h)
            } else {
                horizon
            }
        })
    }

    fn gather(&self, node: usize, horizon: f64, members: &mut Vec<Member>) {
        members.clear();
        let grid = self.nodes.grid();
        // A node at exactly the horizon belongs, whichever way its distance was rounded.
        let radius = horizon * HORIZON_SLACK + rounding_at(self.nodes.positions()[node]);
        let stretch = self.reach(horizon).map(|reach| horizon / reach);
        let mut add = |j: usize, bond: [f64; 3]| {
            let [x, y, z] = [0, 1, 2].map(|a| (bond[a] * stretch[a]).powi(2));
            let square = match self.pddo.family {
                Family::Ball => x + y + z,
                Family::Box => x.max(y).max(z),
            };
            if square > radius * radius {
                return;
            }
            // On a grid, only boundary nodes have smaller volumes, which is no reason to give them
            // less weight in the fit.
            let volume = grid.map_or(self.nodes.points().volumes()[j], |_| 1.0);
            let weight = volume * self.factor.as_ref().map_or(1.0, |f| f(node, bond));
            if weight > 0.0 || j == node {
                members.push(Member {
                    node: j,
                    bond,
                    weight,
                });
            }
        };
        let periods = [0, 1, 2].map(|a| {
            let periodic = grid.filter(|grid| grid.periodic[a]);
            periodic.map_or(0.0, |grid| grid.high[a] - grid.low[a])
        });
        let images = periods.map(|p| {
            if p > 0.0 {
                (radius / p).ceil() as isize
            } else {
                0
            }
        });
        let x = self.nodes.positions()[node];
        for image in indices(images.map(|n| -n), images) {
            let centre = [0, 1, 2].map(|a| x[a] + image[a] as f64 * periods[a]);
            self.cells.for_each_in_box(centre, radius, &mut add);
        }
        members.sort_unstable_by_key(|member| member.node);
    }

    /// Names the first node without a fit, and finds the horizon that gives every node one.
    fn too_small(&self) -> Error {
        let [low, high] = self.nodes.points().bounds();
        let diameter = (0..3)
            .map(|a| (high[a] - low[a]).powi(2))
            .sum::<f64>()
            .sqrt();
        let (mut members, mut last) = Default::default();
        let mut culprit = None;
        let mut enough: f64 = 0.0;
        'nodes: for node in (0..self.nodes.len()).filter(|&node| self.is_wanted(node)) {
            let given = self.pddo.horizon_at(self.nodes, node);
            let mut horizon = given.max(enough);
            while !self.fit(node, horizon, &[], &mut members, &mut last) {
                culprit.get_or_insert((node, given, members.len() - 1));
                if horizon > diameter {
                    enough = f64::INFINITY;
                    break 'nodes;
                }
                horizon = round_up((horizon * GROWTH).max(self.nodes.spacings[node] / 8.0));
                enough = horizon;
            }
        }
        let (node, given, neighbours) = culprit.unwrap_or_default();
        let order = self.pddo.order;
        let cause = format!(
            "the family of the point at {} is too small for order {order}: a horizon of {given} \
             gives it {neighbours} neighbours, which do not determine a polynomial of that degree",
            self.nodes.describe(node),
        );
        let cure = if enough.is_infinite() {
            "no horizon would do: use a smaller spacing or a lower order".to_string()
        } else {
            let spacings = enough / self.nodes.spacings[node];
            format!("a horizon of {enough} ({spacings:.2} spacings) would do, or a lower order")
        };
        Error::input("domain.horizon", cause, cure)
    }
}

/// Adds up the weights of a node that a periodic family holds more than once.
fn merge(members: &[Member], weights: &[f64], stencil: &mut Stencil) {
    let repeats = || members.chunk_by(|p, q| p.node == q.node);
    stencil.columns.clear();
    stencil.columns.extend(repeats().map(|same| same[0].node));
    stencil.weights.clear();
    if stencil.columns.len() == members.len() {
        stencil.weights.extend(weights);
        return;
    }
    for operator in weights.chunks(members.len()) {
        let mut weights = operator.iter();
        let sums = repeats().map(|same| weights.by_ref().take(same.len()).sum::<f64>());
        stencil.weights.extend(sums);
    }
}

/// The next number above `x` that has three significant digits.
fn round_up(x: f64) -> f64 {
    format!("{:.2e}", x * 1.005).parse().unwrap_or(x)
}
