//! Every model under every analysis.

use crate::analysis::{Analysis, Method};
use crate::geometry::{Field, Region};
use crate::linear::{Linear, Solver};
use crate::solid::Load;
use crate::solid::test_models::{Case, STRAIN, block, cases};

/// The force that shears a short beam until it has started to soften or flow.
fn shear_force(case: &Case, cells: &[usize], analysis: Analysis, end: f64) -> Result<f64, String> {
    let (left, right) = (Region::new(|x| x[0] < 2.0), Region::new(|x| x[0] > 7.0));
    let hold = |region: &Region, y: Field| {
        let load = Load::on(region.clone()).x(0.0).y(y);
        if cells.len() == 3 { load.z(0.0) } else { load }
    };
    // It starts and ends gently, so that a slow dynamic run is nearly static.
    let travel = Field::of_time(move |t| {
        9.0 * STRAIN
            * (t / end - 0.9 * (std::f64::consts::TAU * t / end).sin() / std::f64::consts::TAU)
    });
    let problem = case
        .on(block(cells).horizon(2.01))
        .set("right", right.clone());
    let solid = problem
        .displacement(hold(&left, 0.0.into()))
        .displacement(hold(&right, travel))
        .build()
        .unwrap();
    let mut force = 0.0;
    for step in analysis.end(end).steps(8).start(solid).unwrap() {
        let step = step.map_err(|error| error.to_string())?;
        assert!(
            step.method == Method::Dynamic || step.residual <= 1e-6,
            "{}: {step:?}",
            case.name
        );
        force = step.sets[0].force[1];
    }
    Ok(force)
}

#[test]
fn all_analyses_find_the_same_force() {
    let direct = Solver {
        linear: Linear::Direct,
        ..Solver::default()
    };
    let others = [
        (Analysis::new(Method::Implicit).solver(direct), 1.0),
        (Analysis::new(Method::Adaptive), 1.0),
        (Analysis::new(Method::Relaxation), 1.0),
        (Analysis::new(Method::ArcLength), 1.0),
        (Analysis::new(Method::Dynamic), 40.0),
    ];
    let mut failures = Vec::new();
    for case in cases() {
        for cells in [&[9, 5][..], &[9, 4, 4]] {
            let implicit = shear_force(&case, cells, Analysis::new(Method::Implicit), 1.0);
            for (analysis, end) in others {
                match (&implicit, shear_force(&case, cells, analysis, end)) {
                    (Ok(implicit), Ok(force)) if (force / implicit - 1.0).abs() < 0.03 => {}
                    (_, force) => failures.push(format!(
                        "{} in {cells:?}: {implicit:?}, but {force:?} by {analysis:?}",
                        case.name
                    )),
                }
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
