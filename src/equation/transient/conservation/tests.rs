use std::f64::consts::PI;

use approx::assert_relative_eq;

use super::*;
use crate::geometry::Grid;

/// Burgers's solution from `sin(pi x)`, by bisection on the characteristic's foot.
fn steepened_sine(x: f64, t: f64) -> f64 {
    if (x - 1.0).abs() < 1e-12 {
        return 0.0;
    }
    if x > 1.0 {
        return -steepened_sine(2.0 - x, t);
    }
    let (mut low, mut high) = (0.0, (-1.0 / (PI * t)).max(-1.0).acos() / PI);
    for _ in 0..60 {
        let foot = 0.5 * (low + high);
        *(if foot + t * (PI * foot).sin() < x {
            &mut low
        } else {
            &mut high
        }) = foot;
    }
    (PI * low).sin()
}

// Bekar and others' case; the relative 1-norms of the error are from an independent prototype.
#[test]
fn burgers_steepens_a_sine_into_a_standing_shock() {
    let cases = [
        (0.01, 0.001, 0.3, 0.01386),
        (0.01, 0.001, 0.6, 0.01014),
        (0.02, 0.02, 0.2, 0.01054),
        (0.01, 0.01, 0.2, 0.005883),
        (0.005, 0.005, 0.2, 0.003140),
    ];
    for (h, dt, end, expected) in cases {
        let nodes = Grid::new(&[0.0], &[2.0], &[h])
            .unwrap()
            .periodic([true; 3])
            .nodes();
        let burgers = Conservation::new(
            Law::Burgers {
                velocity: vec![1.0.into()],
            },
            vec![Field::new(|x, _| (PI * x[0]).sin())],
        );
        let mut run = burgers
            .start(
                nodes,
                &Schedule {
                    time_step: Some(dt),
                    ..Schedule::new(end, 1)
                },
            )
            .unwrap();
        run.finish().unwrap();
        let exact: Vec<f64> = run
            .points()
            .positions()
            .iter()
            .map(|x| steepened_sine(x[0], end))
            .collect();
        let error: f64 = run
            .column("u")
            .unwrap()
            .iter()
            .zip(&exact)
            .map(|(u, exact)| (u - exact).abs())
            .sum();
        assert_relative_eq!(
            error / exact.iter().map(|u| u.abs()).sum::<f64>(),
            expected,
            max_relative = 0.05
        );
    }
}

fn gas(dimension: usize, velocity: f64, pressure: Field) -> Conservation {
    let mut initial = vec![Field::from(1.0)];
    initial.extend(vec![Field::from(velocity); dimension]);
    initial.push(pressure);
    Conservation::new(Law::Euler { gamma: 1.4 }, initial)
}

fn holed_square() -> Nodes {
    Grid::new(&[-1.0; 2], &[1.0; 2], &[0.05])
        .unwrap()
        .nodes_within(|x| x[0].hypot(x[1]) > 0.33)
        .unwrap()
}

#[test]
fn a_blast_between_flat_and_curved_walls_keeps_its_mass_and_energy() {
    let cube = Grid::new(&[-1.0; 3], &[1.0; 3], &[0.25]).unwrap().nodes();
    let kinetic = |viscosity| Flux::Kinetic { viscosity };
    for (nodes, flux) in [
        (holed_square(), Flux::Upwind),
        (holed_square(), kinetic(0.0)),
        (cube.clone(), Flux::Upwind),
        (cube, kinetic(0.05)),
    ] {
        let mut blast = gas(
            nodes.dimension(),
            0.0,
            Field::new(|x, _| if x[0] + 0.5 * x[1] < -0.6 { 100.0 } else { 0.1 }),
        );
        blast.flux = flux;
        blast.boundary(Region::everywhere(), Edge::Wall);
        let mut run = blast.start(nodes, &Schedule::new(0.5, 2)).unwrap();
        let before = run.totals();
        run.finish().unwrap();
        for (after, before) in run.totals().iter().zip(before) {
            assert_relative_eq!(after.1, before.1, max_relative = 1e-12);
        }
    }
}

#[test]
fn a_uniform_stream_passes_open_boundaries_unchanged() {
    let mut run = gas(2, 0.5, 1.0.into())
        .start(holed_square(), &Schedule::new(0.3, 1))
        .unwrap();
    run.finish().unwrap();
    run.column("density")
        .unwrap()
        .into_iter()
        .for_each(|density| assert_relative_eq!(density, 1.0, epsilon = 1e-12));
}

#[test]
fn the_automatic_step_is_stable_for_a_gas_nearly_at_rest() {
    let nodes = Grid::new(&[0.0], &[1.0], &[0.02])
        .unwrap()
        .periodic([true; 3])
        .nodes();
    let ripple = gas(
        1,
        0.0,
        Field::new(|x, _| if x[0] < 0.01 { 1.001 } else { 1.0 }),
    );
    let mut run = ripple.start(nodes, &Schedule::new(10.0, 1)).unwrap();
    run.finish().unwrap();
    assert!(
        run.column("pressure")
            .unwrap()
            .iter()
            .all(|pressure| (pressure - 1.0).abs() < 1e-4)
    );
}

#[test]
fn the_kinetic_flux_keeps_a_gas_positive_where_it_parts_to_a_vacuum() {
    let nodes = Grid::new(&[-1.0], &[1.0], &[0.01]).unwrap().nodes();
    let mut parting = gas(1, 0.0, 0.4.into());
    parting.initial[1] = Field::new(|x, _| 8.0 * (x[0] + 0.005).signum());
    parting.flux = Flux::Kinetic { viscosity: 0.0 };
    let mut run = parting.start(nodes, &Schedule::new(0.08, 1)).unwrap();
    run.finish().unwrap();
    let density = run.column("density").unwrap();
    assert!(
        density[100] > 0.0 && density[100] < 1e-3,
        "{}",
        density[100]
    );
    // The fans have yet to reach the open ends.
    assert_relative_eq!(density[0], 1.0, epsilon = 1e-6);
}
