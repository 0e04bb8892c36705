//! What must hold for every model of the table.

use super::*;
use crate::linear::{Symmetry, vector::dot};
use nalgebra::{Rotation3, Vector3};

/// Gives `solid` a load history, and returns a displacement under which some of its bonds or points
/// load further while others unload.
fn worked(case: &Case, solid: &mut Solid) -> Vec<f64> {
    solid.accept(&strained(solid, STRAIN, 1));
    let displacement = strained(solid, 1.2 * STRAIN, 2);
    if case.follows_damage {
        return displacement;
    }
    solid.accept(&displacement);
    displacement.iter().map(|u| 0.9 * u).collect()
}

#[test]
fn the_table_reaches_softening_and_yield() {
    for_all(|case, solid, what| {
        let displacement = worked(case, solid);
        let displacement = solid.unflatten(&displacement);
        let trial = solid.evaluate(&displacement, &mut vec![0.0; displacement.len()]);
        let spent = trial.dissipated.max(trial.cracked) / trial.stored;
        let is_short = solid.points().dimension() == 1 && case.name.ends_with("brittle");
        assert!(
            is_short || (spent > 0.01) == solid.can_fail(),
            "{what}: {trial:?}"
        );
    });
}

#[test]
fn the_force_is_the_gradient_of_the_energy() {
    for_all(|case, solid, what| {
        let (displacement, step) = (worked(case, solid), 1e-7);
        if !case.has_energy() {
            return;
        }
        let direction = scatter(displacement.len(), 3);
        let [ahead, behind] =
            [step, -step].map(|step| solid.energy(&moved(&displacement, step, &direction)));
        let force = solid.internal_force(&displacement);
        let error = (0.5 * (ahead - behind) / step - dot(&force, &direction)) / norm(&force);
        assert!(error.abs() < 1e-6, "{what}: off by {error:.2e}");
    });
}

#[test]
fn the_tangent_is_the_derivative_of_the_force() {
    for_all(|case, solid, what| {
        let displacement = worked(case, solid);
        let direction = scatter(displacement.len(), 3);
        let expected = differences(solid, &displacement, &direction, 1e-8);
        assert_close(
            &product(solid, &displacement, &direction),
            &expected,
            1e-7,
            what,
        );
    });
}

#[test]
fn the_matrix_is_the_tangent_and_as_symmetric_as_it_claims() {
    for_all(|case, solid, what| {
        let displacement = worked(case, solid);
        let (direction, matrix) = (scatter(displacement.len(), 3), solid.tangent(&displacement));
        let (mut image, mut transposed) = (vec![0.0; direction.len()], vec![0.0; direction.len()]);
        for (value, (row, column)) in &matrix {
            image[row] += value * direction[column];
            transposed[column] += value * direction[row];
        }
        assert_close(
            &image,
            &product(solid, &displacement, &direction),
            1e-12,
            what,
        );
        if solid.symmetry() == Symmetry::Symmetric {
            assert_close(&transposed, &image, 1e-11, what);
        }
    });
}

#[test]
fn a_rigid_motion_takes_no_force() {
    for_all(|case, solid, what| {
        let spin = [Vector3::zeros(), Vector3::z(), Vector3::new(0.5, -0.7, 0.6)]
            [solid.points().dimension() - 1];
        // A mixture is only as objective as its least objective part.
        let finite = case.materials.iter().all(Material::is_finite);
        let size = if finite { 1.0 } else { 1e-10 };
        let motion = field(solid, |x| {
            let x = Vector3::from(x);
            let turn = if finite {
                Rotation3::new(spin) * x - x
            } else {
                spin.cross(&x)
            };
            (size * (turn + Vector3::new(3.0, -2.0, 1.0))).into()
        });
        let force = norm(&solid.internal_force(&motion)) / (E * size);
        assert!(
            force < if solid.finite && !finite { 1e-8 } else { 1e-11 },
            "{what}: {force:.2e}"
        );
    });
}

