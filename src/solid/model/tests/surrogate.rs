//! The surrogate against the solid that it stands in for.

use super::{STRAIN, assert_close, for_all, instruction_sets, moved, scatter, strained};
use crate::linear::vector::dot;
use crate::solid::{Solid, Surrogate};

/// The force at `displacement`, and the stored and the dissipated energy.
fn evaluate(solid: &mut Solid, displacement: &[f64]) -> (Vec<f64>, [f64; 2]) {
    let mut force = vec![0.0; solid.len()];
    let trial = solid.evaluate(displacement, &mut force);
    (force, [trial.stored, trial.dissipated])
}

#[test]
fn it_follows_the_solid_through_softening() {
    let mut tried = 0;
    for_all(|case, solid, what| {
        if !solid.has_surrogate() {
            return;
        }
        tried += 1;
        // Some damage is accepted, more is on trial, and the step adds to that.
        solid.internal_force(&strained(solid, 0.9 * STRAIN, 1));
        solid.commit();
        let flat = strained(solid, 1.1 * STRAIN, 2);
        let start = solid.unflatten(&flat);
        let (force, [stored, dissipated]) = evaluate(solid, &start);
        // It lacks the geometric stiffness, whose relative size is of the order of the strain.
        let tolerance = match case.name.ends_with("small") {
            true => 1e-4,
            false => 5.0 * STRAIN,
        };
        for arch in instruction_sets() {
            solid.body.arch = arch;
            let step = moved(&scatter(flat.len(), 3), 30.0 / STRAIN, &flat);
            let mut step = solid.unflatten(&moved(&vec![0.0; step.len()], 0.003 * STRAIN, &step));
            evaluate(solid, &start);
            let mut surrogate = Surrogate::new(solid);
            surrogate.update_damage(solid);
            let mut surrogate = surrogate.anchor(solid, &start, &force);
            let [_, curvature] = surrogate.aim(&mut step);
            let promised = dot(&force, &step) + 0.5 * curvature + surrogate.softening(1.0);
            surrogate.advance(1.0);
            let (residual, released) = (surrogate.residual.to_vec(), surrogate.dissipated);

            let (after, energies) = evaluate(solid, &moved(&start, 1.0, &step));
            let changes = [&residual, &after].map(|end| moved(end, -1.0, &force));
            assert_close(&changes[0], &changes[1], tolerance, what);
            let spent = energies[1] - dissipated;
            if case.potential {
                let change = energies[0] - stored + spent;
                assert_close(&[promised], &[change], tolerance, what);
            }
            assert!((released - spent).abs() <= tolerance * spent, "{what}");
        }
    });
    assert_eq!(
        tried,
        5 * 9 + 4 * 7,
        "five laws in nine bodies, and four with lps in seven"
    );
}
