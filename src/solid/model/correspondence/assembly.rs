//! The tangent as a matrix, for direct solves and for export.
//!
//! A point's energy depends on its gradient H and on each bond's relative displacement. Its second
//! derivatives by those are small and dense; the chain rule through `dH = sum du (x) b` spreads them
//! over every pair of the family, so the matrix reaches two horizons.

use super::bond_associated::{Motion, bond_stress};
use super::family::{GRADIENT, INVERSE, SPREAD, VOLUME};
use super::tensor::Tensor;
use super::{NonOrdinary, State};
use crate::linear::{BlockMatrix, Row};
use crate::parallel;
use crate::solid::kernel::{Vector, Wide};
use pulp::Scalar;
use std::array::from_fn;

/// How the displacement of one member of a family enters the energy of its centre.
#[derive(Clone, Copy)]
struct Member<const D: usize> {
    slot: usize,
    /// Its weight in the gradient.
    b: [f64; D],
    /// For each axis of its displacement, the change of the energy's derivative by H. Of the part
    /// that comes through H itself this holds half, as each pair counts it from both sides.
    mixed: [[[f64; D]; D]; D],
    /// The second derivative by the bond's relative displacement.
    spring: [[f64; D]; D],
}

fn wide(value: f64) -> Wide<Scalar> {
    Wide::splat(Scalar, value)
}

fn vector<const D: usize>(entry: impl Fn(usize) -> f64) -> Vector<Scalar, D> {
    Vector(from_fn(|a| wide(entry(a))))
}

fn tensor<const D: usize>(entry: impl Fn(usize) -> f64) -> Tensor<Scalar, D> {
    Tensor(from_fn(|a| vector(|b| entry(a * D + b))))
}

fn plain<const D: usize>(tensor: Tensor<Scalar, D>) -> [[f64; D]; D] {
    tensor.0.map(|row| row.0.map(Wide::sum))
}

/// A change of one entry of H or, from `D * D` on, of the relative displacement.
fn unit<const D: usize>(entry: usize) -> Motion<Scalar, D> {
    (
        tensor(|n| f64::from(n == entry)),
        vector(|a| f64::from(D * D + a == entry)),
    )
}

pub(super) fn assemble<const D: usize>(model: &NonOrdinary, state: State) -> BlockMatrix {
    let slots = state.body.slots();
    let some = |slots: std::ops::Range<usize>| {
        slots
            .map(|slot| members::<D>(model, state, slot))
            .collect::<Vec<_>>()
    };
    let families: Vec<_> = parallel::ranges(slots, 64, some)
        .into_iter()
        .flatten()
        .collect();
    BlockMatrix::from_rows([slots; 2], [D; 2], |i, row| {
        row.block(i);
        for centre in state.body.bonds.family(i).map(|bond| bond.far).chain([i]) {
            let Some(own) = families[centre].iter().find(|member| member.slot == i) else {
                continue;
            };
            for other in &families[centre] {
                let block = &mut row.block(other.slot)[..D * D];
                for n in 0..D * D {
                    let (a, c) = (n / D, n % D);
                    for e in 0..D {
                        block[n] +=
                            own.b[e] * other.mixed[c][a][e] + own.mixed[a][c][e] * other.b[e];
                    }
                }
            }
            if centre == i {
                families[i]
                    .iter()
                    .for_each(|member| add_spring(row, [i, member.slot], member));
            } else {
                add_spring(row, [i, centre], own);
            }
        }
    })
}

fn add_spring<const D: usize>(row: &mut Row, ends: [usize; 2], member: &Member<D>) {
    for (column, sign) in ends.into_iter().zip([1.0, -1.0]) {
        let entries = row
            .block(column)
            .iter_mut()
            .zip(member.spring.as_flattened());
        entries.for_each(|(entry, spring)| *entry += sign * spring);
    }
}

/// The family of the point in `slot`, itself included; empty if it bears no stress.
fn members<const D: usize>(model: &NonOrdinary, state: State, slot: usize) -> Vec<Member<D>> {
    let (bonds, slots) = (&state.body.bonds, state.body.slots());
    let at = |field: &[f64], component: usize| field[component * slots + slot];
    let (volume, spread) = (
        at(&model.families.shape, VOLUME),
        at(&model.families.shape, SPREAD),
    );
    if volume == 0.0 {
        return Vec::new();
    }
    let elastic = model.elastic_of(|field, component| wide(at(field, component)));
    let h = tensor::<D>(|n| at(&model.gradient, GRADIENT + n));
    let inverse = tensor::<D>(|n| at(&model.families.shape, INVERSE + n));
    let central = wide(volume * f64::from(model.penalty.is_some()));
    let mut by_gradient: Vec<_> = (0..D * D)
        .map(|n| elastic.stress(h, Some(unit(n).0)).0 * central)
        .collect();

    let mut members = Vec::new();
    for bond in bonds.family(slot) {
        let weight = model.families.weights[0].at(&bond) * state.integrity(slot, &bond);
        let (xi, scale) = (vector::<D>(|a| bond.xi[a]), wide(weight * spread));
        let eta = vector(|a| state.displacement[a * slots + bond.far] - at(state.displacement, a));
        // The changes of the derivatives by H and by the relative displacement.
        let respond = |(dh, deta): Motion<Scalar, D>| {
            let (whole, pull) = match &model.penalty {
                Some(penalty) => (
                    Tensor::filled(wide(0.0)),
                    (deta - dh * xi) * (scale * penalty[slot]),
                ),
                None => {
                    let geometry = (xi, wide(bond.length.recip()), scale);
                    let stress = bond_stress(elastic, geometry, (h, eta), Some((dh, deta))).0;
                    (stress * wide(bond.length.powi(2)), stress * xi)
                }
            };
            (whole.plus_outer(pull, xi * wide(-1.0)), pull)
        };
        for (n, sum) in by_gradient.iter_mut().enumerate() {
            *sum = *sum + respond(unit(n)).0;
        }
        let by_bond: [_; D] = from_fn(|a| respond(unit(D * D + a)));
        members.push(Member {
            slot: bond.far,
            b: (inverse * xi * wide(weight)).0.map(Wide::sum),
            mixed: by_bond.map(|response| plain(response.0)),
            spring: plain(Tensor(by_bond.map(|response| response.1))),
        });
    }

    let by_gradient: Vec<_> = by_gradient.into_iter().map(plain).collect();
    let mut centre = Member {
        slot,
        b: [0.0; D],
        mixed: [[[0.0; D]; D]; D],
        spring: [[0.0; D]; D],
    };
    for member in &mut members {
        for c in 0..D {
            for (a, b) in (0..D * D).map(|n| (n / D, n % D)) {
                let through: f64 = (0..D)
                    .map(|e| by_gradient[c * D + e][a][b] * member.b[e])
                    .sum();
                member.mixed[c][a][b] += 0.5 * through;
                centre.mixed[c][a][b] -= member.mixed[c][a][b];
            }
            centre.b[c] -= member.b[c];
        }
    }
    members.push(centre);
    members
}