#[test]
fn forces_and_moments_balance() {
    for_all(|case, solid, what| {
        let (displacement, d) = (worked(case, solid), solid.points().dimension());
        let force = solid.internal_force(&displacement);
        let of = |field: &[f64], n: usize| {
            Vector3::from_fn(|a, _| if a < d { field[n * d + a] } else { 0.0 })
        };
        let (mut net, mut moment) = (Vector3::zeros(), Vector3::zeros());
        for (n, &x) in solid.points().positions().iter().enumerate() {
            net += of(&force, n);
            moment += (Vector3::from(x) + of(&displacement, n) * f64::from(solid.finite))
                .cross(&of(&force, n));
        }
        assert!(
            net.norm() < 1e-12 * norm(&force),
            "{what}: a net force of {net:?}"
        );
        if case
            .materials
            .iter()
            .all(|material| material.is_finite() == solid.finite)
        {
            assert!(
                moment.norm() < 1e-12 * norm(&force),
                "{what}: a net moment of {moment:?}"
            );
        }
    });
}

#[test]
fn every_instruction_set_gives_the_same() {
    for_all(|case, solid, what| {
        let new = solid.history_variables();
        let results = instruction_sets().into_iter().map(|arch| {
            solid.body.arch = arch;
            solid.restore_history(&new).unwrap();
            let displacement = worked(case, solid);
            let fields = solid.fields(&displacement);
            [
                solid.internal_force(&displacement),
                product(solid, &displacement, &scatter(displacement.len(), 3)),
                [
                    fields.stress.as_flattened(),
                    &fields.energy_density,
                    &fields.damage,
                ]
                .concat(),
            ]
        });
        let results: Vec<_> = results.collect();
        for (found, scalar) in results
            .iter()
            .flat_map(|result| result.iter().zip(&results[0]))
        {
            assert_close(found, scalar, 1e-11, what);
        }
    });
}

#[test]
fn saved_history_variables_are_restored() {
    for_all(|case, solid, what| {
        let displacement = worked(case, solid);
        let response = |solid: &mut Solid| {
            (
                solid.internal_force(&displacement),
                solid.energy(&displacement),
            )
        };
        let (before, variables) = (response(solid), solid.history_variables());
        solid.accept(&strained(solid, 3.0 * STRAIN, 4));
        solid.restore_history(&variables).unwrap();
        // Blocks in the active set round differently, and that set is no history variable.
        let after = response(solid);
        assert_close(&after.0, &before.0, 1e-13, what);
        assert_close(&[after.1], &[before.1], 1e-13, what);
    });
}

#[test]
fn the_energy_density_adds_up_to_the_stored_energy() {
    for_all(|case, solid, what| {
        let displacement = worked(case, solid);
        let stored = solid
            .evaluate(&solid.unflatten(&displacement), &mut vec![0.0; solid.len()])
            .stored;
        let fields = solid.fields(&displacement);
        let volumes = solid.points().volumes();
        assert_close(
            &[dot(&fields.energy_density, volumes)],
            &[stored],
            1e-12,
            what,
        );
    });
}

/// Consistent bonds have a stress that is fitted instead, which the patch test checks.
#[test]
fn the_stress_adds_up_to_the_virial() {
    for_all_with(SurfaceCorrection::Energy, |case, solid, what| {
        let displacement = worked(case, solid);
        let (fields, force) = (
            solid.fields(&displacement),
            solid.internal_force(&displacement),
        );
        let volumes = solid.points().volumes();
        // The integral of sxx is the first moment of the forces: exactly at small strain, and else
        // but for what a stabilisation carries.
        let along = field(solid, |[x, ..]| [x, 0.0, 0.0]);
        let stress: Vec<f64> = fields.stress.iter().map(|stress| stress[0]).collect();
        let tolerance = if solid.finite { 5.0 * STRAIN } else { 1e-11 };
        assert_close(
            &[dot(&stress, volumes)],
            &[dot(&force, &along)],
            tolerance,
            what,
        );
    });
}
