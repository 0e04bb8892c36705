//! Collocation with the PDDO: the equation at inner nodes, its boundary condition at the others.

use std::collections::BTreeMap;

use crate::Result;
use crate::equation::boundary::Conditions;
use crate::equation::discretisation::{Scheme, Stiffness};
use crate::equation::problem::Horizon;
use crate::equation::space::Nodal;
use crate::equation::{Problem, Role};
use crate::linear::{BlockMatrix, Symmetry};
use crate::operator::pddo::{Combination, Pddo, Stencil, along, laplacian};
use crate::operator::{Coefficients, reserve};

/// The rows of a run of nodes.
#[derive(Default)]
struct Rows {
    first: usize,
    ends: Vec<usize>,
    columns: Vec<u32>,
    blocks: Vec<f64>,
}

/// What the faces of a boundary node add up to: at a corner the row is the sum of theirs.
#[derive(Clone, Copy, Default)]
struct Faces {
    normal: [f64; 3],
    robin: f64,
}

pub(super) fn scheme(
    problem: &Problem,
    conditions: &Conditions,
    settings: &Pddo,
    every_row: bool,
) -> Result<Scheme> {
    let (nodes, size) = (&problem.nodes, problem.components());
    let mut roles = vec![Role::Balance; nodes.len() * size];
    let mut faces = BTreeMap::<usize, Faces>::new();
    for (&node, entries) in &conditions.faces {
        for a in 0..size {
            roles[node * size + a] = match conditions.holder(node, a) {
                Some(entry) if problem.fitted_values => Role::Fitted(entry as u32),
                Some(entry) => Role::Prescribed(entry as u32),
                None => Role::Natural,
            };
        }
        let sum = faces.entry(node).or_default();
        for (&entry, &normal) in entries.iter().zip(nodes.faces(node)) {
            (0..3).for_each(|a| sum.normal[a] += normal[a]);
            if let Some(robin) = &conditions.entries[entry].robin {
                sum.robin += robin.on_face(nodes.positions()[node], normal, 0.0)?[0];
            }
        }
    }

    let roles_of = |node: usize| &roles[node * size..][..size];
    let pddo = with_horizons(problem, settings, |node| {
        roles_of(node).contains(&Role::Natural)
    })?;
    let stencils = pddo.on(nodes)?;
    reserve(stencils.estimated_members() * (size * size) as f64)?;
    let stencils =
        stencils.only(|node| every_row || roles_of(node).iter().any(|role| role.is_free()));
    let collocation = Collocation {
        coefficients: problem.coefficients(),
        dimension: nodes.dimension(),
        size,
    };
    let runs = stencils.fold(
        &collocation.operators(),
        |rows: &mut Rows, node, stencil| {
            if rows.ends.is_empty() {
                rows.first = node;
            }
            let faces = faces.get(&node).copied().unwrap_or_default();
            for (member, &column) in stencil.columns.iter().enumerate() {
                rows.columns.push(column as u32);
                for (a, &role) in roles_of(node).iter().enumerate() {
                    for b in 0..size {
                        let spring = if role == Role::Natural && column == node && a == b {
                            faces.robin
                        } else {
                            0.0
                        };
                        rows.blocks.push(
                            spring + collocation.entry(role, faces.normal, stencil, member, [a, b]),
                        );
                    }
                }
            }
            rows.ends.push(rows.columns.len());
        },
    )?;

    drop(stencils);
    let matrix = BlockMatrix::from_rows([nodes.len(); 2], [size; 2], |node, row| {
        let rows = &runs[runs.partition_point(|rows| rows.first <= node) - 1];
        let place = node - rows.first;
        for n in place.checked_sub(1).map_or(0, |before| rows.ends[before])..rows.ends[place] {
            let block = &rows.blocks[n * size * size..][..size * size];
            row.block(rows.columns[n] as usize).copy_from_slice(block);
        }
    });
    let neighbours = |node: usize| matrix.row(node).count().saturating_sub(1) as u64;
    Ok(Scheme {
        carriers: nodes.positions().to_vec(),
        pairs: (0..nodes.len()).map(neighbours).sum::<u64>() / 2,
        horizon: widest(problem, settings)?,
        roles,
        stiffness: Stiffness::Matrix(matrix),
        symmetry: Symmetry::General,
        space: Box::new(Nodal),
    })
}

