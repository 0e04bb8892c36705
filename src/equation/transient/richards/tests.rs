use approx::assert_abs_diff_eq;

use super::*;
use crate::equation::transient::solves::jacobian_gap;
use crate::geometry::Grid;

fn column(length: f64, h: f64) -> Nodes {
    Grid::new(&[0.0], &[length], &[h]).unwrap().nodes()
}

fn berino() -> Soil {
    Soil::van_genuchten([0.0286, 0.3658], 0.028, 2.239, 0.0063)
}

fn head(head: impl Into<Field>) -> Wetness {
    Wetness::Head(head.into())
}

fn total(run: &Run, name: &str) -> f64 {
    run.totals()
        .into_iter()
        .find(|total| total.0 == name)
        .unwrap()
        .1
}

#[test]
fn the_jacobian_matches_central_differences() {
    let mut richards = Richards::new(
        berino(),
        head(Field::new(|x, _| -40.0 + 25.0 * (x[0] + 0.7 * x[1]).sin())),
    );
    richards.soils.push((
        Region::new(|x| x[1] > 3.0),
        Soil::van_genuchten([0.075, 0.287], 0.036, 1.56, 0.00094),
    ));
    richards.boundary(|x: [f64; 3]| x[1] == 0.0, Supply::Drainage);
    let nodes = Grid::new(&[0.0; 2], &[8.0, 6.0], &[1.0]).unwrap().nodes();
    let (seepage, state) = richards.discretise(nodes, &Schedule::new(1.0, 1)).unwrap();
    let heads = &state[..state.len() - 1];
    let mut step = Step::new(
        &seepage.domain,
        seepage.contents(heads),
        vec![0.0; heads.len()],
        10.0,
    );
    assert!(jacobian_gap(&mut step, heads, 1e-4) < 1e-6);
}

/// Carsel and Parrish's (1988) sand, loam and clay, from a suction of 100 m under 1 cm of water.
#[test]
fn ponded_water_soaks_into_very_dry_soils_and_none_is_lost() {
    let soils = [
        (
            Soil::van_genuchten([0.045, 0.43], 0.145, 2.68, 712.8),
            0.005,
        ),
        (Soil::van_genuchten([0.078, 0.43], 0.036, 1.56, 24.96), 0.1),
        (Soil::van_genuchten([0.068, 0.38], 0.008, 1.09, 4.8), 0.3),
    ];
    for (soil, end) in soils {
        let mut richards = Richards::new(soil, head(-1e4));
        richards.boundary(|x: [f64; 3]| x[0] == 40.0, Supply::Held(head(1.0)));
        let mut run = richards
            .start(column(40.0, 0.5), &Schedule::new(end, 4))
            .unwrap();
        run.finish().unwrap();
        assert!(total(&run, "inflow") > soil.conductivity * end);
        assert_abs_diff_eq!(total(&run, "mass_error"), 0.0, epsilon = 1e-10);
        assert!(run.tally().time_steps < 1500, "{:?}", run.tally());
    }
}

#[test]
fn a_saturated_column_drains_freely() {
    let mut richards = Richards::new(berino(), head(0.0));
    richards.boundary(|x: [f64; 3]| x[0] == 0.0, Supply::Drainage);
    let mut run = richards
        .start(column(50.0, 1.0), &Schedule::new(600.0, 3))
        .unwrap();
    run.finish().unwrap();
    // It cannot drain faster than the saturated conductivity.
    assert!((0.1..1.0).contains(&(-total(&run, "inflow") / (600.0 * 0.0063))));
    assert_abs_diff_eq!(total(&run, "mass_error"), 0.0, epsilon = 1e-10);
}

#[test]
fn rain_on_a_slab_soaks_in_as_on_a_column() {
    let profile = |nodes: Nodes| {
        let last = nodes.dimension() - 1;
        let mut richards = Richards::new(berino(), head(-100.0));
        richards.boundary(
            move |x: [f64; 3]| x[last] == 20.0,
            Supply::Flux(0.002.into()),
        );
        let width = nodes.measure() / 20.0;
        let mut run = richards
            .start(
                nodes,
                &Schedule {
                    time_step: Some(50.0),
                    ..Schedule::new(500.0, 1)
                },
            )
            .unwrap();
        run.finish().unwrap();
        assert_abs_diff_eq!(total(&run, "inflow") / width, 1.0, epsilon = 1e-12);
        run.column("water_content").unwrap()
    };
    let (line, slab) = (
        profile(column(20.0, 0.5)),
        profile(Grid::new(&[0.0; 2], &[4.0, 20.0], &[0.5]).unwrap().nodes()),
    );
    for (node, content) in slab.into_iter().enumerate() {
        assert_abs_diff_eq!(content, line[node / 9], epsilon = 3e-3);
    }
}
