//! The derivatives of every model under a temperature, and of the springs under a pressure in a crack.

use super::*;
use crate::geometry::{Crack, Region};
use crate::linear::vector::dot;
use crate::solid::{FieldLoads, Traction};

/// Gives the points of `solid` these temperatures.
fn heat(solid: &mut Solid, temperature: &[f64]) {
    let mut loads = solid.field_loads();
    loads.temperature[solid.body.occupied()].copy_from_slice(temperature);
    solid.set_field_loads(loads).unwrap();
}

#[test]
fn a_temperature_keeps_the_derivatives_and_has_the_force_that_its_energy_gives() {
    for mut case in cases() {
        case.materials = Vec::from_iter(
            case.materials
                .iter()
                .map(|own| own.clone().expansion(0.3 * STRAIN)),
        );
        for domain in [
            cloud(&[7, 6]).plane(Plane::Strain),
            block(&[6, 4, 4]).horizon(2.3),
        ] {
            let mut solid = case
                .on(domain)
                .temperature(Region::everywhere(), 0.0)
                .build()
                .unwrap();
            let [mut temperature, change] = [4, 5].map(|seed| scatter(solid.points().len(), seed));
            heat(&mut solid, &temperature);
            solid.accept(&strained(&solid, STRAIN, 1));
            let mut displacement = strained(&solid, 1.2 * STRAIN, 2);
            if !case.follows_damage {
                // Its tangent holds the integrities fixed, so all bonds must be below their thresholds.
                solid.accept(&displacement);
                displacement.iter_mut().for_each(|u| *u *= 0.9);
                temperature.iter_mut().for_each(|own| *own *= 0.9);
                heat(&mut solid, &temperature);
            }
            let direction = scatter(displacement.len(), 3);
            let expected = differences(&mut solid, &displacement, &direction, 1e-8);
            assert_close(
                &product(&mut solid, &displacement, &direction),
                &expected,
                1e-6,
                case.name,
            );
            if !case.has_energy() {
                continue;
            }
            let forces = solid
                .thermal_forces(&solid.unflatten(&displacement))
                .unwrap()
                .forces;
            let forces = &forces[solid.body.occupied()];
            let [ahead, behind] = [1e-5, -1e-5].map(|step| {
                heat(&mut solid, &moved(&temperature, step, &change));
                solid.energy(&displacement)
            });
            let error = (0.5e5 * (ahead - behind) - dot(forces, &change)) / norm(forces);
            // A correspondence solid leaves out a term of the order of the strain.
            let is_exact = !["correspondence", "mixture"]
                .iter()
                .any(|name| case.name.starts_with(name));
            assert!(
                error.abs() < if is_exact { 1e-6 } else { 3.0 * STRAIN },
                "{}: off by {error:.2e}",
                case.name
            );
        }
    }
}

#[test]
fn springs_keep_their_potential_under_a_pressure_that_follows_their_damage() {
    let limits = Limits::Stretches {
        onset: STRAIN,
        critical: 4.0 * STRAIN,
    };
    let mut solid = Problem::new(block(&[10, 8]).crack(Crack::segment([0.0, 4.0], [4.0, 4.0])))
        .material(
            Material::bond_based(E)
                .kinematics(Kinematics::Small)
                .damage(Damage::bilinear(limits)),
        )
        .traction(Traction::crack_pressure(
            Region::everywhere(),
            0.5 * E * STRAIN,
        ))
        .build()
        .unwrap();
    let loads = FieldLoads {
        pressure_times: vec![(1.0, 1.0)],
        ..FieldLoads::default()
    };
    solid.set_field_loads(loads).unwrap();
    let (start, direction) = (strained(&solid, STRAIN, 1), scatter(solid.unknowns(), 3));
    let mut evaluate = |step: f64| {
        let displacement = solid.unflatten(&moved(&start, step, &direction));
        let mut force = vec![0.0; displacement.len()];
        let mut trial = solid.evaluate(&displacement, &mut force);
        let pressure = solid.press_cracks(&displacement, &mut trial);
        assert!(trial.dissipated > 0.0 && trial.failing);
        let potential =
            trial.stored + trial.dissipated + trial.surplus - dot(&pressure, &displacement);
        (potential, solid.flatten(&moved(&force, -1.0, &pressure)))
    };
    let [(ahead, _), (behind, _), (_, residual)] = [1e-7, -1e-7, 0.0].map(&mut evaluate);
    let error = (0.5e7 * (ahead - behind) - dot(&residual, &direction)) / norm(&residual);
    assert!(error.abs() < 1e-6, "off by {error:.2e}");
}