/// The settings with the problem's horizon, which is widened at the nodes that are `loaded`.
///
/// A one-sided family needs as many layers of nodes as the order of the fit. A horizon that just
/// holds them on a regular grid may lose the last layer among irregular nodes. The fit then still
/// exists, but its normal derivative is inaccurate.
fn with_horizons(
    problem: &Problem,
    settings: &Pddo,
    loaded: impl Fn(usize) -> bool,
) -> Result<Pddo> {
    if matches!(problem.horizon, Horizon::Default) {
        return Ok(settings.clone());
    }
    let (nodes, ample) = (&problem.nodes, Pddo::new(settings.order));
    let regular = nodes.whole_grid().is_some_and(|grid| grid.jitter == 0.0);
    let horizon = |node: usize| {
        let given = problem.horizon_at(nodes.positions()[node], 0.0)?;
        let nominal = given >= (1.0 - 1e-9) * settings.order as f64 * nodes.spacings[node];
        let widen = !regular && nominal && loaded(node);
        Ok(if widen {
            given.max(ample.horizon_at(nodes, node))
        } else {
            given
        })
    };
    Ok(settings
        .clone()
        .horizons((0..nodes.len()).map(horizon).collect::<Result<_>>()?))
}

/// The largest horizon, as it was given.
fn widest(problem: &Problem, settings: &Pddo) -> Result<f64> {
    let (nodes, given) = (&problem.nodes, with_horizons(problem, settings, |_| false)?);
    Ok((0..nodes.len())
        .map(|node| given.horizon_at(nodes, node))
        .fold(0.0, f64::max))
}

struct Collocation {
    coefficients: Coefficients,
    dimension: usize,
    size: usize,
}

impl Collocation {
    /// The blocks of the equation row by row, then the gradient, then the fit's own value.
    fn operators(&self) -> Vec<Combination> {
        let axes = 0..self.dimension;
        let diffusion = |factor: f64| {
            laplacian(self.dimension)
                .into_iter()
                .map(move |(_, p)| (-factor, p))
        };
        let mut operators: Vec<Combination> = match self.coefficients {
            Coefficients::Scalar {
                conductivity,
                velocity,
            } => {
                let convection = axes.clone().map(|a| (velocity[a], along(&[a])));
                vec![diffusion(conductivity).chain(convection).collect()]
            }
            // The mixed derivatives come from the fit: a product of gradients has null modes.
            Coefficients::Elastic { lambda, mu } => (0..self.size * self.size)
                .map(|n| [n / self.size, n % self.size])
                .map(|[a, b]| {
                    let shear = diffusion(mu).filter(|_| a == b);
                    shear.chain([(-(lambda + mu), along(&[a, b]))]).collect()
                })
                .collect(),
        };
        operators.extend(axes.map(|a| vec![(1.0, along(&[a]))]));
        operators.push(vec![(1.0, along(&[]))]);
        operators
    }

    /// The weight of component `b` of a family's `member` in the row of component `a`.
    fn entry(
        &self,
        role: Role,
        n: [f64; 3],
        stencil: &Stencil,
        member: usize,
        [a, b]: [usize; 2],
    ) -> f64 {
        let weight = |operator: usize| stencil.weights(operator)[member];
        let gradient = |axis: usize| weight(self.size * self.size + axis);
        let outward = || (0..self.dimension).map(|c| n[c] * gradient(c)).sum::<f64>();
        match (role, self.coefficients) {
            (Role::Balance | Role::Prescribed(_), _) => weight(a * self.size + b),
            (Role::Fitted(_), _) => f64::from(a == b) * gradient(self.dimension),
            (Role::Natural, Coefficients::Scalar { conductivity, .. }) => conductivity * outward(),
            (Role::Natural, Coefficients::Elastic { lambda, mu }) => {
                lambda * n[a] * gradient(b)
                    + mu * (n[b] * gradient(a) + f64::from(a == b) * outward())
            }
        }
    }
}
