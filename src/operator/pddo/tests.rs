use approx::assert_abs_diff_eq;
use sprs::CsMat;

use super::*;
use crate::geometry::{Grid, indices};

fn cube(dimension: usize, cells: usize, side: f64) -> Grid {
    let (low, high) = (vec![0.0; dimension], vec![side; dimension]);
    Grid::new(&low, &high, &[side / cells as f64]).unwrap()
}

/// Checks every derivative of every monomial about every `stride`-th node and the last.
fn assert_exact(nodes: &Nodes, pddo: &Pddo, stride: usize) {
    let top = [0, 1, 2].map(|a| pddo.order as isize * isize::from(a < nodes.dimension()));
    let powers: Vec<Derivative> = indices([0; 3], top)
        .map(|q| q.map(|n| n as usize))
        .filter(|q| q.iter().sum::<usize>() <= pddo.order)
        .collect();
    let operators: Vec<_> = powers.iter().map(|&p| vec![(1.0, p)]).collect();
    let checked = |i: usize| i.is_multiple_of(stride) || i == nodes.len() - 1;
    let matrices = pddo
        .on(nodes)
        .unwrap()
        .only(checked)
        .matrices(&operators)
        .unwrap();
    let (x, horizon) = (nodes.positions(), pddo.horizon_at(nodes, 0));
    for (p, matrix) in powers.iter().zip(&matrices) {
        let factorial: usize = p.iter().flat_map(|&n| 1..=n).product();
        let scale = horizon.powi(p.iter().sum::<usize>() as i32);
        for (i, row) in matrix.outer_iterator().enumerate().filter(|r| checked(r.0)) {
            for q in &powers {
                let factor = |j: usize, a: usize| ((x[j][a] - x[i][a]) / horizon).powi(q[a] as i32);
                let monomial = |j| factor(j, 0) * factor(j, 1) * factor(j, 2);
                let value: f64 = row.iter().map(|(j, w)| w * monomial(j)).sum();
                let exact = if p == q { factorial as f64 } else { 0.0 };
                assert_abs_diff_eq!(value * scale, exact, epsilon = 1e-7);
            }
        }
    }
}

#[test]
fn exact_on_polynomials_at_any_scale() {
    for (dimension, stride) in [(1, 1), (2, 3), (3, 101)] {
        for order in 1..=HIGHEST_ORDER {
            for (form, side) in [Form::Difference, Form::Full]
                .map(|f| [(f, 1.0), (f, 1e-6)])
                .concat()
            {
                let nodes = cube(dimension, order + 2, side)
                    .jitter(0.25)
                    .unwrap()
                    .nodes();
                assert_exact(&nodes, &Pddo::new(order).form(form), stride);
            }
        }
    }
}

/// The interior row of `matrix` on a grid of unit spacing, by offset.
fn middle_row(matrix: &CsMat<f64>, width: usize) -> impl Fn(isize, isize) -> f64 {
    let middle = matrix.rows() / 2;
    move |i, j| {
        let column = middle.wrapping_add_signed(i + j * width as isize);
        matrix.get(middle, column).copied().unwrap_or(0.0)
    }
}

/// The stencils printed by Ruan et al. (2024), and the limits of forward Euler that follow from them
/// (independent prototype).
#[test]
fn full_form_on_boxes_gives_the_published_stencils() {
    let laplacian = |dimension, m| {
        let pddo = Pddo::new(2).form(Form::Full).family(Family::Box).horizon(m);
        pddo.on(&cube(dimension, 8, 8.0).nodes())
            .unwrap()
            .laplacian()
            .unwrap()
    };
    let cases: [(f64, &[f64], f64); 2] = [
        (2.0, &[-1.1279, 0.4186, 0.1453], 1.1628),
        (3.0, &[-0.3513, -0.0233, 0.1535, 0.0455], 2.8775),
    ];
    for (m, published, limit) in cases {
        let matrix = laplacian(1, m);
        let row = middle_row(&matrix, 9);
        for (offset, weight) in published.iter().enumerate() {
            assert_abs_diff_eq!(row(offset as isize, 0), weight, epsilon = 1e-4);
        }
        let symbol = |k: f64| {
            (-3..=3)
                .map(|i| row(i, 0) * (k * i as f64).cos())
                .sum::<f64>()
        };
        let largest = (0..3142)
            .map(|k| symbol(1e-3 * f64::from(k)).abs())
            .fold(0.0, f64::max);
        assert_abs_diff_eq!(2.0 / largest, limit, epsilon = 1e-3);
    }
    let matrix = laplacian(2, 2.0);
    let row = middle_row(&matrix, 9);
    let weights = [
        row(0, 0),
        row(1, 0),
        row(2, 0),
        row(1, 1),
        row(2, 1),
        row(2, 2),
    ];
    let published = [-1.2728, 0.0021, 0.0703, 0.1738, 0.0345, 0.0030];
    assert_abs_diff_eq!(weights[..], published[..], epsilon = 1e-4);
}

/// Equation 43 of Bekar, Madenci and Haghighat (2022), to the digits of an independent prototype.
#[test]
fn upwind_weights_wrap_round_a_periodic_axis() {
    let nodes = cube(1, 10, 10.0).periodic([true; 3]).nodes();
    let pddo = Pddo::new(1).form(Form::Full).horizon(2.015);
    let upwind = pddo
        .on(&nodes)
        .unwrap()
        .weighted(|_, bond| f64::from(bond[0] <= 0.0));
    let backward = upwind.derivative([1, 0, 0]).unwrap();
    let row = [0, 9, 8].map(|j| *backward.get(0, j).unwrap());
    assert_abs_diff_eq!(
        row[..],
        [0.899368, -0.798736, -0.100632][..],
        epsilon = 1e-6
    );
}

#[test]
fn a_small_family_names_its_point_and_a_horizon_that_does() {
    let nodes = cube(2, 10, 1.0).nodes();
    let attempt = |horizon| Pddo::new(4).horizon(horizon).on(&nodes)?.laplacian();
    let message = attempt(0.2).unwrap_err().to_string();
    assert!(message.contains("point at (0, 0)"), "{message}");
    let advice = message.rsplit("a horizon of ").next().unwrap();
    let horizon: f64 = advice.split(' ').next().unwrap().parse().unwrap();
    assert!(attempt(horizon).is_ok() && attempt(0.9 * horizon).is_err());

    let coarse = cube(2, 3, 1.0).nodes();
    let hopeless = Pddo::new(4).on(&coarse).unwrap().laplacian();
    assert!(
        hopeless
            .unwrap_err()
            .to_string()
            .contains("no horizon would do")
    );
}
