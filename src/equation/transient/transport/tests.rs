use approx::{assert_abs_diff_eq, assert_relative_eq};

use super::mixture::Step;
use super::*;
use crate::equation::transient::solves::jacobian_gap;
use crate::geometry::Grid;
use crate::linear::{Linear, Solver, vector};

fn cube(dimension: usize, h: f64) -> Grid {
    Grid::new(&[-1.0; 3][..dimension], &[1.0; 3][..dimension], &[h]).unwrap()
}

fn operator(nodes: Nodes, species: Vec<Species>, velocity: &[f64], upwind: f64) -> Operator {
    let bonds = Conductances::new(&nodes, None, Influence::Linear).unwrap();
    Operator::new(
        nodes,
        bonds,
        species,
        velocity.iter().map(|&v| v.into()).collect(),
        upwind,
        None,
    )
    .unwrap()
}

/// A + B -> nothing, at rate `k A B`.
fn reacting(k: f64, diffusivity: Rate) -> Vec<Species> {
    let reaction = Rate::new(move |_, _, c| -k * c[0] * c[1])
        .slope(0, move |_, _, c| -k * c[1])
        .slope(1, move |_, _, c| -k * c[0]);
    let species = |name, sign: f64| Species {
        reaction: reaction.clone(),
        initial: Field::new(move |x, _| f64::from(sign * x[0] > 0.01)),
        ..Species::new(name, diffusivity.clone())
    };
    vec![species("A", 1.0), species("B", -1.0)]
}

#[test]
fn a_bulk_node_advects_a_linear_field_and_diffuses_a_quadratic_one_exactly() {
    for dimension in 1..=3 {
        let nodes = cube(dimension, 0.125).nodes();
        let rate = |velocity: &[f64], upwind: f64, field: fn([f64; 3]) -> f64| {
            let c: Vec<f64> = nodes.positions().iter().map(|&x| field(x)).collect();
            let mut rates = c.clone();
            operator(
                nodes.clone(),
                vec![Species::new("c", 0.3)],
                velocity,
                upwind,
            )
            .rates(&c, &mut rates);
            rates[nodes.len() / 2]
        };
        let velocity = &[0.7, -4.0, 0.2][..dimension];
        for upwind in [0.0, 0.2, 1.0] {
            let advected = rate(velocity, upwind, |x| x[0] + x[1] + x[2]);
            assert_relative_eq!(
                advected,
                -velocity.iter().sum::<f64>(),
                max_relative = 1e-10
            );
        }
        let diffused = rate(&[], 0.0, |x| {
            x[0] * x[0] + x[0] * x[1] + x[1] * x[1] + x[2] * x[2]
        });
        assert_relative_eq!(diffused, 0.6 * dimension as f64, max_relative = 1e-10);
    }
}

#[test]
fn the_jacobian_is_exact_with_reactions_and_a_diffusivity_that_depends_on_the_species() {
    let diffusivity = Rate::new(|_, _, c| 0.1 + c[0] * c[1])
        .slope(0, |_, _, c| c[1])
        .slope(1, |_, _, c| c[0]);
    let mut operator = operator(
        cube(2, 0.25).nodes(),
        reacting(3.0, diffusivity),
        &[0.5, 0.1],
        0.2,
    );
    let c: Vec<f64> = vector::noise(2 * operator.nodes.len())
        .iter()
        .map(|noise| 1.0 + 0.4 * noise)
        .collect();
    let mut step = Step {
        operator: &mut operator,
        known: &c,
        factor: 0.1,
        amplification: 1.0,
    };
    assert!(jacobian_gap(&mut step, &c, 1e-5) < 1e-7);
}

#[test]
fn a_linear_problem_is_factorised_once() {
    let mut solute = Species::new("c", 0.05);
    solute.boundary(
        |x: [f64; 3]| x[0] == -1.0,
        Exchange::Value(Field::of_time(f64::sin)),
    );
    let transport = Transport {
        velocity: vec![0.3.into(), 0.0.into()],
        ..Transport::new(vec![solute])
    };
    let solver = Solver::new(Linear::Direct, Default::default());
    let schedule = Schedule {
        time_step: Some(0.1),
        solver,
        ..Schedule::new(3.0, 10)
    };
    let mut run = transport.start(cube(2, 0.125).nodes(), &schedule).unwrap();
    run.finish().unwrap();
    assert_eq!(
        (
            run.tally().factorizations,
            run.tally().time_steps,
            run.tally().newton_iterations
        ),
        (1, 30, 30)
    );
}

#[test]
fn a_very_fast_reaction_keeps_both_species_positive() {
    let schedule = Schedule {
        time_step: Some(0.1),
        ..Schedule::new(1.0, 2)
    };
    let mut run = Transport::new(reacting(1e7, 0.1.into()))
        .start(cube(1, 0.02).nodes(), &schedule)
        .unwrap();
    run.finish().unwrap();
    let [a, b] = ["A", "B"].map(|name| run.column(name).unwrap());
    assert!(a.iter().chain(&b).all(|&c| c > -1e-9));
    // Their difference only diffuses, as an error function.
    assert_abs_diff_eq!(
        a[70] - b[70],
        libm::erf(0.4 / (2.0 * 0.1f64.sqrt())),
        epsilon = 0.02
    );
}

#[test]
fn a_closed_domain_of_any_shape_keeps_its_solute() {
    let nodes = cube(2, 0.1)
        .nodes_within(|x| x[0].hypot(x[1]) > 0.37)
        .unwrap();
    let diffusivity = Rate::new(|_, _, c| c[0]).slope(0, |_, _, _| 1.0);
    let solute = Species {
        initial: Field::new(|x, _| x[0].max(0.0)),
        ..Species::new("c", diffusivity)
    };
    let mut run = Transport::new(vec![solute])
        .start(
            nodes,
            &Schedule {
                time_step: Some(0.05),
                tolerance: Some(1e-13),
                ..Schedule::new(0.5, 2)
            },
        )
        .unwrap();
    let before = run.totals()[0].1;
    run.finish().unwrap();
    assert_relative_eq!(run.totals()[0].1, before, max_relative = 1e-11);
}
