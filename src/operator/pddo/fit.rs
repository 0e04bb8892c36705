//! The weighted least-squares Taylor fit over one family.

use nalgebra::{DMatrix, DVector};

use super::{Combination, Derivative, Form, HIGHEST_ORDER, Pddo};

/// A pivot this small, against the weights, means that the family cannot tell two monomials apart.
const SMALLEST_PIVOT: f64 = 1e-8;

/// A node of a family, as the fit sees it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    pub(super) node: usize,
    /// From the family's own node to this one.
    pub(super) bond: [f64; 3],
    /// What multiplies the Gaussian: the volume, and any upwinding.
    pub(super) weight: f64,
}

/// The monomials of a fit.
pub(super) struct Basis {
    dimension: usize,
    form: Form,
    powers: Vec<Derivative>,
}

impl Basis {
    pub(super) fn new(pddo: &Pddo, dimension: usize) -> Self {
        let top = |a: usize| if a < dimension { pddo.order } else { 0 };
        let lowest = usize::from(pddo.form == Form::Difference);
        let mut powers: Vec<Derivative> = (0..=top(2))
            .flat_map(|k| (0..=top(1)).flat_map(move |j| (0..=top(0)).map(move |i| [i, j, k])))
            .filter(|q| (lowest..=pddo.order).contains(&q.iter().sum()))
            .collect();
        powers.sort_by_key(|q| q.iter().sum::<usize>());
        Self {
            dimension,
            form: pddo.form,
            powers,
        }
    }

    /// The weight of every member in every operator, operator by operator; none if the family
    /// does not determine the fit. `own` is the place of the family's own node among `members`,
    /// and `reach` the horizon along each axis.
    ///
    /// QR of the weighted monomials stands in for the moment matrix, whose condition number is
    /// its square and reaches 1e12 in a corner at order 6.
    pub(super) fn fit(
        &self,
        members: &[Member],
        own: usize,
        reach: [f64; 3],
        operators: &[Combination],
    ) -> Option<Vec<f64>> {
        let extent = [0, 1, 2].map(|a| members.iter().fold(0.0, |e, m| m.bond[a].abs().max(e)));
        let flat = (0..self.dimension).any(|a| extent[a] < 1e-9 * reach[a]);
        if flat || members.len() < self.powers.len() {
            return None;
        }
        let roots = DVector::from_fn(members.len(), |j, _| {
            let distance: f64 = (0..3)
                .map(|a| (members[j].bond[a] / reach[a]).powi(2))
                .sum();
            members[j].weight.sqrt() * (-2.0 * distance).exp()
        });
        let mut monomials = DMatrix::zeros(members.len(), self.powers.len());
        for (j, member) in members.iter().enumerate() {
            let mut table = [[1.0; HIGHEST_ORDER + 1]; 3];
            for a in 0..self.dimension {
                for n in 1..=HIGHEST_ORDER {
                    table[a][n] = table[a][n - 1] * (member.bond[a] / extent[a]);
                }
            }
            for (k, q) in self.powers.iter().enumerate() {
                monomials[(j, k)] = roots[j] * table[0][q[0]] * table[1][q[1]] * table[2][q[2]];
            }
        }
        let (q, r) = monomials.qr().unpack();
        if r.diagonal().amin() <= SMALLEST_PIVOT * roots.norm() {
            return None;
        }

        let mut weights = Vec::with_capacity(operators.len() * members.len());
        for operator in operators {
            let mut wanted = DVector::zeros(self.powers.len());
            let mut identity = 0.0;
            for (coefficient, p) in operator {
                match self.powers.iter().position(|q| q == p) {
                    Some(k) => wanted[k] += coefficient * derivative_of_monomial(*p, extent),
                    None => identity += coefficient,
                }
            }
            r.tr_solve_upper_triangular_mut(&mut wanted);
            let mut row = (&q * wanted).component_mul(&roots);
            if self.form == Form::Difference {
                row[own] = 0.0;
                row[own] = identity - row.sum();
            }
            weights.extend(row.iter());
        }
        Some(weights)
    }
}

/// Derivative `p` of `(bond / extent)^p`.
fn derivative_of_monomial(p: Derivative, extent: [f64; 3]) -> f64 {
    (0..3)
        .flat_map(|a| (1..=p[a]).map(move |n| n as f64 / extent[a]))
        .product()
}
